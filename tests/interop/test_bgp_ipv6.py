"""BGP over IPv6 with FRR, by address and by interface. Both families travel on each session."""

import pytest

from harness import need, wait_for
from harness.peers import Frr

pytestmark = pytest.mark.slow

FRR = """
router bgp 2
 bgp router-id 2.2.2.2
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor {peer} {kind} remote-as 1
 neighbor {peer} capability extended-nexthop
 neighbor {peer} timers connect 1
 address-family ipv4 unicast
  network 2.2.2.2/32
 address-family ipv6 unicast
  network 2001:db8:2::/48
  neighbor {peer} activate
"""


@pytest.mark.parametrize("unnumbered", [False, True], ids=["by address", "by interface"])
def test_routes_of_both_families_have_ipv6_next_hops(start_node, netns, unnumbered):
    need("ping")
    linux = netns()
    peer = "eth0" if unnumbered else "2001:db8::2"
    node = start_node("ours", "set dad-probes 0", "ifconfig add lo -addr 1.1.1.1",
                      "ifconfig addr add lo 2001:db8:1::1/48", "ifconfig add eth0 -tap tap0",
                      "ifconfig addr add eth0 fe80::1/64",
                      *["ifconfig addr add eth0 2001:db8::1/64"] * (not unnumbered))
    linux.take("tap0")
    linux.run("sh", "-c", "cd /proc/sys/net/ipv6/conf; echo 0 | tee lo/disable_ipv6 "
              "tap0/disable_ipv6 tap0/accept_dad; echo 1 > all/forwarding")
    linux.ip("addr add 2.2.2.2/32 dev lo", "addr add 2001:db8:2::2/128 dev lo",
             "link set tap0 addrgenmode none", "addr add fe80::2/64 dev tap0",
             *["addr add 2001:db8::2/64 dev tap0"] * (not unnumbered), "link set tap0 up")
    config = FRR.format(peer="tap0" if unnumbered else "2001:db8::1", kind="interface" * unnumbered)

    def gateways():
        return {route["prefix"]: route["nexthops"][0]["gateway"] for family in ("", " -6")
                for route in node.json("route show" + family)["routes"] if route["source"] == "bgp"}

    with Frr(linux, "bgpd", config):
        for line in ("enable 1", f"neighbor {peer} remote-as 2", "network 1.1.1.1/32",
                     "network 2001:db8:1::/48", f"neighbor {peer} capability extended-nexthop",
                     f"address-family ipv6 neighbor {peer} activate"):
            node.run("bgp " + line)
        wait_for(lambda: gateways() == {"2.2.2.2/32": "fe80::2", "2001:db8:2::/48": "fe80::2"},
                 "FRR's routes")
        wait_for(lambda: "via inet6 fe80::1" in linux.run("ip", "route").stdout
                 and "2001:db8:1::/48" in linux.run("ip", "-6", "route").stdout, "our routes")
        linux.run("ping", "-c", "1", "-I", "2.2.2.2", "1.1.1.1")
        linux.run("ping", "-c", "1", "-I", "2001:db8:2::2", "2001:db8:1::1")
