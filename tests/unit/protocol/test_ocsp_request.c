#include "support/draft.h"

#include "protocol/ocsp_request.h"
#include "protocol/ocsp_response.h"

/* Reads a request about one certificate, and answers it as far as the signer's check. */
static bool is_answered(struct bytes parameters, struct error *error)
{
    SCOPED(arena) arena = {0};
    SCOPED(buffer) tbs = {0};
    SCOPED(buffer) basic = {0};
    struct ocsp_request request;
    struct bytes hash = TLV(DER_OCTET_STRING, draft_zeros(32));
    struct bytes id =
        SEQUENCE(SEQUENCE(draft_oid(OID_SHA256), parameters), hash, hash, draft_number(1));
    TRY(ocsp_request_read(SEQUENCE(SEQUENCE(SEQUENCE(SEQUENCE(id)))), &arena, &request, error));
    assert_true(bytes_equal(request.questions[0].cert_id, id));

    struct ocsp_answer answer = {.cert_id = request.questions[0].cert_id};
    struct ocsp_data data = {
        .produced_at = DRAFT_NOW, .next_update = DRAFT_NOW + 1, .answers = &answer, .count = 1};
    ocsp_data_build(&data, &tbs);
    x509_assemble(buffer_bytes(&tbs), draft_zeros(256), &basic);
    return ocsp_basic_check(buffer_bytes(&basic), &data.responder, error);
}

static void test_hash_parameters_may_be_absent_or_null(void **state)
{
    (void)state;
    struct error error;
    assert_ok(is_answered(NOTHING, &error));
    assert_ok(is_answered(draft_hex("0500"), &error));
}

static void test_parameters_that_no_answer_could_repeat_are_the_clients_fault(void **state)
{
    (void)state;
    struct error error;
    struct bytes deep = draft_hex("0500");
    for (int i = 0; i < 29; i++)
        deep = SEQUENCE(deep);
    struct bytes cases[] = {draft_hex("2000"), draft_hex("3003010101"), draft_hex("170130"), deep};
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_refused(is_answered(cases[i], &error), "neither absent nor NULL");
        assert_int_equal(error.class, ERROR_PEER);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_hash_parameters_may_be_absent_or_null),
        cmocka_unit_test(test_parameters_that_no_answer_could_repeat_are_the_clients_fault),
    };
    return cmocka_run_group_tests(tests, NULL, draft_forget);
}
