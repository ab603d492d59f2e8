"""Experiments that run on either clock. Config lines of different nodes run side by side."""

import random

import yaml

from harness.paths import ROOT

SERVER = "10.0.9.2"
FLOWS = {"phone": "-port 5060 -tos 184 -size 200 -rate 1mbit",
         "tv": "-port 8000 -size 1400 -rate 20mbit",
         "backup": "-port 9000 -size 300 -rate 20mbit"}


def compete(gtopo, *flags, router=(), hosts=(), seconds=5, seed=0):
    """The qos example's three flows, with further config lines. Returns their sinks.

    The seed decides when each flow starts, within 3 ms.
    """
    chance = random.Random(seed)
    topology = yaml.safe_load((ROOT / "topologies/examples/qos.yaml").read_text())
    topology["nodes"]["r1"]["config"] += router
    for host, flow in FLOWS.items():
        start = 200_000 + chance.randrange(3000)
        topology["nodes"][host]["config"] = [*hosts,
                                             f"ping {SERVER} -count 2 -interval {start}us",
                                             f"pktgen {SERVER} {flow} -time {seconds}s"]
    gtopo.up(yaml.safe_dump(topology), *flags)
    gtopo("sleep", "1s")
    sinks = gtopo.json("exec", "server", "sink show")["sinks"]
    gtopo("down")
    return [{**sink, "mbit": sink["bytes"] * 8 / sink["seconds"] / 1e6} for sink in sinks]


PACKETS_ON_THE_LINK = 20  # 2 ms of them, at 10,000 a second

# Two pings to itself make a node wait before its next line.
CUT = """
partial: true
nodes:
  a:
    kind: host
    config: [ping 10.9.0.2 -count 11, pktgen 10.9.0.2 -rate 10kpps -count 10000]
  b: {kind: host, config: [sink add 9000]}
  r1:
    loopback: 10.255.0.1
    config: [ping 10.255.0.1 -count 2 -interval 10.5s, ifconfig mod eth1 -cable out]
  r2:
  r3:
links:
  - [a, r1]
  - {ends: [r1, r2], delay: 2ms}
  - {ends: [r1, r3], delay: 2ms}
  - {ends: [r3, r2], delay: 2ms}
  - [r2, {node: b, addr: 10.9.0.2/24}]
"""


def lost_in_a_cut_with_a_backup(gtopo):
    gtopo.up(CUT, "--virtual")
    gtopo("sleep", "1s")
    sink = gtopo.json("exec", "b", "sink show")["sinks"][0]
    gtopo("down")
    return 10000 - sink["packets"]
