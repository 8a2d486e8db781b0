#include "signer/daemon/service.h"

#include <inttypes.h>
#include <openssl/err.h>

#include "base/clock.h"
#include "base/log.h"
#include "object/der.h"
#include "object/ghostbusters.h"
#include "protocol/message.h"
#include "signer/daemon/policy.h"
#include "signer/daemon/purpose.h"
#include "signer/daemon/wait.h"
#include "signer/wire.h"

static bool report_status(struct caller *caller, const struct wire_request *request,
                          struct buffer *result, struct error *error)
{
    (void)request;
    struct service *service = caller->service;
    struct padded_text label;
    TRY(token_label(service->shared, &label, error));
    struct signer_status status = {
        .pool_ready = pool_ready(service->one_time_keys),
        .pool_size = (uint64_t)service->config->signer_pool_size,
        .signatures = service->signatures,
        .totals = token_totals(service->shared),
    };
    _Static_assert(sizeof status.token == sizeof label.text, "a label fits");
    memcpy(status.token, label.text, sizeof status.token);
    wire_write_status(&status, result);
    return true;
}

static bool create_key(struct caller *caller, const struct wire_request *request,
                       struct buffer *result, struct error *error)
{
    struct token_key key;
    const char *label = purpose_label(request->kind);
    if (!label)
        return FAIL(error, ERROR_BUG, "there is no key purpose %" PRIu64, request->kind);
    TRY(keyring_create(caller->service->ring, (enum key_purpose)request->kind, &key, error));
    LOG(INFO, "key created", "key", key_id_text(&key.id).text, "label", label);
    modulus_encode(&key.modulus, result);
    return true;
}

static bool destroy_key(struct caller *caller, const struct wire_request *request,
                        struct buffer *result, struct error *error)
{
    (void)result;
    TRY(keyring_destroy(caller->service->ring, &request->key, error));
    LOG(INFO, "key destroyed", "key", key_id_text(&request->key).text);
    return true;
}

/* Every signature by a lasting key passes through here. */
static bool sign(struct service *service, const struct token_key *key, struct bytes data,
                 struct signature *signature, struct error *error)
{
    TRY(keyring_sign(service->ring, key, data, signature, error));
    service->signatures++;
    return true;
}

static bool record(struct caller *caller, const struct token_key *key, uint64_t type,
                   struct bytes tbs, struct error *error)
{
    static const char *const kinds[] = {[TBS_CERTIFICATE] = "certificate",
                                        [TBS_CRL] = "crl",
                                        [TBS_CSR] = "csr",
                                        [TBS_OCSP] = "ocsp"};
    if (!caller->service->journal || key->purpose != KEY_RESOURCE_CA)
        return true;
    struct journal_entry entry = {.time = clock_now(), .key = key->id, .tbs = sha256_of(tbs)};
    (void)snprintf(entry.socket, sizeof entry.socket, "%s", caller->front ? "front" : "main");
    (void)snprintf(entry.kind, sizeof entry.kind, "%s", kinds[type]);

    /* The policy has seen that a certificate starts with its version and a serial that fits. */
    struct der_item item;
    if (type == TBS_CERTIFICATE && der_next(&tbs, &item)) {
        struct bytes fields = item.content;
        if (der_take(&fields, DER_CONTEXT_CONSTRUCTED(0), &item) &&
            der_take(&fields, DER_INTEGER, &item) && item.content.size <= sizeof entry.serial.bytes)
            memcpy(entry.serial.bytes + sizeof entry.serial.bytes - item.content.size,
                   item.content.data, item.content.size);
    }
    caller->journalled = true;
    return journal_file_add(caller->service->journal, &entry, error);
}

static bool sign_x509(struct caller *caller, const struct token_key *key, uint64_t type,
                      struct bytes tbs, struct buffer *der, struct error *error)
{
    struct signature signature;
    TRY(sign(caller->service, key, tbs, &signature, error) &&
        record(caller, key, type, tbs, error));
    x509_assemble(tbs, BYTES_OF(signature.bytes), der);
    return true;
}

static bool sign_tbs(struct caller *caller, const struct wire_request *request,
                     struct buffer *result, struct error *error)
{
    struct token_key key;
    TRY(keyring_find(caller->service->ring, &request->key, &key, error));
    TRY(policy_check_tbs(&key.id, key.purpose, request->kind, request->tbs, error));
    if (caller->front)
        TRY(policy_check_front(key.purpose, request->kind, request->tbs, error));
    return sign_x509(caller, &key, request->kind, request->tbs, result, error);
}

static bool sign_certificates(struct caller *caller, const struct wire_request *request,
                              struct buffer *result, struct error *error)
{
    /* However slow the token, the answer comes long before the client's timeout. */
    int64_t enough = clock_elapsed() + 200 * MILLISECOND;
    struct wire_request each = {.kind = TBS_CERTIFICATE, .key = request->key};
    struct bytes rest = request->tbs;
    do {
        struct der_item item;
        if (!der_next(&rest, &item))
            return FAIL(error, ERROR_BUG, "refused: what is to be signed is not DER");
        each.tbs = item.whole;
        TRY(sign_tbs(caller, &each, result, error));
    } while (rest.size > 0 && clock_elapsed() < enough);
    return true;
}

static bool sign_message(struct caller *caller, const struct wire_request *request,
                         struct buffer *result, struct error *error)
{
    struct token_key key;
    struct signature signature;
    SCOPED(buffer) attributes = {0};
    TRY(keyring_find(caller->service->ring, &request->key, &key, error));
    TRY(policy_check_message(key.purpose, request->content, request->signing_time, caller->front,
                             error));
    message_attributes(request->content, request->signing_time, &attributes);
    TRY(sign(caller->service, &key, buffer_bytes(&attributes), &signature, error));
    buffer_add(result, BYTES_OF(signature.bytes));
    return true;
}

void caller_free(struct caller *caller)
{
    if (caller->reserved)
        one_time_key_free(TAKE(caller->reserved));
}

static bool reserve_key(struct caller *caller, const struct wire_request *request,
                        struct buffer *result, struct error *error)
{
    (void)request;
    caller_free(caller);
    TRY(pool_take(caller->service->one_time_keys, &caller->reserved, error));
    modulus_encode(one_time_key_modulus(caller->reserved), result);
    return true;
}

static bool read_spec(const struct wire_request *request, struct signed_object_spec *spec,
                      struct error *error)
{
    SCOPED(buffer) oid = {0};
    buffer_add(&oid, request->content_type);
    *spec = (struct signed_object_spec){
        .type = object_type_by_oid(buffer_text(&oid)),
        .content = request->content,
        .signing_time = request->signing_time,
    };
    return (spec->type && spec->type != &ghostbusters_type) ||
           FAIL(error, ERROR_BUG, "refused: there is no object type %.80s to make",
                buffer_text(&oid));
}

static bool sign_object(struct caller *caller, const struct wire_request *request,
                        struct buffer *result, struct error *error)
{
    struct service *service = caller->service;
    OWNED(one_time_key) ee_key = TAKE(caller->reserved);
    if (!ee_key)
        return FAIL(error, ERROR_BUG, "refused: this connection has no reserved key");

    struct token_key issuer;
    struct key_id ee_id;
    struct signed_object_spec spec;
    TRY(read_spec(request, &spec, error));
    TRY(modulus_identify(one_time_key_modulus(ee_key), &ee_id, error));
    TRY(keyring_find(service->ring, &request->key, &issuer, error));
    TRY(policy_check_object(&issuer.id, issuer.purpose, request->tbs, &ee_id, &spec, error));

    /* The one-time key is gone before there is a certificate for it. */
    SCOPED(buffer) attributes = {0};
    SCOPED(buffer) ee = {0};
    struct signature signature;
    signed_object_attributes(&spec, &attributes);
    TRY(one_time_key_spend(TAKE(ee_key), buffer_bytes(&attributes), &signature, error));
    service->signatures++;
    TRY(sign_x509(caller, &issuer, TBS_CERTIFICATE, request->tbs, &ee, error));
    signed_object_assemble(&spec, buffer_bytes(&ee), &ee_id, BYTES_OF(signature.bytes), result);
    return true;
}

static const struct operation {
    const char *name;
    bool names_key;
    bool (*run)(struct caller *, const struct wire_request *, struct buffer *, struct error *);
    bool at_front;
} operations[] = {
    [WIRE_STATUS] = {"status", false, report_status, true},
    [WIRE_CREATE_KEY] = {"create key", false, create_key, false},
    [WIRE_DESTROY_KEY] = {"destroy key", true, destroy_key, false},
    [WIRE_SIGN] = {"sign", true, sign_tbs, true},
    [WIRE_SIGN_MESSAGE] = {"sign message", true, sign_message, true},
    [WIRE_RESERVE_KEY] = {"reserve key", false, reserve_key, false},
    [WIRE_SIGN_OBJECT] = {"sign object", true, sign_object, false},
    [WIRE_SIGN_CERTIFICATES] = {"sign certificates", true, sign_certificates, false},
};

static bool perform(struct caller *caller, struct bytes body, const char **name,
                    struct buffer *result, struct error *error)
{
    struct wire_request request;
    TRY(wire_read_request(body, &request, error));
    if (request.operation >= COUNT(operations) || !operations[request.operation].run)
        return FAIL(error, ERROR_BUG, "there is no operation %" PRIu64, request.operation);
    const struct operation *operation = &operations[request.operation];
    *name = operation->name;
    if (caller->front && !operation->at_front)
        return FAIL(error, ERROR_BUG, "refused: the front socket cannot %s", operation->name);
    /* A signature that cannot be journalled does not leave. */
    journal_file *journal = caller->service->journal;
    unsigned mark = journal ? journal_file_mark(journal) : 0;
    caller->journalled = false;
    if (operation->run(caller, &request, result, error) &&
        (!caller->journalled || journal_file_flush(journal, mark, error)))
        return true;
    return operation->names_key && FAIL_IN(error, "key %s", key_id_text(&request.key).text);
}

void service_answer(struct caller *caller, struct bytes request, struct buffer *reply)
{
    SCOPED(buffer) result = {0};
    const char *name = NULL;
    struct error error;
    if (perform(caller, request, &name, &result, &error)) {
        wire_write_result(buffer_bytes(&result), reply);
        return;
    }
    LOG(WARNING, "request failed", "operation", name, "error", error.text);
    wire_write_error(&error, reply);
    ERR_clear_error();
}
