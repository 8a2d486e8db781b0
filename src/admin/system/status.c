/* `hawser status`: is each part healthy, and what expires next? */
#include "admin/call/operation.h"

#include <curl/curl.h>

#include "base/limits.h"
#include "ca/repository/rsync_tree.h"
#include "store/changes.h"
#include "store/health.h"
#include "store/jobs.h"
#include "store/revisions.h"
#include "store/schema.h"

/* Work that has waited this long is not being done. */
#define OVERDUE (5 * MINUTE)

DEFINE_OWNED(CURL, curl_easy_cleanup)

/* A probe says what it saw in `detail`, or fails with what is wrong. */
typedef bool probe(struct context *context, struct buffer *detail, struct error *error);

static bool probe_database(struct context *context, struct buffer *detail, struct error *error)
{
    TRY(schema_check(context->db, error));
    buffer_format(detail, "schema %lld", (long long)schema_latest());
    if (context->config->clock_offset_file)
        buffer_format(detail, "; [clock] offset_file makes it %s", time_text(context->now).text);
    return true;
}

static bool probe_signer(struct context *context, struct buffer *detail, struct error *error)
{
    struct signer_status status;
    TRY(signer_status(context->signer, &status, error));
    buffer_format(detail, "token %s; %llu of %llu one-time keys ready", status.token,
                  (unsigned long long)status.pool_ready, (unsigned long long)status.pool_size);
    return true;
}

static bool probe_worker(struct context *context, struct buffer *detail, struct error *error)
{
    static const char *const roles[] = {"updown", "upkeep"};
    for (size_t i = 0; i < COUNT(roles); i++) {
        int64_t count;
        TRY(store_presence_count(context->db, roles[i], &count, error));
        if (count == 0)
            return FAIL(error, ERROR_TEMPORARY, "no worker is running the role %s", roles[i]);
        buffer_format(detail, "%s%lld running %s", i ? ", " : "", (long long)count, roles[i]);
    }
    return true;
}

/* Opens a TCP connection to the URL's host, and sends nothing. */
static bool probe_port(const char *url, long usual_port, struct buffer *detail, struct error *error)
{
    const char *host = strstr(url, "://") + 3;
    OWNED(char) authority = string_format("%.*s", (int)strcspn(host, "/"), host);
    OWNED(char) plain = string_format("http://%s", authority);
    OWNED(CURL) curl = NEED(curl_easy_init());
    const char *colon = strrchr(authority, ':');
    curl_easy_setopt(curl, CURLOPT_URL, plain);
    if (!colon || strchr(colon, ']'))
        curl_easy_setopt(curl, CURLOPT_PORT, usual_port);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_CONNECT_ONLY, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, 5L);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    CURLcode code = curl_easy_perform(curl);
    if (code != CURLE_OK)
        return FAIL(error, ERROR_TEMPORARY, "%s: %s", authority, curl_easy_strerror(code));
    buffer_format(detail, "%s accepts connections", authority);
    return true;
}

static bool probe_https(struct context *context, struct buffer *detail, struct error *error)
{
    return CONFIG_NEED(context->config, service, url, error) &&
           probe_port(context->config->service_url, 443, detail, error);
}

static bool probe_rsync(struct context *context, struct buffer *detail, struct error *error)
{
    return CONFIG_NEED(context->config, repository, rsync_base, error) &&
           probe_port(context->config->repository_rsync_base, 873, detail, error);
}

static bool check_files(struct context *context, struct buffer *detail, struct error *error)
{
    SCOPED(directory) directory = DIRECTORY_CLOSED;
    int64_t on_disk;
    time_t behind_since;
    TRY(directory_open(context, false, &directory, error));
    TRY(rsync_tree_revision(context, &directory, &on_disk, error));
    if (on_disk && !rsync_tree_exists(&directory))
        return FAIL(error, ERROR_TEMPORARY, "%s/current leads nowhere", directory.path);
    TRY(store_revision_after(context->db, on_disk, &behind_since, error));
    if (behind_since && behind_since < context->now - OVERDUE)
        return FAIL(error, ERROR_TEMPORARY, "%s has been out of date since %s", directory.path,
                    time_text(behind_since).text);
    buffer_format(detail, "revision %lld on disk; ", (long long)on_disk);
    return true;
}

static bool probe_repository(struct context *context, struct buffer *detail, struct error *error)
{
    struct delay delay;
    int64_t waiting;
    time_t oldest;
    const char *large;
    if (context->config->repository_directory)
        TRY(check_files(context, detail, error));
    TRY(store_delay_get(context->db, 0, &delay, error));
    TRY(store_changes_waiting(context->db, &waiting, &oldest, error));
    bool overdue = oldest && oldest < context->now - context->config->repository_interval - OVERDUE;
    if (delay.attempts || (delay.reason && overdue))
        return FAIL(error, ERROR_TEMPORARY, "CA %s is not published: %s", delay.ca_handle,
                    delay.reason);
    if (overdue)
        return FAIL(error, ERROR_TEMPORARY, "changes have waited since %s", time_text(oldest).text);
    TRY(store_large_manifest(context->db, MANIFEST_WARNING(ENTRIES), MANIFEST_WARNING(BYTES),
                             &large, error));
    if (large)
        return FAIL(error, ERROR_OPERATOR,
                    "a manifest or CRL of CA %s nears the size at which validators stop", large);
    buffer_format(detail, "%lld changes waiting", (long long)waiting);
    return true;
}

static bool probe_upkeep(struct context *context, struct buffer *detail, struct error *error)
{
    struct backlog backlog;
    struct expiry *expiries;
    size_t count;
    TRY(store_backlog(context->db, context->now, &backlog, error));
    TRY(store_expiries(context->db, &expiries, &count, error));
    if (backlog.failed)
        return FAIL(error, ERROR_TEMPORARY, "%lld failed jobs, such as %s: %s",
                    (long long)backlog.failed, backlog.failure.kind, backlog.failure.error);
    if (backlog.due && backlog.oldest_due < context->now - OVERDUE)
        return FAIL(error, ERROR_TEMPORARY, "%lld jobs are due, the first since %s",
                    (long long)backlog.due, time_text(backlog.oldest_due).text);
    for (size_t i = 0; i < count; i++) {
        /* Upkeep renews all with more than this left. A ceremony takes weeks to arrange. */
        time_t margin = strcmp(expiries[i].what, OFFLINE_MANIFEST) == 0
                            ? context->config->lifetime_offline_manifest / 4
                            : context->config->lifetime_manifest / 2;
        if (expiries[i].is_ours && expiries[i].time < context->now + margin)
            return FAIL(error, ERROR_TEMPORARY, "the %s of CA %s %s at %s", expiries[i].what,
                        expiries[i].ca, expiries[i].time < context->now ? "expired" : "expires",
                        time_text(expiries[i].time).text);
    }
    buffer_format(detail, "%lld jobs due", (long long)backlog.due);
    return true;
}

static bool probe_safeguards(struct context *context, struct buffer *detail, struct error *error)
{
    struct alarms alarms;
    TRY(store_alarms(context->db, context->now, &alarms, error));
    if (alarms.forgeries)
        return FAIL(error, ERROR_OPERATOR,
                    "%lld forgeries in the last seven days, the latest at CA %s; see "
                    "\"hawser audit list --search forgery\"",
                    (long long)alarms.forgeries, alarms.forgery_ca);
    if (alarms.held_imports)
        return FAIL(error, ERROR_OPERATOR,
                    "%lld imports are held; see \"hawser import show %s %s\"",
                    (long long)alarms.held_imports, alarms.import_ca, alarms.import_code);
    buffer_add_text(detail, "no import is held, and no forgery was found in seven days");
    return true;
}

static json_t *list_expiries(struct context *context)
{
    struct expiry *expiries;
    size_t count;
    struct error reported_already;
    json_t *list = NEED(json_array());
    if (!store_expiries(context->db, &expiries, &count, &reported_already))
        return list;
    for (size_t i = 0; i < count; i++)
        json_array_append_new(
            list, json_pack("{ss ss ss ss?}", "time", time_text(expiries[i].time).text, "what",
                            expiries[i].what, "ca", expiries[i].ca, "child", expiries[i].child));
    return list;
}

static bool status(struct call *call, json_t **result, struct error *error)
{
    static const struct {
        const char *name;
        probe *run;
        bool needs_database;
    } parts[] = {
        {"database", probe_database, false}, {"signer", probe_signer, false},
        {"worker", probe_worker, true},      {"https", probe_https, false},
        {"rsync", probe_rsync, false},       {"repository", probe_repository, true},
        {"upkeep", probe_upkeep, true},      {"safeguards", probe_safeguards, true},
    };
    json_t *list = NEED(json_array());
    bool all_healthy = true;
    bool have_database = true;
    for (size_t i = 0; i < COUNT(parts); i++) {
        SCOPED(buffer) detail = {0};
        bool healthy = parts[i].needs_database && !have_database
                           ? FAIL(error, ERROR_TEMPORARY, "unknown without the database")
                           : parts[i].run(call->context, &detail, error);
        db_rollback(call->context->db);
        if (parts[i].run == probe_database)
            have_database = healthy;
        all_healthy &= healthy;
        json_array_append_new(
            list, json_pack("{ss sb so}", "part", parts[i].name, "healthy", healthy, "detail",
                            json_text(healthy ? buffer_text(&detail) : error->text)));
    }
    *result = NEED(json_pack("{sb so so}", "healthy", all_healthy, "parts", list, "expiries",
                             have_database ? list_expiries(call->context) : json_array()));
    return true;
}

const struct operation status_operations[] = {
    {
        .name = "status",
        .summary = "Say whether each part is healthy, and what expires next",
        .result = SHAPE({
            "healthy" : "boolean",
            "parts" : [ {"part" : "string", "healthy" : "boolean", "detail" : "string"} ],
            "expiries" :
                [ {"time" : "time", "what" : "string", "ca" : "string", "child" : "string?"} ]
        }),
        .effect = EFFECT_PROBES,
        .role = ROLE_VIEWER,
        .route = "GET /status",
        .run = status,
        .verdict_field = "healthy",
    },
    {0},
};
