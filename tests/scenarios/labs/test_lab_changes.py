"""Changing a running lab, and keeping the changes."""

import resource
import signal
import subprocess

import pytest

from harness import tshark, wait_for

TRIANGLE = """
nodes: {h1: host, r1: , r2: , r3: }
links:
  - [h1, r1]
  - [r1, r2]
  - [r2, r3]
  - {ends: [r1, r3], rate: 10mbit, delay: 1ms}
"""


def interface(gtopo, node, name):
    interfaces = gtopo.json("exec", node, "ifconfig", "show")["interfaces"]
    return next(each for each in interfaces if each["name"] == name)


def hops(gtopo):
    return len(gtopo.json("traceroute", "h1", "r3", check=False)["hops"])


def configurations(gtopo):
    return {node["name"]: sorted(gtopo.json("exec", node["name"], "config", "show")["commands"])
            for node in gtopo.json("status")["nodes"]}


def test_a_cut_link_loses_carrier_at_both_ends_and_traffic_goes_around(gtopo):
    gtopo.up(TRIANGLE)
    assert hops(gtopo) == 2
    gtopo("link", "r3", "r1", "down")
    assert not interface(gtopo, "r1", "eth2")["carrier"]
    assert not interface(gtopo, "r3", "eth1")["carrier"]
    assert [link["up"] for link in gtopo.json("status")["links"]] == [True, True, True, False]
    wait_for(lambda: hops(gtopo) == 3, "the way around")
    gtopo("link", "r1", "r3", "up")
    wait_for(lambda: hops(gtopo) == 2, "the direct way")


def test_changing_one_impairment_keeps_the_others(gtopo):
    def impairments():
        ends = interface(gtopo, "r1", "eth2"), interface(gtopo, "r3", "eth1")
        return [(end["rate"], end["delay_ms"], end["loss"]) for end in ends]

    gtopo.up(TRIANGLE)
    gtopo("link", "r1", "r3", "set", "delay=3ms")
    gtopo("link", "r3", "r1", "set", "LOSS=1%", "--oneway")
    assert impairments() == [("10mbit", 3, 0), ("10mbit", 3, 0.01)]

    for words, cause in [(["r3", "set", "delay=9ms", "los=1%"], "did you mean 'loss'"),
                         (["r3", "set", "delay=9ms", "loss=101%"], "loss: "),
                         (["r3", "set"], "nothing to set"),
                         (["r3", "dwon"], "did you mean 'down'"),
                         (["r3:eth0", "down"], "no such link")]:
        done = gtopo("link", "r1", *words, check=False)
        assert done.returncode == 2 and cause in done.stderr
    assert impairments() == [("10mbit", 3, 0), ("10mbit", 3, 0.01)]


def test_one_of_two_parallel_links_is_named_by_its_interface(gtopo):
    gtopo.up("links: [[r1, r2], [r1, r2]]")
    status = gtopo.json("link", "r1:eth1", "r2", "down")
    assert [link["up"] for link in status["links"]] == [True, False]


def test_a_stopped_node_comes_back_as_it_was(gtopo):
    gtopo.up(TRIANGLE)
    gtopo("exec", "r3", "route add -net 192.0.2.0/24 -gw 10.1.3.1")
    gtopo("exec", "r3", "ifconfig mod eth0 -delay 2ms")
    before = configurations(gtopo)
    gtopo("stop", "r3")
    assert "is not running" in gtopo("stop", "r3", check=False).stderr
    assert "192.0.2.0/24" in gtopo("save", "-").stdout
    gtopo("start", "r3")
    assert configurations(gtopo) == before

    gtopo("stop", "r3")
    gtopo("link", "r1", "r3", "down")
    gtopo("start", "r3")
    assert interface(gtopo, "r3", "eth1")["cable"] == "out"
    wait_for(lambda: hops(gtopo) == 3, "the way around")


HAND_MADE = [
    ("r1", "route add -net 192.0.2.0/24 -gw 10.1.2.2"),
    ("r1", "class add voice -dst ( -port 5060-5060 -prot 17 )"),
    ("r1", "queue add voice taildrop -weight 4"),
    ("r2", "ifconfig mod eth1 -jitter 1ms -delay 2ms -hwaddr 02:aa:00:00:00:01"),
    ("r2", "set mtu 1400"),
    ("r2", "ifconfig add lo1 -addr 198.51.100.1/32"),
    ("h1", "route del -net 0.0.0.0/0"),
    ("h1", "set forwarding on"),
    ("h1", "ifconfig mod eth0 -addr 10.1.1.77/24"),
]


@pytest.mark.parametrize("routing, change", [("static", "route del -net 10.255.0.1/32"),
                                             ("isis", "isis interface eth1 disable"),
                                             ("rip", "ifconfig del eth1")])
def test_a_saved_lab_is_the_same_lab(gtopo, routing, change):
    gtopo.up(f"routing: {routing}" + TRIANGLE)
    gtopo("link", "r1", "r2", "set", "metric=50", "rate=5mbit", "--oneway", "--no-wait")
    gtopo("link", "r1", "r3", "down", "--no-wait")
    for node, command in [*HAND_MADE, ("r3", change)]:
        gtopo("exec", node, command)
    before = configurations(gtopo)
    gtopo("save", "saved.yaml")
    gtopo("down")

    gtopo("up", "saved.yaml")
    assert configurations(gtopo) == before
    assert gtopo("save", "-").stdout == (gtopo.folder / "saved.yaml").read_text()


@pytest.mark.parametrize("routing, timers, defaults, some", [
    ("isis", "hello: 200ms, hold: 2s", "-hello 1s -hold 10s", "-hello 3s -hold 10s"),
    ("rip", "update: 2s, timeout: 12s, garbage: 8s", "-update 30s -timeout 180s -garbage 120s",
     "-update 20s -timeout 180s")])
def test_timers_put_back_to_their_defaults_stay_so(gtopo, routing, timers, defaults, some):
    gtopo.up(f"routing: {routing}\ntimers: {{{timers}}}\nlinks: [[r1, r2]]")
    gtopo("exec", "r1", f"{routing} timers {defaults}")
    gtopo("exec", "r2", f"{routing} timers {some}")
    before = configurations(gtopo)
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "saved.yaml")
    assert configurations(gtopo) == before


def test_a_save_that_fails_says_so(gtopo):
    gtopo.up("links: [[r1, r2]]")
    assert "absent" in gtopo("save", "absent/lab.yaml", check=False).stderr
    with open("/dev/full", "w") as full:
        assert subprocess.run(gtopo.command("save", "-"), env=gtopo.env, stdout=full,
                              stderr=subprocess.DEVNULL, check=False).returncode == 2


def test_capture_feeds_tshark_and_a_reader_may_leave(gtopo):
    def start(*words):
        process = subprocess.Popen(gtopo.command("capture", "r1", *words), env=gtopo.env,
                                   cwd=gtopo.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert b"capturing" in process.stderr.readline()
        return process

    gtopo.up(TRIANGLE)
    with start("eth0", "-w", "all.pcap", "--filter", "icmp") as to_file, \
            start("-w", "-", "-c", "1", "-f", "icmp") as counted, start("-w", "-") as deserted:
        deserted.stdout.close()
        gtopo("ping", "h1", "r3", "-count", "2", "-interval", "10ms")
        to_file.send_signal(signal.SIGINT)
        assert len(counted.stdout.read()) == 24 + 16 + 98
        assert (to_file.wait(), counted.wait(), deserted.wait()) == (0, 0, 0)
    assert sorted(tshark.fields(gtopo.folder / "all.pcap", "icmp.type")) == [
        ["0"], ["0"], ["8"], ["8"]]
    assert gtopo.json("exec", "r1", "capture", "show")["captures"] == []

    size = (gtopo.folder / "all.pcap").stat().st_size
    assert gtopo("capture", "r1", "eth9", "-w", "all.pcap", check=False).returncode == 1
    assert (gtopo.folder / "all.pcap").stat().st_size == size
    assert "No space left" in gtopo("capture", "r1", "-w", "/dev/full", check=False).stderr


def test_a_full_disk_keeps_the_old_capture_or_whole_packets(gtopo):
    def capture_within(size):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        return gtopo("capture", "h1", "-w", file, "-f", "icmp", check=False, preexec_fn=limit)

    gtopo.up(TRIANGLE)
    file = gtopo.folder / "kept.pcap"
    file.write_text("earlier")
    assert "File too large" in capture_within(10).stderr
    assert file.read_text() == "earlier"

    router = next(node for node in gtopo.json("status")["nodes"] if node["name"] == "r3")
    with gtopo.node("h1").connect() as pinger:
        pinger.send(f"ping {router['address']} -count 60000 -interval 2ms -quiet")
        done = capture_within(1000)
    assert done.returncode == 1 and "File too large" in done.stderr
    packets = len(tshark.fields(file, "icmp.type"))
    assert f"\n{packets} packets captured" in done.stderr
    assert file.stat().st_size == 24 + packets * (16 + 98)
