#include "ca/offline/sign.h"

#include <errno.h>
#include <fcntl.h>

#include <sys/file.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/folder.h"
#include "base/json.h"
#include "ca/offline/work.h"
#include "protocol/message.h"

static void close_directory(void *directory)
{
    descriptor_free(directory);
    free(directory);
}

/* The lock lasts as long as the arena, so two commands cannot both pass the replay check. */
static bool lock_directory(struct context *context, struct error *error)
{
    TRY(CONFIG_NEED(context->config, offline, directory, error));
    const char *path = context->config->offline_directory;
    struct descriptor *directory = allocate(1, sizeof *directory);
    directory->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    arena_keep(&context->arena, directory, close_directory);
    return (directory->fd >= 0 && flock(directory->fd, LOCK_EX) == 0) ||
           FAIL_ERRNO(error, ERROR_OPERATOR, "[offline] directory %s", path);
}

static bool save(struct context *context, const char *name, struct bytes content,
                 struct error *error)
{
    const char *path = context->config->offline_directory;
    SCOPED(descriptor) directory = {open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (directory.fd < 0 || !folder_remove(directory.fd, "unfinished") ||
        !folder_write_file(directory.fd, "unfinished", content, context->now) ||
        syncfs(directory.fd) != 0 ||
        renameat(directory.fd, "unfinished", directory.fd, name) != 0 || fsync(directory.fd) != 0)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "cannot write %s/%s", path, name);
    return true;
}

static bool save_state(struct context *context, const struct offline_opened *opened,
                       int64_t sequence, struct error *error)
{
    SCOPED(buffer) key = {0};
    base64_encode(opened->public_key, &key);
    OWNED(json_t) state = NEED(json_pack("{si ss ss sI}", "version", 1, "identity",
                                         key_id_text(&opened->identity).text, "public_key",
                                         buffer_text(&key), "sequence", (json_int_t)sequence));
    OWNED(char) text = NEED(json_dumps(state, JSON_INDENT(2)));
    return save(context, arena_format(&context->arena, "%s.json", opened->bundle.ca),
                bytes_of_text(text), error);
}

static bool check_state(struct context *context, struct offline_opened *opened, struct error *error)
{
    const struct bundle *bundle = &opened->bundle;
    const char *folder = context->config->offline_directory;
    const char *path = arena_format(&context->arena, "%s/%s.json", folder, bundle->ca);
    if (access(path, F_OK) != 0 && errno == ENOENT)
        return !bundle->has_key || FAIL(error, ERROR_OPERATOR,
                                        "CA %s has a key, but %s is missing: restore it, or use "
                                        "the machine that has it",
                                        bundle->ca, path);

    json_error_t cause;
    const char *identity;
    const char *key;
    json_int_t sequence;
    SCOPED(buffer) public_key = {0};
    OWNED(json_t) state = json_load_file(path, 0, &cause);
    if (!state || json_unpack_ex(state, &cause, 0, "{ss ss sI}", "identity", &identity,
                                 "public_key", &key, "sequence", &sequence) != 0)
        return FAIL(error, ERROR_OPERATOR, "%s: %s", path, cause.text);
    if (strcmp(identity, key_id_text(&opened->identity).text) != 0)
        return FAIL(error, ERROR_OPERATOR,
                    "the bundle is from identity %s, and CA %s is paired with %s",
                    key_id_text(&opened->identity).text, bundle->ca, identity);
    if (bundle->sequence <= sequence)
        return FAIL(error, ERROR_OPERATOR,
                    "this is bundle %lld, and bundle %lld has already been signed; that answer is "
                    "%s/%s-%lld.xml",
                    (long long)bundle->sequence, sequence, folder, bundle->ca, sequence);
    TRY(base64_decode(bytes_of_text(key), &public_key, error) || FAIL_IN(error, "%s", path));
    opened->public_key = arena_take(&context->arena, &public_key);
    opened->paired = true;
    return true;
}

bool offline_open(struct context *context, struct bytes der, struct offline_opened *opened,
                  struct error *error)
{
    SCOPED(message) message = {0};
    SCOPED(certificate) identity = {0};
    *opened = (struct offline_opened){0};
    TRY(message_parse(der, 0, &message, error) && message_check_signature(&message, error));
    TRY(bundle_read(message.content, &context->arena, &opened->bundle, error));
    TRY(message_check_certificate(&message, opened->bundle.identity, context->now, error) ||
        FAIL_IN(error, "the bundle is too old, or this machine's clock (%s) is wrong",
                time_text(context->now).text));
    TRY(certificate_parse(opened->bundle.identity, &identity, error));
    opened->identity = identity.key_id;
    /* One dated far ahead would make validators refuse every honest manifest after it. */
    if (opened->bundle.this_update > context->now + HOUR)
        return FAIL(error, ERROR_OPERATOR,
                    "the bundle is dated %s, and this machine's clock says %s",
                    time_text(opened->bundle.this_update).text, time_text(context->now).text);
    return lock_directory(context, error) && check_state(context, opened, error);
}

static bool sign_all(struct context *context, const struct bundle *bundle, const struct ca_key *key,
                     struct bundle_response *response, struct error *error)
{
    struct bytes *objects =
        arena_allocate(&context->arena, bundle->item_count + 2, sizeof *objects);
    size_t count = 0;
    context->now = bundle->this_update;
    for (size_t i = 0; i < bundle->item_count; i++) {
        struct certificate_spec spec;
        struct issuance issued = {0};
        if (!offline_is_order(&bundle->items[i]))
            continue;
        TRY(offline_certificate_spec(context, bundle, key, &bundle->items[i], &spec, error));
        TRY(sign_certificate(context, &key->id, &spec, &issued, error));
        objects[count++] = issued.der;
    }

    SCOPED(buffer) crl = {0};
    struct object_order order;
    struct issuance manifest;
    TRY(offline_crl_tbs(context, bundle, key, &crl, error));
    TRY(sign_tbs(context, &key->id, TBS_CRL, buffer_bytes(&crl), &objects[count++], error));
    TRY(offline_manifest_order(context, bundle, key, objects, &order, error));
    TRY(sign_object(context, key, &order, &manifest, error));
    objects[count++] = manifest.signed_object;
    *response = (struct bundle_response){bundle->ca, bundle->sequence, objects, count};
    return true;
}

bool offline_sign(struct context *context, struct offline_opened *opened, struct buffer *xml,
                  struct error *error)
{
    const struct bundle *bundle = &opened->bundle;
    if (!opened->public_key.data) {
        SCOPED(buffer) public_key = {0};
        TRY(signer_create_key(context->signer, KEY_RESOURCE_CA, &public_key, error));
        opened->public_key = arena_take(&context->arena, &public_key);
        TRY(save_state(context, opened, 0, error));
    }

    struct ca_key key;
    struct bundle_response response;
    TRY(offline_key(context, bundle, opened->public_key, &key, error));
    TRY(sign_all(context, bundle, &key, &response, error));
    bundle_response_write(&response, xml);
    return save(context,
                arena_format(&context->arena, "%s-%lld.xml", bundle->ca,
                             (long long)bundle->sequence),
                buffer_bytes(xml), error) &&
           save_state(context, opened, bundle->sequence, error);
}
