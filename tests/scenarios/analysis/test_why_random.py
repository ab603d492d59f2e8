"""On random labs with random faults, `why` agrees with real packets. Each seed is one lab."""

import json
import random

import pytest

from harness import wait_for

pytestmark = pytest.mark.no_tsan

ROUTERS = ["r1", "r2", "r3", "r4"]
HOSTS = ["h1", "h2", "h3", "h4"]
SWITCHES = ["s1", "s2"]
PORTS = [9000, 9001]
PKTGEN_PORT = 10000


def random_lab(chance, **settings):
    """Routers on a tree with two more links, and hosts on them or in two VLANs of two switches."""
    links = [{"ends": [router, chance.choice(ROUTERS[:i])]}
             for i, router in enumerate(ROUTERS) if i]
    links += [{"ends": chance.sample(ROUTERS, 2), "metric": chance.choice([10, 20])}
              for _ in range(2)]
    links.append({"ends": SWITCHES, "trunk": [10, 20]})
    links += [{"ends": [router, chance.choice(SWITCHES)], "vlan": vlan}
              for router, vlan in zip(chance.sample(ROUTERS, 2), (10, 20))]
    links += [{"ends": [host, chance.choice(SWITCHES)], "vlan": chance.choice([10, 20])}
              for host in HOSTS[1:]]
    links.append({"ends": [HOSTS[0], chance.choice(ROUTERS)]})
    nodes = {**dict.fromkeys(ROUTERS, "router"), **dict.fromkeys(HOSTS, "host"),
             **dict.fromkeys(SWITCHES, "switch")}
    return json.dumps({**settings, "nodes": nodes, "links": links})


class Vandal:
    """Each method does one kind of damage, somewhere."""

    def __init__(self, gtopo, chance):
        self.chance = chance
        status = gtopo.json("status")
        self.links = [link["ends"] for link in status["links"]]
        self.addresses = {node["name"]: node["address"] for node in status["nodes"]}
        self.nodes = {name: gtopo.node(name) for name in self.addresses}
        self.classes = 0
        has_ipv6 = any(node.get("address6") for node in status["nodes"])
        self.mtus = [1280, 1300, 9000] if has_ipv6 else [576, 1000, 9000]

    def ends(self, near_among=None, far_among=None):
        return self.chance.choice([
            (near, far) for link in self.links for near, far in (link, link[::-1])
            if near["node"] in (near_among or self.nodes)
            and far["node"] in (far_among or self.nodes)])

    def modify(self, end, options):
        self.nodes[end["node"]].run(f"ifconfig mod {end['interface']} {options}")

    def add_rule(self, name, match):
        self.classes += 1
        self.nodes[name].run(f"class add c{self.classes} {match}")
        self.nodes[name].run(f"filter add deny c{self.classes}")

    def someone(self):
        return self.addresses[self.chance.choice(ROUTERS + HOSTS)]

    def shut(self):
        near, far = self.ends()
        self.nodes[near["node"]].run(f"ifconfig down {near['interface']}")
        wait_for(lambda: not self.nodes[far["node"]].json(
            f"ifconfig show {far['interface']}")["interfaces"][0]["carrier"], "carrier to go")

    def lose(self):
        self.modify(self.ends()[0], "-loss 100%")

    def corrupt(self):
        for end in self.ends():
            self.modify(end, "-corrupt 100% -seed 1")

    def resize(self):
        self.modify(self.ends()[0], f"-mtu {self.chance.choice(self.mtus)}")

    def move_port(self):
        self.modify(self.ends(SWITCHES)[0], self.chance.choice(
            ["-access 10", "-access 20", "-trunk 10", "-trunk 20"]))

    def deny(self):
        self.add_rule(self.chance.choice(sorted(self.nodes)),
                      f"{self.chance.choice(['-src', '-dst'])} ( -net {self.someone()}/32 )")

    def deny_port(self):
        self.add_rule(self.chance.choice(ROUTERS), f"-dst ( -port {self.chance.choice(PORTS)} )")

    def misroute(self):
        near, far = self.ends(ROUTERS, ROUTERS)
        gateway = far["address"].split("/")[0]
        self.nodes[near["node"]].run(f"route add -net {self.someone()}/32 -gw {gateway} -metric 0")

    def mislead_arp(self):
        near, far = self.ends(ROUTERS, ROUTERS + HOSTS)
        address = far["address"].split("/")[0]
        self.nodes[near["node"]].run(f"arp add -ip {address} -mac 02:00:00:00:00:99")

    def stop_forwarding(self):
        self.nodes[self.chance.choice(ROUTERS)].run("set forwarding off")

    def forget(self):
        for node in self.nodes.values():
            node.run("arp del")

    KINDS = (shut, lose, corrupt, resize, resize, move_port, deny, misroute, mislead_arp,
             stop_forwarding, forget)


def ping_agrees(gtopo, source, target, size, flags):
    """Returns whether it was answered."""
    why = gtopo.json("why", source, target, "--size", size, *flags, check=False)
    # Only a ping that should fail is given little time, so a slow machine fails no test.
    patience = [] if why["reachable"] else ["-timeout", "30ms"]
    headers = 48 if "-6" in flags else 28
    ping = gtopo("ping", source, target, "-count", 1, "-size", size - headers, *flags, *patience,
                 check=False)
    assert ping.returncode in (0, 1) and why["cause"] not in ("unknown", "no_answer")
    assert why["reachable"] == (ping.returncode == 0), (why["summary"], ping.stdout)
    return why["reachable"]


@pytest.mark.parametrize("seed", range(6))
def test_why_agrees_with_ping(gtopo, seed):
    chance = random.Random(seed)
    gtopo.up(random_lab(chance, routing="static"))
    vandal = Vandal(gtopo, chance)
    outcomes = set()
    for damage in chance.sample(Vandal.KINDS, 6):
        damage(vandal)
        for _ in range(6):
            source, target = chance.sample(ROUTERS + HOSTS, 2)
            size = chance.choice([84, 84, 1200, 3000])
            flags = chance.choice([[], [], ["-df"]])
            outcomes.add(ping_agrees(gtopo, source, target, size, flags))
    assert outcomes == {True, False}


def datagram_agrees(gtopo, chance, nodes, source, target, address):
    """Returns whether it arrived. A sink does not answer, so this tries only the way there."""
    port = chance.choice(PORTS)
    why = gtopo.json("why", source, address, "--port", port, "--source-port", PKTGEN_PORT,
                     "--size", 486, check=False)
    nodes[target].run("sink clear")
    nodes[source].ask(f"pktgen {address} -port {port} -size 500 -count 1")
    gtopo("sleep", "5s")
    arrived = sum(sink["packets"] for sink in nodes[target].json("sink show")["sinks"])
    assert why["cause"] not in ("unknown", "no_answer")
    assert arrived == (why["reachable"] or why["direction"] == "back"), why["summary"]
    return bool(arrived)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("routing", ["isis", "ospf", "rip"])
def test_why_agrees_where_protocols_route_around_the_damage(gtopo, routing, seed):
    """In virtual time, since they take minutes to give up on a silent link."""
    chance = random.Random(f"{routing} {seed}")
    families = [[], ["-6"]] if routing == "isis" else [[]]
    gtopo.up(random_lab(chance, routing=routing, ipv6=routing == "isis"), "--virtual")
    vandal = Vandal(gtopo, chance)
    for name in ROUTERS + HOSTS:
        for port in PORTS:
            vandal.nodes[name].run(f"sink add {port}")
    outcomes = set()
    for damage in chance.sample([*Vandal.KINDS, Vandal.deny_port, Vandal.deny_port], 6):
        damage(vandal)
        gtopo("sleep", "400s")
        for _ in range(3):
            source, target = chance.sample(ROUTERS + HOSTS, 2)
            outcomes.add(ping_agrees(gtopo, source, target, chance.choice([104, 1400, 3000]),
                                     chance.choice(families)))
            outcomes.add(datagram_agrees(gtopo, chance, vandal.nodes, source, target,
                                         vandal.addresses[target]))
    assert outcomes == {True, False}
