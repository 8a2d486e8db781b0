#include "protocol/content.h"

#include "protocol/bundle.h"
#include "protocol/updown.h"

/* Whether the root element's tag has `namespace`. The reader that this picks checks it properly. */
static bool opens_with(struct bytes xml, const char *namespace)
{
    const uint8_t *end = xml.data;
    for (int tag = 0; tag < 2 && end && (tag == 0 || end[-2] == '?'); tag++) {
        end = memchr(end, '>', xml.size - (size_t)(end - xml.data));
        end = end && end > xml.data ? end + 1 : NULL;
    }
    return end && memmem(xml.data, (size_t)(end - xml.data), namespace, strlen(namespace));
}

bool content_check(struct bytes xml, struct error *error)
{
    SCOPED(arena) arena = {0};
    if (xml.size && opens_with(xml, "xmlns=\"" BUNDLE_NAMESPACE "\"")) {
        struct bundle bundle;
        return bundle_read(xml, &arena, &bundle, error);
    }
    struct updown message = {0};
    return updown_read_envelope(xml, &arena, &message, error) &&
           updown_read_payload(&message, false, &arena, error);
}
