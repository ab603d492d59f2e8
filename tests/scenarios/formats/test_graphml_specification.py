"""GraphML's types, defaults, groups, ports, hyperedges and namespaces."""

import networkx
import pytest
import yaml

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
PAIR = '<node id="a"/><node id="b"/>'


def document(body, keys=""):
    return (f'<graphml xmlns="{NAMESPACE}" xmlns:y="http://www.yworks.com/xml/graphml">{keys}'
            f'<graph edgedefault="undirected">{body}</graph></graphml>')


def read(gtopo, text):
    return yaml.safe_load(gtopo("validate", "--print", "-", input=text).stdout)


def ends(lab):
    return [[end["node"] if isinstance(end, dict) else end
             for end in (link["ends"] if isinstance(link, dict) else link)]
            for link in lab["links"]]


def metrics(lab):
    return [link.get("metric", 10) if isinstance(link, dict) else 10 for link in lab["links"]]


def with_metric(value):
    return document(f'{PAIR}<edge source="a" target="b"><data key="m">{value}</data></edge>',
                    '<key id="m" for="edge" attr.name="metric" attr.type="double"/>')


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph, networkx.MultiGraph])
def test_what_networkx_writes(gtopo, kind):
    graph = kind(name="mine", edge_default={"metric": 7.0}, node_default={"lat": 1.5})
    graph.add_edge("a", "b", metric=20.0)
    graph.add_edge("b", "c", metric=30)
    graph.add_edge("c", "d")
    graph.add_node("a", lon=2.5, label="Oslo", core=True)
    graph.add_node("b", lon=3.0, lat=4.0)
    lab = read(gtopo, "\n".join(networkx.generate_graphml(graph)))
    assert metrics(lab) == [20, 30, 7]
    assert [lab["nodes"][name]["latitude"] for name in ("Oslo", "b")] == [1.5, 4]


@pytest.mark.parametrize("value", ["2E1", "+20", "020", "\n 20. ", "2<!-- -->0", "2<![CDATA[0]]>"])
def test_ways_to_write_a_number(gtopo, value):
    assert metrics(read(gtopo, with_metric(value))) == [20]


@pytest.mark.parametrize("value", ["20.5", "NaN", "INF", "1e300", "-1.0", "ten"])
def test_a_metric_that_is_no_cost_is_refused(gtopo, value):
    done = gtopo("validate", "-", input=with_metric(value), check=False)
    assert done.returncode == 2 and "metric" in done.stderr


def test_a_default_is_only_for_the_elements_of_its_key(gtopo):
    lab = read(gtopo, document(
        PAIR + '<edge source="a" target="b"/>',
        '<key id="m" for="node" attr.name="metric"><default>99</default></key>'
        '<key id="e" for="edge" attr.name="label"><default>cable</default></key>'
        '<key id="n" for="all" attr.name="label"><default>site</default></key>'))
    assert metrics(lab) == [10]
    assert {name: node["label"] for name, node in lab["nodes"].items()} == dict(a="site", b="site")


GROUPS = """<node id="g" yfiles.foldertype="group"><data key="d"><y:GroupNode>
<y:NodeLabel>Campus</y:NodeLabel></y:GroupNode></data><graph id="g:"><node id="a"/>
<node id="inner"><graph><node id="b"/></graph></node></graph></node>
<node id="empty" yfiles.foldertype="folder"/><edge source="a" target="b"/>"""


def test_a_group_is_no_node_unless_an_edge_ends_at_it(gtopo):
    assert list(read(gtopo, document(GROUPS))["nodes"]) == ["a", "b"]
    linked = document(GROUPS + '<edge source="g" target="a"/>')
    assert list(read(gtopo, linked)["nodes"]) == ["Campus", "a", "b"]
    assert "the group 'Campus'" in gtopo("validate", "-", input=linked).stderr


def test_ports_and_foreign_elements_add_nothing(gtopo):
    lab = read(gtopo, document(
        '<node id="a"><port name="p"><data key="label">north</data></port></node>'
        '<node id="b"><data key="x"><node id="inside"/></data></node><y:node id="foreign"/>'
        '<node id="c"><data key="x"><y:Label Text="core"/></data></node>'
        '<edge source="a" sourceport="p" target="b"/>'))
    assert list(lab["nodes"]) == ["a", "b", "core"] and ends(lab) == [["a", "b"]]


def test_a_namespace_may_have_a_prefix(gtopo):
    lab = read(gtopo, f'<g:graphml xmlns:g="{NAMESPACE}"><g:graph><g:node id="a"/><g:node id="b"/>'
                      '<g:edge source="a" target="b"/></g:graph></g:graphml>')
    assert ends(lab) == [["a", "b"]]


def test_a_hyperedge_is_a_lan(gtopo, tmp_path):
    text = document(PAIR + '<node id="c"/><hyperedge><data key="metric">5</data>'
                    '<endpoint node="a"/><endpoint node="b"/><endpoint node="c"/></hyperedge>'
                    '<hyperedge><endpoint node="a"/><endpoint node="b"/></hyperedge>')
    assert ends(read(gtopo, text)) == [["a", "lan"], ["b", "lan"], ["c", "lan"], ["a", "b"]]
    (tmp_path / "lan.graphml").write_text(text)
    gtopo.up(tmp_path / "lan.graphml")
    assert gtopo("ping", "a", "c", "-count", "1").returncode == 0
