/* Text files as people save them: the one place that deals with BOMs, UTF-16/32 and line ends. */
#pragma once

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"

/*
 * Appends `raw` as UTF-8 with no BOM and with LF line ends. Bytes of a legacy code page pass as
 * they are, for the caller's parser to name where they matter. A NUL is refused. Errors are
 * ERROR_OPERATOR, and leave `out` as it was.
 */
MUST_USE bool text_decode(struct bytes raw, struct buffer *out, struct error *error);

/* The same decoding for a stream of any length, in constant memory. */
typedef struct text_reader text_reader;

/* Borrows `stream`. Reading more than `limit` bytes from it fails. */
text_reader *text_reader_new(FILE *stream, size_t limit);
void text_reader_free(text_reader *reader);
DEFINE_OWNED(text_reader, text_reader_free)

/*
 * Sets `*line` to the next line without its end, or NULL after the last. The reader owns it; the
 * caller may write in it until the next call. A line past LIMIT_IMPORT_LINE is refused. An error
 * names neither file nor line, and is the end of the reading.
 */
MUST_USE bool text_reader_line(text_reader *reader, char **line, struct error *error);

/* The number of the line last read or refused, from 1. */
size_t text_reader_line_number(const text_reader *reader);

/* Whether that line had a line end. A last line without one may have been cut short. */
bool text_reader_line_ended(const text_reader *reader);

/*
 * For text that is not in lines. Sets `*ahead` to what comes next, with a NUL after it: at least
 * `size` bytes, or all that is left. It is valid until the next call. Skipping counts line ends,
 * so the text ahead starts on the line after text_reader_line_number().
 */
MUST_USE bool text_reader_peek(text_reader *reader, size_t size, struct bytes *ahead,
                               struct error *error);
void text_reader_skip(text_reader *reader, size_t size);

/* Calls `watch` with the number of bytes read so far, and the file's size or zero, as it reads. */
typedef void text_watcher(size_t done, size_t total, void *argument);
void text_reader_watch(text_reader *reader, text_watcher *watch, void *argument);

/* Without the spaces, tabs and no-break spaces at either end. */
struct bytes text_trim(struct bytes text);

bool text_is_utf8(struct bytes text);
