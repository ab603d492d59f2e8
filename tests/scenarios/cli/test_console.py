"""The console, driven by keystrokes on a terminal."""

import contextlib
import subprocess
import termios

import pytest

from harness import BUILD
from harness.node import Remote
from harness.terminal import Terminal

UP, CTRL_C, CTRL_D, CTRL_U = "\x1b[A", "\x03", "\x04", "\x15"


@pytest.fixture
def open_console(tmp_path):
    with contextlib.ExitStack() as cleanup:
        def start(*arguments):
            terminal = Terminal(BUILD / "grouter", *arguments, home=tmp_path)
            cleanup.callback(terminal.close)
            terminal.wait_for_ending("r1>")
            return terminal

        yield start


@pytest.fixture(params=["own", "attached"])
def console(request, open_console, start_node):
    if request.param == "own":
        return open_console("r1")
    return open_console(f"--attach={start_node('r1').control}")


def test_completion_help_and_history(console, tmp_path):
    (tmp_path / "startup.conf").write_text("ifconfig add lo7 -addr 10.9.9.9\necho loaded\n")
    console.type("sou\tstar\t\r")
    console.wait_for_ending("r1> source startup.conf", "loaded", "r1>")

    console.type("ifc\tm\t\t-met\t")
    console.wait_for_ending("r1> ifconfig mod lo7 -metric")
    console.type("?")
    console.wait_for_text("METRIC             the link's cost")
    console.wait_for_ending("r1> ifconfig mod lo7 -metric")

    console.type(CTRL_U + 'echo "why?"\r')
    console.wait_for_ending("why?", "r1>")
    console.type(UP + UP)
    console.wait_for_ending("r1> source startup.conf")
    assert "source startup.conf" in (tmp_path / ".grouter_history").read_text()


def test_ctrl_c_stops_the_command_or_the_line_and_not_the_node(console):
    console.type("monitor\r")
    console.wait_for_text("waiting for events")
    console.type(CTRL_C)
    console.wait_for_ending("r1>")

    console.type("halt")
    console.wait_for_ending("r1> halt")
    console.type(CTRL_C)
    console.wait_for_ending("r1> halt^C", "r1>")
    console.type("echo alive\r")
    console.wait_for_ending("alive", "r1>")


def test_a_message_appears_above_the_line_being_typed(console, tmp_path):
    console.type("echo ready\r")
    console.wait_for_ending("ready", "r1>")
    console.type("echo half")
    console.wait_for_ending("r1> echo half")

    Remote(tmp_path / "r1.ctl").run("ifconfig add lo -addr 10.0.0.1 -gateway 224.0.0.1")
    console.wait_until(lambda lines: any(line.startswith("warning: lo gets no") for line in lines),
                       "the warning")
    console.type(" a line\r")
    console.wait_for_ending("r1> echo half a line", "half a line", "r1>")
    assert sum("r1> echo half" in line for line in console.lines()) == 1


@pytest.mark.parametrize("keys", ["halt\r", "exit\r", CTRL_D, None])
def test_the_end_of_the_own_console_halts_and_restores_the_terminal(open_console, tmp_path, keys):
    console = open_console("r1")
    if keys:
        console.type(keys)
    else:
        Remote(tmp_path / "r1.ctl").run("halt")
    assert console.exit_status() == 0
    assert termios.tcgetattr(console.child.child_fd)[3] & termios.ECHO
    assert not list(tmp_path.glob("r1.*"))


def test_leaving_an_attached_console_leaves_the_node(open_console, start_node):
    node = start_node("r1")
    console = open_console(f"--attach={node.control}")
    console.type("exit\r")
    assert console.exit_status() == 0
    assert node.run("echo here") == "here\n"


@pytest.mark.parametrize("ending, news", [("kill", "has died"), ("stop", "has halted")])
def test_attached_clients_say_when_the_node_has_gone(open_console, start_node, ending, news):
    node = start_node("r1")
    console = open_console(f"--attach={node.control}")
    console.type("echo ready\r")
    console.wait_for_ending("ready", "r1>")
    with subprocess.Popen([BUILD / "grouter", f"--attach={node.control}", "monitor"], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as monitor:
        monitor.stdout.readline()
        getattr(node, ending)()
        assert news in monitor.stderr.read()
    assert monitor.returncode == 1
    assert console.exit_status() == 1
    console.wait_for_text(news)
