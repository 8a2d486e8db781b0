#include "protocol/updown.h"

#include "base/encoding.h"
#include "protocol/updown_names.h"

const char *const updown_resource_attributes[FAMILY_COUNT] = {
    [FAMILY_AS] = "resource_set_as",
    [FAMILY_IPV4] = "resource_set_ipv4",
    [FAMILY_IPV6] = "resource_set_ipv6",
};

const char *const updown_requested_attributes[FAMILY_COUNT] = {
    [FAMILY_AS] = "req_resource_set_as",
    [FAMILY_IPV4] = "req_resource_set_ipv4",
    [FAMILY_IPV6] = "req_resource_set_ipv6",
};

const char *updown_type_name(enum updown_type type)
{
    static const char *const names[] = {
        [UPDOWN_UNKNOWN] = "unknown",
        [UPDOWN_LIST] = "list",
        [UPDOWN_LIST_RESPONSE] = "list_response",
        [UPDOWN_ISSUE] = "issue",
        [UPDOWN_ISSUE_RESPONSE] = "issue_response",
        [UPDOWN_REVOKE] = "revoke",
        [UPDOWN_REVOKE_RESPONSE] = "revoke_response",
        [UPDOWN_ERROR_RESPONSE] = "error_response",
    };
    return names[type < COUNT(names) ? type : UPDOWN_UNKNOWN];
}

const char *updown_status_text(int status)
{
    switch (status) {
    case UPDOWN_ALREADY_PROCESSING:
        return "already processing request";
    case UPDOWN_VERSION_ERROR:
        return "version number error";
    case UPDOWN_UNRECOGNISED_TYPE:
        return "unrecognized request type";
    case UPDOWN_SCHEDULED:
        return "request scheduled for processing";
    case UPDOWN_NO_SUCH_CLASS:
        return "request - no such resource class";
    case UPDOWN_NO_RESOURCES:
        return "request - no resources allocated in resource class";
    case UPDOWN_BAD_REQUEST:
        return "request - badly formed certificate request";
    case UPDOWN_KEY_IN_USE:
        return "request - already used key in request";
    case UPDOWN_REVOKE_NO_SUCH_CLASS:
        return "revoke - no such resource class";
    case UPDOWN_REVOKE_NO_SUCH_KEY:
        return "revoke - no such key";
    case UPDOWN_INTERNAL_ERROR:
        return "Internal Server Error - Request not performed";
    default:
        return "request not performed";
    }
}

void updown_ski_format(const struct key_id *id, struct buffer *out)
{
    base64url_encode(BYTES_OF(id->bytes), out);
}

bool updown_ski_parse(const char *ski, struct key_id *id, struct error *error)
{
    SCOPED(buffer) bytes = {0};
    if (!base64url_decode(bytes_of_text(ski), &bytes, error))
        return FAIL_IN(error, "RFC 6492 3.5.1: ski \"%.60s\"", ski);
    if (bytes.size != sizeof id->bytes)
        return FAIL(error, ERROR_PEER, "RFC 6492 3.5.1: ski \"%.60s\" has %zu bits, not 160", ski,
                    bytes.size * 8);
    memcpy(id->bytes, bytes.data, bytes.size);

    SCOPED(buffer) canonical = {0};
    updown_ski_format(id, &canonical);
    if (strncmp(ski, buffer_text(&canonical), canonical.size) != 0)
        return FAIL(error, ERROR_PEER,
                    "RFC 6492 3.5.1: ski \"%s\" has spare bits set in its last digit", ski);
    return true;
}
