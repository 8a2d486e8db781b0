#include "store/front.h"

#include "base/embedded.h"
#include "store/query.h"

bool store_front_grant(db *database, const char *role, struct error *error)
{
    if (role) {
        bool powerful = false;
        bool found;
        TRY(db_row(database,
                   SQL("SELECT rolsuper OR rolbypassrls OR rolcreaterole"
                       " OR pg_has_role(oid, (SELECT relowner FROM pg_class"
                       "  WHERE oid = 'installation'::regclass), 'MEMBER')"
                       " FROM pg_roles WHERE rolname = $1",
                       role),
                   INTO(&powerful), &found, error));
        if (!found)
            return FAIL(error, ERROR_MISSING, "PostgreSQL has no role \"%s\"; create it first",
                        role);
        if (powerful)
            return FAIL(
                error, ERROR_OPERATOR,
                "role %s owns the tables or can get past their rules, so it cannot be confined",
                role);
    }
    /* The script reads the name from here, so that it never becomes SQL unquoted. */
    db_queue(database,
             SQL("SELECT set_config('hawser.front_role', coalesce($1, front_role, ''), true)"
                 " FROM installation",
                 role));
    return db_script(database, embedded_text("sql/front.sql"), error);
}
