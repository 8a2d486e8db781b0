#include "store/schema.h"

#include "base/embedded.h"
#include "store/query.h"

/* 0 unless the file is sql/NUMBER_name.sql. */
static int64_t version_of(const struct embedded_file *file)
{
    return strncmp(file->path, "sql/", 4) == 0 ? strtoll(file->path + 4, NULL, 10) : 0;
}

int64_t schema_latest(void)
{
    int64_t latest = 0;
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        if (version_of(file) > latest)
            latest = version_of(file);
    }
    return latest;
}

bool schema_version(db *database, int64_t *version, struct error *error)
{
    bool exists = false;
    *version = 0;
    TRY(db_row(database, SQL("SELECT to_regclass('schema_version') IS NOT NULL"), INTO(&exists),
               NULL, error));
    return !exists || db_row(database, SQL("SELECT max(version) FROM schema_version"),
                             INTO(version), NULL, error);
}

bool schema_check(db *database, struct error *error)
{
    int64_t version;
    TRY(schema_version(database, &version, error));
    if (version > schema_latest())
        return FAIL(error, ERROR_OPERATOR,
                    "the database has schema %lld, from a later release; this program knows %lld",
                    (long long)version, (long long)schema_latest());
    return true;
}

void schema_lock(db *database)
{
    db_queue(database, SQL("SELECT pg_advisory_xact_lock($1::int, 0)", LOCK_MIGRATION));
}

bool schema_migrate(db *database, int64_t version, time_t now, struct error *error)
{
    if (version == 0)
        db_queue(database, SQL("CREATE TABLE schema_version"
                               " (version integer PRIMARY KEY, applied_at timestamptz NOT NULL)"));
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        if (version_of(file) <= version)
            continue;
        if (!db_script(database, file->text, error))
            return FAIL_IN(error, "%s", file->path);
        db_queue(database, SQL("INSERT INTO schema_version VALUES ($1, $2)", version_of(file),
                               sql_time(now)));
    }
    return db_flush(database, error);
}

bool schema_installation(db *database, const char **id, struct error *error)
{
    return db_row(database, SQL("SELECT id FROM installation"), INTO(id), NULL, error);
}
