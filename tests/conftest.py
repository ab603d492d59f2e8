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

# These open no IP socket, so they run even where no network namespace is to be had.
NEED_NO_NAMESPACE = ("unit/", *(f"scenarios/{name}.py" for name in (
    "analysis/test_verify", "formats/test_graphml", "formats/test_topology_file",
    "labs/test_lab_changes", "node/test_routes", "plugins/test_plugins", "project/test_build",
    "project/test_install", "protocols/test_isis", "protocols/test_switch")))


def may_become_namespace_root():
    """Asks a child, since Ubuntu refuses half-way, and there is no way back from there."""
    child = os.fork()
    if child == 0:
        try:
            become_namespace_root()
        except OSError:
            os._exit(1)
        os._exit(0)
    return os.waitpid(child, 0)[1] == 0


def pytest_configure():
    os.environ["PATH"] += f":/usr/sbin:/sbin:{ROOT}/build/peers/usr/bin"
    if may_become_namespace_root():  # the `here` fixture says what follows from a refusal
        become_namespace_root()


def pytest_sessionfinish(session, exitstatus):
    """A run in which every test was skipped has shown nothing, so it fails."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if (exitstatus == pytest.ExitCode.OK and reporter and reporter.stats.get("skipped")
            and not reporter.stats.get("passed") and not session.config.option.collectonly
            and not hasattr(session.config, "workerinput")):
        reporter.write_line("\nerror: no test ran")
        session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED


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
def here(request, sanitizer_reports):
    try:
        namespace = Namespace()
    except OSError as error:
        if str(request.path.relative_to(ROOT / "tests")).startswith(NEED_NO_NAMESPACE):
            yield None
            return
        pytest.skip(f"tests keep their traffic in a network namespace, and none is to be had: "
                    f"{error.strerror}")
    with namespace.entered():
        yield namespace
    namespace.close()


@pytest.fixture
def netns(here):
    if not here:
        pytest.skip("no network namespace is to be had")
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
