"""A child process whose output is collected while it runs."""

import os
import re
import shlex
import signal
import subprocess
import threading

from .waiting import PATIENCE, wait_until

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")
# Goes before a command. Root opens any file unless it gives these up, and a container may also make them inheritable.
_OVERRIDES = "-dac_override,-dac_read_search"
OBEY_PERMISSIONS = ["setpriv", f"--bounding-set={_OVERRIDES}", f"--inh-caps={_OVERRIDES}"] if os.geteuid() == 0 else []


class Process:
    def __init__(self, args, env=None, cwd=None, stdin=subprocess.DEVNULL):
        """`env` adds to the environment; a value of None removes that variable."""
        self.args = [str(arg) for arg in args]
        merged = {name: str(value) for name, value in {**os.environ, **(env or {})}.items() if value is not None}
        self._child = subprocess.Popen(self.args, env=merged, cwd=cwd, stdin=stdin,
                                       stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.pid = self._child.pid
        self._stdout, self._stderr = bytearray(), bytearray()
        self._readers = [threading.Thread(target=_collect, args=pair, daemon=True)
                         for pair in ((self._child.stdout, self._stdout), (self._child.stderr, self._stderr))]
        for reader in self._readers:
            reader.start()

    @property
    def stdout(self):
        return bytes(self._stdout).decode(errors="replace")

    @property
    def stderr(self):
        return bytes(self._stderr).decode(errors="replace")

    @property
    def returncode(self):
        """None while it runs."""
        return self._child.poll()

    def wait_for_log(self, pattern, count=1, timeout=PATIENCE):
        """The count-th match of a regular expression in standard error."""
        return self._wait_for(lambda: self.stderr, pattern, count, timeout)

    def wait_for_output(self, pattern, count=1, timeout=PATIENCE):
        """The count-th match of a regular expression in standard output."""
        return self._wait_for(lambda: self.stdout, pattern, count, timeout)

    def send_signal(self, number):
        self._child.send_signal(number)

    def wait(self, timeout=PATIENCE):
        """The exit status, once all output is in. A process that overstays is killed, and fails the test."""
        try:
            self._child.wait(timeout)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
            raise AssertionError(f"{self} did not end within {timeout} s") from None
        for reader in self._readers:
            reader.join(PATIENCE)
        assert not SANITIZER_REPORT.search(self.stderr), f"sanitizer report from {self}:\n{self.stderr}"
        return self.returncode

    def stop(self, number=signal.SIGTERM, timeout=PATIENCE):
        """Sends the signal unless it has ended already, and returns the exit status."""
        self.send_signal(number)
        return self.wait(timeout)

    def __str__(self):
        return shlex.join(self.args)

    def _wait_for(self, text, pattern, count, timeout):
        def found():
            ended = not any(reader.is_alive() for reader in self._readers)
            matches = list(re.finditer(pattern, text(), re.MULTILINE))[count - 1:]
            assert matches or not ended, f"{self} ended with status {self.wait()} before it printed {pattern!r}"
            return matches

        return wait_until(found, f"{pattern!r} from {self}", timeout)[0]


def _collect(pipe, into):
    with pipe:
        while chunk := pipe.read1():
            into += chunk
