#include "ca/updown_server/answer.h"

#include <stdarg.h>

#include "base/limits.h"
#include "ca/certify/align.h"
#include "object/csr.h"
#include "store/jobs.h"

#define REFUSE(status, ...) answer_refuse(context, answer, status, __VA_ARGS__)

/* Makes the answer an error_response, and returns true. */
PRINTF_LIKE(4)
static bool answer_refuse(struct context *context, struct answer *answer, enum updown_status status,
                          const char *format, ...)
{
    char description[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(description, sizeof description, format, arguments);
    va_end(arguments);
    *answer = (struct answer){.message = {.type = UPDOWN_ERROR_RESPONSE,
                                          .status = (int)status,
                                          .description = arena_text(&context->arena, description)}};
    return true;
}

void answer_due_error(struct context *context, const struct due_error *due, struct answer *answer)
{
    const char *description =
        "the request was not performed because of a fault at the parent; try again later";
    if (due->status == UPDOWN_ALREADY_PROCESSING)
        description = "RFC 6492 3: an earlier request from this child is still being processed";
    else if (due->fault.class == ERROR_BUSY)
        description = due->fault.text;
    REFUSE(due->status, "%s", description);
}

static bool is_listed(const struct context *context, const struct entitlement *entitlement,
                      const struct child_key *key)
{
    return key->class_id == entitlement->class->id && key->current.der.data &&
           key_id_equal(&key->current.issuer_key, &entitlement->class->key.id) &&
           key->current.not_after > context->now;
}

static struct updown_class describe(struct context *context, const struct entitlement *entitlement,
                                    const struct child_key *keys, size_t key_count)
{
    struct updown_class class = {
        .name = entitlement->class->name,
        .cert_url = entitlement->class->key.certificate_uri,
        .resources = context_family_text(context, entitlement->resources),
        .not_after = entitlement->not_after,
        .certificates = arena_allocate(&context->arena, key_count, sizeof *class.certificates),
        .issuer = entitlement->class->key.certificate,
    };
    for (size_t i = 0; i < key_count; i++) {
        if (is_listed(context, entitlement, &keys[i]))
            class.certificates[class.certificate_count++] = (struct updown_certificate){
                issue_announced_uri(context, entitlement->class, &keys[i]), keys[i].requested_set,
                keys[i].current.der};
    }
    return class;
}

bool answer_find_gap(const struct context *context, const struct standing *standing, bool *gap,
                     struct error *error)
{
    SCOPED(resource_set) resources = {0};
    *gap = false;
    for (size_t i = 0; i < standing->entitlement_count; i++) {
        const struct entitlement *entitlement = &standing->entitlements[i];
        for (size_t k = 0; !*gap && k < standing->key_count; k++) {
            const struct child_key *key = &standing->keys[k];
            if (key->class_id != entitlement->class->id || entitlement->class->offline ||
                is_listed(context, entitlement, key))
                continue;
            TRY(standing_resources(entitlement, key, &resources, error));
            *gap = !resource_set_is_empty(&resources);
        }
    }
    return true;
}

static bool answer_list(struct context *context, struct standing *standing, struct answer *answer,
                        struct error *error)
{
    bool gap;
    TRY(answer_find_gap(context, standing, &gap, error));
    if (gap)
        TRY(align_standing(context, standing, &answer->changed, error));

    struct updown *message = &answer->message;
    message->type = UPDOWN_LIST_RESPONSE;
    message->classes =
        arena_allocate(&context->arena, standing->entitlement_count, sizeof *message->classes);
    for (size_t i = 0; i < standing->entitlement_count; i++) {
        if (!resource_set_is_empty(standing->entitlements[i].resources))
            message->classes[message->class_count++] =
                describe(context, &standing->entitlements[i], standing->keys, standing->key_count);
    }
    return true;
}

/* Fills `key` from the request, and `wanted` with its requested set. Any failure is a 1203. */
static bool read_request(struct context *context, const struct updown *request,
                         struct child_key *key, struct resource_set *wanted, struct error *error)
{
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    TRY(resource_text_parse(&request->requested_set, wanted, error) ||
        FAIL_IN(error, "RFC 6492 3.4.1: requested set"));
    TRY(csr_parse(request->csr, &csr, error));
    csr_lint(&csr, &findings);
    TRY(findings_pass(&findings, error) && csr_verify(&csr, error));
    key->id = csr.key_id;
    key->public_key = arena_bytes(&context->arena, csr.public_key);
    key->sia = arena_take(&context->arena, &csr.sia);
    key->requested_set = request->requested_set;
    return true;
}

static size_t keys_in_class(const struct standing *standing, int64_t class_id)
{
    size_t count = 0;
    for (size_t i = 0; i < standing->key_count; i++)
        count += standing->keys[i].class_id == class_id;
    return count;
}

/*
 * Each certificate that a child replaces or revokes stays on the CRL until it expires, and a CRL
 * too large for validators would take every other child down with it.
 */
static bool spend_allowance(struct context *context, const struct child *child, struct error *error)
{
    int64_t allowance = context->config->service_certificate_allowance;
    bool spent = true;
    if (allowance)
        TRY(store_child_spend(context->db, child->id, allowance, DAY / 2, context->now, &spent,
                              error));
    return spent ||
           FAIL(error, ERROR_BUSY,
                "past the limit of %lld changed issue requests, of which two return each day",
                (long long)allowance);
}

/* Stores the request against its key, or makes the answer a refusal. */
static bool record_request(struct context *context, const struct standing *standing,
                           struct child_key *key, struct answer *answer, struct error *error)
{
    const struct child_key *known = standing_key(standing, &key->id);
    if (known && known->class_id != key->class_id)
        return REFUSE(UPDOWN_KEY_IN_USE, "RFC 6492 3.4.1: key %s is in use in another class",
                      key_id_text(&key->id).text);
    if (known) {
        key->current = known->current;
        key->scheduled_terms = known->scheduled_terms;
        answer->changed = !child_key_same_request(known, key);
        if (answer->changed)
            store_child_key_update(context->db, key);
        return true;
    }

    /* Not 1204, on which a child would make yet another key. */
    if (keys_in_class(standing, key->class_id) >= LIMIT_KEYS_PER_CLASS)
        return REFUSE(UPDOWN_INTERNAL_ERROR,
                      "past the limit of %d current keys in a class; revoke one first",
                      LIMIT_KEYS_PER_CLASS);
    TRY(store_child_key_add(context->db, standing->child.id, key, context->now, &answer->changed,
                            error));
    if (!answer->changed)
        return REFUSE(UPDOWN_KEY_IN_USE,
                      "RFC 6492 3.4.1: key %s was retired, or belongs to another child",
                      key_id_text(&key->id).text);
    if (standing->key_count == 0)
        store_job_add(context->db, &(struct job){.kind = JOB_ALIGN,
                                                 .subject = standing->child.id,
                                                 .due_at = standing->renew_at});
    return true;
}

/* RFC 6492 3.4.1: an offline issuer answers 1104 once, and 1101 until it has signed. */
static bool schedule_request(struct context *context, const struct entitlement *entitlement,
                             const struct child_key *key, struct answer *answer,
                             struct error *error)
{
    struct issue_plan plan;
    TRY(issue_plan(context, entitlement, key, &plan, error));
    if (plan.action == ISSUE_KEEP)
        return true;
    bool changed = answer->changed;
    bool first = memcmp(&plan.terms, &key->scheduled_terms, sizeof plan.terms) != 0;
    if (first)
        store_child_key_schedule(context->db, &key->id, &plan.terms);
    REFUSE(first ? UPDOWN_SCHEDULED : UPDOWN_ALREADY_PROCESSING,
           "RFC 6492 3.4.1: the request waits for the next signing by the offline key");
    answer->changed = changed || first;
    return true;
}

static bool answer_issue(struct context *context, struct standing *standing,
                         const struct updown *request, struct answer *answer, struct error *error)
{
    const struct child *child = &standing->child;
    const struct entitlement *entitlement = standing_class(standing, request->class_name);
    if (!entitlement)
        return REFUSE(UPDOWN_NO_SUCH_CLASS, "RFC 6492 3.4.1: there is no resource class %.200s",
                      request->class_name);
    if (resource_set_is_empty(entitlement->resources))
        return REFUSE(UPDOWN_NO_RESOURCES, "RFC 6492 3.4.1: no resources are allocated in class %s",
                      request->class_name);

    struct child_key *key = arena_allocate(&context->arena, 1, sizeof *key);
    SCOPED(resource_set) wanted = {0};
    key->class_id = entitlement->class->id;
    if (!read_request(context, request, key, &wanted, error))
        return REFUSE(UPDOWN_BAD_REQUEST, "%s", error->text);
    resource_set_intersect(entitlement->resources, &wanted, &wanted);
    if (resource_set_is_empty(&wanted))
        return REFUSE(UPDOWN_NO_RESOURCES,
                      "RFC 6492 3.4.1: nothing in the requested set is allocated in class %s",
                      request->class_name);

    TRY(record_request(context, standing, key, answer, error));
    if (answer->message.type == UPDOWN_ERROR_RESPONSE)
        return true;
    if (answer->changed)
        TRY(spend_allowance(context, child, error));
    if (entitlement->class->offline)
        TRY(schedule_request(context, entitlement, key, answer, error));
    answer->key_id = &key->id;
    if (answer->message.type == UPDOWN_ERROR_RESPONSE)
        return true;
    answer->draft = (struct issue_draft){.entitlement = entitlement, .key = key};
    return issue_begin(context, child, &answer->draft, &answer->changed, error);
}

bool answer_end(struct context *context, const struct child *child, struct answer *answer,
                struct error *error)
{
    const struct issue_draft *draft = &answer->draft;
    struct updown *message = &answer->message;
    if (!draft->key)
        return true;
    TRY(issue_end(context, child, draft, error));
    message->type = UPDOWN_ISSUE_RESPONSE;
    message->classes = arena_allocate(&context->arena, 1, sizeof *message->classes);
    message->classes[message->class_count++] = describe(context, draft->entitlement, draft->key, 1);
    return true;
}

static bool answer_revoke(struct context *context, struct standing *standing,
                          const struct updown *request, struct answer *answer, struct error *error)
{
    struct key_id id;
    const struct entitlement *entitlement = standing_class(standing, request->class_name);
    if (!entitlement)
        return REFUSE(UPDOWN_REVOKE_NO_SUCH_CLASS,
                      "RFC 6492 3.5.1: there is no resource class %.200s", request->class_name);
    if (!updown_ski_parse(request->ski, &id, error))
        return REFUSE(UPDOWN_REVOKE_NO_SUCH_KEY, "%s", error->text);
    struct child_key *key = standing_key(standing, &id);
    if (!key || key->class_id != entitlement->class->id)
        return REFUSE(UPDOWN_REVOKE_NO_SUCH_KEY,
                      "RFC 6492 3.5.1: the child has no current key %s in class %s",
                      key_id_text(&id).text, request->class_name);

    TRY(issue_retire_key(context, standing, key, REASON_CESSATION_OF_OPERATION, error));
    struct buffer ski = {0};
    updown_ski_format(&id, &ski);
    *answer = (struct answer){
        .message = {.type = UPDOWN_REVOKE_RESPONSE,
                    .class_name = request->class_name,
                    .ski = (const char *)arena_take(&context->arena, &ski).data},
        .changed = true,
        .key_id = &key->id,
    };
    return true;
}

bool answer_begin(struct context *context, struct standing *standing, struct updown *request,
                  struct answer *answer, struct error *error)
{
    *answer = (struct answer){0};
    enum updown_type type = request->type;
    if (!request->version_is_1)
        return REFUSE(UPDOWN_VERSION_ERROR, "RFC 6492 3.2(7): the version is not 1");
    if (type != UPDOWN_LIST && type != UPDOWN_ISSUE && type != UPDOWN_REVOKE)
        return REFUSE(UPDOWN_UNRECOGNISED_TYPE,
                      "RFC 6492 3.2: the type is not list, issue or revoke");
    if (!updown_read_payload(request, false, &context->arena, error))
        return error->class == ERROR_PEER &&
               REFUSE(type == UPDOWN_ISSUE ? UPDOWN_BAD_REQUEST : UPDOWN_UNRECOGNISED_TYPE, "%s",
                      error->text);
    /* Not an empty list or 1202, on which the child would destroy the keys that it will need. */
    if (standing->child.suspended_at && type != UPDOWN_REVOKE)
        return REFUSE(UPDOWN_INTERNAL_ERROR, "the registry has suspended this child");
    if (type == UPDOWN_LIST)
        return answer_list(context, standing, answer, error);
    return type == UPDOWN_ISSUE ? answer_issue(context, standing, request, answer, error)
                                : answer_revoke(context, standing, request, answer, error);
}

struct signer_order answer_order(struct context *context, struct answer *answer,
                                 const struct child_search *asker, time_t signing_time)
{
    struct buffer xml = {0};
    answer->message.sender = asker->ca_handle;
    answer->message.recipient = asker->child.handle;
    updown_write(&answer->message, &xml);
    return (struct signer_order){.key = &asker->peer.credentials.key_id,
                                 .content = arena_take(&context->arena, &xml),
                                 .signing_time = signing_time};
}
