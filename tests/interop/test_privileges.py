"""Programs that change to a user of their own run on a linux node."""

import subprocess
import sys

import pytest

from harness import need
from harness.wait import DEADLINE

HOSTS = "nodes: {pc: linux, r1: }\nlinks: [[pc, r1]]"

DAEMON = """
import os
with open("pid", "w") as file:
    os.fchown(file.fileno(), 33, 33)
os.chown("pid", 33, 33)
os.lchown("pid", 33, 33)
os.initgroups("nobody", 33)
os.setegid(33), os.setregid(33, 33), os.setgid(33)
os.seteuid(33), os.setreuid(33, 33), os.setuid(33)
print("serving")
"""


@pytest.fixture(params=["root", "ordinary user"])
def gtopo(gtopo, request, here):
    """An ordinary user is one of a user namespace: it has no rights, but /dev/net/tun is open."""
    if request.param == "root":
        return gtopo
    need("unshare", "nsenter")
    keeper = here.popen("unshare", "--map-user=1000", "--map-group=1000", "sh", "-c",
                        "echo; exec cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    keeper.stdout.readline()
    command = gtopo.command
    gtopo.command = lambda *words: ["nsenter", "--user", "--preserve-credentials",
                                    f"--target={keeper.pid}", *command(*words)]
    return gtopo


@pytest.mark.parametrize("options", [(), ("-w", "seen.pcap", "--print")])
def test_tcpdump_captures(gtopo, netns, options):
    need("tcpdump")
    gtopo.up(HOSTS)
    command = gtopo.command("run", "pc", "--", "tcpdump", "-ni", "eth0", "-c1", "--immediate-mode",
                            *options, "icmp")
    with subprocess.Popen(command, env=gtopo.env, cwd=gtopo.folder, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as tcpdump:
        try:
            assert any("listening on eth0" in line for line in tcpdump.stderr)
            gtopo("ping", "r1", "pc", "-count", "1")
            assert "ICMP echo request" in tcpdump.communicate(timeout=DEADLINE)[0]
        finally:
            tcpdump.kill()


def test_a_daemon_gives_away_its_files_and_itself(gtopo, netns):
    gtopo.up(HOSTS)
    done = gtopo("run", "pc", "--", sys.executable, "-c", DAEMON)
    assert (done.stdout, done.stderr) == ("serving\n", "")
