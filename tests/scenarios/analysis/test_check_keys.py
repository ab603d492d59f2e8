"""Checks that name ports, addresses and routes, with points and hints, in a file of their own."""

import pytest
import yaml

LAB = """
routing: ospf
nodes:
  pc:
    kind: host
    config: ['ifconfig addr add eth0 2001:db8:1::2/64', 'route add -gw 2001:db8:1::1']
  web:
    kind: host
    config: [sink add 443 -tcp, 'ifconfig addr add eth0 2001:db8:2::2/64',
             'route add -gw 2001:db8:2::1']
  r1:
    config:
      - class add http -dst ( -prot tcp -port 80 )
      - filter add deny http
      - filter on
      - route add -net 192.0.2.0/24 -gw 10.0.5.2
      - ifconfig addr add eth0 2001:db8:1::1/64
      - ifconfig addr add eth1 2001:db8:2::1/64
  r2:
links:
  - [pc, r1]
  - [{node: r1, addr: 10.0.9.1/24}, {node: web, addr: 10.0.9.2/24}]
  - [{node: r1, addr: 10.0.5.1/24}, {node: r2, addr: 10.0.5.2/24}]
"""

OUTCOMES = {
    "reach: [pc, web]": "passed",
    "reach: [pc, 10.0.9.2]": "passed",
    "reach: [pc, 10.0.9.77]": "failed",
    "blocked: [pc, 10.0.9.77]": "not_run",
    "reach: [pc, nobody]": "not_run",
    "blocked: {from: pc, to: web, protocol: tcp, port: 80}": "passed",
    "reach: {from: pc, to: web, protocol: tcp, port: 80}": "failed",
    "reach: {from: pc, to: web, protocol: udp, port: 80}": "passed",
    "blocked: {from: pc, to: web, protocol: udp, port: 80}": "failed",
    "blocked: {from: pc, to: web, protocol: tcp, port: 81}": "failed",
    "reach: {from: pc, to: web, protocol: tcp, port: 81}": "passed",
    "reach: {from: pc, to: web, protocol: tcp, port: 81, listening: true}": "failed",
    "reach: {from: pc, to: web, protocol: tcp, port: 443, listening: true}": "passed",
    "reach: {from: pc, to: '2001:db8:2::2'}": "passed",
    "reach: {from: pc, to: web, family: ipv6, protocol: tcp, port: 443}": "passed",
    "blocked: {from: pc, to: '2001:db8:2::2', protocol: tcp, port: 80}": "passed",
    "reach: {from: pc, to: r2, family: ipv6}": "failed",
    "path: {nodes: [pc, r1, web], family: ipv6}": "passed",
    "path: [pc, r1, 10.0.9.2]": "passed",
    "route: {node: r2, prefix: 10.0.9.0/24, source: ospf, via: r1}": "passed",
    "route: {node: r2, prefix: 10.0.9.0/24, source: static}": "failed",
    "route: {node: r2, prefix: 10.0.9.0/25}": "failed",
    "route: {node: r1, prefix: 192.0.2.0/24, source: static, via: 10.0.5.2}": "passed",
    "route: {node: r1, prefix: 192.0.2.0/24, via: web}": "failed",
    "route: {node: pc, prefix: default, via: r1}": "passed",
    "route: {node: pc, prefix: '::/0', via: r1}": "passed",
}


def test_each_kind_of_check_can_pass_and_fail(gtopo):
    gtopo.up(LAB, "--virtual")
    text = "checks:\n" + "".join(f"  - {check}\n" for check in OUTCOMES)
    results = gtopo.json("check", "-", input=text, check=False)["checks"]
    assert {check: result["outcome"] for check, result in zip(OUTCOMES, results)} == OUTCOMES
    by_name = {result["name"]: result for result in results}
    assert by_name["reach pc web tcp 80"]["why"]["cause"] == "filter"
    assert "via 10.0.5.2 (r2)" in by_name["route r1 192.0.2.0/24 via web"]["message"]

    done = gtopo("check", "-", check=False, input="""checks:
        - {reach: [pc, web], points: 2.5, hint: unseen}
        - blocked: {from: pc, to: web, points: 4, hint: Look at r1, name: No pings}""")
    assert done.returncode == 1 and "unseen" not in done.stdout
    assert "FAIL  No pings" in done.stdout and "hint: Look at r1" in done.stdout
    assert done.stdout.endswith("1 passed, 1 failed; 2.5 of 6.5 points\n")


def test_checks_and_events_are_written_as_they_were_read(gtopo):
    checks = yaml.safe_load("".join(f"- {check}\n" for check in OUTCOMES if "nobody" not in check))
    checks[0] |= {"points": "0.5", "hint": 'say "no": #1', "name": "007"}
    events = [{"at": "1500ms", "do": "pc ping 10.0.9.2 # why: not"}]
    text = LAB + yaml.safe_dump({"checks": checks, "events": events})
    printed = gtopo("validate", "--print", "-", input=text).stdout
    assert gtopo("validate", "--print", "-", input=printed).stdout == printed
    written = yaml.safe_load(printed)
    assert written["events"][0]["do"] == events[0]["do"]
    assert written["checks"][0] == checks[0] | {"points": 0.5}
    changed = [ours for ours, theirs in zip(written["checks"][1:], checks[1:]) if ours != theirs]
    assert changed == [{"reach": ["pc", "2001:db8:2::2"]},
                       {"route": {"node": "pc", "prefix": "0.0.0.0/0", "via": "r1"}}]


@pytest.mark.parametrize("check, error", [
    ("reach: {from: a}", "needs 'from' and 'to'"),
    ("reach: {from: a, to: b, port: 80}", "a port needs 'protocol"),
    ("reach: {from: a, to: b, protocol: tcp}", "tcp needs a port"),
    ("reach: {from: a, to: 10.0.0.1, family: ipv6}", "is no ipv6 address"),
    ("route: {node: a, prefix: 10.0.0.1/8}", "its network is 10.0.0.0/8"),
    ("route: {node: a, prefix: 10.0.0.0/8, source: opsf}", "ospf"),
    ("{reach: [a, b], points: -1}", "points"),
    ("points: 1", "a check needs reach"),
])
def test_a_bad_check_is_refused_at_its_line(gtopo, check, error):
    done = gtopo("validate", "-", input=f"checks:\n  - {check}\n", check=False)
    assert done.returncode == 2 and ":2: " in done.stderr and error in done.stderr


def test_checks_alone_are_no_lab(gtopo):
    done = gtopo.up("checks: [reach: [a, b]]", check=False)
    assert done.returncode == 2 and "gtopo grade" in done.stderr


def test_a_name_stands_for_an_address_that_a_config_line_gave(gtopo):
    gtopo.up("""{addresses: manual, links: [[a, b], [a, c]],
                 checks: [reach: [a, b], blocked: [a, c]],
                 nodes: {a: {config: [ifconfig addr add eth0 10.0.0.1/24]},
                         b: {config: [ifconfig addr add eth0 10.0.0.2/24]}, c: }}""", "--virtual")
    reach, blocked = gtopo.json("check", check=False)["checks"]
    assert reach["passed"] and (blocked["outcome"], blocked["message"]) == (
        "not_run", "c has no address")
