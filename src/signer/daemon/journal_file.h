/* Appending to `[signer] journal`. Several signers may share one file. */
#pragma once

#include "signer/journal.h"

typedef struct journal_file journal_file;

/* Creates the file if there is none. Borrows `path`. */
MUST_USE bool journal_file_open(const char *path, journal_file **opened, struct error *error);
void journal_file_free(journal_file *journal);
DEFINE_OWNED(journal_file, journal_file_free)

/* An entry is on disk after the next flush; NULL only checks the file. Failures are temporary. */
MUST_USE bool journal_file_add(journal_file *journal, struct journal_entry *entry,
                               struct error *error);

/* A flush fails if any has failed since the mark, which is taken before the first entry. */
unsigned journal_file_mark(journal_file *journal);
MUST_USE bool journal_file_flush(journal_file *journal, unsigned mark, struct error *error);
