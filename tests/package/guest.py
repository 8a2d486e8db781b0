"""The child and the validator, run inside the machine against the install guide's server."""

import concurrent.futures
import sys
import tempfile
import types
from pathlib import Path

from cryptography.hazmat.primitives import serialization

import demo
from support import bpki
from support.child import Child
from support.keys import Key, new_key
from support.products import ChildRepository
from support.sandbox import run
from support.validators import RpkiClient

SERVER = types.SimpleNamespace(
    tls_ca=Path("certificate.pem").resolve(), tal=Path("registry.tal").resolve(),
    hawser=lambda *words, input=None: run(["sudo", "-u", "hawser", "hawser", *words], input))
ANCHOR_KEY = Path("key.pem")  # any key that outlasts a run will do
MOST_REQUESTS = 300  # well within a child's rate limit


def identity():
    key = serialization.load_pem_private_key(ANCHOR_KEY.read_bytes(), None)
    return bpki.Identity(bpki.Authority(Key(key)))


def alice(repository="rsync://localhost/alice/"):
    child = Child("alice", SERVER.tls_ca, repository, identity())
    child.accept(Path("parent_response.xml").read_text())
    return child


def request():
    print(Child("alice", None, None, identity()).request_xml())


def certify():
    """The demo's job, with the child that the manual enrolled."""
    with tempfile.TemporaryDirectory() as here, ChildRepository(f"{here}/alice") as repository:
        child, key = alice(repository.url), new_key()
        (offer,) = child.list()
        repository.publish(key, child.issue(offer.name, key), [(demo.ASN, demo.PREFIX)])
        validator = RpkiClient(SERVER, f"{here}/validator")
        demo.validate(SERVER, validator, {(demo.ASN, demo.PREFIX, 24)})
        child.revoke(offer.name, key)
        demo.validate(SERVER, validator, set())


def ask_during(command):
    """Lists at least once, and on while `command` runs. Every request must get its answer."""
    child, answered = alice(), 0
    with concurrent.futures.ThreadPoolExecutor() as pool:
        running = pool.submit(run, ["sh", "-ec", command])
        while not answered or (not running.done() and answered < MOST_REQUESTS):
            assert child.list()
            answered += 1
            concurrent.futures.wait([running], timeout=0.01)
        running.result()


if __name__ == "__main__":
    {"request": request, "certify": certify, "ask-during": ask_during}[sys.argv[1]](*sys.argv[2:])
