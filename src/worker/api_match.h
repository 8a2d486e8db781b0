/* An HTTP request as a call to an operation. */
#pragma once

#include "admin/call/operation.h"
#include "admin/openapi.h"
#include "worker/http.h"

#define API_PAGE_DEFAULT 100
#define API_PAGE_MOST 1000

/* NULL if there is none; then `allowed` gets the methods that the path does have. */
const struct operation *api_find(const struct http_request *request, struct buffer *allowed);

struct api_call {
    struct call call;
    struct arena arena; /* owns the values, which must outlast the operation's own transactions */
    int64_t page_size;  /* 0 unless the operation is a paged list */
};

/* Reads the parameters in the path, and then those in the query. Failures are ERROR_USAGE. */
MUST_USE bool api_read_url(const struct http_request *request, struct api_call *api,
                           struct error *error);

/* Reads a JSON object of parameters, or else the operation's one file. Borrows the body. */
MUST_USE bool api_read_body(const struct http_request *request, struct api_call *api,
                            struct error *error);
void api_call_free(struct api_call *api);
