"""`meter2mqtt run` with a config file of its own."""

import signal
import textwrap

from .waiting import PATIENCE


class Daemon:
    def __init__(self, spawn, binary, folder, url):
        self.url = url
        self.config = folder / "config.toml"
        self.state_dir = folder / "state"
        self.process = None
        self._spawn = spawn
        self._binary = binary

    def write_config(self, tables, mqtt="", top=""):
        """`tables` is TOML such as [[bus]] and [[device]]; `mqtt` goes into [mqtt], and `top` before any table."""
        parts = [f'state_dir = "{self.state_dir}"', top, f'[mqtt]\nurl = "{self.url}"', mqtt, tables]
        self.config.write_text("\n".join(textwrap.dedent(part) for part in parts) + "\n")

    def start(self, tables=None, mqtt="", top="", flags=(), env=None):
        """Returns the Process. Without `tables` it runs the last config again, with the state that was left."""
        if tables is not None:
            self.write_config(tables, mqtt, top)
        self.process = self._spawn(self._binary, "run", "--config", self.config, *flags, env=env)
        return self.process

    def stop(self, number=signal.SIGTERM, timeout=PATIENCE):
        return self.process.stop(number, timeout)
