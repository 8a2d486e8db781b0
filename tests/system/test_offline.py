"""An offline root, by the commands of docs/how-to/ceremony.md."""

import base64
import configparser
import pathlib
import re
import shutil
import subprocess

import pytest

from support import x509
from support.bpki import DAY
from support.census import census
from support.expect import both_validators_agree, error_code, eventually, refusal
from support.keys import new_key
from support.process import accepts
from support.sandbox import run

MANUAL = pathlib.Path(__file__).resolve().parents[2] / "docs/how-to/ceremony.md"


class Machine:
    """Has a token of its own, a signer and `hawser`. It has no database."""

    def __init__(self, folder, sandbox):
        online = configparser.ConfigParser(interpolation=None)
        online.read(sandbox.env["HAWSER_CONFIG"])
        for name in ("tokens", "state"):
            (folder / name).mkdir()
        (folder / "softhsm2.conf").write_text(f"directories.tokendir = {folder}/tokens\n")
        (folder / "pin").write_text("2468\n")
        (folder / "pin").chmod(0o600)
        (folder / "hawser.conf").write_text(
            f"[signer]\nmodule = {online['signer']['module']}\ntoken = root\npool_size = 1\n"
            f"pin_file = {folder}/pin\nsocket = {folder}/s\n"
            f"[offline]\ndirectory = {folder}/state\n")
        self.folder = folder
        self.env = {name: value for name, value in sandbox.env.items() if not name.startswith("PG")}
        self.env |= {"HAWSER_CONFIG": f"{folder}/hawser.conf",
                     "SOFTHSM2_CONF": f"{folder}/softhsm2.conf"}
        run(["softhsm2-util", "--init-token", "--free", "--label=root", "--pin=2468",
             "--so-pin=13579"], env=self.env)
        with (folder / "signer.log").open("w") as log:
            self.signer = subprocess.Popen(["hawser-signer"], env=self.env, stdout=log)
        eventually(lambda: accepts(folder / "s"))

    def hawser(self, *words, input=None, check=True):
        return run(["hawser", "offline", *words], input, check, env=self.env)


@pytest.fixture(scope="module")
def sandbox(new_sandbox):
    with new_sandbox("online") as box:
        yield box


@pytest.fixture(scope="module")
def machine(sandbox, tmp_path_factory):
    machine = Machine(tmp_path_factory.mktemp("offline"), sandbox)
    yield machine
    machine.signer.terminate()
    assert machine.signer.wait() == 0


@pytest.fixture(scope="module", autouse=True)
def transcript(sandbox, machine, tmp_path_factory):
    """Runs every command of the manual, each on the machine that it names."""
    desk = tmp_path_factory.mktemp("desk")
    blocks = re.findall(r"```sh\n# (online|offline)\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    assert len(blocks) == MANUAL.read_text().count("```sh") == 6
    script = "".join(
        f"export HAWSER_CONFIG={(sandbox if side == 'online' else machine).env['HAWSER_CONFIG']}\n"
        + commands for side, commands in blocks)
    printed = run(["sh", "-ec", script], env=sandbox.env, cwd=desk).stdout
    shutil.copyfile(desk / "root.tal", sandbox.tal)
    return printed


@pytest.fixture
def ceremony(sandbox, machine):
    def hold():
        bundle = sandbox.hawser("offline", "export", "root").stdout
        shown = machine.hawser("show", "-", input=bundle).stdout
        answer = machine.hawser("sign", "-", input=bundle).stdout
        sandbox.hawser("offline", "import", "root", "-", input=answer)
        sandbox.hawser("publish")
        return shown, bundle, answer
    return hold


def test_manual_gives_a_root_that_validators_accept(sandbox, transcript, validators, pkcs11_tool):
    assert "Make the CA's key" in transcript and ", not yet paired" in transcript
    assert re.search(r"Certify key \w{40} of production until .*, for AS0-AS4294967295", transcript)
    both_validators_agree(validators, set(), 2)
    (production,) = census(sandbox, "root").values()
    assert production.issuer.lower() not in pkcs11_tool("--list-objects")
    assert sandbox.json("status")["healthy"]


def test_rollover_below_it_waits_for_two_ceremonies(sandbox, ceremony, validators):
    (old,) = census(sandbox, "root")
    new = sandbox.json("rollover", "start", "production")[0]["staged"]
    refusal(sandbox.hawser("rollover", "activate", "production", "--now", check=False),
            "not yet certified")
    ceremony()
    sandbox.hawser("rollover", "activate", "production", "--now")
    sandbox.hawser("rollover", "finish", "production", "--now")
    sandbox.hawser("publish")
    assert census(sandbox, "root").keys() == {old, new}
    both_validators_agree(validators, set(), 3)
    assert f"key {old} of production" in ceremony()[0]
    assert census(sandbox, "root").keys() == {new}
    assert sandbox.json("rollover", "status", "production")[0]["state"] == "idle"
    both_validators_agree(validators, set(), 2)


def test_remote_child_gets_1104_then_1101_then_its_certificate(sandbox, enrol, ceremony, key):
    child = enrol("192.0.2.0/24", ca="root")
    for code in (1104, 1101, 1101):
        with error_code(code):
            child.issue("root", key)
    assert child.list()[0].issued == []
    assert f"Certify key {key.hex} of {child.handle}" in ceremony()[0]
    issued = child.issue("root", key)
    assert child.list()[0].issued == [issued]
    assert census(sandbox, "root")[key.hex].certificate.der == issued.der

    sandbox.hawser("allocation", "set", "root", child.handle, "192.0.2.0/25")
    with error_code(1104):
        child.issue("root", key)
    assert f"Revoke the certificate of key {key.hex}" in ceremony()[0]
    assert census(sandbox, "root")[key.hex].resources["ipv4"] == "192.0.2.0/25"

    child.revoke("root", key)
    sandbox.hawser("publish")
    assert key.hex in census(sandbox, "root") and child.list()[0].issued == []
    ceremony()
    assert key.hex not in census(sandbox, "root")


def test_key_revoked_while_its_bundle_is_out(sandbox, machine, enrol, ceremony, key):
    child = enrol("192.0.2.0/24", ca="root")
    with error_code(1104):
        child.issue("root", key)
    bundle = sandbox.hawser("offline", "export", "root").stdout
    child.revoke("root", key)
    sandbox.hawser("offline", "import", "root", "-",
                   input=machine.hawser("sign", "-", input=bundle).stdout)
    sandbox.hawser("publish")
    assert key.hex in census(sandbox, "root")
    ceremony()
    assert key.hex not in census(sandbox, "root")


def test_neither_bundle_nor_answer_can_be_replayed(sandbox, machine, ceremony):
    _, first, first_answer = ceremony()
    _, second, second_answer = ceremony()
    for bundle in (first, second):
        refusal(machine.hawser("sign", "-", input=bundle, check=False), "already been signed")
    for answer, words in ((first_answer, "latest export"), (second_answer, "been imported")):
        refusal(sandbox.hawser("offline", "import", "root", "-", input=answer, check=False), words)


def test_voided_bundle_has_its_serials_revoked(sandbox, machine, enrol):
    child = enrol("192.0.2.0/24", ca="root")
    with error_code(1104):
        child.issue("root", new_key())
    lost = machine.hawser("sign", "-", input=sandbox.hawser("offline", "export", "root").stdout)
    refusal(sandbox.hawser("offline", "export", "root", check=False), "still out", "--replace")
    bundle = sandbox.hawser("offline", "export", "root", "--replace").stdout
    refusal(sandbox.hawser("offline", "import", "root", "-", input=lost.stdout, check=False))
    answer = machine.hawser("sign", "-", input=bundle).stdout

    stray = objects(lost.stdout)[0]
    swapped = answer.replace(re.findall("<object>(.*?)</object>", answer, re.DOTALL)[0],
                             base64.b64encode(stray).decode())
    refusal(sandbox.hawser("offline", "import", "root", "-", input=swapped, check=False),
            "not what the bundle asked for")
    sandbox.hawser("offline", "import", "root", "-", input=answer.encode("utf-16"))
    assert x509.Certificate(stray).serial in x509.Crl(objects(answer)[-2]).revoked


def objects(answer):
    return [base64.b64decode(each) for each in re.findall("<object>(.*?)</object>", answer, re.S)]


def test_only_the_paired_identity_is_obeyed(sandbox, machine):
    sandbox.hawser("ca", "create", "stranger", "--trust-anchor", "--offline")
    exported = sandbox.json("offline", "export", "stranger")
    for pair in ([], ["--pair", "0" * 40]):
        refusal(machine.hawser("sign", "-", *pair, input=exported["bundle"], check=False), "--pair")
    shutil.copyfile(machine.folder / "state/root.json", machine.folder / "state/stranger.json")
    refusal(machine.hawser("sign", "-", "--pair", exported["identity"], input=exported["bundle"],
                           check=False), "is paired with")


def test_altered_bundle_is_refused(sandbox, machine):
    sandbox.hawser("ca", "create", "altered", "--trust-anchor", "--offline", "--resources", "AS1")
    begin, *lines, end = sandbox.hawser("offline", "export", "altered").stdout.splitlines()
    forged = base64.b64decode("".join(lines)).replace(b'resources="AS1"', b'resources="AS2"')
    bundle = f"{begin}\n{base64.b64encode(forged).decode()}\n{end}"
    refusal(machine.hawser("show", "-", input=bundle, check=False), "3.1.2(2)")


def test_bundle_file_holds_one_whole_bundle(sandbox, machine):
    sandbox.hawser("ca", "create", "carried", "--trust-anchor", "--offline")
    old = sandbox.hawser("offline", "export", "carried").stdout
    new = sandbox.hawser("offline", "export", "carried", "--replace").stdout
    mailed = f"Here it is:\n\n{new}".replace("\n", "\r\n  ").encode("utf-16")
    assert (machine.hawser("show", "-", input=mailed).stdout
            == machine.hawser("show", "-", input=new).stdout)
    refusal(machine.hawser("show", "-", input=old + new, check=False), "more than one bundle")
    refusal(machine.hawser("show", "-", input=new[:500], check=False), "cut short")


def test_status_asks_for_a_ceremony_in_good_time(sandbox):
    sandbox.set_clock(91 * DAY)
    sandbox.hawser("publish")
    result = sandbox.hawser("status", check=False)
    assert result.returncode == 1
    assert "the offline manifest and CRL of CA root expires" in result.stdout
