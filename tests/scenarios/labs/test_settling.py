"""`settled`, and how `gtopo up` waits for protocols that it knows nothing about."""

import json
import subprocess

import pytest

from harness import ROOT
from harness.settling import STOPPED_WAITING


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    library = tmp_path_factory.mktemp("plugin") / "slow.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{ROOT}/plugins/include", "-o",
                    library, ROOT / "tests/scenarios/plugins/slow.c"], check=True)
    return library


def lab_with(plugin, line, routing="none"):
    return (f"routing: {routing}\nlinks: [[h1, r1], [r1, r2]]\n"
            f"nodes: {{h1: {{kind: host, config: [plugin load {plugin}, {line}]}}, r1: , r2: }}")


def test_each_protocol_says_what_it_waits_for(start_node, plugin):
    node = start_node("r1", f"plugin load {plugin}")
    assert node.json("settled") == {"settled": True, "protocols": []}
    node.run("rip enable")
    node.run("slow wait")
    assert node.run("settled") == "rip has settled\nslow waits for a friend\n"
    assert not node.json("settled")["settled"]


@pytest.mark.parametrize("routing, time", [
    ("none", "1s"), ("isis", "500ms"), pytest.param("rip", "7s", marks=pytest.mark.slow)])
def test_up_waits_for_a_plugin_on_a_host(gtopo, plugin, routing, time):
    assert "warning" not in gtopo.up(lab_with(plugin, f"slow wait {time}", routing),
                                     "--trust").stderr
    assert gtopo.node("h1").run("settled") == "slow has settled\n"


@pytest.mark.slow
def test_up_says_what_a_protocol_waits_for_in_vain(gtopo, plugin):
    done = gtopo.up(lab_with(plugin, "slow wait"), "--trust")
    assert "warning: " in done.stderr and "  h1: slow waits for a friend\n" in done.stderr


@pytest.mark.slow
def test_up_names_the_node_that_never_comes_to_rest(gtopo, plugin):
    done = gtopo.up(lab_with(plugin, "slow flap"), "--trust", "--timeout", "3s", check=False)
    assert done.returncode == 1 and "  h1 keeps changing\n" in done.stderr
    assert "r1 keeps" not in done.stderr


def test_a_plugins_line_without_an_undo_goes_by_loading_it_afresh(start_node, plugin, tmp_path):
    node = start_node("r1", f"plugin load {plugin}", "slow mark 1")
    (tmp_path / "new").write_text(f"plugin load {plugin}\nslow mark 2\n")
    assert node.json(f"config diff -to {tmp_path}/new")["steps"] == [
        "plugin unload slow", f"plugin load {plugin}", "slow mark 2"]
    assert "slow mark 1" in node.run("config show")


def test_a_shorter_rip_path_that_is_late_is_waited_for(gtopo):
    """gtopo does not know of a delay that was set on the node, so to it the node is slow."""
    gtopo.up("routing: rip\nlinks: [[r1, r2], [r2, r3], [r3, r1]]", "--virtual")
    gtopo("link", "r1", "r2", "down")
    gtopo("exec", "r2", "ifconfig", "mod", "eth0", "-delay", "300ms")
    gtopo("link", "r1", "r2", "up")
    routes = gtopo.json("exec", "r1", "route", "show", "rip")["routes"]
    assert [route["metric"] for route in routes] == [2, 2, 2]


def test_rip_paths_that_are_as_the_links_promise_are_not_waited_for(gtopo):
    gtopo.up("""
routing: rip
nodes: {h: host, r1: , r2: , r3: , r4: , r5: }
links: [[h, r1, r2, r3], [r3, r4], [r4, r5], [r5, r1], [r4, r2]]
""", "--virtual")
    gtopo("link", "r4", "r2", "down")
    assert gtopo.json("status")["time"] < 1


def test_a_router_that_is_late_to_meet_its_lan_does_not_elect_itself(gtopo):
    gtopo.up(ROOT / "topologies/examples/ospf-areas.yaml", "--virtual")
    gtopo("stop", "a")
    for neighbour in "bc":
        gtopo("exec", neighbour, "ifconfig", "mod", "eth0", "-delay", "100ms")
    gtopo("start", "a")
    lan = gtopo.json("exec", "a", "ospf", "show", "interfaces")["interfaces"]
    assert [row["dr"] for row in lan if row["name"] == "eth0"] == ["10.255.0.3"]


def test_a_verb_says_when_it_stops_waiting(gtopo):
    gtopo.up("nodes: {h1: host, r1: , r2: }\nlinks: [[h1, r1], [r1, r2]]", "--virtual")
    verbs = ("link r1 r2 down", "link r1 r2 up", "stop r2", "start r2")
    for line in verbs:
        assert gtopo(*line.split()).stderr == "", line
    gtopo("exec", "h1", "dhcp client eth0")  # nobody serves it
    for line in verbs:
        done = gtopo(*line.split(), "--json")
        assert done.stderr == STOPPED_WAITING + "\n" and json.loads(done.stdout)["nodes"], line
    for line in ("link r1 r2 set delay=1ms", "link r1 r2 down --no-wait"):
        assert gtopo(*line.split()).stderr == "", line
