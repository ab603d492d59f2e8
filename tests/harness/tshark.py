"""Wireshark's reading of a capture file, as the outside judge of what we send."""

import subprocess

from harness import need


def fields(pcap, *names, filter=None, options=()):
    """A list of values for each packet. A repeated field has commas between its values."""
    need("tshark")
    command = ["tshark", "-n", "-r", str(pcap), "-T", "fields", *options]
    for protocol in ("ip", "udp", "tcp"):
        command += ["-o", f"{protocol}.check_checksum:TRUE"]
    for name in names:
        command += ["-e", name]
    if filter:
        command += ["-Y", filter]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def faults(pcap):
    """The packets that are malformed or have a bad checksum. An empty capture proves nothing."""
    rows = fields(pcap, "frame.number", "_ws.col.Info", "_ws.malformed", "_ws.expert.group",
                  "_ws.expert.message")
    assert rows, f"{pcap} holds no packets"
    checksum, malformed = str(0x01000000), str(0x07000000)  # Wireshark's expert groups
    return [row for row in rows if row[2] or {checksum, malformed} & set(row[3].split(","))]
