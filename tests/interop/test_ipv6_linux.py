"""IPv6 with a Linux host at the other end of a TAP: autoconfiguration, snooping and transports."""

import json
import socket
import threading

import pytest

from harness import need, tshark, wait_for
from harness.peers import Radvd
from harness.wait import DEADLINE

OUR_MAC, OUR_ID = "02:00:00:00:00:01", "ff:fe00:1"
LINUX, HOST = "2001:db8:1::2", "2001:db8:2::2"


def new_linux(netns, **settings):
    """It has taken tap0, which is still down, and checks no address unless told to."""
    linux = netns()
    for name, value in {"disable_ipv6": 0, "accept_dad": 0, **settings}.items():
        linux.sysctl(f"net.ipv6.conf.default.{name}", value)
    linux.take("tap0")
    return linux


def start_on_tap(start_node, *config):
    return start_node("r", f"ifconfig add eth0 -tap tap0 -hwaddr {OUR_MAC}", *config)


def linux_addresses(linux):
    return {each["local"]: each for device in json.loads(linux.ip("-json -6 addr show dev tap0"))
            for each in device["addr_info"]}


def our_states(node):
    return {each["address"]: each["state"]
            for each in node.json("ipv6 show eth0")["interfaces"][0]["addresses"]}


def answers(node, address):
    return "error" not in node.ask(f"ping -1 {address} -timeout 200ms")


def test_linux_configures_itself_from_our_advertisements(netns, start_node, tmp_path):
    router = start_on_tap(start_node, "set dad-probes 0", "ifconfig addr add eth0 2001:db8:1::1/64",
                          "ifconfig add lo", "ifconfig addr add lo 2001:db8:9::1",
                          "ipv6 advertise eth0 -mtu 1400 -valid 3000s -preferred 2000s",
                          f"capture start {tmp_path}/sent.pcap")
    linux = new_linux(netns)
    linux.ip("link set tap0 address 02:00:00:00:00:02 up")
    address = wait_for(lambda: linux_addresses(linux).get("2001:db8:1::ff:fe00:2"), "SLAAC")
    assert address["preferred_life_time"] <= 2000 < address["valid_life_time"] <= 3000
    route, = json.loads(linux.ip("-json -6 route show default"))
    assert (route["gateway"], route["metrics"][0]["mtu"]) == (f"fe80::{OUR_ID}", 1400)
    # Even with no check for duplicates, a kernel thread has yet to make the address usable.
    wait_for(lambda: not linux.ip("-6 addr show tentative"), "Linux to use its addresses")
    linux.run("ping", "-c", 1, "-s", 4000, "2001:db8:9::1")

    router.run("no ipv6 advertise eth0")
    wait_for(lambda: not linux.ip("-6 route show default"), "the route to go")
    router.stop()
    assert tshark.faults(tmp_path / "sent.pcap") == []


def test_we_configure_ourselves_from_radvd(netns, start_node):
    host = start_on_tap(start_node, "set forwarding off", "ipv6 enable eth0")
    linux = new_linux(netns)
    linux.sysctl("net.ipv6.conf.all.forwarding", 1)
    linux.ip("link set tap0 up", "addr add 2001:db8:7::1/64 dev tap0",
             "addr add 2001:db8:9::1 dev lo")
    with Radvd(linux, """interface tap0 { AdvSendAdvert on; AdvLinkMTU 1300; AdvCurHopLimit 40;
                         prefix 2001:db8:7::/64 {}; RDNSS 2001:db8:9::1 {}; };""") as radvd:
        wait_for(lambda: answers(host, "2001:db8:9::1"), "a way to the router's far address")
        wait_for(lambda: our_states(host).get(f"2001:db8:7::{OUR_ID}/64") == "preferred", "SLAAC")
        linux.run("ping", "-c", 1, "-s", 3000, f"2001:db8:7::{OUR_ID}")
        shown = host.json("ipv6 show")["interfaces"][0]
        assert (shown["mtu"], shown["hop_limit"]) == (1300, 40)
        assert {(route["prefix"], route["source"]) for route in host.json("route show -6")["routes"]
                } == {("::/0", "ra"), ("2001:db8:7::/64", "ra")}
        assert "2001:db8" not in host.run("config show")

        radvd.daemons[0].terminate()  # and says goodbye with a lifetime of 0
        wait_for(lambda: "::/0" not in host.run("route show -6"), "the route to go")


def test_each_side_finds_that_the_other_has_its_address(netns, start_node):
    node = start_on_tap(start_node, "set dad-probes 0", "ifconfig addr add eth0 2001:db8:1::1/64")
    linux = new_linux(netns, accept_dad=1, router_solicitation_delay=0)
    linux.ip("link set tap0 up", f"addr add {LINUX}/64 dev tap0 nodad")
    wait_for(lambda: answers(node, LINUX), "the link")
    linux.ip("addr add 2001:db8:1::1/64 dev tap0")
    wait_for(lambda: linux_addresses(linux)["2001:db8:1::1"].get("dadfailed"), "Linux to notice")

    node.run("set dad-probes 1")
    node.run(f"ifconfig addr add eth0 {LINUX}/64")
    wait_for(lambda: our_states(node)[f"{LINUX}/64"] == "duplicate", "us to notice")
    assert f"duplicate address {LINUX}" in node.log()


@pytest.mark.parametrize("version", [1, 2])
def test_a_snooping_bridge_learns_our_group_and_can_ask_again(netns, start_node, version):
    need("bridge")
    node = start_on_tap(start_node, "set dad-probes 0")
    linux = new_linux(netns)
    if linux.run("ip", "link", "add", "br0", "type", "bridge", "mcast_snooping", 1,
                 "mcast_mld_version", version, check=False).returncode:
        pytest.skip("this kernel has no bridge that snoops")
    # Times are in hundredths of a second.
    linux.ip("link set br0 type bridge mcast_query_response_interval 10 mcast_query_interval 100 "
             "mcast_startup_query_interval 20 mcast_startup_query_count 100 mcast_querier 1",
             "link set tap0 master br0 up", "link set br0 up", f"addr add {LINUX}/64 dev br0")

    def is_member():
        return "port tap0 grp ff02::1:ff00:77" in linux.run("bridge", "mdb").stdout

    node.run("ifconfig addr add eth0 2001:db8:1::77/64")
    wait_for(is_member, "our report")
    # The unasked reports end after three more at most.
    for _ in range(4):
        linux.run("bridge", "mdb", "del", "dev", "br0", "port", "tap0", "grp", "ff02::1:ff00:77")
        wait_for(is_member, "our answer to a query")
    linux.run("ping", "-c", 1, "2001:db8:1::77")


@pytest.fixture
def network(netns, start_node, tmp_path):
    """linux --- r --- h, where r's second link has an MTU of 1280."""
    router = start_on_tap(start_node, "set dad-probes 0", "ifconfig addr add eth0 2001:db8:1::1/64",
                          f"ifconfig add eth1 -ring {tmp_path}/wire -mtu 1280",
                          "ifconfig addr add eth1 2001:db8:2::1/64")
    host = start_node("h", "set dad-probes 0", f"ifconfig add eth0 -ring {tmp_path}/wire",
                      f"ifconfig addr add eth0 {HOST}/64", "route add -gw 2001:db8:2::1")
    linux = new_linux(netns)
    linux.ip("link set tap0 up", f"addr add {LINUX}/64 dev tap0", "addr add fe80::2/64 dev tap0",
             "route add default via 2001:db8:1::1")
    wait_for(lambda: answers(host, LINUX), "a path")
    return linux, router, host


def linux_socket(linux, kind):
    with linux.entered():
        opened = socket.socket(socket.AF_INET6, kind)
    opened.settimeout(DEADLINE)
    return opened


def test_tcp_from_linux_finds_the_path_mtu(network):
    linux, router, host = network
    host.run("sink add 9000 -tcp")
    with linux_socket(linux, socket.SOCK_STREAM) as client:
        client.connect((HOST, 9000))
        client.sendall(bytes(1_000_000))
    wait_for(lambda: host.json("sink show")["sinks"][0]["bytes"] == 1_000_000, "all bytes")
    assert router.json("stats")["drops"]["ip_too_big"] > 0
    assert "mtu 1280" in linux.ip(f"route get {HOST}")
    assert "tcp_bad_checksum" not in host.json("stats")["drops"]


@pytest.mark.parametrize("sender, target", [("h", LINUX), ("r", "fe80::2%eth0")])
def test_tcpgen_reaches_linux(network, sender, target):
    linux, router, host = network
    router.run("ifconfig mod eth0 -mtu 1300")
    router.run("ifconfig mod eth1 -mtu 1500")
    received = []

    def serve():
        with server.accept()[0] as connection:
            while data := connection.recv(65536):
                received.append(len(data))

    with linux_socket(linux, socket.SOCK_STREAM) as server:
        server.bind(("::", 9000))
        server.listen()
        reader = threading.Thread(target=serve)
        reader.start()
        {"h": host, "r": router}[sender].run(f"tcpgen {target} -port 9000 -bytes 200000")
        reader.join()
    assert sum(received) == 200_000
    assert ("has MTU 1300" in host.run("ipv6 show")) == (sender == "h")


def test_linux_calls_a_link_local_address(network):
    linux, router, _ = network
    router.run("sink add 9000 -tcp")
    with linux.entered():
        address = (f"fe80::{OUR_ID}", 9000, 0, socket.if_nametoindex("tap0"))
    with linux_socket(linux, socket.SOCK_STREAM) as client:
        client.connect(address)
        client.sendall(bytes(100_000))
    wait_for(lambda: router.json("sink show")["sinks"][0]["bytes"] == 100_000, "all bytes")


def test_udp_and_test_traffic_cross_in_both_directions(network):
    linux, router, host = network
    with linux_socket(linux, socket.SOCK_DGRAM) as peer, host.connect() as chat:
        peer.bind(("::", 9000))
        for size in (62, 80, 1294, 3000):
            router.run(f"pktgen {LINUX} -size {size} -count 1")
            assert len(peer.recv(9000)) == size - 62

        chat.send("gnc -u -l 7")
        assert "On UDP port 7" in chat.line()
        peer.sendto(b"hello\n", (HOST, 7))
        assert chat.line().endswith(": hello")
        chat.send("back")
        assert peer.recv(100) == b"back\n"

    host.run("sink add 9000")
    router.run(f"pktgen {HOST} -count 500 -flows 3")
    wait_for(lambda: host.json("sink show")["sinks"][0]["packets"] == 500, "all packets")
    assert [hop["address"] for hop in host.json(f"traceroute {LINUX}")["hops"]] == [
        "2001:db8:2::1", LINUX]
