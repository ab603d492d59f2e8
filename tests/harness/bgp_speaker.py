"""Just enough BGP on a kernel socket to feed a router paths and to hear its own."""

import select
import socket
import struct
from ipaddress import ip_network

from harness.wait import DEADLINE

OPEN, UPDATE, NOTIFICATION, KEEPALIVE = 1, 2, 3, 4


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def numbers(values):
    return struct.pack(f"!{len(values)}I", *values)


def nlri(prefix):
    network = ip_network(prefix)
    size = (network.prefixlen + 7) // 8
    return bytes([network.prefixlen]) + network.network_address.packed[:size]


def update(prefixes, next_hop, as_path, origin=0, med=None, local_pref=None, communities=()):
    """`prefixes` are bytes, as nlri makes them."""
    attributes = [(0x40, 1, bytes([origin])),
                  (0x40, 2, bytes([2, len(as_path)]) + numbers(as_path) if as_path else b""),
                  (0x40, 3, socket.inet_aton(next_hop)),
                  (0x80, 4, None if med is None else numbers([med])),
                  (0x40, 5, None if local_pref is None else numbers([local_pref])),
                  (0xc0, 8, numbers(communities) or None)]
    block = b"".join(bytes([flags, kind, len(value)]) + value
                     for flags, kind, value in attributes if value is not None)
    return message(UPDATE, struct.pack("!HH", 0, len(block)) + block + prefixes)


def prefixes_in(data):
    while data:
        size = (data[0] + 7) // 8
        yield f"{socket.inet_ntoa(data[1:1 + size].ljust(4, bytes(1)))}/{data[0]}"
        data = data[1 + size:]


def attributes_in(data):
    """The value of each attribute in hexadecimal, by its type."""
    found = {}
    while data:
        start = 4 if data[0] & 0x10 else 3
        end = start + int.from_bytes(data[2:start], "big")
        found[data[1]], data = data[start:end].hex(), data[end:]
    return found


class Speaker:
    def __init__(self, namespace, address, asn, router, hold_time=0):
        with namespace.entered():
            self.socket = socket.create_connection((router, 179), DEADLINE, (address, 0))
        capabilities = bytes([1, 4, 0, 1, 0, 1, 65, 4]) + numbers([asn])
        self.socket.sendall(message(OPEN, struct.pack(
            "!BHH4sBBB", 4, asn if asn < 65536 else 23456, hold_time, socket.inet_aton(address),
            len(capabilities) + 2, 2, len(capabilities)) + capabilities))
        self.unread, self.keepalives, self.paths = b"", 0, {}
        while not self.keepalives:
            self.take(self.socket.recv(65536))
        self.socket.sendall(message(KEEPALIVE))

    def take(self, data):
        if not data:
            raise ConnectionError("the router closed the session")
        self.unread += data
        while len(self.unread) >= max(19, length := int.from_bytes(self.unread[16:18], "big")):
            kind, body, self.unread = self.unread[18], self.unread[19:length], self.unread[length:]
            if kind == NOTIFICATION:
                raise ConnectionError(f"NOTIFICATION {body.hex()}")
            self.keepalives += kind == KEEPALIVE
            if kind == UPDATE:
                self.take_update(body)

    def take_update(self, body):
        middle = 4 + int.from_bytes(body[:2], "big")
        end = middle + int.from_bytes(body[middle - 2:middle], "big")
        for prefix in prefixes_in(body[2:middle - 2]):
            self.paths.pop(prefix, None)
        self.paths.update(dict.fromkeys(prefixes_in(body[end:]), attributes_in(body[middle:end])))

    def heard(self):
        """The attributes of each prefix that the router advertises now."""
        while select.select([self.socket], [], [], 0)[0]:
            self.take(self.socket.recv(65536))
        return self.paths

    def close(self):
        self.socket.close()
