/* CMS: the wrapper of protocol messages, signed objects, and whatever `hawser inspect` is given. */
#include "sample.h"

#include "base/encoding.h"
#include "inspect/content.h"
#include "inspect/rules.h"
#include "object/cms.h"
#include "object/tal.h"
#include "protocol/message.h"
#include "protocol/publication_policy.h"
#include "protocol/setup.h"

static bool message_passes(struct bytes der, unsigned tolerance, struct error *error)
{
    SCOPED(message) message = {0};
    return message_parse(der, tolerance, &message, error) &&
           message_check_signature(&message, error) &&
           message_check_certificate(&message, sample_anchor(false)->der, SAMPLE_NOW, error) &&
           message_check_time(&message, SAMPLE_NOW, error);
}

static bool run_message(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    bool from_child = message_passes(input, 0, error);
    HOLDS(from_child || error->class == ERROR_PEER);
    bool from_parent =
        message_passes(input, TOLERATE_BER | TOLERATE_STALE_CRL | TOLERATE_ISSUER_NAME, error);
    HOLDS(from_parent || (!from_child && error->class == ERROR_PEER));
    return from_parent;
}

/* Two members of a SET OF, in the order of DER. */
static struct bytes both(struct bytes a, struct bytes b, struct arena *arena)
{
    SCOPED(buffer) out = {0};
    bool in_order = memcmp(a.data, b.data, a.size < b.size ? a.size : b.size) < 0;
    buffer_add(&out, in_order ? a : b);
    buffer_add(&out, in_order ? b : a);
    return arena_take(arena, &out);
}

static struct bytes message_under(enum sample_role issuer, struct arena *arena)
{
    SCOPED(buffer) der = {0};
    struct message_credentials credentials = {
        sample_key(SAMPLE_SUBJECT)->id,
        sample_signed(sample_bpki(SAMPLE_SUBJECT, issuer, false, arena), arena),
        sample_signed(sample_crl(issuer, 2, arena), arena),
    };
    if (issuer != SAMPLE_ANCHOR) {
        struct bytes middle = sample_bpki(issuer, SAMPLE_ANCHOR, false, arena);
        struct bytes crl = sample_crl(SAMPLE_ANCHOR, 0, arena);
        credentials.certificate =
            both(credentials.certificate, sample_signed(middle, arena), arena);
        credentials.crl = both(credentials.crl, sample_signed(crl, arena), arena);
    }
    message_assemble(&credentials, sample_list(arena), SAMPLE_NOW, sample_signature(), &der);
    return arena_take(arena, &der);
}

static void seed_messages(struct arena *arena)
{
    struct bytes der = message_under(SAMPLE_ANCHOR, arena);
    seed(der);
    seed(message_under(SAMPLE_MIDDLE, arena));

    /* BER: an indefinite length in place of the first, which takes three octets. */
    SCOPED(buffer) ber = {0};
    buffer_add_text(&ber, "\x30\x80");
    buffer_add(&ber, (struct bytes){der.data + 4, der.size - 4});
    buffer_add(&ber, (struct bytes){(const uint8_t[]){0, 0}, 2});
    seed_buffer(&ber);
}

static bool run_object(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(signed_object) object = {0};
    SCOPED(findings) findings = {0};
    HOLDS(publication_object_time(SAMPLE_FOLDER "a.roa", input, SAMPLE_NOW) >= 0);
    TRY(signed_object_parse(input, &object, error));
    signed_object_lint(&object, &findings);
    signed_object_lint_issued(&object, sample_anchor(true), SAMPLE_NOW, &findings);
    return findings_pass(&findings, error);
}

static void seed_objects(struct arena *arena)
{
    for (size_t i = 0; i < SAMPLE_OBJECTS; i++)
        seed(sample_object(i, arena).der);
}

static bool run_inspect(struct bytes input, struct arena *arena, struct error *error)
{
    struct inspected *file;
    SCOPED(findings) findings = {0};
    OWNED(json_t) description = NEED(json_object());
    TRY(inspected_read(input, "file", arena, &file, error));
    struct inspection inspection = {arena, true, SAMPLE_NOW};
    const struct certificate *issuers[] = {NULL, sample_anchor(false), sample_anchor(true)};
    const struct certificate *issuer = issuers[input.size % COUNT(issuers)];
    inspect_judge(&inspection, file, issuer, &findings);
    inspect_describe(file, issuer, arena, description);
    OWNED(char) json = json_dumps(description, 0);
    HOLDS(json);
    return file->is_parsed || findings_pass(&findings, error);
}

static void seed_inspect(struct arena *arena)
{
    SCOPED(buffer) out = {0};
    seed_objects(arena);
    seed_messages(arena);
    for (enum certificate_kind kind = 0; kind <= CERTIFICATE_ROUTER; kind++)
        seed(sample_signed(sample_certificate(kind, arena), arena));
    seed(sample_signed(sample_crl(SAMPLE_ANCHOR, 2, arena), arena));
    seed(sample_list(arena));
    pem_encode("CERTIFICATE REQUEST", sample_signed(sample_csr(arena), arena), &out);
    seed_buffer(&out);
    base64_encode(sample_anchor(false)->der, &out);
    seed_buffer(&out);
    tal_build((const char *[]){"https://example.net/ta.cer"}, 1,
              sample_key(SAMPLE_ANCHOR)->public_key, &out);
    seed_buffer(&out);
    setup_write(&(struct setup){.handle = "child", .anchor = sample_anchor(false)->der}, &out);
    seed_buffer(&out);
}

const struct parser cms_parsers[] = {
    {"message", run_message, seed_messages, false},
    {"signed-object", run_object, seed_objects, false},
    {"inspect", run_inspect, seed_inspect, false},
    {0},
};
