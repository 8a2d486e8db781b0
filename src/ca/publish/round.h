/* A round of publication: new manifests for all that changed, one revision, and the files. */
#pragma once

#include "ca/core/context.h"

/* Fails if this host has published what the database does not know: it would use numbers twice. */
MUST_USE bool publish_check_history(struct context *context, struct error *error);

/* Signs what is due, and seals a revision. One CA's failure is recorded, and stops no other. */
MUST_USE bool publish_round(struct context *context, struct error *error);

/* Brings this host's repository directory up to the latest revision. `repair` also checks it. */
MUST_USE bool publish_files(struct context *context, bool repair, struct error *error);
