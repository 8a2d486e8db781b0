#include "resource/holdings.h"

#include "base/buffer.h"
#include "resource/range.h"

#define NOT_A_PREFIX 0xFF
#define NO_RANGE 0xFE

/*
 * Rows lie end to end in one buffer. After this head come the leading bytes of a prefix, or both
 * ends of any other range, so an IPv6 /48 takes 6 bytes and not 32.
 */
struct __attribute__((packed)) row_head {
    uint32_t holder; /* an offset in `handles` */
    uint32_t line;
    uint8_t family;
    uint8_t prefix_length;
};

struct holder {
    uint32_t handle; /* an offset in `handles` */
    uint32_t start;  /* where its rows begin in `order` */
};

struct holdings {
    struct buffer handles; /* each ends in a NUL; rows that follow one another share theirs */
    size_t last_handle;
    struct buffer rows;
    size_t row_count;
    size_t name_count;      /* entries in `rows` that only name a holder */
    size_t *order;          /* offsets in `rows`, by holder and then as added */
    struct holder *holders; /* and one more, whose start is the row count */
    size_t holder_count;
};

holdings *holdings_new(void)
{
    return allocate(1, sizeof(holdings));
}

void holdings_free(holdings *all)
{
    if (!all)
        return;
    buffer_free(&all->handles);
    buffer_free(&all->rows);
    free(all->order);
    free(all->holders);
    free(all);
}

static size_t range_size(struct row_head head)
{
    if (head.prefix_length == NO_RANGE)
        return 0;
    return head.prefix_length == NOT_A_PREFIX ? 2 * (family_width(head.family) / 8)
                                              : (head.prefix_length + 7U) / 8;
}

static struct row_head add_head(holdings *all, const char *holder, enum family family,
                                uint8_t prefix_length, size_t line)
{
    if (all->handles.size == 0 ||
        strcmp(holder, buffer_text(&all->handles) + all->last_handle) != 0) {
        all->last_handle = all->handles.size;
        buffer_add(&all->handles, (struct bytes){(const uint8_t *)holder, strlen(holder) + 1});
    }
    /* Both are smaller than the file that they came from, which LIMIT_IMPORT_FILE bounds. */
    if (all->last_handle > UINT32_MAX || line > UINT32_MAX)
        out_of_memory();

    struct row_head head = {(uint32_t)all->last_handle, (uint32_t)line, (uint8_t)family,
                            prefix_length};
    buffer_add(&all->rows, (struct bytes){(const uint8_t *)&head, sizeof head});
    return head;
}

void holdings_add(holdings *all, const char *holder, enum family family, struct range range,
                  size_t line)
{
    int length = range_prefix_length(family, range);
    struct row_head head =
        add_head(all, holder, family, length < 0 ? NOT_A_PREFIX : (uint8_t)length, line);
    uint8_t ends[32];
    size_t width = family_width(family) / 8;
    resource_number_store(range.first, ends, width);
    resource_number_store(range.last, ends + width, width);
    buffer_add(&all->rows, (struct bytes){ends, range_size(head)});
    all->row_count++;
}

void holdings_add_set(holdings *all, const char *holder, const struct resource_set *set,
                      size_t line)
{
    if (resource_set_is_empty(set)) {
        add_head(all, holder, FAMILY_AS, NO_RANGE, line);
        all->name_count++;
    }
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (size_t i = 0; i < set->family[family].count; i++)
            holdings_add(all, holder, family, set->family[family].items[i], line);
    }
}

static struct row_head head_at(const holdings *all, size_t offset)
{
    struct row_head head;
    memcpy(&head, all->rows.data + offset, sizeof head);
    return head;
}

static const char *holder_at(const holdings *all, size_t offset)
{
    return buffer_text(&all->handles) + head_at(all, offset).holder;
}

static int compare_rows(const void *left, const void *right, void *all)
{
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int order = strcmp(holder_at(all, a), holder_at(all, b));
    return order ? order : (a > b) - (a < b);
}

void holdings_finish(holdings *all)
{
    size_t entries = all->row_count + all->name_count;
    all->order = allocate(entries, sizeof *all->order);
    for (size_t i = 0, offset = 0; i < entries; i++) {
        all->order[i] = offset;
        offset += sizeof(struct row_head) + range_size(head_at(all, offset));
    }
    qsort_r(all->order, entries, sizeof *all->order, compare_rows, all);

    all->holders = allocate(entries + 1, sizeof *all->holders);
    const char *previous = NULL;
    uint32_t rows = 0;
    for (size_t i = 0; i < entries; i++) {
        size_t offset = all->order[i];
        struct row_head head = head_at(all, offset);
        if (!previous || strcmp(previous, holder_at(all, offset)) != 0)
            all->holders[all->holder_count++] = (struct holder){head.holder, rows};
        previous = holder_at(all, offset);
        if (head.prefix_length != NO_RANGE)
            all->order[rows++] = offset;
    }
    all->holders[all->holder_count].start = rows;
}

size_t holdings_row_count(const holdings *all)
{
    return all->row_count;
}

size_t holdings_holder_count(const holdings *all)
{
    return all->holder_count;
}

struct holding holdings_row(const holdings *all, size_t index)
{
    size_t offset = all->order[index];
    struct row_head head = head_at(all, offset);
    uint8_t ends[32] = {0};
    memcpy(ends, all->rows.data + offset + sizeof head, range_size(head));

    size_t width = family_width(head.family) / 8;
    struct range range = {resource_number_load(ends, width),
                          resource_number_load(ends + width, width)};
    if (head.prefix_length != NOT_A_PREFIX)
        range = range_of_prefix(head.family, range.first, head.prefix_length);
    return (struct holding){range, holder_at(all, offset), head.line, head.family};
}

const char *holdings_get(const holdings *all, size_t index, struct resource_set *set)
{
    resource_set_free(set);
    for (size_t i = all->holders[index].start; i < all->holders[index + 1].start; i++) {
        struct holding row = holdings_row(all, i);
        resource_set_append(set, row.family, row.range);
    }
    resource_set_normalise(set);
    return buffer_text(&all->handles) + all->holders[index].handle;
}
