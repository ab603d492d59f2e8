"""`gtopo verify` finds planted faults, and blames nothing else."""

import random

import networkx
import pytest

from harness import ROOT, wait_for

pytestmark = pytest.mark.no_tsan

SQUARE = """
routing: {}
nodes: {{a: {{loopback: 1.1.1.1}}, b: , c: , d: {{loopback: 4.4.4.4}}, h: {{kind: host}}}}
links:
  - {{ends: [{{node: a, addr: 10.12.0.1/24}}, {{node: b, addr: 10.12.0.2/24}}], metric: {}}}
  - {{ends: [{{node: a, addr: 10.13.0.1/24}}, {{node: c, addr: 10.13.0.3/24}}]}}
  - [b, d]
  - [c, d]
  - [h, a]
"""

VLANS = """
nodes: {h1: {kind: host}, h2: {kind: host}, s1: {kind: switch}, s2: {kind: switch}, r: }
links:
  - {ends: [h1, s1], vlan: 10}
  - {ends: [h2, s1], vlan: 11}
  - {ends: [s1, s2], trunk: [10, 11]}
  - {ends: [r, s2], vlan: 10}
  - {ends: [r, s2], vlan: 11}
"""


def verify(gtopo):
    return gtopo.json("verify", check=False)


def problems(gtopo):
    return [(each["kind"], each["node"], each["to"], each["sources"])
            for each in verify(gtopo)["problems"]]


def square_with_both_branches(gtopo):
    gtopo.up(SQUARE.format("static", 10))
    gtopo.node("a").run("route del -net 4.4.4.4/32")
    for gateway in ("10.12.0.2", "10.13.0.3"):
        gtopo.node("a").run(f"route add -net 4.4.4.4/32 -gw {gateway}")


@pytest.mark.parametrize("routing", ["isis", "rip", "static"])
def test_each_routing_is_judged_by_its_own_measure(gtopo, routing):
    gtopo.up(SQUARE.format(routing, 100))
    assert gtopo("verify").stdout == "ok: 20 of 20 pairs are delivered by shortest paths\n"


def test_a_black_hole_on_one_branch(gtopo):
    square_with_both_branches(gtopo)
    gtopo.node("c").run("route del -net 4.4.4.4/32")
    assert problems(gtopo) == [("black_hole", "c", "d", 3)]
    done = gtopo("verify", check=False)
    assert done.returncode == 1
    assert "black hole at c for d (4.4.4.4): it has no route" in done.stdout


def test_a_loop_on_one_branch(gtopo):
    gtopo.up(SQUARE.format("isis", 10))
    gtopo.node("c").run("route add -net 4.4.4.4/32 -gw 10.13.0.1")
    report = verify(gtopo)
    assert (report["loops"], report["delivered"]) == (3, 17)
    assert report["problems"][0]["detail"] == "packets circle a > c > a"


def test_length_is_judged_by_live_metrics(gtopo):
    square_with_both_branches(gtopo)
    gtopo.node("c").run("ifconfig mod eth1 -metric 15")
    assert ("longer_path", "a", "d", 2) in problems(gtopo)
    assert "the way through c costs 25 where 20 would do" in gtopo("verify", check=False).stdout


def test_faults_that_no_table_shows(gtopo):
    gtopo.up(SQUARE.format("static", 10))
    gtopo.node("b").run("set forwarding off")
    assert {each[:2] for each in problems(gtopo)} == {("black_hole", "b")}
    gtopo.node("b").run("set forwarding on")
    gtopo("link", "a", "b", "set", "loss=100%")
    assert {each[:2] for each in problems(gtopo)} == {("black_hole", "a"), ("black_hole", "b")}


def test_unjoined_pairs_are_reported_but_not_blamed(gtopo):
    gtopo.up(SQUARE.format("isis", 10))
    gtopo("stop", "a")
    wait_for(lambda: verify(gtopo)["ok"], "the others to route round a")
    report = verify(gtopo)
    assert (report["delivered"], report["unjoined"], report["stopped"]) == (6, 14, ["a"])
    assert "14 pairs are unreachable" in gtopo("verify").stdout


def test_a_lab_in_which_no_node_runs_fails(gtopo):
    gtopo.up("links: [[a, b]]")
    gtopo("stop", "a")
    gtopo("verify")
    gtopo("stop", "b")
    done = gtopo("verify", check=False)
    assert done.returncode == 1 and "failed: no node is running" in done.stdout
    assert not verify(gtopo)["ok"]
    done = gtopo("verify", "--failures", 1, check=False)
    assert done.returncode != 0 and "no node is running" in done.stderr


def test_switches_and_vlans(gtopo):
    gtopo.up(VLANS)
    assert verify(gtopo)["delivered"] == 6
    gtopo.node("s2").run("ifconfig mod eth0 -trunk 10")
    assert sorted((pair["from"], pair["to"]) for pair in verify(gtopo)["unjoined_pairs"]) == [
        ("h1", "h2"), ("h2", "h1"), ("h2", "r"), ("r", "h2")]


def test_random_damage_against_networkx(gtopo):
    gtopo("up", "-", input=gtopo("generate", "random", "16").stdout)
    status = gtopo.json("status")
    addresses = {node["name"]: node["address"] for node in status["nodes"]}
    graph = networkx.Graph([end["node"] for end in link["ends"]] for link in status["links"])
    chance = random.Random(1)
    spoilt = {tuple(chance.sample(sorted(graph), 2)) for _ in range(12)}
    for router, target in spoilt:  # nobody on that link has the address
        gtopo("exec", router, "route", "add", "-net", f"{addresses[target]}/32", "-dev", "eth0")
    spoilt -= {(router, target) for router, target in spoilt if next(iter(graph[router])) == target}

    broken = sum(any((router, target) in spoilt
                     for path in networkx.all_shortest_paths(graph, source, target)
                     for router in path)
                 for source in graph for target in graph)
    report = verify(gtopo)
    assert (report["black_holes"], report["delivered"]) == (broken, 16 * 15 - broken)


def test_a_detour_round_an_overloaded_router_is_right(gtopo):
    gtopo.up("nodes: {a: , b: , c: , h: host}\n"
             "links: [{ends: [a, b], metric: 100}, [a, c], [b, c], [c, h]]")
    gtopo.node("c").run("isis overload on")
    for source, target in ("ab", "ba"):
        wait_for(lambda pair=(source, target): len(gtopo.json("why", *pair)["there"]) == 2,
                 "the detour")
    assert gtopo("verify").stdout == "ok: 12 of 12 pairs are delivered by shortest paths\n"


@pytest.mark.parametrize("example", sorted(
    path.stem for path in (ROOT / "topologies/examples").glob("*.yaml")
    if "linux" not in path.read_text()))
def test_an_example_passes_or_says_that_it_does_not(gtopo, example):
    path = ROOT / f"topologies/examples/{example}.yaml"
    lines = path.read_text().splitlines()
    warns = any("gtopo verify" in line and "fails" in line for line in lines)
    gtopo.up(path, "--virtual")
    assert gtopo("verify", check=False).returncode == warns
