"""The test itself as a station on a node's UDP wire, sending and reading raw frames."""

import socket

from harness.wait import DEADLINE


class Station:
    """`wire` is the options that attach an interface to it. Each number gives other ports."""

    def __init__(self, number):
        self.mac = bytes([2, 0, 0, 0, 0, number])
        own, theirs = 6000 + 2 * number, 6001 + 2 * number
        self.wire = f"-dstip 127.0.0.1 -dstport {own} -srcport {theirs}"
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.settimeout(DEADLINE)
        self.socket.bind(("127.0.0.1", own))
        self.socket.connect(("127.0.0.1", theirs))

    def send(self, frame):
        self.socket.send(bytes(frame))

    def receive(self, ether_type=None):
        """The next frame, or the next of one type."""
        while True:
            frame = self.socket.recv(65536)
            if ether_type is None or frame[12:14] == ether_type.to_bytes(2, "big"):
                return frame
