"""A grouter process, and its control socket."""

import contextlib
import json
import os
import socket
import subprocess
from pathlib import Path

from harness.paths import BUILD
from harness.wait import DEADLINE, wait_for


class Refused(AssertionError):
    """A node answered a command with an error."""


class Client:
    """One connection to a control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(DEADLINE)
        # Through the open folder, since the whole path may be too long for a socket address.
        folder = os.open(Path(path).parent, os.O_PATH)
        try:
            self.socket.connect(f"/proc/self/fd/{folder}/{Path(path).name}")
        except OSError:
            self.socket.close()
            raise
        finally:
            os.close(folder)
        self.reader = self.socket.makefile("r", encoding="utf-8", newline="\n")

    def send(self, line):
        self.socket.sendall(line.encode() + b"\n")

    def line(self):
        """The next line without its newline; None once the node has hung up."""
        line = self.reader.readline()
        return line.removesuffix("\n") if line else None

    def reply(self):
        lines = []
        while (line := self.line()) != "__END__":
            if line is None:
                raise ConnectionError(f"the node hung up after {lines}")
            lines.append(line + "\n")
        return "".join(lines)

    def ask(self, command):
        self.send(command)
        return self.reply()

    def close(self):
        self.reader.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Remote:
    """A running node, known by its control socket."""

    def __init__(self, control):
        self.control = Path(control)

    def connect(self):
        return Client(self.control)

    def ask(self, command):
        """The reply, whatever it says."""
        with self.connect() as client:
            return client.ask(command)

    def answers(self):
        """The socket's file is there a moment before the node listens."""
        try:
            self.ask("version")
        except (FileNotFoundError, ConnectionError):
            return False
        return True

    def run(self, command):
        reply = self.ask(command)
        if any(line.startswith("error: ") for line in reply.splitlines()):
            raise Refused(f"{self.control.stem}: {command}: {reply}")
        return reply

    def json(self, command):
        return json.loads(self.run(f"{command} -json"))

    def error(self, command):
        """The text of the error that the command must end in."""
        reply = self.ask(command)
        errors = [line for line in reply.splitlines() if line.startswith("error: ")]
        assert errors, f"{command} succeeded: {reply}"
        return reply[reply.index(errors[0]):].strip()


class Node(Remote):
    def __init__(self, folder, name, config, netns=None, build=BUILD):
        super().__init__(folder / f"{name}.ctl")
        self.folder, self.name, self.netns, self.build = folder, name, netns, build
        self.config = folder / f"{name}.conf"
        self.config.write_text("".join(line + "\n" for line in config))
        self.log_path = folder / f"{name}.log"
        self.process = None

    @property
    def pid(self):
        return self.process.pid

    def log(self):
        return self.log_path.read_text(errors="replace")

    def start(self):
        inside = self.netns.entered() if self.netns else contextlib.nullcontext()
        with inside, self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                [self.build / "grouter", f"--config={self.config}", f"--confpath={self.folder}",
                 self.name], stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=self.folder)
        wait_for(self.answers, f"{self.name} to start")
        return self

    def answers(self):
        assert self.process.poll() is None, f"{self.name} ended: {self.log()}"
        return super().answers()

    def stop(self):
        """Asks the node to end, and checks that it does so cleanly."""
        process, self.process = self.process, None
        process.terminate()
        try:
            status = process.wait(DEADLINE)
        finally:
            process.kill()
        assert status == 0, f"{self.name} ended with status {status}: {self.log()}"

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        process.wait()
