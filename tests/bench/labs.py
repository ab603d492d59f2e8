"""Whole labs: starting, memory, idling, verifying, stopping, and healing after a cut."""

import json
import time
from ipaddress import ip_address, ip_network

from bench.bench import cpu_seconds, pss_mib
from bench.report import show, show_ratio
from harness import ROOT, shared_data, wait_for
from harness.kathara import published_labs, tables_of_frr

SETTLING_SECONDS = 8  # until the routers have given back the buffers of their start
IDLE_SECONDS = 4


def timed(action, *arguments):
    started = time.monotonic()
    action(*arguments)
    return time.monotonic() - started


LIFE = (("up", "up, to full tables", "s"), ("memory", "PSS a router", "MiB"),
        ("idle", "idle, whole lab, of one core", "%"), ("verify", "verify", "s"),
        ("down", "down", "s"))


def idle_percent(pids):
    time.sleep(SETTLING_SECONDS)
    started, before = time.monotonic(), sum(map(cpu_seconds, pids))
    time.sleep(IDLE_SECONDS)
    return 100 * (sum(map(cpu_seconds, pids)) - before) / (time.monotonic() - started)


def one_life(gtopo, topology):
    run = {"up": timed(gtopo.up, topology), "verify": timed(gtopo, "verify")}
    pids = [node["pid"] for node in gtopo.json("status")["nodes"]]
    run["memory"] = sum(map(pss_mib, pids)) / len(pids)
    run["idle"] = idle_percent(pids)
    run["down"] = timed(gtopo, "down")
    return run


def life_of(bench, topology, rounds, **targets):
    runs = [one_life(bench.gtopo, topology) for _ in range(rounds)]
    for key, label, unit in LIFE:
        show(label, [run[key] for run in runs], unit, at_most=targets.get(key))


def grid(bench, size, routing="isis"):
    return bench.gtopo("generate", "grid", f"{size}x{size}", "--routing", routing).stdout


def demo(bench):
    """The demo's four routers and two hosts"""
    samples = []
    for _ in range(9):
        samples.append(timed(bench.gtopo.up, ROOT / "topologies/examples/demo.yaml"))
        bench.gtopo("down")
    show("up, to full tables", samples, "s", at_most=0.3)


def grid10(bench):
    """A 10x10 grid, IS-IS with 1 s hellos"""
    life_of(bench, grid(bench, 10), 3, up=0.7, memory=0.6, idle=4)


def kdl(bench):
    """The Topology Zoo's Kdl: 754 routers"""
    life_of(bench, shared_data("zoo/Kdl.graphml"), 2, up=15)


def grid32(bench):
    """A 32x32 grid: 1,024 routers"""
    life_of(bench, grid(bench, 32), 3, up=15, memory=2, idle=30, verify=10, down=3)


def ospf10(bench):
    """A 10x10 grid, OSPF with its standard timers"""
    life_of(bench, grid(bench, 10, "ospf"), 3, up=2, memory=1)


def ospf32(bench):
    """A 32x32 grid, with OSPF and IS-IS in turn"""
    times = {"ospf": [], "isis": []}
    for routing in [*times] * 3:
        times[routing].append(timed(bench.gtopo.up, grid(bench, 32, routing)))
        bench.gtopo("down")
    for routing, samples in times.items():
        show(f"up with {routing}", samples, "s")
    show_ratio("OSPF against IS-IS", times["ospf"], times["isis"], at_most=1.5)


def outage(bench):
    """1 ms pings between hosts along the top row of a 10x10 grid, as its middle link is cut"""
    gtopo = bench.gtopo

    def start(rung_metric):
        # Dearer links down from the cut's two ends make the second row a loop-free alternate.
        links = [f"[n{y}_{x}, n{y}_{x + 1}]" for y in range(10) for x in range(9)] + [
            f"{{ends: [n{y}_{x}, n{y + 1}_{x}], "
            f"metric: {rung_metric if y == 0 and x in (4, 5) else 10}}}"
            for y in range(9) for x in range(10)]
        routers = [f"n{y}_{x}:" for y in range(10) for x in range(10)]
        gtopo.up(f"nodes: {{a: {{kind: host}}, b: {{kind: host}}, {' , '.join(routers)} }}\n"
                 f"links: [[a, n0_0], [b, n0_9], {', '.join(links)}]")
        return gtopo.json("status")["nodes"][1]["address"]

    def probe(target, midway=lambda: None):
        with gtopo.node("a").connect() as pinger:
            pinger.send(f"ping {target} -interval 1ms -count 1000 -json")
            time.sleep(0.3)
            midway()
            return json.loads(pinger.reply())

    def cut(target, has_backup):
        routes = gtopo.node("n0_4").json("route show")["routes"]
        route = next(r for r in routes if ip_address(target) in ip_network(r["prefix"]))
        assert bool(route["backup"]) == has_backup and len(route["nexthops"]) == 1, route
        result = probe(target, lambda: gtopo("link", "--no-wait", "n0_4", "n0_5", "down"))
        assert result["received"] > 500, result
        gtopo("link", "n0_4", "n0_5", "up")
        wait_for(lambda: gtopo("verify", check=False).returncode == 0, "the link to return")
        time.sleep(1)
        return result

    for label, rung_metric, limit in (("no backup", 10, 50), ("with a backup", 15, None)):
        target = start(rung_metric)
        runs, uncut = zip(*[(cut(target, rung_metric > 10), probe(target)) for _ in range(9)])
        show(f"{label}: probes lost", [run["sent"] - run["received"] for run in runs], "x 1 ms",
             at_most=limit)
        show(f"{label}: longest gap between replies", [run["longest_gap_ms"] for run in runs], "ms",
             at_most=limit)
        show(f"{label}: the same with nothing cut", [run["longest_gap_ms"] for run in uncut], "ms")
        gtopo("down")


def kathara(bench):
    """Each published Kathara lab for which there are FRR's tables"""
    times = {}
    for name in tables_of_frr():
        times[name] = timed(bench.gtopo.up, published_labs() / name)
        bench.gtopo("down")
    show("up, to FRR's tables", list(times.values()), "s")
    show("the slowest lab", [max(times.values())], "s", at_most=2)


CASES = [demo, kathara, grid10, kdl, grid32, ospf10, ospf32, outage]
