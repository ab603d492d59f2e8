"""Labs under awkward conditions: endless lines, low limits, and changes made by hand."""

import os
import resource
import shutil
import signal

import pytest

from harness import wait_for
from harness.lab import assert_nothing_is_left, processes_in
from harness.paths import BUILD

PAIR = "links: [[r1, r2]]"
LINE = "nodes: {h1: host, r1: , r2: }\nlinks: [[h1, r1], [r1, r2]]"
ENDLESS = ["monitor", "log", "trace watch", "queue stats -watch", "gnc -u -l 7",
           "gnc -u 10.1.1.2 7", "gnc -l 7", "gnc 10.1.1.2 7", "tcp show -csv -watch",
           "tcp show -csv -interval 20ms -watch -port 7"]


def with_config(*lines):
    """The first of the lines is line 4 of the file."""
    return ("nodes:\n  r1:\n    config:\n" + "".join(f"      - {line}\n" for line in lines)
            + "  r2:\n" + PAIR)


def validate(gtopo, text, *flags):
    (gtopo.folder / "lab.yaml").write_text(text)
    return gtopo("validate", "lab.yaml", *flags, check=False)


def lines_blamed(done, kind="error"):
    return [int(line.split(":")[2]) for line in done.stderr.splitlines() if line.startswith(kind)]


def test_validate_reports_every_bad_config_line_and_runs_none(gtopo):
    done = validate(gtopo, with_config(
        "ruote show", "ifconfig mod eth0 -metric 5", "ifconfig up eth1",
        "ifconfig add eth1 -socket wire", "ifconfig up eth1", "capture start c.pcap",
        "ping 10.1.1.2 -ttl 999", "ifconfig del eth1", "ifconfig up eth1"))
    assert (done.returncode, lines_blamed(done)) == (2, [4, 6, 10, 12])
    assert "'route" in done.stderr
    assert [path.name for path in gtopo.folder.iterdir()] == ["lab.yaml"]


def test_validate_knows_the_commands_of_plug_ins(gtopo):
    done = validate(gtopo, with_config("nmp show", "plugin load nmp", "nmp show", "nmp shwo",
                                       "plugin load absent"))
    assert (done.returncode, lines_blamed(done)) == (2, [4, 7, 8])

    shutil.copy(BUILD / "plugins" / "nmp.so", gtopo.folder / "own.so")
    text = with_config("plugin load ./own.so", "nmp show", "nmp shwo")
    done = validate(gtopo, text)
    assert (done.returncode, lines_blamed(done, "warning")) == (0, [5, 6])
    assert "--trust" in done.stderr
    done = validate(gtopo, text, "--trust")
    assert (done.returncode, lines_blamed(done)) == (2, [6])


def test_validate_refuses_commands_that_never_end(gtopo):
    done = validate(gtopo, with_config(*ENDLESS, "queue stats -watch -count 1",
                                       "gnc -u 10.1.1.2 7 -send hi"))
    assert lines_blamed(done) == list(range(4, 4 + len(ENDLESS)))


@pytest.mark.parametrize("line, flags", [("monitor", []), ("source more.conf", ["--trust"])])
def test_up_refuses_a_command_that_never_ends(gtopo, line, flags):
    (gtopo.folder / "more.conf").write_text("trace watch\n")
    done = gtopo.up(with_config("echo fine", line), *flags, check=False)
    assert (done.returncode, lines_blamed(done)) == (2, [5])
    assert "until it is interrupted" in done.stderr
    assert_nothing_is_left(gtopo)


def test_the_timeout_covers_config_lines(gtopo):
    done = gtopo.up(with_config("ping 10.1.1.2 -count 1000"), "--timeout", "1s", check=False)
    assert done.returncode == 1 and "--timeout of 1s" in done.stderr
    assert_nothing_is_left(gtopo)


def test_nodes_end_when_the_state_folder_is_removed(gtopo):
    gtopo.up(LINE)
    gtopo("stop", "r2", "--no-wait")
    gtopo("start", "r2", "--no-wait")
    assert len(processes_in(gtopo.state)) == 3
    try:
        # The nodes remove files of their own as they end.
        shutil.rmtree(gtopo.state, ignore_errors=True)
        wait_for(lambda: not processes_in(gtopo.state), "the nodes to end")
    finally:
        for pid in processes_in(gtopo.state):
            os.kill(pid, signal.SIGKILL)


def few_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))


def test_a_low_limit_on_open_files_is_enough_or_is_named(gtopo):
    pairs = "routing: static\nlinks:\n" + "".join(f"- [a{n}, b{n}]\n" for n in range(20))
    gtopo.up(pairs, preexec_fn=few_files)
    assert all(node["answers"] for node in gtopo.json("status", preexec_fn=few_files)["nodes"])
    gtopo("down", preexec_fn=few_files)

    for spokes in (7, 8, 9, 30):
        star = "links:\n" + "".join(f"- [hub, r{n}]\n" for n in range(spokes))
        done = gtopo.up(star, preexec_fn=few_files, check=False)
        if done.returncode or spokes == 30:
            assert done.returncode == 1 and "ulimit -n" in done.stderr
            assert "lab.yaml" not in done.stderr
        gtopo("down")


def test_status_shows_the_log_of_a_dead_node_as_lines(gtopo):
    gtopo.up(PAIR)
    with (gtopo.state / "lab" / "r1.log").open("ab") as log:
        log.write(b"first\nsecond \xff\n")
    os.kill(gtopo.json("status")["nodes"][0]["pid"], signal.SIGKILL)
    wait_for(lambda: "  first\n  second \\xff\n" in gtopo("status").stdout, "the log")


def test_status_and_the_shell_show_what_was_changed_by_hand(gtopo):
    gtopo.up(LINE)
    gtopo("exec", "h1", "ifconfig mod eth0 -addr 10.7.7.7/24 -hwaddr 02:00:00:00:77:77")
    gtopo("exec", "r2", "ifconfig mod lo -addr 10.8.8.8/32")
    status = gtopo.json("status")
    assert [node["address"] for node in status["nodes"]] == ["10.7.7.7", "10.255.0.1", "10.8.8.8"]
    assert [end["address"] for end in status["links"][0]["ends"]] == ["10.7.7.7", "10.1.1.1"]
    assert "02:00:00:00:77:77" in gtopo("shell", input="show topology node h1\n").stdout
    rows = gtopo("shell", input="show topology node r1\n").stdout.splitlines()[1:]
    assert [row.split()[3:6] + row.split()[-1:] for row in rows] == [
        ["02:00:00:00:02:00", "eth0", "10.1.1.1", "up"],
        ["02:00:00:00:02:01", "eth1", "10.1.2.1", "up"]]


def test_link_changes_the_end_that_is_left(gtopo):
    gtopo.up(PAIR)
    gtopo("exec", "r1", "ifconfig del eth0")
    for action, key, value in [("down", "cable", "out"), ("up", "cable", "in"),
                               ("set metric=7", "metric", 7)]:
        assert "eth0 was deleted on r1" in gtopo("link", "r1", "r2", *action.split()).stderr
        assert gtopo.json("exec", "r2", "ifconfig show eth0")["interfaces"][0][key] == value
    [link] = gtopo.json("status")["links"]
    assert (link["up"], link["ends"][0]["address"]) == (False, None)


def test_ping_takes_options_with_two_dashes_and_bad_usage_is_status_2(gtopo):
    gtopo.up(LINE)
    assert gtopo.json("ping", "h1", "r2", "--count", "1")["received"] == 1
    assert gtopo.json("ping", "h1", "r2", "--count=2", "--interval=10ms")["received"] == 2
    assert gtopo.json("traceroute", "h1", "r2", "--icmp")["reached"]
    for line in ("ping h1 r2 --cuont 1", "ping h1 r2 -count x", "ping h1 r2 --count",
                 "ping h1 r2 r1", "traceroute h1 r2 --max 0"):
        assert gtopo(*line.split(), check=False).returncode == 2, line
    assert gtopo("ping", "r1", "10.9.9.9", "--count", "1", check=False).returncode == 1


def test_interfaces_that_the_file_names_last_through_stop_and_save(gtopo):
    gtopo.up("links: [[{node: r1, interface: eth3}, r2], [r1, r3]]")
    gtopo("stop", "r1")
    gtopo("start", "r1")
    gtopo("save", "saved.yaml")
    gtopo("up", "saved.yaml", "--lab", "copy")
    for lab in ("lab", "copy"):
        links = gtopo.json("status", "--lab", lab)["links"]
        assert [(link["ends"][0]["interface"], link["up"]) for link in links] == [
            ("eth3", True), ("eth0", True)]
    for end, complaint in [("eth3", "is repeated"), ("eth03", "none of eth0"), ("lo", "none of")]:
        done = validate(gtopo, "links: [[{node: a, interface: eth3}, b], "
                               "[{node: a, interface: %s}, b]]" % end)
        assert done.returncode == 2 and complaint in done.stderr


@pytest.mark.slow
def test_down_lets_a_large_lab_finish_its_files(gtopo):
    gtopo.up("routing: none\nnodes:\n" + "".join(f"  r{n}:\n" for n in range(1, 402)) + PAIR)
    capture, wire = gtopo.folder / "r1.pcap", gtopo.folder / "wire"
    gtopo("exec", "r401", f"ifconfig add e9 -socket {wire}")
    gtopo("exec", "r1", f"capture start {capture} -filter icmp")
    gtopo("ping", "r1", "10.1.1.2", "-count", "1")
    assert wire.exists()
    gtopo("down")
    # A node that is killed cannot remove its wire.
    assert not wire.exists()
    file_header, packet_header, frame = 24, 16, 98
    assert capture.stat().st_size == file_header + 2 * (packet_header + frame)
    assert_nothing_is_left(gtopo)
