"""Whether queues and impaired links give the textbook's numbers on live nodes."""

import math
import time

from bench.bench import SECONDS, Chain
from bench.report import in_turns, show


def shares(bench):
    """Weights 1:3, with 1,400- and 200-byte frames, each offered at the full 20 Mbit/s"""
    chain = Chain(bench)
    chain.receiver.run("sink add 9001")
    for name, port, weight in (("light", 9000, 1), ("heavy", 9001, 3)):
        chain.router.run(f"class add {name} -dst ( -port {port} -prot 17 )")
        chain.router.run(f"queue add {name} taildrop -weight {weight} -size 64")

    def ratio():
        with chain.sender.connect() as light, chain.sender.connect() as heavy:
            light.send(f"pktgen {chain.target} -port 9000 -size 1400 -rate 20mbit -time 60s")
            heavy.send(f"pktgen {chain.target} -port 9001 -size 200 -rate 20mbit -time 60s")
            time.sleep(0.2)  # both queues fill
            chain.receiver.run("sink clear")
            time.sleep(SECONDS)
            sinks = chain.receiver.json("sink show")["sinks"]
        chain.settle()
        return sinks[1]["bytes"] / sinks[0]["bytes"]

    for policy in ("drr", "wfq"):
        chain.router.run(f"spolicy set {policy} -rate 20mbit")
        show(f"{policy}: ratio of bytes", in_turns(3, run=ratio)["run"], "", 2.91, 3.09)


def links(bench):
    """Rate, delay and loss on the router's outgoing link"""
    chain = Chain(bench)

    def held(mbit):
        sink = chain.send(f"-size 1000 -rate {1.5 * mbit}mbit -time {SECONDS}s")
        return (sink["bytes"] - 1000) * 8 / sink["seconds"] / 1e6

    for mbit in (1, 10, 100, 500):
        chain.router.run(f"ifconfig mod eth1 -rate {mbit}mbit")
        show(f"-rate {mbit}mbit", in_turns(3, run=lambda: held(mbit))["run"], "Mbit/s",
             0.97 * mbit, 1.03 * mbit)

    chain.router.run("ifconfig mod eth1 -rate none -delay 20ms")
    runs = [chain.send("-rate 1000pps -count 1000")["delay_ms"] for _ in range(3)]
    for percentile in ("p50", "p99"):
        show(f"-delay 20ms: {percentile}", [run[percentile] for run in runs], "ms", 19, 21)

    count = 200_000
    chain.router.run("ifconfig mod eth1 -delay 0 -loss 1%")
    three_sigma = round(3 * 100 * math.sqrt(0.01 * 0.99 / count), 3)
    show(f"-loss 1%, of {count:,}",
         [100 - 100 * chain.send(f"-count {count} -rate 200kpps")["packets"] / count
          for _ in range(5)], "%", 1 - three_sigma, 1 + three_sigma)


CASES = [shares, links]
