/* The responses that a worker keeps. */
#include "ca/ocsp_server/response_cache.h"
#include "support/unit.h"

static void test_thousands_of_responses_do_not_evict_each_other(void **state)
{
    (void)state;
    for (int reading = 0; reading <= 1; reading++) {
        for (uint32_t number = 0; number < 3000; number++) {
            struct bytes content = {(const uint8_t *)&number, sizeof number};
            struct sha256 key = sha256_of(content);
            SCOPED(ocsp_reply) reply = {.this_update = 1};
            assert_int_equal(ocsp_cache_get(&key, &reply), reading);
            if (!reading) {
                buffer_add(&reply.der, content);
                ocsp_cache_put(&key, &reply);
            }
            assert_true(bytes_equal(buffer_bytes(&reply.der), content));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_thousands_of_responses_do_not_evict_each_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
