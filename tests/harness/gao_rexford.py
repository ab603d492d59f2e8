"""The routes that Gao and Rexford's rules give, worked out from the graph without any BGP."""

import heapq
import json
import math
import re
from collections import defaultdict

import yaml


def read_internet(text):
    """From a topology: (first AS, second AS, relation) for each link, and each prefix's AS.

    gtopo writes a link on a line. PyYAML would need gigabytes for half a million of them.
    """
    head, lines = text.split("\nlinks:\n")
    nodes = yaml.load(head, yaml.CBaseLoader)["nodes"]
    number = {name: int(node["as"]) for name, node in nodes.items()}
    links = [(*(number[name] for name in re.findall(r"\bas\d+", line)),
              re.search(r"relation: (\w+)", line)[1]) for line in lines.splitlines()]
    return links, {prefix: number[name] for name, node in nodes.items()
                   for prefix in node.get("announce", ())}


def path_lengths(links, origin):
    """The length of the best path of each AS that has one."""
    providers, customers, peers = defaultdict(list), defaultdict(list), defaultdict(list)
    for first, second, relation in links:
        (customers if relation == "transit" else peers)[first].append(second)
        (providers if relation == "transit" else peers)[second].append(first)

    def spread(lengths, onward):
        """Those who have a route keep it, since it is of a better kind."""
        offers = [(length + 1, other) for at, length in lengths.items() for other in onward[at]]
        heapq.heapify(offers)
        while offers:
            length, at = heapq.heappop(offers)
            if at not in lengths:
                lengths[at] = length
                for other in onward[at]:
                    heapq.heappush(offers, (length + 1, other))

    # A route climbs to providers, crosses at most one peering, and then descends.
    lengths = {origin: 0}
    spread(lengths, providers)
    for at, length in sorted(lengths.items(), key=lambda item: item[1]):
        for peer in peers[at]:
            lengths.setdefault(peer, length + 1)
    spread(lengths, customers)
    return lengths


def expected_lengths(text):
    """{(AS, prefix): length} for a topology whose ASes announce lists of prefixes."""
    links, origins = read_internet(text)
    return {(at, prefix): length for prefix, origin in origins.items()
            for at, length in path_lengths(links, origin).items()}


def lengths_in_lab(gtopo, systems, **options):
    """The same, as these ASes of the running lab have chosen."""
    found = {}
    script = "".join(f"as{at} bgp show routes -json\n" for at in systems)
    for at, line in zip(systems, gtopo("shell", input=script, **options).stdout.splitlines()):
        found.update({(at, route["prefix"]): len(route["as_path"])
                      for route in json.loads(line)["routes"] if route["best"]})
    return found


def check_lengths(gtopo, text, at_most=10000, **options):
    """Holds every AS, or so many of them, against the rules. Returns how many paths that was."""
    expected = expected_lengths(text)
    systems = sorted({int(number) for number in re.findall(r"^ +as: (\d+)$", text, re.MULTILINE)})
    systems = systems[::math.ceil(len(systems) / at_most)]
    asked = set(systems)
    found = lengths_in_lab(gtopo, systems, **options)
    assert found and found == {key: length for key, length in expected.items() if key[0] in asked}
    return len(found)
