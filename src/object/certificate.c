#include "object/certificate.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "object/extension.h"
#include "object/router.h"
#include "object/uri.h"
#include "resource/rfc3779.h"

DEFINE_OWNED(CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free)

static struct serial serial_of(struct bytes integer)
{
    struct serial serial = {0};
    if (integer.size == 0 || integer.data[0] & 0x80)
        return serial;
    for (; integer.size > sizeof serial.bytes && integer.data[0] == 0; integer.size--)
        integer.data++;
    if (integer.size <= sizeof serial.bytes)
        memcpy(serial.bytes + sizeof serial.bytes - integer.size, integer.data, integer.size);
    return serial;
}

/* OpenSSL has checked the shape; this finds where each field lies. */
static bool read_fields(struct bytes rest, struct certificate *certificate, struct error *error)
{
    struct der_item wrapper;
    struct der_item version;
    if (der_take(&rest, DER_CONTEXT_CONSTRUCTED(0), &wrapper) &&
        der_take(&wrapper.content, DER_INTEGER, &version))
        certificate->version = version.content;

    struct der_item serial;
    struct der_item algorithm;
    struct der_item issuer;
    struct der_item validity;
    struct der_item subject;
    struct der_item key;
    bool found = der_next(&rest, &serial) && der_next(&rest, &algorithm) &&
                 der_next(&rest, &issuer) && der_next(&rest, &validity) &&
                 der_next(&rest, &subject) && der_next(&rest, &key);
    if (!found)
        return FAIL(error, ERROR_PEER, "the certificate is not DER");
    certificate->serial_number = serial.content;
    certificate->serial = serial_of(serial.content);
    certificate->inner_algorithm = algorithm.content;
    certificate->issuer = issuer.whole;
    certificate->subject = subject.whole;
    certificate->public_key = key.whole;
    if (!x509_take_time(&validity.content, &certificate->not_before_tag,
                        &certificate->not_before) ||
        !x509_take_time(&validity.content, &certificate->not_after_tag, &certificate->not_after))
        return FAIL(error, ERROR_PEER,
                    "RFC 5280 4.1.2.5: the validity is not two dates with whole seconds and Z");

    struct der_item unique_id;
    while (der_take(&rest, DER_CONTEXT(1), &unique_id) ||
           der_take(&rest, DER_CONTEXT(2), &unique_id))
        certificate->has_unique_id = true;
    certificate->extensions = extension_take_all(&rest, DER_CONTEXT_CONSTRUCTED(3));
    return rest.size == 0 || FAIL(error, ERROR_PEER, "the certificate is not DER");
}

/* Decodes the resource extension `nid`, if there is one. */
static void *decode_resources(struct certificate *certificate, int nid, const char *rule)
{
    struct bytes value = extension_find(certificate->extensions, nid);
    if (!value.data)
        return NULL;
    void *decoded = extension_decode(value, ASN1_ITEM_ptr(X509V3_EXT_get_nid(nid)->it));
    if (!decoded)
        findings_add(&certificate->resource_findings, rule, "the resources are malformed");
    return decoded;
}

static void read_resources(struct certificate *certificate)
{
    OWNED(IPAddrBlocks) ip = decode_resources(certificate, NID_sbgp_ipAddrBlock, "RFC 3779 2.2.3");
    if (ip)
        rfc3779_ip_read(ip, &certificate->resources, certificate->inherits,
                        &certificate->resource_findings);
    OWNED(ASIdentifiers) as = NULL;
    as = decode_resources(certificate, NID_sbgp_autonomousSysNum, "RFC 3779 3.2.3");
    if (as)
        rfc3779_as_read(as, &certificate->resources, certificate->inherits,
                        &certificate->resource_findings);
}

bool certificate_parse(struct bytes der, struct certificate *certificate, struct error *error)
{
    struct x509_parts parts;
    *certificate = (struct certificate){.der = der};
    certificate->x509 = x509_decode(der, ASN1_ITEM_rptr(X509), &parts);
    if (!certificate->x509)
        return x509_refuse(der, "an X.509 certificate", error);
    certificate->tbs = parts.tbs.whole;
    certificate->outer_algorithm = parts.algorithm;
    certificate->signature = parts.signature;
    TRY(read_fields(parts.tbs.content, certificate, error));
    TRY(key_identify(certificate->public_key, &certificate->key_id, error));

    struct bytes extensions = certificate->extensions;
    certificate->is_ca = extension_find_ca(extensions);
    certificate->subject_key_id = extension_find_subject_key_id(extensions);
    certificate->authority_key_id = extension_find_authority_key_id(extensions);
    certificate->sia = extension_find(extensions, NID_sinfo_access);
    read_resources(certificate);
    return true;
}

enum certificate_kind certificate_kind(const struct certificate *certificate)
{
    if (!certificate->is_ca)
        return router_has_key_purpose(extension_find(certificate->extensions, NID_ext_key_usage))
                   ? CERTIFICATE_ROUTER
                   : CERTIFICATE_EE;
    return bytes_equal(certificate->issuer, certificate->subject) ? CERTIFICATE_TRUST_ANCHOR
                                                                  : CERTIFICATE_CA;
}

bool certificate_is_rpki(const struct certificate *certificate)
{
    static const int resources[] = {NID_sbgp_ipAddrBlock, NID_sbgp_autonomousSysNum,
                                    NID_sbgp_ipAddrBlockv2, NID_sbgp_autonomousSysNumv2};
    for (size_t i = 0; i < COUNT(resources); i++)
        if (X509_get_ext_by_NID(certificate->x509, resources[i], -1) >= 0)
            return true;
    OWNED(CERTIFICATEPOLICIES)
    policies = X509_get_ext_d2i(certificate->x509, NID_certificate_policies, NULL, NULL);
    ERR_clear_error();
    for (int i = 0; i < sk_POLICYINFO_num(policies); i++) {
        int policy = OBJ_obj2nid(sk_POLICYINFO_value(policies, i)->policyid);
        if (policy == NID_ipAddr_asNumber || policy == NID_ipAddr_asNumberv2)
            return true;
    }
    return false;
}

struct bytes certificate_crl_uri(const struct certificate *certificate)
{
    /* The points, the first of them, its distributionPoint, and that one's fullName. */
    static const uint8_t way[] = {DER_SEQUENCE, DER_SEQUENCE, DER_CONTEXT_CONSTRUCTED(0),
                                  DER_CONTEXT_CONSTRUCTED(0)};
    struct bytes rest = extension_find(certificate->extensions, NID_crl_distribution_points);
    struct der_item item;
    for (size_t i = 0; i < COUNT(way); i++)
        rest = der_take(&rest, way[i], &item) ? item.content : (struct bytes){0};
    while (der_next(&rest, &item))
        if (item.tag == DER_CONTEXT(GEN_URI) && uri_is_rsync(item.content))
            return item.content;
    return (struct bytes){0};
}

void certificate_free(struct certificate *certificate)
{
    X509_free(certificate->x509);
    resource_set_free(&certificate->resources);
    findings_free(&certificate->resource_findings);
    *certificate = (struct certificate){0};
}
