"""OSPF beside FRR and BIRD, and in place of FRR. GROUTER_SEEDS=N tries more random networks."""

import os
import time
from random import Random

import pytest

from harness import need, wait_for
from harness.ospf_network import Link, Network, Plan
from harness.tshark import faults, fields
from harness.wait import DEADLINE

pytestmark = pytest.mark.slow


def await_agreement(network, reference):
    """`reference` is of our routers alone, and the routes that it settles on are not few."""
    deadline = time.monotonic() + DEADLINE
    wait_for(lambda: reference.has_settled() and all(map(reference.table, reference.routers)),
             "our own routers")
    while differences := network.differences(reference):
        assert time.monotonic() < deadline, differences
        time.sleep(0.5)


def mixed_plan():
    """r5 -(stub area 2)- r2, r3 -(area 1)- r4, and a LAN of r1, r2 and r3, with r3 as its DR."""
    return Plan(
        [Link(0, {1: 10, 2: 20, 3: 30}, priorities={1: 0, 3: 9}), Link(1, {3: 5, 4: 6}, p2p=True),
         Link(2, {2: 7, 5: 8}), Link(0, {1: 10, 3: 30}, p2p=True)],
        {1: ["redistribute kernel"], 4: ["redistribute kernel"],
         2: ["area 2 stub"], 5: ["area 2 stub"]},
        {1: {"20.0.0.0/8": None, "20.0.0.0/16": None}, 4: {"30.0.0.0/8": None}})


@pytest.mark.parametrize("kind", ["frr", "bird"])
@pytest.mark.parametrize("peers", [(3, 5), (1, 4)], ids=["as DR and ABR", "as neither"])
def test_mixed_networks_agree_through_loss_and_restarts(start_node, netns, tmp_path, kind, peers):
    need("tshark")
    plan, pcap = mixed_plan(), tmp_path / "ospf.pcap"
    reference = Network("ours", plan, {}, start_node, netns, tmp_path)
    with Network("mixed", plan, dict.fromkeys(peers, kind), start_node, netns, tmp_path,
                 loss="10%") as network:
        network.switch.run(f"capture start {pcap} -in")
        await_agreement(network, reference)
        assert network.table(4)["20.0.0.0/16"] == (20, {"10.1.2.3"})
        assert network.table(5)["0.0.0.0/0"] == (9, {"10.2.3.2"})
        lan = network.routers[2].json("ospf show interfaces")["interfaces"][0]
        assert lan["dr"] == "10.255.0.3"

        for router in (3, 1):
            network.crash_and_restart(router)
        await_agreement(network, reference)
        refused = network.routers[2].json("ospf show counters")["refused"]
        assert refused.keys() <= {"no_adjacency"}
        network.switch.run("capture stop")

    assert not faults(pcap)
    ours = " || ".join(f"ospf.srcrouter == 10.255.0.{n}" for n in plan.routers() if n not in peers)
    assert {row[0] for row in fields(pcap, "ospf.msg", filter=ours)} == set("12345")
    assert not fields(pcap, "frame.number", filter=f"({ours}) && _ws.expert.severity >= warning")


def random_plan(random):
    """A backbone of four routers, and three areas of two more, each with one or two borders."""
    links, lines, externals = [], {router: [] for router in range(1, 11)}, {}

    def join(area, *routers):
        links.append(Link(area, {router: random.choice([5, 10, 10, 15, 40]) for router in routers},
                          p2p=len(routers) == 2 and random.random() < 0.6))

    join(0, 1, 2, 3)
    join(0, 3, 4)
    join(0, 4, random.choice([1, 2]))
    may_import, unseen, translated = [1, 2, 3, 4], [], {}
    for area in (1, 2, 3):
        inner = [3 + 2 * area, 4 + 2 * area]
        borders = random.sample([1, 2, 3, 4], random.choice([1, 2, 2]))
        join(area, *inner)
        for border, router in zip(borders, inner):
            join(area, border, router)
        kind = random.choice(["", "", "stub", "stub no-summary", "nssa"])
        for router in inner + borders if kind else []:
            lines[router].append(f"area {area} {kind if router in borders else kind.split()[0]}")
        # With the range on both borders, FRR's tables would depend on timing.
        if random.random() < 0.3 and kind != "nssa":
            lines[borders[0]].append(f"area {area} range 10.{area}.0.0/16")
        may_import += inner if "stub" not in kind else []
        unseen += borders if kind and len(borders) == 2 else []
        translated.update(dict.fromkeys(inner, borders) if kind == "nssa" and len(borders) == 1
                          else {})

    # FRR 8.4 loses the externals of a router that it also reaches through a stub area or NSSA.
    may_import = [router for router in may_import
                  if not set(unseen) & {router, *translated.get(router, [])}]
    plan = Plan(links, lines, externals)
    for router in random.sample(may_import, min(3, len(may_import))):
        # FRR 8.4 translates every route of an NSSA with metric 20.
        in_nssa = f"area {plan.home_area(router)} nssa" in lines[router]
        metric = 20 if in_nssa else random.choice([20, 30])
        lines[router].append(f"redistribute kernel metric {metric} "
                             f"metric-type {random.choice([1, 2])}")
        _, k, link = random.choice(plan.ports(router))
        externals[router] = {f"20.{router}.0.0/16": None, f"30.{random.randrange(2)}.0.0/16": None}
        if not link.p2p:
            externals[router][f"40.{router}.0.0/16"] = f"10.{link.area}.{k}.99"
    for router in random.sample(may_import, min(1, len(may_import))):
        lines[router].append("default-information originate always")
    return plan


@pytest.mark.parametrize("seed", range(int(os.environ.get("GROUTER_SEEDS", "1"))))
def test_random_areas_give_the_tables_of_frr_alone(start_node, netns, tmp_path, seed):
    plan = random_plan(Random(seed))
    ours = Network("ours", plan, {}, start_node, netns, tmp_path)
    with Network("frr", plan, dict.fromkeys(plan.routers(), "frr"), start_node, netns,
                 tmp_path) as frr:
        await_agreement(frr, ours)
    assert len(ours.table(1)) > 10
