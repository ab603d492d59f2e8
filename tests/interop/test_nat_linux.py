"""Linux on both sides of the NAT. Its kernel checks every checksum and every quoted packet."""

import json
import subprocess
import sys

import pytest

from harness import need
from harness.wires import SMALL_SOCKETS

pytestmark = pytest.mark.usefixtures("netns")

# The narrow link lies between two routers, so that only an ICMP error can tell either host of it.
LAB = """
routing: none
nodes:
  pc: linux
  home: {config: [route add -gw 203.0.113.1, nat outside eth1,
                  "nat forward tcp:8080:192.168.1.2:5201", "nat forward udp:8080:192.168.1.2:5201"]}
  near: {config: [route add -gw 100.64.0.2]}
  far: {config: [route add -net 203.0.113.0/24 -gw 100.64.0.1]}
  server: linux
links:
  - [{node: pc, addr: 192.168.1.2/24}, {node: home, addr: 192.168.1.1/24}]
  - [{node: home, addr: 203.0.113.2/24}, {node: near, addr: 203.0.113.1/24}]
  - {ends: [{node: near, addr: 100.64.0.1/24}, {node: far, addr: 100.64.0.2/24}], mtu: 1300}
  - [{node: far, addr: 198.51.100.1/24}, {node: server, addr: 198.51.100.2/24}]
"""
SERVER, OUTSIDE = "198.51.100.2", "203.0.113.2"
# iperf3 would not do for UDP: its server stops counting when told, whatever it has yet to read.
DESCRIBE_DATAGRAMS = """
import socket
udp = socket.socket(type=socket.SOCK_DGRAM)
udp.settimeout(30)
udp.bind(("", 5201))
print("ready")
for _ in range(20):
    data, sender = udp.recvfrom(9000)
    udp.sendto(f"{len(data)} from {sender[0]}".encode(), sender)
"""
SEND_DATAGRAMS = f"""
import socket
udp = socket.socket(type=socket.SOCK_DGRAM)
udp.settimeout(30)
for _ in range(20):
    udp.sendto(bytes(4000), ("{OUTSIDE}", 8080))
    print(udp.recv(100).decode())
"""


def run(gtopo, node, *program, **options):
    return gtopo("run", node, "--", *program, **options).stdout


def iperf(gtopo, client, server, *options):
    """Returns the client's report, and the address that the server saw."""
    with subprocess.Popen(gtopo.command("run", server, "--", "iperf3", "-s", "-1", "--forceflush"),
                          env=gtopo.env, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            report = json.loads(run(gtopo, client, "iperf3", "-J", *SMALL_SOCKETS, "-c", *options))
            accepted = next(line for line in process.stdout if "Accepted" in line)
        finally:
            process.terminate()
    return report["end"], accepted.split()[3].rstrip(",")


def test_ping_and_traceroute(gtopo):
    need("ping", "traceroute")
    gtopo.up(LAB)
    for _ in range(2):  # once ping has an answer, it waits only one interval for its last
        assert " 1 received" in run(gtopo, "pc", "ping", "-c1", "-Mdont", "-s5000", SERVER)
    for method in ("-U", "-I", "-T"):
        lines = run(gtopo, "pc", "traceroute", "-n", "-q1", "-N1", method, SERVER).splitlines()
        assert [line.split()[1] for line in lines[1:]] == [
            "192.168.1.1", "203.0.113.1", "100.64.0.2", SERVER], method
    refused = ("import socket; s = socket.socket(type=socket.SOCK_DGRAM); s.settimeout(30);"
               f"s.connect(('{SERVER}', 9)); s.send(b'x'); s.recv(1)")
    assert "ConnectionRefusedError" in gtopo("run", "pc", sys.executable, "-c", refused,
                                             check=False).stderr


def test_iperf3_and_path_mtu_discovery_in_both_directions(gtopo):
    need("iperf3", "ip")
    gtopo.up(LAB)
    # -R comes last: its sender may go on after the client has ended, and learn the MTU again.
    for sender, peer, options in [("pc", SERVER, []), ("server", OUTSIDE, ["-R"])]:
        end, seen = iperf(gtopo, "pc", "server", SERVER, "-n", "20M", *options)
        assert seen == OUTSIDE and end["sum_received"]["bytes"] > 5_000_000
        assert "mtu 1300" in run(gtopo, sender, "ip", "route", "get", peer)
        run(gtopo, sender, "ip", "route", "flush", "cache")  # or it would offer a smaller MSS
    drops = gtopo.node("home").json("stats")["drops"]
    assert not {"nat_table_full", "nat_no_port", "wire_bad_offload"} & set(drops)


def test_forwards_and_hairpins(gtopo):
    need("iperf3")
    gtopo.up(LAB)
    command = gtopo.command("run", "pc", "--", sys.executable, "-uc", DESCRIBE_DATAGRAMS)
    with subprocess.Popen(command, env=gtopo.env, stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        answers = run(gtopo, "server", sys.executable, "-c", SEND_DATAGRAMS)
    assert answers.splitlines() == [f"4000 from {SERVER}"] * 20
    end, seen = iperf(gtopo, "pc", "pc", OUTSIDE, "-p", "8080", "-n", "20M")
    assert seen == OUTSIDE and end["sum_received"]["bytes"] > 5_000_000
