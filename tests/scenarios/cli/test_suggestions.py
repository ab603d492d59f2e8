"""What a refusal suggests is a command that runs."""

import re

import pytest

pytestmark = pytest.mark.no_tsan

LINES = ["route show", "ifconfig show eth0", "arp show", "queue stats", "config show", "get mtu",
         "ifconfig mod lo -metric 5", "trace show", "plugin show", "rip show",
         "isis show neighbors",
         "class show", "filter show", "explain 10.0.0.1", "echo hello"]
FOREIGN = {"show ip arp": "arp show", "show arp": "arp show", "SHOW IP ARP": "ARP show",
           "show version": "version", "show queue": "queue show",
           "show ip routes": "show ip route", "show ip": None, "show nonsense": None,
           "show halt": None, "show echo": None, "show ping": None}


def mistyped(line):
    for at in range(len(line) - 1):
        yield line[:at] + line[at + 1:]
        yield line[:at] + line[at + 1] + line[at] + line[at + 2:]
        yield line[:at] + "x" + line[at:]
    yield "show " + line


def suggestion(reply):
    found = re.search(r"^error: (?:unknown|unexpected|'show').*did you mean '(.*)'\?", reply)
    return found and found[1]


def test_every_suggestion_runs(start_node):
    node = start_node("r1", "ifconfig add lo -addr 10.0.0.1/32", "isis enable", "rip enable",
                      "ifconfig add eth0 -ring wire -addr 10.1.0.1/24")
    with node.connect() as client:
        for line, expected in FOREIGN.items():
            assert suggestion(client.ask(line)) == expected, line
        guesses = [suggestion(client.ask(typo)) for line in LINES for typo in mistyped(line)]
        assert sum(map(bool, guesses)) > 200
        for guess in sorted({*guesses, *FOREIGN.values()} - {None}):
            assert not client.ask(guess).startswith("error"), guess
