"""BGP sessions with FRR, BIRD and ExaBGP, opened from either side, and our messages in tshark."""

import contextlib
import json
import subprocess
import sys

import pytest

from harness import tshark, wait_for
from harness.peers import Bird, Frr

OUR_AS, THEIR_AS = 4200000001, 65002


@contextlib.contextmanager
def frr(linux, passive, _):
    with Frr(linux, "bgpd", f"""
        route-map OUT permit 1
         set community 65002:7
         set metric 9
        router bgp {THEIR_AS}
         bgp router-id 2.2.2.2
         no bgp ebgp-requires-policy
         no bgp network import-check
         neighbor 10.0.0.1 remote-as {OUR_AS}
         neighbor 10.0.0.1 timers connect 1
         {"neighbor 10.0.0.1 passive" if passive else ""}
         address-family ipv4 unicast
          neighbor 10.0.0.1 route-map OUT out
          network 200.0.0.0/8""") as peer:
        yield lambda: {prefix for prefix, paths in peer.json("show ip bgp")["routes"].items()
                       if paths[0]["path"] == str(OUR_AS) and paths[0].get("bestpath")}


@contextlib.contextmanager
def bird(linux, passive, _):
    config = f"""
        router id 2.2.2.2;
        protocol device {{}}
        protocol static {{ ipv4; route 200.0.0.0/8 blackhole; }}
        protocol bgp ours {{
            local as {THEIR_AS}; neighbor 10.0.0.1 as {OUR_AS};
            passive {"on" if passive else "off"}; connect delay time 1;
            ipv4 {{ import all;
                    export filter {{ bgp_community.add((65002,7)); bgp_med = 9; accept; }}; }};
        }}"""
    with Bird(linux, config) as peer:
        yield lambda: {line.split()[0] for line in peer.birdc("show route").splitlines()
                       if f"[AS{OUR_AS}i]" in line}


@contextlib.contextmanager
def exabgp(linux, passive, folder):
    pytest.importorskip("exabgp")
    heard = folder / "heard"
    heard.touch()
    (folder / "record").write_text(f"#!/bin/sh\ncat >> {heard}\nexit\n")
    (folder / "record").chmod(0o755)
    (folder / "exabgp.conf").write_text(f"""
        process record {{ run {folder}/record; encoder json; }}
        neighbor 10.0.0.1 {{
            router-id 2.2.2.2; local-address 10.0.0.2; local-as {THEIR_AS}; peer-as {OUR_AS};
            {"passive true; listen 179;" if passive else ""}
            family {{ ipv4 unicast; }}
            api {{ processes [ record ]; receive {{ parsed; update; }} }}
            static {{ route 200.0.0.0/8 next-hop self med 9 community 65002:7; }}
        }}""".replace("; ", ";\n").replace("{ ", "{\n").replace("} ", "}\n"))

    def prefixes():
        held = set()
        for line in heard.read_text().split("\n")[:-1]:
            news = json.loads(line).get("neighbor", {}).get("message", {}).get("update", {})
            held -= {each["nlri"] for each in news.get("withdraw", {}).get("ipv4 unicast", [])}
            held |= {each["nlri"] for each in
                     news.get("announce", {}).get("ipv4 unicast", {}).get("10.0.0.1", [])}
        return held

    settings = {"exabgp_daemon_user": "root", "exabgp_daemon_drop": "false",
                "exabgp_api_cli": "false", "exabgp_api_ack": "false", "PATH": "/usr/bin:/bin"}
    with (folder / "exabgp.log").open("w") as log:
        process = linux.popen(sys.executable, "-m", "exabgp", folder / "exabgp.conf", env=settings,
                              stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        yield prefixes
    finally:
        process.terminate()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("we_call", [True, False])
@pytest.mark.parametrize("start_peer", [frr, bird, exabgp])
def test_paths_cross_both_ways(start_node, netns, tmp_path, start_peer, we_call):
    ours = {f"20.{i >> 8}.{i & 255}.0/24" for i in range(1100)} | {"21.0.0.1/32", "22.0.0.0/7"}
    node = start_node("r", "ifconfig add eth0 -tap tap0 -addr 10.0.0.1/24", f"bgp enable {OUR_AS}",
                      f"bgp neighbor 10.0.0.2 remote-as {THEIR_AS}",
                      "bgp neighbor 10.0.0.2 timers connect 1",
                      *([] if we_call else ["bgp neighbor 10.0.0.2 passive"]),
                      *(f"bgp network {prefix}" for prefix in sorted(ours)))
    linux = netns()
    linux.take("tap0")
    linux.ip("addr add 10.0.0.2/24 dev tap0", "link set tap0 up")
    node.run(f"capture start {tmp_path}/r.pcap")

    with start_peer(linux, we_call, tmp_path) as their_paths:
        [path] = wait_for(lambda: node.json("bgp show routes 200.0.0.0/8")["routes"], "their path")
        assert [path[key] for key in ("best", "next_hop", "as_path", "med", "communities")] == [
            True, "10.0.0.2", [THEIR_AS], 9, ["65002:7"]]
        wait_for(lambda: their_paths() == ours, "ours to arrive")
        node.run("bgp clear all soft")
        node.run("no bgp network 22.0.0.0/7")
        wait_for(lambda: their_paths() == ours - {"22.0.0.0/7"}, "our withdrawal")
        assert node.json("bgp show neighbors 10.0.0.2")["malformed_updates"] == 0
        node.run("bgp neighbor 10.0.0.2 shutdown")
        assert node.json("route show bgp")["routes"] == []

    node.run("capture stop")
    assert tshark.faults(tmp_path / "r.pcap") == []
    kinds = tshark.fields(tmp_path / "r.pcap", "bgp.type", filter="bgp && ip.src == 10.0.0.1")
    assert {kind for [row] in kinds for kind in row.split(",")} >= {"1", "2", "3", "4"}
