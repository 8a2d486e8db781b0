#include "ca/core/context.h"

void context_open(struct context *context, const struct config *config, enum db_use use)
{
    *context = (struct context){.config = config, .signer = signer_new(config), .now = clock_now()};
    context->db = db_new(config, use, &context->arena);
}

void context_resume(struct context *context, size_t mark)
{
    db_rollback(context->db);
    arena_rewind(&context->arena, mark);
    context->now = clock_now();
}

void context_restart(struct context *context)
{
    context_resume(context, 0);
}

void context_free(struct context *context)
{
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
