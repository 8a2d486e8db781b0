/*
 * The journal of signatures by resource keys: a line each, which ends in the SHA-256 of the line
 * before's hash and of all that precedes it on its own.
 *
 *     SEQUENCE TIME SOCKET KEY KIND SERIAL TBS-SHA256 HASH
 */
#pragma once

#include <time.h>

#include "base/digest.h"
#include "object/x509.h"

#define JOURNAL_LINE 320 /* no line is as long */

struct journal_entry {
    int64_t sequence; /* from 1 */
    time_t time;
    char socket[8]; /* "main" or "front" */
    struct key_id key;
    char kind[12];        /* "certificate", "crl", "csr" or "ocsp" */
    struct serial serial; /* zero unless it is a certificate */
    struct sha256 tbs;
    struct sha256 hash;
};

/* Fills in the sequence and hash that follow `last`, which is zero for the first, and appends the
 * line. */
void journal_format(const struct journal_entry *last, struct journal_entry *entry,
                    struct buffer *out);

/* `line` has no line end. */
MUST_USE bool journal_parse(const char *line, struct journal_entry *entry, struct error *error);
MUST_USE bool journal_follows(const struct journal_entry *last, const struct journal_entry *entry,
                              struct error *error);
