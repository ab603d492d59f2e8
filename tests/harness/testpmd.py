"""DPDK's testpmd, as the benchmark's peer for forwarding.

Installing it would bring udev and RDMA's daemons, so it is only unpacked, with its libraries, into
build/dpdk. Run `python3 -m harness.testpmd` to do that.
"""

import os
import re
import subprocess
import time

from harness.peers import PEERS, dependencies, unpack_into

DPDK = PEERS.parent / "dpdk"
PROGRAM = DPDK / "usr/bin/dpdk-testpmd"
DRIVERS = ("net_memif", "mempool_ring")


def is_installed(package):
    return subprocess.run(["dpkg-query", "-W", "-f", "${db:Status-Status}", package], check=False,
                          capture_output=True, text=True).stdout == "installed"


def unpack():
    if PROGRAM.exists():
        return
    direct = dependencies("dpdk-dev")
    version = next(name for name in direct if name.startswith("librte-eal"))[len("librte-eal"):]
    wanted = set()
    found = {"dpdk-dev", *(f"librte-{name.replace('_', '-')}{version}" for name in DRIVERS)}
    while found:
        wanted |= found
        found = {name for name in dependencies(*found) - wanted
                 if re.match("lib|ibverbs", name) and not name.endswith("-dev")
                 and not is_installed(name)}
    unpack_into(DPDK, wanted)


class Testpmd:
    """One copy with two memif ports, and both of its threads on one core. It polls once started."""

    def __init__(self, namespace, folder, role, core, *options):
        libraries = [*DPDK.glob("usr/lib/*-linux-*"), *DPDK.glob("lib/*-linux-*")]
        drivers = [next(DPDK.glob(f"usr/lib/*/librte_{name}.so.*")) for name in DRIVERS]
        self.process = namespace.popen(
            "stdbuf", "-o0", PROGRAM, "--no-huge", "-m", 512, "--no-pci", "--no-shconf",
            "--no-telemetry", f"--lcores=0@{core},1@{core}", *(f"-d{path}" for path in drivers),
            *(f"--vdev=net_memif{n},id={n},role={role},socket-abstract=no,socket={folder}/memif"
              for n in (0, 1)),
            "--", "--interactive", "--burst=64", "--total-num-mbufs=16384", *options,
            env={**os.environ, "LD_LIBRARY_PATH": ":".join(map(str, libraries)),
                 "RUNTIME_DIRECTORY": str(folder)},
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0)
        self.read_until(b"testpmd> ")

    def read_until(self, end):
        output = b""
        while end not in output:
            more = self.process.stdout.read(4096)
            assert more, f"testpmd ended: {output.decode(errors='replace')}"
            output += more
        return output.decode(errors="replace")

    def run(self, command):
        self.process.stdin.write(f"{command}\n".encode())
        return self.read_until(b"testpmd> ")

    def received(self):
        """The time, and the packets so far on both ports."""
        counts = re.findall(r"RX-packets: (\d+)", self.run("show port stats all"))
        return time.monotonic(), sum(map(int, counts))


if __name__ == "__main__":
    unpack()
