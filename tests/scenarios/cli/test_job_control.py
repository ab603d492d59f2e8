"""Ctrl-Z and fg, under a real shell."""

import contextlib
import os
import signal
import termios

import pytest

from harness import BUILD
from harness.netns import libc
from harness.terminal import Terminal


@pytest.mark.parametrize("program", ["own", "attached", "shell"])
def test_the_line_is_back_after_a_stop(program, start_node, gtopo, tmp_path):
    prompt, command = "r1>", f"{BUILD}/grouter r1"
    if program == "attached":
        command = f"{BUILD}/grouter --attach={start_node('r1').control}"
    elif program == "shell":
        gtopo.up("name: two\nlinks: [[r1, r2]]")
        prompt, command = "two>", f"{BUILD}/gtopo shell"

    # dash leaves the terminal as it finds it, so it shows whether the console has restored it.
    with contextlib.closing(Terminal("env", "PS1=$ ", f"GTOPO_DIR={gtopo.state}", "dash", "-i",
                                     home=tmp_path)) as terminal:
        def is_cooked():
            return bool(termios.tcgetattr(terminal.child.child_fd)[3] & termios.ICANON)

        terminal.wait_for_ending("$")
        terminal.type(command + "\r")
        terminal.wait_for_ending(prompt)
        terminal.type("hel")
        for _ in range(2):
            terminal.wait_for_ending(f"{prompt} hel")
            terminal.type("\x1a")
            terminal.wait_for_ending("$")
            assert is_cooked()
            terminal.type("fg\r")
        terminal.wait_for_ending(f"{prompt} hel")

        os.killpg(os.tcgetpgrp(terminal.child.child_fd), signal.SIGSTOP)
        terminal.wait_for_ending("$")
        terminal.type("stty sane; fg\n")
        terminal.wait_for_ending(f"{prompt} hel")
        assert not is_cooked()
        terminal.type("\t")
        terminal.wait_for_ending(f"{prompt} help")
        terminal.type("\x15\x04")
        terminal.wait_for_ending("$")


def test_a_console_may_end_just_after_the_node_s_thread_took_a_signal_for_it(tmp_path):
    """No command runs in between, so TSan sees anything that the two threads share unguarded."""
    with contextlib.closing(Terminal(BUILD / "grouter", "r1", home=tmp_path)) as terminal:
        terminal.wait_for_ending("r1>")
        terminal.screen.reset()
        main_thread = terminal.child.pid
        assert libc.tgkill(main_thread, main_thread, signal.SIGCONT) == 0
        terminal.wait_for_ending("r1>")
        terminal.type("\x04")
        assert terminal.exit_status() == 0
