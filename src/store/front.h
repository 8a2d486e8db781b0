/* The database role of the Internet-facing workers. */
#pragma once

#include "store/db.h"

/* Gives `role` what sql/front.sql allows and nothing else. NULL repeats that for the last one
 * given. */
MUST_USE bool store_front_grant(db *database, const char *role, struct error *error);
