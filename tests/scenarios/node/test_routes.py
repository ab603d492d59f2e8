"""Static routes on running nodes: big tables, and changes under traffic."""

import pytest

from harness import wait_for


@pytest.fixture
def pair(start_node):
    """Two links from `a` to `b`, whose loopback is 20.0.0.1. `a` starts with the given lines."""
    def start(*lines):
        def links(host):
            return [f"ifconfig add eth{i} -ring wire{i} -addr 10.0.{i}.{host}/24" for i in (0, 1)]

        b = start_node("b", "ifconfig add lo -addr 20.0.0.1", *links(2), "sink add 9")
        a = start_node("a", *links(1), *lines)
        wait_for(lambda: all(node.json("route summary")["by_source"]["connected"] == count
                             for node, count in ((a, 2), (b, 3))), "carrier")
        return a, b

    return start


def test_no_packet_is_lost_while_the_table_changes(pair):
    a, b = pair("route add -net 20.0.0.0/8 -gw 10.0.0.2")
    a.run("ping 10.0.0.2 -count 1")
    a.run("ping 10.0.1.2 -count 1")
    with a.connect() as traffic, a.connect() as console:
        traffic.send("pktgen 20.0.0.1 -port 9 -rate 5000pps -count 1500")
        while b.json("sink show")["sinks"][0]["packets"] < 1500 and not a.json("stats")["drops"]:
            for length in range(9, 31):
                assert not console.ask(f"route add -net 20.0.0.0/{length} -gw 10.0.{length % 2}.2")
            for length in range(9, 31):
                assert not console.ask(f"route del -net 20.0.0.0/{length}")
            assert b.json("stats")["drops"] == {}
        traffic.reply()
    assert a.json("stats")["drops"] == {}


@pytest.mark.slow
def test_a_table_too_big_to_list(pair):
    count = 120_000
    a, _ = pair(*(f"route add -net {20 + i // 65536}.{i // 256 % 256}.{i % 256}.0/24 "
                  f"-gw 10.0.{i % 2}.2" for i in range(count)))
    assert a.json("route summary")["by_source"]["static"] == count
    assert a.json("ping 20.0.0.1 -count 1")["received"] == 1
    assert a.json("route table")["table"].count(";") == count + 1
    assert len(a.json("route show -net 21.5.0.0/16")["routes"]) == 256
    assert f"first 100000 of {count + 2}" in a.error("route show")

    a.run("ifconfig down eth0")
    assert a.json("route summary")["by_source"]["static"] == count // 2
    assert "no route" in a.error("ping 20.0.0.1 -count 1")
