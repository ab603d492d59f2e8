"""OSPF in labs: areas, and what `up`, `why`, `verify`, `trace` and `monitor` say."""

import contextlib
import json

import pytest

from harness import ROOT, need, wait_for
from harness.browser import Browser, View

EXAMPLE = ROOT / "topologies/examples/ospf-areas.yaml"


def routes(node):
    return {route["prefix"]: route["metric"] for route in node.json("route show ospf")["routes"]}


def interface(node, name):
    return next(row for row in node.json("ospf show interfaces")["interfaces"]
                if row["name"] == name)


def test_up_elects_with_standard_timers_and_ends_with_full_tables(gtopo):
    assert gtopo.up(EXAMPLE).stderr == ""
    lan = interface(gtopo.node("b"), "eth0")
    assert (lan["dr"], lan["bdr"], lan["hello_s"], lan["dead_s"]) == (
        "10.255.0.1", "10.255.0.3", 10, 40)
    assert routes(gtopo.node("e1")) == {"0.0.0.0/0": 11}
    assert routes(gtopo.node("b"))["203.0.113.0/24"] == 20
    assert {row["area"] for row in gtopo.node("w1").json("ospf show interfaces")["interfaces"]} == {
        "0.0.0.1"}
    gtopo("check")

    before = routes(gtopo.node("c"))
    gtopo("stop", "a")
    gtopo("start", "a")
    wait_for(lambda: interface(gtopo.node("a"), "eth0")["dr"] == "10.255.0.3", "a to accept the DR")
    wait_for(lambda: routes(gtopo.node("b")).get("10.255.0.4/32") == 20, "b's route")
    wait_for(lambda: routes(gtopo.node("c")) == before, "c's routes")

    gtopo("save", gtopo.folder / "saved.yaml")
    gtopo("down")
    gtopo.up(gtopo.folder / "saved.yaml")
    assert routes(gtopo.node("c")) == before


def test_verify_allows_a_detour_that_areas_force_but_no_other(gtopo):
    gtopo.up(EXAMPLE)
    assert routes(gtopo.node("c"))["10.255.0.4/32"] == 40  # 20 by way of the backbone
    assert gtopo.json("verify")["longer_paths"] == 0
    gtopo.node("b").run("route add -net 10.255.0.1/32 -gw 10.1.1.3")
    problems = gtopo.json("verify", check=False)["problems"]
    assert [(row["kind"], row["node"], row["to"]) for row in problems] == [
        ("longer_path", "b", "a")]


@pytest.mark.parametrize("mistake, words", [
    ("ospf interface eth0 -area 7", "the area differs"),
    ("ospf interface eth0 -hello 2s", "timers differ"),
    ("ospf area 1 stub", "the stub flag differs"),
    ("ospf interface eth0 -lan", "the network type differs"),
    ("ospf router-id 10.255.0.1", "the router ID is a duplicate"),
    ("ifconfig mod eth0 -mtu 1400\nospf clear process", "the MTU differs"),
])
def test_why_names_the_cause(gtopo, mistake, words):
    gtopo.up("routing: ospf\nlinks: [{ends: [r1, r2], area: 1}]")
    for line in mistake.splitlines():
        gtopo.node("r2").run(line)
    wait_for(lambda: words in gtopo("why", "r1", "r2", check=False).stdout, words)


def test_trace_decodes_and_monitor_follows(gtopo):
    gtopo.up("routing: ospf\ntimers: {hello: 1s, dead: 30s}\nlinks: [[r1, r2]]")
    r1, log = gtopo.node("r1"), gtopo.folder / "trace.log"
    r1.run(f"trace start -file {log}")
    with r1.connect() as monitor:
        monitor.send("monitor adjacency -json")
        r1.run("version")  # the node has read the earlier line by now
        gtopo.node("r2").run("ospf clear process")
        states = []
        while states[-1:] != ["Full"]:
            event = json.loads(monitor.line())
            states += [event["new"]] if event["what"] == "ospf 10.255.0.2" else []
    assert "Exchange" in states
    for words in ("OSPF hello from 10.255.0.2, area 0.0.0.0", "hello 1s, dead 30s",
                  "OSPF database description", "OSPF LS request", "router LSA 10.255.0.1",
                  "OSPF LS ack"):
        wait_for(lambda: words in log.read_text(), words)


@pytest.mark.parametrize("text, words", [
    ("links: [{ends: [a, b], area: 1}]", "an area needs 'routing: ospf'"),
    ("routing: ospf\nlinks: [{ends: [a, b], area: one}]", "'one' is not an area"),
    ("routing: ospf\ntimers: {hello: 500ms}\nlinks: [[a, b]]", "whole seconds"),
    ("routing: ospf\nnodes: {a: , b: , s: switch}\nlinks:\n"
     "- {ends: [a, s], area: 1}\n- {ends: [b, s], area: 2}", "its subnet in area 1 (line 4)"),
])
def test_mistakes_in_a_file(gtopo, text, words):
    assert words in gtopo.up(text, check=False).stderr


def test_an_area_beyond_the_backbone_starts_with_a_warning_and_why_explains(gtopo):
    done = gtopo.up("routing: ospf\n"
                    "links: [[a, b], {ends: [b, c], area: 1}, {ends: [c, d], area: 0.0.0.2}]")
    assert "area 2 is not joined to area 0" in done.stderr
    assert "no working link in area 0" in gtopo("why", "a", "d", check=False).stdout


@pytest.mark.slow
def test_the_view_and_the_picture_show_areas(gtopo, tmp_path):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    gtopo.up(EXAMPLE)
    with contextlib.closing(View(gtopo, "1024:")) as view, contextlib.closing(Browser()) as browser:
        browser.open(view.url)
        assert browser.read(".link .area", "e.dataset.area") == list("000111212")
        browser.wait_for_text("#map", "area 2")
        browser.click("[data-node=b]")
        browser.press("Neighbours")
        browser.wait_for_text("#tab", "Backup")
        assert browser.script_errors() == []
    gtopo("graph", EXAMPLE, "-o", "areas.dot")
    assert "area 2" in (tmp_path / "areas.dot").read_text()
