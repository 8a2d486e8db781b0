#include "support/chain.h"

#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "base/clock.h"
#include "base/digest.h"

#define STRANGER test_key(CHAIN_LONGEST)
#define OID_SHA384_RSA "1.2.840.113549.1.1.12"
#define HAS(change) (changes & WITH(change))

struct recipe recipe_random(size_t round, const enum change *changes, size_t count, uint64_t *seed)
{
    struct recipe recipe = {.length = 2};
    size_t position = round / count % CHAIN_PLACINGS;
    while (position >= recipe.length)
        position -= recipe.length++;
    recipe.changes[position] = WITH(changes[round % count]);
    for (int i = 0; round >= CHAIN_PLACINGS * count && i < 2 && seeded_next(seed) % 4; i++) {
        position = seeded_next(seed) % recipe.length;
        recipe.changes[position] |= WITH(changes[seeded_next(seed) % count]);
    }
    return recipe;
}

static const struct test_key *small_key(void)
{
    static struct test_key key;
    static uint8_t *der;
    if (!key.pair) {
        key.pair = NEED(EVP_RSA_gen(1024));
        size_t size = (size_t)i2d_PUBKEY(key.pair, &der);
        key.public_key = (struct bytes){der, size};
    }
    return &key;
}

/* The size of the last key is no part of a path. */
static const struct test_key *key_at(const struct recipe *recipe, size_t position)
{
    static struct test_key small[CHAIN_LONGEST];
    if (position == 0 || !(recipe->changes[position] & WITH(SMALL_KEY)))
        return test_key(position);
    small[position] = *test_key(position);
    small[position].pair = small_key()->pair;
    small[position].public_key = small_key()->public_key;
    return &small[position];
}

/* A self-issued CA has its issuer's name and a key of its own, as after a change of key. */
static size_t namesake(const struct recipe *recipe, size_t position)
{
    while (position > 0 && position + 1 < recipe->length &&
           recipe->changes[position] & WITH(SELF_ISSUED))
        position++;
    return position;
}

static struct bytes authority(const struct test_key *key, struct bytes more)
{
    return draft_extension(NID_authority_key_identifier, false,
                           SEQUENCE(TLV(DER_CONTEXT(0), BYTES_OF(key->id.bytes)), more));
}

static struct bytes unknown_extension(bool critical)
{
    return SEQUENCE(draft_oid(critical ? OID_UNKNOWN : OID_UNKNOWN ".1"),
                    critical ? draft_hex("0101FF") : NOTHING, draft_hex("04020500"));
}

typedef struct bytes assembler(struct x509_draft draft);

static struct bytes sign_anew(struct x509_draft draft, assembler *assemble, bool by_sha384)
{
    if (!by_sha384)
        return assemble(draft);
    draft.inner_algorithm = SEQUENCE(draft_oid(OID_SHA384_RSA), draft_hex("0500"));
    struct bytes der = assemble(draft);
    struct der_item whole;
    struct der_item tbs = {0};
    assert_true(der_next(&der, &whole) && der_next(&whole.content, &tbs));
    uint8_t signature[256];
    size_t size = sizeof signature;
    EVP_MD_CTX *context = NEED(EVP_MD_CTX_new());
    assert_int_equal(EVP_DigestSignInit(context, NULL, EVP_sha384(), NULL, draft.key->pair), 1);
    assert_int_equal(EVP_DigestSign(context, signature, &size, tbs.whole.data, tbs.whole.size), 1);
    EVP_MD_CTX_free(context);
    return SEQUENCE(tbs.whole, draft.inner_algorithm,
                    TLV(DER_BIT_STRING, draft_hex("00"), (struct bytes){signature, size}));
}

/* Most objects recur from round to round, and signing them would take half of the time. */
static struct bytes sign(struct x509_draft draft, assembler *assemble, bool by_sha384)
{
    static struct {
        struct sha256 digest;
        struct buffer der;
    } recent[256];
    struct sha256 digest =
        sha256_of(JOIN(draft_number(by_sha384), draft.key->public_key, draft.serial,
                       draft.inner_algorithm, draft.issuer, draft.start, draft.end, draft.subject,
                       draft.public_key, draft.entries, draft.subject_key_id,
                       draft.authority_key_id, draft.basic_constraints, draft.other_extensions));
    size_t slot = digest.bytes[0];
    if (memcmp(&recent[slot].digest, &digest, sizeof digest) != 0) {
        recent[slot].digest = digest;
        buffer_truncate(&recent[slot].der, 0);
        buffer_add(&recent[slot].der, sign_anew(draft, assemble, by_sha384));
    }
    return JOIN(buffer_bytes(&recent[slot].der));
}

static void set_period(struct x509_draft *draft, bool is_past, bool ends_now, bool starts_now,
                       bool is_future)
{
    if (is_past || ends_now)
        draft->end = draft_time(DRAFT_NOW - is_past);
    else if (starts_now || is_future)
        draft->start = draft_time(DRAFT_NOW + is_future);
}

static struct bytes added_extensions(uint64_t changes, bool is_ca)
{
    static const struct {
        enum change change;
        int nid;
        bool critical;
        const char *value;
    } table[] = {
        {TLS_PURPOSE, NID_ext_key_usage, true, "300A06082B06010505070301"},
        {CONSTRAINS_NAMES, NID_name_constraints, true, "3007A1053003820178"},
        {CRITICAL_NO_CHECK, NID_id_pkix_OCSP_noCheck, true, "0500"},
        {MALFORMED_OTHER_NAME, NID_subject_alt_name, false, "0500"},
    };
    const char *usage = HAS(NO_SIGNING_USAGE)                    ? (is_ca ? "03020182" : "03020520")
                        : HAS(NO_CRL_USAGE)                      ? "03020284"
                        : HAS(EVERY_USAGE) || HAS(ROLE_BY_USAGE) ? "030201FE"
                                                                 : NULL;
    struct bytes all =
        JOIN(usage ? draft_extension(NID_key_usage, true, draft_hex(usage)) : NOTHING,
             HAS(UNKNOWN_EXTENSION) ? unknown_extension(false) : NOTHING,
             HAS(UNKNOWN_CRITICAL) ? unknown_extension(true) : NOTHING);
    for (size_t i = 0; i < COUNT(table); i++) {
        if (HAS(table[i].change))
            all = JOIN(all,
                       draft_extension(table[i].nid, table[i].critical, draft_hex(table[i].value)));
    }
    return all;
}

static struct bytes certificate_at(const struct recipe *recipe, size_t position, uint64_t changes)
{
    size_t above = position + (position + 1 < recipe->length);
    const struct test_key *issuer = key_at(recipe, above);
    const struct test_key *named = test_key(namesake(recipe, above));
    bool is_ca = (position > 0) != !!HAS(OTHER_ROLE) && !HAS(ROLE_BY_USAGE);
    struct x509_draft draft = (is_ca ? ca_draft : ee_draft)(key_at(recipe, position), issuer);
    draft.serial = draft_number(position + 1);
    draft.subject = test_key(namesake(recipe, position))->name;
    draft.issuer = HAS(OTHER_ISSUER) ? STRANGER->name : named->name;
    if (HAS(ISSUER_IN_UTF8) && !HAS(OTHER_ISSUER))
        draft.issuer = draft_name(V_ASN1_UTF8STRING, key_id_text(&named->id).text);
    set_period(&draft, HAS(EXPIRED), HAS(ENDS_NOW), HAS(STARTS_NOW), HAS(STARTS_LATER));
    if (HAS(FORGED))
        draft.key = STRANGER;
    if (HAS(TWO_ALGORITHMS))
        draft.inner_algorithm = SEQUENCE(draft_oid(OID_SHA256_RSA));
    if (HAS(OTHER_AUTHORITY))
        draft.authority_key_id = authority(STRANGER, NOTHING);
    else if (HAS(OTHER_AUTHORITY_SERIAL))
        draft.authority_key_id = authority(issuer, TLV(DER_CONTEXT(2), draft_hex("7F")));
    else if (HAS(NO_AUTHORITY))
        draft.authority_key_id = NOTHING;
    if (HAS(REPEATED_KEY_ID))
        draft.subject_key_id = JOIN(draft.subject_key_id, draft.subject_key_id);
    else if (HAS(NO_KEY_ID))
        draft.subject_key_id = NOTHING;
    if (is_ca && (HAS(PATH_LENGTH_0) || HAS(PATH_LENGTH_1)))
        draft.basic_constraints =
            draft_extension(NID_basic_constraints, true,
                            SEQUENCE(draft_hex("0101FF"), draft_number(!HAS(PATH_LENGTH_0))));
    if (is_ca && HAS(NEGATIVE_PATH_LENGTH))
        draft.basic_constraints =
            draft_extension(NID_basic_constraints, true, draft_hex("30060101FF0201FF"));
    draft.other_extensions = JOIN(added_extensions(changes, is_ca), recipe->extensions[position]);
    return sign(draft, certificate_draft_sign, HAS(BY_SHA384));
}

static struct bytes entry(uint64_t serial, struct bytes extension)
{
    return SEQUENCE(draft_number(serial), draft_time(DRAFT_NOW - DAY),
                    extension.size ? SEQUENCE(extension) : NOTHING);
}

static struct bytes crl_over(const struct recipe *recipe, size_t position, uint64_t changes)
{
    struct x509_draft draft = crl_draft(key_at(recipe, position + 1));
    draft.issuer =
        (HAS(CRL_OTHER_ISSUER) ? STRANGER : test_key(namesake(recipe, position + 1)))->name;
    set_period(&draft, HAS(CRL_STALE), HAS(CRL_ENDS_NOW), HAS(CRL_STARTS_NOW),
               HAS(CRL_STARTS_LATER));
    if (HAS(CRL_ENDLESS))
        draft.end = NOTHING;
    if (HAS(CRL_FORGED))
        draft.key = STRANGER;
    if (HAS(CRL_OTHER_AUTHORITY) || HAS(CRL_NO_AUTHORITY))
        draft.authority_key_id = HAS(CRL_OTHER_AUTHORITY) ? authority(STRANGER, NOTHING) : NOTHING;
    struct bytes removal = draft_extension(NID_crl_reason, false, draft_hex("0A0108"));
    struct bytes entries =
        JOIN(HAS(REVOKED)            ? entry(position + 1, NOTHING)
             : HAS(REMOVED_FROM_CRL) ? entry(position + 1, removal)
                                     : NOTHING,
             HAS(OTHER_REVOKED) ? entry(256 + position + 1, NOTHING) : NOTHING,
             HAS(CRL_CRITICAL_ENTRY) ? entry(99, unknown_extension(true)) : NOTHING);
    if (position + 2 == recipe->length && recipe->changes[position + 1] & WITH(REVOKED))
        entries = JOIN(entries, entry(position + 2, NOTHING)); /* the anchor lists itself */
    draft.entries = entries.size ? SEQUENCE(entries) : NOTHING;
    /* The scope is just right: only EE certificates, or only CA certificates. */
    struct bytes scope = draft_hex(position ? "30038201FF" : "30038101FF");
    draft.other_extensions = JOIN(
        HAS(CRL_UNKNOWN_EXTENSION) ? unknown_extension(false) : NOTHING,
        HAS(CRL_UNKNOWN_CRITICAL) ? unknown_extension(true) : NOTHING,
        HAS(CRL_DELTA) ? draft_extension(NID_delta_crl, true, draft_number(0)) : NOTHING,
        HAS(CRL_SCOPED) ? draft_extension(NID_issuing_distribution_point, true, scope) : NOTHING);
    return sign(draft, crl_draft_sign, HAS(CRL_BY_SHA384));
}

struct chain chain_build(const struct recipe *recipe)
{
    struct chain chain = {.recipe = *recipe};
    for (size_t i = 0; i < recipe->length; i++) {
        uint64_t changes = recipe->changes[i];
        chain.path[i] = certificate_at(recipe, i, changes);
        if (i + 1 == recipe->length)
            break;
        /* A twin has the same name and key, and is met first. */
        if (i > 0 && (HAS(EXPIRED_TWIN) || HAS(UNFIT_TWIN)))
            chain.offered[chain.offered_count++] = certificate_at(
                recipe, i, changes | WITH(HAS(UNFIT_TWIN) ? UNKNOWN_CRITICAL : EXPIRED));
        if (i == 0 || !HAS(MISSING))
            chain.offered[chain.offered_count++] = chain.path[i];
        if (!HAS(CRL_MISSING))
            chain.crls[chain.crl_count++] = chain.covering[i] = crl_over(recipe, i, changes);
        if (HAS(CRL_SECOND) && !HAS(CRL_MISSING))
            chain.crls[chain.crl_count++] = crl_over(recipe, i, changes ^ WITH(OTHER_REVOKED));
        if (HAS(CRL_OF_A_STRANGER))
            chain.crls[chain.crl_count++] = crl_draft_sign(crl_draft(test_key(CHAIN_LONGEST + 1)));
    }
    return chain;
}
