"""gtopo play: events on either clock, the report, and what the examples claim to show."""

import csv
import json
import signal
import subprocess
from html.parser import HTMLParser
from statistics import median

import pytest

from harness import ROOT, wait_for
from harness.lab import assert_nothing_is_left

pytestmark = pytest.mark.no_tsan

TRIANGLE = """
nodes: {a: host, b: host, r1: , r2: , r3: }
links:
  - [a, r1]
  - {ends: [r1, r2], delay: 1ms}
  - [r1, r3]
  - [r3, r2]
  - [r2, {node: b, addr: 10.0.9.2/24}]
checks: [reach: [a, b]]
"""


class Report:
    def __init__(self, gtopo, topology, *flags, folder="out", **options):
        if isinstance(topology, str):
            (gtopo.folder / "lab.yaml").write_text(topology)
            topology = "lab.yaml"
        self.done = gtopo("play", topology, "-o", folder, *flags, **options)
        assert_nothing_is_left(gtopo)
        self.folder = gtopo.folder / folder

    @property
    def events(self):
        return list(map(json.loads, (self.folder / "events.jsonl").read_text().splitlines()))

    def rows(self, name):
        return list(csv.reader((self.folder / name).read_text().splitlines()))[1:]

    def values(self, name, series, start=0, end=1e9):
        return [float(value) for time, label, value in self.rows(name)
                if label.startswith(series) and value and start <= float(time) <= end]


def example(gtopo, name):
    return Report(gtopo, ROOT / f"topologies/examples/{name}.yaml", "--virtual")


def test_a_silent_failure_takes_the_hold_time_and_loses_what_was_sent_meanwhile(gtopo):
    report = Report(gtopo, TRIANGLE + """
timers: {hello: 500ms, hold: 2s}
events:
  - {at: 1s, do: link r1 r2 set loss=100%}
  - {at: 0s, do: a ping b -c 50 -i 0.1}
  - {at: 1500ms, do: show node r1 rt}
""", "--virtual")
    ping, cut, look = report.events
    assert [event["started"] for event in report.events] == [0, 1, 1.5]
    assert 1.5 <= cut["convergence_s"] <= 2.2 and look["convergence_s"] is None
    assert abs(ping["lost_packets"] - cut["convergence_s"] * 10) <= 2
    assert cut["lost_by_reason"]["link_loss"] >= ping["lost_packets"]
    assert any("10.0.9.0/24" in line for line in look["output"])
    assert len(report.values("delay.csv", "event 1")) == 50 - ping["lost_packets"]


def test_the_same_seed_gives_the_same_bytes(gtopo):
    lab = TRIANGLE.replace("delay: 1ms", "delay: 2ms, jitter: 1ms, loss: 2%, rate: 2mbit") + """
events:
  - {at: 0s, do: b sink add 9000 -tcp}
  - {at: 0s, do: a tcpgen 10.0.9.2 -time 1s}
  - {at: 0s, do: all ping 10.0.9.2 -count 3 -interval 100ms}
  - {at: 300ms, do: stop r3}
  - {at: 600ms, do: start r3}
  - {at: 700ms, do: why a b}
  - {at: 700ms, do: sleep 1s}
"""
    runs = [Report(gtopo, lab, "--virtual", "--seed", seed, folder=f"{index}/deep")
            for index, seed in enumerate((7, 7, 8))]
    first, again, other = ({path.name: path.read_bytes() for path in run.folder.iterdir()}
                           for run in runs)
    assert first == again and first["tcp.csv"] != other["tcp.csv"]
    assert any(row[1] == "r3" and float(row[0]) >= 0.6 for row in runs[0].rows("changes.csv"))


def test_events_overlap_on_the_real_clock(gtopo):
    report = Report(gtopo, TRIANGLE + """
events:
  - {at: 0s, do: b sink add 9000 -tcp}
  - {at: 0s, do: a tcpgen 10.0.9.2 -bytes 1000}
  - {at: 0s, do: sleep 1s}
  - {at: 300ms, do: link r1 r2 down}
""")
    _, transfer, sleep, cut = report.events
    assert transfer["outcome"] == "done" and sleep["seconds"] >= 1
    assert cut["started"] >= 0.3 and cut["changes"] > 0 and 0 < cut["convergence_s"] < 60


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data


def test_text_stays_text_and_the_page_loads_nothing(gtopo):
    text = '<img src=x onerror=alert(1)>&amp;</title>"'
    report = Report(gtopo, f"""
nodes: {{'007': {{label: '{text}'}}, r2: }}
links: [['007', r2]]
events:
  - at: 0s
    do: |
      r2 echo '{text}'
  - {{at: 1s, do: link 007 r2 down}}
checks: [{{reach: ['007', r2], name: '=1+1', hint: '{text}'}}]
""", "--virtual", check=False)
    page = Page(report.folder / "report.html")
    assert report.done.returncode == 1 and page.text.count(text) >= 4
    assert not page.tags & {"img", "script", "link"} and not page.attributes & {"src", "href"}
    assert "url(" not in page.text
    assert report.rows("checks.csv")[0][:2] == ["'=1+1", "failed"]
    assert {row[1] for row in report.rows("changes.csv")} == {"'007", "r2"}


@pytest.mark.parametrize("line, error", [
    ("save kept.yaml", "--trust"), ("check --junit kept.xml", "--trust"),
    ("down", "cannot be an event"), ("stop r1 --lab other", "another lab"),
    ("link r1 r9 down", "no node 'r9'"), ("r1 rout shw", "r1: "), ("r1 monitor", "r1: "),
    ("r7 stats", "no node 'r7'"), ("logs r1 -f", "never ends"),
    ("capture r1 -w r1.pcap", "never ends"),
])
def test_a_bad_event_is_refused_before_anything_starts(gtopo, line, error):
    (gtopo.folder / "lab.yaml").write_text(f"links: [[r1, r2]]\nevents: [{{at: 1s, do: {line}}}]")
    for words in (["play", "-o", "out"], ["validate"]):
        done = gtopo(*words, "lab.yaml", check=False)
        assert done.returncode == 2 and "lab.yaml:2: " in done.stderr and error in done.stderr
    assert not (gtopo.folder / "out").exists()


@pytest.mark.parametrize("start", ["r1", "all", "exec r1"])
def test_events_are_confined_like_config_lines(gtopo, start):
    (gtopo.folder / "own").mkdir()
    lab = gtopo.folder / "own/lab.yaml"
    lab.write_text(f"""
links: [[r1, r2]]
events: [{{at: 0s, do: {start} config save ../outside.conf}},
         {{at: 0s, do: r1 config save in.conf}}]
""")
    report = Report(gtopo, lab, "--virtual", check=False)
    assert report.done.returncode == 1 and "may not" in report.done.stdout
    assert not (gtopo.folder / "outside.conf").exists() and (lab.parent / "in.conf").exists()
    Report(gtopo, lab, "--virtual", "--trust")
    assert (gtopo.folder / "outside.conf").exists()


def test_a_look_is_not_charged_with_the_change_before_it(gtopo):
    looks = ["a bgp explain 10.0.0.1", "a config diff", "a version", "r1 ip route", "r1 arp -a",
             "r1 route", "r1 ifconfig", "r1 ifconfig eth0", "r1 filter", "r1 service frr status",
             "r1 systemctl status frr", "sleep 12s"]
    events = ["{at: 0s, do: link r1 r2 set loss=100%}",
              *(f"{{at: 1s, do: {look}}}" for look in looks),
              "{at: 12s, do: r1 prefix-list test permit any}"]
    report = Report(gtopo, f"{TRIANGLE}events: [{', '.join(events)}]", "--virtual", "--interval",
                    "5s", check=False)
    change, *between, named_like_a_look = (event["convergence_s"] for event in report.events)
    assert change > 5 and between == [None] * len(looks) and named_like_a_look == 0


def test_bgp_has_converged_while_it_calls_a_lost_neighbour(gtopo):
    report = Report(gtopo, """
nodes: {r1: {as: 1}, r2: {as: 2}}
links: [[r1, r2]]
events: [{at: 0s, do: link r1 r2 set loss=100%}, {at: 0s, do: sleep 5min}]
""", "--virtual", "--interval", "1min")
    assert report.events[0]["convergence_s"] == pytest.approx(180, abs=1)  # the hold time


def test_an_event_that_goes_on_is_cut_off(gtopo):
    report = Report(gtopo, TRIANGLE + "events: [{at: 0s, do: ping a b -count 100000}]",
                    "--virtual", "--timeout", "2s", check=False)
    assert report.done.returncode == 1 and report.events[0]["outcome"] == "unfinished"


def test_ctrl_c_ends_the_lab(gtopo):
    (gtopo.folder / "lab.yaml").write_text(
        "links: [[r1, r2]]\nevents: [{at: 0s, do: r1 config save a.conf}, {at: 0s, do: sleep 1h}]")
    with subprocess.Popen(gtopo.command("play", "lab.yaml", "-o", "out"), env=gtopo.env,
                          cwd=gtopo.folder) as play:
        wait_for((gtopo.folder / "a.conf").exists, "the first event")
        play.send_signal(signal.SIGINT)
    assert play.returncode == 1
    assert_nothing_is_left(gtopo)


def test_the_sawtooth_halves_and_climbs(gtopo):
    windows = example(gtopo, "tcp-sawtooth").values("tcp.csv", "cwnd", start=2)
    falls = [after / before for before, after in zip(windows, windows[1:]) if after < before]
    assert len(falls) >= 3 and all(0.45 < fall < 0.55 for fall in falls)
    # The path holds 10 Mbit/s for 40 ms, and the queue 30 packets more.
    assert max(windows) == pytest.approx(50000 + 30 * 1460, rel=0.1)


def test_codel_ends_bufferbloat_and_keeps_the_link_busy(gtopo):
    report = example(gtopo, "bufferbloat-codel")
    assert median(report.values("delay.csv", "event 1", 3, 9)) > 150
    assert median(report.values("delay.csv", "event 1", 13, 19)) < 25
    assert median(report.values("queues.csv", "r1", 3, 9)) > 100
    for start in (3, 13):
        assert 9.5 < median(report.values("throughput.csv", "r1 eth1", start, start + 5)) < 10.2


def test_rip_counts_to_infinity(gtopo):
    rows = [row for row in example(gtopo, "count-to-infinity").rows("metrics.csv")
            if float(row[0]) > 1]
    rows.sort(key=lambda row: float(row[0]))
    assert [int(row[2]) for row in rows if row[2]] == list(range(3, 16))
    assert set({route: metric for _, route, metric in rows}.values()) == {""}


def test_bgp_hunts_through_ever_longer_paths(gtopo):
    looks = [event["output"] for event in example(gtopo, "bgp-path-hunting").events
             if "show" in event["do"]]
    best = [[line.split("  ")[-1].strip() for line in look if line[0] == ">"] for look in looks]
    assert best == [["10 1 i"], ["20 10 1 i"], ["30 20 10 1 i"], ["40 30 20 10 1 i"], []]


def test_a_link_that_an_event_adds_is_measured(gtopo):
    report = Report(gtopo, """
links: [[r1, r2], [r2, r3]]
events:
  - {at: 0s, do: link r1 r3 add}
  - {at: 1s, do: r1 pktgen r3 -size 1000 -rate 1mbit -time 1s}
checks: [route: {node: r1, prefix: 10.255.0.3/32, via: r3}]
""", "--virtual")
    assert median(report.values("throughput.csv", "r1 eth1", 1.1, 1.9)) == pytest.approx(1, rel=0.1)
