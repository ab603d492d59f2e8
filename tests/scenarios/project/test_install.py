"""An installed tree and the Debian package work by themselves, for an ordinary user."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness import BUILD, ROOT, need

NOBODY = 65534


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300,
                          stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


def package(*arguments):
    return output(sys.executable, ROOT / "packaging/package.py", f"--build={BUILD}", *arguments)


class User:
    """Someone without privileges, who has only an installed tree and an empty home."""

    def __init__(self, home, prefix):
        self.options = {"cwd": home, "env": {
            **os.environ, "HOME": str(home), "GTOPO_DIR": str(home / "state"),
            "PATH": f"{prefix}/bin:/usr/bin:/bin"}}
        # Where the tests were started by an ordinary user, that is the only one mapped.
        if int(Path("/proc/self/uid_map").read_text().split()[2]) > NOBODY:
            os.chown(home, NOBODY, NOBODY)
            self.options.update(user=NOBODY, group=NOBODY, extra_groups=[])

    def run(self, *command):
        return output(*command, **self.options)


@pytest.fixture(scope="module")
def stage():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


@pytest.fixture(scope="module")
def prefix(stage):
    package("install", "--prefix=/opt/net lab", f"--destdir={stage}")
    return stage / "opt/net lab"


@pytest.fixture
def home():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def bash_completions(user, prefix, line):
    words = line.split(" ")
    script = 'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); ' \
             '[[ $(complete -p "$1") =~ -F.([a-z_]+) ]]; "${BASH_REMATCH[1]}" "$1"; ' \
             'echo "${COMPREPLY[*]}"'
    file = prefix / "share/bash-completion/completions" / words[0]
    return user.run("bash", "-c", script, "bash", file, *words).split()


def check_runs_a_lab(home, prefix):
    user = User(home, prefix)
    user.run("gtopo", "up", prefix / "share/grouter/examples/demo.yaml")
    try:
        user.run("gtopo", "check")
        user.run("gtopo", "exec", "r1", "plugin", "load", "nmp")
        pid = json.loads(user.run("gtopo", "status", "--json"))["nodes"][0]["pid"]
        assert user.run("readlink", f"/proc/{pid}/exe") == f"{prefix}/bin/grouter\n"

        assert bash_completions(user, prefix, "gtopo tr") == ["traceroute"]
        assert bash_completions(user, prefix, "gtopo ping h") == ["h1", "h2"]
        assert bash_completions(user, prefix, "gtopo capture h1 -w h") == []
        assert bash_completions(user, prefix, "gtopo exec h1 ifconfig down e") == ["eth0"]
        assert bash_completions(user, prefix, "grouter --conf") == ["--config", "--confpath"]
        assert bash_completions(user, prefix, "vrouter --conf") == ["--config", "--confpath"]
    finally:
        user.run("gtopo", "down")


def test_an_installed_tree_runs_a_lab(home, prefix):
    check_runs_a_lab(home, prefix)
    assert (prefix / "bin/vrouter").resolve() == prefix / "bin/grouter"
    assert os.access(prefix / "share/grouter/examples/bufferbloat.sh", os.X_OK)


def test_completion_knows_a_virtual_lab_and_the_words_of_each_verb(home, prefix):
    user = User(home, prefix)
    user.run("gtopo", "up", "--virtual", prefix / "share/grouter/examples/demo.yaml")
    try:
        for line, offers in {
                "why --port 53 h1 h": "h1 h2", "why h1 h2 --ip": "--ipv6", "exec a": "all",
                "exec --lab demo h1 ifconfig down e": "eth0", "status --lab ": "demo",
                "down d": "demo", "link --oneway r1 r2 d": "down del",
                "link r1 r2 add de": "delay=", "link r1 : eth1 r2 a": "add",
                "generate i": "internet", "status --lab =": "demo", "status --lab = d": "demo",
                "capture --lab = demo r1 e": "eth0 eth1 eth2",
                "exec all ro": "route route-map", "exec all isis show n": "neighbors",
                "ping h1 h2 -c": "-count", "traceroute h1 h2 -timeout 1s -m": "-max",
                "link r1 r2 down l": "", "--v": "--version",
                "generate ring 4 --routing o": "ospf", "apply --t": "--trust --timeout"}.items():
            assert bash_completions(user, prefix, f"gtopo {line}") == offers.split(), line
    finally:
        user.run("gtopo", "down")


def test_a_plugin_builds_with_pkg_config_alone(prefix, tmp_path):
    flags = output("pkg-config", "--cflags", "grouter",
                   env={**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})
    output("cc", "-shared", "-fPIC", *shlex.split(flags), prefix / "share/grouter/plugins/nmp.c",
           "-o", tmp_path / "out.so")
    assert (tmp_path / "out.so").exists()


def test_the_manual_pages_format_cleanly_and_cover_the_options(prefix):
    need("man")
    pages = {}
    for name in ("grouter", "gtopo", "vrouter"):
        done = subprocess.run(["man", "--warnings", "-l", prefix / f"share/man/man1/{name}.1.gz"],
                              capture_output=True, text=True, check=True,
                              env={**os.environ, "LC_ALL": "C.UTF-8", "MANWIDTH": "120"})
        assert done.stderr == ""
        pages[name] = done.stdout
    for name in ("grouter", "vrouter"):
        for option in re.findall(r"--[a-z]+", output(BUILD / name, "--help")):
            assert option in pages[name]
    for example in (ROOT / "topologies/examples").iterdir():
        assert example.name in pages["gtopo"]
        assert (prefix / "share/grouter/examples" / example.name).exists()
    for word in ("--geo-delay", "--dry-run", "--failures", "gtopo grade", "GTOPO_PRELOAD"):
        assert word in pages["gtopo"]


@pytest.mark.slow
def test_the_debian_package(home, stage):
    need("dpkg-deb", "dpkg-shlibdeps")
    deb = package("deb", f"--output={stage}").strip()
    depends = output("dpkg-deb", "--field", deb, "Depends")
    for library in ("libjansson", "libreadline", "libgvc", "libslirp", "libpcap"):
        assert library in depends
    output("dpkg-deb", "--extract", deb, stage / "root")
    check_runs_a_lab(home, stage / "root/usr")
