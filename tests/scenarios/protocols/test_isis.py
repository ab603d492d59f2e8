"""Labs of IS-IS routers, whose every route is compared with what networkx computes."""

import json
import os
import random
import signal
from collections import Counter

import networkx
import pytest

from harness import shared_data, wait_for
from harness.link_state import Model, Verdict


def await_right_tables(gtopo, cut=(), every=1):
    model = Model(gtopo.json("status", check=False), [set(ends) for ends in cut])
    wait_for(lambda: Verdict(model, list(model.routers)[::every]), "the tables to be right")
    return model


def random_lab(seed, size, **link_options):
    """A small world with few different metrics, so that ties abound; and a twin link and a LAN."""
    chance = random.Random(seed)
    graph = networkx.connected_watts_strogatz_graph(size, 4, 0.4, seed=seed)
    pairs = [[f"r{a}", f"r{b}"] for a, b in graph.edges]
    pairs += [chance.choice(pairs), *([f"r{n}", "sw"] for n in chance.sample(range(size), 3))]
    nodes = {f"r{n}": {} for n in graph} | {"sw": {"kind": "switch"}}
    links = [{"ends": ends, "metric": chance.choice([10, 10, 20, 35]), **link_options}
             for ends in pairs]
    return json.dumps({"nodes": nodes, "links": links}), pairs


@pytest.mark.parametrize("seed", [1, 2])
def test_random_graphs_with_random_failures(gtopo, seed):
    topology, pairs = random_lab(seed, 12)
    gtopo.up(topology)
    await_right_tables(gtopo)

    # A router that leaves a switch is missed only after the hold time; the next test covers that.
    links = sorted({tuple(ends) for ends in pairs if "sw" not in ends})
    chance, cut = random.Random(seed), set()
    for count in (3, 13, 6):
        before, cut = cut, set(chance.sample(links, count))
        for ends in sorted(before ^ cut):
            gtopo("link", "--no-wait", *ends, "down" if ends in cut else "up")
        await_right_tables(gtopo, cut)


def test_a_partition_a_restart_and_a_killed_dis(gtopo):
    quick = {"config": ["isis timers -hello 100ms -hold 1s"]}
    gtopo.up(json.dumps({
        "nodes": {name: quick for name in "abcdef"},
        "links": [["a", "b", "c"], ["c", "d"], ["a", "f"], ["d", "e"], ["e", "f"], ["d", "f"]]}))
    cut = ("cd", "af")
    for ends in cut:
        gtopo("link", "--no-wait", *ends, "down")
    await_right_tables(gtopo, cut)

    # While it is cut off, e restarts and forgets the numbers of its LSPs.
    for metric in (30, 40, 50):
        gtopo("link", "d", "e", "set", f"metric={metric}")
    gtopo("stop", "e")
    await_right_tables(gtopo, cut)
    gtopo("start", "e")
    for ends in cut:
        gtopo("link", "--no-wait", *ends, "up")
    model = await_right_tables(gtopo)

    circuits = gtopo.node("b").json("isis show interfaces")["interfaces"]
    dis = next(circuit["dis"] for circuit in circuits if circuit["type"] == "lan")
    os.kill(model.routers[dis]["pid"], signal.SIGKILL)
    wait_for(lambda: dis not in Model(gtopo.json("status", check=False)).routers, "the DIS to die")
    await_right_tables(gtopo)
    gtopo("start", dis)
    await_right_tables(gtopo)


def test_convergence_with_a_fifth_of_all_frames_lost(gtopo):
    topology, pairs = random_lab(4, 8, loss="20%")
    gtopo.up(topology)
    await_right_tables(gtopo)
    gtopo("link", "--no-wait", *pairs[0], "down")
    await_right_tables(gtopo, pairs[:1])
    assert gtopo.node("r1").json("stats")["drops"]["link_loss"] > 0


@pytest.mark.parametrize("name, every", [
    ("Abilene", 1),
    pytest.param("Ntt", 1, marks=pytest.mark.slow),
    pytest.param("Geant2012", 1, marks=pytest.mark.slow),
    pytest.param("DeutscheTelekom", 1, marks=pytest.mark.slow),
    pytest.param("Interoute", 5, marks=pytest.mark.slow),
    pytest.param("Cogentco", 10, marks=pytest.mark.slow),
    pytest.param("Kdl", 50, marks=pytest.mark.slow),
])
def test_zoo_networks(gtopo, name, every):
    path = shared_data(f"zoo/{name}.graphml")
    gtopo.up(path)

    # The model is built from the lab's links, so first see that those are the file's.
    status = gtopo.json("status")
    ids = {node["name"]: node["source_id"] for node in status["nodes"]}
    drawn = networkx.read_graphml(path, force_multigraph=True)
    assert (Counter(frozenset(ids[end["node"]] for end in link["ends"]) for link in status["links"])
            == Counter(frozenset((a, b)) for a, b in drawn.edges() if a != b))
    await_right_tables(gtopo, every=every)
