/* /metrics, /healthz and /readyz. */
#include "worker/routes.h"

#include <ctype.h>

#include "base/log.h"
#include "ca/repository/rsync_tree.h"
#include "store/changes.h"
#include "store/health.h"
#include "store/jobs.h"
#include "store/revisions.h"
#include "store/schema.h"
#include "worker/tally.h"

static void gauge(struct buffer *out, const char *name, int64_t value, const char *help)
{
    metric_begin(out, name, "gauge", help);
    buffer_format(out, "hawser_%s %lld\n", name, (long long)value);
}

static int64_t age(const struct context *context, time_t since)
{
    return since && since < context->now ? context->now - since : 0;
}

static bool measure_signer(struct context *context, struct buffer *out, struct error *error)
{
    struct signer_status status;
    int64_t start = clock_elapsed();
    TRY(signer_status(context->signer, &status, error));
    metric_begin(out, "signer_probe_seconds", "gauge", "How long the token took to answer.");
    buffer_format(out, "hawser_signer_probe_seconds %.6f\n",
                  (double)(clock_elapsed() - start) / 1e6);
    metric_begin(out, "signer_signatures_total", "counter", "Signatures that the signer has made.");
    buffer_format(out, "hawser_signer_signatures_total %llu\n",
                  (unsigned long long)status.signatures);
    metric_begin(out, "token_call_seconds", "summary", "Time in the token's calls.");
    buffer_format(out, "hawser_token_call_seconds_sum %.6f\nhawser_token_call_seconds_count %llu\n",
                  (double)status.totals.microseconds / 1e6,
                  (unsigned long long)status.totals.calls);
    metric_begin(out, "token_failures_total", "counter", "Calls to the token that failed.");
    buffer_format(out, "hawser_token_failures_total %llu\n",
                  (unsigned long long)status.totals.failures);
    gauge(out, "signer_pool_ready", (int64_t)status.pool_ready, "One-time keys that are ready.");
    gauge(out, "signer_pool_size", (int64_t)status.pool_size, "One-time keys in a full pool.");
    return true;
}

static bool measure_workers(struct context *context, struct buffer *out, struct error *error)
{
    struct roles all;
    TRY(roles_parse(NULL, &all, error));
    metric_begin(out, "workers", "gauge", "Workers that run a role.");
    for (size_t i = 0; i < all.count; i++) {
        int64_t count;
        TRY(store_presence_count(context->db, all.names[i], &count, error));
        buffer_format(out, "hawser_workers{role=\"%s\"} %lld\n", all.names[i], (long long)count);
    }
    return true;
}

static bool measure_work(struct context *context, struct buffer *out, struct error *error)
{
    struct backlog backlog;
    struct alarms alarms;
    int64_t waiting;
    time_t oldest;
    TRY(store_backlog(context->db, context->now, &backlog, error));
    TRY(store_changes_waiting(context->db, &waiting, &oldest, error));
    TRY(store_alarms(context->db, context->now, &alarms, error));
    gauge(out, "jobs_due", backlog.due, "Jobs that are due or running.");
    gauge(out, "jobs_failed", backlog.failed, "Jobs whose last attempt failed.");
    gauge(out, "queue_age_seconds", age(context, backlog.oldest_due),
          "How long the oldest due job has waited.");
    gauge(out, "changes_waiting", waiting, "Changes that are not yet published.");
    gauge(out, "publication_lag_seconds", age(context, oldest),
          "How long the oldest of them has waited.");
    gauge(out, "publications_failed", alarms.failed_publications,
          "CAs whose last publication failed.");
    gauge(out, "imports_held", alarms.held_imports, "Imports that the brake holds.");
    gauge(out, "withdrawals_held", alarms.held_withdrawals,
          "CAs whose withdrawal the brake holds.");
    gauge(out, "forgeries", alarms.forgeries, "Forgeries in the last seven days' audit log.");
    return true;
}

static void write_expiry(const struct context *context, const char *what, time_t time,
                         struct buffer *out)
{
    buffer_add_text(out, "hawser_expiry_seconds{kind=\"");
    for (; *what; what++)
        buffer_add_byte(out, (uint8_t)(*what == ' ' ? '_' : tolower((unsigned char)*what)));
    buffer_format(out, "\"} %lld\n", (long long)(time - context->now));
}

static bool measure_expiries(struct context *context, struct buffer *out, struct error *error)
{
    struct expiry *expiries;
    size_t count;
    time_t token;
    TRY(store_expiries(context->db, &expiries, &count, error));
    TRY(store_token_expiry(context->db, context->now, &token, error));
    metric_begin(out, "expiry_seconds", "gauge", "Time until the first of a kind expires.");
    for (size_t i = 0; i < count; i++)
        write_expiry(context, expiries[i].what, expiries[i].time, out);
    if (token)
        write_expiry(context, "API token", token, out);
    gauge(out, "manifest_lifetime_seconds", context->config->lifetime_manifest,
          "The setting [lifetime] manifest.");
    return true;
}

static bool measure_database(struct context *context, struct buffer *out, struct error *error)
{
    return schema_check(context->db, error) && measure_workers(context, out, error) &&
           measure_work(context, out, error) && measure_expiries(context, out, error);
}

static bool measure_directory(struct context *context, struct buffer *out, struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    int64_t on_disk;
    time_t behind_since;
    TRY(directory_open(context, false, &directory, error));
    TRY(rsync_tree_revision(context, &directory, &on_disk, error));
    TRY(store_revision_after(context->db, on_disk, &behind_since, error));
    gauge(out, "directory_lag_seconds", age(context, behind_since),
          "How long this host's repository directory has been behind the database.");
    return true;
}

/* A source that fails gives no samples at all, so that none is taken for a healthy zero. */
static void measure_installation(struct context *context, struct buffer *out)
{
    static const struct {
        const char *name;
        bool (*measure)(struct context *context, struct buffer *out, struct error *error);
    } sources[] = {{"signer", measure_signer},
                   {"database", measure_database},
                   {"directory", measure_directory}};
    SCOPED(buffer) states = {0};
    metric_begin(&states, "source_up", "gauge", "Whether a source of these metrics answered.");
    for (size_t i = 0; i < COUNT(sources); i++) {
        SCOPED(buffer) samples = {0};
        struct error error;
        if (sources[i].measure == measure_directory && !context->config->repository_directory)
            continue;
        bool up = sources[i].measure(context, &samples, &error);
        db_rollback(context->db);
        if (up)
            buffer_add(out, buffer_bytes(&samples));
        else
            LOG(ERROR, "cannot measure", "source", sources[i].name, "error", error.text);
        buffer_format(&states, "hawser_source_up{source=\"%s\"} %d\n", sources[i].name, up);
    }
    buffer_add(out, buffer_bytes(&states));
}

static void begin(struct http_response *response, const char *type)
{
    response->status = 200;
    http_add_header(response, "Content-Type", type);
    http_add_header(response, "Cache-Control", "no-store");
}

static void serve_metrics(struct context *context, const struct http_request *request,
                          struct http_response *response)
{
    begin(response, "text/plain; version=0.0.4; charset=utf-8");
    tally_write(&response->body);
    if (roles_include(request->roles, api_route.role))
        measure_installation(context, &response->body);
}

static void serve_liveness(struct context *context, const struct http_request *request,
                           struct http_response *response)
{
    (void)context;
    (void)request;
    begin(response, "text/plain");
    buffer_add_text(&response->body, "ok\n");
}

static void serve_readiness(struct context *context, const struct http_request *request,
                            struct http_response *response)
{
    struct signer_status status;
    struct error error;
    if (schema_check(context->db, &error) && signer_status(context->signer, &status, &error))
        serve_liveness(context, request, response);
    else
        http_fail(context, response, &error);
}

const struct route metrics_route = {.prefix = "/metrics", .serve = serve_metrics};
const struct route liveness_route = {.prefix = "/healthz", .serve = serve_liveness};
const struct route readiness_route = {.prefix = "/readyz", .serve = serve_readiness};
