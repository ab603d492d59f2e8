"""A topology file may come from anyone, so its config lines are confined."""

import json
import os
import shutil

import pytest

from harness import BUILD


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


@pytest.fixture
def home(gtopo):
    """The topology's folder, furnished as a home is."""
    home = gtopo.folder
    (home / ".config").mkdir()
    for name in (".bashrc", ".config/app.conf", "notes.txt", "mine.conf", "mine.log", "mine.pcap"):
        (home / name).write_text("echo mine\n")
    (home / "empty").touch()
    (home / "settings").symlink_to(".config")
    (home / "soft.log").symlink_to("empty")
    (home / "dangling.log").symlink_to(".profile")
    (home / "history").symlink_to(".bashrc")
    (home / ".hushlogin").touch()
    os.link(home / ".hushlogin", home / "hard.log")
    os.mkfifo(home / "pipe.pcap")
    return home


def contents(home):
    return {path: path.is_file() and path.read_bytes() for path in home.rglob("*")
            if path.relative_to(home).parts[0] not in ("state", "lab.yaml")}


def test_a_file_in_a_home_folder_harms_nothing_there(gtopo, home):
    before = contents(home)
    for line in [
        "config save .bashrc", "config save .new.conf", "config save .config/new.conf",
        "config save settings/new.conf", "config save run.sh", "config save mine.conf",
        "config save notes.txt", "config save new.pcap", "capture start .bashrc",
        "capture start mine.pcap", "capture start pipe.pcap", "capture start new.py",
        "trace start -file .profile", "trace start -file mine.log", "trace start -file soft.log",
        "trace start -file hard.log", "trace start -file dangling.log", "source .bashrc",
        "source history", "source hard.log", "ifconfig add e9 -socket .confined",
        f"config save {'x' * 250}",
    ]:
        done = gtopo.up(with_config("ifconfig add e8 -socket w;>MARK", line), check=False)
        assert done.returncode == 2 and "--trust" in done.stderr, line
        assert contents(home) == before, line


def test_a_file_that_writes_its_own_files_starts_again(gtopo, home):
    lines = ["capture start ./c.pcap", "trace start -file t.log", "config save r1.conf",
             "trace start -file quiet.log -filter tcp"]
    sizes = []
    for _ in range(2):
        gtopo.up(f"nodes: {{r1: {{config: {json.dumps(lines)}}}, r2: }}\nlinks: [[r1, r2]]")
        gtopo("ping", "r1", "r2", "-count", "1")
        gtopo("down")
        sizes.append((home / "t.log").stat().st_size)
    assert 0 < sizes[0] < sizes[1] and (home / "c.pcap").stat().st_size > 24


def test_a_link_to_a_plugin_cannot_be_turned_but_what_was_typed_comes_back(gtopo, home):
    shutil.copy(BUILD / "plugins/ddcp.so", home / "other.so")
    (home / "p.so").symlink_to(BUILD / "plugins/nmp.so")
    gtopo.up(with_config("plugin load ./p.so"))
    (home / "p.so").unlink()
    (home / "p.so").symlink_to("other.so")

    def after_restart():
        gtopo("stop", "r1")
        gtopo("start", "r1")
        return sorted(row["name"] for row in gtopo.json("exec", "r1", "plugin show")["plugins"])

    assert after_restart() == ["nmp"]
    gtopo("exec", "r1", "plugin load ./other.so")
    gtopo("exec", "r1", f"ifconfig add e9 -ring {home}/wire")
    assert after_restart() == after_restart() == ["ddcp", "nmp"]
    assert f"{home}/wire" in gtopo("exec", "r1", "config show").stdout


def test_a_wire_of_the_file_stays_in_the_lab_after_a_restart(gtopo, home):
    gtopo.up(with_config("ifconfig add e9 -ring wire"))
    gtopo("stop", "r1")
    (gtopo.state / "lab/files/wire").symlink_to(home / "elsewhere")
    done = gtopo("start", "r1", check=False)
    assert done.returncode != 0 and "--trust" in done.stderr


@pytest.mark.parametrize("command, name", [("capture start", "c.pcap"),
                                           ("trace start -file", "./t.log")])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_recording_cannot_be_turned_to_another_file(gtopo, home, command, name, link):
    gtopo.up(with_config(f"{command} {name}"))
    gtopo("exec", "r1", f"{command} {home}/.typed")
    for turned in (False, True):
        gtopo("stop", "r1")
        if turned:
            (home / name).unlink()
            link(home / ".bashrc", home / name)
        done = gtopo("start", "r1", check=False)
        assert (done.returncode != 0, "--trust" in done.stderr) == (turned, turned)
        assert turned or ".typed" in gtopo("exec", "r1", "config show").stdout
    assert (home / ".bashrc").read_text() == "echo mine\n"
