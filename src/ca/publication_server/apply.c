#include "ca/publication_server/apply.h"

#include <strings.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "protocol/publication_policy.h"
#include "store/objects.h"

/* All that a query does to one URI. */
struct target_uri {
    const struct pdu *last; /* what it ends up as */
    struct occupant before;
    struct occupant after;
};

struct plan {
    struct target_uri *targets;
    size_t count;
    size_t *target_of; /* by PDU */
};

/* Returns false, for "the query does not go on". */
static bool refuse(struct context *context, struct publication *reply, enum publication_code code,
                   const struct pdu *pdu, const char *text)
{
    *reply = (struct publication){
        .type = PUBLICATION_ERROR,
        .report = {code, pdu ? pdu->tag : NULL, arena_text(&context->arena, text)}};
    return false;
}

static bool check_pdus(struct context *context, const struct publisher *publisher,
                       const struct publication *query, struct publication *reply)
{
    for (size_t i = 0; i < query->count; i++) {
        enum publication_code code;
        struct error reason;
        if (!publication_check_pdu(&query->pdus[i], publisher->base_uri, &code, &reason))
            return refuse(context, reply, code, &query->pdus[i], reason.text);
    }
    return true;
}

static int compare_uris(const void *a, const void *b, void *pdus)
{
    const struct pdu *all = pdus;
    return strcmp(all[*(const size_t *)a].uri, all[*(const size_t *)b].uri);
}

/* The URIs have been checked, so none holds a line break. */
static bool read_targets(struct context *context, const struct publication *query,
                         struct plan *plan, struct error *error)
{
    size_t *order = arena_allocate(&context->arena, query->count, sizeof *order);
    for (size_t i = 0; i < query->count; i++)
        order[i] = i;
    qsort_r(order, query->count, sizeof *order, compare_uris, query->pdus);

    SCOPED(buffer) uris = {0};
    plan->target_of = arena_allocate(&context->arena, query->count, sizeof *plan->target_of);
    for (size_t i = 0; i < query->count; i++) {
        if (i == 0 || compare_uris(&order[i - 1], &order[i], query->pdus) != 0)
            buffer_format(&uris, "%s%s", plan->count++ ? "\n" : "", query->pdus[order[i]].uri);
        plan->target_of[order[i]] = plan->count - 1;
    }

    struct occupant *occupants;
    TRY(store_occupants(context->db, buffer_text(&uris), &occupants, error));
    plan->targets = arena_allocate(&context->arena, plan->count, sizeof *plan->targets);
    for (size_t i = 0; i < plan->count; i++)
        plan->targets[i].before = plan->targets[i].after = occupants[i];
    return true;
}

static bool check_hash(struct context *context, const struct pdu *pdu,
                       const struct occupant *occupant, struct publication *reply)
{
    SCOPED(buffer) hash = {0};
    hex_encode(BYTES_OF(occupant->hash.bytes), &hash);
    if (occupant->present ? pdu->hash && strcasecmp(pdu->hash, buffer_text(&hash)) == 0
                          : !pdu->hash)
        return true;
    if (!occupant->present)
        return refuse(context, reply, PUBLICATION_NO_OBJECT_PRESENT, pdu,
                      arena_format(&context->arena, "RFC 8181 2.2: nothing is at %s", pdu->uri));
    return refuse(
        context, reply,
        pdu->hash ? PUBLICATION_NO_OBJECT_MATCHING_HASH : PUBLICATION_OBJECT_ALREADY_PRESENT, pdu,
        arena_format(&context->arena, "RFC 8181 2.2: %s holds an object with hash %s", pdu->uri,
                     buffer_text(&hash)));
}

/* Plays the PDUs in their order, each on what the earlier ones left. */
static bool play(struct context *context, const struct publication *query, struct plan *plan,
                 struct usage *used, struct publication *reply)
{
    for (size_t i = 0; i < query->count; i++) {
        const struct pdu *pdu = &query->pdus[i];
        struct target_uri *target = &plan->targets[plan->target_of[i]];
        TRY(check_hash(context, pdu, &target->after, reply));
        struct occupant next = {0};
        if (pdu->content.data)
            next = (struct occupant){true, sha256_of(pdu->content), (int64_t)pdu->content.size, 0};
        used->objects += next.present - target->after.present;
        used->bytes += next.size - target->after.size;
        target->after = next;
        target->last = pdu;
    }
    return true;
}

struct usage query_default_quota(const struct config *config)
{
    int64_t objects = config->publication_max_objects;
    return (struct usage){objects < LIMIT_PUBLISHER_OBJECTS ? objects : LIMIT_PUBLISHER_OBJECTS,
                          config->publication_max_bytes};
}

/* A publisher whose quota was lowered can still renew and withdraw. */
static bool check_amount(struct context *context, const char *unit, int64_t before, int64_t after,
                         int64_t quota, struct publication *reply)
{
    return after <= quota || after <= before ||
           refuse(context, reply, PUBLICATION_OTHER_ERROR, NULL,
                  arena_format(&context->arena, "%lld %s would be past the quota of %lld",
                               (long long)after, unit, (long long)quota));
}

static bool check_quota(struct context *context, const struct publisher *publisher,
                        struct usage used, struct publication *reply)
{
    struct usage usual = query_default_quota(context->config);
    struct usage own = publisher->quota;
    return check_amount(context, "objects", publisher->used.objects, used.objects,
                        own.objects < 0 ? usual.objects : own.objects, reply) &&
           check_amount(context, "bytes", publisher->used.bytes, used.bytes,
                        own.bytes < 0 ? usual.bytes : own.bytes, reply);
}

static bool write_targets(struct context *context, const struct plan *plan, bool *changed,
                          struct error *error)
{
    size_t queued = 0;
    for (const struct target_uri *target = plan->targets; target < plan->targets + plan->count;
         target++) {
        const struct pdu *pdu = target->last;
        if (target->before.present == target->after.present &&
            memcmp(&target->before.hash, &target->after.hash, sizeof target->after.hash) == 0)
            continue;
        *changed = true;
        if (target->before.present)
            store_object_withdraw(context->db, pdu->uri);
        if (!target->after.present)
            continue;
        /* rsync skips a file of the same size and time, so a successor's time is always later. */
        time_t time = time_later(publication_object_time(pdu->uri, pdu->content, context->now),
                                 target->before.modified_at + 1);
        store_object_add(
            context->db,
            &(struct object){.uri = pdu->uri, .modified_at = time, .content = pdu->content});
        /* libpq never gives back the buffer in which statements wait. */
        queued += pdu->content.size;
        if (queued > MIB) {
            queued = 0;
            TRY(db_flush(context->db, error));
        }
    }
    return true;
}

static bool change(struct context *context, struct publisher *publisher,
                   const struct publication *query, struct publication *reply, struct error *error)
{
    struct plan plan = {0};
    struct usage used = publisher->used;
    bool changed = false;
    if (!check_pdus(context, publisher, query, reply))
        return true;
    TRY(read_targets(context, query, &plan, error));
    if (!play(context, query, &plan, &used, reply) || !check_quota(context, publisher, used, reply))
        return true;
    TRY(write_targets(context, &plan, &changed, error));
    publisher->used = used;
    if (changed)
        store_publisher_set_usage(context->db, publisher, context->now);
    *reply = (struct publication){.type = PUBLICATION_SUCCESS};
    return true;
}

static bool list(struct context *context, const struct publisher *publisher,
                 struct publication *reply, struct error *error)
{
    *reply = (struct publication){.type = PUBLICATION_LIST_REPLY};
    return store_publisher_objects(context->db, publisher, &reply->pdus, &reply->count, error);
}

bool query_answer(struct context *context, struct publisher *publisher, struct bytes xml,
                  struct publication *reply, struct error *error)
{
    struct publication query;
    struct error reason;
    if (!publication_read(xml, &context->arena, &query, &reason))
        refuse(context, reply, PUBLICATION_XML_ERROR, NULL, reason.text);
    else if (query.type == PUBLICATION_CHANGE)
        return change(context, publisher, &query, reply, error);
    else if (query.type == PUBLICATION_LIST)
        return list(context, publisher, reply, error);
    else
        refuse(context, reply, PUBLICATION_XML_ERROR, NULL, "RFC 8181 2.1: a reply is no query");
    return true;
}
