"""One lab on three machines of a real Slurm cluster, as an ordinary user.

GROUTER_SLURM_GRID=20 runs the first test with a 20x20 grid.
"""

import json
import os
import re
import subprocess

import pytest
import yaml

from harness import BUILD, ROOT, need, wait_for
from harness.slurm import DAEMON, NOBODY, Cluster
from harness.wait import DEADLINE
from harness.wires import SMALL_SOCKETS

pytestmark = pytest.mark.slow

SIDE = int(os.environ.get("GROUTER_SLURM_GRID", 4))
LINE = """
nodes: {r1: , r2: , r3: , r4: , pc: linux}
links: [[r1, r2], [r2, r3], [r3, r4], [r4, r1], [r3, pc]]
"""


@pytest.fixture(scope="module")
def shared_cluster():
    with Cluster(cores=(1, 1, 1), tracking="pgid") as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    yield shared_cluster
    for user in (NOBODY, DAEMON):
        shared_cluster.head.run("scancel", f"--user={user}")
    await_nothing_left(shared_cluster)


def await_nothing_left(cluster):
    try:
        wait_for(lambda: not cluster.leftovers(), "everything to end")
    except AssertionError:
        assert cluster.leftovers() == []


def places(gtopo):
    return {node["name"]: node["machine"] for node in gtopo.json("status")["nodes"]}


def crossing_link(gtopo):
    ends = next(link["ends"] for link in gtopo.json("status")["links"] if link["wire"] == "udp")
    return [(end["node"], end["interface"]) for end in ends]


def interface(gtopo, node, name):
    return next(row for row in gtopo.json("exec", node, "ifconfig", "show")["interfaces"]
                if row["name"] == name)


def start(gtopo, *arguments):
    return subprocess.Popen(gtopo.command(*arguments), env=gtopo.env, text=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)


def grid_with_hosts(gtopo):
    """A linux node at each end of the diagonal."""
    lab = yaml.safe_load(gtopo("generate", "grid", f"{SIDE}x{SIDE}").stdout)
    routers = list(lab["nodes"])
    nodes = {**dict.fromkeys(routers), "client": "linux", "server": "linux"}
    links = [*lab["links"], ["client", routers[0]], ["server", routers[-1]]]
    return yaml.safe_dump({"nodes": nodes, "links": links}, sort_keys=False)


def test_a_grid_verifies_carries_tcp_and_survives_the_loss_of_a_machine():
    need("iperf3")
    with Cluster(cores=(2, 1, 1)) as cluster:
        gtopo = cluster.allocate()
        gtopo.up(grid_with_hosts(gtopo), "--slurm", timeout=400)
        gtopo("verify")

        status, place = gtopo.json("status"), places(gtopo)
        for machine, share in zip(status["machines"], (0.5, 0.25, 0.25)):
            assert machine["nodes"] == pytest.approx(share * len(place), abs=1, rel=0.05)
        for machine, row in zip(cluster.machines, status["machines"]):
            assert machine.processes().count("grouter") == row["nodes"]
            assert sorted(re.findall(r'\(\("([\w-]+)"', machine.run("ss", "-Htlnp").stdout)) == [
                "slurmd-wlm"]
        crossing = [link for link in status["links"]
                    if len({place[end["node"]] for end in link["ends"]}) == 2]
        assert crossing == [link for link in status["links"] if link["wire"] == "udp"]
        assert SIDE <= len(crossing) <= 2.25 * SIDE  # two straight cuts take 1.5

        assert place["client"] != place["server"]
        address = next(node["address"] for node in status["nodes"] if node["name"] == "server")
        with start(gtopo, "run", "server", "--", "iperf3", "-s", "-1", "--forceflush") as server:
            assert any("listening" in line for line in server.stdout)
            sent = gtopo("run", "client", "--", "iperf3", "-c", address, "-n", "5M", *SMALL_SOCKETS,
                         "--json")
            assert json.loads(sent.stdout)["end"]["sum_received"]["bytes"] > 1 << 20
            assert server.wait(DEADLINE) == 0

        lost = cluster.machines[2]
        lost.lose_power()
        report = gtopo("status").stdout
        assert "the machine m3 is lost" in report and "m2 is lost" not in report
        for node in gtopo.json("status")["nodes"]:
            assert node["running"] == (node["machine"] != "m3")
        wait_for(lambda: gtopo("verify", check=False).returncode == 0, "the rest to reconverge")
        victim = next(name for name in place if place[name] == "m3")
        for words in (("exec", victim, "version"), ("start", victim)):
            assert "the machine m3 is lost" in gtopo(*words, check=False).stderr

        gtopo("down")
        assert list(gtopo.state.iterdir()) == []
        await_nothing_left(cluster)


def test_the_verbs_work_across_machines(cluster):
    gtopo = cluster.allocate()
    gtopo.up(LINE, "--slurm")
    (near, near_port), (far, far_port) = crossing_link(gtopo)
    assert re.search(rf"{near} .* {places(gtopo)[near]}\b", gtopo("status").stdout)
    assert "r1" in gtopo("why", "r1", "pc").stdout
    assert "1 received" in gtopo("ping", "pc", "r1", "-count", "1").stdout
    gtopo("link", "r3", "pc", "set", "mtu=1400")
    assert "mtu 1400" in gtopo("run", "pc", "--", "ip", "link", "show", "eth0").stdout

    noise = os.urandom(600000)
    done = gtopo("run", "pc", "--", "sh", "-c", "cat; echo oh >&2; exit 7", input=noise, text=False,
                 check=False)
    assert (done.returncode, done.stderr, done.stdout == noise) == (7, b"oh\n", True)
    assert "2 packets" in gtopo("capture", near, near_port, "-w", "seen.pcap", "-c", 2).stderr
    assert (gtopo.folder / "seen.pcap").stat().st_size > 24 + 2 * (16 + 14)

    gtopo("exec", near, "ifconfig", "mod", near_port, "-cable", "out")
    wait_for(lambda: not interface(gtopo, far, far_port)["carrier"], "carrier to go")
    gtopo("exec", near, "ifconfig", "mod", near_port, "-cable", "in")
    gtopo("exec", near, "route", "add", "-net", "198.51.100.0/24", "-dev", near_port)
    gtopo("stop", near)
    wait_for(lambda: not interface(gtopo, far, far_port)["carrier"], "carrier to go")

    # Another user cannot have the stopped node's port.
    port = re.search(r"-dstport (\d+)", gtopo("exec", far, "config", "show").stdout
                     .split(f"ifconfig add {far_port} ")[1])[1]
    machine = next(each for each in cluster.machines if each.name == places(gtopo)[near])
    refused = machine.run("python3", "-c", "from socket import *; s = socket(type=SOCK_DGRAM); "
                          f"s.setsockopt(SOL_SOCKET, SO_REUSEPORT, 1); s.bind(('', {port}))",
                          user=DAEMON, check=False)
    assert "Address already in use" in refused.stderr

    gtopo("start", near)
    wait_for(lambda: interface(gtopo, far, far_port)["carrier"], "carrier")
    gtopo("save", "saved.yaml")
    saved = (gtopo.folder / "saved.yaml").read_text()
    assert "198.51.100.0/24" in saved and "ifconfig add" not in saved

    pid = next(node["pid"] for node in gtopo.json("status")["nodes"] if node["name"] == near)
    machine.run("sh", "-c", f"kill -ABRT {pid}")
    wait_for(lambda: not interface(gtopo, far, far_port)["carrier"], "carrier to go")
    assert f"{near} crashed" in gtopo("status").stdout
    assert "abort" in gtopo("logs", near).stdout.lower()


def test_apply_changes_a_lab_on_several_machines(cluster):
    gtopo = cluster.allocate()
    (gtopo.folder / "web/etc").mkdir(parents=True)
    (gtopo.folder / "web/etc/motd").write_text("only the head has this\n")
    gtopo.up(LINE, "--slurm")
    before = places(gtopo)
    far = next(name for name in before if before[name] != before["pc"])
    assert "must be on the machine of" in gtopo("link", "pc", far, "add", check=False).stderr

    (gtopo.folder / "lab.yaml").write_text(f"""
nodes: {{r1: , r2: , r3: , r4: , r5: , pc: linux, web: {{kind: linux, files: web}}}}
links: [[r1, r2], [r2, r3], [r3, r4], [r3, pc], [r3, pc], [r1, r3], [r2, r4], [r5, r1], [r5, r4],
        [web, {far}]]
""")
    gtopo("apply", "lab.yaml")
    gtopo("verify")
    after = places(gtopo)
    assert before.items() < after.items() and after["web"] == before[far]
    assert "only the head" in gtopo("run", "web", "--", "cat", "/etc/motd").stdout
    assert "eth1" in gtopo("run", "pc", "--", "ip", "link").stdout
    gtopo("run", "pc", "--", "ping", "-c1", "web")

    (gtopo.folder / "lab.yaml").write_text(LINE)
    gtopo("apply", "lab.yaml")
    gtopo("verify")
    assert sum(machine.processes().count("grouter") for machine in cluster.machines) == len(before)


def test_every_machine_learns_the_names_that_apply_adds(cluster):
    gtopo = cluster.allocate()
    lab = {**yaml.safe_load(gtopo("generate", "ring", "6").stdout), "name": "lab"}
    gtopo.up(yaml.safe_dump(lab), "--slurm")
    assert len(set(places(gtopo).values())) == 3
    lab["nodes"]["late"] = None
    lab["links"].append(["late", "r1"])
    (gtopo.folder / "lab.yaml").write_text(yaml.safe_dump(lab))
    gtopo("apply", "lab.yaml")
    for router in places(gtopo):
        gtopo("exec", router, "ping", "late", "-count", "1")


def test_play_spreads_its_lab(cluster):
    gtopo = cluster.allocate()
    (gtopo.folder / "cut.yaml").write_text(LINE + """
events: [{at: 0s, do: link r1 r2 down}, {at: 100ms, do: status}]
checks: [reach: [r1, r2]]
""")
    report = gtopo.json("play", "--slurm", "--trust", "cut.yaml", "-o", "report")
    assert report["ok"] and "m3" in str(report["events"][1]["output"])


def test_two_users_share_machines_and_slurm_ends_their_labs(cluster):
    ours, theirs = cluster.allocate(), cluster.allocate(user=DAEMON)
    for gtopo in (ours, theirs):
        gtopo.up(LINE, "--slurm")
    ours("run", "pc", "--", "sh", "-c", "setsid tail -f /dev/null >/dev/null 2>&1 &")
    ours("verify")
    cluster.head.run("scancel", ours.job, user=ours.user)
    wait_for(lambda: ours("status").stdout.count(" is lost") == 3, "the job to end")
    theirs("verify")
    theirs.end()
    await_nothing_left(cluster)


@pytest.mark.parametrize("program", ["gtopo", "grouter"])
def test_another_version_on_one_machine_is_named(cluster, program):
    version = subprocess.check_output([BUILD / "gtopo", "--version"]).split()[1]
    other, path = cluster.folder / "other", cluster.folder / "programs" / program
    other.write_bytes((BUILD / program).read_bytes().replace(version, b"9" + version[1:]))
    other.chmod(0o755)
    cluster.machines[1].run("mount", "--bind", other, path)
    try:
        done = cluster.allocate().up(LINE, "--slurm", check=False)
    finally:
        cluster.machines[1].run("umount", "--lazy", path)
        other.unlink()
    assert done.returncode == 1 and re.search("m2 has .*version", done.stderr), done.stderr


def test_the_manuals_batch_script_runs(cluster):
    script = re.search(r"```sh\n(#!.*?)```", (ROOT / "docs/slurm.md").read_text(), re.DOTALL)[1]
    script = re.sub(r"grid \d+x\d+", "grid 3x3", script)
    (cluster.folder / "lab.sh").write_text(script)
    output = cluster.folder / "disk/output"
    cluster.head.run("env", f"PATH={cluster.folder}/programs:{cluster.env['PATH']}", "sbatch",
                     "--nodes=3", "--job-name=manual", f"--chdir={output.parent}",
                     f"--output={output}", cluster.folder / "lab.sh", user=NOBODY)
    wait_for(lambda: not cluster.head.run("squeue", "-h", "--name=manual").stdout, "the job to end")
    said = cluster.machines[0].path(output).read_text()
    assert all(part in said for part in ("is up: 9 ", " m1", " m2", " m3", "is down")), said
