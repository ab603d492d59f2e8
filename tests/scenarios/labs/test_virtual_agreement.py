"""A virtual lab agrees with itself byte for byte, and with the same lab on the real clock."""

import hashlib

import pytest

from harness import BUILD, ROOT, wait_for
from harness.experiments import PACKETS_ON_THE_LINK, compete, lost_in_a_cut_with_a_backup
from harness.lab import Gtopo

pytestmark = pytest.mark.no_tsan

EXAMPLES = sorted((ROOT / "topologies/examples").glob("*.yaml"))

# All that draws random numbers or reads a clock, on nodes that record it.
EVENTFUL = """
name: eventful
routing: {routing}
nodes:
  a: {{kind: host, config: [capture start a.pcap]}}
  b: {{kind: host, config: [capture start b.pcap, sink add 9000, sink add 5001 -tcp]}}
  r1: {{config: [set verbose 6, capture start r1.pcap, plugin load ddcp, plugin load nmp,
                 nmp interface all]}}
  r2: {{config: [set verbose 2, plugin load ddcp, bgp enable 2, bgp network 10.9.0.0/24,
                 bgp neighbor 10.9.9.1 remote-as 1]}}
  r3: {{config: [capture start r3.pcap, bgp enable 1, bgp neighbor 10.9.9.2 remote-as 2]}}
links:
  - [a, r1]
  - {{ends: [r1, r2], rate: 5mbit, delay: 5ms, jitter: 1ms, loss: 1%, qdisc: red, limit: 30}}
  - {{ends: [r1, r3], rate: 5mbit, corrupt: 1%, qdisc: codel}}
  - {{ends: [r3, r2], subnet: 10.9.9.0/24}}
  - [r2, {{node: b, addr: 10.9.0.2/24}}]
"""
SCRIPT = """
a ping 10.9.0.2 -count 5
a traceroute 10.9.0.2
a pktgen 10.9.0.2 -size 1000 -rate 8mbit -time 200ms
a tcpgen 10.9.0.2 -port 5001 -time 300ms
r1 ddcp query
link r1 r2 down
sleep 40s
stop r3
start r3
link r1 r2 up
sleep 40s
all stats
all route show
all queue stats
b sink show
r1 ddcp show
"""

CAMPUS = """
name: campus
routing: none
ipv6: true
nodes:
  s1: {kind: switch, config: [set verbose 6, capture start s1.pcap]}
  s2: switch
  s3: switch
  a: host
  b: {kind: host, config: [capture start b.pcap, sink add 9000 -tcp]}
  c: {kind: host, config: [ifconfig addr add eth0 fe80::c/64]}
  r1: {config: [set verbose 6, capture start r1.pcap, nat outside eth1, ipv6 advertise eth0]}
links:
  - [s1, s2]
  - [s2, s3]
  - [s3, s1]
  - [r1, s1]
  - {ends: [a, s2], dhcp: true}
  - [{node: c, addr: none}, s3]
  - {ends: [r1, {node: b, addr: [10.9.0.2/24, "2001:db8:9::2/64"]}], rate: 5mbit, jitter: 1ms}
"""
CAMPUS_SCRIPT = """
c dhcp client eth0
sleep 10s
a ping 10.9.0.2 -count 3
c ping 2001:db8:9::2 -count 3 -size 3000
c tcpgen 10.9.0.2 -bytes 50000
a tcpgen 2001:db8:9::2 -bytes 50000
r1 nat show
link s1 s2 down
stop a
start a
sleep 40s
a ping 10.9.0.2 -count 3
all stp show
all dhcp show
all nd show
all stats
"""


def digests_of_a_run(folder, routing, seed=1, build=BUILD, **environment):
    """Of the eventful lab with that routing, or else of the campus."""
    if routing == "campus":
        return digests(folder, CAMPUS, CAMPUS_SCRIPT, seed, build, environment)
    return digests(folder, EVENTFUL.format(routing=routing), SCRIPT, seed, build, environment)


def digests(folder, topology, script, seed, build, environment):
    """The digest of the shell's output, and of each capture and log."""
    folder.mkdir()
    gtopo = Gtopo(folder)
    gtopo.env.update(environment)
    gtopo.command = lambda *words: [str(word) for word in (build / "gtopo", *words)]
    try:
        gtopo.up(topology, "--virtual", "--seed", seed)
        done = gtopo("shell", input=script, check=False)
        assert "ddcp show" not in done.stderr and "--- r1" in done.stdout, done.stderr
        assert topology != CAMPUS or done.returncode == 0, done.stderr
        files = {path.name: path.read_bytes() for pattern in ("*.pcap", "r*.log")
                 for path in folder.rglob(pattern)}
    finally:
        gtopo.down_all()
    files["output"] = (done.stdout + done.stderr).encode()
    assert all(len(files[name]) > 5000 for name in ("b.pcap", "r1.pcap", "r1.log", "output"))
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


@pytest.mark.parametrize("routing", ["isis", "ospf", "rip", "campus"])
def test_a_file_and_a_seed_give_the_same_bytes(tmp_path, routing):
    first = digests_of_a_run(tmp_path / "first", routing)
    assert first == digests_of_a_run(tmp_path / "somewhere-else", routing, TZ="Asia/Tokyo",
                                     MALLOC_PERTURB_="165", MALLOC_MMAP_THRESHOLD_="2048")
    other = digests_of_a_run(tmp_path / "other", routing, seed=2)
    assert all(first[name] != other[name] for name in ("b.pcap", "r1.log", "output"))


@pytest.mark.parametrize("routing", ["isis", "campus"])
def test_every_build_variant_gives_the_same_bytes(tmp_path, routing):
    if BUILD == ROOT / "build" or not (ROOT / "build/gtopo").exists():
        pytest.skip("this compares a sanitizer's build with the release build")
    assert digests_of_a_run(tmp_path / "variant", routing) == digests_of_a_run(
        tmp_path / "release", routing, build=ROOT / "build")


def tables(gtopo, lab):
    """Each node's routes. RIP keeps whichever of two equal offers it hears first."""
    def essence(route):
        hops = sorted((hop["gateway"] or "", hop["interface"]) for hop in route["nexthops"])
        return route["prefix"], route["source"], route["metric"], route["source"] == "rip" or hops

    return {node["name"]: [essence(route) for route in
                           gtopo.json("exec", "--lab", lab, node["name"], "route show")["routes"]]
            for node in gtopo.json("status", "--lab", lab)["nodes"]}


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_real_and_virtual_runs_end_with_the_same_tables(gtopo, example):
    started = gtopo.up(example, "--virtual", "--lab", "virtual", check=False)
    if "need the real world" in started.stderr:
        pytest.skip("it has linux or nat nodes")
    assert started.returncode == 0, started.stderr
    expected = tables(gtopo, "virtual")
    gtopo.up(example, "--lab", "real")
    assert any(expected.values())
    wait_for(lambda: tables(gtopo, "real") == expected, f"the real tables to be {expected}")


def test_the_qos_example_gives_the_textbooks_shares(gtopo):
    """`./dev bench agreement` holds the same experiment against a real lab."""
    rates = [sink["mbit"] for sink in compete(gtopo, "--virtual")]
    assert rates == pytest.approx([1, 6.75, 2.25], rel=0.03)


def test_a_cut_with_a_backup_costs_only_the_packets_on_the_link(gtopo):
    assert 0 < lost_in_a_cut_with_a_backup(gtopo) <= PACKETS_ON_THE_LINK
