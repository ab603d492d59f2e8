"""Kathara labs: writing one, and finding the published ones with FRR's tables for them."""

import json
import os
from pathlib import Path

import pytest

from harness import shared_data


def write_lab(folder, files):
    """`files` maps paths to text or bytes."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def published_labs():
    folder = os.environ.get("GROUTER_KATHARA_LABS")
    if not folder:
        pytest.skip("GROUTER_KATHARA_LABS does not name a copy of KatharaFramework/Kathara-Labs")
    return Path(folder)


def tables_of_frr():
    """By lab, node and prefix: the source, the metric and the gateways."""
    text = shared_data("course-labs/routes.json").read_text()
    return json.loads(text)["KatharaFramework/Kathara-Labs"]


def routes(gtopo, node):
    """The same for a running node."""
    table = {}
    for route in gtopo.json("exec", node, "route show")["routes"]:
        if route.get("best", True):
            table.setdefault(route["prefix"], [
                route["source"], route["metric"],
                sorted(hop["gateway"] for hop in route["nexthops"] if hop["gateway"])])
    return table
