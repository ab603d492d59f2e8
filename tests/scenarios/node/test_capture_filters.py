"""Filter expressions: libpcap's whole language, without host names."""

import socket

import pytest
from scapy.all import ICMP, IP, UDP, Ether, Raw, rdpcap

from harness import wait_for

HEAD = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
ADDRESSES = {"src": "10.1.1.2", "dst": "10.1.1.9"}
FRAMES = {
    "ping": HEAD / IP(**ADDRESSES) / ICMP(),
    "dns": HEAD / IP(**ADDRESSES) / UDP(sport=9, dport=53) / Raw(bytes(60)),
    # Authentication headers that each name another one as the next.
    "chain": HEAD / IP(proto=51, **ADDRESSES) / Raw(bytes([51, 0] * 40)),
}
MATCHES = {
    r"ip proto \icmp": ["ping"], "len-14 > 60": ["dns", "chain"], "udp port domain": ["dns"],
    "port (7 or domain)": ["dns"], "portrange 50-60 and len-14>10": ["dns"],
    "ip[2:2]-20 = 8": ["ping"], "icmp[icmptype]==icmp-echo||pppoes": ["ping"],
    "ether src 02:00:00:00:00:01&&!udp": ["ping", "chain"], "ip protochain 17": ["dns"],
    "host fe80::1 or net 10.1/16 and icmp": ["ping"], "udp or carp or mpls": ["dns"],
    " or ".join(f"port {port}" for port in range(1, 80)): ["dns"],
}
NAMES = ["host 10.1.1.2.80", "host localhost", "src 1-2.a", "host face", "dst 0xg", r"host \tcp",
         "ether host server", "gateway server", "net loopback", "host 1.1.1.1 or server",
         "host 1.1.1.1 and (port 80) or server", "port 80 and host (server)", "host dead:beef",
         "host 1.2.3.4.5.6.7", "host 10.1.1.2.", "port 1 or src server"]


def test_valid_filters_pick_their_frames(start_node, tmp_path):
    node = start_node("r1", "ifconfig add eth0 -dstip 127.0.0.1 -dstport 5002 -srcport 5001")
    for index, expression in enumerate(MATCHES):
        node.run(f"capture start {tmp_path}/{index}.pcap -in -filter '{expression}'")
        node.run(f"trace on -filter '{expression}'")
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 5002))
        for frame in FRAMES.values():
            peer.sendto(bytes(frame), ("127.0.0.1", 5001))
        wait_for(lambda: node.json("stats")["interfaces"][0]["rx_packets"] == 3, "the frames")
    node.run("capture stop")
    for index, (expression, names) in enumerate(MATCHES.items()):
        captured = [bytes(frame) for frame in rdpcap(f"{tmp_path}/{index}.pcap")]
        assert captured == [bytes(FRAMES[name]) for name in names], expression


@pytest.mark.parametrize("command", ["trace on", "capture start {}/c.pcap"])
def test_host_names_are_refused_before_libpcap_sees_them(start_node, tmp_path, command):
    node = start_node("r1")
    for expression in NAMES:
        error = node.error(f"{command.format(tmp_path)} -filter '{expression}'")
        assert "never looked up" in error, expression
    assert "limit" in node.error(f"{command.format(tmp_path)} -filter '{'(' * 99}ip{')' * 99}'")
