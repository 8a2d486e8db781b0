/*
 * Generated certification paths with their CRLs, judged by one of our checks and by OpenSSL's
 * X509_verify_cert(). Position 0 is the last certificate, and the highest is the anchor.
 */
#pragma once

#include "support/comparison.h"
#include "support/draft.h"

#define CHAIN_LONGEST 4

/* What may be done at one position. A change to a CRL is to the one that covers that position. */
/* clang-format off */
#define CHAIN_CHANGES(X)                                                                           \
    X(EXPIRED) X(ENDS_NOW) X(STARTS_NOW) X(STARTS_LATER) X(FORGED) X(BY_SHA384) X(TWO_ALGORITHMS)     \
    X(OTHER_ISSUER) X(ISSUER_IN_UTF8) X(SELF_ISSUED) X(NO_KEY_ID) X(NO_AUTHORITY)                  \
    X(OTHER_AUTHORITY) X(OTHER_AUTHORITY_SERIAL) X(OTHER_ROLE) X(PATH_LENGTH_0) X(PATH_LENGTH_1)   \
    X(EVERY_USAGE) X(NO_SIGNING_USAGE) X(NO_CRL_USAGE) X(SMALL_KEY) X(UNKNOWN_EXTENSION)           \
    X(UNKNOWN_CRITICAL) X(TLS_PURPOSE) X(CONSTRAINS_NAMES) X(CRITICAL_NO_CHECK)                    \
    X(MALFORMED_OTHER_NAME) X(REPEATED_KEY_ID) X(MISSING) X(EXPIRED_TWIN) X(UNFIT_TWIN)            \
    X(REVOKED) X(OTHER_REVOKED) X(REMOVED_FROM_CRL) X(CRL_MISSING) X(CRL_STALE) X(CRL_ENDS_NOW)    \
    X(CRL_STARTS_NOW) X(CRL_STARTS_LATER) X(CRL_ENDLESS) X(CRL_FORGED) X(CRL_BY_SHA384)               \
    X(CRL_OTHER_ISSUER) X(CRL_NO_AUTHORITY) X(CRL_OTHER_AUTHORITY) X(CRL_UNKNOWN_EXTENSION)        \
    X(CRL_UNKNOWN_CRITICAL) X(CRL_CRITICAL_ENTRY) X(CRL_DELTA) X(CRL_SCOPED) X(CRL_SECOND)         \
    X(CRL_OF_A_STRANGER) X(NEGATIVE_PATH_LENGTH) X(ROLE_BY_USAGE)
/* clang-format on */
#define CHAIN_ENUMERATOR(name) name,
enum change {
    CHAIN_CHANGES(CHAIN_ENUMERATOR) CHANGE_COUNT
};
#define WITH(change) (UINT64_C(1) << (change))

struct recipe {
    size_t length;
    uint64_t changes[CHAIN_LONGEST];
    struct bytes extensions[CHAIN_LONGEST]; /* added to each certificate */
    bool is_tolerant;                       /* for the check under test to interpret */
};

/*
 * The first `CHAIN_PLACINGS * count` rounds make each change alone, at each position of a path of
 * each length. In later rounds chance adds up to two more.
 */
#define CHAIN_PLACINGS 9
struct recipe recipe_random(size_t round, const enum change *changes, size_t count, uint64_t *seed);

/* All bytes live until draft_forget(). */
struct chain {
    struct recipe recipe;
    struct bytes path[CHAIN_LONGEST];
    struct bytes covering[CHAIN_LONGEST]; /* the CRL for each position below the anchor, if any */
    struct bytes offered[3 * CHAIN_LONGEST]; /* what a sender would attach, the last one first */
    size_t offered_count;
    struct bytes crls[3 * CHAIN_LONGEST];
    size_t crl_count;
};
struct chain chain_build(const struct recipe *recipe);

/* Where in a path a difference applies. */
enum place {
    AT_END = 1,
    AT_MIDDLE = 2,
    AT_ANCHOR = 4,
    BELOW_ANCHOR = 3,
    ANYWHERE = 7
};

/*
 * It explains one fault that only one side finds: ours by any of `words`, or OpenSSL's by its code
 * and position. One of `changes`, unless that is 0, must have been made at one of `places`.
 */
struct path_difference {
    struct difference difference;
    uint64_t changes;
    enum place places;
    const char *words[3];
    int codes[3];
    bool (*holds)(const struct recipe *recipe, const char *our_fault); /* a further test, or NULL */
};

struct path_comparison {
    struct comparison score;
    struct path_difference *differences;
    size_t difference_count;
};

/*
 * `our_faults` has a line for each. If just one side refuses the chain, every fault that it found
 * must be explained by a difference.
 */
void chain_compare(const struct chain *chain, const char *our_faults,
                   struct path_comparison *comparison);

/* Both verdicts were common, and each difference occurred. */
void assert_paths_were_compared(const char *subject, const struct path_comparison *comparison);
