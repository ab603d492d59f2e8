"""A program on a real pseudo-terminal, with an emulator that says what the screen shows."""

import os

import pexpect
import pyte

from harness.wait import wait_for


class Terminal:
    def __init__(self, *command, home):
        environment = dict(os.environ, TERM="linux", HOME=str(home), LC_ALL="C.UTF-8",
                           INPUTRC="/dev/null")
        self.screen = pyte.Screen(120, 100)
        self.stream = pyte.ByteStream(self.screen)
        self.child = pexpect.spawn(str(command[0]), [str(word) for word in command[1:]],
                                   env=environment, cwd=home, dimensions=(100, 120))
        self.child.delaybeforesend = None

    def type(self, keys):
        self.child.send(keys)

    def lines(self):
        """The screen down to the cursor's line."""
        try:
            while True:
                self.stream.feed(self.child.read_nonblocking(65536, timeout=0))
        except (pexpect.TIMEOUT, pexpect.EOF):
            pass
        return [line.rstrip() for line in self.screen.display[:self.screen.cursor.y + 1]]

    def wait_until(self, condition, what):
        try:
            wait_for(lambda: condition(self.lines()), what)
        except AssertionError as error:
            raise AssertionError("\n".join([str(error), *self.lines()])) from None

    def wait_for_text(self, text):
        self.wait_until(lambda lines: any(text in line for line in lines), repr(text))

    def wait_for_ending(self, *ending):
        self.wait_until(lambda lines: tuple(lines[-len(ending):]) == ending, repr(ending))

    def exit_status(self):
        self.wait_until(lambda _: not self.child.isalive(), "the program to end")
        return self.child.exitstatus

    def close(self):
        """Hangs up. pexpect would kill within 0.4 s, perhaps amid a sanitizer's last checks."""
        self.child.ptyproc.fileobj.close()
        try:
            wait_for(lambda: not self.child.isalive(), "the program to end after the hang-up")
        finally:
            self.child.close(force=True)
