"""Free ports, and waits that end on a condition."""

import socket
import time

LOOPBACK = "127.0.0.1"

# Seconds. Only a failing test waits this long, so it can be generous enough for a loaded machine with sanitizers.
PATIENCE = 30

_handed_out = set()


def free_port():
    """A loopback port that nothing listens on, and that no earlier call has returned."""
    while True:
        with socket.socket() as probe:
            probe.bind((LOOPBACK, 0))
            port = probe.getsockname()[1]
        if port not in _handed_out:
            _handed_out.add(port)
            return port


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Returns the first true result of condition()."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s in vain for {what}")
        time.sleep(0.01)
    return result
