"""Kathara labs with IPv6: [ipv6], accept_ra, ip -6, radvd.conf and FRR's lines."""

from harness.kathara import write_lab

LAB = {
    "lab.conf": """
r1[0]=A
r1[1]="B/02:00:00:00:00:b1"
r1[ipv6]=true
r2[0]=C
r2[1]=B
r2[ipv6]=true
pc[0]="A/02:00:00:00:00:01"
pc[ipv6]=true
pc[sysctl]="net.ipv6.conf.eth0.accept_ra=2"
deaf[0]=A
deaf[ipv6]=true
web[0]=C
""",
    "r1.startup": """ip -6 addr add 2001:db8:a::1/64 dev eth0
ip -6 route add 2001:db8:c::/64 via fe80::2 dev eth1
systemctl start radvd
""",
    "r1/etc/radvd.conf": """interface eth0 {  # the LAN
    AdvSendAdvert on; MaxRtrAdvInterval 8;
    RDNSS 2001:db8:c::53 { AdvRDNSSLifetime 30; };
    prefix 2001:db8:a::/64 { AdvOnLink on; AdvValidLifetime 900; AdvPreferredLifetime 600; };
    AdvLinkMTU 1400;
};
""",
    "r2.startup": "ip address add fe80::2/64 dev eth1\nsystemctl start frr\n",
    "r2/etc/frr/frr.conf": """interface eth0
 ipv6 address 2001:db8:c::1/64
ipv6 route 2001:db8:a::/64 fe80::ff:fe00:b1 eth1
""",
    "web.startup": """ip address add 2001:db8:c::80/64 dev eth0
ip -6 route add default via 2001:db8:c::1
""",
}


def test_a_host_configures_itself_and_reaches_the_server(gtopo, tmp_path):
    warnings = gtopo.up(write_lab(tmp_path / "six", LAB), "--virtual").stderr.splitlines()
    assert len(warnings) == 1 and "radvd.conf:3" in warnings[0] and "RDNSS" in warnings[0]
    addresses = {node["name"]: node["address6"] for node in gtopo.json("status")["nodes"]}
    assert (addresses["pc"], addresses["deaf"]) == ("2001:db8:a::ff:fe00:1", None)
    assert ("ipv6 advertise eth0 -interval 8s -valid 900s -preferred 600s -mtu 1400 -prefix "
            "2001:db8:a::/64") in gtopo("exec", "r1", "config show").stdout
    gtopo("ping", "pc", "web", "-count", "1")
    gtopo("why", "web", "pc")

    gtopo("save", tmp_path / "saved.yaml")
    gtopo("down")
    gtopo.up(tmp_path / "saved.yaml", "--virtual")
    gtopo("ping", "web", "pc", "-count", "1")
