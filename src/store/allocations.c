#include "store/allocations.h"

#include "base/limits.h"
#include "store/jobs.h"
#include "store/query.h"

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

#define ALLOCATION_PAGE(ca_id, page)                                     \
    SQL("SELECT holder AS handle, asn AS as, ipv4, ipv6 FROM allocation" \
        " WHERE ca_id = $4 AND" PAGE_OF("holder"),                       \
        PAGE_ARGUMENTS(page), ca_id)

bool store_allocations(db *database, int64_t ca_id, const struct page *page,
                       struct allocation **allocations, size_t *count, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, ALLOCATION_PAGE(ca_id, page), error));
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

bool store_allocation_list(db *database, int64_t ca_id, const struct page *page, json_t **list,
                           struct error *error)
{
    return db_json(database, ALLOCATION_PAGE(ca_id, page), list, error);
}
