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

bool store_child_state(db *database, const struct child *child, struct child_state *state,
                       struct error *error)
{
    struct rows classes;
    struct rows allocation;
    struct rows graces;
    struct rows keys;
    classes_queue(database, &classes, child->ca_id);
    db_queue_rows(database, &allocation,
                  SQL("SELECT asn, ipv4, ipv6 FROM allocation WHERE ca_id = $1 AND holder = $2",
                      child->ca_id, child->handle));
    db_queue_rows(database, &graces,
                  SQL("SELECT resources, until, confirmed FROM grace"
                      " WHERE ca_id = $1 AND holder = $2",
                      child->ca_id, child->handle));
    /* OFFSET 0, or a plan from when the table was small would read every child's certificate. */
    TRY(db_rows(database, &keys,
                SQL("SELECT id, class_id, public_key, sia, requested_as, requested_ipv4,"
                    " requested_ipv6, der, serial, issuer_key, uri, terms, not_after,"
                    " resources, scheduled_terms FROM child_key"
                    " LEFT JOIN LATERAL (SELECT * FROM certificate WHERE subject_key = child_key.id"
                    "  AND current AND kind = 'ca' OFFSET 0) issued ON true"
                    " WHERE child_id = $1 AND retired_at IS NULL ORDER BY created_at, id",
                    child->id),
                error));

    *state = (struct child_state){
        .allocation = {{"", "", ""}},
        .classes = classes_read(database, &classes),
        .class_count = classes.count,
        .keys = arena_allocate(db_arena(database), keys.count, sizeof *state->keys),
        .key_count = keys.count,
        .graces = arena_allocate(db_arena(database), graces.count, sizeof *state->graces),
        .grace_count = graces.count,
    };
    for (size_t i = 0; i < graces.count; i++) {
        struct grace *grace = &state->graces[i];
        row_read(&graces, i, INTO(&grace->resources, &grace->until, &grace->confirmed));
    }
    const char **held = state->allocation.family;
    if (allocation.count)
        row_read(&allocation, 0, INTO(&held[FAMILY_AS], &held[FAMILY_IPV4], &held[FAMILY_IPV6]));
    for (size_t i = 0; i < keys.count; i++) {
        struct child_key *key = &state->keys[i];
        const char **asked = key->requested_set.family;
        row_read(&keys, i,
                 INTO(&key->id, &key->class_id, &key->public_key, &key->sia, &asked[FAMILY_AS],
                      &asked[FAMILY_IPV4], &asked[FAMILY_IPV6], &key->current.der,
                      &key->current.serial, &key->current.issuer_key, &key->current.uri,
                      &key->current.terms, &key->current.not_after, &key->current.resources,
                      &key->scheduled_terms));
    }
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
