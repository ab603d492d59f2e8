"""FRR, BIRD, radvd, uml_switch and Slurm, as peers for interop tests.

Installing their packages would start daemons and add users, so they are only unpacked, into
build/peers. Run this file to do that; the tests skip until it has been done. It needs no root.

    frr = Frr(namespace, "ripd", "router rip\\n network eth0")
    frr.vtysh("show ip rip")
    bird = Bird(namespace, "protocol rip { ... }")
    bird.birdc("show route")

Both are context managers, and their daemons also end with the namespace.
"""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

PEERS = Path(__file__).resolve().parents[2] / "build/peers"
ROUTERS = ("frr", "bird2")
SLURM = {"slurmd": "usr/sbin/slurmd-wlm", "slurmctld": "usr/sbin/slurmctld-wlm",
         "slurm-client": "usr/bin/srun", "munge": "usr/sbin/munged",
         "slurm-wlm-basic-plugins": "usr/share/doc/slurm-wlm-basic-plugins",
         "libmunge2": "usr/share/doc/libmunge2"}
PACKAGES = {**SLURM, "radvd": "usr/sbin/radvd",
            "frr": "usr/lib/frr/zebra", "bird2": "usr/sbin/bird",
            "uml-utilities": "usr/bin/uml_switch"}
FRR_DAEMONS = PEERS / "usr/lib/frr"

# FRR insists on a group of its own and litters /var. This gives it both, in a private view.
PRIVATE_VIEW = """
mount --bind "$1/group" /etc/group
for folder in /var/tmp /var/lib /run; do
    case "$2" in $folder/*) ;; *) mount -t tmpfs none $folder; mkdir $folder/frr ;; esac
done
shift
exec "$@"
"""


def dependencies(*packages):
    listing = subprocess.run(["apt-cache", "depends", *packages], check=True, text=True,
                             stdout=subprocess.PIPE, env={**os.environ, "LC_ALL": "C"}).stdout
    return set(re.findall(r"^ +Depends: (\w\S+)", listing, re.MULTILINE))


def libraries():
    """The library packages that the daemons depend on, which have to be installed."""
    return sorted(name for name in dependencies(*ROUTERS, *SLURM) - set(PACKAGES)
                  if name.startswith("lib"))


def unpack_into(folder, packages):
    """Downloads and unpacks the packages, all or nothing."""
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        os.chmod(scratch, 0o755)
        subprocess.run(["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", *packages],
                       cwd=scratch, check=True)
        for package in Path(scratch).glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, Path(scratch, "root")], check=True)
        shutil.rmtree(folder, ignore_errors=True)
        Path(scratch, "root").rename(folder)


def unpack():
    if not all((PEERS / program).exists() for program in PACKAGES.values()):
        unpack_into(PEERS, PACKAGES)


def is_ready(path):
    """A socket's file is there a moment before its daemon listens."""
    if not path.is_socket():
        return path.exists()
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


class Peer:
    """Daemons in a network namespace, with a folder whose path is short enough for sockets."""

    def __init__(self, namespace):
        # Imported late, so that this file also runs as a script.
        import pytest
        from harness import wait_for

        if not PEERS.exists():
            pytest.skip("FRR and BIRD are not unpacked; run tests/harness/peers.py")
        self.namespace, self.wait_for = namespace, wait_for
        self.folder = Path(tempfile.mkdtemp(prefix="peer-", dir="/tmp"))
        self.daemons = []
        self.environment = {
            **os.environ, "LD_LIBRARY_PATH": ":".join(map(str, PEERS.glob("usr/lib/*/frr")))}

    def start(self, command, path):
        with (self.folder / "log").open("a") as log:
            daemon = self.namespace.popen(*command, env=self.environment, stdout=log, stderr=log,
                                          stdin=subprocess.DEVNULL)
        self.daemons.append(daemon)
        self.wait_for(lambda: daemon.poll() is not None or is_ready(path), path.name)
        assert daemon.poll() is None, f"{path.stem} ended: {self.log()}"

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def close(self):
        for daemon in self.daemons:
            daemon.kill()
            daemon.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    @contextlib.contextmanager
    def closed_on_failure(self):
        try:
            yield
        except BaseException:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Frr(Peer):
    """zebra and one routing daemon, such as isisd or ripd."""

    def __init__(self, namespace, daemon, config):
        super().__init__(namespace)
        with self.closed_on_failure():
            (self.folder / "group").write_text("root:x:0:\nfrrvty:x:0:root\n")
            (self.folder / "vtysh.conf").write_text("username root nopassword\n")
            # From version 9 on, configuration passes through mgmtd.
            for name in ("mgmtd", "zebra", daemon):
                if (FRR_DAEMONS / name).exists():
                    self.start_daemon(name)
            self.configure(config)

    def start_daemon(self, name):
        self.start(["unshare", "--mount", "sh", "-ec", PRIVATE_VIEW, "sh", self.folder,
                    FRR_DAEMONS / name, "--user", "root", "--group", "root", "--log", "stdout",
                    "--config_file", os.devnull, "--vty_port", "0", "--vty_socket", self.folder,
                    "--socket", self.folder / "zserv", "--pid_file", self.folder / f"{name}.pid"],
                   self.folder / f"{name}.vty")

    def vtysh(self, *commands):
        options = [word for command in commands for word in ("-c", command)]
        return self.namespace.run(PEERS / "usr/bin/vtysh", "--vty_socket", self.folder,
                                  "--config_dir", self.folder, *options,
                                  env={**self.environment, "VTYSH_HISTFILE": os.devnull}).stdout

    def json(self, command):
        return json.loads(self.vtysh(f"{command} json"))

    def configure(self, config):
        lines = [line.strip() for line in config.splitlines() if line.strip()]
        self.vtysh("configure terminal", *lines)


class Bird(Peer):
    def __init__(self, namespace, config):
        super().__init__(namespace)
        self.socket = self.folder / "bird.ctl"
        with self.closed_on_failure():
            (self.folder / "bird.conf").write_text(f"log stderr all;\n{config}")
            self.start([PEERS / "usr/sbin/bird", "-f", "-c", self.folder / "bird.conf",
                        "-s", self.socket], self.socket)

    def birdc(self, command):
        return self.namespace.run(PEERS / "usr/sbin/birdcl", "-s", self.socket, command).stdout


class Radvd(Peer):
    def __init__(self, namespace, config):
        import pytest

        if not (PEERS / PACKAGES["radvd"]).exists():
            pytest.skip("radvd is not unpacked; run tests/harness/peers.py")
        super().__init__(namespace)
        with self.closed_on_failure():
            (self.folder / "radvd.conf").write_text(config)
            (self.folder / "radvd.conf").chmod(0o600)
            self.start([PEERS / PACKAGES["radvd"], "--nodaemon", "--logmethod", "stderr",
                        "--config", self.folder / "radvd.conf",
                        "--pidfile", self.folder / "radvd.pid"], self.folder / "radvd.pid")


def kernel_routes(namespace):
    """The routes that a peer has given its kernel, by prefix, as `ip -json route` lists them."""
    def prefix(destination):
        if destination == "default":
            return "0.0.0.0/0"
        return destination if "/" in destination else f"{destination}/32"

    return {prefix(route["dst"]): route for route in json.loads(namespace.ip("-json route"))}


if __name__ == "__main__":
    if sys.argv[1:] == ["--libraries"]:
        print(*libraries())
    elif sys.argv[1:]:
        sys.exit(f"usage: {sys.argv[0]} [--libraries]")
    else:
        unpack()
