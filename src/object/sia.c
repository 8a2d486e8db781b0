#include "object/sia.h"

#include <openssl/obj_mac.h>

#include "object/extension.h"
#include "object/uri.h"

void sia_build_ca(const char *repository_uri, const char *manifest_uri,
                  const char *notification_uri, struct buffer *out)
{
    size_t descriptions = der_begin(out, DER_SEQUENCE);
    extension_add_access(out, NID_caRepository, repository_uri);
    extension_add_access(out, NID_rpkiManifest, manifest_uri);
    if (notification_uri)
        extension_add_access(out, NID_rpkiNotify, notification_uri);
    der_end(out, descriptions);
}

void sia_build_ee(const char *object_uri, struct buffer *out)
{
    size_t descriptions = der_begin(out, DER_SEQUENCE);
    extension_add_access(out, NID_signedObject, object_uri);
    der_end(out, descriptions);
}

struct bytes sia_find_rsync(struct bytes sia, int method)
{
    struct der_item descriptions;
    struct access access;
    if (der_take(&sia, DER_SEQUENCE, &descriptions))
        while (extension_next_access(&descriptions.content, &access))
            if (der_is_oid(&access.method, method) && uri_is_rsync(access.uri))
                return access.uri;
    return (struct bytes){0};
}
