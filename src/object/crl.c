#include "object/crl.h"

#include "object/extension.h"

#define VERSION_2 1

static bool add_entries(const struct crl_spec *spec, struct buffer *out, struct error *error)
{
    if (spec->revocation_count == 0)
        return true;
    size_t entries = der_begin(out, DER_SEQUENCE);
    for (size_t i = 0; i < spec->revocation_count; i++) {
        size_t entry = der_begin(out, DER_SEQUENCE);
        der_add_unsigned(out, BYTES_OF(spec->revocations[i].serial.bytes));
        TRY(x509_add_time(out, spec->revocations[i].time, error));
        der_end(out, entry);
    }
    der_end(out, entries);
    return true;
}

static void add_extensions(const struct crl_spec *spec, struct buffer *out)
{
    size_t wrapper = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t extensions = der_begin(out, DER_SEQUENCE);
    extension_add_authority_key_id(out, &spec->issuer.key_id);
    struct extension_mark number = extension_begin(out, NID_crl_number, false);
    der_add_number(out, spec->number);
    extension_end(out, number);
    der_end(out, extensions);
    der_end(out, wrapper);
}

bool crl_build(const struct crl_spec *spec, struct buffer *tbs, struct error *error)
{
    SCOPED(buffer) fields = {0};
    der_add_number(&fields, VERSION_2);
    der_add_algorithm(&fields, NID_sha256WithRSAEncryption);
    buffer_add(&fields, spec->issuer.name);
    TRY(x509_add_time(&fields, spec->this_update, error));
    TRY(x509_add_time(&fields, spec->next_update, error));
    TRY(add_entries(spec, &fields, error));
    add_extensions(spec, &fields);
    der_add(tbs, DER_SEQUENCE, buffer_bytes(&fields));
    return true;
}

/* OpenSSL has checked the shape; this finds where each field lies. */
static bool read_fields(struct bytes rest, struct crl *crl, struct error *error)
{
    struct der_item version;
    struct der_item algorithm;
    struct der_item issuer;
    struct der_item entries;
    if (der_take(&rest, DER_INTEGER, &version))
        crl->version = version.content;
    if (!der_next(&rest, &algorithm) || !der_next(&rest, &issuer))
        return FAIL(error, ERROR_PEER, "the CRL is not DER");
    crl->inner_algorithm = algorithm.content;
    crl->issuer = issuer.whole;
    bool has_times = x509_take_time(&rest, &crl->this_update_tag, &crl->this_update);
    if (has_times && rest.size > 0 &&
        (rest.data[0] == DER_UTC_TIME || rest.data[0] == DER_GENERALIZED_TIME))
        has_times = x509_take_time(&rest, &crl->next_update_tag, &crl->next_update);
    if (!has_times)
        return FAIL(error, ERROR_PEER,
                    "RFC 5280 5.1.2.4: an update time is not a date with whole seconds and Z");
    if (der_take(&rest, DER_SEQUENCE, &entries))
        crl->entries = entries.content;
    crl->extensions = extension_take_all(&rest, DER_CONTEXT_CONSTRUCTED(0));
    return rest.size == 0 || FAIL(error, ERROR_PEER, "the CRL is not DER");
}

bool crl_parse(struct bytes der, struct crl *crl, struct error *error)
{
    struct x509_parts parts;
    *crl = (struct crl){.der = der};
    crl->x509 = x509_decode(der, ASN1_ITEM_rptr(X509_CRL), &parts);
    if (!crl->x509)
        return x509_refuse(der, "a CRL", error);
    crl->tbs = parts.tbs.whole;
    crl->outer_algorithm = parts.algorithm;
    crl->signature = parts.signature;
    TRY(read_fields(parts.tbs.content, crl, error));
    crl->authority_key_id = extension_find_authority_key_id(crl->extensions);
    return true;
}

bool crl_lists(const struct crl *crl, const struct certificate *certificate)
{
    return X509_CRL_get0_by_serial(crl->x509, NULL, X509_get0_serialNumber(certificate->x509)) != 0;
}

void crl_free(struct crl *crl)
{
    X509_CRL_free(crl->x509);
    *crl = (struct crl){0};
}
