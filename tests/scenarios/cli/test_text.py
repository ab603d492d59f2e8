"""People's text: how it is read from files, and that it stays text wherever it is written."""

import contextlib
import re
from xml.etree import ElementTree

import pytest
import yaml

from harness.browser import View


def labelled(label):
    return f'nodes:\n  a:\n    label: "{label}"\n  b:\nlinks:\n  - [a, b]\n'


@pytest.mark.parametrize("label", ["Москва", "Αθήνα", "東京", "القاهرة", "Hà Nội", "🌍 ©"])
def test_every_script_is_printed_as_it_is(gtopo, label):
    printed = gtopo("validate", "--print", "-", input=labelled(label)).stdout
    assert label in printed and yaml.safe_load(printed)["nodes"]["a"]["label"] == label


UNPRINTABLE = r"x\e[2J\u009b\uffff\ufffe\x7f\r\u202e\u2028"


def test_printed_labels_read_back_the_same(gtopo):
    text = labelled(UNPRINTABLE + r"\u2013\u00a0\ufeff")
    printed = gtopo("validate", "--print", "-", input=text).stdout
    assert printed.isascii()
    assert (yaml.safe_load(printed)["nodes"]["a"]["label"]
            == yaml.safe_load(text)["nodes"]["a"]["label"])


def test_unprintable_characters_reach_no_output(gtopo, tmp_path):
    gtopo.up(labelled(UNPRINTABLE))
    gtopo("graph", "-o", "net.svg")
    texts = [each.text for each in ElementTree.parse(tmp_path / "net.svg").findall(".//{*}text")]
    assert any(text.startswith(r"x\x1b[2J\xc2\x9b\xef\xbf\xbf") for text in texts)
    with contextlib.closing(View(gtopo)) as view:
        metrics = view.request("/metrics")[1]
    assert r'label="x\\x1b[2J' in metrics
    for output in (metrics, gtopo("graph").stdout, gtopo("status", "--json").stdout):
        assert output.replace("\n", "").isprintable()


@pytest.mark.parametrize("label, code_page, warned", [
    ("Москва", "cp1251", True), ("Москва", "koi8-r", True), ("Αθήνα", "cp1253", True),
    ("北京", "gbk", True), ("Łódź", "cp1250", True), ("Eskişehir", "cp1254", True),
    ("Zürich – São Paulo", "cp1252", False), ("Conceição", "cp1252", False)])
def test_a_code_page_that_would_garble_is_named(gtopo, label, code_page, warned):
    graphml = f'<graphml><graph>\n\n<node id="a"><data key="label">{label}</data></node>' \
              '<node id="b"/><edge source="a" target="b"/></graph></graphml>'
    for text in (labelled(label), graphml):
        errors = gtopo("validate", "-", input=text.encode(code_page), text=False).stderr
        assert len(re.findall(rb":3: .*UTF-8", errors)) == warned


@pytest.mark.parametrize("text, line", [
    ("nodes:\n    a:\n\tb:\n    c:\nlinks:\n    - [a, b]\n", 3),
    ("links:\n    - [a, b]\n\t- [b, c]\n    - [c, d]\n", 3),
    ("nodes:\n  a:\n    kind: host\n\tlabel: x\n    latitude: 1\n  b:\nlinks: [[a, b]]\n", 4),
    ("links:\n\t- [a, b]\n\t- [b, c]\n    - [c, d]\n", 4)])
def test_mixed_indentation_is_named_at_its_line(gtopo, text, line):
    assert re.search(f":{line}: .*tab", gtopo("validate", "-", input=text, check=False).stderr)


def test_a_missing_layout_engine_names_its_package(gtopo, tmp_path):
    (tmp_path / "none").mkdir()
    done = gtopo("graph", "-", "-o", "net.svg", input=labelled("x"), check=False,
                 env={**gtopo.env, "GVBINDIR": str(tmp_path / "none")})
    assert done.returncode != 0 and "libgvplugin-neato-layout8" in done.stderr


def test_a_script_in_a_doubtful_code_page_is_named(start_node, tmp_path):
    (tmp_path / "old.conf").write_bytes("set ttl 9\necho Москва\n".encode("cp1251"))
    node = start_node("r1")
    node.run(f"source {tmp_path}/old.conf")
    assert "old.conf:2: this line is not UTF-8" in node.log()


def test_an_accent_stored_apart_from_its_letter_gives_the_same_name(gtopo):
    text = '<graphml><node id="Zu\u0308rich"/><node id="b"/>' \
           '<edge source="Zu\u0308rich" target="b"/></graphml>'
    assert "\n  Zurich:" in gtopo("validate", "--print", "-", input=text).stdout
