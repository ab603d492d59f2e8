"""A name that resolves on the machine resolves behind a nat node. The machine is the test's own
namespace, with mock name servers on its loopback; the client is the C library's resolver."""

import contextlib
import socket
import socketserver
import subprocess
import sys
import threading

import pytest
from scapy.layers.dns import DNS, DNSRR

from harness import need
from harness.wait import DEADLINE

pytestmark = pytest.mark.usefixtures("netns")

ADDRESSES = {b"web.lab.test.": 1, b"many.lab.test.": 120}
NXDOMAIN, REFUSED = 3, 5
RESOLVE = """
import socket, sys
try:
    print(len(socket.getaddrinfo(sys.argv[1], 80, socket.AF_INET, socket.SOCK_STREAM)))
except socket.gaierror as error:
    print("unknown" if error.errno == socket.EAI_NONAME else error)
"""


def reply_to(message, code, limit=65535):
    query = DNS(message)
    name = query.qd[0].qname
    count = 0 if code else ADDRESSES.get(name, 0)
    head = DNS(id=query.id, qr=1, ra=1, qd=query.qd, rcode=code or (0 if count else NXDOMAIN))
    records = b"".join(bytes(DNSRR(rrname=name, rdata=f"192.0.2.{n + 1}")) for n in range(count))
    fits = len(head) + len(records) <= (4096 if query.arcount else limit)
    head.tc, head.ancount = not fits, count * fits
    return bytes(head) + records * fits


@pytest.fixture
def name_server(here):
    with contextlib.ExitStack() as cleanup:
        def start(address, code=0, silent=False, after=None):
            def datagram(request, client, _):
                if not silent and (not after or after.wait(DEADLINE)):
                    request[1].sendto(reply_to(request[0], code, 512), client)
                asked.set()

            def stream(connection, *_):
                with connection.makefile("rb") as file:
                    reply = reply_to(file.read(int.from_bytes(file.read(2), "big")), code)
                connection.sendall(len(reply).to_bytes(2, "big") + reply)

            asked = threading.Event()
            family = {"address_family": socket.AF_INET6 if ":" in address else socket.AF_INET}
            for kind, handler in ((socketserver.UDPServer, datagram),
                                  (socketserver.TCPServer, stream))[:1 if silent else 2]:
                mock = type("Mock", (kind,), family)
                server = cleanup.enter_context(mock((address, 53), handler))
                threading.Thread(target=server.serve_forever, args=(0.02,)).start()
                cleanup.callback(server.shutdown)
            return asked

        yield start


@pytest.fixture
def resolver(gtopo):
    def start(resolv_conf):
        need("unshare")
        (gtopo.folder / "resolv.conf").write_text(resolv_conf)

        def on_machine(*arguments, **options):
            done = subprocess.run(
                ["unshare", "-m", "sh", "-c", 'mount --bind resolv.conf /etc/resolv.conf && "$@"',
                 "sh", *gtopo.command(*arguments)], env=gtopo.env, cwd=gtopo.folder, text=True,
                capture_output=True, timeout=3 * DEADLINE, check=False, **options)
            assert done.returncode == 0, done.stderr
            return done.stdout.strip()

        on_machine("up", "-", input="nodes: {pc: linux, out: nat}\nlinks: [[pc, out]]")
        return lambda name, *variables: on_machine("run", "pc", "--", "env", *variables,
                                                   sys.executable, "-c", RESOLVE, name)

    return start


@pytest.mark.parametrize("first", [None, {"silent": True}, {"code": REFUSED}])
def test_the_second_server_answers_when_the_first_is_dead(name_server, resolver, first):
    if first:
        name_server("127.0.0.2", **first)
    name_server("127.0.0.3")
    resolve = resolver("nameserver 127.0.0.2\nnameserver 127.0.0.3\nsearch lab.test\n")
    assert resolve("web") == "1"
    if not first:
        assert resolve("absent.lab.test.") == "unknown"
        assert resolve("many.lab.test") == "120"  # truncated, and asked again over TCP
        assert resolve("many.lab.test", "RES_OPTIONS=edns0") == "120"  # in fragments


def test_a_server_may_have_only_an_ipv6_address(name_server, resolver):
    try:
        name_server("::1")
    except OSError as error:
        pytest.skip(f"there is no IPv6 loopback: {error.strerror}")
    assert resolver("nameserver ::1\n")("web.lab.test") == "1"


def test_a_slow_first_server_outranks_a_denial_from_the_second(name_server, resolver):
    name_server("127.0.0.2", after=name_server("127.0.0.3", code=NXDOMAIN))
    assert resolver("nameserver 127.0.0.2\nnameserver 127.0.0.3\n")("web.lab.test.") == "1"
