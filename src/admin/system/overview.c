/* Operations that look across CAs: what needs attention, the tree, and who holds what. */
#include "admin/call/operation.h"

#include "store/overview.h"

#define ATTENTION_LISTED 10
#define ATTENTION_MOST 1000
#define TREE_LEAVES 4
#define SEARCH_BATCH 5000

/* The id of the CA that the option names, or 0. */
static bool optional_ca(const struct call *call, int64_t *id, struct error *error)
{
    struct ca ca = {0};
    TRY(!call_text(call, "ca") || call_ca(call, &ca, error));
    *id = ca.id;
    return true;
}

static bool check_kind(const char *kind, struct error *error)
{
    SCOPED(buffer) known = {0};
    for (size_t i = 0; attention_kinds[i]; i++) {
        if (strcmp(kind, attention_kinds[i]) == 0)
            return true;
        buffer_format(&known, "%s%s", i ? ", " : "", attention_kinds[i]);
    }
    return FAIL(error, ERROR_USAGE, "the kind must be one of %s", buffer_text(&known));
}

static bool attention(struct call *call, json_t **result, struct error *error)
{
    struct attention_query query = {.kind = call_text(call, "kind"),
                                    .now = call->context->now,
                                    .silence = DAY,
                                    .limit = ATTENTION_LISTED};
    TRY(!query.kind || check_kind(query.kind, error));
    TRY(call_duration(call, "silence", &query.silence, error));
    TRY(call_number(call, "limit", &query.limit, error));
    if (query.limit < 1 || query.limit > ATTENTION_MOST)
        return FAIL(error, ERROR_USAGE, "limit must be from 1 to %d", ATTENTION_MOST);
    return optional_ca(call, &query.ca_id, error) &&
           store_attention(call->context->db, &query, result, error);
}

static bool ca_tree(struct call *call, json_t **result, struct error *error)
{
    return store_ca_tree(call->context->db, TREE_LEAVES, result, error);
}

/* A cursor is CA/HANDLE. A CA's handle has no slash. */
static bool read_cursor(const struct call *call, struct holder_query *query, struct error *error)
{
    const char *after = call_text(call, "after");
    query->after_ca_id = query->ca_id;
    query->after = "";
    if (!after)
        return true;
    const char *slash = strchr(after, '/');
    if (!slash)
        return FAIL(error, ERROR_USAGE, "after must be an entry's id, CA/HANDLE");
    OWNED(char) handle = string_format("%.*s", (int)(slash - after), after);
    if (query->ca_id && strcmp(handle, call_text(call, "ca")) != 0)
        return FAIL(error, ERROR_USAGE, "after must be an entry of CA %s", call_text(call, "ca"));
    struct ca ca;
    TRY(store_ca_find(call->context->db, handle, &ca, error));
    query->after_ca_id = ca.id;
    query->after = slash + 1;
    return true;
}

/* Lists the holder if it has any of `wanted`, or if that is NULL. */
static bool add_match(struct context *context, const struct holder_row *holder,
                      const struct resource_set *wanted, json_t *list, struct error *error)
{
    SCOPED(resource_set) held = {0};
    TRY(stored_text_parse(&holder->resources, &held, error));
    if (wanted)
        resource_set_intersect(&held, wanted, &held);
    if (wanted && resource_set_is_empty(&held))
        return true;

    SCOPED(buffer) text = {0};
    bool enrolled;
    const char *local_ca;
    resource_set_format(&held, &text);
    TRY(store_holder_enrolment(context->db, holder, &enrolled, &local_ca, error));
    json_array_append_new(list,
                          NEED(json_pack("{so ss ss sb ss? ss}", "id",
                                         json_sprintf("%s/%s", holder->ca, holder->handle), "ca",
                                         holder->ca, "handle", holder->handle, "enrolled", enrolled,
                                         "local_ca", local_ca, "resources", buffer_text(&text))));
    return true;
}

/* A search by resource reads the allocations in batches. An index would slow every import. */
static bool search(struct call *call, json_t **result, struct error *error)
{
    struct context *context = call->context;
    const char *resources = call_text(call, "resources");
    const char *start = call_text(call, "search");
    struct holder_query query = {.search = start ? start : ""};
    SCOPED(resource_set) wanted = {0};
    int64_t limit = 0;
    TRY(call_number(call, "limit", &limit, error));
    TRY(optional_ca(call, &query.ca_id, error) && read_cursor(call, &query, error));
    if (resources && !resource_set_parse(resources, &wanted, error))
        return FAIL(error, ERROR_USAGE, "resources: %s", error->text);
    if (resources && resource_set_is_empty(&wanted))
        return FAIL(error, ERROR_USAGE, "resources: give an AS number, address, prefix or range");
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        query.families[family] = wanted.family[family].count > 0;
    query.limit = !resources && limit && limit < SEARCH_BATCH ? limit : SEARCH_BATCH;

    OWNED(json_t) list = NEED(json_array());
    SCOPED(buffer) last = {0};
    size_t most = limit ? (size_t)limit : SIZE_MAX;
    size_t mark = context->arena.count;
    for (size_t count = (size_t)query.limit;
         count == (size_t)query.limit && json_array_size(list) < most;) {
        struct holder_row *holders;
        TRY(store_holder_rows(context->db, &query, &holders, &count, error));
        for (size_t i = 0; i < count && json_array_size(list) < most; i++)
            TRY(add_match(context, &holders[i], resources ? &wanted : NULL, list, error));
        if (count) {
            buffer_truncate(&last, 0);
            buffer_add_text(&last, holders[count - 1].handle);
            query.after = buffer_text(&last);
            query.after_ca_id = holders[count - 1].ca_id;
        }
        arena_rewind(&context->arena, mark);
    }
    *result = TAKE(list);
    return true;
}

const struct operation overview_operations[] = {
    {
        .name = "attention",
        .summary = "List what is held, failing or silent",
        .parameters = {CA_OPTION("only at this CA"),
                       OPTION("kind", "KIND", "only this kind, such as silent_child"),
                       OPTION("silence", "DURATION",
                              "how long a child may send nothing (default: 1d)"),
                       NUMBER_OPTION("limit", "at most N entries of each kind (default: 10)")},
        .result = SHAPE([ {
            "kind" : "string",
            "total" : "integer",
            "ca" : "string?",
            "subject" : "string?",
            "time" : "time?",
            "detail" : "string?"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /attention",
        .run = attention,
    },
    {
        .name = "search",
        .summary = "Find holders and children by handle, AS number or address",
        .parameters = {OPTION("resources", "RESOURCES", "only holders of any part of these"),
                       OPTION("search", "TEXT", "only handles that start with TEXT"),
                       CA_OPTION("only at this CA"), AFTER_OPTION("ID", "only entries after ID"),
                       LIMIT_OPTION},
        .result = SHAPE([ {
            "id" : "string",
            "ca" : "string",
            "handle" : "string",
            "enrolled" : "boolean",
            "local_ca" : "string?",
            "resources" : "string"
        } ]),
        .paging = {.cursor = "id"},
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .confined = CONFINED_OWN_CA,
        .route = "GET /search",
        .run = search,
    },
    {
        .name = "ca tree",
        .summary = "List the CAs that are roots or have children, and a few others of each parent",
        .result = SHAPE([ {
            "handle" : "string",
            "trust_anchor" : "boolean",
            "offline" : "boolean",
            "local_parents" : ["string"],
            "remote_parents" : ["string"],
            "children" : "integer",
            "local_children" : "integer",
            "not_after" : "time?",
            "rolling" : "boolean"
        } ]),
        .effect = EFFECT_READS,
        .role = ROLE_VIEWER,
        .route = "GET /tree",
        .run = ca_tree,
    },
    {0},
};
