#include "ca/intent/issuers.h"

bool issuers_read(struct context *context, int64_t ca_id, struct issuers *issuers,
                  struct error *error)
{
    SCOPED(buffer) basis = {0};
    struct resource_class *classes;
    size_t count;
    TRY(store_classes(context->db, ca_id, &classes, &count, error));
    *issuers = (struct issuers){0};
    issuers->items = arena_allocate(&context->arena, count, sizeof *issuers->items);
    for (const struct resource_class *class = classes; class < classes + count; class ++) {
        const struct ca_key *key = &class->key;
        issuers->offline |= class->offline;
        if (class->offline || !class->has_key || !key->certificate.data)
            continue;
        struct resource_set *resources = context_set(context);
        TRY(stored_set_parse(key->resources, resources, error));
        issuers->items[issuers->count++] = (struct object_issuer){class, resources};
        buffer_format(&basis, "%s\n%s\n%s\n%s\n", key_id_text(&key->id).text, key->certificate_uri,
                      key->repository_uri, key->resources);
        buffer_add(&basis, key->name);
    }
    issuers->basis = sha256_of(buffer_bytes(&basis));
    return true;
}

bool issuer_covers(const struct object_issuer *issuer, const struct resource_set *resources)
{
    return resources ? resource_set_contains(issuer->resources, resources)
                     : issuer->class->anchor_resources != NULL;
}

const struct object_issuer *issuers_find(const struct issuers *issuers,
                                         const struct resource_set *resources)
{
    for (size_t i = 0; i < issuers->count; i++) {
        if (issuer_covers(&issuers->items[i], resources))
            return &issuers->items[i];
    }
    return NULL;
}
