"""What systemd hears from the daemon: sd_notify messages on a socket of the test's own, and the journal's stream."""

import contextlib
import ctypes
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from support.waiting import PATIENCE

PROJECT = Path(__file__).parents[2]
UNIT = PROJECT / "systemd/meter2mqtt.service"
ABSENT_METER = """
[[bus]]
name = "unplugged"
serial = "/nonexistent/tty"
baud = 9600
[[device]]
name = "absent"
bus = "unplugged"
slave_id = 1
model = "ducati-r8"
"""

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS = 0x40000000


def ptrace(request, thread):
    assert ctypes.CDLL(None, use_errno=True).ptrace(request, thread, None, None) == 0, os.strerror(ctypes.get_errno())


@contextlib.contextmanager
def frozen_thread(pid, name):
    """Holds one thread, as a serial driver that hangs would, and lets the others run."""
    thread = next(int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()
                  if (task / "comm").read_text() == name + "\n")
    ptrace(PTRACE_SEIZE, thread)
    ptrace(PTRACE_INTERRUPT, thread)
    os.waitpid(thread, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread)


class Manager:
    """The receiving end of NOTIFY_SOCKET."""

    def __init__(self, cleanup):
        self._socket = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._socket.bind("")  # a free abstract name
        self.env = {"NOTIFY_SOCKET": "@" + self._socket.getsockname()[1:].decode(), "WATCHDOG_USEC": 400_000}

    def next(self, timeout=PATIENCE):
        """The lines of the next message; none after the timeout."""
        self._socket.settimeout(timeout)
        try:
            return self._socket.recv(4096).decode().split("\n")
        except TimeoutError:
            return []

    def wait_for(self, line):
        for _ in range(PATIENCE * 10):
            message = self.next()
            assert message, f"no message came while waiting for {line}"
            if line in message:
                return message
        raise AssertionError(f"{line} never came")


@pytest.fixture
def manager(cleanup):
    return Manager(cleanup)


def test_ready_then_status_then_stopping(simulator, daemon, manager):
    meters = simulator("lovato-dmg9000", "lovato-exs4")
    process = daemon.start(meters.tables, env=manager.env)
    assert manager.next() == ["READY=1"]
    manager.wait_for("STATUS=2 of 2 devices online")

    meters.command(f"on dead@{next(iter(meters.devices))}")
    # A silent meter is no reason for a restart.
    assert "WATCHDOG=1" in manager.wait_for("STATUS=1 of 2 devices online")

    process.send_signal(signal.SIGTERM)
    manager.wait_for("STOPPING=1")
    assert process.wait() == 0


def test_a_bad_config_is_never_ready(daemon, manager):
    assert daemon.start("", env=manager.env).wait() == 78
    assert manager.next(timeout=0.01) == []


def test_one_stuck_worker_starves_the_watchdog(simulator, daemon, manager):
    process = daemon.start(simulator().tables, env=manager.env)
    manager.wait_for("WATCHDOG=1")
    with frozen_thread(process.pid, "serial"):
        # Messages that were under way may still come, but no more than the socket holds.
        assert any(manager.next(timeout=1) == [] for _ in range(20))
    manager.wait_for("WATCHDOG=1")


def test_the_journal_gets_priorities_and_no_time_stamps(binary, simulator, daemon, cleanup):
    daemon.write_config(simulator("lovato-dmg9000").tables + ABSENT_METER)
    journal, stream = map(cleanup.enter_context, socket.socketpair())
    journal.settimeout(PATIENCE)
    identity = os.fstat(stream.fileno())
    process = subprocess.Popen([binary, "run", "--config", daemon.config], stderr=stream,
                               env={**os.environ, "JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"})
    cleanup.callback(process.wait)
    cleanup.callback(process.kill)
    lines = cleanup.enter_context(journal.makefile())
    assert re.match(r"<6>meter2mqtt \S+ polls 2 devices", lines.readline())
    assert re.match(r"<[34]>(?!warning|error)[a-z]", next(line for line in lines if "does not exist" in line))


def test_an_inherited_journal_variable_changes_nothing(daemon):
    process = daemon.start(ABSENT_METER, env={"JOURNAL_STREAM": "8:12345"})
    process.wait_for_log(r"^\d{4}-\S+Z info: meter2mqtt \S+ polls 1 device")


def test_the_sandbox_is_rated_2_or_better(spawn):
    rating = spawn("systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT)
    assert rating.wait() == 0
    assert "Overall exposure level" in rating.stdout


def test_the_packaged_config_lacks_only_meters(cli, simulator, tmp_path):
    (tmp_path / "drivers.d").mkdir()
    config = tmp_path / "config.toml"
    packaged = (PROJECT / "systemd/config.toml").read_text()
    config.write_text(packaged)
    unedited = cli("check", "--config", config)
    assert unedited.returncode == 78 and "nothing to poll" in unedited.stderr

    config.write_text(packaged + cli("scan", *simulator("lovato-dmg9000").flags(), "--slave-ids", "1").stdout)
    assert cli("check", "--config", config).returncode == 0
