#include "resource/holdings.h"

#include "base/buffer.h"
#include "resource/range.h"

#define NOT_A_PREFIX 0xFF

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

struct holdings {
    struct buffer handles; /* each ends in a NUL; rows that follow one another share theirs */
    size_t last_handle;
    struct buffer rows;
    size_t row_count;
    size_t *order;  /* offsets in `rows`, by holder and then as added */
    size_t *starts; /* where each holder begins in `order`, and then the row count */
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
    free(all->starts);
    free(all);
}

static size_t range_size(struct row_head head)
{
    return head.prefix_length == NOT_A_PREFIX ? 2 * (family_width(head.family) / 8)
                                              : (head.prefix_length + 7U) / 8;
}

void holdings_add(holdings *all, const char *holder, enum family family, struct range range,
                  size_t line)
{
    if (all->row_count == 0 || strcmp(holder, buffer_text(&all->handles) + all->last_handle) != 0) {
        all->last_handle = all->handles.size;
        buffer_add(&all->handles, (struct bytes){(const uint8_t *)holder, strlen(holder) + 1});
    }
    /* Both are smaller than the file that they came from, which LIMIT_IMPORT_FILE bounds. */
    if (all->last_handle > UINT32_MAX || line > UINT32_MAX)
        out_of_memory();

    int length = range_prefix_length(family, range);
    struct row_head head = {(uint32_t)all->last_handle, (uint32_t)line, (uint8_t)family,
                            length < 0 ? NOT_A_PREFIX : (uint8_t)length};
    uint8_t ends[32];
    size_t width = family_width(family) / 8;
    resource_number_store(range.first, ends, width);
    resource_number_store(range.last, ends + width, width);
    buffer_add(&all->rows, (struct bytes){(const uint8_t *)&head, sizeof head});
    buffer_add(&all->rows, (struct bytes){ends, range_size(head)});
    all->row_count++;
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
    all->order = allocate(all->row_count, sizeof *all->order);
    for (size_t i = 0, offset = 0; i < all->row_count; i++) {
        all->order[i] = offset;
        offset += sizeof(struct row_head) + range_size(head_at(all, offset));
    }
    qsort_r(all->order, all->row_count, sizeof *all->order, compare_rows, all);

    all->starts = allocate(all->row_count + 1, sizeof *all->starts);
    for (size_t i = 0; i < all->row_count; i++) {
        if (i == 0 || strcmp(holder_at(all, all->order[i - 1]), holder_at(all, all->order[i])) != 0)
            all->starts[all->holder_count++] = i;
    }
    all->starts[all->holder_count] = all->row_count;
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
    for (size_t i = all->starts[index]; i < all->starts[index + 1]; i++) {
        struct holding row = holdings_row(all, i);
        resource_set_append(set, row.family, row.range);
    }
    resource_set_normalise(set);
    return holder_at(all, all->order[all->starts[index]]);
}
