"""NAT and the stateful filter in a lab: `why` agrees with real packets, and changes nothing."""

from harness import ROOT, wait_for
from harness.wires import await_answer, drops, pings

HOME = ROOT / "topologies/examples/home.yaml"


def nodes_of(report, direction):
    return [hop["node"] for hop in report[direction]]


def test_why_shows_a_translation_and_the_way_back(gtopo):
    gtopo.up(HOME)
    for options in [(), ("--protocol", "udp", "--port", "53"), ("--size", "4000")]:
        report = gtopo.json("why", "pc", "server", *options)
        assert nodes_of(report, "back") == ["server", "provider", "home", "pc"]
        text = gtopo("why", "pc", "server", *options).stdout
        assert "source 192.168.1.2:" in text and "becomes 203.0.113.2:" in text
        assert "destination 203.0.113.2:" in text and "becomes 192.168.1.2:" in text
    assert gtopo.node("home").json("conntrack show")["connections"] == []

    assert gtopo.json("ping", "pc", "server", "-count", "1", "-size", "4000")["received"] == 1
    [row] = gtopo.node("home").json("nat show")["translations"]
    assert (row["protocol"], row["remote"], row["state"]) == ("icmp", "198.51.100.2", "established")

    gtopo.node("home").run("no nat outside eth2")
    report = gtopo.json("why", "pc", "server", check=False)
    assert [report[key] for key in ("direction", "node", "cause")] == [
        "back", "provider", "no_route"]


def test_why_follows_a_forward_and_a_hairpin(gtopo):
    gtopo.up(HOME)
    gtopo.node("web").run("sink add 80 -tcp")
    for client, way in [("server", ["server", "provider", "home", "web"]),
                        ("pc", ["pc", "home", "web"])]:
        report = gtopo.json("why", client, "203.0.113.2", "--protocol", "tcp", "--port", "8080")
        assert nodes_of(report, "there") == way and nodes_of(report, "back") == way[::-1]
        run = gtopo.node(client).json("tcpgen 203.0.113.2 -port 8080 -bytes 100000")
        assert run["bytes"] == 100000


def test_why_names_what_the_nat_refuses(gtopo):
    gtopo.up(HOME)
    gtopo.node("provider").run("route add -gw 203.0.113.2")
    report = gtopo.json("why", "server", "pc", check=False)
    assert (report["node"], report["cause"]) == ("home", "nat_unsolicited")

    gtopo.node("home").run("set conntrack-limit 1")
    gtopo("ping", "web", "server", "-count", "1")
    assert gtopo.json("why", "pc", "server", check=False)["cause"] == "nat_table_full"
    assert "prohibited" in gtopo("ping", "pc", "server", "-count", "1", check=False).stderr


def test_why_and_ping_agree_on_a_stateful_firewall(gtopo):
    gtopo.up("nodes: {a: host, fw: , b: host}\nlinks: [[a, fw], [fw, b]]")
    for line in ("class add answers -established", "class add inbound -dst ( -net 10.1.1.0/24 )",
                 "filter add allow answers", "filter add deny inbound"):
        gtopo.node("fw").run(line)
    for size in ("100", "4000"):
        report = gtopo.json("why", "a", "b", "--size", size)
        assert report["back"][1]["filter"] == "rule 0: allow answers"
        gtopo("ping", "a", "b", "-count", "1", "-size", size)
    assert gtopo.json("why", "b", "a", check=False)["cause"] == "filter"
    assert gtopo("ping", "b", "a", "-count", "1", "-timeout", "200ms", check=False).returncode == 1


def test_nat_survives_stop_and_start(gtopo):
    gtopo.up(HOME)
    gtopo.node("home").run("no nat forward tcp:8080:192.168.2.2:80")
    gtopo.node("home").run("nat forward tcp:8080:192.168.1.2:81")
    gtopo("stop", "home")
    gtopo("start", "home")
    shown = gtopo.node("home").json("nat show")
    assert (shown["outside"], shown["forwards"]) == (["eth2"], ["tcp:8080:192.168.1.2:81"])


def test_the_stateful_firewall_serves_ipv6(gtopo):
    gtopo.up("nodes: {a: host, fw: , b: host}\nlinks: [[a, fw], [fw, b]]")
    a, fw, b = (gtopo.node(name) for name in ("a", "fw", "b"))
    for n, host in enumerate((a, b)):
        fw.run(f"ifconfig addr add eth{n} 2001:db8:{n}::1/64")
        host.run(f"ifconfig addr add eth0 2001:db8:{n}::2/64")
        host.run(f"route add -net ::/0 -gw 2001:db8:{n}::1")
    for line in ("class add answers -established", "class add inbound -dst ( -net 2001:db8::/64 )",
                 "filter add allow answers", "filter add deny inbound"):
        fw.run(line)
    await_answer(a, "2001:db8:1::2")
    assert pings(a, "2001:db8:1::2", "-size 4000") == 3
    assert pings(b, "2001:db8::2", count=1, timeout="200ms") == 0
    assert wait_for(lambda: drops(fw, "filter_denied"), "the ping to be denied") == 1


def test_verify_excuses_what_a_nat_hides_and_nothing_else(gtopo):
    gtopo.up(HOME, "--virtual")
    report = gtopo.json("verify")
    assert (report["delivered"], report["behind_nat"]) == (14, 6)

    # A route from outside does not make an inside host reachable.
    gtopo("exec", "provider", "route add -net 192.168.0.0/16 -gw 203.0.113.2")
    assert gtopo.json("verify")["behind_nat"] == 6
    # A network that is routed as it is can be reached, and must be.
    gtopo("exec", "home", "nat inside 192.168.1.0/24")
    report = gtopo.json("verify", check=False)
    assert (report["delivered"], report["behind_nat"]) == (16, 2)
    assert [(row["node"], row["to"]) for row in report["problems"]] == [("provider", "home")]
    # A fault inside is still one.
    gtopo("exec", "home", "route add -net 192.168.1.2/32 -blackhole")
    assert ("home", "pc") in [(row["node"], row["to"])
                              for row in gtopo.json("verify", check=False)["problems"]]


def test_verify_blames_a_route_through_a_nat_where_there_is_a_way_round(gtopo):
    gtopo.up("nodes: {a: , b: , n: {config: [nat outside eth0]}}\n"
             "links: [[a, n], [n, b], {ends: [a, b], metric: 100}]", "--virtual")
    [problem] = gtopo.json("verify", check=False)["problems"]
    assert (problem["node"], problem["to"], problem["from"]) == ("n", "b", "a")
    assert "NAT refuses" in problem["detail"]
