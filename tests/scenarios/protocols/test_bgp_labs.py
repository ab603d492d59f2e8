"""Labs with autonomous systems: what gtopo generates, and what why and verify make of them."""

import contextlib
import json

import networkx
import pytest
import yaml

from harness import ROOT, need, wait_for
from harness.browser import Browser, View

EXAMPLES = ROOT / "topologies" / "examples"

CHAIN = """
routing: {routing}
nodes:
  a: {{as: 1, announce: [100.0.0.0/8]}}
  b1: {{as: 2}}
  b2: {{as: 2}}
  b3: {{as: 2}}
  c: {{as: 3}}
  pc: host
links:
  - {{ends: [a, b1], subnet: 10.0.1.0/24}}
  - [b1, b2]
  - [b2, b3]
  - {{ends: [b3, c], subnet: 10.0.2.0/24}}
  - [c, pc]
"""


def ask(gtopo, node, command):
    return gtopo.json("exec", node, *command.split())


def best_paths(gtopo, node):
    return {route["prefix"]: route["as_path"]
            for route in ask(gtopo, node, "bgp show routes")["routes"] if route["best"]}


@pytest.mark.parametrize("example", ["internet", "multihomed", "hijack", "leak"])
def test_the_examples_pass_their_checks(gtopo, example):
    clock = ["--virtual"] if example == "hijack" else []  # its pings wait in vain
    assert gtopo.up(EXAMPLES / f"bgp-{example}.yaml", *clock).stderr == ""
    gtopo("check")
    report = gtopo.json("verify", check=False)
    assert report["ok"] == (example != "hijack")


def test_verify_walks_to_the_prefixes_that_an_internet_announces(gtopo):
    gtopo.up(gtopo("generate", "internet", 8, "--prefixes", 2).stdout, "--virtual")
    report = gtopo.json("verify")
    assert (report["delivered"], report["unannounced"]) == (2 * 7, 6 * 7)
    gtopo("exec", "as1", "route add -net 11.0.0.0/25 -blackhole")
    assert gtopo.json("verify", check=False)["black_holes"] > 0


@pytest.mark.parametrize("routing", ["isis", "ospf", "rip", "static"])
def test_an_announced_prefix_answers_across_an_as_with_any_interior(gtopo, routing):
    assert gtopo.up(CHAIN.format(routing=routing), "--virtual").stderr == ""
    assert best_paths(gtopo, "c")["100.0.0.0/8"] == [2, 1]
    gtopo("exec", "pc", "ping", "100.0.0.1", "-count", "1")
    learned = {route["source"] for route in ask(gtopo, "c", "route show")["routes"]}
    assert learned == {"connected", "bgp"}
    report = gtopo.json("verify")
    assert report["delivered"] == report["pairs"] == 30
    assert [node["as"] for node in gtopo.json("status")["nodes"]] == [1, 2, 2, 2, 3, 3]


@pytest.mark.parametrize("faults, node, cause, words", [
    (["b3 bgp neighbor 10.0.2.2 remote-as 9"], "b3", "session_down",
     "it is in AS 3, but remote-as says 9"),
    (["c no bgp neighbor 10.0.2.1"], "c", "no_neighbor", "b3 calls from 10.0.2.1"),
    (["b1 route-map IN deny 7", "b1 bgp neighbor 10.0.1.1 route-map IN in"], "b1", "policy",
     "from 10.0.1.1 (a) is not used: it is denied by route-map IN deny 7"),
    (["b3 bgp neighbor 10.0.2.2 prefix-list OUT out"], "b3", "policy",
     "by a > b1 > b3; at b3, 100.0.0.0/8 is not sent to 10.0.2.2 (c)"),
    (["b1 no bgp neighbor 10.255.0.4 next-hop-self", "b1 isis interface eth0 disable",
      "b1 no bgp network 10.0.1.0/24"], "b3", "next_hop", "its next hop 10.0.1.1 does not resolve"),
    (["b1 no bgp neighbor 10.255.0.4", "b3 no bgp neighbor 10.255.0.2"], "b2", "ibgp",
     "is not passed to another iBGP neighbour"),
    (["a no bgp network 100.0.0.0/8"], "a", "not_announced", "no prefix that holds 100.0.0.1"),
])
def test_why_names_the_place_and_the_cause(gtopo, faults, node, cause, words):
    gtopo.up(CHAIN.format(routing="isis"), "--virtual")
    for fault in faults:
        gtopo("exec", *fault.split())
    gtopo("sleep", "5s")
    report = gtopo.json("why", "pc", "100.0.0.1", check=False)
    assert (report["node"], report["cause"]) == ("c", "no_route")
    assert (node, cause) in [(each["node"], each["cause"]) for each in report["routing"]]
    assert words in report["summary"]


def test_verify_finds_the_black_hole_of_a_router_without_bgp_and_a_loop(gtopo):
    gtopo.up(CHAIN.format(routing="isis"), "--virtual")
    gtopo("exec", "b2", "bgp", "disable")
    gtopo("sleep", "1s")
    problems = gtopo.json("verify", check=False)["problems"]
    assert ("black_hole", "b2", "pc") in {(each["kind"], each["node"], each["to"])
                                          for each in problems}
    gtopo("exec", "b2", "route", "add", "-net", "0.0.0.0/0", "-gw", "10.1.1.1")
    assert gtopo.json("verify", check=False)["loops"] > 0


def test_a_lab_that_never_converges_is_reported_as_oscillating(gtopo):
    nodes = {"origin": {"as": 4, "announce": ["100.0.0.0/8"]}}
    links = []
    for i in (1, 2, 3):
        nodes[f"r{i}"] = {"as": i, "announce": [], "config": [
            "as-path-list TWO permit '^[0-9]+ 4$'", "route-map UP permit 1 match as-path TWO",
            "route-map UP permit 1 set local-preference 200",
            f"bgp neighbor 10.0.{i}.2 route-map UP in",
            f"bgp neighbor 10.0.{(i + 1) % 3 + 1}.1 route-map UNDEFINED in"]}
        links += [["origin", f"r{i}"],
                  {"ends": [f"r{i}", f"r{i % 3 + 1}"], "subnet": f"10.0.{i}.0/24"}]
    done = gtopo.up(yaml.dump({"nodes": nodes, "links": links}), "--virtual", check=False)
    assert done.returncode == 1
    assert "oscillating: the paths to 100.0.0.0/8" in done.stderr


def gao_rexford_lengths(topology, origin):
    """Up through providers, then across one peering, then down through customers."""
    up, peers = networkx.DiGraph(), networkx.Graph()
    up.add_nodes_from(topology["nodes"])
    for link in topology["links"]:
        provider, customer = link["ends"]
        (up if link["relation"] == "transit" else peers).add_edge(customer, provider)
    by_customer = dict(networkx.single_source_shortest_path_length(up, origin))
    lengths = dict(by_customer)
    for node in peers:
        offers = [by_customer[peer] + 1 for peer in peers[node] if peer in by_customer]
        if offers:
            lengths.setdefault(node, min(offers))
    for node in reversed(list(networkx.topological_sort(up))):
        if node not in lengths:
            lengths[node] = 1 + min(lengths[provider] for provider in up[node])
    return lengths


def test_a_generated_internet_has_the_paths_of_gao_and_rexford(gtopo):
    text = gtopo("generate", "internet", 40, "--seed", 5, "--prefixes", 6).stdout
    assert text != gtopo("generate", "internet", 40, "--prefixes", 6).stdout
    topology = yaml.safe_load(text)
    expected = {prefix: gao_rexford_lengths(topology, name)
                for name, node in topology["nodes"].items() for prefix in node["announce"]}
    assert len(expected) == 6
    gtopo.up(text, "--virtual")
    for name in topology["nodes"]:
        assert {prefix: len(path) for prefix, path in best_paths(gtopo, name).items()} == {
            prefix: lengths[name] for prefix, lengths in expected.items()}


def test_a_saved_lab_and_a_restarted_router_keep_their_bgp(gtopo):
    gtopo.up(CHAIN.format(routing="isis"))
    prefixes = set(best_paths(gtopo, "c")) - {"10.255.0.4/32"}
    for line in ("route-map LONG permit 1 set as-path prepend 2",
                 "bgp neighbor 10.0.2.2 route-map LONG out", "no bgp network 10.255.0.4/32"):
        gtopo("exec", "b3", *line.split())
    gtopo("stop", "b3")
    gtopo("start", "b3")
    before = wait_for(lambda: set(paths := best_paths(gtopo, "c")) == prefixes and paths,
                      "every prefix but the withdrawn one")
    assert before["100.0.0.0/8"] == [2, 2, 1]
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "saved.yaml")
    assert best_paths(gtopo, "c") == before


def test_two_routers_that_announce_one_prefix_keep_router_ids_of_their_own(gtopo):
    def check():
        for protocol in ("ospf", "bgp"):
            assert [ask(gtopo, node, f"{protocol} show")["router_id"] for node in ("a1", "a2")] == [
                "10.255.0.1", "10.255.0.2"]
        gtopo("verify")

    gtopo.up("""
routing: ospf
nodes:
  a1: {as: 1, announce: [100.0.0.0/8]}
  a2: {as: 1, announce: [100.0.0.0/8]}
  a3: {as: 1}
  b: {as: 2}
links: [[a1, a3], [a3, a2], [a1, b], [a2, b]]
""", "--virtual")
    check()
    gtopo("stop", "a1")
    gtopo("start", "a1")
    check()
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "--virtual", "saved.yaml")
    check()


def test_a_link_to_another_as_makes_no_area_border_router(gtopo):
    gtopo.up("routing: ospf\nnodes: {a1: {as: 1}, a2: {as: 1}, a3: {as: 1}, b: {as: 2}}\n"
             "links: [{ends: [a1, a2], area: 1}, [a2, a3], {ends: [a1, b], subnet: 10.0.1.0/24}]",
             "--virtual")
    assert not ask(gtopo, "a1", "ospf show")["abr"]
    assert "10.0.1.0/24" in [row["prefix"] for row in ask(gtopo, "a3", "route show ospf")["routes"]]


def test_a_neighbour_with_the_routers_own_address_is_named_as_such(gtopo):
    gtopo.up("nodes: {a: {as: 1, config: [bgp neighbor 10.255.0.1 remote-as 1]}, pc: host}\n"
             "links: [[a, pc]]", "--virtual")
    [neighbour] = ask(gtopo, "a", "bgp show neighbors")["neighbors"]
    assert "own address" in neighbour["trouble"]


def test_trace_decodes_and_monitor_follows(gtopo):
    gtopo.up("nodes: {a: {as: 1}, b: {as: 2, announce: [200.0.0.0/8]}}\nlinks: [[a, b]]")
    a, log = gtopo.node("a"), gtopo.folder / "trace.log"
    a.run(f"trace start -file {log}")
    with a.connect() as monitor:
        monitor.send("monitor adjacency -json")
        a.run("version")  # the node has read the earlier line by now
        gtopo.node("b").run("bgp clear 10.1.1.1")
        states = []
        while states[-1:] != ["established"]:
            event = json.loads(monitor.line())
            assert (event["what"], event["key"]) == ("bgp", "10.1.1.2")
            states.append(event["new"])
    assert len(states) > 1
    wait_for(lambda: "announce 200.0.0.0/8 via 10.1.1.2 path 2" in log.read_text(), "an UPDATE")
    for words in ("NOTIFICATION administrative reset", "OPEN AS 2 id 10.255.0.2 hold 180s",
                  "KEEPALIVE"):
        assert words in log.read_text()


@pytest.mark.slow
def test_the_view_colours_ases_and_lists_sessions(gtopo):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    gtopo.up(CHAIN.format(routing="ospf"))
    with contextlib.closing(View(gtopo, "1024:")) as view, contextlib.closing(Browser()) as browser:
        browser.open(view.url)
        discs = browser.read(".system", "[e.dataset.as, getComputedStyle(e).fill]")
        assert [number for number, _ in discs] == list("122233")
        assert len({tuple(disc) for disc in discs}) == len({colour for _, colour in discs}) == 3
        browser.click("[data-node=b3]")
        browser.press("BGP")
        browser.wait_for_text("#tab", "established")
        gtopo("exec", "b3", "bgp neighbor 10.0.2.2 shutdown")
        browser.wait_for_text("#tab", "it is shut down")
        browser.wait_for_text("body", "BGP session with 10.0.2.2 is idle")
        assert browser.script_errors() == []


def test_on_a_lan_the_first_member_is_the_provider(gtopo):
    gtopo.up("nodes: {p: {as: 1}, x: {as: 2}, y: {as: 3}}\n"
             "links: [{ends: [p, x, y], relation: transit}]", "--virtual")
    assert [each["relation"] for each in ask(gtopo, "x", "bgp show neighbors")["neighbors"]] == [
        "provider", None]


@pytest.mark.parametrize("node, link, words", [
    ("{as: 0}", "", "as: "), ("{announce: [1.0.0.0/8]}", "", "needs an 'as'"),
    ("{as: 1, announce: [1.0.0.1/8]}", "", "did you mean 1.0.0.0/8"),
    ("{as: 1, announce: [224.0.0.0/4]}", "", "is reserved"),
    ("{as: 2}", ", relation: peer", "needs routers of two ASes"),
    ("{as: 1}", ", relation: friend", "transit"),
])
def test_mistakes_in_the_file_are_named(gtopo, node, link, words):
    done = gtopo.up(f"nodes: {{a: {node}, b: {{as: 2}}}}\nlinks: [{{ends: [a, b]{link}}}]",
                    check=False)
    assert done.returncode == 2 and words in done.stderr
