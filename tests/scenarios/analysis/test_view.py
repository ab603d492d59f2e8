"""`gtopo graph`, and `gtopo view` through HTTP and in a browser."""

import contextlib
import json
import os
import re
import signal
import subprocess
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest

from harness import need, wait_for
from harness.browser import Browser, View

MARKUP = '<img src=x>"\\N &lt; é'

# Two equal ways from a to d. Its links are numbered 0 to 3.
SQUARE = f"""<graphml><key id="l" for="node" attr.name="label"/><graph>
<node id="a"/><node id="b"/><node id="c"/><node id="d"/>
<node id="e"><data key="l">{escape(MARKUP)}</data></node>
<edge source="a" target="b"/><edge source="b" target="d"/>
<edge source="a" target="c"/><edge source="c" target="d"/><edge source="d" target="e"/>
</graph></graphml>"""


@pytest.fixture
def square(tmp_path):
    path = tmp_path / "square.graphml"
    path.write_text(SQUARE)
    return path


@pytest.fixture
def view(gtopo, square):
    gtopo.up(square)
    with contextlib.closing(View(gtopo)) as started:
        yield started


@pytest.fixture
def browser(view):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    with contextlib.closing(Browser()) as started:
        started.open(view.url)
        yield started
        assert started.script_errors() == []


def svg_texts(text):
    return [each.text for each in ElementTree.fromstring(text).findall(".//{*}text")]


def test_pictures(gtopo, square, tmp_path):
    for name in ("net.svg", "net.PNG", "net.dot"):
        gtopo("graph", square, "-o", name)
    texts = svg_texts((tmp_path / "net.svg").read_text())
    assert {MARKUP, "a", "metric 10", "eth0"} <= set(texts)
    assert sum(text.endswith("/24") for text in texts) == 10
    assert (tmp_path / "net.PNG").read_bytes().startswith(b"\x89PNG")
    again = subprocess.run(["dot", "-Tsvg", tmp_path / "net.dot"], capture_output=True, check=True)
    assert svg_texts(again.stdout) == texts
    done = gtopo("graph", square, "-o", "net.doc", check=False)
    assert done.returncode == 2 and "svg" in done.stderr and not (tmp_path / "net.doc").exists()


def test_a_picture_of_the_running_lab(gtopo, square):
    gtopo.up(square)
    gtopo("link", "a", "c", "down")
    assert re.findall(r'"(\w)" -- "(\w)".*dashed', gtopo("graph").stdout) == [("a", "c")]


def test_a_lab_with_more_nodes_than_descriptors_is_sampled(gtopo):
    gtopo.up("routing: none\nlinks:\n" + "".join(f"- [a{n}, b{n}]\n" for n in range(12)))
    with contextlib.closing(View(gtopo, open_files="40:40")) as view:
        def states():
            state = json.loads(view.request("/api/state?since=0")[1])
            return [node["state"] for node in state["nodes"]]

        wait_for(lambda: states() == ["running"] * 24, "every node to be sampled")
        gtopo("stop", "b11")
        wait_for(lambda: states() == ["running"] * 23 + ["dead"], "the stop to show")


def test_who_may_ask(gtopo, view):
    wrong = "0" * len(view.token)
    for path in ("/", "/main.js", "/metrics", "/api/topology", "/nothing", "/?token=",
                 f"/?token={wrong}", f"/{wrong}/main.js", f"/?token={view.token[:-1]}"):
        assert view.request(path, token=False)[0] == 403, path
    for path in (f"/?token={view.token}", f"/metrics?token={view.token}", f"/{view.token}/main.js"):
        assert view.request(path, token=False)[0] == 200, path

    cut = "/api/link?id=0&state=down"
    assert view.request(cut, "POST", token=False)[0] == 403
    assert view.request(cut, "POST", Host=f"example.test:{view.port}")[0] == 403
    assert view.request(cut, "POST", Origin="http://127.0.0.1:1")[0] == 403
    assert view.request(cut, "GET")[0] == 405
    for query in ("id=99&state=down", "id=0&state=x", "id=0", "id=0&delay=1ms%0Ahalt"):
        assert view.request(f"/api/link?{query}", "POST")[0] == 400, query
    assert view.request("/api/node?name=a&part=halt")[0] == 400
    assert all(link["up"] for link in gtopo.json("status")["links"])

    listening = subprocess.run(["ss", "-Hltn"], capture_output=True, text=True, check=True).stdout
    assert [line.split()[3] for line in listening.splitlines()] == [f"127.0.0.1:{view.port}"]


def test_metrics(gtopo, view):
    gtopo("stop", "b")
    a = gtopo.node("a")
    a.run("class add echo -dst ( -prot 1 )")
    a.run("filter add deny echo")
    gtopo("ping", "c", "a", "-count", "3", "-interval", "1ms", "-timeout", "1ms", check=False)
    line = 'grouter_drops_total{lab="square",node="a",reason="filter_denied"} 3'
    wait_for(lambda: line in view.request("/metrics")[1].splitlines(), line)

    text = view.request("/metrics")[1]
    assert 'grouter_up{lab="square",node="b"} 0\n' in text
    assert r'label="<img src=x>\"\\N &lt; é"} 1' in text
    assert re.search(r'^grouter_queue_enqueued_total{.*"a",queue="control"} [1-9]', text, re.M)
    declared = re.findall(r"^# TYPE (\w+) (?:counter|gauge)$", text, re.M)
    samples = [re.fullmatch(r'(\w+){(\w+="([^"\\]|\\.)*",?)+} \d+', line)[1]
               for line in text.splitlines() if not line.startswith("#")]
    assert list(dict.fromkeys(samples)) == declared


def test_an_idle_page_is_sent_nothing_twice(view):
    def state(since):
        return json.loads(view.request(f"/api/state?since={since}")[1])

    first = wait_for(lambda: len((now := state(0))["nodes"]) == 5 and now, "every node's sample")
    assert [port["running"] for port in first["nodes"][3]["ports"]] == [True] * 3
    wait_for(lambda: state(state(0)["version"])["nodes"] == [], "an empty update")


def wait_for_path(browser, links):
    wait_for(lambda: browser.read(".link.on-path", "+e.dataset.link") == links, f"path {links}")


@pytest.mark.slow
def test_cut_a_link_and_see_the_path_move(gtopo, browser):
    assert MARKUP in browser.read("#map text") and browser.read("img") == []
    browser.click("[data-node=a]")
    browser.click("[data-node=d]", shift=True)
    wait_for_path(browser, [0, 1, 2, 3])
    places = browser.read("#path-actions button", "e.offsetTop")

    browser.click("[data-link='1']")
    browser.press("Cut the link")
    wait_for_path(browser, [2, 3])
    browser.find("[data-link='1'].down")
    browser.wait_for_text("#timeline", "b adjacency with d on eth1 is Down")
    browser.wait_for_text("#timeline", "route change")
    browser.press("Traceroute")
    wait_for(lambda: browser.read("#probe td:nth-child(2)") == ["c", "d"], "the traceroute")

    gtopo("link", "c", "d", "down")
    browser.wait_for_text("#path .bad", "a cannot reach d. The packet stops at a (no route)")
    # This answer is longer than the first, and a button that moves for it makes a click miss.
    assert browser.read("#path-actions button", "e.offsetTop") == places != []
    browser.press("Restore the link")
    wait_for_path(browser, [0, 1])

    browser.find("[name=delay]").send_keys("soon\n")
    browser.wait_for_text("#inspector .verdict", "soon")
    browser.find("[name=delay]").clear()
    browser.find("[name=delay]").send_keys("7 ms\n")
    browser.wait_for_text("#map", "7 ms")
    d = gtopo.node("d")  # the map shows b's end, which is changed first
    wait_for(lambda: d.json("ifconfig show eth0")["interfaces"][0]["delay_ms"] == 7, "d's delay")
    browser.find("#path .good")  # the links that are drawn say nothing of the way back
    browser.press("Ping")
    browser.wait_for_text("#probe", "4 of 4 pings answered")


@pytest.mark.slow
def test_keyboard_panels_and_dying_nodes(gtopo, browser):
    browser.type("/<img\n")
    wait_for(lambda: browser.read("#inspector h2") == [MARKUP], "the search to select it")
    browser.type("/d\n")
    for tab, text in [("Interfaces", "eth2"), ("Routes", "isis · a"), ("Neighbours", "Up"),
                      ("Queues", "out:eth0")]:
        browser.press(tab)
        browser.wait_for_text("#tab", text)
    before = browser.read("[data-node=a]", "e.getAttribute('transform')")
    browser.type("+")
    wait_for(lambda: browser.read("[data-node=a]", "e.getAttribute('transform')") != before, "zoom")

    pid = gtopo.json("status")["nodes"][3]["pid"]
    os.kill(pid, signal.SIGSTOP)
    try:
        browser.wait_for_text("#banner", "Not answering: d.")
        browser.type("/a\n")
        browser.wait_for_text("#tab", "eth1")
    finally:
        os.kill(pid, signal.SIGKILL)
    browser.wait_for_text("#banner", "Not running: d.")
    gtopo("start", "d")
    browser.find("#banner[hidden]")
    gtopo("down")
    browser.wait_for_text("#banner", "The lab is down.")
    assert browser.read("img") == []
