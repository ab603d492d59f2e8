"""The 10x10 IS-IS grid with FRR in network namespaces, beside ours."""

import re
import tempfile
import time

from bench.bench import pss_mib
from bench.labs import grid, idle_percent, one_life
from bench.report import show
from harness import wait_for
from harness.peers import Frr, kernel_routes

SIDE = 10
LINKS = [(n, n + step) for n in range(SIDE * SIDE) for step in (1, SIDE)
         if n + step < SIDE * SIDE and (step == SIDE or (n + 1) % SIDE)]
PATIENCE = 300
ROUTER = """
router isis lab
 net 49.0001.0000.0000.{number:04}.00
 is-type level-2-only
 lsp-gen-interval 1
 spf-interval 1
interface lo
 ip router isis lab
 isis passive
"""
CIRCUIT = """
interface link{link}
 ip router isis lab
 isis network point-to-point
 isis hello-interval 1
"""


def loopback(router):
    return f"10.255.0.{router + 1}"


def wire_grid(bench):
    routers = [bench.namespace() for _ in range(SIDE * SIDE)]
    for number, router in enumerate(routers):
        router.sysctl("net.ipv4.ip_forward", 1)
        router.sysctl("net.ipv4.conf.all.rp_filter", 0)
        router.ip(f"addr add {loopback(number)}/32 dev lo")
    for link, ends in enumerate(LINKS):
        name = f"link{link}"
        routers[ends[0]].ip(f"link add {name} type veth peer name {name} "
                            f"netns {routers[ends[1]].path}")
        for host, end in enumerate(ends, 1):
            routers[end].ip(f"addr add 10.0.{link}.{host}/24 dev {name}", f"link set {name} up")
    return routers


def config_of(number):
    return ROUTER.format(number=number + 1) + "".join(
        CIRCUIT.format(link=link) for link, ends in enumerate(LINKS) if number in ends)


def await_full_tables(routers):
    wanted = len(LINKS) + len(routers) - 1
    for router in routers:
        wait_for(lambda: len(kernel_routes(router)) >= wanted, "FRR's tables", PATIENCE)


def outage_ms(routers):
    """The longest gap between replies to 2 ms pings along the top row, as its middle is cut."""
    middle = SIDE // 2 - 1
    ping = routers[0].popen("ping", "-D", "-i", 0.002, "-c", 3000, "-I", loopback(0),
                            loopback(SIDE - 1), stdout=(output := tempfile.TemporaryFile("w+")))
    time.sleep(1)
    routers[middle].ip(f"link set link{LINKS.index((middle, middle + 1))} down")
    ping.wait()
    with output:
        output.seek(0)
        times = list(map(float, re.findall(r"^\[(\S+)\] \d+ bytes", output.read(), re.MULTILINE)))
    assert times[-1] - times[0] > 4, "the pings did not come back"
    return 1000 * max(after - before for before, after in zip(times, times[1:]))


def frr(bench):
    """The work of grid10 with FRR's zebra and isisd, and then with our routers"""
    begun = time.monotonic()
    routers = wire_grid(bench)
    peers = [bench.enter_context(Frr(router, "isisd", config_of(number)))
             for number, router in enumerate(routers)]
    show("FRR: started", [time.monotonic() - begun], "s")
    await_full_tables(routers)
    show("FRR: up, to full tables", [time.monotonic() - begun], "s")
    pids = [daemon.pid for peer in peers for daemon in peer.daemons]
    show("FRR: PSS a router", [sum(map(pss_mib, pids)) / len(routers)], "MiB")
    show("FRR: idle, whole lab, of one core", [idle_percent(pids)], "%")
    show("FRR: longest gap when a link is cut", [outage_ms(routers)], "ms")
    for peer in peers:
        peer.close()

    ours = one_life(bench.gtopo, grid(bench, SIDE))
    show("grouter: up, to full tables", [ours["up"]], "s")
    show("grouter: PSS a router", [ours["memory"]], "MiB")
    show("grouter: idle, whole lab, of one core", [ours["idle"]], "%")


CASES = [frr]
