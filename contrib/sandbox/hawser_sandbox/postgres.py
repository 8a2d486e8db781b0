"""A PostgreSQL cluster that listens on a Unix socket in a private folder, and nowhere else."""

import contextlib
import os
import pwd
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .home import DATABASE, Home
from .part import Part
from .system import Failure, find_program, is_root, run, wait_until, write_text

SETTINGS = """
listen_addresses = ''
fsync = on
synchronous_commit = on
max_connections = 200
dynamic_shared_memory_type = mmap
timezone = 'UTC'
log_timezone = 'UTC'
"""


def program(name: str) -> str:
    """Debian keeps each major version apart and off PATH."""
    folders = [server.parent for server in Path("/usr/lib/postgresql").glob("*/bin/postgres")]
    folders.sort(key=lambda folder: float(folder.parent.name), reverse=True)
    return find_program(name, "postgresql", folders)


def _account() -> dict[str, Any]:
    """PostgreSQL refuses to run as root."""
    if not is_root():
        return {}
    try:
        user = pwd.getpwnam("postgres")
    except KeyError:
        raise Failure("PostgreSQL cannot run as root, and there is no user postgres") from None
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


class Postgres(Part):
    stop_signal = signal.SIGINT  # SIGTERM would wait for every client to leave

    def __init__(self, home: Home, name: str = "postgres") -> None:
        super().__init__(home, name)
        self.folder = home.folder / name
        self.data = self.folder / "data"

    @contextlib.contextmanager
    def _entrance(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """A path to the folder, and the options of a process that can use it.

        The user postgres may be unable to enter the folders above, so the path goes through an
        inherited descriptor. It is also short, as a socket's must be.
        """
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{descriptor}", {"pass_fds": [descriptor], **_account()}
        finally:
            os.close(descriptor)

    def create(self) -> None:
        self.home.fresh_folder(self.name)
        if account := _account():
            os.chown(self.folder, account["user"], account["group"])
        with self._entrance() as (path, options):
            run([program("initdb"), "--pgdata", f"{path}/data", "--username", DATABASE["PGUSER"],
                 "--encoding=UTF8", "--locale=C", "--auth=reject", "--no-sync"],
                env=self.home.environment() | {"TZ": "UTC"}, **options)
        owner = pwd.getpwuid(os.geteuid()).pw_name
        write_text(self.data / "pg_hba.conf", "local all,replication all peer map=sandbox\n")
        write_text(self.data / "pg_ident.conf", f'sandbox "{owner}" {DATABASE["PGUSER"]}\n')
        with (self.data / "postgresql.conf").open("a") as file:
            file.write(SETTINGS)

    def create_database(self) -> None:
        run([program("createdb"), "--maintenance-db=postgres"], env=self.home.environment())

    def launch(self) -> None:
        # The pid in these may be a stranger's by now, which PostgreSQL would take for a running
        # server. Its shared memory still keeps two servers off one cluster.
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        (self.folder / f".s.PGSQL.{DATABASE['PGPORT']}.lock").unlink(missing_ok=True)
        with self._entrance() as (path, options):
            self.spawn([program("postgres"), "-D", f"{path}/data", "-k", path], **options)

    def start(self) -> None:
        if not wait_until(self._try_start):
            raise Failure("sessions of a PostgreSQL server that was killed are still running")

    def _try_start(self) -> bool:
        try:
            super().start()
        except Failure:
            if "is still in use" not in self.daemon.last_words():
                raise
            return False
        return True

    def serving(self) -> bool:
        try:
            lines = (self.data / "postmaster.pid").read_text().splitlines()
        except FileNotFoundError:
            return False
        return len(lines) >= 8 and lines[7].strip() in ("ready", "standby")
