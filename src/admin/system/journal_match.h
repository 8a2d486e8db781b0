/* Checking a signer's journal, and matching it against the database. */
#pragma once

#include "admin/call/operation.h"

#define JOURNAL_OPTION \
    FILE_OPTION("journal", "every signer's journal, end to end (default: [signer] journal)")

/*
 * Fails if the chain is broken. Otherwise adds to `report` what was signed and is not recorded, and
 * what is recorded and was not signed. The transaction's snapshot must be older than the journal.
 */
MUST_USE bool journal_match(const struct call *call, json_t *report, struct error *error);
