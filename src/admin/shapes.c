#include "admin/shapes.h"

#include <ctype.h>

#include "admin/call/operation.h"

/* clang-format off */
static const char shared_shapes[] = SHAPE({
"Allocation": {"handle": "string", "as": "string", "ipv4": "string", "ipv6": "string"},
"Ca": {"handle": "string", "trust_anchor": "boolean", "local_parents": ["string"],
    "children": "integer", "created_at": "time", "keys": [{"class": "string?",
    "purpose": "string", "state": "string", "state_since": "time", "ski": "string",
    "destroyed_at": "time?", "not_after": "time?", "uri": "string?", "repository_uri": "string?",
    "resources": "string?", "manifest_number": "integer?", "manifest_next_update": "time?"}]},
"Child": {"handle": "string", "local_ca": "string?", "certificates": "integer",
    "last_received": "time?", "last_sent": "time?", "created_at": "time", "suspended_at": "time?",
    "identity_not_after": "time?", "allocation": {"as": "string", "ipv4": "string",
    "ipv6": "string"}, "keys": [{"class": "string", "ski": "string", "retired_at": "time?",
    "requested_as": "string?", "requested_ipv4": "string?", "requested_ipv6": "string?",
    "serial": "string?", "uri": "string?", "resources": "string?", "not_after": "time?"}]},
"Difference": {"handle": "string", "gains": "string", "loses": "string"},
"Import": {"ok": "boolean", "applied": "boolean", "resources": "integer", "holders": "integer",
    "holders_before": "integer", "added": "integer", "changed": "integer", "removed": "integer",
    "losing": "integer", "overlap_count": "integer", "overlaps": ["Overlap"],
    "not_held_count": "integer", "not_held": ["NotHeld"], "ignored_columns": ["string"],
    "differences?": ["Difference"], "losses?": ["Difference"], "omitted": "integer",
    "held": "boolean", "code": "string?", "message?": "string"},
"NotHeld": {"resources": "string", "handle": "string", "line": "integer"},
"Overlap": {"resources": "string", "handle": "string", "line": "integer",
    "other_handle": "string", "other_line": "integer?"},
"Parent": {"name": "string", "state": "string", "service_uri": "string",
    "parent_handle": "string", "child_handle": "string", "tolerate": ["string"],
    "identity_not_after": "time", "created_at": "time", "last_poll": "time?",
    "last_success": "time?", "next_poll": "time?", "error": "string?", "waiting_for": "string?",
    "last_received": "time?", "last_sent": "time?", "offers": [{"class": "string",
    "parent_class": "string", "resources": "string", "not_after": "time",
    "unknown_keys": ["string"]}], "keys": [{"class": "string", "parent_class": "string",
    "ski": "string", "state": "string", "resources": "string?", "not_after": "time?",
    "uri": "string?", "certified": "boolean"}]},
"ParentResponse": {"handle": "string", "service_uri": "string", "parent_response": "string"},
"Problem": {"type": "string", "title": "string", "status": "integer", "detail": "string",
    "result?": "Import"},
"Publisher": {"handle": "string", "sia_base": "string", "objects": "integer", "bytes": "integer",
    "max_objects": "integer", "max_bytes": "integer", "changed_at": "time?",
    "last_received": "time?", "last_sent": "time?", "created_at": "time", "ca": "string",
    "identity_not_after": "time"},
"Removed": {"removed": "string"},
"Repository": {"ca": "string", "repository": "string", "servers": [{"sia_base": "string",
    "handle": "string", "service_uri": "string", "rrdp_notification_uri": "string?",
    "synchronised_at": "time?", "error": "string?"}], "keys": [{"class": "string",
    "ski": "string", "state": "string", "repository_uri": "string?"}]},
"RepositoryResponse": {"handle": "string", "service_uri": "string", "sia_base": "string",
    "repository_response": "string"},
"Revoked": {"revoked": "string"},
"Rollover": {"class": "string", "state": "string", "active": "string?", "staged": "string?",
    "retiring": "string?", "next_step": "string?", "next_step_at": "time?",
    "waiting_for": "string?", "interval_seconds": "integer"},
"Signature": {"time": "time", "serial": "string", "issuer": "string", "remark": "string"},
"TakKey": {"ski": "string", "comments": ["string"], "uris": ["string"]}
});
/* clang-format on */

static json_t *schema_of_type(const char *name)
{
    if (isupper((unsigned char)*name))
        return NEED(json_pack("{ss+}", "$ref", "#/components/schemas/", name));
    if (strcmp(name, "time") == 0)
        return NEED(json_pack("{ss ss}", "type", "string", "format", "date-time"));
    return NEED(json_pack("{ss}", "type", name));
}

static json_t *schema_of_name(const char *text)
{
    size_t length = strcspn(text, "?|");
    if (!text[length])
        return schema_of_type(text);
    OWNED(char) first = string_format("%.*s", (int)length, text);
    return NEED(json_pack("{s[oo]}", "anyOf", schema_of_type(first),
                          schema_of_type(text[length] == '?' ? "null" : text + length + 1)));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a shape */
static json_t *schema_of(json_t *shape)
{
    if (json_is_string(shape))
        return schema_of_name(json_string_value(shape));
    if (json_is_array(shape))
        return NEED(
            json_pack("{ss so}", "type", "array", "items", schema_of(json_array_get(shape, 0))));

    json_t *properties = NEED(json_object());
    json_t *required = NEED(json_array());
    const char *key;
    json_t *member;
    json_object_foreach(shape, key, member)
    {
        json_object_setn_new(properties, key, strcspn(key, "?"), schema_of(member));
        if (!strchr(key, '?'))
            json_array_append_new(required, json_string(key));
    }
    return NEED(
        json_pack("{ss so so}", "type", "object", "properties", properties, "required", required));
}

json_t *shape_schema(const char *shape)
{
    if (!shape)
        return NEED(json_object());
    OWNED(json_t) parsed = NEED(json_loads(shape, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, NULL));
    return schema_of(parsed);
}

json_t *shape_shared_schemas(void)
{
    OWNED(json_t) shapes = NEED(json_loads(shared_shapes, JSON_REJECT_DUPLICATES, NULL));
    json_t *schemas = NEED(json_object());
    const char *name;
    json_t *shape;
    json_object_foreach(shapes, name, shape)
    {
        json_object_set_new(schemas, name, schema_of(shape));
    }
    return schemas;
}
