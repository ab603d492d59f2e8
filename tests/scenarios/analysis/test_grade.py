"""gtopo grade: marks, formats, and submissions that fail alone."""

import csv
import json
import os
import socket
from xml.etree import ElementTree

import pytest

from harness import BUILD
from harness.lab import as_ordinary_user, assert_nothing_is_left
from harness.wait import DEADLINE

CHECKS = """
checks:
  - reach: [pc, web]
    points: 2
  - blocked: {from: pc, to: web, protocol: tcp, port: 80}
    points: 3
    hint: Add a filter
"""
LAB = """
nodes: {pc: host, web: host, r1: {config: [%s]}}
links: [[pc, r1], [r1, web]]
"""
WEB = "class add web -dst ( -prot tcp -port 80 ), filter add deny web"
GOOD = LAB % WEB


def hand_in(gtopo, files):
    for name, text in {"checks.yaml": CHECKS, **files}.items():
        (gtopo.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (gtopo.folder / name).write_text(text)


def grade(gtopo, *words):
    scratch = gtopo.folder / "scratch"
    scratch.mkdir(exist_ok=True)
    done = gtopo("grade", "checks.yaml", *words, check=False,
                 env={**gtopo.env, "TMPDIR": str(scratch)})
    assert_nothing_is_left(gtopo)
    assert list(scratch.iterdir()) == []
    return done


def reports(gtopo, *words):
    return json.loads(grade(gtopo, "--json", *words).stdout)["submissions"]


def test_the_table_the_csv_and_junit_agree(gtopo):
    files = {"ann.yaml": GOOD, '=SUM(1,"2").yaml': LAB % "", "<c>.yaml": "links: [[a",
             "dan.yaml": LAB % "'class add all -dst ( -net 0.0.0.0/0 )', filter add deny all"}
    hand_in(gtopo, files)
    done = grade(gtopo, *files, "--csv", "grades.csv", "--junit", "grades.xml")
    assert done.returncode == 1 and "hint: Add a filter" in done.stdout
    assert "The packet stops at r1 (a filter)" in done.stdout
    assert [line.split()[1] for line in done.stdout.splitlines()[-5:-1]] == [
        "5/5", "2/5", "0/5", "3/5"]

    rows = list(csv.DictReader((gtopo.folder / "grades.csv").read_text().splitlines()))
    assert [(row["submission"], row["points"], row["result"]) for row in rows] == [
        ("ann.yaml", "5", "passed"), ("'=SUM(1,\"2\").yaml", "2", "failed"),
        ("<c>.yaml", "0", "error"), ("dan.yaml", "3", "failed")]
    assert rows[3]["blocked pc web tcp 80"] == "3" and "a filter" in rows[3]["feedback"]

    suites = ElementTree.parse(gtopo.folder / "grades.xml").getroot()
    assert [(suite.get("name"), len(suite.findall("*/failure"))) for suite in suites] == list(
        zip(files, (0, 1, 2, 1)))
    assert grade(gtopo, "ann.yaml").returncode == 0
    assert grade(gtopo, "--csv", "dan.yaml", "ann.yaml").returncode == 2


def test_a_kathara_folder_with_static_routes(gtopo):
    hand_in(gtopo, {
        "checks.yaml": "checks: [reach: [pc, web], "
                       "route: {node: pc, prefix: 10.0.2.0/24, source: static, via: r1}]",
        "eve/lab.conf": "pc[0]=A\nr1[0]=A\nr1[1]=B\nweb[0]=B\n",
        "eve/pc.startup": "ip addr add 10.0.1.2/24 dev eth0\n"
                          "ip route add 10.0.2.0/24 via 10.0.1.1\n",
        "eve/r1.startup": "ip addr add 10.0.1.1/24 dev eth0\nip addr add 10.0.2.1/24 dev eth1\n",
        "eve/web.startup": "ip addr add 10.0.2.2/24 dev eth0\nip route add default via 10.0.2.1\n"
                           "systemctl start apache2\n"})
    report, = reports(gtopo, "eve")
    assert report["points"] == 2 and report["clock"] == "virtual"


def test_endless_submissions_fail_alone(gtopo):
    hand_in(gtopo, {"busy.yaml": LAB % "pktgen 10.1.1.2 -rate 1mpps -time 10h", "ann.yaml": GOOD})
    os.mkfifo(gtopo.folder / "pipe.yaml")
    for report in reports(gtopo, "busy.yaml", "pipe.yaml", "--timeout", "1s"):
        assert "time limit of 1s" in report["error"] and report["points"] == 0
    hand_in(gtopo, {"monitor.yaml": LAB % "monitor", "halt.yaml": LAB % "halt"})
    assert [report["points"] for report in reports(gtopo, "monitor.yaml", "halt.yaml", "ann.yaml")
            ] == [0, 0, 5]


def test_a_huge_submission_fails_alone(gtopo):
    hand_in(gtopo, {"huge.yaml": gtopo("generate", "grid", "60x60").stdout})
    report, = reports(gtopo, "huge.yaml", "--memory", "40")
    assert "memory limit of 40 MiB" in report["error"]


def test_no_submission_reads_or_writes_another(gtopo):
    answer = WEB.replace(", ", "\n")
    hand_in(gtopo, {
        "in/ann/lab.yaml": LAB % "source conf/r1.conf, config save kept.conf",
        "in/ann/conf/r1.conf": answer,
        "in/bob/lab.yaml": LAB % "source ../ann/conf/r1.conf",
        "in/cid.yaml": LAB % "source ann/conf/r1.conf",
        "in/dan.yaml": LAB % f"config save {gtopo.folder}/in/ann/new.conf",
        "in/eve.yaml": "{nodes: {r1: {frr: ann/conf/r1.conf}, r2: }, links: [[r1, r2]]}",
        "in/fay.yaml": GOOD + "checks: [{reach: [pc, r1], points: 100}]\n"
                              "events: [{at: 0s, do: r1 config save event.conf}]"})
    before = sorted((gtopo.folder / "in").rglob("*"))
    graded = reports(gtopo, *(path for path in before if path.suffix == ".yaml"))
    assert [report["points"] for report in graded] == [5, 0, 0, 0, 0, 5]
    assert "class add" not in graded[4]["error"]
    assert sorted((gtopo.folder / "in").rglob("*")) == before


@pytest.mark.parametrize("user", ["root", "ordinary"])
def test_a_nat_submission_is_graded_but_has_no_outside(gtopo, here, netns, user):
    if user == "ordinary":
        if b"__tsan_init" in (BUILD / "gtopo").read_bytes():
            pytest.skip("a process with ThreadSanitizer's thread cannot enter a user namespace")
        as_ordinary_user(gtopo, here)
    here.ip("addr add 198.51.100.7/32 dev lo")
    hand_in(gtopo, {"checks.yaml": "checks: [reach: [pc, box]]", "ann.yaml": """
nodes: {pc: host, box: linux, gw: {kind: nat, config: [pktgen 198.51.100.7 -count 1]}}
links: [{ends: [pc, gw], wire: udp}, [gw, box]]"""})
    with socket.socket(type=socket.SOCK_DGRAM) as outside:
        outside.bind(("198.51.100.7", 9000))
        report, = reports(gtopo, "ann.yaml")
        assert (report["error"], report["ok"], report["clock"]) == (None, True, "real")
        with pytest.raises(BlockingIOError):
            outside.recv(2000, socket.MSG_DONTWAIT)
        gtopo("up", "ann.yaml")
        outside.settimeout(DEADLINE)
        assert outside.recv(2000)
