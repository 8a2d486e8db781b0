/* One class of a parent's response, and what it means for a key of ours. Decides, and does nothing.
 */
#pragma once

#include "base/digest.h"
#include "object/certificate.h"
#include "protocol/updown.h"

/* Borrows `class`. */
struct offer {
    const struct updown_class *class;
    struct resource_set resources;
    struct certificate issuer;
    struct sha256 hash; /* of the resources and the issuer's key */
};

MUST_USE bool offer_read(const struct updown_class *class, struct offer *offer,
                         struct error *error);
void offer_free(struct offer *offer);

/* What a certificate gives us: its resources, with what it inherits taken from the offer. */
void offer_resolve(const struct offer *offer, const struct certificate *certificate,
                   struct resource_set *resources);

/* Where a key publishes, as its certificate must say. */
struct offer_subject {
    struct key_id id;
    struct bytes sia;
};

struct grant {
    struct bytes der; /* absent unless a certificate that we can use is listed */
    struct buffer uri;
    struct resource_set resources; /* as offer_resolve() gives them */
    time_t not_before;
    time_t not_after;
    struct error fault; /* why one that is listed cannot be used; class 0 if there is none */
};

/* Finds the newest certificate for our key that a validator would accept. */
void offer_grant(const struct offer *offer, const struct offer_subject *subject, time_t now,
                 struct grant *grant);
void grant_free(struct grant *grant);

/* Whether a new certificate would be different enough to ask for. */
bool offer_improves(const struct offer *offer, const struct grant *grant, time_t now);

/* How long after an answer the same offer is not asked for again. */
time_t offer_patience(const struct grant *grant, bool refused, time_t now);
