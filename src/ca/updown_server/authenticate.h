/* What stands between a child's request and its answer: RFC 6492 3.2 (1) to (6), and the rate. */
#pragma once

#include "ca/core/context.h"
#include "ca/updown_server/request.h"

/* Each open request stays open or fails. No transaction may be open. */
void authenticate_requests(struct context *context, struct child_request *requests, size_t count);
