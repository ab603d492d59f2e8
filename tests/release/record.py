"""Records what a released build makes, into fixtures/.

README
------
The fixtures come from commit 340b8be, and the tests here hold every later build to them. When one
fails, mend the build: never edit a fixture, or record it again with a later build. To guard more,
add to this file or to tours.py, build that commit in a folder of its own, and run

    GROUTER_BUILD=THAT/build PYTHONPATH=tests /usr/bin/python3 -m release.record

labs/       `gtopo save` of labs that between them use every key of a topology
configs/    `config save` of nodes that between them have every module's lines
replies/    the exit status, and the JSON keys with their types, of each command and verb
state/      a running lab's state folder; state.json has its register and what git cannot hold
plugin/     not recorded: that commit's header, and a plug-in that uses all of it

@FOLDER@ stands for the folder of the recording. It needs network namespaces and /dev/net/tun.
"""

import contextlib
import json
import shutil
import stat
import tempfile
from pathlib import Path

from harness.lab import Gtopo
from harness.netns import Namespace, become_namespace_root
from harness.node import Node
from release.stored import FIXTURES, FOLDER, birth
from release.tours import TOURS

# Each lab, and the verbs that change it before it is saved.
LABS = {
    "isis": ("""
version: 1
routing: isis
timers: {hello: 200ms, hold: 5s}
nodes:
  h1: {kind: host, gateway: 10.5.0.1}
  h2: host
  h3: host
  s1: switch
  s2: switch
  r1: {loopback: 122.1.1.1, label: The first, source_id: n0, latitude: 45.5, longitude: -73.6}
  r2:
    config:
      - class add voice -dst ( -port 5060 -prot 17 )
      - queue add voice taildrop -weight 4
  r3:
links:
  - {ends: [{node: r1, addr: 10.5.0.1/24, mac: "02:aa:00:00:00:01"}, s1], vlan: 10}
  - {ends: [s1, s2], trunk: [10, 20]}
  - {ends: [h1, s2], vlan: 10}
  - {ends: [h3, s2], vlan: 20}
  - {ends: [r1, r2], subnet: 10.6.0.0/30, wire: udp, metric: 20, mtu: 1400, rate: 10mbit,
     delay: 2ms, jitter: 1ms, limit: 100, qdisc: codel, seed: 7}
  - {ends: [{node: r1, rate: 500pps, metric: 5}, r3], wire: socket, down: true, loss: 1%,
     corrupt: 2%}
  - [r2, r3, h2]
checks:
  - reach: [h1, h2]
  - path: [h1, r1, r2, h2]
  - blocked: [h3, h1]
""", ["link r1 r2 set delay=3ms --oneway", "exec r1 route add -net 10.70.0.0/16 -gw 10.6.0.2",
      "exec r2 filter add deny voice", "exec r3 isis overload on"]),
    "rip": ("""
routing: rip
timers: {update: 2s, timeout: 12s, garbage: 8s}
links: [[r1, r2], [r2, r3]]
checks: [path: [r1, r2, r3]]
""", ["exec r1 rip default-route on"]),
    "static": ("""
routing: static
links: [[r1, r2], [r2, r3]]
checks: [reach: [r1, r2]]
""", ["exec r1 route del -net 10.255.0.3/32"]),
    "none": ("""
routing: none
partial: true
links: [[r1, r2]]
checks: [blocked: [r1, r2]]
""", []),
    "linux": ("""
nodes: {pc: linux, r1: , out: nat}
links: [[pc, r1], [r1, out]]
checks: [reach: [pc, r1]]
""", []),
}

CONFIGS = {
    "router": """
set verbose 1
set mtu 1600
set sched-cycle 5
set arp-timeout 90s
set ttl 50
set ecmp packet
set icmp-rate 20
set broadcast-echo on
ifconfig add lo -addr 10.255.0.1/32
ifconfig add eth0 -ring {}/ring -addr 10.0.0.1/24 -hwaddr 02:aa:00:00:00:01 -mtu 1400 -metric 7
ifconfig mod eth0 -rate 10mbit -delay 2ms -jitter 1ms -loss 1% -corrupt 2% -limit 50 -qdisc red
ifconfig mod eth0 -seed 9
ifconfig add eth1 -socket {}/socket -addr 10.0.1.1/24 -cable out
ifconfig add eth2 -dstip 127.0.0.1 -dstport 6001 -srcport 6002 -addr 10.0.2.1/24 -rate 500pps
ifconfig add eth3 -vxlan 42 -dstip 127.0.0.1 -dstport 6003 -srcport 6004 -addr 10.0.3.1
ifconfig down eth3
route add -net 10.50.0.0/16 -gw 10.0.0.2
route add -net 10.50.0.0/16 -gw 10.0.2.2
route add -net 10.51.0.0/16 -dev eth0 -metric 5
route add -gw 10.0.0.2
arp add -ip 10.0.0.2 -mac 02:aa:00:00:00:02
class add voice -src ( -net 10.0.0.0/8 -port 5000-5010 -dscp 46 ) -dst ( -prot udp )
class add bulk -dst ( -net 10.50.0.0/16 -port 80 -prot tcp -tos 8 )
filter add deny bulk
filter add allow voice
filter off
qdisc add red -min 0.2 -max 0.8 -pmax 0.3 -ecn
qdisc add codel -target 4ms -interval 90ms -ecn
queue add voice codel -size 64 -weight 4 -delay 2ms
queue add bulk dropfront
queue mod default -qdisc red -size 128
spolicy set wfq -rate 5mbit
sink add 9000
rip enable
rip interface eth0
rip interface eth1 -passive
rip default-route on
rip redistribute static on
rip timers -update 5s -timeout 30s -garbage 20s -triggered 20ms
isis enable -system-id 0000.0000.0042 -area 49.0002
isis interface eth0 -p2p
isis interface eth1 -lan -priority 99
isis interface eth2 -passive
isis default-route on
isis overload on
isis timers -hello 1s -hold 4s -csnp 7s -lifetime 600s -refresh 300s
isis timers -spf-initial 7ms -spf-short 70ms -spf-long 700ms -spf-learn 2s -spf-holddown 9s
isis limits -lsps 500 -lsp-size 1000
plugin load nmp
nmp timers -hello 1s -hold 3s
nmp interface eth0 -priority 100
plugin load ddcp
ddcp query -every 10s -ttl 4 -name -prefixes
""",
    "everywhere": """
ifconfig add eth0 -ring {}/ring -addr 10.0.0.1/24
ifconfig add eth1 -ring {}/other -addr 10.0.1.1/24
rip enable
rip interface all
rip interface eth1 disable
isis enable
isis interface all
isis interface eth1 disable
""",
    "switch": """
set mac-ageing 30s
set mac-limit 100
ifconfig add eth0 -ring {}/access -access 10
ifconfig add eth1 -ring {}/trunk -trunk 10,20-29
""",
    "host": """
set forwarding off
ifconfig add eth0 -slirp -gateway 10.0.2.2/24 -addr 10.0.2.15/24 -hostloopback \
-forward udp:6005:10.0.2.15:7
ifconfig add eth1 -ring {}/ring -addr 10.0.0.1/24 -gateway 10.0.0.2
""",
    "tap": """
ifconfig add eth0 -tap lab0 -addr 10.0.0.1/24
ifconfig add tap1 -addr 10.0.1.1/24
""",
}


@contextlib.contextmanager
def bench():
    """A folder, a network namespace and a gtopo, as a test has them."""
    with (tempfile.TemporaryDirectory() as folder, contextlib.closing(Namespace()) as namespace,
          namespace.entered()):
        gtopo = Gtopo(Path(folder).resolve())
        try:
            yield gtopo
        finally:
            gtopo.down_all()


def store(name, text, folder):
    path = FIXTURES / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace(str(folder), FOLDER))


def record_lab(gtopo, name):
    topology, changes = LABS[name]
    gtopo.up(topology, "--lab", name)
    for change in changes:
        gtopo(*change.split())
    store(f"labs/{name}.yaml", gtopo("save", "-").stdout, gtopo.folder)


def record_config(gtopo, name):
    folder = gtopo.folder
    node = Node(folder, name, CONFIGS[name].replace("{}", str(folder)).splitlines()).start()
    try:
        node.run(f"config save {folder}/saved")
    finally:
        node.stop()
    store(f"configs/{name}.conf", (folder / "saved").read_text(), folder)


def record_tour(gtopo, name):
    store(f"replies/{name}.json", json.dumps(TOURS[name](gtopo), indent=1) + "\n", gtopo.folder)


def record_state(gtopo, name):
    gtopo.up("{nodes: {pc: linux, r1: , r2: }, links: [[pc, r1], [r1, r2]]}", "--lab", name)
    lab, register, special = gtopo.state / name, [], {}
    for line in (lab / "gtopo.processes").read_text().splitlines():
        pid, born, entry = line.split(" ", 2)
        if Path("/proc", pid).exists():
            assert int(born) == birth(pid), "stored.birth is not what the release records"
        register.append(entry)
    for path in sorted(lab.rglob("*")):
        inner = str(path.relative_to(lab))
        if not path.is_file():
            special[inner] = stat.filemode(path.lstat().st_mode)[0]
        elif path.suffix == ".pid":
            store(f"state/{inner}", "@PID@\n", gtopo.folder)
        elif inner != "gtopo.processes":
            store(f"state/{inner}", path.read_text(), gtopo.folder)
    index = {"name": name, "register": register, "special": special}
    store("state.json", json.dumps(index, indent=1) + "\n", gtopo.folder)


def main():
    become_namespace_root()
    for part, record, names in (("labs", record_lab, LABS), ("configs", record_config, CONFIGS),
                                ("state", record_state, ["old"]), ("replies", record_tour, TOURS)):
        shutil.rmtree(FIXTURES / part, ignore_errors=True)
        for name in names:
            with bench() as gtopo:
                record(gtopo, name)


if __name__ == "__main__":
    main()
