#include "protocol/rrdp.h"

#include <ctype.h>

#include "base/encoding.h"

static void add_serial(struct xml_writer *writer, int64_t serial)
{
    OWNED(char) text = string_format("%lld", (long long)serial);
    xml_write_attribute(writer, "serial", text);
}

static void add_hash(struct xml_writer *writer, const struct sha256 *hash)
{
    SCOPED(buffer) text = {0};
    hex_encode(BYTES_OF(hash->bytes), &text);
    for (size_t i = 0; i < text.size; i++)
        text.data[i] = (uint8_t)tolower(text.data[i]);
    xml_write_attribute(writer, "hash", buffer_text(&text));
}

void rrdp_begin(struct xml_writer *writer, const char *root, const char *session, int64_t serial)
{
    xml_write_start(writer, root);
    xml_write_attribute(writer, "xmlns", "http://www.ripe.net/rpki/rrdp");
    xml_write_attribute(writer, "version", "1");
    xml_write_attribute(writer, "session_id", session);
    add_serial(writer, serial);
}

void rrdp_add_object(struct xml_writer *writer, const char *uri, struct bytes content,
                     const struct sha256 *replaced)
{
    const char *name = content.data ? "publish" : "withdraw";
    xml_write_start(writer, name);
    xml_write_attribute(writer, "uri", uri);
    if (replaced)
        add_hash(writer, replaced);
    if (content.data)
        xml_write_base64(writer, content);
    xml_write_end(writer, name);
}

void rrdp_add_file(struct xml_writer *writer, int64_t serial, const char *uri,
                   const struct sha256 *hash)
{
    const char *name = serial ? "delta" : "snapshot";
    xml_write_start(writer, name);
    if (serial)
        add_serial(writer, serial);
    xml_write_attribute(writer, "uri", uri);
    add_hash(writer, hash);
    xml_write_end(writer, name);
}
