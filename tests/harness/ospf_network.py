"""One OSPF network on paper, run with any mix of our routers, FRR and BIRD.

Its links are the VLANs of one switch. Router N has the ID and loopback 10.255.0.N, and on link K
the address 10.AREA.K.N/24. FRR and our routers get the same lines, in FRR's words.
"""

import contextlib
import re
from dataclasses import dataclass, field

from harness.peers import Bird, Frr, kernel_routes


@dataclass
class Link:
    area: int
    costs: dict  # by router
    p2p: bool = False
    priorities: dict = field(default_factory=dict)


@dataclass
class Plan:
    links: list
    lines: dict = field(default_factory=dict)  # of `router ospf`, by router
    externals: dict = field(default_factory=dict)  # by router: {prefix: gateway or None}

    def routers(self):
        return sorted({router for link in self.links for router in link.costs})

    def ports(self, router):
        """Each as its name, its link's number, and the link."""
        own = [(k, link) for k, link in enumerate(self.links, 1) if router in link.costs]
        return [(f"eth{i}", k, link) for i, (k, link) in enumerate(own)]

    def home_area(self, router):
        return min(link.area for _, _, link in self.ports(router))

    def highest_priority(self, router):
        return max(link.priorities.get(router, 1) for _, _, link in self.ports(router))

    def interface_lines(self, router, link):
        return [f"cost {link.costs[router]}", "hello-interval 1", "dead-interval 6",
                "retransmit-interval 3", f"priority {link.priorities.get(router, 1)}",
                f"network {'point-to-point' if link.p2p else 'broadcast'}"]

    def router_lines(self, router):
        """FRR chooses a forwarding address only once, so it redistributes after its networks."""
        lines = self.lines.get(router, [])
        return [*[line for line in lines if line.startswith("area")],
                *[f"network 10.{link.area}.{k}.0/24 area {link.area}"
                  for _, k, link in self.ports(router)],
                f"network 10.255.0.{router}/32 area {self.home_area(router)}",
                *[line for line in lines if not line.startswith("area")]]

    def frr_config(self, router):
        lines = []
        for name, _, link in self.ports(router):
            lines += [f"interface {name}",
                      *[f"ip ospf {line}" for line in self.interface_lines(router, link)]]
        return "\n".join([*lines, "router ospf", f"ospf router-id 10.255.0.{router}",
                          *self.router_lines(router)])

    def bird_config(self, router):
        """It knows stub areas, and externals of type 2 without a gateway."""
        areas = {self.home_area(router): 'interface "lo" { stub; };'}
        for name, _, link in self.ports(router):
            areas[link.area] = areas.get(link.area, "") + (
                f'interface "{name}" {{ type {"ptp" if link.p2p else "broadcast"}; hello 1; dead 6;'
                f" wait 6; retransmit 3; cost {link.costs[router]};"
                f" priority {link.priorities.get(router, 1)}; }};")
        stub = {area: "stub; summary yes; default cost 1;" for area in areas
                if f"area {area} stub" in self.lines.get(router, [])}
        statics = "".join(f"route {prefix} blackhole;" for prefix in self.externals.get(router, {}))
        export = "filter { if source != RTS_STATIC then reject; ospf_metric2 = 20; accept; }"
        return f"""
            router id 10.255.0.{router};
            protocol device {{ }}
            protocol static {{ ipv4; {statics} }}
            protocol kernel {{ merge paths; ipv4 {{ export where source != RTS_STATIC; }}; }}
            protocol ospf v2 {{
                ipv4 {{ export {export if statics else "none"}; }};
                {"".join(f"area {area} {{ {stub.get(area, '')} {body} }};"
                         for area, body in areas.items())}
            }}"""


def gateways(nexthops, key="gateway"):
    return {hop[key] for hop in nexthops if key in hop}


class Network(contextlib.ExitStack):
    """`kinds` says which routers are "frr" or "bird"."""

    def __init__(self, name, plan, kinds, start_node, netns, folder, loss="0"):
        super().__init__()
        self.plan, self.kinds, self.routers, self.namespaces = plan, kinds, {}, {}
        self.switch = start_node(f"{name}-switch")
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            # A DR keeps its place, so the router that should win must not come late.
            for router in sorted(plan.routers(), key=plan.highest_priority, reverse=True):
                if router in kinds:
                    self.wire_peer(router, netns(), name, loss)
                    self.start_peer(router)
                else:
                    self.routers[router] = start_node(
                        f"{name}-r{router}", *self.wire_ours(router, folder / name, loss))
            on_failure.pop_all()

    def wire_ours(self, router, rings, loss):
        lines = [f"ifconfig add lo -addr 10.255.0.{router}/32", "ospf enable"]
        for name, k, link in self.plan.ports(router):
            ring = f"-ring {rings}-{router}-{k}"
            self.switch.run(f"ifconfig add p{router}x{k} {ring} -access {k} -loss {loss}")
            lines += [f"ifconfig add {name} {ring} -addr 10.{link.area}.{k}.{router}/24",
                      *[f"ospf interface {name} {line}"
                        for line in self.plan.interface_lines(router, link)]]
        for prefix, gateway in self.plan.externals.get(router, {}).items():
            lines.append(f"route add -net {prefix} -kernel "
                         + (f"-gw {gateway}" if gateway else "-blackhole"))
        return lines + [f"ospf {line}" for line in self.plan.router_lines(router)]

    def wire_peer(self, router, namespace, network, loss):
        self.namespaces[router] = namespace
        namespace.ip(f"addr add 10.255.0.{router}/32 dev lo")
        namespace.sysctl("net.ipv4.ip_forward", 1)
        for name, k, link in self.plan.ports(router):
            tap = f"{network[:5]}{router}x{k}"
            self.switch.run(f"ifconfig add p{router}x{k} -tap {tap} -access {k} -loss {loss}")
            namespace.take(tap)
            namespace.ip(f"link set {tap} name {name}", f"link set {name} up",
                         f"addr add 10.{link.area}.{k}.{router}/24 dev {name}")
        if self.kinds[router] == "frr":
            for prefix, gateway in self.plan.externals.get(router, {}).items():
                namespace.ip(f"route add {prefix} via {gateway}" if gateway
                             else f"route add blackhole {prefix}")

    def start_peer(self, router):
        namespace = self.namespaces[router]
        self.routers[router] = self.enter_context(
            Frr(namespace, "ospfd", self.plan.frr_config(router)) if self.kinds[router] == "frr"
            else Bird(namespace, self.plan.bird_config(router)))

    def crash_and_restart(self, router):
        if router in self.kinds:
            self.routers[router].close()
            self.namespaces[router].ip("nexthop flush", "route flush proto bird")
            self.start_peer(router)
        else:
            self.routers[router].kill()
            self.routers[router].start()

    def table(self, router):
        """The OSPF routes in use, as {prefix: (metric, gateways)}."""
        daemon = self.routers[router]
        if router not in self.kinds:
            return {route["prefix"]: (route["metric"], gateways(route["nexthops"]))
                    for route in daemon.json("route show ospf")["routes"]}
        if self.kinds[router] == "frr":
            return {prefix: (route["metric"], gateways(route["nexthops"], "ip"))
                    for prefix, routes in daemon.json("show ip route").items() for route in routes
                    if route["protocol"] == "ospf" and route.get("selected")}
        # BIRD prints (preference/cost), and for type 2 (preference/cost/metric).
        metrics = dict(re.findall(r"^(\S+/\d+) .*\(150/(?:\d+/)?(\d+)\)",
                                  daemon.birdc("show route primary"), re.MULTILINE))
        ways = {prefix: gateways(route.get("nexthops", [route]))
                for prefix, route in kernel_routes(self.namespaces[router]).items()}
        return {prefix: (int(metric), ways[prefix])
                for prefix, metric in metrics.items() if ways.get(prefix)}

    def differences(self, other):
        """Each as the router, the prefix, and the route here and in the other network."""
        found = []
        for router in self.plan.routers():
            own, theirs = self.table(router), other.table(router)
            found += [(router, prefix, own.get(prefix), theirs.get(prefix))
                      for prefix in sorted(own.keys() | theirs.keys())
                      if own.get(prefix) != theirs.get(prefix)]
        return found

    def has_settled(self):
        return all(daemon.json("settled")["settled"]
                   for router, daemon in self.routers.items() if router not in self.kinds)
