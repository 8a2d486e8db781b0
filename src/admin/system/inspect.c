/* hawser inspect: what a file says, and which rules it breaks. */
#include <fcntl.h>

#include "admin/call/operation.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/limits.h"
#include "inspect/content.h"
#include "inspect/path.h"

/* Leaves `*file` alone if the parameter was not given. */
static bool read_parameter(const struct call *call, const char *parameter, struct arena *arena,
                           struct inspected **file, struct error *error)
{
    SCOPED(buffer) raw = {0};
    const char *name = call_text(call, parameter);
    return !name ||
           (stream_read(call_stream(call, parameter), name, LIMIT_INSPECTED_FILE, &raw, error) &&
            inspected_read(arena_take(arena, &raw), name, arena, file, error));
}

/* An option holds a certificate, or else the one `other` type of file that stands for one. */
static bool read_option(const struct call *call, const char *option, enum inspected_type other,
                        struct arena *arena, struct inspected **file, struct error *error)
{
    TRY(read_parameter(call, option, arena, file, error) || FAIL_IN(error, "--%s", option));
    if (!*file)
        return true;
    if ((*file)->type != INSPECTED_CERTIFICATE && (*file)->type != other)
        return FAIL(error, ERROR_OPERATOR, "--%s: %s is neither a certificate nor %s", option,
                    (*file)->name, other == INSPECTED_TAL ? "a TAL" : "an RFC 8183 file");
    return (*file)->is_parsed || findings_pass(&(*file)->faults, error) ||
           FAIL_IN(error, "--%s: %s", option, (*file)->name);
}

/* An option that could change nothing must not let a file seem to have been checked. */
static bool check_options(struct inspected *file, const struct inspect_path *path,
                          struct error *error)
{
    bool is_in_rpki = inspected_certificate(file) || file->type == INSPECTED_CRL;
    if (path->issuer && !is_in_rpki && !file->cms.der.data && file->type != INSPECTED_TAL)
        return FAIL(error, ERROR_USAGE, "%s has no issuer, so --issuer does not apply", file->name);
    if (path->anchor && !is_in_rpki)
        return FAIL(error, ERROR_USAGE, "--anchor is for a certificate, CRL or signed object");
    if (path->anchor && path->issuer && path->issuer->type != INSPECTED_CERTIFICATE)
        return FAIL(error, ERROR_USAGE, "with --anchor, --issuer must be a certificate");
    return true;
}

static void judge_without_path(const struct inspect_path *path, const struct inspected *file)
{
    SCOPED(findings) findings = {0};
    inspect_judge(path->inspection, file, path->issuer ? &path->issuer->certificate : NULL,
                  &findings);
    inspect_report(&findings, file->name, path->findings);
}

/* So that "conforms" is not taken for more than it is. */
static json_t *unchecked_json(struct inspected *file, const struct inspect_path *path)
{
    json_t *list = NEED(json_array());
    const struct certificate *certificate = inspected_certificate(file);
    const struct certificate *issuer = path->issuer ? &path->issuer->certificate : NULL;
    bool is_issued = certificate || file->type == INSPECTED_CRL || file->cms.der.data;
    if (path->anchor || !file->is_parsed)
        return list;
    if (!path->inspection->has_time && (is_issued || file->type == INSPECTED_SETUP))
        json_array_append_new(list, json_string("time"));
    if (certificate && certificate_kind(certificate) == CERTIFICATE_TRUST_ANCHOR)
        return list;
    if (!issuer && is_issued)
        json_array_append_new(list, json_string("issuer"));
    for (enum family family = 0; certificate && issuer && family < FAMILY_COUNT; family++) {
        if (issuer->inherits[family] && certificate->resources.family[family].count) {
            json_array_append_new(list, json_string("inherited_resources"));
            break;
        }
    }
    if (certificate || (file->cms.der.data && !issuer))
        json_array_append_new(list, json_string("revocation"));
    return list;
}

static bool inspect(struct call *call, json_t **result, struct error *error)
{
    SCOPED(arena) arena = {0};
    OWNED(json_t) steps = NEED(json_array());
    OWNED(json_t) findings = NEED(json_array());
    struct inspection inspection = {.arena = &arena, .now = clock_now()};
    struct inspect_path path = {.inspection = &inspection, .steps = steps, .findings = findings};
    struct inspected *file = NULL;
    const char *at = call_text(call, "at");
    const char *repository = call_text(call, "repository");
    if (!repository != !call_text(call, "anchor"))
        return FAIL(error, ERROR_USAGE, "--anchor and --repository go together");
    if (at && !time_parse(at, &inspection.now, error)) {
        error->class = ERROR_USAGE;
        return FAIL_IN(error, "--at");
    }
    TRY(read_parameter(call, "file", &arena, &file, error) && file);
    TRY(read_option(call, "issuer", INSPECTED_SETUP, &arena, &path.issuer, error));
    TRY(read_option(call, "anchor", INSPECTED_TAL, &arena, &path.anchor, error));
    TRY(check_options(file, &path, error));
    SCOPED(descriptor) folder = {-1};
    if (repository)
        folder.fd = open(repository, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (repository && folder.fd < 0)
        return FAIL_ERRNO(error, ERROR_OPERATOR, "--repository: %s", repository);
    path.folder = folder.fd;
    inspection.has_time = at || path.issuer || path.anchor;

    *result = NEED(json_object());
    inspect_describe(file, path.issuer ? &path.issuer->certificate : NULL, &arena, *result);
    if (path.anchor) {
        inspect_path(&path, file);
        json_object_set(*result, "path", steps);
    } else {
        judge_without_path(&path, file);
    }
    if (inspection.has_time)
        json_object_set_new(*result, "checked_at", json_string(time_text(inspection.now).text));
    json_object_set_new(*result, "not_checked", unchecked_json(file, &path));
    json_object_set(*result, "findings", findings);
    json_object_set_new(*result, "conforms", json_boolean(json_array_size(findings) == 0));
    return true;
}

const struct operation inspect_operations[] = {
    {
        .name = "inspect",
        .summary = "Show what an RPKI file says, and each rule that it breaks",
        .parameters =
            {
                FILE_ARGUMENT("file", "a certificate, CRL, CSR, signed object, TAL, RFC 8183 file "
                                      "or up-down message"),
                FILE_OPTION("issuer", "the issuer's certificate; for a message, the BPKI anchor"),
                OPTION("at", "TIME", "judge validity at this time"),
                FILE_OPTION("anchor", "check the whole path from this TAL or trust anchor"),
                DIRECTORY_OPTION("repository", "the copy of the repository that holds the path"),
            },
        .result = SHAPE("object"),
        .effect = EFFECT_NONE,
        .role = ROLE_VIEWER,
        .run = inspect,
        .verdict_field = "conforms",
    },
    {0},
};
