"""This build against another of the project's, whose build folder GROUTER_BASELINE names."""

import os
from pathlib import Path

import pytest

from bench.bench import Bench, Chain
from bench.forwarding import chain_with_filters, chain_with_table, mpps_to_network
from bench.labs import LIFE, grid, one_life
from bench.report import in_turns, show, show_ratio


def other_bench(bench):
    folder = os.environ.get("GROUTER_BASELINE")
    if not folder:
        pytest.skip("GROUTER_BASELINE does not name the build folder of another version")
    return bench.enter_context(Bench(Path(folder).resolve()))


def compare(label, unit, ours, theirs):
    show(f"{label}: this build", ours, unit)
    show(f"{label}: baseline", theirs, unit)
    show_ratio("this build / baseline", ours, theirs)


def compare_rates(label, measure, ours, theirs):
    compare(label, "Mpps", **in_turns(ours=lambda: measure(ours), theirs=lambda: measure(theirs)))


def baseline_forwarding(bench):
    """The work of ring, filters and routes, in turns with another build"""
    both = bench, other_bench(bench)
    compare_rates("64-byte frames", Chain.mpps, *map(Chain, both))
    compare_rates("1,000 rules", lambda chain: chain.mpps("-flows 1000"),
                  *map(chain_with_filters, both))
    chains, seconds = zip(*(chain_with_table(each, 1_000_000) for each in both))
    compare("loading a million routes", "s", seconds[:1], seconds[1:])
    compare_rates("a million routes", mpps_to_network, *chains)


def compare_grids(bench, side, rounds):
    topology, other = grid(bench, side), other_bench(bench)
    runs = in_turns(rounds, ours=lambda: one_life(bench.gtopo, topology),
                    theirs=lambda: one_life(other.gtopo, topology))
    for key, label, unit in LIFE:
        compare(label, unit, **{name: [run[key] for run in each] for name, each in runs.items()})


def baseline_grid10(bench):
    """The work of grid10, in turns with another build"""
    compare_grids(bench, 10, rounds=9)


def baseline_grid32(bench):
    """The work of grid32, in turns with another build"""
    compare_grids(bench, 32, rounds=2)


CASES = [baseline_forwarding, baseline_grid10, baseline_grid32]
