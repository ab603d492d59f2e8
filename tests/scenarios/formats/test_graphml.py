"""GraphML as a topology, and the shapes that `generate` prints."""

import os
import re

import networkx
import pytest

from harness import shared_data

KEYS = """<key id="d0" for="node" attr.name="label"/><key id="d1" for="node" attr.name="Latitude"/>
<key id="d2" for="node" attr.name="Longitude"/><key id="d3" for="edge" attr.name="metric"/>"""


def graphml(body, head='<?xml version="1.0" encoding="utf-8"?>'):
    return (f'{head}\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{KEYS}\n'
            f'<graph edgedefault="undirected">\n{body}\n</graph></graphml>\n')


def node(id, *values):
    data = "".join(f'<data key="d{i}">{value}</data>' for i, value in enumerate(values))
    return f'<node id="{id}">{data}</node>\n'


def edges(*pairs):
    return "".join(f'<edge source="{a}" target="{b}"/>\n' for a, b in pairs)


def drawn(gtopo, content):
    """The network that gtopo reads from a file, by way of its DOT."""
    dot = gtopo("graph", "-", input=content, text=False).stdout.decode()
    graph = networkx.MultiGraph()
    for name, label in re.findall(r'^  "([^"]+)" \[pos.* label="([^"\\]*)', dot, re.M):
        graph.add_node(name, label=label)
    graph.add_edges_from(re.findall(r'^  "([^"]+)" -- "([^"]+)"', dot, re.M))
    return graph


def test_the_quirks_of_the_zoo_all_start(gtopo, tmp_path):
    path = tmp_path / "quirks.graphml"
    path.write_text(graphml(
        edges((0, 1), (1, 0), (1, 1), (3, 4))
        + node(0, "New York", 40.71, -74.01) + node(1, "São Paulo", -23.55, -46.63)
        + node(2, "None") + node(3, "None") + node(4)))
    assert re.search(r"quirks.graphml:7: .*self-loop at 'Sao_Paulo'", gtopo.up(path).stderr)

    status = gtopo.json("status")
    assert {each["source_id"]: each["name"] for each in status["nodes"]} == {
        "0": "New_York", "1": "Sao_Paulo", "2": "None", "3": "None_2", "4": "4"}
    assert [link["metric"] for link in status["links"]] == [10, 10, 10]
    route = gtopo.node("New_York").json(f"route get {status['nodes'][1]['address']}")
    assert [hop["interface"] for hop in route["nexthops"]] == ["eth0", "eth1"]
    report = gtopo.json("verify")
    assert (report["delivered"], report["unjoined"]) == (4, 16)


def test_distance_becomes_delay_and_a_metric_is_kept(gtopo, tmp_path):
    path = tmp_path / "map.graphml"
    path.write_text(graphml(
        node(0, "London", 51.5074, -0.1278) + node(1, "Rome", 41.9028, 12.4964) + node(2, "X")
        + '<edge source="0" target="1"><data key="d3">25</data></edge>' + edges((0, 2))))
    gtopo.up(path, "--geo-delay")
    interfaces = gtopo.node("London").json("ifconfig show")["interfaces"]
    ports = {port["name"]: port for port in interfaces}
    assert ports["eth0"]["delay_ms"] == pytest.approx(1434 / 200, rel=0.03)  # km, and km a ms
    assert (ports["eth0"]["metric"], ports["eth1"]["delay_ms"]) == (25, 0)


@pytest.mark.parametrize("declared, saved", [
    ("utf-8", "utf-8-sig"), ("utf-8", "utf-16"), ("utf-16", "utf-16"), ("utf-8", "cp1252"),
    ("ISO-8859-2", "iso-8859-2")])
def test_encodings(gtopo, declared, saved):
    label = "Łódź" if saved == "iso-8859-2" else "Zürich"
    text = graphml(node(0, f"\n  {label}  ") + node(1, "B") + edges((0, 1)),
                   f'<?xml version="1.0" encoding="{declared}"?>').replace("\n", "\r\n")
    labels = networkx.get_node_attributes(drawn(gtopo, text.encode(saved)), "label")
    assert list(labels.values()) == [label, "B"]


def test_labels_from_networkx_and_yed(gtopo):
    text = "\n".join(networkx.generate_graphml(networkx.petersen_graph()))
    assert networkx.is_isomorphic(drawn(gtopo, text.encode()),
                                  networkx.MultiGraph(networkx.petersen_graph()))
    yed = graphml('<node id="n0"><data key="g"><y:ShapeNode xmlns:y="urn:y"><y:NodeLabel>core'
                  '</y:NodeLabel></y:ShapeNode></data></node><node id="n1"/>' + edges(("n0", "n1")))
    assert list(drawn(gtopo, yed.encode())) == ["core", "n1"]


@pytest.mark.parametrize("name", ["Abilene", "Cogentco", "Interoute", "Kdl", "Ntt"])
def test_zoo_files_read_as_networkx_reads_them(gtopo, name):
    path = shared_data(f"zoo/{name}.graphml")
    theirs = networkx.MultiGraph(networkx.read_graphml(path))
    theirs.remove_edges_from(list(networkx.selfloop_edges(theirs)))
    ours = drawn(gtopo, path.read_bytes())
    renamed = networkx.relabel_nodes(ours, dict(zip(ours, theirs)))
    assert sorted(map(sorted, renamed.edges())) == sorted(map(sorted, theirs.edges()))


BAD_FILES = {
    "unknown": (graphml(node(0) + edges((0, 9))), r":6: this edge names '9'"),
    "repeated": (graphml(node(0) + node(0)), r":6: node id '0' is repeated; it is also on line 5"),
    "unclosed": (graphml("<node id='0'>"), r":6: this is not well-formed XML"),
    "other": ("<?xml version='1.0'?><svg/>", r"not GraphML"),
    "deep": (graphml("<a>" * 100 + "</a>" * 100), r"nested too deeply"),
    "long": (graphml(node(0, "x" * 2000)), r"too long"),
    "many": (graphml("".join(map(node, range(10001)))), r"too many nodes"),
    "entity": (graphml(node(0, "&b;"), '<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'),
               r"entities are never"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_bad_files(gtopo, case):
    text, message = BAD_FILES[case]
    done = gtopo("validate", "-", input=text, check=False)
    assert done.returncode == 2 and re.search(message, done.stderr), done.stderr


@pytest.mark.parametrize("doctype, label, status", [
    ('[<!ENTITY e SYSTEM "{}">]', "&e;", 2), ('[<!ENTITY % e SYSTEM "{}"> %e;]', "a", 2),
    ('SYSTEM "{}"', "a", 0)])
def test_nothing_outside_the_file_is_opened(gtopo, tmp_path, doctype, label, status):
    os.mkfifo(tmp_path / "trap")  # opening it would block for good
    text = graphml(node(0, label) + node(1) + edges((0, 1)),
                   f"<!DOCTYPE graphml {doctype.format(tmp_path / 'trap')}>")
    assert gtopo("validate", "-", input=text, check=False).returncode == status


def generated(gtopo, *arguments):
    return networkx.Graph(drawn(gtopo, gtopo("generate", *arguments).stdout.encode()))


@pytest.mark.parametrize("shape, size, expected", [
    ("line", "5", networkx.path_graph(5)), ("RING", "8", networkx.cycle_graph(8)),
    ("grid", "3x4", networkx.grid_2d_graph(3, 4)), ("grid", "2×5", networkx.grid_2d_graph(2, 5)),
    ("grid", "3", networkx.grid_2d_graph(3, 3))])
def test_generated_shapes(gtopo, shape, size, expected):
    assert networkx.is_isomorphic(generated(gtopo, shape, size), expected)


def test_a_fat_tree_has_a_path_through_every_core(gtopo):
    tree = generated(gtopo, "fattree", "4")
    assert sorted(degree for _, degree in tree.degree) == [1] * 16 + [4] * 20
    cores = sorted(path[3] for path in networkx.all_shortest_paths(tree, "h1", "h16"))
    assert cores == ["core1", "core2", "core3", "core4"]


def test_random_graphs_are_connected_and_repeatable(gtopo):
    first, again, other = (generated(gtopo, "random", "50", "--seed", seed) for seed in (1, 1, 2))
    assert networkx.is_connected(first) and (len(first), first.size()) == (50, 75)
    assert list(first.edges) == list(again.edges) != list(other.edges)


@pytest.mark.parametrize("arguments, message", [
    ("gird 3", "grid"), ("ring 2", "3"), ("fattree 5", "even"), ("grid 400x400", "100000"),
    ("line 3 --seed 2", "random"), ("line 3 --routing eigrp", "isis")])
def test_bad_shapes(gtopo, arguments, message):
    done = gtopo("generate", *arguments.split(), check=False)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
