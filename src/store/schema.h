/* The numbered migrations in sql/. */
#pragma once

#include "store/db.h"

/* The version that this program was built for. */
int64_t schema_latest(void);

/* 0 if the database is empty. */
MUST_USE bool schema_version(db *database, int64_t *version, struct error *error);

/* Refuses a schema from a later release. One from an earlier release is refused on connecting. */
MUST_USE bool schema_check(db *database, struct error *error);

/* Keeps other migrations out until the transaction ends. */
void schema_lock(db *database);

/* Applies every migration after `version`, in the open transaction. */
MUST_USE bool schema_migrate(db *database, int64_t version, time_t now, struct error *error);

MUST_USE bool schema_installation(db *database, const char **id, struct error *error);
