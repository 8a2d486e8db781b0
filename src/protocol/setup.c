#include "protocol/setup.h"

#include <strings.h>

#include "base/limits.h"
#include "object/certificate.h"
#include "protocol/setup_legacy.h"
#include "protocol/xml_datatype.h"
#include "protocol/xml_schema.h"
#include "protocol/xml_write.h"

static const struct {
    const char *root;
    const char *handle;
    const char *anchor;
} names[] = {
    [SETUP_CHILD_REQUEST] = {"child_request", "child_handle", "child_bpki_ta"},
    [SETUP_PARENT_RESPONSE] = {"parent_response", "child_handle", "parent_bpki_ta"},
    [SETUP_PUBLISHER_REQUEST] = {"publisher_request", "publisher_handle", "publisher_bpki_ta"},
    [SETUP_REPOSITORY_RESPONSE] = {"repository_response", "publisher_handle", "repository_bpki_ta"},
};

const char *setup_type_name(enum setup_type type)
{
    return names[type].root;
}

static bool read_type(const struct xml_element *root, enum setup_type *type, struct error *error)
{
    bool in_namespace = strcmp(root->name.namespace, SETUP_NAMESPACE) == 0;
    for (size_t i = 0; i < COUNT(names); i++) {
        if (xml_is_named(root, names[i].root)) {
            *type = (enum setup_type)i;
            return in_namespace ||
                   XML_FAIL(root, error, "the namespace (xmlns) of %s is \"%.100s\", not \"%s\"",
                            names[i].root, root->name.namespace, SETUP_NAMESPACE);
        }
    }
    const char *reason = xml_attribute(root, "reason");
    if (in_namespace && xml_is_named(root, "error") && reason)
        return XML_FAIL(root, error, "the peer sent an RFC 8183 error, with reason \"%.40s\"",
                        reason);
    return XML_FAIL(root, error,
                    "the root element is %.60s, not RFC 8183's child_request, parent_response, "
                    "publisher_request or repository_response",
                    root->name.local);
}

/* The schema takes any URI. 5.2.2 and 5.2.4 give the schemes, without which it is of no use. */
static bool read_uri(const struct xml_element *root, const char *name, const char *scheme,
                     const char *other_scheme, struct arena *arena, const char **uri,
                     struct error *error)
{
    *uri = xml_token(xml_attribute(root, name), arena);
    if (!*uri)
        return true;
    if (other_scheme && strncasecmp(*uri, other_scheme, strlen(other_scheme)) == 0)
        scheme = other_scheme;
    if (strncasecmp(*uri, scheme, strlen(scheme)) != 0 || strchr("/", (*uri)[strlen(scheme)]))
        return XML_FAIL(root, error, "%s \"%.200s\" does not start with %s and a host", name, *uri,
                        scheme);
    for (const char *c = *uri; *c; c++) {
        if ((uint8_t)*c <= ' ' || (uint8_t)*c > '~')
            return XML_FAIL(root, error, "%s \"%.200s\" has a space or is not ASCII", name, *uri);
    }
    return true;
}

/* In a request the handle is a hint that may be empty. In a response it names a party. */
static bool read_handle(const struct xml_element *root, const char *name, const char **handle,
                        struct error *error)
{
    *handle = xml_attribute(root, name);
    bool is_response = xml_attribute(root, "service_uri") != NULL;
    return !*handle || **handle || !is_response || XML_FAIL(root, error, "%s is empty", name);
}

static bool read_anchor(const struct xml_element *element, struct arena *arena,
                        struct bytes *anchor, struct error *error)
{
    SCOPED(certificate) certificate = {0};
    if (xml_token_is(buffer_text(&element->text), ""))
        return XML_FAIL(element, error, "element %s is empty", element->name.local);
    if (!xml_base64(buffer_text(&element->text), arena, anchor, error) ||
        !certificate_parse(*anchor, &certificate, error))
        return XML_FAIL(element, error, "element %s does not hold a certificate: %s",
                        element->name.local, error->text);
    return true;
}

static bool read_file(struct bytes file, struct arena *arena, struct setup *setup,
                      struct error *error)
{
    static struct xml_schema schema = {.path = "src/protocol/setup.rng"};
    if (file.size > LIMIT_SETUP_FILE)
        return FAIL(error, ERROR_OPERATOR, "the file is past the limit of %zu bytes",
                    LIMIT_SETUP_FILE);
    struct xml_element *root;
    TRY(xml_read(file, XML_FILE, LIMIT_XML_NODES, arena, &root, error));
    TRY(setup_modernise(root, error));
    TRY(read_type(root, &setup->type, error));
    TRY(xml_validate(&schema, root, error));

    setup->tag = xml_attribute(root, "tag");
    setup->offer = root->children->next && xml_is_named(root->children->next, "offer");
    TRY(read_handle(root, names[setup->type].handle, &setup->handle, error));
    TRY(read_handle(root, "parent_handle", &setup->parent_handle, error));
    TRY(read_uri(root, "service_uri", "https://", "http://", arena, &setup->service_uri, error));
    TRY(read_uri(root, "sia_base", "rsync://", NULL, arena, &setup->sia_base, error));
    TRY(read_uri(root, "rrdp_notification_uri", "https://", "http://", arena,
                 &setup->rrdp_notification_uri, error));
    return read_anchor(root->children, arena, &setup->anchor, error);
}

bool setup_read(struct bytes file, const char *name, struct arena *arena, struct setup *setup,
                struct error *error)
{
    *setup = (struct setup){0};
    if (read_file(file, arena, setup, error))
        return true;
    *setup = (struct setup){0};
    return FAIL(error, ERROR_OPERATOR, "%s:%zu: %s", name, error->line ? error->line : 1,
                error_past_line(error));
}

void setup_write(const struct setup *setup, struct buffer *out)
{
    bool is_parent = setup->type == SETUP_PARENT_RESPONSE;
    bool is_repository = setup->type == SETUP_REPOSITORY_RESPONSE;
    struct xml_writer writer = {.out = out};
    xml_write_start(&writer, names[setup->type].root);
    xml_write_attribute(&writer, "xmlns", SETUP_NAMESPACE);
    xml_write_attribute(&writer, "version", "1");
    xml_write_attribute(&writer, "tag", setup->tag);
    if (is_parent || is_repository)
        xml_write_attribute(&writer, "service_uri", setup->service_uri);
    xml_write_attribute(&writer, names[setup->type].handle, setup->handle);
    if (is_parent)
        xml_write_attribute(&writer, "parent_handle", setup->parent_handle);
    if (is_repository) {
        xml_write_attribute(&writer, "sia_base", setup->sia_base);
        xml_write_attribute(&writer, "rrdp_notification_uri", setup->rrdp_notification_uri);
    }

    xml_write_start(&writer, names[setup->type].anchor);
    xml_write_base64(&writer, setup->anchor);
    xml_write_end(&writer, names[setup->type].anchor);
    if (is_parent && setup->offer) {
        xml_write_start(&writer, "offer");
        xml_write_end(&writer, "offer");
    }
    xml_write_end(&writer, names[setup->type].root);
}
