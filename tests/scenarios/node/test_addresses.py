"""Interfaces with several addresses, and what `set verbose` and `set ipip` change."""

import pytest

from harness import wait_for


def wire(*addresses):
    first, *others = addresses
    return [f"ifconfig add eth0 -ring wire -addr {first}",
            *(f"ifconfig addr add eth0 {address}" for address in others)]


def start_pair(start_node, a_lines, b_lines):
    nodes = start_node("a", *a_lines), start_node("b", *b_lines)
    wait_for(lambda: all(eth0(node)["carrier"] for node in nodes), "carrier")
    return nodes


def eth0(node):
    return node.json("ifconfig show eth0")["interfaces"][0]


def prefixes(node, source):
    return {route["prefix"] for route in node.json(f"route show {source}")["routes"]}


def test_addresses_are_listed_saved_and_deleted(start_node):
    a = start_node("a", *wire("10.0.5.1/24", "10.0.9.1/24", "10.0.1.1/24", "10.0.5.2/24"))
    expected = ["10.0.5.1/24", "10.0.1.1/24", "10.0.5.2/24", "10.0.9.1/24"]
    assert (eth0(a)["address"], eth0(a)["addresses"]) == (expected[0], expected)
    assert "10.0.9.1/24" in a.run("ifconfig show")

    saved = a.run("config show").splitlines()
    a.stop()
    a = start_node("again", *saved)
    assert eth0(a)["addresses"] == expected

    a.run("ifconfig addr del eth0 10.0.5.1/24")
    assert eth0(a)["address"] == "10.0.1.1/24"
    a.run("ifconfig mod eth0 -addr 10.0.9.1")
    assert eth0(a)["addresses"] == ["10.0.9.1/24", "10.0.5.2/24"]
    a.run("ifconfig mod eth0 -addr 0.0.0.0")
    assert (eth0(a)["address"], eth0(a)["addresses"]) == (None, [])


def test_bad_addresses_are_refused_and_change_nothing(start_node):
    a = start_node("a", *wire("10.0.0.1/24", "10.0.1.1/24"), "ifconfig add lo",
                   "ifconfig add port -ring other -access 1")
    before = a.run("config show")
    for command, cause in [("add eth0 ff02::1/64", "multicast"),
                           ("add eth0 10.0.1.1/25", "already"),
                           ("add lo 10.0.1.1/32", "eth0 has the address"),
                           ("add lo 10.0.1.129/25", "overlaps 10.0.1.1/24 on eth0"),
                           ("add eth0 10.0.2.255/24", "broadcast"),
                           ("add eth0 0.0.0.0", "reserved"),
                           ("add port 10.0.3.1/24", "switch port"),
                           ("del eth0 10.0.1.2/24", "does not have"),
                           ("del eth0 10.0.1.1/25", "has 10.0.1.1/24")]:
        assert cause in a.error(f"ifconfig addr {command}")
    assert a.run("config show") == before


def test_the_source_is_the_address_in_the_next_hops_subnet(start_node):
    """Neither has a route to the other's primary address, so a wrong source gets no answer."""
    a, b = start_pair(start_node, wire("10.1.0.1/24", "10.0.0.1/24"),
                      [*wire("10.2.0.2/24", "10.0.0.2/24"), "ifconfig add lo -addr 9.9.9.9"])
    a.run("route add -net 9.9.9.9/32 -gw 10.0.0.2")
    assert a.json("ping 9.9.9.9 -count 1")["received"] == 1
    assert [entry["address"] for entry in b.json("arp show")["entries"]] == ["10.0.0.1"]
    assert b.json("ping 10.0.0.1 -count 1")["received"] == 1

    assert prefixes(a, "connected") == {"10.1.0.0/24", "10.0.0.0/24"}
    a.run("ifconfig addr del eth0 10.0.0.1/24")
    assert prefixes(a, "connected") == {"10.1.0.0/24"}


@pytest.mark.parametrize("protocol", ["rip", "isis"])
def test_routing_finds_a_neighbour_in_any_subnet_and_advertises_all(start_node, protocol):
    routing = [f"{protocol} enable", f"{protocol} interface all"]
    a, b = start_pair(start_node,
                      [*wire("10.1.0.1/24", "10.0.0.1/24"), "ifconfig add lo -addr 1.1.1.1",
                       "ifconfig addr add lo 1.1.1.2/32", *routing],
                      [*wire("10.2.0.2/24", "10.0.0.2/24"), *routing])
    learned = {"10.1.0.0/24", "1.1.1.1/32", "1.1.1.2/32"}
    wait_for(lambda: prefixes(b, protocol) == learned, "every subnet")
    assert b.json("ping 1.1.1.2 -count 1")["received"] == 1

    a.run("ifconfig addr add eth0 10.3.0.1/24")
    wait_for(lambda: prefixes(b, protocol) == learned | {"10.3.0.0/24"}, "the added subnet")
    a.run("ifconfig addr del eth0 10.3.0.1/24")
    wait_for(lambda: prefixes(b, protocol) == learned, "its withdrawal")


def test_verbose_6_narrates_arp_and_icmp(start_node):
    a, b = start_pair(start_node, wire("10.0.0.1/24"), wire("10.0.0.2/24"))
    a.run("set verbose 6")
    a.run("ping 10.0.0.2 -count 1")
    steps = ["ARP request who has 10.0.0.2", "ARP reply 10.0.0.2", "ARP table: 10.0.0.2 is at",
             "ICMP echo request", "ICMP echo reply"]
    wait_for(lambda: all(step in a.log() for step in steps), "each step in the log")
    assert "ICMP" not in b.log()

    a.run("set verbose 0")
    a.run("ping 10.0.0.2 -count 1")
    a.stop()
    assert a.log().count("ICMP echo request") == 1


def test_a_waypoint_can_refuse_to_unwrap(start_node):
    a, b = start_pair(start_node, wire("10.0.0.1/24"), [*wire("10.0.0.2/24"), "set ipip off"])
    assert "protocol unreachable" in a.ask("ping 10.0.0.2 -via 10.0.0.2 -count 1")
    assert "set ipip off" in b.run("config show")
    b.run("set ipip on")
    assert a.json("ping 10.0.0.2 -via 10.0.0.2 -count 1")["received"] == 1


def test_ipv6_settles_and_its_routes_have_a_monitor_of_their_own(start_node, tmp_path):
    node, _ = (start_node(name, f"ifconfig add eth0 -ring {tmp_path}/wire") for name in "ab")
    wait_for(lambda: node.json("ifconfig show")["interfaces"][0]["carrier"], "carrier")
    node.run("set dad-probes 10")
    with node.connect() as four, node.connect() as six:
        for client, command in ((four, "monitor route"), (six, "monitor route -6")):
            client.send(command)
            assert "waiting for events" in client.line()
        node.run("ifconfig addr add eth0 2001:0DB8:0::1/64")
        node.run("ifconfig addr add eth0 10.0.0.1/24")
        assert " 10.0.0.0/24 " in four.line()
        assert " 2001:db8::/64 " in six.line()
    assert "duplicate address detection on eth0" in node.ask("settled -json")
    assert "duplicate address detection" in node.error("ping 2001:db8::2 -src 2001:db8::1")
    node.run("set dad-probes 0")
    wait_for(lambda: '"settled":true' in node.ask("settled -json").replace(" ", ""), "the address")
