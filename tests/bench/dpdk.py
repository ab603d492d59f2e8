"""Forwarding beside DPDK: one forwarder with a core to itself, while source and sink share one."""

import time

import pytest

from bench.bench import SECONDS, Chain, cpu_seconds, two_cores
from bench.report import in_turns, show, show_ratio
from harness.testpmd import PROGRAM, Testpmd

# For each size of frame: our rate over testpmd's at least, and the lock's share at most.
TARGETS = {64: (1, 0.5), 1500: (0.8, 0.2)}
FCS_LENGTH = 4  # flowgen counts it, and leaves it out


class TestpmdPair:
    """One copy forwards in `mac` mode. The other sends and receives on both ports."""

    def __init__(self, bench):
        shared, own = two_cores()
        self.forwarder = Testpmd(bench.here, bench.folder, "server", own, "--forward-mode=mac")
        self.ends = Testpmd(bench.here, bench.folder, "client", shared, "--forward-mode=flowgen")

    def mpps(self, size):
        self.ends.run(f"set txpkts {size + FCS_LENGTH}")
        for copy in self.forwarder, self.ends:
            copy.run("start")
        started, before = self.ends.received()
        time.sleep(SECONDS)
        ended, after = self.ends.received()
        for copy in self.ends, self.forwarder:
            copy.run("stop")
        assert after > before, "testpmd forwarded nothing"
        return (after - before) / (ended - started) / 1e6


def working_router(bench):
    """Each packet is looked at by a filter rule, and for being a routing protocol's."""
    chain = Chain(bench)
    for line in ("class add telnet -dst ( -port 23 -prot 6 )", "filter add deny telnet",
                 "rip enable", "ospf enable", "isis enable"):
        chain.router.run(line)
    return chain


def run_ours(chain, size):
    def clocks():
        """Waiting awake is no work, and would flatter the lock's share."""
        times = chain.router.json("stats lock")
        return cpu_seconds(chain.router.pid) - times["lingered_seconds"], times["held_seconds"]

    before = clocks()
    sink = chain.send(f"-time {SECONDS}s -size {size}")
    cpu, lock = (end - start for start, end in zip(before, clocks()))
    return {"mpps": sink["packets"] / sink["seconds"] / 1e6, "lock": lock / cpu,
            "lost": 100 * (1 - sink["packets"] / sink["sent"]), "busy": 100 * cpu / sink["seconds"]}


def dpdk(bench):
    """A router with routing protocols and a filter rule on, against testpmd over memif"""
    if not PROGRAM.exists():
        pytest.skip("testpmd is not unpacked; './dev bench' does that on Debian")
    chain, peer = working_router(bench), TestpmdPair(bench)
    for size, (ratio, lock) in TARGETS.items():
        runs = in_turns(ours=lambda: run_ours(chain, size), testpmd=lambda: peer.mpps(size))
        ours = {key: [run[key] for run in runs["ours"]] for key in runs["ours"][0]}
        show(f"{size} bytes: grouter", ours["mpps"], "Mpps")
        show(f"{size} bytes: testpmd", runs["testpmd"], "Mpps")
        show_ratio("grouter / testpmd", ours["mpps"], runs["testpmd"], at_least=ratio)
        show("sent, and dropped on the way", ours["lost"], "%")
        show("the router's work, of its core", ours["busy"], "%")
        show("of that time, holding the core lock", ours["lock"], "", at_most=lock)


CASES = [dpdk]
