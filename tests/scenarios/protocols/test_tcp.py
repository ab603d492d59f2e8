"""TCP in running nodes: plug-ins, traces, and what `why` and `explain` know of ports."""

import subprocess

from harness import ROOT, wait_for

CLAIMER = """
#include <grouter/plugin.h>
static void receive(struct gr_plugin *plugin, const struct gr_packet *packet)
{
    gr_log(plugin, "a segment from %s", gr_ip_word(packet->source).text);
}
static bool start(struct gr_plugin *plugin)
{
    return gr_listen(plugin, GR_IP_PROTOCOL, 6, receive);
}
GR_PLUGIN(.name = "own", .summary = "A TCP of its own", .start = start);
"""


def build(source, include, library):
    subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{ROOT / include}", "-xc", "-",
                    "-o", library], input=source, text=True, check=True)
    return library


def two_nodes(start_node, folder):
    nodes = [start_node(f"r{n}", f"ifconfig add eth0 -ring {folder}/w -addr 10.0.0.{n}/24")
             for n in (1, 2)]
    wait_for(lambda: "error" not in nodes[0].ask("ping -1 10.0.0.2 -timeout 200ms"), "a ping")
    return nodes


def test_a_plugin_listens_and_calls(start_node, tmp_path):
    r1, r2 = two_nodes(start_node, tmp_path)
    shout = build((ROOT / "tests/scenarios/plugins/shout.c").read_text(), "plugins/include",
                  tmp_path / "shout.so")
    r1.run(f"plugin load {shout}")
    r1.run("shout 10.0.0.2")
    wait_for(lambda: "the call failed: connection refused" in r1.log(), "the refusal")
    r2.run(f"plugin load {shout}")
    r1.run("shout 10.0.0.2")
    wait_for(lambda: "10.0.0.2:7 says HELLO" in r1.log(), "the answer")

    with r1.connect() as chat:
        chat.send("gnc 10.0.0.2 7")
        assert chat.line().startswith("Connected")
        chat.send("quiet")
        assert chat.line() == "10.0.0.2:7: QUIET"
        r2.run("plugin unload shout")
        assert chat.line() == "The peer has closed the connection."
    assert r2.json("tcp show")["listeners"] == []


def test_a_released_plugin_can_still_take_protocol_6(start_node, tmp_path):
    r1, r2 = two_nodes(start_node, tmp_path)
    own = build(CLAIMER, "tests/release/fixtures/plugin", tmp_path / "own.so")
    r2.run("sink add 80 -tcp")
    assert "IP protocol 6 is taken by tcp" in r2.error(f"plugin load {own}")
    r2.run("sink del 80")
    r2.run(f"plugin load {own}")
    assert "TCP is off while own has IP protocol 6" in r2.error("sink add 80 -tcp")
    with r1.connect() as chat:
        chat.send("gnc 10.0.0.2 80")
        wait_for(lambda: "a segment from 10.0.0.1" in r2.log(), "the SYN")
    r2.run("plugin unload own")
    assert "connection refused" in r1.error("gnc 10.0.0.2 80")


def test_why_and_explain_know_whether_a_port_listens(gtopo):
    gtopo("up", "-", input="links: [[r1, r2]]")
    question = ("r1", "r2", "--protocol", "tcp", "--port", "80")
    report = gtopo.json("why", *question)
    assert (report["reachable"], report["listening"]) == (True, False)
    assert "Nothing listens on TCP port 80" in gtopo("why", *question).stdout

    r2 = gtopo.node("r2")
    r2.run("sink add 80 -tcp")
    assert gtopo.json("why", *question)["listening"] is True
    assert "Nothing listens" not in gtopo("why", *question).stdout
    assert "sink listens on port 80" in r2.run("explain 10.255.0.2 -prot 6 -port 80")
    assert r2.json("tcp show")["connections"] == []
    assert "tcp_no_port" not in r2.json("stats")["drops"]
