"""Fixtures. Every test gets a network namespace of its own, and fails on a sanitizer's report."""

import contextlib
import os
import signal
import tempfile
from pathlib import Path

import pytest

from harness import ROOT
from harness.lab import Gtopo
from harness.netns import Namespace, become_namespace_root
from harness.node import Node

# Graphviz loads fonts on a thread of Pango's, and TSan cannot see the GLib lock that guards them.
TSAN_SUPPRESSIONS = "race:libfontconfig.so\nrace:libpango\n"


def pytest_configure():
    os.environ["PATH"] += f":/usr/sbin:/sbin:{ROOT}/build/peers/usr/bin"
    with contextlib.suppress(OSError):  # the `here` fixture says what follows from a refusal
        become_namespace_root()


@pytest.fixture(autouse=True)
def sanitizer_reports(monkeypatch):
    """Collects reports from every process, the daemons of a lab included."""
    with tempfile.TemporaryDirectory(prefix="sanitizer-") as folder:
        os.chmod(folder, 0o777)  # some tests run programs as another user
        Path(folder, "suppressions").write_text(TSAN_SUPPRESSIONS)
        log = f"log_path={folder}/report"
        # GCC's UBSan ignores log_path beside ASan, so it aborts, and ASan reports that.
        monkeypatch.setenv("ASAN_OPTIONS", f"{log}:handle_abort=1")
        monkeypatch.setenv("UBSAN_OPTIONS", f"{log}:abort_on_error=1")
        monkeypatch.setenv("TSAN_OPTIONS",
                           f"{log}:atexit_sleep_ms=0:suppressions={folder}/suppressions")
        yield
        reports = [path.read_text(errors="replace") for path in Path(folder).glob("report*")]
    assert not reports, reports[0]


@pytest.fixture(autouse=True)
def here(sanitizer_reports):
    try:
        namespace = Namespace()
    except OSError as error:
        pytest.skip(f"tests keep their traffic in a network namespace, and none is to be had: "
                    f"{error.strerror}")
    with namespace.entered():
        yield namespace
    namespace.close()


@pytest.fixture
def netns(here):
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("/dev/net/tun is closed to this user")
    with contextlib.ExitStack() as cleanup:
        yield lambda: cleanup.enter_context(contextlib.closing(Namespace()))


@pytest.fixture
def start_node(tmp_path, here):
    def stop_if_running(node):
        if node.process:
            node.process.send_signal(signal.SIGCONT)
            node.stop()

    with contextlib.ExitStack() as cleanup:
        def start(name, *config, netns=None):
            node = Node(tmp_path, name, config, netns)
            cleanup.callback(stop_if_running, node)
            return node.start()

        yield start


@pytest.fixture
def gtopo(tmp_path, here):
    launcher = Gtopo(tmp_path)
    yield launcher
    launcher.down_all()
