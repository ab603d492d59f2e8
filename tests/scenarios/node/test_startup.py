"""Starting and ending a node: options, configuration files, the pid file and signals."""

import os
import re
import resource
import signal
import subprocess

import pytest

from harness import BUILD, ROOT
from harness.caps import cap

SAMPLE = """# Zürich's router
ifconfig add lo -addr 10.0.0.1
ifconfig add eth0 -ring "wire é" -addr 10.1.0.1/24 -hwaddr 02:00:00:00:00:0a -delay 10ms
route add -net 10.2.0.0/16 -gw 10.1.0.2
config show
halt
"""


@pytest.fixture
def grouter(tmp_path):
    def run(*arguments, config=None, **options):
        if config is not None:
            (tmp_path / "r1.conf").write_bytes(
                config if isinstance(config, bytes) else config.encode())
            arguments = ("--config=r1.conf", *arguments, "r1")
        if "input" not in options:
            options["stdin"] = subprocess.DEVNULL
        return subprocess.run([BUILD / "grouter", *arguments], cwd=tmp_path, encoding="utf-8",
                              capture_output=True, timeout=60, preexec_fn=cap, **options)

    return run


@pytest.mark.parametrize("arguments, complaint", [
    ([], "needs a name"),
    (["--confg=x", "r1"], "did you mean '--config'?"),
    (["r1", "--verbose=9"], "from 0 to 6"),
    (["r1", "-c"], "needs a value"),
    (["../r1"], "without '/'"),
    (["r1", "r2"], "two names"),
    (["-c", "absent.conf", "r1"], "absent.conf: No such file"),
    (["-c", "/dev/zero", "r1"], "not text"),
])
def test_bad_usage(grouter, arguments, complaint):
    result = grouter(*arguments)
    assert result.returncode == 2 and complaint in result.stderr


def test_a_bad_line_stops_the_start_and_leaves_nothing(grouter, tmp_path):
    result = grouter(config="ifconfig add eth0 -ring wire\n\nrotue show\n")
    assert result.returncode == 2
    assert result.stderr == "error: r1.conf:3: unknown command 'rotue'; did you mean 'route'?\n"
    assert [path.name for path in tmp_path.iterdir()] == ["r1.conf"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_line_numbers_hold_in_a_large_file(grouter, ending):
    result = grouter(config=f"# a comment{ending}" * 20_000 + "x" * 200_000)
    assert "r1.conf:20001: the line is too long" in result.stderr


def test_a_file_past_the_limit_is_refused_before_it_runs(grouter, tmp_path):
    huge = tmp_path / "huge"
    huge.write_text("echo ran\n")
    os.truncate(huge, (256 << 20) + 1)
    result = grouter("-c", "huge", "r1")
    assert (result.returncode, result.stdout) == (2, "") and "limit is 256 MiB" in result.stderr


def test_long_commands_in_a_configuration_run_in_turn(grouter):
    result = grouter(config="ifconfig add lo -addr 10.0.0.1\n"
                            "ping 10.0.0.1 -count 2 -interval 10ms\n"
                            "echo after\nhalt\necho never\n")
    assert result.returncode == 0
    assert result.stdout.count("from 10.0.0.1:") == 2 and result.stdout.endswith("after\n")


def test_commands_from_a_pipe(grouter):
    result = grouter("--interactive=1", "r1", input="echo one\nbogus\necho two")
    assert (result.returncode, result.stdout) == (0, "one\ntwo\n")


def test_files_as_people_save_them(grouter):
    expected = grouter(config=SAMPLE).stdout
    assert "-delay 10ms" in expected
    pasted = SAMPLE.replace(" -", "\u00a0\u2013").replace('"wire é"', "\u201cwire é\u201d")
    typed = (SAMPLE.replace("ifconfig add", "IFCONFIG\tAdd").replace("10ms", "10 MS")
             .replace("02:00:00:00:00:0a", "0200.0000.000A").replace("\n", "  \n").rstrip())
    for variant in (SAMPLE.encode("utf-8-sig"), SAMPLE.replace("\n", "\r\n").encode("utf-16"),
                    pasted.encode("cp1252"), pasted, typed):
        assert grouter(config=variant).stdout == expected


def test_source_names_the_place_and_has_a_depth_limit(start_node, tmp_path):
    node = start_node("r1")
    cap(node.pid)
    (tmp_path / "outer").write_text(f"echo a\nsource {tmp_path}/inner\n")
    (tmp_path / "inner").write_text("\n\nifconfig add lo -addr 010.0.0.1\n")
    assert f"outer:2: {tmp_path}/inner:3: -addr: " in node.error(f"source {tmp_path}/outer")
    (tmp_path / "loop").write_text(f"source {tmp_path}/loop\n")
    assert node.error(f"source {tmp_path}/loop").endswith("does one source itself?")
    os.mkfifo(tmp_path / "pipe")
    assert "not a plain file" in node.error(f"source {tmp_path}/pipe")


def test_confinement_lasts_to_the_end_of_the_file(start_node, tmp_path):
    node = start_node("r1")
    lab = tmp_path / "lab"
    lab.mkdir()
    (lab / "nested").write_text("config save ../escaped\n")
    script = tmp_path / "confined"
    for line in ("config save ../escaped", "source nested", "source ../r1.conf",
                 "ifconfig add eth0 -ring ../wire", "ifconfig add tap0", "ifconfig add e -slirp",
                 "ifconfig add e -dstip 127.0.0.1 -dstport 5000 -srcport 5001",
                 f"confine -lab {tmp_path}"):
        script.write_text(f"confine -lab {lab}\n{line}\n")
        assert "a topology file may" in node.error(f"source {script}"), line
    assert not (tmp_path / "escaped").exists()

    script.write_text(f"confine -lab {lab}\nifconfig add eth0 -ring wire\nconfig save kept.conf\n")
    with node.connect() as client:
        client.ask(f"source {script}")
        client.ask(f"config save {tmp_path}/free")
    mark, kept = (lab / "kept.conf").read_text().split("\n", 1)
    assert mark.startswith("#") and kept == (tmp_path / "free").read_text() != ""


def test_a_saved_configuration_rebuilds_the_node(start_node):
    node = start_node(
        "r1", "ifconfig add eth0 -ring 'a wire' -addr 10.1.0.1/24 -metric 5 -rate 1.5mbit",
        "set mtu 1400", "ifconfig add lo -addr 10.0.0.1",
        "ifconfig add eth1 -socket b -trunk 10,20-30 -cable out -jitter 250us -loss 0.1%",
        "ifconfig add eth2 -dstip 127.0.0.1 -dstport 5000 -srcport 5001 -access 7 -limit 9",
        "ifconfig down eth2", "route add -net 10.2.0.0/16 -gw 10.1.0.2", "ifconfig down eth0",
        "set forwarding off")
    questions = ("ifconfig show", "get", "config show")
    before = [node.json(question) for question in questions]
    node.run(f"config save {node.config}")
    node.stop()
    node.start()
    assert [node.json(question) for question in questions] == before


def test_a_failed_save_keeps_the_old_file(start_node, tmp_path):
    node = start_node("r1", "ifconfig add lo -addr 10.0.0.1")
    saved = tmp_path / "saved"
    saved.write_text("old\n")
    limits = resource.prlimit(node.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (8, limits[1]))
    assert "too large" in node.error(f"config save {saved}")
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, limits)
    assert saved.read_text() == "old\n"


def test_a_live_pid_file_blocks_a_start_and_a_stale_one_does_not(start_node, grouter, tmp_path):
    node = start_node("r1")
    second = grouter("r1")
    assert second.returncode == 2 and f"already running, as process {node.pid}" in second.stderr
    assert (tmp_path / "r1.pid").read_text() == f"{node.pid}\n"
    node.kill()
    node.start()
    assert (tmp_path / "r1.pid").read_text() == f"{node.pid}\n"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2])
def test_signals_halt_cleanly(start_node, tmp_path, number):
    node = start_node("r1", "ifconfig add eth0 -ring wire")
    node.process.send_signal(number)
    assert node.process.wait(60) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r1.conf", "r1.log"]


def test_a_folder_too_long_for_a_socket_address(grouter, tmp_path):
    folder = tmp_path / ("répertoire très long " * 8)
    result = grouter(f"--confpath={folder}", "-i", "1", "r1", input="echo up\n")
    assert (result.returncode, result.stdout) == (0, "up\n")


def test_the_command_reference_is_current(grouter):
    assert grouter("--reference").stdout == (ROOT / "docs/commands.md").read_text(), \
        "run: build/grouter --reference > docs/commands.md"


def test_the_command_reference_leaves_no_command_out(grouter, start_node):
    reference = grouter("--reference").stdout
    words = start_node("r1").json("complete")["words"]
    assert "queue" in words
    assert [word for word in words
            if not re.search(rf"^```text\n(\S+\|)?{word}\b", reference, re.MULTILINE)] == []
