/* Operations on the installation as a whole: its database, its repository and its upkeep. */
#include "admin/call/operation.h"

#include "ca/repository/directory.h"
#include "ca/upkeep/jobs.h"
#include "store/front.h"
#include "store/points.h"
#include "store/revisions.h"
#include "store/schema.h"

static bool migrate(struct call *call, bool create, json_t **result, struct error *error)
{
    db *database = call->context->db;
    int64_t version;
    schema_lock(database);
    TRY(schema_version(database, &version, error));
    if (create && version)
        return FAIL(error, ERROR_OPERATOR,
                    "the database already holds an installation; to upgrade it, run \"hawser "
                    "database migrate\"");
    if (!create && !version)
        return FAIL(
            error, ERROR_OPERATOR,
            "the database holds no installation; to start one, run \"hawser database init\"");
    TRY(schema_migrate(database, version, call->context->now, error));
    TRY(store_front_grant(database, NULL, error));
    *result = NEED(json_pack("{sI sI}", "schema", (json_int_t)schema_latest(), "migrations_applied",
                             (json_int_t)(schema_latest() - version)));
    return true;
}

static bool database_init(struct call *call, json_t **result, struct error *error)
{
    return migrate(call, true, result, error);
}

static bool database_migrate(struct call *call, json_t **result, struct error *error)
{
    return migrate(call, false, result, error);
}

static bool database_grant(struct call *call, json_t **result, struct error *error)
{
    TRY(store_front_grant(call->context->db, call_text(call, "front"), error));
    *result = NEED(json_pack("{so}", "front", json_text(call_text(call, "front"))));
    return true;
}

static bool repository_init(struct call *call, json_t **result, struct error *error)
{
    TRY(directory_initialise(call->context, error));
    *result = NEED(
        json_pack("{so}", "directory", json_text(call->context->config->repository_directory)));
    return true;
}

static bool repository_reset(struct call *call, json_t **result, struct error *error)
{
    struct revision latest;
    struct revision *deltas;
    size_t count;
    store_points_lock(call->context->db);
    store_revision_new_session(call->context->db, call->context->now);
    TRY(store_revision_notification(call->context->db, &latest, &deltas, &count, error));
    *result = NEED(json_pack("{ss?}", "session", latest.session));
    return true;
}

static bool publish(struct call *call, json_t **result, struct error *error)
{
    int64_t revision;
    TRY(upkeep_finish(call->context, error));
    TRY(store_revision_latest(call->context->db, &revision, error));
    *result = NEED(json_pack("{sI}", "revision", (json_int_t)revision));
    return true;
}

/* No operation runs unless its front has accepted the configuration. */
static bool config_check(struct call *call, json_t **result, struct error *error)
{
    (void)error;
    *result = NEED(json_pack("{so}", "accepted", json_text(call->context->config->path)));
    return true;
}

const struct operation installation_operations[] = {
    {
        .name = "publish",
        .summary = "Do all upkeep that is due, and return once every change is on disk",
        .result = SHAPE({"revision" : "integer"}),
        .effect = EFFECT_STEPS,
        .role = ROLE_OPERATOR,
        .route = "POST /publish",
        .run = publish,
    },
    {
        .name = "config check",
        .summary = "Check the configuration file, without the database or the signer",
        .result = SHAPE({"accepted" : "string"}),
        .effect = EFFECT_PROBES,
        .role = ROLE_ADMIN,
        .run = config_check,
    },
    {
        .name = "database init",
        .summary = "Create Hawser's tables in an empty database",
        .result = SHAPE({"schema" : "integer", "migrations_applied" : "integer"}),
        .effect = EFFECT_SCHEMA,
        .role = ROLE_ADMIN,
        .run = database_init,
    },
    {
        .name = "database migrate",
        .summary = "Bring the database up to this release's schema",
        .result = SHAPE({"schema" : "integer", "migrations_applied" : "integer"}),
        .effect = EFFECT_SCHEMA,
        .role = ROLE_ADMIN,
        .run = database_migrate,
    },
    {
        .name = "database grant",
        .summary = "Confine a PostgreSQL role to what the Internet-facing workers need",
        .parameters = {REQUIRED_OPTION("front", "ROLE", "the role that those workers log in as")},
        .result = SHAPE({"front" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .run = database_grant,
    },
    {
        .name = "repository init",
        .summary = "Claim this host's empty repository directory",
        .result = SHAPE({"directory" : "string"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .run = repository_init,
    },
    {
        .name = "repository reset",
        .summary = "Start a new RRDP session, so that every validator fetches the snapshot",
        .result = SHAPE({"session" : "string?"}),
        .effect = EFFECT_WRITES,
        .role = ROLE_ADMIN,
        .run = repository_reset,
    },
    {0},
};
