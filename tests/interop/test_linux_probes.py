"""Linux's probes against our router, and ours against Linux: a --- r --- b, on TAP wires."""

import re
import socket

import pytest

from harness import need, wait_for
from harness.wait import DEADLINE


@pytest.fixture
def line(netns, start_node):
    router = start_node("r", "ifconfig add eth0 -tap tap1 -addr 10.0.1.1/24",
                        "ifconfig add eth1 -tap tap2 -addr 10.0.2.1/24 -mtu 1000")
    hosts = [netns(), netns()]
    for n, host in enumerate(hosts, 1):
        host.take(f"tap{n}")
        host.ip(f"addr add 10.0.{n}.2/24 dev tap{n}", f"link set tap{n} mtu {2000 - 500 * n} up",
                f"route add default via 10.0.{n}.1")
        wait_for(lambda: "error" not in router.ask(f"ping -1 10.0.{n}.2 -timeout 200ms"),
                 "Linux to answer our ping")
    return hosts[0], router, hosts[1]


def test_linux_records_the_route_and_learns_the_mtu(line):
    need("ping")
    a, router, _ = line
    recorded = a.run("ping", "-nR", "-c1", "10.0.2.2").stdout.partition("RR:")[2]
    assert recorded.split()[:6] == [f"10.0.{end}" for end in "1.2 2.1 2.2 2.2 1.1 1.2".split()]
    a.run("ping", "-c1", "-s", "5000", "-M", "dont", "10.0.2.2")
    a.run("ping", "-c1", "-s", "65507", "10.0.1.1")
    refused = a.run("ping", "-c1", "-s", "1200", "-M", "do", "10.0.2.2", check=False)
    assert "mtu = 1000" in refused.stdout
    assert router.json("stats")["drops"]["ip_too_big"] == 1


def test_traceroute_is_answered_while_other_errors_are_held_back(line):
    need("traceroute")
    a, router, _ = line
    router.run("set icmp-rate 20")
    with a.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        def limit_is_reached():
            for _ in range(50):
                sender.sendto(b"anyone?", ("10.0.1.1", 9))
            return router.json("icmp show")["errors_limited"]

        wait_for(limit_is_reached, "the rate limit")
    # Without -w, it waits for each further answer only three times as long as the first took.
    printed = a.run("traceroute", "-n", "-m1", "-w30,0,0", "10.0.1.1").stdout
    assert re.search(r"^ 1  10\.0\.1\.1(  [\d.]+ ms){3}$", printed, re.M), printed


def test_our_probes_reach_linux(line):
    _, router, b = line
    assert router.json("ping -1 10.0.2.2 -size 20000")["received"] == 1
    for kind in ("", "-icmp"):
        hops = router.json(f"traceroute 10.0.2.2 -timeout 10s {kind}")["hops"]
        assert [hop["address"] for hop in hops] == ["10.0.2.2"]

    with b.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
        peer.settimeout(DEADLINE)
        peer.bind(("10.0.2.2", 7000))
        with router.connect() as chat:
            chat.send("gnc -u 10.0.2.2 7000")
            assert chat.line().startswith("On UDP port")
            chat.send("hello")
            data, sender = peer.recvfrom(100)
            assert data == b"hello\n"
            peer.sendto(b"one\n__END__\x07\n", sender)
            assert chat.line() == r"10.0.2.2:7000: one\x0a__END__\x07"
