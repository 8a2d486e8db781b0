/* What has been issued or revoked and is not yet published, and why it waits. */
#pragma once

#include "object/x509.h"
#include "store/keys.h"

/* `uri` is NULL if only the CA's own keys changed; `subject_ca_id` is 0 unless that CA is local. */
void store_change_add(db *database, int64_t ca_id, const char *uri, int64_t subject_ca_id,
                      time_t now);

/* The same for a certificate that takes resources from a child, where the brake should count it. */
void store_change_add_loss(db *database, int64_t ca_id, const char *uri, int64_t subject_ca_id,
                           int64_t child_id, time_t now);

/* A published certificate that such a change would withdraw or replace. */
struct loss {
    int64_t child_id;
    const char *child;
    struct bytes serial;
    const char *published; /* its resources */
    const char *current;   /* its successor's; empty if there is none */
};

/* Ordered by child. */
MUST_USE bool store_losses(db *database, int64_t ca_id, struct loss **losses, size_t *count,
                           struct error *error);

/* Takes the brake off those that store_losses() gives in this snapshot. */
void store_losses_confirm(db *database, int64_t ca_id);

/* The larger of the numbers of a CA's holders and its children. */
MUST_USE bool store_holder_count(db *database, int64_t ca_id, int64_t *count, struct error *error);

/* Whether any certificate of a child differs from what the latest revision has. */
MUST_USE bool store_child_unpublished(db *database, int64_t child_id, bool *unpublished,
                                      struct error *error);

/* The CAs with changes, or with a manifest to refresh, that are not backing off. */
MUST_USE bool store_cas_to_publish(db *database, time_t now, int64_t **ids, size_t *count,
                                   struct error *error);

/* A local CA's certificate that its parent has not yet published or withdrawn. */
struct link {
    int64_t parent_id;
    int64_t child_id;
    bool is_loss; /* the brake counts it */
};

/* Every link that can be reached from one CA through links. */
MUST_USE bool store_links(db *database, int64_t ca_id, struct link **links, size_t *count,
                          struct error *error);

/* What a current certificate claims. */
struct claim {
    struct serial serial;
    struct key_id subject_key;
    const char *uri;
    const char *resources;
};

/* Up to `limit` of a key's claims with a serial above `after`: all of them, or the unpublished. */
MUST_USE bool store_claims(db *database, const struct ca_key *issuer, bool all,
                           const struct serial *after, size_t limit, struct claim **claims,
                           size_t *count, struct error *error);

/*
 * Moves a CA's changes into the repository, except the certificates of the `held` CAs and, if it is
 * `braked`, its losses, and those of the `doubted` keys, whose ids stand end to end. Returns the
 * keys whose manifests that outdates.
 */
MUST_USE bool store_changes_apply(db *database, int64_t ca_id, bool braked, struct bytes doubted,
                                  const int64_t *held, size_t held_count, struct key_id **keys,
                                  size_t *key_count, struct error *error);

struct delay {
    int64_t ca_id;
    const char *ca_handle;
    const char *reason;
    int64_t attempts; /* 0 if the CA is only held back */
    time_t retry_at;
    bool braked; /* store_delay_get() leaves it false */
};

/* A NULL reason clears the delay. */
void store_delay_put(db *database, const struct delay *delay);

/* Zero if there is none. With a `ca_id` of 0, any CA's, failures first. */
MUST_USE bool store_delay_get(db *database, int64_t ca_id, struct delay *delay,
                              struct error *error);

/* Ends every back-off. */
void store_delays_retry(db *database);

/* `*oldest` is 0 if nothing waits. */
MUST_USE bool store_changes_waiting(db *database, int64_t *count, time_t *oldest,
                                    struct error *error);
