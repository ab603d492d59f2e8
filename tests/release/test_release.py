"""Every build keeps what the release made working. record.py says where the fixtures come from."""

import contextlib
import os
import re
import stat
import subprocess

import pytest
import yaml

from harness import ROOT, wait_for
from harness.netns import Namespace
from release import stored
from release.stored import FIXTURES
from release.tours import TOURS


@pytest.mark.parametrize("name", ["isis", "rip", "static", "none", "linux"])
def test_a_saved_lab_starts_passes_its_checks_and_saves_the_same(name, gtopo, request):
    if name == "linux":
        request.getfixturevalue("netns")  # skips without the TUN device
    released = stored.text(FIXTURES / f"labs/{name}.yaml", gtopo.folder)
    gtopo.up(released)
    gtopo("check")
    if name == "linux":
        assert gtopo("run", "pc", "--", "sh", "-c", "exit 7", check=False).returncode == 7
    old, new = (yaml.load(text, yaml.BaseLoader) for text in (released, gtopo("save", "-").stdout))
    assert list(stored.lost_values(old, new)) == []


@pytest.mark.parametrize("name", ["router", "everywhere", "switch", "host", "tap"])
def test_a_saved_configuration_loads_and_saves_the_same(name, start_node, tmp_path, request):
    if name == "tap":
        request.getfixturevalue("netns")
    released = stored.text(FIXTURES / f"configs/{name}.conf", tmp_path).splitlines()
    start_node(name, *released).run(f"config save {tmp_path}/saved")
    assert list(stored.lost_lines(released, (tmp_path / "saved").read_text().splitlines())) == []


@pytest.mark.parametrize("name", TOURS)
def test_replies_keep_their_keys_and_exit_statuses(name, gtopo):
    broken = list(stored.broken_promises(stored.load(f"replies/{name}.json"), TOURS[name](gtopo)))
    assert not broken, "\n".join(broken)


def test_only_added_keys_pass_the_comparison():
    def problems(reply, status=0):
        old = {"step": {"exit": 0, "keys": stored.keys_of({"rows": [{"n": 1}]})}}
        new = {"step": {"exit": status, "keys": stored.keys_of(reply)}}
        return list(stored.broken_promises(old, new))

    assert not problems({"rows": [{"n": 2, "more": True}]})
    assert problems({"rows": [{"n": 1}]}, status=1)
    for row in ({}, {"n": "1"}, {"n": None}):
        assert problems({"rows": [row]})


def current_header():
    headers = [path for path in ROOT.glob("**/grouter/plugin.h")
               if not {"build", "tests"} & set(path.relative_to(ROOT).parts)]
    assert len(headers) == 1, headers
    return headers[0]


def test_the_plugin_calls_every_released_function():
    header = (FIXTURES / "plugin/grouter/plugin.h").read_text()
    functions = {name for name in re.findall(r"\b(gr_\w+)\(", header) if not name.endswith("_fn")}
    assert functions == set(re.findall(r"\b(gr_\w+)\(", (FIXTURES / "plugin/whole.c").read_text()))


@pytest.mark.parametrize("header", ["released", "current"])
def test_a_released_plugin_works(header, start_node, tmp_path):
    include = FIXTURES / "plugin" if header == "released" else current_header().parents[1]
    subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{include}", "-o",
                    tmp_path / "whole.so", FIXTURES / "plugin/whole.c"], check=True)
    r1, r2 = nodes = [
        start_node(f"r{n}", f"ifconfig add eth0 -ring {tmp_path}/w -addr 10.0.0.{n}/24 -mtu 1400 "
                   f"-metric 5 -hwaddr 02:00:00:00:00:0{n}", f"ifconfig add lo -addr 10.9.9.{n}/32",
                   f"ifconfig add eth1 -ring {tmp_path}/port{n} -access 10",
                   f"plugin load {tmp_path}/whole.so") for n in (1, 2)]
    for node in nodes:
        wait_for(lambda: node.json("ifconfig show eth0")["interfaces"][0]["carrier"], "carrier")

    seen = r1.json("whole node")
    interfaces = {row.pop("name"): row for row in seen.pop("interfaces")}
    assert seen == {"name": "r1", "router_id": "10.9.9.1", "has_clock": True, "finds_eth0": True,
                    "finds_eth9": False, "says_why": True, "unknown": None}
    assert interfaces["eth0"] == {
        "address": "10.0.0.1", "prefix_length": 24, "mac": "02:00:00:00:00:01", "mtu": 1400,
        "metric": 5, "running": True, "loopback": False, "switch_port": False}
    assert interfaces["lo"]["loopback"] and interfaces["eth1"]["switch_port"]

    r2.run(f"trace start -file {tmp_path}/trace")
    r1.run("whole send eth0 10.0.0.2 hello")
    wait_for(lambda: all(row["word"] for row in r2.json("whole heard")["layers"]), "each layer")
    message = {"interface": "eth0", "word": "hello", "tag": "ok", "magic": 4660, "number": 70000}
    ip = {**message, "source": "10.0.0.1", "destination": "10.0.0.2", "ttl": 64}
    layers = [{**message, "source_mac": "02:00:00:00:00:01", "destination_mac": "ff:" * 5 + "ff"},
              ip, {**ip, "source_port": 7778, "destination_port": 7777}]
    assert list(stored.lost_values(layers, r2.json("whole heard")["layers"])) == []
    wait_for(lambda: "whole magic 4660" in (tmp_path / "trace").read_text(), "the printer")
    assert "the word is too long" in r1.error("whole send eth0 10.0.0.2 " + "x" * 40)

    wait_for(lambda: r1.json("whole heard")["ticks"] >= 3, "the timer")
    assert not r1.json("whole heard")["ticking"]

    r1.run("whole say two words")
    wait_for(lambda: r1.json("whole event")["key"], "the event")
    r1.run("whole say unheard")
    assert r1.json("whole event") == {"key": "eth0", "what": "whole", "old": "quiet",
                                      "new": "two words"}

    def routes():
        return [(row["prefix"], row["metric"]) for row in r1.json("route show plugin")["routes"]]

    r1.run("whole route 10.9.9.2/32 10.0.0.2")
    wait_for(lambda: routes() == [("10.9.9.2/32", 7)], "the route")
    r1.run("ping 10.9.9.2 -count 1")
    r1.run("whole route 10.9.9.2/32")
    wait_for(lambda: not routes(), "the route to go")

    assert r1.json("whole mark 4 -for 250ms") == {"ms": 250}
    r1.error("whole mark 10")
    assert "whole mark 4" in r1.json("config show")["commands"]
    assert "offered" in r1.run('complete "whole send eth0 10.0.0.2 of"')
    r1.run("plugin unload whole")
    wait_for(lambda: "whole has stopped" in r1.log(), "the stop hook")


def restore_state(gtopo, index, pids):
    lab = gtopo.state / index["name"]
    gtopo.state.mkdir(0o700)
    lab.mkdir(0o700)
    for name, kind in index["special"].items():
        if kind == "d":
            (lab / name).mkdir(0o700)
        elif kind == "l":
            (lab / name).symlink_to(gtopo.folder)  # origin, whose files must stay
        else:
            os.mknod(lab / name, 0o600 | {"s": stat.S_IFSOCK, "p": stat.S_IFIFO}[kind])
    for path in (FIXTURES / "state").iterdir():
        text = stored.text(path, gtopo.folder).replace("@PID@", str(pids.get(path.stem)))
        (lab / path.name).write_text(text)
    (lab / "gtopo.processes").write_text(
        "".join(f"{pids[entry]} {stored.birth(pids[entry])} {entry}\n"
                for entry in index["register"]))
    return lab


@pytest.fixture
def networks():
    """`down` ends all that is in a linux node's namespace, so that must not be the test's own."""
    with contextlib.closing(Namespace()) as machine, contextlib.closing(Namespace()) as linux:
        yield machine, linux


@pytest.mark.parametrize("arguments", [(), ("old",), ("--all",)])
def test_down_ends_a_lab_that_the_release_started(arguments, gtopo, networks):
    index = stored.load("state.json")
    machine, linux = networks
    stand_ins = {name: machine.popen("sleep", "infinity") for name in ("r1", "r2")}
    stand_ins["pc"] = stand_ins["network of pc"] = linux.popen("sleep", "infinity")
    stand_ins["a program on pc"] = linux.popen("sleep", "infinity")
    lab = restore_state(gtopo, index, {entry: each.pid for entry, each in stand_ins.items()})
    own_file = gtopo.folder / "lab.yaml"
    own_file.touch()
    # It has the pid of a node that ended long ago.
    stranger = machine.popen("sleep", "infinity")
    with (lab / "gtopo.processes").open("a") as register:
        register.write(f"{stranger.pid} {stored.birth(stranger.pid) ^ 2} r2\n")

    assert gtopo.json("down", *arguments)["down"] == ["old"]
    assert [entry for entry, each in stand_ins.items() if each.poll() is None] == []
    assert stranger.poll() is None
    assert not lab.exists()
    assert own_file.exists()


def test_what_the_releases_nodes_cannot_do_is_refused_and_changes_nothing(gtopo, networks):
    index = stored.load("state.json")
    machine, _ = networks
    stand_in = machine.popen("sleep", "infinity")
    lab = restore_state(gtopo, index, dict.fromkeys(index["register"], stand_in.pid))
    (gtopo.folder / "lab.yaml").write_text("nodes: {r1: }")
    before = sorted(lab.iterdir())
    for line in ("save saved.yaml", "stop r1", "verify", "why r1 r2", "check", "apply lab.yaml",
                 "link r1 r2 add", "link r1 r2 del"):
        done = gtopo(*line.split(), check=False)
        assert done.returncode == 2 and "an older gtopo started the lab 'old'" in done.stderr, line
    assert sorted(lab.iterdir()) == before and stand_in.poll() is None
    gtopo("down")
