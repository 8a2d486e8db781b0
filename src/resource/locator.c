#include "resource/locator.h"

#include "base/memory.h"

struct located {
    struct range range;
    resource_number reach; /* the highest end of this and the earlier ranges of its family */
    size_t owner;
    enum family family;
};

void locator_add(struct locator *locator, const struct resource_set *set, size_t owner)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (size_t i = 0; i < set->family[family].count; i++) {
            struct range range = set->family[family].items[i];
            if (locator->count == locator->capacity) {
                locator->capacity = locator->capacity * 2 + 64;
                locator->items =
                    reallocate(locator->items, locator->capacity, sizeof *locator->items);
            }
            locator->items[locator->count++] = (struct located){range, range.last, owner, family};
        }
    }
}

static int compare_starts(const void *first, const void *second)
{
    const struct located *a = first;
    const struct located *b = second;
    if (a->family != b->family)
        return a->family < b->family ? -1 : 1;
    return (a->range.first > b->range.first) - (a->range.first < b->range.first);
}

void locator_finish(struct locator *locator)
{
    struct located *items = locator->items;
    if (items)
        qsort(items, locator->count, sizeof *items, compare_starts);
    for (size_t i = 1; items && i < locator->count; i++) {
        if (items[i].family == items[i - 1].family && items[i - 1].reach > items[i].reach)
            items[i].reach = items[i - 1].reach;
    }
}

static bool is_better(const struct located *a, const struct located *b)
{
    resource_number width_a = a->range.last - a->range.first;
    resource_number width_b = b->range.last - b->range.first;
    return width_a != width_b ? width_a < width_b : a->owner < b->owner;
}

bool locator_find(const struct locator *locator, enum family family, struct range range,
                  size_t *owner)
{
    const struct located sought = {.range = range, .family = family};
    size_t low = 0;
    for (size_t high = locator->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (compare_starts(&locator->items[middle], &sought) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    const struct located *best = NULL;
    while (low--) {
        const struct located *item = &locator->items[low];
        if (item->family != family || item->reach < range.last)
            break;
        if (item->range.last >= range.last && (!best || is_better(item, best)))
            best = item;
    }
    if (best)
        *owner = best->owner;
    return best != NULL;
}

void locator_free(struct locator *locator)
{
    free(locator->items);
    *locator = (struct locator){0};
}
