#include "resource/set.h"

#include "base/memory.h"
#include "resource/range.h"

typedef void list_operation(const struct range_list *a, const struct range_list *b,
                            struct range_list *out);

static void push(struct range_list *list, struct range range)
{
    if (list->count == list->capacity) {
        list->capacity = list->capacity * 2 + 2;
        list->items = reallocate(list->items, list->capacity, sizeof *list->items);
    }
    list->items[list->count++] = range;
}

/* Grows `range` by `next`, which starts no earlier, if the two overlap or touch. */
static bool absorb(struct range *range, struct range next)
{
    if (next.first > range->last && next.first - range->last > 1)
        return false;
    if (next.last > range->last)
        range->last = next.last;
    return true;
}

/*
 * The first range at or after `from` that reaches `number`, or the count. The step doubles, so the
 * cost is the logarithm of the distance, and a walk over a whole list is linear at worst.
 */
static size_t seek(const struct range_list *list, size_t from, resource_number number)
{
    size_t high = from;
    for (size_t step = 1; high < list->count && list->items[high].last < number; step *= 2) {
        from = high + 1;
        high += step;
    }
    if (high > list->count)
        high = list->count;
    while (from < high) {
        size_t middle = from + (high - from) / 2;
        if (list->items[middle].last < number)
            from = middle + 1;
        else
            high = middle;
    }
    return from;
}

static int compare_first(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;
    return (a->first > b->first) - (a->first < b->first);
}

static void list_normalise(struct range_list *list)
{
    if (list->count < 2)
        return;
    size_t sorted = 1;
    while (sorted < list->count && list->items[sorted - 1].first <= list->items[sorted].first)
        sorted++;
    if (sorted < list->count)
        qsort(list->items, list->count, sizeof *list->items, compare_first);

    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++) {
        if (!absorb(&list->items[kept - 1], list->items[i]))
            list->items[kept++] = list->items[i];
    }
    list->count = kept;
}

static void list_union(const struct range_list *a, const struct range_list *b,
                       struct range_list *out)
{
    size_t i = 0;
    size_t j = 0;
    while (i < a->count || j < b->count) {
        bool from_a = j == b->count || (i < a->count && a->items[i].first < b->items[j].first);
        struct range next = from_a ? a->items[i++] : b->items[j++];
        if (out->count == 0 || !absorb(&out->items[out->count - 1], next))
            push(out, next);
    }
}

static void list_intersect(const struct range_list *a, const struct range_list *b,
                           struct range_list *out)
{
    size_t i = 0;
    size_t j = 0;
    while (i < a->count && j < b->count) {
        struct range x = a->items[i];
        struct range y = b->items[j];
        if (x.last < y.first) {
            i = seek(a, i, y.first);
        } else if (y.last < x.first) {
            j = seek(b, j, x.first);
        } else {
            push(out, (struct range){x.first > y.first ? x.first : y.first,
                                     x.last < y.last ? x.last : y.last});
            i += x.last <= y.last;
            j += y.last <= x.last;
        }
    }
}

static void list_subtract(const struct range_list *a, const struct range_list *b,
                          struct range_list *out)
{
    size_t j = 0;
    for (size_t i = 0; i < a->count; i++) {
        struct range rest = a->items[i];
        bool used_up = false;
        for (j = seek(b, j, rest.first); j < b->count && b->items[j].first <= rest.last; j++) {
            struct range hole = b->items[j];
            if (hole.first > rest.first)
                push(out, (struct range){rest.first, hole.first - 1});
            used_up = hole.last >= rest.last;
            if (used_up)
                break;
            rest.first = hole.last + 1;
        }
        if (!used_up)
            push(out, rest);
    }
}

/* Looks from `*at` on, and leaves it where the search for a later range may start. */
static bool list_covers(const struct range_list *list, size_t *at, struct range range)
{
    *at = seek(list, *at, range.last);
    return *at < list->count && list->items[*at].first <= range.first;
}

static void combine(list_operation *operation, const struct resource_set *a,
                    const struct resource_set *b, struct resource_set *out)
{
    struct resource_set result = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        operation(&a->family[family], &b->family[family], &result.family[family]);
    resource_set_free(out);
    *out = result;
}

void resource_set_append(struct resource_set *set, enum family family, struct range range)
{
    push(&set->family[family], range);
}

void resource_set_normalise(struct resource_set *set)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        list_normalise(&set->family[family]);
}

void resource_set_all(struct resource_set *out)
{
    resource_set_free(out);
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        resource_set_append(out, family, (struct range){0, family_maximum(family)});
}

void resource_set_copy(const struct resource_set *set, struct resource_set *out)
{
    combine(list_union, set, &(struct resource_set){0}, out);
}

void resource_set_union(const struct resource_set *a, const struct resource_set *b,
                        struct resource_set *out)
{
    combine(list_union, a, b, out);
}

void resource_set_intersect(const struct resource_set *a, const struct resource_set *b,
                            struct resource_set *out)
{
    combine(list_intersect, a, b, out);
}

void resource_set_subtract(const struct resource_set *a, const struct resource_set *b,
                           struct resource_set *out)
{
    combine(list_subtract, a, b, out);
}

bool resource_set_is_empty(const struct resource_set *set)
{
    return resource_set_equal(set, &(struct resource_set){0});
}

bool resource_set_equal(const struct resource_set *a, const struct resource_set *b)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const struct range_list *x = &a->family[family];
        const struct range_list *y = &b->family[family];
        if (x->count != y->count ||
            (x->count && memcmp(x->items, y->items, x->count * sizeof *x->items) != 0))
            return false;
    }
    return true;
}

bool resource_set_contains(const struct resource_set *outer, const struct resource_set *inner)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        size_t at = 0;
        for (size_t i = 0; i < inner->family[family].count; i++) {
            if (!list_covers(&outer->family[family], &at, inner->family[family].items[i]))
                return false;
        }
    }
    return true;
}

bool resource_set_contains_range(const struct resource_set *set, enum family family,
                                 struct range range)
{
    size_t at = 0;
    return list_covers(&set->family[family], &at, range);
}

void resource_set_free(struct resource_set *set)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        free(set->family[family].items);
    *set = (struct resource_set){0};
}
