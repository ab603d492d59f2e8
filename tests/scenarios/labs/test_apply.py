"""`gtopo apply` and `gtopo link A B add|del`."""

import contextlib
import copy
import json
import os
import signal
import subprocess
from random import Random

import pytest
import yaml

from harness import need, wait_for
from harness.browser import View

CLOCKS = pytest.mark.parametrize("flags", [(), ("--virtual",)], ids=["real", "virtual"])
SEEDS = range(int(os.environ.get("GROUTER_SEEDS", "5")))
LINE = "nodes: {h1: host, h2: host, r1: , r2: }\nlinks: [[h1, r1], [r1, r2], [r2, h2]]\n"
LONGER = ("nodes: {h3: host, r3: , h1: host, h2: host, r1: , r2: }\n"
          "links: [[h3, r3], [r3, r2], [h1, r1], [r1, r2], [r2, h2]]\n")


def apply(gtopo, text, *flags, **options):
    (gtopo.folder / "lab.yaml").write_text(text)
    return gtopo("apply", "lab.yaml", *flags, **options)


def ask_all(gtopo, command, *flags):
    rows = gtopo.json("exec", *flags, "all", command, check=False)["nodes"]
    return {row["name"]: row["reply"] for row in rows}


def configs(gtopo, *flags):
    """Each node's lines, in no order and without the place of each wire."""
    def plain(line):
        words = line.split()
        return " ".join(words[:4] + words[5:]) if words[3:4] in (["-ring"], ["-socket"]) else line
    return {name: reply and sorted(map(plain, reply["commands"]))
            for name, reply in ask_all(gtopo, "config show", *flags).items()}


def routes(gtopo, *flags):
    return {name: sorted(route["prefix"] for route in reply["routes"])
            for name, reply in ask_all(gtopo, "route show", *flags).items()}


def nodes(gtopo, key):
    return {node["name"]: node[key] for node in gtopo.json("status")["nodes"]}


def pings(gtopo, source, target):
    return gtopo("ping", source, target, "-c", "1", check=False).returncode == 0


def test_traffic_flows_while_the_lab_grows_and_shrinks(gtopo):
    gtopo.up(LINE)
    before = nodes(gtopo, "pid"), nodes(gtopo, "address")
    ping = subprocess.Popen(gtopo.command("exec", "h1", "ping h2 -c 60000 -i 0.005"), text=True,
                            env=gtopo.env, stdout=subprocess.PIPE)
    try:
        assert "seq=1 " in ping.stdout.readline() + ping.stdout.readline()
        apply(gtopo, LONGER)
        assert pings(gtopo, "h3", "h1")
        apply(gtopo, LINE)
    finally:
        ping.send_signal(signal.SIGINT)
        output = ping.communicate()[0]
    numbers = [int(word[4:]) for word in output.split() if word.startswith("seq=")]
    assert numbers == list(range(numbers[0], numbers[-1] + 1)) and "unreachable" not in output
    assert (nodes(gtopo, "pid"), nodes(gtopo, "address")) == before


@CLOCKS
def test_a_dry_run_lists_the_steps_and_takes_none(gtopo, flags):
    gtopo.up(LINE, *flags)
    before = configs(gtopo)
    lines = apply(gtopo, LONGER, "--dry-run").stdout.splitlines()
    assert {"add node h3", "add node r3", "add link r3:eth1 r2:eth2",
            "r2: isis interface eth2 -p2p"} <= set(lines)
    assert [line for line in lines if line.startswith(("h1", "h2", "r1"))] == []
    assert configs(gtopo) == before
    planned = gtopo.json("apply", "lab.yaml", "--dry-run")["steps"]
    assert gtopo.json("apply", "lab.yaml")["steps"] == planned
    assert gtopo("apply", "lab.yaml", "--dry-run").stdout == "nothing to do\n"


@pytest.mark.parametrize("text, complaint", [
    ("links: [[h1, r1]", "lab.yaml:"),
    (LONGER.replace("r3: ,", "r3: {config: [rotue show]},"), "lab.yaml:1: r3: unknown command"),
    (LONGER.replace("r1: ,", "r1: {config: [route add -gw 9.9.9.9]},"), "r1: "),
    (LONGER.replace("r1: ,", "r1: {config: [monitor]},"), "until it is interrupted"),
    (LONGER.replace("r1: ,", "r1: {config: [capture start ../outside.pcap]},"), "--trust"),
    (LONGER.replace("r3: ,", "r3: {config: [ifconfig add tap7]},"), "--trust"),
])
def test_a_bad_file_changes_nothing(gtopo, text, complaint):
    gtopo.up(LINE)
    before = configs(gtopo), gtopo.json("status")
    done = apply(gtopo, text, check=False)
    assert done.returncode == 2 and complaint in done.stderr
    assert (configs(gtopo), gtopo.json("status")) == before
    assert not (gtopo.folder.parent / "outside.pcap").exists()


@CLOCKS
def test_a_step_that_only_the_real_node_refuses_is_taken_back(gtopo, flags):
    gtopo.up(LINE, "--trust", *flags)
    gtopo("exec", "r2", "sink add 9")
    before = configs(gtopo)
    done = apply(gtopo, LONGER.replace("r2: }", "r2: {config: [capture start no/such.pcap]}}"),
                 check=False)
    assert done.returncode == 1 and "r2" in done.stderr and "changed back" in done.stderr
    assert configs(gtopo) == before and pings(gtopo, "h1", "h2")


@CLOCKS
def test_what_was_typed_stays_unless_the_edit_changes_it(gtopo, flags):
    gtopo.up(LINE, *flags)
    for name in ("r1", "r2"):
        for command in ("route add -net 9.0.0.0/8 -blackhole", "ifconfig mod eth0 -mtu 1400",
                        "ifconfig mod eth0 -metric 3"):
            gtopo("exec", name, command)
    gtopo("stop", "r2", "--no-wait")
    edited = LONGER.replace("[h1, r1]", "{ends: [h1, r1], metric: 7}")
    apply(gtopo, edited, "--no-wait")
    assert not nodes(gtopo, "running")["r2"]
    gtopo("start", "r2")
    for name, metric in (("r1", 7), ("r2", 10)):
        assert "route add -net 9.0.0.0/8 -blackhole" in configs(gtopo)[name]
        [eth0] = gtopo.json("exec", name, "ifconfig show eth0")["interfaces"]
        assert eth0["metric"] == metric
    assert "-mtu 1400" in gtopo("exec", "r1", "config show").stdout
    wait_for(lambda: pings(gtopo, "h1", "h3"))
    apply(gtopo, edited, "--reset")
    assert "9.0.0.0" not in str(configs(gtopo)) and "1400" not in str(configs(gtopo))


@CLOCKS
def test_link_add_and_del(gtopo, flags):
    gtopo.up("routing: ospf\nnodes: {h1: host, r1: , r2: , r3: }\n"
             "links: [[h1, r1], [r1, r2], [r2, r3]]", *flags)
    gtopo("link", "r1:eth7", "r3", "add", "delay=1ms")
    assert "-delay 1ms" in next(line for line in configs(gtopo)["r1"] if "add eth7" in line)
    gtopo("link", "r2", "r1", "del")
    assert not any("eth1" in line for line in configs(gtopo)["r1"])
    hops = gtopo.json("why", "h1", "r2")["there"]
    assert [hop["node"] for hop in hops] == ["h1", "r1", "r3", "r2"]
    gtopo("link", "h1", "r1", "del")
    gtopo("link", "h1", "r2", "add")
    assert pings(gtopo, "h1", "r1")
    for words in (("r1", "r2", "del"), ("r1", "r1", "add"), ("r1", "r9", "add"),
                  ("r1:eth7", "r2", "add"), ("r1", "r2", "add", "delay=soon")):
        assert gtopo("link", *words, check=False).returncode == 2, words


class Editor:
    """Edits a lab of routers, switches and hosts at random, and keeps its routers connected."""

    def __init__(self, random, routing):
        self.random, self.count = random, 0
        self.bgp = routing == "bgp"
        self.lab = {"routing": "ospf" if self.bgp else routing, "nodes": {}, "links": []}
        if routing == "rip":
            self.lab["timers"] = {"update": "500ms", "timeout": "3s", "garbage": "2s"}
        for step in (self.add_router, self.add_router, self.add_lan, self.add_router):
            step()

    def of(self, letter):
        return [name for name in self.lab["nodes"] if name[0] == letter]

    def add(self, letter, keys, *peers, **link):
        self.count += 1
        name = f"{letter}{self.count}"
        self.lab["nodes"][name] = keys
        self.lab["links"] += [{"ends": [name, peer], **link} for peer in peers]
        return name

    def add_router(self):
        peers = self.random.sample(self.of("r"), min(1, len(self.of("r"))))
        keys = {"as": 100 + self.count} if self.bgp else {}
        if self.bgp and peers and self.random.random() < 0.5:
            keys["as"] = self.lab["nodes"][peers[0]]["as"]
        self.add("r", keys, *peers)

    def add_lan(self):
        self.add("s", {"kind": "switch"}, self.random.choice(self.of("r")),
                 dhcp=self.random.random() < 0.6)
        self.add_host()

    def add_host(self):
        self.add("h", {"kind": "host"}, self.random.choice(self.of("s") or self.of("r")))

    def add_link(self):
        self.lab["links"].append({"ends": self.random.sample(self.of("r"), 2), "metric": 11})

    def remove_link(self):
        if spare := [link for link in self.lab["links"] if link.get("metric") == 11]:
            self.lab["links"].remove(self.random.choice(spare))

    def remove_leaf(self):
        leaves = [name for name in self.lab["nodes"]
                  if sum(name in link["ends"] for link in self.lab["links"]) == 1
                  and (name[0] != "r" or len(self.of("r")) > 2)]
        if leaves:
            name = self.random.choice(leaves)
            del self.lab["nodes"][name]
            self.lab["links"] = [link for link in self.lab["links"] if name not in link["ends"]]

    def change_link(self):
        self.count += 1
        link = self.random.choice(self.lab["links"])
        choices = [{"delay": "1ms"}, {"wire": "socket"}, {"rate": "50mbit"}]
        if all(end[0] == "r" for end in link["ends"]):
            choices += [{"subnet": f"172.16.{self.count}.0/24"}, {"mtu": 1400}]
        link.update(self.random.choice(choices))

    def change_config(self):
        lines = ["sink add 9", "set arp-timeout 90s", "route add -net 9.0.0.0/8 -blackhole"]
        self.lab["nodes"][self.random.choice(self.of("r"))]["config"] = self.random.sample(
            lines, self.random.randrange(3))

    def edit(self):
        steps = [self.add_router, self.add_lan, self.add_host, self.add_link, self.remove_link,
                 self.remove_leaf, self.remove_leaf, self.change_link, self.change_config]
        for step in self.random.choices(steps, k=4):
            step()

    def text(self):
        lab = copy.deepcopy(self.lab)
        self.random.shuffle(lab["links"])
        lab["nodes"] = dict(self.random.sample(list(lab["nodes"].items()), len(lab["nodes"])))
        return yaml.safe_dump({"name": "lab", **lab}, sort_keys=False)


def assert_equals_a_fresh_lab(gtopo, flags):
    gtopo("save", "saved.yaml")
    gtopo("up", "saved.yaml", "--lab", "fresh", *flags)
    assert configs(gtopo, "--lab", "lab") == configs(gtopo, "--lab", "fresh")
    wanted = routes(gtopo, "--lab", "fresh")
    gtopo("down", "fresh")
    assert routes(gtopo) == wanted


@pytest.mark.parametrize("flags", [pytest.param((), marks=pytest.mark.slow), ("--virtual",)],
                         ids=["real", "virtual"])
@pytest.mark.parametrize("seed", SEEDS)
def test_after_random_edits_the_lab_equals_a_fresh_one(gtopo, seed, flags):
    editor = Editor(Random(seed), ["isis", "ospf", "rip", "static", "bgp"][seed % 5])
    gtopo.up(editor.text(), *flags)
    for _ in range(4):
        before = {key: nodes(gtopo, key) for key in ("pid", "address")}
        editor.edit()
        assert apply(gtopo, editor.text()).stderr == ""
        for key, old in before.items():
            new = nodes(gtopo, key)
            assert set(new) == set(editor.lab["nodes"])
            assert all(new[name] == old[name] for name in old.keys() & new.keys()), key
        assert apply(gtopo, editor.text(), "--dry-run", "--reset").stdout == "nothing to do\n"
    hosts = editor.of("h")
    assert all(pings(gtopo, a, b) for a, b in zip(hosts, hosts[1:] + editor.of("r")))
    assert_equals_a_fresh_lab(gtopo, flags)


@CLOCKS
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_second_apply_finishes_one_that_was_interrupted(gtopo, flags, how):
    gtopo.up(LINE.replace("h2: host", "h2: host, old: host").replace("]]", "], [old, r1]]"), *flags)
    gtopo("exec", "r2", "sink add 9")
    # The line keeps the apply busy, on either clock, until it is interrupted.
    slow = LONGER.replace("r3: ,", "r3: {config: [ping r3 -c 60000 -i 0.001 -s 60000]},")
    (gtopo.folder / "lab.yaml").write_text(slow)
    first = subprocess.Popen(gtopo.command("apply", "lab.yaml"), env=gtopo.env, cwd=gtopo.folder)
    wait_for((gtopo.state / "lab" / "apply.unfinished").exists)
    first.send_signal(how)
    assert first.wait() != 0
    assert "r3" in apply(gtopo, LONGER).stdout
    assert nodes(gtopo, "running") == dict.fromkeys(["h1", "h2", "h3", "r1", "r2", "r3"], True)
    assert "sink add 9" in configs(gtopo)["r2"] and pings(gtopo, "h3", "h1")
    assert_equals_a_fresh_lab(gtopo, flags)


def test_a_loop_of_switches_gets_its_tree_and_the_routing_can_be_exchanged(gtopo):
    text = ("routing: rip\nnodes: {s1: switch, s2: switch, h1: host, h2: host, r1: , r2: }\n"
            "links: [[h1, s1], [s1, s2], [s2, r1], [r1, r2], [r2, h2]]")
    gtopo.up(text, "--virtual")
    gtopo("link", "s1", "s2", "add")
    assert "discarding" in gtopo("exec", "all", "stp show", check=False).stdout
    assert pings(gtopo, "h1", "h2")
    for routing in ("static", "ospf", "isis"):
        apply(gtopo, text.replace("rip", routing))
        assert {route["source"] for route in gtopo.json("exec", "r1", "route")["routes"]} == {
            "connected", routing}
        assert pings(gtopo, "h1", "h2") and "stp" not in str(configs(gtopo))


def test_a_linux_node_keeps_its_kernel(gtopo, netns):
    need("ip")
    if not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("/dev/net/tun is closed to this user")
    gtopo.up("nodes: {pc: linux, r1: , r2: }\nlinks: [[pc, r1], [r1, r2]]")
    pid = nodes(gtopo, "pid")["pc"]

    def addresses():
        devices = json.loads(gtopo("run", "pc", "ip", "-j", "-4", "addr").stdout)
        return {each["ifname"]: [own["local"] for own in each["addr_info"]] for each in devices}

    gtopo("run", "pc", "true")
    apply(gtopo, "nodes: {pc: linux, new: linux, r1: , r2: }\n"
                 "links: [{ends: [pc, r1], subnet: 172.16.0.0/24},"
                 " [r1, r2], [pc, r2], {ends: [new, r2], dhcp: true}]")
    assert set(addresses()) == {"lo", "eth0", "eth1"}
    assert addresses()["eth0"][0].startswith("172.16.")
    entry = gtopo("run", "pc", "getent", "hosts", "new").stdout
    assert entry.split()[0] == nodes(gtopo, "address")["new"]
    assert pings(gtopo, "pc", "new")
    gtopo("link", "pc", "r1", "del")
    assert "eth0" not in gtopo("run", "pc", "ip", "link").stdout and pings(gtopo, "pc", "r1")
    assert nodes(gtopo, "pid")["pc"] == pid


def test_the_shell_and_the_view_follow(gtopo):
    gtopo.up(LINE)
    (gtopo.folder / "longer.yaml").write_text(LONGER)
    with contextlib.closing(View(gtopo, "1024:")) as view:
        def get(path):
            return json.loads(view.request(f"/api/{path}")[1])
        assert get("state?since=0")["revision"] == 0
        assert "1 received" in gtopo("shell", input="apply longer.yaml\nh3 ping h1 -c 1\n").stdout

        def names():
            with contextlib.suppress(OSError):
                return {node["name"] for node in get("state?since=0")["nodes"]}
        wait_for(lambda: names() == {"h1", "h2", "h3", "r1", "r2", "r3"})
        assert len(get("topology")["links"]) == 5
        assert get("state?since=0")["revision"] == 1
