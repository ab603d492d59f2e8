"""RIP with FRR's ripd and with BIRD, and our packets and decoder against tshark."""

import json
import re
import socket
import subprocess

import pytest

from harness import need, shared_data, tshark, wait_for
from harness.peers import Bird, Frr, kernel_routes

FRR_CONFIG = """
router rip
 version 2
 timers basic 5 30 30
 network tap0
 redistribute connected
"""

BIRD_CONFIG = """
router id 2.2.2.2;
protocol device {}
protocol direct { ipv4; }
protocol kernel { ipv4 { export all; }; }
protocol rip { ipv4 { import all; export all; }; interface "tap0" { update time 1; }; }
"""


def frr(namespace):
    return Frr(namespace, "ripd", FRR_CONFIG)


def bird(namespace):
    return Bird(namespace, BIRD_CONFIG)


def peer_metric(peer, prefix):
    if isinstance(peer, Bird):
        return int(peer.birdc(f"show route {prefix}").split("(120/")[1].split(")")[0])
    row = next(line for line in peer.vtysh("show ip rip").splitlines() if f" {prefix} " in line)
    return int(row.split()[3])


def learned(node):
    return {route["prefix"]: route["metric"] for route in node.json("route show rip")["routes"]}


@pytest.mark.parametrize("start_peer", [frr, bird])
def test_routes_and_pings_cross_both_ways(start_node, netns, tmp_path, start_peer):
    """far -- near -- peer, with loopbacks 3.3.3.3, 1.1.1.1 and 2.2.2.2."""
    need("ping")
    rip = ("rip timers -update 1s -timeout 60s", "rip enable", "rip interface all")
    many = [f"20.0.{i}.0/24" for i in range(60)]
    far = start_node("far", "ifconfig add lo -addr 3.3.3.3",
                     "ifconfig add eth0 -ring wire -addr 10.0.1.2/24",
                     *(f"route add -net {prefix} -dev lo" for prefix in many),
                     "rip redistribute static on", "rip default-route on", *rip)
    near = start_node("near", "ifconfig add lo -addr 1.1.1.1",
                      "ifconfig add eth0 -ring wire -addr 10.0.1.1/24",
                      "ifconfig add eth1 -tap tap0 -addr 10.0.0.1/24", *rip)
    linux = netns()
    linux.take("tap0")
    linux.ip("addr add 10.0.0.2/24 dev tap0", "link set tap0 up", "addr add 2.2.2.2/32 dev lo")
    pcap = tmp_path / "near.pcap"
    near.run(f"capture start {pcap} -dev eth1")

    with start_peer(linux) as peer:
        ours = {"1.1.1.1/32", "3.3.3.3/32", "10.0.1.0/24", "0.0.0.0/0", *many}
        wait_for(lambda: ours <= kernel_routes(linux).keys(), "the peer to learn our routes")
        wait_for(lambda: learned(far).get("2.2.2.2/32") == 3, "us to learn the peer's")
        assert (peer_metric(peer, "1.1.1.1/32"), peer_metric(peer, "3.3.3.3/32")) == (2, 3)
        assert far.json("ping 2.2.2.2 -src 3.3.3.3 -count 1")["received"] == 1
        linux.run("ping", "-c", "1", "-w", "30", "-I", "2.2.2.2", "3.3.3.3")

        far.run("ifconfig down lo")
        linux.ip("addr del 2.2.2.2/32 dev lo")
        # These fill the multicast packets that are measured below; no periodic update need come.
        wait_for(lambda: not {"3.3.3.3/32", *many} & kernel_routes(linux).keys(), "our withdrawals")
        wait_for(lambda: "2.2.2.2/32" not in learned(far), "the peer's withdrawal")
        assert near.json("rip show")["refused"] == {}

    near.run("capture stop")
    assert tshark.faults(pcap) == []
    sent = tshark.fields(pcap, "ip.ttl", "ip.dsfield.dscp", "udp.length",
                         filter="rip && ip.src == 10.0.0.1 && ip.dst == 224.0.0.9")
    assert {(ttl, dscp) for ttl, dscp, _ in sent} == {("1", "48")}
    assert max(int(length) for _, _, length in sent) == 8 + 4 + 25 * 20


def frames_of(pcap):
    dump = subprocess.run(["tshark", "-r", pcap, "-T", "jsonraw"], check=True, capture_output=True)
    return [bytes.fromhex(packet["_source"]["layers"]["frame_raw"][0])
            for packet in json.loads(dump.stdout)]


def in_our_words(command, version, family, address, mask, metric):
    if (command, family, metric) == ("1", "0", "16"):
        return f"RIPv{version} request for the whole table"
    length = f"/{int.from_bytes(socket.inet_aton(mask), 'big').bit_count()}" if mask else ""
    return f"RIPv{version} response: {address}{length} metric {metric}"


def test_our_decoder_agrees_with_tshark(start_node):
    pcap = shared_data("captures/ripv1v2.pcap")
    rows = tshark.fields(pcap, "rip.command", "rip.version", "rip.family", "rip.ip", "rip.netmask",
                         "rip.metric")
    node = start_node("r", "ifconfig add eth0 -dstip 127.0.0.1 -dstport 7001 -srcport 7000 "
                      "-addr 10.0.0.1/24", "rip enable", "rip interface eth0", "trace on -in")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as wire:
        wire.bind(("127.0.0.1", 7001))
        for frame in frames_of(pcap):
            wire.sendto(frame, ("127.0.0.1", 7000))

    def decoded():
        return re.findall(r"(RIPv.*) \(\d+ bytes\)$", node.log(), re.MULTILINE)

    wait_for(lambda: len(decoded()) == len(rows) and learned(node), "the trace and the route")
    assert decoded() == [in_our_words(*row) for row in rows]
    assert learned(node) == {"10.70.178.0/24": 2}
    assert node.json("rip show")["refused"] == {"bad_version": 2}
