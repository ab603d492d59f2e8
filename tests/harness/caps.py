"""A cap on a node's memory and time, under which its limits are tested."""

import resource

from harness.paths import BUILD

MEMORY = 64 << 20


def cap(pid=0):
    """Past either cap the process dies. With no `pid` it serves as a `preexec_fn`."""
    resource.prlimit(pid, resource.RLIMIT_CPU, (20, 20))
    if BUILD.name == "build":  # sanitizers reserve terabytes
        resource.prlimit(pid, resource.RLIMIT_DATA, (MEMORY, MEMORY))
