/* Operations on trust anchor keys. */
#include "admin/call/operation.h"

#include "admin/intent/intents.h"
#include "base/limits.h"
#include "ca/certify/trust_anchor.h"
#include "object/tak.h"

/* The arena owns the parts, none of which is empty. */
static const char **split(struct arena *arena, const char *text, const char *separators,
                          size_t *count)
{
    const char **parts = arena_allocate(arena, strlen(text) / 2 + 1, sizeof *parts);
    *count = 0;
    for (char *rest = arena_keep(arena, string_copy(text), free), *part;
         (part = strtok_r(rest, separators, &rest));)
        parts[(*count)++] = part;
    return parts;
}

static json_t *list_of(const char *const *texts, size_t count)
{
    json_t *list = NEED(json_array());
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_text(texts[i]));
    return list;
}

/* Checks the key, and adds it to `detail`. */
static bool describe(const struct tak *tak, enum tak_role role, json_t *detail, struct error *error)
{
    SCOPED(findings) findings = {0};
    const struct tal *key = &tak->keys[role];
    struct key_id id;
    tal_lint(key, &findings);
    TRY(findings_pass(&findings, error) && key_identify(key->public_key, &id, error));
    json_object_set_new(detail, tak_role_name(role),
                        json_pack("{ss so so}", "ski", key_id_text(&id).text, "comments",
                                  list_of(key->comments, key->comment_count), "uris",
                                  list_of(key->uris, key->uri_count)));
    return true;
}

static bool read_current(struct call *call, const struct ca *ca, struct tal *key,
                         struct error *error)
{
    struct arena *arena = &call->context->arena;
    SCOPED(buffer) locator = {0};
    TRY(trust_anchor_locator(call->context, ca, &locator, error));
    TRY(tal_parse(buffer_bytes(&locator), arena, key, error));
    if (call_text(call, "comments"))
        key->comments = split(arena, call_text(call, "comments"), "\r\n", &key->comment_count);
    if (call_text(call, "uris"))
        key->uris = split(arena, call_text(call, "uris"), ", \t\r\n", &key->uri_count);
    return true;
}

static bool read_other(struct call *call, struct tak *tak, enum tak_role role, json_t *detail,
                       struct error *error)
{
    const char *name = tak_role_name(role);
    struct bytes file;
    if (!call_text(call, name))
        return true;
    TRY(call_file(call, name, LIMIT_SETUP_FILE, &file, error));
    if (!tal_parse(file, &call->context->arena, &tak->keys[role], error) ||
        !describe(tak, role, detail, error))
        return FAIL(error, ERROR_OPERATOR, "%s: %s", call_text(call, name), error->text);
    return !bytes_equal(tak->keys[role].public_key, tak->keys[TAK_CURRENT].public_key) ||
           FAIL(error, ERROR_OPERATOR, "the %s is the CA's own key", name);
}

/* A TAK is named after the trust anchor's key. */
static bool find_name(struct call *call, struct ca *ca, const char **name, struct error *error)
{
    struct issuers issuers;
    TRY(call_ca(call, ca, error) && intent_issuers(call->context, ca, &issuers, error));
    const struct object_issuer *issuer = issuers_find(&issuers, NULL);
    if (!issuer)
        return FAIL(error, ERROR_OPERATOR, "CA %s is not a trust anchor", ca->handle);
    *name = arena_text(&call->context->arena, key_id_text(&issuer->class->key.id).text);
    return true;
}

static bool tak_set(struct call *call, json_t **result, struct error *error)
{
    SCOPED(buffer) content = {0};
    OWNED(json_t) detail = NEED(json_object());
    struct intent intent = {.kind = INTENT_TAK};
    struct ca ca;
    struct tak tak = {0};
    TRY(find_name(call, &ca, &intent.name, error));
    TRY(read_current(call, &ca, &tak.keys[TAK_CURRENT], error));
    TRY(describe(&tak, TAK_CURRENT, detail, error));
    TRY(read_other(call, &tak, TAK_PREDECESSOR, detail, error));
    TRY(read_other(call, &tak, TAK_SUCCESSOR, detail, error));
    tak_build(&tak, &content);
    intent.content = buffer_bytes(&content);
    return intent_add(call, &intent, detail, result, error);
}

static bool tak_remove(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    const char *name;
    return find_name(call, &ca, &name, error) &&
           intent_remove(call, INTENT_TAK, name, "TAK", result, error);
}

static bool tak_list(struct call *call, json_t **result, struct error *error)
{
    return intent_list(call, INTENT_TAK, result, error);
}

const struct operation tak_operations[] = {
    {
        .name = "tak set",
        .summary = "Publish a trust anchor's TAK, in place of any that it has",
        .parameters = {CA_ARGUMENT, OPTION("comments", "TEXT", "a comment on each line"),
                       OPTION("uris", "URIS", "where its certificate is (default: as in its TAL)"),
                       FILE_OPTION("predecessor", "the TAL of the key before it"),
                       FILE_OPTION("successor", "the TAL of the key after it")},
        .result = SHAPE({
            "current" : "TakKey",
            "predecessor?" : "TakKey",
            "successor?" : "TakKey",
            "changed" : "boolean",
            "covered" : "boolean"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "PUT /cas/{ca}/tak",
        .run = tak_set,
    },
    {
        .name = "tak remove",
        .summary = "Withdraw a trust anchor's TAK",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Removed"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/tak",
        .run = tak_remove,
    },
    {
        .name = "tak list",
        .summary = "Show a trust anchor's TAK, if it has one",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE([ {
            "current" : "TakKey",
            "predecessor?" : "TakKey",
            "successor?" : "TakKey",
            "state" : "string",
            "not_after" : "time?",
            "name" : "string"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/tak",
        .run = tak_list,
    },
    {0},
};
