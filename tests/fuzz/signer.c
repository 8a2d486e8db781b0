/* What travels on the signer's socket, the policy that reads it, and the signer's journal. */
#include "sample.h"

#include "base/clock.h"
#include "object/der.h"
#include "protocol/ocsp_response.h"
#include "signer/daemon/policy.h"
#include "signer/journal.h"
#include "signer/wire.h"

#include <openssl/objects.h>

static struct bytes body_of(const struct buffer *frame)
{
    return (struct bytes){frame->data + sizeof(uint32_t), frame->size - sizeof(uint32_t)};
}

/* The daemon finds a key's purpose in the token. Here each purpose is tried. */
static bool may_sign(const struct wire_request *request, enum key_purpose purpose,
                     struct arena *arena, struct error *error)
{
    if (request->operation == WIRE_SIGN) {
        bool from_front = policy_check_front(purpose, request->kind, request->tbs, error);
        HOLDS(!from_front || request->kind == TBS_CERTIFICATE || request->kind == TBS_OCSP);
        return policy_check_tbs(&request->key, purpose, request->kind, request->tbs, error);
    }
    if (request->operation == WIRE_SIGN_MESSAGE)
        return policy_check_message(purpose, request->content, request->signing_time,
                                    request->kind != 0, error);
    struct signed_object_spec spec = {
        object_type_by_oid(text_of(arena_bytes(arena, request->content_type))), request->content,
        request->signing_time};
    if (request->operation != WIRE_SIGN_OBJECT || !spec.type)
        return FAIL(error, ERROR_BUG, "there is nothing to sign");
    return policy_check_object(&request->key, purpose, request->tbs,
                               &sample_key(SAMPLE_SUBJECT)->id, &spec, error);
}

static bool run_request(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) frame = {0};
    struct wire_request request;
    TRY(wire_read_request(input, &request, error));
    SUCCEEDS(wire_write_request(&request, &frame, error));
    HOLDS(bytes_equal(body_of(&frame), input));
    for (enum key_purpose purpose = KEY_RESOURCE_CA; purpose <= KEY_OCSP; purpose++) {
        if (may_sign(&request, purpose, arena, error))
            return true;
    }
    return false;
}

static void seed_request(struct wire_request request)
{
    SCOPED(buffer) frame = {0};
    struct error error[1];
    request.key = sample_key(request.kind == TBS_CSR ? SAMPLE_SUBJECT : SAMPLE_ANCHOR)->id;
    request.signing_time = SAMPLE_NOW;
    SUCCEEDS(wire_write_request(&request, &frame, error));
    seed(body_of(&frame));
}

static void seed_tbs(enum tbs_type type, struct bytes tbs)
{
    seed_request((struct wire_request){.operation = WIRE_SIGN, .kind = type, .tbs = tbs});
}

static void seed_ocsp(void)
{
    const struct key_id *key = &sample_key(SAMPLE_ANCHOR)->id;
    SCOPED(buffer) id = {0};
    SCOPED(buffer) tbs = {0};
    size_t begun = der_begin(&id, DER_SEQUENCE);
    der_add_algorithm(&id, NID_sha1);
    der_add(&id, DER_OCTET_STRING, BYTES_OF(key->bytes));
    der_add(&id, DER_OCTET_STRING, BYTES_OF(key->bytes));
    der_add_number(&id, 0x1234);
    der_end(&id, begun);
    struct ocsp_answer answers[] = {
        {.cert_id = buffer_bytes(&id), .known = true},
        {buffer_bytes(&id), true, SAMPLE_NOW, 1, SAMPLE_NOW, SAMPLE_NOW, SAMPLE_FOLDER "ca.crl", 7,
         SAMPLE_NOW},
    };
    ocsp_data_build(&(struct ocsp_data){*key, SAMPLE_NOW, SAMPLE_NOW + HOUR, answers,
                                        COUNT(answers), bytes_of_text("\x04\x02no")},
                    &tbs);
    seed_tbs(TBS_OCSP, buffer_bytes(&tbs));
}

static void seed_requests(struct arena *arena)
{
    seed_tbs(TBS_CERTIFICATE, sample_certificate(CERTIFICATE_TRUST_ANCHOR, arena));
    seed_tbs(TBS_CERTIFICATE, sample_certificate(CERTIFICATE_CA, arena));
    seed_tbs(TBS_CERTIFICATE, sample_certificate(CERTIFICATE_ROUTER, arena));
    seed_tbs(TBS_CERTIFICATE, sample_bpki(SAMPLE_SUBJECT, SAMPLE_ANCHOR, false, arena));
    seed_tbs(TBS_CERTIFICATE, sample_bpki(SAMPLE_SUBJECT, SAMPLE_ANCHOR, true, arena));
    seed_tbs(TBS_CRL, sample_crl(SAMPLE_ANCHOR, 2, arena));
    seed_tbs(TBS_CSR, sample_csr(arena));
    seed_ocsp();
    seed_request(
        (struct wire_request){.operation = WIRE_SIGN_MESSAGE, .content = sample_list(arena)});
    for (size_t i = 0; i < SAMPLE_OBJECTS; i++) {
        struct sample_object object = sample_object(i, arena);
        seed_request((struct wire_request){.operation = WIRE_SIGN_OBJECT,
                                           .tbs = object.ee_tbs,
                                           .content_type = bytes_of_text(object.spec.type->oid),
                                           .content = object.spec.content});
    }
}

static bool run_reply(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(buffer) result = {0};
    struct signer_status status;
    TRY(wire_read_reply(input, &result, error) &&
        wire_read_status(buffer_bytes(&result), &status, error));
    HOLDS(memchr(status.token, '\0', sizeof status.token));
    return true;
}

static void seed_reply(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) result = {0};
    SCOPED(buffer) frame = {0};
    wire_write_status(&(struct signer_status){.token = "token", .signatures = 3}, &result);
    wire_write_result(buffer_bytes(&result), &frame);
    seed(body_of(&frame));
}

static bool run_journal(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    static const struct journal_entry none;
    SCOPED(buffer) line = {0};
    struct journal_entry entry;
    struct journal_entry again;
    TRY(journal_parse(text_of(input), &entry, error));
    journal_format(&none, &entry, &line);
    HOLDS(line.size < JOURNAL_LINE);
    buffer_truncate(&line, line.size - 1);
    SUCCEEDS(journal_parse(buffer_text(&line), &again, error));
    SUCCEEDS(journal_follows(&none, &again, error));
    HOLDS(again.time == entry.time && key_id_equal(&again.key, &entry.key));
    return true;
}

static void seed_journal(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) line = {0};
    struct journal_entry entry = {.time = SAMPLE_NOW, .socket = "front", .kind = "certificate"};
    journal_format(&(struct journal_entry){0}, &entry, &line);
    buffer_truncate(&line, line.size - 1);
    seed_buffer(&line);
}

const struct parser signer_parsers[] = {
    {"request", run_request, seed_requests, false},
    {"reply", run_reply, seed_reply, false},
    {"journal", run_journal, seed_journal, true},
    {0},
};
