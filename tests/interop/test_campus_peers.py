"""Spanning tree against a Linux bridge, and DHCP against udhcpc, dhclient and dnsmasq."""

import subprocess
from pathlib import Path

import pytest

from harness import need, tshark, wait_for

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("priority, linux_is_root", [(4096, False), (61440, True)])
def test_we_and_a_linux_bridge_block_the_same_one_of_two_links(netns, start_node, tmp_path,
                                                               priority, linux_is_root):
    switch = start_node(
        "sw", f"stp enable -priority {priority} -hello 1s -max-age 6s -forward-delay 4s",
        "ifconfig add eth0 -tap tap0 -access 1", "ifconfig add eth1 -tap tap1 -access 1",
        "capture start stp.pcap")
    linux = netns()
    linux.ip("link add br0 type bridge stp_state 1 hello_time 100 max_age 600 forward_delay 400")
    for tap in ("tap0", "tap1"):
        linux.take(tap)
        linux.ip(f"link set {tap} master br0 up")
    linux.ip("link set br0 up")

    def states():
        theirs = [linux.ip(f"-d link show {tap}").split("bridge_slave state ")[1].split()[0]
                  for tap in ("tap0", "tap1")]
        return [port["state"] for port in switch.json("stp show")["ports"]], theirs

    both = ["forwarding"] * 2
    wanted = (["forwarding", "discarding"], both) if linux_is_root else (
        both, ["forwarding", "blocking"])
    wait_for(lambda: states() == wanted, "one tree")
    shown = switch.json("stp show")
    root = linux.ip("-d link show tap0").split("designated_root ")[1].split()[0]
    assert shown["root"] == root[:5] + "".join(part.zfill(2) for part in root[5:].split(":"))
    assert {port["version"] for port in shown["ports"]} == {"stp"} and shown["malformed"] == 0
    switch.run("capture stop")
    assert tshark.faults(tmp_path / "stp.pcap") == []
    assert ["2"] in tshark.fields(tmp_path / "stp.pcap", "stp.version", filter="stp")


@pytest.fixture(params=["direct", "relayed"])
def served(request, netns, start_node):
    """Our server, and a namespace whose tap0 is on its network or behind our relay."""
    pool = "-range 10.0.1.50 10.0.1.60 -dns 10.0.9.9 -lease 4s"
    edge = "ifconfig add eth0 -tap tap0 -addr 10.0.1.1/24"
    if request.param == "direct":
        server = start_node("server", edge, f"dhcp serve eth0 {pool}")
    else:
        start_node("relay", edge, "ifconfig add eth1 -ring wire -addr 10.0.2.1/24",
                   "dhcp relay eth0 10.0.2.2")
        server = start_node("server", "ifconfig add eth0 -ring wire -addr 10.0.2.2/24",
                            "route add -net 10.0.1.0/24 -gw 10.0.2.1",
                            f"dhcp serve eth0 -subnet 10.0.1.0/24 {pool}")
    server.run(f"capture start {server.folder}/dhcp.pcap")
    host = netns()
    host.take("tap0")
    host.ip("link set tap0 up")
    return server, host


def script(folder, text):
    """In place of the client's own, which would write to /etc."""
    path = folder / "script"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    (folder / "events").touch()
    return path


def events(folder):
    return (folder / "events").read_text().splitlines()


def test_udhcpc_gets_a_lease(served, tmp_path):
    need("busybox")
    server, host = served
    hook = script(tmp_path, f"echo $1 $ip $subnet $router $dns >> {tmp_path}/events")
    host.run("busybox", "udhcpc", "-i", "tap0", "-f", "-q", "-n", "-T1", "-t20", "-s", hook,
             "-x", "hostname:box")
    assert "bound 10.0.1.50 255.255.255.0 10.0.1.1 10.0.9.9" in events(tmp_path)
    assert [lease["name"] for lease in server.json("dhcp show")["leases"]] == ["box"]
    server.run("capture stop")
    assert tshark.faults(tmp_path / "dhcp.pcap") == []


def test_dhclient_gets_a_lease_and_renews_it(served, tmp_path):
    need("dhclient")
    if Path("/sys/kernel/security/apparmor/profiles").exists():
        pytest.skip("AppArmor keeps dhclient from the test's script and files")
    _, host = served
    hook = script(tmp_path, f"""
[ $reason = BOUND ] && ip addr add $new_ip_address/24 dev tap0 && ip route add default via 10.0.1.1
echo $reason $new_ip_address $new_routers >> {tmp_path}/events""")
    (tmp_path / "conf").write_text("initial-interval 1;")
    host.popen("dhclient", "-d", "-sf", hook, "-lf", tmp_path / "leases", "-pf", tmp_path / "pid",
               "-cf", tmp_path / "conf", "tap0", stderr=subprocess.DEVNULL)
    wait_for(lambda: "RENEW 10.0.1.50 10.0.1.1" in events(tmp_path), "a renewal")
    assert "BOUND 10.0.1.50 10.0.1.1" in events(tmp_path)


@pytest.mark.parametrize("relayed", [False, True])
def test_we_get_a_lease_from_dnsmasq_and_renew_it(netns, start_node, tmp_path, relayed):
    need("dnsmasq")
    if relayed:
        start_node("relay", "ifconfig add eth0 -ring wire -addr 10.0.1.1/24",
                   "ifconfig add eth1 -tap tap0 -addr 10.0.2.1/24", "dhcp relay eth0 10.0.2.2")
    client = start_node("pc", "ifconfig add eth0 " + ("-ring wire" if relayed else "-tap tap0"),
                        "capture start dhcp.pcap", "dhcp client eth0")
    host = netns()
    host.take("tap0")
    host.ip(f"addr add {'10.0.2.2' if relayed else '10.0.1.1'}/24 dev tap0", "link set tap0 up")
    if relayed:
        host.ip("route add 10.0.1.0/24 via 10.0.2.1")
    host.popen("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-ping",
               "--dhcp-range=10.0.1.70,10.0.1.70,255.255.255.0,2m", "--dhcp-option=option:T1,3",
               f"--dhcp-leasefile={tmp_path}/leases", stderr=subprocess.DEVNULL)

    def lease():
        return client.json("dhcp show")["clients"][0]

    wait_for(lambda: lease()["state"] == "bound", "a lease")
    assert (lease()["address"], lease()["router"]) == ("10.0.1.70/24", "10.0.1.1")
    assert client.json(f"ping {lease()['server']} -count 1")["received"] == 1
    wait_for(lambda: "10.0.1.70 pc 01:" in (tmp_path / "leases").read_text(), "dnsmasq's record")
    heard = client.json("dhcp show")["received"]
    wait_for(lambda: client.json("dhcp show")["received"] > heard and lease()["state"] == "bound")
    client.run("capture stop")
    assert ["5", "10.0.1.70"] in tshark.fields(tmp_path / "dhcp.pcap", "dhcp.option.dhcp",
                                               "dhcp.ip.client", filter="dhcp")
