#include <stdio.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "protocol/updown.h"
#include "protocol/updown_names.h"
#include "protocol/xml.h"
#include "protocol/xml_write.h"

#define DESCRIPTION_LENGTH 1024 /* RFC 6492 3.7 */

/* 3.3.2: the attribute is a list, so a comma inside our one URI is escaped. */
static void write_cert_url(struct xml_writer *writer, const char *uri)
{
    SCOPED(buffer) escaped = {0};
    for (const char *comma; uri && (comma = strchr(uri, ',')); uri = comma + 1)
        buffer_format(&escaped, "%.*s%%2C", (int)(comma - uri), uri);
    buffer_add_text(&escaped, uri);
    xml_write_attribute(writer, "cert_url", buffer_text(&escaped));
}

static void write_requested_set(struct xml_writer *writer, const struct resource_text *set)
{
    for (size_t family = 0; family < FAMILY_COUNT; family++)
        xml_write_attribute(writer, updown_requested_attributes[family], set->family[family]);
}

static void write_class(struct xml_writer *writer, const struct updown_class *class)
{
    xml_write_start(writer, "class");
    xml_write_attribute(writer, "class_name", class->name);
    write_cert_url(writer, class->cert_url);
    for (size_t family = 0; family < FAMILY_COUNT; family++) {
        const char *text = class->resources.family[family];
        xml_write_attribute(writer, updown_resource_attributes[family], text ? text : "");
    }
    xml_write_attribute(writer, "resource_set_notafter", time_text(class->not_after).text);
    for (size_t i = 0; i < class->certificate_count; i++) {
        const struct updown_certificate *certificate = &class->certificates[i];
        xml_write_start(writer, "certificate");
        write_cert_url(writer, certificate->cert_url);
        write_requested_set(writer, &certificate->requested_set);
        xml_write_base64(writer, certificate->der);
        xml_write_end(writer, "certificate");
    }
    xml_write_start(writer, "issuer");
    xml_write_base64(writer, class->issuer);
    xml_write_end(writer, "issuer");
    xml_write_end(writer, "class");
}

static void write_request(struct xml_writer *writer, const struct updown *message)
{
    xml_write_start(writer, "request");
    xml_write_attribute(writer, "class_name", message->class_name);
    write_requested_set(writer, &message->requested_set);
    xml_write_base64(writer, message->csr);
    xml_write_end(writer, "request");
}

static void write_key(struct xml_writer *writer, const struct updown *message)
{
    /* A response echoes the request's ski, which may have been padded. */
    SCOPED(buffer) ski = {0};
    struct key_id id;
    struct error ignored;
    if (message->ski && updown_ski_parse(message->ski, &id, &ignored))
        updown_ski_format(&id, &ski);
    else
        buffer_add_text(&ski, message->ski);
    xml_write_start(writer, "key");
    xml_write_attribute(writer, "class_name", message->class_name);
    xml_write_attribute(writer, "ski", buffer_text(&ski));
    xml_write_end(writer, "key");
}

/* Krill fails on a description that is blank, is not ASCII or has an entity. */
static void plain_description(const struct updown *message, struct buffer *out)
{
    const char *text = message->description;
    if (!text || !text[strspn(text, XML_SPACE)])
        text = updown_status_text(message->status);
    OWNED(char) start = NEED(strndup(text + strspn(text, XML_SPACE), DESCRIPTION_LENGTH + 1));
    printable_encode(start, "<>&", out);
    if (out->size > DESCRIPTION_LENGTH) {
        buffer_truncate(out, DESCRIPTION_LENGTH - strlen("..."));
        buffer_add_text(out, "...");
    }
}

static void write_error(struct xml_writer *writer, const struct updown *message)
{
    char status[16];
    (void)snprintf(status, sizeof status, "%d", message->status);
    xml_write_start(writer, "status");
    xml_write_text(writer, status);
    xml_write_end(writer, "status");

    SCOPED(buffer) description = {0};
    plain_description(message, &description);
    xml_write_start(writer, "description");
    xml_write_attribute(writer, "xml:lang", UPDOWN_LANGUAGE);
    xml_write_text(writer, buffer_text(&description));
    xml_write_end(writer, "description");
}

void updown_write(const struct updown *message, struct buffer *out)
{
    struct xml_writer writer = {.out = out};
    xml_write_declaration(&writer);
    xml_write_start(&writer, "message");
    xml_write_attribute(&writer, "xmlns", UPDOWN_NAMESPACE);
    xml_write_attribute(&writer, "version", "1");
    xml_write_attribute(&writer, "sender", message->sender);
    xml_write_attribute(&writer, "recipient", message->recipient);
    xml_write_attribute(&writer, "type", updown_type_name(message->type));
    switch (message->type) {
    case UPDOWN_LIST_RESPONSE:
    case UPDOWN_ISSUE_RESPONSE:
        for (size_t i = 0; i < message->class_count; i++)
            write_class(&writer, &message->classes[i]);
        break;
    case UPDOWN_ISSUE:
        write_request(&writer, message);
        break;
    case UPDOWN_REVOKE:
    case UPDOWN_REVOKE_RESPONSE:
        write_key(&writer, message);
        break;
    case UPDOWN_ERROR_RESPONSE:
        write_error(&writer, message);
        break;
    default:
        break;
    }
    xml_write_end(&writer, "message");
}
