"""A node's configuration comes back whole, and the steps between two touch only what differs."""

import os
from random import Random

import pytest

from harness import tshark, wait_for
from harness.random_commands import describe, differences, random_commands

# A longer hunt: GROUTER_SEEDS=500.
SEEDS = range(int(os.environ.get("GROUTER_SEEDS", "3")))
ROUTER = ["ifconfig add lo -addr 10.255.0.1/32", "ifconfig add eth0 -ring w0 -addr 10.1.1.1/24",
          "ifconfig add eth1 -ring w1 -addr 10.1.2.1/24"]
RULES = ["class add a -dst ( -prot 1 )", "class add b -dst ( -prot 6 )",
         "class add c -dst ( -prot 17 )", "filter add deny a", "filter add allow b"]


def type_at_random(node, random, count):
    with node.connect() as client:
        for command in random_commands(random, count):
            client.ask(command)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] if seed else [])
                                  for seed in SEEDS])
def test_random_commands_survive_stop_and_start_and_save_and_up(gtopo, seed, monkeypatch):
    random = Random(seed)
    routing = ["isis", "rip", "static", "none"][seed % 4]
    gtopo.up(f"routing: {routing}\nnodes: {{h1: host, r1: , r2: , s1: switch}}\n"
             "links: [[h1, r1], [r1, r2], [r2, s1], [s1, r1]]", "--trust")
    names = ["h1", "r1", "r2", "s1"]
    for name in ["r1", random.choice(["h1", "s1"]), "r1"]:
        (gtopo.folder / name).mkdir(exist_ok=True)
        monkeypatch.chdir(gtopo.folder / name)  # relative paths start at the client's folder
        node = gtopo.node(name)
        type_at_random(node, random, 80)
        before = describe(node)
        gtopo("stop", name, "--no-wait")
        gtopo("start", name, "--no-wait")
        assert differences(before, describe(node)) == []

    before = {name: describe(gtopo.node(name)) for name in names}
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "--trust", "saved.yaml")
    for name in names:
        assert differences(before[name], describe(gtopo.node(name))) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_apply_leads_from_any_configuration_to_any_other(start_node, seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = Random(seed)
    node = start_node("r1", *ROUTER)
    node.run("config save start.conf")
    states = {}
    for turn in range(8):
        if turn % 4 == 0:
            node.run("config apply start.conf")
        type_at_random(node, random, 60)
        node.run(f"config save {turn}.conf")
        states[turn] = describe(node)
        assert node.run(f"config diff -to {turn}.conf") == ""
    for turn in random.choices(range(8), k=12):
        planned = node.json(f"config diff -to {turn}.conf")["steps"]
        assert node.json(f"config apply {turn}.conf")["steps"] == planned
        assert differences(states[turn], describe(node)) == [], planned


@pytest.mark.parametrize("seed", SEEDS)
def test_apply_takes_the_lines_in_any_order(start_node, seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = Random(seed)
    node = start_node("r1", *ROUTER)
    for _ in range(4):
        type_at_random(node, random, 60)
        lines = node.json("config show")["commands"]
        shuffled = random.sample(lines, len(lines))
        # These are ordered. IS-IS takes its ID from the first loopback, or the first interface.
        has_loopback = any(line.startswith("ifconfig add lo") and "-addr" in line for line in lines)
        for start in ("filter ", "queue add ", "arp add ", "nd add ", "route-map ",
                      "ifconfig add lo" if has_loopback else "ifconfig add "):
            members = (line for line in lines if line.startswith(start))
            shuffled = [next(members) if line.startswith(start) else line for line in shuffled]
        shuffled.sort(key=lambda line: not line.startswith("set mtu"))  # it is for what follows
        (tmp_path / "shuffled.conf").write_text("\n".join(shuffled))
        assert node.json("config diff -to shuffled.conf")["steps"] == [], shuffled
    (tmp_path / "shuffled.conf").write_text(
        "ifconfig mod eth0 -mtu 1400\nifconfig mod eth9 -mtu 1400\nifconfig add eth0 -ring wire\n")
    with node.connect() as client:
        refusal = str(client.ask("config apply shuffled.conf"))
    assert "shuffled.conf:2: there is no interface 'eth9'" in refusal
    assert node.json("config show")["commands"] == lines


@pytest.mark.parametrize("old, new, steps", [
    ([], ["ifconfig mod eth1 -mtu 1400"], ["ifconfig mod eth1 -mtu 1400"]),
    (["route add -net 9.0.0.0/8 -gw 10.1.1.2", "sink add 9"], ["sink add 9", "sink add 7"],
     ["route del -net 9.0.0.0/8 -gw 10.1.1.2 -dev eth0", "sink add 7"]),
    (["isis timers -hello 2s -csnp 5s"], ["isis timers -csnp 5s"], ["isis timers -hello 1s"]),
    (RULES, [*RULES, "filter del 0"], ["filter del 0"]),
    (RULES, [*RULES, "filter add deny c", "filter move 2 up"],
     ["filter del 1", "filter add deny c", "filter add allow b"]),
    ([*RULES, "filter off"], [*RULES, "filter add deny c", "filter off"],
     ["filter add deny c", "filter off"]),
    (["plugin load nmp", "nmp interface all"], ["plugin load nmp", "nmp interface eth0"],
     ["nmp interface eth1 disable"]),
    ([], ["ping 10.1.1.2 -count 1000", "echo hello", "config save kept.conf"], []),
])
def test_steps_touch_only_what_differs(start_node, tmp_path, monkeypatch, old, new, steps):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base").write_text("\n".join(ROUTER))
    (tmp_path / "old").write_text("\n".join(old))
    (tmp_path / "new").write_text("\n".join(new))
    node = start_node("r1")
    assert node.json("config diff -from base -from old -to base -to new")["steps"] == steps
    assert node.run("config show") == ""
    assert not (tmp_path / "kept.conf").exists() and not (tmp_path / "w0").exists()


def test_a_bad_file_changes_nothing(start_node, tmp_path):
    node = start_node("r1", *ROUTER)
    before = describe(node)
    kept, bad = tmp_path / "kept.pcap", tmp_path / "bad.conf"
    kept.write_text("earlier")
    bad.write_text(f"capture start {kept}\nsink add 9\nsink add many\n")
    assert f"{bad}:3: " in node.error(f"config apply {bad}")
    assert "cannot read" in node.error(f"config apply {tmp_path}/absent")
    bad.write_text(f"config apply {bad}\n")
    assert "cannot do so itself" in node.error(f"config apply {bad}")
    assert describe(node) == before and kept.read_text() == "earlier"
    assert "not a capture" in node.error(f"capture start {kept} -append")
    assert kept.read_text() == "earlier"


def test_a_route_whose_gateway_became_the_nodes_own_address_comes_back(gtopo):
    gtopo.up("links: [[r1, r2]]")
    gtopo("exec", "r1", "route add -net 192.0.2.0/24 -gw 10.1.1.2")
    gtopo("exec", "r1", "ifconfig mod eth0 -addr 10.1.1.2/24")
    before = gtopo.node("r1").run("config show")
    assert "192.0.2.0/24" in before
    gtopo("stop", "r1", "--no-wait")
    gtopo("start", "r1", "--no-wait")
    assert gtopo.node("r1").run("config show") == before
    gtopo("save", "saved.yaml")
    gtopo("down")
    gtopo("up", "saved.yaml")
    assert gtopo.node("r1").run("config show") == before


def test_captures_and_traces_go_on_and_keep_what_they_recorded(gtopo):
    def ping_and_count():
        wait_for(lambda: gtopo("ping", "h1", "r1", "-count", "1", check=False).returncode == 0,
                 "a reply")
        gtopo("exec", "r1", "capture show")
        gtopo("exec", "r1", "trace show")
        return (len(tshark.fields(gtopo.folder / "c.pcap", "icmp.type")),
                (gtopo.folder / "t.log").read_text().count(" out "))

    gtopo.up("routing: static\nlinks: [[h1, r1]]\nnodes:\n  h1: host\n  r1:\n    config:\n"
             "      - capture start c.pcap -out -filter icmp\n"
             "      - trace start -file t.log -filter icmp")
    assert ping_and_count() == (1, 1)
    gtopo("exec", "r1", "halt")
    wait_for(lambda: gtopo("start", "r1", check=False).returncode == 0, "r1 to end")
    assert ping_and_count() == (2, 2)
    gtopo("stop", "r1")
    gtopo("start", "r1")
    assert ping_and_count() == (3, 3)

    gtopo("save", "saved.yaml")
    gtopo("down")
    assert str(gtopo.folder) not in (gtopo.folder / "saved.yaml").read_text()
    gtopo("up", "saved.yaml")
    assert ping_and_count() == (4, 4)
