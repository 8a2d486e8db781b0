#include "input/allocation_table.h"

#include <ctype.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/handle.h"
#include "input/table.h"
#include "resource/number.h"
#include "resource/range.h"
#include "resource/text.h"

#define DIGITS "0123456789"
#define IGNORED_KEPT 20
#define ANY_FAMILY ((enum family)FAMILY_COUNT)

enum column {
    /* Lists of resources. The first three are in the order of enum family. */
    COLUMN_AS,
    COLUMN_IPV4,
    COLUMN_IPV6,
    COLUMN_RESOURCE,
    COLUMN_PREFIX,

    COLUMN_START,

    /* Ways to say where a range ends. */
    COLUMN_END,
    COLUMN_LENGTH,
    COLUMN_COUNT,
    COLUMN_VALUE,

    COLUMN_HOLDER,
    COLUMN_TYPE,
    COLUMN_STATUS,
};

static bool read_row(const struct table_row *row, void *argument, struct error *error);
static bool pass_over(const char *heading, const char *cell, void *argument, struct error *error);

static const struct table_form form = {
    .columns =
        {
            [COLUMN_AS] =
                {"as",
                 "as asn asns asnumber asnumbers asno autnum autonomoussystem autonomoussystems",
                 2},
            [COLUMN_IPV4] = {"ipv4",
                             "ipv4 v4 ip4 ipv4prefix ipv4prefixes ipv4address ipv4addresses "
                             "ipv4resources ipv4block ipv4blocks ipv4range ipv4ranges inetnum",
                             2},
            [COLUMN_IPV6] = {"ipv6",
                             "ipv6 v6 ip6 ipv6prefix ipv6prefixes ipv6address ipv6addresses "
                             "ipv6resources ipv6block ipv6blocks ipv6range ipv6ranges inet6num",
                             2},
            [COLUMN_RESOURCE] = {"resource", "resource resources allocation allocations", 2},
            [COLUMN_PREFIX] =
                {"prefix",
                 "prefix prefixes ipprefix cidr network subnet block netblock range iprange", 2},
            [COLUMN_START] =
                {"start", "start first from startaddress firstaddress startip firstip rangestart",
                 2},
            [COLUMN_END] = {"end", "end last to endaddress lastaddress endip lastip rangeend", 0},
            [COLUMN_LENGTH] = {"length", "length prefixlength prefixlen masklength", 0},
            [COLUMN_COUNT] = {"count", "count size addresses addresscount numberofaddresses", 0},
            [COLUMN_VALUE] = {"value", "value", 0},
            [COLUMN_HOLDER] =
                {"holder",
                 "holder holderid handle child childhandle org orgid orghandle organisationid "
                 "organizationid opaqueid memberid customerid accountid regid",
                 1},
            [COLUMN_TYPE] = {"type", "type resourcetype family addressfamily ipversion", 0},
            [COLUMN_STATUS] = {"status", "status", 0},
        },
    .keys = "allocations holders resources rows records items data results",
    .visit = read_row,
    .visit_other = pass_over,
};

struct reading {
    holdings *all;
    json_t *ignored;
};

/* One row as it is taken apart. */
struct entry {
    const char *cells[TABLE_COLUMNS]; /* never NULL */
    bool is_json;
    bool needs_count; /* the table has counts, so a start without one is a slip */
    enum family type;
    struct resource_set set;
};

static void entry_free(struct entry *entry)
{
    resource_set_free(&entry->set);
}

static bool fail_at(const struct entry *entry, enum column column, struct error *error)
{
    return table_fail_at(form.columns[column].name, entry->cells[column], error);
}

static bool refuse(const struct entry *entry, enum column column, const char *fault,
                   struct error *error)
{
    return table_refuse(form.columns[column].name, entry->cells[column], fault, error);
}

bool cell_check_holder(const char *column, const char *cell, struct error *error)
{
    if (isdigit((unsigned char)*cell) &&
        (strcasestr(cell, "E+") || (strpbrk(cell, ".,") && !cell[strspn(cell, DIGITS ".,")])))
        return table_refuse(column, cell, "a spreadsheet has made a number of it", error);
    return handle_check(cell, error) || table_fail_at(column, cell, error);
}

bool cell_read_count(enum family family, const char *cell, struct range *range, struct error *error)
{
    int64_t count;
    if (!decimal_decode(cell, INT64_MAX, &count) || count == 0)
        return FAIL(error, ERROR_OPERATOR, "not a count of 1 or more in plain digits");
    range->last = range->first + (uint64_t)count - 1;
    return range->last <= family_maximum(family) ||
           FAIL(error, ERROR_OPERATOR, "the range runs past %s",
                family == FAMILY_AS ? "AS4294967295" : "255.255.255.255");
}

/* A column under a name that we do not know must not cost its holders their resources. */
static bool pass_over(const char *heading, const char *cell, void *argument, struct error *error)
{
    json_t *ignored = ((struct reading *)argument)->ignored;
    SCOPED(resource_set) set = {0};
    if (resource_set_parse(cell, &set, error) && !resource_set_is_empty(&set))
        return table_refuse("column", heading,
                            "it has resources in it, but not a known name; name it \"resource\", "
                            "\"as\", \"ipv4\" or \"ipv6\", or remove it",
                            error);
    SCOPED(buffer) name = {0};
    printable_encode(heading, "", &name);
    for (size_t i = 0; i < json_array_size(ignored); i++) {
        if (strcmp(json_string_value(json_array_get(ignored, i)), buffer_text(&name)) == 0)
            return true;
    }
    if (json_array_size(ignored) < IGNORED_KEPT)
        json_array_append_new(ignored, json_string(buffer_text(&name)));
    return true;
}

static bool read_type(struct entry *entry, struct error *error)
{
    static const char *const spellings[FAMILY_COUNT] = {
        "as asn asnumber autnum", "ipv4 v4 ip4 4 inetnum", "ipv6 v6 ip6 6 inet6num"};
    const char *cell = entry->cells[COLUMN_TYPE];
    for (entry->type = 0; entry->type < ANY_FAMILY; entry->type++) {
        if (table_spelled(cell, spellings[entry->type]))
            return true;
    }
    return !*cell || refuse(entry, COLUMN_TYPE, "not asn, ipv4 or ipv6", error);
}

static bool read_status(const char *cell, bool *counts, struct error *error)
{
    *counts = !cell || table_spelled(cell, "allocated assigned active legacy allocatedpa "
                                           "allocatedpi assignedpa assignedpi allocatedportable "
                                           "assignedportable");
    return *counts || table_spelled(cell, "available reserved free returned reclaimed revoked") ||
           table_refuse("status", cell, "not allocated, assigned, available or reserved", error);
}

/* "64,496" may be one number or two. */
static bool has_digit_groups(const char *text)
{
    while (*(text += strcspn(text, DIGITS))) {
        size_t digits = strspn(text, DIGITS);
        text += digits;
        if (digits <= 3 && *text == ',' && strspn(text + 1, DIGITS) == 3)
            return true;
    }
    return false;
}

static bool parse_as_numbers(const char *cell, bool is_json, struct resource_set *set,
                             struct error *error)
{
    if (!is_json && has_digit_groups(cell))
        return FAIL(error, ERROR_OPERATOR,
                    "this may be one number or several; write a number without separators, and a "
                    "list with a space after each comma");
    OWNED(char) list = string_copy(cell);
    for (char *c = list; (c = strpbrk(c, ";\n"));)
        *c = ',';
    return resource_family_parse(FAMILY_AS, list, set, error);
}

static bool has_lone_address(const struct resource_set *set, enum family family)
{
    for (size_t i = 0; i < set->family[family].count; i++) {
        if (set->family[family].items[i].first == set->family[family].items[i].last)
            return true;
    }
    return false;
}

static bool read_cell(const struct entry *entry, enum column column, struct resource_set *set,
                      struct error *error)
{
    const char *cell = entry->cells[column];
    enum family only = column <= COLUMN_IPV6 ? (enum family)column : entry->type;
    if (!(only == FAMILY_AS && isdigit((unsigned char)*cell) && !strpbrk(cell, "/:")
              ? parse_as_numbers(cell, entry->is_json, set, error)
              : resource_set_parse(cell, set, error)))
        return fail_at(entry, column, error);
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (only != ANY_FAMILY && family != only && set->family[family].count > 0) {
            error_set(error, ERROR_OPERATOR, "not of type %s", family_name(only));
            return fail_at(entry, column, error);
        }
    }
    return true;
}

static bool read_list(struct entry *entry, enum column column, struct error *error)
{
    const char *cell = entry->cells[column];
    SCOPED(resource_set) set = {0};
    TRY(read_cell(entry, column, &set, error));
    if ((has_lone_address(&set, FAMILY_IPV4) && !strstr(cell, "/32")) ||
        (has_lone_address(&set, FAMILY_IPV6) && !strstr(cell, "/128")))
        return refuse(entry, column, "an address needs a prefix length, an end or a count", error);
    resource_set_union(&entry->set, &set, &entry->set);
    return true;
}

static bool read_one_range(const struct entry *entry, enum column column, enum family *family,
                           struct range *range, struct error *error)
{
    SCOPED(resource_set) set = {0};
    size_t count = 0;
    TRY(read_cell(entry, column, &set, error));
    for (enum family each = 0; each < FAMILY_COUNT; each++) {
        count += set.family[each].count;
        if (set.family[each].count > 0) {
            *family = each;
            *range = set.family[each].items[0];
        }
    }
    return count == 1 ||
           refuse(entry, column, "beside an end, a length or a count, it must be one resource",
                  error);
}

/* Sets the end of `*range` as `column` has it. The entry's type is that of the range. */
static bool read_end(const struct entry *entry, enum column column, struct range *range,
                     struct error *error)
{
    OWNED(char) cell = string_copy(entry->cells[column]);
    enum family family = entry->type;
    /* Data tools write the whole numbers of a column with gaps like this. */
    if (strcmp(cell + strspn(cell, DIGITS), ".0") == 0)
        cell[strspn(cell, DIGITS)] = '\0';
    if (column == COLUMN_END) {
        struct range end = {0};
        TRY(read_one_range(entry, column, &family, &end, error));
        range->last = end.last;
        return (end.first == end.last && range->first <= end.last) ||
               refuse(entry, column, "not a number or an address from the start on", error);
    }
    if (column == COLUMN_LENGTH || *cell == '/' ||
        (column == COLUMN_VALUE && family == FAMILY_IPV6)) {
        if (family == FAMILY_AS)
            return refuse(entry, column, "AS numbers have no prefix length", error);
        return resource_prefix_parse(family, range->first, bytes_of_text(cell + (*cell == '/')),
                                     range, error) ||
               fail_at(entry, column, error);
    }
    if (family == FAMILY_IPV6)
        return range->first != range->last ||
               refuse(entry, column,
                      "for IPv6 this may count addresses or subnets, or be a prefix length; write "
                      "a length as \"/32\"",
                      error);
    return cell_read_count(family, cell, range, error) || fail_at(entry, column, error);
}

/* A row may give the end in several ways, which must agree. */
static bool read_span(struct entry *entry, enum column start, struct error *error)
{
    struct range range = {0};
    TRY(read_one_range(entry, start, &entry->type, &range, error));
    bool known = range.first != range.last || strchr(entry->cells[start], '/');
    for (enum column column = COLUMN_END; column <= COLUMN_VALUE; column++) {
        struct range said = range;
        if (!*entry->cells[column])
            continue;
        TRY(read_end(entry, column, &said, error));
        if (known && said.last != range.last)
            return refuse(entry, column, "the rest of the row gives the range another end", error);
        range = said;
        known = true;
    }
    resource_set_append(&entry->set, entry->type, range);
    resource_set_normalise(&entry->set);
    return true;
}

/* Returns how many of these columns are filled, and sets `*found` to the last. */
static size_t count_filled(const struct entry *entry, enum column first, enum column last,
                           enum column *found)
{
    size_t count = 0;
    for (enum column column = first; column <= last; column++) {
        if (*entry->cells[column]) {
            *found = column;
            count++;
        }
    }
    return count;
}

static bool read_resources(struct entry *entry, struct error *error)
{
    enum column start = COLUMN_START;
    enum column end = COLUMN_END;
    TRY(read_type(entry, error));
    size_t starts = count_filled(entry, COLUMN_AS, COLUMN_START, &start);
    bool has_end = count_filled(entry, COLUMN_END, COLUMN_VALUE, &end) > 0;
    if (has_end && (starts == 0 || (starts > 1 && start != COLUMN_START)))
        return refuse(entry, end, "the row needs one start for it to belong to", error);
    if (!has_end && entry->needs_count && *entry->cells[COLUMN_START] &&
        !strpbrk(entry->cells[COLUMN_START], "/-"))
        return refuse(entry, COLUMN_START, "the row's count is empty", error);
    for (enum column column = COLUMN_AS; column <= COLUMN_START; column++) {
        if (*entry->cells[column])
            TRY(has_end && column == start ? read_span(entry, column, error)
                                           : read_list(entry, column, error));
    }
    return true;
}

static bool read_row(const struct table_row *row, void *argument, struct error *error)
{
    holdings *all = ((struct reading *)argument)->all;
    const char *holder = row->cells[COLUMN_HOLDER];
    SCOPED(entry) entry = {.is_json = row->is_json,
                           .needs_count = !row->cells[COLUMN_END] &&
                                          (row->cells[COLUMN_COUNT] || row->cells[COLUMN_VALUE])};
    for (size_t i = 0; i < TABLE_COLUMNS; i++)
        entry.cells[i] = row->cells[i] && strcmp(row->cells[i], "-") != 0 ? row->cells[i] : "";

    bool counts;
    TRY(read_status(row->cells[COLUMN_STATUS], &counts, error));
    if (!counts && !*holder)
        return true;
    if (!*holder)
        return FAIL(error, ERROR_OPERATOR,
                    "the row has no holder; if cells are merged, repeat the holder in every row");
    TRY(cell_check_holder("holder", holder, error));
    if (counts)
        TRY(read_resources(&entry, error));
    holdings_add_set(all, holder, &entry.set, row->line);
    return true;
}

bool allocation_table_read(text_reader *reader, const char *name, holdings *all, json_t *ignored,
                           struct error *error)
{
    return table_read(reader, name, &form, &(struct reading){all, ignored}, error);
}
