#include "protocol/publication.h"

#include "protocol/xml_datatype.h"
#include "protocol/xml_schema.h"
#include "protocol/xml_write.h"

static const char *const codes[] = {
    [PUBLICATION_XML_ERROR] = "xml_error",
    [PUBLICATION_PERMISSION_FAILURE] = "permission_failure",
    [PUBLICATION_BAD_CMS_SIGNATURE] = "bad_cms_signature",
    [PUBLICATION_OBJECT_ALREADY_PRESENT] = "object_already_present",
    [PUBLICATION_NO_OBJECT_PRESENT] = "no_object_present",
    [PUBLICATION_NO_OBJECT_MATCHING_HASH] = "no_object_matching_hash",
    [PUBLICATION_CONSISTENCY_PROBLEM] = "consistency_problem",
    [PUBLICATION_OTHER_ERROR] = "other_error",
};

const char *publication_code_name(enum publication_code code)
{
    return codes[code];
}

static bool read_pdus(struct xml_element *root, struct arena *arena, struct publication *message,
                      struct error *error)
{
    message->pdus = arena_allocate(arena, xml_child_count(root), sizeof *message->pdus);
    for (struct xml_element *child = root->children; child; child = child->next) {
        struct pdu *pdu = &message->pdus[message->count++];
        pdu->tag = xml_attribute(child, "tag");
        pdu->uri = xml_attribute(child, "uri");
        pdu->hash = xml_attribute(child, "hash");
        if (xml_is_named(child, "publish"))
            TRY(xml_base64(buffer_text(&child->text), arena, &pdu->content, error));
        /* A large query is never held as text and as bytes at once. */
        buffer_free(&child->text);
    }
    return true;
}

static void read_report(const struct xml_element *element, struct publication *message)
{
    for (size_t i = 0; i < COUNT(codes); i++) {
        if (xml_token_is(xml_attribute(element, "error_code"), codes[i]))
            message->report.code = (enum publication_code)i;
    }
    message->report.tag = xml_attribute(element, "tag");
    if (element->children && xml_is_named(element->children, "error_text"))
        message->report.text = buffer_text(&element->children->text);
}

static enum publication_type type_of(const struct xml_element *root)
{
    const struct xml_element *first = root->children;
    if (xml_token_is(xml_attribute(root, "type"), "query"))
        return first && xml_is_named(first, "list") ? PUBLICATION_LIST : PUBLICATION_CHANGE;
    if (!first || xml_is_named(first, "list"))
        return PUBLICATION_LIST_REPLY;
    return xml_is_named(first, "success") ? PUBLICATION_SUCCESS : PUBLICATION_ERROR;
}

bool publication_read(struct bytes xml, struct arena *arena, struct publication *message,
                      struct error *error)
{
    static struct xml_schema schema = {.path = "src/protocol/publication.rng"};
    *message = (struct publication){0};
    if (xml.size > LIMIT_PUBLICATION_REQUEST)
        return FAIL(error, ERROR_PEER, "the message is past the limit of %zu bytes",
                    LIMIT_PUBLICATION_REQUEST);
    struct xml_element *root;
    if (!xml_read(xml, XML_MESSAGE, LIMIT_PUBLICATION_NODES, arena, &root, error) ||
        !xml_validate(&schema, root, error))
        return FAIL_IN(error, "RFC 8181 2.6");

    message->type = type_of(root);
    if (message->type == PUBLICATION_ERROR)
        read_report(root->children, message);
    if (message->type == PUBLICATION_CHANGE || message->type == PUBLICATION_LIST_REPLY)
        return read_pdus(root, arena, message, error);
    return true;
}

static void write_pdu(struct xml_writer *writer, const struct pdu *pdu, bool listed)
{
    const char *name = listed ? "list" : pdu->content.data ? "publish" : "withdraw";
    xml_write_start(writer, name);
    xml_write_attribute(writer, "tag", pdu->tag);
    xml_write_attribute(writer, "uri", pdu->uri);
    xml_write_attribute(writer, "hash", pdu->hash);
    if (pdu->content.data)
        xml_write_base64(writer, pdu->content);
    xml_write_end(writer, name);
}

static void write_report(struct xml_writer *writer, const struct publication *message)
{
    xml_write_start(writer, "report_error");
    xml_write_attribute(writer, "error_code", codes[message->report.code]);
    xml_write_attribute(writer, "tag", message->report.tag);
    if (message->report.text) {
        OWNED(char) text = string_copy(message->report.text);
        for (char *c = text; *c; c++) {
            if ((uint8_t)*c < ' ' || (uint8_t)*c > '~' || strchr("<>&", *c))
                *c = '?';
        }
        xml_write_start(writer, "error_text");
        xml_write_text(writer, text);
        xml_write_end(writer, "error_text");
    }
    xml_write_end(writer, "report_error");
}

void publication_write(const struct publication *message, struct buffer *out)
{
    enum publication_type type = message->type;
    struct xml_writer writer = {.out = out};
    xml_write_start(&writer, "msg");
    xml_write_attribute(&writer, "xmlns", PUBLICATION_NAMESPACE);
    xml_write_attribute(&writer, "version", "4");
    xml_write_attribute(&writer, "type",
                        type == PUBLICATION_CHANGE || type == PUBLICATION_LIST ? "query" : "reply");
    if (type == PUBLICATION_LIST || type == PUBLICATION_SUCCESS) {
        const char *name = type == PUBLICATION_LIST ? "list" : "success";
        xml_write_start(&writer, name);
        xml_write_end(&writer, name);
    }
    if (type == PUBLICATION_ERROR)
        write_report(&writer, message);
    for (size_t i = 0; i < message->count; i++)
        write_pdu(&writer, &message->pdus[i], type == PUBLICATION_LIST_REPLY);
    xml_write_end(&writer, "msg");
}
