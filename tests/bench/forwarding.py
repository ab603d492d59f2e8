"""Forwarding speed, beside the kernel and the bare relays."""

import json
import random
import socket
import subprocess
import time
from pathlib import Path

from bench.bench import SECONDS, Chain, pss_mib
from bench.report import in_turns, show, show_ratio
from harness import BUILD

# Percent of prefixes by length, roughly as in the Internet's routing table.
PREFIX_LENGTHS = {12: 0.06, 13: 0.07, 14: 0.13, 15: 0.24, 16: 1.4, 17: 0.9, 18: 1.5, 19: 2.7,
                  20: 4.7, 21: 5.4, 22: 11.9, 23: 10.5, 24: 60.5}
PREFIX_LENGTHS6 = {29: 2, 32: 12, 36: 4, 40: 10, 44: 11, 46: 3, 47: 3, 48: 55}
ROUTES6 = 200_000


def address_hosts(hosts, device, subnets=(1, 2)):
    for n, (host, subnet) in enumerate(zip(hosts, subnets)):
        host.ip(f"addr add 10.0.{subnet}.{2 + n}/24 dev {device}{n}", f"link set {device}{n} up",
                f"route add default via 10.0.{subnet}.1")
    return hosts


def kernel_router(bench):
    """Two hosts and a router in namespaces joined by veth pairs, as Mininet builds them."""
    router, hosts = bench.namespace(), [bench.namespace(), bench.namespace()]
    router.sysctl("net.ipv4.ip_forward", 1)
    for n, host in enumerate(hosts):
        router.ip(f"link add r{n} type veth peer name veth{n} netns {host.path}",
                  f"addr add 10.0.{n + 1}.1/24 dev r{n}", f"link set r{n} up")
    return address_hosts(hosts, "veth")


def hosts_on_taps(bench, device, subnets=(1, 2)):
    hosts = [bench.namespace(), bench.namespace()]
    for n, host in enumerate(hosts):
        host.take(f"{device}{n}")
    return address_hosts(hosts, device, subnets)


def ring(bench):
    """A lab's end-to-end rate: 64-byte frames, host to router to host"""
    chain = Chain(bench)
    source, destination = kernel_router(bench)
    source.run("ping", "-c", 1, "10.0.2.3")

    def kernel():
        counter = bench.serve("udp_flood", 9000, namespace=destination)
        source.run(BUILD / "bench/udp_flood", 9000, "10.0.2.3", SECONDS * 1000)
        return json.loads(counter.communicate()[0])["pps"] / 1e6

    samples = in_turns(ours=chain.mpps, kernel=kernel)
    totals = chain.router.json("stats")["totals"]
    show("grouter, ring wires", samples["ours"], "Mpps")
    show("offered to the router, and dropped", [100 * totals["dropped"] / totals["received"]], "%")
    show("kernel, veth", samples["kernel"], "Mpps")
    show_ratio("grouter / kernel", samples["ours"], samples["kernel"], at_least=10)


def udp(bench):
    """64-byte frames through one router on UDP wires"""
    bench.node("ifconfig add eth0 -dstip 127.0.0.1 -dstport 5000 -srcport 5001 -addr 10.0.1.1/24 "
               "-hwaddr 02:00:00:00:00:01",
               "ifconfig add eth1 -dstip 127.0.0.1 -dstport 5003 -srcport 5002 -addr 10.0.2.1/24",
               "arp add -ip 10.0.2.2 -mac 02:00:00:00:00:03")
    bench.serve("udp_relay", 6001, 6002, 6003)

    def drive(port, window):
        return json.loads(bench.here.run(BUILD / "bench/udp_window", port, port + 1, port + 3,
                                         window, SECONDS * 1000).stdout)

    rates = in_turns(ours=lambda: drive(5000, 128)["pps"] / 1e6,
                     relay=lambda: drive(6000, 128)["pps"] / 1e6)
    show("128 in flight: grouter", rates["ours"], "Mpps")
    show("128 in flight: bare relay", rates["relay"], "Mpps")
    show_ratio("grouter / relay", rates["ours"], rates["relay"], at_least=0.85)
    delays = in_turns(ours=lambda: drive(5000, 1)["delay_ns"] / 1e3,
                      relay=lambda: drive(6000, 1)["delay_ns"] / 1e3)
    show("1 in flight, median delay: grouter", delays["ours"], "us")
    show("1 in flight, median delay: bare relay", delays["relay"], "us")
    show_ratio("grouter / relay", delays["ours"], delays["relay"], at_most=1.3)


def tcp(bench):
    """One iperf3 TCP stream between Linux hosts"""
    def serve(start, *command):
        server = start(*command, "iperf3", "-s", "--forceflush", stdout=subprocess.PIPE,
                       stderr=subprocess.DEVNULL)
        server.stdout.readline()

    def gbits(run, *command):
        report = run(*command, "-t", SECONDS, "-i", 0, "-J").stdout
        return json.loads(report)["end"]["sum_received"]["bits_per_second"] / 1e9

    def stream(hosts, address):
        serve(hosts[1].popen)
        return lambda: gbits(hosts[0].run, "iperf3", "-c", address)

    bench.node("ifconfig add eth0 -tap ours0 -addr 10.0.1.1/24",
               "ifconfig add eth1 -tap ours1 -addr 10.0.2.1/24")
    bench.serve("tap_relay", "bare0", "bare1")
    gtopo = bench.gtopo
    gtopo.up("nodes: {a: {kind: linux}, r: , b: {kind: linux}}\n"
             "links: [[a, r], [r, {node: b, addr: 10.9.0.2/24}]]")
    serve(lambda *command, **options: bench.here.popen(*command, env=gtopo.env, **options),
          *gtopo.command("run", "b", "--"))

    samples = in_turns(ours=stream(hosts_on_taps(bench, "ours"), "10.0.2.3"),
                       lab=lambda: gbits(gtopo, "run", "a", "--", "iperf3", "-c", "10.9.0.2"),
                       relay=stream(hosts_on_taps(bench, "bare", (1, 1)), "10.0.1.3"),
                       kernel=stream(kernel_router(bench), "10.0.2.3"))
    show("grouter, TAP wires", samples["ours"], "Gbit/s")
    show("a lab's two linux nodes and a router", samples["lab"], "Gbit/s")
    show("bare TAP relay", samples["relay"], "Gbit/s")
    show("kernel, veth", samples["kernel"], "Gbit/s")
    show_ratio("grouter / kernel", samples["ours"], samples["kernel"], at_least=0.4)
    show_ratio("lab / kernel", samples["lab"], samples["kernel"], at_least=0.4)


def write_routes(path, count):
    """Distinct prefixes in 128.0.0.0/2, over eight next hops. Short ones cover any gap."""
    generator, prefixes = random.Random(1), {(128 << 24, 2)}
    while len(prefixes) < count:
        for length in generator.choices(list(PREFIX_LENGTHS), list(PREFIX_LENGTHS.values()),
                                        k=count - len(prefixes)):
            prefixes.add(((2 << 30 | generator.getrandbits(30)) >> 32 - length << 32 - length,
                          length))
    write_routes_to(path, prefixes, socket.AF_INET)


def write_routes6(path, count):
    """Distinct prefixes in 2a00::/12, clustered in allocations as the Internet's are."""
    generator, prefixes = random.Random(1), {(0x2a0 << 116, 12)}
    allocations = [(0x2a0 << 20 | generator.getrandbits(20)) << 96 for _ in range(count // 8 + 1)]
    while len(prefixes) < count:
        length, = generator.choices(list(PREFIX_LENGTHS6), list(PREFIX_LENGTHS6.values()))
        address = generator.choice(allocations) | generator.getrandbits(96)
        prefixes.add((address >> 128 - length << 128 - length, length))
    write_routes_to(path, prefixes, socket.AF_INET6)


def write_deep_routes6(path, count):
    """The hard case: /48s side by side, so that lookups go all the way down."""
    prefixes = {(0x2a00 << 112 | n << 80, 48) for n in range(count - 1)}
    write_routes_to(path, {(0x2a00 << 112, 30), *prefixes}, socket.AF_INET6)


def write_routes_to(path, prefixes, family):
    generator = random.Random(2)
    size, gateway = (16, "fd00:1::1") if family == socket.AF_INET6 else (4, "10.0.1.1")
    path.write_text("".join(
        f"route add -net {socket.inet_ntop(family, address.to_bytes(size, 'big'))}/{length} "
        f"-gw {gateway}{generator.randrange(8)}\n" for address, length in prefixes))


def chain_with_table(bench, count, write=write_routes):
    """Also returns the seconds that loading took."""
    chain, is_ipv6 = Chain(bench), write is not write_routes
    if is_ipv6:
        chain.add_ipv6()
    mac = chain.receiver.json("ifconfig show")["interfaces"][0]["mac"]
    for n in range(8):
        chain.router.run(f"nd add -ip fd00:1::1{n} -mac {mac}" if is_ipv6
                         else f"arp add -ip 10.0.1.1{n} -mac {mac}")
    write(bench.folder / "routes", count)
    started = time.monotonic()
    chain.router.run(f"source {bench.folder}/routes")
    assert chain.router.json(f"route summary{' -6' if is_ipv6 else ''}")["routes"] == count + 2
    return chain, time.monotonic() - started


def mpps_to_network(chain, options="128.0.0.0/2"):
    # The far host owns none of these addresses, so what counts is that it finds each
    # header sound and drops it for that reason alone.
    chain.receiver.run("stats clear")
    run = chain.sender.json(f"pktgen {options} -time {SECONDS}s")
    chain.settle()
    drops = chain.receiver.json("stats")["drops"]
    assert list(drops) == ["ip_not_forwarding"], drops
    return drops["ip_not_forwarding"] / run["seconds"] / 1e6


def ipv6(bench):
    """80-byte frames of either family to random destinations among 200,000 routes"""
    four, six, deep = (chain_with_table(bench, ROUTES6, write)[0]
                       for write in (write_routes, write_routes6, write_deep_routes6))
    samples = in_turns(four=lambda: mpps_to_network(four, "128.0.0.0/2 -size 80"),
                       six=lambda: mpps_to_network(six, "2a00::/12"),
                       deep=lambda: mpps_to_network(deep, "2a00::/30"))
    show("IPv4", samples["four"], "Mpps")
    show("IPv6, prefixes as in the Internet", samples["six"], "Mpps")
    show("IPv6, three lookups in four ending at a /48", samples["deep"], "Mpps")
    show_ratio("IPv6 / IPv4", samples["six"], samples["four"], at_least=0.7)
    show_ratio("IPv6 among /48s / IPv4", samples["deep"], samples["four"], at_least=0.7)


def routes(bench):
    """Random destinations in tables of growing size"""
    tables = {count: chain_with_table(bench, count) for count in (1, 10_000, 100_000, 1_000_000)}
    samples = in_turns(**{str(count): lambda chain=chain: mpps_to_network(chain)
                          for count, (chain, _) in tables.items()})
    for count in tables:
        show(f"{count:,} besides the router's own two", samples[str(count)], "Mpps")
    show_ratio("a million / one", samples["1000000"], samples["1"], at_least=0.6)
    largest, seconds = tables[1_000_000]
    status = Path(f"/proc/{largest.router.pid}/status").read_text()
    show("loading a million", [seconds], "s", at_most=5)
    show("memory with a million, at its peak", [int(status.split("VmHWM:")[1].split()[0]) / 1024],
         "MiB", at_most=200)


def stall(bench):
    """An interface goes down under a million routes, and its traffic has another way"""
    chain = Chain(bench)
    router, spare = chain.router, bench.ring()
    router.run(f"ifconfig add eth2 {spare[0]} -addr 10.0.2.1/24")
    bench.node(f"ifconfig add eth0 {spare[1]} -addr 10.0.2.2/24")
    router.run("route add -gw 10.0.2.2")
    write_routes(bench.folder / "routes", 1_000_000)
    router.run(f"source {bench.folder}/routes")

    def longest_wait(console, line, way_out):
        """Of the command, and of those that ask until the table has turned and caught up."""
        waits = []

        def ask(question):
            started = time.monotonic()
            reply = json.loads(console.ask(f"{question} -json"))
            waits.append(time.monotonic() - started)
            assert "error" not in reply, reply
            return reply

        # Carrier returns a little after the command, and until then there is nothing to settle.
        ask(line)
        deadline = time.monotonic() + 60
        while ask("route get 128.0.0.1")["nexthops"][0]["interface"] != way_out:
            assert time.monotonic() < deadline, f"the routes did not turn to {way_out}"
        assert not ask("settled")["settled"], "the walk through the table was missed"
        while not ask("settled")["settled"]:
            assert time.monotonic() < deadline, "the walk through the table did not end"
        return max(waits) * 1000

    down, up = [], []
    assert router.json("route summary")["routes"] > 1_000_000
    with router.connect() as console:
        for _ in range(5):
            down.append(longest_wait(console, "ifconfig down eth1", "eth2"))
            up.append(longest_wait(console, "ifconfig up eth1", "eth1"))
    show("longest wait for the control thread, going down", down, "ms", at_most=20)
    show("the same, coming up", up, "ms", at_most=20)


def chain_with_filters(bench):
    generator, filtered = random.Random(1), Chain(bench)
    for n in range(1000):
        low = generator.randrange(1, 8000)
        shape = (f"-src ( -net 172.{n % 32}.{n // 32}.0/{generator.choice((24, 26, 32))} )",
                 f"-dst ( -net 10.0.1.0/24 -port {low}-{low + generator.randrange(900)} -prot 17 )",
                 f"-src ( -net 10.0.0.0/8 -port {10000 + n}-{10100 + n} ) -dst ( -prot 6 )",
                 f"-dst ( -port 9000 -tos {4 + 4 * (n % 63)} )")[n % 4]
        filtered.router.run(f"class add c{n} {shape}")
        filtered.router.run(f"filter add deny c{n}")
    return filtered


def filters(bench):
    """1,000 filter rules of mixed shapes, none matching, and 1,000 flows"""
    plain, filtered = Chain(bench), chain_with_filters(bench)
    samples = in_turns(none=lambda: plain.mpps("-flows 1000"),
                       rules=lambda: filtered.mpps("-flows 1000"))
    assert "filter_denied" not in filtered.router.json("stats")["drops"]
    show("no rules", samples["none"], "Mpps")
    show("1,000 rules", samples["rules"], "Mpps")
    show_ratio("rules / none", samples["rules"], samples["none"], at_least=0.5)


def overload(bench):
    """Ten times what the router can pass"""
    chain = Chain(bench)
    chain.router.run("spolicy set fifo -rate 500kpps")
    offered, memory = [], []

    def overloaded():
        chain.router.run("stats clear")
        sink = chain.send(f"-time {SECONDS}s -rate 5mpps")
        dropped = chain.router.json("stats")["totals"]["dropped"]
        offered.append((sink["packets"] + dropped) / sink["seconds"] / 1e6)
        memory.append(pss_mib(chain.router.pid))
        return sink["packets"] / sink["seconds"] / 1e6

    samples = in_turns(peak=lambda: chain.mpps("-rate 500kpps"), overloaded=overloaded)
    show("scheduler at 0.5 Mpps, offered as much", samples["peak"], "Mpps")
    show("overload that reached the router", offered, "Mpps")
    show("delivered under it", samples["overloaded"], "Mpps")
    show_ratio("overloaded / peak", samples["overloaded"], samples["peak"], at_least=0.8)
    show("the router's memory after each run", memory, "MiB")

    narrow = Chain(bench, wires=[bench.ring(), bench.udp()])
    samples = in_turns(peak=narrow.mpps, overloaded=lambda: narrow.mpps(
        f"-rate {10 * narrow.mpps():.3f}mpps"), rounds=3)
    show("ring in, UDP wire out, as fast as it takes", samples["peak"], "Mpps")
    show("with the sender set to ten times that", samples["overloaded"], "Mpps")
    show_ratio("overloaded / peak", samples["overloaded"], samples["peak"], at_least=0.8)


def hops(bench):
    """Longer paths, on ring wires"""
    for count in (1, 2, 4, 8, 16):
        chain = Chain(bench, count)
        ping = f"ping {chain.target} -count 200 -interval 1ms"
        samples = in_turns(rate=chain.mpps, rounds=3,
                           delay=lambda: chain.sender.json(ping)["rtt_ms"]["avg"] * 1e3)
        show(f"{count} routers: rate", samples["rate"], "Mpps")
        show(f"{count} routers: round trip when idle", samples["delay"], "us")
        for node in chain.nodes():
            node.stop()


CASES = [ring, udp, tcp, routes, ipv6, stall, filters, overload, hops]
