"""RIP on seeded random graphs of real routers, against networkx."""

import random

import networkx
import pytest

from harness import wait_for

INFINITY = 16


class Network:
    """Router N has the loopback 1.1.1.N, and 10.A.B.N on the link between A and B."""

    def __init__(self, start_node, seed, size, options, timers):
        self.graph = networkx.connected_watts_strogatz_graph(size, 4, 0.4, seed=seed)
        self.graph = networkx.convert_node_labels_to_integers(self.graph, first_label=1)
        self.nodes = {}
        for node in self.graph:
            wires = [f"ifconfig add to{peer} -ring {min(node, peer)}-{max(node, peer)}.ring "
                     f"-addr {self.address(node, peer)}/24 {options}" for peer in self.graph[node]]
            self.nodes[node] = start_node(f"r{node}", f"ifconfig add lo -addr 1.1.1.{node}", *wires,
                                          f"rip timers {timers}", "rip enable", "rip interface all")
        self.live = self.graph.copy()

    @staticmethod
    def address(node, peer):
        return f"10.{min(node, peer)}.{max(node, peer)}.{node}"

    def expected(self, node, distance):
        """(metric, gateways) for each network that the node has to learn."""
        owners = {f"1.1.1.{each}/32": [each] for each in self.live}
        owners |= {f"10.{min(edge)}.{max(edge)}.0/24": edge for edge in self.live.edges}

        def metric(source, prefix):
            return 1 + min(distance[source].get(owner, INFINITY) for owner in owners[prefix])

        return {prefix: (metric(node, prefix),
                         {self.address(peer, node) for peer in self.live[node]
                          if metric(peer, prefix) + 1 == metric(node, prefix)})
                for prefix in owners if 1 < metric(node, prefix) < INFINITY}

    def learned(self, node):
        return {route["prefix"]: (route["metric"], {hop["gateway"] for hop in route["nexthops"]})
                for route in self.nodes[node].json("route show rip")["routes"]}

    def converges(self):
        distance = dict(networkx.all_pairs_shortest_path_length(self.live))
        tables = {node: self.expected(node, distance) for node in self.live}
        wait_for(lambda: all(self.learned(node) == tables[node] for node in tables),
                 "every table to be what networkx computes")

    def cut(self, edges):
        for node, peer in edges:
            self.nodes[node].run(f"ifconfig down to{peer}")
        self.live.remove_edges_from(edges)

    def mend(self, edges):
        for node, peer in edges:
            self.nodes[node].run(f"ifconfig up to{peer}")
        self.live.add_edges_from(edges)


def survive_failures(network, chance):
    network.converges()
    edges = chance.sample(sorted(network.graph.edges), 4)
    network.cut(edges)
    network.converges()
    network.mend(edges)

    island = list(networkx.bfs_tree(network.graph, 1))[:3]
    edges = list(networkx.edge_boundary(network.graph, island))
    network.cut(edges)
    network.converges()
    network.mend(edges)

    victim = chance.choice(sorted(network.graph))
    network.nodes[victim].kill()
    network.live.remove_node(victim)
    network.converges()
    network.nodes[victim].start()
    network.live = network.graph.copy()
    network.converges()


@pytest.mark.parametrize("seed", [1, 2])
def test_triggered_updates_alone_follow_cuts_partitions_and_crashes(start_node, seed):
    network = Network(start_node, seed, 10, "", "-update 1h -timeout 6h")
    survive_failures(network, random.Random(seed))


def test_with_20_percent_loss_on_every_link(start_node):
    network = Network(start_node, 3, 8, "-loss 20%", "-update 100ms -timeout 2s -garbage 2s")
    survive_failures(network, random.Random(3))
    assert network.nodes[1].json("stats")["drops"]["link_loss"] > 0


def test_a_link_that_fails_silently_times_out(start_node):
    network = Network(start_node, 4, 5, "", "-update 100ms -timeout 600ms")
    network.converges()
    network.nodes[1].run("ifconfig mod to2 -loss 100%")
    wait_for(lambda: network.learned(2).get("1.1.1.1/32", [0])[0] == 3, "the way round")
    network.nodes[1].run("ifconfig mod to2 -loss 0")
    network.converges()
