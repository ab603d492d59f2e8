"""IS-IS against FRR's isisd:  far -- near == FRR, with a TAP wire between near and FRR."""

import json

import pytest

from harness import need, wait_for
from harness.peers import Frr, kernel_routes
from harness.tshark import faults, fields

# The intervals come before the NET, or FRR would keep its first, empty LSP for 30 s.
FRR_CONFIG = """
router isis lab
 lsp-gen-interval 1
 spf-interval 1
 is-type level-2-only
 net 49.0002.0000.0000.0009.00
interface lo
 ip router isis lab
 isis passive
interface tap0
 ip router isis lab
 isis hello-interval 1
 isis psnp-interval 1
 isis csnp-interval 1
 {circuit}
"""


def start_ours(start_node, tmp_path, circuit, mtu):
    def router(name, number, *lines):
        return start_node(name, f"ifconfig add lo -addr 122.0.0.{number}",
                          f"ifconfig add eth0 -ring {tmp_path}/ring -addr 10.0.1.{number}/24",
                          "isis enable", "isis interface all -p2p", *lines)

    far = router("far", 2, "isis default-route on")
    near = router("near", 1, f"ifconfig add eth1 -tap tap0 -addr 10.0.9.1/24 -mtu {mtu}",
                  f"isis interface eth1 {circuit}")
    return near, far


def metrics(node):
    return {route["prefix"]: route["metric"] for route in node.json("route show isis")["routes"]}


def our_database(node):
    return {(lsp["sequence"], lsp["checksum"])
            for lsp in node.json("isis show database")["lsps"] if lsp["lifetime"]}


def frr_database(frr):
    """Its lines read: name, a star if its own, length, sequence, checksum, lifetime, flags."""
    rows = [line.replace("*", "").split() for line in frr.vtysh("show isis database").splitlines()]
    return {(int(row[2], 16), row[3]) for row in rows
            if len(row) == 6 and row[2].startswith("0x") and row[4].isdigit()}


@pytest.mark.parametrize("ours, theirs, dis, mtu", [
    ("-p2p", "isis network point-to-point", None, 1500),
    pytest.param("-lan -priority 100", "isis priority 50", "1220.0000.0001", 1500,
                 marks=pytest.mark.slow),
    pytest.param("-lan -priority 50", "isis priority 100", "0000.0000.0009", 9000,
                 marks=pytest.mark.slow),
], ids=["p2p", "we are DIS", "FRR is DIS"])
def test_routes_and_pings_cross_both_ways(start_node, netns, tmp_path, ours, theirs, dis, mtu):
    need("ping", "tshark", "dumpcap")
    namespace = netns()
    near, far = start_ours(start_node, tmp_path, ours, mtu)
    namespace.take("tap0")
    namespace.ip("addr add 122.0.0.9/32 dev lo", "addr add 10.0.9.9/24 dev tap0",
                 f"link set tap0 mtu {mtu} up")
    sniffer = namespace.popen("dumpcap", "-q", "-i", "tap0", "-w", tmp_path / "isis.pcap")
    wait_for((tmp_path / "isis.pcap").exists, "dumpcap to start")

    with Frr(namespace, "isisd", FRR_CONFIG.format(circuit=theirs)) as frr:
        # FRR gives its loopback a metric of 10. near floods first, and may run its SPF after far.
        wait_for(lambda: metrics(far).get("122.0.0.9/32") == 30, "FRR's loopback")
        wait_for(lambda: {"122.0.0.2/32", "122.0.0.9/32"} <= metrics(near).keys(), "near's routes")
        wait_for(lambda: {"122.0.0.2/32", "0.0.0.0/0"} <= kernel_routes(namespace).keys(),
                 "our routes in FRR's kernel")
        wait_for(lambda: our_database(far) == frr_database(frr), "the databases to agree")
        assert ["122.0.0.2/32", "20", "tap0", "10.0.9.1"] in [
            line.split()[:4] for line in frr.vtysh("show isis route").splitlines()]
        lan_id = near.json("isis show interfaces")["interfaces"][-1]["lan_id"]
        assert (lan_id and lan_id.rpartition(".")[0]) == dis
        assert "near.00-00" in frr.vtysh("show isis database")
        assert far.json("ping 122.0.0.9 -count 1 -src 122.0.0.2")["received"] == 1
        namespace.run("ping", "-c", "1", "-I", "122.0.0.9", "122.0.0.2")

        near.run("isis overload on")
        wait_for(lambda: "122.0.0.2/32" not in kernel_routes(namespace), "FRR to avoid us")
        assert "122.0.0.1/32" in kernel_routes(namespace)

    # FRR's circuit is a LAN until the last line of its configuration.
    assert near.json("isis show counters")["refused"].keys() <= {"no_adjacency", "circuit_type"}
    sniffer.terminate()
    sniffer.wait()
    assert not faults(tmp_path / "isis.pcap")
    checksums = fields(tmp_path / "isis.pcap", "isis.lsp.checksum.status",
                       filter="isis.lsp.remaining_life > 0")
    assert checksums and all(status == ["1"] for status in checksums)


@pytest.mark.slow
@pytest.mark.parametrize("ip4", [True, False], ids=["dual stack", "IPv6 alone"])
def test_ipv6_routes_and_pings_cross_both_ways(start_node, netns, tmp_path, ip4):
    need("ping")
    namespace = netns()

    def router(name, number, *lines):
        return start_node(name, "set dad-probes 0", f"ifconfig add lo -addr 2001:db8::{number}",
                          f"ifconfig add eth0 -ring {tmp_path}/ring", "ipv6 enable eth0", *lines,
                          f"isis enable -system-id 0000.0000.000{number}",
                          "isis interface all -p2p")

    far = router("far", 2, "route add -net 2001:db8:77::/49 -blackhole", "isis redistribute static",
                 "isis default-route ipv6 on")
    near = router("near", 1, "ifconfig add eth1 -tap tap0" + " -addr 10.0.9.1/24" * ip4,
                  "ifconfig addr add eth1 fe80::1/64")
    namespace.take("tap0")
    namespace.run("sh", "-c", "cd /proc/sys/net/ipv6/conf; echo 0 | tee lo/disable_ipv6 "
                  "tap0/disable_ipv6 tap0/accept_dad")
    namespace.ip("addr add 2001:db8::9/128 dev lo", *["addr add 10.0.9.9/24 dev tap0"] * ip4,
                 "link set tap0 up")
    config = FRR_CONFIG.format(circuit="isis network point-to-point").replace(
        " ip router isis lab", " ip router isis lab\n" * ip4 + " ipv6 router isis lab")

    def kernel_gateways():
        routes = json.loads(namespace.run(*"ip -6 -j route show proto isis".split()).stdout)
        return {route["dst"]: route["gateway"] for route in routes}

    def routes(node):
        return {(row["prefix"], row["metric"]) for row in node.json("route show -6")["routes"]}

    with Frr(namespace, "isisd", config):
        wait_for(lambda: ("2001:db8::9/128", 30) in routes(far), "FRR's loopback")
        wait_for(lambda: {("2001:db8::2/128", 10), ("2001:db8::9/128", 20)} <= routes(near),
                 "near's routes")
        wanted = dict.fromkeys(["2001:db8::1", "2001:db8::2", "2001:db8:77::/49", "default"],
                               "fe80::1")
        wait_for(lambda: kernel_gateways() == wanted, "our routes in FRR's kernel")
        assert far.json("ping 2001:db8::9 -count 1")["received"] == 1
        namespace.run("ping", "-c", "1", "-I", "2001:db8::9", "2001:db8::2")
