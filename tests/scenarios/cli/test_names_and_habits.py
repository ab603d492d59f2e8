"""Node names as addresses, the spellings of other systems, `exec all`, and narrow terminals."""

import contextlib
import os

import pexpect
import pytest

from harness import BUILD, wait_for
from harness.terminal import Terminal

LAB = """
nodes: {h1: host, pc: host, s1: switch, r1: {config: [route add -net 9.0.0.0/8 -gw r2]}, r2: }
links: [[h1, r1], {ends: [r1, r2], subnet: 10.9.0.0/24}, {ends: [r2, s1], dhcp: true}, [pc, s1]]
"""


def address(gtopo, name):
    return next(node["address"] for node in gtopo.json("status")["nodes"] if node["name"] == name)


@pytest.mark.parametrize("flags", [(), ("--virtual",)], ids=["real", "virtual"])
def test_a_name_stands_for_an_address(gtopo, flags):
    gtopo.up(LAB, *flags)
    gtopo("validate", "lab.yaml")
    for command, target in (("ping pc -c 1", address(gtopo, "pc")),
                            ("ping -c 1 r2:eth0", "10.9.0.2"),
                            ("ping -src h1 -c 1 r2", address(gtopo, "r2"))):
        assert gtopo.json("exec", "h1", command)["target"] == target
    gtopo("ping", "h1", "pc", "-c", "1", "-src", "h1")
    for command in ("route add -net pc -gw r2", "bgp enable 1", "bgp neighbor r2 remote-as 2",
                    "nat forward tcp:80:h1:80", "capture start x.pcap -filter 'host r2'"):
        gtopo("exec", "r1", command)
    config = gtopo("exec", "r1", "config show").stdout
    for line in ("-net 9.0.0.0/8 -gw 10.9.0.2", f"-net {address(gtopo, 'pc')}/32 -gw 10.9.0.2",
                 "bgp neighbor 10.9.0.2 remote-as 2", f"tcp:80:{address(gtopo, 'h1')}:80",
                 f"host {address(gtopo, 'r2')}"):
        assert line in config
    for word, complaint in (("s1", "s1 has no address"), ("r7", "no node of this lab"),
                            ("r1:eth9", "r1 has no address on eth9")):
        assert complaint in gtopo("exec", "h1", "ping -c 1", word, check=False).stderr

    hops = gtopo("exec", "h1", "tracert pc").stdout
    assert "10.9.0.2 (r2)" in hops and f"{address(gtopo, 'pc')} (pc)" in hops
    assert "(r2)" not in gtopo("traceroute", "h1", "pc", "-n").stdout
    assert "10.9.0.2 (r2)" in gtopo("why", "h1", "pc").stdout
    assert "(r2)" not in gtopo("why", "--json", "h1", "pc").stdout


def test_an_open_console_follows_apply_and_leases(gtopo, monkeypatch):
    gtopo.up(LAB)
    monkeypatch.setenv("GTOPO_DIR", str(gtopo.state))
    console = Terminal(BUILD / "gtopo", "console", "h1", home=gtopo.folder)
    with contextlib.closing(console):
        console.wait_for_text("h1>")
        (gtopo.folder / "lab.yaml").write_text(LAB.replace("10.9.0", "10.8.0").replace(
            "[[h1, r1]", "[[zebra, r1], [h1, r1]").replace("{h1:", "{zebra: host, h1:"))
        gtopo("apply", "lab.yaml")
        assert "-net 9.0.0.0/8 -gw 10.8.0.2" in gtopo("exec", "r1", "config show").stdout
        console.type("ping zeb\t-c 1\r")
        console.wait_for_text(f"{address(gtopo, 'zebra')}: 1 sent, 1 received")

        moved = address(gtopo, "pc").rsplit(".", 1)[0] + ".77"
        [eth0] = gtopo.node("pc").json("ifconfig show eth0")["interfaces"]
        gtopo.node("r2").run(f"dhcp reserve {eth0['mac']} {moved}")
        gtopo.node("pc").run("dhcp renew")
        wait_for(lambda: moved in gtopo.node("pc").run("ip addr"))
        console.type("ping -c 1 pc\r")
        console.wait_for_text(f"{moved}: 1 sent, 1 received")


def test_a_name_never_takes_the_place_of_a_keyword(gtopo):
    gtopo.up("links: [[all, show], [show, static]]", "--virtual")
    assert gtopo.json("exec", "all", "route show static") == {"routes": []}
    assert gtopo.json("exec", "all", "ping static -c 1")["received"] == 1


def test_names_and_habits_on_a_linux_node(gtopo, netns):
    if not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("/dev/net/tun is closed to this user")
    gtopo.up(LAB.replace("h1: host", "h1: linux"))
    assert gtopo.json("exec", "h1", "ping -c 2 -i 0.01 -s 1400 pc")["received"] == 2
    assert gtopo.json("ping", "h1", "r2", "-c", "1", "-src", "h1")["received"] == 1
    assert "10.9.0.2 (r2)" in gtopo("exec", "h1", "tracert pc").stdout
    assert address(gtopo, "h1") in gtopo("exec", "h1", "ip addr").stdout
    assert "0.0.0.0/0" in gtopo("exec", "h1", "ip route").stdout


def test_the_usual_spellings(start_node):
    node = start_node("r1", "ifconfig add eth0 -ring wire -addr 10.1.0.1/24",
                      "ifconfig add lo -addr 10.0.0.1")
    for theirs, ours in (("ip addr", "ifconfig show"), ("ip a s eth0", "ifconfig show eth0"),
                         ("ip route", "route show"), ("route", "route show"),
                         ("route -n", "route show"),
                         ("ip r get 10.0.0.1", "route get 10.0.0.1"), ("arp", "arp show"),
                         ("arp -a", "arp show"), ("ip neigh", "arp show")):
        assert node.run(theirs) == node.run(ours) and node.json(theirs) == node.json(ours), theirs
    for does, line, undoes in (
            ("ifconfig eth0 down", "ifconfig down eth0", "ifconfig eth0 up"),
            ("ip link set eth0 down", "ifconfig down eth0", "ip link set dev eth0 up"),
            ("route add default gw 10.1.0.2", "-net 0.0.0.0/0 -gw 10.1.0.2", "route del default"),
            ("route add -net 9.0.0.0 netmask 255.0.0.0 gw 10.1.0.2", "9.0.0.0/8",
             "ip route del 9.0.0.0/8"),
            ("ip route add default via 10.1.0.3 dev eth0", "-gw 10.1.0.3", "ip route del default"),
            ("ip addr add 10.2.0.1/24 dev eth0", "10.2.0.1/24", "ip a del 10.2.0.1/24 dev eth0")):
        node.run(does)
        assert line in node.run("config show")
        node.run(undoes)
        assert line not in node.run("config show")


def test_the_options_of_linux_ping(gtopo):
    gtopo.up("links: [[r1, r2]]", "--virtual")
    start = gtopo.json("status")["time"]
    assert gtopo("exec", "r1", "ping -c 3 -i 0.2 -s 1400 r2").stdout.count("1408 bytes") == 3
    assert gtopo.json("status")["time"] - start == pytest.approx(0.4, abs=0.01)
    assert gtopo.json("ping", "r1", "r2", "-c2", "-i0.1")["sent"] == 2
    assert gtopo("ping", "r1", "r2", "-c", "none", check=False).returncode == 2


def test_exec_all(gtopo):
    gtopo.up("links: [[r1, r2], [r2, r3]]")
    assert gtopo("exec", "all", "echo", "a b").stdout == "".join(
        f"--- {name}\na b\n" for name in ("r1", "r2", "r3"))
    gtopo("stop", "r2", "--no-wait")
    done = gtopo("exec", "all", "version", check=False)
    assert done.returncode == 1 and done.stdout.count("grouter") == 2
    rows = gtopo.json("exec", "all", "route", check=False)["nodes"]
    assert [(row["name"], bool(row["reply"]), bool(row["error"])) for row in rows] == [
        ("r1", True, False), ("r2", False, True), ("r3", True, False)]


def test_the_course_forms_serve_ospf(gtopo):
    gtopo.up("routing: ospf\nlinks: [[r1, r2]]", "--virtual")
    output = gtopo("shell", input="run spf all\nshow node r1 spf\nshow node r1 proto ospf\n").stdout
    assert address(gtopo, "r2") in output


@pytest.mark.parametrize("width", [40, 60, 80])
def test_tables_fit_the_terminal_and_lose_nothing(gtopo, width):
    gtopo.up(LAB, "--virtual")

    def on_terminal(*words):
        program, *rest = gtopo.command(*words)
        child = pexpect.spawn(program, rest, env=gtopo.env, dimensions=(24, width),
                              encoding="utf-8")
        with contextlib.closing(child):
            return child.read().replace("\r", "")

    for words in (("exec", "r1", "ifconfig"), ("exec", "r1", "route show"), ("exec", "r1", "stats"),
                  ("exec", "r1", "queue stats"), ("exec", "r1", "isis show neighbors"), ("status",),
                  ("why", "h1", "pc")):
        piped, shown = gtopo(*words).stdout, on_terminal(*words)
        # A sentence has no gap between columns, and the terminal wraps it.
        assert [line for line in shown.splitlines() if len(line) > width and "  " in line] == []
        assert set(piped.split()) == set(shown.split())
    assert max(map(len, gtopo("exec", "r1", "queue stats").stdout.splitlines())) > 80
    assert on_terminal("exec", "r1", "route -json") == gtopo("exec", "r1", "route -json").stdout
