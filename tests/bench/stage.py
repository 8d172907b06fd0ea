"""What the benchmarks and the soak test share: processes that end with the run, and their use of the machine."""

import contextlib
import datetime
import os
import resource
import tempfile
from pathlib import Path

from support.broker import Broker
from support.daemon import Daemon
from support.process import Process
from support.simulator import Simulator

PROJECT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("METER2MQTT", PROJECT / "build/release/meter2mqtt")).resolve()


class Stage(contextlib.ExitStack):
    """A broker and a daemon that is not started yet, in a folder of their own."""

    def __init__(self, *broker_lines):
        super().__init__()
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.broker = Broker(self.spawn, self.folder, *(line.format(folder=self.folder) for line in broker_lines))
        self.broker.start()
        self.daemon = Daemon(self.spawn, BINARY, self.folder, self.broker.url)

    def spawn(self, *args, **options):
        process = Process(args, **options)
        self.callback(process.stop)
        return process

    def simulate(self, *args):
        return Simulator(self.spawn, BINARY, self, args)


def cpu_seconds(process):
    """Of all its threads. The scheduler's own count is exact, where that of /proc/PID/stat is sampled."""
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def status_number(process, name):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name + ":"))


def resident_mb(process):
    return status_number(process, "VmRSS") * 1024 / 1e6


def descriptors(process):
    return len(os.listdir(f"/proc/{process.pid}/fd"))


def seconds_of(reading):
    return datetime.datetime.fromisoformat(reading["time"]).timestamp()
