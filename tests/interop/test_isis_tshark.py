"""Wireshark as the judge of how we read other routers' PDUs, and of the PDUs that we write."""

import itertools
import re
import struct
import subprocess
from xml.etree import ElementTree

import pytest

from harness import need, shared_data, wait_for
from harness.ether import Station
from harness.tshark import faults, fields

KINDS = {15: "L1 hello", 16: "L2 hello", 17: "p2p hello", 18: "L1 LSP", 20: "L2 LSP",
         24: "L1 CSNP", 25: "L2 CSNP", 26: "L1 PSNP", 27: "L2 PSNP"}
ITEMS_SHOWN = 8
CISCO_HDLC = 104


def ethernet_frames(pcap):
    """The frames of a little-endian capture, with any HDLC header swapped for 802.3 and LLC."""
    data = pcap.read_bytes()
    at = 24
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at + 8)
        frame = data[at + 16:at + 16 + length]
        at += 16 + length
        if data[20] == CISCO_HDLC:
            payload = b"\xfe\xfe\x03" + frame[5:]
            frame = bytes.fromhex("09002b000005 020000000001") + struct.pack("!H", len(payload))
            frame += payload
        yield frame


def unpadded(frame):
    """A hello that filled an HDLC frame is too long for Ethernet, and loses its last padding."""
    if len(frame) <= 1514:
        return frame
    pdu, end = frame[17:], 20
    while end + 2 + pdu[end + 1] < len(pdu):
        end += 2 + pdu[end + 1]
    return (frame[:12] + struct.pack("!H", 3 + end) + frame[14:17]
            + pdu[:17] + struct.pack("!H", end) + pdu[19:end])


class Dissection:
    """tshark's fields of one packet, put into the words of our trace."""

    def __init__(self, packet):
        self.fields = [field for field in packet.iter("field")
                       if field.get("name").startswith("isis.")]

    def all(self, name):
        return [field.get("show") for field in self.fields if field.get("name") == f"isis.{name}"]

    def one(self, name):
        return self.all(name)[0]

    def hello(self):
        yield f"from {self.one('hello.source_id')}"
        yield f"hold {self.one('hello.holding_timer')}s"
        yield from (f"priority {priority}" for priority in self.all("hello.priority"))
        yield from (f"LAN {lan}" for lan in self.all("hello.lan_id"))
        for state in self.all("hello.adjacency_state"):
            yield f"state {('Up', 'Init', 'Down')[int(state)]}"
        yield from (f"hears {mac}" for mac in self.all("hello.is_neighbor"))

    def reaches(self):
        metrics = {kind: iter(self.all(f"lsp.{kind}.default_metric"))
                   for kind in ("ip_reachability", "eis_neighbors")}
        for field in self.fields:
            if field.get("name").endswith((".ipv4_prefix", ".eis_neighbors.is_neighbor")):
                kind = field.get("name").split(".")[2]
                yield f"{field.get('showname').split()[-1]} metric {next(metrics[kind])}"

    def lsp(self):
        yield self.one("lsp.lsp_id")
        yield f"sequence {int(self.one('lsp.sequence_number'), 16)}"
        yield f"lifetime {self.one('lsp.remaining_life')}s"
        yield f"checksum {self.one('lsp.checksum')}"
        yield from (f"hostname {name}" for name in self.all("lsp.hostname"))
        yield from itertools.islice(self.reaches(), ITEMS_SHOWN)

    def snp(self):
        yield f"from {(self.all('csnp.source_id') + self.all('psnp.source_id'))[0]}"
        for first in self.all("csnp.start_lsp_id"):
            yield f"{first} to {self.one('csnp.end_lsp_id')}"
        for name, sequence in zip(self.all("csnp.lsp_id"), self.all("csnp.lsp_seq_num")):
            yield f"{name} sequence {int(sequence, 16)}"

    def __str__(self):
        kind = KINDS[int(self.one("type"))]
        parts = self.hello() if "hello" in kind else self.lsp() if "LSP" in kind else self.snp()
        return f"IS-IS {kind} {', '.join(parts)}"


@pytest.mark.parametrize(
    "name", ["level1_adjacency", "level2_adjacency", "external_lsp", "p2p_adjacency"])
def test_we_read_real_captures_as_tshark_does(start_node, tmp_path, name):
    need("tshark")
    pcap = shared_data(f"captures/ISIS_{name}.pcap")
    pdml = subprocess.run(["tshark", "-n", "-r", pcap, "-T", "pdml"], capture_output=True,
                          check=True).stdout
    expected = [str(Dissection(packet)) for packet in ElementTree.fromstring(pdml).iter("packet")]

    station, log = Station(1), tmp_path / "trace"
    start_node("r", f"ifconfig add eth0 {station.wire}", "isis enable", f"trace start -file {log}")

    def traced():
        return re.findall(r"IS-IS.*?(?=, and \d+ more| \(\d+ bytes\))", log.read_text())

    for frame in ethernet_frames(pcap):
        station.send(unpadded(frame))
    wait_for(lambda: len(traced()) >= len(expected), "the trace")
    assert traced() == expected


def test_tshark_finds_nothing_wrong_in_what_we_send(start_node, tmp_path):
    """Both kinds of circuit, a large and a small MTU, fragments, long CSNPs and purges."""
    def router(name, number, *lines):
        return start_node(
            name, f"ifconfig add eth0 -ring {tmp_path}/p2p -addr 10.0.0.{number}/24 -mtu 9000",
            f"ifconfig add eth1 -ring {tmp_path}/lan -addr 10.0.1.{number}/24 -mtu 303",
            *lines, "isis enable", "isis interface all", "isis interface eth0 -p2p")

    pcap = tmp_path / "isis.pcap"
    loopbacks = [f"ifconfig add lo{n} -addr 122.0.1.{n}" for n in range(1, 201)]
    big = router("big", 1, f"capture start {pcap}", *loopbacks, "isis limits -lsp-size 128")
    small = router("small", 2)
    wait_for(lambda: small.json("isis show")["routes"] == len(loopbacks), "the routes")
    big.run("ifconfig down eth0")
    big.run("ifconfig up eth0")
    wait_for(lambda: big.json("isis show")["adjacencies_up"] == 2, "the link to come back")
    big.run("isis limits -lsp-size 300")
    wait_for(lambda: small.json("isis show")["lsps"] < 12, "the purges")
    wait_for(lambda: big.json("isis show")["settled"], "the acknowledgements")
    big.run("capture stop")

    assert not faults(pcap)
    rows = fields(pcap, "isis.type", "eth.len", "isis.lsp.remaining_life",
                  "isis.lsp.checksum.status", "isis.csnp.clv.length", filter="isis")
    types, lengths, lifetimes, checksums, tlvs = zip(*rows)
    assert set(types) == {"16", "17", "20", "25", "27"}
    assert max(map(int, lengths)) == 1500
    assert "0" in lifetimes
    assert {good for life, good in zip(lifetimes, checksums) if life not in ("", "0")} == {"1"}
    assert any(tlv.startswith("240,") for tlv in tlvs)
