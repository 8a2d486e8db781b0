/* A round of publication: new manifests for all that changed, one revision, and the files. */
#pragma once

#include "ca/core/context.h"

/* Fails if this host has published what the database does not know: it would use numbers twice. */
MUST_USE bool publish_check_history(struct context *context, struct error *error);

/* Signs what is due, and seals a revision. One CA's failure is recorded, and stops no other. */
MUST_USE bool publish_round(struct context *context, struct error *error);

/*
 * Brings this host's repository directory up to the latest revision. `repair` also checks it.
 *
 * The gains stated in ca/repository are in the user and system time of one call without `repair`,
 * its PostgreSQL backend's included. A sandbox on ext4 has 20,000 objects in one folder, each a
 * certificate of 1.4 kB whose last 576 bytes are random, added by SQL as in tests/slow. Before each
 * call, 1 or 200 are replaced and sealed, and the old tree and snapshot are made to expire. Calls
 * with and without a mechanism go by turns, and the medians of seven are compared.
 */
MUST_USE bool publish_files(struct context *context, bool repair, struct error *error);
