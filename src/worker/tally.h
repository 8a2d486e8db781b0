/* This process's count of requests, and Prometheus's text format. */
#pragma once

#include "worker/http.h"

/* Names this worker after its host and socket. Call it before any thread serves. */
void tally_start(const char *socket);

/* Counts by the response's status, and its log fields "type", and "code" or "reply". */
void tally_request(const char *role, const struct http_response *response, int64_t microseconds);
void tally_write(struct buffer *out);

/* The lines that go before a metric's samples. */
void metric_begin(struct buffer *out, const char *name, const char *type, const char *help);
