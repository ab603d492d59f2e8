"""The build, the tests and the package on systems that are not like CI's."""

import os
import shutil
import subprocess
import sys

import pytest

from harness import BUILD, ROOT, need

pytestmark = pytest.mark.slow


def run(*command, cwd=ROOT, **variables):
    kept = {name: value for name, value in os.environ.items()
            if name != "WERROR" and not name.startswith("PYTEST_")}
    return subprocess.run(command, cwd=cwd, env={**kept, **variables}, text=True, timeout=300,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)


def test_a_warning_stops_only_a_build_that_asks_for_that(tmp_path):
    need("scons")
    shutil.copy(ROOT / "SConstruct", tmp_path)
    (tmp_path / "SConscript").write_text('Import("env")\nAlias("programs", env.Object("w.c"))\n')
    (tmp_path / "w.c").write_text("static int unused;\n")
    done = run("scons", cwd=tmp_path)
    assert done.returncode == 0 and "warning" in done.stdout
    done = run("scons", cwd=tmp_path, WERROR="1")
    assert done.returncode != 0 and "-Werror" in done.stdout


@pytest.fixture
def dev(tmp_path):
    """Runs ./dev on a mock Debian, which offers only Graphviz 14's layout and lacks only that."""
    mocks = {
        "dpkg-query": 'case "$4" in libgvc6*|libgvplugin*) ;; *) echo installed ;; esac',
        "apt-cache": 'test "$2" = libgvplugin-neato-layout8',
        "apt-get": f'echo "$@" >>"{tmp_path}/apt.log"',
        "id": "echo 0", "dpkg": "echo amd64", "scons": "",
    }
    for name, script in mocks.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for name in ("bash", "dirname", "env"):
        (tmp_path / name).symlink_to(shutil.which(name))
    return lambda task: run(ROOT / "dev", task, PATH=str(tmp_path), CC="cc")


def test_neato_is_installed_where_it_is_a_package_of_its_own(dev, tmp_path):
    assert dev("build").returncode == 0
    assert "libgvplugin-neato-layout8" in (tmp_path / "apt.log").read_text()


def test_lint_names_the_version_that_it_needs(dev):
    done = dev("lint")
    assert done.returncode == 1 and "needs clang-format-14" in done.stdout


def test_without_namespaces_some_tests_run_and_a_run_of_none_fails(tmp_path):
    need("unshare")
    if run("unshare", "-Ur", "true").returncode:
        pytest.skip("closing namespaces for one process takes a user namespace")

    def pytest_without(*selection):
        closing = "for kind in user net; do echo 0 >/proc/sys/user/max_${kind}_namespaces; done"
        return run("unshare", "-Ur", "sh", "-c", closing + '; exec "$@"', "sh", sys.executable,
                   "-m", "pytest", f"--basetemp={tmp_path}/inner", f"--junitxml={tmp_path}/r.xml",
                   *selection, GROUTER_BUILD=str(BUILD))

    done = pytest_without("tests/unit/test_programs.py", "-k", "confinement_sees_through")
    assert done.returncode == 0 and " 1 passed" in done.stdout, done.stdout
    done = pytest_without("tests/interop/test_privileges.py")
    assert done.returncode != 0 and "no test ran" in done.stdout
    assert run(sys.executable, "tools/count_tests.py", tmp_path / "r.xml").returncode == 1


def test_the_package_has_an_apparmor_profile_that_an_old_apparmor_leaves_alone(tmp_path):
    need("dpkg-deb", "dpkg-shlibdeps")
    deb = run(sys.executable, "packaging/package.py", f"--build={BUILD}", "deb",
              f"--output={tmp_path}").stdout.splitlines()[-1]
    root = tmp_path / "root"
    assert run("dpkg-deb", "--raw-extract", deb, root).returncode == 0
    profiles = root / "etc/apparmor.d"
    profile = (profiles / "gtopo").read_text()
    assert '"/usr/bin/gtopo"' in profile and "userns," in profile

    def is_disabled_once_configured():
        assert run(root / "DEBIAN/postinst", "configure", DPKG_ROOT=str(root)).returncode == 0
        return (profiles / "disable/gtopo").exists()

    assert is_disabled_once_configured()
    (profiles / "abi").mkdir()
    (profiles / "abi/4.0").touch()
    assert not is_disabled_once_configured()
    (profiles / "disable/gtopo").symlink_to(profiles / "gtopo")  # as aa-disable does
    assert is_disabled_once_configured()
