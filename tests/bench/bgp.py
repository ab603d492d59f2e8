"""A full Internet table from one neighbour, into our router and into BIRD."""

import contextlib
import random
import re
import signal
import subprocess
import threading
import time

from bench.bench import pss_mib
from bench.report import show, show_ratio
from harness import need, wait_for
from harness.bgp_speaker import KEEPALIVE, Speaker, message, update
from harness.peers import Bird

ROUTER, FEEDER, HOLD_TIME = "10.0.0.1", "10.0.0.2", 3

BIRD_CONFIG = f"""
router id {ROUTER};
protocol device {{}}
protocol bgp feed {{
    local as 1; neighbor {FEEDER} as 2; passive; ipv4 {{ import all; export none; }};
}}
"""


def full_table(count):
    """As in the real one: mostly /24s, in no order, and about seven with the same attributes."""
    pick = random.Random(1)
    prefixes = [bytes([pick.choice([24, 24, 24, 23, 22])]) + (block << 2).to_bytes(3, "big")
                for block in pick.sample(range(11 << 14, 127 << 14), count)]
    messages = []
    while prefixes:
        alike = 1 + min(int(pick.expovariate(1 / 6.5)), 500)
        messages.append(update(
            b"".join(prefixes[-alike:]), FEEDER,
            [2, *(pick.randrange(3, 400000) for _ in range(pick.randint(1, 5)))],
            communities=[pick.randrange(1 << 16, 1 << 30) for _ in range(pick.randrange(4))]))
        del prefixes[-alike:]
    return b"".join(messages)


def load(feeder, table, is_complete, pid):
    """The session has a hold time of three seconds, so a router that stalls loses it."""
    def attempt():
        with contextlib.suppress(OSError):
            return Speaker(feeder, FEEDER, 2, ROUTER, HOLD_TIME)

    with contextlib.closing(wait_for(attempt, "the session")) as speaker:
        pings = feeder.popen("ping", "-q", "-i", "0.01", ROUTER, stdout=subprocess.PIPE, text=True)
        sender = threading.Thread(target=speaker.socket.sendall, args=(table,))
        started = last_heard = time.monotonic()
        sender.start()
        while not is_complete():
            time.sleep(0.02)
            before = speaker.keepalives
            speaker.heard()
            last_heard = time.monotonic() if speaker.keepalives > before else last_heard
            assert time.monotonic() - last_heard < HOLD_TIME, "its KEEPALIVEs stopped"
            if not sender.is_alive():
                speaker.socket.sendall(message(KEEPALIVE))
        result = {"time": time.monotonic() - started, "memory": pss_mib(pid)}
        sender.join()
        pings.send_signal(signal.SIGINT)
        summary = pings.communicate()[0]
    sent, received = map(int, re.search(r"(\d+) packets transmitted, (\d+)", summary).groups())
    return {**result, "lost": sent - received,
            "slowest": float(re.search(r"= [\d.]+/[\d.]+/([\d.]+)", summary)[1])}


def load_ours(bench, table, count):
    node, feeder = bench.node(f"ifconfig add eth0 -tap lan -addr {ROUTER}/24", "bgp enable 1",
                              f"bgp neighbor {FEEDER} remote-as 2",
                              f"bgp neighbor {FEEDER} passive"), bench.namespace()
    feeder.take("lan")
    feeder.ip(f"addr add {FEEDER}/24 dev lan", "link set lan up")
    result = load(feeder, table, lambda: node.json("route summary")["routes"] > count, node.pid)
    node.stop()
    return result


def load_bird(bench, table, count):
    home, feeder = bench.namespace(), bench.namespace()
    home.ip(f"link add eth0 type veth peer name lan netns {feeder.path}",
            f"addr add {ROUTER}/24 dev eth0", "link set eth0 up")
    feeder.ip(f"addr add {FEEDER}/24 dev lan", "link set lan up")
    with Bird(home, BIRD_CONFIG) as bird:
        return load(feeder, table, lambda: f" {count} imported" in bird.birdc("show protocols all"),
                    bird.daemons[0].pid)


def bgp_million(bench, count=1_000_000, rounds=5):
    """A million BGP routes from one neighbour: into our FIB, and into BIRD's table"""
    need("ping")
    table = full_table(count)
    ours, birds = zip(*[(load_ours(bench, table, count), load_bird(bench, table, count))
                        for _ in range(rounds)])
    for key, unit in (("time", "s"), ("memory", "MiB")):
        samples = [[run[key] for run in runs] for runs in (ours, birds)]
        show(f"{key}, ours", samples[0], unit)
        show(f"{key}, BIRD", samples[1], unit)
        show_ratio(f"{key} against BIRD", *samples, at_most=1)
    show("pings lost meanwhile", [run["lost"] for run in ours], "", at_most=1)
    show("slowest ping meanwhile", [run["slowest"] for run in ours], "ms")


CASES = [bgp_million]
