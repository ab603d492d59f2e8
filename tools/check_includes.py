"""check_includes.py [TREE]: checks that includes point one way, as docs/architecture.md says."""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path, PurePosixPath
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent

# What each folder may include. The first entry that a file's path starts with applies.
ALLOWED = {
    "base/": ("base/",),
    "vpl/": ("base/", "vpl/"),
    "packetcore/classify/": ("base/", "packetcore/classify/"),
    "packetcore/queueing/": ("base/", "packetcore/classify/", "packetcore/queueing/"),
    "packetcore/": ("base/", "vpl/", "packetcore/"),
    "protocols/routing/": ("base/", "vpl/", "packetcore/", "protocols/routing/"),
    "protocols/": ("base/", "vpl/", "packetcore/", "protocols/"),
    "plugins/apps/": (),
    "plugins/include/": (),
    # A reloaded plug-in is given its configuration as commands.
    "plugins/loader/reload.c": ("base/", "plugins/", "cli/control/session.h"),
    "plugins/": ("base/", "vpl/", "packetcore/", "protocols/", "plugins/"),
    # FRR's words stand for the commands of all layers below.
    "cli/frr/": ("base/", "vpl/", "packetcore/", "protocols/routing/", "cli/"),
    "cli/": ("base/", "vpl/", "packetcore/", "cli/"),
    "simulator/service/": ("base/", "vpl/", "packetcore/", "cli/", "simulator/"),
    "simulator/": ("base/", "vpl/", "packetcore/", "simulator/"),
    "grouter/": ("base/", "vpl/", "packetcore/", "protocols/", "plugins/", "cli/", "simulator/",
                 "grouter/"),
    # The places where gtopo builds a node of its own.
    "topologies/formats/trial.c": ("base/", "cli/", "grouter/", "topologies/"),
    "topologies/lab/apply/draft.c": ("base/", "cli/", "grouter/", "topologies/"),
    "topologies/lab/syntax.c": ("base/", "cli/", "plugins/", "grouter/", "topologies/"),
    "topologies/": ("base/", "topologies/", "cli/console/client.h", "cli/console/prompt.h",
                    "cli/console/render.h", "cli/frr/frr.h", "grouter/modules.h",
                    "cli/console/console.h",
                    "simulator/service/message.h"),
}

# A room is a folder just inside one of these. Rooms may not include each other in a circle.
HAVE_ROOMS = ("base/", "packetcore/", "protocols/", "cli/", "topologies/")

# Paths that count as part of another room than their folder's.
ROOM_OF = {
    # Errors are made of text, and nearly everything has a time.
    "base/text/text.": "base",
    "base/event/clock.": "base",
    # Packets in the JSON of a command.
    "base/net/sample.": "base/command",
    # Interfaces run the core, and the core sends and observes by interface.
    "packetcore/gnet/": "packetcore",
    "packetcore/observe/": "packetcore",
    # The stages and the threads that run them are parts of the core.
    "packetcore/stages/": "packetcore",
    "packetcore/threads/": "packetcore",
    # Both ends of the control socket lay replies out.
    "cli/console/render.": "cli/render",
}

ROUTING = "protocols/routing/"
# Each folder inside one of these is a room of its own.
SUBDIVIDED = (ROUTING, "topologies/model/", "topologies/verbs/")
PUBLIC_MARK = "for other protocols"


class Include(NamedTuple):
    source: str
    line: int
    target: str

    def __str__(self) -> str:
        return f"{self.source}:{self.line}"


def read_includes(root: Path) -> Iterator[Include]:
    for layer in sorted({folder.split("/")[0] for folder in ALLOWED}):
        for path in sorted((root / layer).rglob("*.[ch]")):
            for number, line in enumerate(path.read_text().splitlines(), start=1):
                if included := re.match(r'\s*#\s*include "(.+)"', line):
                    yield Include(str(path.relative_to(root)), number, included[1])


def against_layers(includes: list[Include]) -> Iterator[str]:
    for each in includes:
        folder = next((folder for folder in ALLOWED if each.source.startswith(folder)), None)
        if folder and (".." in each.target or not each.target.startswith(ALLOWED[folder])):
            yield f"{each}: {folder} may not include {each.target}"


def room(path: str) -> str:
    for start, name in ROOM_OF.items():
        if path.startswith(start):
            return name
    depth = 3 if path.startswith(SUBDIVIDED) else 2
    return "/".join(PurePosixPath(path).parent.parts[:depth])


def circle(steps: dict[tuple[str, str], Include]) -> Iterator[str]:
    """Reports one circle, if there is any, with an include for each of its steps."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for source, target in steps:
        sorter.add(target, source)
    try:
        sorter.prepare()
    except CycleError as error:
        names = error.args[1]
        for step in zip(names, names[1:]):
            yield f"{steps[step]}: {steps[step].target} is part of a circle: {' > '.join(names)}"


def circles(includes: list[Include]) -> Iterator[str]:
    yield from circle({(each.source, each.target): each for each in includes})
    yield from circle({(room(each.source), room(each.target)): each for each in includes
                       if each.source.startswith(HAVE_ROOMS)
                       and room(each.source) != room(each.target)})


def is_public(root: Path, header: str, includes: list[Include]) -> bool:
    if header.startswith(ROUTING):
        return not header.endswith("private.h")
    folder = PurePosixPath(room(header))
    if header == f"{folder}/{folder.name}.h":
        return True
    if any(each.source == f"{folder}/{folder.name}.h" and each.target == header
           for each in includes):
        return True
    opening = (root / header).read_text().split("*/")[0] if (root / header).exists() else ""
    return PUBLIC_MARK in " ".join(opening.replace("*", " ").lower().split())


def private_headers(root: Path, includes: list[Include]) -> Iterator[str]:
    for each in includes:
        owner = room(each.target)
        if (owner.startswith("protocols/") and not each.source.startswith(f"{owner}/")
                and not is_public(root, each.target, includes)):
            yield (f"{each}: {each.target} is private to {owner}/; "
                   "docs/architecture.md says which headers are public")


def violations(root: Path) -> Iterator[str]:
    includes = list(read_includes(root))
    yield from against_layers(includes)
    yield from circles(includes)
    yield from private_headers(root, includes)


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or None)
