/* The cache is in no library, so it is compiled in here. */
#include "signer/daemon/key_cache.c" /* NOLINT(bugprone-suspicious-include) */

#include "support/unit.h"

/* Few buckets are used, so that their chains are long. */
static struct token_key numbered(uint64_t number, CK_OBJECT_HANDLE handle)
{
    struct token_key key = {.id = {{(uint8_t)(number % 3)}}, .handle = handle};
    memcpy(key.id.bytes + 8, &number, sizeof number);
    return key;
}

static void test_cache_is_bounded_and_never_returns_an_old_or_forgotten_key(void **state)
{
    (void)state;
    enum {
        CAPACITY = 16,
        KEYS = 40
    };
    OWNED(key_cache) cache = key_cache_new(CAPACITY);
    CK_OBJECT_HANDLE latest[KEYS] = {0};
    uint64_t seed = 11;
    size_t most = 0;
    for (CK_OBJECT_HANDLE step = 1; step <= 5000; step++) {
        uint64_t chosen = seeded_next(&seed) % KEYS;
        struct token_key key = numbered(chosen, step);
        latest[chosen] = seeded_next(&seed) % 5 ? step : 0;
        if (latest[chosen])
            key_cache_put(cache, &key);
        else
            key_cache_forget(cache, &key.id);

        size_t held = 0;
        for (uint64_t i = 0; i < KEYS; i++) {
            struct key_id id = numbered(i, 0).id;
            bool found = key_cache_get(cache, &id, &key);
            assert_true(found ? key.handle == latest[i] : i != chosen || !latest[i]);
            held += found;
        }
        most = held > most ? held : most;
    }
    assert_int_equal(most, CAPACITY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_cache_is_bounded_and_never_returns_an_old_or_forgotten_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
