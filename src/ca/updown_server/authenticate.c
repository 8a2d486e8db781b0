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
        return true;
    store_refusal_add(context->db, &(struct refusal){sender->child.id, context->now, request->type,
                                                     REFUSAL_RATE, error->text});
    if (!db_flush(context->db, error))
        db_rollback(context->db);
    return false;
}

void admit_requests(struct context *context, struct child_request *const *requests, size_t count)
{
    struct child_search **senders = arena_allocate(&context->arena, count, sizeof(void *));
    size_t readable = 0;
    for (size_t i = 0; i < count; i++) {
        requests[i]->admitted = read_request(context, requests[i], &requests[i]->error);
        if (requests[i]->admitted)
            senders[readable++] = &requests[i]->sender;
    }
    if (readable == 0)
        return;

    struct error failure;
    bool searched = store_children_search(context->db, senders, readable, context->now, &failure);
    for (size_t i = 0; i < count; i++) {
        struct child_request *request = requests[i];
        if (request->admitted && !searched)
            request->error = failure;
        request->admitted =
            request->admitted && searched && check_request(context, request, &request->error);
    }
}

/* A transaction is never refused its own lock, so that cannot show a child's second request. */
static bool has_predecessor(struct child_request *const *requests, size_t place)
{
    for (size_t i = 0; i < place; i++) {
        if (requests[i]->admitted && requests[i]->sender.peer.id == requests[place]->sender.peer.id)
            return true;
    }
    return false;
}

size_t admit_group(struct context *context, struct child_request *const *requests, size_t count,
                   enum updown_type type, size_t *places)
{
    size_t seated = 0;
    admit_requests(context, requests, count);
    for (size_t i = 0; i < count; i++) {
        if (requests[i]->admitted && has_predecessor(requests, i))
            requests[i]->finding.status = UPDOWN_ALREADY_PROCESSING;
        else if (requests[i]->admitted && requests[i]->xml.type == type)
            places[seated++] = i;
    }
    return seated;
}

void child_request_fault(struct child_request *request, const struct error *error)
{
    request->finding = (struct group_finding){UPDOWN_INTERNAL_ERROR, *error};
}

void child_request_turn_down(struct child_request *request, const struct error *error)
{
    request->admitted = false;
    request->error = *error;
}

void child_request_free(struct child_request *request)
{
    message_free(&request->message);
}
