"""gtopo with a state folder of its own."""

import functools
import json
import os
import subprocess
from pathlib import Path

from harness import need
from harness.node import Remote
from harness.paths import BUILD
from harness.wait import DEADLINE


def processes_in(folder):
    """The running processes whose command line names this folder."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            words = (entry / "cmdline").read_bytes()
            if any(f"{mark}{folder}/".encode() in words for mark in ("confpath=", "simulator\0")):
                found.append(int(entry.name))
        except OSError:
            continue
    return found


def assert_nothing_is_left(gtopo):
    assert processes_in(gtopo.state) == []
    assert list(gtopo.state.iterdir()) == []


def as_ordinary_user(gtopo, here):
    """An ordinary user is one of a user namespace: it has no rights, but /dev/net/tun is open."""
    need("unshare", "nsenter")
    keeper = here.popen("unshare", "--map-user=1000", "--map-group=1000", "sh", "-c",
                        "echo; exec cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    keeper.stdout.readline()
    command = gtopo.command
    gtopo.command = lambda *words: ["nsenter", "--user", "--preserve-credentials",
                                    f"--target={keeper.pid}", *command(*words)]
    return gtopo


class VirtualNode(Remote):
    """It has no control socket, so `gtopo exec` asks it."""

    def __init__(self, gtopo, name, flags):
        super().__init__(name)
        self.command = functools.partial(gtopo, "exec", *flags, name, check=False)

    def ask(self, command):
        done = self.command(command)
        return done.stdout + done.stderr


class Gtopo:
    def __init__(self, folder, build=BUILD):
        self.folder, self.build = folder, build
        self.state = folder / "state"
        self.env = {**os.environ, "GTOPO_DIR": str(self.state)}

    def command(self, *arguments):
        return [str(word) for word in (self.build / "gtopo", *arguments)]

    def __call__(self, *arguments, check=True, timeout=3 * DEADLINE, **options):
        options = {"env": self.env, "cwd": self.folder, "text": True, **options}
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        done = subprocess.run(self.command(*arguments), capture_output=True, timeout=timeout,
                              check=False, **options)
        assert not check or done.returncode == 0, (
            f"gtopo {arguments} ended with {done.returncode}: {done.stdout}{done.stderr}")
        return done

    def json(self, verb, *arguments, **options):
        return json.loads(self(verb, "--json", *arguments, **options).stdout)

    def up(self, topology, *flags, **options):
        """Starts a lab from a file, or from YAML text."""
        if not isinstance(topology, Path):
            (self.folder / "lab.yaml").write_text(topology)
            topology = self.folder / "lab.yaml"
        return self("up", *flags, topology, **options)

    def node(self, name, *flags):
        nodes = self.json("status", *flags, check=False)["nodes"]
        control = next(node["control"] for node in nodes if node["name"] == name)
        return Remote(control) if control else VirtualNode(self, name, flags)

    def down_all(self):
        for lab in self.state.glob("*/") if self.state.exists() else ():
            self("down", "--lab", lab.name, check=False)
