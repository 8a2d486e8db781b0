#include "object/certificate.h"

#include "object/extension.h"
#include "object/router.h"
#include "resource/rfc3779.h"

#define VERSION_3 2

static void add_extensions(const struct certificate_spec *spec, const struct key_id *key_id,
                           struct bytes further, struct buffer *out)
{
    size_t wrapper = der_begin(out, DER_CONTEXT_CONSTRUCTED(3));
    size_t extensions = der_begin(out, DER_SEQUENCE);
    if (certificate_kind_is_ca(spec->kind))
        extension_add_basic_constraints(out);
    extension_add_subject_key_id(out, key_id);
    if (spec->kind != CERTIFICATE_TRUST_ANCHOR)
        extension_add_authority_key_id(out, &spec->issuer.key_id);
    extension_add_key_usage(out, certificate_kind_is_ca(spec->kind));
    buffer_add(out, further);
    der_end(out, extensions);
    der_end(out, wrapper);
}

bool certificate_build_basic(const struct certificate_spec *spec, struct bytes extensions,
                             struct buffer *tbs, struct error *error)
{
    struct key_id key_id;
    SCOPED(buffer) validity = {0};
    TRY(key_identify(spec->public_key, &key_id, error));
    TRY(x509_add_time(&validity, spec->not_before, error));
    TRY(x509_add_time(&validity, spec->not_after, error));

    size_t fields = der_begin(tbs, DER_SEQUENCE);
    size_t version = der_begin(tbs, DER_CONTEXT_CONSTRUCTED(0));
    der_add_number(tbs, VERSION_3);
    der_end(tbs, version);
    der_add_unsigned(tbs, BYTES_OF(spec->serial.bytes));
    der_add_algorithm(tbs, NID_sha256WithRSAEncryption);
    if (spec->kind == CERTIFICATE_TRUST_ANCHOR)
        x509_name_of_key(&key_id, tbs);
    else
        buffer_add(tbs, spec->issuer.name);
    der_add(tbs, DER_SEQUENCE, buffer_bytes(&validity));
    if (spec->kind == CERTIFICATE_ROUTER)
        router_add_name(spec->resources, &key_id, tbs);
    else
        x509_name_of_key(&key_id, tbs);
    buffer_add(tbs, spec->public_key);
    add_extensions(spec, &key_id, extensions, tbs);
    der_end(tbs, fields);
    return true;
}

static void add_distribution_point(const char *uri, struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_crl_distribution_points, false);
    size_t points = der_begin(out, DER_SEQUENCE);
    size_t point = der_begin(out, DER_SEQUENCE);
    size_t name = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t full_name = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    der_add(out, DER_CONTEXT(GEN_URI), bytes_of_text(uri));
    der_end(out, full_name);
    der_end(out, name);
    der_end(out, point);
    der_end(out, points);
    extension_end(out, mark);
}

static void add_authority_access(const char *uri, struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_info_access, false);
    size_t descriptions = der_begin(out, DER_SEQUENCE);
    extension_add_access(out, NID_ad_ca_issuers, uri);
    der_end(out, descriptions);
    extension_end(out, mark);
}

static void add_policy(struct buffer *out)
{
    struct extension_mark mark = extension_begin(out, NID_certificate_policies, true);
    size_t policies = der_begin(out, DER_SEQUENCE);
    size_t policy = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_ipAddr_asNumber);
    der_end(out, policy);
    der_end(out, policies);
    extension_end(out, mark);
}

static void add_resource_extension(int nid, const void *value, struct buffer *out)
{
    if (!value)
        return;
    struct extension_mark mark = extension_begin(out, nid, true);
    extension_encode(nid, value, out);
    extension_end(out, mark);
}

static void add_resources(const struct resource_set *resources, struct buffer *out)
{
    static const struct resource_set none;
    const bool inherit[FAMILY_COUNT] = {!resources, !resources, !resources};
    OWNED(IPAddrBlocks) ip = rfc3779_ip_build(resources ? resources : &none, inherit);
    OWNED(ASIdentifiers) as = rfc3779_as_build(resources ? resources : &none, inherit);
    add_resource_extension(NID_sbgp_ipAddrBlock, ip, out);
    add_resource_extension(NID_sbgp_autonomousSysNum, as, out);
}

bool certificate_build(const struct certificate_spec *spec, struct buffer *tbs, struct error *error)
{
    SCOPED(buffer) extensions = {0};
    if (spec->kind != CERTIFICATE_TRUST_ANCHOR) {
        add_distribution_point(spec->issuer.crl_uri, &extensions);
        add_authority_access(spec->issuer.certificate_uri, &extensions);
    }
    if (spec->kind == CERTIFICATE_ROUTER)
        router_add_key_purpose(&extensions);
    if (spec->sia.size)
        extension_add(&extensions, NID_sinfo_access, false, spec->sia);
    add_policy(&extensions);
    add_resources(spec->resources, &extensions);
    return certificate_build_basic(spec, buffer_bytes(&extensions), tbs, error);
}
