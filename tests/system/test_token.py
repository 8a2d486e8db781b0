"""Where private keys and the PIN are, and where they are not."""

import pathlib
import re

from support import x509


def private_keys(pkcs11_tool):
    """The fields that pkcs11-tool prints for each private key, by its CKA_ID."""
    listing = pkcs11_tool("--list-objects", "--type=privkey")
    keys = [dict(re.findall(r"^ +(\w+): *(.*)$", text, re.MULTILINE))
            for text in listing.split("Private Key Object")[1:]]
    return {bytes.fromhex(key["ID"]): key for key in keys}


def test_long_lived_keys_were_made_in_the_token_and_only_sign(child, pkcs11_tool):
    (offer,) = child.list()
    keys = private_keys(pkcs11_tool)
    in_use = [x509.Certificate(offer.issuer), x509.Certificate(child.parent_anchor),
              child.parent_certificate]
    assert len({certificate.key_id for certificate in in_use} & keys.keys()) == 3
    for key in keys.values():
        assert key["Usage"] == "sign"
        assert key["Access"] == "sensitive, always sensitive, never extractable, local"


def test_publication_leaves_no_key_in_the_token(sandbox, child, key, pkcs11_tool):
    before = private_keys(pkcs11_tool)
    child.issue("ta", key)
    sandbox.hawser("publish")
    assert private_keys(pkcs11_tool) == before


def test_worker_does_not_load_the_token_module(sandbox, child, key):
    child.issue("ta", key)
    for part in ("worker", "worker2"):
        libraries = pathlib.Path(f"/proc/{sandbox.pid(part)}/maps").read_text()
        assert "libpq" in libraries and "softhsm" not in libraries and "libp11." not in libraries


def test_pin_is_in_no_log_and_no_configuration(sandbox, child, key):
    child.issue("ta", key)
    pin = (sandbox.dir / "pin").read_text().strip()
    for path in [*sandbox.dir.glob("log/*.log"), sandbox.dir / "hawser.conf", sandbox.dir / "env"]:
        assert pin not in path.read_text(errors="replace"), path
