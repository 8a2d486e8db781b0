#include "admin/allocation/import.h"

#include <inttypes.h>

#include "admin/allocation/difference.h"
#include "base/limits.h"
#include "store/graces.h"
#include "store/imports.h"

#define BATCH_BYTES (256 * KIB)
#define BATCH_HOLDERS 5000
#define LISTING_BYTES (16 * MIB)

struct pass {
    const struct import *import;
    size_t done; /* of the file's holders */

    struct survey *survey;
    struct sha256 hash;

    struct buffer batch;
    int64_t held_id; /* where the batch goes; zero for the allocations */
    bool confirmed;
};

static void pass_free(struct pass *pass)
{
    buffer_free(&pass->batch);
}

static void show_progress(struct pass *pass, const char *stage, const struct difference *difference)
{
    pass->done += difference->named;
    call_progress(pass->import->call, stage, pass->done, holdings_holder_count(pass->import->all));
}

static bool is_empty(const struct allocation *allocation)
{
    const char *const *held = allocation->resources.family;
    return !*held[FAMILY_AS] && !*held[FAMILY_IPV4] && !*held[FAMILY_IPV6];
}

static void list(struct difference_list *listing, const char *holder, struct shift shift)
{
    const struct page *page = &listing->page;
    if (!listing->entries || (listing->losses_only && !*shift.loses) ||
        (page->after && strcmp(holder, page->after) <= 0))
        return;
    if (json_array_size(listing->entries) >= (size_t)page->limit || listing->size > LISTING_BYTES) {
        listing->omitted++;
        return;
    }
    listing->size += strlen(holder) + strlen(shift.gains) + strlen(shift.loses);
    json_array_append_new(listing->entries, NEED(json_pack("{ss ss ss}", "handle", holder, "gains",
                                                           shift.gains, "loses", shift.loses)));
}

/* A chain of hashes, so that the code takes no memory. */
static void extend_hash(struct sha256 *hash, const char *holder, struct shift shift)
{
    SCOPED(buffer) link = {0};
    buffer_add(&link, BYTES_OF(hash->bytes));
    buffer_format(&link, "%s\n%s\n%s", holder, shift.gains, shift.loses);
    *hash = sha256_of(buffer_bytes(&link));
}

static bool survey_holder(struct context *context, const struct difference *difference,
                          void *argument, struct error *error)
{
    struct pass *pass = argument;
    struct survey *survey = pass->survey;
    const char *holder = difference->after->holder;
    show_progress(pass, "comparing holders", difference);
    survey->holders_before += !is_empty(difference->before);
    if (survey->conflicts && pass->import->merge && !difference->named) {
        SCOPED(resource_set) set = {0};
        TRY(stored_text_parse(&difference->before->resources, &set, error));
        conflicts_add_other(survey->conflicts, holder, &set);
    }
    if (!difference->differs)
        return true;

    struct shift shift;
    TRY(allocation_check_size(difference->after, error));
    TRY(difference_shift(context, difference, &shift, error));
    if (is_empty(difference->before))
        survey->added++;
    else if (is_empty(difference->after))
        survey->removed++;
    else
        survey->changed++;
    survey->losing += *shift.loses != '\0';
    extend_hash(&pass->hash, holder, shift);
    list(&survey->listing, holder, shift);
    return true;
}

bool import_survey(const struct import *import, struct survey *survey, struct error *error)
{
    struct context *context = import->call->context;
    OWNED(char) seed = string_format("import %" PRId64, import->ca_id);
    struct pass pass = {.import = import, .survey = survey, .hash = sha256_of(bytes_of_text(seed))};
    TRY(difference_each(context, import->ca_id, import->all, import->merge, survey_holder, &pass,
                        error));
    survey->held = brake_holds(context->config, survey->losing, survey->holders_before);
    survey->code = brake_code(&pass.hash);
    return true;
}

void import_record_loss(struct context *context, int64_t ca_id, const char *holder,
                        const char *loses, time_t grace, bool confirmed)
{
    struct grace record = {.ca_id = ca_id,
                           .holder = holder,
                           .resources = loses,
                           .until = context->now + grace,
                           .period = grace,
                           .confirmed = confirmed};
    if (*loses && (grace || confirmed))
        store_grace_add(context->db, &record, context->now);
}

static bool send_batch(struct context *context, struct pass *pass, struct error *error)
{
    TRY(pass->held_id ? store_import_batch(context->db, pass->held_id, &pass->batch, error)
                      : store_allocation_batch(context->db, pass->import->ca_id, &pass->batch,
                                               context->now, error));
    buffer_truncate(&pass->batch, 0);
    return true;
}

static bool apply_holder(struct context *context, const struct difference *difference,
                         void *argument, struct error *error)
{
    struct pass *pass = argument;
    const struct import *import = pass->import;
    show_progress(pass, "writing holders", difference);
    if (!difference->differs)
        return true;
    if (import->grace || pass->confirmed) {
        struct shift shift;
        TRY(difference_shift(context, difference, &shift, error));
        import_record_loss(context, import->ca_id, difference->after->holder, shift.loses,
                           import->grace, pass->confirmed);
    }
    allocation_batch_add(&pass->batch, difference->after, "", "");
    return pass->batch.size < BATCH_BYTES || send_batch(context, pass, error);
}

/* Holders that do not change are saved too: if one changes later, so does the difference. */
static bool save_holder(struct context *context, const struct difference *difference,
                        void *argument, struct error *error)
{
    struct pass *pass = argument;
    struct shift shift = {"", ""};
    show_progress(pass, "saving holders", difference);
    if (difference->differs)
        TRY(difference_shift(context, difference, &shift, error));
    if (difference->differs || difference->named)
        allocation_batch_add(&pass->batch, difference->after, shift.gains, shift.loses);
    return pass->batch.size < BATCH_BYTES || send_batch(context, pass, error);
}

static bool write_all(struct pass *pass, difference_visitor *visit, struct error *error)
{
    const struct import *import = pass->import;
    struct context *context = import->call->context;
    return difference_each(context, import->ca_id, import->all, import->merge, visit, pass,
                           error) &&
           send_batch(context, pass, error);
}

bool import_apply(const struct import *import, bool confirmed, struct error *error)
{
    SCOPED(pass) pass = {.import = import, .confirmed = confirmed};
    return write_all(&pass, apply_holder, error);
}

bool import_save(const struct import *import, int64_t id, struct error *error)
{
    SCOPED(pass) pass = {.import = import, .held_id = id};
    return write_all(&pass, save_holder, error);
}

bool import_load(const struct call *call, int64_t id, holdings *all, struct error *error)
{
    struct context *context = call->context;
    SCOPED(buffer) last = {0};
    SCOPED(resource_set) set = {0};
    size_t mark = context->arena.count;
    for (size_t count = BATCH_HOLDERS, done = 0; count == BATCH_HOLDERS; done += count) {
        struct allocation *saved;
        struct page page = {.after = buffer_text(&last), .limit = BATCH_HOLDERS};
        call_progress(call, "loading holders", done, 0);
        TRY(store_import_allocations(context->db, id, &page, &saved, &count, error));
        for (size_t i = 0; i < count; i++) {
            TRY(stored_text_parse(&saved[i].resources, &set, error));
            holdings_add_set(all, saved[i].holder, &set, 0);
        }
        buffer_truncate(&last, 0);
        buffer_add_text(&last, count ? saved[count - 1].holder : "");
        arena_rewind(&context->arena, mark);
    }
    holdings_finish(all);
    return true;
}
