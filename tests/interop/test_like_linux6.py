"""test_like_linux.py for IPv6: the same frames go into both routers, and the same must come out.

    2001:db8:1::2 --- left, MTU 1500 --- [router] --- right, MTU 1280 --- 2001:db8:2::2
"""

import contextlib
import struct

import pytest
from scapy.layers.inet import TCP, UDP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS,
                                ICMPv6ND_RS, ICMPv6NDOptSrcLLAddr, ICMPv6PacketTooBig,
                                ICMPv6Unknown, IPv6, IPv6ExtHdrFragment, fragment6)
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from harness import tshark, wait_for
from harness.twins import DATA, MARK, Router, compare, open_tap, open_udp_wire

ROUTER, FAR_SIDE, LOCAL = "2001:db8:1::1", "2001:db8:2::1", "fe80::1"
LEFT, RIGHT, NEIGHBOUR = "2001:db8:1::2", "2001:db8:2::2", "2001:db8:1::3"
LEFT_LOCAL, GATEWAY, DISTANT, NOWHERE = "fe80::2", "fe80::3", "2001:db8:20::1", "2001:db8:30::1"
MACS = {ROUTER: "02:00:00:00:01:01", FAR_SIDE: "02:00:00:00:02:01", RIGHT: "02:00:00:00:02:02",
        LEFT: "02:00:00:00:01:02", LEFT_LOCAL: "02:00:00:00:01:02",
        NEIGHBOUR: "02:00:00:00:01:03", GATEWAY: "02:00:00:00:01:03"}
SIDES = [("eth0", ROUTER, 1500, [LEFT, LEFT_LOCAL, NEIGHBOUR, GATEWAY]),
         ("eth1", FAR_SIDE, 1280, [RIGHT])]
HOP_BY_HOP, ROUTING, FRAGMENT, ICMP, OPTIONS, EXPERIMENT = 0, 43, 44, 58, 60, 253
PADDING = "010400000000"


def ip(dst=RIGHT, src=LEFT, **fields):
    return IPv6(src=src, dst=dst, **fields)


def udp(size=18, **fields):
    return UDP(sport=4000, dport=4001, **fields) / DATA[:size]


def echo(size=18, **fields):
    return ICMPv6EchoRequest(id=7, seq=9, data=DATA[:size], **fields)


def frame_of(packet, to=MACS[ROUTER]):
    return Ether(src=MACS[LEFT], dst=to, type=0x86dd) / packet


def to_group(packet):
    return frame_of(packet, "33:33:" + bytes(packet)[36:40].hex(":"))


def chain(*headers, dst=RIGHT, payload=None):
    """Each header is its type and the hex after its first two bytes, however malformed."""
    packet = bytes(ip(dst) / (payload or (udp() if dst == RIGHT else echo())))
    following, rest = packet[6], packet[40:]
    for kind, text in reversed(headers):
        body = bytes.fromhex(text)
        following, rest = kind, bytes([following, (len(body) + 2) // 8 - 1]) + body + rest
    return packet[:4] + struct.pack("!HB", len(rest), following) + packet[7:40] + rest


def piece(data, offset=0, more=1, dst=ROUTER, nh=ICMP, id=1, **fields):
    return ip(dst, **fields) / IPv6ExtHdrFragment(nh=nh, offset=offset, m=more, id=id) / data


def pieces(payload, size, id):
    return fragment6(ip(ROUTER) / IPv6ExtHdrFragment(id=id) / payload, size)


def solicit(target, src=LEFT, dst="ff02::1:ff00:1", hlim=255, options=None, **fields):
    if options is None:
        options = ICMPv6NDOptSrcLLAddr(lladdr=MACS[LEFT])
    packet = ip(dst, src, hlim=hlim) / ICMPv6ND_NS(tgt=target, **fields) / options
    return to_group(packet) if dst.startswith("ff") else packet


def new_router(wires):
    return Router(wires, frame_of, [ip(ROUTER) / ICMPv6EchoRequest(data=MARK), ip() / UDP() / MARK])


def start_linux(namespace, cleanup):
    for name, value in {"conf.default.disable_ipv6": 0, "conf.all.forwarding": 1,
                        "conf.default.accept_dad": 0, "conf.default.addr_gen_mode": 1,
                        "auto_flowlabels": 0, "icmp.ratelimit": 0}.items():
        namespace.sysctl(f"net.ipv6.{name}", value)
    wires = []
    for name, address, mtu, hosts in SIDES:
        wires.append(open_tap(namespace, name, cleanup))
        namespace.ip(f"link set {name} address {MACS[address]} mtu {mtu} up",
                     f"addr add {address}/64 dev {name} nodad",
                     f"addr add {LOCAL}/64 dev {name} nodad",
                     *(f"neigh add {host} lladdr {MACS[host]} dev {name}" for host in hosts))
    namespace.ip(f"route add 2001:db8:20::/48 via {GATEWAY} dev eth0")
    wait_for(lambda: "tentative" not in namespace.ip("-6 addr"), "Linux's addresses")
    return new_router(wires)


def start_ours(start_node, cleanup):
    wires, config = [], ["set dad-probes 0"]
    for port, (name, address, mtu, hosts) in enumerate(SIDES, 5000):
        wire, options = open_udp_wire(port, cleanup)
        wires.append(wire)
        config += [f"ifconfig add {name} {options} -hwaddr {MACS[address]} -mtu {mtu}",
                   f"ifconfig addr add {name} {address}/64", f"ifconfig addr add {name} {LOCAL}/64",
                   *(f"nd add -ip {host} -mac {MACS[host]} -dev {name}" for host in hosts)]
    node = start_node("r", *config, f"route add -net 2001:db8:20::/48 -gw {GATEWAY} -dev eth0")
    wait_for(lambda: "tentative" not in node.run("ipv6 show"), "our addresses")
    return new_router(wires)


@pytest.fixture
def routers(netns, start_node):
    with contextlib.ExitStack() as cleanup:
        yield start_ours(start_node, cleanup), start_linux(netns(), cleanup)


def comparable(frame):
    """Without the identifications of own fragments, and listener reports, which come at random."""
    if frame[:6] == bytes.fromhex("333300000016"):
        return None
    if frame[20] == FRAGMENT and IPv6(frame[14:]).src in (ROUTER, FAR_SIDE):
        frame = frame[:58] + frame[62:]
    return frame.hex()


def forwarding():
    return [
        ("plain", 1, ip() / udp()),
        ("traffic class, ECN and flow label", 1, ip(tc=0xb9, fl=0xabcde) / udp()),
        ("the last hop", 1, ip(hlim=2) / udp()),
        ("the largest hop limit", 1, ip(hlim=255) / udp()),
        ("padded", 1, bytes(ip() / udp(1)) + b"\xee" * 17),
        ("no payload", 1, ip(nh=59)),
        ("an unknown protocol", 1, ip(nh=EXPERIMENT) / DATA[:20]),
        ("as long as the MTU", 1, ip() / udp(1232)),
        ("a bad UDP checksum", 1, ip() / udp(chksum=1)),
        ("from a unique local address", 1, ip(src="fd00::1") / udp()),
        ("from the router's own address", 1, ip(src=ROUTER) / udp()),
        ("a first fragment", 1, piece(DATA[:16], dst=RIGHT)),
        ("a later fragment", 1, piece(DATA[:9], 100, 0, RIGHT)),
        ("a fragment of impossible length", 1, piece(DATA[:9], dst=RIGHT)),
        ("an ICMP error", 1, ip() / ICMPv6DestUnreach() / ip() / udp()),
    ]


def errors():
    return [
        ("hop limit 1", 1, ip(hlim=1) / udp()),
        ("hop limit 0", 1, ip(hlim=0, tc=0x3f) / udp()),
        ("a long quote", 1, ip(hlim=1) / udp(1400)),
        ("an odd quote", 1, ip(hlim=1) / udp(3)),
        ("no route", 1, ip(NOWHERE) / udp()),
        ("no route comes before the hop limit", 1, ip(NOWHERE, hlim=1) / udp()),
        ("too big", 1, ip() / udp(1233)),
        ("a fragment that is too big", 1, piece(DATA[:1400], dst=RIGHT, nh=17)),
        ("a later fragment that is too big", 1, piece(DATA[:1400], 200, dst=RIGHT, nh=17)),
        ("the hop limit comes before size", 1, ip(hlim=1) / udp(1233)),
        ("from a link-local address", 1, ip(src=LEFT_LOCAL) / udp()),
        ("a closed port", 1, ip(ROUTER) / udp()),
        ("a closed port on the far side", 1, ip(FAR_SIDE) / udp()),
        ("a closed port on the link", 1, ip(LOCAL, LEFT_LOCAL) / udp()),
        ("a closed port after options", 1, chain((OPTIONS, PADDING), dst=ROUTER, payload=udp())),
        ("a closed port after reassembly", 1, *pieces(udp(2000), 1280, 2)),
        ("a closed TCP port", 1, ip(ROUTER) / TCP(sport=4000, dport=4001, seq=5)),
        ("an unknown protocol", 1, ip(ROUTER, nh=EXPERIMENT) / DATA[:20]),
        ("IPv4's ICMP", 1, ip(ROUTER, nh=1) / DATA[:20]),
        ("about a first fragment", 1, piece(DATA[:16], dst=RIGHT, nh=17, hlim=1)),
        ("about an echo", 1, ip(hlim=1) / echo()),
    ]


def redirects():
    """Apart from the errors, which use up Linux's allowance for the same source."""
    return [
        ("to a router", 2, ip(DISTANT) / udp(16)),
        ("to the destination", 2, ip(NEIGHBOUR) / udp(16)),
        ("with a long quote", 2, ip(DISTANT) / udp(1400)),
        ("with a quote of odd length", 2, ip(DISTANT) / udp(3)),
        ("none for a distant source", 1, ip(DISTANT, "2001:db8:20::2") / udp()),
    ]


def requests():
    return [
        ("echo", 1, ip(ROUTER) / echo()),
        ("echo with hop limit 1 and a class", 1, ip(FAR_SIDE, hlim=1, tc=0x28) / echo(1)),
        ("an empty echo", 1, ip(ROUTER) / echo(0)),
        ("a link-local echo", 1, ip(LOCAL, LEFT_LOCAL) / echo()),
        ("a link-local echo from a global address", 1, ip(LOCAL) / echo()),
        ("echo to all nodes", 1, to_group(ip("ff02::1", LEFT_LOCAL) / echo())),
        ("echo to all routers", 1, to_group(ip("ff02::2") / echo())),
        ("fragments in order", 3, *pieces(echo(3000), 1100, 3)),
        ("fragments reversed", 3, *reversed(pieces(echo(3000), 1100, 4))),
        ("a fragment twice", 3, pieces(echo(3000), 1100, 5)[0], *pieces(echo(3000), 1100, 5)),
        ("an atomic fragment", 1, chain((FRAGMENT, "000000000006"), dst=ROUTER)),
        ("a solicitation", 1, solicit(ROUTER)),
        ("a link-local solicitation", 1, solicit(LOCAL, LEFT_LOCAL)),
        ("a check of reachability", 1, solicit(ROUTER, dst=ROUTER, options=b"")),
        ("a solicitation with an unknown option", 1,
         solicit(ROUTER, options=bytes.fromhex("fd01000000000000 0101020000000102"))),
        ("a probe for a duplicate", 1, solicit(ROUTER, "::", options=b"")),
    ]


def good_extensions():
    chains = [
        [(HOP_BY_HOP, PADDING)],
        [(HOP_BY_HOP, "000000000000")],
        [(HOP_BY_HOP, "1e04abcdabcd")],
        [(OPTIONS, "1e0cabcdabcdabcdabcdabcdabcd")],
        [(ROUTING, "000000000000" + "20010db8" * 4)],
        [(ROUTING, "fd0000000000")],
        [(HOP_BY_HOP, PADDING), (OPTIONS, PADDING), (ROUTING, "fd0000000000"), (OPTIONS, PADDING)],
    ]
    for_the_destination = [[(OPTIONS, "9e04abcdabcd")], [(ROUTING, "fd0100000000")],
                           [(OPTIONS, PADDING), (HOP_BY_HOP, "9e04abcdabcd")]]
    return [*((str(each), 1, chain(*each, dst=dst)) for each in chains for dst in (RIGHT, ROUTER)),
            *((str(each), 1, chain(*each)) for each in for_the_destination)]


def bad_extensions():
    options = [("5e04abcdabcd", 0), ("9e04abcdabcd", 1), ("de04abcdabcd", 1), ("0100de02abcd", 1),
               ("1e05abcdabcd", 0), ("01030000001e", 0), ("010400000001", 0),
               ("010c" + "00" * 12, 0), ("1e00" * 11, 0)]
    places = [(HOP_BY_HOP, RIGHT), (HOP_BY_HOP, ROUTER), (OPTIONS, ROUTER)]
    return [
        *((f"{text} in {kind} to {dst}", count, chain((kind, text), dst=dst))
          for text, count in options for kind, dst in places),
        ("reported to a group", 1, to_group(chain((OPTIONS, "9e04abcdabcd"), dst="ff02::1"))),
        ("not reported to a group", 0, to_group(chain((OPTIONS, "de04abcdabcd"), dst="ff02::1"))),
        ("a route of type 0", 1, chain((ROUTING, "000100000000" + "20010db8" * 4), dst=ROUTER)),
        ("a route of an unknown type", 1, chain((ROUTING, "fd0100000000"), dst=ROUTER)),
        ("hop-by-hop in second place", 1,
         chain((OPTIONS, PADDING), (HOP_BY_HOP, PADDING), dst=ROUTER)),
        ("an unknown protocol after options", 1,
         ip(ROUTER, nh=OPTIONS) / bytes.fromhex("fd00" + PADDING)),
        ("a fragment of impossible length", 1, piece(DATA[128:137], id=7)),
        ("a fragment beyond the largest packet", 1, piece(DATA[:16], 8191, 0, id=8)),
        ("a first fragment without the protocol's header", 1,
         piece(bytes.fromhex("1100" + PADDING), nh=OPTIONS, id=9)),
    ]


def silences():
    first, last = pieces(echo(40), 72, 77)
    cases = [
        ("version 4", ip(version=4) / udp()),
        ("a short header", bytes(ip())[:39]),
        ("cut short", ip(plen=200) / udp()),
        ("options cut short", ip(ROUTER, nh=OPTIONS) / bytes.fromhex("3a05" + PADDING)),
        ("hop-by-hop cut short", ip(nh=HOP_BY_HOP) / bytes.fromhex("1105" + PADDING)),
        *((f"from {source}", ip(src=source) / udp()) for source in ("::", "::1", "ff02::1")),
        *((f"to {target}", ip(target) / udp()) for target in ("::1", "ff01::1", "ff00::1")),
        *((f"to the group {target}", to_group(ip(target) / echo())) for target in
          ("ff02::5", "ff05::2:2", "ff0e::1", "ff02::1:ff00:9")),
        ("to another MAC", frame_of(ip() / udp(), MACS[NEIGHBOUR])),
        ("unicast in a multicast frame", frame_of(ip() / udp(), "33:33:00:00:00:01")),
        ("a closed port of a group", to_group(ip("ff02::1") / udp())),
        ("an unknown protocol to a group", to_group(ip("ff02::1", nh=EXPERIMENT) / DATA[:20])),
        ("an expired error", ip(hlim=1) / ICMPv6DestUnreach() / ip() / udp()),
        ("an error that is too big", ip() / ICMPv6PacketTooBig() / ip() / udp(1300)),
        ("an error of an unknown type", ip(ROUTER) / ICMPv6Unknown(type=100, msgbody=DATA[:60])),
        ("a query of an unknown type", ip(ROUTER) / ICMPv6Unknown(type=200, msgbody=DATA[:20])),
        ("a bad ICMP checksum", ip(ROUTER) / echo(cksum=1)),
        ("a bad UDP checksum", ip(ROUTER) / udp(chksum=1)),
        ("no UDP checksum", ip(ROUTER) / udp(chksum=0)),
        ("a bad UDP length", ip(ROUTER) / udp(len=99)),
        ("a bad TCP checksum", ip(ROUTER) / TCP(chksum=1)),
        ("overlapping fragments", first, piece(DATA[:16], 2, id=77), last),
        ("a solicitation for another", solicit(NEIGHBOUR, dst=ROUTER)),
        ("a solicitation for the far side", solicit(FAR_SIDE)),
        ("a solicitation for a group", solicit("ff02::1")),
        ("a solicitation from beyond the link", solicit(ROUTER, hlim=254)),
        ("a solicitation with a code", solicit(ROUTER, code=1)),
        ("an option of length 0", solicit(ROUTER, options=bytes.fromhex("0100020000000102"))),
        ("a probe that gives a MAC", solicit(ROUTER, "::")),
        ("a probe to all nodes", solicit(ROUTER, "::", "ff02::1", options=b"")),
        ("a solicitation in a fragment",
         ip(ROUTER, hlim=255) / IPv6ExtHdrFragment(id=78) / ICMPv6ND_NS(tgt=ROUTER)),
        ("an advertisement", ip(ROUTER, hlim=255) / ICMPv6ND_NA(tgt=LEFT)),
        ("a router solicitation", to_group(ip("ff02::2", LEFT_LOCAL, hlim=255) / ICMPv6ND_RS())),
    ]
    return [(name, 0, *packets) for name, *packets in cases]


@pytest.mark.parametrize("cases", [forwarding, errors, redirects, requests, good_extensions,
                                   bad_extensions, silences])
def test_the_same_comes_out(routers, cases):
    compare(routers, cases(), comparable)


def test_wireshark_finds_no_fault(routers, tmp_path):
    ours = routers[0]
    for _, _, *packets in errors() + redirects() + requests():
        ours.exchange(packets)
    wrpcap(str(tmp_path / "sent.pcap"), ours.sent, linktype=1)
    assert tshark.faults(tmp_path / "sent.pcap") == []
