"""Our TCP against Linux's: linux --- r === h, where the two links to h can reorder packets."""

import random
import socket
import threading

import pytest

from harness import tshark, wait_for
from harness.wait import DEADLINE

SIZE = 300_000
PATTERN = bytes(n % 251 for n in range(SIZE))
LINUX, HOST = "10.0.1.2", "10.0.9.9"

# What is done to the first of the two links, and to the second, in both directions.
PATHS = {
    "clean": ("-delay 0", "-delay 0"),
    "loss": ("-loss 3% -seed 1", "-loss 3% -seed 2"),
    "reordering": ("-delay 0", "-delay 2ms"),
    "small_mtu": ("-mtu 400", "-mtu 400"),
    "all": ("-loss 2% -seed 1 -mtu 600", "-loss 2% -seed 2 -delay 1ms -mtu 500"),
}


@pytest.fixture
def network(netns, start_node, tmp_path):
    def links(me, other, prefix):
        return ["set ecmp packet", *(line for n in (2, 3) for line in (
            f"ifconfig add eth{n} -ring {tmp_path}/w{n} -addr 10.0.{n}.{me}/24",
            f"route add -net {prefix} -gw 10.0.{n}.{other}"))]

    router = start_node("r", "ifconfig add eth0 -tap tap0 -addr 10.0.1.1/24",
                        *links(1, 2, f"{HOST}/32"))
    host = start_node("h", f"ifconfig add lo -addr {HOST}/32", *links(2, 1, "10.0.1.0/24"))
    linux = netns()
    linux.take("tap0")
    linux.ip(f"addr add {LINUX}/24 dev tap0", "link set tap0 up", "route add default via 10.0.1.1")
    for address in (LINUX, "10.0.2.1", "10.0.3.1"):
        wait_for(lambda: "error" not in host.ask(f"ping -1 {address} -timeout 200ms"), address)
    return linux, router, host


def impair(path, *nodes):
    for node in nodes:
        for name, options in zip(("eth2", "eth3"), PATHS[path]):
            node.run(f"ifconfig mod {name} {options}")


def linux_socket(linux):
    with linux.entered():
        made = socket.socket()
    made.settimeout(DEADLINE)
    return made


@pytest.mark.parametrize("path", PATHS)
def test_our_stream_reaches_linux_intact(network, path, tmp_path):
    linux, router, host = network
    host.run("set tcp-rto-min 50ms")
    impair(path, router, host)
    if path == "all":  # and a last link that we learn of only by ICMP
        router.run("ifconfig mod eth0 -mtu 450")
        linux.sysctl("net.ipv4.tcp_sack", 0)
    host.run(f"capture start {tmp_path}/h.pcap")
    with linux_socket(linux) as server, host.connect() as console:
        server.bind((LINUX, 9000))
        server.listen()
        console.send(f"tcpgen {LINUX} -bytes {SIZE} -cc {'reno' if path == 'loss' else 'cubic'}")
        connection, _ = server.accept()
        connection.settimeout(DEADLINE)
        with connection, connection.makefile("rb") as stream:
            assert stream.read() == PATTERN
        assert console.line().split() == ["bytes:", str(SIZE)]
    host.run("capture stop")
    if path == "loss":
        assert tshark.faults(tmp_path / "h.pcap") == []


@pytest.mark.parametrize("path", PATHS)
def test_a_stream_from_linux_reaches_us_intact(network, path):
    linux, router, host = network
    impair(path, router)
    lines = [random.Random(n).randbytes(499).hex() for n in range(SIZE // 1000)]
    with host.connect() as chat, linux_socket(linux) as client:
        chat.send("gnc -l 7000")
        assert chat.line().startswith("On TCP port 7000")
        client.connect((HOST, 7000))
        assert chat.line().startswith(f"Connected to {LINUX}")
        sender = threading.Thread(target=client.sendall, args=["\n".join([*lines, ""]).encode()])
        sender.start()
        assert [chat.line().split(": ")[1] for _ in lines] == lines
        sender.join()
        chat.send("thanks")
        assert client.recv(100) == b"thanks\n"
        client.shutdown(socket.SHUT_WR)
        assert client.recv(100) == b""


def test_closed_ports_refuse_either_way_and_options_are_agreed(network):
    linux, _, host = network
    with linux_socket(linux) as client, pytest.raises(ConnectionRefusedError):
        client.connect((HOST, 9000))
    assert "connection refused" in host.error(f"gnc {LINUX} 9000")

    host.run("sink add 9000 -tcp")
    linux.sysctl("net.ipv4.tcp_ecn", 1)
    with linux_socket(linux) as client:
        client.connect((HOST, 9000))
        client.sendall(bytes(5_000_000))
        wait_for(lambda: host.json("sink show")["sinks"][0]["bytes"] == 5_000_000, "all bytes")
        [row] = host.json("tcp show")["connections"]
        assert (row["state"], row["mss"], row["sack"], row["ecn"]) == (
            "established", 1460, True, True)
        assert row["receive_window"] > 65535
        host.run("sink del 9000 -tcp")
        with pytest.raises(ConnectionResetError):
            client.recv(1)
