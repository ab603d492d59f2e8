"""One lab on the machines of a Slurm cluster."""

import os

from bench.labs import grid, timed
from bench.report import show, show_ratio
from harness.slurm import Cluster

SIDE = int(os.environ.get("GROUTER_SLURM_GRID", 20))
ROUNDS = 3


def time_up(gtopo, topology, *flags):
    """Also gives the percentage of links that cross."""
    seconds = timed(gtopo.up, topology, *flags)
    gtopo("verify")
    links = gtopo.json("status")["links"]
    gtopo("down")
    return seconds, 100 * sum(link["wire"] == "udp" for link in links) / len(links)


def slurm(bench):
    """An IS-IS grid on 1, 2 and 4 machines. They share our cores: this is overhead, not speed-up"""
    topology = grid(bench, SIDE)
    with Cluster(cores=(1, 1, 1, 1)) as cluster:
        for machines in (1, 2, 4):
            gtopo, plain, spread = cluster.allocate(machines), [], []
            for _ in range(ROUNDS):
                plain.append(time_up(gtopo, topology)[0])
                seconds, crossing = time_up(gtopo, topology, "--slurm")
                spread.append(seconds)
            gtopo.end()
            show(f"{SIDE}x{SIDE} on {machines}: up, to full tables", spread, "s")
            show_ratio("against the same without --slurm", spread, plain)
            show("links that cross", [crossing], "%")


CASES = [slurm]
