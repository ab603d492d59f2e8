"""The same frames go into our router and into a Linux router, and the same must come out.

    10.0.1.2 --- left, MTU 1500 --- [router] --- right, MTU 575 --- 10.0.2.2
"""

import contextlib
import socket

import pytest
from scapy.layers.inet import ICMP, IP, UDP, fragment
from scapy.layers.l2 import ARP, Ether
from scapy.utils import wrpcap

from harness import tshark
from harness.twins import DATA, MARK, Router, compare, open_tap, open_udp_wire

ROUTER, FAR_SIDE, LEFT, RIGHT = "10.0.1.1", "10.0.2.1", "10.0.1.2", "10.0.2.2"
NEIGHBOUR, BROADCAST = "10.0.1.3", "ff:ff:ff:ff:ff:ff"
SIDES = [("eth0", ROUTER, 1500, [LEFT, NEIGHBOUR]), ("eth1", FAR_SIDE, 575, [RIGHT])]


def mac(address):
    return "02:00:" + socket.inet_aton(address).hex(":")


def ip(dst=RIGHT, src=LEFT, **fields):
    return IP(src=src, dst=dst, **fields)


def udp(size=18, **fields):
    return UDP(sport=4000, dport=4001, **fields) / DATA[:size]


def echo(size=18, **fields):
    return ICMP(id=7, seq=9, **fields) / DATA[:size]


def with_options(text, dst=RIGHT, payload=None):
    """Keeps malformed options as they are written, which scapy's own classes would not."""
    packet = ip(dst, options=[bytes.fromhex(text)])
    return packet / (payload or udp())


def arp(target, sender=LEFT, **fields):
    message = ARP(hwsrc=mac(LEFT), psrc=sender, pdst=target, **fields)
    return Ether(src=mac(LEFT), dst=BROADCAST) / message


def new_router(wires):
    return Router(wires, lambda packet: Ether(src=mac(LEFT), dst=mac(ROUTER), type=0x0800) / packet,
                  [ip(ROUTER) / ICMP() / MARK, ip() / UDP() / MARK])


def start_linux(namespace, cleanup):
    for name, value in {"ip_forward": 1, "icmp_ratemask": 0, "conf.all.rp_filter": 0,
                        "conf.default.rp_filter": 0, "conf.all.accept_source_route": 0,
                        "conf.all.send_redirects": 1, "conf.all.arp_ignore": 0,
                        "conf.default.arp_ignore": 0}.items():
        namespace.sysctl(f"net.ipv4.{name}", value)
    wires = []
    for name, address, mtu, hosts in SIDES:
        wires.append(open_tap(namespace, name, cleanup))
        namespace.ip(f"link set {name} address {mac(address)} mtu {mtu} up",
                     f"addr add {address}/24 dev {name}",
                     *(f"neigh add {host} lladdr {mac(host)} dev {name}" for host in hosts))
    namespace.ip(f"route add 20.0.0.0/8 via {NEIGHBOUR}")
    return new_router(wires)


def start_ours(start_node, cleanup):
    wires, config = [], []
    for port, (name, address, mtu, hosts) in enumerate(SIDES, 5000):
        wire, options = open_udp_wire(port, cleanup)
        wires.append(wire)
        config.append(f"ifconfig add {name} {options} "
                      f"-addr {address}/24 -hwaddr {mac(address)} -mtu {mtu}")
        config += [f"arp add -ip {host} -mac {mac(host)}" for host in hosts]
    start_node("r", *config, f"route add -net 20.0.0.0/8 -gw {NEIGHBOUR}")
    return new_router(wires)


@pytest.fixture
def routers(netns, start_node):
    with contextlib.ExitStack() as cleanup:
        both = start_ours(start_node, cleanup), start_linux(netns(), cleanup)
        for router in both:
            router.exchange([])  # takes the announcements off the wires
        yield both


def comparable(frame):
    """Without what no two routers agree on: their identifications and their clocks."""
    packet = Ether(frame)
    if IP not in packet:
        return frame.hex()
    header = packet[IP]
    payload = frame[14 + 4 * header.ihl:]
    listed = bytearray(frame[34:14 + 4 * header.ihl])
    if listed[:1] == b"\x44":
        step = 8 if listed[3] & 0xf else 4
        for at in range(step, listed[2] - 1, step):
            listed[at:at + 4] = bytes(4)
    own = header.src in (ROUTER, FAR_SIDE)
    if own and not header.frag and payload[0] == 14:
        payload = payload[:2] + payload[4:12]
    if own and not header.frag and payload[0] == 12:
        # Linux copies the offender's sound options into the error, and updates them in the quote.
        return frame[:14].hex(), header.src, header.dst, payload[:2].hex(), payload[4]
    plain = not own and not listed
    return (frame[:14].hex(), header.src, header.dst, header.tos, header.len, header.ttl,
            header.proto, int(header.flags), header.frag, None if own else header.id,
            header.chksum if plain else None, listed.hex(), payload.hex())


def forwarding():
    return [
        ("plain", 1, ip() / udp()),
        ("TOS, ECN and DF", 1, ip(tos=0xb9, flags="DF") / udp()),
        ("the reserved flag", 1, ip(flags="evil") / udp()),
        ("the last hop", 1, ip(ttl=2) / udp()),
        ("padded", 1, bytes(ip() / udp(1)) + b"\xee" * 17),
        ("no payload", 1, ip(proto=253)),
        ("as long as the MTU", 1, ip(flags="DF") / udp(547)),
        ("one byte longer", 2, ip() / udp(548)),
        ("three fragments", 3, ip() / udp(1472)),
        ("a fragment of a fragment", 2, ip(flags="MF", frag=100, proto=17) / DATA[:1000]),
        ("only copied options in later fragments", 3,
         with_options("9e04abcd 1e04abcd 0707040000000000", payload=udp(1200))),
    ]


def errors():
    return [
        ("TTL 1", 1, ip(ttl=1) / udp()),
        ("TTL 0", 1, ip(ttl=0, tos=0x3f) / udp()),
        ("a long quote", 1, ip(ttl=1) / udp(1400)),
        ("an odd quote", 1, ip(ttl=1) / udp(3)),
        ("no route", 1, ip("30.0.0.1") / udp()),
        ("no route comes before TTL", 1, ip("30.0.0.1", ttl=1) / udp()),
        ("too big", 1, ip(flags="DF") / udp(548)),
        ("TTL comes before size", 1, ip(ttl=1, flags="DF") / udp(548)),
        ("a closed port", 1, ip(ROUTER) / udp()),
        ("a closed port on the far side", 1, ip(FAR_SIDE) / udp(chksum=0)),
        ("an unknown protocol", 1, ip(ROUTER, proto=253) / DATA[:20]),
        ("about a first fragment", 1, ip(ttl=1, flags="MF") / udp(16)),
        ("about an echo", 1, ip(ttl=1) / echo()),
        ("a redirect", 2, ip("20.0.0.1", src=LEFT) / udp()),
        ("no redirect for a distant source", 1, ip("20.0.0.1", src="20.0.0.2") / udp()),
    ]


def requests():
    pieces = fragment(ip(ROUTER) / echo(3000), 1000)
    return [
        ("echo", 1, ip(ROUTER) / echo()),
        ("echo with TTL 1 and a TOS", 1, ip(FAR_SIDE, ttl=1, tos=0x28) / echo(1)),
        ("an empty echo", 1, ip(ROUTER, flags="DF") / echo(0)),
        ("timestamp", 1, ip(ROUTER) / ICMP(type=13, ts_ori=5, ts_rx=0, ts_tx=0)),
        ("fragments in order", 3, *pieces),
        ("fragments reversed", 3, *reversed(pieces)),
        ("a fragment twice", 3, pieces[0], *pieces),
        ("ARP", 1, arp(ROUTER)),
        ("ARP for the far side", 1, arp(FAR_SIDE)),
        ("an ARP probe", 1, arp(ROUTER, sender="0.0.0.0")),
    ]


def good_options():
    record, stamps = "070f04" + "00" * 13, "440c0500" + "00" * 8
    return [
        ("record route", 1, with_options(record)),
        ("a full record", 1, with_options("0707080102030400")),
        ("record route in an echo", 1, with_options(record, ROUTER, echo())),
        ("timestamps", 1, with_options(stamps)),
        ("timestamps in an echo", 1, with_options(stamps, ROUTER, echo())),
        ("timestamps with addresses", 1, with_options("44140501" + "00" * 16)),
        ("a timestamp asked of us", 1, with_options("440c0503 0a000101 00000000")),
        ("a timestamp asked of another", 1, with_options("440c0503 0a000909 00000000")),
        ("timestamps overflowing", 1, with_options("44080920 00000001")),
        ("unknown options", 1, with_options("01019e04 abcd0000")),
    ]


def bad_options():
    texts = ["9e010000", "9e050000", "0101019e", "07020000", "07030300", "0707050000000000",
             "0703040703040000", "44030500", "44040400", "4408050100000000", "440809f000000000"]
    return [(text, 1, with_options(text, dst)) for text in texts for dst in (RIGHT, ROUTER)]


def silences():
    to_all = Ether(src=mac(LEFT), dst=BROADCAST)
    first, last = fragment(ip(ROUTER, id=77) / echo(40), 24)
    overlap = ip(ROUTER, id=77, proto=1, flags="MF", frag=2) / DATA[:16]
    cases = [
        ("a bad checksum", ip(chksum=1) / udp()),
        ("version 5", ip(version=5) / udp()),
        ("a short header", ip(ihl=4) / udp()),
        ("cut short", ip(len=200) / udp()),
        ("shorter than its header", ip(len=19) / udp()),
        *((f"from {source}", ip(src=source) / udp()) for source in
          ("0.0.0.0", "127.0.0.1", "224.0.0.5", "255.255.255.255", ROUTER, FAR_SIDE)),
        *((f"to {target}", ip(target) / udp()) for target in
          ("0.0.0.0", "127.0.0.1", "239.1.1.1", "255.255.255.255", "10.0.1.255", "10.0.2.255")),
        ("to another MAC", Ether(src=mac(LEFT), dst=mac(NEIGHBOUR)) / ip() / udp()),
        ("unicast in a broadcast frame", to_all / ip() / udp()),
        ("a closed port in a broadcast frame", to_all / ip(ROUTER) / udp()),
        ("a broadcast echo", to_all / ip("10.0.1.255") / echo()),
        ("an expired error", ip(ttl=1) / ICMP(type=3) / ip() / udp()),
        ("an expired later fragment", ip(ttl=1, frag=1, proto=17) / DATA[:8]),
        ("a bad ICMP checksum", ip(ROUTER) / echo(chksum=1)),
        ("a bad UDP checksum", ip(ROUTER) / udp(chksum=1)),
        ("a bad UDP length", ip(ROUTER) / udp(len=99)),
        ("an address mask request", ip(ROUTER) / ICMP(type=17)),
        ("overlapping fragments", first, overlap, last),
        ("a source route", with_options("8307040a00020200", ROUTER)),
        ("ARP for another", arp(NEIGHBOUR)),
        ("ARP for another protocol", arp(ROUTER, ptype=0x0801, plen=4)),
        ("an ARP reply", arp(ROUTER, op=2)),
    ]
    return [(name, 0, *packets) for name, *packets in cases]


@pytest.mark.parametrize("cases",
                         [forwarding, errors, requests, good_options, bad_options, silences])
def test_the_same_comes_out(routers, cases):
    compare(routers, cases(), comparable)


def test_wireshark_finds_no_fault(routers, tmp_path):
    ours = routers[0]
    for _, _, *packets in errors() + requests() + good_options():
        ours.exchange(packets)
    ours.exchange([ip(id=5) / udp(1472)])
    wrpcap(str(tmp_path / "sent.pcap"), ours.sent, linktype=1)
    assert tshark.faults(tmp_path / "sent.pcap") == []
