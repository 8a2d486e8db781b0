/*
 * bench-load: replays prepared HTTP requests to a server on 127.0.0.1, and prints their rate and
 * latency as JSON. Each REQUESTS file has a connection and a thread to itself, and is sent in
 * order, one request at a time, until it ends or SECONDS have passed. Every response must be
 * HTTP 200 and hold the bytes EXPECT, given in base64. With a RATE above 0, requests fall due at
 * even steps, and latency runs from then. A TLS_CA of "-" means plain HTTP. The bodies of responses
 * 0, KEEP, 2 * KEEP and so on are written to REQUESTS.kept afterwards. In both files a record is a
 * 32-bit big-endian size and that many bytes.
 */
#include <arpa/inet.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "base/file.h"
#include "https.h"
#include "tool.h"

#define USAGE "usage: bench-load PORT TLS_CA SECONDS EXPECT KEEP RATE REQUESTS..."
#define FILE_LIMIT ((size_t)1 << 31)

enum {
    FIRST_FILE_ARGUMENT = 7
};

struct run {
    SSL_CTX *context;
    struct buffer expect;
    size_t keep;
    size_t rate;
    int64_t start;
    int64_t deadline;
    atomic_bool failed;
    struct lane *lanes;
    size_t lane_count;
};

struct lane {
    struct run *run;
    const char *path;
    struct https https;
    struct buffer requests;
    struct buffer kept;
    struct buffer latencies; /* an int64_t of microseconds per response */
    struct error error;      /* its class is 0 unless this lane failed */
};

static void run_free(struct run *run)
{
    for (size_t i = 0; i < run->lane_count; i++) {
        https_free(&run->lanes[i].https);
        buffer_free(&run->lanes[i].requests);
        buffer_free(&run->lanes[i].kept);
        buffer_free(&run->lanes[i].latencies);
    }
    free(run->lanes);
    buffer_free(&run->expect);
    SSL_CTX_free(run->context);
}

static bool take_record(struct bytes *rest, struct bytes *record, struct error *error)
{
    uint32_t size = 0;
    if (rest->size >= sizeof size)
        memcpy(&size, rest->data, sizeof size);
    size_t whole = sizeof size + ntohl(size);
    if (rest->size < whole)
        return FAIL(error, ERROR_OPERATOR, "the last record is cut short");
    *record = (struct bytes){rest->data + sizeof size, whole - sizeof size};
    *rest = (struct bytes){rest->data + whole, rest->size - whole};
    return true;
}

static void add_record(struct buffer *records, struct bytes record)
{
    uint32_t size = htonl((uint32_t)record.size);
    buffer_add(records, (struct bytes){(const uint8_t *)&size, sizeof size});
    buffer_add(records, record);
}

static bool check_response(const struct https_response *response, struct bytes expect,
                           struct error *error)
{
    struct bytes body = response->body;
    if (response->status == 200 && memmem(body.data, body.size, expect.data, expect.size))
        return true;
    const uint8_t *xml = memmem(body.data, body.size, "<message", strlen("<message"));
    if (xml)
        body = (struct bytes){xml, body.size - (size_t)(xml - body.data)};
    return FAIL(error, ERROR_PEER, "not the expected response: HTTP %ld: %.*s", response->status,
                (int)body.size, (const char *)body.data);
}

/* Returns the time from which the request's latency counts. */
static int64_t wait_for_turn(const struct lane *lane, size_t number)
{
    const struct run *run = lane->run;
    int64_t now = clock_elapsed();
    if (run->rate == 0)
        return now;
    size_t turn = number * run->lane_count + (size_t)(lane - run->lanes);
    int64_t due = run->start + (int64_t)(turn * 1000000 / run->rate);
    if (due > now)
        clock_sleep(due - now);
    return due;
}

static bool replay(struct lane *lane, struct error *error)
{
    const struct run *run = lane->run;
    struct bytes rest = buffer_bytes(&lane->requests);
    for (size_t i = 0; rest.size && !run->failed && clock_elapsed() < run->deadline; i++) {
        struct bytes request = {0};
        struct https_response response = {0};
        TRY(take_record(&rest, &request, error));
        int64_t start = wait_for_turn(lane, i);
        if (!https_exchange(&lane->https, request, &response, error) ||
            !check_response(&response, buffer_bytes(&run->expect), error))
            return FAIL_IN(error, "request %zu", i);
        int64_t latency = clock_elapsed() - start;
        buffer_add(&lane->latencies, (struct bytes){(const uint8_t *)&latency, sizeof latency});
        if (i % run->keep == 0)
            add_record(&lane->kept, response.body);
    }
    return true;
}

static void *lane_thread(void *argument)
{
    struct lane *lane = argument;
    if (!replay(lane, &lane->error))
        lane->run->failed = true;
    return NULL;
}

static bool lane_finish(const struct lane *lane, struct error *error)
{
    if (lane->error.class) {
        *error = lane->error;
        return FAIL_IN(error, "%s", lane->path);
    }
    OWNED(char) path = string_format("%s.kept", lane->path);
    OWNED(FILE) file = fopen(path, "we");
    if (!file || !descriptor_write(fileno(file), buffer_bytes(&lane->kept)))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "writing %s", path);
    return true;
}

static int compare_latencies(const void *a, const void *b)
{
    int64_t first = *(const int64_t *)a;
    int64_t second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

/* By nearest rank, in milliseconds. */
static double percentile(const int64_t *sorted, size_t count, size_t percent)
{
    size_t rank = (count * percent + 99) / 100;
    return (double)sorted[rank - 1] / 1e3;
}

static double processor_seconds(void)
{
    struct rusage usage = {0};
    (void)getrusage(RUSAGE_SELF, &usage);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
}

static bool report(const struct run *run, double seconds, double processor, struct error *error)
{
    SCOPED(buffer) all = {0};
    for (size_t i = 0; i < run->lane_count; i++)
        buffer_add(&all, buffer_bytes(&run->lanes[i].latencies));
    int64_t *latencies = (void *)all.data;
    size_t count = all.size / sizeof *latencies;
    if (count == 0)
        return FAIL(error, ERROR_OPERATOR, "there was no request to send");
    qsort(latencies, count, sizeof *latencies, compare_latencies);
    printf("{\"count\": %zu, \"seconds\": %.6f, \"processor_seconds\": %.6f, "
           "\"median_ms\": %.3f, \"p99_ms\": %.3f, \"max_ms\": %.3f}\n",
           count, seconds, processor, percentile(latencies, count, 50),
           percentile(latencies, count, 99), percentile(latencies, count, 100));
    return true;
}

static bool load(int argc, char **argv, struct error *error)
{
    SCOPED(run) run = {0};
    size_t port = 0;
    size_t limit = 0;
    if (argc <= FIRST_FILE_ARGUMENT)
        return FAIL(error, ERROR_USAGE, USAGE);
    TRY(tool_number("PORT", argv[1], UINT16_MAX, &port, error));
    TRY(tool_number("SECONDS", argv[3], HOUR, &limit, error));
    TRY(tool_number("KEEP", argv[5], INT32_MAX, &run.keep, error));
    TRY(strcmp(argv[6], "0") == 0 || tool_number("RATE", argv[6], INT32_MAX, &run.rate, error));
    TRY(base64_decode(bytes_of_text(argv[4]), &run.expect, error));
    if (strcmp(argv[2], "-") != 0) {
        run.context = https_context(argv[2], error);
        TRY(run.context);
    }

    run.lane_count = (size_t)argc - FIRST_FILE_ARGUMENT;
    run.lanes = allocate(run.lane_count, sizeof *run.lanes);
    for (size_t i = 0; i < run.lane_count; i++) {
        struct lane *lane = &run.lanes[i];
        lane->run = &run;
        lane->path = argv[FIRST_FILE_ARGUMENT + i];
        lane->https = (struct https){.context = run.context, .port = (uint16_t)port};
        TRY(file_read(lane->path, FILE_LIMIT, &lane->requests, error));
        TRY(!run.context || https_connect(&lane->https, error));
    }

    run.start = clock_elapsed();
    run.deadline = run.start + (int64_t)limit * 1000000;
    double processor = processor_seconds();
    double seconds = tool_run_threads(lane_thread, run.lanes, run.lane_count, sizeof *run.lanes);
    processor = processor_seconds() - processor;

    for (size_t i = 0; i < run.lane_count; i++)
        TRY(lane_finish(&run.lanes[i], error));
    return report(&run, seconds, processor, error);
}

int main(int argc, char **argv)
{
    struct error error = {0};
    (void)signal(SIGPIPE, SIG_IGN);
    return load(argc, argv, &error) ? 0 : tool_failure(&error);
}
