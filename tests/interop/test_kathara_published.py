"""The labs that Kathara's authors publish start unchanged, with the routes that FRR gives."""

import re

import pytest

from harness.kathara import published_labs, routes, tables_of_frr

pytestmark = pytest.mark.slow


def agree(ours, theirs):
    """RIP keeps whichever of several equal gateways it heard first."""
    if not ours or not theirs or ours[0] != theirs[0]:
        return False
    source, metric, gateways = theirs
    return ((source not in ("ospf", "rip") or ours[1] == metric)
            and (source == "rip" or ours[2] == gateways or bool(set(ours[2]) & set(gateways))))


def test_each_node_has_the_routes_of_frr_when_up_returns(gtopo, netns):
    differences = []
    for name, tables in tables_of_frr().items():
        started = gtopo("up", published_labs() / name, check=False)
        if started.returncode:
            differences.append(f"{name}: {started.stderr}")
            continue
        for node, theirs in tables.items():
            ours = routes(gtopo, node)
            differences += [f"{name} {node} {prefix}: {ours.get(prefix)}, not {theirs.get(prefix)}"
                            for prefix in sorted({*ours, *theirs})
                            if not agree(ours.get(prefix), theirs.get(prefix))]
        gtopo("down")
    assert not differences, "\n".join(differences)


def test_the_other_labs_start_or_name_what_they_need(gtopo, netns):
    labs, known = published_labs(), tables_of_frr()
    for folder in sorted(path.parent for path in labs.rglob("lab.conf")):
        name = str(folder.relative_to(labs))
        if name in known:
            continue
        needed = {"p4": "P4", "sdn-openflow": "OpenFlow", "data-center-vxlan": "EVPN"}.get(
            next((part for part in name.split("/") if re.match("p4|sdn|data-center-vx", part)), ""))
        started = gtopo("up", folder, check=False)
        if needed:
            assert (started.returncode, f"needs {needed}" in started.stderr) == (2, True), name
        else:
            assert started.returncode == 0, f"{name}: {started.stderr}"
            gtopo("down")
