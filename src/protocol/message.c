#include "protocol/message.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "base/clock.h"
#include "protocol/bpki_path.h"

#define SECTION "RFC 6492 3.1.2"
#define CONTENT_TYPE_XML "1.2.840.113549.1.9.16.1.28"

struct message_parts {
    struct cms cms;
    unsigned tolerance;
    struct certificate certificates[LIMIT_CMS_SET];
    const struct certificate *ee;
};

static bool read_certificates(struct message_parts *parts, struct error *error)
{
    const struct cms_set *set = &parts->cms.certificates;
    if (set->count == 0)
        return FAIL(error, ERROR_PEER, "there are no certificates");
    size_t ee_count = 0;
    for (size_t i = 0; i < set->count; i++) {
        if (set->members[i].size > LIMIT_BPKI_CERTIFICATE)
            return FAIL(error, ERROR_PEER, "a certificate is larger than %zu bytes",
                        LIMIT_BPKI_CERTIFICATE);
        TRY(certificate_parse(set->members[i], &parts->certificates[i], error));
        if (!parts->certificates[i].is_ca) {
            parts->ee = &parts->certificates[i];
            ee_count++;
        }
    }
    if (ee_count == 0)
        return FAIL(error, ERROR_PEER, "there are CA certificates, but no EE certificate");
    if (ee_count > 1)
        return FAIL(error, ERROR_PEER, "there are %zu EE certificates, not one", ee_count);
    TRY(cms_check_signer_id(&parts->cms, parts->ee->subject_key_id, error));
    return !certificate_is_rpki(parts->ee) ||
           FAIL(error, ERROR_PEER, "the EE certificate is an RPKI certificate");
}

/* The CRLs are decoded only for check 4, once the sender is known to hold a certified key. */
static bool check_crls(const struct cms *cms, struct error *error)
{
    if (cms->crls.count == 0)
        return FAIL(error, ERROR_PEER, "there is no CRL");
    if (cms->crls.count > cms->certificates.count)
        return FAIL(error, ERROR_PEER,
                    "there are more CRLs (%zu) than certificates, and 3.1.1.5 allows no other CRL",
                    cms->crls.count);
    return true;
}

static bool check_attributes(const struct cms *cms, struct error *error)
{
    TRY(cms_check_signed_attributes(cms, error));
    return cms->has_signing_time || cms->has_binary_signing_time ||
           FAIL(error, ERROR_PEER, "there is no signing-time or binary-signing-time attribute");
}

static bool check_content(const struct cms *cms, struct error *error)
{
    TRY(cms_check_content_type(cms, error));
    if (strcmp(cms->content_type, CONTENT_TYPE_XML) != 0)
        return FAIL(error, ERROR_PEER, "the eContentType is %s, not id-ct-xml", cms->content_type);
    return cms->content.data || FAIL(error, ERROR_PEER, "there is no eContent");
}

static bool check_times_agree(const struct cms *cms, struct error *error)
{
    if (!cms->has_signing_time || !cms->has_binary_signing_time ||
        cms->signing_time == cms->binary_signing_time)
        return true;
    return FAIL(error, ERROR_PEER, "the signing time is %s, but the binary signing time is %s",
                time_text(cms->signing_time).text, time_text(cms->binary_signing_time).text);
}

/* RFC 7935 fixes the size of the key along with the algorithm. */
static bool check_algorithm_and_key(const struct message_parts *parts, struct error *error)
{
    TRY(cms_check_signature_algorithm(&parts->cms, error));
    SCOPED(findings) findings = {0};
    key_lint(parts->ee->public_key, &findings);
    return findings_pass(&findings, error);
}

static bool check_encoding(const struct message_parts *parts, struct error *error)
{
    return parts->tolerance & TOLERATE_BER ? cms_check_end(&parts->cms, error)
                                           : cms_check_der(&parts->cms, error);
}

#define CHECK(number, call) TRY((call) || FAIL_IN(error, SECTION "(" number ")"))

bool message_parse(struct bytes der, unsigned tolerance, struct message *message,
                   struct error *error)
{
    struct message_parts *parts = allocate(1, sizeof *parts);
    *message = (struct message){.parts = parts};
    parts->tolerance = tolerance;
    const struct cms *cms = &parts->cms;

    TRY(cms_parse(der, SECTION, &parts->cms, error));
    CHECK("1b", cms_check_version(cms, error));
    CHECK("1c", read_certificates(parts, error));
    CHECK("1d", check_crls(cms, error));
    CHECK("1e", cms_check_signer_version(cms, error));
    CHECK("1f", check_attributes(cms, error));
    CHECK("1g", check_content(cms, error));
    CHECK("1h", cms_check_unsigned_attributes(cms, error));
    CHECK("1i", check_times_agree(cms, error));
    CHECK("1j", cms_check_digest_algorithm(cms, error));
    CHECK("1k", check_algorithm_and_key(parts, error));
    CHECK("1l", check_encoding(parts, error));

    message->content = cms->content;
    message->signing_time = cms->has_signing_time ? cms->signing_time : cms->binary_signing_time;
    return true;
}

bool message_check_signature(const struct message *message, struct error *error)
{
    CHECK("2", cms_verify(&message->parts->cms, message->parts->ee->public_key, error));
    return true;
}

bool message_check_certificate(const struct message *message, struct bytes anchor, time_t now,
                               struct error *error)
{
    const struct message_parts *parts = message->parts;
    SCOPED(certificate) trusted = {0};
    CHECK("3", certificate_parse(anchor, &trusted, error) || FAIL_IN(error, "the anchor"));
    struct bpki_evidence evidence = {
        .anchor = &trusted,
        .ee = parts->ee,
        .certificates = parts->certificates,
        .certificate_count = parts->cms.certificates.count,
        .crls = &parts->cms.crls,
        .now = now,
        .tolerates_issuer_name = parts->tolerance & TOLERATE_ISSUER_NAME,
        .tolerates_stale_crl = parts->tolerance & TOLERATE_STALE_CRL,
    };
    struct bpki_path path;
    return bpki_find_path(&evidence, &path, error) &&
           bpki_check_revocation(&evidence, &path, error);
}

bool message_check_time(const struct message *message, time_t last, struct error *error)
{
    if (last == 0 || message->signing_time >= last)
        return true;
    return FAIL(error, ERROR_PEER, SECTION "(5): signing time %s is before %s",
                time_text(message->signing_time).text, time_text(last).text);
}

void message_free(struct message *message)
{
    struct message_parts *parts = message->parts;
    if (parts) {
        for (size_t i = 0; i < parts->cms.certificates.count; i++)
            certificate_free(&parts->certificates[i]);
        cms_free(&parts->cms);
        free(parts);
    }
    *message = (struct message){0};
}

void message_attributes(struct bytes content, time_t signing_time, struct buffer *out)
{
    cms_attributes(&(struct cms_spec){CONTENT_TYPE_XML, content, signing_time}, out);
}

void message_assemble(const struct message_credentials *credentials, struct bytes content,
                      time_t signing_time, struct bytes signature, struct buffer *out)
{
    struct cms_signer signer = {
        .key_id = &credentials->key_id,
        .certificate = credentials->certificate,
        .crl = credentials->crl,
        .signature = signature,
    };
    cms_assemble(&(struct cms_spec){CONTENT_TYPE_XML, content, signing_time}, &signer, out);
}
