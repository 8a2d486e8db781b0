#include "protocol/bundle.h"

#include "base/clock.h"
#include "base/encoding.h"
#include "base/handle.h"
#include "protocol/xml_schema.h"
#include "protocol/xml_write.h"

static const char *const actions[] = {"anchor", "issue", "keep", "revoke"};

static void write_bytes(struct xml_writer *writer, const char *name,
                        void (*encode)(struct bytes, struct buffer *), struct bytes bytes)
{
    SCOPED(buffer) text = {0};
    encode(bytes, &text);
    xml_write_attribute(writer, name, bytes.data ? buffer_text(&text) : NULL);
}

static void write_time(struct xml_writer *writer, const char *name, time_t time)
{
    xml_write_attribute(writer, name, time ? time_text(time).text : NULL);
}

static void write_heading(struct xml_writer *writer, const char *name, const char *ca,
                          int64_t sequence)
{
    OWNED(char) number = string_format("%lld", (long long)sequence);
    xml_write_declaration(writer);
    xml_write_start(writer, name);
    xml_write_attribute(writer, "xmlns", BUNDLE_NAMESPACE);
    xml_write_attribute(writer, "version", "1");
    xml_write_attribute(writer, "ca", ca);
    xml_write_attribute(writer, "sequence", number);
}

void bundle_write(const struct bundle *bundle, struct buffer *out)
{
    struct xml_writer writer = {.out = out};
    write_heading(&writer, "bundle", bundle->ca, bundle->sequence);
    write_time(&writer, "this_update", bundle->this_update);
    write_time(&writer, "next_update", bundle->next_update);
    xml_write_attribute(&writer, "certificate_uri", bundle->certificate_uri);
    xml_write_attribute(&writer, "repository_uri", bundle->repository_uri);
    xml_write_attribute(&writer, "notification_uri", bundle->notification_uri);
    if (bundle->has_key)
        write_bytes(&writer, "key", hex_encode, BYTES_OF(bundle->key.bytes));
    write_bytes(&writer, "identity", base64_encode, bundle->identity);
    for (size_t i = 0; i < bundle->item_count; i++) {
        const struct bundle_item *item = &bundle->items[i];
        xml_write_start(&writer, actions[item->action]);
        xml_write_attribute(&writer, "child", item->child);
        if (item->action != BUNDLE_KEEP)
            write_bytes(&writer, "serial", hex_encode, BYTES_OF(item->serial.bytes));
        write_time(&writer, "not_after", item->not_after);
        write_time(&writer, "revoked_at", item->revoked_at);
        xml_write_attribute(&writer, "resources", item->resources);
        write_bytes(&writer, "public_key", base64_encode, item->public_key);
        write_bytes(&writer, "sia", base64_encode, item->sia);
        write_bytes(&writer, "certificate", base64_encode, item->certificate);
        xml_write_end(&writer, actions[item->action]);
    }
    xml_write_end(&writer, "bundle");
}

void bundle_response_write(const struct bundle_response *response, struct buffer *out)
{
    struct xml_writer writer = {.out = out};
    write_heading(&writer, "signed", response->ca, response->sequence);
    for (size_t i = 0; i < response->object_count; i++) {
        xml_write_start(&writer, "object");
        xml_write_base64(&writer, response->objects[i]);
        xml_write_end(&writer, "object");
    }
    xml_write_end(&writer, "signed");
}

/* These three leave their output alone if `text` is NULL. The schema has checked its form. */
static bool read_base64(const char *text, struct arena *arena, struct bytes *bytes,
                        struct error *error)
{
    SCOPED(buffer) decoded = {0};
    if (!text)
        return true;
    TRY(base64_decode(bytes_of_text(text), &decoded, error));
    *bytes = arena_take(arena, &decoded);
    return true;
}

static bool read_twenty_bytes(const char *text, uint8_t bytes[20], struct error *error)
{
    SCOPED(buffer) decoded = {0};
    if (!text)
        return true;
    TRY(hex_decode(text, &decoded, error));
    memcpy(bytes, decoded.data, 20);
    return true;
}

static bool read_time(const char *text, time_t *time, struct error *error)
{
    return !text || time_parse(text, time, error);
}

static bool read_heading(struct bytes xml, enum xml_origin origin, const char *name,
                         struct arena *arena, struct xml_element **root, int64_t *sequence,
                         struct error *error)
{
    static struct xml_schema schema = {.path = "src/protocol/bundle.rng"};
    TRY(xml_read(xml, origin, 10 * (size_t)LIMIT_XML_NODES, arena, root, error));
    TRY(xml_validate(&schema, *root, error));
    if (!xml_is_named(*root, name))
        return XML_FAIL(*root, error, "this is a <%s>, not a <%s>", (*root)->name.local, name);
    if (!decimal_decode(xml_attribute(*root, "sequence"), INT64_MAX, sequence))
        return XML_FAIL(*root, error, "the sequence number is out of range");
    return handle_check_ca(xml_attribute(*root, "ca"), error);
}

static bool read_item(const struct xml_element *element, struct arena *arena,
                      struct bundle_item *item, struct error *error)
{
    while (!xml_is_named(element, actions[item->action]))
        item->action++;
    item->child = xml_attribute(element, "child");
    item->resources = xml_attribute(element, "resources");
    return (!item->child || handle_check(item->child, error)) &&
           read_twenty_bytes(xml_attribute(element, "serial"), item->serial.bytes, error) &&
           read_time(xml_attribute(element, "not_after"), &item->not_after, error) &&
           read_time(xml_attribute(element, "revoked_at"), &item->revoked_at, error) &&
           read_base64(xml_attribute(element, "public_key"), arena, &item->public_key, error) &&
           read_base64(xml_attribute(element, "sia"), arena, &item->sia, error) &&
           read_base64(xml_attribute(element, "certificate"), arena, &item->certificate, error);
}

bool bundle_read(struct bytes xml, struct arena *arena, struct bundle *bundle, struct error *error)
{
    struct xml_element *root;
    *bundle = (struct bundle){0};
    TRY(read_heading(xml, XML_MESSAGE, "bundle", arena, &root, &bundle->sequence, error));
    bundle->ca = xml_attribute(root, "ca");
    bundle->certificate_uri = xml_attribute(root, "certificate_uri");
    bundle->repository_uri = xml_attribute(root, "repository_uri");
    bundle->notification_uri = xml_attribute(root, "notification_uri");
    bundle->has_key = xml_attribute(root, "key") != NULL;
    TRY(read_twenty_bytes(xml_attribute(root, "key"), bundle->key.bytes, error));
    TRY(read_time(xml_attribute(root, "this_update"), &bundle->this_update, error));
    TRY(read_time(xml_attribute(root, "next_update"), &bundle->next_update, error));
    TRY(read_base64(xml_attribute(root, "identity"), arena, &bundle->identity, error));
    bundle->items = arena_allocate(arena, xml_child_count(root), sizeof *bundle->items);
    for (const struct xml_element *child = root->children; child; child = child->next)
        TRY(read_item(child, arena, &bundle->items[bundle->item_count++], error));
    return true;
}

bool bundle_response_read(struct bytes file, struct arena *arena, struct bundle_response *response,
                          struct error *error)
{
    struct xml_element *root;
    *response = (struct bundle_response){0};
    TRY(read_heading(file, XML_FILE, "signed", arena, &root, &response->sequence, error));
    response->ca = xml_attribute(root, "ca");
    response->objects = arena_allocate(arena, xml_child_count(root), sizeof *response->objects);
    for (const struct xml_element *child = root->children; child; child = child->next)
        TRY(read_base64(buffer_text(&child->text), arena,
                        &response->objects[response->object_count++], error));
    return true;
}
