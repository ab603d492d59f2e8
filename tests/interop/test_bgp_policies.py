"""Our router and FRR get the same random policies and paths, and must choose and send the same."""

import contextlib
import random

import pytest

from harness import wait_for
from harness.bgp_speaker import Speaker, nlri, update
from harness.peers import Frr

ROUTER, OUR_AS = "10.0.0.1", 100
NEIGHBOURS = {f"10.0.0.{i}": asn for i, asn in enumerate([1, 1, 2, 70000, 100, 100, 100], 2)}
PREFIXES = [f"{first}.{second}.0.0/{length}" for first in (20, 30, 40) for second in range(8)
            for length in (16, 20, 24)]
MED, ORIGINATOR_ID = 4, 9
COMMUNITIES = ["1:1", "1:2", "2:1"]


def random_lists(pick):
    """Each line in our words and in FRR's."""
    for name in "AB":
        for number in (1, 2, 3):
            action = "permit" if number == 3 else pick.choice(["permit", "deny"])
            bounds = pick.choice(["le 32", "ge 20", "ge 17 le 20"])
            line = f"prefix-list {name} seq {number} {action} {(number + 1) * 10}.0.0.0/8 {bounds}"
            yield line, f"ip {line}"
        line = f"{name} permit {pick.choice(['_7_', '^1_', '8$', '^[0-9]+_[0-9]+$'])}"
        yield f"as-path-list {line}", f"bgp as-path access-list {line}"
        line = f"community-list standard {name} permit {pick.choice(COMMUNITIES)}"
        yield line, f"bgp {line}"


def random_map(pick, name):
    for number in (10, 20, 30):
        action = "deny" if number < 30 and pick.random() < 0.25 else "permit"
        head = f"route-map {name} {action} {number}"
        matches = [f"match {kind} {pick.choice('AB')}"
                   for kind in ("ip address prefix-list", "as-path", "community")]
        changes = [f"set local-preference {pick.choice([100, 100, 150])}",
                   f"set metric {pick.randrange(3)}", f"set weight {pick.choice([0, 0, 5])}",
                   f"set as-path prepend {pick.choice(['7', '8 8'])}", "set origin egp",
                   f"set community {pick.choice(COMMUNITIES + ['no-export'])} additive",
                   f"set community {pick.choice(COMMUNITIES)}"][:7 if pick.random() < 0.5 else 6]
        clauses = pick.sample(matches, pick.choice([1, 1, 2]) if number < 30 else 0)
        clauses += pick.sample(changes, pick.choice([0, 1, 1])) if action == "permit" else []
        yield head, head
        yield from ((f"{head} {clause}", clause) for clause in clauses)


def random_configurations(pick):
    pairs = [*random_lists(pick), *(pair for i in range(4) for pair in random_map(pick, f"M{i}"))]
    options = []
    for address, asn in NEIGHBOURS.items():
        choices = [f"route-map M{pick.randrange(4)} in", f"route-map M{pick.randrange(4)} out",
                   *pick.sample(["prefix-list A out", "filter-list B in", "weight 5",
                                 "allowas-in 1"], pick.choice([0, 0, 1])),
                   *(["route-reflector-client", "next-hop-self"] if asn == OUR_AS else [])]
        options += [f"neighbor {address} {each}" for each in choices if pick.random() < 0.6]
    switches = ["deterministic-med", "bestpath compare-routerid", "router-id 1.1.1.1",
                *pick.sample(["always-compare-med", "bestpath med missing-as-worst"],
                             pick.choice([0, 0, 1]))]
    neighbours = [f"neighbor {address} {words}" for address, asn in NEIGHBOURS.items()
                  for words in (f"remote-as {asn}", "passive")]
    ours = [*(line for line, _ in pairs), f"bgp enable {OUR_AS}",
            *(f"bgp {line}" for line in switches + neighbours + options)]
    theirs = [*(line for _, line in pairs), f"router bgp {OUR_AS}", "no bgp ebgp-requires-policy",
              "coalesce-time 0", *(f"bgp {line}" for line in switches), *neighbours,
              "address-family ipv4 unicast", *options]
    return ours, "\n".join(theirs)


def random_updates(pick, address, asn):
    internal = asn == OUR_AS
    return b"".join(update(
        nlri(prefix), address,
        [pick.choice([1, 2]) if internal else asn, *pick.sample([7, 8, 9, 9, 9, OUR_AS],
                                                                pick.choice([1, 1, 1, 2]))],
        origin=pick.choice([0, 0, 0, 2]), med=pick.choice([None, 0, 1, 2]),
        local_pref=pick.choice([100, 100, 100, 150]) if internal else None,
        communities=pick.sample([0x10001, 0x10002, 0x20001], pick.randrange(3)))
        for prefix in pick.sample(PREFIXES, 50))


def advertised(speakers, best):
    """Evens out two habits of FRR. It sends a path back to where it came from, and it gives a
    reflected path that has no MED one of 0."""
    return {(address, prefix): {MED: "00000000", **attributes} if ORIGINATOR_ID in attributes
            else attributes for address, speaker in speakers.items()
            for prefix, attributes in speaker.heard().items() if best.get(prefix) != address}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_policies_give_the_same_routes_as_frr(start_node, netns, seed):
    pick = random.Random(seed)
    our_lines, their_lines = random_configurations(pick)
    updates = {address: random_updates(pick, address, asn) for address, asn in NEIGHBOURS.items()}
    node = start_node("r", f"ifconfig add eth0 -tap lan -addr {ROUTER}/24")
    for line in our_lines:
        node.run(line)
    our_side, their_side, frr_home = netns(), netns(), netns()
    our_side.take("lan")
    frr_home.ip(f"link add eth0 type veth peer name lan netns {their_side.path}",
                f"addr add {ROUTER}/24 dev eth0", "link set eth0 up")
    for side in (our_side, their_side):
        side.ip(*(f"addr add {address}/24 dev lan" for address in NEIGHBOURS), "link set lan up")

    with contextlib.ExitStack() as cleanup:
        frr = cleanup.enter_context(Frr(frr_home, "bgpd", their_lines))

        def feed(side, address):
            def attempt():
                with contextlib.suppress(ConnectionError):
                    return Speaker(side, address, NEIGHBOURS[address], ROUTER)

            speaker = cleanup.enter_context(contextlib.closing(wait_for(attempt, "a session")))
            speaker.socket.sendall(updates[address])
            return speaker

        at_ours = {address: feed(our_side, address) for address in NEIGHBOURS}
        at_frr = {address: feed(their_side, address) for address in NEIGHBOURS}
        wait_for(lambda: node.json("bgp show")["paths"] == 50 * len(NEIGHBOURS)
                 and node.json("settled")["settled"], "our router to settle")
        paths = node.json("bgp show routes")["routes"]
        best = {path["prefix"]: path["peer"] for path in paths if path["best"]}
        assert len({path["lost_on"] for path in paths}) >= 6
        ours = best, advertised(at_ours, best)

        def frrs():
            chosen = {prefix: path["peerId"] for prefix, each in
                      frr.json("show ip bgp")["routes"].items() for path in each
                      if path.get("bestpath")}
            return chosen, advertised(at_frr, chosen)

        with contextlib.suppress(AssertionError):
            wait_for(lambda: frrs() == ours, "FRR to agree")
        their_best, their_advertised = frrs()
        assert ours[0] == their_best
        assert ours[1] == their_advertised
