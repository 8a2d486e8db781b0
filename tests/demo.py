"""The main job from end to end. contrib/demo builds Hawser and then runs this."""

import contextlib
import shlex
import signal
import sys
import tempfile
import time
from pathlib import Path

from support import resources
from support.child import Child
from support.keys import new_key
from support.products import ChildRepository
from support.sandbox import Sandbox
from support.validators import RpkiClient

HOLDINGS = "AS64496, 192.0.2.0/24, 2001:db8::/32"
ASN, PREFIX = 64496, "192.0.2.0/24"


def step(title):
    print(f"\n{title}", flush=True)


def say(line):
    print(f"    {line}", flush=True)


def readable(sets):
    numbers = [f"AS{item}" for item in sets["as"].split(",") if item]
    return ", ".join(filter(None, [*numbers, sets["ipv4"], sets["ipv6"]]))


def hawser(sandbox, *arguments, input=None):
    say(f"$ hawser {shlex.join(arguments)}")
    return sandbox.hawser(*arguments, input=input).stdout


def validate(sandbox, validator, expected):
    hawser(sandbox, "publish")
    result = validator.run()
    say(f"rpki-client: {result.certificates} certificates, {result.manifests} manifests, "
        f"{result.crls} CRLs, {len(result.warnings)} warnings")
    routes = [f"AS{asn} may originate {prefix}" for asn, prefix, _ in result.vrps]
    say(f"valid routes: {', '.join(routes) or 'none'}")
    assert not result.warnings and result.vrps == expected, f"rpki-client says:\n{result.output}"


def certify(sandbox, repository, validator):
    step("2. Enrol the child CA alice (RFC 8183)")
    child = Child("alice", sandbox.tls_ca, repository.url)
    hawser(sandbox, "allocation", "set", "registry", "alice", HOLDINGS)
    child.accept(hawser(sandbox, "child", "add", "registry", "--request", "-",
                        input=child.request_xml()))
    say(f"alice is to post to {child.service_uri}")

    step("3. alice asks what she may have (RFC 6492 list)")
    (offer,) = child.list()
    say(f"class {offer.name}: {readable(offer.resources)}")

    step("4. alice asks for a certificate (issue)")
    key = new_key()
    issued = child.issue(offer.name, key)
    certificate = issued.certificate
    say(issued.url)
    say(f"holds {readable(resources.of(certificate))} "
        f"until {time.strftime('%Y-%m-%d', time.gmtime(certificate.not_after))}")

    step("5. alice publishes a ROA, and rpki-client validates it from the trust anchor")
    repository.publish(key, issued, [(ASN, PREFIX)])
    validate(sandbox, validator, {(ASN, PREFIX, 24)})

    step("6. alice gives the key up (revoke), and the ROA goes with it")
    child.revoke(offer.name, key)
    say(f"revoked key {key.hex}")
    validate(sandbox, validator, set())
    child.close()


def main(kept=None):
    if kept and (Path(kept) / "sandbox.json").exists():
        sys.exit(f"{kept} holds a sandbox already, and the demo needs a new one")
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hawser-demo-")))
        step("1. Start PostgreSQL, a SoftHSM2 token, the signer, a worker, nginx and rsyncd")
        sandbox = Sandbox(kept or scratch / "sandbox")
        say(f"$ hawser-sandbox up {shlex.quote(str(sandbox.dir))}")
        sandbox.up()
        if not kept:
            stack.callback(sandbox.down)
        say(f"the CA registry, under the trust anchor ta, answers at {sandbox.url}")
        certify(sandbox, stack.enter_context(ChildRepository(scratch / "alice")),
                RpkiClient(sandbox, scratch / "validator"))
    if kept:
        step("The sandbox is still running")
        say(f"to use it:  . {shlex.quote(str(sandbox.dir / 'env'))}")
        say(f"to stop it: hawser-sandbox down {shlex.quote(str(sandbox.dir))}")
    else:
        step("Done. The sandbox is deleted; contrib/demo DIR keeps one running.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    main(*sys.argv[1:2])
