#include "object/aspa.h"

#include "object/econtent.h"
#include "object/extension.h"

#define PROFILE "draft-ietf-sidrops-aspa-profile-29"
#define ASPA_VERSION 1

bool aspa_check(const struct aspa *aspa, struct error *error)
{
    const uint32_t *providers = aspa->providers;
    if (aspa->customer == 0)
        return FAIL(error, ERROR_PEER, "AS0 cannot be a customer");
    if (aspa->provider_count == 0)
        return FAIL(error, ERROR_PEER, "there is no provider, not even AS0, which stands for none");
    for (size_t i = 0; i < aspa->provider_count; i++) {
        if (providers[i] == aspa->customer)
            return FAIL(error, ERROR_PEER, "AS%u cannot be its own provider", aspa->customer);
        if (providers[i] == 0 && aspa->provider_count > 1)
            return FAIL(error, ERROR_PEER, "AS0 means no provider, so it must stand alone");
        if (i > 0 && providers[i] <= providers[i - 1])
            return FAIL(error, ERROR_PEER, "the provider AS%u is %s", providers[i],
                        providers[i] == providers[i - 1] ? "repeated" : "out of order");
    }
    return true;
}

void aspa_build(const struct aspa *aspa, struct buffer *out)
{
    size_t fields = der_begin(out, DER_SEQUENCE);
    size_t version = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    der_add_number(out, ASPA_VERSION);
    der_end(out, version);
    der_add_number(out, aspa->customer);
    size_t providers = der_begin(out, DER_SEQUENCE);
    for (size_t i = 0; i < aspa->provider_count; i++)
        der_add_number(out, aspa->providers[i]);
    der_end(out, providers);
    der_end(out, fields);
}

bool aspa_parse(struct bytes content, struct arena *arena, struct aspa *aspa, struct error *error)
{
    static const uint8_t expected[] = {DER_INTEGER, 1, ASPA_VERSION};
    struct bytes fields;
    struct bytes version;
    struct bytes list;
    *aspa = (struct aspa){0};
    TRY(econtent_open(content, &fields, error));
    TRY(econtent_take(&fields, DER_CONTEXT_CONSTRUCTED(0), "version", &version, error));
    if (!bytes_equal(version, BYTES_OF(expected)))
        return FAIL(error, ERROR_PEER, "the version is not %d", ASPA_VERSION);
    TRY(econtent_take_number(&fields, "customerASID", &aspa->customer, error));
    TRY(econtent_take(&fields, DER_SEQUENCE, "list of providers", &list, error));
    aspa->providers = arena_allocate(arena, econtent_count(list), sizeof *aspa->providers);
    for (; list.size; aspa->provider_count++)
        TRY(econtent_take_number(&list, "provider", &aspa->providers[aspa->provider_count], error));
    return econtent_end(fields, "eContent", error) && aspa_check(aspa, error);
}

static void lint(const struct signed_object *object, struct findings *findings)
{
    const struct range_list *held = &object->ee.resources.family[FAMILY_AS];
    SCOPED(arena) arena = {0};
    struct error error;
    struct aspa aspa;
    bool parsed = aspa_parse(object->content, &arena, &aspa, &error);
    if (!parsed)
        findings_add(findings, PROFILE " 3", "%s", error.text);
    if (held->count != 1 || held->items[0].first != held->items[0].last)
        findings_add(findings, PROFILE " 4", "the EE does not list exactly one AS number");
    else if (parsed && held->items[0].first != aspa.customer)
        findings_add(findings, PROFILE " 4", "the EE does not hold AS%u", aspa.customer);
    if (extension_find(object->ee.extensions, NID_sbgp_ipAddrBlock).data)
        findings_add(findings, PROFILE " 4", "the EE has IP resources");
}

const struct object_type aspa_type = {
    .name = "aspa",
    .oid = "1.2.840.113549.1.9.16.1.49",
    .extension = "asa",
    .lint = lint,
};
