"""Each wire against the program or the kernel device that it is meant to meet."""

import ctypes.util
import os
import select
import signal
import socket
import struct
import subprocess

import pytest

from harness import need, tshark, wait_for
from harness.peers import is_ready
from harness.wait import DEADLINE
from harness.wires import (await_answer, await_carrier, drops, has_carrier, iperf, linux_host,
                           pings, udp_socket)

QUESTION = bytes.fromhex("ffffffffffff 020000000002 0806 0001 0800 0604 0001"
                         "020000000002 0a000002 000000000000 0a000001")


def two_routers(start_node, netns, wires=("-ring core", "-ring core")):
    """Linux - r1 - r2 - Linux."""
    routers = [start_node(f"r{n}", f"ifconfig add eth0 {wire} -addr 10.0.0.{n}/24",
                          f"ifconfig add eth1 -tap tap{n} -addr 10.0.{n}.1/24",
                          f"route add -gw 10.0.0.{3 - n}") for n, wire in enumerate(wires, 1)]
    await_carrier(*routers)
    hosts = [linux_host(netns(), f"tap{n}", f"10.0.{n}.2/24", f"10.0.{n}.1") for n in (1, 2)]
    return *routers, *hosts


def test_linux_pings_traces_and_streams_through_two_routers(start_node, netns):
    need("ping", "traceroute")
    r1, _, left, right = two_routers(start_node, netns)
    for _ in range(3):  # once ping has an answer, it waits only one interval for its last
        assert " 1 received" in left.run("ping", "-c1", "-s3000", "10.0.2.2").stdout
    hops = left.run("traceroute", "-n", "-q1", "-N1", "10.0.2.2").stdout.splitlines()[1:]
    assert [hop.split()[1] for hop in hops] == ["10.0.1.1", "10.0.0.2", "10.0.2.2"]

    assert iperf(left, right, "10.0.2.2", "20M")["end"]["sum_received"]["bytes"] > 10e6
    ring = r1.json("stats")["interfaces"][0]
    assert ring["tx_bytes"] / ring["tx_packets"] > 1514, "large packets crossed the ring uncut"


def test_large_packets_are_cut_and_summed_for_a_plain_wire_and_a_capture(start_node, netns,
                                                                         tmp_path):
    r1, _, left, right = two_routers(start_node, netns, (
        "-dstip 127.0.0.1 -dstport 5002 -srcport 5001",
        "-dstip 127.0.0.1 -dstport 5001 -srcport 5002"))
    r1.run(f"capture start {tmp_path}/tap.pcap -dev eth1 -in -filter tcp")
    data = bytes(range(251)) * 400
    with right.entered(), socket.create_server(("10.0.2.2", 9000)) as server, left.entered(), \
            socket.create_connection(("10.0.2.2", 9000), DEADLINE) as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, len(data))
        with server.accept()[0] as connection:
            client.sendall(data)
            assert connection.recv(len(data), socket.MSG_WAITALL) == data
    r1.run("capture stop")

    rows = tshark.fields(tmp_path / "tap.pcap", "frame.len", "ip.checksum.status",
                         "tcp.checksum.status")
    assert len(rows) > r1.json("stats")["interfaces"][1]["rx_packets"]
    assert max(int(row[0]) for row in rows) == 1514
    assert {tuple(row[1:]) for row in rows} == {("1", "1")}


def test_tap_attaches_shows_carrier_and_outlives_its_device(start_node, netns, here):
    def create_device():
        here.ip("tuntap add tap0 mode tap", "addr add 10.0.0.2/24 dev tap0", "link set tap0 up")

    create_device()
    r = start_node("r", "ifconfig add eth0 -tap tap0 -addr 10.0.0.1/24")
    await_answer(r, "10.0.0.2")
    assert "another program" in r.error("ifconfig add eth1 -tap tap0")
    assert "another kind" in r.error("ifconfig add eth1 -tap lo")
    r.run("ifconfig down eth0")
    assert "LOWER_UP" not in here.ip("link show tap0")
    r.run("ifconfig up eth0")
    assert "LOWER_UP" in here.ip("link show tap0")

    here.ip("link del tap0")
    wait_for(lambda: not has_carrier(r), "carrier to go")
    create_device()
    await_carrier(r)
    await_answer(r, "10.0.0.2")


def test_linux_vxlan(start_node, netns, here):
    far = netns()
    here.ip(f"link add near type veth peer name far netns {far.path}",
            "addr add 192.0.2.1/24 dev near", "link set near up")
    far.ip("addr add 192.0.2.2/24 dev far", "link set far up")
    for vni in (42, 43):
        add = f"ip link add vx{vni} type vxlan id {vni} remote 192.0.2.1 dstport 4789"
        if far.run(*add.split(), check=False).returncode:
            pytest.skip("this kernel has no VXLAN devices")
        far.ip(f"addr add 10.0.{vni}.2/24 dev vx{vni}", f"link set vx{vni} up")
    far.ip("route add 10.0.1.0/24 via 10.0.42.1")
    r = start_node("r", "ifconfig add eth0 -vxlan 42 -dstip 192.0.2.2 -addr 10.0.42.1/24 -mtu 1450",
                   "ifconfig add eth1 -tap tap0 -addr 10.0.1.1/24")
    host = linux_host(netns(), "tap0", "10.0.1.2/24", "10.0.1.1")

    assert pings(r, "10.0.42.2") == 3
    # Over veth, Linux leaves the inner checksums unfinished.
    assert iperf(far, host, "10.0.1.2", "1M")["end"]["sum_received"]["bytes"] > 0
    with far.entered(), udp_socket(address="10.0.43.2") as other_network:
        other_network.sendto(b"hello", ("10.0.43.1", 9))
    wait_for(lambda: drops(r, "wire_stranger"), "the other VNI to be refused")


@pytest.mark.parametrize("command, path", [("uml_switch -unix switch", "switch"),
                                           ("vde_switch -s switch", "switch/ctl")])
def test_a_switch_that_restarts(start_node, here, tmp_path_factory, command, path):
    def start_switch():
        switch = here.popen(*command.split(), cwd=folder, stdin=subprocess.PIPE,
                            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: is_ready(folder / path), "the switch to listen")
        return switch

    need(command.split()[0])
    folder = tmp_path_factory.mktemp("switch")
    switch = start_switch()
    nodes = [start_node(f"h{n}", f"ifconfig add eth0 -socket {folder / path} -addr 10.0.0.{n}/24")
             for n in (1, 2, 3)]
    await_carrier(*nodes)
    assert pings(nodes[0], "10.0.0.2") == pings(nodes[1], "10.0.0.3") == 3

    switch.send_signal(signal.SIGINT)
    switch.communicate(timeout=DEADLINE)
    wait_for(lambda: not any(map(has_carrier, nodes)), "carrier to go")
    with start_switch().stdin:
        await_carrier(*nodes)
        assert pings(nodes[0], "10.0.0.3") == 3


def test_a_client_with_an_abstract_address_joins_our_server(start_node, tmp_path, monkeypatch):
    """That is how a UML kernel and a GINI router connect."""
    monkeypatch.chdir(tmp_path)
    start_node("r", "ifconfig add eth0 -socket wire -addr 10.0.0.1/24")
    name = b"\0client".ljust(108, b"\0")
    with socket.socket(socket.AF_UNIX) as control, \
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as data:
        data.settimeout(DEADLINE)
        data.bind(name)
        control.connect("wire")
        control.sendall(struct.pack("=IIIH108s2x", 0xfeedface, 3, 0, socket.AF_UNIX, name))
        family, server = struct.unpack("=H108s", control.recv(110, socket.MSG_WAITALL))
        assert family == socket.AF_UNIX
        data.sendto(QUESTION, server.rstrip(b"\0"))
        answer = next(frame for frame in iter(lambda: data.recv(100), None)
                      if frame[:6] == QUESTION[6:12])
    assert answer[20:22] == b"\0\2" and answer[28:32] == QUESTION[38:42]


def test_the_client_library_of_vde_joins_our_server(start_node, tmp_path_factory):
    """That is how vde_plug and QEMU connect. The library comes with vde_switch."""
    name = ctypes.util.find_library("vdeplug")
    if not name:
        pytest.skip("libvdeplug is not installed")
    vde = ctypes.CDLL(name)
    vde.vde_open_real.restype = ctypes.c_void_p
    folder = tmp_path_factory.mktemp("switch")
    r = start_node("r", f"ifconfig add eth0 -socket {folder}/ctl -addr 10.0.0.1/24")
    for _ in range(2):
        plug = ctypes.c_void_p(vde.vde_open_real(bytes(folder), b"a description", 1, None))
        assert plug
        await_carrier(r)
        vde.vde_send(plug, QUESTION, ctypes.c_size_t(len(QUESTION)), 0)
        answer = ctypes.create_string_buffer(100)
        while answer[:6] != QUESTION[6:12]:
            assert select.select([vde.vde_datafd(plug)], [], [], DEADLINE)[0]
            vde.vde_recv(plug, answer, ctypes.c_size_t(len(answer)), 0)
        assert answer[20:22] == b"\0\2" and answer[28:32] == QUESTION[38:42]
        vde.vde_close(plug)
        wait_for(lambda: not has_carrier(r), "carrier to go")


def test_vpcs_through_a_gini_6_configuration(start_node, here, tmp_path):
    need("vpcs")
    start_node(
        "Router_1",
        "ifconfig add tun1 -dstip 127.0.0.1 -dstport 20000 -addr 192.168.1.1 "
        "-hwaddr fe:fd:03:01:00:01 -srcport 30000 ",
        "route add -dev tun1 -net 192.168.1.0 -netmask 255.255.255.0 ",
        "ifconfig add tun2 -dstip 127.0.0.1 -dstport 20001 -addr 192.168.2.1 "
        "-hwaddr fe:fd:03:01:00:02 -mtu 1400 -srcport 30001",
        "route add -dev tun2 -net 192.168.2.0 -netmask 255.255.255.0",
        r'echo -ne "\033]0;Router_1\007"')
    h = start_node("h", "ifconfig add eth0 -dstip 127.0.0.1 -dstport 30001 -srcport 20001 "
                   "-addr 192.168.2.2/24", "route add -gw 192.168.2.1")
    (tmp_path / "startup.vpc").write_text("ip 192.168.1.2 192.168.1.1 24\n")
    keyboard, terminal = os.openpty()
    pc = here.popen("vpcs", "-i1", "-s20000", "-c30000", "-t127.0.0.1", cwd=tmp_path,
                    stdin=terminal, stdout=subprocess.DEVNULL)
    await_answer(h, "192.168.1.2")
    pc.kill()
    os.close(keyboard)
    os.close(terminal)
