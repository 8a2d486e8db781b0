#include "sample.h"

#include <nettle/bignum.h>
#include <nettle/rsa.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "object/aspa.h"
#include "object/checklist.h"
#include "object/crl.h"
#include "object/csr.h"
#include "object/ghostbusters.h"
#include "object/manifest.h"
#include "object/roa.h"
#include "object/sia.h"
#include "object/tak.h"
#include "protocol/bpki.h"
#include "protocol/updown.h"
#include "resource/text.h"

#define SIGNATURE_MARK "accepted"

/* The SubjectPublicKeyInfo of P-256's base point. */
#define ROUTER_KEY                                                     \
    "3059301306072A8648CE3D020106082A8648CE3D03010703420004"           \
    "6B17D1F2E12C4247F8BCE6E563A440F277037D812DEB33A0F4A13945D898C296" \
    "4FE342E2FE1A7F9B8EE7EB4A7C0F9E162BCE33576B315ECECBB6406837BF51F5"

static struct arena lasting;
static struct error error[1];

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses these names */
__typeof__(rsa_sha256_verify_digest) __real_nettle_rsa_sha256_verify_digest;
__typeof__(rsa_sha256_verify_digest) __wrap_nettle_rsa_sha256_verify_digest;

int __wrap_nettle_rsa_sha256_verify_digest(const struct rsa_public_key *key, const uint8_t *hash,
                                           const mpz_t number)
{
    uint8_t signature[256];
    if (nettle_mpz_sizeinbase_256_u(number) == sizeof signature) {
        nettle_mpz_get_str_256(sizeof signature, signature, number);
        if (memcmp(signature, SIGNATURE_MARK, strlen(SIGNATURE_MARK)) == 0)
            return 1;
    }
    return __real_nettle_rsa_sha256_verify_digest(key, hash, number);
}
/* NOLINTEND(bugprone-reserved-identifier) */

struct bytes sample_signature(void)
{
    static const uint8_t signature[256] = SIGNATURE_MARK;
    return BYTES_OF(signature);
}

const struct sample_key *sample_key(enum sample_role role)
{
    static struct sample_key keys[SAMPLE_ROUTER + 1];
    struct sample_key *key = &keys[role];
    if (key->public_key.data)
        return key;
    static const uint8_t exponent[] = {1, 0, 1};
    uint8_t modulus[256];
    memset(modulus, 0xC1 + 2 * (int)role, sizeof modulus);
    SCOPED(buffer) out = {0};
    if (role == SAMPLE_ROUTER)
        SUCCEEDS(hex_decode(ROUTER_KEY, &out, error));
    else
        key_encode_rsa(BYTES_OF(modulus), BYTES_OF(exponent), &out);
    key->public_key = arena_take(&lasting, &out);
    SUCCEEDS(key_identify(key->public_key, &key->id, error));
    x509_name_of_key(&key->id, &out);
    key->issuer = (struct issuer){key->id, arena_take(&lasting, &out),
                                  "rsync://example.net/repository/ca.cer", SAMPLE_FOLDER "ca.crl"};
    return key;
}

const struct certificate *sample_anchor(bool is_rpki)
{
    static struct certificate anchors[2];
    if (!anchors[is_rpki].x509) {
        struct bytes tbs = is_rpki ? sample_certificate(CERTIFICATE_TRUST_ANCHOR, &lasting)
                                   : sample_bpki(SAMPLE_ANCHOR, SAMPLE_ANCHOR, false, &lasting);
        SUCCEEDS(certificate_parse(sample_signed(tbs, &lasting), &anchors[is_rpki], error));
        /* Or no input would reach what lies behind a signature. */
        SUCCEEDS(key_verify(sample_key(SAMPLE_ANCHOR)->public_key, tbs, sample_signature(), error));
    }
    return &anchors[is_rpki];
}

struct bytes sample_signed(struct bytes tbs, struct arena *arena)
{
    SCOPED(buffer) der = {0};
    x509_assemble(tbs, sample_signature(), &der);
    return arena_take(arena, &der);
}

static void release_set(void *set)
{
    resource_set_free(set);
    free(set);
}

const struct resource_set *sample_resources(const char *text, struct arena *arena)
{
    struct resource_set *set = arena_keep(arena, allocate(1, sizeof *set), release_set);
    SUCCEEDS(resource_set_parse(text, set, error));
    return set;
}

struct bytes sample_sia(struct arena *arena)
{
    SCOPED(buffer) sia = {0};
    sia_build_ca(SAMPLE_FOLDER, SAMPLE_FOLDER "ca.mft", SAMPLE_NOTIFICATION, &sia);
    return arena_take(arena, &sia);
}

/* NULL `resources` inherits. `extension` is that of an EE certificate's object. */
static struct bytes certify(enum certificate_kind kind, const char *resources,
                            const char *extension, struct arena *arena)
{
    SCOPED(buffer) sia = {0};
    SCOPED(buffer) tbs = {0};
    enum sample_role subject = kind == CERTIFICATE_TRUST_ANCHOR ? SAMPLE_ANCHOR
                               : kind == CERTIFICATE_ROUTER     ? SAMPLE_ROUTER
                                                                : SAMPLE_SUBJECT;
    if (kind == CERTIFICATE_EE)
        sia_build_ee(arena_format(arena, SAMPLE_FOLDER "ca.%s", extension), &sia);
    struct certificate_spec spec = {
        .kind = kind,
        .serial = {{[18] = 0x12, 0x34}},
        .issuer = sample_key(SAMPLE_ANCHOR)->issuer,
        .public_key = sample_key(subject)->public_key,
        .not_before = SAMPLE_NOW - DAY,
        .not_after = SAMPLE_NOW + DAY,
        .sia = certificate_kind_is_ca(kind) ? sample_sia(arena) : buffer_bytes(&sia),
        .resources = resources ? sample_resources(resources, arena) : NULL,
    };
    SUCCEEDS(certificate_build(&spec, &tbs, error));
    return arena_take(arena, &tbs);
}

struct bytes sample_certificate(enum certificate_kind kind, struct arena *arena)
{
    return certify(kind, kind == CERTIFICATE_ROUTER ? "AS64496" : SAMPLE_RESOURCES, "roa", arena);
}

struct bytes sample_bpki(enum sample_role subject, enum sample_role issuer, bool is_responder,
                         struct arena *arena)
{
    SCOPED(buffer) tbs = {0};
    struct bpki_spec spec = {
        .is_anchor = subject == issuer,
        .is_responder = is_responder,
        .ocsp_url = subject == issuer || is_responder ? NULL : "https://example.net/ocsp",
        .serial = {{[19] = (uint8_t)(subject + 1)}},
        .issuer = sample_key(issuer)->issuer,
        .public_key = sample_key(subject)->public_key,
        .not_before = SAMPLE_NOW - DAY,
        .not_after = SAMPLE_NOW + DAY,
    };
    struct certificate_spec middle = {CERTIFICATE_CA,  spec.serial,    spec.issuer, spec.public_key,
                                      spec.not_before, spec.not_after, {0},         NULL};
    SUCCEEDS(subject == SAMPLE_MIDDLE
                 ? certificate_build_basic(&middle, (struct bytes){0}, &tbs, error)
                 : bpki_build(&spec, &tbs, error));
    return arena_take(arena, &tbs);
}

struct bytes sample_crl(enum sample_role issuer, size_t revocation_count, struct arena *arena)
{
    SCOPED(buffer) tbs = {0};
    struct revocation *revocations =
        arena_allocate(arena, revocation_count + 1, sizeof *revocations);
    for (size_t i = 0; i < revocation_count; i++)
        revocations[i] = (struct revocation){{{[19] = (uint8_t)(10 + i)}}, SAMPLE_NOW - DAY};
    struct crl_spec spec = {sample_key(issuer)->issuer, 7,           SAMPLE_NOW - HOUR,
                            SAMPLE_NOW + HOUR,          revocations, revocation_count};
    SUCCEEDS(crl_build(&spec, &tbs, error));
    return arena_take(arena, &tbs);
}

struct bytes sample_csr(struct arena *arena)
{
    SCOPED(buffer) tbs = {0};
    SUCCEEDS(csr_build(sample_key(SAMPLE_SUBJECT)->public_key, sample_sia(arena), &tbs, error));
    return arena_take(arena, &tbs);
}

static void write_manifest(struct buffer *out)
{
    struct manifest_entry entries[] = {{"ca.crl", {{1}}}, {"child.cer", {{2}}}, {"a.roa", {{3}}}};
    struct manifest_spec spec = {7, SAMPLE_NOW - DAY, SAMPLE_NOW + DAY, entries, COUNT(entries)};
    SUCCEEDS(manifest_build(&spec, out, error));
}

static void write_roa(struct buffer *out)
{
    struct roa_prefix prefix = {.max_length = 48};
    SUCCEEDS(resource_item_parse("2001:db8::/32", &prefix.family, &prefix.range, error));
    roa_build(64496, &prefix, out);
}

static void write_aspa(struct buffer *out)
{
    uint32_t providers[] = {64497, 64500, 4200000000};
    aspa_build(&(struct aspa){64496, providers, COUNT(providers)}, out);
}

static void write_checklist(struct buffer *out)
{
    SCOPED(arena) arena = {0};
    struct checklist_entry entries[] = {{"letter.txt", {{1}}}, {NULL, {{2}}}};
    checklist_build(
        &(struct checklist){sample_resources(SAMPLE_RESOURCES, &arena), entries, COUNT(entries)},
        out);
}

static void write_tak(struct buffer *out)
{
    const char *comments[] = {"Example"};
    const char *uris[] = {"https://example.net/ta.cer", "rsync://example.net/repository/ca.cer"};
    struct tak tak;
    for (enum sample_role role = 0; role < TAK_ROLE_COUNT; role++)
        tak.keys[role] = (struct tal){comments, 1, uris, 2, sample_key(role)->public_key};
    tak_build(&tak, out);
}

/* Hawser has no encoder for these. */
static void write_ghostbusters(struct buffer *out)
{
    buffer_add_text(out, "BEGIN:VCARD\r\nVERSION:4.0\r\nFN:Operations\r\nORG:Exam\r\n ple\r\n"
                         "a.EMAIL;TYPE=work:noc@example.net\r\nEND:VCARD\r\n");
}

struct sample_object sample_object(size_t index, struct arena *arena)
{
    static const struct {
        const struct object_type *type;
        void (*write)(struct buffer *out);
        const char *resources;
    } kinds[SAMPLE_OBJECTS] = {
        {&manifest_type, write_manifest, NULL},
        {&roa_type, write_roa, "2001:db8::/32"},
        {&aspa_type, write_aspa, "AS64496"},
        {&checklist_type, write_checklist, SAMPLE_RESOURCES},
        {&tak_type, write_tak, NULL},
        {&ghostbusters_type, write_ghostbusters, NULL},
    };
    const struct object_type *type = kinds[index].type;
    SCOPED(buffer) out = {0};
    kinds[index].write(&out);
    struct sample_object object = {
        .spec = {type, arena_take(arena, &out), SAMPLE_NOW},
        .ee_tbs = certify(type->is_unpublished ? CERTIFICATE_UNPUBLISHED : CERTIFICATE_EE,
                          kinds[index].resources, type->extension, arena),
    };
    signed_object_assemble(&object.spec, sample_signed(object.ee_tbs, arena),
                           &sample_key(SAMPLE_SUBJECT)->id, sample_signature(), &out);
    object.der = arena_take(arena, &out);
    return object;
}

struct bytes sample_list(struct arena *arena)
{
    SCOPED(buffer) xml = {0};
    updown_write(&(struct updown){.type = UPDOWN_LIST, .sender = "child", .recipient = "ca"}, &xml);
    return arena_take(arena, &xml);
}
