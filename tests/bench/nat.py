"""What NAT and the stateful filter cost."""

from bench.bench import Chain
from bench.report import in_turns, show, show_ratio

FLOWS = 10_000


def nat(bench):
    """10,000 flows through NAT, and through a stateful filter"""
    plain, translated, filtered = Chain(bench), Chain(bench), Chain(bench)
    translated.router.run("nat outside eth1")
    filtered.router.run("class add answers -established")
    filtered.router.run("filter add allow answers")
    samples = in_turns(plain=lambda: plain.mpps(f"-flows {FLOWS}"),
                       nat=lambda: translated.mpps(f"-flows {FLOWS}"),
                       stateful=lambda: filtered.mpps(f"-flows {FLOWS}"))
    assert len(translated.router.json("nat show")["translations"]) >= FLOWS
    show("plain forwarding", samples["plain"], "Mpps")
    show("NAT", samples["nat"], "Mpps")
    show("stateful filter", samples["stateful"], "Mpps")
    show_ratio("NAT / plain", samples["nat"], samples["plain"], at_least=0.5)


CASES = [nat]
