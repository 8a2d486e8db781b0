#include "store/child_keys.h"

#include "store/key_rows.h"

bool child_key_same_request(const struct child_key *a, const struct child_key *b)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const char *first = a->requested_set.family[family];
        const char *second = b->requested_set.family[family];
        if (first && second ? strcmp(first, second) != 0 : first != second)
            return false;
    }
    return bytes_equal(a->sia, b->sia);
}

/* The first column of a row is its child's place among those asked for, from 1. */
struct own_rows {
    struct rows holdings;
    struct rows keys;
};

static void queue_own(db *database, const struct child *children, size_t count,
                      struct own_rows *rows)
{
    int64_t *ids = arena_allocate(db_arena(database), count, sizeof *ids);
    int64_t *ca_ids = arena_allocate(db_arena(database), count, sizeof *ca_ids);
    const char **handles = arena_allocate(db_arena(database), count, sizeof *handles);
    for (size_t i = 0; i < count; i++) {
        ids[i] = children[i].id;
        ca_ids[i] = children[i].ca_id;
        handles[i] = children[i].handle;
    }
    /* OFFSET 0, or a plan from when a table was small would read every child's rows. */
    db_queue_rows(database, &rows->holdings,
                  SQL("SELECT * FROM generate_series(1, cardinality($1)) at, LATERAL ("
                      " SELECT asn, ipv4, ipv6, NULL, NULL::timestamptz, false FROM allocation"
                      " WHERE ca_id = $1[at] AND holder = $2[at]"
                      " UNION ALL SELECT NULL, NULL, NULL, resources, until, confirmed FROM grace"
                      " WHERE ca_id = $1[at] AND holder = $2[at] OFFSET 0) held",
                      sql_numbers(database, ca_ids, count), sql_texts(database, handles, count)));
    db_queue_rows(
        database, &rows->keys,
        SQL("SELECT array_position($1, child_id), id, class_id, public_key, sia, requested_as,"
            " requested_ipv4, requested_ipv6, der, serial, issuer_key, uri, terms, not_after,"
            " resources, scheduled_terms FROM child_key"
            " LEFT JOIN LATERAL (SELECT * FROM certificate WHERE subject_key = child_key.id"
            "  AND current AND kind = 'ca' OFFSET 0) issued ON true"
            " WHERE child_id = ANY ($1) AND retired_at IS NULL ORDER BY child_id, created_at, id",
            sql_numbers(database, ids, count)));
}

static bool is_for(const struct rows *rows, size_t index, size_t place)
{
    int64_t at;
    row_read(rows, index, INTO(&at));
    return (size_t)at == place + 1;
}

static size_t count_for(const struct rows *rows, size_t place)
{
    size_t count = 0;
    for (size_t i = 0; i < rows->count; i++)
        count += is_for(rows, i, place);
    return count;
}

static void read_holdings(db *database, const struct rows *rows, size_t place,
                          struct child_state *state)
{
    state->allocation = (struct resource_text){{"", "", ""}};
    state->graces =
        arena_allocate(db_arena(database), count_for(rows, place), sizeof *state->graces);
    state->grace_count = 0;
    for (size_t i = 0; i < rows->count; i++) {
        if (!is_for(rows, i, place))
            continue;
        struct resource_text held;
        struct grace *grace = &state->graces[state->grace_count];
        row_read_from(rows, i, 1,
                      INTO(&held.family[FAMILY_AS], &held.family[FAMILY_IPV4],
                           &held.family[FAMILY_IPV6], &grace->resources, &grace->until,
                           &grace->confirmed));
        if (grace->resources)
            state->grace_count++;
        else
            state->allocation = held;
    }
}

static void read_keys(db *database, const struct rows *rows, size_t place,
                      struct child_state *state)
{
    state->keys = arena_allocate(db_arena(database), count_for(rows, place), sizeof *state->keys);
    state->key_count = 0;
    for (size_t i = 0; i < rows->count; i++) {
        if (!is_for(rows, i, place))
            continue;
        struct child_key *key = &state->keys[state->key_count++];
        const char **asked = key->requested_set.family;
        row_read_from(rows, i, 1,
                      INTO(&key->id, &key->class_id, &key->public_key, &key->sia, &asked[FAMILY_AS],
                           &asked[FAMILY_IPV4], &asked[FAMILY_IPV6], &key->current.der,
                           &key->current.serial, &key->current.issuer_key, &key->current.uri,
                           &key->current.terms, &key->current.not_after, &key->current.resources,
                           &key->scheduled_terms));
    }
}

static size_t first_sibling(const struct child *children, size_t index)
{
    size_t first = 0;
    while (children[first].ca_id != children[index].ca_id)
        first++;
    return first;
}

bool store_child_states(db *database, const struct child *children, size_t count,
                        struct child_state *states, struct error *error)
{
    struct own_rows own;
    struct rows *classes = arena_allocate(db_arena(database), count, sizeof *classes);
    for (size_t i = 0; i < count; i++) {
        if (first_sibling(children, i) == i)
            classes_queue(database, &classes[i], children[i].ca_id);
    }
    queue_own(database, children, count, &own);
    TRY(db_flush(database, error));
    for (size_t i = 0; i < count; i++) {
        size_t first = first_sibling(children, i);
        states[i].classes = first < i ? states[first].classes : classes_read(database, &classes[i]);
        states[i].class_count = classes[first].count;
        read_holdings(database, &own.holdings, i, &states[i]);
        read_keys(database, &own.keys, i, &states[i]);
    }
    return true;
}

bool store_child_own_state(db *database, const struct child *child, struct child_state *state,
                           struct error *error)
{
    struct own_rows own;
    queue_own(database, child, 1, &own);
    TRY(db_flush(database, error));
    read_holdings(database, &own.holdings, 0, state);
    read_keys(database, &own.keys, 0, state);
    return true;
}

bool store_child_key_add(db *database, int64_t child_id, const struct child_key *key, time_t now,
                         bool *added, struct error *error)
{
    const char *const *asked = key->requested_set.family;
    return db_row(
        database,
        SQL("INSERT INTO child_key (id, child_id, class_id, public_key, sia, requested_as,"
            " requested_ipv4, requested_ipv6, created_at)"
            " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)"
            " ON CONFLICT DO NOTHING RETURNING true",
            &key->id, child_id, key->class_id, key->public_key, key->sia, asked[FAMILY_AS],
            asked[FAMILY_IPV4], asked[FAMILY_IPV6], sql_time(now)),
        INTO(), added, error);
}

void store_child_key_update(db *database, const struct child_key *key)
{
    const char *const *asked = key->requested_set.family;
    db_queue(database,
             SQL("UPDATE child_key SET sia = $2, requested_as = $3, requested_ipv4 = $4,"
                 " requested_ipv6 = $5 WHERE id = $1",
                 &key->id, key->sia, asked[FAMILY_AS], asked[FAMILY_IPV4], asked[FAMILY_IPV6]));
}

void store_child_key_schedule(db *database, const struct key_id *id, const struct sha256 *terms)
{
    db_queue(database, SQL("UPDATE child_key SET scheduled_terms = $2 WHERE id = $1", id, terms));
}

void store_child_key_retire(db *database, const struct key_id *id, time_t now)
{
    db_queue(database,
             SQL("UPDATE child_key SET retired_at = $2 WHERE id = $1", id, sql_time(now)));
}
