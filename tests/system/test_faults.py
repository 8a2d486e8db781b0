"""Parts that stop, crash or lose their state. A fault must never look like a fact."""

import concurrent.futures
import configparser
import contextlib
import os
import signal
import time

import pytest

from support import x509
from support.bpki import DAY
from support.expect import PATIENCE, bad_request, error_code, eventually, refusal, try_later
from support.interference import held_open, stopped, worker_setting
from support.keys import new_key
from support.process import frozen
from support.repository import Tree, published
from support.sandbox import run


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("faults", {"signer.timeout": PATIENCE}, on_disk=True) as box:
        yield box


@contextlib.contextmanager
def moved_away(path):
    """Leaves an empty folder, as a failed mount would."""
    away = path.rename(path.with_name(path.name + ".away"))
    path.mkdir()
    try:
        yield
    finally:
        path.rmdir()  # fails if anything was put there
        away.rename(path)


def unhealthy_parts(sandbox):
    report = sandbox.json("status", check=False)
    parts = {each["part"] for each in report["parts"] if not each["healthy"]}
    assert report["healthy"] == (not parts)
    return parts


def list_when_back(child):
    """Until then, every answer must be "try later"."""
    def attempt():
        reply = child.post(child.sign(child.list_xml()))
        return try_later(reply) if reply.status != 200 else child.read(reply)
    return eventually(attempt).classes


def requests_of_each_kind(child, key):
    return [child.sign(xml) for xml in (
        child.list_xml(), child.issue_xml("ta", key, asn=""), child.issue_xml("ta", new_key()),
        child.revoke_xml("ta", key))]


@pytest.mark.parametrize("part, reported", [("signer", "signer"), ("postgres", "database")])
def test_outage_gets_503_changes_nothing_and_needs_no_restart(
        sandbox, child, key, evidence, part, reported):
    child.issue("ta", key)
    before = child.list(), evidence(child)
    sandbox.hawser("publish")
    files, worker = Tree(sandbox).files(), sandbox.pid("worker")

    with stopped(sandbox, part):
        for request in requests_of_each_kind(child, key):
            try_later(child.post(request))
        assert reported in unhealthy_parts(sandbox)
        assert sandbox.hawser("status", check=False).returncode == 1
        sandbox.hawser("publish", check=False)
        assert Tree(sandbox).files() == files

    assert (list_when_back(child), evidence(child)) == before
    issued = child.issue("ta", new_key())
    eventually(lambda: Tree(sandbox).path(issued.url).exists())
    assert sandbox.pid("worker") == worker
    eventually(lambda: not unhealthy_parts(sandbox))


def test_first_request_after_the_signer_restarts_is_served(sandbox, child):
    before = child.list()
    with stopped(sandbox, "signer"):
        pass
    assert child.list() == before


def test_request_during_the_signers_restart_waits_for_it(sandbox, child):
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE state = 'idle in transaction'"
    with (worker_setting(sandbox, "signer.restart_wait", PATIENCE, usual="0s"),
          concurrent.futures.ThreadPoolExecutor() as pool):
        before = list_when_back(child)
        with stopped(sandbox, "signer"):
            pending = pool.submit(child.list)
            eventually(lambda: int(sandbox.sql(f"{waiting} AND backend_xid IS NOT NULL")))
            assert not pending.done()
        assert pending.result() == before


def test_unauthenticated_request_needs_no_signer(sandbox, child):
    with stopped(sandbox, "signer"):
        bad_request(child.post(child.draft(child.list_xml()).change(key=new_key()).encode()))


def test_publication_that_cannot_sign_fails_and_is_made_up_later(sandbox, child, key):
    issued = child.issue("ta", key)
    url = child.list()[0].url
    sandbox.hawser("publish")
    with stopped(sandbox, "signer"):
        sandbox.hawser("allocation", "set", "registry", child.handle, "")
        refusal(sandbox.hawser("publish", check=False), "signer")
        assert issued.url in Tree(sandbox).walk()[url].issued
    assert issued.url not in published(sandbox, url).issued


def test_without_a_worker_children_wait_and_the_operator_publishes(sandbox, child, key):
    issued = child.issue("ta", key)
    url = child.list()[0].url
    sandbox.hawser("publish")
    with stopped(sandbox, "worker"):
        try_later(child.post(child.sign(child.list_xml())))
        eventually(lambda: "worker" in unhealthy_parts(sandbox))  # once its sessions have ended
        sandbox.hawser("child", "remove", "registry", child.handle)
        assert issued.certificate.serial in published(sandbox, url).crl.revoked


def test_certificate_revoked_before_publication_reaches_the_crl(sandbox, child, key):
    url = child.list()[0].url
    sandbox.hawser("publish")
    with worker_setting(sandbox, "worker.roles", "updown", usual=""):
        issued = child.issue("ta", key)
        child.revoke("ta", key)
        assert issued.certificate.serial in published(sandbox, url).crl.revoked


@pytest.mark.parametrize("table", ["allocation", "certificate", "evidence"])
def test_failed_query_is_not_taken_for_an_empty_answer(sandbox, child, key, table):
    child.issue("ta", key)
    before = child.list()
    sandbox.sql(f"ALTER TABLE {table} RENAME TO mislaid")
    try:
        reply = child.post(child.sign(child.issue_xml("ta", key, asn="")))
        assert reply.status == 503 or child.read(reply).status == 2001
        reply = child.post(child.sign(child.list_xml()))
        if reply.status != 503:
            response = child.read(reply)
            assert response.status == 2001 or response.classes == before
    finally:
        sandbox.sql(f"ALTER TABLE mislaid RENAME TO {table}")
    assert list_when_back(child) == before


def test_what_was_acknowledged_survives_a_crash(sandbox, child, key, show, evidence):
    retired = new_key()
    child.issue("ta", retired)
    child.revoke("ta", retired)
    child.last_sent = int(time.time()) + DAY
    issued = child.issue("ta", key)
    before = show(child), evidence(child)

    postmaster = sandbox.pid("postgres")
    for part in ("worker", "signer"):
        os.kill(sandbox.pid(part), signal.SIGKILL)
    os.kill(postmaster, signal.SIGQUIT)  # stops without a checkpoint, as in a crash
    for part in ("worker", "signer", "postgres"):
        sandbox.stop(part)
    sandbox.up()

    assert (show(child), evidence(child)) == before
    assert list_when_back(child)[0].issued == [issued]
    bad_request(child.post(child.sign(child.list_xml(), child.last_sent - 1)))
    with error_code(1204):
        child.issue("ta", retired)
    assert issued.url in published(sandbox, child.list()[0].url).issued


def test_worker_killed_during_an_issue_leaves_nothing_and_frees_the_child(
        sandbox, child, key, show, evidence):
    with held_open(sandbox, child, child.sign(child.issue_xml("ta", key))) as pending:
        os.kill(sandbox.pid("worker"), signal.SIGKILL)
        try_later(pending.result())
    sandbox.stop("worker")
    sandbox.start("worker")
    eventually(lambda: child.send(child.list_xml()).status != 1101)
    assert (show(child)["keys"], evidence(child)) == ([], [])
    child.issue("ta", key)


def test_signer_that_hangs_gets_503_and_its_late_answer_is_not_misused(sandbox, child, key):
    before = child.list()
    with worker_setting(sandbox, "signer.timeout", "1s", usual=PATIENCE):
        assert list_when_back(child) == before
        with frozen(sandbox.pid("signer")):
            try_later(child.post(child.sign(child.issue_xml("ta", key))))
        for _ in range(20):
            assert list_when_back(child) == before


def test_child_over_its_rate_gets_503_and_others_do_not(sandbox, enrol):
    eager, other = enrol(), enrol()
    with worker_setting(sandbox, "service.requests_per_minute", 5, usual=0):
        forged = other.draft(other.list_xml()).change(key=new_key()).encode()
        for _ in range(20):
            bad_request(other.post(forged))  # a stranger cannot use up the child's share
        replies = [eager.post(eager.sign(eager.list_xml())) for _ in range(20)]
        assert [reply.status for reply in replies[:5]] == [200] * 5
        try_later(next(reply for reply in replies if reply.status != 200))
        assert len(other.list()) == 1


def test_lost_resource_key_gets_2001_and_the_class_stays_listed(sandbox, enrol, key, pkcs11_tool):
    sandbox.hawser("ca", "create", "unlucky", "--trust-anchor")
    sandbox.hawser("publish")
    child = enrol(ca="unlucky")
    before = child.list()
    issuer = x509.Certificate(before[0].issuer).key_id.hex()
    with stopped(sandbox, "signer"):
        pkcs11_tool("--delete-object", "--type=privkey", f"--id={issuer}")
    with error_code(2001):
        child.issue("unlucky", key)
    assert child.list() == before


def with_setting(sandbox, tmp_path, section, name, value):
    """The arguments that run a program with one setting changed, and sockets of its own."""
    config = configparser.ConfigParser(interpolation=None)
    config.read(sandbox.env["HAWSER_CONFIG"])
    config["worker"]["socket"] += ".other"
    config[section][name] = value(config[section][name])
    path = tmp_path / "other.conf"
    with path.open("w") as file:
        config.write(file)
    return ["--config", path]


def test_empty_database_is_fatal_until_it_is_initialised(sandbox, tmp_path):
    sandbox.sql("CREATE DATABASE blank")
    blank = with_setting(sandbox, tmp_path, "database", "connection", "{} dbname=blank".format)
    for command in (["hawser-worker"], ["hawser", "publish"], ["hawser", "ca", "list"],
                    ["hawser", "database", "migrate"]):
        refusal(run([*command, *blank], check=False, env=sandbox.env), "database init")
    assert sandbox.sql(r"\connect blank \\ SELECT count(*) FROM pg_stat_user_tables") == "0"

    sandbox.hawser("database", "init", *blank)
    assert sandbox.json("ca", "list", *blank) == []
    files = Tree(sandbox).files()
    assert sandbox.hawser("publish", *blank, check=False).returncode == 1
    assert Tree(sandbox).files() == files, "a new database emptied another's repository"


def test_vanished_repository_is_not_started_afresh(sandbox, child, key):
    with stopped(sandbox, "worker"), moved_away(sandbox.tree.parent):
        refusal(sandbox.hawser("publish", check=False), str(sandbox.tree.parent.name))
        refusal(run(["hawser-worker"], check=False, env=sandbox.env), "repository")
        assert "repository" in unhealthy_parts(sandbox)
    issued = child.issue("ta", key)
    assert issued.url in published(sandbox, child.list()[0].url).issued


def test_signer_does_not_start_without_its_token(sandbox):
    with stopped(sandbox, "signer"), moved_away(sandbox.dir / "tokens"):
        refusal(run(["hawser-signer"], check=False, env=sandbox.env), "token")


def test_signer_does_not_start_with_a_wrong_pin_or_show_it(sandbox, tmp_path):
    (tmp_path / "pin").write_text("not-the-pin\n")
    (tmp_path / "pin").chmod(0o600)
    wrong = with_setting(sandbox, tmp_path, "signer", "pin_file", lambda _: str(tmp_path / "pin"))
    with stopped(sandbox, "signer"):
        result = run(["hawser-signer", *wrong], check=False, env=sandbox.env)
    refusal(result, "PIN", status=os.EX_NOPERM)
    assert "not-the-pin" not in result.stderr
