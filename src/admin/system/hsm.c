/* `hawser hsm check`: has the signer do on its token all that Hawser will ask of it. */
#include "admin/call/operation.h"

#include <pthread.h>

#include "object/csr.h"
#include "object/sia.h"

#define MOST_THREADS 64
#define TRIAL_MICROSECONDS 1000000

struct trial {
    const struct config *config;
    struct key_id key;
    struct bytes tbs;
    int64_t until;
    int64_t signatures;
    struct error error; /* its class is 0 if all went well */
    pthread_t thread;
};

static void *sign_until(void *argument)
{
    struct trial *trial = argument;
    OWNED(signer) client = signer_new(trial->config);
    do {
        SCOPED(buffer) der = {0};
        if (!signer_sign(client, &trial->key, TBS_CSR, trial->tbs, &der, &trial->error))
            return NULL;
        trial->signatures++;
    } while (clock_elapsed() < trial->until);
    trial->error.class = 0;
    return NULL;
}

static bool measure(const struct trial *model, int64_t threads, int64_t *rate, struct error *error)
{
    struct trial trials[MOST_THREADS];
    int64_t start = clock_elapsed();
    int64_t signatures = 0;
    for (int64_t i = 0; i < threads; i++) {
        trials[i] = *model;
        trials[i].until = start + TRIAL_MICROSECONDS;
        NEED(pthread_create(&trials[i].thread, NULL, sign_until, &trials[i]) == 0);
    }
    bool signed_all = true;
    for (int64_t i = 0; i < threads; i++) {
        pthread_join(trials[i].thread, NULL);
        signatures += trials[i].signatures;
        if (trials[i].error.class) {
            *error = trials[i].error;
            signed_all = false;
        }
    }
    *rate = signatures * 1000000 / (clock_elapsed() - start);
    return signed_all;
}

static bool add(json_t *checks, const char *name, bool passed, const char *detail,
                const struct error *error)
{
    json_array_append_new(checks, json_pack("{ss sb so}", "check", name, "passed", passed, "detail",
                                            json_text(passed ? detail : error->text)));
    return passed;
}

static bool check_signing(struct context *context, const struct key_id *key,
                          struct bytes public_key, json_t *checks, struct error *error)
{
    SCOPED(buffer) sia = {0};
    SCOPED(buffer) tbs = {0};
    SCOPED(buffer) der = {0};
    SCOPED(csr) csr = {0};
    sia_build_ca("rsync://check.invalid/check/", "rsync://check.invalid/check/check.mft", NULL,
                 &sia);
    bool signs = csr_build(public_key, buffer_bytes(&sia), &tbs, error) &&
                 signer_sign(context->signer, key, TBS_CSR, buffer_bytes(&tbs), &der, error) &&
                 csr_parse(buffer_bytes(&der), &csr, error) && csr_verify(&csr, error);
    TRY(add(checks, "signing mechanism", signs, "RSA PKCS#1 v1.5 with SHA-256 verifies", error));

    struct trial model = {.config = context->config, .key = *key, .tbs = buffer_bytes(&tbs)};
    int64_t threads = time_later(time_earlier(context->config->signer_threads, MOST_THREADS), 1);
    int64_t alone;
    int64_t together;
    signs = measure(&model, 1, &alone, error);
    TRY(add(checks, "signing rate", signs,
            arena_format(&context->arena, "%lld a second, one at a time", (long long)alone),
            error));
    signs = measure(&model, threads, &together, error);
    return add(checks, "concurrency", signs,
               arena_format(&context->arena, "%lld a second, %lld at a time", (long long)together,
                            (long long)threads),
               error);
}

static bool check_token(struct context *context, json_t *checks, struct error *error)
{
    struct signer_status status;
    struct key_id key;
    SCOPED(buffer) public_key = {0};
    SCOPED(buffer) one_time = {0};
    TRY(add(checks, "login", signer_status(context->signer, &status, error), status.token, error));
    int64_t start = clock_elapsed();
    bool made = signer_create_key(context->signer, KEY_RESOURCE_CA, &public_key, error) &&
                key_identify(buffer_bytes(&public_key), &key, error);
    TRY(add(checks, "key generation", made,
            arena_format(&context->arena,
                         "RSA-2048 in %lld ms; reads back as sensitive, not extractable, "
                         "and for signing alone",
                         (long long)(clock_elapsed() - start) / 1000),
            error));
    bool passed = check_signing(context, &key, buffer_bytes(&public_key), checks, error);
    passed &= add(checks, "one-time key", signer_reserve_key(context->signer, &one_time, error),
                  context->config->signer_one_time_keys, error);
    return add(checks, "key destruction", signer_destroy_key(context->signer, &key, error),
               "the test key is gone", error) &&
           passed;
}

static bool hsm_check(struct call *call, json_t **result, struct error *error)
{
    json_t *checks = NEED(json_array());
    bool usable = check_token(call->context, checks, error);
    *result = NEED(json_pack("{sb so}", "usable", usable, "checks", checks));
    return true;
}

const struct operation hsm_operations[] = {
    {
        .name = "hsm check",
        .summary = "Say whether the signer's token will do; makes and destroys one key",
        .result = SHAPE({
            "usable" : "boolean",
            "checks" : [ {"check" : "string", "passed" : "boolean", "detail" : "string"} ]
        }),
        .effect = EFFECT_SIGNS,
        .role = ROLE_ADMIN,
        .run = hsm_check,
        .verdict_field = "usable",
    },
    {0},
};
