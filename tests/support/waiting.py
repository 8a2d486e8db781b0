"""The one way in which tests wait. It needs no pytest, so the demo can use it too."""

import time

PATIENCE = 90  # seconds; only a failing test waits this long


def eventually(condition):
    """Polls `condition` until it is true, and returns its value."""
    deadline, pause = time.monotonic() + PATIENCE, 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
        pause = min(1.5 * pause, 0.1)
    return value


def next_second():
    """Returns once the machine's clock has left the second that it is in."""
    second = int(time.time())
    eventually(lambda: time.time() >= second + 1)
