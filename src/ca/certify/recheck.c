#include "ca/certify/recheck.h"

#include "base/json.h"
#include "base/log.h"
#include "ca/certify/align.h"
#include "ca/certify/issue.h"
#include "ca/core/uris.h"
#include "object/csr.h"
#include "protocol/updown.h"
#include "store/backing.h"
#include "store/changes.h"
#include "store/evidence.h"
#include "store/jobs.h"

#define BATCH 500

struct subject {
    const char *ca_handle;
    struct standing standing;
};

static bool check_message(const struct unread_evidence *evidence, const struct backing *before,
                          struct message *message, struct error *error)
{
    TRY(message_parse(evidence->request, 0, message, error) &&
        message_check_signature(message, error));
    bool valid = false;
    for (size_t i = 0; !valid && i < evidence->anchor_count; i++)
        valid = message_check_certificate(message, evidence->anchors[i], evidence->time, error);
    return valid && message_check_time(message, before->signing_time, error);
}

/* Whether the evidence is this child's request about this key. If so, it becomes the backing. */
static bool read_evidence(struct context *context, const struct subject *subject,
                          const struct unread_evidence *evidence, struct key_record *key)
{
    struct error ignored;
    struct error *error = &ignored;
    SCOPED(message) message = {0};
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    SCOPED(resource_set) requested = {0};
    struct updown request = {0};
    const struct entitlement *entitlement = standing_class_of(&subject->standing, key->class_id);
    TRY(entitlement && check_message(evidence, &key->backing, &message, error));
    TRY(updown_read_envelope(message.content, &context->arena, &request, error));
    TRY(request.type == UPDOWN_ISSUE || request.type == UPDOWN_REVOKE);
    TRY(updown_read_payload(&request, false, &context->arena, error));
    TRY(strcmp(request.sender, subject->standing.child.handle) == 0 &&
        strcmp(request.recipient, subject->ca_handle) == 0 &&
        strcmp(request.class_name, entitlement->class->name) == 0);
    if (request.type == UPDOWN_REVOKE) {
        TRY(updown_ski_parse(request.ski, &csr.key_id, error));
    } else {
        TRY(csr_parse(request.csr, &csr, error));
        csr_lint(&csr, &findings);
        TRY(findings_pass(&findings, error) && csr_verify(&csr, error));
        TRY(resource_text_parse(&request.requested_set, &requested, error));
    }
    TRY(key_id_equal(&csr.key_id, &key->id));
    key->backing =
        (struct backing){evidence->id, message.signing_time, request.type == UPDOWN_REVOKE,
                         arena_take(&context->arena, &csr.sia), request.requested_set};
    return true;
}

/* Brings the key's backing up to the newest genuine evidence. A retirement is for good. */
static bool catch_up(struct context *context, const struct subject *subject, struct key_record *key,
                     struct error *error)
{
    int64_t before = INT64_MAX;
    while (!key->backing.retired && key->newest_evidence_id > key->backing.evidence_id) {
        struct unread_evidence evidence;
        bool found;
        TRY(store_evidence_between(context->db, key, key->backing.evidence_id, before, &evidence,
                                   &found, error));
        if (!found)
            break;
        if (read_evidence(context, subject, &evidence, key)) {
            store_backing_put(context->db, &key->id, &key->backing);
            break;
        }
        before = evidence.id;
    }
    return true;
}

/* Whether the key's row says what the child has signed for. */
static bool is_backed(const struct subject *subject, const struct key_record *record)
{
    const struct child_key *key = standing_key(&subject->standing, &record->id);
    const struct backing *backing = &record->backing;
    if (subject->standing.child.removed_at || !backing->evidence_id || backing->retired)
        return !key;
    struct key_id id;
    struct error ignored;
    return key && key_identify(key->public_key, &id, &ignored) && key_id_equal(&id, &key->id) &&
           child_key_same_request(
               key,
               &(struct child_key){.sia = backing->sia, .requested_set = backing->requested_set});
}

/* Whether the key's certificate, and the row around it, are byte for byte what the plan calls for.
 */
static bool is_as_planned(struct context *context, const struct entitlement *entitlement,
                          const struct child_key *key)
{
    struct error ignored;
    struct error *error = &ignored;
    struct issue_plan plan;
    SCOPED(certificate) certificate = {0};
    SCOPED(buffer) tbs = {0};
    const struct child_certificate *row = &key->current;
    const struct ca_key *issuer = &entitlement->class->key;
    TRY(issue_plan(context, entitlement, key, &plan, error) && plan.action == ISSUE_KEEP);
    if (!row->der.data)
        return true;
    TRY(certificate_parse(row->der, &certificate, error) &&
        certificate.not_before <= context->now + MINUTE);
    plan.spec.serial = row->serial;
    plan.spec.not_before = certificate.not_before;
    return certificate_build(&plan.spec, &tbs, error) &&
           bytes_equal(buffer_bytes(&tbs), certificate.tbs) &&
           key_verify(issuer->public_key, certificate.tbs, certificate.signature, error) &&
           key_id_equal(&row->issuer_key, &issuer->id) && row->not_after == certificate.not_after &&
           row->resources && strcmp(row->resources, plan.resources) == 0 &&
           strcmp(row->uri, uris_file(context, issuer, &key->id, "cer")) == 0;
}

static bool is_sound(struct context *context, const struct subject *subject,
                     const struct key_record *record)
{
    const struct child_key *key = standing_key(&subject->standing, &record->id);
    const struct entitlement *entitlement = standing_class_of(&subject->standing, record->class_id);
    if (!is_backed(subject, record))
        return false;
    return key ? entitlement && is_as_planned(context, entitlement, key) : !record->certified;
}

static void report(struct context *context, const struct subject *subject, const struct key_id *key,
                   const char *problem)
{
    const char *child = subject->standing.child.handle;
    LOG(ERROR, FORGERY, "ca", subject->ca_handle, "child", child, "key", key_id_text(key).text,
        "problem", problem);
    OWNED(json_t) details =
        NEED(json_pack("{ss ss ss ss}", "ca", subject->ca_handle, "child", child, "key",
                       key_id_text(key).text, "problem", problem));
    store_audit_add(context->db, context->now, "upkeep", FORGERY, details);
}

static bool check_key(struct context *context, struct subject *subject, struct child_state *state,
                      struct key_record *key, struct buffer *doubted, struct error *error)
{
    /* A repair writes the same rows, so the two never run together. */
    if (!key->repair_due) {
        TRY(store_child_own_state(context->db, &key->child, state, error));
        TRY(standing_from(context, &key->child, state, &subject->standing, error));
        TRY(catch_up(context, subject, key, error));
        if (is_sound(context, subject, key))
            return true;
        store_job_add_once(context->db, JOB_REPAIR, key->child.id, context->now);
    }
    buffer_add(doubted, BYTES_OF(key->id.bytes));
    return true;
}

bool recheck_issued(struct context *context, int64_t ca_id, struct buffer *doubted,
                    struct error *error)
{
    struct ca ca = {0};
    struct key_id after = {0};
    struct child_state state;
    TRY(store_ca_get(context->db, ca_id, &ca, error));
    TRY(store_classes(context->db, ca_id, &state.classes, &state.class_count, error));
    struct subject subject = {.ca_handle = ca.handle};
    for (size_t count = BATCH, mark = context->arena.count; count == BATCH;) {
        struct key_record *keys;
        TRY(store_keys_changed(context->db, ca_id, &after, BATCH, context->now, &keys, &count,
                               error));
        for (size_t i = 0, inner = context->arena.count; i < count; i++) {
            TRY(check_key(context, &subject, &state, &keys[i], doubted, error));
            after = keys[i].id;
            arena_rewind(&context->arena, inner);
        }
        arena_rewind(&context->arena, mark);
    }
    return true;
}

bool recheck_repair(struct context *context, int64_t child_id, time_t *next, struct error *error)
{
    struct subject subject;
    struct standing *standing = &subject.standing;
    struct ca ca;
    struct key_record *keys;
    size_t count;
    *next = 0;
    TRY(standing_lock(context, child_id, standing, error));
    TRY(store_ca_get(context->db, standing->child.ca_id, &ca, error));
    subject.ca_handle = ca.handle;
    TRY(store_keys_of_child(context->db, child_id, context->now, &keys, &count, error));
    for (struct key_record *key = keys; key < keys + count; key++) {
        TRY(catch_up(context, &subject, key, error));
        const struct entitlement *entitlement = standing_class_of(standing, key->class_id);
        if (!is_backed(&subject, key)) {
            report(context, &subject, &key->id,
                   "the key's record is not what the child signed for");
            store_backing_restore(context->db, &key->id, standing->child.removed_at != 0,
                                  context->now);
        } else if (!key->align_due && entitlement && !entitlement->class->offline &&
                   !is_sound(context, &subject, key)) {
            /* A change of the records outdates an honest certificate too, but then upkeep knows. */
            report(context, &subject, &key->id,
                   "the certificate is not what the allocation calls for");
        }
    }

    /* Whatever is not as planned is revoked, and issued afresh for the same publication. */
    TRY(standing_lock(context, child_id, standing, error));
    for (struct key_record *record = keys; record < keys + count; record++) {
        struct child_key *key = standing_key(standing, &record->id);
        if (!key)
            store_certificate_disown(context->db, ca.id, &record->id, context->now);
        else if (!is_sound(context, &subject, record))
            key->current.terms = (struct sha256){0};
    }
    bool changed;
    return align_standing(context, standing, &changed, error) ||
           FAIL_IN(error, "child %s", standing->child.handle);
}
