"""Routes in a running lab whose addresses, IDs and timers are changed by hand."""

from harness import wait_for

PARALLEL = """
routing: none
partial: true
nodes: {r1: , r2: {loopback: 2.2.2.2}}
links:
  - {ends: [{node: r1, addr: 10.0.0.1/24}, {node: r2, addr: 10.0.0.2/24}]}
  - {ends: [{node: r1, addr: 10.0.1.1/24}, {node: r2, addr: 10.0.1.2/24}]}
"""


def test_a_renumbered_link_gives_up_its_routes_also_after_a_restart(gtopo):
    gtopo.up(PARALLEL)
    for line in ("route add -net 2.2.2.2/32 -gw 10.0.0.2",
                 "route add -net 2.2.2.2/32 -gw 10.0.1.2 -metric 10",
                 "route add -net 30.0.0.0/8 -gw 2.2.2.2 -recursive -tag 5 -preference 9",
                 "route add -net 40.0.0.0/8 -blackhole",
                 "ifconfig mod eth0 -addr 10.7.0.1/24"):
        gtopo("exec", "r1", *line.split())
    assert gtopo.json("exec", "r1", "ping", "2.2.2.2", "-count", "1")["received"] == 1
    routes = gtopo.json("exec", "r1", "route", "show", "all")

    gtopo("stop", "r1")
    gtopo("start", "r1")
    wait_for(lambda: gtopo.json("exec", "r1", "route", "show", "all") == routes, "the same routes")


def test_why_and_verify_name_a_blackhole(gtopo):
    gtopo.up("routing: static\nlinks: [[r1, r2], [r2, r3]]")
    gtopo("exec", "r2", "route", "del", "-net", "10.255.0.3/32")
    gtopo("exec", "r2", "route", "add", "-net", "10.255.0.3/32", "-blackhole")
    answer = gtopo.json("why", "r1", "r3", check=False)
    assert (answer["node"], answer["cause"]) == ("r2", "ip_blackhole")
    assert "black hole at r2" in gtopo("verify", check=False).stdout


def test_why_names_a_duplicate_system_id(gtopo):
    gtopo.up("links: [[r1, r2], [r2, r3], [r3, r4]]")
    r1 = gtopo.node("r1")
    gtopo("exec", "r4", "isis", "enable", "-system-id", r1.json("isis show")["system_id"])
    wait_for(lambda: r1.json("isis show").get("duplicate_system_id"), "the clash to be noticed")
    assert "is a duplicate" in gtopo("why", "r1", "r4", check=False).stdout


def test_the_course_form_that_says_yes_and_a_hello_interval_that_is_kept(gtopo):
    gtopo.up("links: [[r1, r2]]")
    lines = ("config node r1 no protocol isis", "config node r1 yes protocol isis",
             "config node r1 yes protocol isis interface all", "r1 isis interface eth0 -hello 5s")
    gtopo("shell", input="\n".join(lines))
    gtopo("stop", "r1")
    gtopo("start", "r1")
    assert "isis interface eth0 -p2p -hello 5s" in gtopo("exec", "r1", "config", "show").stdout
    wait_for(lambda: gtopo.node("r1").json("isis show")["adjacencies_up"] == 1, "the adjacency")
