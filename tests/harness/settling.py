"""`gtopo link` waits only a short time for routing, which a busy machine can outlast."""

from harness.wait import wait_for

STOPPED_WAITING = "warning: stopped waiting for routing, which may not have settled yet"


def finish_waiting(gtopo, done):
    """Waits for every path of a real lab, but only if the verb says that it stopped waiting."""
    if STOPPED_WAITING in done.stderr:
        wait_for(lambda: gtopo("verify", check=False).returncode == 0, "routing to settle")
