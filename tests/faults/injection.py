"""The faults. Each is a context manager that breaks something, and mends it on the way out.

It yields True if the installation must go on issuing and publishing meanwhile.
"""

import contextlib
import errno
import functools
import signal

from support.process import frozen, signal_family

from .cluster import DAY


@contextlib.contextmanager
def _killed(process, spare):
    process.kill()
    yield spare
    process.start()


@contextlib.contextmanager
def _frozen(pid):
    with frozen(pid):
        yield False


@contextlib.contextmanager
def _nginx_killed(cluster, _):
    signal_family(cluster.pid("nginx"), signal.SIGKILL)
    yield False
    cluster.start("nginx")


@contextlib.contextmanager
def _failover(cluster, _):
    cluster.primary.kill()
    yield False
    assert cluster.standby.sql("SELECT pg_promote()") == "t"
    cluster.primary, cluster.standby = cluster.standby, cluster.primary
    cluster.standby.follow(cluster.primary)


@contextlib.contextmanager
def disk_full(cluster, room):
    filler = cluster.repository / "filler"
    with filler.open("wb", buffering=0) as file:
        try:
            while True:
                file.write(bytes(1 << 20))
        except OSError as error:
            assert error.errno == errno.ENOSPC
        file.truncate(max(0, file.tell() - room))
    try:
        yield False
    finally:
        filler.unlink()


def _disk_nearly_full(cluster, chance):
    """Leaves room for up to 2 MB, so that a write breaks off at a different place each time."""
    return disk_full(cluster, chance.randrange(2 << 20))


@contextlib.contextmanager
def _clock_ahead(cluster, chance):
    cluster.clock.advance(chance.choice([60, 3600, DAY // 2, 2 * DAY]))
    yield True


@contextlib.contextmanager
def _clock_behind(cluster, chance):
    """The children keep the right time."""
    draft = cluster.clock.path.with_suffix(".new")
    draft.write_text(f"{cluster.clock.offset - chance.choice([2, 30, 3600, DAY])}\n")
    draft.replace(cluster.clock.path)
    yield False
    cluster.clock.advance(0)


def _on(part, fault):
    def inject(cluster, chance):
        found = getattr(cluster, part)
        return fault(chance.choice(found) if isinstance(found, list) else found)
    return inject


_kill_one_of_two = functools.partial(_killed, spare=True)
_kill = functools.partial(_killed, spare=False)


def _freeze(process):
    return _frozen(process.pid)


FAULTS = {
    "kill a worker": _on("worker_processes", _kill_one_of_two),
    "kill a signer": _on("signers", _kill_one_of_two),
    "kill the primary": _on("primary", _kill),
    "kill the standby": _on("standby", _kill),
    "kill the token": _on("token", _kill),
    "kill nginx": _nginx_killed,
    "freeze a worker": _on("worker_processes", _freeze),
    "freeze a signer": _on("signers", _freeze),
    "freeze the primary": _on("primary", _freeze),
    "freeze the standby": _on("standby", _freeze),
    "freeze the token": _on("token", _freeze),
    "freeze nginx": lambda cluster, _: _frozen(cluster.pid("nginx")),
    "fail over": _failover,
    "fill the repository's disk": _disk_nearly_full,
    "step the clock ahead": _clock_ahead,
    "step the clock back": _clock_behind,
}
