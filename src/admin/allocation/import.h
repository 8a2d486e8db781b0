/* An import's two passes over a CA's allocations: one to look, and one to write. */
#pragma once

#include "admin/call/operation.h"
#include "ca/certify/brake.h"
#include "resource/conflicts.h"

/* The CA must be locked from the survey on. */
struct import {
    const struct call *call;
    int64_t ca_id;
    const holdings *all;
    bool merge;
    time_t grace;
};

/* Which differences to list. The list also ends once its text is long. */
struct difference_list {
    json_t *entries; /* a borrowed array; NULL lists none */
    struct page page;
    bool losses_only;
    size_t size;
    json_int_t omitted;
};

struct survey {
    struct difference_list listing; /* set by the caller */
    struct conflicts *conflicts; /* likewise, or NULL; gets the overlaps with untouched holders */

    json_int_t holders_before;
    json_int_t added;
    json_int_t changed;
    json_int_t removed;
    json_int_t losing;
    bool held;
    struct brake_code code;
};

MUST_USE bool import_survey(const struct import *import, struct survey *survey,
                            struct error *error);

/* If `confirmed`, the brake at publication will not count the losses again. */
MUST_USE bool import_apply(const struct import *import, bool confirmed, struct error *error);

/* Saves what it would do under the held import `id`, and loads that into `all` again. */
MUST_USE bool import_save(const struct import *import, int64_t id, struct error *error);
MUST_USE bool import_load(const struct call *call, int64_t id, holdings *all, struct error *error);

/* Records a loss that has a grace period or a confirmation. `loses` may be empty. */
void import_record_loss(struct context *context, int64_t ca_id, const char *holder,
                        const char *loses, time_t grace, bool confirmed);
