"""Labs with IPv6: the addresses that gtopo hands out, their routes, and the verbs."""

import contextlib
import ipaddress
import json

import pytest
import yaml
from scapy.utils import rdpcap

from harness import ROOT, need
from harness.browser import Browser, View

SQUARE = """
ipv6: {ipv6}
routing: {routing}
nodes: {{a: , b: , c: , d: , sw: switch, h1: host, h2: host}}
links:
  - [a, b]
  - [b, c]
  - {{ends: [a, d, c], metric: 50}}
  - {{ends: [a, sw], trunk: [10, 20]}}
  - {{ends: [h1, sw], vlan: 10}}
  - [c, h2]
"""


def square(routing="isis", ipv6="true"):
    return SQUARE.format(routing=routing, ipv6=ipv6)


def addresses(gtopo):
    status = gtopo.json("status")
    ends = [end for link in status["links"] for end in link["ends"]]
    return ({node["name"]: node["address6"] for node in status["nodes"]}
            | {(end["node"], end["interface"]): end["address6"] for end in ends})


def test_the_example_passes_its_checks(gtopo):
    assert gtopo.up(ROOT / "topologies" / "examples" / "dual-stack.yaml").stderr == ""
    gtopo("check")
    assert gtopo.json("ping", "pc", "web", "--ipv6", "-count", "1")["target"] == "2001:db8:b::80"
    assert gtopo.json("ping", "pc", "web", "-count", "1")["target"] == "198.51.100.80"


@pytest.mark.parametrize("routing", ["isis", "ospf", "rip", "static"])
def test_both_families_work_as_soon_as_up_returns(gtopo, routing):
    said = gtopo.up(square(routing), "--virtual")
    assert ("computed static routes" in said.stdout) == (routing in ("ospf", "rip"))
    if routing in ("isis", "static"):
        assert gtopo.json("status")["time"] < 1  # duplicate detection takes a second
    known = addresses(gtopo)
    assert gtopo.json("ping", "h1", known["h2"], "-count", "1")["received"] == 1
    assert gtopo.json("traceroute", "h1", "h2", "-6")["hops"][3]["address"] == known["h2"]
    report = gtopo.json("why", "h1", "h2", "-6")
    assert (report["reachable"], report["address"]) == (True, known["h2"])
    report = gtopo.json("verify")
    assert report["pairs"] == report["delivered"] == 2 * 6 * 5


def test_isis_follows_a_failure_and_the_analysis_finds_an_ipv6_fault(gtopo):
    gtopo.up(square(), "--virtual")
    target = addresses(gtopo)["h2"]
    gtopo("link", "a", "b", "down")
    gtopo("sleep", "1s")
    gtopo("ping", "h1", target, "-count", "1")
    gtopo("verify")
    gtopo("exec", "a", f"route add -net {target}/128 -blackhole")
    problems = gtopo.json("verify", check=False)["problems"]
    assert {(each["node"], each["address"]) for each in problems} == {("a", target)}
    assert gtopo.json("why", "h1", target, check=False)["node"] == "a"
    gtopo("why", "h1", "h2")


def test_an_address_added_later_is_still_checked_for_duplicates(gtopo):
    gtopo.up("ipv6: true\nlinks: [[a, b]]\n", "--virtual")
    gtopo("exec", "a", f"ifconfig addr add eth0 {addresses(gtopo)['b', 'eth0']}/64")
    gtopo("sleep", "2s")
    assert "duplicate" in gtopo("exec", "a", "ipv6 show").stdout


def test_a_saved_or_restarted_lab_has_the_same_addresses(gtopo, tmp_path):
    gtopo.up(square(), "--virtual")
    before = addresses(gtopo)
    given = [address for place, address in before.items() if address and place not in ("h1", "h2")]
    assert len(set(map(ipaddress.IPv6Address, given))) == len(given) > 12
    gtopo("stop", "a")
    gtopo("start", "a")
    assert gtopo.json("ping", "-6", "h1", "h2", "-count", "1")["target"] == before["h2"]
    gtopo("ping", "a", "fe80::ff:fe00:200%eth0", "-count", "1")
    gtopo("save", tmp_path / "saved.yaml")
    saved = (tmp_path / "saved.yaml").read_text()
    assert "config" not in saved
    gtopo("down")
    gtopo.up(saved, "--virtual")
    assert addresses(gtopo) == before


def test_bgp_carries_both_families_under_one_policy(gtopo):
    gtopo.up("""
nodes:
  a: {as: 1, announce: ["2001:db8:1::/48"]}
  b1: {as: 2}
  b2: {as: 2}
  c: {as: 3}
  d: {as: 4}
  pc: host
links:
  - {ends: [a, b1], relation: peer}
  - [b1, b2]
  - {ends: [b2, c], relation: transit}
  - {ends: [b2, d], relation: peer}
  - [c, pc]
""", "--virtual")
    gtopo("ping", "pc", "2001:db8:1::1", "-count", "1")
    gtopo("why", "pc", "2001:db8:1::1")
    gtopo("ping", "d", "pc", "--ipv6", "-count", "1")
    assert gtopo.json("why", "d", "2001:db8:1::1", check=False)["cause"] == "no_route"


@pytest.mark.parametrize("ipv6", ["true", "false"])
def test_only_a_lab_that_asks_for_it_sends_ipv6(gtopo, tmp_path, ipv6):
    gtopo.up(square(ipv6=ipv6), "--virtual", "--trust")
    gtopo("exec", "a", f"capture start {tmp_path}/a.pcap -dev eth0")
    gtopo("link", "a", "b", "down")
    gtopo("link", "a", "b", "up")
    gtopo("sleep", "30s")
    gtopo("down")
    frames = [bytes(frame) for frame in rdpcap(str(tmp_path / "a.pcap"))]
    assert len(frames) > 30
    assert any(frame[12:14] == b"\x86\xdd" for frame in frames) == (ipv6 == "true")


@pytest.mark.parametrize("text, words", [
    ('links: [{ends: [a, b], subnet: "2001:db8::1/64"}]', "has host bits"),
    ('links: [{ends: [a, b], subnet: "2001:db8::"}]', "needs a length"),
    ('links: [{ends: [a, b], subnet: "2001:db8::/128"}]', "too small"),
    ('links: [[a, {node: b, addr: "fe80::1/64"}]]', "link-local"),
    ('links: [[a, {node: b, addr: "2001:db8::/64"}]]', "not a host address"),
    ('links: [[a, {node: b, addr: ["2001:db8::1", "2001:db8::2"]}]]', "at most one"),
    ('links: [[{node: a, addr: "2001:DB8::1"}, {node: b, addr: "2001:db8:0::1"}]]', "repeated"),
    ('links: [{ends: [a, b], subnet: "2001:db8::/48"}, {ends: [b, c], subnet: "2001:db8::/64"}]',
     "overlaps"),
    ('ipv6: true\nlinks: [{ends: [a, b], mtu: 1000}]', "at least 1280"),
    ('ipv6: false\nlinks: [{ends: [a, b], subnet: "2001:db8::/64"}]', "must be true"),
])
def test_a_wrong_plan_is_refused_by_its_cause(gtopo, text, words):
    done = gtopo.up(text + "\n", check=False)
    assert done.returncode == 2 and words in done.stderr


def test_neighbours_named_by_interface_need_no_addresses(gtopo):
    def router(number, *interfaces):
        lines = [f"bgp enable {number} -router-id 10.0.0.{number}",
                 f"bgp network 10.0.0.{number}/32",
                 *(f"bgp neighbor {name} interface remote-as external" for name in interfaces),
                 # Every link has the same link-local address at this router.
                 *(f"ifconfig addr add {name} fe80::{1 + number % 2}/64" for name in interfaces)]
        return {"config": lines} | ({} if number == 2 else {"loopback": f"10.0.0.{number}"})

    nodes = {"a": router(1, "eth0"), "b": router(2, "eth0", "eth1"), "c": router(3, "eth0")}
    gtopo.up(yaml.safe_dump({"addresses": "manual", "nodes": nodes,
                             "links": [["a", "b"], ["b", "c"]]}), "--virtual")
    gtopo("ping", "a", "c", "-count", "1")
    assert [hop["gateway"] for hop in gtopo.json("why", "a", "c")["there"]] == [
        "fe80::1", "fe80::2", None]
    assert [hop["address"] for hop in gtopo.json("traceroute", "a", "c")["hops"]] == [
        "192.0.0.8", "10.0.0.3"]
    gtopo("verify")
    for action in (["link", "b", "c", "down"], ["link", "b", "c", "up"], ["stop", "b"],
                   ["start", "b"], ["sleep", "5s"]):
        gtopo(*action)
    gtopo("ping", "a", "c", "-count", "1")


def test_isis_takes_ipv6_round_a_router_that_lacks_it(gtopo):
    gtopo.up("ipv6: true\nlinks: [[a, b], [b, c], [c, d], [d, e], [e, f], [f, g], [g, a]]\n",
             "--virtual")
    for place, address in addresses(gtopo).items():
        if place[0] == "c":
            gtopo("exec", "c", "ifconfig addr del", "lo" if place == "c" else place[1], address)
    gtopo("sleep", "2s")
    for flags, way in (([], "abcd"), (["-6"], "agfed")):
        assert "".join(hop["node"] for hop in gtopo.json("why", "a", "d", *flags)["there"]) == way


def test_the_view_follows_a_path_in_either_family(gtopo):
    gtopo.up("ipv6: true\nlinks: [[a, b], [b, c], [c, a]]\n", "--virtual")
    gtopo("exec", "a", "route add -net 2001:db8:ffff::2/128 -gw 2001:db8:3::1")
    with contextlib.closing(View(gtopo)) as view:
        for family, links in (("ipv4", [0]), ("ipv6", [2, 1])):
            _, body = view.request(f"/api/path?from=a&to=b&family={family}")
            assert json.loads(body)["links"] == links


@pytest.mark.parametrize("routing", ["isis", "ospf"])
def test_apply_adds_ipv6_and_keeps_its_addresses(gtopo, tmp_path, routing):
    def apply(text):
        (tmp_path / "edited.yaml").write_text("name: lab\n" + text)
        gtopo("apply", tmp_path / "edited.yaml")
        gtopo("verify")
        return addresses(gtopo)

    gtopo.up("name: lab\n" + square(routing, "false"), "--virtual")
    before = apply(square(routing))
    after = apply(square(routing).replace("{a: ,", "{new: , a: ,")
                  .replace("links:", "links:\n  - [new, b]"))
    assert before["h1"] and before.items() < after.items()
    gtopo("ping", "new", "h1", "-6", "-count", "1")
    assert not any(apply(square(routing, "false")).values())


@pytest.mark.slow
def test_the_page_shows_ipv6(gtopo):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    gtopo.up("ipv6: true\nlinks: [[a, b]]\n")
    with contextlib.closing(View(gtopo)) as view, contextlib.closing(Browser()) as browser:
        browser.open(view.url)
        browser.click("[data-node=a]")
        browser.click("[data-node=b]", shift=True)
        browser.click("#ipv6")
        browser.press("Traceroute")
        browser.wait_for_text("#probe", "2001:db8:ffff::2")
        browser.click("[data-node=a]")
        for tab, text in [("Interfaces", "2001:db8:1::1/64"), ("Routes", "2001:db8:ffff::2/128"),
                          ("ARP", "fe80::")]:
            browser.press(tab)
            browser.wait_for_text("#tab", text)
        assert browser.script_errors() == []
