"""Daemons that outlive the command that starts them, and are told apart from strangers later.

A pid alone proves nothing after a crash or a reboot. run/NAME.id adds the boot, the start time and
the folder's inode (which a copy of the sandbox does not share), and only a match is signalled.
"""

import contextlib
import os
import signal
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from .system import Command, Failure, wait_until, write_text

STOP_SECONDS = 30


class Status(NamedTuple):
    state: str
    session: int
    threads: int
    started: str

    @property
    def ended(self) -> bool:
        return self.state in "ZX" and self.threads <= 1


def _status(pid: int) -> Status | None:
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return None
    return Status(fields[0], int(fields[3]), int(fields[17]), fields[19])


def _was_killed(pid: int) -> bool:
    """kill -9 returns before its victim is gone."""
    try:
        lines = Path(f"/proc/{pid}/status").read_bytes().splitlines()
    except OSError:
        return True
    return any(int(line.split()[1], 16) >> (signal.SIGKILL - 1) & 1
               for line in lines if line.startswith((b"SigPnd:", b"ShdPnd:")))


def _send(pid: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


class Daemon:
    def __init__(self, name: str, run: Path, log: Path) -> None:
        self.name = name
        self.run = run
        self.log = log / f"{name}.log"
        self.pid_file = run / f"{name}.pid"
        self.id_file = run / f"{name}.id"
        self._log_start = 0

    def _place(self) -> str:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        folder = self.run.stat()
        return f"{boot}:{folder.st_dev}:{folder.st_ino}"

    def _recorded(self) -> tuple[int, str] | None:
        try:
            pid, started, place = self.id_file.read_text().split()
            return (int(pid), started) if place == self._place() else None
        except (FileNotFoundError, ValueError):
            return None

    def pid(self) -> int | None:
        """The process that we started, while it exists."""
        if recorded := self._recorded():
            status = _status(recorded[0])
            if status and status.started == recorded[1] and not status.ended:
                return recorded[0]
        return None

    def running(self) -> bool:
        pid = self.pid()
        return pid is not None and not _was_killed(pid)

    def _orphans(self) -> list[int]:
        """What is left of the daemon's session, such as nginx's workers after their master."""
        recorded = self._recorded()
        if not recorded:
            return []
        found = []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            status = _status(pid)
            if status and status.session == recorded[0] and not status.ended:
                with contextlib.suppress(OSError):
                    if self.log.samefile(f"/proc/{pid}/fd/1"):
                        found.append(pid)
        return found

    def start(self, command: Command, **options: Any) -> None:
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            pid = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                   cwd="/", start_new_session=True, **options).pid
        status = _status(pid)
        assert status, "a child exists until it is waited for"
        write_text(self.id_file, f"{pid} {status.started} {self._place()}\n")
        write_text(self.pid_file, f"{pid}\n")

    def stop(self, number: int = signal.SIGTERM) -> None:
        if pid := self.pid():
            # It may be frozen. Thaw it first: SIGCONT during LeakSanitizer's exit check hangs that.
            _send(pid, signal.SIGCONT)
            _send(pid, number)
            if not wait_until(lambda: not self.pid(), STOP_SECONDS):
                with self.log.open("a") as log:
                    log.write(f"hawser-sandbox: killed after {STOP_SECONDS} seconds\n")
                _send(pid, signal.SIGKILL)
        if not wait_until(self._clear):
            raise Failure(f"{self.name} does not stop")
        self.pid_file.unlink(missing_ok=True)
        self.id_file.unlink(missing_ok=True)

    def _clear(self) -> bool:
        orphans = self._orphans()
        for pid in orphans:
            _send(pid, signal.SIGKILL)
        return not orphans and not self.pid()

    def last_words(self) -> str:
        """The end of what it has logged since we started it."""
        with self.log.open("rb") as log:
            log.seek(max(self._log_start, log.seek(0, os.SEEK_END) - 4096))
            return "\n".join(log.read().decode(errors="replace").splitlines()[-12:])
