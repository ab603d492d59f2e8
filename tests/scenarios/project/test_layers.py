"""The check of includes, on small trees that break one rule each."""

import subprocess
import sys

import pytest

from harness.paths import ROOT


def check(tree, files):
    for name, lines in files.items():
        path = tree / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{line}\n" if line.startswith("/*") else f'#include "{line}"\n'
                                for line in lines))
    return subprocess.run([sys.executable, ROOT / "tools/check_includes.py", tree],
                          capture_output=True, text=True)


@pytest.mark.parametrize("files, complaint", [
    ({"base/net/a.c": ["vpl/vpl.h"]}, "base/net/a.c:1: base/ may not include vpl/vpl.h"),
    ({"cli/commands/a.c": ["cli/../protocols/ip/ip.h"]}, "may not include"),
    ({"packetcore/queueing/a.c": ["packetcore/core.h"]}, "may not include packetcore/core.h"),
    ({"packetcore/classify/a.c": ["packetcore/node.h"]}, "may not include packetcore/node.h"),
    ({"protocols/routing/rib/a.c": ["protocols/new/new.h"]}, "may not include"),
    ({"packetcore/a.h": ["packetcore/b.h"], "packetcore/b.h": ["packetcore/a.h"]}, "circle"),
    ({"cli/x/a.c": ["cli/y/b.h"], "cli/y/b.c": ["cli/x/a.h"]}, "circle"),
    ({"topologies/x/a.c": ["topologies/y/b.h"], "topologies/y/b.c": ["topologies/x/a.h"]},
     "circle"),
    ({"topologies/model/a.c": ["topologies/model/x/b.h"],
      "topologies/model/x/b.c": ["topologies/model/a.h"]}, "circle"),
    ({"protocols/x/a.c": ["protocols/new/table.h"], "protocols/new/table.h": ["/* Ours. */"]},
     "private to protocols/new/"),
    ({"protocols/routing/dv/a.c": ["protocols/routing/rib/private.h"]}, "private to"),
])
def test_each_rule_can_fail(tmp_path, files, complaint):
    result = check(tmp_path, files)
    assert result.returncode == 1
    assert complaint in result.stderr


def test_a_new_protocol_needs_no_entry(tmp_path):
    result = check(tmp_path, {
        "protocols/new/new.h": ["protocols/new/header.h"],
        "protocols/new/datapath/hooks.h": ["/* For other protocols, under the lock. */"],
        "protocols/new/datapath/input.c": ["protocols/new/state.h"],
        "protocols/x/a.c": ["protocols/new/new.h", "protocols/new/header.h",
                            "protocols/new/datapath/hooks.h", "protocols/routing/spf/graph.h"]})
    assert (result.returncode, result.stderr) == (0, "")
