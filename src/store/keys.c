#include "store/key_rows.h"

static const char *const state_names[] = {"staged", "active", "retiring", "retired"};

void key_read(const struct rows *rows, size_t index, struct ca_key *key)
{
    int64_t state;
    row_read(rows, index,
             INTO(&key->id, &key->ca_id, &key->class_id, &state, &key->state_since,
                  &key->public_key, &key->repository_uri, &key->name, &key->certificate,
                  &key->certificate_uri, &key->resources, &key->not_after));
    key->state = (enum key_state)state;
}

void store_key_add(db *database, const struct ca_key *key, const char *purpose)
{
    db_queue(
        database,
        SQL("INSERT INTO ca_key (id, ca_id, class_id, purpose, state, state_since, created_at,"
            " public_key, repository_uri, name) VALUES ($1, $2, $3, $4, $5, $6, $6, $7, $8, $9)",
            &key->id, key->ca_id, sql_id(key->class_id), purpose, state_names[key->state],
            sql_time(key->state_since), key->public_key, key->repository_uri, key->name));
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
    db_queue(database,
             SQL("UPDATE ca_key SET state = $2, state_since = $3, name = $4, certificate = $5,"
                 " certificate_uri = $6, resources = $7, not_after = $8 WHERE id = $1",
                 &key->id, state_names[key->state], sql_time(key->state_since), key->name,
                 key->certificate, key->certificate_uri, key->resources, sql_time(key->not_after)));
}

bool store_class_add(db *database, struct resource_class *class, struct error *error)
{
    const char *wanted = class->name;
    for (int attempt = 2;; attempt++) {
        bool added;
        TRY(db_row(database,
                   SQL("INSERT INTO resource_class (ca_id, name, anchor_resources, parent_class_id,"
                       " created_at) VALUES ($1, $2, $3, $4, $5)"
                       " ON CONFLICT (ca_id, name) DO NOTHING RETURNING id",
                       class->ca_id, class->name, class->anchor_resources,
                       sql_id(class->parent_class_id), sql_time(class->created_at)),
                   INTO(&class->id), &added, error));
        if (added)
            return true;
        class->name = arena_format(db_arena(database), "%s-%d", wanted, attempt);
    }
}

#define CLASS_QUERY                                                                                \
    "SELECT" KEY_COLUMNS ", class.id, class.ca_id, class.name, anchor_resources, parent_class_id," \
    " class.created_at, key.id IS NOT NULL FROM resource_class class"                              \
    " LEFT JOIN ca_key key ON class_id = class.id AND state = 'active'"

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
                           &class->parent_class_id, &class->created_at, &class->has_key));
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
