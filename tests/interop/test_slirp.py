"""The slirp wire. The outside world is the test's own namespace, and the lab a Linux host."""

import contextlib
import errno
import itertools
import select
import socket

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.l2 import Ether

from harness import wait_for
from harness.wait import DEADLINE
from harness.wires import drops, linux_host, pings, udp_socket

OUTSIDE = "192.0.2.1"


@pytest.fixture
def lab(start_node, netns, here):
    def start(options=""):
        here.ip(f"addr add {OUTSIDE}/32 dev lo")
        nat = start_node("nat", f"ifconfig add eth0 -slirp {options} -addr 10.0.2.15/24",
                         "ifconfig add eth1 -tap tap0 -addr 10.1.0.1/24", "route add -gw 10.0.2.2")
        return nat, linux_host(netns(), "tap0", "10.1.0.2/24", "10.1.0.1")

    return start


def exchange(client, server):
    """Checks that a TCP connection carries data both ways."""
    data = bytes(range(251)) * 200
    server.settimeout(DEADLINE)
    with client, server.accept()[0] as accepted:
        for sender, receiver in ((client, accepted), (accepted, client)):
            sender.sendall(data)
            with receiver.makefile("rb") as stream:
                assert stream.read(len(data)) == data


def test_every_address_behind_the_node_gets_out_but_not_to_loopback(lab):
    nat, host = lab()
    assert pings(nat, "10.0.2.2") == 3
    with socket.create_server((OUTSIDE, 8000)) as server, host.entered():
        exchange(socket.create_connection((OUTSIDE, 8000), DEADLINE), server)
    with socket.create_server(("127.0.0.1", 8001)), host.entered(), pytest.raises(OSError) as shut:
        socket.create_connection(("10.0.2.2", 8001), DEADLINE)
    assert shut.value.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ECONNREFUSED)

    # More at once than libslirp's ARP table holds.
    host.ip("route add local 10.8.0.0/16 dev lo")
    nat.run("route add -net 10.8.0.0/16 -gw 10.1.0.2")
    with udp_socket(8000, OUTSIDE) as server, host.entered(), contextlib.ExitStack() as cleanup:
        clients = [cleanup.enter_context(udp_socket(address=f"10.8.{n}.1")) for n in range(40)]
        for n, client in enumerate(clients):
            client.sendto(bytes([n]), (OUTSIDE, 8000))
        for message, sender in [server.recvfrom(10) for _ in clients]:
            server.sendto(message, sender)
        assert [client.recv(10)[0] for client in clients] == list(range(40))


def test_the_hosts_loopback_opens_on_request(lab):
    _, host = lab("-hostloopback")
    with socket.create_server(("127.0.0.1", 8000)) as server, host.entered():
        exchange(socket.create_connection(("10.0.2.2", 8000), DEADLINE), server)


def test_the_hosts_loopback_is_closed_even_to_raw_frames(start_node, netns, here):
    here.ip(f"addr add {OUTSIDE}/32 dev lo")
    switch = start_node("sw", "ifconfig add eth0 -slirp -access 1",
                        "ifconfig add eth1 -dstip 127.0.0.1 -dstport 5002 -srcport 5001 -access 1")
    with udp_socket(8000, "0.0.0.0") as server, udp_socket(5002) as wire:
        targets = ["10.0.2.2", "10.0.2.3", "127.0.0.1", "0.0.0.0", "255.255.255.255", OUTSIDE]
        for port, target in enumerate(targets, 1024):
            frame = (Ether(src="02:00:00:00:00:01", dst="52:55:0a:00:02:02")
                     / IP(src="10.0.2.15", dst=target) / UDP(sport=port, dport=8000) / target)
            wire.sendto(bytes(frame), ("127.0.0.1", 5001))
        assert server.recv(100).decode() == OUTSIDE
    wait_for(lambda: drops(switch, "ip_martian_destination") == 2, "the drops to be counted")


def test_fragments_may_come_in_any_order(start_node, here):
    here.ip(f"addr add {OUTSIDE}/32 dev lo")
    start_node("sw", "ifconfig add eth0 -slirp -access 1",
               "ifconfig add eth1 -dstip 127.0.0.1 -dstport 5002 -srcport 5001 -access 1")
    ethernet = Ether(src="02:00:00:00:00:01", dst="52:55:0a:00:02:02")
    data = bytes(range(251)) * 15
    with udp_socket(8000, OUTSIDE) as server, udp_socket(5002) as wire:
        for number, order in enumerate(itertools.permutations(range(3))):
            pieces = fragment(IP(src="10.0.2.15", dst=OUTSIDE, id=number)
                              / UDP(sport=1024, dport=8000) / data)
            for index in order:
                wire.sendto(bytes(ethernet / pieces[index]), ("127.0.0.1", 5001))
            assert server.recv(5000) == data, order


def test_forwards_listen_on_loopback_and_reach_any_subnet(lab, here):
    nat, host = lab("-forward tcp:8080:10.1.0.2:80 -forward udp:8053:10.1.0.2:53")
    listening = here.run("ss", "-ltun").stdout
    assert "127.0.0.1:8080" in listening and "127.0.0.1:8053" in listening
    assert "-forward udp:8053:10.1.0.2:53" in nat.run("config show")
    assert "in use" in nat.error("ifconfig add eth2 -slirp -forward tcp:8080:10.0.2.15:80")

    with host.entered():
        web, names = socket.create_server(("10.1.0.2", 80)), udp_socket(53, "10.1.0.2")
    with web, names, udp_socket() as client, udp_socket() as other, udp_socket(7000) as bystander:
        exchange(socket.create_connection(("127.0.0.1", 8080), DEADLINE), web)
        for asker in client, other, client:
            asker.sendto(b"question", ("127.0.0.1", 8053))
            question, sender = names.recvfrom(100)
            assert sender == ("10.0.2.2", asker.getsockname()[1])
            names.sendto(b"unasked", ("10.0.2.2", 7000))
            names.sendto(question + b" answered", sender)
            assert asker.recv(100) == b"question answered"
        assert not select.select([bystander], [], [], 0)[0]
