"""`dhcp: true` in labs. The protocol is tested in tests/unit/protocols/test_dhcp.c."""

import pytest

from harness import ROOT, need, wait_for
from harness.settling import finish_waiting

LAB = """
nodes: {r: {config: %s}, sw: switch, pc: %s, fixed: host}
links:
  - [r, sw]
  - {ends: [pc, sw], dhcp: true}
  - [{node: fixed, addr: 10.3.0.9/24}, sw]
checks: [reach: [fixed, pc], reach: [pc, r]]
"""


@pytest.fixture(params=["host", "linux"])
def kind(request):
    if request.param == "linux":
        request.getfixturevalue("netns")
    return request.param


def address_of(gtopo, name):
    return next(node["address"] for node in gtopo.json("status")["nodes"] if node["name"] == name)


def test_names_status_why_and_checks_follow_the_lease(gtopo, kind, tmp_path):
    assert gtopo.up(LAB % ("[]", kind)).stderr == ""
    assert address_of(gtopo, "pc") == "10.3.0.100"
    gtopo("check")

    gtopo("exec", "r", "dhcp serve eth0 -range 10.3.0.77 10.3.0.77")
    gtopo.node("pc").run("dhcp renew")
    wait_for(lambda: address_of(gtopo, "pc") == "10.3.0.77", "the new address")
    assert gtopo.json("why", "fixed", "pc")["address"] == "10.3.0.77"
    assert "10.3.0.77" in gtopo("ping", "fixed", "pc", "-count", "1").stdout
    gtopo("check")
    gtopo("verify")

    gtopo("save", tmp_path / "saved.yaml")
    assert (tmp_path / "saved.yaml").read_text().count("10.3.0.77") == 2  # in the range alone
    gtopo("stop", "pc")
    gtopo("start", "pc")
    wait_for(lambda: address_of(gtopo, "pc") == "10.3.0.77", "the same address")

    # This comes last, since a short lease runs out whenever a node is held up.
    server = gtopo.node("r")
    server.run("dhcp serve eth0 -range 10.3.0.77 10.3.0.77 -lease 1s")
    heard = server.json("dhcp show")["received"]
    gtopo.node("pc").run("dhcp renew")
    wait_for(lambda: server.json("dhcp show")["received"] >= heard + 3,
             "a DISCOVER, its REQUEST and a renewal")


def test_a_missing_lease_is_explained(gtopo):
    gtopo.up(LAB % ("[dhcp serve eth0 -range 10.3.0.50 10.3.0.50 -lease 1s]", "host"))
    wait_for(lambda: address_of(gtopo, "pc") == "10.3.0.50", "a lease, which may just have run out")
    gtopo("exec", "r", "dhcp reserve 02:00:00:00:00:77 10.3.0.50")
    wait_for(lambda: "is full" in gtopo("why", "pc", "r", check=False).stdout, "a full pool")
    why = gtopo.json("why", "fixed", "pc", check=False)
    assert (why["node"], why["cause"]) == ("pc", "no_lease")
    assert address_of(gtopo, "pc") is None
    for pair in (("pc", "r"), ("r", "pc")):
        done = gtopo("ping", *pair, check=False)
        assert done.returncode == 1 and "pc has no DHCP lease" in done.stderr
    assert gtopo.json("verify", check=False)["no_lease"] == ["pc"]
    assert [check["outcome"] for check in gtopo.json("check", check=False)["checks"]] == [
        "failed", "failed"]


def test_a_relay_in_config_lines_takes_the_servers_place(gtopo):
    gtopo.up("""
nodes:
  pc: host
  r1: {config: [dhcp relay eth0 10.255.0.2]}
  r2: {config: [dhcp serve lo -subnet 10.3.0.0/24 -range 10.3.0.20 10.3.0.29]}
links: [{ends: [pc, r1], subnet: 10.3.0.0/24, dhcp: true}, [r1, r2]]
""")
    [client] = gtopo.node("pc").json("dhcp show")["clients"]
    assert (client["address"], client["router"], client["server"]) == (
        "10.3.0.20/24", "10.3.0.1", "10.255.0.2")


def test_the_campus_example_heals_and_its_messages_are_traced(gtopo):
    gtopo.up(ROOT / "topologies/examples/campus.yaml")
    assert address_of(gtopo, "staff") == "192.168.10.50"
    with gtopo.node("west").connect() as client:
        client.send("trace watch")
        assert "RSTP BPDU designated, root 1000.020000000100" in wait_for(
            lambda: "BPDU" in (line := client.line()) and "designated" in line and line)
        gtopo("exec", "student", "dhcp renew")
        assert "gets 192.168.20.100" in wait_for(
            lambda: "DHCP ACK" in (line := client.line()) and line)
    finish_waiting(gtopo, gtopo("link", "core", "west", "down"))
    gtopo("check")


HOME = """
routing: %s
ipv6: true
nodes:
  pc: host
  home: {config: [nat outside eth1, dhcp client eth1]}
  isp:
  web: host
  bare: host
links:
  - [pc, home]
  - {ends: [{node: home, addr: none}, isp], subnet: 10.7.0.0/24, dhcp: true}
  - [isp, web]
  - {ends: [{node: bare, addr: none}, isp], subnet: 10.8.0.0/24, dhcp: true}
"""


@pytest.mark.parametrize("routing", ["static", "rip", "isis", "ospf"])
def test_an_end_with_addr_none_is_left_to_its_user(gtopo, routing):
    assert gtopo.up(HOME % routing, "--virtual").stderr == ""
    assert address_of(gtopo, "bare") is None
    assert gtopo.json("exec", "bare", "route show")["routes"] == []
    assert gtopo.json("exec", "home", "dhcp show")["clients"][0]["address"] == "10.7.0.100/24"
    gtopo("ping", "pc", "web", "-count", "1")

    gtopo("exec", "bare", "dhcp client eth0")
    gtopo("sleep", "1s")
    assert gtopo.json("why", "pc", "bare")["address"] == "10.8.0.100"
    assert gtopo.json("verify", check=False)["unjoined"] == 0
    gtopo("save", "saved.yaml")
    gtopo("down")
    assert (gtopo.folder / "saved.yaml").read_text().count("addr: none") == 2
    gtopo("up", "--virtual", "saved.yaml")
    assert address_of(gtopo, "bare") == "10.8.0.100"


def test_verify_counts_no_way_over_a_link_without_addresses(gtopo):
    gtopo.up("links: [[a, b], [b, c], [{node: a, addr: none}, c]]", "--virtual")
    assert gtopo.json("verify")["delivered"] == 6


def test_addr_none_on_a_trunk_leaves_subinterfaces_out(gtopo):
    text = ("nodes: {a: , b: , sw: switch}\nlinks:\n"
            "  - {ends: [{node: a, addr: none}, sw], trunk: [10, 20]}\n"
            "  - {ends: [{node: b, addr: {10: none}}, sw], trunk: [10, 20]}\n")
    gtopo.up(text, "--virtual")
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "--virtual", "saved.yaml")
    assert [[row["name"] for row in gtopo.json("exec", node, "ifconfig show")["interfaces"]]
            for node in "ab"] == [["lo", "eth0"], ["lo", "eth0", "eth0.20"]]


def test_addr_none_keeps_ipv6_off_that_end(gtopo):
    gtopo.up("{ipv6: true, links: [[a, b], [b, c], [{node: a, addr: none}, c]]}", "--virtual")
    gtopo("sleep", "5s")
    rows = {row["name"]: row for row in gtopo.json("exec", "a", "ifconfig show")["interfaces"]}
    assert rows["eth1"]["addresses"] == [] and ":" in "".join(rows["eth0"]["addresses"])
    assert gtopo.json("verify")["delivered"] == 12


def test_a_linux_node_with_addr_none_runs_a_dhcp_client_of_its_own(gtopo, netns):
    need("busybox", "ip")
    gtopo.up("nodes: {r: , box: linux}\nlinks: [{ends: [{node: box, addr: none}, r], dhcp: true}]")
    assert "inet " not in gtopo("run", "box", "--", "ip", "addr", "show", "eth0").stdout
    done = gtopo("run", "box", "--", "busybox", "udhcpc", "-fqn", "-T1", "-t20", "-s", "/bin/true")
    assert "10.1.1.100" in done.stdout + done.stderr
    gtopo("run", "box", "--", "ip", "addr", "add", "10.1.1.100/24", "dev", "eth0")
    assert address_of(gtopo, "box") == "10.1.1.100"
    gtopo("ping", "r", "box", "-count", "1")
