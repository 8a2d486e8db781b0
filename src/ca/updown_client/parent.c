#include "ca/updown_client/parent.h"

#include <stdatomic.h>

#include "base/limits.h"
#include "ca/core/schedule.h"
#include "ca/updown_client/parent_class.h"
#include "ca/updown_client/parent_revoke.h"

#define LOCK_PAUSE 100000 /* microseconds */
#define OPERATOR_ROUNDS 3

/* A class that we have, or that the parent lists, or both. */
struct pairing {
    struct resource_class class; /* id 0 if it is new */
    const struct updown_class *listed;
    struct offer offer;
    bool on_offer; /* it is listed with resources, and has been taken in */
};

struct pairings {
    struct pairing *items;
    size_t count;
};

static void pairings_free(struct pairings *pairings)
{
    for (size_t i = 0; i < pairings->count; i++)
        offer_free(&pairings->items[i].offer);
    free(pairings->items);
}

static struct pairing *pairings_add(struct pairings *pairings, struct resource_class class)
{
    pairings->items = reallocate(pairings->items, pairings->count + 1, sizeof *pairings->items);
    pairings->items[pairings->count] = (struct pairing){.class = class};
    return &pairings->items[pairings->count++];
}

static bool pair_list(const struct updown *list, struct pairings *pairings, struct error *error)
{
    if (list->class_count > LIMIT_PARENT_CLASSES)
        return FAIL(error, ERROR_PEER, "the list is past the limit of %d classes",
                    LIMIT_PARENT_CLASSES);
    for (size_t i = 0; i < list->class_count; i++) {
        const char *name = list->classes[i].name;
        struct pairing *pairing = NULL;
        for (size_t p = 0; p < pairings->count; p++) {
            if (strcmp(pairings->items[p].class.remote_name, name) == 0)
                pairing = &pairings->items[p];
        }
        if (!pairing)
            pairing = pairings_add(pairings, (struct resource_class){.remote_name = name});
        if (pairing->listed)
            return FAIL(error, ERROR_PEER, "the list has class \"%.100s\" twice", name);
        pairing->listed = &list->classes[i];
    }
    return true;
}

/* A class that cannot be read stays as it was. One with no resources counts as absent. */
static bool take(struct visit *visit, struct pairing *pairing, struct error *error)
{
    TRY(!pairing->listed || offer_read(pairing->listed, &pairing->offer, error));
    bool on_offer = pairing->listed && !resource_set_is_empty(&pairing->offer.resources);
    if (on_offer || pairing->class.id)
        TRY(parent_class_take(visit, &pairing->class, on_offer ? &pairing->offer : NULL, error));
    pairing->on_offer = on_offer;
    return true;
}

static bool follow(struct visit *visit, struct pairing *pairing, json_t *offers,
                   struct error *error)
{
    const struct offer *offer = &pairing->offer;
    json_t *strays = NEED(json_array());
    json_array_append_new(offers, json_pack("{ss ss ss ss so}", "class", pairing->class.name,
                                            "parent_class", pairing->class.remote_name, "resources",
                                            context_set_text(visit->context, &offer->resources),
                                            "not_after", time_text(offer->class->not_after).text,
                                            "unknown_keys", strays));
    return parent_class_request(visit, &pairing->class, offer, error) &&
           parent_revoke_strays(visit, &pairing->class, offer, strays, error);
}

static void note_class(struct visit *visit, const struct pairing *pairing, struct error *error)
{
    error_prefix(error, "its class \"%.100s\"", pairing->class.remote_name);
    visit_note(visit, error);
}

static bool reconcile(struct visit *visit, struct pairings *pairings, struct error *error)
{
    struct updown list;
    TRY(visit_ask(visit, (struct updown){.type = UPDOWN_LIST}, &list, error));
    if (list.type == UPDOWN_ERROR_RESPONSE)
        return visit_put_off(&list, error);
    TRY(pair_list(&list, pairings, error));

    /* Every loss is taken in before any request, which might fail or take long. */
    for (size_t i = 0; i < pairings->count; i++) {
        if (!take(visit, &pairings->items[i], error))
            note_class(visit, &pairings->items[i], error);
    }
    OWNED(json_t) offers = NEED(json_array());
    for (size_t i = 0; i < pairings->count; i++) {
        if (pairings->items[i].on_offer && !follow(visit, &pairings->items[i], offers, error))
            note_class(visit, &pairings->items[i], error);
    }
    store_parent_offers(visit->context->db, visit->parent.id, offers);
    return db_flush(visit->context->db, error);
}

static bool finish_leaving(struct visit *visit, struct error *error)
{
    TRY(visit_begin(visit, error));
    visit->parent.removed_at = visit->context->now;
    store_parent_update(visit->context->db, &visit->parent);
    return db_commit(visit->context->db, error);
}

static bool converse(struct visit *visit, struct error *error)
{
    SCOPED(pairings) pairings = {0};
    struct resource_class *classes;
    size_t count;
    bool left = false;
    TRY(store_classes(visit->context->db, visit->parent.ca_id, &classes, &count, error));
    for (size_t i = 0; i < count && !visit->cut_off; i++) {
        if (classes[i].remote_parent_id != visit->parent.id)
            continue;
        const struct pairing *pairing = pairings_add(&pairings, classes[i]);
        if (!parent_revoke_released(visit, &classes[i], &left, error))
            note_class(visit, pairing, error);
    }
    if (visit->parent.leaving_since)
        return left || visit->failure.class || finish_leaving(visit, error);
    return visit->cut_off || reconcile(visit, &pairings, error);
}

/* Up to a fifth sooner, so that CAs which were set up together drift apart. */
static time_t jitter(time_t pause)
{
    return pause - arc4random_uniform((uint32_t)(time_earlier(pause, DAY) / 5 + 1));
}

static bool fail_for(const struct remote_parent *parent, struct error *error)
{
    return FAIL_IN(error, "CA %s: parent %s", parent->ca_handle, parent->name);
}

static bool poll_parent(struct visit *visit, time_t *next, struct error *error)
{
    struct remote_parent *parent = &visit->parent;
    struct context *context = visit->context;
    if (!converse(visit, error))
        visit_note(visit, error);
    parent->error = visit->failure.class ? visit_printable(visit, visit->failure.text) : NULL;
    parent->waiting_for = visit->waiting_for;
    parent->waits = visit->waiting_for ? parent->waits + 1 : 0;
    parent->slow = visit->slow;
    context->now = clock_now();
    store_parent_polled(context->db, parent, context->now);
    TRY(db_flush(context->db, error));
    if (parent->error) {
        *error = visit->failure;
        return fail_for(parent, error);
    }

    time_t pause = time_later(context->config->parent_interval, 2);
    if (parent->waits)
        pause = time_earlier(pause, 1 + schedule_backoff(parent->waits + 1));
    *next = parent->removed_at ? 0 : context->now + (visit->again ? 0 : jitter(pause));
    return true;
}

/* This process's polls under way, and those of them whose parent ran out of time before. */
static atomic_long polls;
static atomic_long slow_polls;

/* Polls leave one thread to the rest of upkeep, and slow parents share one of theirs. */
bool parent_poll(struct context *context, int64_t parent_id, time_t *next, struct error *error)
{
    SCOPED(visit) visit = {0};
    bool locked;
    TRY(visit_open(&visit, context, parent_id, &locked, error));
    if (visit.parent.removed_at)
        return true;
    if (!locked) {
        clock_sleep(LOCK_PAUSE);
        *next = clock_now();
        return true;
    }

    long slow = visit.parent.slow;
    long others = atomic_fetch_add(&polls, 1);
    long slow_others = atomic_fetch_add(&slow_polls, slow);
    bool admitted = others == 0 ||
                    (others + 1 < context->config->worker_upkeep_threads && !(slow && slow_others));
    bool done = !admitted || poll_parent(&visit, next, error);
    atomic_fetch_sub(&polls, 1);
    atomic_fetch_sub(&slow_polls, slow);
    if (admitted)
        return done;
    if (visit.parent.error) {
        /* It stays a failed job, with its back-off. */
        error_set(error, ERROR_TEMPORARY, "%s", visit.parent.error);
        return fail_for(&visit.parent, error);
    }
    *next = context->now + 1 + arc4random_uniform(3);
    return true;
}

static bool wait_for_turn(struct visit *visit, struct context *context, int64_t parent_id,
                          struct error *error)
{
    for (size_t mark = context->arena.count;; clock_sleep(LOCK_PAUSE)) {
        bool locked;
        context_resume(context, mark);
        db_begin(context->db);
        TRY(visit_open(visit, context, parent_id, &locked, error));
        if (locked)
            break;
        visit_free(visit);
    }
    visit->by_operator = true;
    return !visit->parent.removed_at ||
           FAIL(error, ERROR_MISSING, "parent %s has been removed", visit->parent.name);
}

bool parent_poll_now(struct context *context, int64_t parent_id, struct error *error)
{
    time_t next = 0;
    bool again = true;
    for (int round = 0; again && round < OPERATOR_ROUNDS; round++) {
        SCOPED(visit) visit = {0};
        TRY(wait_for_turn(&visit, context, parent_id, error));
        TRY(poll_parent(&visit, &next, error));
        again = visit.again;
    }
    store_parent_reschedule(context->db, parent_id, clock_now(), next);
    return db_commit(context->db, error);
}

bool parent_revoke_now(struct context *context, int64_t parent_id, const char *class_name,
                       const struct key_id *key, struct error *error)
{
    SCOPED(visit) visit = {0};
    bool in_use;
    bool revoked;
    TRY(wait_for_turn(&visit, context, parent_id, error));
    TRY(store_key_is_in_use(context->db, key, &in_use, error));
    if (in_use)
        return FAIL(error, ERROR_OPERATOR, "key %s is in use here; a rollover replaces it",
                    key_id_text(key).text);
    TRY(visit_revoke(&visit, class_name, key, &revoked, error) || fail_for(&visit.parent, error));
    return revoked ? db_commit(context->db, error)
                   : FAIL(error, ERROR_TEMPORARY, "%s", visit.waiting_for);
}
