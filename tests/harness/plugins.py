"""Building a plug-in as its author would."""

import subprocess

from harness.paths import ROOT

SOURCES = ROOT / "tests/scenarios/plugins"


def compile_plugin(folder, name, source, *flags):
    (folder / f"{name}.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{ROOT}/plugins/include",
                    *flags, "-o", f"{name}.so", f"{name}.c"], cwd=folder, check=True)
    return folder / f"{name}.so"
