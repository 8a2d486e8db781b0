/*
 * What a publication server takes. All publishers share one rsync tree and one RRDP snapshot, so a
 * name or an object that a file system or a validator cannot take would stop them all.
 */
#pragma once

#include <time.h>

#include "protocol/publication.h"

/* Whether a handle can be a path: an ERROR_OPERATOR if not. */
MUST_USE bool publication_check_handle(const char *handle, struct error *error);

/* Judges a PDU's URI and content. `base` ends in a slash. On failure `*code` is the one to report.
 */
MUST_USE bool publication_check_pdu(const struct pdu *pdu, const char *base,
                                    enum publication_code *code, struct error *error);

/*
 * An object's modification time: a CRL's thisUpdate, a certificate's notBefore or a signed object's
 * signing time. `now` if it has none, or one before 1970 or over a day ahead.
 */
time_t publication_object_time(const char *uri, struct bytes content, time_t now);
