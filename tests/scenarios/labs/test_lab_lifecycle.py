"""Starting and ending labs, also when things go wrong."""

import os
import resource
import signal
import stat
import subprocess
from pathlib import Path

import pytest

from harness import wait_for
from harness.lab import assert_nothing_is_left, processes_in

PAIR = "links: [[r1, r2]]"
# Its `up` cannot end by itself while a test lasts: the routers hear each other only after a minute.
SLOW = "links: [{ends: [r1, r2], delay: 60s}]"


def begin_slow_up(gtopo):
    (gtopo.folder / "lab.yaml").write_text(SLOW)
    launcher = subprocess.Popen(gtopo.command("up", gtopo.folder / "lab.yaml"), env=gtopo.env,
                                stderr=subprocess.PIPE, text=True)
    wait_for(lambda: len(processes_in(gtopo.state)) == 2, "the nodes to start")
    return launcher


def test_down_needs_no_topology_file(gtopo):
    gtopo.up(PAIR)
    status = gtopo.json("status")
    assert [(node["name"], node["kind"], node["running"], node["address"])
            for node in status["nodes"]] == [("r1", "router", True, "10.255.0.1"),
                                             ("r2", "router", True, "10.255.0.2")]
    [link] = status["links"]
    assert (link["up"], link["metric"], link["ends"][1]["interface"]) == (True, 10, "eth0")
    assert sorted(processes_in(gtopo.state)) == sorted(node["pid"] for node in status["nodes"])
    for path in [gtopo.state, gtopo.state / "lab", Path(status["nodes"][0]["control"])]:
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0

    (gtopo.folder / "lab.yaml").unlink()
    gtopo("down")
    assert_nothing_is_left(gtopo)
    assert gtopo("down").stdout == "no lab is running\n"


@pytest.mark.parametrize("cleaner", ["down", "up"])
def test_a_launcher_killed_half_way_is_cleaned_up(gtopo, cleaner):
    with begin_slow_up(gtopo) as launcher:
        launcher.kill()
    orphans = processes_in(gtopo.state)
    assert gtopo.json("list")["labs"][0]["state"] == "unfinished"
    assert "has not finished starting" in gtopo("status", check=False).stderr
    if cleaner == "up":
        gtopo.up(PAIR)
        assert not set(orphans) & set(processes_in(gtopo.state))
    gtopo("down")
    assert_nothing_is_left(gtopo)


def test_ctrl_c_during_up_cleans_up(gtopo):
    with begin_slow_up(gtopo) as launcher:
        launcher.send_signal(signal.SIGINT)
        assert "interrupted" in launcher.stderr.read()
        assert launcher.wait() == 1
    assert_nothing_is_left(gtopo)


def test_refused_config_lines_are_reported_at_their_lines_and_leave_nothing(gtopo):
    done = gtopo.up("nodes:\n  r1:\n    config:\n      - echo fine\n      - ruote show\n"
                    "  r2:\n    config: |\n      echo fine\n      ifconfig up eth9\n" + PAIR,
                    check=False)
    first, second = done.stderr.splitlines()
    assert done.returncode == 2
    assert "lab.yaml:5: r1: " in first and "'route'" in first
    assert "lab.yaml:9: r2: " in second and "eth9" in second
    assert_nothing_is_left(gtopo)


def test_a_node_that_its_config_halts_fails_the_start(gtopo):
    done = gtopo.up("routing: none\nnodes: {r1: {config: [halt]}}\nlinks: []", check=False)
    assert done.returncode != 0 and "r1 " in done.stderr
    assert_nothing_is_left(gtopo)


def test_several_labs_do_not_collide(gtopo):
    gtopo.up(PAIR)
    assert "already running" in gtopo.up(PAIR, check=False).stderr
    gtopo.up(PAIR, "--lab", "other")
    assert "pick one with --lab NAME: lab, other" in gtopo("status", check=False).stderr
    gtopo("down", "--lab", "lab")
    assert gtopo.json("ping", "r1", "r2", "-count", "1")["received"] == 1


def test_words_that_contradict_each_other_do_nothing(gtopo):
    gtopo.up(PAIR)
    for line in ("down other --all", "down --lab other --all", "down lab --lab other",
                 "save - --json"):
        done = gtopo(*line.split(), check=False)
        assert (done.returncode, done.stdout) == (2, ""), line
    assert len(gtopo.json("list")["labs"]) == 1


def test_a_folder_that_is_no_lab_is_never_removed(gtopo):
    (gtopo.state / "lab").mkdir(parents=True)
    (gtopo.state / "lab" / "thesis").write_text("mine")
    assert "is in the way" in gtopo.up(PAIR, check=False).stderr
    gtopo("down", "--all")
    assert (gtopo.state / "lab" / "thesis").read_text() == "mine"


def test_a_state_folder_of_someone_else_is_refused(gtopo):
    gtopo.state.mkdir()
    try:
        os.chown(gtopo.state, os.geteuid() + 1, -1)
    except OSError:
        pytest.skip("only root can give a folder away")
    done = gtopo.up(PAIR, check=False)
    assert done.returncode == 2 and str(gtopo.state) in done.stderr
    assert list(gtopo.state.iterdir()) == []


def test_a_reused_pid_is_never_signalled(gtopo):
    gtopo.up(PAIR)
    pid = gtopo.json("status")["nodes"][0]["pid"]
    gtopo("stop", "r1", "--no-wait")
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as bystander:
        register = gtopo.state / "lab" / "gtopo.processes"
        register.write_text("".join(
            f"{bystander.pid} {line.split(' ', 1)[1]}" if line.startswith(f"{pid} ") else line
            for line in register.read_text().splitlines(keepends=True)))
        assert not gtopo.json("status")["nodes"][0]["running"]
        gtopo("down")
        assert bystander.communicate(b"still here")[0] == b"still here"


def test_status_shows_a_dead_node_and_down_ends_a_frozen_one(gtopo):
    gtopo.up(PAIR)
    r1, r2 = gtopo.json("status")["nodes"]
    with (gtopo.state / "lab" / "r1.log").open("a") as log:
        log.write("last \x1b[2Jwords\n")
    os.kill(r1["pid"], signal.SIGKILL)
    wait_for(lambda: "r1 is not running; its log ends:" in gtopo("status").stdout, "r1's death")
    assert "  last \\x1b[2Jwords\n" in gtopo("status").stdout
    assert "'gtopo start r1'" in gtopo("exec", "r1", "version", check=False).stderr
    gtopo("start", "r1")
    wait_for(lambda: gtopo("ping", "r1", "r2", "-count", "1", check=False).returncode == 0)

    os.kill(r2["pid"], signal.SIGSTOP)
    gtopo("down")
    assert_nothing_is_left(gtopo)


def test_folders_with_spaces_accents_and_long_names(gtopo):
    home = gtopo.folder / ("Übung 'eins' #1 " + "x" * 120)
    home.mkdir()
    gtopo.state = home / "zu stand"
    gtopo.env["GTOPO_DIR"] = str(gtopo.state)
    (home / "Erstes Übungsnetz.yaml").write_text(
        "nodes: {r1: {config: [echo hello]}, r2: , r3: }\n"
        "links: [[r1, r2], {ends: [r2, r3], wire: socket}]")
    gtopo.up(home / "Erstes Übungsnetz.yaml")
    assert gtopo.json("status")["lab"] == "Erstes_Ubungsnetz"
    assert gtopo.json("ping", "r1", "r3", "-count", "1")["received"] == 1
    assert "config:\n      - " not in gtopo("save", "-").stdout


@pytest.mark.slow
def test_a_lab_has_more_nodes_than_the_launcher_has_descriptors(gtopo):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE,
                           (48, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))

    gtopo.up(gtopo("generate", "grid", "8x8").stdout, preexec_fn=few_files)
    nodes = gtopo.json("status", preexec_fn=few_files)["nodes"]
    assert [node["answers"] for node in nodes] == [True] * 64
    gtopo("down", preexec_fn=few_files)
    assert_nothing_is_left(gtopo)


def test_usage_errors_name_the_fix(gtopo):
    for words, expected in [(["stauts"], "did you mean 'status'"),
                            (["up", "--trsut", "x"], "did you mean '--trust'"),
                            (["up"], "usage: gtopo up FILE"),
                            (["up", "absent.yaml"], "absent.yaml"),
                            (["status"], "no lab is running")]:
        done = gtopo(*words, check=False)
        assert done.returncode == 2 and expected in done.stderr
    assert "--oneway" in gtopo("link", "--help").stdout
    assert gtopo("--version").stdout.startswith("gtopo ")
