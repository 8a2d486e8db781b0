/* Operations on signed checklists. */
#include "admin/call/operation.h"

#include "admin/intent/intents.h"
#include "base/encoding.h"
#include "base/limits.h"
#include "ca/core/sign.h"
#include "input/sums.h"
#include "object/checklist.h"
#include "store/changes.h"
#include "store/checklists.h"

static json_t *describe_entry(const struct checklist_entry *entry)
{
    SCOPED(buffer) hash = {0};
    hex_encode(BYTES_OF(entry->hash.bytes), &hash);
    return NEED(json_pack("{ss? ss}", "name", entry->name, "sha256", buffer_text(&hash)));
}

static bool build_content(struct call *call, const struct resource_set *resources, json_t *files,
                          struct buffer *content, struct error *error)
{
    struct checklist checklist = {.resources = resources};
    struct bytes file;
    TRY(call_file(call, "sums", LIMIT_SETUP_FILE, &file, error));
    TRY(sums_read(file, call_text(call, "sums"), &call->context->arena, &checklist, error));
    checklist_build(&checklist, content);
    for (size_t i = 0; i < checklist.entry_count; i++)
        json_array_append_new(files, describe_entry(&checklist.entries[i]));
    return true;
}

static bool checklist_sign(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    SCOPED(resource_set) resources = {0};
    SCOPED(buffer) content = {0};
    OWNED(json_t) files = NEED(json_array());
    time_t lifetime = context->config->lifetime_object;
    struct issuers issuers;
    struct ca ca;
    TRY(call_duration(call, "valid-for", &lifetime, error) && call_ca(call, &ca, error));
    if (lifetime < 5 * MINUTE || lifetime > 36500 * DAY)
        return FAIL(error, ERROR_USAGE, "--valid-for must be from 5m to 36500d");
    TRY(intent_issuers(context, &ca, &issuers, error));
    TRY(resource_set_parse(call_text(call, "resources"), &resources, error));
    if (resource_set_is_empty(&resources))
        return FAIL(error, ERROR_OPERATOR, "a checklist needs at least one resource");
    const char *held = context_set_text(context, &resources);
    const struct object_issuer *issuer = issuers_find(&issuers, &resources);
    if (!issuer)
        return FAIL(error, ERROR_OPERATOR, "no class of CA %s holds all of %s", ca.handle, held);
    TRY(build_content(call, &resources, files, &content, error));

    struct object_order order = {&checklist_type, buffer_bytes(&content), NULL, &resources,
                                 context->now + lifetime};
    struct issuance issued;
    TRY(sign_object(context, &issuer->class->key, &order, &issued, error));
    /* It is in no repository, so publication must not wait for it to fit the CA's resources. */
    issued.resources = NULL;
    store_certificate_add(context->db, &issued);
    store_checklist_add(context->db, ca.id, &issued.serial, held, files);

    SCOPED(buffer) serial = {0};
    SCOPED(buffer) object = {0};
    hex_encode(BYTES_OF(issued.serial.bytes), &serial);
    base64_encode(issued.signed_object, &object);
    *result = NEED(json_pack("{ss ss ss}", "serial", buffer_text(&serial), "not_after",
                             time_text(issued.not_after).text, "checklist", buffer_text(&object)));
    return true;
}

static bool checklist_list(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct page page;
    struct serial after;
    TRY(call_page(call, &page, error) && call_ca(call, &ca, error));
    TRY(!page.after || call_hexadecimal(call, "after", after.bytes, sizeof after.bytes, error));
    return store_checklist_list(call->context->db, ca.id, page.after ? &after : NULL, page.limit,
                                call->context->now, result, error);
}

static bool checklist_revoke(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct serial serial;
    struct ca_key key;
    struct key_id issuer;
    bool found;
    TRY(call_hexadecimal(call, "serial", serial.bytes, sizeof serial.bytes, error));
    TRY(call_ca(call, &ca, error));
    TRY(store_checklist_issuer(context->db, ca.id, &serial, &issuer, &found, error));
    if (!found)
        return FAIL(error, ERROR_MISSING, "CA %s has signed no checklist %s", ca.handle,
                    call_text(call, "serial"));
    TRY(store_key_get(context->db, &issuer, &key, error));
    store_certificate_revoke(context->db, &serial, context->now, REASON_CESSATION_OF_OPERATION);
    /* A change in the key's folder has its CRL signed again, though no file is at this URI. */
    store_change_add(context->db, ca.id, key.repository_uri, 0, context->now);
    *result = NEED(json_pack("{ss}", "revoked", call_text(call, "serial")));
    return true;
}

const struct operation checklist_operations[] = {
    {
        .name = "checklist sign",
        .summary = "Sign a list of files with some of a CA's resources, and print it in base64",
        .parameters = {CA_ARGUMENT, ARGUMENT("resources", "RESOURCES", "what it is signed with"),
                       FILE_ARGUMENT("sums", "the output of sha256sum"),
                       OPTION("valid-for", "DURATION", "default: [lifetime] object")},
        .result = SHAPE({"serial" : "string", "not_after" : "time", "checklist" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/checklists",
        .run = checklist_sign,
        .text_field = "checklist",
    },
    {
        .name = "checklist list",
        .summary = "List the checklists that a CA has signed",
        .parameters = {CA_ARGUMENT, AFTER_OPTION("SERIAL", "only those signed after SERIAL"),
                       LIMIT_OPTION},
        .result = SHAPE([ {
            "serial" : "string",
            "state" : "string",
            "resources" : "string",
            "not_before" : "time",
            "not_after" : "time",
            "files" : [ {"name" : "string", "sha256" : "string"} ]
        } ]),
        .paging = {.cursor = "serial"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/checklists",
        .run = checklist_list,
    },
    {
        .name = "checklist revoke",
        .summary = "Put a checklist on the CA's CRL",
        .parameters = {CA_ARGUMENT, ARGUMENT("serial", "SERIAL", "from \"checklist list\"")},
        .result = SHAPE("Revoked"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/checklists/{serial}",
        .run = checklist_revoke,
    },
    {0},
};
