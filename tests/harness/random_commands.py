"""Seeded random commands that change a node, and a description of the node to compare.

To cover another module, add its commands to COMMANDS, and to QUESTIONS a command that shows its
state. Each {word} is drawn from WORDS, and a part in [brackets] is left out half of the time. The
choices are few so that commands meet each other. Many are refused, which must change nothing.
"""

import re

WORDS = {
    "if": ["eth0", "eth0", "eth1", "eth1", "x0", "lo", "lo1", "eth0.10"],
    "wire": ["wire-a", "wire-b"],
    "ip": ["10.1.1.1", "10.1.1.2", "10.1.1.9", "10.1.2.1", "10.1.2.2", "10.7.0.1", "10.255.0.1"],
    "address": ["10.1.1.2/24", "10.1.1.9/24", "10.1.2.2/24", "10.1.2.1/24", "10.7.0.1/16",
                "10.7.0.2/16", "10.8.0.1", "10.255.0.1/32", "10.255.0.77/32"],
    "net": ["0.0.0.0/0", "192.0.2.0/24", "10.255.0.2/32", "10.7.0.0/16"],
    "mac": ["02:aa:00:00:00:01", "02:aa:00:00:00:02"],
    "class": ["voice", "web", "bulk"],
    "qdisc": ["taildrop", "red", "codel", "dropfront"],
    "n": ["0", "1", "2"],
    "count": ["1", "5", "64", "100"],
    "mtu": ["1400", "1500", "9000"],
    "time": ["0", "1ms", "2500us"],
    "on": ["on", "off"],
    "list": ["A", "'b c'"],
    "file": ["a", "'b c'"],
}

COMMANDS = """
ifconfig add x0 -ring {wire} [-addr {address}] [-mtu {mtu}]
ifconfig add lo1 [-addr {address}]
ifconfig add (eth0|x0).10 [-addr {address}]
ifconfig del {if}
ifconfig (up|down) {if}
ifconfig mod {if} -addr {address}
ifconfig mod {if} -addr 0.0.0.0 [-access {count}|-trunk 10,20-29]
ifconfig mod {if} -native {n}
ifconfig mod {if} -routed [-addr {address}]
ifconfig mod {if} -metric {count} [-mtu {mtu}] [-hwaddr {mac}] [-cable (in|out)]
ifconfig mod {if} -delay {time} [-rate (0|10mbit)] [-loss (0%|100%)] [-qdisc {qdisc}] [-seed {n}]
ifconfig addr (add|add|del) {if} ({address}|2001:db8::1/64|2001:db8:1::1/64)
set (mtu {mtu}|forwarding {on}|arp-timeout {count}s|mac-limit {count}|sched-cycle {n})
route add -net {net} -gw {ip} [-dev {if}] [-metric {n}]
route add -net {net} (-dev {if}|-blackhole|-gw {ip} -recursive) [-preference {count}] [-tag {n}]
route add -net {net} -dev {if} -kernel
route del -net {net} [-gw {ip}]
[no] ipv6 (enable|autoconfig|advertise) {if}
ipv6 (autoconfig {if} off|advertise {if} -interval {count}s [-prefix fd00:{n}::/64] [-valid 90s])
nd (add -mac {mac}|del) -ip (fe80::9|2001:db8::9) -dev {if}
route (add|add|del) -net (::/0|fd00::/8|10.66.0.0/16) -gw (fe80::9|2001:db8::9) -dev {if}
arp add -ip {ip} -mac {mac} -dev {if}
arp add -ip 203.0.113.9 -mac {mac} [-dev {if}]
arp del -ip ({ip}|203.0.113.9)
class add {class} [-src ( -net {net} )] [-dst ( -port {count} -prot 17 )]
class add {class} -dst ( -prot 6 -dscp {n} )
class add {class} [-src ( -net {net} )] -established
class del {class}
filter add (allow|deny) {class}
filter add (allow|deny) {class}
filter (del {n}|move {n} (top|down)|{on})
qdisc add (red [-min 0.1] [-ecn]|codel [-target 7ms])
queue add {class} {qdisc} [-size {count}] [-weight 2.5]
queue mod ({class}|default) [-qdisc {qdisc}] [-size {count}] [-delay {time}]
queue del {class}
spolicy set (rr|drr|priority) [-rate (none|100mbit)]
[no] nat (outside {if}|outside {if}|inside {net}|forward tcp:80:{ip}:80|forward udp:{count}:{ip}:9)
set (nat-filtering (none|address)|conntrack-limit {count}|conntrack-udp {count}s)
stp (enable [-priority {count}] [-version (stp|rstp)] [-hello (1s|2s)]|disable)
stp interface {if} (-edge {on}|-cost {n}|-priority (16|128))
dhcp serve {if} [-subnet {net}] [-range 10.1.1.20 10.1.1.30] [-lease {count}s]
[no] dhcp (reserve {mac} {ip}|relay {if} {ip}|client {if})
no dhcp serve {if} [-subnet {net}]
sink (add|del) (520|9000)
rip (enable|enable|disable|default-route {on}|redistribute static {on})
rip interface (all|{if}) [-passive|disable]
[no] rip (network ({net}|{if})|route {net}|neighbor {ip}|passive-interface (default|{if}))
[no] rip (distribute-list [prefix] {list} (in|out)|offset-list {list} (in|out) {n}) [{if}]
[no] rip (default-metric|distance|maximum-paths) (1|5)
[no] (rip|isis) redistribute (static|connected|kernel) [metric {n}] [route-map {list}]
[no] prefix-list {list} [seq {count}] (permit|deny) (any [ipv4|ipv6]|{net} [le 32]|2001:db8::/32)
[no] access-list {list} [seq {count}] (permit|deny) (any|{net} [exact-match]|{ip} 0.0.0.255)
[no] as-path-list {list} [seq {count}] (permit|deny) (^$|_1 2_)
[no] community-list [standard|expanded] {list} [seq {count}] (permit|deny) (1:1|no-export 2:2)
[no] route-map {list} (permit|deny) (10|20) [call {list}|on-match next|continue 30]
[no] route-map {list} (permit|permit|deny) 10 (match ip address [prefix-list] {list}|match tag {n})
[no] route-map {list} permit 10 set (metric [+]{n}|community 1:{n} [additive]|comm-list A delete)
no (prefix-list|access-list|community-list|route-map) {list}
rip timers [-update (2s|30s)] [-timeout (20s|180s)]
isis (enable [-system-id 0000.0000.0077] [-area 49.0002]|enable|disable)
isis (overload|default-route) {on}
isis interface (all|{if}) [-p2p|-lan|-passive] [-priority {count}] [-hello 2s] [-hold (3s|8s)]
isis interface {if} disable
isis (timers [-hello (200ms|1s|2s)] [-hold (1s|10s)]|limits -lsps (500|16384))
ospf (enable [-router-id {ip}]|enable|enable|disable|timers [-hello (1s|10s)] [-dead (0|40s)])
ospf interface (all|{if}) [-area {n}] [-p2p|-lan|-passive] [-priority {n}] [-hello 2s]
[no] ospf interface {if} (area {n}|cost {count}|passive|disable|network point-to-point)
[no] ospf (network {net} area {n}|passive-interface (default|{if})|distance {count})
[no] ospf area {n} (stub [no-summary]|nssa [translate-never]|range {net} [cost 5]|export-list a)
[no] ospf (redistribute static [metric {count}]|default-information originate [always])
bgp (enable 1|enable 1|enable 1|enable 2 [-router-id {ip}]|disable)
[no] bgp (network {net}|aggregate-address {net} [as-set]|maximum-paths {count}|always-compare-med)
[no] bgp [address-family ipv4] redistribute (static|kernel) [metric {n}]
bgp neighbor (G peer-group|10.1.1.9 (remote-as (1|2)|peer-group G))
[no] bgp neighbor (G|10.1.1.9) (remote-as 2|timers 1 3|update-source lo|relation peer|passive)
[no] bgp [address-family ipv6] neighbor (G|10.1.1.9) (weight {n}|route-map {list} in)
plugin (load|load|unload) (nmp|ddcp)
nmp (interface (all|{if}) [-priority {count}|disable]|timers -hello (1s|5s))
ddcp (query -every 10s [-name]|stop)
capture start {file}.pcap [-dev {if}] [-in] [-filter 'udp port 9']
capture stop [{file}.pcap]
trace start [-dev {if}] -filter 'udp port 9' [-file {file}.log]
trace stop [-dev {if}]
""".strip().splitlines()

# A command, the key of its rows, and the keys of a row that do not move with time or traffic.
QUESTIONS = [
    ("ifconfig show", "interfaces", "name up cable addresses mac mtu metric options wire_options"),
    ("class show", "classes", "name match"),
    ("filter show", "rules", "rule action class match"),
    ("queue show", "queues", "name qdisc size weight delay_ms"),
    ("qdisc show", "qdiscs", "name options"),
    ("dhcp show", "relays", "interface server"),
    ("stp show", "ports", "interface cost"),
    ("sink show", "sinks", "port"),
    ("isis show interfaces", "interfaces", "name type priority"),
    ("ospf show interfaces", "interfaces", "name area type cost priority hello_s dead_s"),
    ("plugin show", "plugins", "name"),
    ("capture show", "captures", "file interface direction filter"),
    ("trace show", "traces", "file interface direction filter"),
    *[(command, None, None) for command in ("get", "filter", "spolicy show", "isis timers")],
]
IN_ORDER = ("filter", "queue", "route-map")


def expand(template, random):
    def choose(match):
        optional = match[1] is not None
        choices = (match[1] if optional else match[2]).split("|")
        return "" if optional and random.random() < 0.5 else random.choice(choices)

    # A bracket with a space inside it is the command's own.
    innermost = re.compile(r"\[([^][|(]*(?:\( [^][]* \))?(?:\|[^][(]*)?)]|\((?! )([^][()]*)\)")
    while innermost.search(template):
        template = innermost.sub(choose, template, count=1)
    assert "[" not in template and "|" not in template, template
    return re.sub(r"{(\w+)}", lambda word: random.choice(WORDS[word[1]]), template)


def random_commands(random, count):
    return [expand(random.choice(COMMANDS), random) for _ in range(count)]


def describe(node):
    """The node's configuration, and its other commands' account of it, which might differ."""
    lines = node.json("config show")["commands"]
    state = {"config": sorted(lines),
             "ordered": [line for line in lines if line.startswith(IN_ORDER)]}
    for command, rows, keys in QUESTIONS:
        reply = node.json(command)
        if rows:
            reply = [repr([row[key] for key in keys.split()]) for row in reply[rows]]
            reply = reply if command.startswith(IN_ORDER) else sorted(reply)
        state[command] = reply
    return state


def differences(old, new):
    def only_in(a, b):
        return [row for row in a if row not in b] if isinstance(a, list) else a

    return [f"{key}: {only_in(old[key], new[key])} became {only_in(new[key], old[key])}"
            for key in old if old[key] != new[key]]
