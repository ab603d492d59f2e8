"""gtopo verify --failures 1, against networkx and against real packets."""

import json

import networkx
import pytest


def failures(gtopo):
    report = gtopo.json("verify", "--failures", 1, check=False)
    return report, {tuple(failure["link"]): failure for failure in report["failures"]}


@pytest.mark.parametrize("routing", ["isis", "ospf", "rip"])
def test_only_bridges_break_pairs_for_good(gtopo, routing):
    graph = networkx.relabel_nodes(networkx.barbell_graph(3, 0), lambda number: f"r{number}")
    gtopo.up(json.dumps({"routing": routing, "links": list(graph.edges),
                         "checks": [{"reach": ["r0", "r5"]}]}), "--virtual")
    report, by_link = failures(gtopo)
    assert not report["ok"] and report["harmful"] == 1 and set(by_link) == set(graph.edges)
    for link, failure in by_link.items():
        rest = networkx.restricted_view(graph, [], [link])
        lasting = [pair for pair in failure["pairs"] if not pair["recovers"]]
        assert {(pair["from"], pair["to"]) for pair in lasting} == {
            (a, b) for a in graph for b in graph if not networkx.has_path(rest, a, b)}
    assert [(check["name"], check["outage_s"]) for check in by_link["r2", "r3"]["checks"]] == [
        ("reach r0 r5", None)]


def test_an_outage_is_as_long_as_packets_find_it(gtopo):
    gtopo.up("""
        routing: rip
        nodes: {r1: , r2: , r3: , r4: , r5: , pc: host}
        links: [{ends: [r1, r2], delay: 100ms}, [r2, r5], [r1, r3], [r3, r4],
                [r4, r5], [pc, r2]]
        checks: [reach: [r2, r5]]""".replace("\n        ", "\n"), "--virtual")
    before = gtopo.json("exec", "r2", "stats")
    report, by_link = failures(gtopo)
    assert report["harmful"] == 1 and gtopo.json("exec", "r2", "stats") == before
    outage, = [pair["outage_s"] for pair in by_link["r2", "r5"]["pairs"]
               if (pair["from"], pair["to"]) == ("pc", "r5")]
    assert by_link["r2", "r5"]["checks"][0]["recovers"]
    gtopo("link", "r2", "r5", "down", "--no-wait")
    gtopo("exec", "r5", "sink", "add", "9000")
    gtopo("exec", "pc", "pktgen", "10.255.0.5", "-rate", "1kpps", "-count", 1000)
    gtopo("sleep", "1s")
    arrived = gtopo.json("exec", "r5", "sink", "show")["sinks"][0]["packets"]
    assert outage > 0 and outage * 1000 == pytest.approx(1000 - arrived, abs=3, rel=0.03)


@pytest.mark.parametrize("delay_ms", [0, 2])
def test_packets_that_are_under_way_miss_the_start_of_an_outage(gtopo, delay_ms):
    """pc's first packet needs an ARP exchange and its own crossing to reach the black hole."""
    gtopo.up(f"""
        routing: isis
        nodes: {{r1: , r2: {{config: [isis timers -spf-initial 50ms -spf-short 50ms]}}, r3: , r4: ,
                r5: , r6: , pc: host}}
        links: [[r1, r2], [r2, r5], [r1, r3], [r3, r4], [r4, r6], [r6, r5],
                {{ends: [pc, r2], delay: {delay_ms}ms}}]
        """.replace("\n        ", "\n"), "--virtual")
    outage, = [pair["outage_s"] for pair in failures(gtopo)[1]["r2", "r5"]["pairs"]
               if (pair["from"], pair["to"]) == ("pc", "r5")]
    gtopo("sleep", "2s")
    gtopo("link", "r2", "r5", "down", "--no-wait")
    gtopo("exec", "r5", "sink", "add", "9000")
    gtopo("exec", "pc", "pktgen", "10.255.0.5", "-rate", "1kpps", "-count", 1000)
    gtopo("sleep", "1s")
    arrived = gtopo.json("exec", "r5", "sink", "show")["sinks"][0]["packets"]
    assert (outage, 1000 - arrived) == (0.05, 50 - 3 * delay_ms)


def test_the_copy_has_what_was_typed_and_leaves_captures_alone(gtopo):
    gtopo.up("{routing: static, links: [[r1, r2], [r2, r3], [r3, r1]]}")
    gtopo("exec", "r1", "capture", "start", "own.pcap")
    gtopo("link", "r3", "r1", "down")
    report, by_link = failures(gtopo)
    assert set(by_link) == {("r1", "r2"), ("r2", "r3")} and not report["ok"]
    assert {(pair["from"], pair["to"]) for pair in by_link["r1", "r2"]["pairs"]} == {
        ("r1", "r2"), ("r2", "r1")}
    assert gtopo("verify", "--failures", 2, check=False).returncode == 2
    assert len(list(gtopo.state.iterdir())) == 1
