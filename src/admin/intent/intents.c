#include "admin/intent/intents.h"

#include "base/encoding.h"
#include "ca/intent/job.h"

bool call_hexadecimal(const struct call *call, const char *name, uint8_t *bytes, size_t size,
                      struct error *error)
{
    SCOPED(buffer) digits = {0};
    SCOPED(buffer) number = {0};
    for (const char *c = call_text(call, name); *c; c++) {
        if (*c != ':')
            buffer_add_byte(&digits, (uint8_t)*c);
    }
    if (!hex_decode(buffer_text(&digits), &number, error) || !number.size || number.size > size)
        return FAIL(error, ERROR_USAGE, "%s: \"%.100s\" is not %zu hexadecimal digits", name,
                    call_text(call, name), 2 * size);
    memset(bytes, 0, size);
    memcpy(bytes + size - number.size, number.data, number.size);
    return true;
}

bool intent_issuers(struct context *context, const struct ca *ca, struct issuers *issuers,
                    struct error *error)
{
    TRY(issuers_read(context, ca->id, issuers, error));
    return issuers->count || !issuers->offline ||
           FAIL(error, ERROR_OPERATOR,
                "CA %s is offline, and signs only its children's certificates, its CRL and its "
                "manifest",
                ca->handle);
}

const char *intent_resource(struct context *context, enum family family, struct range range)
{
    SCOPED(resource_set) set = {0};
    resource_set_append(&set, family, range);
    resource_set_normalise(&set);
    return context_set_text(context, &set);
}

bool intent_add(struct call *call, const struct intent *intent, json_t *detail, json_t **result,
                struct error *error)
{
    struct context *context = call->context;
    SCOPED(resource_set) resources = {0};
    struct issuers issuers;
    struct ca ca;
    bool changed;
    TRY(call_ca(call, &ca, error) && intent_issuers(context, &ca, &issuers, error));
    TRY(!intent->resources || stored_set_parse(intent->resources, &resources, error));
    store_ca_lock(context->db, ca.id);
    TRY(store_intent_put(context->db, ca.id, intent, detail, &changed, error));
    if (changed)
        intent_job_wake(context, ca.id);
    bool covered = issuers_find(&issuers, intent->resources ? &resources : NULL) != NULL;
    json_object_set_new(detail, "changed", json_boolean(changed));
    json_object_set_new(detail, "covered", json_boolean(covered));
    *result = json_incref(detail);
    return true;
}

bool intent_remove(struct call *call, const char *kind, const char *name, const char *what,
                   json_t **result, struct error *error)
{
    struct context *context = call->context;
    struct ca ca;
    bool found;
    TRY(call_ca(call, &ca, error));
    store_ca_lock(context->db, ca.id);
    TRY(store_intent_remove(context->db, ca.id, kind, name, &found, error));
    if (!found)
        return FAIL(error, ERROR_MISSING, "CA %s has no %s", ca.handle, what);
    intent_job_wake(context, ca.id);
    *result = NEED(json_pack("{ss}", "removed", name));
    return true;
}

bool intent_list(struct call *call, const char *kind, json_t **result, struct error *error)
{
    struct ca ca;
    struct page page;
    return call_page(call, &page, error) && call_ca(call, &ca, error) &&
           store_intent_list(call->context->db, ca.id, kind, &page, result, error);
}
