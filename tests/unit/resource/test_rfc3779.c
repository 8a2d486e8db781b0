#include "support/ranges.h"

#include "base/encoding.h"
#include "resource/rfc3779.h"

#define IP NID_sbgp_ipAddrBlock
#define AS NID_sbgp_autonomousSysNum

struct verdict {
    struct resource_set set;
    bool inherit[FAMILY_COUNT];
    struct findings findings;
};

static void verdict_free(struct verdict *verdict)
{
    resource_set_free(&verdict->set);
    findings_free(&verdict->findings);
}

static const ASN1_ITEM *item_of(int nid)
{
    return ASN1_ITEM_ptr(X509V3_EXT_get_nid(nid)->it);
}

/* Appends nothing if there is no extension to build. */
static void encode(int nid, const struct resource_set *set, const bool *inherit, struct buffer *der)
{
    void *value =
        nid == IP ? (void *)rfc3779_ip_build(set, inherit) : (void *)rfc3779_as_build(set, inherit);
    if (!value)
        return;
    assert_true(nid == IP ? X509v3_addr_is_canonical(value) : X509v3_asid_is_canonical(value));
    uint8_t *to = buffer_extend(der, (size_t)ASN1_item_i2d(value, NULL, item_of(nid)));
    ASN1_item_i2d(value, &to, item_of(nid));
    ASN1_item_free(value, item_of(nid));
}

static void judge(int nid, struct bytes der, struct verdict *verdict)
{
    void *value = ASN1_item_d2i(NULL, &der.data, (long)der.size, item_of(nid));
    assert_non_null(value);
    if (nid == IP)
        rfc3779_ip_read(value, &verdict->set, verdict->inherit, &verdict->findings);
    else
        rfc3779_as_read(value, &verdict->set, verdict->inherit, &verdict->findings);
    ASN1_item_free(value, item_of(nid));
}

/* Hexadecimal DER in which "(...)" stands for a short length and the contents. */
static const char *assemble(const char *text, struct buffer *der)
{
    struct error error;
    while (*text && *text != ')') {
        if (*text == '(') {
            size_t start = der->size;
            buffer_add_byte(der, 0);
            text = assemble(text + 1, der) + 1;
            der->data[start] = (uint8_t)(der->size - start - 1);
        } else if (*text == ' ') {
            text++;
        } else {
            assert_ok(hex_decode((char[]){text[0], text[1], 0}, der, &error));
            text += 2;
        }
    }
    return text;
}

#define FAMILY(afi, entries) "30(04(" afi ") 30(" entries "))"
#define IPV4(entries) "30(" FAMILY("0001", entries) ")"
#define IPV6(entries) "30(" FAMILY("0002", entries) ")"
#define ASNUM(entries) "30(A0(30(" entries ")))"

static void assert_encodes(int nid, const char *text, const bool *inherit, const char *hex)
{
    SCOPED(resource_set) set = ranges_parse(text);
    SCOPED(buffer) der = {0};
    SCOPED(buffer) expected = {0};
    encode(nid, &set, inherit, &der);
    assemble(hex, &expected);
    assert_int_equal(der.size, expected.size);
    assert_memory_equal(buffer_text(&der), buffer_text(&expected), der.size);
}

/* Appendices B and C, less the SAFI and the RDI that RFC 6487 forbids. */
static void test_examples_of_the_rfc_are_built(void **state)
{
    (void)state;
    assert_encodes(IP,
                   "10.0.32.0/20 10.0.64.0/24 10.1.0.0/16 10.2.48.0/20 10.2.64.0/24 10.3.0.0/16",
                   (bool[]){false, false, true},
                   "30(30(04(0001) 30(03(040a0020) 03(000a0040) 03(000a01)"
                   "30(03(040a0230) 03(000a0240)) 03(000a03))) 30(04(0002) 0500))");
    assert_encodes(AS, "AS135 AS3000-3999 AS5001", NULL,
                   ASNUM("02(0087) 30(02(0bb8) 02(0f9f)) 02(1389)"));
    assert_encodes(IP, "129.64.0.0-143.255.255.255", NULL, IPV4("30(03(068140) 03(0480))"));
}

static void test_ends_of_the_number_spaces_are_built(void **state)
{
    (void)state;
    assert_encodes(IP, "0.0.0.0/0 ::/0", NULL,
                   "30(" FAMILY("0001", "03(00)") FAMILY("0002", "03(00)") ")");
    assert_encodes(IP, "0.0.0.0-0.0.0.2 255.255.255.253-255.255.255.255", NULL,
                   IPV4("30(03(00) 03(0000000002)) 30(03(00fffffffd) 03(00))"));
    assert_encodes(AS, "AS0-AS4294967295", NULL, ASNUM("30(02(00) 02(00ffffffff))"));
}

static void test_nothing_to_say_builds_no_extension(void **state)
{
    (void)state;
    assert_encodes(IP, "AS1", (bool[]){true, false, false}, "");
    assert_encodes(AS, "10.0.0.0/8", (bool[]){false, true, true}, "");
}

static void test_inherit_takes_the_place_of_a_list(void **state)
{
    (void)state;
    const bool all[] = {true, true, true};
    assert_encodes(AS, "AS1", all, "30(A0(0500))");
    assert_encodes(IP, "10.0.0.0/8", all, "30(30(04(0001) 0500) 30(04(0002) 0500))");
}

static void assert_round_trip(const struct resource_set *set, const bool *inherit)
{
    struct error error;
    SCOPED(verdict) verdict = {0};
    for (int i = 0; i < 2; i++) {
        SCOPED(buffer) der = {0};
        encode(i ? IP : AS, set, inherit, &der);
        if (der.size)
            judge(i ? IP : AS, buffer_bytes(&der), &verdict);
    }
    assert_ok(findings_pass(&verdict.findings, &error));
    assert_same_ranges(&verdict.set, set);
    assert_memory_equal(verdict.inherit, inherit, sizeof verdict.inherit);
}

static void test_random_sets_survive_der(void **state)
{
    (void)state;
    uint64_t seed = 4;
    for (int round = 0; round < 3000; round++) {
        SCOPED(resource_set) set = ranges_random(&seed);
        bool inherit[FAMILY_COUNT];
        for (enum family family = 0; family < FAMILY_COUNT; family++)
            inherit[family] = set.family[family].count == 0 && seeded_next(&seed) % 2;
        assert_round_trip(&set, inherit);
    }
}

static void test_thirty_thousand_ranges_survive_der(void **state)
{
    (void)state;
    SCOPED(resource_set) set = {0};
    for (resource_number i = 0; i < 30000; i++) {
        for (enum family family = 0; family < FAMILY_COUNT; family++)
            resource_set_append(&set, family, (struct range){i << 12, (i << 12) + i % 5});
    }
    resource_set_normalise(&set);
    assert_round_trip(&set, (bool[FAMILY_COUNT]){false});
}

static void test_each_broken_rule_is_one_finding(void **state)
{
    (void)state;
    static const struct {
        int nid;
        const char *hex;
        const char *finding;
    } cases[] = {
        {IP, "30()", "RFC 6487 4.8.10: the IP resources extension has no address family"},
        {IP, IPV4(""), "RFC 6487 4.8.10: the list of ipv4 addresses is empty"},
        {IP, "30(" FAMILY("000101", "03(000a)") ")", "4.8.10: the ipv4 family has a SAFI"},
        {IP, "30(" FAMILY("0003", "03(000a)") ")", "4.8.10: AFI 3 is neither"},
        {IP, "30(" FAMILY("01", "03(000a)") ")", "2.2.3.3: addressFamily has 1 octets"},
        {IP, "30(" FAMILY("00010101", "03(000a)") ")", "addressFamily has 4 octets"},
        {IP, "30(30(04(0001) 0500)" FAMILY("0001", "03(000a)") ")", "ipv4 family appears twice"},
        {IP, "30(30(04(0002) 0500) 30(04(0001) 0500))", "ipv6 family comes before ipv4"},
        {IP, IPV4("03(070a00000080)"), "2.2.3.8: an ipv4 address has 33 bits"},
        {IP, IPV4("30(03(000a) 03(000b00000000))"), "an ipv4 address has 40 bits"},
        {IP, IPV6("03(00 20010db8 00000000 00000000 00000000 00)"), "ipv6 address has 136 bits"},
        {IP, IPV4("03(07)"), "2.2.3.8"},
        {IP, IPV4("03(000c) 03(000a)"), "2.2.3.6: 10.0.0.0/8 is out of order"},
        {IP, IPV4("03(000a) 03(000aff)"), "2.2.3.6: 10.255.0.0/16 overlaps"},
        {IP, IPV6("03(00) 03(00)"), "::/0 overlaps"},
        {IP, IPV4("03(000a) 03(000b)"), "2.2.3.6: 11.0.0.0/8 adjoins"},
        {IP, IPV4("30(03(010a) 03(000a))"), "2.2.3.7: 10.0.0.0/8 is encoded as a range"},
        {IP, IPV4("30(03(000d) 03(000a))"), "13.0.0.0-10.255.255.255 ends before it starts"},
        {IP, IPV4("30(03(000a) 03(000c))"), "trailing zero bits in its minimum"},
        {IP, IPV4("30(03(010a) 03(000d))"), "trailing one bits in its maximum"},
        {AS, "30()", "RFC 6487 4.8.11: the AS resources extension has no AS numbers"},
        {AS, ASNUM(""), "4.8.11: the list of AS numbers is empty"},
        {AS, "30(A0(0500) A1(0500))", "4.8.11: routing domain identifiers"},
        {AS, ASNUM("02(ff)"), "not between 0 and 4294967295"},
        {AS, ASNUM("30(02(01) 02(0100000000))"), "not between 0 and 4294967295"},
        {AS, ASNUM("02(05) 02(01)"), "3.2.3.4: AS1 is out of order"},
        {AS, ASNUM("30(02(01) 02(05)) 02(05)"), "3.2.3.4: AS5 overlaps"},
        {AS, ASNUM("02(01) 02(02)"), "3.2.3.4: AS2 adjoins"},
        {AS, ASNUM("30(02(05) 02(01))"), "AS5-AS1 ends before it starts"},
        {AS, ASNUM("30(02(05) 02(05))"), "AS5 is encoded as a range"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) der = {0};
        SCOPED(verdict) verdict = {0};
        assemble(cases[i].hex, &der);
        judge(cases[i].nid, buffer_bytes(&der), &verdict);
        assert_refused(findings_pass(&verdict.findings, &error), cases[i].finding);
        assert_int_equal(verdict.findings.count, 1);
    }
}

static void test_maximum_may_keep_its_only_one_bit(void **state)
{
    (void)state;
    SCOPED(buffer) der = {0};
    SCOPED(verdict) verdict = {0};
    assemble(IPV4("30(03(010a) 03(0780))"), &der);
    judge(IP, buffer_bytes(&der), &verdict);
    assert_int_equal(verdict.findings.count, 0);
    assert_ranges(&verdict.set, "10.0.0.0-255.255.255.255");
}

static void test_disordered_list_still_gives_a_canonical_set(void **state)
{
    (void)state;
    SCOPED(buffer) der = {0};
    SCOPED(verdict) verdict = {0};
    assemble(IPV4("03(000b) 03(000a) 30(03(000d) 03(000a))"), &der);
    judge(IP, buffer_bytes(&der), &verdict);
    assert_ranges(&verdict.set, "10.0.0.0/7");
}

/* Where a certificate has no finding, building its resources again must give its own bytes. */
static void test_real_certificates_get_their_verdicts(void **state)
{
    (void)state;
#define BBN "objects/bbn-conformance/root/"
    static const char *const cases[][2] = {
        {"objects/cer/big_cert.cer", NULL},
        {"objects/cer/arin-to-afrinic.cer", NULL},
        {"objects/cer/ripe-ca1.cer", NULL},
        {BBN "goodCertResourcesAllInherit.cer", NULL},
        {BBN "goodCertResourcesIP4Inherit.cer", NULL},
        {"objects/cer/res_incorrect.cer", "an ipv4 address has 128 bits"},
        {BBN "badCertResourcesASEmpty.cer", "4.8.11"},
        {BBN "badCertResourcesIPEmpty.cer", "4.8.10"},
        {BBN "badCertResourcesBadAFI.cer", "neither IPv4 nor IPv6"},
        {BBN "badCertResourcesSAFI.cer", "SAFI"},
        {BBN "badCertResourcesBadASOrder.cer", "AS256-AS1 ends before it starts"},
        {BBN "badCertResourcesBadV6Order.cer", "out of order"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct error error;
        SCOPED(buffer) file = {0};
        SCOPED(verdict) verdict = {0};
        vector_read(cases[i][0], &file);
        X509 *certificate = d2i_X509(NULL, &(const uint8_t *){file.data}, (long)file.size);
        assert_non_null(certificate);
        for (int at = 0; at < X509_get_ext_count(certificate); at++) {
            X509_EXTENSION *extension = X509_get_ext(certificate, at);
            int nid = OBJ_obj2nid(X509_EXTENSION_get_object(extension));
            if (nid != IP && nid != AS)
                continue;
            const ASN1_OCTET_STRING *value = X509_EXTENSION_get_data(extension);
            struct bytes der = {ASN1_STRING_get0_data(value), (size_t)ASN1_STRING_length(value)};
            SCOPED(buffer) again = {0};
            judge(nid, der, &verdict);
            encode(nid, &verdict.set, verdict.inherit, &again);
            assert_true(cases[i][1] || bytes_equal(buffer_bytes(&again), der));
        }
        X509_free(certificate);
        if (cases[i][1])
            assert_refused(findings_pass(&verdict.findings, &error), cases[i][1]);
        else
            assert_ok(findings_pass(&verdict.findings, &error));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_examples_of_the_rfc_are_built),
        cmocka_unit_test(test_ends_of_the_number_spaces_are_built),
        cmocka_unit_test(test_nothing_to_say_builds_no_extension),
        cmocka_unit_test(test_inherit_takes_the_place_of_a_list),
        cmocka_unit_test(test_random_sets_survive_der),
        cmocka_unit_test(test_thirty_thousand_ranges_survive_der),
        cmocka_unit_test(test_each_broken_rule_is_one_finding),
        cmocka_unit_test(test_maximum_may_keep_its_only_one_bit),
        cmocka_unit_test(test_disordered_list_still_gives_a_canonical_set),
        cmocka_unit_test(test_real_certificates_get_their_verdicts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
