#include "object/uri.h"

#include <strings.h>

#include "base/encoding.h"
#include "base/limits.h"

#define LOWER_CASE "abcdefghijklmnopqrstuvwxyz"
#define LETTERS LOWER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define ALPHANUMERIC LETTERS "0123456789"

/* RFC 3986 3.3, less the "@" that Routinator and Krill cannot read. */
#define PATH_CHARACTERS ALPHANUMERIC "-._~%!$&'()*+,;=:/"

#define SCHEME_SIZE (sizeof "rsync://" - 1) /* and of "https://" */
#define LONGEST_NAME 255                    /* that a validator's file system can hold */
#define LONGEST_QUOTE 200

static bool has_scheme(struct bytes uri, const char *scheme)
{
    return uri.size >= SCHEME_SIZE && strncasecmp((const char *)uri.data, scheme, SCHEME_SIZE) == 0;
}

bool uri_is_rsync(struct bytes uri)
{
    return has_scheme(uri, "rsync://");
}

bool uri_is_https(struct bytes uri)
{
    return has_scheme(uri, "https://");
}

/* Each `..._fault` returns what is wrong with the URI, or NULL. */
static const char *host_fault(const char *host)
{
    size_t size = strlen(host);
    if (size == 0)
        return "has no host";
    if (strspn(host, ALPHANUMERIC "-._") < size || host[0] == '-' || strstr(host, "..") ||
        size > LONGEST_NAME)
        return "has a malformed host";
    return NULL;
}

static const char *authority_fault(char *authority)
{
    if (strchr(authority, '@'))
        return "has a user name";
    if (authority[0] == '[')
        return "has an IPv6 address as its host, which Routinator and Krill cannot read";
    char *colon = strchr(authority, ':');
    if (colon) {
        int64_t port;
        if (!decimal_decode(colon + 1, UINT16_MAX, &port) || port == 0)
            return "has a malformed port";
        *colon = '\0';
    }
    return host_fault(authority);
}

static const char *rsync_path_fault(const char *path)
{
    if (!path[0] || !path[1] || !strchr(path + 1, '/'))
        return "has no module with a slash after it";
    if (strstr(path, "//"))
        return "has an empty path segment";
    for (const char *slash = path; slash; slash = strchr(slash + 1, '/'))
        if (strcspn(slash + 1, "/") > LONGEST_NAME)
            return "has a path segment of more than 255 bytes";
    return NULL;
}

static const char *text_fault(struct bytes uri, char *text)
{
    for (size_t i = 0; i < uri.size; i++)
        if (uri.data[i] <= ' ' || uri.data[i] > '~')
            return "has a space, a control character or a byte outside ASCII";
    SCOPED(buffer) decoded = {0};
    struct error error;
    if (!percent_decode(uri, &decoded, &error))
        return "has a malformed percent escape";
    if (strstr(buffer_text(&decoded), "/."))
        return "has a path segment that starts with a dot";
    if (!uri_is_rsync(uri) && !uri_is_https(uri)) {
        bool is_absolute =
            strspn(text, LETTERS) > 0 && text[strspn(text, ALPHANUMERIC "+-.")] == ':';
        return is_absolute ? NULL : "has no scheme";
    }
    /* RFC 3986 3.1 allows either case, but "RSYNC://" ends the whole run of rpki-client 8.2. */
    if (strspn(text, LOWER_CASE) != strcspn(text, ":"))
        return "has a scheme that is not in lower case";
    char *path = strchrnul(text + SCHEME_SIZE, '/');
    if (path[strspn(path, PATH_CHARACTERS)] != '\0')
        return "has a query, a fragment or a character that a path cannot hold";
    const char *path_fault = uri_is_rsync(uri) ? rsync_path_fault(path)
                             : *path           ? NULL
                                               : "has no path";
    *path = '\0';
    const char *fault = authority_fault(text + SCHEME_SIZE);
    return fault ? fault : path_fault;
}

bool uri_check(struct bytes uri, struct error *error)
{
    if (uri.size > LIMIT_URI)
        return FAIL(error, ERROR_PEER, "the URI has %zu bytes, and validators stop at %d", uri.size,
                    LIMIT_URI);
    if (uri.size == 0)
        return FAIL(error, ERROR_PEER, "the URI is empty");
    char text[LIMIT_URI + 1];
    memcpy(text, uri.data, uri.size);
    text[uri.size] = '\0';
    const char *fault = text_fault(uri, text);
    if (!fault)
        return true;
    SCOPED(buffer) raw = {0};
    SCOPED(buffer) quoted = {0};
    buffer_add(&raw, uri);
    printable_encode(buffer_text(&raw), "\"", &quoted);
    return FAIL(error, ERROR_PEER, "the URI \"%.*s\" %s", LONGEST_QUOTE, buffer_text(&quoted),
                fault);
}

struct bytes uri_file_name(struct bytes uri)
{
    const uint8_t *slash = uri.size > 0 ? memrchr(uri.data, '/', uri.size) : NULL;
    return slash ? (struct bytes){slash + 1, uri.size - (size_t)(slash + 1 - uri.data)} : uri;
}

bool uri_is_file_name(struct bytes name, const char *extension)
{
    if (name.size < sizeof "a.cer" - 1)
        return false;
    size_t dot = name.size - (sizeof ".cer" - 1);
    for (size_t i = 0; i < name.size; i++) {
        const char *allowed = i < dot ? ALPHANUMERIC "-_" : i == dot ? "." : LETTERS;
        if (name.data[i] == 0 || !strchr(allowed, name.data[i]))
            return false;
    }
    return !extension ||
           bytes_equal((struct bytes){name.data + dot + 1, 3}, bytes_of_text(extension));
}

bool uri_is_directly_in(struct bytes file, struct bytes directory)
{
    size_t name_size = uri_file_name(file).size;
    if (name_size == 0 || name_size == file.size)
        return false;
    if (directory.size > 0 && directory.data[directory.size - 1] == '/')
        directory.size--;
    return bytes_equal((struct bytes){file.data, file.size - name_size - 1}, directory);
}
