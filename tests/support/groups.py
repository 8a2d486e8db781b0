"""Makes requests from several children wait for the worker, so that they form a group."""

import concurrent.futures
import contextlib
import os
import signal
import time

from .child import Child
from .expect import eventually

# With two threads, one request in progress makes the next ones wait. No upkeep changes anything.
SETTINGS = {"worker.threads": 2, "worker.roles": "updown"}
LOCKS = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"


@contextlib.contextmanager
def frozen(sandbox, part):
    os.kill(sandbox.pid(part), signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(sandbox.pid(part), signal.SIGCONT)


def post_apart(child, request):
    with contextlib.closing(Child(child.handle, child.tls_ca, "", child.identity)) as sender:
        return sender.post(request, child.service_uri)


def peer_of(child):
    return f"(SELECT peer_id FROM child WHERE handle = '{child.handle}')"


@contextlib.contextmanager
def gathering(sandbox, lead):
    """Yields a function from up to eight pairs of a child and its request to Futures of Replies.

    `lead` sends a request of the same kind, which keeps a thread busy with the frozen signer.
    """
    def send(*pairs):
        with frozen(sandbox, "signer"):
            before = int(sandbox.sql(LOCKS))
            first = pool.submit(lead)
            eventually(lambda: int(sandbox.sql(LOCKS)) > before)
            with frozen(sandbox, "worker"):
                pending = [pool.submit(post_apart, *pair) for pair in pairs]
                time.sleep(0.3)
            time.sleep(0.1)
        assert first.result()
        return pending

    with concurrent.futures.ThreadPoolExecutor(9) as pool:
        yield send


def share_a_commit(sandbox, *children):
    return "1" == sandbox.sql("SELECT count(DISTINCT xmin::text) FROM peer"
                              f" WHERE id IN ({', '.join(map(peer_of, children))})")
