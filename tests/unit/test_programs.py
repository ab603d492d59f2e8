"""Runs each CUnit test, and each fuzz target on seeded mutations of its valid inputs."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT


def marks_of(source):
    return () if "pthread" in source.read_text() else pytest.mark.no_tsan


UNIT_TESTS = [pytest.param(source.stem, name, marks=marks_of(source))
              for source in sorted((ROOT / "tests/unit").rglob("test_*.c"))
              for name in re.findall(r"^TEST\((\w+)\)", source.read_text(), re.MULTILINE)]
FUZZ_TARGETS = [source.stem for source in sorted((ROOT / "tests/fuzz").glob("fuzz_*.c"))]


def run(folder, program, *arguments):
    done = subprocess.run([BUILD / "tests" / program, *arguments], cwd=folder, timeout=300,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize("program, name", UNIT_TESTS)
def test_unit(tmp_path, program, name):
    run(tmp_path, program, name)


@pytest.mark.no_tsan
@pytest.mark.parametrize("program", FUZZ_TARGETS)
def test_mutated_inputs(tmp_path, program):
    run(tmp_path, program)
