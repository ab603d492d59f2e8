"""`gtopo shell`, from a script and in a real terminal."""

import re

import pytest

from harness import BUILD, wait_for
from harness.terminal import Terminal

LAB = """
name: course
nodes: {r1: {loopback: 1.1.1.1}, r2: {loopback: 2.2.2.2}, r3: {loopback: 3.3.3.3}}
links: [{ends: [r1, r2], subnet: 10.12.0.0/24}, [r2, r3], [r3, r1]]
"""


def shell(gtopo, *lines, status=0):
    done = gtopo("shell", input="\n".join(lines), check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_verbs_nodes_and_all(gtopo):
    gtopo.up(LAB)
    assert shell(gtopo, "# a comment", "r2 echo 'a  b'", "all echo hi", "exit", "r1 echo late") == (
        "a  b\n--- r1\nhi\n--- r2\nhi\n--- r3\nhi\n")
    assert "r1 reaches r3" in shell(gtopo, "why r1 r3")
    assert shell(gtopo, "down", "r1 version").endswith("The lab is down.\n")


@pytest.mark.slow
def test_forms_that_show_and_run(gtopo):
    gtopo.up(LAB)
    for line, expected in {
        "run node r1 ping 2.2.2.2 ero r3": r"4 sent, 4 received",
        "run no r1 res 10.12.0.2": r"10\.12\.0\.2",
        "show node r1 arp": r"10\.12\.0\.2 +([0-9a-f]{2}:){5}",
        "SH NODE r1 rt": r"3\.3\.3\.3/32 +isis",
        "show node r1 spf": r"r3 +10",
        "show node r1 int stat": r"eth1 +\d+",
        "show node r1 proto isis": r"adjacencies.up: +2",
        "show topo node r2": r"^node.*\nr2 .* eth0 +10\.12\.0\.2 +r1 eth0 +10 +up\nr2 .*\n$",
        "run spf all": r"(?s)--- r1.*--- r2.*--- r3",
    }.items():
        assert re.search(expected, shell(gtopo, line), re.I), line


def test_forms_that_configure(gtopo):
    gtopo.up(LAB)
    r1 = gtopo.node("r1")

    def expect_way_to_r2(line, way):
        shell(gtopo, line)
        wait_for(lambda: way == [(route["metric"], route["nexthops"][0]["interface"])
                                 for route in r1.json("route show")["routes"]
                                 if route["prefix"] == "2.2.2.2/32"], line)

    expect_way_to_r2("conf node r1 int eth0 metric 15", [(15, "eth0")])
    expect_way_to_r2("conf node r1 int eth0 down", [(20, "eth1")])
    expect_way_to_r2("conf node r1 int eth0 up", [(15, "eth0")])
    expect_way_to_r2("conf node r1 no proto isis int eth0", [(20, "eth1")])
    expect_way_to_r2("conf node r1 no proto isis", [])
    shell(gtopo, "conf node r1 proto isis")
    expect_way_to_r2("conf node r1 proto isis interface all", [(15, "eth0")])


def test_the_topology_is_shown_as_each_end_has_it_now(gtopo):
    gtopo.up(LAB)
    shown = shell(gtopo, "conf node r2 int eth0 metric 7", "link r2 r3 down",
                  "r2 ifconfig mod eth0 -addr 10.12.0.9/24", "show topology")
    rows = [line.split() for line in shown.splitlines()]
    assert "r1 router 1.1.1.1 eth0 10.12.0.1 r2 eth0 10 up".split() in rows
    assert "r2 router 2.2.2.2 eth0 10.12.0.9 r1 eth0 7 up".split() in rows
    assert [row[0] for row in rows if row[-1] == "down"] == ["r2", "r3"]


def test_ctrl_c_ends_all_and_the_script(gtopo, tmp_path):
    gtopo.up(LAB)
    (tmp_path / "script").write_text("all ping 2.2.2.2 -count 1000\nr1 echo late\n")
    terminal = Terminal("env", f"GTOPO_DIR={gtopo.state}", "sh", "-c", 'exec "$0" shell <script',
                        BUILD / "gtopo", home=tmp_path)
    try:
        terminal.wait_for_text("from 2.2.2.2")
        terminal.child.sendintr()
        assert terminal.exit_status() == 1
        assert not {"--- r2", "late"} & set(terminal.lines())
    finally:
        terminal.close()


def test_mistakes(gtopo):
    gtopo.up(LAB)
    for line, message in {
        "show node r11 rt": "did you mean 'r1'", "show node r1": "incomplete; next comes: arp, mac",
        "show node r1 rt x": "one word too many", "show x": "here comes: topology, node",
        "verfy": "did you mean 'verify'", "r1": "a command must follow", "r1 echo 'x": "quote",
    }.items():
        assert message in shell(gtopo, line, status=2)
    assert shell(gtopo, "r1 nonsense", "r1 echo on", status=1).startswith("on\n")


def test_completion_help_and_interrupt_in_a_terminal(gtopo, tmp_path):
    gtopo.up(LAB)
    terminal = Terminal("env", f"GTOPO_DIR={gtopo.state}", BUILD / "gtopo", "shell", home=tmp_path)
    try:
        terminal.wait_for_ending("course>")
        terminal.type("conf\tn\tr2 i\teth1 m\t")
        terminal.wait_for_ending("course> config node r2 interface eth1 metric")
        terminal.type("?")
        terminal.wait_for_text("ifconfig mod IF -metric M")
        terminal.type("\x15r1 tracer\t")
        terminal.wait_for_ending("course> r1 traceroute")
        terminal.type("?")
        terminal.wait_for_text("the target")
        terminal.type("\x15status \t--j\t")
        terminal.wait_for_ending("course> status --json")
        terminal.type("\x15link r1 r2 do\t")
        terminal.wait_for_ending("course> link r1 r2 down")
        terminal.type("\x15exec r1 ifc\t")
        terminal.wait_for_ending("course> exec r1 ifconfig")
        terminal.type("\x15view\r")
        terminal.wait_for_text("Open this address")
        terminal.type("\x03")
        terminal.wait_until(lambda lines: lines[-1].endswith("course>"), "the prompt")
        terminal.type("r1 ping 2.2.2.2 -count 1000\r")
        terminal.wait_for_text("from 2.2.2.2")
        terminal.type("\x03")
        terminal.wait_for_text(" received")
        terminal.wait_for_ending("course>")
        terminal.type("\x04")
        assert terminal.exit_status() == 0
    finally:
        terminal.close()
