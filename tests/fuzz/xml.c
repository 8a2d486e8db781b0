/* The XML of each protocol. What is read must be written in a form that is read the same. */
#include "sample.h"

#include "base/clock.h"
#include "base/encoding.h"
#include "protocol/bundle.h"
#include "protocol/publication.h"
#include "protocol/publication_policy.h"
#include "protocol/setup.h"
#include "protocol/updown.h"

#define HASH "00112233445566778899aabbccddeeff00112233445566778899AABBCCDDEEFF"
#define BLOB bytes_of_text("These bytes stand for an object, which the XML layer does not open.")

static bool read_updown(struct bytes xml, bool from_parent, struct arena *arena,
                        struct updown *message, struct error *error)
{
    *message = (struct updown){0};
    return updown_read_envelope(xml, arena, message, error) &&
           updown_read_payload(message, from_parent, arena, error);
}

static bool run_updown(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct updown message;
    struct updown again;
    bool from_child = read_updown(input, false, arena, &message, error);
    if (!read_updown(input, true, arena, &message, error)) {
        HOLDS(!from_child && error->class == ERROR_PEER);
        return false;
    }
    /* No message of an unknown type is ever written. */
    if (message.type == UPDOWN_UNKNOWN)
        return true;
    updown_write(&message, &out);
    SUCCEEDS(read_updown(buffer_bytes(&out), !from_child, arena, &again, error));
    HOLDS(again.type == message.type && again.status == message.status);
    HOLDS(same_text(again.sender, message.sender) && same_text(again.recipient, message.recipient));
    HOLDS(same_text(again.class_name, message.class_name) && bytes_equal(again.csr, message.csr));
    HOLDS(again.class_count == message.class_count);
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        HOLDS(same_text(again.requested_set.family[family], message.requested_set.family[family]));
    for (size_t i = 0; i < again.class_count; i++)
        HOLDS(again.classes[i].not_after == message.classes[i].not_after);
    return true;
}

static void seed_updown(struct arena *arena)
{
    (void)arena;
    struct resource_text resources = {{"64496,64500-64510", "192.0.2.0/24", "2001:db8::/32"}};
    struct updown_certificate certificate = {SAMPLE_FOLDER "child.cer", resources, BLOB};
    struct updown_class class = {
        "main", SAMPLE_FOLDER "ca.cer", resources, SAMPLE_NOW, &certificate, 1, BLOB};
    struct updown message = {
        .sender = "child",
        .recipient = "ca",
        .classes = &class,
        .class_count = 1,
        .class_name = "a & b",
        .requested_set = resources,
        .csr = BLOB,
        .ski = "AAECAwQFBgcICQoLDA0ODxAREhM",
        .status = UPDOWN_NO_SUCH_CLASS,
    };
    for (message.type = UPDOWN_LIST; message.type <= UPDOWN_ERROR_RESPONSE; message.type++) {
        SCOPED(buffer) out = {0};
        updown_write(&message, &out);
        seed_buffer(&out);
    }
    /* The parts of XML that Hawser reads and never writes. */
    seed_text("<?xml version='1.0' encoding='us-ascii'?><!-- c --><?p i?><u:message "
              "xmlns:u='http://www.apnic.net/specs/rescerts/up-down/' version='1' sender='&#97;' "
              "recipient='&#x62;' type='error_response'><u:status><![CDATA[1101]]></u:status>"
              "</u:message>");
}

static bool run_publication(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct publication message;
    struct publication again;
    TRY(publication_read(input, arena, &message, error));
    publication_write(&message, &out);
    SUCCEEDS(publication_read(buffer_bytes(&out), arena, &again, error));
    HOLDS(again.type == message.type && again.count == message.count);
    HOLDS(again.report.code == message.report.code);
    for (size_t i = 0; i < again.count; i++) {
        const struct pdu *pdu = &message.pdus[i];
        enum publication_code code;
        HOLDS(same_text(again.pdus[i].uri, pdu->uri) && same_text(again.pdus[i].hash, pdu->hash));
        HOLDS(bytes_equal(again.pdus[i].content, pdu->content));
        if (publication_check_pdu(pdu, SAMPLE_FOLDER, &code, error))
            HOLDS(strstr(pdu->uri, SAMPLE_FOLDER) == pdu->uri && !strstr(pdu->uri, "/."));
    }
    return true;
}

static void seed_publication(struct arena *arena)
{
    struct pdu pdus[] = {
        {"one", SAMPLE_FOLDER "a.roa", HASH, {0}},
        {"two", SAMPLE_FOLDER "b/c.crl", NULL, sample_crl(SAMPLE_ANCHOR, 0, arena)},
    };
    for (enum publication_type type = 0; type <= PUBLICATION_ERROR; type++) {
        SCOPED(buffer) out = {0};
        pdus[0].tag = type == PUBLICATION_CHANGE ? "one" : NULL;
        size_t count = type == PUBLICATION_CHANGE ? 2 : type == PUBLICATION_LIST_REPLY;
        struct publication message = {type, pdus, count, {PUBLICATION_OTHER_ERROR, "one", "why"}};
        publication_write(&message, &out);
        seed_buffer(&out);
    }
}

static bool run_setup(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct setup setup;
    struct setup again;
    TRY(setup_read(input, "file", arena, &setup, error));
    setup_write(&setup, &out);
    SUCCEEDS(setup_read(buffer_bytes(&out), "written", arena, &again, error));
    HOLDS(again.type == setup.type && bytes_equal(again.anchor, setup.anchor));
    HOLDS(same_text(again.handle, setup.handle) && same_text(again.tag, setup.tag));
    HOLDS(same_text(again.service_uri, setup.service_uri));
    HOLDS(same_text(again.sia_base, setup.sia_base));
    return true;
}

static void seed_setup(struct arena *arena)
{
    const struct setup setups[] = {
        {.type = SETUP_CHILD_REQUEST, .tag = "tag"},
        {.type = SETUP_PUBLISHER_REQUEST},
        {.type = SETUP_PARENT_RESPONSE,
         .parent_handle = "ca",
         .service_uri = "https://example.net/updown/ca/child",
         .offer = true},
        {.type = SETUP_REPOSITORY_RESPONSE,
         .service_uri = "https://example.net/publication/child",
         .sia_base = SAMPLE_FOLDER,
         .rrdp_notification_uri = SAMPLE_NOTIFICATION},
    };
    for (size_t i = 0; i < COUNT(setups); i++) {
        SCOPED(buffer) out = {0};
        struct setup setup = setups[i];
        setup.handle = "child";
        setup.anchor = sample_anchor(false)->der;
        setup_write(&setup, &out);
        seed_buffer(&out);
    }
    /* The form from before RFC 8183. */
    SCOPED(buffer) anchor = {0};
    base64_encode(sample_anchor(false)->der, &anchor);
    seed_text(arena_format(arena,
                           "<identity xmlns='http://www.hactrn.net/uris/rpki/myrpki/' version='2' "
                           "handle='child'><bpki_ta>%s</bpki_ta></identity>",
                           buffer_text(&anchor)));
    seed_text(arena_format(arena,
                           "<parent xmlns='http://www.hactrn.net/uris/rpki/myrpki/' version='2' "
                           "valid_until='2027-01-01T00:00:00Z' child_handle='child' "
                           "parent_handle='ca' service_uri='https://example.net/updown'>"
                           "<bpki_resource_ta>%s</bpki_resource_ta><bpki_child_ta/>"
                           "<repository type='offer'/></parent>",
                           buffer_text(&anchor)));
}

static bool run_bundle(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) first = {0};
    SCOPED(buffer) second = {0};
    struct bundle bundle;
    TRY(bundle_read(input, arena, &bundle, error));
    bundle_write(&bundle, &first);
    SUCCEEDS(bundle_read(buffer_bytes(&first), arena, &bundle, error));
    bundle_write(&bundle, &second);
    HOLDS(bytes_equal(buffer_bytes(&first), buffer_bytes(&second)));
    return true;
}

static void seed_bundle(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) out = {0};
    struct serial serial = {{[19] = 1}};
    struct bundle_item items[] = {
        {.action = BUNDLE_ANCHOR, .serial = serial, .not_after = SAMPLE_NOW, .resources = "AS1"},
        {BUNDLE_ISSUE, "child", serial, SAMPLE_NOW, 0, SAMPLE_RESOURCES, BLOB, BLOB, {0}},
        {.action = BUNDLE_KEEP, .child = "kept", .certificate = BLOB},
        {.action = BUNDLE_REVOKE,
         .child = "gone",
         .not_after = SAMPLE_NOW,
         .serial = serial,
         .revoked_at = SAMPLE_NOW},
    };
    struct bundle bundle = {
        .ca = "ta",
        .sequence = 2,
        .this_update = SAMPLE_NOW,
        .next_update = SAMPLE_NOW + DAY,
        .certificate_uri = "rsync://example.net/repository/ca.cer",
        .repository_uri = SAMPLE_FOLDER,
        .notification_uri = SAMPLE_NOTIFICATION,
        .has_key = true,
        .key = sample_key(SAMPLE_ANCHOR)->id,
        .identity = BLOB,
        .items = items,
        .item_count = COUNT(items),
    };
    bundle_write(&bundle, &out);
    seed_buffer(&out);
}

static bool run_response(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct bundle_response response;
    struct bundle_response again;
    TRY(bundle_response_read(input, arena, &response, error));
    bundle_response_write(&response, &out);
    SUCCEEDS(bundle_response_read(buffer_bytes(&out), arena, &again, error));
    HOLDS(again.sequence == response.sequence && again.object_count == response.object_count);
    for (size_t i = 0; i < again.object_count; i++)
        HOLDS(bytes_equal(again.objects[i], response.objects[i]));
    return true;
}

static void seed_response(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) out = {0};
    struct bytes objects[] = {BLOB, BLOB, BLOB};
    bundle_response_write(&(struct bundle_response){"ta", 2, objects, COUNT(objects)}, &out);
    seed_buffer(&out);
}

const struct parser xml_parsers[] = {
    {"up-down", run_updown, seed_updown, false},
    {"publication", run_publication, seed_publication, false},
    {"set-up", run_setup, seed_setup, false},
    {"bundle", run_bundle, seed_bundle, false},
    {"bundle-response", run_response, seed_response, false},
    {0},
};
