#include "admin/allocation/difference.h"

#define BATCH 5000

struct walk {
    struct context *context;
    const holdings *all;
    bool merge;
    size_t next; /* in `all` */
    difference_visitor *visit;
    void *argument;
};

static bool compare(struct walk *walk, const struct allocation *before,
                    const struct allocation *after, struct error *error)
{
    struct allocation nothing = {before ? before->holder : after->holder, {{"", "", ""}}};
    struct difference difference = {before ? before : &nothing, after, after != NULL, false};
    if (!after)
        difference.after = walk->merge ? before : &nothing;
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        difference.differs |= strcmp(difference.before->resources.family[family],
                                     difference.after->resources.family[family]) != 0;
    return walk->visit(walk->context, &difference, walk->argument, error);
}

/* Deals with the file's holders up to a stored one, and with that; or with all that are left. */
static bool advance(struct walk *walk, const struct allocation *stored, struct error *error)
{
    struct context *context = walk->context;
    SCOPED(resource_set) set = {0};
    size_t mark = context->arena.count;
    int order = 1;
    while (walk->next < holdings_holder_count(walk->all) && order != 0) {
        struct allocation wanted = {.holder = holdings_get(walk->all, walk->next, &set)};
        order = stored ? strcmp(wanted.holder, stored->holder) : -1;
        if (order > 0)
            break;
        walk->next++;
        wanted.resources = context_family_text(context, &set);
        TRY(compare(walk, order == 0 ? stored : NULL, &wanted, error));
        arena_rewind(&context->arena, mark);
    }
    if (stored && order != 0)
        TRY(compare(walk, stored, NULL, error));
    arena_rewind(&context->arena, mark);
    return true;
}

bool difference_each(struct context *context, int64_t ca_id, const holdings *all, bool merge,
                     difference_visitor *visit, void *argument, struct error *error)
{
    struct walk walk = {context, all, merge, 0, visit, argument};
    SCOPED(buffer) last = {0};
    for (size_t count = BATCH, mark = context->arena.count; count == BATCH;) {
        struct allocation *stored;
        struct page page = {.after = buffer_text(&last), .limit = BATCH};
        TRY(store_allocations(context->db, ca_id, &page, &stored, &count, error));
        for (size_t i = 0; i < count; i++) {
            TRY(advance(&walk, &stored[i], error));
            buffer_truncate(&last, 0);
            buffer_add_text(&last, stored[i].holder);
        }
        arena_rewind(&context->arena, mark);
    }
    return advance(&walk, NULL, error);
}

bool difference_shift(struct context *context, const struct difference *difference,
                      struct shift *shift, struct error *error)
{
    SCOPED(resource_set) before = {0};
    SCOPED(resource_set) after = {0};
    SCOPED(resource_set) gains = {0};
    TRY(stored_text_parse(&difference->before->resources, &before, error));
    TRY(stored_text_parse(&difference->after->resources, &after, error));
    resource_set_subtract(&after, &before, &gains);
    resource_set_subtract(&before, &after, &before);
    *shift = (struct shift){context_set_text(context, &gains), context_set_text(context, &before)};
    return true;
}
