#include "protocol/content.h"

#include "protocol/bundle.h"
#include "protocol/publication.h"
#include "protocol/updown.h"
#include "protocol/xml.h"

bool content_check(struct bytes xml, struct error *error)
{
    SCOPED(arena) arena = {0};
    const char *namespace = xml_root_namespace(xml, &arena);
    if (strcmp(namespace, BUNDLE_NAMESPACE) == 0) {
        struct bundle bundle;
        return bundle_read(xml, &arena, &bundle, error);
    }
    if (strcmp(namespace, PUBLICATION_NAMESPACE) == 0) {
        struct publication publication;
        return publication_read(xml, &arena, &publication, error);
    }
    /* This reader also says what is wrong with a document of no known kind. */
    struct updown message = {0};
    return updown_read_envelope(xml, &arena, &message, error) &&
           updown_read_payload(&message, false, &arena, error);
}
