"""A real Slurm cluster, from the unpacked packages. It needs root, and ends with the test.

    with Cluster(cores=(2, 1, 1)) as cluster:
        gtopo = cluster.allocate()      # salloc, as an ordinary user
        gtopo.up(topology, "--slurm")

The head, where gtopo is run, and each machine m1, m2, ... have their own network, processes, name
and disk. They share the programs and nothing else.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness.lab import Gtopo
from harness.netns import Namespace
from harness.paths import BUILD
from harness.peers import PEERS
from harness.wait import DEADLINE, wait_for

NOBODY, DAEMON = 65534, 1  # two users that every Debian has
SLURM_DAEMONS = {"sh", "sleep", "munged", "slurmctld-wlm", "slurmd-wlm"}

CONFIG = """
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
PluginDir={plugins}
MailProg=/bin/true
StateSaveLocation={folder}/slurm-state
SlurmctldPidFile={folder}/head.pid
SlurmdPidFile={folder}/%n.pid
SlurmdSpoolDir={folder}/spool-%n
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
SelectType=select/linear
ProctrackType=proctrack/{tracking}
TaskPlugin=task/none
MpiDefault=none
MessageTimeout=60
{machines}
PartitionName=all Nodes=ALL Default=YES OverSubscribe=FORCE State=UP
"""

# A machine's first process. It has a TUN device for everyone, as udev would make it.
BOOT = """
hostname "$1"
mount --bind "$2/hosts" /etc/hosts
mount --bind "$3" "$2/programs"
mount --bind "$4" "$2/peers"
[ "$1" = head ] || mount -t tmpfs none "$2/disk"
if [ -d /dev/net ]; then mount -t tmpfs none /dev/net; mknod -m 666 /dev/net/tun c 10 200; fi
echo booted
while :; do sleep 1000 & wait; done
"""


class Machine:
    def __init__(self, cluster, name):
        self.cluster, self.name, self.network = cluster, name, Namespace()
        cluster.callback(self.network.close)
        self.keeper = self.network.popen(
            "unshare", "--mount", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child",
            "sh", "-ec", BOOT, "sh", name, cluster.folder, BUILD, PEERS, stdout=subprocess.PIPE)
        assert self.keeper.stdout.readline() == b"booted\n"
        self.pid = int(Path(f"/proc/{self.keeper.pid}/task/{self.keeper.pid}/children").read_text())

    def command(self, *words, user=0):
        return [str(word) for word in (
            "nsenter", f"--target={self.pid}", "--mount", "--uts", "--pid", "--net",
            f"--setuid={user}", f"--setgid={user}", *words)]

    def run(self, *words, user=0, check=True):
        return self.network.run(*self.command(*words, user=user), env=self.cluster.env, check=check)

    def start(self, *words):
        with (self.cluster.folder / f"{self.name}.log").open("a") as log:
            self.network.popen(*self.command(*words), env=self.cluster.env, stdout=log, stderr=log,
                               stdin=subprocess.DEVNULL)

    def path(self, path):
        """One of its files, as the test reaches it."""
        return Path(f"/proc/{self.pid}/root{path}")

    def processes(self):
        """The names of all but Slurm's own daemons."""
        names = []
        for entry in self.path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                names.append((entry / "comm").read_text().strip())
        return [name for name in names if name not in SLURM_DAEMONS]

    def lose_power(self):
        """The cable goes first, so that no dying process can say goodbye."""
        self.network.ip("link set eth0 down")
        self.keeper.kill()


class Allocation(Gtopo):
    """gtopo on the head, with what `salloc` gives its shell."""

    def __init__(self, cluster, machines, user):
        super().__init__(cluster.folder / "disk" / str(user))
        self.folder.mkdir(exist_ok=True)
        os.chown(self.folder, user, user)
        self.cluster, self.user = cluster, user
        self.salloc = cluster.head.network.popen(
            *cluster.head.command("salloc", "--quiet", "--no-kill", f"--nodes={machines}", "sh",
                                  "-c", "env | grep ^SLURM; echo; cat", user=user),
            env=cluster.env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        given = dict(line[:-1].split("=", 1) for line in iter(self.salloc.stdout.readline, "\n"))
        self.job = given["SLURM_JOB_ID"]
        self.env = {**cluster.env, **given, "GTOPO_DIR": str(self.state)}

    def command(self, *arguments):
        return self.cluster.head.command("env", "--chdir", self.folder,
                                         self.cluster.folder / "programs/gtopo", *arguments,
                                         user=self.user)

    def end(self):
        self.salloc.stdin.close()
        self.salloc.wait(DEADLINE)


class Cluster(contextlib.ExitStack):
    """`tracking` is how Slurm finds a job's processes: by their parents, or by "pgid"."""

    def __init__(self, cores, tracking="linuxproc"):
        super().__init__()
        if not (PEERS / "usr/sbin/slurmd-wlm").exists():
            pytest.skip("Slurm is not unpacked; run tests/harness/peers.py")
        if os.geteuid() != 0 or int(Path("/proc/self/uid_map").read_text().split()[2]) <= NOBODY:
            pytest.skip("Slurm's daemons need root, to start jobs as other users")
        self.cores, self.tracking = cores, tracking

    def __enter__(self):
        try:
            self.write_files()
            self.connect_machines()
            self.start_daemons()
        except BaseException:
            self.close()
            raise
        return self

    def write_files(self):
        folder = self.folder = Path(tempfile.mkdtemp(prefix="slurm-", dir="/tmp"))
        self.callback(shutil.rmtree, folder, ignore_errors=True)
        folder.chmod(0o755)
        for name in ("programs", "peers", "disk", "slurm-state"):
            (folder / name).mkdir()
        (folder / "disk").chmod(0o1777)
        self.names = ["head", *(f"m{n + 1}" for n in range(len(self.cores)))]
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(
            f"192.0.2.{n + 1} {name}\n" for n, name in enumerate(self.names)))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(64))

        plugins = folder / "peers" / next(PEERS.glob("usr/lib/*/slurm-wlm")).relative_to(PEERS)
        machines = "\n".join(f"NodeName={name} CPUs={cores}"
                             for name, cores in zip(self.names[1:], self.cores))
        (folder / "slurm.conf").write_text(CONFIG.format(
            folder=folder, plugins=plugins, tracking=self.tracking, machines=machines))
        self.env = {"SLURM_CONF": str(folder / "slurm.conf"), "TMPDIR": str(folder / "disk"),
                    "LD_LIBRARY_PATH": f"{plugins}:{plugins.parent}",
                    "PATH": f"{folder}/peers/usr/bin:{folder}/peers/usr/sbin:"
                            "/usr/bin:/bin:/usr/sbin:/sbin"}

    def connect_machines(self):
        self.head, *self.machines = everyone = [Machine(self, name) for name in self.names]
        switch = self.enter_context(contextlib.closing(Namespace()))
        switch.ip("link add name br0 up type bridge")
        for n, machine in enumerate(everyone):
            switch.ip(f"link add name port{n} up master br0 type veth peer name eth0 "
                      f"netns {machine.network.path}")
            machine.network.ip(f"addr add 192.0.2.{n + 1}/24 dev eth0", "link set eth0 up")

    def start_daemons(self):
        munge = self.folder / "munge"
        self.head.start("munged", "--foreground", "--force", f"--key-file={munge}.key",
                        f"--socket={munge}.socket", f"--pid-file={munge}.pid",
                        f"--seed-file={munge}.seed")
        wait_for(munge.with_suffix(".socket").exists, "munged")
        self.head.start("slurmctld-wlm", "-D")
        wait_for(lambda: self.head.network.run("ss", "-Htln").stdout, "slurmctld")
        for machine in self.machines:
            machine.start("slurmd-wlm", "-D", "-N", machine.name,
                          "-d", self.folder / "peers/usr/sbin/slurmstepd-wlm")
        wait_for(lambda: self.head.run("sinfo", "-h", "-t", "idle", "-o", "%D", check=False)
                 .stdout.strip() == str(len(self.machines)), "Slurm's machines")

    def allocate(self, machines=None, user=NOBODY):
        return Allocation(self, machines or len(self.machines), user)

    def leftovers(self):
        """Processes and parts' folders on the machines that have power, and gtopo's on the head."""
        left = [f"head: {name}" for name in self.head.processes() if name in ("gtopo", "srun")]
        for machine in self.machines:
            if machine.keeper.poll() is None:
                # Unlike glob, walk bears folders that are removed as it looks.
                folders = [f"{parent}/{name}"
                           for parent, below, files in os.walk(machine.path(self.folder / "disk"))
                           for name in below + files if name.startswith(".m")]
                left += [f"{machine.name}: {name}" for name in [*machine.processes(), *folders]]
        return left
