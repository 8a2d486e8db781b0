#include "object/checklist.h"

#include "object/econtent.h"
#include "object/extension.h"
#include "resource/rfc3779.h"
#include "resource/text.h"

#define PORTABLE "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
#define AS_TAG DER_CONTEXT_CONSTRUCTED(0)
#define IP_TAG DER_CONTEXT_CONSTRUCTED(1)

static int compare_entries(const void *first, const void *second)
{
    const struct checklist_entry *a = first;
    const struct checklist_entry *b = second;
    if (a->name && b->name)
        return strcmp(a->name, b->name);
    if (a->name || b->name)
        return a->name ? 1 : -1;
    return memcmp(&a->hash, &b->hash, sizeof a->hash);
}

bool checklist_check(const struct checklist *checklist, struct error *error)
{
    SCOPED(arena) arena = {0};
    size_t count = checklist->entry_count;
    if (count == 0)
        return FAIL(error, ERROR_PEER, "the checklist lists no file");
    struct checklist_entry *sorted = arena_allocate(&arena, count, sizeof *sorted);
    memcpy(sorted, checklist->entries, count * sizeof *sorted);
    qsort(sorted, count, sizeof *sorted, compare_entries);
    for (size_t i = 0; i < count; i++) {
        const char *name = sorted[i].name;
        if (name && name[strspn(name, PORTABLE)])
            return FAIL(error, ERROR_PEER,
                        "the name \"%.200s\" may hold only letters, digits, \".\", \"_\" and \"-\"",
                        name);
        if (i > 0 && compare_entries(&sorted[i - 1], &sorted[i]) == 0)
            return FAIL(error, ERROR_PEER, "%.200s is listed twice",
                        name ? name : "a hash with no name");
    }
    return true;
}

static void add_resources(const struct resource_set *resources, struct buffer *out)
{
    OWNED(ASIdentifiers) as = rfc3779_as_build(resources, NULL);
    OWNED(IPAddrBlocks) ip = rfc3779_ip_build(resources, NULL);
    size_t block = der_begin(out, DER_SEQUENCE);
    if (as) {
        size_t tagged = der_begin(out, AS_TAG);
        extension_encode(NID_sbgp_autonomousSysNum, as, out);
        der_end(out, tagged);
    }
    if (ip) {
        size_t tagged = der_begin(out, IP_TAG);
        extension_encode(NID_sbgp_ipAddrBlock, ip, out);
        der_end(out, tagged);
    }
    der_end(out, block);
}

void checklist_build(const struct checklist *checklist, struct buffer *out)
{
    size_t fields = der_begin(out, DER_SEQUENCE);
    add_resources(checklist->resources, out);
    size_t algorithm = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, NID_sha256);
    der_end(out, algorithm);
    size_t list = der_begin(out, DER_SEQUENCE);
    for (size_t i = 0; i < checklist->entry_count; i++) {
        const struct checklist_entry *entry = &checklist->entries[i];
        size_t pair = der_begin(out, DER_SEQUENCE);
        if (entry->name)
            der_add(out, DER_IA5_STRING, bytes_of_text(entry->name));
        der_add(out, DER_OCTET_STRING, BYTES_OF(entry->hash.bytes));
        der_end(out, pair);
    }
    der_end(out, list);
    der_end(out, fields);
}

static bool take_resources(struct bytes *rest, struct resource_set *set, struct error *error)
{
    SCOPED(findings) findings = {0};
    bool inherits[FAMILY_COUNT] = {false};
    struct bytes block;
    struct der_item item;
    TRY(econtent_take(rest, DER_SEQUENCE, "ResourceBlock", &block, error));
    if (der_take(&block, AS_TAG, &item)) {
        OWNED(ASIdentifiers) as = extension_decode(item.content, ASN1_ITEM_rptr(ASIdentifiers));
        if (!as)
            return FAIL(error, ERROR_PEER, "the asID is malformed");
        rfc3779_as_read(as, set, inherits, &findings);
    }
    if (der_take(&block, IP_TAG, &item)) {
        const ASN1_ITEM *type = ASN1_ITEM_ptr(X509V3_EXT_get_nid(NID_sbgp_ipAddrBlock)->it);
        OWNED(IPAddrBlocks) ip = extension_decode(item.content, type);
        if (!ip)
            return FAIL(error, ERROR_PEER, "the ipAddrBlocks are malformed");
        rfc3779_ip_read(ip, set, inherits, &findings);
    }
    TRY(findings_pass(&findings, error) && econtent_end(block, "ResourceBlock", error));
    if (inherits[FAMILY_AS] || inherits[FAMILY_IPV4] || inherits[FAMILY_IPV6])
        return FAIL(error, ERROR_PEER, "the ResourceBlock inherits");
    return !resource_set_is_empty(set) || FAIL(error, ERROR_PEER, "the ResourceBlock is empty");
}

static bool take_algorithm(struct bytes *rest, struct error *error)
{
    struct bytes fields;
    struct der_item item = {0};
    TRY(econtent_take(rest, DER_SEQUENCE, "digestAlgorithm", &fields, error));
    if (!der_next(&fields, &item) || !der_is_oid(&item, NID_sha256))
        return FAIL(error, ERROR_PEER, "the digestAlgorithm is %s, not sha256",
                    der_oid_text(&item).text);
    (void)der_take(&fields, DER_NULL, &item);
    return econtent_end(fields, "digestAlgorithm", error);
}

static bool take_entry(struct bytes *rest, struct arena *arena, struct checklist_entry *entry,
                       struct error *error)
{
    struct bytes fields;
    struct bytes hash;
    TRY(econtent_take(rest, DER_SEQUENCE, "FileNameAndHash", &fields, error));
    if (fields.size && fields.data[0] == DER_IA5_STRING)
        TRY(econtent_take_text(&fields, DER_IA5_STRING, "fileName", arena, &entry->name, error));
    TRY(econtent_take(&fields, DER_OCTET_STRING, "hash", &hash, error));
    if (hash.size != sizeof entry->hash.bytes)
        return FAIL(error, ERROR_PEER, "a hash has %zu octets, not 32", hash.size);
    memcpy(entry->hash.bytes, hash.data, hash.size);
    return econtent_end(fields, "FileNameAndHash", error);
}

static void release_set(void *set)
{
    resource_set_free(set);
    free(set);
}

bool checklist_parse(struct bytes content, struct arena *arena, struct checklist *checklist,
                     struct error *error)
{
    struct bytes fields;
    struct bytes list;
    struct resource_set *set = arena_keep(arena, allocate(1, sizeof *set), release_set);
    *checklist = (struct checklist){.resources = set};
    TRY(econtent_open(content, &fields, error));
    TRY(econtent_check_version_0(fields, DER_CONTEXT_CONSTRUCTED(0), error));
    TRY(take_resources(&fields, set, error) && take_algorithm(&fields, error));
    TRY(econtent_take(&fields, DER_SEQUENCE, "checkList", &list, error));
    checklist->entries = arena_allocate(arena, econtent_count(list), sizeof *checklist->entries);
    for (; list.size; checklist->entry_count++)
        TRY(take_entry(&list, arena, &checklist->entries[checklist->entry_count], error));
    return econtent_end(fields, "eContent", error) && checklist_check(checklist, error);
}

static void lint(const struct signed_object *object, struct findings *findings)
{
    const struct certificate *ee = &object->ee;
    SCOPED(arena) arena = {0};
    SCOPED(resource_set) excess = {0};
    SCOPED(buffer) text = {0};
    struct error error;
    struct checklist checklist;
    if (!checklist_parse(object->content, &arena, &checklist, &error)) {
        findings_add(findings, "RFC 9323 4", "%s", error.text);
        return;
    }
    const struct range_list *claimed = checklist.resources->family;
    if (claimed[FAMILY_AS].count && ee->inherits[FAMILY_AS])
        findings_add(findings, "RFC 9323 5(2)", "the EE inherits AS resources");
    if ((claimed[FAMILY_IPV4].count || claimed[FAMILY_IPV6].count) &&
        (ee->inherits[FAMILY_IPV4] || ee->inherits[FAMILY_IPV6]))
        findings_add(findings, "RFC 9323 5(3)", "the EE inherits IP resources");
    resource_set_subtract(checklist.resources, &ee->resources, &excess);
    resource_set_format(&excess, &text);
    if (!resource_set_is_empty(&excess))
        findings_add(findings, "RFC 9323 4.2", "the EE does not list %.200s", buffer_text(&text));
}

const struct object_type checklist_type = {
    .name = "checklist",
    .oid = "1.2.840.113549.1.9.16.1.48",
    .extension = "sig",
    .lint = lint,
    .is_unpublished = true,
};
