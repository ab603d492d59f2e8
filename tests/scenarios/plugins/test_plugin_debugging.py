"""What the author of a faulty plug-in gets to see."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, need, wait_for
from harness.plugins import SOURCES, compile_plugin

FAULTY = (SOURCES / "faulty.c").read_text()
LAB = "nodes: {r1: , r2: }\nlinks: [[r1, r2]]"


@pytest.fixture
def lab(gtopo, tmp_path):
    def start(*flags, compiler_flags=()):
        # These crashes are meant, and no sanitizer's business.
        for name in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"):
            gtopo.env[name] = "handle_segv=0:detect_leaks=0:report_bugs=0:atexit_sleep_ms=0"
        library = compile_plugin(tmp_path, "faulty", FAULTY, "-g", *compiler_flags)
        gtopo.up(LAB, *flags)
        for node in ("r1", "r2"):
            gtopo("exec", node, "plugin", "load", library)
        return library
    return start


@pytest.fixture
def obstacle(gtopo, tmp_path):
    """A file that keeps `faulty hang` stuck. It goes before the lab does."""
    path = tmp_path / "obstacle"
    path.touch()
    yield path
    path.unlink(missing_ok=True)


def status_of(gtopo, name="r1"):
    return next(node for node in gtopo.json("status")["nodes"] if node["name"] == name)


def log_of(gtopo, name="r1"):
    return gtopo("logs", name).stdout


def line_of(text):
    return FAULTY[:FAULTY.index(text)].count("\n") + 1


@pytest.mark.parametrize("flags", [(), ("--virtual",)], ids=["real", "virtual"])
def test_a_crash_leaves_its_signal_and_its_line(gtopo, lab, flags):
    need("addr2line")
    lab(*flags)
    gtopo("exec", "r1", "faulty", "segfault", check=False)
    wait_for(lambda: not status_of(gtopo)["running"], "the crash")
    log = log_of(gtopo)
    assert "about to crash\n" in log
    assert re.search(rf"#0 faulty.so\+0x\w+ follow_pointer at faulty.c:{line_of('= 1;')}\n", log)
    assert log.endswith("crashed with SIGSEGV (Segmentation fault) in the plug-in faulty, "
                        "in its timer callback\n")
    assert [status_of(gtopo)[key] for key in ("crash", "plugin")] == ["SIGSEGV", "faulty"]
    assert status_of(gtopo, "r2")["plugin"] is None
    assert "r1 crashed (SIGSEGV) in the plug-in faulty" in gtopo("status").stdout


def test_a_jump_to_a_bad_address_names_that_address(gtopo, lab):
    lab()
    gtopo("exec", "r1", "faulty", "jump", check=False)
    wait_for(lambda: not status_of(gtopo)["running"], "the crash")
    assert "\n  #0 0x10\n" in log_of(gtopo)
    assert [status_of(gtopo)[key] for key in ("crash", "plugin")] == ["SIGSEGV", "faulty"]


def test_other_ends_are_named_and_an_old_crash_is_forgotten(gtopo, lab):
    library = lab()
    for command, cause in [("abort", "SIGABRT"), ("recurse", "SIGSEGV"), ("exit", "exit")]:
        gtopo("exec", "r1", "faulty", command, check=False)
        wait_for(lambda: not status_of(gtopo)["running"], "the crash")
        assert [status_of(gtopo)[key] for key in ("crash", "plugin")] == [cause, "faulty"]
        gtopo("start", "r1")
        gtopo("exec", "r1", "plugin", "load", library)
    gtopo("stop", "r1")
    assert status_of(gtopo)["crash"] is None

    os.kill(status_of(gtopo, "r2")["pid"], signal.SIGBUS)
    wait_for(lambda: not status_of(gtopo, "r2")["running"], "the crash")
    assert [status_of(gtopo, "r2")[key] for key in ("crash", "plugin")] == ["SIGBUS", None]
    assert "  #1 " in log_of(gtopo, "r2")


@pytest.mark.parametrize("flags", [(), ("--virtual",)], ids=["real", "virtual"])
def test_printf_reaches_the_log_and_held_back_lines_are_counted(gtopo, lab, flags):
    lab(*flags)
    with subprocess.Popen(gtopo.command("logs", "r2", "-f"), env=gtopo.env, text=True,
                          stdout=subprocess.PIPE) as follower:
        try:
            gtopo("exec", "r2", "faulty", "talk")
            assert follower.stdout.readline() == "printed on r2\\x1b[2J\n"
            gtopo("sleep", "1s")
            assert [follower.stdout.readline() for _ in range(6)] == [
                *(f"faulty: line {n}\n" for n in range(5)), "faulty: 95 lines were held back\n"]
            assert log_of(gtopo, "r1") == ""
        finally:
            gtopo("down")
    assert follower.returncode == 0


def test_a_stuck_callback_is_named_by_a_thread_that_otherwise_sleeps(gtopo, lab, obstacle):
    lab()
    pid = status_of(gtopo)["pid"]
    with gtopo.node("r1").connect() as console:
        console.send(f"faulty hang {obstacle}")
        wait_for(lambda: "stuck for 1 s in the plug-in faulty, in its command" in log_of(gtopo))
        status = status_of(gtopo)
        assert [status[key] for key in ("running", "answers", "plugin")] == [True, False, "faulty"]

        [watchdog] = [task for task in Path(f"/proc/{pid}/task").iterdir()
                      if (task / "comm").read_text() == "watchdog\n"]
        before = (watchdog / "schedstat").read_text()
        obstacle.unlink()
        wait_for(lambda: "faulty: its command handler returned after" in log_of(gtopo))
    gtopo("sleep", "1200ms")
    assert (watchdog / "schedstat").read_text() == before
    assert status_of(gtopo)["plugin"] is None


@pytest.mark.parametrize("flags", [(), ("--virtual",)], ids=["real", "virtual"])
def test_reload_takes_new_code_and_keeps_the_configuration(gtopo, lab, tmp_path, flags):
    def replace_by(old, new):
        """Overwrites the loaded file in place, as cp does."""
        shutil.copyfile(compile_plugin(tmp_path, "next", FAULTY.replace(old, new)), library)

    def reload():
        return gtopo("exec", "r1", "plugin", "reload", "faulty", check=False)

    def level(node="r1"):
        return gtopo.json("exec", node, "faulty", "level")

    library = lab(*flags)
    gtopo("exec", "r1", "faulty", "level", "7")
    replace_by("EDITION 1", "EDITION 2")
    assert reload().returncode == 0
    assert (level(), level("r2")) == ({"level": 7, "edition": 2}, {"level": 0, "edition": 1})

    library.write_text("not a library\n" * 9)
    assert "runs on as it was" in reload().stderr
    replace_by('.name = "faulty"', '.name = "other"')
    assert "holds the plug-in other" in reload().stderr
    assert level() == {"level": 7, "edition": 2}

    replace_by('"any", 0, 9', '"any", 0, 5')
    assert "refused 'faulty level 7'" in reload().stderr
    assert level() == {"level": 0, "edition": 1}


def test_asan_finds_an_overflow_as_the_manual_says(gtopo, lab):
    if re.search(rb"__[at]san_init", (BUILD / "grouter").read_bytes()):
        pytest.skip("this build brings a sanitizer of its own")
    runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True).strip()
    if not Path(runtime).is_absolute():
        pytest.skip("cc has no libasan.so")
    gtopo.env["GTOPO_PRELOAD"] = runtime
    lab(compiler_flags=["-fsanitize=address"])
    gtopo("exec", "r1", "faulty", "keep", "short")
    gtopo("exec", "r1", "faulty", "keep", "much-too-long", check=False)
    wait_for(lambda: not status_of(gtopo)["running"], "the report")
    assert "heap-buffer-overflow" in log_of(gtopo)
    assert f"faulty.c:{line_of('memcpy(')}" in log_of(gtopo)
    assert [status_of(gtopo)[key] for key in ("crash", "plugin")] == ["sanitizer", "faulty"]


def test_gdb_finds_a_stuck_callback_as_the_manual_says(gtopo, lab, obstacle):
    need("gdb")
    lab()
    pid = status_of(gtopo)["pid"]
    with gtopo.node("r1").connect() as console:
        console.send(f"faulty hang {obstacle}")
        wait_for(lambda: "stuck" in log_of(gtopo))
        done = subprocess.run(["gdb", "-nx", "-batch", "-p", str(pid), "-ex", "backtrace"],
                              capture_output=True, text=True, check=False)
        obstacle.unlink()
    if "ptrace" in done.stderr:
        pytest.skip("this system lets no debugger attach")
    assert re.search(rf"run_hang .* at faulty.c:{line_of('usleep')}", done.stdout), done.stderr
