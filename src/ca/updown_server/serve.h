/*
 * RFC 6492 as the parent. Requests take each step together and share one transaction, and a lone
 * request is a batch of one. If a step fails, the transaction is rolled back, and the batch starts
 * again without the requests that were at fault.
 */
#pragma once

#include "ca/core/context.h"
#include "ca/updown_server/request.h"

/*
 * Leaves no request open. Only a batch of one may wait for a lock, since a child whose rows are
 * locked must delay no other. The caller frees each `message` and `response`.
 */
void updown_serve(struct context *context, struct child_request *requests, size_t count,
                  bool may_wait);
