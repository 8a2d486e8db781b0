#include "admin/call/operation.h"

#include "base/encoding.h"
#include "base/file.h"

bool operation_is_read(const struct operation *operation)
{
    return operation->effect == EFFECT_READS || operation->effect == EFFECT_PROBES ||
           operation->effect == EFFECT_NONE;
}

int operation_parameter(const struct operation *operation, const char *name)
{
    for (int i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        if (strcmp(operation->parameters[i].name, name) == 0)
            return i;
    }
    return -1;
}

int operation_parameter_for(const struct operation *operation, enum parameter_use use)
{
    for (int i = 0; i < MAX_PARAMETERS && operation->parameters[i].name; i++) {
        if (operation->parameters[i].use == use)
            return i;
    }
    return -1;
}

bool call_is_dry_run(const struct call *call)
{
    int index = operation_parameter_for(call->operation, USE_DRY_RUN);
    return index >= 0 && call->values[index];
}

const char *call_text(const struct call *call, const char *name)
{
    int index = operation_parameter(call->operation, name);
    return index < 0 ? NULL : call->values[index];
}

bool call_flag(const struct call *call, const char *name)
{
    return call_text(call, name) != NULL;
}

FILE *call_stream(const struct call *call, const char *name)
{
    int index = operation_parameter(call->operation, name);
    return index < 0 ? NULL : call->streams[index];
}

void call_resolve(struct call *call, const char *name, const char *value)
{
    int index = operation_parameter(call->operation, name);
    if (index >= 0 && !call->values[index])
        call->values[index] = arena_text(&call->context->arena, value);
}

bool call_number(const struct call *call, const char *name, int64_t *value, struct error *error)
{
    const char *text = call_text(call, name);
    return !text || decimal_decode(text, INT64_MAX, value) ||
           FAIL(error, ERROR_USAGE, "%s: \"%s\" is not a whole number", name, text);
}

bool call_duration(const struct call *call, const char *name, time_t *value, struct error *error)
{
    const char *text = call_text(call, name);
    return !text || duration_parse(text, value, error) ||
           FAIL(error, ERROR_USAGE, "%s: %s", name, error->text);
}

bool call_file(const struct call *call, const char *name, size_t limit, struct bytes *content,
               struct error *error)
{
    SCOPED(buffer) file = {0};
    TRY(stream_read(call_stream(call, name), call_text(call, name), limit, &file, error));
    *content = arena_take(&call->context->arena, &file);
    return true;
}

bool call_ca(const struct call *call, struct ca *ca, struct error *error)
{
    return store_ca_find(call->context->db, call_text(call, "ca"), ca, error);
}

bool call_page(const struct call *call, struct page *page, struct error *error)
{
    *page = (struct page){call_text(call, "search"), call_text(call, "after"), 0};
    return call_number(call, "limit", &page->limit, error);
}

void call_progress(const struct call *call, const char *stage, size_t done, size_t total)
{
    if (call->progress)
        call->progress(stage, done, total);
}

bool call_check(const struct call *call, struct error *error)
{
    for (size_t i = 0; i < MAX_PARAMETERS; i++) {
        const struct parameter *parameter = &call->operation->parameters[i];
        if (parameter->required && !call->values[i])
            return FAIL(error, ERROR_USAGE, "%s%s is missing", parameter->positional ? "" : "--",
                        parameter->positional ? parameter->placeholder : parameter->name);
    }
    return true;
}
