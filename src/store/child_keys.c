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

struct state_rows {
    struct rows classes; /* empty if the child before has the same parent */
    struct rows holdings;
    struct rows keys;
};

static void queue_holdings_and_keys(db *database, const struct child *child,
                                    struct state_rows *rows)
{
    db_queue_rows(database, &rows->holdings,
                  SQL("SELECT asn, ipv4, ipv6, NULL, NULL::timestamptz, false FROM allocation"
                      " WHERE ca_id = $1 AND holder = $2"
                      " UNION ALL SELECT NULL, NULL, NULL, resources, until, confirmed FROM grace"
                      " WHERE ca_id = $1 AND holder = $2",
                      child->ca_id, child->handle));
    /* OFFSET 0, or a plan from when the table was small would read every child's certificate. */
    db_queue_rows(
        database, &rows->keys,
        SQL("SELECT id, class_id, public_key, sia, requested_as, requested_ipv4,"
            " requested_ipv6, der, serial, issuer_key, uri, terms, not_after,"
            " resources, scheduled_terms FROM child_key"
            " LEFT JOIN LATERAL (SELECT * FROM certificate WHERE subject_key = child_key.id"
            "  AND current AND kind = 'ca' OFFSET 0) issued ON true"
            " WHERE child_id = $1 AND retired_at IS NULL ORDER BY created_at, id",
            child->id));
}

static void read_holdings(db *database, const struct rows *rows, struct child_state *state)
{
    state->allocation = (struct resource_text){{"", "", ""}};
    state->graces = arena_allocate(db_arena(database), rows->count, sizeof *state->graces);
    for (size_t i = 0; i < rows->count; i++) {
        struct resource_text held;
        struct grace *grace = &state->graces[state->grace_count];
        row_read(rows, i,
                 INTO(&held.family[FAMILY_AS], &held.family[FAMILY_IPV4], &held.family[FAMILY_IPV6],
                      &grace->resources, &grace->until, &grace->confirmed));
        if (grace->resources)
            state->grace_count++;
        else
            state->allocation = held;
    }
}

static void read_keys(db *database, const struct rows *rows, struct child_state *state)
{
    state->keys = arena_allocate(db_arena(database), rows->count, sizeof *state->keys);
    state->key_count = rows->count;
    for (size_t i = 0; i < rows->count; i++) {
        struct child_key *key = &state->keys[i];
        const char **asked = key->requested_set.family;
        row_read(rows, i,
                 INTO(&key->id, &key->class_id, &key->public_key, &key->sia, &asked[FAMILY_AS],
                      &asked[FAMILY_IPV4], &asked[FAMILY_IPV6], &key->current.der,
                      &key->current.serial, &key->current.issuer_key, &key->current.uri,
                      &key->current.terms, &key->current.not_after, &key->current.resources,
                      &key->scheduled_terms));
    }
}

bool store_child_states(db *database, const struct child *children, size_t count,
                        struct child_state *states, struct error *error)
{
    struct state_rows *rows = arena_allocate(db_arena(database), count, sizeof *rows);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || children[i].ca_id != children[i - 1].ca_id)
            classes_queue(database, &rows[i].classes, children[i].ca_id);
        queue_holdings_and_keys(database, &children[i], &rows[i]);
    }
    TRY(db_flush(database, error));
    for (size_t i = 0; i < count; i++) {
        bool is_read = rows[i].classes.result != NULL;
        states[i] = (struct child_state){
            .classes = is_read ? classes_read(database, &rows[i].classes) : states[i - 1].classes,
            .class_count = is_read ? rows[i].classes.count : states[i - 1].class_count,
        };
        read_holdings(database, &rows[i].holdings, &states[i]);
        read_keys(database, &rows[i].keys, &states[i]);
    }
    return true;
}

bool store_child_own_state(db *database, const struct child *child, struct child_state *state,
                           struct error *error)
{
    struct state_rows rows;
    queue_holdings_and_keys(database, child, &rows);
    TRY(db_flush(database, error));
    *state = (struct child_state){.classes = state->classes, .class_count = state->class_count};
    read_holdings(database, &rows.holdings, state);
    read_keys(database, &rows.keys, state);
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
