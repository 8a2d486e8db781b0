/* RFC 6492 3.1.2, checks 1, 2 and 5, and the messages that Hawser builds. */
#include "support/draft.h"

#include <openssl/x509v3.h>

#include "base/clock.h"
#include "base/limits.h"
#include "object/crl.h"
#include "protocol/bpki.h"
#include "protocol/message.h"

#define EVERY_TOLERANCE (TOLERATE_BER | TOLERATE_STALE_CRL | TOLERATE_ISSUER_NAME)

static struct bytes anchor(void)
{
    return certificate_draft_sign(ca_draft(DRAFT_ANCHOR, DRAFT_ANCHOR));
}

static void assert_accepted(struct bytes der, unsigned tolerance)
{
    struct error error;
    assert_ok(message_passes(der, tolerance, anchor(), DRAFT_NOW, &error));
}

/* No tolerance excuses it. */
static void assert_fails(struct bytes der, const char *words)
{
    struct error error;
    assert_refused(message_passes(der, 0, anchor(), DRAFT_NOW, &error), words);
    assert_refused(message_passes(der, EVERY_TOLERANCE, anchor(), DRAFT_NOW, &error), words);
}

static void assert_only_ber(struct bytes der, const char *words)
{
    struct error error;
    assert_refused(
        message_passes(der, EVERY_TOLERANCE & ~TOLERATE_BER, anchor(), DRAFT_NOW, &error), words);
    assert_accepted(der, TOLERATE_BER);
}

/* A sound message with one field changed. */
#define WITH(field, value)                         \
    __extension__({                                \
        struct cms_draft draft_ = message_draft(); \
        draft_.field = (value);                    \
        cms_draft_sign(draft_);                    \
    })
#define EE_WITH(field, value)                                         \
    __extension__({                                                   \
        struct x509_draft ee_ = ee_draft(DRAFT_SENDER, DRAFT_ANCHOR); \
        ee_.field = (value);                                          \
        WITH(certificates, TAGGED(0, certificate_draft_sign(ee_)));   \
    })

static struct bytes ee(void)
{
    return certificate_draft_sign(ee_draft(DRAFT_SENDER, DRAFT_ANCHOR));
}

static struct bytes repeated(struct bytes value, size_t count)
{
    struct buffer out = {0};
    while (count-- > 0)
        buffer_add(&out, value);
    return draft_keep(&out);
}

static time_t signing_time_of(struct bytes der)
{
    struct error error;
    SCOPED(message) message = {0};
    assert_ok(message_parse(der, 0, &message, &error));
    assert_true(bytes_equal(message.content, bytes_of_text(DRAFT_XML)));
    return message.signing_time;
}

static void test_what_is_not_signed_data_is_refused(void **state)
{
    (void)state;
    assert_fails(NOTHING, "(1): the 0 bytes are not a whole CMS ContentInfo");
    assert_fails(bytes_of_text(DRAFT_XML), "(1): the 22 bytes are not");
    assert_fails(ee(), "(1): ");
    assert_fails(WITH(version, NOTHING), "(1): the SignedData is malformed");
    assert_fails(WITH(digest_algorithms, SEQUENCE(SEQUENCE(draft_oid(OID_SHA256)))),
                 "(1): the SignedData is malformed");
    assert_fails(WITH(signer_id, NOTHING), "(1): the SignerInfo is malformed");
    assert_fails(WITH(crls, TAGGED(1, draft_hex("3005"))), "(1): the CRLs are malformed");
    assert_fails(WITH(outer_type, draft_oid(OID_DATA)), "(1a): the content type is pkcs7-data");
    assert_fails(SEQUENCE(draft_oid(OID_DATA), TAGGED(0, draft_hex("0400"))), "(1a)");
}

static void test_there_is_exactly_one_signer(void **state)
{
    (void)state;
    assert_fails(WITH(signer_count, 0), "(1): there are 0 SignerInfos");
    assert_fails(WITH(signer_count, 2), "(1): there are 2 SignerInfos");
}

static void test_versions_are_3(void **state)
{
    (void)state;
    assert_fails(WITH(version, draft_number(1)), "(1b): the SignedData version is 1");
    assert_fails(WITH(version, draft_number(4)), "(1b)");
    assert_fails(WITH(version, draft_number(0x100000003)), "(1): ");
    assert_fails(WITH(signer_version, draft_number(1)), "(1e): the SignerInfo version is 1");
}

static void test_there_is_exactly_one_ee_certificate(void **state)
{
    (void)state;
    struct bytes other = certificate_draft_sign(ee_draft(test_key(2), DRAFT_ANCHOR));
    struct bytes ca = certificate_draft_sign(ca_draft(DRAFT_SENDER, DRAFT_ANCHOR));
    assert_fails(WITH(certificates, NOTHING), "(1c): there are no certificates");
    assert_fails(WITH(certificates, TAGGED(0, NOTHING)), "(1c): there are no certificates");
    assert_fails(WITH(certificates, TAGGED(0, SORTED(ee(), other))), "(1c): there are 2 EE");
    assert_fails(WITH(certificates, TAGGED(0, ca)), "(1c): there are CA certificates, but no EE");
    assert_fails(WITH(certificates, TAGGED(0, ee(), TAGGED(2, NOTHING))), "(1c): not an X.509");
}

static void test_the_sid_is_the_ee_subject_key_identifier(void **state)
{
    (void)state;
    assert_fails(WITH(signer_id, TLV(DER_CONTEXT(0), draft_zeros(20))), "(1c): the sid is not");
    assert_fails(WITH(signer_id, SEQUENCE(DRAFT_ANCHOR->name, draft_number(1))),
                 "(1c): the sid is an issuer and serial number");
    assert_fails(EE_WITH(subject_key_id, NOTHING), "(1c): the EE certificate has no subject key");
}

static void test_an_rpki_certificate_may_not_sign(void **state)
{
    (void)state;
    struct bytes marks[] = {
        draft_extension(NID_sbgp_autonomousSysNum, false, draft_hex("3004A0020500")),
        draft_extension(NID_sbgp_ipAddrBlock, true, draft_hex("30083006040200010500")),
        draft_extension(NID_sbgp_ipAddrBlockv2, false, draft_hex("30083006040200010500")),
        draft_extension(NID_certificate_policies, true,
                        SEQUENCE(SEQUENCE(draft_oid("1.3.6.1.5.5.7.14.2")))),
    };
    for (size_t i = 0; i < COUNT(marks); i++)
        assert_fails(EE_WITH(other_extensions, marks[i]), "(1c): the EE certificate is an RPKI");
    struct bytes policy = SEQUENCE(SEQUENCE(draft_oid(OID_UNKNOWN)));
    assert_accepted(
        EE_WITH(other_extensions, draft_extension(NID_certificate_policies, true, policy)), 0);
}

static void test_there_is_a_crl_and_no_spare_one(void **state)
{
    (void)state;
    struct bytes crl = crl_draft_sign(crl_draft(DRAFT_ANCHOR));
    assert_fails(WITH(crls, NOTHING), "(1d): there is no CRL");
    assert_fails(WITH(crls, TAGGED(1, NOTHING)), "(1d): there is no CRL");
    assert_fails(WITH(crls, TAGGED(1, crl, crl)), "(1d): there are more CRLs");
}

static void test_required_attributes_are_there_once_with_one_value(void **state)
{
    (void)state;
    struct cms_draft sound = message_draft();
    struct cms_draft bare = sound;
    bare.type_attribute = bare.digest_attribute = bare.time_attribute = NOTHING;
    assert_fails(cms_draft_sign(bare), "(1f): there are no signed attributes");
    assert_fails(WITH(type_attribute, NOTHING), "(1f): there is no content-type");
    assert_fails(WITH(digest_attribute, NOTHING), "(1f): there is no message-digest");
    assert_fails(WITH(time_attribute, NOTHING), "(1f): there is no signing-time or binary");
    assert_fails(WITH(other_attribute, sound.type_attribute), "content-type attribute is repeated");
    assert_fails(WITH(other_attribute, sound.digest_attribute), "(1f): the message-digest");
    assert_fails(WITH(other_attribute, sound.time_attribute), "(1f): the signing-time");
    assert_fails(WITH(time_attribute, ATTRIBUTE(OID_SIGNING_TIME, NOTHING)), "has 0 values");
    assert_fails(WITH(type_attribute, ATTRIBUTE(OID_CONTENT_TYPE, repeated(sound.content_type, 2))),
                 "(1f): the content-type attribute has 2 values");
}

static void test_other_and_malformed_attributes_are_refused(void **state)
{
    (void)state;
    assert_fails(WITH(other_attribute, ATTRIBUTE(OID_UNKNOWN, draft_number(1))),
                 "(1f): the signed attribute " OID_UNKNOWN " is not allowed");
    assert_fails(WITH(other_attribute, draft_number(1)), "(1f): a signed attribute is malformed");
    assert_fails(WITH(type_attribute, ATTRIBUTE(OID_CONTENT_TYPE, draft_hex("0101FF"))),
                 "(1f): the content-type attribute's value is malformed");
    assert_fails(WITH(digest_attribute, ATTRIBUTE(OID_MESSAGE_DIGEST, draft_hex("0500"))),
                 "(1f): the message-digest attribute's value is malformed");
    const char *times[] = {"2601010000Z", "260101000000+0100", "260231000000Z"};
    for (size_t i = 0; i < COUNT(times); i++)
        assert_fails(WITH(time_attribute,
                          ATTRIBUTE(OID_SIGNING_TIME, TLV(DER_UTC_TIME, bytes_of_text(times[i])))),
                     "(1f): the signing-time attribute's value is malformed");
    /* Negative, in the year 10000, above 64 bits, and no INTEGER. */
    const char *numbers[] = {"0201FF", "02053AFFF44180", "0209010000000000000000", "0400"};
    for (size_t i = 0; i < COUNT(numbers); i++)
        assert_fails(WITH(time_attribute, ATTRIBUTE(OID_BINARY_TIME, draft_hex(numbers[i]))),
                     "(1f): the binary-signing-time attribute's value is malformed");
}

static void test_the_content_is_xml(void **state)
{
    (void)state;
    assert_fails(WITH(content_type, draft_oid(OID_DATA)),
                 "(1g): the eContentType is pkcs7-data, but");
    assert_fails(WITH(type_attribute, ATTRIBUTE(OID_CONTENT_TYPE, draft_oid(OID_DATA))), "(1g)");
    struct cms_draft data = cms_draft(OID_DATA, bytes_of_text(DRAFT_XML), DRAFT_SENDER, ee());
    data.crls = message_draft().crls;
    assert_fails(cms_draft_sign(data), "(1g): the eContentType is " OID_DATA ", not id-ct-xml");
    assert_fails(WITH(content, NOTHING), "(1g): there is no eContent");
}

static void test_unsigned_attributes_are_refused(void **state)
{
    (void)state;
    assert_fails(WITH(unsigned_attributes, TAGGED(1, message_draft().time_attribute)), "(1h)");
    assert_fails(WITH(unsigned_attributes, TAGGED(1, NOTHING)), "(1h)");
}

static void test_either_signing_time_serves_and_both_must_agree(void **state)
{
    (void)state;
    struct bytes same = ATTRIBUTE(OID_BINARY_TIME, draft_number(DRAFT_NOW));
    struct bytes later = ATTRIBUTE(OID_BINARY_TIME, draft_number(DRAFT_NOW + 1));
    struct bytes general = ATTRIBUTE(OID_SIGNING_TIME, draft_generalized_time(DRAFT_NOW + 2));
    assert_accepted(WITH(other_attribute, same), 0);
    assert_int_equal(signing_time_of(WITH(other_attribute, same)), DRAFT_NOW);
    assert_int_equal(signing_time_of(WITH(time_attribute, later)), DRAFT_NOW + 1);
    assert_int_equal(signing_time_of(WITH(time_attribute, general)), DRAFT_NOW + 2);
    assert_fails(WITH(other_attribute, later),
                 "(1i): the signing time is 2026-01-01T00:00:00Z, but "
                 "the binary signing time is 2026-01-01T00:00:01Z");
}

static void test_the_digest_is_sha256(void **state)
{
    (void)state;
    struct bytes plain = SEQUENCE(draft_oid(OID_SHA256));
    struct bytes null = SEQUENCE(draft_oid(OID_SHA256), draft_hex("0500"));
    struct bytes other = SEQUENCE(draft_oid(OID_SHA384));
    assert_accepted(WITH(digest_algorithms, TLV(DER_SET, null)), 0);
    assert_accepted(WITH(digest_algorithm, null), 0);
    assert_fails(WITH(digest_algorithms, TLV(DER_SET, NOTHING)), "(1j): there are 0 digest");
    assert_fails(WITH(digest_algorithms, TLV(DER_SET, plain, other)), "(1j): there are 2 digest");
    assert_fails(WITH(digest_algorithms, TLV(DER_SET, draft_oid(OID_SHA256))), "is malformed");
    assert_fails(WITH(digest_algorithms, TLV(DER_SET, other)),
                 "(1j): the SignedData digest algorithm is sha384");
    assert_fails(WITH(digest_algorithm, other), "(1j): the SignerInfo digest algorithm is sha384");
    assert_fails(WITH(digest_algorithm, SEQUENCE(draft_oid(OID_SHA256), draft_number(0))),
                 "(1j): the SignerInfo digest algorithm has parameters");
}

static void test_the_signature_is_rsa_2048(void **state)
{
    (void)state;
    assert_accepted(WITH(signature_algorithm, SEQUENCE(draft_oid(OID_SHA256_RSA))), 0);
    assert_accepted(WITH(signature_algorithm, crl_draft(DRAFT_ANCHOR).inner_algorithm), 0);
    assert_fails(WITH(signature_algorithm, SEQUENCE(draft_oid(OID_SHA1_RSA))),
                 "(1k): the signature algorithm is sha1WithRSAEncryption");
    assert_fails(WITH(signature_algorithm, SEQUENCE(draft_oid(OID_RSA), draft_number(0))), "(1k)");
    assert_fails(EE_WITH(public_key, draft_public_key(1024, "010001")), "(1k): RFC 7935 3");
    assert_fails(EE_WITH(public_key, draft_public_key(2048, "03")), "(1k): RFC 7935 3");
}

static void test_ber_needs_its_tolerance(void **state)
{
    (void)state;
    struct cms_draft sound = message_draft();
    struct bytes pieces = TLV(0x24, TLV(DER_OCTET_STRING, bytes_of_text("<message ")),
                              TLV(DER_OCTET_STRING, bytes_of_text("type=\"list\"/>")));
    struct bytes key_id = TLV(DER_OCTET_STRING, BYTES_OF(DRAFT_SENDER->id.bytes));
    assert_only_ber(draft_indefinite(cms_draft_sign(sound)),
                    "(1l): not DER: a length is indefinite");
    assert_only_ber(WITH(certificates, draft_indefinite(sound.certificates)), "(1l)");
    assert_only_ber(WITH(crls, draft_indefinite(sound.crls)), "(1l)");
    assert_only_ber(WITH(digest_algorithms, draft_indefinite(sound.digest_algorithms)), "(1l)");
    assert_only_ber(WITH(version, draft_hex("02810103")), "(1l): not DER: a length is padded");
    assert_only_ber(WITH(content, TAGGED(0, pieces)), "(1l): not DER: a string is constructed");
    assert_only_ber(WITH(signer_id, TAGGED(0, key_id)), "(1l): not DER: the sid is a constructed");
    assert_only_ber(WITH(reverses_attributes, true),
                    "(1l): not DER: the signed attributes are not");
    assert_only_ber(WITH(certificates, TAGGED(0, anchor(), ee())),
                    "(1l): not DER: the certificates are not sorted");
}

static void test_trailing_bytes_are_never_tolerated(void **state)
{
    (void)state;
    assert_fails(JOIN(cms_draft_sign(message_draft()), draft_hex("0000")),
                 "(1l): there are 2 trailing bytes");
}

static void test_the_first_failing_check_is_the_one_named(void **state)
{
    (void)state;
    struct cms_draft draft = message_draft();
#define BREAK(field, value, check) \
    draft.field = (value);         \
    assert_fails(cms_draft_sign(draft), "3.1.2(" check ")")
    BREAK(crls, TAGGED(1, crl_draft_sign(crl_draft(test_key(2)))), "4");
    BREAK(certificates, TAGGED(0, certificate_draft_sign(ee_draft(DRAFT_SENDER, test_key(2)))),
          "3");
    BREAK(key, test_key(2), "2");
    BREAK(signature_algorithm, SEQUENCE(draft_oid(OID_SHA1_RSA)), "1k");
    BREAK(digest_algorithm, SEQUENCE(draft_oid(OID_SHA384)), "1j");
    BREAK(other_attribute, ATTRIBUTE(OID_BINARY_TIME, draft_number(1)), "1i");
    BREAK(unsigned_attributes, TAGGED(1, NOTHING), "1h");
    BREAK(content_type, draft_oid(OID_DATA), "1g");
    BREAK(digest_attribute, NOTHING, "1f");
    BREAK(signer_version, draft_number(1), "1e");
    BREAK(crls, NOTHING, "1d");
    BREAK(certificates, NOTHING, "1c");
    BREAK(version, draft_number(1), "1b");
    BREAK(outer_type, draft_oid(OID_DATA), "1a");
}

static void test_the_signature_covers_content_and_attributes(void **state)
{
    (void)state;
    assert_fails(WITH(content, TAGGED(0, TLV(DER_OCTET_STRING, bytes_of_text("<other/>")))),
                 "(2): the message-digest attribute is not");
    assert_fails(WITH(content, TAGGED(0, TLV(DER_OCTET_STRING, NOTHING))), "(2)");
    assert_fails(WITH(digest_attribute, ATTRIBUTE(OID_MESSAGE_DIGEST, draft_hex("0400"))), "(2)");
    assert_fails(WITH(key, test_key(2)), "(2): the signature does not verify");
}

static void test_an_older_signing_time_is_refused(void **state)
{
    (void)state;
    struct error error;
    SCOPED(message) message = {0};
    assert_ok(message_parse(cms_draft_sign(message_draft()), 0, &message, &error));
    assert_ok(message_check_time(&message, 0, &error));
    assert_ok(message_check_time(&message, DRAFT_NOW - 1, &error));
    assert_ok(message_check_time(&message, DRAFT_NOW, &error));
    assert_refused(message_check_time(&message, DRAFT_NOW + 1, &error),
                   "3.1.2(5): signing time 2026-01-01T00:00:00Z is before 2026-01-01T00:00:01Z");
    assert_int_equal(error.class, ERROR_PEER);
}

static void test_the_signing_time_may_lie_outside_the_ee_validity(void **state)
{
    (void)state;
    assert_accepted(WITH(time_attribute, ATTRIBUTE(OID_SIGNING_TIME, draft_time(DRAFT_NOW + DAY))),
                    0);
}

static void test_floods_are_refused_by_limit(void **state)
{
    (void)state;
    struct bytes flood = repeated(draft_hex("3000"), 100000);
    assert_accepted(WITH(certificates, TAGGED(0, ee(), repeated(anchor(), LIMIT_CMS_SET - 1))), 0);
    assert_fails(WITH(certificates, TAGGED(0, ee(), repeated(anchor(), LIMIT_CMS_SET))),
                 "(1): there are more than 8 certificates");
    assert_fails(WITH(crls, TAGGED(1, flood)), "more than 8 CRLs");
    assert_fails(WITH(digest_algorithms, TLV(DER_SET, flood)), "more than 8 digest algorithms");
    assert_fails(WITH(other_attribute, flood), "(1f): there are more than 8 signed attributes");
    assert_fails(WITH(time_attribute, ATTRIBUTE(OID_SIGNING_TIME, flood)), "more than 8 attribute");
    assert_fails(EE_WITH(other_extensions, draft_extension(NID_netscape_comment, false, flood)),
                 "(1c): a certificate is larger than 65536 bytes");
}

/* Every byte is under a signature or a check, so no damage may pass. */
static void test_any_damaged_or_cut_message_is_refused(void **state)
{
    (void)state;
    struct error error;
    uint64_t seed = 6492;
    struct bytes trusted = anchor();
    SCOPED(buffer) der = {0};
    buffer_add(&der, cms_draft_sign(message_draft()));
    assert_ok(message_passes(buffer_bytes(&der), 0, trusted, DRAFT_NOW, &error));
    for (size_t i = 0; i < der.size; i++) {
        assert_false(message_passes((struct bytes){der.data, i}, 0, trusted, DRAFT_NOW, &error));
        uint8_t bit = (uint8_t)(1U << seeded_next(&seed) % 8);
        der.data[i] ^= bit;
        if (message_passes(buffer_bytes(&der), 0, trusted, DRAFT_NOW, &error))
            fail_msg("bit %02X of byte %zu does not matter", bit, i);
        der.data[i] ^= bit;
    }
}

static struct bytes signed_by_anchor(struct buffer *tbs)
{
    struct buffer der = {0};
    test_key_assemble(DRAFT_ANCHOR, draft_keep(tbs), &der);
    return draft_keep(&der);
}

static struct bytes own_certificate(const struct test_key *key)
{
    struct error error;
    struct buffer tbs = {0};
    struct bpki_spec spec = {
        .is_anchor = key == DRAFT_ANCHOR,
        .serial = serial_random(),
        .issuer = {.key_id = DRAFT_ANCHOR->id, .name = DRAFT_ANCHOR->name},
        .public_key = key->public_key,
        .not_before = DRAFT_NOW - HOUR,
        .not_after = DRAFT_NOW + DAY,
    };
    assert_ok(bpki_build(&spec, &tbs, &error));
    return signed_by_anchor(&tbs);
}

static void test_own_messages_pass_here_and_in_openssl(void **state)
{
    (void)state;
    struct error error;
    struct buffer tbs = {0};
    struct crl_spec crl = {
        .issuer = test_key_issuer(DRAFT_ANCHOR),
        .this_update = DRAFT_NOW - HOUR,
        .next_update = DRAFT_NOW + DAY,
    };
    assert_ok(crl_build(&crl, &tbs, &error));
    struct bytes trusted = own_certificate(DRAFT_ANCHOR);
    struct message_credentials own = {DRAFT_SENDER->id, own_certificate(DRAFT_SENDER),
                                      signed_by_anchor(&tbs)};

    /* Lengths and times on both sides of a change in their encoding. */
    const size_t sizes[] = {1, 127, 128, 255, 256, 65535, 65536};
    const time_t times[] = {DRAFT_NOW, 2524607999, 2524608000};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        struct bytes content = repeated(bytes_of_text("\n"), sizes[i]);
        time_t time = times[i % COUNT(times)];
        struct buffer attributes = {0};
        struct buffer signature = {0};
        struct buffer out = {0};
        message_attributes(content, time, &attributes);
        test_key_sign(DRAFT_SENDER, draft_keep(&attributes), &signature);
        message_assemble(&own, content, time, draft_keep(&signature), &out);
        struct bytes der = draft_keep(&out);

        struct cms_draft expected = cms_draft(OID_XML, content, DRAFT_SENDER, own.certificate);
        expected.crls = TAGGED(1, own.crl);
        expected.time_attribute = ATTRIBUTE(OID_SIGNING_TIME, draft_time(time));
        assert_true(bytes_equal(der, cms_draft_sign(expected)));
        assert_ok(message_passes(der, 0, trusted, DRAFT_NOW, &error));
        unsigned long flags = X509_V_FLAG_CRL_CHECK | X509_V_FLAG_X509_STRICT;
        assert_true(openssl_accepts(der, trusted, DRAFT_NOW, flags, content));
        assert_false(openssl_accepts(der, trusted, DRAFT_NOW + 2 * DAY, flags, content));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_what_is_not_signed_data_is_refused),
        cmocka_unit_test(test_there_is_exactly_one_signer),
        cmocka_unit_test(test_versions_are_3),
        cmocka_unit_test(test_there_is_exactly_one_ee_certificate),
        cmocka_unit_test(test_the_sid_is_the_ee_subject_key_identifier),
        cmocka_unit_test(test_an_rpki_certificate_may_not_sign),
        cmocka_unit_test(test_there_is_a_crl_and_no_spare_one),
        cmocka_unit_test(test_required_attributes_are_there_once_with_one_value),
        cmocka_unit_test(test_other_and_malformed_attributes_are_refused),
        cmocka_unit_test(test_the_content_is_xml),
        cmocka_unit_test(test_unsigned_attributes_are_refused),
        cmocka_unit_test(test_either_signing_time_serves_and_both_must_agree),
        cmocka_unit_test(test_the_digest_is_sha256),
        cmocka_unit_test(test_the_signature_is_rsa_2048),
        cmocka_unit_test(test_ber_needs_its_tolerance),
        cmocka_unit_test(test_trailing_bytes_are_never_tolerated),
        cmocka_unit_test(test_the_first_failing_check_is_the_one_named),
        cmocka_unit_test(test_the_signature_covers_content_and_attributes),
        cmocka_unit_test(test_an_older_signing_time_is_refused),
        cmocka_unit_test(test_the_signing_time_may_lie_outside_the_ee_validity),
        cmocka_unit_test(test_floods_are_refused_by_limit),
        cmocka_unit_test(test_any_damaged_or_cut_message_is_refused),
        cmocka_unit_test(test_own_messages_pass_here_and_in_openssl),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
