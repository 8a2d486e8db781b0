#include "ca/place.h"

#include "ca/layout.h"
#include "store/cas.h"
#include "store/points.h"

bool place_key(struct context *context, const struct resource_class *class, struct ca_key *key,
               struct error *error)
{
    struct ca ca;
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(store_ca_get(context->db, class->ca_id, &ca, error));
    key->repository_uri = layout_point(context, ca.handle, class->name);
    key->notification_uri = layout_notification(context);
    return true;
}

bool place_is_delivered(struct context *context, const struct ca_key *key, bool *delivered,
                        struct error *error)
{
    return store_point_is_sealed(context->db, &key->id, delivered, error);
}
