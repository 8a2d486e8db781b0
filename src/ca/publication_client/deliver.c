#include "ca/publication_client/deliver.h"

#include "base/limits.h"
#include "base/log.h"
#include "ca/bpki/http_client.h"
#include "ca/core/uris.h"
#include "store/jobs.h"

/* The client's arena owns the reply. */
static bool ask(struct http_client *client, const struct repository *repository,
                const struct publication *query, struct publication *reply, struct error *error)
{
    struct remote remote = {.ca_id = repository->ca_id,
                            .peer_id = repository->peer_id,
                            .uri = repository->service_uri,
                            .content_type = PUBLICATION_CONTENT_TYPE,
                            .limit = LIMIT_PUBLICATION_REQUEST};
    SCOPED(buffer) xml = {0};
    struct bytes answer;
    publication_write(query, &xml);
    TRY(http_client_exchange(client, &remote, buffer_bytes(&xml), &answer, error));
    TRY(publication_read(answer, &client->context.arena, reply, error));
    if (reply->type == PUBLICATION_ERROR)
        return FAIL(error, ERROR_PEER, "the server reports %s: %.400s",
                    publication_code_name(reply->report.code),
                    reply->report.text ? reply->report.text : "it gives no reason");
    bool listing = query->type == PUBLICATION_LIST;
    return reply->type == (listing ? PUBLICATION_LIST_REPLY : PUBLICATION_SUCCESS) ||
           FAIL(error, ERROR_PEER, "RFC 8181 %s: the server's reply does not answer the query",
                listing ? "2.3" : "2.2");
}

/* Appends a line "HASH URI" for each object. What lies outside our base is not ours to withdraw. */
static bool list(struct http_client *client, const struct repository *repository,
                 struct buffer *lines, struct error *error)
{
    struct publication reply;
    TRY(ask(client, repository, &(struct publication){.type = PUBLICATION_LIST}, &reply, error));
    for (size_t i = 0; i < reply.count; i++) {
        const struct pdu *pdu = &reply.pdus[i];
        if (strncmp(pdu->uri, repository->base_uri, strlen(repository->base_uri)) == 0 &&
            !strchr(pdu->uri, '\n'))
            buffer_format(lines, "%s %s\n", pdu->hash, pdu->uri);
    }
    return true;
}

bool deliver_probe(struct context *context, const struct repository *repository,
                   struct error *error)
{
    SCOPED(http_client) client = {0};
    SCOPED(buffer) lines = {0};
    http_client_open(&client, context->config);
    return list(&client, repository, &lines, error);
}

struct comparison {
    struct pairing *pairings;
    size_t count;
    struct tenant *tenants;
    size_t tenant_count;
};

static int compare_uri(const void *uri, const void *pairing)
{
    return strcmp(uri, ((const struct pairing *)pairing)->pdu.uri);
}

static const struct pairing *manifest_of(struct context *context,
                                         const struct comparison *comparison,
                                         const struct tenant *tenant)
{
    const char *uri = uris_file(context, &(struct ca_key){.repository_uri = tenant->repository_uri},
                                &tenant->key, "mft");
    return bsearch(uri, comparison->pairings, comparison->count, sizeof *comparison->pairings,
                   compare_uri);
}

/* The server must never lose objects because rows went missing here. */
static bool check_whole(struct context *context, const struct comparison *comparison,
                        struct error *error)
{
    for (size_t i = 0; i < comparison->tenant_count; i++) {
        const struct tenant *tenant = &comparison->tenants[i];
        const struct pairing *manifest = manifest_of(context, comparison, tenant);
        if (tenant->found != tenant->expected || (tenant->expected && manifest && !manifest->ours))
            return FAIL(error, ERROR_TEMPORARY,
                        "the database lacks objects of key %s, whose last manifest had %lld",
                        key_id_text(&tenant->key).text, (long long)tenant->expected);
    }
    return true;
}

static bool send_difference(struct context *context, struct http_client *client,
                            const struct repository *repository,
                            const struct comparison *comparison, struct error *error)
{
    struct publication reply;
    struct publication query = {.type = PUBLICATION_CHANGE};
    query.pdus = arena_allocate(&context->arena, comparison->count, sizeof *query.pdus);
    for (size_t i = 0; i < comparison->count; i++) {
        const struct pairing *pairing = &comparison->pairings[i];
        if (pairing->ours && !pairing->pdu.content.data)
            continue;
        query.pdus[query.count] = pairing->pdu;
        query.pdus[query.count++].tag = "";
    }
    if (query.count == 0)
        return true;
    TRY(ask(client, repository, &query, &reply, error));
    LOG(INFO, "objects delivered", "repository", repository->base_uri, "changes",
        arena_format(&context->arena, "%zu", query.count));
    return true;
}

static bool record(struct context *context, int64_t ca_id, const struct comparison *comparison,
                   struct error *error)
{
    for (size_t i = 0; i < comparison->tenant_count; i++) {
        const struct tenant *tenant = &comparison->tenants[i];
        const struct pairing *manifest = manifest_of(context, comparison, tenant);
        if (!manifest || !manifest->ours)
            continue;
        size_t objects = 0;
        for (size_t k = 0; k < comparison->count; k++)
            objects += key_id_equal(&comparison->pairings[k].key, &tenant->key);
        bool filled;
        TRY(store_delivery_put(context->db, &tenant->key, &manifest->hash, objects > 2, clock_now(),
                               &filled, error));
        /* Local children may now name the new place. */
        if (filled)
            store_job_add_for_children(context->db, ca_id, context->now);
    }
    return true;
}

static bool has_ours(const struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->count; i++) {
        if (comparison->pairings[i].ours)
            return true;
    }
    return false;
}

static bool synchronise(struct context *context, const struct repository *repository,
                        struct error *error)
{
    SCOPED(http_client) client = {0};
    SCOPED(buffer) listed = {0};
    struct comparison comparison;
    http_client_open(&client, context->config);
    TRY(list(&client, repository, &listed, error));
    TRY(store_repository_compare(context->db, repository->id, buffer_text(&listed),
                                 &comparison.pairings, &comparison.count, error));
    TRY(store_repository_tenants(context->db, repository->id, &comparison.tenants,
                                 &comparison.tenant_count, error));
    TRY(check_whole(context, &comparison, error));
    /* What the server had before we came stays until we have something to put in its place. */
    bool arrived = has_ours(&comparison);
    for (size_t i = 0; i < comparison.tenant_count; i++)
        arrived = arrived || comparison.tenants[i].expected == 0;
    if (arrived)
        TRY(send_difference(context, &client, repository, &comparison, error));
    TRY(record(context, repository->ca_id, &comparison, error));
    store_repository_synchronised(context->db, repository->id, !repository->in_use, clock_now());
    return true;
}

bool deliver_objects(struct context *context, int64_t repository_id, time_t *next,
                     struct error *error)
{
    struct repository repository;
    bool locked;
    TRY(store_repository_try_lock(context->db, repository_id, &repository, &locked, error));
    if (!locked) {
        /* To the back of the queue: waiting here would let one slow server take every thread. */
        clock_sleep(100000);
        *next = clock_now();
        return true;
    }
    if (repository.left && !repository.in_use)
        return true;
    if (repository.in_use)
        *next =
            context->now + time_later(context->config->publication_reconcile_interval, 10 * MINUTE);
    return synchronise(context, &repository, error) ||
           FAIL_IN(error, "repository %.200s", repository.base_uri);
}
