/* What cms.c reads for cms_check.c. No other file includes this. */
#pragma once

#include <openssl/x509.h>

#include "object/cms.h"

/* RFC 5652. Each ASN1_STRING is a constructed value as it was received, with its tag and length. */
typedef struct {
    ASN1_OBJECT *type;
    ASN1_OCTET_STRING *content;
} EncapsulatedContentInfo;

typedef struct {
    int32_t version;
    ASN1_STRING *digest_algorithms;
    EncapsulatedContentInfo *encapsulated;
    ASN1_STRING *certificates;
    ASN1_STRING *crls;
    ASN1_STRING *signer_infos;
} SignedData;

enum {
    SIGNER_BY_ISSUER,
    SIGNER_BY_KEY_ID
};

typedef struct {
    int type;
    union {
        ASN1_STRING *issuer_and_serial;
        ASN1_OCTET_STRING *key_id;
    } by;
} SignerIdentifier;

typedef struct {
    int32_t version;
    SignerIdentifier *id;
    X509_ALGOR *digest_algorithm;
    ASN1_STRING *signed_attributes;
    X509_ALGOR *signature_algorithm;
    ASN1_OCTET_STRING *signature;
    ASN1_STRING *unsigned_attributes;
} SignerInfo;

enum cms_attribute {
    ATTRIBUTE_CONTENT_TYPE,
    ATTRIBUTE_MESSAGE_DIGEST,
    ATTRIBUTE_SIGNING_TIME,
    ATTRIBUTE_BINARY_SIGNING_TIME,
    ATTRIBUTE_COUNT,
};

struct cms_decoded {
    size_t size; /* of the ContentInfo */
    SignedData *data;
    SignerInfo *signer;
    X509_ALGOR *digest_algorithm; /* the first of SignedData's, or NULL */
    struct cms_set digest_algorithms;
    struct cms_set signer_infos;
    struct cms_set signed_attributes;
    ASN1_TYPE *values[ATTRIBUTE_COUNT]; /* NULL if missing or malformed */
    struct error attribute_fault;       /* the first; its class is 0 if there is none */
};

static inline struct bytes cms_string_bytes(const ASN1_STRING *string)
{
    if (!string)
        return (struct bytes){0};
    const uint8_t *data = ASN1_STRING_get0_data(string);
    return data ? (struct bytes){data, (size_t)ASN1_STRING_length(string)} : bytes_of_text("");
}
