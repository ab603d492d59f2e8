"""Grading a class."""

import json
import time

from bench.report import show

CHECKS = """
checks:
  - reach: [r1, r6]
  - reach: {from: r3, to: r9, protocol: tcp, port: 22}
  - blocked: {from: r1, to: r2, protocol: tcp, port: 80}
  - route: {node: r1, prefix: 10.255.0.3/32, via: r2}
  - path: [r1, r2, r3]
"""
FILTER = ["class add web -dst ( -prot tcp -port 80 )", "filter add deny web"]


def grading(bench, count=100):
    """A hundred labs of ten routers under IS-IS, OSPF and RIP; every other one lacks its filter"""
    gtopo, names = bench.gtopo, [f"student{number}.yaml" for number in range(count)]
    (gtopo.folder / "checks.yaml").write_text(CHECKS)
    for number, name in enumerate(names):
        nodes = {f"r{i}": {} for i in range(1, 11)} | {"r2": {"config": FILTER * (number % 2)}}
        links = [[f"r{i}", f"r{i % 10 + 1}"] for i in range(1, 11)]
        (gtopo.folder / name).write_text(json.dumps(
            {"routing": ("isis", "ospf", "rip")[number % 3], "nodes": nodes, "links": links}))
    samples = []
    for _ in range(3):
        began = time.monotonic()
        result = gtopo.json("grade", "checks.yaml", *names, check=False, timeout=600)
        samples.append(time.monotonic() - began)
        assert [report["points"] for report in result["submissions"]] == [
            4 + number % 2 for number in range(count)]
    show("grade", samples, "s", at_most=20)


CASES = [grading]
