"""On random labs with random faults, `why` agrees with real packets. Each seed is one lab."""

import json
import random

import pytest

from harness import wait_for

pytestmark = pytest.mark.no_tsan

ROUTERS = ["r1", "r2", "r3", "r4"]
HOSTS = ["h1", "h2", "h3", "h4"]
SWITCHES = ["s1", "s2"]


def random_lab(chance):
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
    return json.dumps({"routing": "static", "nodes": nodes, "links": links})


class Vandal:
    """Each method does one kind of damage, somewhere."""

    def __init__(self, gtopo, chance):
        self.chance = chance
        status = gtopo.json("status")
        self.links = [link["ends"] for link in status["links"]]
        self.addresses = {node["name"]: node["address"] for node in status["nodes"]}
        self.nodes = {name: gtopo.node(name) for name in self.addresses}
        self.classes = 0

    def ends(self, near_among=None, far_among=None):
        return self.chance.choice([
            (near, far) for link in self.links for near, far in (link, link[::-1])
            if near["node"] in (near_among or self.nodes)
            and far["node"] in (far_among or self.nodes)])

    def modify(self, end, options):
        self.nodes[end["node"]].run(f"ifconfig mod {end['interface']} {options}")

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
        self.modify(self.ends()[0], f"-mtu {self.chance.choice([576, 1000, 9000])}")

    def move_port(self):
        self.modify(self.ends(SWITCHES)[0], self.chance.choice(
            ["-access 10", "-access 20", "-trunk 10", "-trunk 20"]))

    def deny(self):
        node = self.nodes[self.chance.choice(sorted(self.nodes))]
        self.classes += 1
        side = self.chance.choice(["-src", "-dst"])
        node.run(f"class add c{self.classes} {side} ( -net {self.someone()}/32 )")
        node.run(f"filter add deny c{self.classes}")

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


@pytest.mark.parametrize("seed", range(6))
def test_why_agrees_with_ping(gtopo, seed):
    chance = random.Random(seed)
    gtopo.up(random_lab(chance))
    vandal = Vandal(gtopo, chance)
    outcomes = set()
    for damage in chance.sample(Vandal.KINDS, 6):
        damage(vandal)
        for _ in range(6):
            source, target = chance.sample(ROUTERS + HOSTS, 2)
            size = chance.choice([84, 84, 1200, 3000])
            flags = chance.choice([[], [], ["-df"]])
            why = gtopo.json("why", source, target, "--size", size, *flags, check=False)
            # Only a ping that should fail is given little time, so a slow machine fails no test.
            patience = [] if why["reachable"] else ["-timeout", "30ms"]
            ping = gtopo("ping", source, target, "-count", 1, "-size", size - 28, *flags, *patience,
                         check=False)
            assert ping.returncode in (0, 1) and why["cause"] not in ("unknown", "no_answer")
            assert why["reachable"] == (ping.returncode == 0), (why["summary"], ping.stdout)
            outcomes.add(why["reachable"])
    assert outcomes == {True, False}
