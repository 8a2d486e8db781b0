/* A real hawser-signer, from the current directory, on a scratch SoftHSM2 token. */
#pragma once

#include <sys/types.h>

#include "base/clock.h"
#include "signer/client.h"
#include "support/unit.h"

#define RIG_PIN "correct horse 9137"

/* Fails the test unless `condition` comes true within a minute. */
#define assert_soon(condition)                                           \
    for (int64_t give_up_ = clock_elapsed() + 60000000; !(condition);) { \
        if (clock_elapsed() > give_up_)                                  \
            fail_msg("still false after a minute: %s", #condition);      \
        clock_sleep(5000);                                               \
    }

struct rig {
    struct arena arena; /* owns whatever the functions here return */
    const char *folder;
    const char *softhsm;
    struct config config;
    signer *client;
    pid_t signer_process;
    pid_t remote_process;
};

struct rig_key {
    struct key_id id;
    struct bytes public_key;
    struct issuer issuer;
};

/* cmocka fixtures. The rig has a token "hawser", the file "pin" and no signer yet. */
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(test) cmocka_unit_test_setup_teardown(test, rig_set_up, rig_tear_down)

const char *rig_path(struct rig *rig, const char *name);
void rig_write(struct rig *rig, const char *name, struct bytes content);
void rig_add_token(struct rig *rig, const char *label);

/* How often `words` occurs in the log of the latest signer. */
size_t rig_logged(struct rig *rig, const char *words);

/* Runs pkcs11-tool, logged in to "hawser", and returns its output. */
#define rig_tool(rig, ...) rig_tool_with(rig, (const char *const[]){__VA_ARGS__, NULL})
const char *rig_tool_with(struct rig *rig, const char *const *arguments);

/* `settings` are lines of [signer]; they replace the rig's own of the same name. */
void rig_configure(struct rig *rig, const char *settings);
void rig_start(struct rig *rig, const char *settings);

/* Asserts that the signer ends at once with `status`, having logged `words`. */
void rig_assert_no_start(struct rig *rig, const char *settings, int status, const char *words);

/* Sends `signal`, and returns the exit status, or 128 and the signal that ended it. */
int rig_stop(struct rig *rig, int signal);

/* Returns once no thread of the signer runs, which is later than SIGSTOP is sent. */
void rig_freeze(struct rig *rig);

/*
 * Puts the token behind p11-kit's server, as if on a network. Returns the setting that reaches it
 * through OpenSC's spy, which adds each call to the signer's log as it begins.
 */
const char *rig_start_remote(struct rig *rig);
void rig_signal_remote(struct rig *rig, int signal);

struct rig_key rig_create_key(struct rig *rig, enum key_purpose purpose);

/* Has `client` sign a list request, and verifies the signature. Safe on any thread. */
MUST_USE bool rig_sign_message(signer *client, const struct rig_key *key, struct error *error);

/* A manifest's parts for the key that `client` has reserved. */
struct rig_manifest {
    struct certificate_spec ee;
    struct signed_object_spec spec;
};
struct rig_manifest rig_manifest(struct rig *rig, const struct rig_key *issuer,
                                 struct bytes ee_key);
struct bytes rig_certificate(struct rig *rig, const struct certificate_spec *spec);
struct bytes rig_reserve_key(struct rig *rig);
struct signer_status rig_status(struct rig *rig);
