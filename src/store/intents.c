#include "store/intents.h"

#include "base/json.h"
#include "store/certificates.h"
#include "store/query.h"

static bool run(db *database, const struct statement *statement, bool *changed, struct error *error)
{
    if (changed)
        return db_row(database, statement, INTO(), changed, error);
    db_queue(database, statement);
    return true;
}

bool store_intent_put(db *database, int64_t ca_id, const struct intent *intent,
                      const json_t *detail, bool *changed, struct error *error)
{
    OWNED(char) text = NEED(json_dumps(detail, JSON_COMPACT));
    return run(database,
               SQL("INSERT INTO intent (ca_id, kind, name, resources, content, detail)"
                   " VALUES ($1, $2, $3, $4, $5, $6::json) ON CONFLICT (ca_id, kind, name)"
                   " DO UPDATE SET wanted = true, content = $5, detail = $6::json, basis = ''"
                   " WHERE NOT intent.wanted OR intent.content <> $5 RETURNING true",
                   ca_id, intent->kind, intent->name, intent->resources, intent->content, text),
               changed, error);
}

bool store_intent_remove(db *database, int64_t ca_id, const char *kind, const char *name,
                         bool *changed, struct error *error)
{
    /* "wanted" is tested in a form that leaves the planner only the unique index. */
    return run(database,
               SQL("UPDATE intent SET wanted = false WHERE ca_id = $1 AND kind = $2 AND name = $3"
                   " AND wanted::int = 1 RETURNING true",
                   ca_id, kind, name),
               changed, error);
}

#define OBJECTS_OF(id)                                                  \
    " FROM intent_certificate made, LATERAL (SELECT * FROM certificate" \
    "  WHERE serial = made.serial OFFSET 0) issued WHERE intent_id = " id " AND current"

bool store_intent_list(db *database, int64_t ca_id, const char *kind, const struct page *page,
                       json_t **list, struct error *error)
{
    OWNED(json_t) rows = NULL;
    TRY(db_json(
        database,
        SQL("SELECT detail, CASE WHEN basis = '' OR staged THEN 'pending'"
            "  WHEN active THEN 'active' ELSE 'inactive' END AS state,"
            " (SELECT min(not_after)" OBJECTS_OF(
                "intent.id") ") AS not_after, name"
                             " FROM intent WHERE ca_id = $4 AND kind = $5 AND wanted::int = 1"
                             " AND" PAGE_OF("name"),
            PAGE_ARGUMENTS(page), ca_id, kind),
        &rows, error));
    *list = NEED(json_array());
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        json_t *entry = json_object_get(row, "detail");
        json_array_append(*list, entry);
        json_object_del(row, "detail");
        json_object_update(entry, row);
    }
    return true;
}

/* Two ranges of an index, so that the rows that are in order cost nothing. */
#define STALE(active, side) \
    " FROM intent WHERE ca_id = $1 AND wanted AND" active " basis " side " $2"
#define FIRST_STALE(active, side) "(SELECT true" STALE(active, side) " ORDER BY basis LIMIT 1)"
#define ANY_STALE(active) " coalesce(" FIRST_STALE(active, "<") ", " FIRST_STALE(active, ">") ")"

bool store_intents_survey(db *database, int64_t ca_id, const struct sha256 *basis,
                          struct intent_survey *survey, struct error *error)
{
    TRY(db_row(
        database,
        SQL("SELECT (SELECT true FROM intent WHERE ca_id = $1 AND (staged OR NOT wanted)"
            "  LIMIT 1)," ANY_STALE(" NOT active AND") "," ANY_STALE(
                " active AND") ","
                               " (SELECT min(renew_at) FROM intent WHERE ca_id = $1 AND wanted)",
            ca_id, basis),
        INTO(&survey->waiting, &survey->unsigned_stale, &survey->stale, &survey->renew_at), NULL,
        error));
    survey->stale |= survey->unsigned_stale;
    return true;
}

#define TAKEN "SELECT id, kind, name, resources, content, active, staged, renew_at"
#define UNLOCKED " LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED"

bool store_intents_take(db *database, int64_t ca_id, const struct sha256 *basis, time_t now,
                        size_t limit, struct intent **intents, size_t *count, struct error *error)
{
    const struct statement *const sources[] = {
        SQL(TAKEN STALE(" NOT active AND", "<") " ORDER BY basis" UNLOCKED, ca_id, basis, limit),
        SQL(TAKEN STALE(" NOT active AND", ">") " ORDER BY basis" UNLOCKED, ca_id, basis, limit),
        SQL(TAKEN STALE(" active AND", "<") " ORDER BY basis" UNLOCKED, ca_id, basis, limit),
        SQL(TAKEN STALE(" active AND", ">") " ORDER BY basis" UNLOCKED, ca_id, basis, limit),
        SQL(TAKEN " FROM intent WHERE ca_id = $1 AND wanted AND renew_at <= $2"
                  " ORDER BY renew_at" UNLOCKED,
            ca_id, sql_time(now), limit),
    };
    struct rows rows = {0};
    for (size_t i = 0; i < COUNT(sources) && rows.count == 0; i++)
        TRY(db_rows(database, &rows, sources[i], error));
    *intents = arena_allocate(db_arena(database), rows.count, sizeof **intents);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct intent *intent = &(*intents)[i];
        row_read(&rows, i,
                 INTO(&intent->id, &intent->kind, &intent->name, &intent->resources,
                      &intent->content, &intent->active, &intent->staged, &intent->renew_at));
    }
    return true;
}

void store_intent_seen(db *database, const struct intent *intent, const struct sha256 *basis)
{
    db_queue(database,
             SQL("UPDATE intent SET active = $2, staged = $3, renew_at = $4, basis = $5"
                 " WHERE id = $1",
                 intent->id, intent->active, intent->staged, sql_time(intent->renew_at), basis));
    db_queue(database,
             SQL("DELETE FROM intent_certificate made WHERE intent_id = $1"
                 " AND NOT (SELECT current FROM certificate WHERE serial = made.serial)"
                 " AND NOT EXISTS (SELECT FROM object WHERE serial = made.serial AND NOT withdrawn"
                 "  OFFSET 0)",
                 intent->id));
}

bool store_intent_objects(db *database, int64_t intent_id, struct intent_object **objects,
                          size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(
        database, &rows,
        SQL("SELECT made.serial, uri, terms, not_before, not_after" OBJECTS_OF("$1"), intent_id),
        error));
    *objects = arena_allocate(db_arena(database), rows.count, sizeof **objects);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct intent_object *object = &(*objects)[i];
        row_read(&rows, i,
                 INTO(&object->serial, &object->uri, &object->terms, &object->not_before,
                      &object->not_after));
    }
    return true;
}

void store_intent_object_add(db *database, int64_t intent_id, const struct serial *serial)
{
    db_queue(database, SQL("INSERT INTO intent_certificate (serial, intent_id) VALUES ($1, $2)",
                           serial, intent_id));
}

#define WAITING " ca_id = $1 AND (staged OR NOT wanted)"
#define WAITING_OBJECTS                                          \
    " FROM intent, LATERAL (SELECT made.serial, uri" OBJECTS_OF( \
        "intent.id") " OFFSET 0) own WHERE" WAITING

void store_intents_release(db *database, int64_t ca_id, time_t now)
{
    /* A job that is signing one of them ends first, so that what follows sees its work. */
    db_queue(database, SQL("SELECT FROM intent WHERE" WAITING " FOR UPDATE", ca_id));
    db_queue(database,
             SQL("INSERT INTO change (ca_id, uri, created_at) SELECT $1, uri, $2" WAITING_OBJECTS,
                 ca_id, sql_time(now)));
    db_queue(database,
             SQL("UPDATE certificate SET current = false, revoked_at = $2, revocation_reason = $3"
                 " WHERE serial = ANY (ARRAY(SELECT serial" WAITING_OBJECTS
                 " AND wanted::int = 0))",
                 ca_id, sql_time(now), (int)REASON_CESSATION_OF_OPERATION));
    db_queue(database, SQL("DELETE FROM intent WHERE" WAITING " AND wanted::int = 0", ca_id));
    db_queue(database, SQL("UPDATE intent SET staged = false WHERE" WAITING, ca_id));
}

bool store_intent_awaited(db *database, int64_t ca_id, const struct sha256 *basis, const char **uri,
                          struct error *error)
{
    bool found;
    *uri = NULL;
    return db_row(
        database,
        SQL("SELECT uri FROM change,"
            " LATERAL (SELECT serial FROM object"
            "  WHERE uri = change.uri AND NOT withdrawn OFFSET 0) live,"
            " LATERAL (SELECT * FROM intent WHERE id = (SELECT intent_id"
            "  FROM intent_certificate WHERE serial = live.serial) OFFSET 0) own"
            " WHERE change.ca_id = $1 AND wanted AND (staged OR NOT active AND basis <> $2)"
            " LIMIT 1",
            ca_id, basis),
        INTO(uri), &found, error);
}
