#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <limits.h>
#include <openssl/asn1.h>
#include <openssl/err.h>
#include <sys/stat.h>

#include "base/limits.h"

#define CHUNK (64 * KIB)
#define SAMPLE ((size_t)512)
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

struct signature {
    const char *bytes;
    size_t size;
    const char *name;
};

/* UTF-32LE's mark begins with UTF-16LE's, so it comes first. */
static const struct signature encodings[] = {
    {"\xFF\xFE\0\0", 4, "UTF-32LE"},
    {"\0\0\xFE\xFF", 4, "UTF-32BE"},
    {"\xFF\xFE", 2, "UTF-16LE"},
    {"\xFE\xFF", 2, "UTF-16BE"},
};

static const struct signature containers[] = {
    {"\x1F\x8B", 2, "compressed with gzip"},
    {"BZh91AY&SY", 10, "compressed with bzip2"},
    {"\xFD\x37zXZ", 5, "compressed with xz"},
    {"PK\3\4", 4, "a ZIP archive or a workbook"},
    {"\xD0\xCF\x11\xE0", 4, "a Microsoft Office document"},
};

/* Turns raw bytes into clean text, a piece at a time. */
struct decoder {
    bool started;
    const char *encoding; /* NULL if the bytes pass as they are */
    iconv_t converter;
    bool after_cr;
};

struct text_reader {
    FILE *stream;
    size_t limit;
    size_t bytes_read;
    size_t size; /* zero if it is not known */
    text_watcher *watch;
    void *watch_argument;
    struct decoder decoder;
    struct buffer raw;  /* read and not yet decoded */
    struct buffer text; /* decoded, and handed out as far as `next` */
    size_t next;
    size_t line_number;
    bool line_ended;
    bool exhausted;
    struct error fault; /* held back until the lines before it are handed out */
};

static const char *identify(struct bytes raw, const struct signature *table, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (raw.size >= table[i].size && memcmp(raw.data, table[i].bytes, table[i].size) == 0)
            return table[i].name;
    }
    return NULL;
}

/* UTF-16 without a mark is plain to see when most of its first units have a zero high byte. */
static const char *unmarked_utf16(struct bytes raw)
{
    size_t units = (raw.size < SAMPLE ? raw.size : SAMPLE) / 2;
    size_t little = 0;
    size_t big = 0;
    for (size_t i = 0; i < units; i++) {
        little += raw.data[2 * i] && !raw.data[2 * i + 1];
        big += !raw.data[2 * i] && raw.data[2 * i + 1];
    }
    if (units < 2 || (little <= units / 2 && big <= units / 2))
        return NULL;
    return little > big ? "UTF-16LE" : "UTF-16BE";
}

static bool decoder_start(struct decoder *decoder, struct bytes raw, struct error *error)
{
    const char *container = identify(raw, containers, COUNT(containers));
    if (container)
        return FAIL(error, ERROR_OPERATOR, "the file is %s, not plain text", container);

    const char *encoding = identify(raw, encodings, COUNT(encodings));
    if (!encoding)
        encoding = unmarked_utf16(raw);
    if (encoding) {
        decoder->converter = iconv_open("UTF-8", encoding);
        if ((intptr_t)decoder->converter == -1)
            return FAIL_ERRNO(error, ERROR_OPERATOR, "this system cannot decode %s", encoding);
    }
    decoder->encoding = encoding;
    return true;
}

static void decoder_free(struct decoder *decoder)
{
    if (decoder->encoding)
        iconv_close(decoder->converter);
}

/* Appends UTF-8 with every line end made LF, as far as the first NUL. */
static bool add_clean(struct decoder *decoder, struct bytes text, struct buffer *out,
                      struct error *error)
{
    /* A tool that adds a mark to a file that has one leaves two. */
    while (!decoder->started && text.size >= 3 && memcmp(text.data, BYTE_ORDER_MARK, 3) == 0)
        text = (struct bytes){text.data + 3, text.size - 3};
    decoder->started = true;

    uint8_t *to = buffer_extend(out, text.size);
    size_t i = 0;
    for (; i < text.size && text.data[i]; i++) {
        uint8_t c = text.data[i];
        if (c != '\n' || !decoder->after_cr)
            *to++ = c == '\r' ? '\n' : c;
        decoder->after_cr = c == '\r';
    }
    buffer_truncate(out, (size_t)(to - out->data));
    return i == text.size ||
           FAIL(error, ERROR_OPERATOR, "there is a NUL byte; save the file as UTF-8 text");
}

/*
 * Decodes `*raw` and leaves in it the start of a character that the next piece completes. On
 * failure `out` has all that came before the fault.
 */
static bool decode(struct decoder *decoder, struct bytes *raw, bool last, struct buffer *out,
                   struct error *error)
{
    if (!decoder->started)
        TRY(decoder_start(decoder, *raw, error));
    if (!decoder->encoding)
        return add_clean(decoder, TAKE(*raw), out, error);

    int cause = E2BIG;
    while (cause == E2BIG) {
        char piece[4096];
        char *to = piece;
        size_t room = sizeof piece;
        char *from = (char *)raw->data;
        cause = iconv(decoder->converter, &from, &raw->size, &to, &room) == (size_t)-1 ? errno : 0;
        raw->data = (const uint8_t *)from;
        TRY(add_clean(decoder, (struct bytes){(uint8_t *)piece, sizeof piece - room}, out, error));
    }
    if (cause == EINVAL && last)
        return FAIL(error, ERROR_OPERATOR, "the file ends in the middle of a %s character",
                    decoder->encoding);
    if (cause && cause != EINVAL)
        return FAIL(error, ERROR_OPERATOR, "the text is not valid %s", decoder->encoding);
    return true;
}

bool text_decode(struct bytes raw, struct buffer *out, struct error *error)
{
    SCOPED(decoder) decoder = {0};
    size_t start = out->size;
    if (decode(&decoder, &raw, true, out, error))
        return true;
    size_t line = 1;
    for (size_t i = start; i < out->size; i++)
        line += out->data[i] == '\n';
    buffer_truncate(out, start);
    if (decoder.started)
        error_at_line(error, line);
    return false;
}

text_reader *text_reader_new(FILE *stream, size_t limit)
{
    text_reader *reader = allocate(1, sizeof *reader);
    reader->stream = stream;
    reader->limit = limit;
    return reader;
}

void text_reader_free(text_reader *reader)
{
    if (!reader)
        return;
    decoder_free(&reader->decoder);
    buffer_free(&reader->raw);
    buffer_free(&reader->text);
    free(reader);
}

static void drop_front(struct buffer *buffer, size_t size)
{
    if (size > 0) {
        memmove(buffer->data, buffer->data + size, buffer->size - size);
        buffer_truncate(buffer, buffer->size - size);
    }
}

/* What a regular file has left to read, so that a huge one is refused unread. Otherwise zero. */
static size_t size_ahead(FILE *stream)
{
    struct stat status;
    off_t position = ftello(stream);
    if (position < 0 || fileno(stream) < 0 || fstat(fileno(stream), &status) != 0)
        return 0;
    return S_ISREG(status.st_mode) && status.st_size > position
               ? (size_t)(status.st_size - position)
               : 0;
}

static bool read_chunk(text_reader *reader, struct error *error)
{
    size_t kept = reader->raw.size;
    size_t size = fread(buffer_extend(&reader->raw, CHUNK), 1, CHUNK, reader->stream);
    if (ferror(reader->stream))
        return FAIL_ERRNO(error, ERROR_OPERATOR, "cannot read the file");
    buffer_truncate(&reader->raw, kept + size);
    reader->exhausted = size < CHUNK;
    reader->bytes_read += size;
    size_t ahead = reader->decoder.started ? 0 : size_ahead(reader->stream);
    if (reader->bytes_read + ahead > reader->limit)
        return FAIL(error, ERROR_OPERATOR, "the file is past the limit of %zu bytes",
                    reader->limit);
    if (ahead)
        reader->size = reader->bytes_read + ahead;
    if (reader->watch)
        reader->watch(reader->bytes_read, reader->size, reader->watch_argument);

    struct bytes rest = buffer_bytes(&reader->raw);
    TRY(decode(&reader->decoder, &rest, reader->exhausted, &reader->text, error));
    drop_front(&reader->raw, reader->raw.size - rest.size);
    return true;
}

bool text_reader_line(text_reader *reader, char **line, struct error *error)
{
    *line = NULL;
    size_t length;
    for (;;) {
        const char *start = buffer_text(&reader->text) + reader->next;
        length = (size_t)(strchrnul(start, '\n') - start);
        if (start[length] || reader->exhausted || length > LIMIT_IMPORT_LINE)
            break;
        drop_front(&reader->text, TAKE(reader->next));
        if (!read_chunk(reader, &reader->fault))
            reader->exhausted = true;
    }

    bool ended = reader->next + length < reader->text.size;
    if (!ended && length == 0 && !reader->fault.class)
        return true;
    reader->line_number++;
    if (length > LIMIT_IMPORT_LINE)
        return FAIL(error, ERROR_OPERATOR, "the line is past the limit of %zu bytes",
                    LIMIT_IMPORT_LINE);
    if (!ended && reader->fault.class) {
        *error = reader->fault;
        return false;
    }
    *line = (char *)reader->text.data + reader->next;
    (*line)[length] = '\0';
    reader->next += length + ended;
    reader->line_ended = ended;
    return true;
}

size_t text_reader_line_number(const text_reader *reader)
{
    return reader->line_number;
}

bool text_reader_line_ended(const text_reader *reader)
{
    return reader->line_ended;
}

bool text_reader_peek(text_reader *reader, size_t size, struct bytes *ahead, struct error *error)
{
    if (reader->text.size - reader->next < size && !reader->exhausted) {
        drop_front(&reader->text, TAKE(reader->next));
        /* Twice as much, or a caller that skips a little at a time would move it all each time. */
        while (reader->text.size < 2 * size && !reader->exhausted) {
            if (!read_chunk(reader, &reader->fault))
                reader->exhausted = true;
        }
    }
    *ahead = (struct bytes){buffer_bytes(&reader->text).data + reader->next,
                            reader->text.size - reader->next};
    if (ahead->size >= size || !reader->fault.class)
        return true;
    text_reader_skip(reader, ahead->size);
    *error = reader->fault;
    return false;
}

void text_reader_skip(text_reader *reader, size_t size)
{
    for (; size > 0; size--)
        reader->line_number += reader->text.data[reader->next++] == '\n';
}

void text_reader_watch(text_reader *reader, text_watcher *watch, void *argument)
{
    reader->watch = watch;
    reader->watch_argument = argument;
}

/* The size of the space that `text` starts with, or zero. */
static size_t space_size(const uint8_t *text, size_t size)
{
    if (size >= 1 && (text[0] == ' ' || text[0] == '\t'))
        return 1;
    return size >= 2 && text[0] == 0xC2 && text[1] == 0xA0 ? 2 : 0;
}

struct bytes text_trim(struct bytes text)
{
    for (size_t size; (size = space_size(text.data, text.size)) > 0;)
        text = (struct bytes){text.data + size, text.size - size};
    for (;;) {
        if (text.size >= 1 && space_size(text.data + text.size - 1, 1))
            text.size -= 1;
        else if (text.size >= 2 && space_size(text.data + text.size - 2, 2) == 2)
            text.size -= 2;
        else
            return text;
    }
}

bool text_is_utf8(struct bytes text)
{
    ERR_set_mark();
    bool valid = text.size <= INT_MAX && ASN1_mbstring_copy(NULL, text.data, (int)text.size,
                                                            MBSTRING_UTF8, B_ASN1_UTF8STRING) > 0;
    ERR_pop_to_mark();
    return valid;
}
