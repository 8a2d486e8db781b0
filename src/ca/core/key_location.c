#include "ca/core/key_location.h"

#include "ca/core/uris.h"
#include "store/cas.h"
#include "store/points.h"
#include "store/repositories.h"

bool key_location_choose(struct context *context, const struct resource_class *class,
                         struct ca_key *key, struct error *error)
{
    struct repository remote;
    TRY(store_repository_chosen(context->db, class->ca_id, &remote, error));
    key->remote_repository_id = remote.id;
    if (remote.id) {
        key->repository_uri = arena_format(&context->arena, "%s%s/", remote.base_uri, class->name);
        key->notification_uri = remote.notification_uri;
        return true;
    }

    struct ca ca;
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(store_ca_get(context->db, class->ca_id, &ca, error));
    key->repository_uri = uris_point(context, ca.handle, class->name);
    key->notification_uri = uris_notification(context);
    return true;
}

bool key_location_is_chosen(struct context *context, const struct resource_class *class,
                            const struct ca_key *key, bool *chosen, struct error *error)
{
    struct ca_key next = {0};
    TRY(key_location_choose(context, class, &next, error));
    *chosen =
        strcmp(key->repository_uri, next.repository_uri) == 0 &&
        bytes_equal(bytes_of_text(key->notification_uri), bytes_of_text(next.notification_uri));
    return true;
}

static bool read_delivery(struct context *context, const struct ca_key *key,
                          struct delivery *delivery, struct error *error)
{
    *delivery = (struct delivery){0};
    if (!key->remote_repository_id)
        return store_point_is_sealed(context->db, &key->id, &delivery->current, error);
    return store_delivery_get(context->db, key, uris_file(context, key, &key->id, "mft"), delivery,
                              error);
}

bool key_location_is_delivered(struct context *context, const struct ca_key *key, bool *delivered,
                               time_t *since, struct error *error)
{
    struct delivery delivery;
    TRY(read_delivery(context, key, &delivery, error));
    *delivered = delivery.current;
    if (since)
        *since = time_later(*since, delivery.first_at);
    return true;
}

bool key_location_check_handover(struct context *context, const struct ca_key *former,
                                 const struct ca_key *successor, bool *done, time_t *since,
                                 struct error *error)
{
    struct delivery delivery;
    if (strcmp(former->repository_uri, successor->repository_uri) == 0)
        return true;
    /* In this order: what is re-issued between the two reads must not pass for delivered. */
    TRY(store_is_reissued(context->db, former, uris_file(context, former, &former->id, "mft"),
                          successor, done, error));
    TRY(read_delivery(context, successor, &delivery, error));
    *done = *done && delivery.current;
    *since = time_later(*since, delivery.filled_at);
    return true;
}
