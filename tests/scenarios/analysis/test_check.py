"""`gtopo check` grades with real packets."""

from xml.etree import ElementTree

import pytest

LAB = """
name: graded
nodes:
  h1: {kind: host}
  h2: {kind: host}
  h3: {kind: host}
  sw: {kind: switch}
  r1:
  r2:
    config: ["class add private -dst ( -net 10.3.0.0/24 )", "filter add deny private"]
links:
  - [h1, sw]
  - [sw, r1]
  - [r1, r2]
  - [r2, h2]
  - {ends: [r2, h3], subnet: 10.3.0.0/24}
"""

TRUE = "checks: [reach: [h1, h2], blocked: [h1, h3], path: [h1, r1, r2, h2]]\n"
FALSE = "checks: [reach: [h1, h3], blocked: [h1, h2], path: [h1, r2, h2], reach: [r1, r2]]\n"


def outcomes(gtopo, *arguments):
    return [each["outcome"] for each in gtopo.json("check", *arguments, check=False)["checks"]]


def test_true_claims_pass_until_they_cannot_be_tried(gtopo):
    gtopo.up(LAB + TRUE)
    assert gtopo("check").stdout.splitlines() == [
        "pass  reach h1 h2", "pass  blocked h1 h3", "pass  path h1 r1 r2 h2",
        "3 passed, 0 failed"]
    gtopo("stop", "r2")
    assert outcomes(gtopo) == ["failed", "not_run", "not_run"]
    gtopo("stop", "h1")
    assert outcomes(gtopo) == ["not_run"] * 3
    assert gtopo("check", check=False).returncode == 1


def test_a_stopped_router_off_the_straight_way_earns_no_block(gtopo):
    gtopo.up("routing: static\nlinks: [[a, b], [b, c], {ends: [a, c], metric: 50}]\n"
             "checks: [blocked: [a, c]]")
    gtopo("stop", "b")
    (check,) = gtopo.json("check", check=False)["checks"]
    assert (check["outcome"], check["message"]) == ("not_run", "b is not running")


def test_false_claims_fail_with_the_answer_of_why(gtopo, tmp_path):
    gtopo.up(LAB + FALSE)
    report = gtopo.json("check", "--junit", "out.xml", check=False)
    assert (report["ok"], report["passed"], report["failed"]) == (False, 1, 3)
    reach, blocked, path, _ = report["checks"]
    assert (reach["why"]["node"], reach["why"]["cause"]) == ("r2", "filter")
    assert blocked["why"]["reachable"]
    assert path["message"] == "packets went h1 > r1 > r2 > h2"

    suite = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == ("graded", "4", "3")
    assert [len(case) for case in suite] == [1, 1, 1, 0]
    failures = suite.findall("testcase/failure")
    assert "denies class private" in failures[0].text
    assert failures[2].get("message") == path["message"]


def test_checks_from_another_file(gtopo, tmp_path):
    gtopo.up(LAB)
    done = gtopo("check", check=False)
    assert done.returncode == 2 and "no checks" in done.stderr
    (tmp_path / "marks.yaml").write_text(
        "links: [[h1, h2], [h2, h9]]\nchecks: [reach: [h1, h2], blocked: [h1, h9]]\n")
    assert outcomes(gtopo, "marks.yaml") == ["passed", "not_run"]


@pytest.mark.slow
@pytest.mark.usefixtures("netns")
def test_linux_hosts(gtopo):
    gtopo.up(LAB.replace("{kind: host}", "{kind: linux}", 2) + TRUE)
    assert outcomes(gtopo) == ["passed"] * 3
    assert gtopo.json("verify")["delivered"] == 20
    hops = gtopo.json("why", "h1", "h2")["back"]
    assert [hop["node"] for hop in hops] == ["h2", "r2", "r1", "sw", "h1"]
