"""Runs the commands in each page's `console` blocks, in order, and follows the pages' links."""

import os
import re
import subprocess

import pytest

from harness import BUILD, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands_of(page):
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return re.findall(r"^\$ ((?:.*\\\n)*.*)", "".join(blocks), re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)],
                         ids=lambda page: page.name)
def test_the_examples_run(page, gtopo, tmp_path):
    script = "\n".join(commands_of(page))
    has_linux_hosts = re.search(r"gtopo run|nat\.yaml|bufferbloat", script)
    if has_linux_hosts and not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("/dev/net/tun is closed to this user")

    # A stand-in for the repository's root, so that the examples' files land elsewhere.
    (tmp_path / "build").symlink_to(BUILD)
    (tmp_path / "topologies").symlink_to(ROOT / "topologies")
    with (tmp_path / "output").open("w+") as output:
        done = subprocess.run(["bash", "-euxc", script], cwd=tmp_path, timeout=180,
                              env={**gtopo.env, "PATH": f"{BUILD}:{os.environ['PATH']}"},
                              stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        output.seek(0)
        assert done.returncode == 0, output.read()[-3000:]
    assert gtopo.json("list")["labs"] == [], "the page leaves a lab running"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {page: {(page.parent / link).resolve() for link in
                      re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())} for page in PAGES}
    assert [path for paths in targets.values() for path in paths if not path.exists()] == []
    assert set(PAGES[1:]) - targets[PAGES[0]] == set()
