/* Our RPKI path checks, with RFC 3779 containment, against OpenSSL's, on generated paths. */
#include <fcntl.h>

#include "base/file.h"
#include "base/folder.h"
#include "inspect/path.h"
#include "object/sia.h"
#include "resource/range.h"
#include "resource/rfc3779.h"
#include "support/chain.h"
#include "support/ranges.h"

#define BASE "rsync://example.net/repository/"
#define RESOURCE_ROUNDS 500

/* Those that bear on the path. The rest of RFC 6487's profile is nothing to OpenSSL. */
static const enum change changes[] = {
    EXPIRED,        ENDS_NOW,         STARTS_NOW,
    STARTS_LATER,   FORGED,           BY_SHA384,
    TWO_ALGORITHMS, OTHER_ISSUER,     OTHER_AUTHORITY,
    OTHER_ROLE,     UNKNOWN_CRITICAL, MISSING,
    REVOKED,        OTHER_REVOKED,    CRL_STALE,
    CRL_ENDS_NOW,   CRL_STARTS_NOW,   CRL_STARTS_LATER,
    CRL_FORGED,     CRL_OTHER_ISSUER, CRL_OTHER_AUTHORITY,
};

struct holding {
    struct resource_set listed;
    bool inherits[FAMILY_COUNT];
};

static struct holding holdings[CHAIN_LONGEST];

/* OpenSSL follows only the kinds of resource that the last certificate has. */
static bool is_unused_at_the_end(const struct recipe *recipe, const char *fault)
{
    (void)recipe;
    const char *item = strstr(fault, "does not hold ") + strlen("does not hold ");
    enum family family = strchr(item, ':')   ? FAMILY_IPV6
                         : strchr(item, '.') ? FAMILY_IPV4
                                             : FAMILY_AS;
    return holdings[0].listed.family[family].count == 0 && !holdings[0].inherits[family];
}

static bool inherits(const struct holding *holding)
{
    return memchr(holding->inherits, true, sizeof holding->inherits);
}

static bool has_an_empty_holding(const struct recipe *recipe, const char *fault)
{
    (void)fault;
    bool found = false;
    for (size_t i = 0; i < recipe->length; i++)
        found |= resource_set_is_empty(&holdings[i].listed) && !inherits(&holdings[i]);
    return found;
}

static bool has_an_inheriting_anchor(const struct recipe *recipe, const char *fault)
{
    (void)fault;
    return inherits(&holdings[recipe->length - 1]);
}

/* clang-format off */
static struct path_difference differences[] = {
    /* Only we accept these. */
    {{"a certificate is valid in the second of its notAfter", "RFC 5280 4.1.2.5", 0},
     WITH(ENDS_NOW), ANYWHERE, .codes = {X509_V_ERR_CERT_HAS_EXPIRED}},
    {{"a CRL is current in the second of its nextUpdate", "RFC 5280 6.3.3 (a)", 0},
     WITH(CRL_ENDS_NOW), BELOW_ANCHOR, .codes = {X509_V_ERR_CRL_HAS_EXPIRED}},
    {{"no CRL applies to the trust anchor", "RFC 8630 3", 0},
     0, AT_ANCHOR, .codes = {X509_V_ERR_CRL_HAS_EXPIRED, X509_V_ERR_CERT_REVOKED}},

    /* Only we refuse these. */
    {{"certificates must be signed with SHA-256", "RFC 7935 2", 0},
     WITH(BY_SHA384), ANYWHERE, .words = {"RFC 7935 2", "the signature does not verify"}},
    {{"the trust anchor must be soundly self-signed", "RFC 8630 2.3", 0},
     WITH(FORGED) | WITH(TWO_ALGORITHMS) | WITH(OTHER_AUTHORITY), AT_ANCHOR,
     .words = {"with its own key", "RFC 5280 4.1.1.2", "not that of its own key"}},
    {{"Key Usage alone does not make the trust anchor a CA", "RFC 6487 4.8.1", 0},
     WITH(OTHER_ROLE), AT_ANCHOR, .words = {"RFC 6487 4.8.1:", "the issuer is not a CA"}},
    {{"Key Usage and SIA must fit Basic Constraints", "RFC 6487 4.8.4 and 4.8.8", 0},
     WITH(OTHER_ROLE), AT_END, .words = {"RFC 6487 4.8.4", "RFC 6487 4.8.8"}},
    {{"a certificate must have resources", "RFC 6487 4.8.10", 0},
     0, ANYWHERE, .words = {"neither IP nor AS Resources"}, .holds = has_an_empty_holding},
    {{"the trust anchor may not inherit, even what nobody uses", "RFC 8630 2.3", 0},
     0, AT_ANCHOR, .words = {"the trust anchor inherits"}, .holds = has_an_inheriting_anchor},
    {{"a CA's excess counts in a family that the last certificate lacks", "RFC 6487 7.2 (6)", 0},
     0, AT_MIDDLE, .words = {"the issuer does not hold"}, .holds = is_unused_at_the_end},
};
/* clang-format on */

/* A part of `held`, often on its very edge, and now and then one number past it. */
static struct range part_of(struct range held, enum family family, uint64_t *seed)
{
    struct range part = held;
    resource_number size = held.last - held.first;
    uint64_t dice = seeded_next(seed) % 32;
    if (dice == 0)
        part.first -= part.first > 0;
    else if (dice == 1)
        part.last += part.last < family_maximum(family);
    else if (dice < 10)
        part.first += size >> seeded_next(seed) % 4;
    else if (dice < 18)
        part.last -= size >> seeded_next(seed) % 4;
    return part;
}

/* `above` is what the issuer holds, and becomes what this certificate does. */
static void choose(struct holding *holding, enum family family, struct range_list **above,
                   uint64_t *seed)
{
    uint64_t dice = seeded_next(seed) % 32;
    holding->inherits[family] = *above ? dice < 8 : dice == 0;
    if (holding->inherits[family])
        return;
    for (size_t i = 0; *above && dice >= 14 && i < (*above)->count; i++)
        resource_set_append(&holding->listed, family, part_of((*above)->items[i], family, seed));
    for (uint64_t more = *above ? dice == 8 : dice % 4; more > 0; more--)
        resource_set_append(&holding->listed, family, ranges_random_one(seed, family));
    resource_set_normalise(&holding->listed);
    *above = &holding->listed.family[family];
}

static void choose_holdings(size_t length, bool is_plain, uint64_t *seed)
{
    struct range_list *above[FAMILY_COUNT] = {0};
    for (size_t i = length; i-- > 0;) {
        for (enum family family = 0; !is_plain && family < FAMILY_COUNT; family++)
            choose(&holdings[i], family, &above[family], seed);
        if (is_plain)
            resource_set_all(&holdings[i].listed);
    }
}

static struct bytes encoded(int nid, void *value)
{
    if (!value)
        return NOTHING;
    struct buffer out = {0};
    X509_EXTENSION *extension = NEED(X509V3_EXT_i2d(nid, 1, value));
    uint8_t *cursor = buffer_extend(&out, (size_t)i2d_X509_EXTENSION(extension, NULL));
    i2d_X509_EXTENSION(extension, &cursor);
    X509_EXTENSION_free(extension);
    return draft_keep(&out);
}

static const char *file_name(size_t position)
{
    struct buffer name = {0};
    buffer_format(&name, "%zu.cer", position);
    return (const char *)draft_keep(&name).data;
}

static struct bytes location(const char *name)
{
    return TLV(DER_CONTEXT(GEN_URI), bytes_of_text(BASE), bytes_of_text(name));
}

/* What RFC 6487 4.8 asks for, beyond the key identifiers and Basic Constraints. */
static struct bytes profile(size_t position, size_t length)
{
    const struct holding *holding = &holdings[position];
    OWNED(IPAddrBlocks) ip = rfc3779_ip_build(&holding->listed, holding->inherits);
    OWNED(ASIdentifiers) as = rfc3779_as_build(&holding->listed, holding->inherits);
    struct buffer sia = {0};
    if (position > 0)
        sia_build_ca(BASE, BASE "a.mft", NULL, &sia);
    else
        sia_build_ee(BASE "a.roa", &sia);
    struct bytes own = JOIN(
        draft_extension(NID_key_usage, true, draft_hex(position > 0 ? "03020106" : "03020780")),
        draft_extension(NID_sinfo_access, false, draft_keep(&sia)),
        draft_extension(NID_certificate_policies, true,
                        SEQUENCE(SEQUENCE(draft_oid("1.3.6.1.5.5.7.14.2")))),
        encoded(NID_sbgp_ipAddrBlock, ip), encoded(NID_sbgp_autonomousSysNum, as));
    if (position + 1 == length)
        return own;
    return JOIN(own,
                draft_extension(NID_crl_distribution_points, false,
                                SEQUENCE(SEQUENCE(TAGGED(0, TAGGED(0, location("a.crl")))))),
                draft_extension(NID_info_access, false,
                                SEQUENCE(SEQUENCE(draft_oid("1.3.6.1.5.5.7.48.2"),
                                                  location(file_name(position + 1))))));
}

/* inspect_path() would find each CRL through a manifest. OpenSSL knows none, so they are left out.
 */
static void find_faults(const struct chain *chain, int folder, struct buffer *out)
{
    SCOPED(arena) arena = {0};
    struct inspection inspection = {&arena, true, DRAFT_NOW};
    struct inspected *files[CHAIN_LONGEST] = {0};
    size_t top = chain->recipe.length - 1;
    for (size_t i = 0; i <= top; i++) {
        files[i] = inspected_parse(chain->path[i], INSPECTED_CERTIFICATE, file_name(i), &arena);
        assert_true(folder_remove(folder, file_name(i)));
        if (!(chain->recipe.changes[i] & WITH(MISSING)))
            assert_true(folder_write_file(folder, file_name(i), chain->path[i], DRAFT_NOW));
    }
    OWNED(json_t) steps = json_array();
    OWNED(json_t) found = json_array();
    inspect_path(&(struct inspect_path){&inspection, folder, files[top], NULL, steps, found},
                 files[0]);
    for (size_t i = 0; i < top; i++) {
        SCOPED(findings) findings = {0};
        struct inspected *crl = inspected_parse(chain->covering[i], INSPECTED_CRL, "a.crl", &arena);
        inspect_judge(&inspection, crl, &files[i + 1]->certificate, &findings);
        if (crl_lists(&crl->crl, &files[i]->certificate))
            findings_add(&findings, "RFC 6487 7.2(5)", "revoked");
        inspect_report(&findings, crl->name, found);
    }
    for (size_t i = 0; i < json_array_size(found); i++) {
        const json_t *finding = json_array_get(found, i);
        const char *rule = json_string_value(json_object_get(finding, "rule"));
        if (strcmp(rule, "RFC 9286 6.2") != 0)
            buffer_format(out, "%s: %s\n", rule,
                          json_string_value(json_object_get(finding, "text")));
    }
}

static void test_paths_are_judged_as_by_openssl_but_for_named_differences(void **state)
{
    char name[] = "/tmp/hawser-path-XXXXXX";
    SCOPED(descriptor) folder = {open(NEED(mkdtemp(name)), O_RDONLY | O_DIRECTORY)};
    struct path_comparison comparison = {.differences = differences,
                                         .difference_count = COUNT(differences)};
    const size_t alone = COUNT(changes) * CHAIN_PLACINGS;
    uint64_t seed = 2;
    for (size_t round = 0; round < alone + RESOURCE_ROUNDS; round++) {
        struct recipe recipe = recipe_random(round, changes, COUNT(changes), &seed);
        /* Most of the later rounds vary the resources alone. */
        if (round >= alone && round % 8)
            recipe = (struct recipe){.length = 2 + round % (CHAIN_LONGEST - 1)};
        choose_holdings(recipe.length, round < alone, &seed);
        for (size_t i = 0; i < recipe.length; i++)
            recipe.extensions[i] = profile(i, recipe.length);
        struct chain chain = chain_build(&recipe);
        SCOPED(buffer) faults = {0};
        find_faults(&chain, folder.fd, &faults);
        chain_compare(&chain, buffer_text(&faults), &comparison);
        for (size_t i = 0; i < recipe.length; i++) {
            resource_set_free(&holdings[i].listed);
            holdings[i] = (struct holding){0};
        }
        draft_forget(state);
    }
    assert_true(folder_remove(AT_FDCWD, name));
    assert_paths_were_compared("RPKI paths", &comparison);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_paths_are_judged_as_by_openssl_but_for_named_differences),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
