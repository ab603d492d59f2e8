"""Virtual labs: when their time passes, each verb on one, and what they refuse."""

import contextlib
import json
import os
import resource
import signal
import subprocess

import pytest
from scapy.utils import rdpcap

from harness import BUILD, ROOT, need, wait_for
from harness.browser import Browser, View
from harness.lab import assert_nothing_is_left, processes_in
from harness.terminal import Terminal
from harness.wait import DEADLINE

pytestmark = pytest.mark.no_tsan

TRIANGLE = """
nodes: {a: host, b: host, r1: router, r2: router, r3: router}
links: [[a, r1], {ends: [r1, r2], delay: 10ms}, [r1, r3], [r3, r2], [r2, b]]
checks: [{path: [a, r1, r2, b]}]
"""
DAY = 86400


@pytest.fixture
def lab(gtopo):
    gtopo.up(TRIANGLE, "--virtual")
    return gtopo


def now(gtopo):
    return gtopo.json("status")["time"]


@contextlib.contextmanager
def start(gtopo, *arguments):
    with subprocess.Popen(gtopo.command(*arguments), env=gtopo.env, cwd=gtopo.folder, text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_time_passes_only_in_a_sleep_or_a_command_that_takes_it(lab):
    status = lab.json("status")
    assert (status["clock"], status["seed"], len(processes_in(lab.state))) == ("virtual", 1, 1)
    for verb in (["exec", "r1", "route show"], ["why", "a", "b"], ["verify"], ["save", "x.yaml"]):
        lab(*verb)
    assert now(lab) == status["time"]

    assert lab.json("sleep", "90s") == {"clock": "virtual", "seconds": 90}
    assert now(lab) == pytest.approx(status["time"] + 90, abs=1e-6)
    lab("ping", "a", "b", "-count", 1)  # ARP
    before = now(lab)
    assert "20.000/20.000/20.000 ms" in lab("ping", "a", "b", "-count", 3).stdout
    assert now(lab) - before == pytest.approx(2.02, abs=1e-6)
    lab("shell", input="sleep 1.5s\nsleep 500ms\n")
    assert now(lab) - before == pytest.approx(4.02, abs=1e-6)
    lab("down")
    assert_nothing_is_left(lab)


def test_sleep_on_a_real_lab(gtopo):
    gtopo.up("routing: none\nlinks: [[a, b]]")
    assert gtopo.json("status")["clock"] == "real"
    slept = gtopo.json("sleep", "120ms")
    assert slept["clock"] == "real" and slept["seconds"] >= 0.12
    assert gtopo("sleep", "soon", check=False).returncode == 2


def test_links_and_nodes_fail_and_come_back(lab):
    lab("check")
    lab("link", "r1", "r2", "down")
    assert "r3" in lab("why", "a", "b").stdout and lab("check", check=False).returncode == 1
    lab("exec", "r3", "route add -net 9.0.0.0/8 -blackhole")
    lab("stop", "r3")
    assert lab("ping", "a", "b", "-count", 1, check=False).returncode == 1
    assert "r3 is not running" in lab("exec", "r3", "version", check=False).stderr
    assert lab.json("list")["labs"][0]["running"] == 4
    lab("start", "r3")
    lab("ping", "a", "b", "-count", 1)
    assert "9.0.0.0/8" in lab("console", "r3", input="route show\n").stdout

    lab("save", "saved.yaml")
    lab("exec", "r3", "halt")
    assert [node["name"] for node in lab.json("status")["nodes"] if not node["running"]] == ["r3"]
    lab("down")
    lab("up", "saved.yaml")
    assert "9.0.0.0/8" in lab("exec", "r3", "route show").stdout


def test_a_capture_for_a_time_lets_it_pass_and_a_slow_reader_misses_nothing(lab):
    began = now(lab)
    lab("capture", "r1", "eth1", "--time", "60s", "--out", "-w", "hellos.pcap")
    assert now(lab) == pytest.approx(began + 60, abs=1e-6)
    times = [float(packet.time) - DAY for packet in rdpcap(str(lab.folder / "hellos.pcap"))]
    assert 55 < len(times) < 90 and began <= times[0] and times[-1] <= began + 60

    assert "3 packets" in lab("capture", "r1", "eth1", "--count", 3, "-w", "three.pcap").stderr

    # Three times what a node holds for a reader, at no cost in the lab's time.
    with start(lab, "capture", "a", "--out", "-f", "udp", "-w", "flood.pcap") as tap:
        assert "capturing" in tap.stderr.readline()
        lab("exec", "a", "pktgen 10.1.1.1 -size 1400 -count 20000")
        lab("sleep", "1ms")
        wait_for(lambda: (lab.folder / "flood.pcap").stat().st_size == 24 + 20000 * (16 + 1400))


def test_an_endless_command_looks_on_and_holds_nothing_up(lab):
    with start(lab, "exec", "r1", "monitor interface -json") as monitor:
        metrics = iter(range(11, 10000))

        def heard():
            lab("exec", "r1", f"ifconfig mod eth0 -metric {next(metrics)}")
            os.set_blocking(monitor.stdout.fileno(), False)
            return monitor.stdout.readline()

        before = now(lab)
        assert json.loads(wait_for(heard))["time"] - DAY == pytest.approx(before, abs=1e-6)
        assert now(lab) == before


def test_a_tcp_listener_lets_no_time_pass_and_hears_its_caller(lab):
    before = now(lab)
    with start(lab, "exec", "b", "gnc -l 7") as server:
        wait_for(lambda: lab.json("exec", "b", "tcp show")["listeners"], "the listener")
        assert now(lab) == before
        lab("exec", "a", "gnc b 7 -send hello")
        lab("sleep", "1s")
        assert "hello" in server.communicate(timeout=DEADLINE)[0]


def test_a_flood_on_a_perfect_link_takes_time(lab):
    sent = lab.json("exec", "a", "pktgen 10.1.1.1 -time 5ms")["sent"]
    assert sent == pytest.approx(64 * 5000 / 20, rel=0.15)


def test_tcpgen_keeps_to_a_gigabit_only_where_nothing_else_limits_it(lab):
    lab("exec", "r1", "sink add 9000 -tcp")

    def rate():
        return lab.json("exec", "a", "tcpgen r1 -time 50ms")["throughput_bps"]

    assert rate() == pytest.approx(1e9, rel=0.02)
    lab("link", "a", "r1", "set", "rate=3gbit")
    assert 1.2e9 < rate() < 3e9


def test_ctrl_c_ends_a_sleep_that_shows_its_progress(lab, monkeypatch):
    monkeypatch.setenv("GTOPO_DIR", str(lab.state))
    with contextlib.closing(Terminal(*lab.command("sleep", "1000000s"), home=lab.folder)) as shown:
        shown.wait_for_text(" of 1000000")
        shown.type("\x03")
        shown.wait_for_text("interrupted after")
        assert shown.exit_status() == 1
    assert 0 < now(lab) == now(lab) < 1000000


def test_ctrl_c_ends_a_start(gtopo):
    (gtopo.folder / "grid.yaml").write_text(gtopo("generate", "grid", "60x60").stdout)
    with start(gtopo, "up", "--virtual", "grid.yaml") as up:
        wait_for(lambda: processes_in(gtopo.state), "the simulator")
        up.send_signal(signal.SIGINT)
        assert "interrupted" in up.communicate(timeout=DEADLINE)[1] and up.returncode == 1
    assert_nothing_is_left(gtopo)


@pytest.mark.parametrize("topology, names", [
    ("nodes: {pc: linux, out: nat, r: router}\nlinks: [[pc, r], [r, out]]",
     ["pc (linux)", "out (nat)"]),
    ("links: []\nnodes:\n a: {config: [ifconfig add up0 -slirp]}\n"
     " b: {config: [ifconfig add t0 -tap t0]}",
     ["a: up0 would be a wire to the outside", "b: t0 would"])], ids=["nodes", "wires"])
def test_what_needs_the_real_world_is_refused_by_name(gtopo, topology, names):
    done = gtopo.up(topology, "--virtual", "--trust", check=False)
    assert done.returncode == 2 and all(name in done.stderr for name in names), done.stderr
    assert processes_in(gtopo.state) == [] == gtopo.json("list")["labs"]


def test_a_seed_is_for_a_virtual_lab(gtopo):
    assert "--virtual" in gtopo.up(TRIANGLE, "--seed", 2, check=False).stderr
    assert gtopo.up(TRIANGLE, "--virtual", "--seed", "x", check=False).returncode == 2


@pytest.mark.parametrize("flags, shown", [([], "static variables (starts), "),
                                          (["-s"], "static variables, ")])
def test_a_plug_in_with_static_variables_gets_one_warning(gtopo, flags, shown):
    subprocess.run(["cc", "-shared", "-fPIC", *flags, f"-I{ROOT}/plugins/include", "-o",
                    gtopo.folder / "shared.so", ROOT / "tests/scenarios/plugins/shared.c"],
                   check=True)
    config = "{config: [plugin load ./shared.so, plugin load nmp, plugin load ddcp]}"
    done = gtopo.up(f"nodes: {{a: {config}, b: {config}}}\nlinks: [[a, b]]", "--virtual", "--trust")
    assert done.stderr.count("warning") == 1 and f"shared has {shown}" in done.stderr
    gtopo("exec", "a", "plugin unload shared")
    assert f"shared has {shown}" in gtopo("exec", "a", "plugin load ./shared.so").stderr


def test_a_lab_whose_simulator_was_killed(lab):
    os.kill(lab.json("status")["nodes"][0]["pid"], signal.SIGKILL)
    wait_for(lambda: lab.json("list")["labs"][0]["state"] == "dead")
    for verb in (["sleep", "1s"], ["exec", "a", "version"]):
        assert "the simulator has ended" in lab(*verb, check=False).stderr
    assert "virtual clock" not in lab("status", check=False).stdout
    lab.up(TRIANGLE, "--virtual")


@pytest.mark.skipif(b"san_init" in (BUILD / "gtopo").read_bytes(),
                    reason="sanitizers reserve terabytes of address space")
@pytest.mark.parametrize("topology, words", [
    ("nodes: {a: {config: [pktgen 10.1.1.2 -size 1400 -count 1000000]}, b: router}\n"
     "links: [{ends: [a, b], rate: 1mbit, limit: 1000000}]\nrouting: none\n",
     "nodes had taken"),
    ("links:\n" + "".join(f"- [a{n}, b{n}]\n" for n in range(8000)), "needs more")],
    ids=["later", "at once"])
def test_a_lab_that_does_not_fit_gets_a_clear_error(gtopo, topology, words):
    done = gtopo.up(topology, "--virtual", check=False,
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (200 << 20,) * 2))
    assert done.returncode == 1 and done.stderr.count("\n") == 1, done.stderr
    assert "does not fit on this machine" in done.stderr and words in done.stderr
    assert_nothing_is_left(gtopo)


def test_the_view_pauses_steps_and_runs(lab):
    with contextlib.closing(View(lab, open_files="64:")) as view:
        def order(query):
            status, body = view.request(f"/api/clock?{query}", "POST")
            return json.loads(body) if status == 200 else status

        def clock():
            return json.loads(view.request("/api/state?since=0")[1])["clock"]

        began = now(lab)
        assert view.request("/api/node?name=r1&part=queues")[0] == 200
        assert clock() == {"time": began, "speed": 0}
        assert order("step=250ms")["time"] == pytest.approx(began + 0.25, abs=1e-6)
        assert began + 0.25 < order("step=next")["time"] < began + 1.25
        assert order("speed=100")["speed"] == 100
        wait_for(lambda: clock()["time"] > began + 20, "time to pass")
        order("speed=0")
        wait_for(lambda: now(lab) == clock()["time"] == now(lab), "the clock to stand")
        assert [order(bad) for bad in ("speed=-1", "speed=nan", "step=2h", "")] == [400] * 4


def test_the_page_has_the_clocks_controls(lab):
    need("chromium", "chromedriver")
    pytest.importorskip("selenium")
    lab("sleep", f"{round(10 - now(lab), 6)}s")
    with contextlib.closing(View(lab, open_files="64:")) as view, \
            contextlib.closing(Browser()) as browser:
        browser.open(view.url)
        browser.wait_for_text("#clock-time", "0:00:10.000000")
        browser.press("Step")
        browser.wait_for_text("#clock-time", "0:00:11.000000")
        lab("link", "r1", "r2", "down")
        browser.wait_for_text("#timeline", "0:00:11.000r1 adjacency with r2")
        browser.press("Run")
        browser.wait_for_text("#clock-run", "Pause")
        # A busy page may skip any one second.
        wait_for(lambda: "0:00:13" <= browser.read("#clock-time")[0] < "0:59", "the clock to run")
        view.request("/api/clock?speed=0.1", "POST")
        wait_for(lambda: browser.read("#clock-speed", "e.value") == ["0.1"], "the speed to show")
        assert browser.script_errors() == []
