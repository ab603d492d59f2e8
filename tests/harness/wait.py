"""Waiting for a condition. The deadline only turns a hang into a failure."""

import time

DEADLINE = 60


def wait_for(condition, what="a condition", timeout=DEADLINE):
    """Calls `condition` until its value is true, and returns that value."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}; the last value was {value!r}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value
