"""`dhcp: true` in labs. The protocol is tested in tests/unit/test_dhcp.c."""

import pytest

from harness import ROOT, wait_for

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

    gtopo("exec", "r", "dhcp serve eth0 -range 10.3.0.77 10.3.0.77 -lease 2s")
    gtopo.node("pc").run("dhcp renew")
    wait_for(lambda: address_of(gtopo, "pc") == "10.3.0.77", "the new address")
    assert gtopo.json("why", "fixed", "pc")["address"] == "10.3.0.77"
    assert "10.3.0.77" in gtopo("ping", "fixed", "pc", "-count", "1").stdout
    gtopo("check")
    gtopo("verify")
    heard = gtopo.node("r").json("dhcp show")["received"]
    wait_for(lambda: gtopo.node("r").json("dhcp show")["received"] > heard, "a renewal")

    gtopo("save", tmp_path / "saved.yaml")
    assert (tmp_path / "saved.yaml").read_text().count("10.3.0.77") == 2  # in the range alone
    gtopo("stop", "pc")
    gtopo("start", "pc")
    assert address_of(gtopo, "pc") == "10.3.0.77"


def test_a_missing_lease_is_explained(gtopo):
    gtopo.up(LAB % ("[dhcp serve eth0 -range 10.3.0.50 10.3.0.50 -lease 1s]", "host"))
    assert address_of(gtopo, "pc") == "10.3.0.50"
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
    gtopo("link", "core", "west", "down")
    gtopo("check")
