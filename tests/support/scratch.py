"""Where a test run keeps its files. They go when it ends, or with the next run if it is killed."""

import contextlib
import fcntl
import os
import re
import shutil
import signal
import tempfile
import time
from pathlib import Path

from .waiting import eventually

MEMORY = Path("/dev/shm")
DISK = Path("/var/tmp")  # /tmp may be in memory
ROOM = 4 << 30  # the system tests fill about 2.5 GiB
PREFIX = "hawser-tests-"
LOCK = "in-use"
GRACE = 20  # seconds between asking a process to end and killing it


def is_roomy(place, room=ROOM):
    """A container's /dev/shm is often small, and runs no programs."""
    if not os.access(place, os.W_OK | os.X_OK):
        return False
    system = os.statvfs(place)
    available = re.search(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text())
    return (not system.f_flag & os.ST_NOEXEC
            and min(system.f_bavail * system.f_frsize, int(available[1]) * 1024) >= room)


def best_place():
    if named := os.environ.get("HAWSER_TEST_FOLDER"):
        return Path(named)
    sweep(MEMORY)  # what a killed run left may be what takes the room
    return MEMORY if is_roomy(MEMORY) else Path("/tmp")


def _daemons(folder):
    """Each one that a test starts has its standard output in a log among the test's files."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):
            if Path(os.readlink(f"/proc/{pid}/fd/1")).is_relative_to(folder):
                found.append(int(pid))
    return [pid for pid in found if pid != os.getpid()]


def _remove(folder):
    """SIGINT comes first, so that PostgreSQL gives back its shared memory."""
    def signal_all(*numbers):
        pids = _daemons(folder)
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                for number in numbers:
                    os.kill(pid, number)
        return pids

    signal_all(signal.SIGCONT, signal.SIGINT)
    deadline = time.monotonic() + GRACE
    eventually(lambda: not _daemons(folder) or time.monotonic() > deadline)
    eventually(lambda: not signal_all(signal.SIGKILL))
    for part in folder.iterdir():
        shutil.rmtree(part, ignore_errors=True)
    if os.listdir(folder) == [LOCK]:  # otherwise the next run tries again
        shutil.rmtree(folder)


def sweep(place):
    """Removes this user's folders that no living run has locked."""
    for path in place.resolve().glob(f"{PREFIX}*/{LOCK}"):
        with contextlib.suppress(OSError):
            if path.parent.lstat().st_uid == os.geteuid() and not path.parent.is_symlink():
                with path.open() as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    _remove(path.parent)


@contextlib.contextmanager
def scratch(place):
    """A new folder for folders, which other users can pass through."""
    sweep(place)
    folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=place)).resolve()
    folder.chmod(0o711)
    with (folder / "lock.new").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        os.rename(lock.name, folder / LOCK)
        try:
            yield folder
        finally:
            _remove(folder)


@contextlib.contextmanager
def open_folder():
    """A temporary folder that other users can reach, with a path short enough for a socket."""
    place = Path(tempfile.gettempdir())
    if len(str(place)) > 50 or not all(each.stat().st_mode & 1 for each in [place, *place.parents]):
        place = "/tmp"
    with tempfile.TemporaryDirectory(dir=place) as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def copy_logs(folder, kept):
    for log in folder.rglob("*.log"):
        copy = kept / log.relative_to(folder)
        with contextlib.suppress(OSError):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(log, copy)
