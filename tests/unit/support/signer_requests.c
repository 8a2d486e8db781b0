/* The half of signer_rig.h that talks to the signer. */
#include "support/signer_rig.h"

#include "object/manifest.h"
#include "object/sia.h"
#include "protocol/message.h"
#include "protocol/updown.h"

#define REPOSITORY "rsync://example.net/repository/"
#define NOW ((time_t)1800000000)

struct rig_key rig_create_key(struct rig *rig, enum key_purpose purpose)
{
    struct buffer bytes = {0};
    struct error error;
    struct rig_key key;
    assert_ok(signer_create_key(rig->client, purpose, &bytes, &error));
    key.public_key = arena_take(&rig->arena, &bytes);
    assert_ok(key_identify(key.public_key, &key.id, &error));
    x509_name_of_key(&key.id, &bytes);
    key.issuer = (struct issuer){key.id, arena_take(&rig->arena, &bytes), REPOSITORY "ca.cer",
                                 REPOSITORY "ca/ca.crl"};
    return key;
}

bool rig_sign_message(signer *client, const struct rig_key *key, struct error *error)
{
    SCOPED(buffer) xml = {0};
    SCOPED(buffer) signature = {0};
    SCOPED(buffer) attributes = {0};
    updown_write(&(struct updown){.type = UPDOWN_LIST, .sender = "a", .recipient = "b"}, &xml);
    TRY(signer_sign_message(client, &key->id, buffer_bytes(&xml), NOW, &signature, error));
    message_attributes(buffer_bytes(&xml), NOW, &attributes);
    return key_verify(key->public_key, buffer_bytes(&attributes), buffer_bytes(&signature), error);
}

struct rig_manifest rig_manifest(struct rig *rig, const struct rig_key *issuer, struct bytes ee_key)
{
    struct buffer sia = {0};
    struct buffer content = {0};
    struct error error;
    struct manifest_entry entry = {.name = "ca.crl", .hash = {{1}}};
    sia_build_ee(REPOSITORY "ca/ca.mft", &sia);
    assert_ok(
        manifest_build(&(struct manifest_spec){1, NOW, NOW + DAY, &entry, 1}, &content, &error));
    return (struct rig_manifest){
        .ee = {CERTIFICATE_EE, serial_random(), issuer->issuer, ee_key, NOW, NOW + DAY,
               arena_take(&rig->arena, &sia), NULL},
        .spec = {&manifest_type, arena_take(&rig->arena, &content), NOW},
    };
}

struct bytes rig_certificate(struct rig *rig, const struct certificate_spec *spec)
{
    struct buffer tbs = {0};
    struct error error;
    assert_ok(certificate_build(spec, &tbs, &error));
    return arena_take(&rig->arena, &tbs);
}

struct bytes rig_reserve_key(struct rig *rig)
{
    struct buffer public_key = {0};
    struct error error;
    assert_ok(signer_reserve_key(rig->client, &public_key, &error));
    return arena_take(&rig->arena, &public_key);
}

struct signer_status rig_status(struct rig *rig)
{
    struct signer_status status;
    struct error error;
    assert_ok(signer_status(rig->client, &status, &error));
    return status;
}
