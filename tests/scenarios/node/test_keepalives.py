"""UDP wires that report carrier."""

import signal
import struct

import pytest

from harness import wait_for
from harness.wires import await_answer, await_carrier, drops, has_carrier, pings, udp_socket

A = "-dstip 127.0.0.1 -dstport 5002 -srcport 5001 -keepalive -dstkey 22 -srckey 11"
B = "-dstip 127.0.0.1 -dstport 5001 -srcport 5002 -keepalive -dstkey 11 -srckey 22"
DOWN, INIT, UP = 1, 2, 3
FRAME = bytes.fromhex("ffffffffffff 020000000009 88b5") + bytes(46)


def keepalive(state, key):
    return struct.pack("!BQ", state, key)


def resume(b):
    """It shows its old carrier until it has read what came meanwhile, as an answer proves."""
    b.process.send_signal(signal.SIGCONT)
    await_answer(b, "10.0.0.1")


@pytest.mark.parametrize("cut, mend", [
    (lambda b: b.run("ifconfig mod eth0 -cable out"),
     lambda b: b.run("ifconfig mod eth0 -cable in")),
    (lambda b: b.kill(), lambda b: b.start()),
    (lambda b: b.process.send_signal(signal.SIGSTOP), resume),
], ids=["cable", "death", "silence"])
def test_carrier_goes_and_comes_back(start_node, cut, mend):
    a = start_node("a", f"ifconfig add eth0 {A} -addr 10.0.0.1/24")
    assert not has_carrier(a) and A in a.run("config show")
    b = start_node("b", f"ifconfig add eth0 {B} -addr 10.0.0.2/24")
    await_carrier(a, b)
    cut(b)
    wait_for(lambda: not has_carrier(a), "carrier to go")
    mend(b)
    await_carrier(a, b)
    assert pings(a, "10.0.0.2") == 3


def test_only_the_peers_key_brings_carrier_and_lets_frames_in(start_node):
    wire = ("127.0.0.1", 5001)
    with udp_socket(5002) as peer, udp_socket(5003) as stranger:
        a = start_node("a", f"ifconfig add eth0 {A}")
        assert peer.recv(100) == keepalive(INIT, 11)
        for datagram in (keepalive(UP, 22), FRAME):
            stranger.sendto(datagram, wire)
        for datagram in (keepalive(UP, 11), keepalive(9, 22), FRAME):
            peer.sendto(datagram, wire)
        wait_for(lambda: drops(a, "wire_stranger") == 3, "all three to be refused")
        assert not has_carrier(a)

        for datagram in (keepalive(UP, 22), keepalive(DOWN, 11), FRAME):
            peer.sendto(datagram, wire)
        wait_for(lambda: drops(a, "ether_unknown_type") == 1, "the frame")
        assert drops(a, "wire_stranger") == 4


@pytest.mark.parametrize("wire, message", [
    ("-vxlan 7 -dstip 127.0.0.2 -keepalive", "-keepalive is only for UDP wires"),
    ("-dstip 127.0.0.1 -dstport 5002 -srcport 5001 -srckey 1", "add -keepalive"),
])
def test_options_that_would_do_nothing_are_refused(start_node, wire, message):
    assert message in start_node("a").error(f"ifconfig add eth0 {wire}")


def test_slurm_is_refused_outside_an_allocation(gtopo):
    gtopo.env.pop("SLURM_JOB_ID", None)
    done = gtopo.up("nodes: {r1: , r2: }\nlinks: [[r1, r2]]", "--slurm", check=False)
    assert done.returncode == 2 and "run it inside 'salloc' or 'sbatch'" in done.stderr
