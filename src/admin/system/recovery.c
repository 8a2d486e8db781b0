/* Operations that hold the database against the signer's journal. */
#include "admin/call/operation.h"

#include "admin/system/journal_match.h"
#include "ca/upkeep/jobs.h"
#include "ca/upkeep/recover.h"
#include "store/schema.h"

static bool audit_verify(struct call *call, json_t **result, struct error *error)
{
    const char *id;
    /* This takes the snapshot, so all that it holds is in the journal by the time that is read. */
    TRY(schema_installation(call->context->db, &id, error));
    *result = NEED(json_pack("{sb}", "ok", false));
    TRY(journal_match(call, *result, error));
    json_object_set_new(
        *result, "ok",
        json_boolean(json_integer_value(json_object_get(*result, "not_signed_count")) == 0));
    return true;
}

static bool recover_and_publish(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    OWNED(json_t) withdrawn = NEED(json_array());
    struct recovery recovery = {.withdrawn = withdrawn};
    db_begin(context->db);
    TRY(recover(context, &recovery, error));
    *result = NEED(json_pack("{sI sI sO}", "keys_moved_on", (json_int_t)recovery.points,
                             "revocations_restored", (json_int_t)recovery.revocations, "withdrawn",
                             withdrawn));
    if (!call_flag(call, "no-journal"))
        TRY(journal_match(call, *result, error) ||
            FAIL_IN(error, "nothing was changed (--no-journal goes on without it)"));
    TRY(db_commit(context->db, error));
    bool published = upkeep_finish(context, error);
    json_object_set_new(*result, "published", json_boolean(published));
    json_object_set_new(*result, "publication_error", json_text(published ? NULL : error->text));
    return true;
}

const struct operation recovery_operations[] = {
    {
        .name = "audit verify",
        .summary = "Check the signer's journal, and match it against the database",
        .parameters = {JOURNAL_OPTION},
        .result = SHAPE({
            "ok" : "boolean",
            "entries" : "integer",
            "last_hash" : "string",
            "not_signed" : ["Signature"],
            "not_recorded" : ["Signature"],
            "not_signed_count" : "integer",
            "not_recorded_count" : "integer"
        }),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .run = audit_verify,
        .verdict_field = "ok",
    },
    {
        .name = "recover",
        .summary = "After a restore: move every counter on, publish, and report what was lost",
        .parameters = {JOURNAL_OPTION,
                       FLAG("no-journal", "the journal is lost too; make no report")},
        .result = SHAPE({
            "keys_moved_on" : "integer",
            "revocations_restored" : "integer",
            "withdrawn" : ["string"],
            "entries?" : "integer",
            "last_hash?" : "string",
            "not_signed?" : ["Signature"],
            "not_recorded?" : ["Signature"],
            "not_signed_count?" : "integer",
            "not_recorded_count?" : "integer",
            "published" : "boolean",
            "publication_error" : "string?"
        }),
        .effect = EFFECT_STEPS,
        .role = ROLE_ADMIN,
        .run = recover_and_publish,
        .verdict_field = "published",
    },
    {0},
};
