"""FRR's lines pasted into a console, and its show commands."""

import re
import subprocess

import pytest

from harness import BUILD, wait_for

CONFIG = """
hostname r{me}
interface lo
 ip address 1.1.1.{me}/32
interface eth0
 ip ospf network point-to-point
 ip ospf cost 7
exit
!
ip route 2{me}.0.0.0/8 null0 tag 4

router rip
 network eth0
 route 3{me}.0.0.0/8
router ospf
 ospf router-id 1.1.1.{me}
 network 10.0.0.0/24 area 0
 redistribute static metric-type 1
router bgp {me}00
 no bgp network import-check
 neighbor 10.0.0.{peer} remote-as {peer}00
 neighbor 10.0.0.{peer} description the other one
 address-family ipv4 unicast
  network 4{me}.0.0.0/8
  neighbor 10.0.0.{peer} route-map IN in
  neighbor 10.0.0.{peer} prefix-list ALL out
 exit-address-family
ip prefix-list ALL permit any
bgp as-path access-list NEAR permit ^[0-9]+$
bgp community-list standard C permit 1:1 no-export
route-map IN permit 10
 match as-path NEAR
 set local-preference 150
 set community 1:1
end
"""


def paste(node, text):
    return subprocess.run([BUILD / "grouter", f"--attach={node.control}"], input=text, text=True,
                          capture_output=True, timeout=60, check=False)


def bare_router(start_node, name, me, wire="wire"):
    return start_node(name, "ifconfig add lo",
                      f"ifconfig add eth0 -ring {wire} -addr 10.0.0.{me}/24")


@pytest.fixture
def r1(start_node):
    routers = [bare_router(start_node, f"r{me}", me) for me in (1, 2)]
    for me, router in enumerate(routers, 1):
        assert paste(router, "conf t\n" + CONFIG.format(me=me, peer=3 - me)).stderr == ""
    wait_for(lambda: {"rip", "ospf", "bgp"} <= {
        route["source"] for route in routers[0].json("route show")["routes"]}, "all protocols")
    return routers[0]


SHOWN = {
    "sh ip ro": ["C>* 10.0.0.0/24 is directly connected, eth0",
                 "S>* 21.0.0.0/8 [1/0] unreachable (blackhole)",
                 "O>* 22.0.0.0/8 [110/27] via 10.0.0.2, eth0",
                 "R>* 32.0.0.0/8 [120/2] via 10.0.0.2, eth0",
                 "B>* 42.0.0.0/8 [20/0] via 10.0.0.2, eth0"],
    "show ip route 32.1.2.3": ['Known via "rip", distance 120, metric 2, best'],
    "show interface eth0": ["Interface eth0 is up, line protocol is up", "inet 10.0.0.1/24"],
    "sh int br": ["eth0 up default 10.0.0.1/24"],
    "show ip rip": ["C(i) 10.0.0.0/24 0.0.0.0 1 self 0", "R(s) 31.0.0.0/8 0.0.0.0 1 self 0",
                    "R(n) 32.0.0.0/8 10.0.0.2 2 10.0.0.2 0 0"],
    "show ip rip status": ["Sending updates every 30 seconds", "10.0.0.2 2 00:00:"],
    "show ip ospf": ["Router ID: 1.1.1.1", "Area ID: 0.0.0.0 (Backbone)"],
    "show ip ospf neighbor": ["1.1.1.2 1 Full/- 00:00:", "10.0.0.2 eth0:10.0.0.1"],
    "show ip ospf interface eth0": ["Network Type POINTOPOINT, Cost: 7"],
    "show ip ospf route": ["N 10.0.0.0/24 [7] area: 0.0.0.0 directly attached to eth0",
                           "R 1.1.1.2 [7] area: 0.0.0.0, ASBR",
                           "N E1 22.0.0.0/8 [27] tag: 4 via 10.0.0.2, eth0"],
    "show ip ospf database": ["Router Link States (Area 0.0.0.0)", "E1 22.0.0.0/8 [0x4]"],
    "show ip ospf database router 1.1.1.2": ["(Link ID) Neighboring Router ID: 1.1.1.1"],
    "show ip bgp": ["*> 41.0.0.0/8 0.0.0.0 0 32768 i", "*> 42.0.0.0/8 10.0.0.2 0 150 0 200 i"],
    "show ip bgp 42.0.0.0/8": ["200 10.0.0.2 from 10.0.0.2 (1.1.1.2)", "Community: 1:1"],
    "sh ip bgp sum": ["local AS number 100", "10.0.0.2 4 200", " 1 1 the other one"],
    "show ip bgp neighbors": ["BGP state = Established"],
    "show ip bgp neighbors 10.0.0.2 advertised-routes": ["*> 41.0.0.0/8"],
    "show route-map IN": ["match as-path NEAR"],
}


def test_show_commands_look_like_frrs(r1):
    for command, parts in SHOWN.items():
        shown = " ".join(r1.run(command).split())
        assert [part for part in parts if part not in shown] == [], r1.run(command)
    assert "O>*" not in r1.run("show ip route rip")
    assert "not in table" in r1.error("show ip route 99.0.0.0/8")


def test_the_running_config_can_be_pasted_into_another_router(r1, start_node):
    shown = r1.run("show running-config")
    assert not re.search(r"^ *! ", shown, re.MULTILINE), "a command has no words in FRR"
    copy = bare_router(start_node, "copy", 1, "other")
    assert paste(copy, "configure terminal\n" + shown.split("\n", 1)[1]).stderr == ""

    def routing(node):
        return [line for line in node.json("config show")["commands"] if "ifconfig" not in line]

    assert routing(copy) == routing(r1)


def test_exit_leaves_one_block_and_a_mistake_leaves_none(start_node):
    node = bare_router(start_node, "r1", 1)
    done = paste(node, "configure terminal\nrouter rip\nnetwrk eth0\nnetwork eth0\ndo echo in\n"
                       "exit\nexit\necho out\nexit\necho gone\n")
    assert done.stdout.split() == ["in", "out"]
    assert done.stderr == "error: 'netwrk eth0' is skipped: did you mean 'network eth0'?\n"
    assert "rip network eth0" in node.json("config show")["commands"]
