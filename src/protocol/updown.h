/* The XML of RFC 6492, in both directions. */
#pragma once

#include <time.h>

#include "base/arena.h"
#include "object/key.h"
#include "resource/text.h"

#define UPDOWN_CONTENT_TYPE "application/rpki-updown"

enum updown_type {
    UPDOWN_UNKNOWN,
    UPDOWN_LIST,
    UPDOWN_LIST_RESPONSE,
    UPDOWN_ISSUE,
    UPDOWN_ISSUE_RESPONSE,
    UPDOWN_REVOKE,
    UPDOWN_REVOKE_RESPONSE,
    UPDOWN_ERROR_RESPONSE,
};

/* The type attribute; "unknown" for UPDOWN_UNKNOWN. */
const char *updown_type_name(enum updown_type type);

enum updown_status {
    UPDOWN_ALREADY_PROCESSING = 1101,
    UPDOWN_VERSION_ERROR = 1102,
    UPDOWN_UNRECOGNISED_TYPE = 1103,
    UPDOWN_SCHEDULED = 1104,
    UPDOWN_NO_SUCH_CLASS = 1201,
    UPDOWN_NO_RESOURCES = 1202,
    UPDOWN_BAD_REQUEST = 1203,
    UPDOWN_KEY_IN_USE = 1204,
    UPDOWN_REVOKE_NO_SUCH_CLASS = 1301,
    UPDOWN_REVOKE_NO_SUCH_KEY = 1302,
    UPDOWN_INTERNAL_ERROR = 2001,
};

/* The words that 3.6 gives for a code. */
const char *updown_status_text(int status);

struct updown_certificate {
    const char *cert_url;
    struct resource_text requested_set;
    struct bytes der;
};

struct updown_class {
    const char *name;
    const char *cert_url;
    struct resource_text resources;
    time_t not_after;
    struct updown_certificate *certificates;
    size_t certificate_count;
    struct bytes issuer;
};

/* A view: whoever fills it owns what it points to. */
struct updown {
    enum updown_type type;
    const char *sender;
    const char *recipient;

    struct updown_class *classes; /* list_response, issue_response */
    size_t class_count;

    const char *class_name;             /* issue, revoke, revoke_response */
    struct resource_text requested_set; /* issue */
    struct bytes csr;                   /* issue */
    const char *ski;                    /* revoke, revoke_response */

    int status;              /* error_response */
    const char *description; /* error_response; any text, which the writer makes plain and short */

    bool version_is_1;                /* set by updown_read_envelope() */
    struct updown_document *document; /* likewise */
};

/*
 * 3.2 (2): the XML is well formed. Fills type, version_is_1, sender and recipient; a name that is
 * missing is NULL, and so are both if the root is not an RFC 6492 message. `arena` owns the result.
 */
MUST_USE bool updown_read_envelope(struct bytes xml, struct arena *arena, struct updown *message,
                                   struct error *error);

/*
 * Checks the schema of 3.7 and fills the rest. `from_parent` also admits what real parents send
 * against the schema, such as Krill's resource text. Names and the ski are normalised as xsd:token;
 * resource text and cert_url are as sent. Of several descriptions, the one in en-US is taken.
 */
MUST_USE bool updown_read_payload(struct updown *message, bool from_parent, struct arena *arena,
                                  struct error *error);

/* Appends the XML. Each cert_url is one URI. With no description, the status's own is written. */
void updown_write(const struct updown *message, struct buffer *out);

/* The ski attribute: written as 27 characters, read padded or not. */
void updown_ski_format(const struct key_id *id, struct buffer *out);
MUST_USE bool updown_ski_parse(const char *ski, struct key_id *id, struct error *error);
