"""Seeded faults under traffic. CHAOS_SECONDS=1200 makes it a long run; CHAOS_SEED varies it."""

import contextlib
import os
import random
import signal
import time
from pathlib import Path

import pytest

from harness import BUILD, wait_for
from harness.node import Remote

ROUTERS = [f"r{n}" for n in range(1, 7)]
SWITCHES = ["s1", "s2", "s3"]
MORTAL = ["r2", "r3", "r6", "s2"]  # the others live throughout, so that a leak in them adds up
ISIS = """
nodes:
  h1: {kind: host, config: [sink add 9000]}
  h2: {kind: host, config: [sink add 9000]}
  r1:
  r2:
  r3:
  r4:
  r5:
  r6:
links: [[r1, r2], [r2, r3], [r3, r4], [r4, r5], [r5, r6], [r6, r1], [r2, r5], [h1, r1], [h2, r4]]
"""
# Two ASes with OSPF inside, both families, and a host that leases its address across a loop.
BGP_AND_OSPF = """
routing: ospf
ipv6: true
nodes:
  h1: {kind: host, config: [sink add 9000]}
  h2: {kind: host, config: [sink add 9000, sink add 9001 -tcp]}
  r1: {as: 100}
  r2: {as: 100}
  r3: {as: 200}
  r4: {as: 200}
  r5: {as: 200}
  r6: {as: 100}
  s1: switch
  s2: switch
  s3: switch
links: [[r1, r2], [r2, r3], [r3, r4], [r4, r5], [r5, r6], [r6, r1], [r2, r5],
        {ends: [{node: h2, addr: [10.9.0.2/24, "2001:db8:99::2/64"]}, r4], rate: 5mbit},
        [s1, s2], [s2, s3], [s3, s1], [r1, s1], {ends: [h1, s3], dhcp: true}]
"""
H2_IP6 = "2001:db8:99::2"
STEPS = 40
MEMORY_SLACK_KIB = 1024
SANITIZED = BUILD.name != "build"
RATE = "200pps" if SANITIZED else "2kpps"  # or this one lab would starve the tests beside it


class Chaos:
    """Each fault is a context manager, and several overlap."""

    def __init__(self, gtopo, seed, routing):
        self.gtopo, self.random, self.routing = gtopo, random.Random(seed), routing
        self.nodes = {node["name"]: Remote(node["control"]) for node in self.status()}

    def status(self):
        return self.gtopo.json("status", check=False)["nodes"]

    def pid(self, name):
        return int(self.nodes[name].control.with_suffix(".pid").read_text())

    def resources(self):
        found = {}
        for name, node in self.nodes.items():
            with node.connect() as client:
                client.ask("version")  # by then it has closed the connections of earlier clients
                found[name] = resources(self.pid(name))
        return found

    @contextlib.contextmanager
    def killed(self, name):
        os.kill(self.pid(name), signal.SIGKILL)
        yield
        wait_for(lambda: not next(n["running"] for n in self.status() if n["name"] == name))
        self.gtopo("start", name)

    @contextlib.contextmanager
    def frozen(self, name):
        os.kill(self.pid(name), signal.SIGSTOP)
        yield
        os.kill(self.pid(name), signal.SIGCONT)

    @contextlib.contextmanager
    def changed(self, name, do, undo):
        for command in do:
            self.nodes[name].run(command)
        yield
        for command in undo:
            self.nodes[name].run(command)

    def changes_to_any_node(self):
        pick = self.random.choice
        iface, discipline = pick(["eth0", "eth1"]), pick(["taildrop", "dropfront", "red", "codel"])
        return [
            ([f"ifconfig mod {iface} -cable out"], [f"ifconfig mod {iface} -cable in"]),
            ([f"ifconfig down {iface}"], [f"ifconfig up {iface}"]),
            ([f"ifconfig mod {iface} -rate 1mbit -delay 5ms -loss 5% -corrupt 5%"],
             [f"ifconfig mod {iface} -rate none -delay 0 -loss 0 -corrupt 0"]),
            (["class add bulk -dst ( -port 9000 )", f"queue add bulk {discipline}",
              f"spolicy set {pick(['rr', 'drr', 'wfq', 'priority'])} -rate 1mbit"],
             ["queue del bulk", "class del bulk", "spolicy set fifo -rate none"]),
        ]

    def changes_to_router(self, name):
        changes = [
            ([f"ifconfig add x -ring {name}.x -addr 172.16.{name[1]}.1/24",
              f"ifconfig add y -ring {name}.x", f"{self.routing} interface x"],
             ["ifconfig del x", "ifconfig del y"]),
            (["plugin load nmp", "nmp interface all", "plugin load ddcp", "ddcp query -every 10ms"],
             ["plugin unload nmp", "plugin unload ddcp"]),
            (["nat outside eth0"], ["no nat outside eth0"]),
            (["class add known -established", "filter add allow known"],
             ["filter flush", "class del known"]),
        ]
        if self.routing == "ospf":
            changes += [(["ospf clear process"], []), (["bgp clear all"], [])]
        return changes

    def fault(self, name):
        changes = self.changes_to_any_node()
        if name in ROUTERS:
            changes += self.changes_to_router(name)
        faults = [self.changed(name, *change) for change in changes] + [self.frozen(name)]
        return self.random.choice(faults + [self.killed(name)] * 2 * (name in MORTAL))

    def step(self):
        names = self.random.sample([name for name in ROUTERS + SWITCHES if name in self.nodes], 3)
        with contextlib.ExitStack() as faults:
            # Undone in reverse, so a dead node starts again only once the frozen ones run.
            for fault in sorted(map(self.fault, names), key=lambda f: f.func.__name__ != "killed"):
                faults.enter_context(fault)
            time.sleep(self.random.random() * 0.05)  # how long the faults last


def resources(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return {"threads": len(os.listdir(f"/proc/{pid}/task")),
            "descriptors": len(os.listdir(f"/proc/{pid}/fd")),
            "memory": int(status.split("RssAnon:")[1].split()[0])}


def streams_of(address, routing):
    flood = f"-rate {RATE} -size 300 -flows 8 -time 600s"
    streams = [("h1", f"pktgen {address['h2']} {flood}"), ("h2", f"pktgen {address['h1']} {flood}")]
    if routing == "ospf":
        streams += [("h1", f"pktgen {H2_IP6} {flood}"),
                    ("h1", f"tcpgen {address['h2']} -port 9001 -time 600s")]
    return streams


@pytest.mark.parametrize("routing", ["isis", "ospf"])
def test_the_lab_comes_through(gtopo, routing):
    # glibc keeps a few freed blocks of each size for each thread. Scattered over the heap, they
    # come to pin about a MiB of pages, which would look like a leak.
    gtopo.env["GLIBC_TUNABLES"] = "glibc.malloc.tcache_count=0"
    gtopo.up(ISIS if routing == "isis" else BGP_AND_OSPF)
    chaos = Chaos(gtopo, os.environ.get("CHAOS_SEED", "1"), routing)
    address = {node["name"]: node["address"] for node in chaos.status()}
    gtopo("ping", "h1", "h2", "-count", "1")
    before = chaos.resources()

    end, steps = time.monotonic() + float(os.environ.get("CHAOS_SECONDS", 0)), 0
    while not steps or time.monotonic() < end:
        # Started anew each time, since a fault may end a TCP connection.
        with contextlib.ExitStack() as clients:
            for name, command in streams_of(address, routing):
                clients.enter_context(chaos.nodes[name].connect()).send(command)
            # Or the faults might take the first SYN, and the few that follow it.
            wait_for(lambda: all(sink["bytes"] > 0 for sink in
                                 chaos.nodes["h2"].json("sink show")["sinks"]), "the traffic")
            for _ in range(STEPS):
                chaos.step()
        steps += STEPS

    wait_for(lambda: gtopo("verify", check=False).returncode == 0, "the tables to be right")
    assert gtopo.json("ping", "h1", "h2", "-count", "3", "-interval", "10ms")["received"] == 3
    assert routing == "isis" or gtopo.json("ping", "h1", H2_IP6, "-count", "1")["received"] == 1
    for name, node in chaos.nodes.items():
        totals = node.json("stats")["totals"]
        assert totals["received"] + totals["originated"] == (
            totals["sent"] + totals["delivered"] + totals["dropped"] + totals["queued"]), name

    def surplus():
        now = chaos.resources()
        # For the whole lab, since either end of a ring may be the one with the listening socket.
        found = [(key, "in all", more) for key in ("threads", "descriptors")
                 if (more := sum(now[name][key] - before[name][key] for name in now))]
        # Sanitizers keep freed memory aside; LeakSanitizer speaks for them when the lab ends.
        growth = {name: now[name]["memory"] - before[name]["memory"] for name in now}
        found += [("memory", name, more) for name, more in growth.items()
                  if not SANITIZED and more > MEMORY_SLACK_KIB]
        print(f"after {steps} steps, too much: {found}; KiB more: {growth}")
        return found

    wait_for(lambda: not surplus(), "threads, descriptors and memory to be as they were")
