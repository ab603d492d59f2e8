"""Runs the commands in each page's `console` blocks, in order, and checks what the pages name.

Where a page shows a command's output, the command must print just that. `...` stands for any text
within a line, or alone for any lines.
"""

import os
import re
import subprocess

import pytest

from harness import BUILD, ROOT
from harness.settling import STOPPED_WAITING

pytestmark = pytest.mark.no_tsan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BETWEEN_OUTPUTS = "\x1e"


def examples_of(page):
    """Each command, with the output that the page shows for it."""
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks), re.MULTILINE)


def with_waits(commands):
    """Where `link` says that it stopped waiting for a real lab, we wait as a reader would."""
    is_real = True
    for command in commands:
        if "gtopo up" in command:
            is_real = "--virtual" not in command
        if is_real and re.search(r"gtopo link .* (down|up)$", command):
            command = (f"{command} 2>said || {{ cat said >&2; false; }}\n"
                       f"while grep -q '{STOPPED_WAITING}' said && ! gtopo verify >&2; "
                       "do sleep 0.1; done")
        yield command


def steady_lines(text):
    """The lines, without what differs from run to run: a trace's time of day and a ping's id."""
    text = re.sub(r"\d\d:\d\d:\d\d\.\d{6}|(?<=echo request id )\d+", "N", text)
    return [line.rstrip() for line in text.splitlines()]


def is_as_shown(printed, shown):
    pattern = "".join(r"(?:.*\n)*" if line == "..." else
                      ".*".join(map(re.escape, line.split("..."))) + r"\n"
                      for line in steady_lines(shown))
    return re.fullmatch(pattern, "".join(line + "\n" for line in steady_lines(printed))) is not None


@pytest.mark.parametrize("page", [page for page in PAGES if examples_of(page)],
                         ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, gtopo, tmp_path):
    examples = examples_of(page)
    script = f"\nprintf {BETWEEN_OUTPUTS}\n".join(with_waits(line for line, _ in examples))
    has_linux_hosts = re.search(r"gtopo run|nat\.yaml|bufferbloat", script)
    if has_linux_hosts and not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("/dev/net/tun is closed to this user")

    # A stand-in for the repository's root, so that the examples' files land elsewhere.
    (tmp_path / "build").symlink_to(BUILD)
    (tmp_path / "topologies").symlink_to(ROOT / "topologies")
    output, errors = tmp_path / "output", tmp_path / "errors"
    with output.open("w") as stdout, errors.open("w") as stderr:
        done = subprocess.run(["bash", "-euxc", script], cwd=tmp_path, timeout=180,
                              env={**gtopo.env, "PATH": f"{BUILD}:{os.environ['PATH']}"},
                              stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
    assert done.returncode == 0, output.read_text()[-1500:] + errors.read_text()[-1500:]
    assert gtopo.json("list")["labs"] == [], "the page leaves a lab running"

    outputs = output.read_text().split(BETWEEN_OUTPUTS)
    assert len(outputs) == len(examples)
    stale = [f"$ {command}\n{printed}" for (command, shown), printed in zip(examples, outputs)
             if shown and not is_as_shown(printed, shown)]
    assert not stale, "the page shows something else than:\n" + "".join(stale)


def test_the_topologies_that_pages_show_are_valid(gtopo, tmp_path):
    blocks = [block for page in PAGES for block in
              re.findall(r"^```yaml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
              if "links:" in block]
    assert blocks
    (tmp_path / "web").mkdir()  # the `files` of a linux node
    for block in blocks:
        (tmp_path / "shown.yaml").write_text(block)
        gtopo.json("validate", tmp_path / "shown.yaml")


@pytest.mark.slow
def test_the_demo_tells_its_story(gtopo):
    done = subprocess.run([ROOT / "tools/demo.sh", BUILD], env=gtopo.env, timeout=180, text=True,
                          stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert is_as_shown(done.stdout, "\n...\n".join([
        "...", "reached ... in 4 hops", "reached ... in 7 hops", "... The packet stops at t2 ...",
        "... converged in ...", "ok: 9900 of 9900 pairs ...", "..."])), done.stdout


def links_of(page):
    """Each link within the project, as its file and its anchor."""
    return {((page.parent / path).resolve() if path else page, anchor) for path, anchor in
            re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())}


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    assert [(page.name, path, anchor) for page in PAGES for path, anchor in links_of(page)
            if not path.exists() or anchor and anchor not in anchors_of(path)] == []
    assert set(PAGES[1:]) - {path for path, _ in links_of(PAGES[0])} == set()


def test_the_sources_that_pages_name_exist():
    tops = "|".join(path.name for path in ROOT.iterdir() if any(path.glob("*.[ch]")))
    named = {path for page in PAGES for path in
             re.findall(rf"`((?:{tops}|protocols|cli|plugins|tests|tools)/[\w./-]*)`",
                        page.read_text())}
    assert "packetcore/stages/demux.c" in named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_manual_lists_every_verb_and_example():
    page = (ROOT / "docs/labs.md").read_text()
    usage = subprocess.check_output([BUILD / "gtopo", "--help"], text=True)
    verbs = re.findall(r"^  ([a-z]+) ", usage, re.MULTILINE)
    assert "up" in verbs
    assert [verb for verb in verbs if not re.search(rf"`{verb}\b", page)] == []
    manual = "".join(page.read_text() for page in PAGES)
    assert [path.name for path in (ROOT / "topologies/examples").iterdir()
            if path.name not in manual] == []
