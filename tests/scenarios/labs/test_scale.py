"""CAIDA's files, the limits of virtual labs, and internets against Gao and Rexford's rules."""

import bz2
import os
import pty
import random
import re
import subprocess

import pytest

from harness.caida import as_relationships
from harness.gao_rexford import check_lengths, path_lengths, read_internet

pytestmark = pytest.mark.no_tsan

# 40 hangs from 20, which peers with 30, which peers with 50. So 50 must not hear of 40.
CAIDA = """# source:topology|BGP|20240101|routeviews|eqix
# input clique: 10
10|20|-1
10|30|-1|bgp
20|30|0|mlp
20|4200000000|-1

30|50|0
30|20|0
"""


def test_the_reference_prefers_a_customers_long_path_and_keeps_out_of_valleys():
    links = [(1, 2, "transit"), (2, 3, "transit"), (3, 4, "transit"), (1, 4, "peer"),
             (1, 5, "peer"), (5, 6, "peer"), (5, 7, "transit")]
    assert path_lengths(links, 4) == {4: 0, 3: 1, 2: 2, 1: 3, 5: 4, 7: 5}


def test_a_caida_file_is_a_router_for_each_as(gtopo):
    (gtopo.folder / "as-rel.txt").write_bytes(CAIDA.replace("\n", "\r\n").encode())
    links, _ = read_internet(gtopo("validate", "--print", "as-rel.txt").stdout)
    assert links == [(10, 20, "transit"), (10, 30, "transit"), (20, 30, "peer"),
                     (20, 4200000000, "transit"), (30, 50, "peer")]
    gtopo("up", "--virtual", "as-rel.txt")
    gtopo("ping", "as30", "as4200000000", "-count", 1)
    assert gtopo("ping", "as50", "as4200000000", "-count", 1, check=False).returncode == 1


@pytest.mark.parametrize("line, words", [
    ("1|3|2", "PROVIDER|CUSTOMER"), ("1|3", "PROVIDER|CUSTOMER"), ("1|3|0|a|b", "PEER|PEER"),
    ("1|x|0", "'x' is no AS"), ("0|3|0", "'0' is no AS"), ("1|4294967296|0", "is no AS"),
    ("3|3|0", "to itself"), ("2|1|-1", "another relation on line 1")])
def test_a_bad_caida_line_is_named(gtopo, line, words):
    done = gtopo("validate", "-", input=f"1|2|-1\n{line}\n", check=False)
    assert done.returncode == 2 and ":2: " in done.stderr and words in done.stderr


def test_a_compressed_file_is_recognised(gtopo):
    (gtopo.folder / "as-rel.txt.bz2").write_bytes(bz2.compress(CAIDA.encode()))
    assert "bzcat" in gtopo("validate", "as-rel.txt.bz2", check=False).stderr


def test_a_generated_internet_has_gao_and_rexfords_paths(gtopo):
    topology = gtopo("generate", "internet", 150, "--prefixes", 10).stdout
    gtopo.up(topology, "--virtual")
    assert check_lengths(gtopo, topology) == 1500


@pytest.mark.slow
def test_a_large_caida_file_with_a_hub_has_them_too(gtopo):
    chance = random.Random(1)
    lines = [f"{1 if n % 2 else chance.randrange(1, n)}|{n}|-1" for n in range(2, 541)]
    (gtopo.folder / "hub.txt").write_text("\n".join([*lines, "2|539|0", "7|300|0"]))
    assert "--virtual" in gtopo("up", "hub.txt", check=False).stderr
    assert "only 10 announce" in gtopo("up", "--virtual", "hub.txt").stderr
    topology = gtopo("validate", "--print", "hub.txt").stdout
    assert check_lengths(gtopo, topology) == 5400
    ports = gtopo.json("exec", "as1", "ifconfig show")["interfaces"]
    assert len({port["mac"] for port in ports}) == len(ports) > 270


def test_the_benchmarks_internet_has_the_real_ones_density(gtopo):
    assert "1000 nodes, 6579 links" in gtopo("validate", "--virtual", "-",
                                             input=as_relationships(1000)).stdout


@pytest.mark.parametrize("links, shown", [(100, b""), (20_000, b"lines read: 5000 of 20000")])
def test_only_a_large_file_shows_progress_as_it_is_read(gtopo, links, shown):
    text = "".join(f"{1 + n % 100}|{1000 + n // 100}|-1\n" for n in range(links))
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader:
        subprocess.run(gtopo.command("validate", "--virtual", "-"), input=text.encode(),
                       stdout=subprocess.DEVNULL, stderr=terminal, check=True)
        os.write(terminal, b"\0")
        seen = b""
        while not seen.endswith(b"\0"):
            seen += reader.read(4096)
    os.close(terminal)
    assert shown in seen and seen.endswith(b"\r\033[K\0") if shown else seen == b"\0"


@pytest.mark.slow
@pytest.mark.parametrize("links, length", [(30_000, 24), (30_001, 30)])
def test_only_labs_beyond_the_real_limit_get_small_subnets(gtopo, links, length):
    text = "links:\n" + "".join(f"- [a{n % 200}, b{n // 200}]\n" for n in range(links))
    printed = gtopo("validate", "--virtual", "--print", "-", input=text).stdout
    addresses = re.findall(r"addr: ([\d.]+)/(\d+)", printed)
    assert addresses[0] == ("10.1.1.1", str(length)) and len(set(addresses)) == 2 * links


@pytest.mark.slow
@pytest.mark.parametrize("text, words", [
    ("".join(f"- [a{n}, b{n}]\n" for n in range(50_001)), "nodes: the limit is 100000"),
    ("".join(f"- [hub, b{n}]\n" for n in range(10_001)), "at 'hub': the limit is 10000")],
    ids=["nodes", "hub"])
def test_the_limits_of_a_virtual_lab(gtopo, text, words):
    done = gtopo("validate", "--virtual", "-", input=f"links:\n{text}", check=False)
    assert done.returncode == 2 and words in done.stderr


def test_a_router_has_ipv6_on_more_links_than_a_real_one_could(gtopo):
    nodes = "".join(f"  h{n}: host\n" for n in range(1101))
    links = "".join(f"- [{{node: hub, addr: none}}, h{n}]\n" if 0 < n < 1020 else f"- [hub, h{n}]\n"
                    for n in range(1101))
    gtopo.up(f"routing: none\nipv6: true\nnodes:\n  hub:\n{nodes}links:\n{links}", "--virtual")
    far = gtopo.json("status")["nodes"][-1]
    for family in ("address", "address6"):
        gtopo("ping", "h0", far[family], "-count", 1)
        gtopo("ping", "hub", far[family], "-count", 1)
    gtopo("stop", "hub")
    assert gtopo("ping", "h0", far["address"], "-count", 1, check=False).returncode == 1
    gtopo("start", "hub")
    gtopo("ping", "h0", far["address"], "-count", 1)


def test_a_switch_has_a_spanning_tree_on_as_many(gtopo):
    nodes = "".join(f"  s{n}: switch\n" for n in range(1100))
    links = "".join(f"- [hub, s{n}]\n" for n in range(1100))
    gtopo.up(f"nodes:\n  hub: {{kind: switch, config: [stp enable]}}\n  a: host\n  b: host\n{nodes}"
             f"links:\n- [a, hub]\n{links}- [b, hub]\n", "--virtual")
    gtopo("ping", "a", "b", "-count", 1)
