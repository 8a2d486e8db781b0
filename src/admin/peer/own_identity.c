#include "admin/peer/own_identity.h"

#include "ca/bpki/identity.h"

static bool has_identity(const struct call *call, bool lock, bool *has, struct error *error)
{
    struct ca ca;
    TRY(call_ca(call, &ca, error));
    if (lock)
        store_ca_lock(call->context->db, ca.id);
    return identity_exists(call->context, ca.id, has, error);
}

static bool make_identity(const struct call *call, struct error *error)
{
    struct ca ca;
    struct ca_key anchor;
    return call_ca(call, &ca, error) && identity_anchor(call->context, ca.id, &anchor, error);
}

const struct groundwork identity_groundwork = {
    .what = "BPKI identity for the CA",
    .role = ROLE_OPERATOR,
    .is_laid = has_identity,
    .lay = make_identity,
};

bool own_identity_request(const struct call *call, enum setup_type type, const char *field,
                          json_t **result, struct error *error)
{
    struct ca ca;
    struct ca_key anchor;
    TRY(call_ca(call, &ca, error) && identity_anchor(call->context, ca.id, &anchor, error));
    struct setup request = {.type = type, .handle = ca.handle, .anchor = anchor.certificate};
    *result = NEED(json_pack("{so}", field, setup_file_json(&request)));
    return true;
}

bool own_identity_check(const struct call *call, const char *command, struct error *error)
{
    const char *ca = call_text(call, "ca");
    bool has;
    TRY(has_identity(call, false, &has, error));
    return has || FAIL(error, ERROR_OPERATOR,
                       "CA %s has no BPKI identity, so no response can work; enrol it with what "
                       "\"hawser %s %s\" prints now",
                       ca, command, ca);
}
