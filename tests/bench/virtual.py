"""Virtual labs: against real ones, idle, as large as the Internet, and after a cut."""

import time
from pathlib import Path
from statistics import mean

from bench.labs import grid, timed
from bench.report import show, show_ratio
from harness.caida import as_relationships
from harness.experiments import FLOWS, PACKETS_ON_THE_LINK, compete, lost_in_a_cut_with_a_backup
from harness.gao_rexford import check_lengths

PATIENCE = 3600


def peak_gib(gtopo):
    """Of the simulator, which is the one process in the lab's register."""
    pid = next(gtopo.state.glob("*/gtopo.processes")).read_text().split()[0]
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 2**20


def virtual32(bench):
    """The 32x32 IS-IS grid, on the real clock and on the virtual one"""
    gtopo, topology, real, virtual, memory = bench.gtopo, grid(bench, 32), [], [], []
    for _ in range(2):
        real.append(timed(gtopo.up, topology))
        gtopo("down")
        virtual.append(timed(gtopo.up, topology, "--virtual"))
        gtopo("verify")
        memory.append(peak_gib(gtopo))
        gtopo("down")
    show("real: up, to full tables", real, "s")
    show("virtual: up, to full tables", virtual, "s")
    show_ratio("virtual against real", virtual, real, at_most=0.5)
    show("virtual: memory at its peak", memory, "GiB", at_most=1)


def idle_hour(bench):
    """A simulated hour of the 10x10 grid, IS-IS with 1 s hellos"""
    bench.gtopo.up(grid(bench, 10), "--virtual")
    show("sleep 1h", [timed(bench.gtopo, "sleep", "1h") for _ in range(3)], "s", at_most=10)
    bench.gtopo("verify")


def start_internet(gtopo, size, text, checked, seconds=None, gib=None):
    """False if it does not fit. The paths of so many of the ASes are checked."""
    began = time.monotonic()
    done = gtopo.up(text, "--virtual", check=False, timeout=PATIENCE)
    took = time.monotonic() - began
    if "does not fit" in done.stderr:
        print(f"  {size:,} ASes: {done.stderr.strip()}")
        return False
    assert done.returncode == 0, done.stderr
    topology = gtopo("validate", "--virtual", "--print", "-", input=text, timeout=PATIENCE).stdout
    label = f"{size:,} ASes, {topology.count('relation:'):,} links"
    show(f"{label}: up", [took], "s", at_most=seconds)
    show(f"{label}: memory", [peak_gib(gtopo)], "GiB", at_most=gib)
    check_lengths(gtopo, topology, at_most=checked, timeout=PATIENCE)
    gtopo("down", timeout=PATIENCE)
    return True


def internet(bench):
    """Generated internets with ten prefixes, from 1,000 ASes to 10,000"""
    for size in (1000, 2000, 5000, 10000):
        text = bench.gtopo("generate", "internet", size, "--prefixes", 10).stdout
        targets = {"seconds": 60, "gib": 3} if size == 10000 else {}
        assert start_internet(bench.gtopo, size, text, checked=size, **targets)


def whole_internet(bench):
    """Files shaped like CAIDA's, up to 76,000 ASes and 500,000 links, or as far as memory goes"""
    for size in (20000, 40000, 76000):
        if not start_internet(bench.gtopo, size, as_relationships(size), checked=1000):
            break


def virtual_cut(bench):
    """10,000 packets a second over a link of 2 ms that has a loop-free backup, as it is cut"""
    lost = lost_in_a_cut_with_a_backup(bench.gtopo)
    show("packets lost", [lost], "", at_most=PACKETS_ON_THE_LINK)


def mean_figures(gtopo, lines, runs, *flags):
    """Each flow's rate and the tv's delay, over runs whose flows start at different moments."""
    results = [compete(gtopo, *flags, **lines, seconds=10, seed=seed) for seed in range(runs)]
    rates = {f"{host}'s rate": mean(sinks[i]["mbit"] for sinks in results)
             for i, host in enumerate(FLOWS)}
    return {**rates, "tv's median delay": mean(sinks[1]["delay_ms"]["p50"] for sinks in results)}


def agreement(bench):
    """The qos example under each scheduler, and on an impaired link: virtual against real"""
    experiments = [(name, 1, {"router": [f"spolicy set {name} -rate 10mbit"]})
                   for name in ("wfq", "drr", "rr")]
    # Which of three steady flows finds a shared queue full depends on their phases, on either
    # clock, and jitter is the cure (Floyd and Jacobson, 1992). Drops are then by chance, so there
    # are more runs.
    experiments += [(f"link with {discipline}", 5, {
        "hosts": ["ifconfig mod eth0 -delay 2ms -jitter 2ms"],
        "router": [f"ifconfig mod eth3 -rate 8mbit -delay 20ms -limit 100 -qdisc {discipline}"]})
        for discipline in ("taildrop", "red", "codel")]
    for name, runs, lines in experiments:
        real = mean_figures(bench.gtopo, lines, runs)
        virtual = mean_figures(bench.gtopo, lines, 2 * runs, "--virtual")
        for figure, value in virtual.items():
            show(f"{name}: {figure}", [value / real[figure]], "x", 0.97, 1.03)


CASES = [virtual32, idle_hour, internet, whole_internet, virtual_cut, agreement]
