"""linux nodes in a dual-stack lab."""

import pytest

from harness import need, wait_for

LAB = """
ipv6: true
nodes: {one: linux, two: linux, r1: , r2: }
links: [[one, r1], {ends: [r1, r2], mtu: 1300}, [r2, two]]
"""


@pytest.mark.usefixtures("netns")
def test_linux_nodes_reach_each_other_and_are_explained(gtopo):
    need("ping")
    gtopo.up(LAB)
    source, target = (node["address6"] for node in gtopo.json("status")["nodes"][:2])
    assert target in gtopo("run", "one", "--", "ping", "-6", "-c", "1", "two").stdout
    assert gtopo.json("ping", "one", "two", "--ipv6", "-count", "1")["received"] == 1
    for kind in ([], ["-icmp"]):
        hops = gtopo.json("traceroute", "one", target, *kind)["hops"]
        assert [hop["address"] for hop in hops] == ["2001:db8:1::1", "2001:db8:2::2", target]
    assert gtopo.json("why", "one", target)["reachable"]
    assert gtopo.json("why", "one", target, "--size", "2000", check=False)["cause"] == "mtu"
    assert gtopo.json("verify")["delivered"] == 2 * 4 * 3

    # One request and then one reply are lost in finding the MTU of their paths.
    large = ("ping", "one", target, "-size", "2000", "-count", "1")
    assert "fragmentation needed" in gtopo.json(*large, check=False)["error"]
    assert gtopo.json(*large, "-timeout", "100ms", check=False)["received"] == 0
    way_back = ("run", "two", "--", "ip", "route", "get", source)
    wait_for(lambda: "mtu 1300" in gtopo(*way_back).stdout, "the MTU of the way back")
    assert gtopo.json(*large)["received"] == 1

    gtopo("run", "two", "--", "ip", "-6", "route", "del", "default")
    report = gtopo.json("why", "one", target, check=False)
    assert (report["direction"], report["node"], report["cause"]) == ("back", "two", "no_route")
    assert gtopo("verify", check=False).returncode == 1
    gtopo("why", "one", "two")
