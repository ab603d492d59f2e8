"""The tables that a lab of IS-IS routers should have, as networkx computes them from its links."""

from collections import defaultdict, namedtuple

import networkx

from harness.node import Remote

ECMP_MAX = 16

Port = namedtuple("Port", "router interface address metric on_lan")
Exit = namedtuple("Exit", "hop neighbour cost lan")


def running_subnets(status, cut):
    """The routers' ports that have carrier, by subnet."""
    nodes = {node["name"]: node for node in status["nodes"]}
    subnets = defaultdict(list)
    for link in status["links"]:
        ends = [nodes[end["node"]] for end in link["ends"]]
        if {node["name"] for node in ends} in cut or not all(node["running"] for node in ends):
            continue
        on_lan = any(node["kind"] == "switch" for node in ends)
        for end in link["ends"]:
            if nodes[end["node"]]["kind"] == "router":
                subnets[link["subnet"]].append(
                    Port(end["node"], end["interface"], end["address"], link["metric"], on_lan))
    return subnets


class Model:
    """A directed graph of routers and LANs, in which each prefix is a dead end."""

    def __init__(self, status, cut=()):
        """`cut` holds the sets of two names whose links are down."""
        self.routers = {node["name"]: node for node in status["nodes"]
                        if node["kind"] == "router" and node["running"]}
        self.graph = networkx.MultiDiGraph()
        self.exits = defaultdict(list)
        self.known_distances = {}
        for name, node in self.routers.items():
            self.graph.add_edge(name, f"{node['address']}/32", weight=0)
        for subnet, ports in running_subnets(status, cut).items():
            for port in ports:
                self.add_port(subnet, port, [other for other in ports if other is not port])

    def add_port(self, subnet, port, others):
        lan = ("lan", subnet) if port.on_lan else None
        self.graph.add_edge(port.router, subnet, weight=port.metric)
        self.graph.add_edge(port.router, lan or others[0].router, weight=port.metric)
        if lan:
            self.graph.add_edge(lan, port.router, weight=0)
        self.exits[port.router] += [
            Exit((other.address, port.interface), other.router, port.metric, lan)
            for other in others]

    def distances(self, source):
        if source not in self.known_distances:
            self.known_distances[source] = networkx.single_source_dijkstra_path_length(
                self.graph, source)
        return self.known_distances[source]

    def cost(self, way, prefix):
        return way.cost + self.distances(way.neighbour)[prefix]

    def protects(self, way, primary, router, prefix):
        """Inequalities 1 and 4 of RFC 5286."""
        theirs = self.distances(way.neighbour)
        return way.hop[1] != primary.hop[1] and all(
            theirs[prefix] < theirs[avoided] + self.distances(avoided)[prefix]
            for avoided in (router, primary.lan) if avoided)

    def route_fault(self, router, route):
        prefix, exits = route["prefix"], self.exits[router]
        metric = self.distances(router)[prefix]
        if route["metric"] != metric:
            return f"the metric should be {metric}"

        hops = [(hop["gateway"], hop["interface"]) for hop in route["nexthops"]]
        shortest = [way for way in exits if self.cost(way, prefix) == metric]
        primaries = [way for way in shortest if way.hop in hops]
        if not len(hops) == len(primaries) == min(len(shortest), ECMP_MAX):
            return f"the next hops should be {shortest}"

        alternates = [(*way.hop, self.cost(way, prefix)) for way in exits
                      if all(self.protects(way, primary, router, prefix) for primary in primaries)]
        least = min((cost for _, _, cost in alternates), default=None)
        cheapest = [alternate for alternate in alternates if alternate[2] == least] or [None]
        backup = route["backup"]
        if (backup and (backup["gateway"], backup["interface"], backup["metric"])) not in cheapest:
            return f"the backup should be one of {cheapest}"
        return None

    def fault(self, router):
        """The first way in which a router's live table is wrong, or None."""
        routes = Remote(self.routers[router]["control"]).json("route show isis")["routes"]
        expected = {vertex for vertex in self.distances(router)
                    if "/" in vertex and not self.graph.has_edge(router, vertex)}
        present = {route["prefix"] for route in routes}
        if present != expected:
            return (f"{router} lacks {sorted(expected - present)[:5]} and should not have "
                    f"{sorted(present - expected)[:5]}")
        for route in routes:
            if fault := self.route_fault(router, route):
                return f"{router} has {route}, but {fault}"
        return None


class Verdict:
    """True when no table has a fault, and otherwise shown as the first fault found."""

    def __init__(self, model, routers):
        self.fault = next(filter(None, map(model.fault, routers)), None)

    def __bool__(self):
        return self.fault is None

    def __repr__(self):
        return str(self.fault)
