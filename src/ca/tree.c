#include "ca/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "ca/layout.h"
#include "store/objects.h"

#define TREES "trees"
#define UNFINISHED TREES "/unfinished"

struct tree_name {
    char text[40];
};

static struct tree_name tree_name(int64_t revision)
{
    struct tree_name name;
    (void)snprintf(name.text, sizeof name.text, TREES "/%lld", (long long)revision);
    return name;
}

bool tree_revision(const struct directory *directory, int64_t *revision, struct error *error)
{
    char target[64] = "";
    *revision = 0;
    if (readlinkat(directory->fd, "current", target, sizeof target - 1) < 0)
        return errno == ENOENT || FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/current", directory->path);
    if (strncmp(target, TREES "/", sizeof TREES) != 0 ||
        !decimal_decode(target + sizeof TREES, INT64_MAX, revision))
        return FAIL(error, ERROR_OPERATOR, "%s/current points to %s, which Hawser did not write",
                    directory->path, target);
    return true;
}

static bool link_file(int from, int to, const char *path)
{
    return linkat(from, path, to, path, 0) == 0 ||
           (errno == ENOENT && directory_make_parents(to, path) &&
            linkat(from, path, to, path, 0) == 0);
}

/* Fills the unfinished tree. What revision `known` already has is linked, not written again. */
static bool fill(struct context *context, const struct directory *directory, int64_t revision,
                 int64_t known, struct error *error)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;
    const char *base = layout_join(context, context->config->repository_rsync_base, "");
    if (!directory_remove(directory->fd, UNFINISHED) ||
        !directory_make_parents(directory->fd, UNFINISHED "/"))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/" UNFINISHED, directory->path);
    SCOPED(descriptor) from = {openat(directory->fd, "current", flags)};
    SCOPED(descriptor) to = {openat(directory->fd, UNFINISHED, flags)};

    db_begin(context->db);
    store_objects_open(context->db, revision, known);
    for (size_t count = 1, mark = context->arena.count; count > 0;) {
        struct object *objects;
        arena_rewind(&context->arena, mark);
        TRY(store_objects_next(context->db, &objects, &count, error));
        for (const struct object *object = objects; object < objects + count; object++) {
            if (strncmp(object->uri, base, strlen(base)) != 0 || strstr(object->uri, "/."))
                return FAIL(error, ERROR_OPERATOR, "%s lies outside [repository] rsync_base, %s",
                            object->uri, base);
            const char *path = object->uri + strlen(base);
            if (object->content.data
                    ? !directory_write_file(to.fd, path, object->content, object->modified_at)
                    : !link_file(from.fd, to.fd, path))
                return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot write %s", directory->path,
                                  path);
        }
    }
    return db_commit(context->db, error);
}

/* Fails with errno set. */
static bool make_current(int root, int64_t revision, int64_t former, time_t now)
{
    struct tree_name name = tree_name(revision);
    TRY(directory_remove(root, name.text) && renameat(root, UNFINISHED, root, name.text) == 0);
    /* A tree is pruned by the time at which it stopped being current, which this file records. */
    OWNED(char) note = string_format("%s.replaced", tree_name(former).text);
    TRY(!former || (directory_remove(root, note) &&
                    directory_write_file(root, note, bytes_of_text(name.text), now)));
    TRY(directory_remove(root, "next") && symlinkat(name.text, root, "next") == 0);
    return syncfs(root) == 0 && renameat(root, "next", root, "current") == 0 && fsync(root) == 0;
}

struct pruning {
    int64_t current;
    time_t before;
};

static bool prune(int trees, const char *name, void *argument)
{
    const struct pruning *pruning = argument;
    int64_t revision;
    struct stat status;
    if (!decimal_decode(name, INT64_MAX, &revision) || revision == pruning->current)
        return true;
    /* With no note it never was current: a crash came before the swap. */
    OWNED(char) note = string_format("%s.replaced", name);
    if (fstatat(trees, note, &status, 0) == 0 && status.st_mtime > pruning->before)
        return true;
    return directory_remove(trees, name) && directory_remove(trees, note);
}

bool tree_write(struct context *context, const struct directory *directory, struct error *error)
{
    int64_t latest;
    int64_t current;
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(store_revision_latest(context->db, &latest, error));
    TRY(tree_revision(directory, &current, error));
    if (current > latest)
        return FAIL(error, ERROR_OPERATOR,
                    "%s holds revision %lld, but the database ends at %lld: it is an old copy",
                    directory->path, (long long)current, (long long)latest);
    if (current == latest)
        return true;

    /* First, since a full disk is the likeliest reason for a failure below. */
    struct pruning pruning = {current, context->now - context->config->repository_keep_trees};
    if (current && !directory_each(directory->fd, TREES, prune, &pruning) && errno != ENOENT)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot remove an old tree", directory->path);
    if (!fill(context, directory, latest, current, error)) {
        /* Someone may have damaged the current tree; the database has all of it. */
        db_rollback(context->db);
        TRY(current && fill(context, directory, latest, 0, error));
    }
    if (!make_current(directory->fd, latest, current, context->now))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot switch trees", directory->path);
    return true;
}
