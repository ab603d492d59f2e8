"""The two shipped plug-ins, among themselves and against frames written from their manual."""

import platform

from harness import wait_for
from harness.ether import Station

BROADCAST = b"\xff" * 6


def tlv(kind, value):
    return bytes([kind, len(value)]) + value


def hello(station, *tlvs):
    body = b"".join(tlvs)
    frame = BROADCAST + station.mac + b"\x88\xb5\x01" + len(body).to_bytes(2, "big") + body
    return frame.ljust(61, b"\0")


def test_nmp_on_the_wire(start_node):
    station = Station(1)
    node = start_node("r1", f"ifconfig add eth0 {station.wire} -addr 10.0.0.1/24 "
                      "-hwaddr 02:00:00:00:00:99", "plugin load nmp", "nmp interface eth0")
    assert station.receive(0x88B5)[14:].hex().startswith(
        "010021" "01027231" "02040a000001" "03040a000001" "0406020000000099" "050140"
        "060400002710")

    fields = [tlv(1, b"x\x1b[2J"), tlv(2, bytes([11, 0, 0, 0])), tlv(3, bytes([10, 0, 0, 2])),
              tlv(4, station.mac)]
    station.send(hello(station, *fields[:3]))
    station.send(hello(station, *fields, b"\x05\x09"))
    station.send(hello(station, *fields, tlv(5, b"")))
    station.send(hello(station, *fields, tlv(99, b"unknown"), tlv(6, b"\0\1\0\0")))
    shown = wait_for(lambda: (reply := node.json("nmp show"))["neighbors"] and reply, "a neighbour")
    assert [shown["interfaces"][0][key] for key in ("good", "bad", "leader")] == [1, 3, "x\\x1b[2J"]

    station.send(hello(station, *fields, tlv(6, b"\0\0\0\1")))
    wait_for(lambda: not node.json("nmp show")["neighbors"], "the hold time to pass")
    node.run("nmp interface all disable")
    station.send(hello(station, *fields))
    wait_for(lambda: node.json("nmp show")["ignored_hellos"] == 1, "the hello to be ignored")


def test_nmp_elects_by_priority_then_router_id(gtopo):
    gtopo.up("routing: none\nnodes:\n" + "".join(
        f"  r{n}: {{loopback: 1.1.1.{n}, config: [plugin load nmp, nmp interface all]}}\n"
        for n in (1, 2, 3)) + "links: [[r1, r2, r3]]\n")
    nodes = [gtopo.node(f"r{n}") for n in (1, 2, 3)]

    def leaders():
        return {node.json("nmp show")["interfaces"][0]["leader"] for node in nodes}

    for node in nodes:
        node.run("nmp timers -hello 100ms -hold 30s")
    wait_for(lambda: leaders() == {"r3"}, "the highest router ID to lead")
    nodes[0].run("nmp interface eth0 -priority 65")
    wait_for(lambda: leaders() == {"r1"}, "the highest priority to lead")
    assert {"nmp timers -hello 100ms -hold 30000ms", "nmp interface eth0 -priority 65"} <= set(
        nodes[0].json("config show")["commands"])

    nodes[0].run("ifconfig down eth0")
    assert nodes[0].json("nmp show")["neighbors"] == []
    nodes[0].run("ifconfig del eth0")
    assert nodes[0].json("nmp show")["interfaces"] == []


def test_ddcp_collects_round_a_ring(gtopo):
    gtopo.up("routing: static\nnodes:\n" + "".join(
        f"  r{n}: {{loopback: 1.1.1.{n}, config: [plugin load ddcp]}}\n" for n in range(1, 6)) + """
links:
  - {ends: [r1, r2], subnet: 10.0.1.0/24}
  - {ends: [r2, r3], subnet: 10.0.2.0/30}
  - [r3, r4]
  - [r4, r5]
  - [r5, r1]
""")
    r1, r3 = gtopo.node("r1"), gtopo.node("r3")

    def ask(options, count):
        sequence = r1.json(f"ddcp query {options}")["sequence"]
        return wait_for(lambda: len(replies := [
            reply for reply in r1.json("ddcp show")["replies"]
            if reply["sequence"] == sequence]) == count and replies, f"{count} replies")

    near = ask("-ttl 1 -name", 2)
    assert [(reply["name"], reply["os"]) for reply in near] == [("r2", None), ("r5", None)]
    r2 = ask("", 4)[0]
    assert (r2["loopback"], r2["prefixes"]) == ("1.1.1.2", "10.0.1.0/24 10.0.2.0/30")
    assert r2["os"] == f"Linux {platform.release()}" and r2["memory_mib"] > 0
    assert r3.json("ddcp show")["answered"] == 1

    r1.run("ddcp query -every 20ms -name")
    wait_for(lambda: r3.json("ddcp show")["answered"] > 4, "repeated queries")
    assert "ddcp query -every 20ms -ttl 64 -name" in r1.json("config show")["commands"]
    r1.run("ddcp stop")
    assert not any(line.startswith("ddcp") for line in r1.json("config show")["commands"])


def test_ddcp_on_the_wire(start_node):
    asker, beyond = Station(1), Station(2)
    node = start_node("r1", f"ifconfig add eth0 {asker.wire} -addr 10.0.0.1/24",
                      f"ifconfig add eth1 {beyond.wire}", "plugin load ddcp",
                      "arp add -ip 10.0.0.2 -mac 02:00:00:00:00:01")
    for ttl, sequence in ((3, 5), (3, 5), (2, 4), (7, 5), (9, 6)):
        asker.send(BROADCAST + asker.mac + bytes([0x88, 0xB6, 1, ttl, 10, 0, 0, 2, 0, 0, 0,
                                                  sequence, 2]))

    relayed = [beyond.receive(0x88B6) for _ in range(3)]
    assert [(frame[15], frame[23]) for frame in relayed] == [(2, 5), (6, 5), (8, 6)]
    for sequence in (5, 6):
        reply = asker.receive(0x0800)
        assert reply[23] == 253
        assert reply[34:47] == bytes([1, 0, 0, 0, sequence, 10, 0, 0, 1]) + tlv(1, b"r1")
    assert node.json("ddcp show")["duplicates"] == 2
