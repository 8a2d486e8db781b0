"""`hawser inspect` on single files that others made."""

import base64
import csv
import random
import textwrap

import pytest

from support import bpki, cms, der, oids, routers
from support.inspection import assert_faults, command, inspect

BER = "RFC 6488 3(1l): not DER"
NOTIFY_IN_EE = "RFC 6487 4.8.8: Subject Information Access has the access method RPKI Notify"
START, END = "RFC 9286 5.1: thisUpdate", "RFC 9286 5.1: nextUpdate"
UTF8_ISSUER, UTF8_SUBJECT = "4.4: the issuer's commonName", "4.5: the subject's commonName"
UNTIMED = "RFC 9589 4"
OLD_ASPA = "aspa-profile-29 3: the version"
SELF_ISSUED_EE = ["RFC 6487 4.5", "RFC 6487 4.8.3", "RFC 6487 4.8.6"]

TYPES = {"aspa": {"aspa"}, "cer": {"ca_certificate", "router_certificate"}, "crl": {"crl"},
         "csr": {"csr", "router_csr"}, "mft": {"manifest"}, "roa": {"roa"}, "rsc": {"checklist"},
         "router": {"router_certificate"}, "spl": {"signed_object"}, "ta": {"trust_anchor", "tal"},
         "tak": {"tak"}}
BARE_CONTENT = {"aspa-content.der", "aspa-content-draft-13.der"}

# Any file that is not here conforms.
VERDICTS = {
    "BAD-profile-13-AS211321-profile-13.asa": [OLD_ASPA],
    "BAD-profile-13-no-signingtime-aspa-rpkimancer.asa":
        [UNTIMED, UTF8_ISSUER, UTF8_SUBJECT, OLD_ASPA],
    "BAD-profile-15-APNIC-rpki-aspa-demo-AS1000.asa": [OLD_ASPA],
    "BAD-profile-15-rpki-commons-propertytest-sample-implicit-tag.asa": [*SELF_ISSUED_EE, OLD_ASPA],
    # These two are good in their eContent, which is all that their source tests.
    "GOOD-profile-15-draft-ietf-sidrops-profile-15-sample.asa": [UTF8_SUBJECT],
    "GOOD-profile-15-rpki-commons-propertytest-sample.asa": SELF_ISSUED_EE,
    "res_incorrect.cer": ["RFC 3779 2.2.3.8"] * 3,
    "drl-csr.der": ["RFC 9286 4.2.2"],
    "Kn3R14fXk-TIr1bhl9Tu2Sr2uhM.mft": [BER, START, END],
    "RjQZ5pSL7riIcFGhdm4iFtIalko.mft": [NOTIFY_IN_EE, END],
    "afrinic_mft2.mft": [NOTIFY_IN_EE],
    "ripe-ca1.mft": [BER, START, END],
    "ripe-ncc-ta.mft": [BER],
    "ripe-ta.mft": [BER],
    "signature-alg-mismatch.mft": ["RFC 5280 4.1.1.2", END],
    "4DAr1VXnjh69GoQkxjmIQdkRVtQ.roa": [NOTIFY_IN_EE],
    "Hf1ZR31W9DN5QSF6xJEO5qgH4ac.roa": [NOTIFY_IN_EE],
    "Zs_svFDVb-_DZnjgkN8DLKk_IRI.roa": [NOTIFY_IN_EE],
    "xZEe_HUX98kANKreh2ZIpdaDnAI.roa": [NOTIFY_IN_EE],
    "afrinic-6C76EDB2225D11E286C4BD8F7A2F2747.roa": ["S/MIME Capabilities is not allowed"],
    "example-ripe.roa": [BER],
    "c6938fc00af6496d9d4e6e2d876e4b4811887b60f4f1bc9cd0b3cdb7c57c6d5e.sig":
        [UNTIMED, UTF8_ISSUER, UTF8_SUBJECT],
    "checklist-08.sig": [UTF8_SUBJECT],
    "9X0AhXWTJDl8lJhfOwvnac-42CA.spl": ["RFC 6488 4: the eContentType 1.2.840.113549.1.9.16.1.51"],
    "05F53BCE4DAA11EDB9AC0C5B9E174E93.tak": [UTF8_ISSUER],
    "42AE70A64DA711EDB37796549E174E93.tak": [UTF8_ISSUER],
    "B7C2334E4DA911EDAF862D5A9E174E93.tak": [UTF8_ISSUER, "rsync://example.invalid/root.cer"],
}


@pytest.fixture
def objects(vectors):
    return vectors / "objects"


def pem(data, label="CERTIFICATE"):
    body = "\n".join(textwrap.wrap(base64.b64encode(data).decode(), 64))
    return f"-----BEGIN {label}-----\n{body}\n-----END {label}-----\n"


def assert_refused(done, status, words):
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr


def test_every_public_object_has_its_type_and_verdict(objects):
    files = [file for file in objects.glob("*/*") if file.parent.name != "bbn-conformance"]
    assert {file.name for file in files} > VERDICTS.keys() | BARE_CONTENT
    for file in files:
        if file.name in BARE_CONTENT:
            assert_refused(command(file), 1, "not a certificate, CRL")
            continue
        result = inspect("-", input=file.read_bytes())
        assert result["type"] in TYPES[file.parent.name], file
        assert_faults(result, *VERDICTS.get(file.name, []))


def test_content_is_shown(objects):
    aspa = inspect(objects / "aspa/AS204325.asa")
    assert (aspa["customer"], aspa["providers"]) == (204325, [65000, 65002, 65003])
    roa = inspect(objects / "roa/example-ripe.roa")
    assert roa["asn"] == 209870
    assert roa["prefixes"] == [{"prefix": "2a0c:b642:fc0::/43", "max_length": 43}]
    assert inspect(objects / "mft/ripe-ta.mft")["files"][1]["name"] == "ripe-ncc-ta.crl"
    suite = objects / "bbn-conformance/root"
    assert inspect(suite / "CRLNumberMax/goodCRLNumberMax.crl")["number"] == str(2**159 - 1)
    crl = inspect(suite / "CRLEntrySerNumMax/goodCRLEntrySerNumMax.crl")
    assert crl["revoked"][0]["serial"] == f"{2**159 - 1:X}"
    assert "FN:Human's Name" in inspect(suite / "goodGBRNothingWrong.gbr")["vcard"]


def test_people_get_the_content_and_the_rule(objects):
    done = command(objects / "roa/example-ripe.roa")
    assert done.returncode == 1
    for words in ("asn: 209870", "2a0c:b642:fc0::/43", "RFC 6488 3(1l)", "conforms: no"):
        assert words in done.stdout


@pytest.mark.parametrize("name", ["cer/ripe-ca1.cer", "crl/ripe-ta.crl", "csr/router-csr.der",
                                  "aspa/AS1000.asa"])
def test_pem_as_people_save_it_reads_like_der(objects, name):
    data = (objects / name).read_bytes()
    text = pem(data)
    expected = inspect("-", input=data)
    for saved in (text, text.encode("utf-16"), text.replace("\n", "\r\n").encode("utf-8-sig"),
                  f"0 Here it is:\n{textwrap.indent(text, chr(0xA0))}Regards",
                  base64.b64encode(data)):
        assert inspect("-", input=saved) == expected


def test_what_cannot_be_read_is_named(objects):
    data = (objects / "cer/ripe-ca1.cer").read_bytes()
    assert_refused(command("-", input=b""), 1, "the file is empty")
    assert_refused(command("-", input="hello\n"), 1, "not a certificate, CRL")
    assert_refused(command("-", input=pem(data) * 2), 1, "several PEM blocks")
    assert_refused(command("-", input=pem(data)[:-30]), 1, "no END line")
    assert_faults(inspect("-", input=data[:-10]), "RFC 5280 4.1")
    assert_faults(inspect("-", input=data + b"\n"), "RFC 5280 4.1")


def test_options_that_would_check_nothing_are_refused(objects):
    anchor, csr = objects / "ta/ripe-ncc-ta.cer", objects / "csr/router-csr.der"
    assert_refused(command(csr, "--issuer", anchor), 2, "--issuer does not apply")
    assert_refused(command(csr, "--anchor", anchor, "--repository", objects), 2, "--anchor is for")
    assert_refused(command(anchor, "--anchor", anchor), 2, "go together")
    assert_refused(command(anchor, "--at", "soon"), 2, "--at")
    assert_refused(command(anchor, "--issuer", csr), 1, "neither a certificate")


def test_the_clock_is_judged_only_with_a_time_or_an_issuer(objects):
    ca, anchor = objects / "cer/ripe-ca1.cer", objects / "ta/ripe-ncc-ta.cer"
    assert inspect(ca)["not_checked"] == ["time", "issuer", "revocation"]
    assert_faults(inspect(ca, "--at", "2019-04-06", "--issuer", anchor))
    assert_faults(inspect(ca, "--issuer", anchor), "expired at")
    assert_faults(inspect(ca, "--at", "2001-01-01"), "not valid until")
    assert_faults(inspect(objects / "crl/ripe-ta.crl", "--at", "2030-01-01"), "stale")
    assert_faults(inspect(objects / "mft/afrinic_mft1.mft", "--at", "2090-01-01"),
                  "expired at", "stale")


@pytest.mark.parametrize("name", ["ta/ripe-ncc-ta.cer", "aspa/AS1000.asa", "csr/router-csr.der",
                                  "../updown/rpkid/alice-bpki-ta.cer",
                                  "../updown/rpkid/pdu.170.der"])
def test_an_own_signature_is_always_checked(objects, name):
    data = (objects / name).read_bytes()
    assert_faults(inspect("-", input=data))
    assert_faults(inspect("-", input=data[:-1] + bytes([data[-1] ^ 1])), "does not verify")


def test_a_tal_is_checked_against_its_certificate(objects):
    tal = objects / "ta/ripe.tal"
    at = ("--at", "2022-01-01")
    assert_faults(inspect(tal, "--issuer", objects / "ta/ripe-ncc-ta.cer", *at))
    assert_faults(inspect(tal, "--issuer", objects / "ta/AfriNIC.cer", *at), "the key is not that")
    assert_faults(inspect("-", input=tal.read_text().replace("rsync:", "ftp:")), "RFC 8630 2.2")


def test_messages_are_checked_against_their_bpki_anchor(vectors):
    folder = vectors / "updown"
    with open(folder / "CMS.tsv", newline="") as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if "/" in r["verifying_anchor"]]
    assert len(rows) == 15
    for row in rows:
        result = inspect(folder / row["file"], "--issuer", folder / row["verifying_anchor"],
                         "--at", row["signing_time"])
        assert (result["message"], result["sender"]) == (row["type"], row["sender"])
        assert_faults(result, *([] if row["openssl_crl_check"] == "ok" else ["RFC 6492 3.1.2(4)"]))
    message = folder / "rpkid/pdu.170.der"
    assert_faults(inspect(message, "--issuer", folder / "rpkid/bob-bpki-ta.cer",
                          "--at", "2011-07-02"), "RFC 6492 3.1.2(3)")
    assert_faults(inspect(message, "--at", "2020-01-01"), "expired")
    assert_faults(inspect(folder / "dtag-ripe/dtag-inbound-2.der"), "RFC 6492 3.1.2(1l)")
    assert_faults(inspect(folder / "apnic/A971C-resp.payload.xml"), "RFC 6492 3.7")


def test_a_publication_message_is_read_too():
    xml = ('<msg xmlns="http://www.hactrn.net/uris/rpki/publication-spec/" version="4" '
           'type="query"><list/></msg>')
    result = inspect("-", input=cms.Draft(bpki.Identity(), xml.encode(), 1700000000).encode())
    assert (result["type"], result["message"], result["faults"]) == ("publication", "list", [])


def test_setup_files_are_held_to_rfc_8183(vectors):
    folder = vectors / "setup"
    result = inspect(folder / "afrinic-parent-response.xml")
    assert (result["message"], result["parent_handle"]) == ("parent_response", "AFRINIC")
    assert_faults(result)
    assert_faults(inspect(folder / "afrinic-parent-response.xml", "--at", "2200-01-01"), "expired")
    assert_faults(inspect(folder / "krill-0-9-parent-response.xml"), "the namespace is")
    assert_faults(inspect(folder / "krill-formatting/child_request_invalid_base64.xml"), "RFC 8183")


def test_bpki_certificates_and_crls_are_checked_against_their_issuer(tmp_path):
    identity, stranger = bpki.Identity(), bpki.Identity()
    anchor = tmp_path / "anchor.cer"
    anchor.write_bytes(identity.authority.certificate)
    assert inspect(anchor)["type"] == "bpki_certificate"
    for part in ("certificate", "crl"):
        assert_faults(inspect("-", "--issuer", anchor, input=getattr(identity, part)))
        assert_faults(inspect("-", "--issuer", anchor, input=getattr(stranger, part)),
                      "issuer name", "Authority Key Identifier", "does not verify")


def test_a_router_request_is_told_from_a_ca_request():
    result = inspect("-", input=routers.request()[1])
    assert (result["type"], result["faults"]) == ("router_csr", [])


@pytest.mark.parametrize("lines, expected", [
    (["begin:vcard", "VERSION:4.0", "fn:A", " nn", "work.TEL;TYPE=voice:1", "END:VCARD"], []),
    (["BEGIN:VCARD", "VERSION:3.0", "FN:A", "TEL:1", "END:VCARD"], ["second line"]),
    (["BEGIN:VCARD", "VERSION:4.0", "EMAIL:a@example.com"], ["last line", "no FN"]),
    (["FN:A"], ["not a vCard"]),
])
def test_a_vcard_is_read_as_rfc_6350_writes_it(lines, expected):
    content_type = "1.2.840.113549.1.9.16.1.35"
    content = "".join(f"{line}\r\n" for line in lines).encode()
    draft = cms.Draft(bpki.Identity(), content, 1700000000)
    draft.change(content_type=content_type, crls=None)
    draft.set_attribute(oids.CONTENT_TYPE, der.oid(content_type))
    faults = inspect("-", input=draft.encode())["faults"]
    assert_faults({"faults": [f for f in faults if "RFC 6493" in f], "findings": faults}, *expected)


def test_damaged_files_get_a_verdict_or_a_message(objects):
    chance = random.Random(1)
    names = ["cer/ripe-ca1.cer", "crl/ripe-ta.crl", "csr/router-csr.der", "aspa/AS1000.asa",
             "rsc/rsc-deployment-test-3.sig", "ta/ripe.tal", "../updown/rpkid/pdu.183.der"]
    for name in names * 10:
        data = bytearray((objects / name).read_bytes())
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        done = command("-", input=bytes(data))
        assert done.returncode in (0, 1)
        assert "conforms: " in done.stdout or done.stderr.startswith("hawser: ")
