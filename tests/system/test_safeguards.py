"""Accidents that must not reach validators."""

import shutil
import subprocess

import pytest

from support.child import enrol
from support.expect import error_code, eventually, refusal
from support.interference import holding
from support.keys import new_key
from support.repository import Tree
from support.sandbox import run


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    settings = {"service.certificate_allowance": "5", "repository.interval": "1h"}
    with new_sandbox("safeguards", settings) as box:
        yield box


def waiting(sandbox, count):
    eventually(lambda: int(sandbox.sql("SELECT count(*) FROM pg_locks WHERE NOT granted")) >= count)


def test_one_child_cannot_fill_the_crl(sandbox):
    child, key = enrol(sandbox, "restless", "10.3.0.0/16"), new_key()
    for number in range(5):
        last = child.issue("ta", key, ipv4=f"10.3.{number}.0/24")
    with error_code(2001, "limit of 5"):
        child.issue("ta", key, ipv4="10.3.9.0/24")
    assert child.issue("ta", key, ipv4="10.3.4.0/24").certificate.der == last.certificate.der
    child.revoke("ta", key)
    enrol(sandbox, "calm", "10.4.0.0/16").issue("ta", new_key())


def test_enrolment_waits_for_an_import(sandbox, tmp_path):
    sandbox.hawser("ca", "create", "racing", "--trust-anchor")
    sandbox.hawser("allocation", "set", "racing", "b", "10.1.0.0/16")
    sandbox.hawser("allocation", "set", "racing", "z", "10.9.0.0/16")
    file = tmp_path / "delegated"
    file.write_text("2|x|1|1|1|1|0\nx|ZA|ipv4|10.1.0.0|256|20200101|allocated|b\n")
    request = tmp_path / "request.xml"
    request.write_text(enrol(sandbox, "b").request_xml())
    with holding(sandbox, "SELECT 1 FROM allocation WHERE holder = 'z' FOR UPDATE"):
        commands = []
        for words in (["allocation", "import", "racing", file],
                      ["child", "add", "racing", "--request", request]):
            commands.append(subprocess.Popen(["hawser", *words], env=sandbox.env,
                                             stdout=subprocess.DEVNULL))
            waiting(sandbox, len(commands))
    assert [each.wait() for each in commands] == [0, 0]


def test_command_that_timed_out_is_not_applied_later(sandbox, tmp_path):
    sandbox.hawser("allocation", "set", "registry", "slow", "10.6.0.0/16")
    sandbox.hawser("publish")  # upkeep has no job left that could wait for the lock too
    impatient = tmp_path / "hawser.conf"
    impatient.write_text((sandbox.dir / "hawser.conf").read_text() + "[database]\ntimeout = 1s\n")
    with holding(sandbox, "SELECT 1 FROM ca WHERE handle = 'registry' FOR NO KEY UPDATE"):
        refusal(sandbox.hawser("--config", impatient, "allocation", "set", "registry", "slow", "",
                               check=False), "timeout")
        assert sandbox.sql("SELECT count(*) FROM pg_locks WHERE NOT granted") == "0"
    assert sandbox.json("allocation", "list", "registry", "--search", "slow")


def test_file_without_holders_is_refused(sandbox):
    refusal(sandbox.hawser("allocation", "import", "registry", "-", input="2|x|1|0|1|1|0\n",
                           check=False), "clear every allocation")


def test_removing_a_local_ca_needs_force(sandbox):
    refusal(sandbox.hawser("child", "remove", "ta", "registry", check=False), "--force")


def test_damaged_tree_is_written_again(sandbox):
    sandbox.hawser("publish")
    whole = Tree(sandbox).files()
    (sandbox.tree / "ta" / "ta.cer").write_bytes(b"")
    sandbox.hawser("publish")
    assert Tree(sandbox).files() == whole
    shutil.rmtree(sandbox.tree.resolve())
    assert "leads nowhere" in sandbox.hawser("status", check=False).stdout
    sandbox.hawser("publish")
    assert Tree(sandbox).files() == whole


def test_old_database_never_overtakes_the_disk(new_sandbox):
    with new_sandbox("restored", {"repository.interval": "1h"}) as sandbox:
        child = enrol(sandbox, "early", "10.7.0.0/16")
        dump = run(["pg_dump", "--clean"], env=sandbox.env).stdout
        child.issue("ta", new_key())
        sandbox.hawser("publish")
        before = sandbox.tree.resolve()
        sandbox.stop("worker")
        sandbox.sql(dump)
        refusal(sandbox.hawser("publish", check=False), "old copy")
        # As if another host had gone on sealing.
        sandbox.sql("INSERT INTO revision (number, created_at)"
                    " SELECT max(number) + generate_series(1, 5), now() FROM revision")
        refusal(sandbox.hawser("publish", check=False), "old copy")
        refusal(run(["hawser-worker", "--roles=upkeep"], check=False, env=sandbox.env), "old copy")
        assert sandbox.tree.resolve() == before
