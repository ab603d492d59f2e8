"""vhost and vrouter, with each other and with an independent node."""

import contextlib
import os
import pty
import select
import subprocess

import pytest

from harness import BUILD, ROOT, wait_for
from harness.lnx import ROUTING, TEST, Program, Student, costs_in, ip_packet, response
from harness.node import Remote

EXAMPLE = ROOT / "topologies/examples/lnx"
REQUEST = bytes.fromhex("00010000")


@pytest.fixture
def start(here, tmp_path):
    """Starts one of the example's nodes, perhaps with further lines."""
    programs = []

    def start_program(name, *lines):
        config = tmp_path / f"{name}.lnx"
        config.write_text((EXAMPLE / config.name).read_text() + "\n".join(lines))
        programs.append(Program(here, "vhost" if name[0] == "h" else "vrouter", config, tmp_path))
        return programs[-1]

    yield start_program
    for program in programs:
        program.quit()


@pytest.fixture
def as_r2():
    with contextlib.closing(Student("10.1.0.2", 5003, "10.1.0.1", 5002)) as student:
        yield student


@pytest.fixture
def as_h1():
    with contextlib.closing(Student("10.0.0.1", 5000, "10.0.0.2", 5001)) as student:
        yield student


def run(program, *arguments, **options):
    return subprocess.run([BUILD / program, *arguments], capture_output=True, text=True,
                          timeout=60, check=False, **options)


def test_the_example_network(start):
    h1, r1, r2, h2 = (start(name) for name in ("h1", "r1", "r2", "h2"))
    wait_for(lambda: "10.2.0.0/24" in r1.routes() and "10.0.0.0/24" in r2.routes(), "routes")
    assert r1.ask("li") == ("Name  Addr/Prefix State\n"
                            " if0  10.0.0.2/24   up\n"
                            " if1  10.1.0.1/24   up\n")
    assert r1.ask("ln") == ("Iface          VIP          UDPAddr\n"
                            " if0     10.0.0.1   127.0.0.1:5000\n"
                            " if1     10.1.0.2   127.0.0.1:5003\n")
    assert r1.ask("lr") == ("T       Prefix   Next hop Cost\n"
                            "L  10.0.0.0/24  LOCAL:if0    0\n"
                            "L  10.1.0.0/24  LOCAL:if1    0\n"
                            "R  10.2.0.0/24   10.1.0.2    1\n")
    assert h1.ask("lr").endswith("S    0.0.0.0/0   10.0.0.2    0\n")

    assert h1.ask("send 10.2.0.2 hello there") == "Sent 31 bytes\n"
    line = "Received test packet: Src: 10.0.0.1, Dst: 10.2.0.2, TTL:  29, Data:  hello there\n"
    wait_for(lambda: line in h2.printed(), "the message")
    h1.ask("send 10.0.0.1 me")
    wait_for(lambda: "Dst: 10.0.0.1, TTL:  31, Data:  me\n" in h1.printed(), "its own message")

    assert '"received":1' in h1.ask("ping 10.2.0.2 -count 1 -json").replace(" ", "")
    hops = h1.ask("traceroute 10.2.0.2")
    assert hops.index("10.0.0.2 ") < hops.index("10.1.0.2 ") < hops.rindex("10.2.0.2 ")
    assert "default" in r1.ask("queue stats")

    assert r2.ask("down if1") == ""
    wait_for(lambda: r1.routes()["10.2.0.0/24"] == ("R", "10.1.0.2", 16), "the poison")
    assert " if1  10.2.0.1/24 down\n" in r2.ask("li")
    assert "if1" not in r2.ask("ln")
    h2.ask("send 10.2.0.1 while down")
    r2.ask("up if1")
    wait_for(lambda: r1.routes()["10.2.0.0/24"] == ("R", "10.1.0.2", 1), "the route")
    assert '"received":1' in h1.ask("ping 10.2.0.2 -count 1 -json").replace(" ", "")
    assert "while down" not in r2.printed()


def test_the_first_packets_are_the_reference_routers(as_r2, start):
    start("r1")
    assert as_r2.receive().hex() == "450000180000000020c8861a0a0100010a010002" "00010000"
    table = ("450000300000000020c886020a0100010a010002" "00020002"
             "000000000a000000ffffff00" "000000000a010000ffffff00")
    assert as_r2.receive().hex() == table


def test_routes_and_messages_cross_to_an_independent_node(as_h1, as_r2, start):
    r1 = start("r1", "rip periodic-update-rate 600000", "rip route-timeout-threshold 900000")
    as_r2.hears("10.0.0.0/24", 0)
    as_r2.tell(REQUEST)
    as_r2.hears("10.0.0.0/24", 0)

    as_r2.tell(response({"10.2.0.0/24": 0, "10.3.0.0/16": 14, "10.4.0.0/24": 15}))
    assert costs_in(as_r2.hears("10.2.0.0/24", 16)) == {"10.2.0.0/24": 16, "10.3.0.0/16": 16}
    assert {prefix: row for prefix, row in r1.routes().items() if row[0] == "R"} == {
        "10.2.0.0/24": ("R", "10.1.0.2", 1), "10.3.0.0/16": ("R", "10.1.0.2", 15)}

    as_h1.send(ip_packet("10.0.0.1", "10.2.0.9", TEST, b"through"))
    assert (as_r2.receive(lambda packet: packet[9] == TEST)
            == ip_packet("10.0.0.1", "10.2.0.9", TEST, b"through", ttl=31))
    text = "it's  #1, \"they\" say"
    r1.ask(f"send 10.0.0.1 {text}")
    assert as_h1.receive() == ip_packet("10.0.0.2", "10.0.0.1", TEST, text.encode())
    assert "a packet holds 1380" in r1.ask("send 10.0.0.1 " + "x" * 1381)


def test_a_long_table_takes_several_packets(as_h1, as_r2, start):
    start("r1", "rip advertise-to 10.0.0.1")
    prefixes = [f"20.0.{i}.0/24" for i in range(128)]
    for half in (prefixes[:64], prefixes[64:]):
        as_r2.tell(response(dict.fromkeys(half, 3)))
    as_h1.hears(prefixes[-1], 4)
    as_h1.tell(REQUEST)
    assert len(costs_in(as_h1.hears("10.0.0.0/24", 0))) == 64


def test_an_expired_route_stays_at_16_and_then_goes(as_h1, as_r2, start):
    r1 = start("r1", "rip advertise-to 10.0.0.1", "rip periodic-update-rate 50",
               "rip route-timeout-threshold 300")
    as_r2.tell(response({"10.2.0.0/24": 0}))
    as_h1.hears("10.2.0.0/24", 1)
    as_h1.hears("10.2.0.0/24", 16)
    as_h1.receive(lambda packet: costs_in(packet).keys() == {"10.0.0.0/24", "10.1.0.0/24"})
    assert "10.2.0.0/24" not in r1.routes()


def test_bad_packets_are_explained_and_harmless(as_r2, start):
    r1 = start("r1")
    as_r2.tell(bytes.fromhex("02000100"))
    as_r2.send(ip_packet("10.1.0.77", "10.1.0.1", ROUTING, response({"20.0.0.0/8": 1})))
    for junk in (b"", b"\x45", bytes(1401), bytes(20000)):
        as_r2.send(junk)
    as_r2.send(ip_packet("10.1.0.2", "10.1.0.1", TEST, b"\x1b[2Jlast"))
    wait_for(lambda: all(words in r1.printed() for words in (
        "is it big-endian?", "10.1.0.77: that is no neighbor", "Data:  \\x1b[2Jlast\n")), "reports")
    assert "20.0.0.0/8" not in r1.routes()


def test_martian_routes_are_ignored_and_reported(as_r2, start):
    r1 = start("r1")
    as_r2.tell(response({"127.0.0.0/8": 1, "224.0.0.0/4": 1, "20.0.0.0/8": 1}))
    wait_for(lambda: "ignored 2 of the routes from 10.1.0.2" in r1.printed(), "the report")
    assert [prefix for prefix, row in r1.routes().items() if row[0] == "R"] == ["20.0.0.0/8"]


def test_a_host_does_not_forward(here, tmp_path, as_h1, as_r2):
    host = Program(here, "vhost", EXAMPLE / "r1.lnx", tmp_path)
    as_h1.send(ip_packet("10.0.0.1", "10.1.0.2", TEST, b"through"))
    wait_for(lambda: "forwarding" in host.ask("stats"), "the drop")
    host.ask("send 10.1.0.2 own")
    assert as_r2.receive().endswith(b"own")
    host.quit()


def test_every_bad_line_is_reported(tmp_path):
    config = tmp_path / "bad.lnx"
    config.write_text("interface if0 10.0.0.1/24 127.0.0.1:5000\n\nnieghbor x\nrouting ospf\n")
    done = run("vhost", "--config", config)
    assert done.returncode == 2
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == [f"{config}:3",
                                                                          f"{config}:4"]
    assert run("vrouter").returncode == run("vrouter", "--config", "absent.lnx").returncode == 2


def test_a_port_in_use_is_reported(as_h1):
    done = run("vhost", "--config", EXAMPLE / "h1.lnx")
    assert done.returncode == 2
    assert "h1.lnx:3: " in done.stderr and "127.0.0.1:5000" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_or_from_slides(tmp_path, encoding):
    text = (EXAMPLE / "r1.lnx").read_text()
    text = text.replace("rip advertise-to", "RIP\u00a0advertise\u2013to")
    (tmp_path / "r1.lnx").write_bytes(text.replace("\n", " \r\n").encode(encoding))
    done = run("vrouter", "--config", tmp_path / "r1.lnx", input="ln\r\n")
    assert (done.returncode, done.stdout.count("127.0.0.1")) == (0, 2), done.stderr


def test_in_the_background_with_a_control_socket(here, tmp_path):
    process = here.popen(BUILD / "vrouter", "--config", EXAMPLE / "r1.lnx", "--confpath", tmp_path,
                         stdin=subprocess.DEVNULL)
    router = Remote(tmp_path / "r1.ctl")
    wait_for(router.answers, "the socket")
    assert len(router.json("li")["interfaces"]) == 2
    process.terminate()
    assert process.wait(60) == 0


def test_on_a_terminal(here, tmp_path):
    ours, theirs = pty.openpty()
    process = here.popen(BUILD / "vhost", "--config", EXAMPLE / "h1.lnx", stdin=theirs,
                         stdout=theirs, stderr=theirs,
                         env={**os.environ, "HOME": str(tmp_path), "TERM": "xterm"})
    screen = bytearray()

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            screen.extend(os.read(ours, 4096))
        return text in screen

    wait_for(lambda: shows(b"> "), "the prompt")
    os.write(ours, b"send 10.0.0.1 hi\r")
    wait_for(lambda: shows(b"Sent 22 bytes") and shows(b"TTL:  31, Data:  hi"), "the message")
    os.write(ours, b"exit\r")
    assert process.wait(60) == 0
    os.close(ours)
    os.close(theirs)
