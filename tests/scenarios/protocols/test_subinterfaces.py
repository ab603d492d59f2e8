"""802.1Q subinterfaces and native VLANs, judged by scapy and tshark."""

import pytest
import yaml
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import ARP, Dot1Q, Ether

from harness import tshark, wait_for
from harness.ether import Station
from harness.wires import drops

ROUTER, HOST = "02:00:00:00:00:fe", "02:00:00:00:00:01"


def tagged(vlan):
    ether = Ether(src=HOST, dst=ROUTER)
    return ether if vlan is None else ether / Dot1Q(vlan=vlan)


def next_with(station, layer):
    while layer not in (frame := Ether(station.receive())) or (
            layer is ARP and frame[ARP].psrc == frame[ARP].pdst):
        pass
    return frame


@pytest.fixture
def stick(start_node):
    trunk = Station(1)
    return trunk, start_node(
        "r", f"ifconfig add eth0 {trunk.wire} -hwaddr {ROUTER} -addr 10.0.1.1/24",
        "ifconfig add eth0.10 -addr 10.0.10.1/24", "ifconfig add eth0.4094 -addr 10.0.40.1/24",
        f"arp add -ip 10.0.1.2 -mac {HOST} -dev eth0")


def test_a_router_on_a_trunk_retags_what_it_forwards(stick, tmp_path):
    trunk, router = stick
    router.run(f"capture start {tmp_path}/trunk.pcap -dev eth0")
    full = IP(src="10.0.10.2", dst="10.0.40.2", flags="DF") / ICMP() / (b"x" * 1472)
    trunk.send(tagged(10) / full)
    question = next_with(trunk, ARP)
    assert (question[Dot1Q].vlan, question[ARP].psrc, question.src) == (4094, "10.0.40.1", ROUTER)
    trunk.send(tagged(4094) / ARP(op=2, hwsrc=HOST, psrc="10.0.40.2", pdst="10.0.40.1"))
    frame = next_with(trunk, ICMP)
    assert (frame[Dot1Q].vlan, frame[IP].ttl, len(frame)) == (4094, 63, 1518)

    trunk.send(tagged(11) / IP(src="10.0.10.2", dst="10.0.1.2") / ICMP(id=1))
    trunk.send(tagged(10) / IP(src="10.0.10.2", dst="10.0.1.2") / ICMP(id=2))
    frame = next_with(trunk, ICMP)
    assert Dot1Q not in frame and frame[ICMP].id == 2
    assert drops(router, "ether_unknown_type") == 1

    router.run("capture stop")
    assert tshark.faults(tmp_path / "trunk.pcap") == []
    assert tshark.fields(tmp_path / "trunk.pcap", "vlan.id", filter="icmp") == [
        ["10"], ["4094"], ["11"], ["10"], [""]]


def test_a_subinterface_follows_its_parent(stick):
    _, router = stick

    def shown():
        return router.json("ifconfig show eth0.10")["interfaces"][0]

    router.run("ifconfig mod eth0 -mtu 1400 -hwaddr 02:00:00:00:00:fd")
    assert (shown()["mtu"], shown()["mac"], shown()["carrier"]) == (1400, "02:00:00:00:00:fd", True)
    router.run("ifconfig down eth0")
    assert not shown()["carrier"] and "10.0.10.0" not in router.run("route table")
    router.run("ifconfig up eth0")
    wait_for(lambda: shown()["carrier"])
    for command, words in {"add eth0.0": "named after its VLAN", "add eth0.010": "as eth0.10",
                           "add eth7.10": "eth7, which does not exist",
                           "add eth0.10.5": "no wire of its own", "mod eth0.10 -loss 1%": "there",
                           "mod eth0.10 -mtu 1500": "at most that of eth0",
                           "mod eth0 -addr 0.0.0.0 -access 1": "delete eth0.10 first"}.items():
        assert words in router.error(f"ifconfig {command}")
    router.run("ifconfig del eth0")
    assert router.json("ifconfig show")["interfaces"] == []


def test_the_native_vlan_of_a_trunk_has_no_tag(start_node):
    access, trunk = Station(1), Station(2)
    start_node("sw", f"ifconfig add eth0 {access.wire} -access 5",
               f"ifconfig add eth1 {trunk.wire} -trunk 10 -native 5")
    plain = bytes(tagged(None) / IP() / (b"x" * 30))
    access.send(plain)
    assert trunk.receive() == plain
    for vlan in (None, 5):
        frame = Ether(src=ROUTER, dst=HOST)
        trunk.send((frame if vlan is None else frame / Dot1Q(vlan=vlan)) / IP() / (b"x" * 30))
        assert access.receive() == bytes(frame / IP() / (b"x" * 30))


TWO_ON_A_TRUNK = """
routing: %s
nodes: {sw: switch, a: host, b: host, far: host, r1: router, r2: router}
links:
  - {ends: [{node: r1, addr: {10: 10.7.0.9/24}}, sw], trunk: [10, 20], native: 30}
  - {ends: [r2, sw], trunk: [20]}
  - {ends: [a, sw], vlan: 10}
  - {ends: [b, sw], vlan: 30}
  - [r2, far]
checks: [path: [a, r1, b], path: [a, r1, r2, far]]
"""


@pytest.mark.parametrize("routing", ["isis", "rip", "ospf", "static"])
def test_routing_runs_on_subinterfaces(gtopo, routing):
    gtopo.up(TWO_ON_A_TRUNK % routing)
    gtopo("check")
    gtopo("verify")
    hops = {hop["node"]: hop for hop in gtopo.json("why", "a", "far")["there"]}
    assert (hops["r1"]["in"], hops["r1"]["out"], hops["r2"]["in"]) == (
        "eth0.10", "eth0.20", "eth0.20")


def test_status_lists_subinterfaces_with_their_live_addresses(gtopo):
    gtopo.up(TWO_ON_A_TRUNK % "static", "--virtual")
    gtopo("exec", "r2", "ifconfig mod eth0.20 -addr 10.99.0.1/24")
    rows = [line.split() for line in gtopo("status").stdout.splitlines()]
    assert "r1 eth0.10 10.7.0.9 sw eth0 10.7.0.0/24 up".split() in [row[:7] for row in rows]
    assert "r2 eth0.20 10.99.0.1 sw eth1 10.99.0.0/24 up".split() in [row[:7] for row in rows]


def test_subinterfaces_survive_changes_a_restart_and_saving(gtopo, tmp_path):
    gtopo.up(TWO_ON_A_TRUNK % "isis")
    gtopo("link", "r1", "sw", "set", "metric=7", "mtu=2000")
    gtopo("exec", "r1", "ifconfig add eth0.99 -addr 10.99.0.1/24")
    before = gtopo.node("r1").json("config show")
    assert "ifconfig add eth0.20 -addr 10.1.1.1/24 -metric 7" in before["commands"]
    gtopo("stop", "r1")
    gtopo("start", "r1")
    assert gtopo.node("r1").json("config show") == before

    gtopo("exec", "r1", "ifconfig del eth0.10")
    assert gtopo.json("why", "a", "far", check=False)["cause"] == "no_arp"
    gtopo("save", tmp_path / "saved.yaml")
    trunk = yaml.safe_load((tmp_path / "saved.yaml").read_text())["links"][0]
    assert trunk["native"] == 30 and trunk["ends"][0]["addr"][10] == "10.7.0.9/24"
