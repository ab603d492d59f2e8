"""A topology file may come from anyone, so its config lines are confined."""

import json

import pytest


def with_config(*lines):
    return f"routing: none\nnodes: {{r1: {{config: {json.dumps(lines)}}}}}\nlinks: []"


@pytest.mark.parametrize("line", [
    "config save {outside}/saved",
    "source {outside}/extra.conf",
    "ifconfig add eth5 -ring {outside}/wire",
    "ifconfig add eth5 -dstip 127.0.0.1 -dstport 9000 -srcport 9001",
    "config save {state}/lab/gtopo.processes",
    "config save {state}/lab/r1.log",
    "config save {state}/lab/files/../r1.conf",
])
def test_config_lines_stay_inside(gtopo, tmp_path_factory, line):
    outside = tmp_path_factory.mktemp("outside")
    (outside / "extra.conf").write_text("echo hello\n")
    done = gtopo.up(with_config(line.format(outside=outside, state=gtopo.state)), check=False)
    assert done.returncode == 2 and "lab.yaml:2: r1: " in done.stderr and "--trust" in done.stderr
    assert [path.name for path in outside.iterdir()] == ["extra.conf"]


def test_trust_lifts_the_limits(gtopo, tmp_path_factory):
    saved = tmp_path_factory.mktemp("outside") / "saved"
    gtopo.up(with_config(f"config save {saved}"), "--trust")
    assert "ifconfig add lo" in saved.read_text()


@pytest.mark.parametrize("flags", [(), ("--trust",)])
def test_relative_paths_start_beside_the_topology(gtopo, flags):
    (gtopo.folder / "extra.conf").write_text("sink add 7000\n")
    gtopo.up(with_config("source extra.conf"), *flags, cwd="/")
    assert gtopo.json("exec", "r1", "sink", "show")["sinks"][0]["port"] == 7000


def test_words_reach_a_node_as_they_were_given(gtopo):
    gtopo.up(with_config())
    assert gtopo("exec", "r1", "echo", "a  'b' #c; $(d)").stdout == "a  'b' #c; $(d)\n"
    assert gtopo("exec", "r1", "echo one two").stdout == "one two\n"
    assert gtopo("exec", "r1", "echo", "x\nhalt", check=False).returncode != 0
    assert gtopo("exec", "r1", "ruote", check=False).returncode == 1
    assert gtopo.json("status")["nodes"][0]["answers"]
