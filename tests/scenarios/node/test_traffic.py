"""pktgen and sink, each checked against scapy as well as against the other."""

import struct

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from harness import wait_for
from harness.ether import Station


def attached(start_node, station):
    return start_node("h", f"ifconfig add eth0 {station.wire} -addr 10.0.0.1/24 "
                      "-hwaddr 02:00:00:00:00:99", "arp add -ip 10.0.0.2 -mac 02:00:00:00:00:01",
                      "route add -gw 10.0.0.2", "sink add 9000")


def sink_after(node, packets):
    return wait_for(lambda: (sink := node.json("sink show")["sinks"][0])["packets"] == packets
                    and sink, f"{packets} packets at the sink")


def test_pktgen_sends_what_it_was_told(start_node):
    station = Station(1)
    node = attached(start_node, station)
    command = "pktgen 172.16.0.0/12 -port 5 -size 101 -flows 3 -tos 184 -count 30"
    assert node.json(command)["sent"] == 30

    frames = [Ether(station.receive(0x0800)) for _ in range(30)]
    for frame in frames:
        again = frame.copy()
        del again[IP].chksum, again[IP].len, again[UDP].chksum, again[UDP].len
        assert bytes(again) == bytes(frame)
        assert (len(frame), frame[IP].tos, frame[UDP].dport) == (101, 184, 5)
        assert int(frame[IP].dst.split(".")[1]) in range(16, 32)
    assert len({frame[UDP].sport for frame in frames}) == 3
    assert len({frame[IP].dst for frame in frames}) > 20


def test_a_rate_is_never_exceeded(start_node):
    node = attached(start_node, Station(1))
    assert node.json("pktgen 10.0.0.2 -size 1000 -rate 8mbit -count 51")["seconds"] >= 0.05
    assert 0 < node.json("pktgen 10.0.0.2 -rate 100pps -time 200ms")["sent"] <= 20
    assert "route" in start_node("alone").error("pktgen 10.0.0.2 -count 1")


def test_the_sink_tells_loss_from_reordering(start_node):
    station = Station(1)
    node = attached(start_node, station)

    def send(stream, *sequences):
        for sequence in sequences:
            station.send(Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:99") /
                         IP(src="10.0.0.2", dst="10.0.0.1") / UDP(sport=1, dport=9000) /
                         struct.pack("!HIIQ", 0x6770, stream, sequence, 0))

    send(1, 0, 1, 3, 2, 6)
    send(2, 1)
    sink = sink_after(node, 6)
    assert (sink["bytes"], sink["lost"], sink["reordered"]) == (360, 3, 1)
    node.run("sink clear")
    send(1, 7)
    assert sink_after(node, 1)["lost"] == 0
    node.run("sink del 9000")
    assert node.json("sink show") == {"sinks": []}


def neighbours(start_node, tmp_path):
    a, b = (start_node(f"h{n}", f"ifconfig add eth0 -ring {tmp_path}/w -addr 10.0.0.{n}/24",
                       "sink add 9000") for n in (1, 2))
    for node in (a, b):
        wait_for(lambda: node.json("route show")["routes"], "carrier")
    return a, b


def test_an_unpaced_run_loses_nothing_even_to_arp(start_node, tmp_path):
    a, b = neighbours(start_node, tmp_path)
    a.run("ifconfig mod eth0 -delay 5ms")
    a.run("pktgen 10.0.0.2 -count 20000 -flows 7")
    sink = sink_after(b, 20000)
    assert (sink["lost"], sink["reordered"]) == (0, 0)
    assert sink["delay_ms"]["p99"] >= sink["delay_ms"]["p50"] >= 4.9


@pytest.mark.parametrize("size", [1518, 9000])
def test_an_unpaced_run_leaves_room_for_its_fragments(start_node, tmp_path, size):
    a, b = neighbours(start_node, tmp_path)
    a.run("ifconfig mod eth0 -rate 20000pps -limit 100")
    a.run(f"pktgen 10.0.0.2 -size {size} -count 300")
    assert a.json("stats")["drops"] == {}
    assert sink_after(b, 300)["bytes"] == 300 * size

    a.run("ifconfig mod eth0 -limit 1")
    assert a.json(f"pktgen 10.0.0.2 -size {size} -count 20")["sent"] == 20
