"""FRR and our router get the same lines, and must treat routes alike.

Both are 10.0.0.2, each on its own link to a neighbour of ours. GROUTER_SEEDS=N tries more policies.
"""

import json
import os
import re
import time
from random import Random

import pytest

from harness.peers import Frr
from harness.wait import DEADLINE

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("GROUTER_SEEDS", "5")))
PREFIXES = [f"20.{second}.0.0/{length}" for second in (0, 64, 128, 192) for length in (10, 16, 24)]
PREFIXES += ["20.0.0.0/8", "20.128.0.0/9", "30.0.0.0/8", "30.1.2.0/24"]
COMMUNITIES = ["1:1", "1:2", "2:1", "2:20"]


class Twins:
    def __init__(self, start_node, netns, neighbour_lines):
        self.neighbours = [
            start_node(name, f"ifconfig add eth0 {wire} -addr 10.0.0.1/24", *neighbour_lines)
            for name, wire in (("near-frr", "-tap tap0"), ("near-ours", "-ring wire"))]
        self.ours = start_node("ours", "ifconfig add lo -addr 2.2.2.2/32",
                               "ifconfig add eth0 -ring wire -addr 10.0.0.2/24")
        self.linux = netns()
        self.linux.take("tap0")
        self.linux.ip("link set tap0 name eth0", "addr add 10.0.0.2/24 dev eth0",
                      "link set eth0 up", "addr add 2.2.2.2/32 dev lo")

    def configure(self, frr, lines):
        frr.configure("\n".join(lines))
        with self.ours.connect() as client:
            for line in ["configure terminal", *lines]:
                assert not client.ask(line).startswith("error"), line


def await_equal(ours, theirs, lines):
    deadline = time.monotonic() + DEADLINE
    while (mine := ours()) != (other := theirs()) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert mine == other, "\n".join(lines)


def random_lists(random, name):
    def some(*choices):
        return [f"seq {5 * i + 5} {random.choice(['permit', 'permit', 'deny'])} {choice}"
                for i, choice in enumerate(random.sample(choices, random.randint(1, 3)))]

    kinds = {
        f"ip prefix-list P{name}": some("20.0.0.0/8 le 16", "20.128.0.0/9 ge 16", "30.0.0.0/8",
                                        "0.0.0.0/0 ge 10 le 16", "any"),
        f"access-list A{name}": some("20.0.0.0/9", "20.0.0.0/8 exact-match", "30.0.0.0/8", "any",
                                     "20.64.0.0 0.128.0.0", "host 20.128.0.0", "10.0.0.1/32",
                                     "ip 20.0.0.0 0.255.0.0 host 255.255.0.0"),
        f"bgp as-path access-list S{name}": some("^1$", "_7_", "7$", "^1_[0-9]+$", "_8_7", ".*"),
        f"bgp community-list standard C{name}": some(*COMMUNITIES, "1:1 2:1", "internet"),
        f"bgp community-list expanded E{name}": some("^1:", "2:2", "_2:1$", "^$", ".*"),
    }
    return [f"{start} {entry}" for start, entries in kinds.items() for entry in entries]


def random_map(random, name, matches, sets, callee=None):
    lines = []
    for seq in (10, 20, 30, 40)[:random.randint(2, 4)]:
        action = random.choice(["permit"] * 4 + ["deny"])
        endings = [[], [], ["on-match next"], [f"on-match goto {seq + 15}"],
                   [f"call {callee}"] if callee else []]
        lines += [f"route-map {name} {action} {seq}",
                  *(f"match {random.choice(each)}"
                    for each in random.sample(matches, random.choice([0, 1, 1, 2]))),
                  *(f"set {random.choice(each)}" for each in random.sample(sets, 3)),
                  *(random.choice(endings) if action == "permit" else [])]
    return lines


def bgp_policy(random, n):
    """Without `local-preference +N`: FRR 8 counts from 0, where later versions count from 100."""
    matches = [[f"ip address prefix-list P{n}", "ip address prefix-list NONE"],
               [f"ip address A{n}"], [f"as-path S{n}"], [f"ip next-hop A{n}"],
               [f"community C{n}", f"community C{n} exact-match", f"community E{n}"],
               ["metric 5", "metric 10"], ["local-preference 50"], ["origin igp", "origin egp"]]
    sets = [["metric 5", "metric +3", "metric -7"], ["weight 9"], ["origin egp"],
            ["local-preference 50", "local-preference 200"], ["as-path exclude 7"],
            ["community 1:2", "community 3:3 1:1 additive", "community none"],
            [f"comm-list C{n} delete", f"comm-list E{n} delete"],
            ["as-path prepend 7 9", "as-path prepend last-as 2"]]
    return [*random_lists(random, n), *random_map(random, f"SUB{n}", matches, sets),
            *random_map(random, f"M{n}", matches, sets, f"SUB{n}"),
            "router bgp 2", f"neighbor 10.0.0.1 route-map M{n} in"]


def announcer():
    random = Random(0)
    lines = ["bgp enable 1", "bgp neighbor 10.0.0.2 remote-as 2",
             "bgp neighbor 10.0.0.2 timers connect 1"]
    for i, prefix in enumerate(PREFIXES):
        communities = " ".join(random.sample(COMMUNITIES, i % 3)) or "none"
        lines += [f"route-map R{i} permit 1 set community {communities}",
                  f"route-map R{i} permit 1 set metric {random.choice([0, 5, 10])}",
                  *([f"route-map R{i} permit 1 set as-path prepend "
                     + random.choice(["7", "8 7", "77", "7 8"])] if i % 4 else []),
                  f"bgp network {prefix} route-map R{i}"]
    return lines


def test_random_route_maps_change_bgp_routes_as_in_frr(start_node, netns):
    twins = Twins(start_node, netns, announcer())

    def ours():
        return {row["prefix"]: (" ".join(map(str, row["as_path"])), row["med"] or 0, row["weight"],
                                row["local_pref"], row["origin"], row["communities"])
                for row in twins.ours.json("bgp show routes")["routes"]}

    def theirs():
        shown = frr.vtysh(*(f"show bgp ipv4 unicast {prefix} json" for prefix in PREFIXES))
        entries = json.loads("[" + re.sub(r"}\s*{(?=\s*(\"prefix|}))", "},{", shown) + "]")
        return {entry["prefix"]: (path["aspath"]["string"], path.get("metric", 0),
                                  path.get("weight", 0), path.get("locPrf", 100),
                                  path["origin"].lower(),
                                  path.get("community", {}).get("string", "").split())
                for entry in entries for path in entry.get("paths", [])}

    with Frr(twins.linux, "bgpd", "") as frr:
        twins.configure(frr, ["router bgp 2", "no bgp ebgp-requires-policy",
                              "neighbor 10.0.0.1 remote-as 1",
                              "neighbor 10.0.0.1 soft-reconfiguration inbound"])
        await_equal(lambda: (len(ours()), len(theirs())), lambda: (len(PREFIXES),) * 2, [])
        tables = []
        for seed in SEEDS:
            lines = bgp_policy(Random(seed), seed)
            twins.configure(frr, lines)
            await_equal(ours, theirs, lines)
            tables.append(ours())
    assert any(0 < len(table) < len(PREFIXES) for table in tables)


RIP_STEPS = [
    (["router rip", "timers basic 5 30 30", "network eth0", "route 40.0.0.0/8"], 1),
    (["router rip", "default-metric 3", "redistribute kernel", "redistribute connected",
      "default-information originate", "distribute-list NONE out"], 7),
    (["access-list A permit 20.0.0.0/8", "route-map M permit 10", "match ip address A",
      "set metric +4", "set tag 9", "route-map M permit 20", "match interface eth0",
      "router rip", "redistribute kernel metric 7 route-map M", "offset-list A out 2 eth0"], 7),
]


def test_rip_advertises_what_ripd_does(start_node, netns):
    twins = Twins(start_node, netns, ["rip enable", "rip interface all"])
    for prefix, gateway in (("20.1.0.0/16", "10.0.0.9"), ("20.2.0.0/16", None),
                            ("30.0.0.0/8", None), ("31.0.0.0/8", "10.0.0.9")):
        twins.linux.ip(f"route add {prefix} via {gateway}" if gateway
                       else f"route add blackhole {prefix}")
        twins.ours.run(f"route add -net {prefix} -kernel "
                       + (f"-gw {gateway}" if gateway else "-blackhole"))

    def heard(neighbour):
        return {route["prefix"]: (route["metric"], route.get("tag"), route["nexthops"])
                for route in neighbour.json("route show rip")["routes"]}

    near_frr, near_ours = twins.neighbours
    with Frr(twins.linux, "ripd", "") as frr:
        for lines, count in RIP_STEPS:
            before = heard(near_ours)
            twins.configure(frr, lines)
            await_equal(lambda: (heard(near_ours), count, True),
                        lambda: (heard(near_frr), len(heard(near_frr)), heard(near_frr) != before),
                        lines)
