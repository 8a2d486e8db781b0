"""`hawser inspect --anchor --repository`: whole paths, manifests and revocation."""

import base64
import shutil
import time
import types

import pytest

from support import bpki, keys, oids, resources, routers, x509
from support.inspection import assert_faults, inspect
from support.products import _Point

BASE = "rsync://rpki.example/repo/"


class Ca:
    """A CA whose products are written, on `write()`, into a copy of the module BASE."""

    def __init__(self, name, parent, held, issuer_url=None):
        self.name, self.key, self.serial = name, keys.new_key(), x509.new_serial()
        extensions = held | {
            oids.POLICIES: (True, x509.RPKI_POLICY),
            oids.SIA: (False, x509.access(
                (oids.CA_REPOSITORY, f"{BASE}{name}/"),
                (oids.RPKI_MANIFEST, f"{BASE}{name}/{self.key.hex}.mft")))}
        if parent:
            extensions[oids.AIA] = (False, x509.access((oids.CA_ISSUERS, issuer_url or parent.url)))
            crl_url = parent.point.url + parent.point.crl_name
            extensions[oids.CRLDP] = (False, x509.crl_point(crl_url))
        issuer = parent.point.issuer if parent else bpki.Issuer(self.key, x509.name(self.key.hex))
        self.der = issuer.certify(self.key, ca=True, serial=self.serial, extensions={
            oid: x509.extension(oid, value, critical)
            for oid, (critical, value) in extensions.items()})
        self.url = f"{parent.point.url if parent else BASE}{name}.cer"
        issued = types.SimpleNamespace(certificate=x509.Certificate(self.der), url=self.url)
        self.point = _Point(self.key, issued, time.time())
        if parent:
            parent.point.files[f"{name}.cer"] = self.der

    def revoke(self, serial):
        self.point.files[self.point.crl_name] = self.point.issuer.crl(revoked=[serial])

    def write(self, root):
        self.point.files.pop(f"{self.key.hex}.mft", None)
        self.point.add_manifest()
        (root / self.name).mkdir(parents=True, exist_ok=True)
        for name, data in self.point.files.items():
            (root / self.name / name).write_bytes(data)


class Tree:
    """ta, which holds a /16; heir, which inherits it; and member, with a ROA."""

    def __init__(self, folder, prefix="10.1.2.0/24", issuer_url=None):
        self.root = folder / "copy/rpki.example/repo"
        self.ta = Ca("ta", None, resources.extensions({"ipv4": "10.1.0.0/16"}))
        self.heir = Ca("heir", self.ta, resources.inherited(["ipv4"]))
        self.member = Ca("member", self.heir, resources.extensions({"ipv4": prefix}), issuer_url)
        self.member.point.add_roa(64496, prefix)
        self.roa = self.root / "member/1.roa"
        self.tal = folder / "ta.tal"
        self.write()
        self.tal.write_text(
            f"{self.ta.url}\n\n{base64.b64encode(self.ta.key.public_key_info).decode()}\n")

    def write(self):
        for ca in (self.ta, self.heir, self.member):
            ca.write(self.root)
        (self.root / "ta.cer").write_bytes(self.ta.der)

    def inspect(self, *options, file=None, anchor=None, folder=None):
        return inspect(file or self.roa, "--anchor", anchor or self.tal,
                       "--repository", folder or self.root, *options)


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path)


@pytest.fixture
def sandbox(new_sandbox):
    with new_sandbox("inspect") as box:
        yield box


def test_a_path_is_found_in_a_copy_of_any_level(tree):
    for folder in (tree.root, tree.root.parent, tree.root.parent.parent):
        for anchor in (tree.tal, tree.root / "ta.cer"):
            result = tree.inspect(anchor=anchor, folder=folder)
            assert_faults(result)
            assert result["not_checked"] == []
            assert [(step["key_id"], step["resources"]) for step in result["path"]] == [
                (tree.ta.key.hex.upper(), "10.1.0.0/16"),
                (tree.heir.key.hex.upper(), "10.1.0.0/16"),
                (tree.member.key.hex.upper(), "10.1.2.0/24")]


def test_every_file_of_a_sound_tree_conforms(tree):
    for file in tree.root.rglob("*.*"):
        is_lower_crl = file.suffix == ".crl" and file.parent.name != "ta"
        issuer = next(tree.root.rglob(f"{file.parent.name}.cer")) if is_lower_crl else None
        assert_faults(tree.inspect(*(["--issuer", issuer] if issuer else []), file=file))
    assert_faults(tree.inspect(file=tree.root / "heir" / tree.heir.point.crl_name), "--issuer")


def test_a_claim_beyond_inherited_resources_shows_only_on_the_whole_path(tmp_path):
    tree = Tree(tmp_path, prefix="10.2.0.0/24")
    alone = inspect(tree.root / "heir/member.cer", "--issuer", tree.root / "ta/heir.cer")
    assert (alone["faults"], alone["not_checked"]) == ([], ["inherited_resources", "revocation"])
    result = tree.inspect()
    assert_faults(result, "RFC 6487 7.2(6): the issuer does not hold 10.2.0.0/24")
    assert result["findings"][0]["file"] == tree.member.url


def test_a_revoked_ca_fails_all_below_it(tree):
    tree.ta.revoke(tree.heir.serial)
    tree.write()
    assert_faults(tree.inspect(), "RFC 6487 7.2(5): the certificate is revoked")


def test_a_revoked_ee_fails_its_object(tree):
    tree.member.revoke(int(tree.inspect()["certificate"]["serial"], 16))
    tree.write()
    assert_faults(tree.inspect(), "RFC 6487 7.2(5): the certificate is revoked")


def test_an_object_must_be_on_the_current_manifest(tree, tmp_path):
    old = shutil.copy(next(tree.root.glob("member/*.mft")), tmp_path)
    del tree.member.point.files["1.roa"]
    tree.write()
    assert_faults(tree.inspect(), "RFC 9286 6.1: this is not on the issuer's manifest")
    assert_faults(tree.inspect(file=old), "not the issuer's current manifest")


def test_a_publication_point_must_match_its_manifest(tree):
    crl = tree.root / "heir" / tree.heir.point.crl_name
    crl.write_bytes(tree.heir.point.issuer.crl(number=2))
    assert_faults(tree.inspect(), "RFC 9286 6.5", "revocation is unknown")
    crl.unlink()
    assert_faults(tree.inspect(), "RFC 9286 6.4", "revocation is unknown")
    next(tree.root.glob("heir/*.mft")).unlink()
    assert_faults(tree.inspect(), "RFC 9286 6.2")


def test_stale_manifests_and_crls_fail_the_path(tree):
    later = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 3 * bpki.DAY))
    faults = tree.inspect("--at", later)["faults"]
    assert sum("the manifest has been stale" in fault for fault in faults) == 3
    assert sum("the CRL has been stale" in fault for fault in faults) == 3


def test_another_trust_anchor_does_not_do(tree, tmp_path):
    other = Tree(tmp_path / "other")
    assert_faults(tree.inspect(anchor=other.tal), "no certificate with the TAL's key")
    assert_faults(tree.inspect(anchor=other.root / "ta.cer"), "not at the trust anchor")
    assert not tree.inspect(anchor=tree.root / "ta/heir.cer")["conforms"]


def test_a_path_that_loops_ends(tmp_path):
    assert_faults(Tree(tmp_path, issuer_url=f"{BASE}heir/member.cer").inspect(), "the path loops")


@pytest.mark.parametrize("name", ["heir", "heir/member.cer"])
def test_a_symbolic_link_is_not_followed(tree, tmp_path, name):
    (tree.root / name).rename(tmp_path / "outside")
    (tree.root / name).symlink_to(tmp_path / "outside")
    assert_faults(tree.inspect(), "heir/member.cer is not in the repository")


def test_a_uri_does_not_lead_out_of_the_folder(tmp_path):
    tree = Tree(tmp_path, issuer_url=f"{BASE}../heir.cer")
    (tree.root.parent / "heir.cer").write_bytes(tree.heir.der)
    assert_faults(tree.inspect(), "../heir.cer is not in the repository")


def test_what_hawser_publishes_conforms_until_it_is_withdrawn(sandbox, tmp_path):
    ca = "member"
    sandbox.hawser("allocation", "set", "registry", ca, "AS64510, 203.0.113.0/24")
    sandbox.hawser("ca", "create", ca, "--parent", "registry")
    sandbox.hawser("publish")
    sandbox.hawser("roa", "add", ca, "AS64510", "203.0.113.0/24")
    sandbox.hawser("aspa", "set", ca, "AS64510", "AS64511")
    sandbox.hawser("router", "add", ca, "AS64510", "-", input=routers.request()[1])
    sandbox.hawser("publish")
    checklist = sandbox.hawser("checklist", "sign", ca, "AS64510", "-", input=f"{'0' * 64}  a\n")
    path = ("--anchor", sandbox.tal, "--repository", sandbox.tree)
    files = [file for file in sandbox.tree.glob(f"ca/{ca}/*/*") if file.suffix != ".crl"]
    results = [inspect(file, *path) for file in files]
    results.append(inspect("-", *path, input=checklist.stdout))
    assert {result["type"]: result["faults"] for result in results} == dict.fromkeys(
        ["roa", "aspa", "router_certificate", "manifest", "checklist"], [])

    roa = shutil.copy(next(file for file in files if file.suffix == ".roa"), tmp_path)
    sandbox.hawser("roa", "remove", ca, "AS64510", "203.0.113.0/24")
    sandbox.hawser("publish")
    assert_faults(inspect(roa, *path), "is revoked", "not on the issuer's manifest")
