#include "object/x509_lint.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/limits.h"
#include "base/text.h"

/* ub-common-name and ub-serial-number, RFC 5280 appendix A.1. */
#define LONGEST_ATTRIBUTE 64

DEFINE_OWNED(BASIC_CONSTRAINTS, BASIC_CONSTRAINTS_free)
DEFINE_OWNED(AUTHORITY_KEYID, AUTHORITY_KEYID_free)

void x509_lint_encoding(struct bytes der, const char *rule, struct findings *findings)
{
    struct error error;
    if (!der_check(der, &error))
        findings_add(findings, rule, "%s", error.text);
}

void x509_lint_algorithm(struct bytes algorithm, const char *field, struct findings *findings)
{
    static const uint8_t null[] = {DER_NULL, 0};
    struct der_item oid = {0};
    if (!der_next(&algorithm, &oid) || !der_is_oid(&oid, NID_sha256WithRSAEncryption))
        findings_add(findings, "RFC 7935 2", "the %s is %s, not sha256WithRSAEncryption", field,
                     der_oid_text(&oid).text);
    else if (algorithm.size > 0 && !bytes_equal(algorithm, BYTES_OF(null)))
        findings_add(findings, "RFC 4055 5", "the %s has parameters other than NULL", field);
}

void x509_lint_algorithms(struct bytes inner, struct bytes outer, const char *rule,
                          struct findings *findings)
{
    if (bytes_equal(inner, outer)) {
        x509_lint_algorithm(inner, "signature algorithm", findings);
        return;
    }
    x509_lint_algorithm(inner, "inner signature algorithm", findings);
    x509_lint_algorithm(outer, "outer signature algorithm", findings);
    findings_add(findings, rule, "the inner and outer signature algorithms differ");
}

static const char *attribute_fault(struct bytes value)
{
    static const char printable[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
                                    "0123456789 '()+,-./:=?";
    struct der_item text;
    if (!der_take(&value, DER_PRINTABLE_STRING, &text))
        return "is not a PrintableString";
    if (text.content.size == 0 || text.content.size > LONGEST_ATTRIBUTE)
        return "does not have 1 to 64 characters";
    for (size_t i = 0; i < text.content.size; i++)
        if (!memchr(printable, text.content.data[i], sizeof printable - 1))
            return "has a character that a PrintableString cannot hold";
    return NULL;
}

struct name_check {
    const char *field;
    const char *rule;
    bool allows_utf8;
    size_t common_names;
    size_t serial_numbers;
};

static void lint_attribute(struct bytes attribute, struct name_check *check,
                           struct findings *findings)
{
    struct der_item type = {0};
    (void)der_next(&attribute, &type);
    const char *fault = attribute_fault(attribute);
    struct der_item text;
    if (check->allows_utf8 && der_is_oid(&type, NID_commonName) &&
        der_take(&attribute, DER_UTF8_STRING, &text))
        fault = text.content.size && text_is_utf8(text.content) ? NULL : "is empty or not UTF-8";
    if (der_is_oid(&type, NID_commonName))
        check->common_names++;
    else if (der_is_oid(&type, NID_serialNumber))
        check->serial_numbers++;
    else
        fault = "is not allowed";
    if (fault && findings->count < LIMIT_FINDINGS)
        findings_add(findings, check->rule, "the %s's %s %s", check->field,
                     der_oid_text(&type).text, fault);
}

static void lint_name(struct bytes name, struct name_check check, struct findings *findings)
{
    const char *field = check.field;
    const char *rule = check.rule;
    struct der_item sets = {0};
    struct der_item set;
    struct der_item attribute;
    (void)der_next(&name, &sets);
    while (der_next(&sets.content, &set)) {
        if (set.content.size == 0)
            findings_add(findings, rule, "the %s has an empty relative name", field);
        while (der_next(&set.content, &attribute))
            lint_attribute(attribute.content, &check, findings);
    }
    if (check.common_names != 1)
        findings_add(findings, rule, "the %s has %zu commonName attributes, not one", field,
                     check.common_names);
    if (check.serial_numbers > 1)
        findings_add(findings, rule, "the %s has %zu serialNumber attributes", field,
                     check.serial_numbers);
}

void x509_lint_name(struct bytes name, const char *field, const char *rule,
                    struct findings *findings)
{
    lint_name(name, (struct name_check){.field = field, .rule = rule}, findings);
}

void x509_lint_router_name(struct bytes name, struct findings *findings)
{
    struct name_check check = {.field = "subject", .rule = "RFC 8209 3.1.1", .allows_utf8 = true};
    lint_name(name, check, findings);
}

const char *x509_number_fault(struct bytes integer, uint8_t least)
{
    if (integer.size > 0 && integer.data[0] & 0x80)
        return "is negative";
    if (integer.size == 0 || (integer.size == 1 && integer.data[0] < least))
        return "is zero";
    return integer.size > sizeof(struct serial) ? "is longer than 20 octets" : NULL;
}

void x509_lint_time(uint8_t tag, time_t time, const char *field, const char *rule,
                    struct findings *findings)
{
    /* Before 1950 the RFC asks for a UTCTime too, and none can be written. */
    if (tag == DER_GENERALIZED_TIME && (der_time_tag(time) == DER_UTC_TIME || time < 0))
        findings_add(findings, rule, "%s %s is before 2050, and is not a UTCTime", field,
                     time_text(time).text);
}

void extension_fault(const struct extension_check *check, const char *format, ...)
{
    char text[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    findings_add(check->findings, check->rule->section, "%s %s", check->rule->name, text);
}

void *extension_open(const struct extension_check *check, const ASN1_ITEM *type)
{
    void *decoded = extension_decode(check->value, type);
    if (!decoded) {
        extension_fault(check, "is malformed");
        return NULL;
    }
    /* Only the schema shows a DEFAULT that is spelled out, or a tagged string in pieces. */
    uint8_t *again = NULL;
    int size = ASN1_item_i2d(decoded, &again, type);
    if (size <= 0 || !bytes_equal(check->value, (struct bytes){again, (size_t)size}))
        extension_fault(check, "is not DER");
    OPENSSL_free(again);
    ERR_clear_error();
    return decoded;
}

static void lint_present(const struct extension *extension, const struct extension_profile *profile,
                         const struct extension_check *check)
{
    enum criticality criticality = check->rule->criticality;
    if (criticality != ANY_CRITICALITY && extension->critical != (criticality == CRITICAL))
        extension_fault(check, extension->critical ? "is critical" : "is not critical");
    if (extension->states_critical && !extension->critical && !profile->allows_stated_false)
        extension_fault(check, "states critical FALSE, which DER leaves out");
    struct error error;
    if (!der_check(extension->value, &error))
        extension_fault(check, "is %s", error.text);
    else if (check->rule->lint)
        check->rule->lint(check);
}

static void apply_rule(struct bytes rest, const struct extension_rule *rule,
                       const struct extension_profile *profile, struct findings *findings)
{
    struct extension first = {0};
    struct extension extension;
    size_t count = 0;
    while (extension_next(&rest, &extension))
        if (der_is_oid(&extension.oid, rule->nid) && count++ == 0)
            first = extension;

    struct extension_check check = {rule, first.value, profile->object, profile->kind, findings};
    enum presence presence = rule->presence[profile->kind];
    if (count == 0 && presence == REQUIRED)
        extension_fault(&check, "is missing from %s", profile->what);
    else if (count > 0 && presence == FORBIDDEN)
        extension_fault(&check, "is not allowed in %s", profile->what);
    else if (count > 1)
        findings_add(findings, "RFC 5280 4.2", "%s appears %zu times", rule->name, count);
    else if (count == 1)
        lint_present(&first, profile, &check);
}

static bool has_rule(const struct extension_profile *profile, const struct der_item *oid)
{
    for (size_t i = 0; i < profile->rule_count; i++)
        if (der_is_oid(oid, profile->rules[i].nid))
            return true;
    return false;
}

void x509_lint_extensions(struct bytes extensions, const struct extension_profile *profile,
                          struct findings *findings)
{
    struct bytes rest = extensions;
    struct extension extension;
    while (extension_next(&rest, &extension))
        if (findings->count < LIMIT_FINDINGS && !has_rule(profile, &extension.oid))
            findings_add(findings, profile->section, "the extension %s is not allowed in %s",
                         der_oid_text(&extension.oid).text, profile->what);
    if (rest.size > 0) {
        findings_add(findings, profile->section, "an extension is malformed");
        return;
    }
    for (size_t i = 0; i < profile->rule_count; i++)
        apply_rule(extensions, &profile->rules[i], profile, findings);
}

void extension_lint_basic_constraints(const struct extension_check *check)
{
    OWNED(BASIC_CONSTRAINTS) value = extension_open(check, ASN1_ITEM_rptr(BASIC_CONSTRAINTS));
    if (value && !value->ca)
        extension_fault(check, "does not set cA");
    if (value && value->pathlen)
        extension_fault(check, "has a path length");
}

void extension_lint_authority_key_id(const struct extension_check *check)
{
    OWNED(AUTHORITY_KEYID) value = extension_open(check, ASN1_ITEM_rptr(AUTHORITY_KEYID));
    if (!value)
        return;
    if (!value->keyid)
        extension_fault(check, "has no keyIdentifier");
    else if (ASN1_STRING_length(value->keyid) != sizeof(struct key_id))
        extension_fault(check, "has %d octets, not 20", ASN1_STRING_length(value->keyid));
    if (value->issuer)
        extension_fault(check, "has an authorityCertIssuer");
    if (value->serial)
        extension_fault(check, "has an authorityCertSerialNumber");
}

/* DER has one encoding of each set of bits: X.690 11.2.2. */
static void lint_key_usage(const struct extension_check *check, bool is_ca, const char *bits)
{
    if (!bytes_equal(check->value, extension_key_usage(is_ca)))
        extension_fault(check, "is not the DER of %s alone", bits);
}

void extension_lint_ca_key_usage(const struct extension_check *check)
{
    lint_key_usage(check, true, "keyCertSign and cRLSign");
}

void extension_lint_ee_key_usage(const struct extension_check *check)
{
    lint_key_usage(check, false, "digitalSignature");
}
