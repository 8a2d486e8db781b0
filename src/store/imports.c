#include "store/imports.h"

#include "base/json.h"
#include "store/allocation_rows.h"

void store_import_remove(db *database, int64_t ca_id, const char *code)
{
    db_queue(database, SQL("DELETE FROM import WHERE ca_id = $1 AND code = $2", ca_id, code));
}

bool store_import_add(db *database, struct held_import *import, time_t now, struct error *error)
{
    store_import_remove(database, import->ca_id, import->code);
    db_queue(database, SQL("DELETE FROM import WHERE id IN"
                           " (SELECT id FROM import WHERE ca_id = $1 ORDER BY id DESC OFFSET $2)",
                           import->ca_id, HELD_IMPORTS_KEPT - 1));
    return db_row(database,
                  SQL("INSERT INTO import (ca_id, code, file, actor, merge, grace, summary,"
                      " created_at) VALUES ($1, $2, $3, $4, $5, $6, $7::json, $8) RETURNING id",
                      import->ca_id, import->code, import->file, import->actor, import->merge,
                      import->grace, import->summary, sql_time(now)),
                  INTO(&import->id), NULL, error);
}

bool store_import_batch(db *database, int64_t id, const struct buffer *batch, struct error *error)
{
    db_queue(database,
             SQL("INSERT INTO import_holder (import_id, holder, asn, ipv4, ipv6, gains, loses)"
                 " SELECT $2, * FROM (" BATCH_ROWS ") AS batch",
                 buffer_text(batch), id));
    return db_flush(database, error);
}

bool store_import_find(db *database, const struct ca *ca, const char *code,
                       struct held_import *import, struct error *error)
{
    bool found;
    *import = (struct held_import){.ca_id = ca->id};
    TRY(db_row(
        database,
        SQL("SELECT id, code, merge, grace FROM import WHERE ca_id = $1 AND code = upper($2)",
            ca->id, code),
        INTO(&import->id, &import->code, &import->merge, &import->grace), &found, error));
    return found ||
           FAIL(error, ERROR_MISSING, "CA %s has no held import with code %s", ca->handle, code);
}

bool store_import_allocations(db *database, int64_t id, const struct page *page,
                              struct allocation **allocations, size_t *count, struct error *error)
{
    return allocations_read(database,
                            SQL("SELECT holder, asn, ipv4, ipv6 FROM import_holder"
                                " WHERE import_id = $4 AND" PAGE_OF("holder"),
                                PAGE_ARGUMENTS(page), id),
                            allocations, count, error);
}

#define ENTRY "SELECT code, created_at, actor, file, merge, grace AS grace_seconds"

bool store_import_list(db *database, int64_t ca_id, json_t **list, struct error *error)
{
    return db_json(database,
                   SQL(ENTRY ", (summary->>'losing')::bigint AS losing FROM import"
                             " WHERE ca_id = $1 ORDER BY id",
                       ca_id),
                   list, error);
}

bool store_import_report(db *database, int64_t id, const struct page *page, json_t **report,
                         struct error *error)
{
    OWNED(json_t) entry = NULL;
    OWNED(json_t) differences = NULL;
    TRY(db_json_row(database, SQL(ENTRY ", summary FROM import WHERE id = $1", id), &entry, error));
    TRY(db_json(database,
                SQL("SELECT holder AS handle, gains, loses FROM import_holder"
                    " WHERE import_id = $4 AND gains || loses <> '' AND" PAGE_OF("holder"),
                    PAGE_ARGUMENTS(page), id),
                &differences, error));
    json_object_update(entry, json_object_get(entry, "summary"));
    json_object_del(entry, "summary");
    json_object_set(entry, "differences", differences);
    *report = TAKE(entry);
    return true;
}
