/* The statement pipeline: statements queue up, and one round trip carries them all. */
#include "store/query.h"

#include <endian.h>

#include "base/clock.h"
#include "store/connection.h"

#define MAX_ARGUMENTS 27
#define MAX_PENDING 512
#define MAX_STATEMENTS 2039 /* prime, and several times the number in the program */

struct prepared {
    const char *text;
    bool ready;
};

struct pending {
    struct prepared *preparing;
    struct rows *rows;
    const struct target *targets; /* for the first row, if `found` is set */
    bool *found;
};

struct db {
    const struct config *config;
    enum db_use use;
    struct arena *arena;
    PGconn *connection;
    bool in_transaction;
    bool failed; /* until db_rollback(), so that no later statement runs outside its transaction */
    struct error failure;
    bool was_cancelled; /* the failure is a timeout, or the server is stopping */
    size_t pending_count;
    struct pending pending[MAX_PENDING];
    struct prepared prepared[MAX_STATEMENTS];
};

db *db_new(const struct config *config, enum db_use use, struct arena *arena)
{
    db *database = allocate(1, sizeof *database);
    database->config = config;
    database->use = use;
    database->arena = arena;
    return database;
}

static void disconnect(db *database)
{
    PQfinish(TAKE(database->connection));
    database->pending_count = 0;
    memset(database->prepared, 0, sizeof database->prepared);
}

void db_free(db *database)
{
    if (database)
        disconnect(database);
    free(database);
}

struct arena *db_arena(db *database)
{
    return database->arena;
}

static void record_failure(db *database, const struct error *error)
{
    if (!database->failed)
        database->failure = *error;
    database->failed = true;
}

static void lose_connection(db *database)
{
    struct error error;
    connection_failure(database->connection, NULL, &error);
    record_failure(database, &error);
    disconnect(database);
}

static int64_t deadline(const db *database)
{
    return clock_elapsed() + (connection_patience(database->config, database->use) + 2) * 1000000;
}

static void release_result(void *result)
{
    PQclear(result);
}

static bool receive(db *database, const struct pending *pending, struct error *error)
{
    OWNED(PGresult) result = NULL;
    OWNED(PGresult) end = NULL;
    TRY(connection_result(database->connection, deadline(database), &result, error));
    ExecStatusType status = PQresultStatus(result);
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK) {
        connection_failure(database->connection, result, error);
        if (!database->failed)
            database->was_cancelled = connection_was_cancelled(result);
        record_failure(database, error);
        if (pending->preparing)
            pending->preparing->ready = false;
    } else if (pending->rows) {
        pending->rows->count = (size_t)PQntuples(result);
        pending->rows->result = arena_keep(database->arena, TAKE(result), release_result);
        if (pending->found)
            *pending->found = pending->rows->count > 0;
        if (pending->found && *pending->found)
            row_read(pending->rows, 0, pending->targets);
    }
    return connection_result(database->connection, deadline(database), &end, error);
}

static bool receive_all(db *database, struct error *error)
{
    for (size_t i = 0; i < database->pending_count; i++)
        TRY(receive(database, &database->pending[i], error));
    database->pending_count = 0;
    OWNED(PGresult) sync = NULL;
    TRY(connection_result(database->connection, deadline(database), &sync, error));
    return PQresultStatus(sync) == PGRES_PIPELINE_SYNC ||
           FAIL(error, ERROR_TEMPORARY, "database: the pipeline is out of step");
}

static void synchronise(db *database)
{
    struct error error;
    if (database->pending_count == 0)
        return;
    if (!PQpipelineSync(database->connection)) {
        lose_connection(database);
    } else if (!receive_all(database, &error)) {
        record_failure(database, &error);
        disconnect(database);
    }
}

bool db_flush(db *database, struct error *error)
{
    synchronise(database);
    if (database->failed)
        *error = database->failure;
    return !database->failed;
}

bool db_is_unresponsive(const db *database)
{
    return database->failed && (database->was_cancelled || !database->connection);
}

static bool make_ready(db *database)
{
    if (database->pending_count + 2 > MAX_PENDING)
        synchronise(database);
    if (database->failed)
        return false;
    if (database->connection && !database->in_transaction && database->pending_count == 0 &&
        connection_is_stale(database->connection))
        disconnect(database);
    if (!database->connection)
        database->failed = !connection_open(database->config, database->use, &database->connection,
                                            &database->failure);
    return !database->failed;
}

/* Statement texts are literals, so an address identifies one. */
static size_t slot_of(db *database, const char *text)
{
    size_t slot = (uintptr_t)text % MAX_STATEMENTS;
    while (database->prepared[slot].text && database->prepared[slot].text != text)
        slot = (slot + 1) % MAX_STATEMENTS;
    database->prepared[slot].text = text;
    return slot;
}

static bool send_statement(db *database, struct pending answer, const struct statement *statement)
{
    Oid types[MAX_ARGUMENTS] = {0};
    const char *data[MAX_ARGUMENTS] = {0};
    int lengths[MAX_ARGUMENTS] = {0};
    int formats[MAX_ARGUMENTS] = {0};
    uint64_t numbers[MAX_ARGUMENTS];
    int count = 0;
    for (const struct value *value = statement->values; value->type; value++, count++) {
        struct bytes bytes = value->bytes;
        if (value->type == SQL_INT8 || value->type == SQL_TIMESTAMPTZ) {
            numbers[count] = htobe64((uint64_t)value->number);
            bytes = (struct bytes){(const uint8_t *)&numbers[count], sizeof numbers[count]};
        }
        types[count] = value->type;
        data[count] = value->is_null ? NULL : (const char *)bytes.data;
        lengths[count] = (int)bytes.size;
        formats[count] = 1;
    }

    size_t slot = slot_of(database, statement->text);
    struct prepared *prepared = &database->prepared[slot];
    char name[24];
    (void)snprintf(name, sizeof name, "s%zu", slot);
    if (!prepared->ready) {
        TRY(PQsendPrepare(database->connection, name, statement->text, count, types));
        prepared->ready = true;
        database->pending[database->pending_count++] = (struct pending){.preparing = prepared};
    }
    TRY(PQsendQueryPrepared(database->connection, name, count, data, lengths, formats, 1));
    database->pending[database->pending_count++] = answer;
    return true;
}

static void queue(db *database, struct pending answer, const struct statement *statement)
{
    if (make_ready(database) && !send_statement(database, answer, statement))
        lose_connection(database);
}

void db_queue_rows(db *database, struct rows *rows, const struct statement *statement)
{
    if (rows)
        *rows = (struct rows){0};
    queue(database, (struct pending){.rows = rows}, statement);
}

void db_queue_row(db *database, const struct statement *statement, const struct target *targets,
                  bool *found)
{
    size_t count = 1;
    while (targets[count - 1].place)
        count++;
    struct target *kept = arena_allocate(database->arena, count, sizeof *kept);
    memcpy(kept, targets, count * sizeof *kept);
    *found = false;
    queue(database,
          (struct pending){NULL, arena_allocate(database->arena, 1, sizeof(struct rows)), kept,
                           found},
          statement);
}

void db_queue(db *database, const struct statement *statement)
{
    db_queue_rows(database, NULL, statement);
}

void db_begin(db *database)
{
    db_queue(database, SQL("BEGIN"));
    database->in_transaction = true;
}

void db_begin_snapshot(db *database)
{
    db_queue(database, SQL("BEGIN ISOLATION LEVEL REPEATABLE READ"));
    database->in_transaction = true;
}

bool db_commit(db *database, struct error *error)
{
    db_queue(database, SQL("COMMIT"));
    TRY(db_flush(database, error));
    database->in_transaction = false;
    return true;
}

/* Drops what is queued, and clears a failure that left the connection alive. */
static void recover(db *database)
{
    for (size_t i = 0; i < database->pending_count; i++)
        database->pending[i].rows = NULL;
    synchronise(database);
    if (database->connection)
        database->failed = false;
}

void db_rollback(db *database)
{
    recover(database);
    if (database->connection && PQtransactionStatus(database->connection) != PQTRANS_IDLE) {
        db_queue(database, SQL("ROLLBACK"));
        synchronise(database);
        if (database->failed)
            disconnect(database);
    }
    database->in_transaction = false;
    database->failed = false;
}

bool db_mark(db *database, struct error *error)
{
    db_queue(database, SQL("SAVEPOINT mark"));
    return db_flush(database, error);
}

bool db_undo(db *database, struct error *error)
{
    recover(database);
    db_queue(database, SQL("ROLLBACK TO SAVEPOINT mark"));
    return db_flush(database, error);
}

bool db_script(db *database, const char *script, struct error *error)
{
    TRY(db_flush(database, error));
    if (!PQexitPipelineMode(database->connection))
        return FAIL(error, ERROR_BUG, "database: a script needs an open transaction");
    OWNED(PGresult) result = PQexec(database->connection, script);
    if (PQresultStatus(result) != PGRES_COMMAND_OK && PQresultStatus(result) != PGRES_TUPLES_OK) {
        connection_failure(database->connection, result, error);
        record_failure(database, error);
    }
    if (!PQenterPipelineMode(database->connection))
        lose_connection(database);
    return db_flush(database, error);
}
