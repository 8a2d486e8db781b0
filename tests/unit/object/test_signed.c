/* The template of RFC 6488 and the manifests of RFC 9286, one broken rule at a time. */
#include "support/draft.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "base/limits.h"
#include "object/manifest.h"
#include "object/sia.h"

#define ISSUER test_key(0)
#define ONE_TIME test_key(1)
#define FOLDER "rsync://example.net/repository/issuer/"
#define NEXT_UPDATE (DRAFT_NOW + DAY)

static struct bytes issue(struct certificate_spec spec)
{
    struct error error;
    struct buffer tbs = {0};
    struct buffer der = {0};
    spec.serial = serial_random();
    spec.issuer = test_key_issuer(ISSUER);
    assert_ok(certificate_build(&spec, &tbs, &error));
    test_key_assemble(ISSUER, draft_keep(&tbs), &der);
    return draft_keep(&der);
}

static struct bytes issuer(void)
{
    SCOPED(resource_set) all = {0};
    resource_set_all(&all);
    struct buffer sia = {0};
    sia_build_ca(FOLDER, FOLDER "issuer.mft", NULL, &sia);
    return issue((struct certificate_spec){
        .kind = CERTIFICATE_TRUST_ANCHOR,
        .public_key = ISSUER->public_key,
        .not_before = DRAFT_NOW - DAY,
        .not_after = NEXT_UPDATE + DAY,
        .sia = draft_keep(&sia),
        .resources = &all,
    });
}

static struct certificate_spec ee_spec(const char *uri)
{
    struct buffer sia = {0};
    sia_build_ee(uri, &sia);
    return (struct certificate_spec){
        .kind = CERTIFICATE_EE,
        .public_key = ONE_TIME->public_key,
        .not_before = DRAFT_NOW,
        .not_after = NEXT_UPDATE,
        .sia = draft_keep(&sia),
    };
}

static struct bytes ee(void)
{
    return issue(ee_spec(FOLDER "issuer.mft"));
}

static struct bytes hash_of(const char *text)
{
    struct sha256 hash = sha256_of(bytes_of_text(text));
    return TLV(DER_BIT_STRING, draft_zeros(1), BYTES_OF(hash.bytes));
}

static struct bytes entry_with(const char *name, struct bytes hash)
{
    return SEQUENCE(TLV(DER_IA5_STRING, bytes_of_text(name)), hash);
}

static struct bytes entry(const char *name)
{
    return entry_with(name, hash_of(name));
}

struct manifest_draft {
    struct bytes version;
    struct bytes number;
    struct bytes this_update;
    struct bytes next_update;
    struct bytes algorithm;
    struct bytes crl_entry;
    struct bytes other_entries;
    struct bytes after_list;
    struct bytes ee;
};

static struct manifest_draft manifest_draft(void)
{
    return (struct manifest_draft){
        .number = draft_number(1),
        .this_update = draft_generalized_time(DRAFT_NOW),
        .next_update = draft_generalized_time(NEXT_UPDATE),
        .algorithm = draft_oid(OID_SHA256),
        .crl_entry = entry("issuer.crl"),
        .ee = ee(),
    };
}

static struct bytes content_of(struct manifest_draft draft)
{
    return SEQUENCE(draft.version, draft.number, draft.this_update, draft.next_update,
                    draft.algorithm, SEQUENCE(draft.crl_entry, draft.other_entries),
                    draft.after_list);
}

static struct cms_draft wrap(struct manifest_draft draft)
{
    return cms_draft(manifest_type.oid, content_of(draft), ONE_TIME, draft.ee);
}

static void assert_lint(struct cms_draft draft, const char *expected)
{
    assert_object_findings(cms_draft_sign(draft), NOTHING, 0, expected);
}

/* Both lint a sound manifest with one field changed. */
#define CMS_WITH(field, value, expected)                  \
    do {                                                  \
        struct cms_draft draft_ = wrap(manifest_draft()); \
        draft_.field = (value);                           \
        assert_lint(draft_, expected);                    \
    } while (0)
#define MANIFEST_WITH(field, value, expected)            \
    do {                                                 \
        struct manifest_draft draft_ = manifest_draft(); \
        draft_.field = (value);                          \
        assert_lint(wrap(draft_), expected);             \
    } while (0)

static struct bytes build(const struct manifest_spec *manifest, struct bytes *content)
{
    struct error error;
    struct buffer out = {0};
    assert_ok(manifest_build(manifest, &out, &error));
    *content = draft_keep(&out);
    struct signed_object_spec spec = {&manifest_type, *content, DRAFT_NOW};
    struct buffer signature = {0};
    signed_object_attributes(&spec, &out);
    test_key_sign(ONE_TIME, draft_keep(&out), &signature);
    signed_object_assemble(&spec, ee(), &ONE_TIME->id, draft_keep(&signature), &out);
    return draft_keep(&out);
}

static void test_own_manifests_pass_here_and_in_openssl(void **state)
{
    (void)state;
    struct error error;
    struct manifest_entry crl = {"issuer.crl", sha256_of(bytes_of_text("issuer.crl"))};
    struct bytes content;
    struct bytes der = build(&(struct manifest_spec){1, DRAFT_NOW, NEXT_UPDATE, &crl, 1}, &content);
    assert_true(bytes_equal(content, content_of(manifest_draft())));
    assert_object_findings(der, issuer(), DRAFT_NOW, "");
    assert_true(openssl_accepts(der, issuer(), DRAFT_NOW, X509_V_FLAG_X509_STRICT, content));

    SCOPED(signed_object) object = {0};
    assert_ok(signed_object_parse(der, &object, &error));
    assert_ok(signed_object_verify(&object, &error));
    assert_ptr_equal(object.type, &manifest_type);
    assert_int_equal(object.signing_time, DRAFT_NOW);
    assert_true(bytes_equal(object.uri, bytes_of_text(FOLDER "issuer.mft")));
    struct cms_draft expected = cms_draft(manifest_type.oid, content, ONE_TIME, object.ee.der);
    assert_true(bytes_equal(der, cms_draft_sign(expected)));
}

static void test_manifests_of_any_size_read_back(void **state)
{
    (void)state;
    const size_t counts[] = {1, 2, 3, 7, 1500, LIMIT_MANIFEST_ENTRIES};
    uint64_t seed = 9286;
    for (size_t round = 0; round < COUNT(counts); round++) {
        size_t count = counts[round];
        struct manifest_entry *entries = allocate(count, sizeof *entries);
        for (size_t i = 0; i < count; i++) {
            struct buffer name = {0};
            int width = (int)(seeded_next(&seed) % 140);
            buffer_format(&name, i ? "%0*zu.cer" : "issuer.crl", width, i);
            entries[i].hash = sha256_of(buffer_bytes(&name));
            entries[i].name = (const char *)draft_keep(&name).data;
        }
        struct manifest_spec spec = {UINT64_MAX >> round * 12, DRAFT_NOW, NEXT_UPDATE, entries,
                                     count};
        struct bytes content;
        assert_object_findings(build(&spec, &content), NOTHING, 0, "");

        struct error error;
        SCOPED(manifest) manifest = {0};
        assert_ok(manifest_parse(content, &manifest, &error));
        struct buffer number = {0};
        der_add_unsigned(&number, BYTES_OF(manifest.number.bytes));
        assert_true(bytes_equal(draft_keep(&number), draft_number(spec.number)));
        assert_int_equal(manifest.this_update, DRAFT_NOW);
        assert_int_equal(manifest.next_update, NEXT_UPDATE);
        assert_int_equal(manifest.entry_count, count);
        for (size_t i = 0; i < count; i++) {
            assert_string_equal(manifest.entries[i].name, entries[i].name);
            assert_memory_equal(&manifest.entries[i].hash, &entries[i].hash, sizeof(struct sha256));
        }
        free(entries);
    }
}

static void test_a_time_that_cannot_be_written_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(buffer) content = {0};
    struct manifest_spec spec = {.this_update = DRAFT_NOW, .next_update = INT64_MAX};
    assert_refused(manifest_build(&spec, &content, &error), "years 0 to 9999");
    assert_int_equal(content.size, 0);
}

static void test_each_rule_of_the_template_is_cited(void **state)
{
    (void)state;
    CMS_WITH(outer_type, draft_oid(OID_DATA), "RFC 6488 3(1a)");
    CMS_WITH(signer_count, 2, "RFC 6488 3(1): there are 2 SignerInfos");
    CMS_WITH(content, NOTHING, "RFC 6488 2.1.3.2");
    CMS_WITH(version, draft_number(1), "RFC 6488 3(1b)");
    CMS_WITH(certificates, NOTHING, "RFC 6488 3(1c): there is no certificate");
    CMS_WITH(certificates, TAGGED(0, draft_hex("3000")), "RFC 6488 3(1c): not an X.509");
    CMS_WITH(certificates, TAGGED(0, SORTED(ee(), ee())), "RFC 6488 3(1c): there are 2");
    CMS_WITH(signer_id, TLV(DER_CONTEXT(0), draft_zeros(20)), "RFC 6488 3(1c): the sid");
    CMS_WITH(crls, TAGGED(1, NOTHING), "RFC 6488 3(1d)");
    CMS_WITH(signer_version, draft_number(1), "RFC 6488 3(1e)");
    CMS_WITH(digest_attribute, NOTHING, "RFC 6488 3(1f, 1g): there is no message-digest");
    CMS_WITH(other_attribute, ATTRIBUTE(OID_UNKNOWN, draft_number(1)), "RFC 6488 3(1f, 1g)");
    CMS_WITH(type_attribute, ATTRIBUTE(OID_CONTENT_TYPE, draft_oid(OID_XML)), "RFC 6488 3(1h)");
    CMS_WITH(unsigned_attributes, TAGGED(1, NOTHING), "RFC 6488 3(1i)");
    CMS_WITH(digest_algorithm, SEQUENCE(draft_oid(OID_SHA384)), "RFC 6488 3(1j)");
    CMS_WITH(signature_algorithm, SEQUENCE(draft_oid(OID_SHA1_RSA)), "RFC 6488 3(1k)");
    CMS_WITH(signature_algorithm, SEQUENCE(draft_oid(OID_SHA256_RSA), draft_hex("0500")), "");
    CMS_WITH(reverses_attributes, true, "RFC 6488 3(1l)");
}

static void test_signing_time_is_required_and_binary_time_forbidden(void **state)
{
    (void)state;
    CMS_WITH(time_attribute, NOTHING, "RFC 9589 4: there is no valid signing-time");
    CMS_WITH(other_attribute, ATTRIBUTE(OID_BINARY_TIME, draft_number(DRAFT_NOW)),
             "RFC 9589 4: there is a binary-signing-time");
    CMS_WITH(time_attribute, ATTRIBUTE(OID_SIGNING_TIME, draft_generalized_time(DRAFT_NOW)),
             "RFC 5652 11.3");
}

static void test_an_unknown_type_is_reported(void **state)
{
    (void)state;
    assert_null(object_type_by_oid(OID_XML));
    assert_lint(cms_draft(OID_XML, bytes_of_text(DRAFT_XML), ONE_TIME, ee()), "RFC 6488 4");
}

static void test_only_verification_looks_at_the_signature(void **state)
{
    (void)state;
    struct error error;
    struct cms_draft draft = wrap(manifest_draft());
    draft.key = ISSUER;
    assert_lint(draft, "");
    assert_object_findings(cms_draft_sign(draft), issuer(), DRAFT_NOW, "RFC 6488 3(2)");
    SCOPED(signed_object) object = {0};
    assert_ok(signed_object_parse(cms_draft_sign(draft), &object, &error));
    assert_refused(signed_object_verify(&object, &error), "RFC 6488 3(2): the signature does not");
}

static void test_manifest_syntax_is_exact(void **state)
{
    (void)state;
    MANIFEST_WITH(version, TAGGED(0, draft_number(0)), "RFC 9286 4.2: the version 0 is stated");
    MANIFEST_WITH(version, TAGGED(0, draft_number(1)), "RFC 9286 4.2.1: the version is not 0");
    MANIFEST_WITH(number, NOTHING, "there is no manifestNumber");
    MANIFEST_WITH(number, draft_hex("02020001"), "the eContent is not DER: an INTEGER is padded");
    MANIFEST_WITH(this_update, draft_time(DRAFT_NOW), "thisUpdate is not a GeneralizedTime");
    MANIFEST_WITH(next_update, NOTHING, "nextUpdate is not a GeneralizedTime");
    MANIFEST_WITH(algorithm, NOTHING, "there is no fileHashAlg");
    MANIFEST_WITH(algorithm, draft_oid(OID_SHA384), "the fileHashAlg is sha384");
    MANIFEST_WITH(after_list, draft_number(1), "there is more after the fileList");
    MANIFEST_WITH(other_entries, draft_number(1), "an entry is not a FileAndHash");
    MANIFEST_WITH(other_entries, entry_with("a.cer", JOIN(hash_of("a"), hash_of("b"))),
                  "an entry has more");
}

static void test_the_number_is_below_2_to_the_159(void **state)
{
    (void)state;
    MANIFEST_WITH(number, draft_number(0), "");
    MANIFEST_WITH(number, draft_hex("02147FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF"), "");
    MANIFEST_WITH(number, TLV(DER_INTEGER, draft_hex("0080"), draft_zeros(19)), "longer than 20");
    MANIFEST_WITH(number, draft_hex("0201FF"), "the manifestNumber is negative");
}

static void test_hashes_have_256_bits(void **state)
{
    (void)state;
    MANIFEST_WITH(other_entries, entry_with("a.cer", draft_hex("030100")), "has 0 bits");
    MANIFEST_WITH(other_entries, entry_with("a.cer", TLV(DER_BIT_STRING, draft_zeros(34))),
                  "has 264 bits");
    MANIFEST_WITH(other_entries,
                  entry_with("a.cer", TLV(DER_BIT_STRING, draft_hex("01"), draft_zeros(32))),
                  "the hash of a.cer has 255 bits");
}

static void test_file_names_are_plain(void **state)
{
    (void)state;
    MANIFEST_WITH(other_entries,
                  JOIN(entry("vixxBTS_TVXQ-2pmGOT7.cer"), entry("a.roa"), entry("A.roa"),
                       entry("a.asa"), entry("a.gbr"), entry("a.tak")),
                  "");
    const char *names[] = {"",        ".cer",     "a",       "a.ce",  "a.cert", "a.b.cer",
                           "a/b.cer", "../a.cer", "a b.cer", "a.CER", "a.txt",  "\xC3\xA9.cer"};
    for (size_t i = 0; i < COUNT(names); i++)
        MANIFEST_WITH(other_entries, entry(names[i]), "RFC 9286 4.2.2");
    MANIFEST_WITH(other_entries,
                  SEQUENCE(TLV(DER_IA5_STRING, draft_hex("612E63657200612E636572")), hash_of("a")),
                  "RFC 9286 4.2.2");
}

static void test_the_list_has_its_one_crl_and_nothing_twice(void **state)
{
    (void)state;
    MANIFEST_WITH(crl_entry, NOTHING, "lists 0 CRLs");
    MANIFEST_WITH(other_entries, entry("other.crl"), "lists 2 CRLs");
    MANIFEST_WITH(crl_entry, entry("other.crl"), "other.crl is not the CRL that the EE names");
    MANIFEST_WITH(other_entries, entry("issuer.mft"), "the manifest lists itself");
    MANIFEST_WITH(other_entries,
                  JOIN(entry("z.cer"), entry("a.cer"), entry_with("z.cer", hash_of("other"))),
                  "z.cer is listed twice");
    MANIFEST_WITH(other_entries, JOIN(entry("a.cer"), entry_with("z.cer", hash_of("issuer.crl"))),
                  "have the same hash");
}

static void test_the_ee_is_valid_from_this_update_to_the_next(void **state)
{
    (void)state;
    for (time_t shift = -1; shift <= 1; shift += 2) {
        MANIFEST_WITH(this_update, draft_generalized_time(DRAFT_NOW + shift), "EE's notBefore");
        MANIFEST_WITH(next_update, draft_generalized_time(NEXT_UPDATE + shift), "EE's notAfter");
    }
    MANIFEST_WITH(next_update, draft_generalized_time(DRAFT_NOW), "RFC 9286 4.4(3)|EE's notAfter");
}

static void test_the_ee_inherits_and_names_the_manifest(void **state)
{
    (void)state;
    SCOPED(resource_set) all = {0};
    resource_set_all(&all);
    struct certificate_spec spec = ee_spec(FOLDER "issuer.mft");
    spec.resources = &all;
    MANIFEST_WITH(ee, issue(spec), "lists AS resources|lists IPv4 resources|lists IPv6 resources");
    spec.resources = &(struct resource_set){0};
    MANIFEST_WITH(ee, issue(spec), "RFC 6487|does not inherit AS|does not inherit IP");
    MANIFEST_WITH(ee, issue(ee_spec(FOLDER "issuer.roa")), "RFC 6481 2.2");

    struct manifest_draft draft = manifest_draft();
    draft.ee = issue(ee_spec(FOLDER "other.mft"));
    assert_object_findings(cms_draft_sign(wrap(draft)), issuer(), DRAFT_NOW, "RFC 9981 4");
}

static void test_a_manifest_is_current_between_its_updates(void **state)
{
    (void)state;
    struct bytes der = cms_draft_sign(wrap(manifest_draft()));
    assert_object_findings(der, issuer(), DRAFT_NOW - 1, "RFC 6487 7.2|RFC 9286 6.3");
    assert_object_findings(der, issuer(), NEXT_UPDATE, "");
    assert_object_findings(der, issuer(), NEXT_UPDATE + 1, "RFC 6487 7.2|has been stale");
}

static void test_any_damaged_manifest_is_refused(void **state)
{
    (void)state;
    struct error error;
    uint64_t seed = 6488;
    SCOPED(certificate) trusted = {0};
    assert_ok(certificate_parse(issuer(), &trusted, &error));
    SCOPED(buffer) der = {0};
    buffer_add(&der, cms_draft_sign(wrap(manifest_draft())));
    for (size_t i = 0; i < der.size; i++) {
        uint8_t bit = (uint8_t)(1U << seeded_next(&seed) % 8);
        der.data[i] ^= bit;
        SCOPED(signed_object) object = {0};
        SCOPED(findings) findings = {0};
        if (signed_object_parse(buffer_bytes(&der), &object, &error)) {
            signed_object_lint(&object, &findings);
            signed_object_lint_issued(&object, &trusted, DRAFT_NOW, &findings);
            if (findings.count == 0)
                fail_msg("bit %02X of byte %zu does not matter", bit, i);
        }
        der.data[i] ^= bit;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_own_manifests_pass_here_and_in_openssl),
        cmocka_unit_test(test_manifests_of_any_size_read_back),
        cmocka_unit_test(test_a_time_that_cannot_be_written_is_refused),
        cmocka_unit_test(test_each_rule_of_the_template_is_cited),
        cmocka_unit_test(test_signing_time_is_required_and_binary_time_forbidden),
        cmocka_unit_test(test_an_unknown_type_is_reported),
        cmocka_unit_test(test_only_verification_looks_at_the_signature),
        cmocka_unit_test(test_manifest_syntax_is_exact),
        cmocka_unit_test(test_the_number_is_below_2_to_the_159),
        cmocka_unit_test(test_hashes_have_256_bits),
        cmocka_unit_test(test_file_names_are_plain),
        cmocka_unit_test(test_the_list_has_its_one_crl_and_nothing_twice),
        cmocka_unit_test(test_the_ee_is_valid_from_this_update_to_the_next),
        cmocka_unit_test(test_the_ee_inherits_and_names_the_manifest),
        cmocka_unit_test(test_a_manifest_is_current_between_its_updates),
        cmocka_unit_test(test_any_damaged_manifest_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
