"""Runs the cases named, or all. A missed target is reported; only a wrong result is a failure."""

import argparse
import os

import pytest

from bench import baseline, bgp, dpdk, forwarding, frr, grading, labs, nat, queues, slurm, virtual
from bench.bench import Bench
from harness.netns import become_namespace_root

CASES = {case.__name__: case
         for case in forwarding.CASES + dpdk.CASES + nat.CASES + queues.CASES + labs.CASES
         + frr.CASES + bgp.CASES + virtual.CASES + grading.CASES + slurm.CASES + baseline.CASES}


def main():
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("--list", action="store_true", help="only list the cases")
    parser.add_argument("names", nargs="*", metavar="NAME")
    options = parser.parse_args()
    for name in set(options.names) - set(CASES):
        parser.error(f"there is no case '{name}'; choose from {', '.join(CASES)}")

    os.environ["PATH"] += ":/usr/sbin:/sbin"
    become_namespace_root()
    for name in options.names or CASES:
        print(f"{name}: {CASES[name].__doc__}", flush=True)
        if options.list:
            continue
        try:
            with Bench() as bench:
                CASES[name](bench)
        except pytest.skip.Exception as reason:
            print(f"  skipped: {reason}")


main()
