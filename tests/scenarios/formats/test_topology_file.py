"""Topology files: what they mean, how they are refused, and how people save them."""

import json
import re
import resource

import pytest

from harness import BUILD

CAMPUS = """\
name: campus
routing: isis
nodes:
  h1: {kind: host}
  h2: {kind: host}
  sw: {kind: switch}
  r1:
  r2:
    loopback: 122.1.1.2
    config:
      - "class add voice -dst ( -port 5060-5060 -prot 17 )"
links:
  - [h1, r1]
  - ends: [r1, r2]
    subnet: 10.1.1.0/24
    rate: 10 Mbps
  - ends: [{node: r2, addr: 10.2.0.1/24}, sw]
    vlan: 10
  - {ends: [h2, sw], vlan: 10}
checks:
  - reach: [h1, h2]
"""

CAMPUS_RESOLVED = """\
version: 1
name: campus
routing: isis
nodes:
  h1:
    kind: host
    gateway: 10.1.2.1
  h2:
    kind: host
    gateway: 10.2.0.1
  sw:
    kind: switch
  r1:
    loopback: 10.255.0.1
  r2:
    loopback: 122.1.1.2
    config:
      - class add voice -dst ( -port 5060-5060 -prot 17 )
links:
  - [{node: h1, addr: 10.1.2.2/24}, {node: r1, addr: 10.1.2.1/24}]
  - {ends: [{node: r1, addr: 10.1.1.1/24}, {node: r2, addr: 10.1.1.2/24}], rate: 10mbit}
  - {ends: [{node: r2, addr: 10.2.0.1/24}, sw], vlan: 10}
  - {ends: [{node: h2, addr: 10.2.0.2/24}, sw], vlan: 10}
checks:
  - reach: [h1, h2]
"""


def resolved(gtopo, text):
    return gtopo("validate", "--print", "-", input=text).stdout


def problems(gtopo, text, **options):
    done = gtopo("validate", "--json", "-", input=text, check=False, **options)
    assert done.returncode == 2, done.stdout + done.stderr
    return [(problem["line"], problem["text"]) for problem in json.loads(done.stdout)["problems"]]


def test_addresses_are_assigned_around_those_given(gtopo):
    assert resolved(gtopo, CAMPUS) == CAMPUS_RESOLVED
    assert resolved(gtopo, CAMPUS_RESOLVED) == CAMPUS_RESOLVED


SAVED_AS = {
    "byte-order mark": CAMPUS.encode("utf-8-sig"),
    "UTF-16": CAMPUS.encode("utf-16"),
    "Windows-1252": ("# Zürich – west\n" + CAMPUS).encode("cp1252"),
    "CRLF": CAMPUS.replace("\n", "\r\n").encode(),
    "tabs between words": CAMPUS.replace(": ", ":\t").replace("- ", "-\t").encode(),
    "tabs as indentation": CAMPUS.replace("  ", "\t").encode(),
    "trailing spaces": CAMPUS.replace("\n", "  \n").encode(),
    "no final newline": CAMPUS.rstrip().encode(),
    "non-breaking spaces": CAMPUS.replace(" ", "\u00a0").encode(),
    "slides": re.sub('"(.*)"', "“\\1”", CAMPUS).replace("-", "–").encode(),
    "Markdown fence": f"```yaml\n{CAMPUS}```\n".encode(),
    "capitals": re.sub(r"\b(links|kind|host|isis|vlan|reach)\b", lambda word: word[0].upper(),
                       CAMPUS).encode(),
}


def test_files_as_people_save_them(gtopo, tmp_path):
    for how, content in SAVED_AS.items():
        (tmp_path / "lab.yaml").write_bytes(content)
        assert gtopo("validate", "--print", "lab.yaml").stdout == CAMPUS_RESOLVED, how


def test_names_stay_text(gtopo):
    once = resolved(gtopo, "links: [[no, on], [007, 1e3], [null, 0x10]]")
    assert re.findall(r"^  (\S+):$", once, re.M) == [
        '"no"', '"on"', '"007"', '"1e3"', '"null"', '"0x10"']
    assert resolved(gtopo, once) == once


def test_a_shared_lan_gets_a_switch_that_takes_no_name_in_use(gtopo):
    text = resolved(gtopo, "links: [{ends: [a, b, c], delay: 2ms}, [c, lan1]]")
    assert "  lan1_2:\n    kind: switch\n" in text
    assert "[{node: c, addr: 10.1.1.3/24, delay: 2ms}, lan1_2]" in text


def test_anchors_merge_settings(gtopo):
    text = resolved(gtopo, "links:\n- &slow {ends: [a, b], rate: 1mbit, delay: 5ms}\n"
                           "- {<<: *slow, ends: [b, c], delay: 7ms}")
    assert "{node: c, addr: 10.1.2.2/24}], rate: 1mbit, delay: 7ms}" in text


def test_assignment_leaves_a_range_that_the_file_has_claimed(gtopo):
    text = resolved(gtopo, "links: [{ends: [a, b], subnet: 10.0.0.0/8}, [b, c]]")
    assert "loopback: 100.127.0.1" in text and "addr: 100.64.0.2/24" in text


def test_all_problems_are_reported_in_one_run_with_their_lines(gtopo, tmp_path):
    (tmp_path / "bad.yaml").write_text("""\
routing: eigrp
nodes:
  r1: {loopback: 010.0.0.1}
  r2: {knd: host}
  r3: {loopback: 1.1.1.1}
  r4: {loopback: 1.1.1.1}
  r1:
links:
  - {ends: [r1, r2], subnet: 10.0.0.0/16}
  - {ends: [r2, r3], subnet: 10.0.5.0/24}
  - [r1, rr2]
  - ends: [r3, r4]
    delay: 5ms
    delay: 6ms
""")
    done = gtopo("up", "bad.yaml", check=False)
    expected = [(1, "unknown routing 'eigrp'"), (3, "ambiguous"), (4, "did you mean 'kind'"),
                (6, "1.1.1.1 is repeated; it is also on line 5"), (7, "'r1' is repeated"),
                (10, "10.0.5.0/24 overlaps 10.0.0.0/16 on line 9"), (11, "did you mean 'r2'"),
                (14, "'delay' is repeated")]
    lines = done.stderr.splitlines()
    assert done.returncode == 2 and len(lines) == len(expected), done.stderr
    for line, (number, words) in zip(lines, expected):
        assert line.startswith(f"error: bad.yaml:{number}: ") and words in line
    assert gtopo.json("list") == {"labs": []}


SWITCHES = "nodes: {a: switch, b: switch, c: switch, r: router}\n"
REFUSALS = {
    "": "no 'links' section",
    "links: []": "no nodes",
    "links: [[a, b]": "not valid YAML",
    "links: [[a]]": "two or more ends",
    "links: [[a, a]]": "to itself",
    "links: [[a, b, a]]": "on this LAN twice",
    "links: [[a, ../b]]": "is no name",
    "links: [[a, b]]\n---\nlinks: [[c, d]]": "second document",
    "links: &self [*self]": "names no anchor",
    "version: 2\nlinks: [[a, b]]": "needs a newer gtopo",
    "timers: {update: 1s}\nlinks: [[a, b]]": "needs 'routing: rip'",
    "links: [{ends: [a, b], delay: 5}]": "unit",
    "links: [{ends: [a, b], qdisc: codle}]": "did you mean 'codel'",
    "links: [{ends: [a, b], subnet: 10.0.0.1/24}]": "did you mean 10.0.0.0/24",
    "links: [{ends: [a, b], subnet: 127.0.0.0/24}]": "do not forward",
    "links: [{ends: [a, b, c], subnet: 10.0.0.0/30}]": "too small for its 3",
    "links: [{ends: [a, b], vlan: 3}]": "needs a switch",
    "links: [[{node: a, addr: 10.0.0.255/24}, b]]": "not a host address",
    "links: [[{node: a, addr: 10.0.0.1/24}, {node: b, addr: 10.0.0.1}]]": "is repeated",
    "links: [[{node: a, addr: 10.0.0.1/24}, {node: b, addr: 10.0.1.1/24}]]": "differs from",
    "links: [[{node: a, mac: 0200.0000.00aa}, {node: b, mac: 02-00-00-00-00-AA}]]": "is repeated",
    'nodes: {a: {config: ["echo x\\nhalt"]}}\nlinks: []': "line break",
    "nodes: {h: {kind: host, gateway: 10.0.0.1}}\nlinks: []": "on none of the subnets",
    "nodes: {l: linux, r: router}\nlinks: [{ends: [l, r], trunk: [1]}]": "the linux node 'l'",
    "links: [{ends: [{node: a, addr: 10.0.0.1}, b], trunk: [7]}]": "addr: {7: 10.0.0.1}",
    "links: [{ends: [{node: a, addr: {8: 10.0.0.1}}, b], trunk: [7]}]": "no subinterface in VLAN 8",
    "links: [{ends: [a, b], native: 7}]": "only a trunk has a native VLAN",
    "nodes: {a: host, b: host}\nlinks: [{ends: [a, b], dhcp: true}]": "dhcp needs a server",
    SWITCHES + "links: [{ends: [a, b], trunk: [1], dhcp: true}]": "put dhcp on a link",
    SWITCHES + "links: [[a, r]]\nchecks: [reach: [r, a]]": "'a' is a switch",
}


def test_each_refusal_names_its_cause(gtopo):
    for text, words in REFUSALS.items():
        found = problems(gtopo, text)
        assert len(found) == 1 and words in found[0][1], (text, found)


LIMITS = {
    "nested too deeply": "links: " + "[" * 100_000,
    "aliases": "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
        f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)),
    "too many characters": "name: " + "x" * 100_000,
    "too many nodes": "links:\n" + "".join(f"- [a{n}, b{n}]\n" for n in range(5001)),
    "too many links at 'hub'": "links:\n" + "".join(f"- [hub, b{n}]\n" for n in range(251)),
}


def cap_resources():
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    if BUILD.name == "build":  # sanitizers reserve terabytes of address space
        resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))


@pytest.mark.parametrize("limit", LIMITS)
def test_past_a_limit_the_refusal_is_clear_and_bounded(gtopo, limit):
    found = problems(gtopo, LIMITS[limit], preexec_fn=cap_resources)
    assert any(limit in text and "the limit is" in text for _, text in found), found


def test_an_endless_file_is_refused(gtopo):
    done = gtopo("validate", "/dev/zero", check=False, preexec_fn=cap_resources)
    assert done.returncode == 2 and "limit" in done.stderr
