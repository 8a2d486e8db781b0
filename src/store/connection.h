/* Opening a libpq connection, and reading its failures. For use inside store/ only. */
#pragma once

#include <libpq-fe.h>

#include "store/db.h"

DEFINE_OWNED(PGconn, PQfinish)
DEFINE_OWNED(PGresult, PQclear)

/* How long one answer may take. */
time_t connection_patience(const struct config *config, enum db_use use);

/* Connects to the primary, checks its schema, and enters pipeline mode. */
MUST_USE bool connection_open(const struct config *config, enum db_use use, PGconn **opened,
                              struct error *error);

/* Waits for the next result, which is NULL between statements. Fails if the connection is lost. */
MUST_USE bool connection_result(PGconn *connection, int64_t deadline, PGresult **result,
                                struct error *error);

/* Whether the server has closed an idle connection. */
bool connection_is_stale(PGconn *connection);

/* Sets `error` from a failed result, or from the connection if there is none. */
void connection_failure(PGconn *connection, const PGresult *result, struct error *error);

/* Whether a failed result is from a timeout, a cancellation, or a server that has gone. */
bool connection_was_cancelled(const PGresult *result);
