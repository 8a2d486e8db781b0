"""Makes requests from several children wait for the worker, so that they form a batch."""

import concurrent.futures
import contextlib

from . import process
from .child import Child
from .expect import eventually

BATCH = 8
# With one request in progress, the next ones of its kind wait until they fill a batch. No upkeep
# changes anything, and no wait ends by itself.
SETTINGS = {"worker.threads": 4, "worker.batch_wait_ms": 3_600_000, "worker.roles": "updown",
            "database.timeout": "1h"}


def frozen(sandbox, part):
    return process.frozen(sandbox.pid(part))


def post_apart(child, request):
    with contextlib.closing(Child(child.handle, child.tls_ca, "", child.identity)) as sender:
        return sender.post(request, child.service_uri)


def peer_of(child):
    return f"(SELECT peer_id FROM child WHERE handle = '{child.handle}')"


def lock_holders(sandbox, *children):
    """The sessions that have the children's locks, one for each lock that is taken."""
    return sandbox.sql("SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = 1 AND"
                       f" objid::bigint IN ({', '.join(map(peer_of, children))})").split()


@contextlib.contextmanager
def gathering(sandbox, lead, escorts, request_of):
    """Yields a function from up to six pairs of a child and its request to Futures of Replies,
    which end with the escorts' two.

    The request of `lead` keeps a thread busy with the frozen signer. Those of the two `escorts`
    go with the pairs, and unreadable ones fill the batch. In the end, the worker's log must show
    that each batch formed.
    """
    batches = []

    def send(*pairs):
        pairs = [*pairs, *((child, request_of(child)) for child in escorts)]
        assert len(pairs) <= BATCH
        kind = b'"list"' if b'"list"' in pairs[-1][1] else b'"issue"'
        with frozen(sandbox, "signer"):
            first = pool.submit(post_apart, lead, request_of(lead))
            eventually(lambda: lock_holders(sandbox, lead))
            pending = [pool.submit(post_apart, *pair) for pair in pairs]
            for _ in range(BATCH - len(pairs)):
                pool.submit(post_apart, lead, kind)
            eventually(lambda: lock_holders(sandbox, *escorts))
        assert first.result().status == 200
        batches.append(pairs)
        return pending

    before = sandbox.log("worker").count(f" batch={BATCH}\n")
    with concurrent.futures.ThreadPoolExecutor(BATCH + 1) as pool:
        yield send
    joined = sandbox.log("worker").count(f" batch={BATCH}\n") - before
    assert batches and joined == BATCH * len(batches), "no batch formed"


def share_a_commit(sandbox, *children):
    return "1" == sandbox.sql("SELECT count(DISTINCT xmin::text) FROM peer"
                              f" WHERE id IN ({', '.join(map(peer_of, children))})")
