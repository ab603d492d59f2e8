"""Where the fixtures are, and how they are compared with what a later build makes."""

import json
from pathlib import Path

FIXTURES = Path(__file__).parent / "fixtures"
FOLDER = "@FOLDER@"  # stands for the folder that a fixture was made in
KINDS = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer",
         float: "number", type(None): "null"}


def load(name):
    return json.loads((FIXTURES / name).read_text())


def text(path, folder):
    return path.read_text().replace(FOLDER, str(folder))


def keys_of(*values):
    """Each key, by its path, with the types that it has: {".routes[].metric": "integer"}."""
    found = {}

    def visit(path, value):
        found.setdefault(path, set()).add(KINDS[type(value)])
        if isinstance(value, dict):
            for key, inner in value.items():
                visit(f"{path}.{key}", inner)
        elif isinstance(value, list):
            for inner in value:
                visit(f"{path}[]", inner)

    for value in values:
        visit("", value)
    return {path or ".": "|".join(sorted(kinds)) for path, kinds in sorted(found.items())}


def broken_promises(released, now):
    """Keys may be added, and one that was only ever null may get a value."""
    for step, old in released.items():
        new = now.get(step)
        if new is None:
            yield f"{step}: is no longer tried"
            continue
        if new.get("exit") != old.get("exit"):
            yield f"{step}: exits with {new.get('exit')}, not {old.get('exit')}"
        for path, kinds in old["keys"].items():
            if path not in new["keys"]:
                yield f"{step}: has lost {path}"
            elif kinds != "null" and (set(new["keys"][path].split("|")) - {"null"}
                                      != set(kinds.split("|")) - {"null"}):
                yield f"{step}: {path} is {new['keys'][path]}, not {kinds}"


def lost_lines(old, new):
    """Config lines may move, but for those whose order says which of them wins."""
    yield from (f"lost: {line}" for line in old if line not in new)
    for start in ("filter add", "queue add"):
        before, after = ([line for line in lines if line.startswith(start)] for lines in (old, new))
        if before != after:
            yield f"{before} became {after}"


def lost_values(old, new, path=""):
    """What `old` says and `new` does not. Maps may gain keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}.{key} is lost"
            elif key == "config":
                yield from (f"{path}: {problem}" for problem in lost_lines(value, new[key]))
            else:
                yield from lost_values(value, new[key], f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new)):
            yield from lost_values(*pair, f"{path}[{index}]")
    elif old != new:
        yield f"{path} is {new!r}, not {old!r}"


def birth(pid):
    """What the release writes after a pid in gtopo.processes: a hash of start time and boot."""
    mask = 2**64 - 1
    value = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[19])
    boot = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    for byte in boot:
        value = (value ^ byte) * 0x100000001b3 & mask
    value = (value + len(boot)) & mask
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9 & mask
    value = (value ^ value >> 27) * 0x94d049bb133111eb & mask
    return value ^ value >> 31 | 1
