"""What the tests of wires and captures share."""

import json
import socket
import subprocess

from harness import need
from harness.wait import DEADLINE, wait_for

# iperf3 does not count what is in the sockets when the sender is done. Left to Linux, they hold
# megabytes for a receiver that is held up; with this, half a megabyte together.
SMALL_SOCKETS = ("-w", "128K")


def has_carrier(node, name="eth0"):
    return next(row["carrier"] for row in node.json("ifconfig show")["interfaces"]
                if row["name"] == name)


def await_carrier(*nodes):
    for node in nodes:
        wait_for(lambda: has_carrier(node), f"carrier on {node.name}")


def pings(node, address, options="", count=3, timeout="30s"):
    """How many of the probes are answered."""
    reply = node.ask(f"ping {address} -count {count} -interval 1ms -timeout {timeout} {options} "
                     "-json")
    return json.loads(reply.splitlines()[-1])["received"]


def await_answer(node, address):
    wait_for(lambda: pings(node, address, count=1, timeout="300ms"), f"{address} to answer")


def drops(node, reason):
    return node.json("stats")["drops"].get(reason, 0)


def udp_socket(port=0, address="127.0.0.1"):
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    bound.settimeout(DEADLINE)
    bound.bind((address, port))
    return bound


def linux_host(namespace, device, address, gateway):
    """Moves a node's TAP device into the namespace, and configures it there."""
    namespace.take(device)
    namespace.ip(f"addr add {address} dev {device}", f"link set {device} up",
                 f"route add default via {gateway}")
    return namespace


def iperf(client, server, address, size):
    """Sends that much over TCP, and returns iperf3's report."""
    need("iperf3")
    listener = server.popen("iperf3", "-s", "-1", stdout=subprocess.DEVNULL)
    wait_for(lambda: ":5201" in server.run("ss", "-ltn").stdout, "iperf3 to listen")
    done = client.run("iperf3", "-c", address, "-n", size, "-J", *SMALL_SOCKETS)
    listener.wait(DEADLINE)
    return json.loads(done.stdout)
