/*
 * Issue requests from several children, answered in one transaction. Each takes the steps of
 * serve_updown(), and all take each step together. If one fails, nothing is done for any.
 */
#pragma once

#include "ca/updown_server/serve.h"

/* Each request ends in one of the three ways of lists_serve(). A signed error is a response too. */
void issue_group_serve(struct context *context, struct child_request *const *requests, size_t count,
                       struct served *served);
