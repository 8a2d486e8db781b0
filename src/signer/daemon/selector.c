#include "signer/daemon/selector.h"

#include <strings.h>

#include "base/buffer.h"
#include "signer/daemon/session.h"

#define SCHEME "pkcs11:"

/* An attribute that is given but not obeyed could choose a token that was not meant. */
static bool check_uri(P11KitUri *uri, struct error *error)
{
    CK_ULONG object_attributes = 0;
    p11_kit_uri_get_attributes(uri, &object_attributes);
    if (p11_kit_uri_get_pin_value(uri))
        return FAIL(error, ERROR_OPERATOR, "pin-value is refused: put the PIN in pin_file");
    if (p11_kit_uri_get_pin_source(uri))
        return FAIL(error, ERROR_OPERATOR, "pin-source is refused: set pin_file");
    if (p11_kit_uri_get_module_path(uri) || p11_kit_uri_get_module_name(uri))
        return FAIL(error, ERROR_OPERATOR, "module-path and module-name are refused: set module");
    if (object_attributes)
        return FAIL(error, ERROR_OPERATOR, "the URI names an object, and must name a token");
    if (p11_kit_uri_any_unrecognized(uri))
        return FAIL(error, ERROR_OPERATOR, "the URI has an unknown or overlong attribute");
    return true;
}

bool selector_parse(const char *text, struct selector *selector, struct error *error)
{
    if (strncasecmp(text, SCHEME, strlen(SCHEME)) != 0) {
        selector->label = text;
        return true;
    }
    selector->uri = NEED(p11_kit_uri_new());
    int result = p11_kit_uri_parse(text, P11_KIT_URI_FOR_ANY, selector->uri);
    if (result != P11_KIT_URI_OK)
        return FAIL(error, ERROR_OPERATOR, "RFC 7512 2.3: %s", p11_kit_uri_message(result));
    return check_uri(selector->uri, error);
}

/* A token that cannot be asked is a failure: it might have been a second match. */
static bool match_uri(P11KitUri *uri, CK_FUNCTION_LIST *cryptoki, CK_SLOT_ID id, bool *matches,
                      struct error *error)
{
    struct session none = {0};
    CK_INFO module;
    CK_SLOT_INFO slot;
    CK_TOKEN_INFO token;
    TRY(session_check(&none, "C_GetInfo", cryptoki->C_GetInfo(&module), error));
    TRY(session_check(&none, "C_GetSlotInfo", cryptoki->C_GetSlotInfo(id, &slot), error));
    TRY(session_check(&none, "C_GetTokenInfo", cryptoki->C_GetTokenInfo(id, &token), error));
    CK_SLOT_ID wanted = p11_kit_uri_get_slot_id(uri);
    *matches = (wanted == (CK_SLOT_ID)-1 || wanted == id) &&
               p11_kit_uri_match_module_info(uri, &module) &&
               p11_kit_uri_match_slot_info(uri, &slot) && p11_kit_uri_match_token_info(uri, &token);
    return true;
}

static void list_token(const PKCS11_TOKEN *token, struct buffer *list)
{
    buffer_format(list, "%s\"%s\" (serial %s)", list->size ? ", " : "", token->label,
                  token->serialnr);
}

bool selector_choose(const struct selector *selector, CK_FUNCTION_LIST *cryptoki,
                     PKCS11_SLOT *slots, size_t slot_count, PKCS11_SLOT **chosen,
                     struct error *error)
{
    SCOPED(buffer) present = {0};
    SCOPED(buffer) matching = {0};
    size_t match_count = 0;
    for (size_t i = 0; i < slot_count; i++) {
        const PKCS11_TOKEN *token = slots[i].token;
        if (!token || !token->initialized)
            continue;
        bool matches = selector->label && strcmp(token->label, selector->label) == 0;
        if (selector->uri)
            TRY(match_uri(selector->uri, cryptoki, PKCS11_get_slotid_from_slot(&slots[i]), &matches,
                          error));
        list_token(token, &present);
        if (matches) {
            list_token(token, &matching);
            *chosen = &slots[i];
            match_count++;
        }
    }
    if (match_count == 0)
        return FAIL(error, ERROR_OPERATOR, "no token matches [signer] token; the module has %s",
                    present.size ? buffer_text(&present) : "no initialised token");
    if (match_count > 1)
        return FAIL(error, ERROR_OPERATOR,
                    "%zu tokens match [signer] token; choose one with pkcs11:serial=...: %s",
                    match_count, buffer_text(&matching));
    return true;
}

void selector_free(struct selector *selector)
{
    if (selector->uri)
        p11_kit_uri_free(selector->uri);
    *selector = (struct selector){0};
}
