#include "ca/updown_client/parent_class.h"

#include "base/limits.h"
#include "base/log.h"
#include "ca/core/key_location.h"
#include "ca/core/keys.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "ca/rollover/rollover.h"
#include "object/csr.h"
#include "store/points.h"

static void find_grant(struct context *context, const struct offer *offer, const struct ca_key *key,
                       struct grant *grant)
{
    offer_grant(offer, &(struct offer_subject){key->id, uris_sia(context, key)}, context->now,
                grant);
}

static void log_key(const struct visit *visit, const char *event, const struct ca_key *key)
{
    LOG(INFO, event, "ca", visit->parent.ca_handle, "parent", visit->parent.name, "key",
        key_id_text(&key->id).text);
}

/*
 * A key certifies only what its certificate holds and the parent still offers. So our children
 * shrink as soon as a loss is announced, which may be well before our own certificate does.
 */
static bool take_grant(struct visit *visit, const struct offer *offer, const struct grant *grant,
                       struct ca_key *key, struct error *error)
{
    struct context *context = visit->context;
    struct bytes der = grant->der.data ? grant->der : key->certificate;
    const char *uri = grant->der.data ? arena_text(&context->arena, buffer_text(&grant->uri))
                                      : key->certificate_uri;
    if (!der.data)
        return true;
    SCOPED(certificate) certificate = {0};
    SCOPED(resource_set) held = {0};
    TRY(certificate_parse(der, &certificate, error));
    offer_resolve(offer, &certificate, &held);
    resource_set_intersect(&held, &offer->resources, &held);
    const char *resources = context_set_text(context, &held);
    bool same_resources = strcmp(resources, key->resources) == 0;
    if (same_resources && bytes_equal(der, key->certificate) &&
        strcmp(uri, key->certificate_uri) == 0)
        return true;

    log_key(visit, "certificate from parent changed", key);
    TRY(ca_key_set_certificate(context, key, der, uri, error));
    if (strcmp(resources, key->resources) != 0) {
        key->resources = resources;
        store_key_update(context->db, key);
        if (key->state == KEY_ACTIVE && !same_resources)
            ca_realign(context, key->ca_id);
    }
    return true;
}

static bool take_key(struct visit *visit, const struct offer *offer, struct ca_key *key,
                     struct error *error)
{
    if (key->state == KEY_RETIRED)
        return true;
    if (offer) {
        SCOPED(grant) grant = {0};
        find_grant(visit->context, offer, key, &grant);
        return take_grant(visit, offer, &grant, key, error);
    }
    if (!key->certificate.data)
        return true;
    LOG(WARNING, "parent no longer lists a class", "ca", visit->parent.ca_handle, "parent",
        visit->parent.name, "key", key_id_text(&key->id).text);
    return ca_key_set_certificate(visit->context, key, (struct bytes){0}, NULL, error);
}

bool parent_class_take(struct visit *visit, struct resource_class *class, const struct offer *offer,
                       struct error *error)
{
    struct context *context = visit->context;
    struct ca_key *keys;
    size_t count;
    int64_t no_child;
    TRY(visit_begin(visit, error));
    if (!class->id) {
        /* The parent's name for it may be any text, and ours becomes a folder. */
        class->ca_id = visit->parent.ca_id;
        class->name = visit->parent.name;
        class->remote_parent_id = visit->parent.id;
        class->created_at = context->now;
        TRY(store_class_add(context->db, class, error));
    }
    TRY(store_class_lock(context->db, class->id, class, &no_child, error));
    TRY(store_class_keys(context->db, class->id, &keys, &count, error));
    for (size_t i = 0; i < count; i++)
        TRY(take_key(visit, offer, &keys[i], error));
    if (offer && !class->has_key)
        TRY(ca_key_create_in(context, class, &(struct ca_key){.state = KEY_ACTIVE}, error));
    return db_commit(context->db, error);
}

bool parent_class_published(struct context *context, const struct ca_key *key,
                            const char **resources, bool *delivered, struct error *error)
{
    struct point *points;
    size_t count;
    *resources = NULL;
    *delivered = false;
    TRY(store_points(context->db, key->ca_id, &points, &count, error));
    for (size_t i = 0; i < count; i++) {
        if (key_id_equal(&points[i].key.id, &key->id) && points[i].refresh_at)
            *resources = points[i].resources;
    }
    return !*resources || key_location_is_delivered(context, key, delivered, NULL, error);
}

/* Whether validators may still see something under the key that the offer leaves out. */
static bool children_lag(struct context *context, const struct offer *offer,
                         const struct ca_key *key, bool *lag, struct error *error)
{
    SCOPED(resource_set) published = {0};
    const char *resources;
    bool delivered;
    TRY(parent_class_published(context, key, &resources, &delivered, error));
    TRY(!resources || stored_set_parse(resources, &published, error));
    *lag = resources && !(delivered && resource_set_contains(&offer->resources, &published));
    return true;
}

static bool should_ask(struct visit *visit, const struct offer *offer, const struct grant *grant,
                       const struct ca_key *key, bool *ask, struct error *error)
{
    struct context *context = visit->context;
    struct remote_request last;
    bool lag = false;
    *ask = false;
    if (!offer_improves(offer, grant, context->now))
        return true;
    TRY(store_request_get(context->db, &key->id, &last, error));
    if (!visit->by_operator && memcmp(&last.offer, &offer->hash, sizeof last.offer) == 0 &&
        context->now < last.answered_at + offer_patience(grant, last.refusal, context->now))
        return !last.refusal || FAIL(error, ERROR_PEER, "%s", last.refusal);

    if (key->state == KEY_ACTIVE && !resource_set_contains(&offer->resources, &grant->resources))
        TRY(children_lag(context, offer, key, &lag, error));
    if (lag)
        visit->waiting_for = "our children's smaller certificates to be published";
    *ask = !lag;
    return true;
}

/* 1204. A key whose certificate may still be good is rolled; any other is just replaced. */
static bool replace_key(struct visit *visit, struct rollover *rollover, struct ca_key *key,
                        bool is_listed, struct error *error)
{
    struct context *context = visit->context;
    int64_t made;
    TRY(store_keys_made_since(context->db, key->ca_id, key->class_id, context->now - DAY, &made,
                              error));
    if (made >= LIMIT_NEW_KEYS_A_DAY)
        return FAIL(error, ERROR_PEER,
                    "the parent answered 1204, and the class is at the limit of %d new keys a day",
                    LIMIT_NEW_KEYS_A_DAY);
    log_key(visit, "parent wants another key", key);
    if (key->state == KEY_ACTIVE && key->certificate.data)
        return (is_listed && (rollover->staged || rollover->retiring)) ||
               rollover_start(context, rollover, context->config->rollover_staging, !is_listed,
                              error);

    struct ca_key successor = {.state = key->state, .wait = key->wait, .emergency = key->emergency};
    key->released_at = context->now;
    ca_key_set_state(context, key, KEY_RETIRED);
    visit->again = true;
    return ca_key_create_in(context, &rollover->class, &successor, error);
}

static bool read_issued(struct context *context, const struct updown *response,
                        const struct resource_class *class, const struct ca_key *key,
                        struct offer *offer, struct grant *grant, struct error *error)
{
    if (strcmp(response->classes[0].name, class->remote_name) != 0)
        return FAIL(error, ERROR_PEER, "RFC 6492 3.4.2: the response is about another class");
    TRY(offer_read(&response->classes[0], offer, error));
    find_grant(context, offer, key, grant);
    if (grant->der.data)
        return true;
    return FAIL(error, ERROR_PEER, "the parent's certificate cannot be used: %s",
                grant->fault.class ? grant->fault.text : "it is not for our key");
}

static bool take_answer(struct visit *visit, const struct updown *response,
                        const struct offer *listed, bool is_listed, struct ca_key *key,
                        struct error *error)
{
    struct context *context = visit->context;
    struct rollover rollover;
    SCOPED(offer) offer = {0};
    SCOPED(grant) grant = {0};
    TRY(visit_begin(visit, error) && rollover_read(context, key->class_id, true, &rollover, error));
    /* A rollover may have moved on while we waited. */
    TRY(store_key_get(context->db, &key->id, key, error));
    struct remote_request request = {context->now, listed->hash, NULL};
    if (key->state == KEY_RETIRED)
        visit->again = true;
    else if (response->type == UPDOWN_ERROR_RESPONSE)
        TRY(key->state == KEY_RETIRING || replace_key(visit, &rollover, key, is_listed, error));
    else if (read_issued(context, response, &rollover.class, key, &offer, &grant, error))
        TRY(take_grant(visit, &offer, &grant, key, error));
    else
        request.refusal = visit_printable(visit, error->text);
    if (offer_improves(listed, &grant, context->now))
        store_request_put(context->db, &key->id, &request);
    else
        store_request_forget(context->db, &key->id);
    TRY(db_commit(context->db, error));
    return !request.refusal || FAIL(error, ERROR_PEER, "%s", request.refusal);
}

static bool request_for(struct visit *visit, const struct offer *offer, struct ca_key *key,
                        struct error *error)
{
    struct context *context = visit->context;
    SCOPED(grant) grant = {0};
    SCOPED(buffer) tbs = {0};
    struct updown request = {.type = UPDOWN_ISSUE, .class_name = offer->class->name};
    struct updown response;
    bool ask;
    find_grant(context, offer, key, &grant);
    TRY(should_ask(visit, offer, &grant, key, &ask, error));
    if (!ask)
        return true;
    TRY(csr_build(key->public_key, uris_sia(context, key), &tbs, error));
    TRY(sign_tbs(context, &key->id, TBS_CSR, buffer_bytes(&tbs), &request.csr, error));
    TRY(visit_ask(visit, request, &response, error));
    /* 1201 and 1202 change nothing: only a list takes a class away. */
    if (response.type == UPDOWN_ERROR_RESPONSE && response.status != UPDOWN_KEY_IN_USE)
        return visit_put_off(&response, error);
    return take_answer(visit, &response, offer, grant.der.data != NULL, key, error);
}

bool parent_class_request(struct visit *visit, const struct resource_class *class,
                          const struct offer *offer, struct error *error)
{
    struct ca_key *keys;
    size_t count;
    TRY(store_class_keys(visit->context->db, class->id, &keys, &count, error));
    for (struct ca_key *key = keys; key < keys + count && !visit->cut_off; key++) {
        if (key->state > KEY_ACTIVE || request_for(visit, offer, key, error))
            continue;
        error_prefix(error, "class %s", class->name);
        visit_note(visit, error);
    }
    return true;
}
