/* What allocations and held imports share. For use inside store/ only. */
#pragma once

#include "store/allocations.h"
#include "store/query.h"

/* The batch in $1 as rows. Neither a handle nor a resource can have a bar or a line end in it. */
#define BATCH_ROWS                                                                              \
    "SELECT split_part(line, '|', 1) COLLATE \"C\" AS holder, split_part(line, '|', 2) AS asn," \
    " split_part(line, '|', 3) AS ipv4, split_part(line, '|', 4) AS ipv6,"                      \
    " split_part(line, '|', 5) AS gains, split_part(line, '|', 6) AS loses"                     \
    " FROM string_to_table($1, chr(10)) AS line"

/* For a statement that selects holder, asn, ipv4 and ipv6. */
MUST_USE bool allocations_read(db *database, const struct statement *statement,
                               struct allocation **allocations, size_t *count, struct error *error);
