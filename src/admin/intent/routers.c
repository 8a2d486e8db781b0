/* Operations on BGPsec router certificates. */
#include "admin/call/operation.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "admin/intent/intents.h"
#include "base/limits.h"
#include "base/text.h"
#include "input/roa_payload.h"
#include "object/csr.h"

DEFINE_OWNED(BIO, BIO_free)

/* Leaves `*file` alone unless it is text. */
static bool unwrap_pem(struct arena *arena, struct bytes *file, struct error *error)
{
    SCOPED(buffer) text = {0};
    if (file->size == 0 || file->data[0] == DER_SEQUENCE || !text_decode(*file, &text, error))
        return true;
    OWNED(BIO) source = NEED(BIO_new_mem_buf(buffer_text(&text), -1));
    uint8_t *der = NULL;
    long size;
    /* An empty pass phrase keeps OpenSSL from asking for one. */
    bool found =
        PEM_bytes_read_bio(&der, &size, NULL, PEM_STRING_X509_REQ, source, NULL, (char[]){""}) == 1;
    ERR_clear_error();
    if (found)
        *file = arena_bytes(arena, (struct bytes){der, (size_t)size});
    OPENSSL_free(der);
    return found || FAIL(error, ERROR_OPERATOR,
                         "this is neither DER nor a whole CERTIFICATE REQUEST in PEM");
}

static bool read_request(struct call *call, struct csr *csr, struct error *error)
{
    SCOPED(findings) findings = {0};
    struct bytes file;
    TRY(call_file(call, "csr", LIMIT_SETUP_FILE, &file, error));
    if (unwrap_pem(&call->context->arena, &file, error) && csr_parse(file, csr, error)) {
        csr_lint_router(csr, &findings);
        if (findings_pass(&findings, error) && csr_verify_router(csr, error))
            return true;
    }
    return FAIL(error, ERROR_OPERATOR, "%s: %s", call_text(call, "csr"), error->text);
}

static bool router_add(struct call *call, json_t **result, struct error *error)
{
    struct arena *arena = &call->context->arena;
    SCOPED(csr) csr = {0};
    uint32_t asn;
    TRY(asn_parse(call_text(call, "asn"), &asn, error));
    TRY(read_request(call, &csr, error));
    struct key_id_text ski = key_id_text(&csr.key_id);
    OWNED(json_t) detail = NEED(json_pack("{sI ss}", "asn", (json_int_t)asn, "ski", ski.text));
    struct intent intent = {
        .kind = INTENT_ROUTER,
        .name = arena_format(arena, "AS%u-%s", asn, ski.text),
        .resources = arena_format(arena, "AS%u", asn),
        .content = csr.public_key,
    };
    return intent_add(call, &intent, detail, result, error);
}

static bool router_remove(struct call *call, json_t **result, struct error *error)
{
    struct key_id id;
    uint32_t asn;
    TRY(asn_parse(call_text(call, "asn"), &asn, error));
    TRY(call_hexadecimal(call, "ski", id.bytes, sizeof id.bytes, error));
    OWNED(char) name = string_format("AS%u-%s", asn, key_id_text(&id).text);
    OWNED(char) what = string_format("router key %s for AS%u", key_id_text(&id).text, asn);
    return intent_remove(call, INTENT_ROUTER, name, what, result, error);
}

static bool router_list(struct call *call, json_t **result, struct error *error)
{
    return intent_list(call, INTENT_ROUTER, result, error);
}

#define ASN_ARGUMENT ARGUMENT("asn", "ASN", "the AS that the router speaks for")

const struct operation router_operations[] = {
    {
        .name = "router add",
        .summary = "Certify a BGPsec router's key",
        .parameters = {CA_ARGUMENT, ASN_ARGUMENT,
                       FILE_ARGUMENT("csr", "the router's request, as DER or PEM")},
        .result = SHAPE(
            {"asn" : "integer", "ski" : "string", "changed" : "boolean", "covered" : "boolean"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "POST /cas/{ca}/routers/{asn}",
        .run = router_add,
    },
    {
        .name = "router remove",
        .summary = "Revoke a router's certificate",
        .parameters = {CA_ARGUMENT, ASN_ARGUMENT, ARGUMENT("ski", "SKI", "from \"router list\"")},
        .result = SHAPE("Removed"),
        .effect = EFFECT_WRITES,
        .role = ROLE_OPERATOR,
        .confined = CONFINED_OWN_CA,
        .route = "DELETE /cas/{ca}/routers/{asn}/{ski}",
        .run = router_remove,
    },
    {
        .name = "router list",
        .summary = "List a CA's router keys, and whether each is active",
        .parameters = {CA_ARGUMENT, INTENT_PAGE_OPTIONS},
        .result = SHAPE([ {
            "asn" : "integer",
            "ski" : "string",
            "state" : "string",
            "not_after" : "time?",
            "name" : "string"
        } ]),
        .paging = {.cursor = "name"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /cas/{ca}/routers",
        .run = router_list,
    },
    {0},
};
