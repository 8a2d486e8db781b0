"""Ways to disturb a sandbox for the length of a `with`."""

import concurrent.futures
import contextlib
import subprocess

from .child import Child
from .expect import eventually


@contextlib.contextmanager
def stopped(sandbox, part):
    sandbox.stop(part)
    try:
        yield
    finally:
        sandbox.start(part)


@contextlib.contextmanager
def worker_setting(sandbox, name, value, usual):
    """Restarts the worker with the setting at `value`, and afterwards at `usual`."""
    sandbox.stop("worker")
    try:
        sandbox.up({name: value})
        yield
    finally:
        sandbox.stop("worker")
        sandbox.up({name: usual})


@contextlib.contextmanager
def holding(sandbox, query):
    """Keeps the locks that a query takes."""
    with subprocess.Popen(["psql", "-XAtq", "-v", "ON_ERROR_STOP=1"], env=sandbox.env, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as psql:
        print(f"BEGIN; {query}; SELECT 'locked';", file=psql.stdin, flush=True)
        assert "locked\n" in iter(psql.stdout.readline, "")
        yield
        psql.communicate("COMMIT;")


@contextlib.contextmanager
def held_open(sandbox, child, request, url=None):
    """Keeps an issue request in progress, by locking a table that it must write.

    The request has a connection of its own. Yields the Future of its Reply.
    """
    sender = Child(child.handle, child.tls_ca, child.repository, child.identity)
    waiting = ("SELECT count(*) FROM pg_locks w JOIN pg_locks held USING (pid)"
               " WHERE NOT w.granted AND w.relation = 'certificate'::regclass"
               " AND held.locktype = 'advisory'")
    with (contextlib.closing(sender), concurrent.futures.ThreadPoolExecutor() as pool,
          holding(sandbox, "LOCK TABLE certificate IN EXCLUSIVE MODE")):
        pending = pool.submit(sender.post, request, url or child.service_uri)
        eventually(lambda: int(sandbox.sql(waiting)))
        yield pending
