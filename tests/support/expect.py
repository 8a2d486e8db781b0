"""Ways to say what should happen."""

import concurrent.futures
import contextlib

import pytest

from .child import CONTENT_TYPE, NotPerformed
from .waiting import PATIENCE, eventually  # noqa: F401 (tests take both from here)


@contextlib.contextmanager
def error_code(status, mentions=""):
    """The block ends with a signed error_response."""
    with pytest.raises(NotPerformed) as caught:
        yield
    assert caught.value.status == status, caught.value.description
    assert mentions in caught.value.description


def bad_request(reply):
    """The reply is HTTP 400 with a short reason and no signature. Returns the reason."""
    assert reply.status == 400, reply.body[:500]
    assert reply.headers.get_content_type() == "text/plain"
    reason = reply.body.decode().strip()
    assert 10 < len(reason) < 1000 and reason.isprintable()
    return reason


def try_later(reply):
    assert reply.status == 503, reply.body[:500]
    assert int(reply.headers["Retry-After"]) > 0
    assert reply.headers.get_content_type() != CONTENT_TYPE


def refusal(result, *mentions, status=1):
    """A command failed, printed no result, and gave a reason with all of `mentions`."""
    assert result.returncode == status, result.stderr
    assert result.stderr.strip() and not result.stdout
    for text in mentions:
        assert text in result.stderr


def both_validators_agree(validators, vrps, certificates, cold=False):
    """`certificates` counts the CA certificates, each of which has a manifest and a CRL."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        by_rpki_client, by_fort = pool.map(lambda each: each.run(cold), validators)
    for result in (by_rpki_client, by_fort):
        assert (result.warnings, result.vrps) == ([], vrps)
    assert (by_rpki_client.certificates, by_rpki_client.manifests, by_rpki_client.crls) == (
        certificates, certificates, certificates)
