/* The URIs that may stand in a resource certificate: those that every validator can follow. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* By the scheme alone, in any letter case. */
bool uri_is_rsync(struct bytes uri);
bool uri_is_https(struct bytes uri);

/*
 * Any URI must be short, in ASCII, and free of "/.". An rsync or https URI must also have its
 * scheme in lower case and a host, and an rsync URI a module. The error is an ERROR_PEER that
 * quotes the URI.
 */
MUST_USE bool uri_check(struct bytes uri, struct error *error);

/* What follows the last slash. */
struct bytes uri_file_name(struct bytes uri);

/* RFC 9286 4.2.2: letters, digits, "-" and "_", a dot, and `extension`, or any three letters. */
bool uri_is_file_name(struct bytes name, const char *extension);

/*
 * Whether `file` lies directly in `directory`. That may lack its last slash, as it did in requests
 * from Krill before 0.13; validators accept it.
 */
bool uri_is_directly_in(struct bytes file, struct bytes directory);
