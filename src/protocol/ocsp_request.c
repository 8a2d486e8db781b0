#include "protocol/ocsp_request.h"

#include <openssl/err.h>
#include <openssl/ocsp.h>

#include "base/digest.h"
#include "base/encoding.h"
#include "base/limits.h"
#include "object/der.h"

#define MOST_NONCE 128
#define MOST_EXTENSIONS 32

DEFINE_OWNED(X509_STORE, X509_STORE_free)

static struct bytes bytes_of(const ASN1_STRING *string)
{
    const uint8_t *data = ASN1_STRING_get0_data(string);
    return (struct bytes){data ? data : (const uint8_t *)"", (size_t)ASN1_STRING_length(string)};
}

/* Reads a value that is exactly one of `tag`. */
static bool open_value(struct bytes value, uint8_t tag, struct bytes *content)
{
    struct der_item item;
    TRY(der_take(&value, tag, &item) && value.size == 0);
    *content = item.content;
    return true;
}

static bool read_nonce(struct bytes value, struct ocsp_request *request, struct error *error)
{
    /* Clients from before RFC 8954 leave out the inner OCTET STRING. */
    struct bytes nonce = value;
    (void)open_value(value, DER_OCTET_STRING, &nonce);
    request->nonce = value;
    return (nonce.size > 0 && nonce.size <= MOST_NONCE) ||
           FAIL(error, ERROR_PEER, "RFC 9654 2.1: the nonce has %zu octets", nonce.size);
}

static bool check_acceptable(struct bytes value, struct error *error)
{
    struct bytes types = {0};
    struct der_item type;
    (void)open_value(value, DER_SEQUENCE, &types);
    while (der_take(&types, DER_OID, &type)) {
        if (der_is_oid(&type, NID_id_pkix_OCSP_basic))
            return true;
    }
    return FAIL(error, ERROR_PEER, "RFC 6960 4.4.3: the basic response type is not acceptable");
}

/* The locator is never followed: the CertID alone says whether the issuer is ours. */
static bool check_locator(struct bytes value, struct error *error)
{
    struct bytes fields;
    struct der_item issuer;
    return (open_value(value, DER_SEQUENCE, &fields) && der_take(&fields, DER_SEQUENCE, &issuer)) ||
           FAIL(error, ERROR_PEER, "RFC 6960 4.4.6: the service locator names no issuer");
}

static X509_EXTENSION *extension_of(OCSP_REQUEST *whole, OCSP_ONEREQ *one, int index)
{
    return one ? OCSP_ONEREQ_get_ext(one, index) : OCSP_REQUEST_get_ext(whole, index);
}

/* Those of `one`, or if that is NULL those of the whole request. */
static bool read_extensions(struct ocsp_request *request, OCSP_ONEREQ *one, struct error *error)
{
    OCSP_REQUEST *whole = request->decoded;
    int count = one ? OCSP_ONEREQ_get_ext_count(one) : OCSP_REQUEST_get_ext_count(whole);
    if (count > MOST_EXTENSIONS)
        return FAIL(error, ERROR_PEER, "past the limit of %d extensions", MOST_EXTENSIONS);
    for (int i = 0; i < count; i++) {
        X509_EXTENSION *extension = extension_of(whole, one, i);
        const ASN1_OBJECT *oid = X509_EXTENSION_get_object(extension);
        struct bytes value = bytes_of(X509_EXTENSION_get_data(extension));
        int nid = OBJ_obj2nid(oid);
        for (int before = 0; before < i; before++) {
            if (OBJ_cmp(oid, X509_EXTENSION_get_object(extension_of(whole, one, before))) == 0)
                return FAIL(error, ERROR_PEER, "RFC 5280 4.2: an extension is repeated");
        }
        if (!one && nid == NID_id_pkix_OCSP_Nonce)
            TRY(read_nonce(value, request, error));
        else if (!one && nid == NID_id_pkix_OCSP_acceptableResponses)
            TRY(check_acceptable(value, error));
        else if (one && nid == NID_id_pkix_OCSP_serviceLocator)
            TRY(check_locator(value, error));
        else if (X509_EXTENSION_get_critical(extension))
            return FAIL(error, ERROR_PEER, "RFC 6960 4.1.2: a critical extension is unknown");
    }
    return true;
}

static void release_der(void *der)
{
    OPENSSL_free(der);
}

static void read_question(OCSP_CERTID *id, struct arena *arena, struct ocsp_question *question)
{
    ASN1_OCTET_STRING *name_hash;
    ASN1_OCTET_STRING *key_hash;
    ASN1_OBJECT *algorithm;
    ASN1_INTEGER *serial;
    uint8_t *der = NULL;
    int size = i2d_OCSP_CERTID(id, &der);
    question->cert_id = (struct bytes){arena_keep(arena, NEED(der), release_der), (size_t)size};
    OCSP_id_get0_info(&name_hash, &algorithm, &key_hash, &serial, id);
    question->name_hash = bytes_of(name_hash);
    question->key_hash = bytes_of(key_hash);

    int nid = OBJ_obj2nid(algorithm);
    if (nid == NID_sha1)
        question->hash = sha1_algorithm();
    else if (nid == NID_sha256)
        question->hash = sha256_algorithm();
    else if (nid == NID_sha224 || nid == NID_sha384 || nid == NID_sha512)
        question->hash = EVP_get_digestbynid(nid);
    if (question->hash && question->key_hash.size != (size_t)EVP_MD_get_size(question->hash))
        question->hash = NULL;

    struct bytes number = bytes_of(serial);
    if (ASN1_STRING_type(serial) == V_ASN1_INTEGER && number.size <= sizeof question->serial.bytes)
        memcpy(question->serial.bytes + sizeof question->serial.bytes - number.size, number.data,
               number.size);
}

/*
 * The answer repeats the CertID, and must be DER. OpenSSL writes all of it anew but the hash
 * algorithm's parameters, which it passes on as they came.
 */
static bool check_parameters(struct bytes cert_id, struct error *error)
{
    static const uint8_t null[] = {DER_NULL, 0};
    struct bytes fields;
    struct der_item algorithm;
    struct der_item oid;
    if (open_value(cert_id, DER_SEQUENCE, &fields) && der_take(&fields, DER_SEQUENCE, &algorithm) &&
        der_take(&algorithm.content, DER_OID, &oid) &&
        (algorithm.content.size == 0 || bytes_equal(algorithm.content, BYTES_OF(null))))
        return true;
    return FAIL(error, ERROR_PEER, "a hash algorithm's parameters are neither absent nor NULL");
}

/* OpenSSL reads any version, and does not tell which. */
static bool is_version_1(struct bytes der)
{
    static const uint8_t zero[] = {DER_INTEGER, 1, 0};
    struct bytes fields;
    struct der_item tbs;
    struct der_item version;
    TRY(open_value(der, DER_SEQUENCE, &fields) && der_take(&fields, DER_SEQUENCE, &tbs));
    return !der_take(&tbs.content, DER_CONTEXT_CONSTRUCTED(0), &version) ||
           bytes_equal(version.content, BYTES_OF(zero));
}

static void release_request(void *request)
{
    OCSP_REQUEST_free(request);
}

bool ocsp_request_read(struct bytes der, struct arena *arena, struct ocsp_request *request,
                       struct error *error)
{
    const uint8_t *next = der.data;
    *request = (struct ocsp_request){0};
    if (der.size <= LIMIT_OCSP_REQUEST && is_version_1(der))
        request->decoded =
            arena_keep(arena, d2i_OCSP_REQUEST(NULL, &next, (long)der.size), release_request);
    if (!request->decoded) {
        ERR_clear_error();
        return FAIL(error, ERROR_PEER, "RFC 6960 4.1.1: this is not one OCSPRequest of version 1");
    }

    int count = OCSP_request_onereq_count(request->decoded);
    if (count < 1 || count > LIMIT_OCSP_CERTIFICATES)
        return FAIL(error, ERROR_PEER, "%d certificates are asked about, and the limit is 1 to %d",
                    count, LIMIT_OCSP_CERTIFICATES);
    request->is_signed = OCSP_request_is_signed(request->decoded);
    request->questions = arena_allocate(arena, (size_t)count, sizeof *request->questions);
    for (int i = 0; i < count; i++) {
        OCSP_ONEREQ *one = OCSP_request_onereq_get0(request->decoded, i);
        TRY(read_extensions(request, one, error));
        read_question(OCSP_onereq_get0_id(one), arena, &request->questions[request->count++]);
        TRY(check_parameters(request->questions[i].cert_id, error));
    }
    return read_extensions(request, NULL, error);
}

bool ocsp_question_names(const struct ocsp_question *question, struct bytes name)
{
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned size;
    NEED(EVP_Digest(name.data, name.size, hash, &size, question->hash, NULL));
    return bytes_equal(question->name_hash, (struct bytes){hash, size});
}

static bool add_anchor(X509_STORE *store, struct bytes *anchors, struct error *error)
{
    SCOPED(buffer) der = {0};
    TRY(pem_decode("CERTIFICATE", anchors, &der, error));
    const uint8_t *next = der.data;
    X509 *anchor = der.size ? d2i_X509(NULL, &next, (long)der.size) : NULL;
    ERR_clear_error();
    if (!anchor)
        return FAIL(error, ERROR_OPERATOR, "it is damaged: this is no X.509 certificate");
    NEED(X509_add1_trust_object(anchor, OBJ_nid2obj(NID_ad_OCSP)));
    NEED(X509_STORE_add_cert(store, anchor));
    X509_free(anchor);
    return true;
}

bool ocsp_request_verify(const struct ocsp_request *request, struct bytes anchors, time_t now,
                         struct error *error)
{
    OWNED(X509_STORE) store = NEED(X509_STORE_new());
    if (!pem_remains(anchors))
        return FAIL(error, ERROR_OPERATOR, "it holds no PEM certificate");
    /* OpenSSL's reader passes over a block that is indented, and stops at one that is damaged. */
    for (size_t number = 1; pem_remains(anchors); number++)
        TRY(add_anchor(store, &anchors, error) || FAIL_IN(error, "PEM block %zu", number));
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    X509_VERIFY_PARAM_set_time(X509_STORE_get0_param(store), now);
    bool valid = OCSP_request_verify(request->decoded, NULL, store, 0) == 1;
    ERR_clear_error();
    return valid ||
           FAIL(error, ERROR_PEER, "the request's signature does not lead to a configured anchor");
}
