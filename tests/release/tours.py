"""Tours of every command and verb. record.py takes them on the release, and the tests later.

Each returns {step: {"exit": status, "keys": {path: type}}}. In a step, `{}` is the folder.
"""

import json
import select
import shlex
import signal
import subprocess

from harness import BUILD, wait_for
from harness.node import Remote
from harness.settling import finish_waiting
from harness.wait import DEADLINE
from release.stored import keys_of

LAB = """
name: tour
timers: {hello: 100ms, hold: 30s}
nodes:
  h1: {kind: host}
  sw: {kind: switch}
  r1: {label: First, latitude: 1.5, longitude: 2.5}
  r2:
    config: [sink add 9000, rip enable, rip interface all, plugin load nmp, plugin load ddcp,
             nmp timers -hello 50ms -hold 30s, nmp interface all]
  r3:
links:
  - {ends: [h1, sw], vlan: 10}
  - {ends: [r1, sw], vlan: 10}
  - {ends: [r1, r2], subnet: 10.9.0.0/24, rate: 100mbit, delay: 1ms}
  - [r2, r3]
checks:
  - reach: [h1, r2]
  - path: [h1, r1, r2]
"""

# They run on r1, or on the node before a colon. "STEP => KEY" repeats until KEY is in the reply.
COMMANDS = """
help
help ping
help nonsense
nonsense
set ttl 60
set ttl 0
get
get ttl
config show
config save {}/saved.conf
source {}/short.conf
source {}/missing.conf
source {}/confined.conf
confine -lab {}
echo hello
complete "route s"
complete -describe "route s"
version
exit
quit
ifconfig add eth7 -ring {}/spare -addr 10.7.0.1/24
ifconfig add eth7
ifconfig mod eth7 -mtu 1400 -rate 1mbit -delay 2ms -jitter 1ms -loss 1% -corrupt 1% -seed 3
ifconfig down eth7
ifconfig up eth7
ifconfig
ifconfig show brief eth0
ifconfig show verbose
sw: ifconfig show verbose
ifconfig del eth7
ifconfig del eth7
class add dns -dst ( -net 10.0.0.0/8 -port 53 -prot udp )
class add voice -src ( -net 10.0.0.0/8 -port 5000-5010 -dscp 46 )
class show
filter add deny dns
filter add allow voice
filter
filter off
filter on
filter move 1 top
filter show
filter stats
filter stats clear
explain 10.255.0.2 -in eth0 -src 10.1.1.2 -port 53
explain 10.255.0.3 -in eth0 -src 10.1.1.2
explain 10.255.0.1
explain 10.255.0.3 -size 2000 -df
explain 10.99.0.1
filter del 0
filter flush
qdisc add fifo
qdisc add red -min 0.2 -max 0.8 -pmax 0.2 -ecn
qdisc add codel -target 4ms -interval 90ms
qdisc show
queue add voice red -size 64 -weight 2
queue mod voice -qdisc codel
queue show
spolicy set drr -rate 100mbit
spolicy activate wfq
spolicy show
h1: ping 10.255.0.3 -count 1
queue stats
queue stats -watch -interval 10ms -count 1
queue stats -csv -interval 10ms -count 1
queue stats clear
class del voice
queue del voice
class del dns
route add -net 10.50.0.0/16 -gw 10.9.0.2 -metric 3
route add -net 10.51.0.0/16 -dev eth1
route show
route show all
route show static -net 10.50.0.0/16
route get 10.50.0.1
route get 10.99.0.1
route summary
route table
route del -net 10.50.0.0/16
route del 4000
arp add -ip 10.9.0.77 -mac 02:00:00:00:00:77
arp resolve 10.9.0.2
arp show
arp del -ip 10.9.0.77
ping 10.255.0.2 -count 2 -interval 1ms
ping 10.255.0.3 -count 1 -ttl 1
ping 10.99.0.1 -count 1 -timeout 10ms
traceroute 10.255.0.3
traceroute 10.99.0.1 -max 1 -timeout 10ms
icmp show
gnc -u 10.9.0.2 7 -send hello
pktgen 10.9.0.2 -count 5
r2: sink show => .sinks[]
r2: sink clear
sink add 9001
sink del 9001
stats
stats show
stats clear
sw: mac show
sw: mac clear
rip enable
rip interface all
rip default-route on
rip redistribute static on
rip timers -update 1s
rip show neighbors => .neighbors[]
rip show database => .routes[]
rip show
rip interface eth0 disable
rip disable
isis timers
isis timers -csnp 5s
isis limits
isis limits -lsps 1000
isis spf
isis show
isis show interfaces
isis show neighbors
isis show database
isis show database detail
isis show spf
isis show counters
isis clear counters
plugin load nmp
plugin load ddcp
plugin load nonsense
plugin show
nmp timers -hello 50ms -hold 30s
nmp interface all
nmp show => .neighbors[]
nmp interface all disable
ddcp query
ddcp show => .replies[]
ddcp stop
plugin unload nmp
capture start {}/all.pcap -dev eth1 -in -filter icmp
capture
capture show
capture stop
console
console restart
trace start -dev eth1 -filter icmp -file {}/trace.log
trace
trace show
trace stop
isis default-route on
isis overload on
isis interface eth0 -lan -priority 3
isis interface eth0 disable
isis disable
isis enable
halt
"""

# A command that runs until it is stopped, and one that makes it speak.
STREAMS = {
    "monitor interface eth0": "ifconfig mod eth0 -metric {}",
    "trace watch -out -filter icmp": "ping 10.9.0.2 -count 1",
    "gnc -u -l 7000": "gnc -u 10.255.0.1 7000 -send hello",
    "log": "ping 10.9.0.2 -count 1",
}

LNX_COMMANDS = ["li", "ln", "lr", "send 10.0.0.1 hello", "down if0", "up if0", "up if9", "q"]
LNX = "interface if0 10.0.0.2/24 127.0.0.1:5001\nneighbor 10.0.0.1 at 127.0.0.1:5000 via if0\n"

VERBS = """
--help
--version
nonsense
list --json
status --json
down --json
validate --json lab.yaml
validate --print lab.yaml
validate --json bad.yaml
validate --json missing.yaml
generate ring 3
generate blob 3
graph lab.yaml
graph missing.yaml
up --json bad.yaml
up --json refused.yaml
up --json lab.yaml
up --json lab.yaml
list --json
status --json
exec --json r1 version
exec r1 nonsense
exec r9 version
console r1
console r9
shell
ping --json h1 r2 -count 1
ping --json r1 10.99.0.1 -count 1 -timeout 10ms
ping --json h1 r9
traceroute --json h1 r3
traceroute --json h1 r9
why --json h1 r3
why --json h1 r3 --size 2000 --df
why --json h1 r9
verify --json
check --json
check --json failing.yaml
check --json missing.yaml
capture r1 eth1 -w one.pcap --count 1
capture r9 -w one.pcap
run r1 -- true
view --port x
save --json saved.yaml
save --json missing/saved.yaml
link --json r1 r2 set delay=2ms loss=0% --oneway
link --json r1 r2 set nonsense=1
link --json r1 r3 down
exec r2 route add -net 10.255.0.3/32 -gw 10.9.0.1
verify --json
why --json h1 r3
link --json r2 r3 down
verify --json
link --json r2 r3 up
stop --json r3
stop --json r3
status --json
start --json r3
start --json r3
down --json nonsense
down --json
"""


class Tour(dict):
    def note(self, step, status, output):
        name, count = step, 1
        while name in self:
            count += 1
            name = f"{step} #{count}"
        objects = [json.loads(line) for line in output.splitlines()
                   if line.startswith(('{"', "{}"))]
        self[name] = {"exit": status, "keys": keys_of(*objects)}


def attach(node, command):
    done = subprocess.run([BUILD / "grouter", f"--attach={node.control}", *shlex.split(command),
                           "-json"], stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          timeout=DEADLINE, check=False)
    return done.returncode, done.stdout


def first_line(node, command, trigger):
    """The trigger repeats, since nothing says when the stream has begun."""
    numbers = iter(range(20, 100000))
    with node.connect() as client:
        client.send(f"{command} -json")

        def speaks():
            node.run(trigger.format(next(numbers)))
            return select.select([client.socket], [], [], 0)[0]

        wait_for(speaks, f"a line from {command}")
        return client.line()


def commands(gtopo):
    tour, folder = Tour(), gtopo.folder
    (folder / "short.conf").write_text("set ttl 64\n")
    (folder / "confined.conf").write_text(f"confine -lab {folder}\nset ttl 64\n")
    gtopo.up(LAB)
    nodes = {name: gtopo.node(name) for name in ("h1", "sw", "r1", "r2")}
    nodes["r1"].run("trace start -filter icmp")
    for command, trigger in STREAMS.items():
        tour.note(command, None, first_line(nodes["r1"], command, trigger))
    nodes["r1"].run("ifconfig mod eth0 -metric 10")
    nodes["r1"].run("trace stop")

    for line in COMMANDS.strip().splitlines():
        step, _, awaited = line.partition(" => ")
        name, _, command = step.rpartition(": ")
        node = nodes[name or "r1"]
        if awaited:
            wait_for(lambda: awaited in keys_of(node.json(command)), line)
        tour.note(step, *attach(node, command.replace("{}", str(folder))))
    # The last command was `halt`. A `down` during LeakSanitizer's last check would hang that.
    wait_for(lambda: not all(node["running"] for node in gtopo.json("status")["nodes"]),
             "r1 to end")
    return tour


def lnx(gtopo):
    tour, folder = Tour(), gtopo.folder
    (folder / "v.lnx").write_text(LNX)
    node = Remote(folder / "v.ctl")
    process = subprocess.Popen([BUILD / "vrouter", "--config", folder / "v.lnx", "--confpath",
                                folder], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: attach(node, "version")[0] == 0, "vrouter to start")
        for command in LNX_COMMANDS:
            tour.note(command, *attach(node, command))
    finally:
        process.terminate()
        process.wait(DEADLINE)
    return tour


def view(gtopo, tour):
    with subprocess.Popen(gtopo.command("view", "--json"), env=gtopo.env, text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            assert select.select([process.stdout], [], [], DEADLINE)[0], "view printed nothing"
            line = process.stdout.readline()
        finally:
            process.send_signal(signal.SIGINT)
        tour.note("view --json", process.wait(DEADLINE), line)


def verbs(gtopo):
    tour = Tour()
    for name, text in {
        "lab": LAB,
        "bad": "links: [[r1]]\n",
        "refused": "{nodes: {a: {config: [nonsense]}, b: }, links: [[a, b]]}\n",
        "failing": "{links: [[r1, r3]], checks: [path: [r1, r3]]}\n",
    }.items():
        (gtopo.folder / f"{name}.yaml").write_text(text)
    for step in VERBS.strip().splitlines():
        if step.startswith("view"):
            view(gtopo, tour)
        done = gtopo(*step.split(), check=False)
        tour.note(step, done.returncode, done.stdout)
        if step.startswith("link") and step.endswith("down"):
            finish_waiting(gtopo, done)
    return tour


TOURS = {"commands": commands, "lnx": lnx, "verbs": verbs}
