/* Operations of an offline CA's ceremony: export and import online, show and sign offline. */
#include "admin/call/operation.h"

#include <strings.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/text.h"
#include "ca/offline/export.h"
#include "ca/offline/import.h"
#include "ca/offline/sign.h"
#include "ca/offline/work.h"
#include "store/bundles.h"

/* A bundle is text, so that it survives any way of carrying it. */
#define LABEL "HAWSER BUNDLE"

static bool unarmour(struct bytes file, struct buffer *der, struct error *error)
{
    SCOPED(buffer) text = {0};
    TRY(text_decode(file, &text, error));
    struct bytes rest = buffer_bytes(&text);
    if (!pem_decode(LABEL, &rest, der, error))
        return FAIL_IN(error, "this is not a whole bundle from \"hawser offline export\"");
    if (pem_remains(rest))
        return FAIL(error, ERROR_OPERATOR,
                    "there is more than one bundle in it; keep only the latest export");
    return true;
}

static bool lock_class(struct call *call, struct ca *ca, struct resource_class *class,
                       struct error *error)
{
    int64_t no_child;
    return call_ca(call, ca, error) && offline_class(call->context, ca, class, error) &&
           store_class_lock(call->context->db, class->id, class, &no_child, error);
}

static bool describe(const struct bundle *bundle, const char *note, json_t **result,
                     struct error *error)
{
    SCOPED(buffer) text = {0};
    SCOPED(certificate) identity = {0};
    TRY(offline_describe(bundle, &text, error) &&
        certificate_parse(bundle->identity, &identity, error));
    buffer_format(&text, "Online identity %s%s\n", key_id_text(&identity.key_id).text, note);
    *result = NEED(json_pack(
        "{ss sI ss so}", "ca", bundle->ca, "sequence", (json_int_t)bundle->sequence, "identity",
        key_id_text(&identity.key_id).text, "description", json_text(buffer_text(&text))));
    return true;
}

static bool queue(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    struct resource_class class;
    struct bundle bundle;
    return call_ca(call, &ca, error) && offline_class(call->context, &ca, &class, error) &&
           offline_plan(call->context, &ca, &class, &bundle, error) &&
           describe(&bundle, "", result, error);
}

static bool export(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct resource_class class;
    struct stored_bundle last;
    struct bundle bundle;
    SCOPED(buffer) message = {0};
    TRY(lock_class(call, &ca, &class, error));
    TRY(store_bundle_get(context->db, class.id, false, &last, error));
    if (last.sequence && !last.response.data && !call_flag(call, "replace"))
        return FAIL(error, ERROR_OPERATOR,
                    "bundle %lld is still out; import its answer, or void it with --replace",
                    (long long)last.sequence);
    TRY(offline_check(context, &class, error) &&
        offline_plan(context, &ca, &class, &bundle, error));
    TRY(offline_export(context, &class, &bundle, &message, error) &&
        describe(&bundle, "", result, error));
    SCOPED(buffer) text = {0};
    pem_encode(LABEL, buffer_bytes(&message), &text);
    json_object_set_new(*result, "bundle", json_text(buffer_text(&text)));
    return true;
}

static bool import(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    struct resource_class class;
    struct bytes file;
    struct bundle_response response;
    TRY(lock_class(call, &ca, &class, error) &&
        call_file(call, "file", LIMIT_BUNDLE, &file, error));
    if (!bundle_response_read(file, &context->arena, &response, error) ||
        !offline_import(context, &class, &response, error))
        return FAIL_IN(error, "%s", call_text(call, "file"));
    *result = NEED(json_pack("{sI ss sI}", "sequence", (json_int_t)response.sequence, "key",
                             key_id_text(&class.key.id).text, "certificates",
                             (json_int_t)response.object_count - 2));
    return true;
}

static bool open_bundle(struct call *call, struct offline_opened *opened, json_t **result,
                        struct error *error)
{
    struct bytes file;
    SCOPED(buffer) der = {0};
    TRY(call_file(call, "file", LIMIT_BUNDLE, &file, error));
    return (unarmour(file, &der, error) &&
            offline_open(call->context, buffer_bytes(&der), opened, error) &&
            describe(&opened->bundle, opened->paired ? ", as paired" : ", not yet paired", result,
                     error)) ||
           FAIL_IN(error, "%s", call_text(call, "file"));
}

static bool show(struct call *call, json_t **result, struct error *error)
{
    struct offline_opened opened;
    return open_bundle(call, &opened, result, error);
}

static bool sign(struct call *call, json_t **result, struct error *error)
{
    struct offline_opened opened;
    SCOPED(buffer) response = {0};
    const char *pair = call_text(call, "pair");
    TRY(open_bundle(call, &opened, result, error));
    if (pair ? strcasecmp(pair, key_id_text(&opened.identity).text) != 0 : !opened.paired)
        return FAIL(error, ERROR_OPERATOR,
                    "the bundle is from identity %s; the first time, --pair must give the identity "
                    "that \"hawser offline queue\" shows online",
                    key_id_text(&opened.identity).text);
    TRY(offline_sign(call->context, &opened, &response, error));
    json_object_set_new(*result, "response", json_text(buffer_text(&response)));
    return true;
}

const struct operation offline_operations[] = {
    {
        .name = "offline queue",
        .summary = "Say what the next bundle for an offline CA would ask",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({
            "ca" : "string",
            "sequence" : "integer",
            "identity" : "string",
            "description" : "string"
        }),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/offline/queue",
        .run = queue,
        .text_field = "description",
    },
    {
        .name = "offline export",
        .summary = "Print the signed bundle to carry to the offline machine",
        .parameters = {CA_ARGUMENT, FLAG("replace", "void a bundle that is still out")},
        .result = SHAPE({
            "ca" : "string",
            "sequence" : "integer",
            "identity" : "string",
            "description" : "string",
            "bundle" : "string"
        }),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/offline/export",
        .run = export,
        .text_field = "bundle",
    },
    {
        .name = "offline show",
        .summary = "On the offline machine: verify a bundle, and say what it asks",
        .parameters = {FILE_ARGUMENT("file", "the bundle")},
        .result = SHAPE({
            "ca" : "string",
            "sequence" : "integer",
            "identity" : "string",
            "description" : "string"
        }),
        .effect = EFFECT_PROBES,
        .role = ROLE_VIEWER,
        .run = show,
        .text_field = "description",
    },
    {
        .name = "offline sign",
        .summary = "On the offline machine: sign a bundle once, and print the answer",
        .parameters = {FILE_ARGUMENT("file", "the bundle"),
                       OPTION("pair", "IDENTITY", "the online identity to trust, the first time")},
        .result = SHAPE({
            "ca" : "string",
            "sequence" : "integer",
            "identity" : "string",
            "description" : "string",
            "response" : "string"
        }),
        .effect = EFFECT_SIGNS,
        .role = ROLE_ADMIN,
        .run = sign,
        .text_field = "response",
    },
    {
        .name = "offline import",
        .summary = "Take in the offline machine's answer",
        .parameters = {CA_ARGUMENT, FILE_ARGUMENT("file", "the answer")},
        .result = SHAPE({"sequence" : "integer", "key" : "string", "certificates" : "integer"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/offline/import",
        .run = import,
    },
    {0},
};
