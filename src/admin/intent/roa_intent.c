#include "admin/intent/roa_intent.h"

#include "admin/intent/intents.h"
#include "object/roa.h"

struct intent roa_intent(struct context *context, const struct payload *payload)
{
    SCOPED(buffer) content = {0};
    roa_build(payload->asn,
              &(struct roa_prefix){payload->range, payload->family, payload->max_length}, &content);
    return (struct intent){
        .kind = INTENT_ROA,
        .name = arena_text(&context->arena, payload_name(payload).text),
        .resources = intent_resource(context, payload->family, payload->range),
        .content = arena_take(&context->arena, &content),
    };
}
