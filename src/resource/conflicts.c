#include "resource/conflicts.h"

static struct holding row_at(const struct conflicts *conflicts, size_t place)
{
    return holdings_row(conflicts->all, conflicts->order[place]);
}

static int compare_starts(const void *left, const void *right, void *all)
{
    struct holding a = holdings_row(all, *(const uint32_t *)left);
    struct holding b = holdings_row(all, *(const uint32_t *)right);
    if (a.family != b.family)
        return a.family < b.family ? -1 : 1;
    if (a.range.first != b.range.first)
        return a.range.first < b.range.first ? -1 : 1;
    return (a.line > b.line) - (a.line < b.line);
}

static void note_overlap(struct conflicts *conflicts, struct holding row, struct holding other)
{
    if (row.family != other.family || row.range.first > other.range.last ||
        other.range.first > row.range.last || strcmp(row.holder, other.holder) == 0)
        return;
    if (other.range.first > row.range.first)
        row.range.first = other.range.first;
    if (other.range.last < row.range.last)
        row.range.last = other.range.last;
    if (conflicts->overlap_count < CONFLICTS_KEPT)
        conflicts->overlaps[conflicts->overlap_count] =
            (struct overlap){row, string_copy(other.holder), other.line};
    conflicts->overlap_count++;
}

/* `*at` only moves forward, since rows come in order. */
static bool is_covered(const struct range_list *held, size_t *at, struct range range)
{
    while (*at < held->count && held->items[*at].last < range.first)
        ++*at;
    return *at < held->count && held->items[*at].first <= range.first &&
           range.last <= held->items[*at].last;
}

void conflicts_find(struct conflicts *conflicts, const holdings *all,
                    const struct resource_set *held)
{
    size_t count = holdings_row_count(all);
    conflicts->all = all;
    conflicts->order = allocate(count, sizeof *conflicts->order);
    conflicts->reach = allocate(count, sizeof *conflicts->reach);
    for (size_t i = 0; i < count; i++)
        conflicts->order[i] = (uint32_t)i;
    qsort_r(conflicts->order, count, sizeof *conflicts->order, compare_starts, (void *)all);

    size_t at[FAMILY_COUNT] = {0};
    for (size_t i = 0; i < count; i++) {
        struct holding row = row_at(conflicts, i);
        conflicts->reach[i] = conflicts->order[i];
        if (i > 0) {
            struct holding furthest = holdings_row(all, conflicts->reach[i - 1]);
            note_overlap(conflicts, row, furthest);
            if (furthest.family == row.family && furthest.range.last >= row.range.last)
                conflicts->reach[i] = conflicts->reach[i - 1];
        }
        if (is_covered(&held->family[row.family], &at[row.family], row.range))
            continue;
        if (conflicts->outside_count < CONFLICTS_KEPT)
            conflicts->outside[conflicts->outside_count] = row;
        conflicts->outside_count++;
    }
}

/* The first place whose row starts after `number`. */
static size_t place_after(const struct conflicts *conflicts, enum family family,
                          resource_number number)
{
    size_t low = 0;
    for (size_t high = holdings_row_count(conflicts->all); low < high;) {
        size_t middle = low + (high - low) / 2;
        struct holding row = row_at(conflicts, middle);
        if (row.family < family || (row.family == family && row.range.first <= number))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void conflicts_add_other(struct conflicts *conflicts, const char *holder,
                         const struct resource_set *set)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        for (size_t i = 0; i < set->family[family].count; i++) {
            struct holding other = {set->family[family].items[i], holder, 0, family};
            size_t place = place_after(conflicts, family, other.range.first);
            size_t end = place_after(conflicts, family, other.range.last);
            if (place > 0)
                note_overlap(conflicts, holdings_row(conflicts->all, conflicts->reach[place - 1]),
                             other);
            for (; place < end && conflicts->overlap_count < CONFLICTS_KEPT; place++)
                note_overlap(conflicts, row_at(conflicts, place), other);
            conflicts->overlap_count += end - place;
        }
    }
}

void conflicts_free(struct conflicts *conflicts)
{
    for (size_t i = 0; i < CONFLICTS_KEPT; i++)
        free(conflicts->overlaps[i].other);
    free(conflicts->order);
    free(conflicts->reach);
}
