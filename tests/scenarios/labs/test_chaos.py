"""Seeded faults under traffic. CHAOS_SECONDS=1200 makes it a long run; CHAOS_SEED varies it."""

import contextlib
import os
import random
import signal
import time
from pathlib import Path

from harness import BUILD, wait_for
from harness.node import Remote

ROUTERS = [f"r{n}" for n in range(1, 7)]
MORTAL = ["r2", "r3", "r6"]  # the others live throughout, so that a leak in them adds up
TOPOLOGY = """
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
STEPS = 40
MEMORY_SLACK_KIB = 1024
SANITIZED = BUILD.name != "build"
RATE = "200pps" if SANITIZED else "2kpps"  # or this one lab would starve the tests beside it


class Chaos:
    """Each fault is a context manager, and several overlap."""

    def __init__(self, gtopo, seed):
        self.gtopo, self.random = gtopo, random.Random(seed)
        self.nodes = {node["name"]: Remote(node["control"]) for node in self.status()}

    def status(self):
        return self.gtopo.json("status", check=False)["nodes"]

    def pid(self, name):
        return int(self.nodes[name].control.with_suffix(".pid").read_text())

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

    def fault(self, name):
        pick = self.random.choice
        iface, discipline = pick(["eth0", "eth1"]), pick(["taildrop", "dropfront", "red", "codel"])
        changes = [
            ([f"ifconfig mod {iface} -cable out"], [f"ifconfig mod {iface} -cable in"]),
            ([f"ifconfig down {iface}"], [f"ifconfig up {iface}"]),
            ([f"ifconfig mod {iface} -rate 1mbit -delay 5ms -loss 5% -corrupt 5%"],
             [f"ifconfig mod {iface} -rate none -delay 0 -loss 0 -corrupt 0"]),
            ([f"ifconfig add x -ring {name}.x -addr 172.16.{name[1]}.1/24",
              f"ifconfig add y -ring {name}.x", "isis interface x"],
             ["ifconfig del x", "ifconfig del y"]),
            (["class add bulk -dst ( -port 9000 )", f"queue add bulk {discipline}",
              f"spolicy set {pick(['rr', 'drr', 'wfq', 'priority'])} -rate 1mbit"],
             ["queue del bulk", "class del bulk", "spolicy set fifo -rate none"]),
            (["plugin load nmp", "nmp interface all", "plugin load ddcp", "ddcp query -every 10ms"],
             ["plugin unload nmp", "plugin unload ddcp"]),
        ]
        faults = [self.changed(name, *change) for change in changes] + [self.frozen(name)]
        return pick(faults + [self.killed(name)] * 2 * (name in MORTAL))

    def step(self):
        names = self.random.sample(ROUTERS, 3)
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


def test_the_lab_comes_through(gtopo):
    gtopo.up(TOPOLOGY)
    chaos = Chaos(gtopo, os.environ.get("CHAOS_SEED", "1"))
    address = {node["name"]: node["address"] for node in chaos.status()}
    gtopo("ping", "h1", "h2", "-count", "1")
    before = {name: resources(chaos.pid(name)) for name in chaos.nodes}

    seconds = float(os.environ.get("CHAOS_SECONDS", 0))
    with chaos.nodes["h1"].connect() as there, chaos.nodes["h2"].connect() as back:
        for client, target in ((there, "h2"), (back, "h1")):
            client.send(f"pktgen {address[target]} -rate {RATE} -size 300 -flows 8 "
                        f"-time {seconds + 600}s")
        end, steps = time.monotonic() + seconds, 0
        while steps < STEPS or time.monotonic() < end:
            chaos.step()
            steps += 1

    wait_for(lambda: gtopo("verify", check=False).returncode == 0, "the tables to be right")
    assert gtopo.json("ping", "h1", "h2", "-count", "3", "-interval", "10ms")["received"] == 3
    assert chaos.nodes["h2"].json("sink show")["sinks"][0]["packets"] > 0
    for name, node in chaos.nodes.items():
        totals = node.json("stats")["totals"]
        assert totals["received"] + totals["originated"] == (
            totals["sent"] + totals["delivered"] + totals["dropped"] + totals["queued"]), name

    def surplus():
        now = {name: resources(chaos.pid(name)) for name in chaos.nodes}
        # For the whole lab, since either end of a ring may be the one with the listening socket.
        found = [(key, "in all") for key in ("threads", "descriptors")
                 if sum(now[name][key] - before[name][key] for name in now)]
        # Sanitizers keep freed memory aside; LeakSanitizer speaks for them when the lab ends.
        found += [("memory", name) for name in now if not SANITIZED and
                  now[name]["memory"] > before[name]["memory"] + MEMORY_SLACK_KIB]
        print(steps, "steps; before:", before, "now:", now)
        return found

    wait_for(lambda: not surplus(), "threads, descriptors and memory to be as they were")
