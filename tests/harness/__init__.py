"""What scenario tests are written with. The fixtures that hand these out are in conftest.py."""

import os
import shutil
from pathlib import Path

import pytest

from harness.paths import BUILD, ROOT
from harness.wait import wait_for

__all__ = ["BUILD", "ROOT", "need", "shared_data", "wait_for"]


def shared_data(name):
    """A third party's data file, which is kept beside the repository and not in it."""
    path = Path(os.environ.get("GROUTER_DATA", ROOT.parent / "shared/data")) / name
    if not path.exists():
        pytest.skip(f"the data file {name} is not beside the repository")
    return path


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
