"""vhost and vrouter processes, and a .lnx node written from the protocol's description alone."""

import ipaddress
import socket
import struct
import subprocess

from harness.paths import BUILD
from harness.wait import DEADLINE, wait_for

TEST, ROUTING = 0, 200
REQUEST, RESPONSE = 1, 2


class Program:
    """One of ours, with its standard input on a pipe."""

    def __init__(self, namespace, program, config, folder):
        self.output = folder / f"{config.stem}.out"
        self.asked = 0
        with self.output.open("w") as output:
            self.process = namespace.popen(BUILD / program, "--config", config, cwd=folder,
                                           stdin=subprocess.PIPE, stdout=output,
                                           stderr=subprocess.STDOUT, text=True)
        self.ask("li")

    def printed(self):
        return self.output.read_text()

    def ask(self, command):
        """What the program prints until the command has ended."""
        self.asked += 1
        start, marker = len(self.printed()), f"end of {self.asked}\n"
        self.process.stdin.write(f"{command}\necho {marker}")
        self.process.stdin.flush()
        wait_for(lambda: marker in self.printed() or self.process.poll() is not None, command)
        assert self.process.poll() is None, self.printed()
        return self.printed()[start:].partition(marker)[0]

    def routes(self):
        """(type, next hop, cost) by prefix."""
        rows = [line.split() for line in self.ask("lr").splitlines()]
        return {row[1]: (row[0], row[2], int(row[3])) for row in rows if row[0] in "LRS"}

    def quit(self):
        self.process.communicate("q\n", timeout=DEADLINE)
        assert self.process.returncode == 0, self.printed()


def checksum(header):
    total = sum(struct.unpack(f"!{len(header) // 2}H", header))
    while total >> 16:
        total = (total & 0xffff) + (total >> 16)
    return total ^ 0xffff


def ip_packet(source, destination, protocol, payload, ttl=32):
    def header(check):
        return struct.pack("!BBHHHBBH4s4s", 0x45, 0, 20 + len(payload), 0, 0, ttl, protocol, check,
                           socket.inet_aton(source), socket.inet_aton(destination))

    return header(checksum(header(0))) + payload


def response(costs):
    message = struct.pack("!HH", RESPONSE, len(costs))
    for prefix, cost in costs.items():
        network = ipaddress.ip_network(prefix)
        message += struct.pack("!III", cost, int(network.network_address), int(network.netmask))
    return message


def costs_in(packet):
    """The entries of a routing response; none for any other packet."""
    if packet[9] != ROUTING or struct.unpack_from("!H", packet, 20) != (RESPONSE,):
        return {}
    entries = list(struct.iter_unpack("!III", packet[24:]))
    assert struct.unpack_from("!H", packet, 22) == (len(entries),) and len(entries) <= 64
    return {str(ipaddress.ip_network((address, str(ipaddress.ip_address(mask))))): cost
            for cost, address, mask in entries}


class Student:
    """Somebody else's node, on one link. It sends from another port than the one it listens on."""

    def __init__(self, address, port, peer_address, peer_port):
        self.address, self.peer_address, self.peer_port = address, peer_address, peer_port
        self.ear = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.ear.bind(("127.0.0.1", port))
        self.ear.settimeout(DEADLINE)

    def send(self, packet):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mouth:
            mouth.sendto(packet, ("127.0.0.1", self.peer_port))

    def tell(self, message):
        self.send(ip_packet(self.address, self.peer_address, ROUTING, message))

    def receive(self, wanted=lambda packet: True):
        def next_if_wanted():
            packet = self.ear.recv(2048)
            assert checksum(packet[:20]) == 0
            return packet if wanted(packet) else None

        return wait_for(next_if_wanted, "a packet")

    def hears(self, prefix, cost):
        return self.receive(lambda packet: costs_in(packet).get(prefix) == cost)

    def close(self):
        self.ear.close()
