"""The control socket's protocol and limits, and `--attach` with one command."""

import contextlib
import json
import os
import socket
import stat
import subprocess

import pytest

from harness import BUILD, wait_for
from harness.caps import MEMORY, cap


@pytest.fixture
def node(start_node):
    started = start_node("r1", "ifconfig add lo -addr 10.0.0.1")
    cap(started.pid)
    return started


def attach(node, *words, **options):
    return subprocess.run([BUILD / "grouter", f"--attach={node.control}", *words], text=True,
                          capture_output=True, timeout=60, **options)


def test_only_the_owner_may_connect(node):
    assert stat.S_IMODE(node.control.stat().st_mode) & 0o077 == 0


def test_pipelined_commands_are_answered_in_order_after_a_half_close(node):
    with node.connect() as client:
        client.socket.sendall(b"ping 10.0.0.1 -count 2 -interval 10ms -json\r\n\nbogus\necho last")
        client.socket.shutdown(socket.SHUT_WR)
        assert json.loads(client.reply())["received"] == 2
        assert client.reply() == ""
        assert client.reply().startswith("error: unknown command 'bogus'")
        assert client.reply() == "last\n"
        assert client.line() is None


def test_commands_of_a_client_that_leaves_at_once_still_run(node):
    with node.connect() as client:
        client.send("monitor\nset verbose 1")
    wait_for(lambda: node.json("get verbose") == {"verbose": 1}, "the setting")


def test_an_interrupt_overtakes_waiting_commands(node):
    with node.connect() as client:
        client.send("monitor\necho after\n\x03")
        client.reply()
        assert client.reply() == "after\n"


def test_output_cannot_forge_the_protocol(node, tmp_path):
    (tmp_path / "pieces").write_text("echo -n __E\necho ND__\n")
    with node.connect() as client:
        assert client.ask("echo __END__") == "\\__END__\n"
        assert client.ask(r"echo -e 'a\nerror: b\r__END__'") == "a\n\\error: b\r\\__END__\n"
        assert client.ask(f"source {tmp_path}/pieces") == "\\__END__\n"
        assert client.ask("echo -n open") == "open\n"
    result = attach(node, "echo", "error: none")
    assert (result.returncode, result.stdout) == (0, "error: none\n")


def test_an_endless_line_gets_one_refusal(node):
    with node.connect() as client:
        assert "line is too long" in client.ask("x" * MEMORY)
        assert "error: " in client.ask("halt\0junk")
        assert client.ask("echo next") == "next\n"


def test_clients_beyond_the_limit_are_told_so(node):
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(node.connect()) for _ in range(300)]
        assert "256 control clients" in clients[-1].reply()
        assert clients[0].ask("echo served") == "served\n"
    wait_for(lambda: len(os.listdir(f"/proc/{node.pid}/fd")) < 30, "the connections to close")
    assert node.run("echo again") == "again\n"


def test_a_client_that_reads_nothing_holds_up_only_itself(node):
    with node.connect() as stalled:
        stalled.send("help\n" * 300 + "set verbose 1")
        for _ in range(20):
            assert node.json("get verbose") == {"verbose": 0}
        for _ in range(301):
            stalled.reply()
    assert node.json("get verbose") == {"verbose": 1}


def test_a_slow_monitor_is_told_how_many_events_it_missed(node, tmp_path):
    changes = 10_000
    script = tmp_path / "changes"
    script.write_text("".join(f"ifconfig mod lo -metric {100 + i}\n" for i in range(changes)))
    with node.connect() as client:
        client.send("echo\nmonitor interface lo -json")
        client.reply()
        node.run(f"source {script}")
        seen = 0
        while "missed" not in (item := json.loads(client.line())):
            assert item["new"] == str(100 + seen)
            seen += 1
        assert seen + item["missed"] == changes


def test_exit_status_of_one_command(node, tmp_path):
    assert attach(node, "version", "-json").returncode == 0
    assert attach(node, "rotue").returncode == 1
    node.run(f"ifconfig add eth0 -ring {tmp_path}/nobody -addr 10.1.0.1/24")
    assert attach(node, "ping 10.1.0.2 -count 1 -timeout 10ms -json").returncode == 1
    assert attach(node, "echo a\nhalt").returncode == 2
    node.stop()
    missing = attach(node, "version")
    assert missing.returncode == 2 and "is the node running?" in missing.stderr


def test_relative_paths_are_the_clients(node, tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    assert attach(node, "config", "save", "r1 saved.conf", cwd=folder).returncode == 0
    assert (folder / "r1 saved.conf").read_text() == "ifconfig add lo -addr 10.0.0.1\n"


def test_input_reaches_only_a_command_that_reads_it(node):
    with node.connect() as listener:
        listener.send("echo\ngnc -u -l 7000")
        listener.reply()
        assert attach(node, "gnc -u 10.0.0.1 7000", input="halt\n").returncode == 0
        wait_for(lambda: "halt" in listener.line(), "the message")
    assert attach(node, "version", input="halt\n").returncode == 0
    assert attach(node, input="echo one\necho two\n").stdout == "one\ntwo\n"


def test_a_queue_delay_is_microseconds_unless_it_has_a_unit(node):
    for typed, microseconds in (("2.5", "2.5"), ("10ms", "10000"), ("3 MS", "3000")):
        node.run(f"queue mod default -delay {typed}")
        assert f" -delay {microseconds}\n" in node.run("config show")
    assert "at most 60s" in node.error("queue mod default -delay 60000001")
    node.error("queue mod default -delay 61s")


def test_port_forwards_have_a_limit(node):
    forwards = "".join(f" -forward tcp:{8000 + n}:10.0.2.15:80" for n in range(33))
    assert "the limit is 32" in node.error(f"ifconfig add eth0 -slirp{forwards}")
