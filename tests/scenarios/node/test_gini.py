"""GINI's start-up lines and generated configurations, as they are."""

import os
import signal
import subprocess

from harness import BUILD, wait_for
from harness.node import Remote
from harness.terminal import Terminal

GINI_5 = (
    "ifconfig add eth1 -socket {0}/lan1.ctl -addr 192.168.1.128 -hwaddr fe:fd:03:01:00:01 \n"
    "route add -dev eth1 -net 192.168.1.0 -netmask 255.255.255.0 \n"
    "ifconfig add eth2 -socket {0}/lan2.ctl -addr 192.168.2.128 -hwaddr fe:fd:03:01:00:02 \n"
    "route add -dev eth2 -net 192.168.2.0 -netmask 255.255.255.0 \n"
    'echo -ne "\\033]0;Router_1\\007"')

GINI_6 = (
    "# Router_1\n"
    "ifconfig add tun1 -dstip 127.0.0.1 -dstport 5101 -addr 192.168.1.128 "
    "-hwaddr 02:00:00:00:01:01 -mtu 1400 -srcport 5001\n"
    "ifconfig add tun2 -dstip 127.0.0.1 -dstport 5102 -addr 192.168.2.128 "
    "-hwaddr 02:00:00:00:01:02 -srcport 5002\n"
    "route add -dev tun1 -net 192.168.1.0 -netmask 255.255.255.0\n"
    "route add -dev tun2 -net 192.168.2.0 -netmask 255.255.255.0\n")


def ping_across(start_node, wire):
    hosts = [start_node(f"h{n}", f"ifconfig add eth0 {wire(n)} -addr 192.168.{n}.2/24 "
                                 f"-gateway 192.168.{n}.128") for n in (1, 2)]
    wait_for(lambda: "ttl=63" in hosts[0].ask("ping -1 192.168.2.2"), "a reply through the router")


def test_gini_5(start_node, tmp_path):
    (tmp_path / "grouter.conf").write_text(GINI_5.format(tmp_path))
    router = Terminal(BUILD / "grouter", "--config=grouter.conf", f"--confpath={tmp_path}",
                      "--interactive=1", "--verbose=0", "Router_1", home=tmp_path)
    try:
        router.wait_for_ending("Router_1>")
        assert router.screen.title == "Router_1"
        ping_across(start_node, lambda n: f"-socket {tmp_path}/lan{n}.ctl")
        os.kill(int((tmp_path / "Router_1.pid").read_text()), signal.SIGTERM)
        assert router.exit_status() == 0
    finally:
        router.close()


def test_gini_6(start_node, tmp_path):
    (tmp_path / "grouter.conf").write_text(GINI_6)
    command = [BUILD / "grouter", "--config=grouter.conf", f"--confpath={tmp_path}", "Router_1"]
    with subprocess.Popen(command, preexec_fn=lambda: os.close(0)) as process:
        try:
            ping_across(start_node, lambda n: f"-dstip 127.0.0.1 -dstport 500{n} -srcport 510{n}")
            router = Remote(tmp_path / "Router_1.ctl")
            wait_for(router.answers, "the control socket")
            assert "192.168.2.0/24" in router.run("route show")
        finally:
            process.terminate()
    assert process.returncode == 0


def test_a_tap_is_named_after_its_interface(start_node, netns):
    namespace = netns()
    start_node("r1", "ifconfig add tap0 -addr 10.0.0.1 -hwaddr fe:fd:03:01:00:00", netns=namespace)
    with namespace.entered():
        assert "tap0" in subprocess.check_output(["ip", "link"], text=True)
