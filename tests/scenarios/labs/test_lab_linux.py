"""Real Linux hosts in a lab, and the way out through a nat node."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from harness import need, wait_for

pytestmark = pytest.mark.usefixtures("netns")

HOSTS = """
nodes: {pc1: linux, pc2: linux, r1: , r2: }
links: [[pc1, r1], [r1, r2], [r2, pc2]]
"""

SERVER = """
import socket
server = socket.create_server(("", 7000))
print("listening", flush=True)
peer, _ = server.accept()
peer.sendall(b"%d" % len(peer.makefile("rb").read()))
"""
CLIENT = """
import socket
peer = socket.create_connection(("10.1.3.2", 7000))
peer.sendall(bytes(3_000_000))
peer.shutdown(socket.SHUT_WR)
print(peer.recv(20).decode())
"""


def start(gtopo, node, *program):
    return subprocess.Popen(gtopo.command("run", node, "--", *program), env=gtopo.env,
                            stdout=subprocess.PIPE, text=True)


def test_programs_talk_through_the_lab_and_the_machine_is_untouched(gtopo):
    need("ip")
    gtopo.up(HOSTS)
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    [device] = json.loads(gtopo("run", "pc1", "--", "ip", "-j", "addr", "show", "eth0").stdout)
    assert [(each["local"], each["prefixlen"]) for each in device["addr_info"]] == [
        ("10.1.1.2", 24)]

    with start(gtopo, "pc2", sys.executable, "-c", SERVER) as server:
        assert server.stdout.readline() == "listening\n"
        assert gtopo("run", "pc1", "--", sys.executable, "-c", CLIENT).stdout == "3000000\n"
    assert gtopo("run", "pc1", "sh", "-c", "exit 7", check=False).returncode == 7
    assert gtopo("run", "pc1", "no-such-program", check=False).returncode == 127
    assert gtopo("run", "pc1", input="uname -n", env={**gtopo.env, "SHELL": ""}).stdout == "pc1\n"
    assert "kind: linux" in gtopo("run", "r1", "true", check=False).stderr


def test_ping_and_traceroute_come_from_the_kernel(gtopo):
    gtopo.up(HOSTS)
    ping = gtopo.json("ping", "pc1", "pc2", "-count", "3", "-interval", "5ms", "-size", "3000")
    assert (ping["sent"], ping["received"]) == (3, 3)
    for flags in [(), ("-icmp",)]:
        hops = gtopo.json("traceroute", "pc1", "pc2", *flags)["hops"]
        assert [hop["address"] for hop in hops] == ["10.1.1.1", "10.1.2.2", "10.1.3.2"]
    done = gtopo("ping", "pc1", "pc2", "-count", "1", "-ttl", "2", check=False)
    assert done.returncode == 1 and "time exceeded from 10.1.2.2" in done.stderr

    gtopo("link", "pc1", "r1", "set", "mtu=1000")
    done = gtopo("ping", "pc1", "pc2", "-count", "1", "-size", "1200", "-df", check=False)
    assert done.returncode == 1 and "too long" in done.stderr
    assert "config:" not in gtopo("save", "-").stdout


def test_down_ends_the_programs_that_run_on_a_node(gtopo):
    def running(pid):
        try:
            return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
        except OSError:
            return False

    gtopo.up(HOSTS)
    daemon = gtopo("run", "pc1", "sh", "-c", "sleep 100 >/dev/null 2>&1 & echo $!").stdout.strip()
    wait_for(lambda: running(daemon), "the daemon to start")
    gtopo("down")
    assert not running(daemon)


@pytest.mark.parametrize("closing, missing", [
    ("echo 0 > /proc/sys/user/max_user_namespaces", "needs user namespaces"),
    ("mount -t tmpfs none /dev/net", "needs the TUN device"),
])
def test_the_message_names_what_is_missing(gtopo, closing, missing):
    need("unshare")
    done = subprocess.run(["unshare", "-Urm", "sh", "-c", closing + ' && exec "$@"', "sh",
                           *gtopo.command("up", "-")],
                          input=HOSTS, env=gtopo.env, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and missing in done.stderr
    assert gtopo.json("list") == {"labs": []}


def test_a_nat_node_lets_a_distant_subnet_out_but_not_onto_the_loopback(gtopo, here):
    here.ip("addr add 192.0.2.1/32 dev lo")
    gtopo.up("nodes: {pc: linux, r1: , out: nat}\nlinks: [[pc, r1], [r1, out]]")
    with socket.create_server(("", 7000)) as server:
        server.settimeout(60)
        call = "import socket; socket.create_connection(('%s', 7000), %d).sendall(b'hello')"
        gtopo("run", "pc", sys.executable, "-c", call % ("192.0.2.1", 30))
        with server.accept()[0] as peer:
            assert peer.recv(5) == b"hello"
        assert gtopo("run", "pc", sys.executable, "-c", call % ("10.0.2.2", 1),
                     check=False).returncode == 1
    assert "config:" not in gtopo("save", "-").stdout
