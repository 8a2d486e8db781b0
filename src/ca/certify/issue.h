/* Issuing and revoking a child's certificates, local or remote. All need the child's lock. */
#pragma once

#include "ca/certify/entitlement.h"
#include "store/certificates.h"

/* What the entitlement and the requested set call for. The arena owns it. */
struct issue_plan {
    enum {
        ISSUE_KEEP,
        ISSUE_REVOKE,
        ISSUE_NEW,
    } action;
    struct certificate_spec spec;
    const char *resources;
    struct sha256 terms;
};

MUST_USE bool issue_plan(struct context *context, const struct entitlement *entitlement,
                         const struct child_key *key, struct issue_plan *plan, struct error *error);

/* Two certificates for one key with equal terms differ only in serial and notBefore. */
struct sha256 issue_terms(const struct certificate_spec *spec, const char *resources);

/*
 * Carries the plan out, and sets `*changed` if that changed `key->current`. In an offline class it
 * does nothing: the next bundle does.
 */
MUST_USE bool issue_certificate(struct context *context, const struct child *child,
                                const struct entitlement *entitlement, struct child_key *key,
                                bool *changed, struct error *error);

/* issue_certificate() in two steps, so that a caller can have several drafts signed at once. */
struct issue_draft {
    const struct entitlement *entitlement; /* the caller sets this and `key` */
    struct child_key *key;
    struct issue_plan plan;
    struct bytes tbs; /* unless empty, issue_end() needs it signed, in `issued.der` */
    struct issuance issued;
};

MUST_USE bool issue_begin(struct context *context, const struct child *child,
                          struct issue_draft *draft, bool *changed, struct error *error);
MUST_USE bool issue_end(struct context *context, const struct child *child,
                        const struct issue_draft *draft, struct error *error);

/* Certificates for remote children that one key is yet to sign, in one call to the signer. */
struct issue_run {
    struct issuance issued[32];
    size_t count;
    struct buffer tbs;
    int64_t ca_id;
    struct buffer superseded; /* the serials of those that give way at the same URI, with no loss */
};

/* As issue_certificate(), but `key` is of no more use, and the run must be finished. */
MUST_USE bool issue_run_add(struct context *context, struct issue_run *run,
                            const struct child *child, const struct entitlement *entitlement,
                            struct child_key *key, struct error *error);
MUST_USE bool issue_run_finish(struct context *context, struct issue_run *run, struct error *error);
void issue_run_free(struct issue_run *run);

/* Revokes the key's certificate, and bars the key for good. */
MUST_USE bool issue_retire_key(struct context *context, const struct standing *standing,
                               struct child_key *key, enum revocation_reason reason,
                               struct error *error);

/* What a remote child learns from a response, a local one learns here. `der` may be absent. */
MUST_USE bool issue_tell_child(struct context *context, const struct child *child,
                               const struct key_id *key, struct bytes der, const char *uri,
                               bool retired, struct error *error);

/*
 * Where a child is told that its current certificate is. It names that in all it signs, and FORT
 * drops a CA if nothing is there. So in a move it is the old place, until the new one has it.
 */
const char *issue_announced_uri(struct context *context, const struct resource_class *class,
                                const struct child_key *key);
