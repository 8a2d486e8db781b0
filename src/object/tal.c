#include "object/tal.h"

#include "base/encoding.h"
#include "base/text.h"
#include "object/key.h"
#include "object/uri.h"

#define LINE_WIDTH 64
#define FORMAT "RFC 8630 2.2"

void tal_build(const char *const *uris, size_t uri_count, struct bytes public_key,
               struct buffer *out)
{
    for (size_t i = 0; i < uri_count; i++)
        buffer_format(out, "%s\n", uris[i]);
    buffer_add_byte(out, '\n');
    SCOPED(buffer) key = {0};
    base64_encode(public_key, &key);
    for (size_t start = 0; start < key.size; start += LINE_WIDTH)
        buffer_format(out, "%.*s\n", LINE_WIDTH, buffer_text(&key) + start);
}

/* Takes a line off `*rest`, without the white space around it. */
static struct bytes take_line(const char **rest)
{
    struct bytes line = {(const uint8_t *)*rest, strcspn(*rest, "\n")};
    *rest += line.size + ((*rest)[line.size] == '\n');
    return text_trim(line);
}

static const char *keep(struct arena *arena, struct bytes text)
{
    return arena_format(arena, "%.*s", (int)text.size, (const char *)text.data);
}

bool tal_parse(struct bytes file, struct arena *arena, struct tal *tal, struct error *error)
{
    SCOPED(buffer) text = {0};
    SCOPED(buffer) key = {0};
    *tal = (struct tal){0};
    TRY(text_decode(file, &text, error));
    size_t lines = 1;
    for (size_t i = 0; i < text.size; i++)
        lines += text.data[i] == '\n';
    tal->comments = arena_allocate(arena, lines, sizeof *tal->comments);
    tal->uris = arena_allocate(arena, lines, sizeof *tal->uris);

    const char *rest = buffer_text(&text);
    while (*rest) {
        struct bytes line = take_line(&rest);
        if (line.size == 0 && tal->uri_count)
            break;
        if (line.size && line.data[0] == '#' && tal->uri_count == 0)
            tal->comments[tal->comment_count++] =
                keep(arena, text_trim((struct bytes){line.data + 1, line.size - 1}));
        else if (line.size)
            tal->uris[tal->uri_count++] = keep(arena, line);
    }
    if (!base64_decode(bytes_of_text(rest), &key, error))
        return FAIL_IN(error, FORMAT ": the key");
    if (key.size == 0)
        return FAIL(error, ERROR_PEER, FORMAT ": a TAL has URIs, an empty line, and then a key");
    tal->public_key = arena_take(arena, &key);
    return true;
}

/* RFC 5198 section 2 bars the C1 controls, and advises against those of ASCII. */
static bool is_plain_text(const char *text)
{
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if ((*c < ' ' && *c != '\t') || *c == 0x7F || (c[0] == 0xC2 && c[1] < 0xA0))
            return false;
    }
    return text_is_utf8(bytes_of_text(text));
}

void tal_lint(const struct tal *tal, struct findings *findings)
{
    for (size_t i = 0; i < tal->comment_count; i++) {
        if (!is_plain_text(tal->comments[i]))
            findings_add(findings, FORMAT, "comment %zu is not one line of UTF-8 text", i + 1);
    }
    if (tal->uri_count == 0)
        findings_add(findings, FORMAT, "there is no URI");
    for (size_t i = 0; i < tal->uri_count; i++) {
        struct bytes uri = bytes_of_text(tal->uris[i]);
        struct error error;
        if (!uri_is_rsync(uri) && !uri_is_https(uri))
            findings_add(findings, FORMAT, "%.200s is not an rsync or https URI", tal->uris[i]);
        else if (!uri_check(uri, &error))
            findings_add(findings, FORMAT, "%s", error.text);
        else if (uri_file_name(uri).size == 0)
            findings_add(findings, "RFC 8630 2.3", "%.200s names a directory", tal->uris[i]);
    }
    key_lint(tal->public_key, findings);
}
