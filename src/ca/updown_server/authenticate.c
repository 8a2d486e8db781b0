#include "ca/updown_server/authenticate.h"

#include "base/handle.h"
#include "ca/bpki/exchange.h"
#include "store/refusals.h"

static bool check_name(const char *attribute, const char *name, const char *expected,
                       struct error *error)
{
    if (!name)
        return FAIL(error, ERROR_PEER, "RFC 6492 3.2(3): this is not an up-down message with a %s",
                    attribute);
    if (strcmp(name, expected) != 0)
        return FAIL(error, ERROR_PEER,
                    "RFC 6492 3.2(3): the %s is %.100s, but this URL is for %.100s", attribute,
                    name, expected);
    return true;
}

static bool not_a_child(const struct child_search *sender, struct error *error)
{
    return FAIL(error, ERROR_PEER, "RFC 6492 3.2(3): %.100s is not a child of %.100s",
                sender->handle, sender->ca_handle);
}

static bool read_request(struct context *context, struct child_request *request,
                         struct error *error)
{
    const struct child_search *sender = &request->sender;
    TRY(message_parse(request->der, 0, &request->message, error));
    TRY(updown_read_envelope(request->message.content, &context->arena, &request->xml, error));
    TRY(check_name("sender", request->xml.sender, sender->handle, error));
    TRY(check_name("recipient", request->xml.recipient, sender->ca_handle, error));
    return (handle_check(sender->handle, error) && handle_check_ca(sender->ca_handle, error)) ||
           not_a_child(sender, error);
}

static bool check_request(struct context *context, struct child_request *request,
                          struct error *error)
{
    const struct child_search *sender = &request->sender;
    TRY(sender->found || not_a_child(sender, error));
    TRY(exchange_authenticate(context, &sender->peer, &request->message, error));
    request->type = updown_type_name(request->xml.type);
    if (exchange_check_rate(context, &sender->peer, error))
        return exchange_check_turn(context, &sender->peer, NULL, 0, error);
    store_refusal_add(context->db, &(struct refusal){sender->child.id, context->now, request->type,
                                                     REFUSAL_RATE, error->text});
    if (!db_flush(context->db, error))
        db_rollback(context->db);
    return false;
}

void authenticate_requests(struct context *context, struct child_request *requests, size_t count)
{
    struct child_search **senders = arena_allocate(&context->arena, count, sizeof(void *));
    size_t readable = 0;
    for (struct child_request *request = requests; request < requests + count; request++) {
        if (request->state == REQUEST_OPEN && read_request(context, request, &request->error))
            senders[readable++] = &request->sender;
        else
            request->state = REQUEST_FAILED;
    }
    if (readable == 0)
        return;

    struct error failure;
    bool searched = store_children_search(context->db, senders, readable, context->now, &failure);
    for (struct child_request *request = requests; request < requests + count; request++) {
        if (request->state != REQUEST_OPEN)
            continue;
        if (!searched)
            request->error = failure;
        if (!searched || !check_request(context, request, &request->error))
            request->state = REQUEST_FAILED;
    }
}
