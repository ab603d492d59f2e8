"""Loading plug-ins, and what their header promises."""

import re

import pytest

from harness import ROOT, wait_for
from harness.plugins import compile_plugin

PROBE = (ROOT / "tests/scenarios/plugins/probe.c").read_text()


@pytest.fixture
def build_plugin(tmp_path):
    return lambda name, source: compile_plugin(tmp_path, name, source)


@pytest.fixture
def pair(start_node, tmp_path):
    nodes = [start_node(f"r{n}", f"ifconfig add eth0 -ring {tmp_path}/w -addr 10.0.0.{n}/24")
             for n in (1, 2)]
    for node in nodes:
        wait_for(lambda: node.json("ifconfig show")["interfaces"][0]["carrier"], "carrier")
    return nodes


def plugin_routes(node):
    return [(route["prefix"], route["metric"]) for route in node.json("route show")["routes"]
            if route["source"] == "plugin"]


def test_the_tutorial_compiles_and_runs(build_plugin, pair):
    page = (ROOT / "docs/plugins.md").read_text()
    knock = build_plugin("knock", "".join(re.findall(r"```c\n(.*?)```", page, re.DOTALL)))
    r1, r2 = pair
    for node in pair:
        node.run(f"plugin load {knock}")

    r1.run("knock send 10.0.0.2 hello")
    wait_for(lambda: r2.json("knock show")["word"], "the knock")
    assert r2.run("knock show") == "from: 10.0.0.1\nword: hello\n"
    assert "62 bytes at most" in r1.error("knock send 10.0.0.2 " + "x" * 63)
    assert "Knock at another node" in r1.run("help knock")
    assert f"plugin load {knock}" in r1.json("config show")["commands"]


def test_what_is_no_plugin_is_refused(build_plugin, start_node, tmp_path):
    node = start_node("r1", "plugin load nmp")
    (tmp_path / "text.so").write_text("not a library\n" * 9)
    empty = build_plugin("empty", "int nothing;")
    future = build_plugin("future", "#include <grouter/plugin.h>\n#undef GR_PLUGIN_VERSION\n"
                          "#define GR_PLUGIN_VERSION 99\n" + PROBE)

    assert "not a plug-in" in node.error(f"plugin load {tmp_path}/text.so")
    (tmp_path / "cut.so").write_bytes(future.read_bytes()[:2000])
    assert "cut short" in node.error(f"plugin load {tmp_path}/cut.so")
    assert "no GR_PLUGIN" in node.error(f"plugin load {empty}")
    assert "version 99" in node.error(f"plugin load {future}")
    later = build_plugin("later", "void gr_teleport(void); void go(void);\n"
                                  "void go(void) { gr_teleport(); }")
    assert "perhaps for a later one" in node.error(f"plugin load {later}")
    assert "no plug-in at" in node.error("plugin load nosuch")
    assert "loaded already" in node.error("plugin load nmp")
    assert "no plug-in named" in node.error("plugin unload ddcp")
    assert [plugin["name"] for plugin in node.json("plugin show")["plugins"]] == ["nmp"]


def test_a_broken_grammar_harms_only_its_command(build_plugin, start_node):
    broken = build_plugin("broken", PROBE.replace("probe unroute NET", "probe unroute [ ( WHAT"))
    node = start_node("r1", f"plugin load {broken}")
    assert node.error("probe unroute 10.0.0.0/8")
    assert "Probing" in node.run("help")


def test_a_second_claim_names_the_first(build_plugin, start_node):
    node = start_node("r1", "plugin load nmp", f"plugin load {build_plugin('probe', PROBE)}",
                      "probe claim 1 253", "sink add 9000")
    assert "nmp" in node.error("probe claim 0 0x88b5")
    assert "sink" in node.error("probe claim 2 9000")
    assert "out of range" in node.error("probe claim 1 256")

    # DDCP claims its EtherType before it fails on the IP protocol, and must give it back.
    assert "probe" in node.error("plugin load ddcp")
    assert "ddcp" in node.error("ddcp show")
    node.run("plugin unload probe")
    node.run("plugin load ddcp")


def test_routes_follow_their_interface_and_leave_with_the_plugin(build_plugin, pair):
    r1, r2 = pair
    r2.run("ifconfig add lo -addr 9.9.9.9/32")
    r1.run(f"plugin load {build_plugin('probe', PROBE)}")
    for network in ("9.0.0.0/8", "8.0.0.0/8"):
        r1.run(f"probe route {network} 10.0.0.2 eth0")
    r1.run("probe unroute 8.0.0.0/8")
    assert "not a network" in r1.error("probe route 9.0.0.1/8 10.0.0.2 eth0")
    for martian in ("127.0.0.0/8", "224.0.0.0/4", "240.1.0.0/16", "0.1.0.0/16"):
        assert "is reserved" in r1.error(f"probe route {martian} 10.0.0.2 eth0")
    for gateway in ("10.0.0.1", "10.0.0.255", "224.0.0.1"):
        assert "cannot be a gateway" in r1.error(f"probe route 7.0.0.0/8 {gateway} eth0")
    assert r1.json("ping 9.9.9.9 -count 1")["received"] == 1

    r1.run("ifconfig down eth0")
    assert plugin_routes(r1) == []
    assert r1.json("explain 9.9.9.9")["cause"] == "link_down"
    r1.run("ifconfig up eth0")
    wait_for(lambda: plugin_routes(r1) == [("9.0.0.0/8", 7)], "the route to return")
    r1.run("plugin unload probe")
    assert plugin_routes(r1) == []


def test_a_subscriber_hears_its_key_and_leaves_from_its_callback(build_plugin, start_node):
    node = start_node("r1", "ifconfig add lo", "ifconfig add eth0 -ring w",
                      f"plugin load {build_plugin('probe', PROBE)}", "probe watch interface eth0")
    for command in ("lo -metric 3", "eth0 -metric 20", "eth0 -metric 30"):
        node.run(f"ifconfig mod {command}")
    assert node.json("probe show") == {"heard": "eth0 metric 10 20", "events": 1, "any": True}
    assert "no topic" in node.error("probe watch weather eth0")


def test_unloading_under_traffic(build_plugin, pair):
    r1, r2 = pair
    probe = build_plugin("probe", PROBE)
    r1.run("ping 10.0.0.2 -count 1")
    with r1.connect() as flood:
        flood.send("pktgen 10.0.0.2 -port 7000 -rate 20kpps -time 60s")
        for _ in range(10):
            r2.run(f"plugin load {probe}")
            r2.run("probe claim 2 7000")
            before = r2.json("stats")["totals"]["delivered"]
            wait_for(lambda: r2.json("stats")["totals"]["delivered"] > before + 10, "deliveries")
            r2.run("plugin unload probe")
    r2.run("sink add 7000")
    totals = r2.json("stats")["totals"]
    assert totals["received"] + totals["originated"] == sum(
        totals[key] for key in ("sent", "delivered", "dropped", "queued"))


def test_a_plugin_completes_its_arguments(build_plugin, start_node):
    node = start_node("r1", f"plugin load {build_plugin('probe', PROBE)}")
    assert node.run('complete "probe watch "').split() == ["interface", "route"]
    assert node.run('complete "probe watch r"').split() == ["route"]


def test_a_plugin_prints_its_packets_in_a_trace(pair, tmp_path):
    r1, r2 = pair
    trace = tmp_path / "trace.log"
    r2.run("plugin load nmp")
    r2.run(f"trace start -in -file {trace}")
    r1.run("plugin load nmp")
    r1.run("nmp interface eth0 -priority 7")
    wait_for(lambda: re.search(r"NMP hello from r1, router ID [\d.]+, priority 7",
                               trace.read_text()), "the decoded hello")


FAREWELL = """
#include <grouter/plugin.h>

static void stop(struct gr_plugin *plugin)
{
    /* The node itself, its neighbour, and their broadcast address. */
    static const uint32_t addresses[] = {0x0a000001, 0x0a000002, 0x0a0000ff};
    for (int i = 0; i < 3; i++)
        gr_send_udp(plugin, NULL, addresses[i], 9, 9, "bye", 3);
    gr_log(plugin, "%s", gr_error(plugin));
}

GR_PLUGIN(.name = "farewell", .summary = "Last words", .stop = stop);
"""


def test_a_plugin_may_send_after_the_interfaces_of_an_ending_node_are_gone(build_plugin, pair):
    r1, _ = pair
    r1.run(f"plugin load {build_plugin('farewell', FAREWELL)}")
    r1.run(f"plugin load {build_plugin('probe', PROBE)}")
    r1.run("probe route 20.0.0.0/8 10.0.0.2 eth0")
    r1.run("ping 10.0.0.2 -count 1")
    r1.stop()
    assert "farewell: no route to 10.0.0.255" in r1.log()


MIRROR = """
#include <grouter/plugin.h>

static void changed(struct gr_plugin *plugin, const struct gr_event *event)
{
    if (!event->new_value)
        gr_log(plugin, "%s is gone", event->key);
}

static bool start(struct gr_plugin *plugin)
{
    return gr_subscribe(plugin, "route", NULL, changed);
}

static void tell(struct gr_plugin *plugin, const struct gr_route *route, void *context)
{
    gr_log(plugin, "a /%u is left", route->prefix_length);
}

static void stop(struct gr_plugin *plugin)
{
    gr_route_list(plugin, tell, NULL);
}

GR_PLUGIN(.name = "mirror", .summary = "Follows the table", .start = start, .stop = stop);
"""


def test_a_plugin_follows_the_routes_of_an_ending_node(build_plugin, pair):
    r1, _ = pair
    r1.run("route add -net 20.0.0.0/8 -gw 10.0.0.2")
    r1.run("route add -net 30.1.0.0/16 -blackhole")
    r1.run(f"plugin load {build_plugin('mirror', MIRROR)}")
    r1.stop()
    assert sorted(re.findall(r"mirror: (.*)", r1.log())) == [
        "10.0.0.0/24 is gone", "20.0.0.0/8 is gone", "a /16 is left"]
