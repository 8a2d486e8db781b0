/* Every limit on outside input. docs/reference/limits.md lists them. */
#pragma once

#include <stddef.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#define LIMIT_UPDOWN_REQUEST (4 * MIB)
#define LIMIT_UPDOWN_RESPONSE (32 * MIB)
#define LIMIT_SETUP_FILE (4 * MIB) /* also a router's CSR, a TAL, or a file of hashes */
#define LIMIT_OCSP_REQUEST (64 * KIB)
#define LIMIT_OCSP_CERTIFICATES 100
#define LIMIT_PUBLICATION_REQUEST (64 * MIB)
#define LIMIT_API_REQUEST (64 * MIB)
#define LIMIT_API_VALUES 1000 /* in a JSON object of parameters */
#define LIMIT_IDEMPOTENCY_KEY 255
#define LIMIT_BUNDLE (64 * MIB)
#define LIMIT_IMPORT_FILE (1024 * MIB)
#define LIMIT_IMPORT_LINE (1 * MIB)
#define LIMIT_INSPECTED_FILE (64 * MIB)
#define LIMIT_SIGNER_FRAME (96 * MIB)

#define LIMIT_RESOURCE_TEXT 512000 /* one attribute, RFC 6492 3.7 */
#define LIMIT_HANDLE 255           /* RFC 8183 appendix A */
#define LIMIT_CA_HANDLE 64
#define LIMIT_URI 2048
#define LIMIT_KEYS_PER_CLASS 16
#define LIMIT_PARENT_CLASSES 64 /* in one list from a parent */
#define LIMIT_NEW_KEYS_A_DAY 8  /* of one class, when a parent refuses keys */
#define LIMIT_FINDINGS 100
#define LIMIT_INSPECTED_PATH 32   /* CA certificates, the trust anchor included */
#define LIMIT_ASPA_PROVIDERS 4000 /* the lowest bound that the profile suggests to validators */

#define LIMIT_PUBLICATION_NODES 500000 /* XML elements and attributes in one message */
#define LIMIT_PUBLISHER_OBJECTS 100000 /* with the next, this keeps a list reply under 64 MiB */
#define LIMIT_PUBLISHED_URI 512
#define LIMIT_PUBLISHED_NAME 200 /* leaves a validator room for a temporary file's suffix */
#define LIMIT_PUBLISHED_DEPTH 8
#define LIMIT_OBJECT_BYTES 4000000 /* rpki-client takes no object outside these two */
#define LIMIT_OBJECT_MIN_BYTES 100

#define LIMIT_CMS_SET 8                   /* certificates, CRLs or attributes in one message */
#define LIMIT_BPKI_CERTIFICATE (64 * KIB) /* inside a message */
#define LIMIT_BPKI_PATH_SIGNATURES 16     /* verified in the search for a path */

#define LIMIT_XML_DEPTH 16
#define LIMIT_XML_ATTRIBUTES 32 /* of one element, namespace declarations included */
#define LIMIT_XML_NODES 50000   /* in an up-down message or a set-up file */

/* Validators stop at 4 MB or 100,000 entries; Hawser warns at three quarters of either. */
#define LIMIT_MANIFEST_BYTES 4000000
#define LIMIT_MANIFEST_ENTRIES 100000
#define MANIFEST_WARNING(kind) ((long)LIMIT_MANIFEST_##kind / 4 * 3)
