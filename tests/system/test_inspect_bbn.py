"""Every file of BBN's conformance suite, through `hawser inspect` against its issuer."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.inspection import assert_faults, inspect

UNTIMED = "RFC 9589 4: there is no valid signing-time attribute"
ROA_WITH_AS = "RFC 9582 5: the EE has AS resources"

# A name after "bad", and what one finding must say. The first pattern that fits is taken.
REASONS = {
    "RootBadAIA": "Authority Information Access is not allowed",
    "RootBadAKI": "Authority Key Identifier of a trust anchor",
    "RootBadCRLDP": "CRL Distribution Points is not allowed",
    "RootNameDiff": "issuer is not its subject",
    "RootBadSig": "own key, the signature does not verify",
    "(Cert|EE)BadSig": "issuer's key, the signature does not verify",
    "Cert2AKI": "Authority Key Identifier appears 2",
    "Cert2ASNum": "AS Resources appears 2",
    "Cert2CRLDP": "CRL Distribution Points appears 2",
    "Cert2Cpol": "Certificate Policies appears 2",
    "Cert2KeyUsage": "Key Usage appears 2",
    "Cert2SKI": "Subject Key Identifier appears 2",
    "CertAIAAccessLoc": "no rsync URI as its caIssuers",
    "CertAIABadAccess": "4.8.7: .* access method OCSP",
    "CertAKIHasACI": "has an authorityCertIssuer",
    "CertAKIHasACIACSN": "has an authorityCertSerialNumber",
    "CertAKIHash": "Authority Key Identifier is not that of the issuer",
    "CertAKILong": "4.8.3: .* 21 octets",
    "CertBasicConstrNoCA": "does not set cA",
    "CertBasicConstrPathLth": "has a path length",
    "CertBothSigAlg|CRLSigAlgMatchButWrong": "the signature algorithm is sha384",
    "CertInnerSigAlg|CRLSigAlgInner": "inner signature algorithm is sha384",
    "CRLSigAlgOuter": "outer signature algorithm is sha384",
    "CertCRLDPCrlIssuer": "has a cRLIssuer",
    "CertCRLDPNoRsyncDistPt": "no rsync URI as its CRL",
    "CertCpol2oid.correct": "has 2 policies",
    "CertCpolNoCrit": "Certificate Policies is not critical",
    "CertCpolQualCpsUnotice": "has 2 qualifiers",
    "CertEKU|EEHasEKU": "Extended Key Usage is not allowed",
    "CertIssuer2(Set)?ComName|CRLIssuer2Se(q|ts)": "issuer has 2 commonName",
    "(Cert|CRL)IssuerSe[qt]2SerNums": "issuer has 2 serialNumber",
    "(Cert|CRL)IssuerSerNum": "issuer has 0 commonName",
    "CertIssuerUtf|CRLIssuerUTF": "issuer's commonName is not a PrintableString",
    "CertSubject2(Set)?ComName": "subject has 2 commonName",
    "CertSubjectSeq2SerNums": "subject has 2 serialNumber",
    "CertSubjectSerNum": "subject has 0 commonName",
    "CertSubjectUtf": "subject's commonName is not a PrintableString",
    "CertKUsage.*": "keyCertSign and cRLSign alone",
    "CertNoAIA": "Authority Information Access is missing",
    "(Cert|CRL)NoAKI": "Authority Key Identifier is missing",
    "CertNoCRLDP": "CRL Distribution Points is missing",
    "CertNoCpol": "Certificate Policies is missing",
    "CertNoSIA": "Subject Information Access is missing",
    "CertNoSKI": "Subject Key Identifier is missing",
    "CertPubKeyAlg": "not rsaEncryption",
    "CertPubKeyExp": "exponent is not 65537",
    "CertPubKeyShort": "has 2047 bits",
    "CertResourcesASEmpty": "AS numbers is empty",
    "CertResourcesBadAFI": "AFI 3",
    "CertResourcesBadASOrder": "ends before it starts",
    "CertResourcesBadV6Order": "out of order",
    "CertResourcesIPEmpty": "no address family",
    "CertResourcesNone": "neither IP nor AS Resources",
    "CertResourcesSAFI": "has a SAFI",
    "CertSIAAccessMethod|EESIA(Extra)?WrongAccessMethod": "4.8.8: .* has the access method",
    "CertSIAMFTNoRsync": "no rsync URI as its rpkiManifest",
    "CertSIANoRepo": "has no caRepository",
    "CertSIARepoNoRsync": "no rsync URI as its caRepository",
    "CertSKI(Long|Short)": "is not the SHA-1 of the key",
    "(Cert|CRLEntry)SerNum0": "serial number .*is zero",
    "(Cert|CRLEntry)SerNumTooBig": "serial number .*is longer than 20 octets",
    "CertUnkExtension": "Policy Mappings is not allowed",
    "CertValCrossed": "is before notBefore",
    "CertValFromFuture": "is not valid until",
    "CertValToPast": "expired at",
    "CertValToTyp": "notAfter .* is before 2050",
    "CertVersion[24]": "version is not 3",

    "CRL2CRLNums": "CRL Number appears 2",
    "CRLDeltaCRLInd": "Delta CRL Indicator is not allowed",
    "CRLEntry(HasExtension|Reason)": "entry 1 has extensions",
    "CRLEntrySerNumNeg": "of entry 1 is negative",
    "CRLIssAltName": "Issuer Alternative Name is not allowed",
    "CRLIssDistPt": "Issuing Distribution Point is not allowed",
    "CRLIssuerOID": "issuer's surname is not allowed",
    "CRLNextUpdatePast|MFTNextUpdPast": "has been stale since",
    "CRLNextUpdateTyp": "nextUpdate .* is before 2050",
    "CRLThisUpdateTyp": "thisUpdate .* is before 2050",
    "CRLNoCRLNum": "CRL Number is missing",
    "CRLNoVersion|CRLVersion[02]": "version is not 2",
    "CRLNumber2Big|MFTNumTooBig": "Number is longer than 20 octets",
    "CRLNumberNeg|MFTNegNum": "Number is negative",
    "CRLUpdatesCrossed": "is not after thisUpdate",

    "CMS2Certs": "there are 2 certificates",
    "CMS2DigestAlgs": r"\(1j\): there are 2",
    "CMSContentType": r"\(1a\)",
    "CMSDigestAlgSameWrong": r"\(1j\): the SignedData",
    "CMSHasCRL": "there is a crls field",
    "CMSNoCerts": "there is no certificate",
    "CMSNoSigInfo": "there are 0 SignerInfos",
    "CMSSigInfo(2Sig|NoSid|NoSig)": "the SignerInfo is malformed",
    "CMSSigInfoAttrs2ContType": "content-type attribute is repeated",
    "CMSSigInfoAttrs2MsgDigest": "message-digest attribute is repeated",
    "CMSSigInfoAttrsBinSigTime[02]Val": "binary-signing-time attribute has [02]",
    "CMSSigInfoAttrsContType2Val": "content-type attribute has 2",
    "CMSSigInfoAttrsContTypeOid": r"\(1h\)",
    "CMSSigInfoAttrsMsgDigest2Val": "message-digest attribute has 2",
    "CMSSigInfoAttrsNoContType": "there is no content-type",
    "CMSSigInfoAttrsSigTime[02]Val": "the signing-time attribute has [02]",
    "CMSSigInfoBadSid": r"\(1c\): the sid",
    "CMSSigInfoBadSigVal": r"3\(2\): the signature does not verify",
    "CMSSigInfoHashAlg": r"\(1j\): the SignerInfo",
    "CMSSigInfoNoAttrs": "there are no signed attributes",
    "CMSSigInfoVersion4?": r"\(1e\)",
    "CMSVersion2": r"\(1b\)",
    "EEHasBasicConstraints": "Basic Constraints is not allowed",
    "EEKeyUsage.*": "digitalSignature alone",

    "(MFT|GBR)ASNotInherit": "lists AS resources",
    "(MFT|GBR)IPv4NotInherit": "lists IPv4 resources",
    "(MFT|GBR)IPv6NotInherit": "lists IPv6 resources",
    "MFTDuplicateFile.*": "is listed twice",
    "MFTEndCrossed": "nextUpdate is .* but the EE's notAfter",
    "MFTStartCrossed": "thisUpdate is .* but the EE's notBefore",
    "MFTFileHashLong": "has 264 bits",
    "MFTFileHashShort": "has 248 bits",
    "MFTFileNotIA5": "is not an IA5String",
    "MFTHashAlg(SameLength)?": "fileHashAlg is sha(1|384)",
    "MFTHashOctetStr": "hash is not a BIT STRING",
    "MFTNextUpdUTC": "nextUpdate is not a GeneralizedTime",
    "MFTThisUpdUTC": "thisUpdate is not a GeneralizedTime",
    "MFTNoNum": "there is no manifestNumber",
    "MFTThisUpdFuture": "is premature",
    "MFTUpdCrossed": r"RFC 9286 4.4\(3\)",
    "MFTVersion0|ROAVersionV(1Explicit|2)": "the version is stated",
    "MFTWrongType": "does not name a .roa file",

    "GBRExtraProperty": 'property "TITLE:CEO" is not allowed',
    "GBRNoContact": "none of ADR, TEL and EMAIL",
    "GBRNotVCard": "is not a vCard",
    "GBRWrongOID|ROAWrongType": "is of no known type",
    "ROAASIDLarge": "asID is not between",
    "ROAFamily(Lth)?": "addressFamily is neither",
    "ROAIPv.MaxLth.*": "the maxLength of",
    "ROAIPv.PrefixLong": "prefix is longer than",
    "ROAIPv6Inherit": "the EE inherits IP resources",
    "ROAIPv4(Extra|Only)Pfx.*|ROAIPv6GoodIPv4Bad": r"the EE does not hold [\d.]+/",
    "ROAIPv6(Extra|Only)Pfx.*|ROAIPv4GoodIPv6Bad": r"the EE does not hold [\d:]+/",
}

# Every finding of each file that does not get the verdict of its name.
# docs/reference/inspect.md says why.
EXCEPTIONS = {
    "goodCertCRLDP2DistPt": ["RFC 6487 4.8.6: CRL Distribution Points has 2 points"],
    "good(ROA|EE).*": [UNTIMED, ROA_WITH_AS],
    "goodGBRNothingWrong|goodMFTNum(Max|Zero)": [UNTIMED],
    "goodMFTUnkownFileExtension": [UNTIMED, "RFC 9286 4.2.2: the extension of foo.nul"],
    "badCMSSigInfoWrongSigAlg": [UNTIMED, ROA_WITH_AS],
    "badMFTVersion1": [UNTIMED, "the eContent is not DER", "RFC 6488 3(2)"],
}


def look_up(table, name):
    return next((value for pattern, value in table.items() if re.fullmatch(pattern, name)), None)


@pytest.fixture(scope="module")
def results(vectors):
    """A folder holds what the certificate of its name issued. The roots issued themselves."""
    suite = vectors / "objects/bbn-conformance"
    files = [each for each in suite.rglob("*") if each.suffix]

    def judge(file):
        issuer = file if file.parent == suite else file.parent.with_suffix(".cer")
        return file, inspect(file, "--issuer", issuer, "--at", "2025-01-01")

    with ThreadPoolExecutor(2) as pool:
        return dict(pool.map(judge, files))


def test_each_bad_file_is_refused_for_the_reason_in_its_name(results):
    bad = [f for f in results if f.stem.startswith("bad") and not look_up(EXCEPTIONS, f.stem)]
    assert len(bad) == 210
    for file in bad:
        reason = look_up(REASONS, file.stem.removeprefix("bad"))
        assert reason, file.name
        assert any(re.search(reason, fault) for fault in results[file]["faults"]), file.name


def test_every_other_file_conforms(results):
    rest = [f for f in results if not f.stem.startswith("bad") and not look_up(EXCEPTIONS, f.stem)]
    assert len(rest) == 157
    assert {f.name: results[f]["faults"] for f in rest if results[f]["faults"]} == {}


def test_the_exceptions_break_exactly_the_listed_rules(results):
    exceptions = [file for file in results if look_up(EXCEPTIONS, file.stem)]
    assert len(exceptions) == 43
    for file in exceptions:
        assert_faults(results[file], *look_up(EXCEPTIONS, file.stem))
