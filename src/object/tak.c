#include "object/tak.h"

#include "object/econtent.h"

#define VALIDATION "RFC 9691 2.3"
#define TAG_OF(role) ((uint8_t)DER_CONTEXT_CONSTRUCTED((role)-TAK_PREDECESSOR))

const char *tak_role_name(enum tak_role role)
{
    static const char *const names[TAK_ROLE_COUNT] = {"current", "predecessor", "successor"};
    return names[role];
}

static void add_texts(uint8_t tag, const char *const *texts, size_t count, struct buffer *out)
{
    size_t list = der_begin(out, DER_SEQUENCE);
    for (size_t i = 0; i < count; i++)
        der_add(out, tag, bytes_of_text(texts[i]));
    der_end(out, list);
}

static void add_key(const struct tal *key, struct buffer *out)
{
    size_t fields = der_begin(out, DER_SEQUENCE);
    add_texts(DER_UTF8_STRING, key->comments, key->comment_count, out);
    add_texts(DER_IA5_STRING, key->uris, key->uri_count, out);
    buffer_add(out, key->public_key);
    der_end(out, fields);
}

void tak_build(const struct tak *tak, struct buffer *out)
{
    size_t fields = der_begin(out, DER_SEQUENCE);
    add_key(&tak->keys[TAK_CURRENT], out);
    for (enum tak_role role = TAK_PREDECESSOR; role < TAK_ROLE_COUNT; role++) {
        if (!tak->keys[role].public_key.data)
            continue;
        size_t tagged = der_begin(out, TAG_OF(role));
        add_key(&tak->keys[role], out);
        der_end(out, tagged);
    }
    der_end(out, fields);
}

static bool take_texts(struct bytes *rest, uint8_t tag, const char *name, struct arena *arena,
                       const char ***texts, size_t *count, struct error *error)
{
    struct bytes list;
    TRY(econtent_take(rest, DER_SEQUENCE, name, &list, error));
    *texts = arena_allocate(arena, econtent_count(list), sizeof **texts);
    for (; list.size; ++*count)
        TRY(econtent_take_text(&list, tag, name, arena, &(*texts)[*count], error));
    return true;
}

static bool take_key(struct bytes *rest, struct arena *arena, struct tal *key, struct error *error)
{
    SCOPED(findings) findings = {0};
    struct bytes fields;
    TRY(econtent_take(rest, DER_SEQUENCE, "TAKey", &fields, error));
    TRY(take_texts(&fields, DER_UTF8_STRING, "comment", arena, &key->comments, &key->comment_count,
                   error));
    TRY(take_texts(&fields, DER_IA5_STRING, "certificate URI", arena, &key->uris, &key->uri_count,
                   error));
    key->public_key = fields;
    tal_lint(key, &findings);
    return findings_pass(&findings, error);
}

bool tak_parse(struct bytes content, struct arena *arena, struct tak *tak, struct error *error)
{
    struct bytes fields;
    *tak = (struct tak){0};
    TRY(econtent_open(content, &fields, error));
    TRY(econtent_check_version_0(fields, DER_INTEGER, error));
    TRY(take_key(&fields, arena, &tak->keys[TAK_CURRENT], error) || FAIL_IN(error, "current"));
    for (enum tak_role role = TAK_PREDECESSOR; role < TAK_ROLE_COUNT; role++) {
        struct der_item tagged;
        if (!der_take(&fields, TAG_OF(role), &tagged))
            continue;
        if (!take_key(&tagged.content, arena, &tak->keys[role], error))
            return FAIL_IN(error, "%s", tak_role_name(role));
        TRY(econtent_end(tagged.content, tak_role_name(role), error));
    }
    return econtent_end(fields, "eContent", error);
}

static void lint(const struct signed_object *object, struct findings *findings)
{
    SCOPED(arena) arena = {0};
    struct error error;
    struct key_id current;
    struct tak tak;
    if (!resource_set_is_empty(&object->ee.resources))
        findings_add(findings, VALIDATION, "the EE lists resources instead of inheriting them");
    if (!tak_parse(object->content, &arena, &tak, &error) ||
        !key_identify(tak.keys[TAK_CURRENT].public_key, &current, &error))
        findings_add(findings, "RFC 9691 2.2", "%s", error.text);
    else if (!bytes_equal(object->ee.authority_key_id, BYTES_OF(current.bytes)))
        findings_add(findings, VALIDATION, "the current key is not the one that issued the EE");
}

static void lint_issued(const struct signed_object *object, const struct certificate *issuer,
                        time_t now, struct findings *findings)
{
    (void)now;
    SCOPED(arena) arena = {0};
    struct error error;
    struct tak tak;
    if (!issuer)
        return;
    if (certificate_kind(issuer) != CERTIFICATE_TRUST_ANCHOR)
        findings_add(findings, VALIDATION, "the issuer is not a trust anchor");
    if (tak_parse(object->content, &arena, &tak, &error) &&
        !bytes_equal(tak.keys[TAK_CURRENT].public_key, issuer->public_key))
        findings_add(findings, VALIDATION, "the current key is not the issuer's");
}

const struct object_type tak_type = {
    .name = "tak",
    .oid = "1.2.840.113549.1.9.16.1.50",
    .extension = "tak",
    .lint = lint,
    .lint_issued = lint_issued,
};
