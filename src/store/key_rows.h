/* Reading keys and classes out of wider statements. For use inside store/ only. */
#pragma once

#include "store/keys.h"
#include "store/query.h"

/* The first columns of a row, from `ca_key key`. */
#define KEY_COLUMNS                                                                        \
    " key.id, key.ca_id, key.class_id,"                                                    \
    " array_position('{staged,active,retiring,retired}', key.state) - 1, key.state_since," \
    " key.public_key, key.repository_uri, key.name, key.certificate, key.certificate_uri," \
    " key.resources, key.not_after, key.notification_uri, key.wait, key.emergency,"        \
    " key.released_at, key.remote_repository_id"
#define KEY_COLUMN_COUNT 17
void key_read(const struct rows *rows, size_t index, struct ca_key *key);

void classes_queue(db *database, struct rows *rows, int64_t ca_id);
struct resource_class *classes_read(db *database, const struct rows *rows);
