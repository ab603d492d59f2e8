"""Checks that includes point one way, as docs/architecture.md describes."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# What each folder may include. The first entry that a file's path starts with applies.
ALLOWED = {
    "base/": ("base/",),
    "vpl/": ("base/", "vpl/"),
    "packetcore/": ("base/", "vpl/", "packetcore/"),
    "protocols/": ("base/", "vpl/", "packetcore/", "protocols/"),
    "plugins/apps/": (),
    "plugins/include/": (),
    "plugins/": ("base/", "vpl/", "packetcore/", "protocols/", "plugins/"),
    "cli/": ("base/", "vpl/", "packetcore/", "cli/"),
    "grouter/": ("base/", "vpl/", "packetcore/", "protocols/", "plugins/", "cli/", "grouter/"),
    "topologies/": ("base/", "topologies/", "cli/console/client.h", "cli/console/prompt.h",
                    "cli/console/render.h", "cli/console/console.h"),
}


def violations(root: Path) -> Iterator[str]:
    for path in sorted(root.rglob("*.[ch]")):
        name = str(path.relative_to(root))
        folder = next((folder for folder in ALLOWED if name.startswith(folder)), None)
        if folder is None:
            continue
        for number, line in enumerate(path.read_text().splitlines(), start=1):
            included = re.match(r'\s*#\s*include "(.+)"', line)
            if included and (".." in included[1] or not included[1].startswith(ALLOWED[folder])):
                yield f"{name}:{number}: {folder} may not include {included[1]}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(ROOT)) or None)
