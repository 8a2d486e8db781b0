#include "worker/tally.h"

#include <ctype.h>
#include <pthread.h>
#include <unistd.h>

/* Labels come from Hawser's own words, never a peer's, so this is more than can occur. */
#define MAX_SERIES 2048

/* In microseconds. */
static const int64_t bounds[] = {1000,   2500,   5000,    10000,   25000,    50000,   100000,
                                 250000, 500000, 1000000, 2500000, 10000000, 60000000};

struct series {
    char labels[128];
    uint64_t count;
    uint64_t within[COUNT(bounds)];
    int64_t microseconds;
};

struct metric {
    struct series series[MAX_SERIES];
    size_t count;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct metric results;
static struct metric latencies;
static char worker[256];
static time_t started_at;

void tally_start(const char *socket)
{
    char host[128] = "";
    (void)gethostname(host, sizeof host - 1);
    (void)snprintf(worker, sizeof worker, "%s:%s", host, socket);
    for (char *c = worker; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr(":/.-", *c))
            *c = '_';
    }
    started_at = time(NULL);
}

static const char *logged(const struct http_response *response, const char *name,
                          const char *otherwise)
{
    for (size_t i = 0; i < response->log_size; i += 2) {
        if (strcmp(response->log[i], name) == 0 && response->log[i + 1])
            return response->log[i + 1];
    }
    return otherwise;
}

static void observe(struct metric *metric, const char *labels, int64_t microseconds)
{
    size_t index = 0;
    while (index < metric->count && strcmp(metric->series[index].labels, labels) != 0)
        index++;
    if (index == MAX_SERIES || strlen(labels) >= sizeof metric->series->labels)
        return;
    struct series *series = &metric->series[index];
    if (index == metric->count) {
        memcpy(series->labels, labels, strlen(labels) + 1);
        metric->count++;
    }
    series->count++;
    series->microseconds += microseconds;
    for (size_t i = 0; i < COUNT(bounds); i++)
        series->within[i] += microseconds <= bounds[i];
}

void tally_request(const char *role, const struct http_response *response, int64_t microseconds)
{
    OWNED(char) kind = string_format("role=\"%s\",type=\"%s\"", role, logged(response, "type", ""));
    OWNED(char) result = string_format("%s,status=\"%d\",code=\"%s\"", kind, response->status,
                                       logged(response, "code", logged(response, "reply", "")));
    pthread_mutex_lock(&lock);
    observe(&results, result, microseconds);
    observe(&latencies, kind, microseconds);
    pthread_mutex_unlock(&lock);
}

void metric_begin(struct buffer *out, const char *name, const char *type, const char *help)
{
    buffer_format(out, "# HELP hawser_%s %s\n# TYPE hawser_%s %s\n", name, help, name, type);
}

static void write_histogram(const struct series *series, struct buffer *out)
{
    static const char name[] = "hawser_request_duration_seconds";
    OWNED(char) labels = string_format("worker=\"%s\",%s", worker, series->labels);
    unsigned long long count = series->count;
    for (size_t i = 0; i < COUNT(bounds); i++)
        buffer_format(out, "%s_bucket{%s,le=\"%g\"} %llu\n", name, labels, (double)bounds[i] / 1e6,
                      (unsigned long long)series->within[i]);
    buffer_format(out, "%s_bucket{%s,le=\"+Inf\"} %llu\n", name, labels, count);
    buffer_format(out, "%s_sum{%s} %.6f\n", name, labels, (double)series->microseconds / 1e6);
    buffer_format(out, "%s_count{%s} %llu\n", name, labels, count);
}

void tally_write(struct buffer *out)
{
    metric_begin(out, "worker_start_time_seconds", "gauge", "When this worker started.");
    buffer_format(out, "hawser_worker_start_time_seconds{worker=\"%s\",version=\"%s\"} %lld\n",
                  worker, PACKAGE_VERSION, (long long)started_at);
    pthread_mutex_lock(&lock);
    metric_begin(out, "requests_total", "counter", "Requests that this worker has answered.");
    for (size_t i = 0; i < results.count; i++)
        buffer_format(out, "hawser_requests_total{worker=\"%s\",%s} %llu\n", worker,
                      results.series[i].labels, (unsigned long long)results.series[i].count);
    metric_begin(out, "request_duration_seconds", "histogram", "How long this worker took.");
    for (size_t i = 0; i < latencies.count; i++)
        write_histogram(&latencies.series[i], out);
    pthread_mutex_unlock(&lock);
}
