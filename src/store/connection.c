#include "store/connection.h"

#include <errno.h>
#include <poll.h>

#include "base/clock.h"
#include "store/schema.h"

time_t connection_patience(const struct config *config, enum db_use use)
{
    time_t timeout = time_later(config->database_timeout, 1);
    return use == DB_MIGRATION ? DAY : use == DB_UPKEEP ? 10 * timeout : timeout;
}

void connection_failure(PGconn *connection, const PGresult *result, struct error *error)
{
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (!state || !message) {
        state = "08000";
        message = PQerrorMessage(connection);
    }
    enum error_class class = ERROR_TEMPORARY;
    if (strcmp(state, "42501") == 0 || strcmp(state, "22021") == 0)
        class = ERROR_OPERATOR; /* no privilege; text that is not UTF-8 */
    else if (strncmp(state, "42", 2) == 0 || strncmp(state, "22", 2) == 0)
        class = ERROR_BUG;
    error_set(error, class, "database: %.*s", (int)strcspn(message, "\n"), message);
}

bool connection_was_cancelled(const PGresult *result)
{
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    return !state || strncmp(state, "57", 2) == 0;
}

bool connection_result(PGconn *connection, int64_t deadline, PGresult **result, struct error *error)
{
    int unsent;
    while ((unsent = PQflush(connection)) != 0 || PQisBusy(connection)) {
        struct pollfd watch = {PQsocket(connection), unsent ? POLLIN | POLLOUT : POLLIN, 0};
        int64_t left = (deadline - clock_elapsed()) / 1000;
        if (left <= 0)
            return FAIL(error, ERROR_TEMPORARY, "database: no answer within [database] timeout");
        if (unsent < 0 || watch.fd < 0 ||
            (poll(&watch, 1, (int)time_earlier(left, 60000)) < 0 && errno != EINTR) ||
            !PQconsumeInput(connection)) {
            connection_failure(connection, NULL, error);
            return false;
        }
    }
    if (PQstatus(connection) != CONNECTION_OK) {
        connection_failure(connection, NULL, error);
        return false;
    }
    *result = PQgetResult(connection);
    return true;
}

bool connection_is_stale(PGconn *connection)
{
    struct pollfd watch = {PQsocket(connection), POLLIN, 0};
    return watch.fd < 0 || poll(&watch, 1, 0) > 0;
}

static bool ask(PGconn *connection, int64_t deadline, const char *sql, const char *argument,
                PGresult **result, struct error *error)
{
    if (!PQsendQueryParams(connection, sql, argument != NULL, NULL, &argument, NULL, NULL, 0)) {
        connection_failure(connection, NULL, error);
        return false;
    }
    OWNED(PGresult) end = NULL;
    return connection_result(connection, deadline, result, error) &&
           connection_result(connection, deadline, &end, error);
}

static bool configure(PGconn *connection, int64_t deadline, time_t patience, time_t idle,
                      struct error *error)
{
    /*
     * A plan lasts as long as the connection, and one made while a table was small must not scan
     * it once it is large. The server gives up on a statement before we do, so none runs on
     * unheard. The idle limit frees the locks of a process that has frozen.
     */
    static const char sql[] =
        "SELECT set_config('jit', 'off', false), set_config('enable_seqscan', 'off', false),"
        " set_config('plan_cache_mode', 'force_generic_plan', false),"
        " set_config('client_min_messages', 'error', false), set_config('TimeZone', 'UTC', false),"
        " set_config('default_transaction_isolation', 'read committed', false),"
        " set_config('statement_timeout', split_part($1, ' ', 1), false),"
        " set_config('idle_in_transaction_session_timeout', split_part($1, ' ', 2), false),"
        " set_config('synchronous_commit',"
        "  replace(current_setting('synchronous_commit'), 'off', 'on'), false)";
    OWNED(char) milliseconds = string_format("%lld %lld", time_earlier(patience, 20 * DAY) * 1000LL,
                                             time_earlier(idle, 20 * DAY) * 1000LL);
    OWNED(PGresult) result = NULL;
    TRY(ask(connection, deadline, sql, milliseconds, &result, error));
    if (PQresultStatus(result) != PGRES_TUPLES_OK) {
        connection_failure(connection, result, error);
        return false;
    }
    return true;
}

static bool check_schema(PGconn *connection, int64_t deadline, struct error *error)
{
    OWNED(PGresult) result = NULL;
    TRY(ask(connection, deadline, "SELECT max(version) FROM schema_version", NULL, &result, error));
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    if (state && strcmp(state, "42P01") == 0)
        return FAIL(error, ERROR_OPERATOR,
                    "database %s holds no Hawser installation; restore it, or for a new "
                    "installation run \"hawser database init\"",
                    PQdb(connection));
    if (PQresultStatus(result) != PGRES_TUPLES_OK) {
        connection_failure(connection, result, error);
        return false;
    }
    long long version = strtoll(PQgetvalue(result, 0, 0), NULL, 10);
    if (version < schema_latest())
        return FAIL(error, ERROR_OPERATOR,
                    "the database has schema %lld and this program needs %lld; run \"hawser "
                    "database migrate\"",
                    version, (long long)schema_latest());
    return true;
}

static void ignore_notice(void *unused, const char *message)
{
    (void)unused;
    (void)message;
}

bool connection_open(const struct config *config, enum db_use use, PGconn **opened,
                     struct error *error)
{
    TRY(CONFIG_NEED(config, database, connection, error));
    /* The operator's string overrides what stands before it. An answer never comes from a replica.
     */
    const char *const names[] = {"connect_timeout", "application_name",     "dbname",
                                 "client_encoding", "target_session_attrs", NULL};
    const char *const values[] = {
        "5", program_invocation_short_name, config->database_connection, "UTF8", "read-write",
        NULL};
    OWNED(PGconn) connection = NEED(PQconnectdbParams(names, values, 1));
    if (PQstatus(connection) != CONNECTION_OK || PQsetnonblocking(connection, 1) != 0) {
        connection_failure(connection, NULL, error);
        return false;
    }
    PQsetNoticeProcessor(connection, ignore_notice, NULL);

    time_t patience = connection_patience(config, use);
    int64_t deadline = clock_elapsed() + patience * 1000000;
    TRY(configure(connection, deadline, patience, patience + 2 * config->signer_timeout, error));
    if (use != DB_MIGRATION)
        TRY(check_schema(connection, deadline, error));
    if (!PQenterPipelineMode(connection))
        return FAIL(error, ERROR_BUG, "database: cannot enter pipeline mode");
    *opened = TAKE(connection);
    return true;
}
