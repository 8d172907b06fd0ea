"""A real Mosquitto on loopback."""

import getpass
import os
import shutil
import signal

from .waiting import LOOPBACK, free_port


class Broker:
    def __init__(self, spawn, folder, *lines, anonymous=True):
        """`lines` follow the plain listener in mosquitto.conf, so they can add TLS to it, or more listeners."""
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.process = None
        self._spawn = spawn
        self._config = folder / f"mosquitto-{self.port}.conf"
        self._config.write_text("\n".join([
            # Started as root, it would change to a user who cannot read the test's files.
            *([f"user {getpass.getuser()}"] if os.geteuid() == 0 else []),
            "log_dest stderr",
            "set_tcp_nodelay true",
            "max_queued_messages 100000",
            f"allow_anonymous {str(anonymous).lower()}",
            f"listener {self.port} {LOOPBACK}",
            *lines,
        ]) + "\n")

    def start(self):
        """Also after stop(), on the same port."""
        program = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]))
        assert program, "mosquitto is not installed"
        self.process = self._spawn(program, "-c", self._config)
        self.process.wait_for_log(r"mosquitto version \S+ running")

    def stop(self, number=signal.SIGTERM):
        self.process.stop(number)
