#include "object/sia.h"

#include <openssl/obj_mac.h>

#include "object/der.h"
#include "object/extension.h"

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
