/* Writing and reading the eContent: RFC 9286 4.2. */
#include "object/manifest.h"

#include "base/limits.h"
#include "object/uri.h"
#include "object/x509_lint.h"

#define SYNTAX "RFC 9286 4.2"
#define FIELDS "RFC 9286 4.2.1"

/* Two tags, two lengths, a name of five characters and a hash, inside a SEQUENCE. */
#define SMALLEST_ENTRY (2 + 2 + 5 + 2 + 1 + sizeof(struct sha256))
#define NAME_SHOWN 100

bool manifest_build(const struct manifest_spec *spec, struct buffer *content, struct error *error)
{
    if (!der_time_fits(spec->this_update) || !der_time_fits(spec->next_update))
        return FAIL(error, ERROR_BUG, "a manifest cannot state a time outside the years 0 to 9999");
    size_t manifest = der_begin(content, DER_SEQUENCE);
    der_add_number(content, spec->number);
    der_add_time(content, DER_GENERALIZED_TIME, spec->this_update);
    der_add_time(content, DER_GENERALIZED_TIME, spec->next_update);
    der_add_oid(content, NID_sha256);
    size_t list = der_begin(content, DER_SEQUENCE);
    for (size_t i = 0; i < spec->entry_count; i++) {
        size_t entry = der_begin(content, DER_SEQUENCE);
        der_add(content, DER_IA5_STRING, bytes_of_text(spec->entries[i].name));
        der_add_bits(content, BYTES_OF(spec->entries[i].hash.bytes));
        der_end(content, entry);
    }
    der_end(content, list);
    der_end(content, manifest);
    return true;
}

static bool take_field(struct bytes *rest, uint8_t tag, struct der_item *item, const char *fault,
                       struct findings *findings)
{
    if (der_take(rest, tag, item))
        return true;
    findings_add(findings, SYNTAX, "%s", fault);
    return false;
}

static void read_version(struct bytes *rest, struct findings *findings)
{
    static const uint8_t zero[] = {DER_INTEGER, 1, 0};
    struct der_item version;
    if (der_take(rest, DER_CONTEXT(0), &version))
        findings_add(findings, SYNTAX, "the version is stated, and with an implicit tag");
    else if (!der_take(rest, DER_CONTEXT_CONSTRUCTED(0), &version))
        return;
    else if (bytes_equal(version.content, BYTES_OF(zero)))
        findings_add(findings, SYNTAX, "the version 0 is stated, but DER leaves a default out");
    else
        findings_add(findings, FIELDS, "the version is not 0");
}

/* RFC 9981 section 1 gives the largest as 2^159 - 1. */
static bool read_number(struct bytes *rest, struct serial *number, struct findings *findings)
{
    struct der_item item;
    TRY(take_field(rest, DER_INTEGER, &item, "there is no manifestNumber", findings));
    const char *fault = x509_number_fault(item.content, 0);
    if (fault)
        findings_add(findings, FIELDS, "the manifestNumber %s", fault);
    else
        memcpy(number->bytes + sizeof number->bytes - item.content.size, item.content.data,
               item.content.size);
    return true;
}

static bool read_time(struct bytes *rest, const char *field, time_t *time,
                      struct findings *findings)
{
    uint8_t tag;
    bool is_time = x509_take_time(rest, &tag, time);
    if (!is_time || tag != DER_GENERALIZED_TIME)
        findings_add(findings, SYNTAX, "%s is not a GeneralizedTime", field);
    return is_time;
}

/* An entry that breaks a rule is reported and left out. */
static bool read_entry(struct bytes *rest, struct manifest *manifest, struct findings *findings)
{
    struct der_item entry;
    struct der_item name;
    struct der_item hash;
    TRY(take_field(rest, DER_SEQUENCE, &entry, "an entry is not a FileAndHash", findings));
    TRY(take_field(&entry.content, DER_IA5_STRING, &name, "a file name is not an IA5String",
                   findings));
    TRY(take_field(&entry.content, DER_BIT_STRING, &hash, "a hash is not a BIT STRING", findings));
    int shown = name.content.size < NAME_SHOWN ? (int)name.content.size : NAME_SHOWN;
    size_t bits = (hash.content.size - 1) * 8 - hash.content.data[0];
    if (entry.content.size > 0) {
        findings_add(findings, SYNTAX, "an entry has more than a name and a hash");
    } else if (!uri_is_file_name(name.content, NULL)) {
        findings_add(findings, "RFC 9286 4.2.2",
                     "the file name \"%.*s\" is not letters, digits, - and _ with an extension",
                     shown, name.content.data);
    } else if (bits != 8 * sizeof(struct sha256)) {
        findings_add(findings, FIELDS, "the hash of %.*s has %zu bits, not 256", shown,
                     name.content.data, bits);
    } else {
        struct manifest_entry *added = &manifest->entries[manifest->entry_count++];
        memcpy(added->hash.bytes, hash.content.data + 1, sizeof added->hash.bytes);
        buffer_add(&manifest->names, name.content);
        buffer_add_byte(&manifest->names, 0);
    }
    return true;
}

static bool read_entries(struct bytes rest, struct manifest *manifest, struct findings *findings)
{
    manifest->entries = allocate(rest.size / SMALLEST_ENTRY + 1, sizeof *manifest->entries);
    size_t tried = 0;
    for (bool goes_on = true; goes_on && rest.size > 0; tried++)
        goes_on = read_entry(&rest, manifest, findings) && findings->count < LIMIT_FINDINGS;

    /* Only now do the names stay where they are. */
    const char *name = buffer_text(&manifest->names);
    for (size_t i = 0; i < manifest->entry_count; i++, name += strlen(name) + 1)
        manifest->entries[i].name = name;
    return rest.size == 0 && tried == manifest->entry_count;
}

bool manifest_read(struct bytes content, struct manifest *manifest, struct findings *findings)
{
    *manifest = (struct manifest){0};
    struct error error;
    if (!der_check(content, &error)) {
        findings_add(findings, SYNTAX, "the eContent is %s", error.text);
        return false;
    }
    struct der_item whole;
    TRY(take_field(&content, DER_SEQUENCE, &whole, "the eContent is not a SEQUENCE", findings));
    struct bytes rest = whole.content;
    read_version(&rest, findings);
    TRY(read_number(&rest, &manifest->number, findings));
    TRY(read_time(&rest, "thisUpdate", &manifest->this_update, findings));
    TRY(read_time(&rest, "nextUpdate", &manifest->next_update, findings));

    struct der_item algorithm;
    TRY(take_field(&rest, DER_OID, &algorithm, "there is no fileHashAlg", findings));
    if (!der_is_oid(&algorithm, NID_sha256))
        findings_add(findings, FIELDS, "the fileHashAlg is %s, not sha256",
                     der_oid_text(&algorithm).text);
    struct der_item list;
    TRY(take_field(&rest, DER_SEQUENCE, &list, "there is no fileList", findings));
    if (rest.size > 0)
        findings_add(findings, SYNTAX, "there is more after the fileList");
    return read_entries(list.content, manifest, findings);
}

bool manifest_parse(struct bytes content, struct manifest *manifest, struct error *error)
{
    SCOPED(findings) findings = {0};
    manifest_read(content, manifest, &findings);
    return findings_pass(&findings, error);
}

void manifest_free(struct manifest *manifest)
{
    free(manifest->entries);
    buffer_free(&manifest->names);
    *manifest = (struct manifest){0};
}
