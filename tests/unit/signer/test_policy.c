/* What each kind of key signs, and what it refuses. */
#include <signal.h>

#include "ca/core/sign.h"
#include "object/crl.h"
#include "object/csr.h"
#include "object/manifest.h"
#include "object/sia.h"
#include "protocol/bpki.h"
#include "protocol/updown.h"
#include "support/keys.h"
#include "support/signer_rig.h"

#define NOW ((time_t)1800000000)
#define FOLDER "rsync://example.net/repository/child/"

/* One signer and one set of keys serve all tests. `keys` is indexed by purpose. */
static struct rig *rig;
static struct rig_key keys[KEY_OCSP + 1];
static const struct rig_key *const ca = &keys[KEY_RESOURCE_CA];
static const struct rig_key *const anchor = &keys[KEY_BPKI_ANCHOR];
static const struct rig_key *const messenger = &keys[KEY_BPKI_MESSAGE];
static struct resource_set resources;
static struct bytes sia;

static int set_up(void **state)
{
    struct buffer built = {0};
    struct error error;
    rig_set_up(state);
    rig = *state;
    rig_start(rig, "");
    for (enum key_purpose purpose = KEY_RESOURCE_CA; purpose <= KEY_OCSP; purpose++)
        keys[purpose] = rig_create_key(rig, purpose);
    sia_build_ca(FOLDER, FOLDER "child.mft", NULL, &built);
    sia = arena_take(&rig->arena, &built);
    assert_ok(resource_set_parse("AS64496, 192.0.2.0/24", &resources, &error));
    return 0;
}

static int tear_down(void **state)
{
    resource_set_free(&resources);
    return rig_tear_down(state);
}

static struct certificate_spec ca_spec(const struct rig_key *issuer, struct bytes subject)
{
    return (struct certificate_spec){
        CERTIFICATE_CA, serial_random(), issuer->issuer, subject, NOW, NOW + DAY, sia, &resources};
}

static struct bytes ca_tbs(const struct rig_key *issuer, struct bytes subject)
{
    struct certificate_spec spec = ca_spec(issuer, subject);
    return rig_certificate(rig, &spec);
}

static struct bytes trust_anchor_tbs(const struct rig_key *key)
{
    struct certificate_spec spec = ca_spec(key, key->public_key);
    spec.kind = CERTIFICATE_TRUST_ANCHOR;
    return rig_certificate(rig, &spec);
}

static struct bytes bpki_tbs(const struct rig_key *issuer, const struct rig_key *subject)
{
    struct buffer tbs = {0};
    struct error error;
    struct bpki_spec spec = {
        .is_anchor = issuer == subject,
        .serial = serial_random(),
        .issuer = issuer->issuer,
        .public_key = subject->public_key,
        .not_before = NOW,
        .not_after = NOW + DAY,
    };
    assert_ok(bpki_build(&spec, &tbs, &error));
    return arena_take(&rig->arena, &tbs);
}

static struct bytes crl_tbs(struct issuer issuer, size_t count)
{
    struct buffer tbs = {0};
    struct error error;
    struct revocation *revoked = arena_allocate(&rig->arena, count, sizeof *revoked);
    for (size_t i = 0; i < count; i++)
        revoked[i] = (struct revocation){serial_random(), NOW};
    assert_ok(
        crl_build(&(struct crl_spec){issuer, 1, NOW, NOW + DAY, revoked, count}, &tbs, &error));
    return arena_take(&rig->arena, &tbs);
}

static struct bytes csr_tbs(const struct rig_key *key)
{
    struct buffer tbs = {0};
    struct error error;
    assert_ok(csr_build(key->public_key, sia, &tbs, &error));
    return arena_take(&rig->arena, &tbs);
}

static void assert_signs(const struct rig_key *key, enum tbs_type type, struct bytes tbs)
{
    SCOPED(buffer) der = {0};
    SCOPED(buffer) expected = {0};
    struct error error;
    assert_ok(signer_sign(rig->client, &key->id, type, tbs, &der, &error));
    struct bytes signature = {der.data + der.size - 256, 256};
    assert_ok(key_verify(key->public_key, tbs, signature, &error));
    x509_assemble(tbs, signature, &expected);
    assert_true(bytes_equal(buffer_bytes(&der), buffer_bytes(&expected)));
}

static void assert_no_signature(const struct rig_key *key, enum tbs_type type, struct bytes tbs,
                                const char *words)
{
    SCOPED(buffer) der = {0};
    struct error error;
    uint64_t before = rig_status(rig).signatures;
    assert_refused(signer_sign(rig->client, &key->id, type, tbs, &der, &error), words);
    assert_int_equal(error.class, ERROR_BUG);
    assert_int_equal(der.size, 0);
    assert_int_equal(rig_status(rig).signatures, before);
}

/* A copy of `bytes` in which the first `old` is `new`, of the same size. */
static struct bytes replaced(struct bytes bytes, struct bytes old, const char *new)
{
    struct bytes copy = arena_bytes(&rig->arena, bytes);
    void *at = memmem(copy.data, copy.size, old.data, old.size);
    assert_non_null(at);
    memcpy(at, new, old.size);
    return copy;
}

static void test_each_key_signs_what_its_purpose_allows(void **state)
{
    (void)state;
    struct error error;
    uint64_t before = rig_status(rig).signatures;
    assert_signs(ca, TBS_CERTIFICATE, trust_anchor_tbs(ca));
    assert_signs(ca, TBS_CERTIFICATE, ca_tbs(ca, test_key(0)->public_key));
    assert_signs(ca, TBS_CRL, crl_tbs(ca->issuer, 0));
    assert_signs(ca, TBS_CSR, csr_tbs(ca));
    assert_signs(anchor, TBS_CERTIFICATE, bpki_tbs(anchor, anchor));
    assert_signs(anchor, TBS_CERTIFICATE, bpki_tbs(anchor, messenger));
    assert_signs(anchor, TBS_CRL, crl_tbs(anchor->issuer, 2));
    assert_ok(rig_sign_message(rig->client, messenger, &error));
    assert_int_equal(rig_status(rig).signatures, before + 8);
}

static void test_crl_larger_than_a_socket_buffer_is_signed(void **state)
{
    (void)state;
    assert_signs(ca, TBS_CRL, crl_tbs(ca->issuer, 30000));
}

/* More than the signer does in one call. */
static void test_run_of_certificates_is_signed_once_each_in_order(void **state)
{
    (void)state;
    static struct issuance issued[500];
    struct bytes tbs[COUNT(issued)];
    struct error error;
    struct context context = {.signer = rig->client};
    SCOPED(buffer) run = {0};
    for (size_t i = 0; i < COUNT(issued); i++)
        buffer_add(&run, tbs[i] = ca_tbs(ca, test_key(0)->public_key));
    uint64_t before = rig_status(rig).signatures;
    assert_ok(
        sign_certificates(&context, &ca->id, buffer_bytes(&run), issued, COUNT(issued), &error));
    assert_int_equal(rig_status(rig).signatures, before + COUNT(issued));
    for (size_t i = 0; i < COUNT(issued); i++) {
        SCOPED(certificate) certificate = {0};
        assert_ok(certificate_parse(issued[i].der, &certificate, &error));
        assert_ok(key_verify(ca->public_key, tbs[i], certificate.signature, &error));
    }
    arena_free(&context.arena);
}

static void test_each_of_a_run_is_linted(void **state)
{
    (void)state;
    const struct bytes wrong[] = {bpki_tbs(ca, ca), ca_tbs(anchor, test_key(0)->public_key),
                                  crl_tbs(ca->issuer, 0), bytes_of_text("x")};
    struct issuance issued[2];
    struct error error;
    struct context context = {.signer = rig->client};
    for (size_t i = 0; i < COUNT(wrong); i++) {
        SCOPED(buffer) run = {0};
        buffer_add(&run, ca_tbs(ca, test_key(0)->public_key));
        buffer_add(&run, wrong[i]);
        uint64_t before = rig_status(rig).signatures;
        assert_refused(sign_certificates(&context, &ca->id, buffer_bytes(&run), issued, 2, &error),
                       "refused");
        assert_int_equal(rig_status(rig).signatures, before + 1);
    }
    arena_free(&context.arena);
}

static void test_no_key_signs_for_another_purpose(void **state)
{
    (void)state;
    struct error error;
    for (enum key_purpose purpose = KEY_RESOURCE_CA; purpose <= KEY_OCSP; purpose++) {
        const struct rig_key *key = &keys[purpose];
        if (key != ca)
            assert_no_signature(key, TBS_CSR, csr_tbs(key), "signs no CSR");
        if (key != messenger)
            assert_refused(rig_sign_message(rig->client, key, &error), "signs no message");
        if (key != ca && key != anchor) {
            assert_no_signature(key, TBS_CERTIFICATE, bpki_tbs(key, key), "signs no certificate");
            assert_no_signature(key, TBS_CRL, crl_tbs(key->issuer, 0), "signs no CRL");
        }
    }
    assert_no_signature(ca, TBS_CERTIFICATE, bpki_tbs(ca, ca), "RFC 6487");
    assert_no_signature(anchor, TBS_CERTIFICATE, trust_anchor_tbs(anchor), "refused");
    assert_no_signature(anchor, TBS_CERTIFICATE, ca_tbs(anchor, ca->public_key), "refused");
}

static void test_issuer_must_be_the_signing_key(void **state)
{
    (void)state;
    struct rig_key wrong_name = *anchor;
    struct rig_key wrong_id = *ca;
    wrong_name.issuer.name = ca->issuer.name;
    wrong_id.issuer.key_id = anchor->id;
    struct bytes child = test_key(0)->public_key;
    assert_no_signature(anchor, TBS_CERTIFICATE, bpki_tbs(&wrong_name, messenger), "not the name");
    assert_no_signature(ca, TBS_CERTIFICATE, ca_tbs(&wrong_id, child), "Authority Key");
    assert_no_signature(anchor, TBS_CRL, crl_tbs(wrong_name.issuer, 0), "not the name");
    assert_no_signature(ca, TBS_CRL, crl_tbs(wrong_id.issuer, 0), "Authority Key");
    assert_no_signature(anchor, TBS_CERTIFICATE, bpki_tbs(ca, messenger), "Authority Key");
}

static void test_own_key_is_in_self_signed_certificates_and_csrs_alone(void **state)
{
    (void)state;
    assert_no_signature(ca, TBS_CERTIFICATE, trust_anchor_tbs(anchor), "must hold the signing");
    assert_no_signature(anchor, TBS_CERTIFICATE, bpki_tbs(ca, ca), "must hold the signing");
    assert_no_signature(ca, TBS_CSR, csr_tbs(anchor), "must hold the signing");
    assert_no_signature(ca, TBS_CERTIFICATE, ca_tbs(ca, ca->public_key), "refused");
}

static void test_what_breaks_the_profile_is_refused_by_rule(void **state)
{
    (void)state;
    struct bytes certificate = ca_tbs(ca, test_key(0)->public_key);
    struct bytes manifest = bytes_of_text("child/child.mft");
    struct bytes crl_number = {(const uint8_t *)"\x06\x03\x55\x1D\x14", 5};
    assert_no_signature(ca, TBS_CERTIFICATE, replaced(certificate, manifest, "other/child.mft"),
                        "refused: RFC");
    assert_no_signature(ca, TBS_CSR, replaced(csr_tbs(ca), manifest, "other/child.mft"),
                        "refused: RFC");
    assert_no_signature(ca, TBS_CRL,
                        replaced(crl_tbs(ca->issuer, 0), crl_number, "\x06\x03\x55\x1D\x1B"),
                        "refused: RFC");
}

static void test_digest_or_mislabelled_bytes_are_never_signed(void **state)
{
    (void)state;
    SCOPED(buffer) longer = {0};
    struct sha256 digest = sha256_of(bytes_of_text("anything"));
    struct bytes crl = crl_tbs(ca->issuer, 0);
    for (enum tbs_type type = TBS_CERTIFICATE; type <= TBS_CSR; type++) {
        assert_no_signature(ca, type, BYTES_OF(digest.bytes), "refused");
        assert_no_signature(ca, type, (struct bytes){0}, "refused");
    }
    assert_no_signature(ca, TBS_CERTIFICATE, crl, "refused");
    assert_no_signature(ca, TBS_CRL, csr_tbs(ca), "refused");
    assert_no_signature(ca, (enum tbs_type)0, crl, "no type 0");
    assert_no_signature(ca, (enum tbs_type)5, crl, "no type 5");
    buffer_add(&longer, crl);
    buffer_add(&longer, crl);
    assert_no_signature(ca, TBS_CRL, buffer_bytes(&longer), "exactly one");
}

static void test_message_must_be_valid_updown_xml(void **state)
{
    (void)state;
    SCOPED(buffer) xml = {0};
    SCOPED(buffer) signature = {0};
    struct error error;
    updown_write(&(struct updown){.type = UPDOWN_LIST, .sender = "a", .recipient = "b"}, &xml);
    struct bytes good = buffer_bytes(&xml);
    const struct bytes bad[] = {
        {0},
        bytes_of_text("<message/>"),
        {good.data, good.size - 4},
        replaced(good, bytes_of_text("\"list\""), "\"lost\""),
        replaced(good, bytes_of_text("version=\"1\""), "version=\"2\""),
        replaced(good, bytes_of_text("sender"), "seller"),
    };
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_refused(
            signer_sign_message(rig->client, &messenger->id, bad[i], NOW, &signature, &error),
            "refused: RFC 6492 3.");
        assert_int_equal(error.class, ERROR_BUG);
    }
    assert_refused(
        signer_sign_message(rig->client, &messenger->id, good, INT64_MAX, &signature, &error),
        "signing time");
}

static void assert_no_object(const struct rig_key *key, const struct rig_manifest *manifest,
                             const char *words)
{
    SCOPED(buffer) der = {0};
    struct error error;
    uint64_t before = rig_status(rig).signatures;
    assert_refused(signer_sign_object(rig->client, &key->id, rig_certificate(rig, &manifest->ee),
                                      &manifest->spec, &der, &error),
                   words);
    assert_int_equal(rig_status(rig).signatures, before);
}

static void test_ee_certificate_is_for_the_reserved_key_alone(void **state)
{
    (void)state;
    struct rig_manifest manifest = rig_manifest(rig, ca, rig_reserve_key(rig));
    assert_no_signature(ca, TBS_CERTIFICATE, rig_certificate(rig, &manifest.ee), "one-time key");
    rig_reserve_key(rig);
    assert_no_object(ca, &manifest, "does not hold the reserved key");
}

static void test_signed_object_is_linted_whole(void **state)
{
    (void)state;
    struct rig_manifest manifest = rig_manifest(rig, ca, rig_reserve_key(rig));
    manifest.spec.content = replaced(manifest.spec.content, bytes_of_text("ca.crl"), "c/.crl");
    assert_no_object(ca, &manifest, "RFC 9286");

    manifest = rig_manifest(rig, ca, rig_reserve_key(rig));
    manifest.ee = ca_spec(ca, manifest.ee.public_key);
    assert_no_object(ca, &manifest, "refused: RFC");

    manifest = rig_manifest(rig, ca, rig_reserve_key(rig));
    manifest.spec.type = &(struct object_type){.oid = "1.2.3"};
    assert_no_object(ca, &manifest, "no object type 1.2.3");

    manifest = rig_manifest(rig, anchor, rig_reserve_key(rig));
    assert_no_object(ca, &manifest, "Authority Key");

    manifest = rig_manifest(rig, anchor, rig_reserve_key(rig));
    assert_no_object(anchor, &manifest, "signs no signed object");
}

/* Whatever the signer still signs after a random change must pass the lint here too. */
static void test_damaged_certificates_are_refused_or_conform(void **state)
{
    (void)state;
    struct bytes good = ca_tbs(ca, test_key(0)->public_key);
    uint64_t seed = 6487;
    size_t refused = 0;
    for (int i = 0; i < 300; i++) {
        SCOPED(buffer) tbs = {0};
        SCOPED(buffer) der = {0};
        SCOPED(certificate) certificate = {0};
        SCOPED(findings) findings = {0};
        struct error error;
        buffer_add(&tbs, good);
        size_t bit = seeded_next(&seed) % (8 * tbs.size);
        tbs.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
        if (!signer_sign(rig->client, &ca->id, TBS_CERTIFICATE, buffer_bytes(&tbs), &der, &error)) {
            assert_int_equal(error.class, ERROR_BUG);
            refused++;
            continue;
        }
        assert_ok(certificate_parse(buffer_bytes(&der), &certificate, &error));
        certificate_lint(&certificate, CERTIFICATE_CA, &findings);
        assert_ok(findings_pass(&findings, &error));
        assert_true(bytes_equal(certificate.authority_key_id, BYTES_OF(ca->id.bytes)));
    }
    assert_in_range(refused, 120, 299);
}

/* cmocka does not count a group's tear-down as a failure. */
static void test_signer_then_stops_cleanly(void **state)
{
    (void)state;
    assert_int_equal(rig_stop(rig, SIGTERM), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_key_signs_what_its_purpose_allows),
        cmocka_unit_test(test_crl_larger_than_a_socket_buffer_is_signed),
        cmocka_unit_test(test_run_of_certificates_is_signed_once_each_in_order),
        cmocka_unit_test(test_each_of_a_run_is_linted),
        cmocka_unit_test(test_no_key_signs_for_another_purpose),
        cmocka_unit_test(test_issuer_must_be_the_signing_key),
        cmocka_unit_test(test_own_key_is_in_self_signed_certificates_and_csrs_alone),
        cmocka_unit_test(test_what_breaks_the_profile_is_refused_by_rule),
        cmocka_unit_test(test_digest_or_mislabelled_bytes_are_never_signed),
        cmocka_unit_test(test_message_must_be_valid_updown_xml),
        cmocka_unit_test(test_ee_certificate_is_for_the_reserved_key_alone),
        cmocka_unit_test(test_signed_object_is_linted_whole),
        cmocka_unit_test(test_damaged_certificates_are_refused_or_conform),
        cmocka_unit_test(test_signer_then_stops_cleanly),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
