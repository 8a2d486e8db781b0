/* The statement pipeline: statements queue up, and one round trip carries them all. */
#include "store/query.h"

#include <endian.h>

#include "base/clock.h"
#include "base/limits.h"
#include "store/connection.h"

#define MAX_ARGUMENTS 27
#define MAX_QUEUED 512
#define MAX_QUEUED_BYTES MIB
#define MAX_STATEMENTS 2039 /* prime, and several times the number in the program */

struct prepared {
    const char *text;
    bool ready;
};

/* libpq cannot take a statement back, so it gets none until an answer is wanted. */
struct queued {
    const char *text;
    size_t argument_count;
    struct rows *rows;
    const struct target *targets; /* for the first row, if `found` is set */
    bool *found;
    struct prepared *preparing; /* set as it is sent, if it is prepared first */
};

struct argument {
    Oid type;
    bool is_null;
    size_t offset; /* in `data` */
    size_t size;
};

struct db {
    const struct config *config;
    enum db_use use;
    struct arena *arena;
    PGconn *connection;
    bool in_transaction;
    bool read_only;
    bool failed; /* until db_rollback(), so that no later statement runs outside its transaction */
    struct error failure;
    bool was_cancelled;      /* the failure is a timeout, or the server is stopping */
    struct buffer queue;     /* of struct queued */
    struct buffer arguments; /* of struct argument, in the same order */
    struct buffer data;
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

static size_t queued_count(const db *database)
{
    return database->queue.size / sizeof(struct queued);
}

static void drop_queue(db *database)
{
    buffer_free(&database->queue);
    buffer_free(&database->arguments);
    buffer_free(&database->data);
}

static void disconnect(db *database)
{
    PQfinish(TAKE(database->connection));
    memset(database->prepared, 0, sizeof database->prepared);
}

void db_free(db *database)
{
    if (database) {
        drop_queue(database);
        disconnect(database);
    }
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

static bool receive(db *database, const struct queued *queued, struct error *error)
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
        if (queued->preparing && !queued->text)
            queued->preparing->ready = false;
    } else if (queued->rows) {
        queued->rows->count = (size_t)PQntuples(result);
        queued->rows->result = arena_keep(database->arena, TAKE(result), release_result);
        if (queued->found)
            *queued->found = queued->rows->count > 0;
        if (queued->found && *queued->found)
            row_read(queued->rows, 0, queued->targets);
    }
    return connection_result(database->connection, deadline(database), &end, error);
}

static bool receive_all(db *database, struct error *error)
{
    const struct queued *all = (const struct queued *)database->queue.data;
    for (size_t i = 0; i < queued_count(database); i++) {
        if (all[i].preparing)
            TRY(receive(database, &(struct queued){.preparing = all[i].preparing}, error));
        TRY(receive(database, &all[i], error));
    }
    OWNED(PGresult) sync = NULL;
    TRY(connection_result(database->connection, deadline(database), &sync, error));
    return PQresultStatus(sync) == PGRES_PIPELINE_SYNC ||
           FAIL(error, ERROR_TEMPORARY, "database: the pipeline is out of step");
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

/* Its arguments start at index `first`. */
static bool send_statement(db *database, struct queued *queued, size_t first)
{
    Oid types[MAX_ARGUMENTS] = {0};
    const char *data[MAX_ARGUMENTS] = {0};
    int lengths[MAX_ARGUMENTS] = {0};
    int formats[MAX_ARGUMENTS] = {0};
    int count = (int)queued->argument_count;
    for (size_t i = 0; i < queued->argument_count; i++) {
        const struct argument *argument =
            (const struct argument *)database->arguments.data + first + i;
        types[i] = argument->type;
        data[i] = argument->is_null ? NULL : buffer_text(&database->data) + argument->offset;
        lengths[i] = (int)argument->size;
        formats[i] = 1;
    }

    size_t slot = slot_of(database, queued->text);
    struct prepared *prepared = &database->prepared[slot];
    char name[24];
    (void)snprintf(name, sizeof name, "s%zu", slot);
    if (!prepared->ready) {
        TRY(PQsendPrepare(database->connection, name, queued->text, count, types));
        prepared->ready = true;
        queued->preparing = prepared;
    }
    return PQsendQueryPrepared(database->connection, name, count, data, lengths, formats, 1);
}

static bool send_all(db *database)
{
    struct queued *all = (struct queued *)database->queue.data;
    for (size_t i = 0, first = 0; i < queued_count(database); first += all[i++].argument_count)
        TRY(send_statement(database, &all[i], first));
    return PQpipelineSync(database->connection);
}

static bool make_ready(db *database)
{
    if (database->connection && PQtransactionStatus(database->connection) == PQTRANS_IDLE &&
        connection_is_stale(database->connection))
        disconnect(database);
    if (!database->connection)
        database->failed = !connection_open(database->config, database->use, &database->connection,
                                            &database->failure);
    return !database->failed;
}

static void append(db *database, struct queued queued, const struct statement *statement)
{
    queued.text = statement->text;
    for (const struct value *value = statement->values; value->type; value++) {
        const uint64_t number[] = {htobe64((uint64_t)value->number)};
        bool is_number = value->type == SQL_INT8 || value->type == SQL_TIMESTAMPTZ;
        struct bytes bytes = is_number ? BYTES_OF(number) : value->bytes;
        const struct argument argument[] = {
            {value->type, value->is_null, database->data.size, bytes.size}};
        buffer_add(&database->arguments, BYTES_OF(argument));
        buffer_add(&database->data, bytes);
        queued.argument_count++;
    }
    buffer_add(&database->queue, (struct bytes){(const uint8_t *)&queued, sizeof queued});
}

static void synchronise(db *database)
{
    struct error error;
    if (queued_count(database) == 0)
        return;
    if (database->read_only && !database->in_transaction)
        append(database, (struct queued){0}, SQL("COMMIT"));
    if (make_ready(database)) {
        if (!send_all(database)) {
            lose_connection(database);
        } else if (!receive_all(database, &error)) {
            record_failure(database, &error);
            disconnect(database);
        }
    }
    drop_queue(database);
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

static void queue(db *database, struct queued queued, const struct statement *statement)
{
    /* Only in a transaction can what has been sent still be undone. */
    if (database->in_transaction &&
        (queued_count(database) >= MAX_QUEUED || database->data.size >= MAX_QUEUED_BYTES))
        synchronise(database);
    if (database->failed)
        return;
    if (database->read_only && !database->in_transaction && queued_count(database) == 0)
        append(database, (struct queued){0}, SQL("BEGIN READ ONLY"));
    append(database, queued, statement);
}

void db_queue_rows(db *database, struct rows *rows, const struct statement *statement)
{
    if (rows)
        *rows = (struct rows){0};
    queue(database, (struct queued){.rows = rows}, statement);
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
    struct rows *rows = arena_allocate(database->arena, 1, sizeof *rows);
    queue(database, (struct queued){.rows = rows, .targets = kept, .found = found}, statement);
}

void db_queue(db *database, const struct statement *statement)
{
    db_queue_rows(database, NULL, statement);
}

static void begin(db *database, const struct statement *statement)
{
    database->in_transaction = true;
    db_queue(database, statement);
    if (database->read_only)
        db_queue(database, SQL("SET TRANSACTION READ ONLY"));
}

void db_begin(db *database)
{
    begin(database, SQL("BEGIN"));
}

void db_begin_snapshot(db *database)
{
    begin(database, SQL("BEGIN ISOLATION LEVEL REPEATABLE READ"));
}

void db_set_read_only(db *database, bool read_only)
{
    db_rollback(database);
    database->read_only = read_only;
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
    drop_queue(database);
    if (database->connection)
        database->failed = false;
}

void db_rollback(db *database)
{
    recover(database);
    if (database->connection && PQtransactionStatus(database->connection) != PQTRANS_IDLE) {
        database->in_transaction = true;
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
