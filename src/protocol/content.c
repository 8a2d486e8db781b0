#include "protocol/content.h"

#include "protocol/bundle.h"
#include "protocol/publication.h"
#include "protocol/updown.h"
#include "protocol/updown_names.h"
#include "protocol/xml.h"
#include "protocol/xml_write.h"

bool content_check(struct bytes xml, bool *is_reply, struct error *error)
{
    *is_reply = false;
    SCOPED(arena) arena = {0};
    /* What updown_write() made starts so, and saves a parser. */
    static const char usual[] = XML_DECLARATION "<message xmlns=\"" UPDOWN_NAMESPACE "\"";
    bool is_usual = xml.size >= strlen(usual) && memcmp(xml.data, usual, strlen(usual)) == 0;
    const char *namespace = is_usual ? UPDOWN_NAMESPACE : xml_root_namespace(xml, &arena);
    if (strcmp(namespace, BUNDLE_NAMESPACE) == 0) {
        struct bundle bundle;
        return bundle_read(xml, &arena, &bundle, error);
    }
    if (strcmp(namespace, PUBLICATION_NAMESPACE) == 0) {
        struct publication publication;
        TRY(publication_read(xml, &arena, &publication, error));
        *is_reply = publication.type != PUBLICATION_CHANGE && publication.type != PUBLICATION_LIST;
        return true;
    }
    /* This reader also says what is wrong with a document of no known kind. */
    struct updown message = {0};
    TRY(updown_read_envelope(xml, &arena, &message, error));
    *is_reply = message.type != UPDOWN_LIST && message.type != UPDOWN_ISSUE &&
                message.type != UPDOWN_REVOKE;
    return updown_read_payload(&message, false, &arena, error);
}
