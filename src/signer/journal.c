#include "signer/journal.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/encoding.h"

#define FIELDS 8

void journal_format(const struct journal_entry *last, struct journal_entry *entry,
                    struct buffer *out)
{
    SCOPED(buffer) chained = {0};
    entry->sequence = last->sequence + 1;
    buffer_add(&chained, BYTES_OF(last->hash.bytes));
    buffer_format(&chained, "%lld %s %s %s %s ", (long long)entry->sequence,
                  time_text(entry->time).text, entry->socket, key_id_text(&entry->key).text,
                  entry->kind);
    hex_encode(BYTES_OF(entry->serial.bytes), &chained);
    buffer_add_byte(&chained, ' ');
    hex_encode(BYTES_OF(entry->tbs.bytes), &chained);
    buffer_add_byte(&chained, ' ');
    entry->hash = sha256_of(buffer_bytes(&chained));
    buffer_add_text(out, buffer_text(&chained) + sizeof last->hash.bytes);
    hex_encode(BYTES_OF(entry->hash.bytes), out);
    buffer_add_byte(out, '\n');
}

static bool read_hex(const char *text, uint8_t *bytes, size_t size, struct error *error)
{
    SCOPED(buffer) decoded = {0};
    TRY(hex_decode(text, &decoded, error) && decoded.size == size);
    memcpy(bytes, buffer_text(&decoded), size);
    return true;
}

static bool read_word(const char *text, char *word, size_t size)
{
    return !text[strspn(text, "abcdefghijklmnopqrstuvwxyz")] &&
           (size_t)snprintf(word, size, "%s", text) < size;
}

bool journal_parse(const char *line, struct journal_entry *entry, struct error *error)
{
    OWNED(char) copy = string_copy(line);
    char *rest = copy;
    const char *field[FIELDS] = {0};
    for (size_t i = 0; i < FIELDS; i++)
        field[i] = strsep(&rest, " ");
    if (!field[FIELDS - 1] || rest || !decimal_decode(field[0], INT64_MAX - 1, &entry->sequence) ||
        !time_parse(field[1], &entry->time, error) ||
        !read_word(field[2], entry->socket, sizeof entry->socket) ||
        !read_hex(field[3], entry->key.bytes, sizeof entry->key.bytes, error) ||
        !read_word(field[4], entry->kind, sizeof entry->kind) ||
        !read_hex(field[5], entry->serial.bytes, sizeof entry->serial.bytes, error) ||
        !read_hex(field[6], entry->tbs.bytes, sizeof entry->tbs.bytes, error) ||
        !read_hex(field[7], entry->hash.bytes, sizeof entry->hash.bytes, error))
        return FAIL(error, ERROR_OPERATOR, "this is not a line of a signer's journal");
    return true;
}

bool journal_follows(const struct journal_entry *last, const struct journal_entry *entry,
                     struct error *error)
{
    SCOPED(buffer) line = {0};
    struct journal_entry expected = *entry;
    journal_format(last, &expected, &line);
    if (expected.sequence != entry->sequence)
        return FAIL(error, ERROR_OPERATOR,
                    "entry %lld stands where %lld should: the chain is broken",
                    (long long)entry->sequence, (long long)expected.sequence);
    if (memcmp(&expected.hash, &entry->hash, sizeof entry->hash) != 0)
        return FAIL(error, ERROR_OPERATOR, "entry %lld does not have its hash: the chain is broken",
                    (long long)entry->sequence);
    return true;
}
