"""RFC 6960, with RFC 9654 and RFC 9919."""

import base64
import concurrent.futures
import contextlib
import email.utils
import hashlib
import ssl
import textwrap
import time
import urllib.error
import urllib.parse

import pytest

from support import bpki, der, ocsp, oids, x509
from support.expect import eventually, refusal
from support.front import confine
from support.interference import stopped
from support.keys import new_key
from support.ocsp import fetch, question, request
from support.sandbox import run
from support.waiting import next_second

UNKNOWN = "1.3.6.1.4.1.32473.1"


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("ocsp", workers=2) as box:
        yield box


class Subject:
    def __init__(self, sandbox, child, key):
        self.sandbox, self.child, self.key = sandbox, child, key
        self.class_name = child.list()[0].name
        self.issued = child.issue(self.class_name, key)
        self.serial = self.issued.certificate.serial
        self.issuer_der = child.list()[0].issuer
        self.issuer = x509.Certificate(self.issuer_der)

    def request(self, **options):
        return request(question(self.issuer, self.serial), **options)

    def ask(self, url=None, **options):
        return fetch(self.sandbox, self.request(**options), url=url)

    def revoke(self):
        self.child.revoke(self.class_name, self.key)


@pytest.fixture
def subject(sandbox, child, key):
    return Subject(sandbox, child, key)


@pytest.fixture(scope="module")
def other_ca(sandbox):
    sandbox.hawser("allocation", "set", "registry", "other", "192.0.2.0/24")
    sandbox.hawser("ca", "create", "other", "--parent", "registry")
    return "other"


@contextlib.contextmanager
def settings(sandbox, **changes):
    usual = {"require_signature": "no", "anchors": "", "signatures_per_second": 50, "bpki_url": ""}

    def restart(values):
        sandbox.stop("worker")
        sandbox.up({f"ocsp.{name}": values[name] for name in changes})

    restart(changes)
    try:
        yield sandbox.worker_url(1)
    finally:
        restart(usual)


def pem(path, *certificates):
    path.write_text("".join(map(ssl.DER_cert_to_PEM_cert, certificates)))
    return path


@pytest.mark.parametrize("mode", ["trusted", "delegated", "ca"])
def test_openssl_and_gnutls_verify_each_signer(sandbox, other_ca, enrol, key, tmp_path, mode):
    sandbox.hawser("ocsp", "signer", other_ca, mode)
    subject = Subject(sandbox, enrol(ca=other_ca), key)
    sandbox.hawser("publish")
    issuer = pem(tmp_path / "issuer.pem", subject.issuer_der)
    certificate = pem(tmp_path / "subject.pem", subject.issued.der)
    chain = pem(
        tmp_path / "chain.pem",
        subject.issuer_der,
        *(
            path.read_bytes()
            for folder in ("ta", "ca/ta/ta")
            for path in (sandbox.tree / folder).glob("*.cer")
        ),
    )
    responder = tmp_path / "responder.pem"
    responder.write_text(sandbox.hawser("ocsp", "certificate", other_ca).stdout)
    asked, answer = tmp_path / "request.der", tmp_path / "response.der"
    about = ["-issuer", issuer, "-cert", certificate]
    trust = ["-VAfile", responder] if mode == "trusted" else ["-CAfile", chain]
    run(["openssl", "ocsp", *about, "-reqout", asked])

    for status in ("good", "revoked"):
        reply = fetch(sandbox, asked.read_bytes())
        answer.write_bytes(reply.der)
        assert (reply.signer.key_id == subject.issuer.key_id) == (mode == "ca")
        assert (reply.signer.issuer == subject.issuer.subject) == (mode == "delegated")
        result = run(["openssl", "ocsp", "-reqin", asked, "-respin", answer, *trust])
        assert result.stderr.strip() == "Response verify OK"
        result = run(["openssl", "ocsp", *about, "-no_nonce", "-respin", answer, *trust])
        assert f"subject.pem: {status}" in result.stdout
        # GnuTLS builds no path through RFC 3779's critical extensions, so it is given the signer.
        result = run(
            [
                "ocsptool",
                "--verify-response",
                f"--load-response={answer}",
                f"--load-signer={responder}",
            ]
        )
        assert "Verifying OCSP Response: Success." in result.stdout
        if status == "good":
            subject.revoke()
    assert reply.signer.der not in [p.read_bytes() for p in sandbox.tree.rglob("*.cer")] or (
        mode == "ca"
    )
    sandbox.hawser("ocsp", "signer", other_ca, "trusted")


def test_get_takes_base64_raw_or_encoded(sandbox, subject):
    body = request(
        question(subject.issuer, subject.serial),
        question(subject.issuer, 2**150 - 1),
        question(subject.issuer, 0xFBEFBEFBEFBE << 8),
        question(subject.issuer, 0xFBEFBEFBEFBE),
        extensions=[ocsp.nonce(b"\xfb\xef\xbe" * 3)],
    )
    raw = base64.b64encode(body).decode()
    assert "//" in raw
    for text in (raw, urllib.parse.quote(raw, safe=""), raw.rstrip("=")):
        assert fetch(sandbox, path=f"/{text}").statuses == ["good"] + ["unknown"] * 3
    assert fetch(sandbox, path="/not*base64").status == "malformed_request"


def test_each_hash_and_several_certificates(sandbox, subject):
    questions = [question(subject.issuer, subject.serial, digest) for digest in ocsp.HASHES]
    reply = fetch(sandbox, request(*questions))
    assert reply.statuses == ["good"] * 5
    assert [der.sequence(each["cert_id"].dump()) for each in reply.answers] == questions


def test_serial_that_this_issuer_never_issued_is_unknown(sandbox, subject):
    serials = [0, 1, -subject.serial, subject.serial + 2**160, subject.issuer.serial]
    reply = fetch(sandbox, request(*(question(subject.issuer, each) for each in serials)))
    assert reply.statuses == ["unknown"] * len(serials)


def test_revoke_on_one_worker_is_seen_at_once_on_another(sandbox, subject):
    first, second = sandbox.worker_url(1), sandbox.worker_url(2)
    assert subject.ask(second).statuses == ["good"]
    subject.child.service_uri = subject.child.service_uri.replace(sandbox.url, first)
    before = int(time.time())
    subject.revoke()
    (answer,) = subject.ask(second).answers
    revoked = answer["cert_status"].native
    assert (
        revoked["revocation_reason"] == "cessation_of_operation" == answer.crl_reason_value.native
    )
    assert before <= revoked["revocation_time"].timestamp() <= time.time()


def test_crl_reference_and_archive_cutoff(sandbox, subject):
    sandbox.hawser("publish")
    subject.revoke()
    next_second()  # only a CRL that is dated later is known to list it
    subject.child.issue("ta", new_key())
    sandbox.hawser("publish")
    (answer,) = subject.ask(extensions=[ocsp.nonce(b"fresh")]).answers
    reference = answer.crl_value.native
    crl = x509.Crl(
        (sandbox.tree / reference["crl_url"].removeprefix(sandbox.rsync_url)).read_bytes()
    )
    assert subject.serial in crl.revoked and reference["crl_num"] == crl.number
    assert reference["crl_time"].timestamp() == crl.this_update
    assert answer.archive_cutoff_value.native.timestamp() <= subject.issuer.not_before


def test_bpki_certificates_are_answered_for(sandbox, subject, other_ca, enrol):
    child = enrol(ca=other_ca)
    child.list()
    anchor, former = x509.Certificate(child.parent_anchor), child.parent_certificate
    assert oids.AIA not in former.extensions
    with settings(sandbox, bpki_url=f"{sandbox.url}/ocsp"):
        sandbox.hawser("ca", "renew-identity", other_ca)
    child.list()
    current = child.parent_certificate
    assert current.access(oids.AIA) == [("1.3.6.1.5.5.7.48.1", f"{sandbox.url}/ocsp")]
    assert [method for method, _ in subject.issued.certificate.access(oids.AIA)] == [
        oids.CA_ISSUERS
    ]
    reply = fetch(
        sandbox, request(question(anchor, former.serial), question(anchor, current.serial))
    )
    assert reply.statuses == ["revoked", "good"]
    reply.signer.check_issued_by(anchor)


def test_delegation_follows_a_rollover_and_retired_keys_are_answered_for(sandbox, enrol, key):
    sandbox.hawser("allocation", "set", "registry", "rolled", "192.0.2.0/24")
    sandbox.hawser("ca", "create", "rolled", "--parent", "registry")
    sandbox.hawser("ocsp", "signer", "rolled", "delegated")
    old = Subject(sandbox, enrol(ca="rolled"), key)
    sandbox.hawser("rollover", "start", "rolled", "--emergency")
    sandbox.hawser("publish")
    new = Subject(sandbox, old.child, key)
    reply = new.ask()
    assert reply.statuses == ["good"] and old.ask().statuses == ["revoked"]
    reply.signer.check_issued_by(new.issuer)
    assert {"1.3.6.1.5.5.7.48.1.5", "2.5.29.37"} <= reply.signer.extensions.keys()
    # A key whose own certificate has lapsed cannot speak for itself.
    assert sandbox.sql(
        "SELECT own_responder(id, 'ca', not_after - interval '1s'),"
        " own_responder(id, 'ca', not_after)"
        f" FROM ca_key WHERE id = '\\x{new.issuer.key_id.hex()}'") == "2|0"
    mixed = fetch(
        sandbox, request(question(new.issuer, new.serial), question(old.issuer, old.serial))
    )
    assert mixed.statuses == ["good", "revoked"]
    assert sandbox.hawser("ocsp", "certificate", "rolled", "--trusted").stdout == (
        ssl.DER_cert_to_PEM_cert(mixed.signer.der)
    )

    refusal(
        sandbox.hawser("ocsp", "compromise", "registry", new.issuer.key_id.hex(), check=False),
        "no issuing key",
    )
    sandbox.hawser("ocsp", "compromise", "rolled", new.issuer.key_id.hex(), "--since", "2020-01-02")
    reply = new.ask()
    assert reply.answers[0]["cert_status"].native["revocation_reason"] == "ca_compromise"
    assert reply.answers[0].invalidity_date_value.native.date().isoformat() == "2020-01-02"
    assert reply.signer.der == mixed.signer.der


@pytest.mark.parametrize(
    "size,status",
    [(0, "malformed_request"), (1, "successful"), (128, "successful"), (129, "malformed_request")],
)
def test_nonce_is_echoed_within_its_bounds(subject, size, status):
    reply = subject.ask(extensions=[ocsp.nonce(b"n" * size)])
    assert reply.status == status and "ETag" not in reply.headers
    assert status != "successful" or reply.nonce.native == b"n" * size


def test_extensions_are_understood_ignored_or_refused(sandbox, subject):
    def status(whole=(), single=()):
        return fetch(
            sandbox,
            request(question(subject.issuer, subject.serial, extensions=single), extensions=whole),
        ).status

    def acceptable(*types):
        return x509.extension(ocsp.ACCEPTABLE, der.sequence(*map(der.oid, types)), True)

    locator = x509.extension(
        ocsp.LOCATOR,
        der.sequence(
            subject.issuer.subject, x509.access(("1.3.6.1.5.5.7.48.1", "http://ocsp.invalid/"))
        ),
        True,
    )
    plain, critical = (x509.extension(UNKNOWN, b"\x05\x00", each) for each in (False, True))
    assert status([plain, acceptable(UNKNOWN, ocsp.BASIC)], [plain, locator]) == "successful"
    for refused in (
        {"whole": [critical]},
        {"single": [critical]},
        {"whole": [plain, plain]},
        {"whole": [acceptable(UNKNOWN)]},
    ):
        assert status(**refused) == "malformed_request"


def test_malformed_and_oversized_requests(sandbox, subject):
    one = question(subject.issuer, subject.serial)
    assert fetch(sandbox, request(*[one] * 100)).statuses == ["good"] * 100
    for body in (
        b"junk",
        request(),
        request(one) + b"\0",
        request(*[one] * 101),
        request(one, version=der.tagged(0, der.integer(1))),
    ):
        reply = fetch(sandbox, body)
        assert (reply.status, reply.headers["Cache-Control"]) == (
            "malformed_request",
            "no-cache, no-store",
        )
    with pytest.raises(urllib.error.HTTPError, match="413"):
        fetch(sandbox, bytes(65537))


def test_issuer_that_is_not_ours_is_unauthorized(sandbox, subject):
    stranger = x509.Certificate(bpki.Authority().certificate)
    for foreign in (
        question(stranger, subject.serial),
        question(subject.issuer, subject.serial, name=stranger.subject),
    ):
        assert fetch(sandbox, request(foreign)).status == "unauthorized"
        assert fetch(
            sandbox, request(foreign, question(subject.issuer, subject.serial))
        ).statuses == ["unknown", "good"]


def test_public_requests_get_their_verdicts(sandbox, vectors):
    errors = {
        path.read_bytes() for path in vectors.glob("ocsp/*/*.der") if path.stat().st_size == 5
    }
    replies = {
        path.name: fetch(sandbox, path.read_bytes())
        for path in vectors.glob("ocsp/*/*req*.der")
        if path.stat().st_size > 5
    }
    assert len(replies) == 18 and {reply.der for reply in replies.values()} <= errors
    assert {
        name: reply.status for name, reply in replies.items() if reply.status != "unauthorized"
    } == {"req-duplicate-ext.der": "malformed_request"}


def test_response_is_reused_with_cache_headers_until_it_ages(sandbox, subject):
    url = sandbox.worker_url(1)
    first = subject.ask(url)
    (answer,) = first.answers
    assert first.headers["ETag"].lower() == f'"{hashlib.sha256(first.der).hexdigest()}"'
    for header, field in (("Last-Modified", "this_update"), ("Expires", "next_update")):
        assert email.utils.parsedate_to_datetime(first.headers[header]) == answer[field].native
    age, *rest = first.headers["Cache-Control"].split(", ")
    assert 0 < int(age.removeprefix("max-age=")) < 3600
    assert rest == ["public", "no-transform", "must-revalidate"]
    with stopped(sandbox, "signer"):
        assert subject.ask(url).der == first.der
        assert subject.ask(url, extensions=[ocsp.nonce(b"fresh")]).status == "try_later"
    sandbox.set_clock(1900)
    try:
        assert subject.ask(url).data["produced_at"].native > answer["this_update"].native
    finally:
        sandbox.set_clock(0)


def test_database_away_is_try_later_even_for_a_kept_response(sandbox, subject):
    url = sandbox.worker_url(1)
    subject.ask(url)
    with stopped(sandbox, "postgres"):
        assert subject.ask(url).status == "try_later"
    eventually(lambda: subject.ask(url).status == "successful")


def test_signed_requests(sandbox, subject, tmp_path):
    def signed_by(authority):
        key = new_key()
        certificate = authority.certify(key)
        name = der.tagged(1, der.tagged(4, x509.name(key.hex)))
        tbs = der.sequence(name, der.sequence(question(subject.issuer, subject.serial)))
        return der.sequence(
            tbs,
            der.tagged(
                0,
                der.sequence(
                    x509.SHA256_RSA,
                    der.bits(key.sign(tbs)),
                    der.tagged(0, der.sequence(certificate)),
                ),
            ),
        )

    auditor = bpki.Authority()
    anchors = pem(tmp_path / "anchors.pem", auditor.certificate)
    good = signed_by(auditor)
    with settings(
        sandbox, require_signature="yes", anchors=anchors, signatures_per_second=0
    ) as url:
        assert subject.ask(url).status == "sign_required"
        assert fetch(sandbox, signed_by(bpki.Authority()), url=url).status == "unauthorized"
        altered = good.replace(der.integer(subject.serial), der.integer(subject.serial ^ 1))
        assert fetch(sandbox, altered, url=url).status == "unauthorized"
        assert fetch(sandbox, good, url=url).statuses == ["good"]

        first, ours = (ssl.DER_cert_to_PEM_cert(ca.certificate)
                       for ca in (bpki.Authority(), auditor))
        for text in (first.rstrip() + ours, first + textwrap.indent(ours, "  "),
                     f"# Two\n{first}\ufeff{ours}".replace("\n", "\r\n")):
            anchors.write_text(text)
            assert fetch(sandbox, good, url=url).statuses == ["good"]
        lines = first.splitlines(keepends=True)
        for content, cause in [
            ("no certificate\n", "holds no PEM certificate"),
            (auditor.certificate, "this is DER"),
            (ours + "".join(lines[:3] + lines[4:]), "PEM block 2: it is damaged"),
            ("".join(lines[:-1]) + ours, "PEM block 1: it is cut short"),
            ("".join(lines[1:]) + ours, "PEM block 1: it does not start with"),
            (ours + first.replace("CERTIFICATE", "X509 CRL"), "PEM block 2: it does not start"),
        ]:
            anchors.write_bytes(content.encode() if isinstance(content, str) else content)
            assert fetch(sandbox, good, url=url).status == "internal_error"
            eventually(lambda: cause in sandbox.log("worker"))


def test_flood_spends_only_its_own_budget(sandbox, subject):
    with settings(sandbox, signatures_per_second=2) as url:
        kept, start = subject.ask(url), time.monotonic()
        with concurrent.futures.ThreadPoolExecutor(8) as pool:
            flood = pool.map(
                lambda n: subject.ask(url, extensions=[ocsp.nonce(b"%d" % n)]).status, range(80)
            )
            assert subject.child.list()
            flood = list(flood)
        assert flood.count("successful") <= 2 + 2 * (time.monotonic() - start)
        assert "try_later" in flood and subject.ask(url).der == kept.der


def test_front_role_can_answer_in_every_mode(sandbox, other_ca, enrol, key):
    subject = Subject(sandbox, enrol(ca=other_ca), key)
    subject.revoke()
    confine(sandbox)
    for mode in ("ca", "delegated", "trusted"):
        sandbox.hawser("ocsp", "signer", other_ca, mode)
        assert subject.ask(sandbox.worker_url(1)).statuses == ["revoked"]
