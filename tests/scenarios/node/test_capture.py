"""Captures and traces, with readers and disks that misbehave."""

import contextlib
import os
import re
import resource
import struct
import time

import pytest

from harness import tshark, wait_for
from harness.caps import cap
from harness.wires import await_carrier, pings


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    """A relative path in a command starts at the client's folder."""
    monkeypatch.chdir(tmp_path)


FILE_HEADER = struct.pack("=IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 262144, 1)


@pytest.fixture
def line(start_node):
    """a - r - b, with every neighbour resolved."""
    r = start_node("r", "ifconfig add eth0 -ring left -addr 10.0.1.1/24",
                   "ifconfig add eth1 -ring right -addr 10.0.2.1/24")
    a = start_node("a", "ifconfig add eth0 -ring left -addr 10.0.1.2/24", "route add -gw 10.0.1.1")
    b = start_node("b", "ifconfig add eth0 -ring right -addr 10.0.2.2/24", "route add -gw 10.0.2.1")
    await_carrier(a, b)
    wait_for(lambda: all(row["carrier"]
                         for row in r.json("ifconfig show")["interfaces"]), "carrier on r")
    assert pings(a, "10.0.2.2") == 3
    return a, r


def read_frame(stream):
    """The next frame of a pcap stream, or None at its end."""
    header = stream.read(16)
    if not header:
        return None
    length = struct.unpack("=4I", header)[2]
    frame = stream.read(length)
    assert len(frame) == length
    return frame


def frames_in(path):
    with path.open("rb") as stream:
        assert stream.read(24) == FILE_HEADER
        return list(iter(lambda: read_frame(stream), None))


def only_capture(node):
    (capture,) = node.json("capture show")["captures"]
    return capture


def test_captures_pick_by_interface_direction_and_filter(line, tmp_path):
    a, r = line
    picks = {"all": "", "left": "-dev eth0", "in": "-in", "out": "-dev eth1 -out"}
    for name, options in picks.items():
        r.run(f"capture start {name}.pcap {options} -filter icmp")
    r.run('capture start echo.pcap -filter "icmp[icmptype] = icmp-echo and ip[8:1] = 0x3f"')
    before = time.time()
    assert pings(a, "10.0.2.2", count=1) == 1
    stopped = r.json("capture stop")["captures"]
    assert [capture["packets"] for capture in stopped] == [4, 2, 2, 1, 1]

    rows = tshark.fields(tmp_path / "all.pcap", "icmp.type", "ip.ttl", "icmp.checksum.status",
                         "frame.time_epoch")
    assert [row[:3] for row in rows] == [["8", "64", "1"], ["8", "63", "1"],
                                         ["0", "64", "1"], ["0", "63", "1"]]
    times = [before, *(float(row[3]) for row in rows), time.time()]
    assert times == sorted(times)
    frames = frames_in(tmp_path / "all.pcap")
    for name, indexes in {"left": [0, 3], "in": [0, 2], "out": [1], "echo": [1]}.items():
        assert frames_in(tmp_path / f"{name}.pcap") == [frames[i] for i in indexes]


def test_a_refused_capture_keeps_the_old_file(line, tmp_path):
    _, r = line
    old = tmp_path / "old.pcap"
    old.write_text("precious")
    assert "syntax error" in r.error('capture start old.pcap -filter "tcp and"')
    assert "'server' is no keyword" in r.error('capture start old.pcap -filter "host server"')
    assert "No such file" in r.error("capture start missing/new.pcap")
    assert "No space left" in r.error("capture start /dev/full")
    assert "old.pcap" in r.error("capture stop old.pcap")
    r.run("capture start new.pcap")
    assert "already" in r.error("capture start ./new.pcap")
    with file_size_limit(r, 10):
        assert "File too large" in r.error("capture start old.pcap")
    assert old.read_text() == "precious"


@contextlib.contextmanager
def file_size_limit(node, size):
    """To the node, this is a disk that fills up."""
    _, hard = before = resource.prlimit(node.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (size, hard))
    yield
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, before)


def test_a_full_disk_ends_a_capture_and_a_log_with_whole_records(line, tmp_path):
    a, r = line
    log = tmp_path / "trace.log"
    log.write_text("earlier\n")
    r.run("capture start full.pcap")
    r.run("trace on -file trace.log")
    assert pings(a, "10.0.2.2", count=1) == 1
    r.run("capture show")
    with file_size_limit(r, 5000):
        assert pings(a, "10.0.2.2", count=30) == 30
        capture = only_capture(r)
        assert "File too large" in r.error("trace off")

    assert capture["state"] == "failed" and "the capture has stopped" in r.log()
    assert len(frames_in(tmp_path / "full.pcap")) == capture["packets"] >= 4
    assert log.read_text().startswith("earlier\n") and log.read_text().endswith(" bytes)\n")
    assert "File too large" in r.error("capture stop")


def test_readers_of_the_console_come_and_go(line, tmp_path):
    a, r = line
    fifo = tmp_path / "r.port"
    assert r.json("console") == {"fifo": str(fifo)}
    assert fifo.stat().st_mode & 0o777 == 0o600
    for size in (300, 400):
        wait_for(lambda: only_capture(r)["state"] == "waiting", "the FIFO to be free")
        with fifo.open("rb") as reader:
            assert reader.read(24) == FILE_HEADER
            assert pings(a, "10.0.2.2", f"-size {size}", count=1) == 1
            assert size <= len(read_frame(reader)) < size + 50
    r.stop()
    assert not fifo.exists()


def test_a_reader_that_stalls_and_leaves_costs_only_its_own_records(line, tmp_path):
    a, r = line
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    r.run("capture start pipe")
    while only_capture(r)["missed"] == 0:
        assert pings(a, "10.0.2.2", "-size 60000") == 3
    os.close(reader)
    wait_for(lambda: only_capture(r)["state"] == "reader left", "the node to notice")
    assert pings(a, "10.0.2.2") == 3


def events(text):
    """Each line of a trace, without its time and its packet."""
    return re.findall(r"^\d\d:\d\d:\d\d\.\d{6} (.*?):? +\w\w:\w\w:", text, re.MULTILINE)


def test_a_trace_shows_packets_and_decisions(line, tmp_path):
    a, r = line
    r.run("trace on -filter icmp -file all.log")
    r.run("trace on -filter icmp -dev eth1 -out")
    assert pings(a, "10.0.2.2", count=1) == 1
    assert pings(a, "10.9.9.9", count=1) == 0
    assert [trace["lines"] for trace in r.json("trace off -dev eth1")["traces"]] == [2]
    r.run("trace off")

    log = (tmp_path / "all.log").read_text()
    assert events(log) == ["eth0 in", "eth0 forward to 10.0.2.2 on eth1", "eth1 out",
                           "eth1 in", "eth1 forward to 10.0.1.2 on eth0", "eth0 out",
                           "eth0 in", "eth0 drop ip_no_route", "eth0 out"]
    assert "10.0.1.2 > 10.0.2.2" in log and "echo" in log
    assert events(r.log()) == ["eth0 forward to 10.0.2.2 on eth1", "eth1 out"]


def test_a_watcher_gets_the_trace_until_it_leaves(line):
    a, r = line
    with r.connect() as watcher:
        watcher.send("trace watch -dev eth1 -in -filter icmp")
        assert "Ctrl-C" in watcher.line()
        assert pings(a, "10.0.2.2", count=1) == 1
        assert events(watcher.line()) == ["eth1 in"]
    assert pings(a, "10.0.2.2") == 3


@pytest.mark.parametrize("start", ["capture start", "trace on -file"])
def test_recordings_past_the_limit_are_refused(start_node, tmp_path, start):
    node = start_node("r")
    cap(node.pid)
    for n in range(64):
        node.run(f"{start} {tmp_path}/{n}")
    assert "64 are running, which is the limit" in node.error(f"{start} {tmp_path}/more")
    assert not (tmp_path / "more").exists()


def test_timestamps_never_run_backwards(line, tmp_path):
    a, r = line
    assert pings(a, "10.0.2.2", count=1) == 1
    r.run("capture start burst.pcap")
    a.run("pktgen 10.0.2.2 -count 3000")
    wait_for(lambda: r.json("capture show")["captures"][0]["packets"] > 3000, "the burst")
    r.run("capture stop")
    times = [float(row[0]) for row in tshark.fields(tmp_path / "burst.pcap", "frame.time_epoch")]
    assert times == sorted(times)
