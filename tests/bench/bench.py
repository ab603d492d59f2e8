"""What a case works with: a folder, namespaces and processes, all gone when it ends."""

import contextlib
import itertools
import os
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, wait_for
from harness.lab import Gtopo
from harness.netns import Namespace
from harness.node import Node

SECONDS = 2


def two_cores():
    """One for the hosts and one for the router. They are the same if there is no other."""
    cores = sorted(os.sched_getaffinity(0))
    return cores[0], cores[min(1, len(cores) - 1)]


def pin(pid, core):
    for task in Path(f"/proc/{pid}/task").iterdir():
        os.sched_setaffinity(int(task.name), {core})


class Bench(contextlib.ExitStack):
    def __init__(self, build=BUILD):
        super().__init__()
        self.build = build

    def __enter__(self):
        super().__enter__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        self.here = self.enter_context(self.namespace().entered())
        self.gtopo = Gtopo(self.folder, self.build)
        self.callback(self.gtopo.down_all)
        self.numbers = itertools.count()
        return self

    def namespace(self):
        return self.enter_context(contextlib.closing(Namespace()))

    def node(self, *config):
        node = Node(self.folder, f"n{next(self.numbers)}", config, build=self.build)
        self.callback(lambda: node.process and node.stop())
        return node.start()

    def serve(self, program, *arguments, namespace=None):
        """Starts one of the C programs beside this file, and waits until it is ready."""
        process = (namespace or self.here).popen(BUILD / "bench" / program, *arguments,
                                                 stdout=subprocess.PIPE, text=True)
        assert process.stdout.readline() == "ready\n", f"{program} did not start"
        return process

    def ring(self):
        return (f"-ring {self.folder}/ring{next(self.numbers)}",) * 2

    def udp(self):
        a, b = 7000 + next(self.numbers), 7000 + next(self.numbers)
        return (f"-dstip 127.0.0.1 -srcport {a} -dstport {b}",
                f"-dstip 127.0.0.1 -srcport {b} -dstport {a}")


class Chain:
    """A host, routers and a host in a line. Link n is 10.0.n.0/24, with .1 on the sender's side.

    The hosts share one core and the routers another, since the rate depends on who shares.
    """

    def __init__(self, bench, routers=1, wires=None):
        wires = wires or [bench.ring() for _ in range(routers + 1)]
        self.target = f"10.0.{routers}.2"
        self.sender = bench.node(f"ifconfig add eth1 {wires[0][0]} -addr 10.0.0.1/24",
                                 "route add -gw 10.0.0.2")
        self.routers = [
            bench.node(f"ifconfig add eth0 {wires[n][1]} -addr 10.0.{n}.2/24",
                       f"ifconfig add eth1 {wires[n + 1][0]} -addr 10.0.{n + 1}.1/24",
                       *([f"route add -net 10.0.0.0/24 -gw 10.0.{n}.1"] if n else []),
                       *([f"route add -gw 10.0.{n + 1}.2"] if n + 1 < routers else []))
            for n in range(routers)]
        self.router = self.routers[0]
        self.receiver = bench.node(f"ifconfig add eth0 {wires[-1][1]} -addr {self.target}/24",
                                   f"route add -gw 10.0.{routers}.1", "set forwarding off",
                                   "sink add 9000")
        wait_for(lambda: "error" not in self.sender.ask(f"ping {self.target} -count 1"), "a path")
        for node in self.nodes():
            pin(node.pid, two_cores()[node in self.routers])

    def add_ipv6(self):
        """For a chain of one router. Link n is also fd00:n::/64."""
        for node, name, address in [(self.sender, "eth1", "0::1"), (self.router, "eth0", "0::2"),
                                    (self.router, "eth1", "1::1"), (self.receiver, "eth0", "1::2")]:
            node.run(f"ifconfig addr add {name} fd00:{address}/64")
        self.sender.run("route add -gw fd00:0::2")
        self.receiver.run("route add -gw fd00:1::1")
        wait_for(lambda: "error" not in self.sender.ask("ping fd00:1::2 -count 1"), "a path")

    def nodes(self):
        return [self.sender, *self.routers, self.receiver]

    def settle(self):
        """Waits until no packet is on its way, and checks every node's books."""
        def totals():
            return [node.json("stats")["totals"] for node in self.nodes()]

        wait_for(lambda: (now := totals()) == totals() and not any(t["queued"] for t in now))
        for total in totals():
            assert total["received"] + total["originated"] == (
                total["sent"] + total["delivered"] + total["dropped"]), total

    def send(self, options):
        """Runs pktgen. Returns the sink's row, with how many packets were sent."""
        self.receiver.run("sink clear")
        generated = self.sender.json(f"pktgen {self.target} {options}")
        self.settle()
        sink = self.receiver.json("sink show")["sinks"][0]
        assert sink["packets"] and sink["reordered"] == 0, sink
        return {**sink, "sent": generated["sent"]}

    def mpps(self, options=""):
        sink = self.send(f"-time {SECONDS}s {options}")
        return sink["packets"] / sink["seconds"] / 1e6


def pss_mib(pid):
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


def cpu_seconds(pid):
    """From the scheduler's own nanoseconds: clock ticks would round a quiet router to nothing."""
    return sum(int(task.read_text().split()[0])
               for task in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
