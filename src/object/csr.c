#include "object/csr.h"

#include <openssl/x509v3.h>

#include "object/location_lint.h"
#include "object/router.h"

DEFINE_OWNED(X509_REQ, X509_REQ_free)

static void add_attributes(struct bytes sia, struct buffer *out)
{
    size_t attributes = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t attribute = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_ext_req);
    size_t values = der_begin(out, DER_SET);
    size_t extensions = der_begin(out, DER_SEQUENCE);
    extension_add_basic_constraints(out);
    extension_add_key_usage(out, true);
    extension_add(out, NID_sinfo_access, false, sia);
    der_end(out, extensions);
    der_end(out, values);
    der_end(out, attribute);
    der_end(out, attributes);
}

bool csr_build(struct bytes public_key, struct bytes sia, struct buffer *tbs, struct error *error)
{
    struct key_id key_id;
    TRY(key_identify(public_key, &key_id, error));
    size_t fields = der_begin(tbs, DER_SEQUENCE);
    der_add_number(tbs, 0);
    x509_name_of_key(&key_id, tbs);
    buffer_add(tbs, public_key);
    add_attributes(sia, tbs);
    der_end(tbs, fields);
    return true;
}

/* Takes an attribute off `*rest`. */
static bool take_attribute(struct bytes *rest, struct der_item *type, struct bytes *values)
{
    struct der_item attribute;
    struct der_item set;
    if (!der_next(rest, &attribute) || !der_next(&attribute.content, type) ||
        !der_next(&attribute.content, &set))
        return false;
    *values = set.content;
    return true;
}

static struct bytes find_extensions(struct bytes attributes)
{
    struct der_item type;
    struct bytes values;
    struct der_item extensions;
    while (take_attribute(&attributes, &type, &values))
        if (der_is_oid(&type, NID_ext_req) && der_take(&values, DER_SEQUENCE, &extensions))
            return extensions.content;
    return (struct bytes){0};
}

bool csr_parse(struct bytes der, struct csr *csr, struct error *error)
{
    *csr = (struct csr){.der = der};
    struct x509_parts parts;
    OWNED(X509_REQ) shape = x509_decode(der, ASN1_ITEM_rptr(X509_REQ), &parts);
    struct der_item version;
    struct der_item subject;
    struct der_item key;
    struct der_item attributes;
    if (!shape || !der_next(&parts.tbs.content, &version) ||
        !der_next(&parts.tbs.content, &subject) || !der_next(&parts.tbs.content, &key))
        return x509_refuse(der, "a PKCS#10 request", error);
    csr->tbs = parts.tbs.whole;
    csr->algorithm = parts.algorithm;
    csr->signature = parts.signature;
    csr->version = version.content;
    csr->public_key = key.whole;
    if (der_next(&parts.tbs.content, &attributes))
        csr->attributes = attributes.content;
    csr->extensions = find_extensions(csr->attributes);
    buffer_add(&csr->sia, extension_find(csr->extensions, NID_sinfo_access));
    return key_identify(csr->public_key, &csr->key_id, error);
}

static void lint_attributes(struct bytes attributes, struct findings *findings)
{
    struct der_item type;
    struct bytes values;
    struct der_item extensions;
    for (size_t count = 0; take_attribute(&attributes, &type, &values); count++) {
        if (!der_is_oid(&type, NID_ext_req)) {
            findings_add(findings, "RFC 6487 6.1.1", "the attribute %s is not allowed",
                         der_oid_text(&type).text);
            return;
        }
        if (count > 0 || !der_take(&values, DER_SEQUENCE, &extensions) || values.size > 0) {
            findings_add(findings, "RFC 6487 6.1.1",
                         "extensionRequest is not exactly one list of extensions");
            return;
        }
    }
}

/* The RFC lets a request have it, and lets the CA leave it out, as 4.8.5 demands. */
static void lint_extended_key_usage(const struct extension_check *check)
{
    EXTENDED_KEY_USAGE_free(extension_open(check, ASN1_ITEM_rptr(EXTENDED_KEY_USAGE)));
}

/* clang-format off */
static const struct extension_rule rules[] = {
    {NID_basic_constraints, "Basic Constraints", "RFC 6487 6.3",
     ANY_CRITICALITY, {REQUIRED}, extension_lint_basic_constraints},
    {NID_key_usage, "Key Usage", "RFC 6487 6.3",
     ANY_CRITICALITY, {OPTIONAL}, extension_lint_ca_key_usage},
    {NID_ext_key_usage, "Extended Key Usage", "RFC 6487 6.3",
     ANY_CRITICALITY, {OPTIONAL}, lint_extended_key_usage},
    {NID_sinfo_access, "Subject Information Access", "RFC 6487 6.3",
     NOT_CRITICAL, {REQUIRED}, location_lint_requested_sia},
};

/* A router may ask to be a CA, or for an SIA, and gets neither. */
static const struct extension_rule router_rules[] = {
    {NID_basic_constraints, "Basic Constraints", "RFC 8209 3.2", ANY_CRITICALITY, {OPTIONAL}, NULL},
    {NID_key_usage, "Key Usage", "RFC 6487 6.3", ANY_CRITICALITY, {OPTIONAL}, NULL},
    {NID_ext_key_usage, "Extended Key Usage", "RFC 8209 3.2",
     ANY_CRITICALITY, {OPTIONAL}, router_lint_key_purpose},
    {NID_sinfo_access, "Subject Information Access", "RFC 8209 3.2",
     ANY_CRITICALITY, {OPTIONAL}, NULL},
};
/* clang-format on */

static void lint_frame(const struct csr *csr, struct findings *findings)
{
    static const uint8_t version_1[] = {0};
    x509_lint_encoding(csr->der, "RFC 2986 4.2", findings);
    if (!bytes_equal(csr->version, BYTES_OF(version_1)))
        findings_add(findings, "RFC 6487 6.1.1", "the version is not 0");
}

void csr_lint_router(const struct csr *csr, struct findings *findings)
{
    static const struct extension_profile profile = {
        .rules = router_rules,
        .rule_count = COUNT(router_rules),
        .section = "RFC 6487 6.3",
        .what = "a request for a router certificate",
    };
    lint_frame(csr, findings);
    router_lint_key(csr->public_key, findings);
    lint_attributes(csr->attributes, findings);
    router_lint_algorithm(csr->algorithm, findings);
    x509_lint_extensions(csr->extensions, &profile, findings);
}

void csr_lint(const struct csr *csr, struct findings *findings)
{
    static const struct extension_profile profile = {
        .rules = rules,
        .rule_count = COUNT(rules),
        .section = "RFC 6487 6.3",
        .what = "a request for a CA certificate",
        .allows_stated_false = true, /* Krill */
    };
    lint_frame(csr, findings);
    /* Krill and rpkid send a subject where the RFC asks for an empty one. It is never used. */
    key_lint(csr->public_key, findings);
    lint_attributes(csr->attributes, findings);
    x509_lint_algorithm(csr->algorithm, "signature algorithm", findings);
    x509_lint_extensions(csr->extensions, &profile, findings);
}

bool csr_verify(const struct csr *csr, struct error *error)
{
    return key_verify(csr->public_key, csr->tbs, csr->signature, error) ||
           FAIL_IN(error, "RFC 2986 4.2: no proof of possession");
}

bool csr_verify_router(const struct csr *csr, struct error *error)
{
    return router_verify(csr->public_key, csr->tbs, csr->signature, error) ||
           FAIL_IN(error, "RFC 2986 4.2: no proof of possession");
}

void csr_free(struct csr *csr)
{
    buffer_free(&csr->sia);
    *csr = (struct csr){0};
}
