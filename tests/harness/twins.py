"""Our router and a Linux router side by side, given the same frames."""

import fcntl
import os
import select
import socket
import struct

from scapy.layers.l2 import Ether

from harness.wait import DEADLINE

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
MARK = b"the end of this case"
DATA = bytes(range(256)) * 12


class Router:
    """Either router, known by the two descriptors that carry its frames.

    `frame_of` puts a packet in a frame. `marks` are packets that bring MARK out of each side.
    """

    def __init__(self, wires, frame_of, marks):
        self.wires, self.frame_of, self.marks = wires, frame_of, marks
        self.sent = []

    def send(self, packet):
        if not isinstance(packet, Ether):
            packet = self.frame_of(packet)
        os.write(self.wires[0], bytes(packet))

    def read_to_mark(self, wire):
        frames = []
        while True:
            assert select.select([wire], [], [], DEADLINE)[0], "the mark never came out"
            frame = os.read(wire, 65536)
            if MARK in frame:
                return frames
            frames.append(frame)

    def exchange(self, packets):
        """What comes out of each side. Marks that follow the packets show when that is all."""
        for packet in [*packets, *self.marks]:
            self.send(packet)
        sides = [self.read_to_mark(wire) for wire in self.wires]
        self.sent += sides[0] + sides[1]
        return sides


def open_tap(namespace, name, cleanup):
    """The descriptor of a new device of Linux's."""
    with namespace.entered():
        wire = os.open("/dev/net/tun", os.O_RDWR)
    cleanup.callback(os.close, wire)
    fcntl.ioctl(wire, TUNSETIFF, struct.pack("16sH22x", name.encode(), TAP_WITHOUT_HEADER))
    return wire


def open_udp_wire(port, cleanup):
    """A descriptor, and the options of `ifconfig add` for the other end."""
    wire = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    wire.bind(("127.0.0.1", port + 100))
    wire.connect(("127.0.0.1", port))
    return wire.fileno(), f"-dstip 127.0.0.1 -dstport {port + 100} -srcport {port}"


def compare(routers, cases, comparable):
    """Each case gives its name, how many frames must come out, and the packets to send.

    `comparable` gives what must be the same of a frame, or None for one that does not count.
    """
    for name, count, *packets in cases:
        ours, linux = ([list(filter(None, map(comparable, side)))
                        for side in router.exchange(packets)] for router in routers)
        assert ours == linux, f"{name}: ours {ours}, Linux's {linux}"
        assert sum(map(len, ours)) == count, name
