#include "ca/core/context.h"

#include "base/log.h"
#include "store/keys.h"

struct new_key {
    struct key_id id;
    int64_t transaction;
    struct new_key *next;
};

void context_open(struct context *context, const struct config *config, enum db_use use)
{
    *context = (struct context){.config = config, .signer = signer_new(config), .now = clock_now()};
    context->db = db_new(config, use, &context->arena);
}

bool context_make_key(struct context *context, enum key_purpose purpose, struct buffer *public_key,
                      struct error *error)
{
    struct new_key key = {.next = context->new_keys};
    /* This also finds a transaction that has already failed, before it costs a key. */
    TRY(store_key_transaction(context->db, &key.transaction, error));
    TRY(signer_create_key(context->signer, purpose, public_key, error));
    TRY(key_identify(buffer_bytes(public_key), &key.id, error));
    context->new_keys = allocate(1, sizeof key);
    *context->new_keys = key;
    return true;
}

static bool destroy_if_lost(struct context *context, const struct new_key *key, struct error *error)
{
    bool recorded;
    bool ended;
    TRY(store_key_fate(context->db, &key->id, key->transaction, &recorded, &ended, error));
    if (recorded)
        return true;
    /* A commit whose answer was lost may still go through. */
    if (!ended)
        return FAIL(error, ERROR_TEMPORARY, "the transaction that made it has not ended");
    return signer_destroy_key(context->signer, &key->id, error);
}

static void end_transaction(struct context *context)
{
    struct error error;
    bool failed = false; /* then the other keys do not each wait for the same fault */
    db_rollback(context->db);
    while (context->new_keys) {
        struct new_key *key = context->new_keys;
        context->new_keys = key->next;
        failed = failed || !destroy_if_lost(context, key, &error);
        if (failed) {
            LOG(WARNING, "a key may be left unused in the token", "ski", key_id_text(&key->id).text,
                "error", error.text);
            db_rollback(context->db);
        }
        free(key);
    }
}

void context_allow(struct context *context, enum allowance allowance)
{
    end_transaction(context);
    db_set_read_only(context->db, allowance != ALLOW_ALL);
    signer_set_read_only(context->signer, allowance == ALLOW_READING);
}

void context_resume(struct context *context, size_t mark)
{
    end_transaction(context);
    arena_rewind(&context->arena, mark);
    context->now = clock_now();
}

void context_restart(struct context *context)
{
    context_resume(context, 0);
}

void context_free(struct context *context)
{
    if (context->new_keys)
        end_transaction(context);
    db_free(context->db);
    if (context->signer)
        signer_free(context->signer);
    arena_free(&context->arena);
    *context = (struct context){0};
}

static void release_set(void *set)
{
    resource_set_free(set);
    free(set);
}

struct resource_set *context_set(struct context *context)
{
    return arena_keep(&context->arena, allocate(1, sizeof(struct resource_set)), release_set);
}

const char *context_set_text(struct context *context, const struct resource_set *set)
{
    struct buffer text = {0};
    resource_set_format(set, &text);
    return (const char *)arena_take(&context->arena, &text).data;
}

struct resource_text context_family_text(struct context *context, const struct resource_set *set)
{
    struct resource_text result;
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        struct buffer text = {0};
        resource_family_format(set, family, &text);
        result.family[family] = (const char *)arena_take(&context->arena, &text).data;
    }
    return result;
}

bool stored_set_parse(const char *text, struct resource_set *set, struct error *error)
{
    return resource_set_parse(text, set, error) ||
           FAIL(error, ERROR_BUG, "stored resources: %s", error->text);
}

bool stored_text_parse(const struct resource_text *text, struct resource_set *set,
                       struct error *error)
{
    return resource_text_parse(text, set, error) ||
           FAIL(error, ERROR_BUG, "stored resources: %s", error->text);
}
