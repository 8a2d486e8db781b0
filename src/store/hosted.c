#include "store/hosted.h"

#include "store/query.h"

bool store_holders(db *database, int64_t ca_id, const char *handle, struct holder **holders,
                   size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows,
                SQL("SELECT holder, coalesce(asn, ''), coalesce(ipv4, ''), coalesce(ipv6, ''),"
                    " local_ca_id, (SELECT handle FROM ca WHERE id = local_ca_id), id IS NOT NULL"
                    " FROM (SELECT * FROM allocation WHERE ca_id = $1 AND holder BETWEEN $2 AND $3)"
                    "  held FULL JOIN (SELECT handle AS holder, id, local_ca_id FROM child"
                    "  WHERE ca_id = $1 AND handle BETWEEN $2 AND $3 AND removed_at IS NULL) below"
                    " USING (holder) ORDER BY holder",
                    ca_id, handle ? handle : "", handle ? handle : "~"),
                error));
    *holders = arena_allocate(db_arena(database), rows.count, sizeof **holders);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        struct holder *holder = &(*holders)[i];
        const char **held = holder->allocation.resources.family;
        row_read(&rows, i,
                 INTO(&holder->allocation.holder, &held[FAMILY_AS], &held[FAMILY_IPV4],
                      &held[FAMILY_IPV6], &holder->ca.id, &holder->ca.handle, &holder->is_child));
    }
    return true;
}

bool store_hosted_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                       struct error *error)
{
    return db_json(
        database,
        SQL("SELECT handle AS holder, (SELECT handle FROM ca WHERE id = local_ca_id) AS ca,"
            " active, inactive, created_at FROM child,"
            " LATERAL (SELECT count(*) FILTER (WHERE active) AS active,"
            "  count(*) FILTER (WHERE NOT active AND basis <> '') AS inactive"
            "  FROM intent WHERE ca_id = local_ca_id AND wanted) intents"
            " WHERE ca_id = $4 AND removed_at IS NULL AND peer_id IS NULL AND" PAGE_OF("handle"),
            PAGE_ARGUMENTS(page), ca_id),
        list, error);
}
