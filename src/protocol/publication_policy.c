#include "protocol/publication_policy.h"

#include "base/clock.h"
#include "base/handle.h"
#include "base/limits.h"
#include "object/certificate.h"
#include "object/cms.h"
#include "object/crl.h"
#include "object/uri.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

/* One spelling for each file: nothing here is decoded or normalised on its way to a disk. */
static bool check_path(const char *path, enum error_class class, struct error *error)
{
    for (size_t depth = 0;; depth++) {
        size_t length = strcspn(path, "/");
        if (length == 0)
            return FAIL(error, class, "it has a slash too many");
        if (strspn(path, NAME_CHARACTERS) != length || *path == '.')
            return FAIL(error, class,
                        "a name may hold only letters, digits, - and _, and a file's one dot");
        if (length > LIMIT_PUBLISHED_NAME)
            return FAIL(error, class, "a name is past the limit of %d characters",
                        LIMIT_PUBLISHED_NAME);
        if (depth > LIMIT_PUBLISHED_DEPTH)
            return FAIL(error, class, "it is past the limit of %d folders", LIMIT_PUBLISHED_DEPTH);
        if (!path[length])
            return true;
        path += length + 1;
    }
}

bool publication_check_handle(const char *handle, struct error *error)
{
    TRY(handle_check(handle, error));
    return check_path(handle, ERROR_OPERATOR, error) || FAIL_IN(error, "handle \"%s\"", handle);
}

static bool check_pdu(const struct pdu *pdu, const char *base, enum publication_code *code,
                      struct error *error)
{
    *code = PUBLICATION_PERMISSION_FAILURE;
    if (strncmp(pdu->uri, base, strlen(base)) != 0)
        return FAIL(error, ERROR_PEER, "it does not start with %s", base);
    if (strlen(pdu->uri) > LIMIT_PUBLISHED_URI)
        return FAIL(error, ERROR_PEER, "it is past the limit of %d characters",
                    LIMIT_PUBLISHED_URI);
    const char *path = pdu->uri + strlen(base);
    TRY(check_path(path, ERROR_PEER, error));

    /* Every file has a dot and no folder has, so no name is ever both. */
    *code = PUBLICATION_CONSISTENCY_PROBLEM;
    struct bytes name = uri_file_name(bytes_of_text(pdu->uri));
    if (!uri_is_file_name(name, NULL))
        return FAIL(error, ERROR_PEER,
                    "RFC 9286 4.2.2: a file's name has one dot, and three letters after it");
    if (strchr(path, '.') < (const char *)name.data)
        return FAIL(error, ERROR_PEER, "a folder's name has a dot, so it could be a file's");

    *code = PUBLICATION_OTHER_ERROR;
    size_t size = pdu->content.size;
    if (pdu->content.data && (size < LIMIT_OBJECT_MIN_BYTES || size > LIMIT_OBJECT_BYTES))
        return FAIL(error, ERROR_PEER, "it has %zu bytes, and validators take from %d to %d", size,
                    LIMIT_OBJECT_MIN_BYTES, LIMIT_OBJECT_BYTES);
    return true;
}

bool publication_check_pdu(const struct pdu *pdu, const char *base, enum publication_code *code,
                           struct error *error)
{
    return check_pdu(pdu, base, code, error) || FAIL_IN(error, "%.250s", pdu->uri);
}

static time_t stated_time(const char *extension, struct bytes content)
{
    struct error ignored;
    if (strcmp(extension, ".cer") == 0) {
        SCOPED(certificate) certificate = {0};
        return certificate_parse(content, &certificate, &ignored) ? certificate.not_before : 0;
    }
    if (strcmp(extension, ".crl") == 0) {
        SCOPED(crl) crl = {0};
        return crl_parse(content, &crl, &ignored) ? crl.this_update : 0;
    }
    SCOPED(cms) cms = {0};
    return cms_parse(content, "", &cms, &ignored) && cms.has_signing_time ? cms.signing_time : 0;
}

time_t publication_object_time(const char *uri, struct bytes content, time_t now)
{
    const char *extension = strrchr(uri, '.');
    time_t time = stated_time(extension ? extension : "", content);
    return time > 0 && time <= now + DAY ? time : now;
}
