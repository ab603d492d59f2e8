"""Poll threads that work side by side, and the control thread among them."""

import json
from pathlib import Path

from harness import wait_for

PACKETS = 20_000


def test_two_inputs_share_an_output_while_its_settings_change(start_node, tmp_path):
    router = start_node("r", *(f"ifconfig add eth{n} -ring {tmp_path}/w{n} -addr 10.0.{n}.1/24"
                               for n in range(3)),
                        "class add all -dst ( -port 9000 -prot 17 )", "filter add allow all")
    sink, *sources = (start_node(f"h{n}", f"ifconfig add eth0 -ring {tmp_path}/w{n} "
                                 f"-addr 10.0.{n}.2/24", f"route add -gw 10.0.{n}.1",
                                 "sink add 9000") for n in range(3))
    for source in sources:
        wait_for(lambda: "error" not in source.ask("ping 10.0.0.2 -count 1"), "a path")
    held_before = router.json("stats lock")["held_seconds"]

    def totals():
        now = router.json("stats")["totals"]
        assert now["received"] + now["originated"] == (
            now["sent"] + now["delivered"] + now["dropped"] + now["queued"])
        return now

    dropped_before = totals()["dropped"]  # pings that came before the sink's wire had carrier
    with sources[0].connect() as first, sources[1].connect() as second:
        for console in first, second:
            console.send(f"pktgen 10.0.0.2 -count {PACKETS} -json")
        for turn in range(20):
            router.run(f"class add c{turn} -dst ( -port {turn + 1} -prot 17 )")
            router.run(f"filter add deny c{turn}")
            router.run(f"ifconfig mod eth0 -limit {500 + turn}")
            totals()
        assert [json.loads(console.reply())["sent"] for console in (first, second)] == [PACKETS] * 2

    def counted():
        row = sink.json("sink show")["sinks"][0]
        return row["packets"] + totals()["dropped"] - dropped_before == 2 * PACKETS and row

    assert wait_for(counted, "every packet to be accounted for")["reordered"] == 0
    assert router.json("filter show")["rules"][0]["hits"] == 2 * PACKETS
    assert router.json("stats lock")["held_seconds"] > held_before


def test_a_thread_that_lingers_after_a_flood_goes_to_sleep(start_node, tmp_path):
    source, sink = (start_node(f"h{n}", f"ifconfig add eth0 -ring {tmp_path}/w -addr 10.0.0.{n}/24",
                               "sink add 9000") for n in (1, 2))
    wait_for(lambda: "error" not in source.ask("ping 10.0.0.2 -count 1"), "a path")
    assert sink.json("stats lock")["lingered_seconds"] == 0

    def lingered():
        source.run(f"pktgen 10.0.0.2 -count {PACKETS}")
        return sink.json("stats lock")["lingered_seconds"]

    wait_for(lingered, "a flood")
    poller = next(task for task in Path(f"/proc/{sink.pid}/task").iterdir()
                  if (task / "comm").read_text() == "eth0\n")
    wait_for(lambda: "State:\tS" in (poller / "status").read_text(), "the thread to sleep")


def test_a_node_without_a_terminal_does_not_load_readline(start_node):
    with open(f"/proc/{start_node('r').pid}/maps") as maps:
        assert "readline" not in maps.read()
