"""A daemon that a test starts, freezes and kills, with everything that it has started."""

import contextlib
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

from .waiting import PATIENCE, eventually


def accepts(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def family(pid):
    """The process, then its descendants. PostgreSQL's leave their parent's process group."""
    members = [pid]
    for member in members:
        for path in Path(f"/proc/{member}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                members += map(int, path.read_text().split())
    return members


def _state(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return "Z"


def signal_family(pid, number):
    """The parent stands still first, so that it starts nobody who would miss the signal."""
    os.kill(pid, signal.SIGSTOP)
    eventually(lambda: _state(pid) in "TZ")
    members = family(pid)
    for member in reversed(members):
        with contextlib.suppress(ProcessLookupError):
            os.kill(member, number)
    if number == signal.SIGKILL:
        eventually(lambda: all(_state(member) == "Z" for member in members))


@contextlib.contextmanager
def frozen(pid):
    """Begins once the process stands still, which is some time after a signal is sent."""
    signal_family(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        signal_family(pid, signal.SIGCONT)


def turns(pid):
    """How often its threads have stopped to wait. Unlike time, this follows its work."""
    count = 0
    for path in Path(f"/proc/{pid}/task").glob("*/status"):
        with contextlib.suppress(OSError):
            count += int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", path.read_text())[1])
    return count


class Process:
    def __init__(self, name, command, log_folder, serving, stop_signal=signal.SIGTERM, **options):
        self.name, self.command, self.serving = name, command, serving
        self.log = log_folder / f"{name}.log"
        self.stop_signal, self.options = stop_signal, options
        self._process = None

    @property
    def pid(self):
        return self._process.pid

    def running(self):
        return self._process is not None and self._process.poll() is None

    def start(self):
        """Starts it again if it ends at once, as a service manager would."""
        tries = iter(range(20))

        def attempt():
            if not self.running():
                assert next(tries, None) is not None, self.log.read_text()[-2000:]
                with self.log.open("ab") as log:
                    self._process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL,
                                                     stdout=log, stderr=log, **self.options)
            return self.serving()

        eventually(attempt)

    def kill(self):
        if self.running():
            signal_family(self.pid, signal.SIGKILL)
            self._process.wait()

    def stop(self):
        """Returns the exit status."""
        if self.running():
            signal_family(self.pid, signal.SIGCONT)
            self._process.send_signal(self.stop_signal)
            try:
                return self._process.wait(PATIENCE)
            finally:
                self.kill()
