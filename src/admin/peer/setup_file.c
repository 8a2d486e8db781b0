#include "admin/peer/setup_file.h"

#include "base/limits.h"
#include "protocol/bpki.h"

bool setup_file_read(const struct call *call, const char *name, enum setup_type type,
                     struct setup *setup, struct certificate *anchor, struct error *error)
{
    const char *file_name = call_text(call, name);
    struct bytes file;
    TRY(call_file(call, name, LIMIT_SETUP_FILE, &file, error));
    TRY(setup_read(file, file_name, &call->context->arena, setup, error));
    if (setup->type != type)
        return FAIL(error, ERROR_OPERATOR, "%s: this is a %s, and a %s is needed", file_name,
                    setup_type_name(setup->type), setup_type_name(type));
    return (certificate_parse(setup->anchor, anchor, error) &&
            bpki_check_anchor(anchor, call->context->now, error)) ||
           FAIL_IN(error, "%s", file_name);
}

json_t *setup_file_json(const struct setup *setup)
{
    SCOPED(buffer) xml = {0};
    setup_write(setup, &xml);
    return json_text(buffer_text(&xml));
}
