#include "store/key_rows.h"

static const char *const state_names[] = {"staged", "active", "retiring", "retired"};

void key_read(const struct rows *rows, size_t index, struct ca_key *key)
{
    int64_t state;
    row_read(rows, index,
             INTO(&key->id, &key->ca_id, &key->class_id, &state, &key->state_since,
                  &key->public_key, &key->repository_uri, &key->name, &key->certificate,
                  &key->certificate_uri, &key->resources, &key->not_after, &key->notification_uri,
                  &key->wait, &key->emergency, &key->released_at, &key->remote_repository_id));
    key->state = (enum key_state)state;
}

void store_key_add(db *database, const struct ca_key *key, const char *purpose)
{
    db_queue(database,
             SQL("INSERT INTO ca_key (id, ca_id, class_id, purpose, state, state_since, created_at,"
                 " public_key, repository_uri, name, notification_uri, wait, emergency,"
                 " remote_repository_id)"
                 " VALUES ($1, $2, $3, $4, $5, $6, $6, $7, $8, $9, $10, $11, $12, $13)",
                 &key->id, key->ca_id, sql_id(key->class_id), purpose, state_names[key->state],
                 sql_time(key->state_since), key->public_key, key->repository_uri, key->name,
                 key->notification_uri, key->wait, key->emergency,
                 sql_id(key->remote_repository_id)));
}

bool store_key_transaction(db *database, int64_t *transaction, struct error *error)
{
    return db_row(database, SQL("SELECT pg_current_xact_id()::text::bigint"), INTO(transaction),
                  NULL, error);
}

bool store_key_fate(db *database, const struct key_id *id, int64_t transaction, bool *recorded,
                    bool *ended, struct error *error)
{
    return db_row(database,
                  SQL("SELECT EXISTS (SELECT FROM ca_key WHERE id = $1),"
                      " pg_visible_in_snapshot($2::text::xid8, pg_current_snapshot())",
                      id, transaction),
                  INTO(recorded, ended), NULL, error);
}

bool store_key_get(db *database, const struct key_id *id, struct ca_key *key, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, SQL("SELECT" KEY_COLUMNS " FROM ca_key key WHERE id = $1", id),
                error));
    if (rows.count == 0)
        return FAIL(error, ERROR_BUG, "the database has no key %s", key_id_text(id).text);
    key_read(&rows, 0, key);
    return true;
}

void store_key_update(db *database, const struct ca_key *key)
{
    db_queue(
        database,
        SQL("UPDATE ca_key SET state = $2, state_since = $3, name = $4, certificate = $5,"
            " certificate_uri = $6, resources = $7, not_after = $8, wait = $9, emergency = $10,"
            " released_at = $11 WHERE id = $1",
            &key->id, state_names[key->state], sql_time(key->state_since), key->name,
            key->certificate, key->certificate_uri, key->resources, sql_time(key->not_after),
            key->wait, key->emergency, sql_time(key->released_at)));
}

bool store_class_keys(db *database, int64_t class_id, struct ca_key **keys, size_t *count,
                      struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT" KEY_COLUMNS " FROM ca_key key"
                    " WHERE ca_id = (SELECT ca_id FROM resource_class WHERE id = $1)"
                    " AND class_id = $1 AND destroyed_at IS NULL ORDER BY created_at, id",
                    class_id),
                error));
    *keys = arena_allocate(db_arena(database), rows.count, sizeof **keys);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        key_read(&rows, i, &(*keys)[i]);
    return true;
}

void store_key_destroyed(db *database, const struct key_id *id, time_t now)
{
    db_queue(database, SQL("UPDATE ca_key SET destroyed_at = $2 WHERE id = $1", id, sql_time(now)));
}

bool store_class_add(db *database, struct resource_class *class, struct error *error)
{
    const char *wanted = class->name;
    for (int attempt = 2;; attempt++) {
        bool added;
        TRY(db_row(database,
                   SQL("INSERT INTO resource_class (ca_id, name, anchor_resources, parent_class_id,"
                       " created_at, remote_parent_id, remote_name, offline)"
                       " VALUES ($1, $2, $3, $4, $5, $6, $7, $8)"
                       " ON CONFLICT (ca_id, name) DO NOTHING RETURNING id",
                       class->ca_id, class->name, class->anchor_resources,
                       sql_id(class->parent_class_id), sql_time(class->created_at),
                       sql_id(class->remote_parent_id), class->remote_name, class->offline),
                   INTO(&class->id), &added, error));
        if (added)
            return true;
        class->name = arena_format(db_arena(database), "%s-%d", wanted, attempt);
    }
}

/* OFFSET 0 keeps the planner from merging with the keys of every CA. */
#define CLASS_QUERY                                                                                \
    "SELECT" KEY_COLUMNS ", class.id, class.ca_id, class.name, anchor_resources, parent_class_id," \
    " class.created_at, key.id IS NOT NULL, remote_parent_id, remote_name, offline,"               \
    " CASE WHEN key.remote_repository_id IS NOT NULL THEN former_uri(key.id, class.id) END"        \
    " FROM resource_class class"                                                                   \
    " LEFT JOIN LATERAL (SELECT * FROM ca_key WHERE class_id = class.id AND state = 'active'"      \
    "  OFFSET 0) key ON true"

void classes_queue(db *database, struct rows *rows, int64_t ca_id)
{
    db_queue_rows(database, rows,
                  SQL(CLASS_QUERY " WHERE class.ca_id = $1 ORDER BY class.id", ca_id));
}

struct resource_class *classes_read(db *database, const struct rows *rows)
{
    struct resource_class *classes =
        arena_allocate(db_arena(database), rows->count, sizeof *classes);
    for (size_t i = 0; i < rows->count; i++) {
        struct resource_class *class = &classes[i];
        key_read(rows, i, &class->key);
        row_read_from(rows, i, KEY_COLUMN_COUNT,
                      INTO(&class->id, &class->ca_id, &class->name, &class->anchor_resources,
                           &class->parent_class_id, &class->created_at, &class->has_key,
                           &class->remote_parent_id, &class->remote_name, &class->offline,
                           &class->former_uri));
    }
    return classes;
}

bool store_classes(db *database, int64_t ca_id, struct resource_class **classes, size_t *count,
                   struct error *error)
{
    struct rows rows;
    classes_queue(database, &rows, ca_id);
    TRY(db_flush(database, error));
    *classes = classes_read(database, &rows);
    *count = rows.count;
    return true;
}

bool store_class_get(db *database, int64_t id, struct resource_class *class, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, SQL(CLASS_QUERY " WHERE class.id = $1", id), error));
    if (rows.count == 0)
        return FAIL(error, ERROR_BUG, "the database has no class %lld", (long long)id);
    *class = *classes_read(database, &rows);
    return true;
}

bool store_class_lock(db *database, int64_t id, struct resource_class *class, int64_t *child_id,
                      struct error *error)
{
    bool found;
    *child_id = 0;
    TRY(db_row(database,
               SQL("SELECT child.id FROM resource_class own"
                   " JOIN resource_class above ON above.id = own.parent_class_id"
                   " JOIN child ON local_ca_id = own.ca_id AND child.ca_id = above.ca_id"
                   " WHERE own.id = $1 AND removed_at IS NULL FOR NO KEY UPDATE OF child",
                   id),
               INTO(child_id), &found, error));
    db_queue(database, SQL("SELECT FROM resource_class WHERE id = $1 FOR NO KEY UPDATE", id));
    return store_class_get(database, id, class, error);
}
