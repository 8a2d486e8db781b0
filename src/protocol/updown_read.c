#include <strings.h>

#include "base/limits.h"
#include "protocol/updown.h"
#include "protocol/updown_names.h"
#include "protocol/xml_datatype.h"
#include "protocol/xml_schema.h"

struct updown_document {
    const struct xml_element *root;
};

static enum updown_type type_named(const char *name)
{
    for (enum updown_type type = UPDOWN_LIST; name && type <= UPDOWN_ERROR_RESPONSE; type++) {
        if (xml_token_is(name, updown_type_name(type)))
            return type;
    }
    return UPDOWN_UNKNOWN;
}

bool updown_read_envelope(struct bytes xml, struct arena *arena, struct updown *message,
                          struct error *error)
{
    *message = (struct updown){0};
    if (xml.size > LIMIT_UPDOWN_RESPONSE)
        return FAIL(error, ERROR_PEER, "the message is past the limit of %zu bytes",
                    LIMIT_UPDOWN_RESPONSE);
    struct xml_element *root;
    if (!xml_read(xml, XML_MESSAGE, LIMIT_XML_NODES, arena, &root, error))
        return FAIL_IN(error, "RFC 6492 3.2(2)");
    message->document = arena_allocate(arena, 1, sizeof *message->document);
    message->document->root = root;
    if (!xml_name_equal(root->name, (struct xml_name){UPDOWN_NAMESPACE, "message"}))
        return true;

    const char *version = xml_attribute(root, "version");
    int64_t number;
    message->version_is_1 = version && xml_positive_integer(version, 1, &number);
    message->type = type_named(xml_attribute(root, "type"));
    message->sender = xml_token(xml_attribute(root, "sender"), arena);
    message->recipient = xml_token(xml_attribute(root, "recipient"), arena);
    return true;
}

/* From here on the document has passed the schema, so what it requires is there. */

static struct resource_text read_resources(const struct xml_element *element,
                                           const char *const names[FAMILY_COUNT])
{
    struct resource_text text;
    for (size_t family = 0; family < FAMILY_COUNT; family++)
        text.family[family] = xml_attribute(element, names[family]);
    return text;
}

static bool read_class(const struct xml_element *element, struct arena *arena,
                       struct updown_class *class, struct error *error)
{
    class->name = xml_token(xml_attribute(element, "class_name"), arena);
    class->cert_url = xml_attribute(element, "cert_url");
    class->resources = read_resources(element, updown_resource_attributes);
    if (!xml_date_time(xml_attribute(element, "resource_set_notafter"), &class->not_after, error))
        return FAIL_IN(error, "RFC 6492 3.3.2: line %zu: attribute resource_set_notafter of class",
                       element->line);

    class->certificates =
        arena_allocate(arena, xml_child_count(element), sizeof *class->certificates);
    const struct xml_element *child = element->children;
    for (; xml_is_named(child, "certificate"); child = child->next) {
        struct updown_certificate *certificate = &class->certificates[class->certificate_count++];
        certificate->cert_url = xml_attribute(child, "cert_url");
        certificate->requested_set = read_resources(child, updown_requested_attributes);
        TRY(xml_base64(buffer_text(&child->text), arena, &certificate->der, error));
    }
    return xml_base64(buffer_text(&child->text), arena, &class->issuer, error);
}

static bool read_classes(const struct xml_element *root, struct arena *arena,
                         struct updown *message, struct error *error)
{
    message->classes = arena_allocate(arena, xml_child_count(root), sizeof *message->classes);
    message->class_count = 0;
    for (const struct xml_element *child = root->children; child; child = child->next)
        TRY(read_class(child, arena, &message->classes[message->class_count++], error));
    return true;
}

/* 3.6 allows a description in each of several languages, and promises one in en-US. */
static const char *read_description(const struct xml_element *first)
{
    for (const struct xml_element *element = first; element; element = element->next) {
        const struct xml_attribute *language =
            xml_find_attribute(element, (struct xml_name){XML_OWN_NAMESPACE, "lang"});
        if (language && strcasecmp(language->value, UPDOWN_LANGUAGE) == 0)
            return buffer_text(&element->text);
    }
    return first ? buffer_text(&first->text) : NULL;
}

static bool read_error(const struct xml_element *status, struct updown *message,
                       struct error *error)
{
    int64_t code;
    if (!xml_positive_integer(buffer_text(&status->text), INT16_MAX, &code))
        return FAIL(error, ERROR_BUG, "the schema passed a status that is no number");
    message->status = (int)code;
    message->description = read_description(status->next);
    return true;
}

bool updown_read_payload(struct updown *message, bool from_parent, struct arena *arena,
                         struct error *error)
{
    static struct xml_schema strict = {.path = "src/protocol/updown.rng"};
    static struct xml_schema tolerant = {.path = "src/protocol/updown_parent.rng"};
    const struct xml_element *root = message->document->root;
    if (!xml_validate(from_parent ? &tolerant : &strict, root, error))
        return FAIL_IN(error, "RFC 6492 3.7");

    const struct xml_element *payload = root->children;
    switch (type_named(xml_attribute(root, "type"))) {
    case UPDOWN_LIST_RESPONSE:
    case UPDOWN_ISSUE_RESPONSE:
        return read_classes(root, arena, message, error);
    case UPDOWN_ISSUE:
        message->class_name = xml_token(xml_attribute(payload, "class_name"), arena);
        message->requested_set = read_resources(payload, updown_requested_attributes);
        return xml_base64(buffer_text(&payload->text), arena, &message->csr, error);
    case UPDOWN_REVOKE:
    case UPDOWN_REVOKE_RESPONSE:
        message->class_name = xml_token(xml_attribute(payload, "class_name"), arena);
        message->ski = xml_token(xml_attribute(payload, "ski"), arena);
        return true;
    case UPDOWN_ERROR_RESPONSE:
        return read_error(payload, message, error);
    default:
        return true;
    }
}
