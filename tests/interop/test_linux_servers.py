"""linux nodes with files, start lines and servers of their own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import need, wait_for
from harness.kathara import routes, write_lab
from harness.lab import as_ordinary_user

SERVE = f"{sys.executable} -m http.server -d /var/www/html 80"
FETCH = """import sys, http.client
server = http.client.HTTPConnection(sys.argv[1])
server.request("GET", "/")
print(server.getresponse().read())"""
TWO_SERVERS = f"""
nodes:
  one: {{kind: linux, files: one, start: [{SERVE}, echo after > /shared/order]}}
  two: {{kind: linux, files: two/, start: [{SERVE}]}}
  r1:
links: [[one, r1], [two, r1]]
"""
PAGES = {"one/var/www/html/index.html": "first", "two/var/www/html/index.html": "second"}


@pytest.fixture
def gtopo(gtopo, here):
    return as_ordinary_user(gtopo, here)


def sh(gtopo, node, script, **options):
    return gtopo("run", node, "--", "sh", "-c", script, **options).stdout


def processes_of(gtopo):
    return subprocess.run(["grep", "-ls", str(gtopo.state), *Path("/proc").glob("*/environ")],
                          capture_output=True, text=True, check=False).stdout.split()


def test_servers_have_their_own_files_and_end_with_the_state_folder(gtopo, netns):
    write_lab(gtopo.folder, PAGES)
    hosts = Path("/etc/hosts").read_text()
    assert gtopo.up(TWO_SERVERS, "--trust").stderr == ""
    for node, name, page in (("one", "two", "second"), ("two", "one", "first")):
        assert page in gtopo("run", node, "--", sys.executable, "-c", FETCH, name).stdout
    own = "/etc/own-file /var/lib/own-file /run/own-file"
    sh(gtopo, "one", f"touch {own} && echo '# mine' >> /etc/hosts")
    assert sh(gtopo, "one", f"ls {own}").split() == sorted(own.split())
    assert sh(gtopo, "two", f"ls {own}; grep mine /etc/hosts; cat /shared/order") == "after\n"
    assert sh(gtopo, "two", "cat /hostlab/one/var/www/html/index.html") == "first"
    assert Path("/etc/hosts").read_text() == hosts
    assert not any(Path(path).exists() for path in own.split())
    shutil.rmtree(gtopo.state, ignore_errors=True)  # nodes remove their sockets meanwhile
    wait_for(lambda: not processes_of(gtopo), "the servers to end")


def test_without_trust_nothing_of_the_lab_runs_or_is_loaded(gtopo, netns):
    hooks = ["etc/ld.so.preload", "etc/profile.d/lab.sh", "etc/bash.bashrc", "usr/local/bin/ls"]
    write_lab(gtopo.folder, {**PAGES, "one/etc/lab.conf": "data", "secret": "",
                             **{f"one/{path}": "PLANTED" for path in hooks}})
    (gtopo.folder / "one/var/www/link").symlink_to(gtopo.folder / "secret")
    warnings = gtopo.up(TWO_SERVERS).stderr
    assert "one: not run without --trust: echo after" in warnings
    for path in (*hooks[:1], *hooks[2:], "var/www/link"):
        assert f"one: /{path} is left out without --trust" in warnings
    paths = " ".join(f"/{path}" for path in hooks)
    assert sh(gtopo, "one", f"grep -ls PLANTED {paths}; ls /shared /var/www/link 2>/dev/null;"
                            "cat /etc/lab.conf /var/www/html/index.html") == "/shared:\ndatafirst"


def test_a_start_up_file_is_read_and_the_rest_of_it_run(gtopo, netns):
    lab = write_lab(gtopo.folder / "course", {
        "lab.conf": "pc[0]=A\nbox[0]=A\nbox[1]=B\nbox[env]=WORD=it's\nfar[0]=B\n",
        "pc.startup": "ifconfig eth0 10.0.0.1/24\n", "far.startup": "ifconfig eth0 10.0.0.3/24\n",
        "pc/etc/resolv.conf": "nameserver 10.0.0.2\r\n",
        "box.startup": "brctl addbr br0 && brctl addif br0 eth0 eth1\nifconfig br0 10.0.0.2/24 up\n"
                       "for n in 5 6; do\n route add -net $n.0.0.0/8 \\\n gw 10.0.0.1\n"
                       " echo $n $WORD >> /shared/log\ndone\nPATH=/none\ndig\n"})
    assert gtopo.up(lab, "--trust").stderr == (
        "warning: box: dig is not installed; it comes with Debian's package bind9-dnsutils\n")
    assert (lab / "shared/log").read_text() == "5 it's\n6 it's\n"
    assert routes(gtopo, "box") == {"10.0.0.0/24": ["connected", 0, []],
                                    "5.0.0.0/8": ["static", 0, ["10.0.0.1"]],
                                    "6.0.0.0/8": ["static", 0, ["10.0.0.1"]]}
    gtopo("ping", "pc", "far", "-count", "1")
    assert sh(gtopo, "far", "getent ahostsv4 pc").startswith("10.0.0.1 ")
    assert sh(gtopo, "pc", "grep far /etc/hosts; cat /etc/resolv.conf") == "nameserver 10.0.0.2\n"


@pytest.mark.slow
def test_systemctl_starts_and_stops_a_name_server(gtopo, netns):
    need("dnsmasq")
    gtopo.up(write_lab(gtopo.folder / "course", {
        "lab.conf": "pc[0]=A\ndns[0]=A\n", "pc.startup": "ifconfig eth0 10.0.0.1/24\n",
        "pc/etc/resolv.conf": "nameserver 10.0.0.2\n",
        "dns.startup": "ifconfig eth0 10.0.0.2/24\nsystemctl start dnsmasq\n",
        "dns/etc/dnsmasq.conf": "no-resolv\naddress=/www.lab/10.9.9.9\n"}), "--trust")
    assert sh(gtopo, "pc", "getent ahostsv4 www.lab").startswith("10.9.9.9 ")
    assert sh(gtopo, "dns", "/etc/init.d/dnsmasq stop; ! service dnsmasq status") == "inactive\n"
    assert sh(gtopo, "pc", "getent ahostsv4 www.lab", check=False) == ""
