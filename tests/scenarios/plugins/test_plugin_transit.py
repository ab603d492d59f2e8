"""Plug-ins that see packets in transit, and read and write routes. scapy judges the checksums."""

import json
import subprocess

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, defragment, fragment
from scapy.layers.l2 import Ether

from harness import ROOT, need, wait_for
from harness.ether import Station
from harness.plugins import SOURCES, compile_plugin
from harness.wires import SMALL_SOCKETS, drops

MAC = "02:aa:00:00:00:01"
INSIDE, OUTSIDE, REMOTE = "10.0.1.2", "10.0.2.1", "10.0.2.2"


@pytest.fixture
def router(start_node):
    """The node, a station inside on eth0, and one outside on eth1."""
    stations = [Station(1), Station(2)]
    return start_node("r", *(
        line for n, station in enumerate(stations) for line in (
            f"ifconfig add eth{n} {station.wire} -addr 10.0.{n + 1}.1/24 -hwaddr {MAC[:-1]}{n}",
            f"arp add -ip 10.0.{n + 1}.2 -mac {station.mac.hex(':')}"))), *stations


@pytest.fixture
def meddler(router, tmp_path):
    library = compile_plugin(tmp_path, "meddler", (SOURCES / "meddler.c").read_text())
    router[0].run(f"plugin load {library}")
    return router


def send(station, packet):
    station.send(Ether(src=station.mac, dst=f"{MAC[:-1]}{station.mac[-1] - 1}") / packet)


def receive(station):
    return Ether(station.receive(0x0800))[IP]


def test_toynat_translates_and_filters(router):
    node, inside, outside = router
    for line in ("plugin load toynat", "toynat outside eth1", "toynat deny 23"):
        node.run(line)
    send(inside, IP(src=INSIDE, dst=REMOTE) / TCP(dport=23))
    send(outside, IP(src=REMOTE, dst=INSIDE) / UDP())

    def request(kind, port):
        return (ICMP(id=port) if kind is ICMP else kind(sport=port, dport=80)) / b"odd"

    def answer(kind, port):
        return (ICMP(type=0, id=port) if kind is ICMP else kind(sport=80, dport=port)) / b"even"

    for port, kind in enumerate((UDP, TCP, ICMP), 20000):
        send(inside, IP(src=INSIDE, dst=REMOTE) / request(kind, 5))
        assert bytes(receive(outside)) == bytes(
            IP(src=OUTSIDE, dst=REMOTE, ttl=63) / request(kind, port))
        send(outside, IP(src=REMOTE, dst=OUTSIDE) / answer(kind, port))
        assert bytes(receive(inside)) == bytes(IP(src=REMOTE, dst=INSIDE, ttl=63) / answer(kind, 5))
    assert drops(node, "plugin_dropped") == 2

    node.run("plugin unload toynat")
    send(inside, IP(src=INSIDE, dst=REMOTE) / TCP(dport=23))
    assert receive(outside).src == INSIDE


def test_changed_bytes_get_right_checksums_also_in_fragments(meddler):
    node, inside, outside = meddler

    def changed(data, **udp):
        return bytes(IP(src=INSIDE, dst=REMOTE, ttl=8, tos=40) / UDP(dport=77, **udp) / data)

    send(inside, IP(src=INSIDE, dst=REMOTE) / UDP(dport=13))
    for udp in ({}, {"chksum": 0}):
        send(inside, IP(src=INSIDE, dst=REMOTE) / UDP(dport=7, **udp) / b"Hello")
        assert bytes(receive(outside)) == changed(b"Jello", **udp)
    for piece in fragment(IP(src=INSIDE, dst=REMOTE) / UDP(dport=7) / (b"H" * 100), 64):
        send(inside, piece)
    [whole] = defragment([receive(outside), receive(outside)])
    assert bytes(whole)[20:] == changed(b"J" + b"H" * 99)[20:]
    assert drops(node, "plugin_dropped") == 1


def test_a_plugin_chooses_source_and_ttl(meddler):
    node, _, outside = meddler
    node.run(f"meddler send 192.0.2.7 {REMOTE}")
    for payload in (UDP(sport=1, dport=2) / b"x", b"y"):
        seen = receive(outside)
        assert bytes(seen) == bytes(IP(src="192.0.2.7", dst=REMOTE, ttl=3, flags="DF", id=seen.id,
                                       proto=253 if payload == b"y" else 17) / payload)


def test_a_plugin_reads_routes_and_adds_equal_next_hops(meddler):
    def rows(command):
        return [" ".join(map(str, row.values())) for row in node.json(command)["rows"]]

    node = meddler[0]
    assert "gr_route_add makes one" in node.error(f"meddler also 9.0.0.0/8 {INSIDE} eth0")
    assert "no route leads to 9.1.1.1" in node.error("meddler lookup 9.1.1.1")
    node.run(f"meddler route 9.0.0.0/8 {INSIDE} eth0")
    for _ in range(2):
        node.run(f"meddler also 9.0.0.0/8 {REMOTE} eth1")
    both = [f"9.0.0.0 8 plugin {INSIDE} eth0", f"9.0.0.0 8 plugin {REMOTE} eth1"]
    connected = [f"10.0.{n + 1}.0 24 connected 0.0.0.0 eth{n}" for n in (0, 1)]
    assert rows("meddler lookup 9.1.1.1") == both
    assert rows("meddler list") == both + connected
    assert {node.json(f"explain 9.1.1.{n}")["nexthop"]["interface"] for n in range(20)} == {
        "eth0", "eth1"}

    node.run("ifconfig del eth0")
    assert rows("meddler purge") == [both[1], connected[1]]
    assert rows("meddler list") == connected[1:]


def test_why_does_not_guess_and_a_flood_leaves_the_books_right(gtopo):
    gtopo.up(ROOT / "topologies/examples/home.yaml")
    home = gtopo.node("home")
    for line in ("no nat outside eth2", "plugin load toynat", "toynat outside eth2"):
        home.run(line)
    gtopo("ping", "pc", "server", "-count", "1")
    report = gtopo.json("why", "pc", "server", check=False)
    assert report["cause"] == "unknown" and "plug-in toynat" in report["detail"]

    with gtopo.node("pc").connect() as flood:
        flood.send("pktgen 198.51.100.2 -rate 50kpps -time 60s")
        for _ in range(5):
            before = home.json("stats")["totals"]["sent"]
            wait_for(lambda: home.json("stats")["totals"]["sent"] > before + 100, "traffic")
            home.run("plugin reload toynat")
    totals = home.json("stats")["totals"]
    assert totals["received"] + totals["originated"] == sum(
        totals[key] for key in ("sent", "delivered", "dropped", "queued"))


@pytest.mark.usefixtures("netns")
def test_linux_sends_large_packets_through_toynat(gtopo):
    need("iperf3")
    gtopo.up("nodes: {a: linux, r: {config: [plugin load toynat, toynat outside eth1]}, b: linux}\n"
             "links: [[a, r], [r, b]]")
    with subprocess.Popen(gtopo.command("run", "b", "--", "iperf3", "-s", "-1", "--forceflush"),
                          env=gtopo.env, stdout=subprocess.PIPE, text=True) as server:
        server.stdout.readline()
        report = gtopo("run", "a", "--", "iperf3", "-c", "10.1.2.2", "-n", "10M", "-J",
                       *SMALL_SOCKETS).stdout
        assert "Accepted connection from 10.1.2.1, port 20000" in server.stdout.read()
    assert json.loads(report)["end"]["sum_received"]["bytes"] > 1_000_000
