#include "inspect/file.h"

#include "base/encoding.h"
#include "base/text.h"
#include "protocol/setup_legacy.h"
#include "protocol/updown_names.h"
#include "protocol/xml.h"

#define CONTENT_TYPE_XML "1.2.840.113549.1.9.16.1.28"
#define PEM_BEGIN "-----BEGIN "
#define UNKNOWN "not a certificate, CRL, CSR, signed object, TAL, RFC 8183 file or up-down message"

void inspect_add_error(const struct error *error, const char *rule, struct arena *arena,
                       struct findings *findings)
{
    const char *text = error->text;
    const char *end = strstr(text, ": ");
    if (end && strncmp(text, "RFC ", strlen("RFC ")) == 0) {
        rule = arena_format(arena, "%.*s", (int)(end - text), text);
        text = end + strlen(": ");
    }
    findings_add(findings, rule, "%s", text);
}

static void release(void *memory)
{
    struct inspected *file = memory;
    findings_free(&file->faults);
    certificate_free(&file->certificate);
    crl_free(&file->crl);
    csr_free(&file->csr);
    signed_object_free(&file->object);
    cms_free(&file->cms);
    free(file);
}

static struct inspected *new_file(enum inspected_type type, const char *name, struct arena *arena)
{
    struct inspected *file = arena_keep(arena, allocate(1, sizeof *file), release);
    file->type = type;
    file->name = name;
    return file;
}

struct certificate *inspected_certificate(struct inspected *file)
{
    if (file->type == INSPECTED_SIGNED_OBJECT)
        return &file->object.ee;
    return file->type == INSPECTED_CERTIFICATE ? &file->certificate : NULL;
}

struct inspected *inspected_parse(struct bytes der, enum inspected_type type, const char *name,
                                  struct arena *arena)
{
    struct inspected *file = new_file(type, name, arena);
    struct error error;
    const char *rule;
    file->der = der;
    if (type == INSPECTED_CERTIFICATE) {
        rule = "RFC 5280 4.1";
        file->is_parsed = certificate_parse(der, &file->certificate, &error);
    } else if (type == INSPECTED_CRL) {
        rule = "RFC 5280 5.1";
        file->is_parsed = crl_parse(der, &file->crl, &error);
    } else if (type == INSPECTED_CSR) {
        rule = "RFC 2986 4";
        file->is_parsed = csr_parse(der, &file->csr, &error);
    } else {
        rule = "RFC 6488 3";
        file->is_parsed = signed_object_parse(der, &file->object, &error);
    }
    if (!file->is_parsed)
        inspect_add_error(&error, rule, arena, &file->faults);
    return file;
}

static void read_updown(struct bytes xml, struct arena *arena, struct inspected *file)
{
    struct error error;
    if (!updown_read_envelope(xml, arena, &file->updown, &error)) {
        inspect_add_error(&error, "RFC 6492 3.2", arena, &file->faults);
        return;
    }
    file->is_parsed = updown_read_payload(&file->updown, false, arena, &error);
    if (file->is_parsed)
        return;
    /* What Hawser would take from a parent can still be shown. */
    inspect_add_error(&error, "RFC 6492 3.7", arena, &file->faults);
    file->is_parsed = updown_read_envelope(xml, arena, &file->updown, &error) &&
                      updown_read_payload(&file->updown, true, arena, &error);
}

static void read_payload(struct bytes xml, struct arena *arena, struct inspected *file)
{
    struct error error;
    if (strcmp(xml_root_namespace(xml, arena), PUBLICATION_NAMESPACE) != 0) {
        read_updown(xml, arena, file);
        return;
    }
    file->type = INSPECTED_PUBLICATION;
    file->is_parsed = publication_read(xml, arena, &file->publication, &error);
    if (!file->is_parsed)
        inspect_add_error(&error, "RFC 8181 2.6", arena, &file->faults);
}

static struct inspected *read_cms(struct bytes der, const char *name, struct arena *arena)
{
    SCOPED(cms) cms = {0};
    struct error error;
    if (!cms_parse(der, "", &cms, &error) || strcmp(cms.content_type, CONTENT_TYPE_XML) != 0)
        return inspected_parse(der, INSPECTED_SIGNED_OBJECT, name, arena);
    struct inspected *file = new_file(INSPECTED_UPDOWN, name, arena);
    file->der = der;
    for (size_t i = 0; i < cms.certificates.count && !file->certificate.x509; i++) {
        SCOPED(certificate) certificate = {0};
        if (certificate_parse(cms.certificates.members[i], &certificate, &error) &&
            !certificate.is_ca)
            file->certificate = TAKE(certificate);
    }
    file->cms = TAKE(cms);
    read_payload(file->cms.content, arena, file);
    return file;
}

/* Steps into a SEQUENCE whatever its length says, so that BER and a cut file are recognised. */
static bool enter(struct bytes *rest)
{
    TRY(rest->size >= 2 && rest->data[0] == DER_SEQUENCE);
    size_t header = 2 + (rest->data[1] & 0x80 ? rest->data[1] & 0x7FU : 0);
    TRY(header < rest->size);
    *rest = (struct bytes){rest->data + header, rest->size - header};
    return true;
}

/* Tells the three X.509 types apart by the first fields of what is signed. */
static bool find_x509_type(struct bytes fields, enum inspected_type *type)
{
    struct der_item item;
    *type = INSPECTED_CERTIFICATE;
    if (der_take(&fields, DER_CONTEXT_CONSTRUCTED(0), &item))
        return true;
    (void)der_take(&fields, DER_INTEGER, &item);
    for (int i = 0; i < 2; i++)
        TRY(der_take(&fields, DER_SEQUENCE, &item));
    TRY(fields.size > 0);
    if (fields.data[0] == DER_UTC_TIME || fields.data[0] == DER_GENERALIZED_TIME)
        *type = INSPECTED_CRL;
    else if (fields.data[0] != DER_SEQUENCE)
        *type = INSPECTED_CSR;
    return true;
}

static bool read_der(struct bytes der, const char *name, struct arena *arena,
                     struct inspected **file)
{
    struct bytes rest = der;
    enum inspected_type type;
    TRY(enter(&rest));
    if (rest.data[0] == DER_OID) {
        *file = read_cms(der, name, arena);
        return true;
    }
    TRY(enter(&rest) && find_x509_type(rest, &type));
    *file = inspected_parse(der, type, name, arena);
    return true;
}

/* RFC 7468 allows any text around the block. The label is not trusted. */
static bool decode_pem(const char *begin, struct buffer *der, struct error *error)
{
    const char *body = strstr(begin + strlen(PEM_BEGIN), "-----");
    const char *end = body ? strstr(body + strlen("-----"), "-----END ") : NULL;
    if (!end)
        return FAIL(error, ERROR_OPERATOR, "the PEM block has no END line");
    if (strstr(end, PEM_BEGIN))
        return FAIL(error, ERROR_OPERATOR, "there are several PEM blocks; give one at a time");
    for (body += strlen("-----"); body < end;) {
        size_t size = strcspn(body, "\n");
        size = size < (size_t)(end - body) ? size : (size_t)(end - body);
        buffer_add(der, text_trim((struct bytes){(const uint8_t *)body, size}));
        body += size + 1;
    }
    SCOPED(buffer) text = TAKE(*der);
    return base64_decode(buffer_bytes(&text), der, error) || FAIL_IN(error, "the PEM block");
}

static struct inspected *read_xml(struct bytes raw, const char *name, struct arena *arena)
{
    struct inspected *file = new_file(INSPECTED_UPDOWN, name, arena);
    struct xml_element *root;
    struct error error;
    const char *namespace = xml_read(raw, XML_FILE, LIMIT_XML_NODES, arena, &root, &error)
                                ? root->name.namespace
                                : xml_root_namespace(raw, arena);
    if (strcmp(namespace, UPDOWN_NAMESPACE) == 0 || strcmp(namespace, PUBLICATION_NAMESPACE) == 0) {
        read_payload(raw, arena, file);
        return file;
    }
    file->type = INSPECTED_SETUP;
    file->is_parsed = setup_read(raw, name, arena, &file->setup, &error) &&
                      certificate_parse(file->setup.anchor, &file->certificate, &error);
    if (!file->is_parsed)
        inspect_add_error(&error, "RFC 8183 5", arena, &file->faults);
    else if (strcmp(namespace, SETUP_NAMESPACE) != 0)
        findings_add(&file->faults, "RFC 8183 appendix A",
                     "the namespace is \"%s\", not " SETUP_NAMESPACE "; Hawser reads it even so",
                     namespace);
    return file;
}

static struct inspected *read_tal(struct bytes raw, const char *name, struct arena *arena)
{
    struct inspected *file = new_file(INSPECTED_TAL, name, arena);
    struct error error;
    file->is_parsed = tal_parse(raw, arena, &file->tal, &error);
    if (!file->is_parsed)
        inspect_add_error(&error, "RFC 8630 2.2", arena, &file->faults);
    return file;
}

/* Whether the first line that is neither empty nor a comment holds `mark` before any space. */
static bool first_word_has(const char *text, const char *mark)
{
    for (;; text += strcspn(text, "\n") + (strchr(text, '\n') != NULL)) {
        struct bytes line = text_trim((struct bytes){(const uint8_t *)text, strcspn(text, "\n")});
        const char *word = (const char *)line.data;
        if (line.size && *word != '#')
            return memmem(word, strcspn(word, " \n"), mark, strlen(mark)) != NULL;
        TRY(*text);
    }
}

bool inspected_read(struct bytes raw, const char *name, struct arena *arena,
                    struct inspected **file, struct error *error)
{
    SCOPED(buffer) decoded = {0};
    SCOPED(buffer) der = {0};
    if (raw.size == 0)
        return FAIL(error, ERROR_OPERATOR, "%s: the file is empty", name);
    if (read_der(raw, name, arena, file))
        return true;
    if (!text_decode(raw, &decoded, error))
        return FAIL(error, ERROR_OPERATOR, "%s: " UNKNOWN, name);
    const char *text = buffer_text(&decoded);
    const char *pem = strstr(text, PEM_BEGIN);
    if (first_word_has(text, "<")) {
        *file = read_xml(raw, name, arena);
        return true;
    }
    if (!pem && first_word_has(text, "://")) {
        *file = read_tal(raw, name, arena);
        return true;
    }
    if (pem && !decode_pem(pem, &der, error))
        return FAIL_IN(error, "%s", name);
    return ((pem || base64_decode(buffer_bytes(&decoded), &der, error)) &&
            read_der(arena_take(arena, &der), name, arena, file)) ||
           FAIL(error, ERROR_OPERATOR, "%s: " UNKNOWN, name);
}
