/* The XML of RFC 8182, a piece at a time, so that a snapshot is never whole in memory. */
#pragma once

#include "base/digest.h"
#include "protocol/xml_write.h"

/* `root` is "notification", "snapshot" or "delta". End it with xml_write_end(). */
void rrdp_begin(struct xml_writer *writer, const char *root, const char *session, int64_t serial);

/* A <publish/>, or with absent content a <withdraw/>. `replaced` is NULL for a new object. */
void rrdp_add_object(struct xml_writer *writer, const char *uri, struct bytes content,
                     const struct sha256 *replaced);

/* In a notification: the <snapshot/> if `serial` is 0, and otherwise a <delta/>. */
void rrdp_add_file(struct xml_writer *writer, int64_t serial, const char *uri,
                   const struct sha256 *hash);
