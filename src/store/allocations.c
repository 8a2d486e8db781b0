#include "store/allocations.h"

#include "base/limits.h"
#include "store/allocation_rows.h"
#include "store/jobs.h"

bool allocation_check_size(const struct allocation *allocation, struct error *error)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (strlen(allocation->resources.family[family]) > LIMIT_RESOURCE_TEXT)
            return FAIL(error, ERROR_OPERATOR,
                        "holder %s: its %s resources are past RFC 6492's limit of %d characters",
                        allocation->holder, family_name(family), LIMIT_RESOURCE_TEXT);
    }
    return true;
}

void store_allocation_put(db *database, int64_t ca_id, const struct allocation *allocation,
                          time_t now)
{
    const char *const *held = allocation->resources.family;
    if (*held[FAMILY_AS] || *held[FAMILY_IPV4] || *held[FAMILY_IPV6])
        db_queue(database, SQL("INSERT INTO allocation (ca_id, holder, asn, ipv4, ipv6)"
                               " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (ca_id, holder)"
                               " DO UPDATE SET asn = $3, ipv4 = $4, ipv6 = $5",
                               ca_id, allocation->holder, held[FAMILY_AS], held[FAMILY_IPV4],
                               held[FAMILY_IPV6]));
    else
        db_queue(database, SQL("DELETE FROM allocation WHERE ca_id = $1 AND holder = $2", ca_id,
                               allocation->holder));
    store_job_add_for_holder(database, ca_id, allocation->holder, now);
}

void allocation_batch_add(struct buffer *batch, const struct allocation *allocation,
                          const char *gains, const char *loses)
{
    const char *const *held = allocation->resources.family;
    buffer_format(batch, "%s%s|%s|%s|%s|%s|%s", batch->size ? "\n" : "", allocation->holder,
                  held[FAMILY_AS], held[FAMILY_IPV4], held[FAMILY_IPV6], gains, loses);
}

/* The subqueries make each row one look-up, where a join might scan a table for every batch. */
bool store_allocation_batch(db *database, int64_t ca_id, const struct buffer *batch, time_t now,
                            struct error *error)
{
    db_queue(database,
             SQL("WITH batch AS (" BATCH_ROWS "),"
                 " put AS (INSERT INTO allocation (ca_id, holder, asn, ipv4, ipv6)"
                 "  SELECT $2, holder, asn, ipv4, ipv6 FROM batch WHERE asn || ipv4 || ipv6 <> ''"
                 "  ON CONFLICT (ca_id, holder) DO UPDATE"
                 "  SET asn = excluded.asn, ipv4 = excluded.ipv4, ipv6 = excluded.ipv6),"
                 " cleared AS (DELETE FROM allocation WHERE ctid = ANY (ARRAY("
                 "  SELECT (SELECT ctid FROM allocation WHERE ca_id = $2 AND holder = batch.holder)"
                 "  FROM batch WHERE asn || ipv4 || ipv6 = '')))"
                 " INSERT INTO job (kind, subject, due_at) SELECT '" JOB_ALIGN "', id, $3"
                 " FROM batch, LATERAL (SELECT id FROM child WHERE ca_id = $2"
                 "  AND handle = batch.holder AND removed_at IS NULL LIMIT 1) AS enrolled",
                 buffer_text(batch), ca_id, sql_time(now)));
    return db_flush(database, error);
}

#define ALLOCATION_PAGE(ca_id, page)                                     \
    SQL("SELECT holder AS handle, asn AS as, ipv4, ipv6 FROM allocation" \
        " WHERE ca_id = $4 AND" PAGE_OF("holder"),                       \
        PAGE_ARGUMENTS(page), ca_id)

bool allocations_read(db *database, const struct statement *statement,
                      struct allocation **allocations, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, statement, error));
    *allocations = arena_allocate(db_arena(database), rows.count, sizeof **allocations);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++) {
        const char **held = (*allocations)[i].resources.family;
        row_read(&rows, i,
                 INTO(&(*allocations)[i].holder, &held[FAMILY_AS], &held[FAMILY_IPV4],
                      &held[FAMILY_IPV6]));
    }
    return true;
}

bool store_allocations(db *database, int64_t ca_id, const struct page *page,
                       struct allocation **allocations, size_t *count, struct error *error)
{
    return allocations_read(database, ALLOCATION_PAGE(ca_id, page), allocations, count, error);
}

bool store_allocation_get(db *database, int64_t ca_id, const char *holder,
                          struct allocation *allocation, struct error *error)
{
    bool found;
    *allocation = (struct allocation){holder, {{"", "", ""}}};
    const char **held = allocation->resources.family;
    return db_row(database,
                  SQL("SELECT asn, ipv4, ipv6 FROM allocation WHERE ca_id = $1 AND holder = $2",
                      ca_id, holder),
                  INTO(&held[FAMILY_AS], &held[FAMILY_IPV4], &held[FAMILY_IPV6]), &found, error);
}

bool store_allocation_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                           struct error *error)
{
    return db_json(database, ALLOCATION_PAGE(ca_id, page), list, error);
}
