"""Kathara labs of our own: what is read, what is warned of, and what runs."""

import pytest
import yaml

from harness.kathara import routes, write_lab

BGP = """router bgp {own}
 no bgp ebgp-requires-policy
 neighbor 10.0.0.{peer} remote-as {peer}
 network 10.{own}.0.0/24
"""
TWO_SYSTEMS = {
    "lab.conf": 'LAB_NAME="two"\nr1[0]=A\nr1[1]="B"  # hosts\nr2[0]=A\nr2[1]=C\n'
                'pc[0]="B/02:00:00:00:aa:01"\nidle[0]=B\npc[image]="kathara/base"\n',
    "r1.startup": "ip a a 10.0.0.1/30 dev eth0\nifconfig eth1 10.1.0.1 netmask 255.255.255.0 up\n"
                  "systemctl start frr\n",
    "r2.startup": "ifconfig eth0 10.0.0.2/30\nifconfig eth1 10.2.0.1/24\n/etc/init.d/zebra start\n",
    "pc/etc/network/interfaces": "auto eth0\niface eth0 inet static\n address 10.1.0.2\n"
                                 " netmask 255.255.255.0\n gateway 10.1.0.1\n",
    "r1/etc/frr/daemons": "bgpd=yes\n",
    "r1/etc/frr/frr.conf": BGP.format(own=1, peer=2),
    "r2/etc/quagga/daemons": "zebra=yes\nbgpd=1\n",
    "r2/etc/quagga/bgpd.conf": "router bgp 2\n neighbor 10.0.0.1 remote-as 1\n"
                               " network 10.2.0.0/24\n network 99.0.0.0/8\n",
}
R1_TABLE = {"10.0.0.0/30": ["connected", 0, []], "10.1.0.0/24": ["connected", 0, []],
            "10.2.0.0/24": ["bgp", 0, ["10.0.0.2"]], "99.0.0.0/8": ["bgp", 0, ["10.0.0.2"]]}


def lab_with(gtopo, changes=(), base=TWO_SYSTEMS):
    return write_lab(gtopo.folder / "course", {**base, **dict(changes)})


def one_machine(gtopo, startup, *flags):
    """What `validate --print` makes of a machine with two interfaces, and its warnings."""
    lab = lab_with(gtopo, {"m.startup": startup}, {"lab.conf": "m[0]=A\nm[1]=B\n"})
    done = gtopo("validate", "--print", *flags, lab.name)
    printed = yaml.safe_load(done.stdout)
    ends = [(link if isinstance(link, list) else link["ends"])[0] for link in printed["links"]]
    return printed["nodes"]["m"] or {}, ends, done.stderr


@pytest.mark.parametrize("flags", [(), ("--virtual",)])
def test_a_lab_starts_with_each_suites_defaults(gtopo, flags):
    assert gtopo.up(lab_with(gtopo), *flags).stderr == ""
    assert routes(gtopo, "r1") == R1_TABLE
    assert "from 10.0.0.2 (10.2.0.1)" in gtopo("exec", "r1", "show ip bgp 99.0.0.0/8").stdout
    gtopo("ping", "pc", "10.2.0.1", "-count", "1")
    kinds = {node["name"]: node["kind"] for node in gtopo.json("status")["nodes"]}
    assert kinds == {"r1": "router", "r2": "router", "pc": "host", "idle": "host",
                     "B": "switch", "C": "switch"}


def test_the_printed_and_the_saved_lab_are_the_same_lab(gtopo):
    printed = gtopo("validate", "--print", lab_with(gtopo)).stdout
    gtopo.up(printed, "--virtual")
    assert routes(gtopo, "r1") == R1_TABLE
    saved = gtopo("save", "-").stdout
    gtopo("down")
    gtopo.up(saved, "--virtual")
    assert routes(gtopo, "r1") == R1_TABLE


def test_files_may_be_saved_by_any_editor(gtopo):
    plain = gtopo("validate", "--print", lab_with(gtopo)).stdout
    for encoding in ("utf-8-sig", "utf-16"):
        saved = {name: text.replace(" dev", "\u00a0dev").replace("\n", "\r\n").encode(encoding)
                 for name, text in TWO_SYSTEMS.items()}
        assert gtopo("validate", "--print", lab_with(gtopo, saved)).stdout == plain


def test_comments_may_have_two_encodings(gtopo):
    mixed = "# più\n".encode() + "# più\n".encode("latin-1") + TWO_SYSTEMS["r1.startup"].encode()
    plain = gtopo("validate", "--print", lab_with(gtopo)).stdout
    assert gtopo("validate", "--print", lab_with(gtopo, {"r1.startup": mixed})).stdout == plain


def test_the_student_starts_and_stops_routing(gtopo):
    startup = TWO_SYSTEMS["r1.startup"].replace("systemctl start frr\n", "")
    gtopo.up(lab_with(gtopo, {"r1.startup": startup}), "--virtual")
    for line, expected in (("stop r1", False), ("start r1", False),
                           ("exec r1 systemctl start frr", True),
                           ("exec r1 /etc/init.d/frr stop", False),
                           ("run r1 -- service frr restart", True)):
        gtopo(*line.split())
        gtopo("sleep", "200s")
        if line != "stop r1":
            assert (routes(gtopo, "r1") == R1_TABLE) == expected, line
    refused = gtopo("exec", "r1", 'service frr keep "source /etc/passwd"', check=False)
    assert "only a command about addresses or routing" in refused.stderr


def test_the_shell_is_followed_as_far_as_the_text_decides(gtopo):
    node, ends, warnings = one_machine(gtopo, """#!/bin/bash
NET=10.5   # a comment
number() { ip addr add "$NET.$(($1 * 2 + 1)).1/24" \\
    dev eth$1; }
for i in {0..1}; do number $i; done
case $HOSTNAME in r*) ip route add 1.0.0.0/8 dev eth0 ;; m|n) ip r a 2.0.0.0/8 via 10.5.1.9 ;; esac
if [ "$(hostname)" != m ]; then route add default gw 10.5.1.7
else route add default gw 10.5.3.7; fi
ip link set eth0 up && echo 0 > /proc/sys/net/ipv4/ip_forward || ip link set eth1 down
cat > /dev/null <<END
ip address add 9.9.9.9/8 dev eth0
END
tc qdisc add dev eth1 root netem delay 20ms 5ms loss 1%; arp -s 10.5.1.9 02:00:00:00:00:09
exit 0
ip address add 8.8.8.8/8 dev eth0
""", "--virtual")
    assert ends == [{"node": "m", "addr": "10.5.1.1/24"},
                    {"node": "m", "addr": "10.5.3.1/24", "delay": "20ms", "jitter": "5ms",
                     "loss": "1%", "limit": 1000}]
    assert node["config"] == ["set forwarding off",
                              "route add -net 2.0.0.0/8 -gw 10.5.1.9 -dev eth0 -kernel",
                              "route add -net 0.0.0.0/0 -gw 10.5.3.7 -dev eth1 -kernel",
                              "arp add -ip 10.5.1.9 -mac 02:00:00:00:00:09 -dev eth0"]
    assert warnings == (
        "warning: course/m.startup:10: m: not run in a lab without linux nodes: cat\n")


MISTAKES = {
    "ip address add 10.0.1.1/24 dev eht0": "did you mean 'eth0'?",
    "ip address add 10.0.1.1./24 dev eth1": "did you mean '10.0.1.1/24'?",
    "ip adress add 10.0.1.1/24 dev eth1": "did you mean 'address'?",
    "ip address add 10.0.1.1/24 eth1": "did you mean 'ip address add 10.0.1.1/24 dev eth1'?",
    "ip route 2.0.0.0/8 via 10.0.0.2": "did you mean 'ip route add 2.0.0.0/8 via 10.0.0.2'?",
    "ip route add 2.0.0.1/8 via 10.0.0.2": "did you mean '2.0.0.0/8'?",
    "ip route add default via 10.9.9.9": "none of the networks",
    "ip route add default via 10.0.0.2 dev eth1": "did you mean 'eth0'?",
    "ip route add default gw 10.0.0.2": "did you mean 'via'?",
    "route add 2.0.0.0/8 gw 10.0.0.2": "did you mean 'route add -net 2.0.0.0/8 gw 10.0.0.2'?",
    "ifconfg eth1 10.0.1.1/24": "did you mean 'ifconfig'?",
    "systemctl strat frr": "did you mean 'start'?",
    "systemctl start ffr": "did you mean 'frr'?",
    "tc qdisc add dev eth0 root netem dealy 1ms": "did you mean 'delay'?",
    "ifconfig eth1 '10.0.1.1/24": "quote is never closed",
}


def test_each_mistake_is_skipped_and_named_with_its_line(gtopo):
    first = "ip address add 10.0.0.1/24 dev eth0\n"
    node, ends, warnings = one_machine(gtopo, first + "\n".join(MISTAKES))
    assert (node, ends) == ({}, [{"node": "m", "addr": "10.0.0.1/24"}, "m"])
    for number, (warning, hint) in enumerate(zip(warnings.splitlines(), MISTAKES.values(),
                                                 strict=True), start=2):
        assert warning.startswith(f"warning: course/m.startup:{number}: ") and hint in warning


def test_validate_compares_the_two_sides(gtopo):
    lab = lab_with(gtopo, {
        "r1/etc/frr/frr.conf": "router bgp 1\n neighbor 10.0.0.2 remote-as 3\n"
                               " neighbor 10.0.0.6 remote-as 2\n"
                               " neighbor 10.0.0.2 route-map NONE in\n",
        "r2/etc/quagga/ripd.conf": "router rip\n", "r3.startup": ""})
    found = {(problem["file"], problem["line"]): problem["text"]
             for problem in gtopo.json("validate", lab.name)["problems"]}
    file = "course/r1/etc/frr/frr.conf"
    assert "is r2, which is in AS 2 and not in AS 3" in found.pop((file, 2))
    assert "no node has the address of the neighbour 10.0.0.6" in found.pop((file, 3))
    assert "'NONE' is not defined" in found.pop((file, 4))
    assert "lacks 'ripd=yes'" in found.pop(("course/r2/etc/quagga/ripd.conf", 0))
    assert "no machine 'r3'" in found.pop(("course/r3.startup", 0))
    assert not found


@pytest.mark.parametrize(("needed", "changes"), [
    ("P4", {"pc.startup": "simple_switch -i 1@eth0 x.json &"}),
    ("OpenFlow", {"pc.startup": "ovs-vsctl set-controller s1 tcp:10.0.0.9"}),
    ("EVPN", {"r1/etc/frr/frr.conf": "router bgp 1\n address-family l2vpn evpn\n"})])
def test_a_lab_is_refused_by_what_it_needs(gtopo, needed, changes):
    done = gtopo.up(lab_with(gtopo, changes), check=False)
    assert (done.returncode, f"needs {needed}" in done.stderr) == (2, True)


def test_a_bridge_and_its_vlans_join_and_part_hosts(gtopo):
    gtopo.up(write_lab(gtopo.folder / "vlans", {
        "lab.conf": "a[0]=A\nb[0]=B\nc[0]=C\ns[0]=A\ns[1]=B\ns[2]=C\n",
        "a.startup": "ifconfig eth0 10.0.0.1/24", "b.startup": "ifconfig eth0 10.0.0.2/24",
        "c.startup": "ip link add link eth0 name eth0.7 type vlan id 7\n"
                     "ifconfig eth0.7 10.0.0.3/24",
        "s.startup": "ip link add br0 type bridge vlan_filtering 1\n"
                     "brctl addif br0 eth0 eth1 eth2\n"
                     "bridge vlan add dev eth0 vid 7 pvid untagged\n"
                     "bridge vlan add dev eth2 vid 7\nip link set up br0"}), "--virtual")
    assert [gtopo("ping", "a", f"10.0.0.{host}", "-count", "1", check=False).returncode
            for host in (2, 3)] == [1, 0]


def test_an_frr_file_takes_the_place_of_generated_routing(gtopo):
    write_lab(gtopo.folder, {"a.conf": BGP.format(own=1, peer=2),
                             "b.conf": BGP.format(own=2, peer=1)})
    gtopo.up("nodes: {a: {frr: a.conf}, b: {frr: b.conf}, h: host}\nlinks:\n"
             "- {ends: [a, b], subnet: 10.0.0.0/30}\n- {ends: [b, h], subnet: 10.2.0.0/24}\n",
             "--virtual")
    (gtopo.folder / "a.conf").unlink()
    assert {prefix: route[0] for prefix, route in routes(gtopo, "a").items()} == {
        "10.0.0.0/30": "connected", "10.255.0.1/32": "connected", "10.2.0.0/24": "bgp"}


def test_nothing_outside_an_untrusted_lab_is_read(gtopo):
    secret = write_lab(gtopo.folder, {"secret": "hunter2\n"}) / "secret"
    lab = lab_with(gtopo, {"lab.yaml": "nodes: {a: {frr: ../secret}}\nlinks: []"})
    (lab / "r1/etc/frr/frr.conf").unlink()
    (lab / "r1/etc/frr/frr.conf").symlink_to(secret)
    for path in (lab, lab / "lab.yaml"):
        done = gtopo("validate", path, check=False)
        assert (done.returncode, "needs --trust" in done.stderr) == (2, True)
        assert "hunter2" not in done.stderr
        assert "hunter2" in gtopo("validate", "--trust", path).stderr
