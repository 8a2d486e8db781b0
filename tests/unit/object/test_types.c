/* ROAs, ASPAs, checklists, TAKs and router certificates: ours, and other people's. */
#include "support/draft.h"

#include <glob.h>

#include "object/aspa.h"
#include "object/checklist.h"
#include "object/csr.h"
#include "object/roa.h"
#include "object/tak.h"
#include "resource/range.h"
#include "support/ranges.h"

#define N draft_number
#define OCTETS(hex) TLV(DER_OCTET_STRING, draft_hex(hex))
#define BITS(hex) TLV(DER_BIT_STRING, draft_hex(hex))
#define IA5(text) TLV(DER_IA5_STRING, bytes_of_text(text))
#define FAMILY(afi, ...) SEQUENCE(OCTETS(afi), SEQUENCE(__VA_ARGS__))
#define EMPTY SEQUENCE(NOTHING)

static struct bytes read_vector(const char *name)
{
    struct buffer out = {0};
    vector_read(name, &out);
    return draft_keep(&out);
}

static void test_random_roas_come_back_as_they_were_built(void **state)
{
    (void)state;
    struct error error;
    uint64_t seed = 9582;
    for (int round = 0; round < 2000; round++) {
        SCOPED(arena) arena = {0};
        SCOPED(buffer) content = {0};
        enum family family = round % 2 ? FAMILY_IPV4 : FAMILY_IPV6;
        unsigned width = family_width(family);
        unsigned length = (unsigned)(seeded_next(&seed) % (width + 1));
        struct roa_prefix prefix = {
            range_of_prefix(family, ranges_random_one(&seed, family).first, length), family,
            length + (unsigned)(seeded_next(&seed) % (width - length + 1))};
        uint32_t asn = (uint32_t)seeded_next(&seed) >> round % 32;
        struct roa roa;
        if (!roa_prefix_check(&prefix, &error))
            continue;
        roa_build(asn, &prefix, &content);
        assert_ok(roa_parse(buffer_bytes(&content), &arena, &roa, &error));
        assert_true(roa.asn == asn && roa.prefix_count == 1);
        assert_memory_equal(&roa.prefixes->range, &prefix.range, sizeof prefix.range);
        assert_true(roa.prefixes->family == family &&
                    roa.prefixes->max_length == prefix.max_length);
    }
}

static void test_a_roa_omits_a_superfluous_max_length(void **state)
{
    (void)state;
    SCOPED(buffer) content = {0};
    roa_build(1, &(struct roa_prefix){{0xC0000200, 0xC00003FF}, FAMILY_IPV4, 23}, &content);
    assert_true(bytes_equal(buffer_bytes(&content),
                            SEQUENCE(N(1), SEQUENCE(FAMILY("0001", SEQUENCE(BITS("01C00002")))))));
}

struct fault {
    struct bytes content;
    const char *words;
};

static void test_malformed_roas_are_refused(void **state)
{
    (void)state;
    struct bytes v4 = FAMILY("0001", SEQUENCE(BITS("000A")));
    struct bytes mapped = SEQUENCE(BITS("0000000000000000000000FFFF0A"));
    const struct fault faults[] = {
        {SEQUENCE(N(1), EMPTY), "ROAIPAddressFamily is missing"},
        {SEQUENCE(N(1), SEQUENCE(v4, v4)), "appears twice"},
        {SEQUENCE(N(1), SEQUENCE(v4), N(1)), "not allowed"},
        {SEQUENCE(N(1), SEQUENCE(FAMILY("0001", NOTHING))), "has no address"},
        {SEQUENCE(N(1), SEQUENCE(FAMILY("0001", SEQUENCE(TLV(DER_BIT_STRING, NOTHING))))), "DER"},
        {SEQUENCE(N(1), SEQUENCE(FAMILY("0001", SEQUENCE(BITS("07"))))), "DER"},
        {SEQUENCE(N(1), SEQUENCE(FAMILY("0001", SEQUENCE(BITS("090000"))))), "DER"},
        {SEQUENCE(N(1), SEQUENCE(FAMILY("0002", mapped))), "IPv4-mapped"},
    };
    SCOPED(arena) arena = {0};
    struct error error;
    struct roa roa;
    for (size_t i = 0; i < COUNT(faults); i++)
        assert_refused(roa_parse(faults[i].content, &arena, &roa, &error), faults[i].words);
}

static void test_malformed_aspas_are_refused(void **state)
{
    (void)state;
    struct bytes version = TAGGED(0, N(1));
    const struct fault faults[] = {
        {SEQUENCE(TAGGED(0, N(2)), N(1), SEQUENCE(N(2))), "version is not 1"},
        {SEQUENCE(version, N(1), SEQUENCE(N(3), N(2))), "out of order"},
        {SEQUENCE(version, N(1), SEQUENCE(N(2), N(2))), "repeated"},
        {SEQUENCE(version, N(1), SEQUENCE(N(1ULL << 32))), "not between"},
        {SEQUENCE(version, N(1), EMPTY), "no provider"},
    };
    SCOPED(arena) arena = {0};
    struct error error;
    struct aspa aspa;
    for (size_t i = 0; i < COUNT(faults); i++)
        assert_refused(aspa_parse(faults[i].content, &arena, &aspa, &error), faults[i].words);
}

static void test_malformed_checklists_are_refused(void **state)
{
    (void)state;
    struct bytes as = SEQUENCE(TAGGED(0, SEQUENCE(TAGGED(0, SEQUENCE(N(1))))));
    struct bytes inherit = SEQUENCE(TAGGED(0, SEQUENCE(TAGGED(0, TLV(DER_NULL, NOTHING)))));
    struct bytes sha256 = SEQUENCE(draft_oid(OID_SHA256));
    struct bytes hash = TLV(DER_OCTET_STRING, draft_zeros(32));
    struct bytes list = SEQUENCE(SEQUENCE(hash));
    const struct fault faults[] = {
        {SEQUENCE(TAGGED(0, N(0)), as, sha256, list), "version"},
        {SEQUENCE(EMPTY, sha256, list), "is empty"},
        {SEQUENCE(inherit, sha256, list), "inherits"},
        {SEQUENCE(as, SEQUENCE(draft_oid(OID_SHA384)), list), "not sha256"},
        {SEQUENCE(as, sha256, SEQUENCE(SEQUENCE(OCTETS("00")))), "not 32"},
        {SEQUENCE(as, sha256, SEQUENCE(SEQUENCE(hash), SEQUENCE(hash))), "listed twice"},
        {SEQUENCE(as, sha256, SEQUENCE(SEQUENCE(IA5("a/b"), hash))), "may hold only"},
    };
    SCOPED(arena) arena = {0};
    struct error error;
    struct checklist checklist;
    assert_ok(checklist_parse(SEQUENCE(as, sha256, list), &arena, &checklist, &error));
    assert_ranges(checklist.resources, "AS1");
    for (size_t i = 0; i < COUNT(faults); i++)
        assert_refused(checklist_parse(faults[i].content, &arena, &checklist, &error),
                       faults[i].words);
}

static void test_malformed_taks_are_refused(void **state)
{
    (void)state;
    struct bytes public_key = test_key(0)->public_key;
    struct bytes uris = SEQUENCE(IA5("rsync://localhost/repo/ta.cer"));
    struct bytes key = SEQUENCE(EMPTY, uris, public_key);
    const struct fault faults[] = {
        {SEQUENCE(N(0), key), "version"},
        {SEQUENCE(key, TAGGED(1, key), TAGGED(0, key)), "not allowed"},
        {SEQUENCE(key, TAGGED(1, SEQUENCE(EMPTY, EMPTY, public_key))), "successor: RFC 8630"},
        {SEQUENCE(SEQUENCE(SEQUENCE(IA5("a")), uris, public_key)), "comment"},
        {SEQUENCE(SEQUENCE(EMPTY, uris)), "SubjectPublicKeyInfo"},
    };
    SCOPED(arena) arena = {0};
    SCOPED(buffer) again = {0};
    struct error error;
    struct tak tak;
    struct bytes whole = SEQUENCE(key, TAGGED(0, key), TAGGED(1, key));
    assert_ok(tak_parse(whole, &arena, &tak, &error));
    tak_build(&tak, &again);
    assert_true(bytes_equal(buffer_bytes(&again), whole));
    for (size_t i = 0; i < COUNT(faults); i++)
        assert_refused(tak_parse(faults[i].content, &arena, &tak, &error), faults[i].words);
}

/* The first rule of its own type that a signed object breaks, or "". */
static struct error own_fault(const char *name)
{
    struct bytes der = read_vector(name);
    SCOPED(signed_object) object = {0};
    SCOPED(findings) findings = {0};
    struct error error;
    assert_ok(signed_object_parse(der, &object, &error));
    if (!object.type)
        return (struct error){.text = "of no known type"};
    object.type->lint(&object, &findings);
    return findings_pass(&findings, &error) ? (struct error){0} : error;
}

/* A file whose name has the first word of a pair breaks a rule with the second. Others break none.
 */
static void judge(const char *pattern, const char *const (*reasons)[2], size_t reason_count)
{
    glob_t found;
    assert_int_equal(glob(vector_path(pattern), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *name = found.gl_pathv[i] + strlen(vector_path(""));
        const char *expected = NULL;
        for (size_t k = 0; k < reason_count && !expected; k++)
            expected = strstr(name, reasons[k][0]) ? reasons[k][1] : NULL;
        struct error fault = own_fault(name);
        if (expected ? !strstr(fault.text, expected) : *fault.text != '\0')
            fail_msg("%s: expected \"%s\", found \"%s\"", name, expected ? expected : "",
                     fault.text);
    }
    globfree(&found);
}

static void test_bbn_roas_fail_for_the_reason_in_their_names(void **state)
{
    (void)state;
    static const char *const reasons[][2] = {
        {"badROAVersion", "the version is stated"},
        {"badROAASID", "asID is not between"},
        {"badROAFamily", "addressFamily"},
        {"MaxLth", "maxLength"},
        {"PrefixLong", "is longer than"},
        {"Inherit", "inherits"},
        {"badROAWrongType", "no known type"},
        {"badROA", "does not hold"},
        /* Every EE in the suite has them, as was allowed before RFC 9582. It is the last rule. */
        {"goodROA", "the EE has AS resources"},
    };
    judge("objects/bbn-conformance/root/*ROA*.roa", reasons, COUNT(reasons));
}

static void test_other_peoples_objects_break_only_the_known_rules(void **state)
{
    (void)state;
    static const char *const reasons[][2] = {{"BAD-profile", "version"},
                                             {"B7C2334E", "has no module"}};
    judge("objects/roa/*.roa", NULL, 0);
    judge("objects/aspa/*.asa", reasons, COUNT(reasons));
    judge("objects/rsc/*.sig", reasons, COUNT(reasons));
    judge("objects/tak/*.tak", reasons, COUNT(reasons));
}

static void test_a_registrys_tal_is_read(void **state)
{
    (void)state;
    struct bytes file = read_vector("objects/ta/ripe.tal");
    SCOPED(arena) arena = {0};
    SCOPED(findings) findings = {0};
    struct error error;
    struct tal tal;
    assert_ok(tal_parse(file, &arena, &tal, &error));
    tal_lint(&tal, &findings);
    assert_ok(findings_pass(&findings, &error));
    assert_non_null(strstr(tal.uris[0], "ripe-ncc-ta.cer"));
    assert_refused(tal_parse(bytes_of_text("rsync://h/m/a.cer\nAAAA\n"), &arena, &tal, &error),
                   "an empty line");
}

static void test_a_routers_request_is_accepted_but_not_with_an_rsa_key(void **state)
{
    (void)state;
    struct bytes der = read_vector("objects/csr/router-csr.der");
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    struct error error;
    assert_ok(csr_parse(der, &csr, &error));
    csr_lint_router(&csr, &findings);
    assert_ok(findings_pass(&findings, &error) && csr_verify_router(&csr, &error));
    csr.public_key = test_key(0)->public_key;
    csr_lint_router(&csr, &findings);
    assert_refused(findings_pass(&findings, &error), "P-256");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_roas_come_back_as_they_were_built),
        cmocka_unit_test(test_a_roa_omits_a_superfluous_max_length),
        cmocka_unit_test(test_malformed_roas_are_refused),
        cmocka_unit_test(test_malformed_aspas_are_refused),
        cmocka_unit_test(test_malformed_checklists_are_refused),
        cmocka_unit_test(test_malformed_taks_are_refused),
        cmocka_unit_test(test_bbn_roas_fail_for_the_reason_in_their_names),
        cmocka_unit_test(test_other_peoples_objects_break_only_the_known_rules),
        cmocka_unit_test(test_a_registrys_tal_is_read),
        cmocka_unit_test(test_a_routers_request_is_accepted_but_not_with_an_rsa_key),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
