"""The signer's front socket, its users, its journal, and the check of its token."""

import os
import pathlib
import pwd
import re
import shutil
import socket
import struct
import subprocess

import pytest

from support import der, ocsp, x509
from support.census import census
from support.expect import eventually, refusal
from support.front import as_front, confine
from support.interference import stopped
from support.keys import new_key
from support.process import accepts
from support.sandbox import run
from support.scratch import open_folder

CREATE, DESTROY, SIGN, MESSAGE, RESERVE, OBJECT, CERTIFICATES = range(2, 9)


@pytest.fixture(scope="module")
def folder():
    with open_folder() as path:
        yield path


@pytest.fixture(scope="module")
def sandbox(new_sandbox, folder):
    """Its worker has the front's database role and the front socket."""
    settings = {
        "signer.front_socket": folder / "front",
        "signer.front_users": "nobody",
        "signer.journal": folder / "journal",
    }
    with new_sandbox("contained", settings) as box:
        (folder / "main").symlink_to(box.dir / "run" / "signer.sock")
        confine(box, folder / "front")
        yield box


def test_front_serves_children_and_ocsp_and_all_is_journalled(sandbox, child, key, folder):
    issued = child.issue("ta", key)
    issuer = x509.Certificate(child.list()[0].issuer)
    asked = ocsp.request(ocsp.question(issuer, issued.certificate.serial))
    assert ocsp.fetch(sandbox, asked).statuses == ["good"]
    sandbox.hawser("publish")
    assert key.hex in census(sandbox)
    assert (
        f" front {issuer.key_id.hex().upper()} certificate {issued.certificate.serial:040X} "
        in (folder / "journal").read_text()
    )
    report = sandbox.json("audit", "verify")
    assert report["ok"] and report["not_recorded"] == []
    assert report["entries"] == len((folder / "journal").read_text().splitlines())


def test_certificates_that_are_reissued_together_are_each_journalled(sandbox, enrol, folder):
    children = [enrol() for _ in range(4)]
    for child in children:
        child.issue("ta", new_key())
        sandbox.hawser("allocation", "set", "registry", child.handle,
                       "AS64496-AS64500, 192.0.2.0/24, 2001:db8::/32")
    sandbox.hawser("publish")
    for child in children:
        (issued,) = child.list()[0].issued
        assert (folder / "journal").read_text().count(f" {issued.certificate.serial:040X} ") == 1
    assert sandbox.json("audit", "verify")["ok"]


@pytest.mark.parametrize(
    "words,reason",
    [
        (["ca", "create", "rogue", "--trust-anchor"], "cannot create key"),
        (["ocsp", "signer", "registry", "delegated"], "only children's CA certificates"),
        (["publish"], "only children's CA certificates"),
    ],
)
def test_front_socket_refuses_even_the_databases_owner(sandbox, folder, child, key, words, reason):
    child.issue("ta", key)
    config = folder / "owner-at-front.conf"
    owner = (sandbox.dir / "owner.conf").read_text()
    config.write_text(re.sub(r"= \S*/signer\.sock", f"= {folder}/front", owner))
    refusal(sandbox.hawser("--config", config, *words, check=False), reason)
    sandbox.hawser("publish")


def call(path, operation, key=bytes(20), kind=0, tbs=b"", content=b""):
    """One frame of src/signer/wire.h. Returns the reply's body."""

    def field(data):
        return struct.pack(">Q", len(data)) + data

    body = (
        struct.pack(">QQQ", 1, operation, kind)
        + key
        + struct.pack(">Q", 1_700_000_000)
        + field(tbs)
        + field(b"")
        + field(content)
    )
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
        connection.connect(str(path))
        connection.sendall(struct.pack(">I", len(body)) + body)
        return replies.read(struct.unpack(">I", replies.read(4))[0])


def test_front_socket_neither_destroys_keys_nor_signs_objects_or_requests(sandbox, folder, child):
    keys = {
        each["purpose"]: bytes.fromhex(each["ski"])
        for each in sandbox.json("ca", "show", "registry")["keys"]
    }
    for operation in (CREATE, DESTROY, RESERVE, OBJECT, CERTIFICATES):
        assert b"front socket cannot" in call(folder / "front", operation, keys["resource"], 1)
    request = child.revoke_xml("ta", new_key())
    assert b"only replies" in call(folder / "front", MESSAGE, keys["bpki-message"], content=request)
    assert b"refused" not in call(folder / "main", MESSAGE, keys["bpki-message"], content=request)

    child.list()
    anchor = der.split(der.split((sandbox.tree / "ta/ta.cer").read_bytes())[0][1])[0]
    root = x509.Certificate((sandbox.tree / "ta/ta.cer").read_bytes())
    for key, tbs in (
        (root.key_id, der.tlv(*anchor)),
        (keys["bpki-anchor"], child.parent_certificate.tbs.dump()),
    ):
        assert b"only children's" in call(folder / "front", SIGN, key, 1, tbs)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can call as another user")
def test_peer_is_judged_by_its_uid(sandbox, folder):
    program = shutil.copy(shutil.which("hawser"), folder)
    (folder / "other.conf").write_text(f"[signer]\nsocket = {folder}/front\n")
    os.chmod(folder / "front", 0o666)
    for user, words in (("daemon", "not in [signer] front_users"), ("nobody", "cannot create key")):
        result = run([program, "--config", folder / "other.conf", "hsm", "check"], check=False,
                     user=pwd.getpwnam(user).pw_uid)
        assert result.returncode == 1 and words in result.stdout + sandbox.log("signer")


def test_signer_dumps_no_core(sandbox):
    limits = pathlib.Path(f"/proc/{sandbox.pid('signer')}/limits").read_text()
    assert ["0", "0"] == next(line for line in limits.splitlines() if "core" in line).split()[4:6]


def test_altered_or_shortened_journal_is_found_out(sandbox, folder, child, key):
    child.issue("ta", key)
    lines = (folder / "journal").read_text().splitlines(keepends=True)
    for text, words in (
        (lines[:2] + lines[3:], ":3: entry 4 stands where 3 should"),
        (lines[:1] + [lines[1].replace("main", "front")], "does not have its hash"),
    ):
        refusal(
            sandbox.hawser("audit", "verify", "--journal", "-", input="".join(text), check=False),
            words,
        )
    report = sandbox.json(
        "audit", "verify", "--journal", "-", input="".join(lines[:-1]), check=False
    )
    assert not report["ok"] and [each["remark"] for each in report["not_signed"]] == [
        "not in the journal"
    ]


def sign_again(sandbox, folder, child, key, change):
    """Has the signer sign a child's new certificate once more. Returns the audit's remarks."""
    issued = child.issue("ta", key)
    issuer = x509.Certificate(child.list()[0].issuer)
    serial = f"{issued.certificate.serial:040X}"
    tbs = change(der.tlv(*der.split(der.split(issued.der)[0][1])[0]))
    assert tbs in call(folder / "front", SIGN, issuer.key_id, 1, tbs)
    assert (folder / "journal").read_text().count(f" {serial} ") == 2
    report = sandbox.json("audit", "verify", check=False)
    return {name: [each["remark"] for each in report[name] if each["serial"] == serial]
            for name in ("not_signed", "not_recorded")}


def test_request_repeated_after_a_lost_reply_is_one_certificate(sandbox, folder, child, key):
    assert sign_again(sandbox, folder, child, key, bytes) == {"not_signed": [], "not_recorded": []}


def test_line_cut_by_a_crash_is_dropped(sandbox, folder, child, key):
    with stopped(sandbox, "signer"), open(folder / "journal", "a") as journal:
        journal.write("99 2030-")
        journal.flush()
    sandbox.hawser("allocation", "set", "ta", "after-crash", "AS64496")
    child.issue("ta", key)
    assert sandbox.json("audit", "verify")["ok"]


def test_row_that_the_signer_never_signed_is_reported(sandbox, child, key):
    child.issue("ta", key)
    as_front(
        sandbox,
        f"""
        UPDATE certificate SET current = false, revoked_at = now()
            WHERE subject_key = '\\x{key.hex}';
        INSERT INTO certificate (serial, issuer_key, subject_key, kind, not_before, not_after, uri,
            resources, der) SELECT '\\x{"01" * 20}', issuer_key, subject_key, kind, not_before,
            not_after, uri, resources, der FROM certificate WHERE subject_key = '\\x{key.hex}'""",
    )
    report = sandbox.json("audit", "verify", check=False)
    assert not report["ok"] and [each["serial"] for each in report["not_signed"]] == ["01" * 20]


def test_second_certificate_with_a_recorded_serial_is_reported(sandbox, folder, enrol):
    """Several times, since their hashes put the two in either order."""
    for _ in range(6):
        remarks = sign_again(sandbox, folder, enrol(), new_key(),
                             lambda tbs: tbs.replace(bytes([0, 192, 0, 2]), bytes([0, 192, 0, 3])))
        assert remarks == {"not_signed": ["another certificate has its serial"],
                           "not_recorded": ["asked for at the front socket"]}


def test_hsm_check_passes_softhsm_and_leaves_no_key(sandbox, pkcs11_tool):
    before = pkcs11_tool("--list-objects").count("Object;")
    report = sandbox.json("hsm", "check")
    assert report["usable"] and len(report["checks"]) == 7
    assert pkcs11_tool("--list-objects").count("Object;") == before


def test_hsm_check_passes_a_second_implementation(folder):
    """NSS's software token."""
    (module,) = pathlib.Path("/usr/lib").glob("*/libsoftokn3.so")
    store = folder / "nss"
    store.mkdir()
    (store / "pin").write_text("2468\n")
    (store / "pin").chmod(0o600)
    run(["certutil", "-N", "-d", f"sql:{store}", "-f", store / "pin"])
    (store / "hawser.conf").write_text(
        f"[signer]\nmodule = {module}\ntoken = NSS Certificate DB\npin_file = {store}/pin\n"
        f"socket = {store}/socket\npool_size = 1\n"
        f"module_arguments = configdir='sql:{store}'\n"
    )
    env = os.environ | {
        "HAWSER_CONFIG": f"{store}/hawser.conf",
        "LSAN_OPTIONS": "detect_leaks=0",
    }  # NSS keeps memory to the end
    with subprocess.Popen(["hawser-signer"], env=env) as signer:
        try:
            eventually(lambda: accepts(store / "socket") or signer.poll() is not None)
            assert "usable: yes" in run(["hawser", "hsm", "check"], env=env).stdout
        finally:
            signer.terminate()
