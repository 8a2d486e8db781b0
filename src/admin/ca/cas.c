/* Operations on CAs. */
#include "admin/call/operation.h"

#include "admin/peer/parents.h"
#include "base/handle.h"
#include "ca/bpki/identity.h"
#include "ca/bpki/ocsp_key.h"
#include "ca/certify/trust_anchor.h"

static bool read_anchor_resources(const char *text, struct resource_set *resources,
                                  struct error *error)
{
    if (!text) {
        resource_set_all(resources);
        return true;
    }
    TRY(resource_set_parse(text, resources, error));
    return !resource_set_is_empty(resources) ||
           FAIL(error, ERROR_OPERATOR, "a trust anchor needs at least one resource");
}

static bool ca_create(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    const char *parent = call_text(call, "parent");
    bool is_anchor = call_flag(call, "trust-anchor");
    if (is_anchor && parent)
        return FAIL(error, ERROR_USAGE, "give either --trust-anchor or --parent, not both");
    if (call_text(call, "resources") && !is_anchor)
        return FAIL(error, ERROR_USAGE,
                    "--resources goes with --trust-anchor; any other CA holds what its parent "
                    "allocates");
    if (call_flag(call, "offline") && !is_anchor)
        return FAIL(error, ERROR_USAGE, "--offline goes with --trust-anchor");
    if (call_text(call, "holder") && !parent)
        return FAIL(error, ERROR_USAGE, "--holder goes with --parent");

    SCOPED(resource_set) resources = {0};
    struct ca ca;
    bool added;

    TRY(handle_check_ca(call_text(call, "ca"), error));
    TRY(read_anchor_resources(call_text(call, "resources"), &resources, error));
    TRY(store_ca_add(context->db, call_text(call, "ca"), context->now, &ca, &added, error));
    if (!added)
        return FAIL(error, ERROR_OPERATOR, "CA %s already exists", call_text(call, "ca"));
    TRY(!is_anchor ||
        trust_anchor_create(context, &ca, &resources, call_flag(call, "offline"), error));
    TRY(!parent || parent_add_local(call, &ca, parent, error));
    TRY(ocsp_key_set_up(context, ca.id, error));
    return store_ca_report(context->db, ca.id, result, error);
}

static bool ca_list(struct call *call, json_t **result, struct error *error)
{
    struct page page;
    return call_page(call, &page, error) && store_ca_list(call->context->db, &page, result, error);
}

static bool ca_show(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    return call_ca(call, &ca, error) && store_ca_report(call->context->db, ca.id, result, error);
}

static bool ca_renew_identity(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    return call_ca(call, &ca, error) && identity_renew_now(call->context, ca.id, error) &&
           store_ca_report(call->context->db, ca.id, result, error);
}

static bool ca_tal(struct call *call, json_t **result, struct error *error)
{
    struct ca ca;
    SCOPED(buffer) tal = {0};
    TRY(call_ca(call, &ca, error) && trust_anchor_locator(call->context, &ca, &tal, error));
    *result = NEED(json_pack("{ss}", "tal", buffer_text(&tal)));
    return true;
}

const struct operation ca_operations[] = {
    {
        .name = "ca create",
        .summary = "Create a CA: a trust anchor, one under a local parent, or one with none yet",
        .parameters = {CA_ARGUMENT, FLAG("trust-anchor", "make it self-signed"),
                       FLAG("offline", "keep a trust anchor's key on another machine"),
                       OPTION("resources", "RESOURCES", "what a trust anchor holds (default: all)"),
                       OPTION("parent", "PARENT", "the local CA that certifies it"), HOLDER_OPTION},
        .result = SHAPE("Ca"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .route = "POST /cas",
        .run = ca_create,
    },
    {
        .name = "ca list",
        .summary = "List the CAs",
        .parameters = {PAGE_OPTIONS},
        .result = SHAPE([ {
            "handle" : "string",
            "trust_anchor" : "boolean",
            "local_parents" : ["string"],
            "children" : "integer",
            "created_at" : "time"
        } ]),
        .paging = {.cursor = "handle"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /cas",
        .run = ca_list,
    },
    {
        .name = "ca show",
        .summary = "Show a CA with its classes and keys",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Ca"),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}",
        .run = ca_show,
    },
    {
        .name = "ca tal",
        .summary = "Print a trust anchor's locator",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE({"tal" : "string"}),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/tal",
        .run = ca_tal,
        .text_field = "tal",
    },
    {
        .name = "ca renew-identity",
        .summary = "Renew a CA's BPKI certificates now, with a new message key",
        .parameters = {CA_ARGUMENT},
        .result = SHAPE("Ca"),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/renew-identity",
        .run = ca_renew_identity,
    },
    {0},
};
