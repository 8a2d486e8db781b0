#include "protocol/bpki.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "base/clock.h"
#include "object/extension.h"
#include "object/uri.h"

/* A peer's CA keys are outside RFC 7935: AFRINIC's has 4096 bits. */
#define FEWEST_BITS 2048
#define MOST_BITS 8192
#define MOST_EXPONENT_BITS 33

DEFINE_OWNED(ASN1_BIT_STRING, ASN1_BIT_STRING_free)

/* RFC 6960 4.2.2.2 and 4.2.2.2.1. */
static void add_responder_extensions(struct buffer *out)
{
    static const uint8_t null[] = {DER_NULL, 0};
    struct extension_mark mark = extension_begin(out, NID_ext_key_usage, false);
    size_t purposes = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_OCSP_sign);
    der_end(out, purposes);
    extension_end(out, mark);
    extension_add(out, NID_id_pkix_OCSP_noCheck, false, BYTES_OF(null));
}

static void add_ocsp_url(const char *url, struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_info_access, false);
    size_t descriptions = der_begin(out, DER_SEQUENCE);
    extension_add_access(out, NID_ad_OCSP, url);
    der_end(out, descriptions);
    extension_end(out, mark);
}

/* Takes `tail` off the end of `*extensions`, if it is there and starts at an extension. */
static bool drop_tail(struct bytes *extensions, const struct buffer *tail)
{
    struct extension extension;
    for (struct bytes rest = *extensions; extension_next(&rest, &extension);) {
        if (bytes_equal(rest, buffer_bytes(tail))) {
            extensions->size -= rest.size;
            return true;
        }
    }
    return false;
}

static bool drop_responder_extensions(struct bytes *extensions)
{
    SCOPED(buffer) tail = {0};
    add_responder_extensions(&tail);
    return drop_tail(extensions, &tail);
}

static void drop_ocsp_url(struct bytes *extensions)
{
    struct bytes value = extension_find(*extensions, NID_info_access);
    struct der_item descriptions;
    struct access access;
    struct error ignored;
    SCOPED(buffer) url = {0};
    SCOPED(buffer) tail = {0};
    if (!der_take(&value, DER_SEQUENCE, &descriptions) ||
        !extension_next_access(&descriptions.content, &access) || !access.uri.data ||
        !uri_check(access.uri, &ignored))
        return;
    buffer_add(&url, access.uri);
    add_ocsp_url(buffer_text(&url), &tail);
    (void)drop_tail(extensions, &tail);
}

bool bpki_is_responder(const struct certificate *certificate)
{
    struct bytes extensions = certificate->extensions;
    return !certificate->is_ca && drop_responder_extensions(&extensions);
}

bool bpki_build(const struct bpki_spec *spec, struct buffer *tbs, struct error *error)
{
    struct certificate_spec basic = {
        .kind = spec->is_anchor ? CERTIFICATE_TRUST_ANCHOR : CERTIFICATE_EE,
        .serial = spec->serial,
        .issuer = spec->issuer,
        .public_key = spec->public_key,
        .not_before = spec->not_before,
        .not_after = spec->not_after,
    };
    SCOPED(buffer) extensions = {0};
    if (spec->is_responder)
        add_responder_extensions(&extensions);
    else if (spec->ocsp_url && !spec->is_anchor)
        add_ocsp_url(spec->ocsp_url, &extensions);
    return certificate_build_basic(&basic, buffer_bytes(&extensions), tbs, error);
}

void bpki_lint(const struct certificate *certificate, struct findings *findings)
{
    /* An EE may end with exactly what bpki_build() can add. */
    struct certificate basic = *certificate;
    if (!basic.is_ca && !drop_responder_extensions(&basic.extensions))
        drop_ocsp_url(&basic.extensions);
    /* Krill and RIPE NCC want the EE directly under the anchor, so there is no other kind of CA. */
    certificate_lint_basic(&basic, basic.is_ca ? CERTIFICATE_TRUST_ANCHOR : CERTIFICATE_EE,
                           findings);
}

struct bpki_name_text bpki_name_text(const X509_NAME *name)
{
    struct bpki_name_text text;
    if (!X509_NAME_oneline(name, text.text, sizeof text.text))
        text = (struct bpki_name_text){"an unreadable name"};
    ERR_clear_error();
    return text;
}

bool bpki_key_matches(const struct certificate *issuer, struct bytes authority_key_id)
{
    return !authority_key_id.data || !issuer->subject_key_id.data ||
           bytes_equal(authority_key_id, issuer->subject_key_id);
}

bool bpki_verify(struct bpki_signed object, const struct certificate *issuer, struct error *error)
{
    if (!bytes_equal(object.inner_algorithm, object.outer_algorithm))
        return FAIL(error, ERROR_PEER, "its two signature algorithms differ");
    struct der_item oid = {0};
    if (!der_next(&object.outer_algorithm, &oid) || !der_is_oid(&oid, NID_sha256WithRSAEncryption))
        return FAIL(error, ERROR_PEER, "it is signed with %s, not sha256WithRSAEncryption",
                    der_oid_text(&oid).text);
    return key_verify(issuer->public_key, object.tbs, object.signature, error);
}

/* A Key Usage that is repeated or malformed forbids everything. */
bool bpki_forbids(const struct certificate *certificate, uint8_t usage)
{
    int critical;
    OWNED(ASN1_BIT_STRING) bits =
        X509_get_ext_d2i(certificate->x509, NID_key_usage, &critical, NULL);
    if (bits)
        return ASN1_STRING_length(bits) == 0 || !(ASN1_STRING_get0_data(bits)[0] & usage);
    ERR_clear_error();
    return critical != -1;
}

/* The upper bounds cap the cost of a verification. */
static bool check_ca_key(struct bytes public_key, struct error *error)
{
    struct rsa_numbers key;
    TRY(key_read_rsa(public_key, &key, error));
    size_t bits = key_bit_count(key.modulus);
    if (bits < FEWEST_BITS || bits > MOST_BITS)
        return FAIL(error, ERROR_PEER, "its key has %zu bits, not %d to %d", bits, FEWEST_BITS,
                    MOST_BITS);
    bits = key_bit_count(key.exponent);
    bool is_sound =
        bits > 1 && bits <= MOST_EXPONENT_BITS && key.exponent.data[key.exponent.size - 1] & 1;
    return is_sound || FAIL(error, ERROR_PEER, "its key's exponent is even, 1 or above %d bits",
                            MOST_EXPONENT_BITS);
}

bool bpki_check_use(const struct certificate *certificate, bool is_ca, time_t now,
                    struct error *error)
{
    if (certificate->is_ca != is_ca)
        return FAIL(error, ERROR_PEER, "it is %sa CA certificate", is_ca ? "not " : "");
    if (now < certificate->not_before)
        return FAIL(error, ERROR_PEER, "it is not valid before %s, and it is now %s",
                    time_text(certificate->not_before).text, time_text(now).text);
    if (now > certificate->not_after)
        return FAIL(error, ERROR_PEER, "it expired at %s, and it is now %s",
                    time_text(certificate->not_after).text, time_text(now).text);
    /* Krill and rpkid state no Key Usage. */
    if (bpki_forbids(certificate, is_ca ? KU_KEY_CERT_SIGN : KU_DIGITAL_SIGNATURE))
        return FAIL(error, ERROR_PEER, "its Key Usage lacks %s",
                    is_ca ? "keyCertSign" : "digitalSignature");
    return !is_ca || check_ca_key(certificate->public_key, error);
}

/* Trust does not rest on a self-signature, but a wrong one shows that the file is damaged. */
static bool check_self_signature(const struct certificate *anchor, struct error *error)
{
    if (!bytes_equal(anchor->issuer, anchor->subject) ||
        !bpki_key_matches(anchor, anchor->authority_key_id) ||
        X509_get_signature_nid(anchor->x509) != NID_sha256WithRSAEncryption)
        return true;
    return bpki_verify(BPKI_SIGNED(anchor), anchor, error);
}

static bool check_anchor(const struct certificate *anchor, time_t now, struct error *error)
{
    TRY(bpki_check_use(anchor, true, now, error));
    if (bpki_forbids(anchor, KU_CRL_SIGN))
        return FAIL(error, ERROR_PEER, "its Key Usage lacks cRLSign");
    return check_self_signature(anchor, error);
}

bool bpki_check_anchor(const struct certificate *anchor, time_t now, struct error *error)
{
    return check_anchor(anchor, now, error) ||
           FAIL_IN(error, "the BPKI anchor \"%s\"",
                   bpki_name_text(X509_get_subject_name(anchor->x509)).text);
}
