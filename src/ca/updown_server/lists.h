/*
 * Lists from several children, answered in one transaction. A list that changes nothing is nearly
 * all that children send, and most of its cost is the same for one as for many.
 */
#pragma once

#include "ca/updown_server/serve.h"

/*
 * Each request ends in one of three ways:
 * - `served` has its signed list_response, and its marks are committed;
 * - it is not `admitted`, and has an `error`;
 * - otherwise nothing was done, and serve_updown() must see to it, given any `finding`. So it is
 *   with anything but a plain list, and with one that would have to wait for a lock.
 */
void lists_serve(struct context *context, struct child_request *const *requests, size_t count,
                 struct served *served);
