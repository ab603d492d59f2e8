"""The class, filter, qdisc, queue and spolicy commands, on running nodes."""

import contextlib
import csv
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, ROOT, need, wait_for

EXAMPLES = ROOT / "topologies/examples"


@pytest.fixture
def line(start_node):
    """a - r - b, with a sink on b."""
    r = start_node("r", "ifconfig add eth0 -ring left -addr 10.0.0.1/24",
                   "ifconfig add eth1 -ring right -addr 10.0.1.1/24")
    a = start_node("a", "ifconfig add eth0 -ring left -addr 10.0.0.2/24", "route add -gw 10.0.0.1")
    b = start_node("b", "ifconfig add eth0 -ring right -addr 10.0.1.2/24", "route add -gw 10.0.1.1",
                   "sink add 7000")
    wait_for(lambda: "error" not in a.ask("ping 10.0.1.2 -count 1"), "a to reach b")
    return a, r, b


def queues(node):
    return {row["name"]: row for row in node.json("queue stats")["queues"]}


def balanced_totals(node):
    stats = node.json("stats")
    totals = stats["totals"]
    assert totals["received"] + totals["originated"] == (
        totals["sent"] + totals["delivered"] + sum(stats["drops"].values()) + totals["queued"])
    return totals


def test_config_show_rebuilds_every_setting(start_node):
    lines = [
        "class add web -src ( -net 192.168.2.0/24 ) -dst ( -port 80-89 -prot 6 )",
        "class add voice -dst ( -tos 184 )",
        "class add any",
        "filter add allow web",
        "filter add deny any",
        "filter off",
        "qdisc add red -min 10% -max 90% -pmax 20% -ecn",
        "qdisc add codel -target 1ms -interval 20ms",
        "queue add web red -size 100 -weight 0.5 -delay 250",
        "queue add voice taildrop",
        "queue mod default -qdisc codel",
        "spolicy set priority -rate 500pps",
    ]
    typed = start_node(
        "typed", "CLASS ADD web -dst -prot TCP -port 80-89 -src -net 192.168.2/24",
        "class add voice -src ( -dscp 46 )", "class add any", "filter add deny any",
        "filter add allow web", "filter move 1 top", "filter off", "qdisc add taildrop",
        "qdisc add red -min 0.1 -max 0.9 -pmax 0.2 -ecn", lines[7],
        "queue add web fifo -delay 250 -size 100", "queue mod web -weight 0.5 -qdisc red",
        *lines[9:11], "spolicy set rr -rate 500 pps", "spolicy activate priority",
        "set sched-cycle 40")
    shown = typed.json("config show")["commands"]
    assert [command for command in shown if command != "set sched-cycle 40"] == lines
    assert start_node("again", *shown).json("config show")["commands"] == shown
    assert typed.json("spolicy show")["cycle_ms"] == 0.04


def test_bad_input_names_the_cause_and_changes_nothing(start_node):
    node = start_node("r", "class add web -dst -port 80", "class add bad", "class add free",
                      "queue add web taildrop", "filter add deny bad")
    before = node.run("config show")
    for command, words in {
        "class del web": "queue web",
        "class del bad": "filter rule 0",
        "class del fre": "did you mean 'free'",
        "class add web": "exists",
        "class add control": "built-in",
        "class add =1+1": "cannot name a class",
        "class add x -dst -port 90-80": "empty",
        "class add x -dst -port 70000": "65535",
        "class add x -dst -port 80 -prot icmp": "no ports",
        "class add x -src -prot 6 -dst -prot 17": "both protocol 6 and 17",
        "queue add free sfq": "taildrop, dropfront, droponfull, red, codel",
        "queue add free red -weight 0": "from 0.001",
        "queue add free red -size 0": "1000000",
        "queue add web red": "queue mod",
        "queue mod web -size 9 -qdisc nope": "no discipline",
        "queue del default": "always exists",
        "queue mod control -size 1": "built in",
        "qdisc add red -min 0.5 -max 0.5": "empty",
        "qdisc add red -pmax 2": "from 0 to 1",
        "filter del 1": "0 to 0",
        "spolicy set lottery": "wfq",
    }.items():
        assert words in node.error(command), command
    assert node.run("config show") == before


def test_rules_decide_in_order_and_count(line):
    a, r, _ = line
    for command in ("class add marked -dst ( -prot icmp -dscp 10 )", "class add pings -dst -prot 1",
                    "class add replies -src -net 10.0.1.0/24", "filter add deny pings",
                    "filter add allow replies", "filter add allow marked", "filter move 0 bottom",
                    "filter move 1 up", "queue add marked taildrop"):
        r.run(command)

    assert a.json("ping 10.0.1.2 -count 2 -interval 1ms -tos 41")["received"] == 2
    with a.connect() as client:
        client.send("ping 10.0.1.2 -count 1")
        wait_for(lambda: r.json("stats")["drops"].get("filter_denied"), "the ping to be denied")
    rules = r.json("filter stats")["rules"]
    assert [rule["class"] for rule in rules] == ["marked", "replies", "pings"]
    assert (rules[0]["hits"] + rules[1]["hits"], rules[2]["hits"]) == (4, 1)
    assert queues(r)["marked"]["dequeued"] == rules[0]["hits"]

    r.run("filter stats clear")
    r.run("filter off")
    assert a.json("ping 10.0.1.2 -count 1")["received"] == 1
    assert [rule["hits"] for rule in r.json("filter show")["rules"]] == [0, 0, 0]
    r.run("filter flush")
    assert r.json("filter show")["rules"] == []


def test_queues_come_and_go_in_an_overload_and_every_packet_is_counted(line):
    a, r, b = line
    r.run("class add load -dst -port 7000")
    r.run("spolicy set drr -rate 2000pps")
    with a.connect() as load:
        load.send("pktgen 10.0.1.2 -port 7000 -rate 20000pps -time 60s")
        for discipline, policy in zip(("taildrop", "dropfront", "droponfull", "red", "codel"),
                                      ("fifo", "rr", "drr", "wfq", "priority")):
            r.run(f"spolicy set {policy}")
            r.run(f"queue add load {discipline} -size 50")
            wait_for(lambda: (row := queues(r)["load"])["dropped"] and row["dequeued"],
                     f"{discipline} to drop and send")
            r.run("queue mod load -size 5")
            r.run(f"ifconfig mod eth1 -rate 1000pps -delay 2ms -limit 9 -qdisc {discipline}")
            balanced_totals(r)
            r.run("queue del load")

    a.stop()
    wait_for(lambda: balanced_totals(r)["queued"] == 0, "the queues to drain")
    assert b.json("sink show")["sinks"][0]["packets"] > 0


def test_a_stopped_neighbour_holds_up_no_other_wire(line):
    a, r, b = line
    os.kill(b.pid, signal.SIGSTOP)
    wait_for(lambda: a.run("pktgen 10.0.1.2 -port 7000 -count 5000")
             and queues(r)["out:eth1"]["drops"].get("output_queue_full"), "the queue to fill")
    assert a.json("ping 10.0.0.1 -count 1")["received"] == 1
    os.kill(b.pid, signal.SIGCONT)
    wait_for(lambda: balanced_totals(r)["queued"] == 0, "the queue to drain")


def thread_names(pid):
    names = set()
    for thread in os.listdir(f"/proc/{pid}/task"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            names.add(Path(f"/proc/{pid}/task/{thread}/comm").read_text().strip())
    return names


def test_an_interface_has_a_thread_while_it_is_up(line):
    _, r, _ = line
    assert {"core", "eth0", "eth1"} <= thread_names(r.pid)
    r.run("ifconfig down eth1")
    wait_for(lambda: "eth1" not in thread_names(r.pid), "the thread to end")
    r.run("ifconfig up eth1")
    assert "eth1" in thread_names(r.pid)


def test_statistics_as_a_series(line):
    a, r, _ = line
    r.run("queue stats clear")
    a.run("pktgen 10.0.1.2 -port 7000 -size 100 -count 30")
    wait_for(lambda: queues(r)["default"]["dequeued"] == 30, "the packets to pass")
    assert list(queues(r)) == ["control", "default", "work", "out:eth0", "out:eth1"]

    rows = list(csv.DictReader(r.run("queue stats -csv -interval 10ms -count 2").splitlines()))
    default = [row for row in rows if row["queue"] == "default"]
    assert [(row["bytes"], row["throughput_bps"]) for row in default] == [("3000", "0")] * 2
    assert float(default[0]["time_s"]) <= float(default[1]["time_s"])
    assert r.run("queue stats -watch -interval 10ms -count 3").count("ENQUEUED") == 3

    with r.connect() as watcher, a.connect() as load:
        watcher.send("queue stats -watch -interval 10ms -json")
        load.send("pktgen 10.0.1.2 -port 7000 -rate 1000pps -time 60s")
        wait_for(lambda: json.loads(watcher.line())["queues"][1]["throughput_bps"], "a rate")


def test_the_qos_example_shares_by_weight(gtopo):
    gtopo.up(EXAMPLES / "qos.yaml")
    gtopo("check")
    router = gtopo.node("r1")
    # With both queues filled beforehand, the machine's load cannot starve either.
    for command in ("queue mod video -size 9000", "queue mod bulk -size 9000",
                    "spolicy set wfq -rate 20pps"):
        router.run(command)
    gtopo.node("tv").run("pktgen 10.0.9.2 -port 8000 -size 1400 -count 9000")
    gtopo.node("backup").run("pktgen 10.0.9.2 -port 9000 -size 300 -count 9000")
    wait_for(lambda: queues(router)["bulk"]["enqueued"] == 9000, "the backlog")
    router.run("queue stats clear")
    router.run("spolicy set wfq -rate 10mbit")

    rows = wait_for(lambda: (now := queues(router))["bulk"]["dequeued"] > 400 and now, "service")
    assert rows["video"]["bytes"] / rows["bulk"]["bytes"] == pytest.approx(3, rel=0.03)


@pytest.mark.slow
@pytest.mark.usefixtures("netns")
def test_the_bufferbloat_example_shows_codel_cutting_the_delay(gtopo):
    need("iperf3")
    gtopo.up(EXAMPLES / "bufferbloat.yaml")
    gtopo("check")
    gtopo("down")

    shown = subprocess.run([EXAMPLES / "bufferbloat.sh", "4"], check=True, text=True, timeout=120,
                           stdout=subprocess.PIPE,
                           env={**gtopo.env, "PATH": f"{BUILD}:{os.environ['PATH']}"}).stdout
    taildrop, codel = re.findall(r"^out:eth1 .*bit +([\d.]+)", shown, re.MULTILINE)
    assert float(taildrop) > 3 * float(codel), shown
    rates = [float(rate) for rate in re.findall(r"([\d.]+) Mbits/sec", shown)]
    assert len(rates) == 2 and max(rates) < 10, shown
