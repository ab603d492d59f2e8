"""Programs that change to a user of their own run on a linux node."""

import subprocess
import sys
from pathlib import Path

import pytest

from harness import need, wait_for
from harness.lab import as_ordinary_user
from harness.wait import DEADLINE

HOSTS = "nodes: {pc: linux, r1: }\nlinks: [[pc, r1]]"

DAEMON = """
import os, subprocess, threading, time
threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
with open("pid", "w") as file:
    os.fchown(file.fileno(), 33, 33)
os.chown("pid", 33, 33)
os.lchown("pid", 33, 33)
os.initgroups("nobody", 33)
os.setegid(33), os.setregid(33, 33), os.setgid(33)
os.seteuid(34)
assert (os.getuid(), os.geteuid(), os.getresuid()) == (0, 34, (0, 34, 0))
os.seteuid(0), os.setreuid(34, 34), os.setuid(34)
assert (os.getresuid(), os.getresgid()) == ((34,) * 3, (33,) * 3)
assert subprocess.check_output("id -u; id -g", shell=True) == b"34\\n33\\n"
try:
    os.setuid(0)
except PermissionError:
    print("serving")
"""


@pytest.fixture(params=["root", "ordinary user"])
def gtopo(gtopo, request, here):
    return gtopo if request.param == "root" else as_ordinary_user(gtopo, here)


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


def test_a_daemon_keeps_its_user_after_run_has_ended_and_down_leaves_nothing(gtopo, netns):
    def processes():
        found = subprocess.run(["grep", "-ls", str(gtopo.state), *Path("/proc").glob("*/environ")],
                               capture_output=True, text=True, check=False)
        return found.stdout.split()

    need("setpriv")
    gtopo.up(HOSTS)
    daemon = "(until [ -e go ]; do sleep 0.01; done; id -u >user; sleep 60) >/dev/null 2>&1 &"
    gtopo("run", "pc", "--", "setpriv", "--reuid=33", "sh", "-c", daemon)
    (gtopo.folder / "go").touch()
    user = gtopo.folder / "user"
    wait_for(lambda: user.exists() and user.read_text() == "33\n", "the daemon to name its user")
    assert processes()
    gtopo("down")
    wait_for(lambda: not processes(), "all of the lab's processes to end")
