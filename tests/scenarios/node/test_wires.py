"""Wires between our own nodes: how they meet, heal and refuse."""

import os
import random
import resource
import signal
import socket
import stat
from pathlib import Path

import pytest

from harness import wait_for
from harness.wires import await_answer, await_carrier, drops, has_carrier, pings, udp_socket


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    """A relative path in a command starts at the client's folder."""
    monkeypatch.chdir(tmp_path)


WIRES = {
    "ring": ("-ring wire", "-ring wire"),
    "socket": ("-socket wire", "-socket wire"),
    "udp": ("-dstip 127.0.0.1 -dstport 5002 -srcport 5001",
            "-dstip 127.0.0.1 -dstport 5001 -srcport 5002"),
    "vxlan": ("-vxlan 7 -dstip 127.0.0.1 -dstport 5002 -srcport 5001",
              "-vxlan 7 -dstip 127.0.0.1 -dstport 5001 -srcport 5002"),
}


def start_pair(start_node, wires):
    pair = [start_node(name, f"ifconfig add eth0 {wire} -addr 10.0.0.{host}/24 -mtu 9000")
            for host, (name, wire) in enumerate(zip("ab", wires), 1)]
    await_carrier(*pair)
    return pair


@pytest.mark.parametrize("kind", WIRES)
def test_a_wire_heals_when_either_end_is_killed(start_node, kind):
    a, b = start_pair(start_node, WIRES[kind])
    assert pings(a, "10.0.0.2", "-size 8000") == 3
    assert WIRES[kind][0].split()[-1] in a.run("config show")

    for victim, survivor in ((a, b), (b, a)):
        victim.kill()
        if kind in ("ring", "socket"):
            wait_for(lambda: not has_carrier(survivor), "carrier to go")
        victim.start()
        await_carrier(a, b)
        assert pings(a, "10.0.0.2") == 3


@pytest.mark.parametrize("kind", ["ring", "socket"])
def test_down_shows_the_peer_no_carrier(start_node, kind):
    a, b = start_pair(start_node, WIRES[kind])
    for node, peer in ((a, b), (b, a)):
        node.run("ifconfig down eth0")
        wait_for(lambda: not has_carrier(peer), "carrier to go")
        node.run("ifconfig up eth0")
        await_carrier(a, b)
        assert pings(a, "10.0.0.2") == 3


@pytest.mark.parametrize("kind", ["ring", "socket"])
def test_sockets_are_private_fit_any_folder_and_are_removed(start_node, tmp_path, kind):
    folder = tmp_path / ("très long " * 15).strip()
    folder.mkdir()
    a, b = start_pair(start_node, [f'-{kind} "{folder}/wire"'] * 2)
    assert pings(a, "10.0.0.2") == 3
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    b.stop()
    a.stop()
    assert not list(folder.iterdir())


@pytest.mark.parametrize("kind", ["ring", "socket"])
def test_a_stopped_peer_fills_only_its_own_wire_and_then_catches_up(start_node, kind):
    a, b = start_pair(start_node, WIRES[kind])
    a.run("ifconfig add eth1 -ring other -addr 10.0.1.1/24")
    await_carrier(start_node("c", "ifconfig add eth0 -ring other -addr 10.0.1.2/24"))
    wait_for(lambda: has_carrier(a, "eth1"), "carrier on the other wire")
    assert pings(a, "10.0.0.2") == 3

    b.process.send_signal(signal.SIGSTOP)
    with a.connect() as flood:
        flood.send("ping 10.0.0.2 -count 200 -interval 1ms -size 60000 -json")
        wait_for(lambda: a.json("stats")["totals"]["queued"] > 10, "the wire to fill")
        assert pings(a, "10.0.1.2") == 3
    b.process.send_signal(signal.SIGCONT)
    wait_for(lambda: a.json("stats")["totals"]["queued"] == 0, "the queue to empty")


def channels_of(node):
    """The address of each piece of shared memory in a node, by its inode."""
    return {line.split()[4]: int(line.split("-")[0], 16)
            for line in Path(f"/proc/{node.pid}/maps").read_text().splitlines()
            if "grouter-ring" in line}


def test_a_ring_gives_its_pages_back_after_a_burst(start_node):
    def shared_kib():
        status = Path(f"/proc/{a.pid}/status").read_text()
        return int(status.split("RssShmem:")[1].split()[0])

    a, _ = start_pair(start_node, WIRES["ring"])
    assert pings(a, "10.0.0.2") == 3
    quiet = shared_kib()
    assert pings(a, "10.0.0.2", "-size 60000") == 3
    wait_for(lambda: shared_kib() <= quiet, "the pages to go")
    assert pings(a, "10.0.0.2", "-size 60000") == 3


def test_a_scribbled_ring_heals(start_node):
    a, b = start_pair(start_node, WIRES["ring"])
    noise = random.Random(1)
    for _ in range(5):
        old = channels_of(a)
        # The first pages hold the positions and the next records.
        with open(f"/proc/{b.pid}/mem", "r+b", buffering=0) as memory:
            b.process.send_signal(signal.SIGSTOP)
            os.waitpid(b.pid, os.WUNTRACED)
            for channel in channels_of(b).values():
                os.pwrite(memory.fileno(), noise.randbytes(8192), channel)
            b.process.send_signal(signal.SIGCONT)
        with a.connect() as client:
            client.send("ping 10.0.0.2 -count 10000 -interval 5ms -json")
            wait_for(lambda: channels_of(a) != old, "new channels")
        await_answer(a, "10.0.0.2")


def test_a_client_that_talks_nonsense_is_dropped(start_node):
    a = start_node("a", "ifconfig add eth0 -ring ring -addr 10.0.0.1/24",
                   "ifconfig add eth1 -socket socket")
    for path, style in (("ring", socket.SOCK_SEQPACKET), ("socket", socket.SOCK_STREAM)):
        with socket.socket(socket.AF_UNIX, style) as client:
            client.connect(path)
            client.send(b"?" * 122)
            while client.recv(100):
                pass
    assert not has_carrier(a, "eth0") and not has_carrier(a, "eth1")
    await_carrier(a, start_node("b", "ifconfig add eth0 -ring ring -addr 10.0.0.2/24"))
    assert pings(a, "10.0.0.2") == 3


def test_a_file_size_limit_that_rules_out_rings_is_named(start_node):
    a = start_node("a")
    resource.prlimit(a.pid, resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    assert "ulimit -f" in a.error("ifconfig add eth0 -ring wire")


def test_udp_binds_to_loopback_and_hears_only_its_peer_while_up(start_node, here):
    frame = bytes.fromhex("ffffffffffff 020000000009 88b5") + bytes(46)
    a = start_node("a", f"ifconfig add eth0 {WIRES['udp'][0]}")
    assert "127.0.0.1:5001" in here.run("ss", "-uln").stdout
    with udp_socket(5002) as peer, udp_socket(5003) as stranger:
        stranger.sendto(frame, ("127.0.0.1", 5001))
        wait_for(lambda: drops(a, "wire_stranger") == 1, "the stranger to be counted")

        a.run("ifconfig down eth0")
        for _ in range(10):
            peer.sendto(frame, ("127.0.0.1", 5001))
        a.run("ifconfig up eth0")
        peer.sendto(frame[:5], ("127.0.0.1", 5001))
        wait_for(lambda: drops(a, "ether_too_short") == 1, "the last frame")
    assert drops(a, "ether_unknown_type") == 0


@pytest.mark.parametrize("loopback_mtu", [65536, 1280])
def test_runs_of_frames_cross_udp_whole_even_if_they_must_be_fragmented(start_node, here,
                                                                        loopback_mtu):
    here.ip(f"link set lo mtu {loopback_mtu}")
    a, b = start_pair(start_node, WIRES["udp"])
    for node in a, b:
        node.run("ifconfig mod eth0 -mtu 1500")
    assert pings(a, "10.0.0.2") == 3
    assert pings(a, "10.0.0.2", "-size 30000", count=1) == 1
    assert drops(a, "wire_send_failed") == 0


@pytest.mark.parametrize("wire, message", [
    ("-ring missing/wire", "No such file or directory"),
    ("-ring a.conf", "exists and is not a socket"),
    ("-socket ring", "another kind of wire"),
    ("-dstip 127.0.0.1 -dstport 1 -srcport 5001", "UDP port 5001 is in use"),
    ("-dstip 127.0.0.1 -dstport 6000 -srcport 6000", "would send to itself"),
    ("-dstip 224.0.0.1 -dstport 6000 -srcport 6001", "not one machine"),
    ("-tap a-name-that-is-too-long", "no name for a device"),
    ("-slirp -gateway 10.0.2.0/24", "is not a host"),
    ("-slirp -forward tcp:80", "tcp|udp:HOSTPORT:IP:PORT"),
])
def test_a_bad_wire_is_refused_and_changes_nothing(start_node, wire, message):
    a = start_node("a", "ifconfig add eth0 -ring ring", f"ifconfig add eth1 {WIRES['udp'][0]}")
    before = a.run("config show"), sorted(a.folder.iterdir()), a.config.read_text()
    assert message in a.error(f"ifconfig add eth2 {wire}")
    assert (a.run("config show"), sorted(a.folder.iterdir()), a.config.read_text()) == before
