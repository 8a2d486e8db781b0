#include "inspect/content.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "inspect/rules.h"
#include "object/aspa.h"
#include "object/checklist.h"
#include "object/extension.h"
#include "object/ghostbusters.h"
#include "object/manifest.h"
#include "object/roa.h"
#include "object/tak.h"
#include "protocol/bpki.h"

DEFINE_OWNED(BIGNUM, BN_free)
DEFINE_OWNED(ASN1_INTEGER, ASN1_INTEGER_free)

/* Takes `value`. What is absent is left out. */
static void put(json_t *out, const char *name, json_t *value)
{
    if (value)
        json_object_set_new(out, name, value);
}

static json_t *put_list(json_t *out, const char *name)
{
    json_t *list = NEED(json_array());
    put(out, name, list);
    return list;
}

static json_t *add_row(json_t *list)
{
    json_t *row = NEED(json_object());
    json_array_append_new(list, row);
    return row;
}

static json_t *text_json(const char *text)
{
    return text ? json_text(text) : NULL;
}

static json_t *bytes_json(struct bytes text)
{
    SCOPED(buffer) copy = {0};
    buffer_add(&copy, text);
    return text.data ? json_text(buffer_text(&copy)) : NULL;
}

static json_t *texts_json(const char *const *texts, size_t count)
{
    json_t *list = NEED(json_array());
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_text(texts[i]));
    return list;
}

static json_t *hex_json(struct bytes bytes)
{
    SCOPED(buffer) text = {0};
    hex_encode(bytes, &text);
    return bytes.data ? json_string(buffer_text(&text)) : NULL;
}

static json_t *time_json(time_t time)
{
    return json_string(time_text(time).text);
}

/* As text, since these reach 2^159. */
static json_t *number_json(const BIGNUM *number, char *(*format)(const BIGNUM *))
{
    if (!number || BN_num_bytes(number) > 64)
        return NULL;
    char *text = NEED(format(number));
    json_t *value = json_string(text);
    OPENSSL_free(text);
    return value;
}

static json_t *integer_json(const ASN1_INTEGER *integer, char *(*format)(const BIGNUM *))
{
    OWNED(BIGNUM) number = integer ? ASN1_INTEGER_to_BN(integer, NULL) : NULL;
    return number_json(number, format);
}

static json_t *key_id_json(struct bytes public_key)
{
    struct key_id id;
    struct error error;
    return key_identify(public_key, &id, &error) ? json_string(key_id_text(&id).text) : NULL;
}

static json_t *name_json(const X509_NAME *name)
{
    return json_text(bpki_name_text(name).text);
}

json_t *inspect_resources_json(const struct resource_set *resources)
{
    SCOPED(buffer) text = {0};
    resource_set_format(resources, &text);
    return json_string(buffer_text(&text));
}

static void put_locations(json_t *out, const char *name, struct bytes value, int method)
{
    OWNED(json_t) uris = NEED(json_array());
    struct der_item list = {0};
    struct access access;
    (void)der_take(&value, DER_SEQUENCE, &list);
    while (extension_next_access(&list.content, &access)) {
        if (access.uri.data && der_is_oid(&access.method, method))
            json_array_append_new(uris, bytes_json(access.uri));
    }
    put(out, name, json_array_size(uris) ? TAKE(uris) : NULL);
}

static void put_sia(json_t *out, struct bytes sia)
{
    put_locations(out, "repository_uris", sia, NID_caRepository);
    put_locations(out, "manifest_uris", sia, NID_rpkiManifest);
    put_locations(out, "notification_uris", sia, NID_rpkiNotify);
    put_locations(out, "object_uris", sia, NID_signedObject);
}

static json_t *describe_certificate(const struct certificate *certificate, json_t *out)
{
    struct bytes aia = extension_find(certificate->extensions, NID_info_access);
    put(out, "subject", name_json(X509_get_subject_name(certificate->x509)));
    put(out, "issuer", name_json(X509_get_issuer_name(certificate->x509)));
    put(out, "serial", integer_json(X509_get0_serialNumber(certificate->x509), BN_bn2hex));
    put(out, "not_before", time_json(certificate->not_before));
    put(out, "not_after", time_json(certificate->not_after));
    put(out, "is_ca", json_boolean(certificate->is_ca));
    put(out, "key_id", hex_json(BYTES_OF(certificate->key_id.bytes)));
    put(out, "authority_key_id", hex_json(certificate->authority_key_id));
    put_locations(out, "issuer_uris", aia, NID_ad_ca_issuers);
    put_locations(out, "ocsp_uris", aia, NID_ad_OCSP);
    put(out, "crl_uri", bytes_json(certificate_crl_uri(certificate)));
    put_sia(out, certificate->sia);
    if (!certificate_is_rpki(certificate))
        return out;
    put(out, "resources", inspect_resources_json(&certificate->resources));
    json_t *inherits = put_list(out, "inherits");
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (certificate->inherits[family])
            json_array_append_new(inherits, json_string(family_name(family)));
    }
    return out;
}

static json_t *certificate_json(struct bytes der)
{
    SCOPED(certificate) certificate = {0};
    struct error error;
    return certificate_parse(der, &certificate, &error)
               ? describe_certificate(&certificate, NEED(json_object()))
               : NULL;
}

static void describe_crl(const struct crl *crl, json_t *out)
{
    OWNED(ASN1_INTEGER) number = X509_CRL_get_ext_d2i(crl->x509, NID_crl_number, NULL, NULL);
    ERR_clear_error();
    put(out, "issuer", name_json(X509_CRL_get_issuer(crl->x509)));
    put(out, "authority_key_id", hex_json(crl->authority_key_id));
    put(out, "number", integer_json(number, BN_bn2dec));
    put(out, "this_update", time_json(crl->this_update));
    put(out, "next_update", crl->next_update_tag ? time_json(crl->next_update) : NULL);
    json_t *list = put_list(out, "revoked");
    struct der_item entry;
    for (struct bytes rest = crl->entries; der_next(&rest, &entry);) {
        struct der_item serial;
        uint8_t tag;
        time_t time;
        if (!der_next(&entry.content, &serial))
            continue;
        OWNED(ASN1_INTEGER) value = extension_decode(serial.whole, ASN1_ITEM_rptr(ASN1_INTEGER));
        json_t *row = add_row(list);
        put(row, "serial", integer_json(value, BN_bn2hex));
        put(row, "time", x509_take_time(&entry.content, &tag, &time) ? time_json(time) : NULL);
    }
}

static json_t *describe_csr(const struct csr *csr, json_t *out)
{
    put(out, "key_id", hex_json(BYTES_OF(csr->key_id.bytes)));
    put_sia(out, buffer_bytes(&csr->sia));
    return out;
}

static json_t *describe_tal(const struct tal *tal, json_t *out)
{
    put(out, "comments", texts_json(tal->comments, tal->comment_count));
    put(out, "uris", texts_json(tal->uris, tal->uri_count));
    put(out, "key_id", key_id_json(tal->public_key));
    return out;
}

static void add_file(json_t *files, const char *name, const struct sha256 *hash)
{
    json_t *row = add_row(files);
    put(row, "name", name ? json_text(name) : json_null());
    put(row, "sha256", hex_json(BYTES_OF(hash->bytes)));
}

static void describe_manifest(struct bytes content, json_t *out)
{
    SCOPED(manifest) manifest = {0};
    struct error error;
    if (!manifest_parse(content, &manifest, &error))
        return;
    OWNED(BIGNUM) number = BN_bin2bn(manifest.number.bytes, sizeof manifest.number.bytes, NULL);
    put(out, "number", number_json(number, BN_bn2dec));
    put(out, "this_update", time_json(manifest.this_update));
    put(out, "next_update", time_json(manifest.next_update));
    json_t *files = put_list(out, "files");
    for (size_t i = 0; i < manifest.entry_count; i++)
        add_file(files, manifest.entries[i].name, &manifest.entries[i].hash);
}

static void describe_roa(const struct roa *roa, json_t *out)
{
    put(out, "asn", json_integer(roa->asn));
    json_t *list = put_list(out, "prefixes");
    for (size_t i = 0; i < roa->prefix_count; i++) {
        SCOPED(buffer) text = {0};
        json_t *row = add_row(list);
        resource_item_format(roa->prefixes[i].family, roa->prefixes[i].range, &text);
        put(row, "prefix", json_string(buffer_text(&text)));
        put(row, "max_length", json_integer(roa->prefixes[i].max_length));
    }
}

static void describe_aspa(const struct aspa *aspa, json_t *out)
{
    put(out, "customer", json_integer(aspa->customer));
    json_t *list = put_list(out, "providers");
    for (size_t i = 0; i < aspa->provider_count; i++)
        json_array_append_new(list, json_integer(aspa->providers[i]));
}

static void describe_checklist(const struct checklist *checklist, json_t *out)
{
    put(out, "resources", inspect_resources_json(checklist->resources));
    json_t *files = put_list(out, "files");
    for (size_t i = 0; i < checklist->entry_count; i++)
        add_file(files, checklist->entries[i].name, &checklist->entries[i].hash);
}

static void describe_tak(const struct tak *tak, json_t *out)
{
    for (enum tak_role role = 0; role < TAK_ROLE_COUNT; role++) {
        if (tak->keys[role].public_key.data)
            put(out, tak_role_name(role), describe_tal(&tak->keys[role], NEED(json_object())));
    }
}

static void describe_object(const struct signed_object *object, struct arena *arena, json_t *out)
{
    const struct object_type *type = object->type;
    struct bytes content = object->content;
    struct error error;
    struct roa roa;
    struct aspa aspa;
    struct checklist checklist;
    struct tak tak;
    struct ghostbusters record;
    put(out, "content_type", json_string(object->cms->content_type));
    put(out, "signing_time", object->signing_time ? time_json(object->signing_time) : NULL);
    put(out, "certificate", describe_certificate(&object->ee, NEED(json_object())));
    if (type == &manifest_type)
        describe_manifest(content, out);
    else if (type == &roa_type && roa_parse(content, arena, &roa, &error))
        describe_roa(&roa, out);
    else if (type == &aspa_type && aspa_parse(content, arena, &aspa, &error))
        describe_aspa(&aspa, out);
    else if (type == &checklist_type && checklist_parse(content, arena, &checklist, &error))
        describe_checklist(&checklist, out);
    else if (type == &tak_type && tak_parse(content, arena, &tak, &error))
        describe_tak(&tak, out);
    else if (type == &ghostbusters_type && ghostbusters_parse(content, arena, &record, &error))
        put(out, "vcard", texts_json(record.lines, record.line_count));
}

static void describe_setup(const struct setup *setup, json_t *out)
{
    bool is_child = setup->type == SETUP_CHILD_REQUEST || setup->type == SETUP_PARENT_RESPONSE;
    put(out, "message", json_string(setup_type_name(setup->type)));
    put(out, "tag", text_json(setup->tag));
    put(out, is_child ? "child_handle" : "publisher_handle", text_json(setup->handle));
    put(out, "parent_handle", text_json(setup->parent_handle));
    put(out, "service_uri", text_json(setup->service_uri));
    put(out, "sia_base", text_json(setup->sia_base));
    put(out, "rrdp_notification_uri", text_json(setup->rrdp_notification_uri));
    put(out, "offer", setup->type == SETUP_PARENT_RESPONSE ? json_boolean(setup->offer) : NULL);
    put(out, "certificate", certificate_json(setup->anchor));
}

static void put_resource_text(json_t *out, const char *stem, const struct resource_text *text)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        OWNED(char) name = string_format("%s_%s", stem, family_name(family));
        put(out, name, text_json(text->family[family]));
    }
}

static void describe_class(const struct updown_class *class, json_t *out)
{
    put(out, "class_name", text_json(class->name));
    put(out, "cert_url", text_json(class->cert_url));
    put_resource_text(out, "resource_set", &class->resources);
    put(out, "not_after", time_json(class->not_after));
    json_t *list = put_list(out, "certificates");
    for (size_t i = 0; i < class->certificate_count; i++) {
        json_t *row = add_row(list);
        put(row, "cert_url", text_json(class->certificates[i].cert_url));
        put_resource_text(row, "req_resource_set", &class->certificates[i].requested_set);
        put(row, "certificate", certificate_json(class->certificates[i].der));
    }
    put(out, "issuer", certificate_json(class->issuer));
}

static void describe_updown(const struct updown *message, json_t *out)
{
    SCOPED(csr) csr = {0};
    struct error error;
    put(out, "message", json_string(updown_type_name(message->type)));
    put(out, "sender", text_json(message->sender));
    put(out, "recipient", text_json(message->recipient));
    put(out, "class_name", text_json(message->class_name));
    put_resource_text(out, "req_resource_set", &message->requested_set);
    if (message->csr.data && csr_parse(message->csr, &csr, &error))
        put(out, "request", describe_csr(&csr, NEED(json_object())));
    put(out, "ski", text_json(message->ski));
    put(out, "status", message->status ? json_integer(message->status) : NULL);
    put(out, "description", text_json(message->description));
    if (message->type != UPDOWN_LIST_RESPONSE && message->type != UPDOWN_ISSUE_RESPONSE)
        return;
    json_t *list = put_list(out, "classes");
    for (size_t i = 0; i < message->class_count; i++)
        describe_class(&message->classes[i], add_row(list));
}

static void describe_publication(const struct publication *message, json_t *out)
{
    static const char *const names[] = {
        [PUBLICATION_CHANGE] = "change",      [PUBLICATION_LIST] = "list",
        [PUBLICATION_SUCCESS] = "success",    [PUBLICATION_LIST_REPLY] = "list_reply",
        [PUBLICATION_ERROR] = "report_error",
    };
    put(out, "message", json_string(names[message->type]));
    if (message->type == PUBLICATION_ERROR) {
        put(out, "error_code", json_string(publication_code_name(message->report.code)));
        put(out, "description", text_json(message->report.text));
    }
    json_t *list = put_list(out, "objects");
    for (size_t i = 0; i < message->count; i++) {
        const struct pdu *pdu = &message->pdus[i];
        json_t *row = add_row(list);
        if (message->type == PUBLICATION_CHANGE)
            put(row, "action", json_string(pdu->content.data ? "publish" : "withdraw"));
        put(row, "uri", text_json(pdu->uri));
        put(row, "hash", pdu->hash ? json_text(pdu->hash) : json_null());
    }
}

static const char *type_name(const struct inspected *file, const struct certificate *issuer)
{
    static const char *const types[] = {
        [INSPECTED_CERTIFICATE] = "certificate",
        [INSPECTED_CRL] = "crl",
        [INSPECTED_CSR] = "csr",
        [INSPECTED_SIGNED_OBJECT] = "signed_object",
        [INSPECTED_TAL] = "tal",
        [INSPECTED_SETUP] = "setup",
        [INSPECTED_UPDOWN] = "updown",
        [INSPECTED_PUBLICATION] = "publication",
    };
    static const char *const kinds[] = {
        [CERTIFICATE_TRUST_ANCHOR] = "trust_anchor",
        [CERTIFICATE_CA] = "ca_certificate",
        [CERTIFICATE_EE] = "ee_certificate",
        [CERTIFICATE_ROUTER] = "router_certificate",
    };
    if (file->is_parsed && file->type == INSPECTED_CERTIFICATE)
        return inspect_is_bpki(&file->certificate, issuer)
                   ? "bpki_certificate"
                   : kinds[inspect_kind(&file->certificate)];
    if (file->is_parsed && file->type == INSPECTED_CSR)
        return inspect_is_router_key(file->csr.public_key) ? "router_csr" : "csr";
    return file->object.type ? file->object.type->name : types[file->type];
}

void inspect_describe(const struct inspected *file, const struct certificate *issuer,
                      struct arena *arena, json_t *result)
{
    put(result, "type", json_string(type_name(file, issuer)));
    if (file->cms.has_signing_time)
        put(result, "signing_time", time_json(file->cms.signing_time));
    if (file->cms.der.data && file->certificate.x509)
        put(result, "certificate", certificate_json(file->certificate.der));
    if (!file->is_parsed)
        return;
    switch (file->type) {
    case INSPECTED_CERTIFICATE:
        describe_certificate(&file->certificate, result);
        break;
    case INSPECTED_CRL:
        describe_crl(&file->crl, result);
        break;
    case INSPECTED_CSR:
        describe_csr(&file->csr, result);
        break;
    case INSPECTED_SIGNED_OBJECT:
        describe_object(&file->object, arena, result);
        break;
    case INSPECTED_TAL:
        describe_tal(&file->tal, result);
        break;
    case INSPECTED_SETUP:
        describe_setup(&file->setup, result);
        break;
    case INSPECTED_UPDOWN:
        describe_updown(&file->updown, result);
        break;
    case INSPECTED_PUBLICATION:
        describe_publication(&file->publication, result);
        break;
    }
}
