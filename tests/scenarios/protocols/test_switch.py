"""One switch and scapy's frames. A later frame shows that an earlier one is not coming."""

import pytest
from scapy.layers.l2 import Dot1Q, Ether

from harness import wait_for
from harness.ether import Station

BROADCAST = "ff:ff:ff:ff:ff:ff"


def frame(source, destination, text, vlan=None, priority=0):
    if isinstance(destination, int):
        destination = f"02:00:00:00:00:{destination:02x}"
    ether = Ether(src=f"02:00:00:00:00:{source:02x}", dst=destination)
    headers = ether if vlan is None else ether / Dot1Q(vlan=vlan, prio=priority)
    headers.lastlayer().type = 0x88B5
    return bytes(headers / text.ljust(50).encode())


@pytest.fixture
def switch(start_node):
    """Two access ports in VLAN 10, one in VLAN 11, and a trunk of both."""
    stations = [Station(number) for number in range(4)]
    modes = ("-access 10", "-access 10", "-access 11", "-trunk 10,11")
    return start_node("sw", *(f"ifconfig add eth{n} {stations[n].wire} {modes[n]}"
                              for n in range(4))), *stations


def learned(node):
    return [(row["vlan"], int(row["mac"][-2:], 16), row["interface"])
            for row in node.json("mac show")["macs"]]


def test_it_floods_within_a_vlan_and_then_learns(switch):
    node, a, b, other, trunk = switch
    a.send(frame(1, 2, "unknown"))
    assert b.receive() == frame(1, 2, "unknown")
    assert trunk.receive() == frame(1, 2, "unknown", vlan=10)

    b.send(frame(2, 1, "known"))
    assert a.receive() == frame(2, 1, "known")
    other.send(frame(1, BROADCAST, "the same MAC in another VLAN"))
    assert trunk.receive() == frame(1, BROADCAST, "the same MAC in another VLAN", vlan=11)
    trunk.send(frame(4, 1, "for 11", vlan=11, priority=5))
    assert other.receive() == frame(4, 1, "for 11")
    assert learned(node) == [(10, 1, "eth0"), (10, 2, "eth1"), (11, 1, "eth2"), (11, 4, "eth3")]

    b.send(frame(1, BROADCAST, "moved", vlan=0, priority=3))
    assert trunk.receive() == frame(1, BROADCAST, "moved", vlan=10, priority=3)
    assert (10, 1, "eth1") in learned(node)
    node.run("ifconfig down eth1")
    assert learned(node) == [(11, 1, "eth2"), (11, 4, "eth3")]


def test_each_refusal_has_its_reason(switch):
    node, a, _, _, trunk = switch
    a.send(frame(1, 2, "a tag on an access port", vlan=11))
    trunk.send(frame(4, 2, "no tag on a trunk"))
    trunk.send(frame(4, 2, "another VLAN", vlan=4095))
    trunk.send(frame(4, 2, "cut short", vlan=10)[:17])
    a.send(frame(1, "01:80:c2:00:00:0e", "LLDP"))
    a.send(frame(5, 1, "for the same port"))
    expected = {"bridge_wrong_vlan": 3, "ether_too_short": 1, "bridge_link_local": 1,
                "bridge_same_port": 1}
    wait_for(lambda: node.json("stats")["drops"] == expected, "the drops")
    assert node.json("stats")["totals"]["sent"] == 0


def test_the_table_is_bounded_and_ages(switch):
    node, a, b, _, _ = switch
    node.run("set mac-limit 3")
    for source in range(1, 6):
        a.send(frame(source, BROADCAST, "hello"))
        b.receive()
    assert [mac for _, mac, _ in learned(node)] == [1, 2, 3]
    b.send(frame(9, 5, "to one that was not learned"))
    assert a.receive() == frame(9, 5, "to one that was not learned")

    node.run("set mac-ageing 10ms")
    wait_for(lambda: not learned(node), "the entries to age")
    node.run("set mac-ageing 300s")
    b.send(frame(9, 5, "there is room again"))
    a.receive()
    assert learned(node) == [(10, 9, "eth1")]
    node.run("mac clear")
    assert learned(node) == []
