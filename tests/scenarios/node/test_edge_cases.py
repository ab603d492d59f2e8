"""Mistakes that other routers and lab tools have made."""

import resource
from pathlib import Path

import pytest

from harness import wait_for
from harness.wires import pings


def has_ended(pid):
    try:
        return not Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return True


def take_down(gtopo, nodes, **options):
    gtopo("down", **options)
    wait_for(lambda: all(has_ended(node["pid"]) for node in nodes), "the nodes to end")
    assert list(gtopo.state.iterdir()) == []


def test_a_udp_wire_works_as_soon_as_its_peer_listens(start_node):
    wire = "ifconfig add eth0 -dstip 127.0.0.1 -dstport {} -srcport {} -addr 10.0.0.{}/24"
    a = start_node("a", wire.format(5002, 5001, 1))
    assert a.json("ping 10.0.0.2 -count 2 -interval 1ms -timeout 20ms")["received"] == 0
    b = start_node("b", wire.format(5001, 5002, 2))
    assert (pings(b, "10.0.0.1"), pings(a, "10.0.0.2")) == (3, 3)


@pytest.mark.parametrize("edited", ["name: other\nlinks: [[x, y]]\n", "links: [[unclosed"])
def test_down_removes_everything_after_the_file_is_edited(gtopo, edited):
    gtopo.up("links: [[a, b], [b, c]]")
    nodes = gtopo.json("status")["nodes"]
    (gtopo.folder / "lab.yaml").write_text(edited)
    take_down(gtopo, nodes)


@pytest.mark.slow
def test_a_thousand_nodes_start_under_the_usual_limit_on_open_files(gtopo):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE,
                           (1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))

    options = {"preexec_fn": limit, "timeout": 300}
    gtopo.up(gtopo("generate", "line", "1000", "--routing", "none").stdout, **options)
    nodes = gtopo.json("status", **options)["nodes"]
    assert [node["answers"] for node in nodes] == [True] * 1000
    take_down(gtopo, nodes, **options)
