"""Labs whose switches form loops. For the state machines see tests/unit/protocols/test_stp.c."""

import contextlib

import pytest

from harness import need, wait_for
from harness.browser import Browser, View
from harness.wires import await_answer, drops

TRIANGLE = """
nodes: {s1: switch, s2: switch, s3: switch, a: host, b: host}
links: [[s1, s2], [s1, s3], [s2, s3], [a, s2], [b, s3]]
"""


def blocked(gtopo, *switches):
    return [(name, port["interface"]) for name in switches
            for port in gtopo.node(name).json("stp show")["ports"] if port["state"] != "forwarding"]


def way(gtopo):
    return [hop["node"] for hop in gtopo.json("why", "a", "b", check=False)["there"]]


def test_up_waits_for_the_tree_and_why_follows_it_round_a_cut(gtopo):
    assert gtopo.up(TRIANGLE).stderr == ""
    assert blocked(gtopo, "s1", "s2", "s3") == [("s3", "eth1")]
    assert way(gtopo) == ["a", "s2", "s1", "s3", "b"]
    gtopo("ping", "a", "b", "-count", "1")
    gtopo("verify")

    gtopo("exec", "s3", "ifconfig mod eth2 -access 2")
    why = gtopo.json("why", "a", "b", check=False)
    assert (why["node"], why["cause"]) == ("s3", "vlan")
    gtopo("exec", "s3", "ifconfig mod eth2 -access 1")

    gtopo("link", "s1", "s3", "down")
    await_answer(gtopo.node("a"), "10.1.1.2")
    assert way(gtopo) == ["a", "s2", "s3", "b"]


def test_only_a_loop_within_a_vlan_turns_it_on(gtopo):
    gtopo.up("""
nodes: {s1: switch, s2: switch, s3: switch, t1: switch, t2: switch}
links: [[s1, s2], [s1, s2], [s2, s3], {ends: [t1, t2], vlan: 5}, {ends: [t1, t2], vlan: 6}]
""")
    assert [gtopo.node(name).json("stp show")["enabled"] for name in "s1 s2 s3 t1 t2".split()] == [
        True, True, True, False, False]
    assert blocked(gtopo, "s1", "s2", "s3") == [("s2", "eth1")]


def test_a_vlan_that_the_tree_splits_is_warned_of_and_explained(gtopo):
    started = gtopo.up("""
nodes: {s1: switch, s2: switch, a: host, b: host}
links:
  - {ends: [s1, s2], trunk: [5]}
  - {ends: [s1, s2], trunk: [5, 6]}
  - {ends: [a, s1], vlan: 6}
  - {ends: [b, s2], vlan: 6}
""")
    assert "may split that VLAN" in started.stderr
    for pair in ("ab", "ba"):
        why = gtopo.json("why", *pair, check=False)
        assert (why["node"], why["cause"]) == ("s2", "stp_blocked")
    assert gtopo("ping", "a", "b", "-count", "1", "-timeout", "100ms", check=False).returncode == 1
    wait_for(lambda: drops(gtopo.node("s2"), "stp_blocked") > 0, "the blocked port to drop a frame")


def test_a_storm_leaves_consoles_working_and_ends_with_the_tree_or_the_lab(gtopo):
    gtopo.up(TRIANGLE)
    switches = [gtopo.node(name) for name in ("s1", "s2", "s3")]
    host = gtopo.node("a")

    def received():
        return switches[0].json("stats")["totals"]["received"]

    def storm(address):
        for switch in switches:
            switch.run("stp disable")
        start = received()
        host.ask(f"ping {address} -count 1 -timeout 10ms")
        wait_for(lambda: received() > start + 5000, "a storm")

    storm("10.1.1.77")
    assert all(node["answers"] for node in gtopo.json("status")["nodes"])
    for switch in switches:
        switch.run("stp enable")
    wait_for(lambda: received() == received() and len(blocked(gtopo, "s1", "s2", "s3")) == 1)
    storm("10.1.1.78")
    gtopo("down")


@pytest.mark.slow
def test_the_view_shows_the_root_and_the_blocked_port(gtopo):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    gtopo.up(TRIANGLE)
    with contextlib.closing(View(gtopo)) as view, contextlib.closing(Browser()) as browser:
        browser.open(view.url)
        browser.wait_for_text("text", "s1 (root)")
        browser.wait_for_text("text", "blocked at s3")
        assert browser.read(".link.blocked", "e.dataset.link") == ["2"]
        assert browser.script_errors() == []
