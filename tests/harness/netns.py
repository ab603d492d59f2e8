"""Network namespaces that end with the test, so that no test traffic can leave it."""

import contextlib
import ctypes
import fcntl
import os
import shlex
import socket
import struct
import subprocess
from pathlib import Path

from harness.wait import DEADLINE

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
CURRENT = "/proc/thread-self/ns/net"

libc = ctypes.CDLL(None, use_errno=True)


def checked(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def become_namespace_root():
    """Lets an ordinary user make network namespaces. Call it before any thread starts."""
    uid, gid = os.geteuid(), os.getegid()
    if uid == 0:
        return
    checked(libc.unshare(CLONE_NEWUSER))
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
    Path("/proc/self/gid_map").write_text(f"0 {gid} 1")
    # The namespace that we came from could not be entered again, so leave it for good.
    checked(libc.unshare(CLONE_NEWNET))


@contextlib.contextmanager
def returning():
    """Puts this thread back in its present namespace afterwards."""
    home = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        checked(libc.setns(home, CLONE_NEWNET))
        os.close(home)


class Namespace:
    """Empty but for `lo`, and without IPv6, whose chatter would disturb counters."""

    def __init__(self):
        self.processes = []
        with returning():
            checked(libc.unshare(CLONE_NEWNET))
            self.fd = os.open(CURRENT, os.O_RDONLY)
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
                fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", IFF_UP))
            with contextlib.suppress(OSError):
                Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"

    @contextlib.contextmanager
    def entered(self):
        """Sockets opened and processes started in this block belong to the namespace."""
        with returning():
            checked(libc.setns(self.fd, CLONE_NEWNET))
            yield self

    def run(self, *command, check=True, timeout=DEADLINE, **options):
        with self.entered():
            done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                                  timeout=timeout, check=False, **options)
        assert not check or done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
        return done

    def ip(self, *commands):
        """Runs each of iproute2's commands, and returns what the last one printed."""
        return [self.run("ip", *shlex.split(command)).stdout for command in commands][-1]

    def sysctl(self, name, value):
        with self.entered():
            Path("/proc/sys", name.replace(".", "/")).write_text(str(value))

    def popen(self, *command, **options):
        """Starts a process that is killed when the test ends."""
        with self.entered():
            self.processes.append(subprocess.Popen([str(word) for word in command], **options))
        return self.processes[-1]

    def take(self, device):
        """Moves a device here from the namespace that the caller is in."""
        subprocess.run(["ip", "link", "set", device, "netns", self.path], check=True)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        os.close(self.fd)
