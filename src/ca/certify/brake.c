#include "ca/certify/brake.h"

#include <strings.h>

#include "base/encoding.h"

bool brake_holds(const struct config *config, int64_t losers, int64_t holders)
{
    return losers > config->brake_holders && config->brake_percent < 100 &&
           losers * 100 > holders * config->brake_percent;
}

struct brake_code brake_code(const struct sha256 *difference)
{
    struct brake_code code;
    SCOPED(buffer) text = {0};
    hex_encode((struct bytes){difference->bytes, sizeof code.text / 2}, &text);
    memcpy(code.text, text.data, sizeof code.text);
    return code;
}

bool brake_code_matches(const struct brake_code *code, const char *typed)
{
    return typed && strcasecmp(code->text, typed) == 0;
}

bool brake_examine(struct context *context, int64_t ca_id, struct withdrawal *withdrawal,
                   struct error *error)
{
    SCOPED(resource_set) published = {0};
    SCOPED(resource_set) current = {0};
    SCOPED(buffer) difference = {0};
    size_t count;
    *withdrawal = (struct withdrawal){0};
    TRY(store_losses(context->db, ca_id, &withdrawal->losses, &count, error));
    for (size_t i = 0; i < count; i++) {
        struct loss loss = withdrawal->losses[i];
        TRY(stored_set_parse(loss.published, &published, error));
        TRY(stored_set_parse(loss.current, &current, error));
        /* An operator who puts the resources back needs no confirmation. */
        if (resource_set_contains(&current, &published))
            continue;
        size_t at = withdrawal->loss_count++;
        withdrawal->losers += at == 0 || withdrawal->losses[at - 1].child_id != loss.child_id;
        withdrawal->losses[at] = loss;
        buffer_add(&difference, loss.serial);
        buffer_format(&difference, "%s\n", loss.current);
    }
    if (withdrawal->losers > context->config->brake_holders)
        TRY(store_holder_count(context->db, ca_id, &withdrawal->holders, error));
    withdrawal->held = brake_holds(context->config, withdrawal->losers, withdrawal->holders);
    struct sha256 hash = sha256_of(buffer_bytes(&difference));
    withdrawal->code = brake_code(&hash);
    return true;
}
