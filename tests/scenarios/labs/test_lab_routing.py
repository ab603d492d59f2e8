"""When `up` returns, the tables are complete and final."""

import random

import networkx
import pytest

from harness import ROOT

EXAMPLES = ["first-steps", "ecmp-square", "rip-loop", "vlans", "firewall", "nat"]


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_examples_pass_their_checks(gtopo, request, example):
    if example == "nat":
        request.getfixturevalue("netns")
    output = gtopo.up(ROOT / "topologies" / "examples" / f"{example}.yaml").stdout
    assert ("is a nat node" in output) == (example == "nat")
    gtopo("check")


@pytest.mark.parametrize("routing", ["static", "isis", "rip"])
def test_tables_equal_networkx_as_soon_as_up_returns(gtopo, routing):
    graph = networkx.connected_watts_strogatz_graph(10, 4, 0.4, seed=3)
    metrics = random.Random(4)
    for a, b in graph.edges:
        graph.edges[a, b]["metric"] = metrics.randint(1, 30)
    links = [f"- {{ends: [r{a}, r{b}], metric: {metric}}}" for a, b, metric in
             graph.edges(data="metric")]
    gtopo.up("\n".join([f"routing: {routing}", "links:", *links, "- [far1, far2]"]))

    loopbacks = {node["name"]: node["address"] + "/32" for node in gtopo.json("status")["nodes"]}
    weight = None if routing == "rip" else "metric"
    for source, costs in networkx.shortest_path_length(graph, weight=weight):
        routes = gtopo.json("exec", f"r{source}", "route", "show")["routes"]
        found = {route["prefix"]: route["metric"] for route in routes}
        assert len(found) == len(graph) + len(graph.edges)
        for target, cost in costs.items():
            if target != source:
                assert found[loopbacks[f"r{target}"]] == cost + (routing == "rip")


@pytest.mark.parametrize("routing", ["static", "isis", "rip"])
def test_a_shared_lan_and_every_kind_of_wire(gtopo, routing):
    gtopo.up(f"""
routing: {routing}
nodes: {{h1: host, h2: host, r1: , r2: , r3: , out: nat}}
links:
  - [h1, r1, r2]
  - {{ends: [r2, r3], wire: udp}}
  - {{ends: [r3, h2], wire: socket}}
  - [r3, out]
""")
    assert gtopo.json("ping", "h1", "h2", "-count", "1")["received"] == 1
    routes = gtopo.json("exec", "r1", "route", "show")["routes"]
    assert [route["source"] for route in routes if route["prefix"] == "0.0.0.0/0"] == [routing]
    gtopo("verify")


@pytest.mark.slow
def test_a_lab_that_cannot_converge_says_who_lacks_what(gtopo):
    deaf = ("nodes: {r1: {config: [class add voice -dst ( -prot 17 )]}, r2: , r3: }\n"
            "links: [[r1, r2], {ends: [r2, r3], loss: 100%}]")
    done = gtopo.up(deaf, check=False)
    assert done.returncode == 1 and "routing did not converge" in done.stderr
    assert "r1 lacks 10.255.0.3/32 (r3)\n" in done.stderr
    assert gtopo.json("list") == {"labs": []}

    assert "r3 lacks 10.255.0.1/32 (r1)" in gtopo.up("partial: true\n" + deaf).stderr


@pytest.mark.slow
def test_config_lines_may_leave_tables_incomplete(gtopo):
    done = gtopo.up("nodes: {r1: , r2: {config: [isis disable]}}\nlinks: [[r1, r2]]")
    assert "warning: " in done.stderr and "r1 lacks 10.255.0.2/32 (r2)" in done.stderr


@pytest.mark.slow
def test_up_waits_for_a_protocol_that_config_lines_enable(gtopo):
    gtopo.up("routing: none\nnodes:\n  r1: &own {config: [rip enable, rip interface all]}\n"
             "  r2: *own\nlinks: [{ends: [r1, r2], delay: 100ms}]")
    assert gtopo.json("exec", "r1", "route", "summary")["by_source"]["rip"] == 1


@pytest.mark.parametrize("flow", ["pktgen 10.255.0.2 -count 1", "tcpgen 10.255.0.2 -bytes 1"])
def test_among_equal_paths_a_flow_has_the_address_of_the_link_that_it_takes(gtopo, flow):
    """The closed port's answer goes to that address, so it returns by the same link."""
    gtopo.up("{routing: none, links: [[r1, r2], [r1, r2]]}", "--virtual")
    r1 = gtopo.node("r1")
    for gateway in ("10.1.1.2", "10.1.2.2"):
        r1.run(f"route add -net 10.255.0.2/32 -gw {gateway}")
    r1.run("stats clear")
    for port in range(9000, 9008):
        r1.ask(f"{flow} -port {port}")
        gtopo("sleep", "1s")
        links = [row for row in r1.json("stats")["interfaces"] if row["name"] != "lo"]
        assert [row["rx_packets"] for row in links] == [row["tx_packets"] for row in links]
    assert all(row["tx_packets"] for row in links)
