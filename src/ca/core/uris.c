#include "ca/core/uris.h"

#include "base/encoding.h"
#include "object/sia.h"

const char *uris_join(struct context *context, const char *base, const char *path)
{
    size_t length = strlen(base);
    return arena_format(&context->arena, "%s%s%s", base,
                        length && base[length - 1] == '/' ? "" : "/", path);
}

const char *uris_anchor(struct context *context, const char *ca_handle)
{
    return uris_join(context, context->config->repository_rsync_base,
                     arena_format(&context->arena, "ta/%s.cer", ca_handle));
}

const char *uris_point(struct context *context, const char *ca_handle, const char *class_name)
{
    return uris_join(context, context->config->repository_rsync_base,
                     arena_format(&context->arena, "ca/%s/%s/", ca_handle, class_name));
}

const char *uris_file(struct context *context, const struct ca_key *owner, const struct key_id *key,
                      const char *extension)
{
    return arena_format(&context->arena, "%s%s.%s", owner->repository_uri, key_id_text(key).text,
                        extension);
}

struct bytes uris_sia(struct context *context, const struct ca_key *key)
{
    struct buffer sia = {0};
    sia_build_ca(key->repository_uri, uris_file(context, key, &key->id, "mft"),
                 key->notification_uri, &sia);
    return arena_take(&context->arena, &sia);
}

struct issuer uris_issuer(struct context *context, const struct ca_key *key)
{
    return (struct issuer){
        .key_id = key->id,
        .name = key->name,
        .certificate_uri = key->certificate_uri,
        .crl_uri = key->repository_uri ? uris_file(context, key, &key->id, "crl") : NULL,
    };
}

const char *uris_service(struct context *context, const char *ca_handle, const char *child_handle)
{
    SCOPED(buffer) path = {0};
    buffer_format(&path, "updown/%s/", ca_handle);
    percent_encode(child_handle, &path);
    return uris_join(context, context->config->service_url, buffer_text(&path));
}

const char *uris_web(struct context *context, const char *path)
{
    const struct config *config = context->config;
    const char *base = config->rrdp_url ? config->rrdp_url : config->service_url;
    return base ? uris_join(context, base, path) : NULL;
}

const char *uris_notification(struct context *context)
{
    return uris_web(context, "rrdp/notification.xml");
}
