/* Subject Information Access (RFC 6487 4.8.8), passed as the DER value of the extension. */
#pragma once

#include "base/buffer.h"

/* `notification_uri` may be NULL. */
void sia_build_ca(const char *repository_uri, const char *manifest_uri,
                  const char *notification_uri, struct buffer *out);
void sia_build_ee(const char *object_uri, struct buffer *out);

/* The first rsync URI for `method`, such as NID_signedObject, or absent. A view of `sia`. */
struct bytes sia_find_rsync(struct bytes sia, int method);
