"""`gtopo why` names the node and the cause, and a real ping agrees with it."""

import pytest

from harness import need, wait_for

pytestmark = pytest.mark.no_tsan

LINE = """
routing: static
nodes: {h1: {kind: host}, h2: {kind: host}, r1: , r2: , r3: }
links:
  - {ends: [{node: h1, addr: 10.1.0.9/24}, {node: r1, addr: 10.1.0.1/24}]}
  - {ends: [{node: r1, addr: 10.12.0.1/24}, {node: r2, addr: 10.12.0.2/24}]}
  - {ends: [{node: r2, addr: 10.23.0.2/24}, {node: r3, addr: 10.23.0.3/24}]}
  - {ends: [{node: r3, addr: 10.3.0.3/24}, {node: h2, addr: 10.3.0.9/24}]}
"""

SWITCHED = """
nodes: {h1: {kind: host}, h2: {kind: host}, s1: {kind: switch}, s2: {kind: switch}}
links:
  - {ends: [h1, s1], vlan: 10}
  - {ends: [s1, s2], trunk: [10, 11]}
  - {ends: [s2, h2], vlan: 10}
"""

DENY = ["class add all -dst ( -net 0.0.0.0/0 )", "filter add deny all"]

# The lab, what is done to it, and the direction, node and cause that follow.
FAULTS = {
    "no_route": (LINE, ["exec r2 route del -net 10.3.0.0/24"], "there r2 no_route"),
    "no_route_back": (LINE, ["exec r2 route del -net 10.1.0.0/24"], "back r2 no_route"),
    "filter": (LINE, [f"exec r2 {line}" for line in DENY], "there r2 filter"),
    "link_down": (LINE, ["link r2 r3 down"], "there r2 link_down"),
    "interface_down": (LINE, ["exec r3 ifconfig down eth0"], "there r3 link_down"),
    "no_arp": (LINE, ["exec r2 route add -net 10.3.0.9/32 -gw 10.23.0.77"], "there r2 no_arp"),
    "loop": (LINE, ["exec r3 route add -net 10.3.0.9/32 -gw 10.23.0.2"], "there r2 loop"),
    "loss": (LINE, ["link r2 r3 set loss=100%"], "there r2 loss"),
    "not_forwarding": (LINE, ["exec r2 set forwarding off"], "there r2 not_forwarding"),
    "martian": (LINE, ["exec r2 ifconfig mod lo -addr 10.1.0.9/32"], "there r2 martian"),
    "misrouted": (LINE, ["exec r2 ifconfig mod lo -addr 10.3.0.9/32"], "there r2 misrouted"),
    "node_down": (LINE, ["stop r2"], "there r2 node_down"),
    "trunk_down": (SWITCHED, ["link s1 s2 down"], "there s1 link_down"),
    "switch_filter": (SWITCHED, [f"exec s2 {line}" for line in DENY], "there s2 filter"),
    "access_vlan": (SWITCHED, ["exec s2 ifconfig mod eth1 -access 11"], "there s2 vlan"),
    "trunk_vlan": (SWITCHED, ["exec s1 ifconfig mod eth1 -trunk 11"], "there s1 vlan"),
}


def stop_of(gtopo, *options):
    report = gtopo.json("why", "h1", "h2", *options, check=False)
    return report["reachable"] or " ".join(report[key] for key in ("direction", "node", "cause"))


def pings(gtopo, *options):
    return gtopo("ping", "h1", "h2", "-count", "1", *options, check=False).returncode == 0


def test_every_hop_there_and_back(gtopo):
    gtopo.up(LINE)
    r2 = gtopo.node("r2")
    for line in ("class add web -dst ( -port 80-80 -prot 6 )", "queue add web taildrop",
                 "filter add allow web"):
        r2.run(line)
    report = gtopo.json("why", "h1", "h2", "--protocol", "tcp", "--port", "80")
    assert [hop["node"] for hop in report["there"]] == ["h1", "r1", "r2", "r3", "h2"]
    assert [hop["node"] for hop in report["back"]] == ["h2", "r3", "r2", "r1", "h1"]
    assert report["there"][2] == {
        "node": "r2", "in": "eth0", "out": "eth1", "gateway": "10.23.0.3",
        "route": "10.3.0.0/24 static", "queue": "web", "filter": "rule 0: allow web"}
    assert (report["back"][2]["queue"], report["back"][2]["filter"]) == ("default", None)
    assert gtopo("why", "h1", "10.23.0.3").stdout.endswith(
        "h1 reaches r3, and the reply comes back.\n")


@pytest.mark.parametrize("fault", FAULTS)
def test_cause(gtopo, fault):
    topology, commands, expected = FAULTS[fault]
    gtopo.up(topology)
    assert pings(gtopo) and stop_of(gtopo) is True
    for command in commands:
        gtopo(*command.split())
    assert stop_of(gtopo) == expected
    assert fault == "misrouted" or not pings(gtopo, "-timeout", "50ms")  # the impostor answers


def test_a_filter_on_one_port(gtopo):
    gtopo.up(LINE)
    gtopo.node("r3").run("class add dns -dst ( -port 53-53 -prot 17 )")
    gtopo.node("r3").run("filter add deny dns")
    assert stop_of(gtopo) is True
    assert stop_of(gtopo, "--protocol", "tcp", "--port", "53") is True
    done = gtopo("why", "h1", "h2", "--port", "53", check=False)
    assert done.returncode == 1 and "stops at r3 (a filter)" in done.stdout
    assert stop_of(gtopo, "--source-port", "53") == "back r3 filter"


def test_mtu(gtopo):
    gtopo.up(LINE)
    gtopo("link", "r2", "r3", "set", "mtu=1000")
    assert stop_of(gtopo, "--size", "1000", "--df") is True
    assert stop_of(gtopo, "--size", "1001", "--df") == "there r2 mtu"
    assert stop_of(gtopo, "--size", "1400") is True and pings(gtopo, "-size", "1372")

    gtopo.node("h1").run("ifconfig mod eth0 -mtu 9000")
    assert stop_of(gtopo, "--size", "2000") == "there r1 mtu"
    assert not pings(gtopo, "-size", "1972", "-timeout", "50ms")


def test_switches_are_hops(gtopo):
    gtopo.up(SWITCHED)
    hops = gtopo.json("why", "h1", "h2")["there"]
    assert [hop["node"] for hop in hops] == ["h1", "s1", "s2", "h2"]
    assert (hops[1]["out"], hops[1]["route"]) == ("eth1", "VLAN 10")


def test_a_withdrawn_route_is_traced_to_the_cut(gtopo):
    gtopo.up(LINE.replace("static", "isis"))
    gtopo("link", "r2", "r3", "down")
    wait_for(lambda: stop_of(gtopo) == "there r1 no_route", "the route to go")
    summary = gtopo.json("why", "h1", "h2", check=False)["summary"]
    assert "at r2, its link to r3, on eth1, is down" in summary


def test_a_loopback_that_was_changed_by_hand(gtopo):
    gtopo.up(LINE)
    gtopo.node("r1").run("ifconfig mod lo -addr 9.9.9.9/32")
    assert gtopo.json("why", "h1", "9.9.9.9")["to"] == "r1"


def test_bad_questions(gtopo):
    gtopo.up(SWITCHED)
    for question, message in [("h1 s1", "no address"), ("h1 hh2", "did you mean 'h2'"),
                              ("h1 9.9.9.9", "no node"), ("h1 h2 --port 70000", "--port"),
                              ("h1 h2 --protocol icmp --port 1", "only udp and tcp")]:
        done = gtopo("why", *question.split(), check=False)
        assert done.returncode == 2 and message in done.stderr


@pytest.mark.slow
def test_a_path_longer_than_the_ttl(gtopo):
    gtopo("up", "-", input=gtopo("generate", "line", "66", "--routing", "static").stdout)
    assert gtopo.json("why", "r1", "r65")["reachable"]
    assert gtopo("ping", "r1", "r65", "-count", "1", check=False).returncode == 0
    report = gtopo.json("why", "r1", "r66", check=False)
    assert (report["node"], report["cause"]) == ("r65", "ttl")
    assert gtopo("ping", "r1", "r66", "-count", "1", check=False).returncode == 1


def test_corruption(gtopo):
    gtopo.up(LINE)
    assert pings(gtopo)
    gtopo("link", "r3", "h2", "set", "corrupt=100%")
    assert not pings(gtopo, "-timeout", "50ms")
    assert stop_of(gtopo) == "there r3 corrupt"
    assert gtopo.json("verify", check=False)["delivered"] == 12
    gtopo("link", "r3", "h2", "set", "corrupt=50%")
    assert stop_of(gtopo) is True


def test_why_leaves_no_trace(gtopo):
    gtopo.up(SWITCHED)
    assert pings(gtopo)  # once it is back, the hosts' gratuitous ARPs have arrived too
    nodes = [gtopo.node(name) for name in ("h1", "s1", "s2", "h2")]
    for node in nodes:
        node.run("arp del")
        node.run("mac clear")

    def state():
        return [[node.json(command) for command in ("stats", "arp show", "mac show")]
                for node in nodes]

    before = state()
    assert stop_of(gtopo, "--size", "5000") is True
    assert state() == before


def test_the_answer_to_arp_is_followed_too(gtopo):
    gtopo.up(SWITCHED)
    gtopo.node("h1").run("arp del")
    gtopo.node("s2").run("ifconfig mod eth0 -loss 100%")
    assert stop_of(gtopo) == "there s2 loss"
    assert "the answer to ARP is lost" in gtopo("why", "h1", "h2", check=False).stdout


def test_a_wrong_static_arp_entry(gtopo):
    gtopo.up(LINE)
    gtopo.node("r1").run("arp add -ip 10.12.0.2 -mac 02:00:00:00:00:99")
    assert stop_of(gtopo) == "there r2 wrong_mac" and not pings(gtopo, "-timeout", "50ms")


def test_later_fragments_have_no_ports(gtopo):
    gtopo.up(LINE)
    for line in ("class add dns -dst ( -port 53 -prot 17 )", "filter add allow dns",
                 "class add far -dst ( -net 10.3.0.0/24 )", "filter add deny far"):
        gtopo.node("r2").run(line)
    assert stop_of(gtopo, "--port", "53") is True
    assert stop_of(gtopo, "--port", "53", "--size", "60000") == "there r2 filter"


def test_a_link_that_was_added_by_hand(gtopo, tmp_path):
    gtopo.up(LINE)
    for number, network in ((1, "10.3.0.9/32"), (3, "10.1.0.9/32")):
        node = gtopo.node(f"r{number}")
        node.run(f"ifconfig add eth5 -ring {tmp_path}/extra -addr 10.13.0.{number}/24")
        node.run(f"route add -net {network} -gw 10.13.0.{4 - number}")
    wait_for(lambda: gtopo.node("r1").json("ifconfig show eth5")["interfaces"][0]["carrier"],
             "carrier")
    assert pings(gtopo)
    assert stop_of(gtopo) == "there r1 unknown"
    assert "Cannot tell whether h1 reaches h2" in gtopo("why", "h1", "h2", check=False).stdout
    report = gtopo.json("verify", check=False)
    assert (report["black_holes"], report["unknown"], report["delivered"]) == (0, 4, 16)
    assert "cannot tell: 16 of 20" in gtopo("verify", check=False).stdout


@pytest.mark.parametrize("routing, node, command, cause", [
    ("isis", "r3", "isis interface eth0 -passive", "passive"),
    ("isis", "r3", "isis interface eth1 disable", "not_enabled"),
    ("isis", "r2", "isis overload on", "overload"),
    ("rip", "r3", "rip interface eth1 disable", "not_enabled"),
])
def test_routing_says_why_a_route_is_missing(gtopo, routing, node, command, cause):
    gtopo.up(LINE.replace("static", routing))
    gtopo.node(node).run(command)
    wait_for(lambda: stop_of(gtopo) == "there r1 no_route", "the route to go")
    report = gtopo.json("why", "h1", "h2", check=False)
    [found] = [each for each in report["routing"] if each["node"] == node]
    assert found["cause"] == cause and f"at {node}, {found['detail']}" in report["summary"]


def test_a_duplicate_system_id_is_named(gtopo):
    gtopo("up", "-", input=gtopo("generate", "line", "4").stdout)
    system_id = gtopo.node("r1").json("isis show")["system_id"]
    gtopo.node("r4").run(f"isis enable -system-id {system_id}")
    wait_for(lambda: f"system ID {system_id} is a duplicate"
             in gtopo("why", "r1", "r4", check=False).stdout, "the duplicate to be named")


def test_a_linux_host_is_asked_for_its_routes(gtopo, netns):
    need("ip")
    gtopo.up(LINE.replace("{kind: host}", "{kind: linux}"))

    def prefixes():
        return [route["prefix"] for route in gtopo.json("exec", "h1", "route", "show")["routes"]]

    assert prefixes() == ["0.0.0.0/0", "10.1.0.0/24"]
    assert stop_of(gtopo) is True and stop_of(gtopo, "--size", "4000") is True
    assert stop_of(gtopo, "--size", "4000", "--df") == "there h1 mtu"
    gtopo("run", "h1", "ip", "route", "del", "default")
    assert prefixes() == ["10.1.0.0/24"]
    assert stop_of(gtopo) == "there h1 no_route" and not pings(gtopo, "-timeout", "50ms")
    assert gtopo.json("verify", check=False)["black_holes"] == 4

    gtopo("run", "h1", "ip", "route", "add", "10.3.0.0/24", "via", "10.1.0.7")
    assert stop_of(gtopo) == "there h1 no_arp"
    gtopo("run", "h1", "ip", "route", "replace", "10.3.0.0/24", "via", "10.1.0.1")
    assert stop_of(gtopo) is True and pings(gtopo)
    assert "10.1.0.1" in gtopo("exec", "h1", "route", "show").stdout
    gtopo("link", "h1", "r1", "set", "loss=100%")
    assert stop_of(gtopo) == "there h1 loss"
