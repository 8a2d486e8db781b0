#include "ca/repository/rsync_tree.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/folder.h"
#include "ca/core/uris.h"
#include "ca/repository/rsync_recycle.h"
#include "ca/repository/sync_files.h"
#include "store/objects.h"
#include "store/revisions.h"

#define TREES "trees"
#define MOST_SPARES 4
#define SPARE "unfinished"
#define WAITING "waiting-"
#define UNFINISHED TREES "/" SPARE

/* "trees/REVISION-ID"; empty if there is no current tree. */
struct tree_name {
    char text[64];
};

static bool read_current(const struct directory *directory, struct tree_name *name,
                         struct error *error)
{
    *name = (struct tree_name){""};
    return readlinkat(directory->fd, "current", name->text, sizeof name->text - 1) >= 0 ||
           errno == ENOENT || FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/current", directory->path);
}

static struct tree_name tree_name(int64_t revision, const char *id)
{
    struct tree_name name;
    (void)snprintf(name.text, sizeof name.text, TREES "/%lld-%s", (long long)revision, id);
    return name;
}

bool rsync_tree_revision(struct context *context, const struct directory *directory,
                         int64_t *revision, struct error *error)
{
    struct tree_name current;
    int64_t latest;
    const char *id;
    *revision = 0;
    TRY(read_current(directory, &current, error));
    if (!*current.text)
        return true;
    *revision = strncmp(current.text, TREES "/", sizeof TREES) == 0
                    ? strtoll(current.text + sizeof TREES, NULL, 10)
                    : 0;
    if (*revision <= 0)
        return FAIL(error, ERROR_OPERATOR, "%s/current points to %s, which Hawser did not write",
                    directory->path, current.text);
    TRY(store_revision_latest(context->db, &latest, error));
    TRY(store_revision_id(context->db, *revision, &id, error));
    if (id ? strcmp(tree_name(*revision, id).text, current.text) != 0 : *revision > latest)
        return FAIL(
            error, ERROR_OPERATOR,
            "%s holds a revision %lld that the database did not make: the database is an old copy",
            directory->path, (long long)*revision);
    return true;
}

bool rsync_tree_exists(const struct directory *directory)
{
    return faccessat(directory->fd, "current/.", F_OK, 0) == 0;
}

static int open_current(const struct directory *directory)
{
    return openat(directory->fd, "current", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* Where in a tree `uri` goes; NULL if that is outside. */
static const char *path_of(const char *uri, const char *base)
{
    return strncmp(uri, base, strlen(base)) == 0 && !strstr(uri, "/.") ? uri + strlen(base) : NULL;
}

struct rsync_tree_reader rsync_tree_open(const struct object_index *listing)
{
    struct context *context = listing->context;
    return (struct rsync_tree_reader){
        &context->arena,
        uris_join(context, context->config->repository_rsync_base, ""),
        {open_current(listing->directory)}};
}

void rsync_tree_reader_free(struct rsync_tree_reader *tree)
{
    descriptor_free(&tree->folder);
}

bool rsync_tree_read(const struct rsync_tree_reader *tree, struct object *object)
{
    /* Noting the time of access would have every inode written again. */
    const int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOATIME | O_CLOEXEC;
    const char *path = path_of(object->uri, tree->base);
    SCOPED(descriptor) file = {path ? openat(tree->folder.fd, path, flags) : -1};
    TRY(file.fd >= 0);
    uint8_t *data = arena_allocate(tree->arena, (size_t)object->size, 1);
    TRY(read(file.fd, data, (size_t)object->size) == object->size);
    struct bytes content = {data, (size_t)object->size};
    struct sha256 hash = sha256_of(content);
    TRY(memcmp(&hash, &object->hash, sizeof hash) == 0);
    object->content = content;
    return true;
}

static bool is_intact(int tree, const char *path, const struct object *object, struct stat *status)
{
    return fstatat(tree, path, status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status->st_mode) &&
           status->st_size == object->size && status->st_mtime == object->modified_at;
}

static bool link_file(int from, int to, const char *path)
{
    return linkat(from, path, to, path, 0) == 0 ||
           (errno == ENOENT && folder_make_parents(to, path) &&
            linkat(from, path, to, path, 0) == 0);
}

struct draft {
    struct rsync_recycle spare;
    struct sync_files flush;
};

static void draft_free(struct draft *draft)
{
    rsync_recycle_free(&draft->spare);
    sync_files_free(&draft->flush);
}

/* Fails with errno set; EIO means that the current tree, `from`, differs from the database. */
static bool place_object(int from, struct draft *to, const char *path, const struct object *object)
{
    struct stat status = {0};
    bool kept = false;
    if (!object->content.data && !is_intact(from, path, object, &status)) {
        errno = EIO;
        return false;
    }
    if (!to)
        return true;
    TRY(rsync_recycle_advance(&to->spare, path, status.st_ino, &kept));
    sync_files_add(&to->flush, path, object->content.data != NULL);
    if (object->content.data)
        return folder_write_file(to->spare.fd, path, object->content, object->modified_at);
    return kept || link_file(from, to->spare.fd, path);
}

/* What revision `known` already has is linked, not written again. With no `to`, it compares. */
static bool walk(struct object_index *listing, struct draft *to, int64_t known, struct error *error)
{
    struct context *context = listing->context;
    const struct directory *directory = listing->directory;
    SCOPED(rsync_tree_reader) from = rsync_tree_open(listing);
    TRY(object_index_start(listing, error));
    for (size_t count = 1, mark = context->arena.count; count > 0;) {
        struct object *objects;
        arena_rewind(&context->arena, mark);
        TRY(object_index_next(listing, &objects, &count, error) &&
            store_objects_fill(context->db, objects, count, known, error));
        size_t inner = context->arena.count;
        for (struct object *object = objects; object < objects + count; object++) {
            arena_rewind(&context->arena, inner);
            TRY(store_object_load(context->db, object, error));
            const char *path = path_of(object->uri, from.base);
            if (!path)
                return FAIL(error, ERROR_OPERATOR, "%s lies outside [repository] rsync_base, %s",
                            object->uri, from.base);
            if (!place_object(from.folder.fd, to, path, object))
                return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot write %s", directory->path,
                                  path);
        }
    }
    return true;
}

/* Makes the unfinished tree and flushes it, out of what is there unless `afresh`. */
static bool fill(struct object_index *listing, bool afresh, int64_t known, struct error *error)
{
    const struct directory *directory = listing->directory;
    SCOPED(descriptor) to = {-1};
    SCOPED(draft) draft = {0};
    bool kept;
    if ((!afresh || folder_remove(directory->fd, UNFINISHED)) &&
        folder_make_parents(directory->fd, UNFINISHED "/"))
        to.fd = openat(directory->fd, UNFINISHED, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (to.fd < 0 || !rsync_recycle_open(to.fd, &draft.spare))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/" UNFINISHED, directory->path);
    TRY(walk(listing, &draft, known, error));
    return (rsync_recycle_advance(&draft.spare, NULL, 0, &kept) &&
            sync_files_tree(&draft.flush, to.fd)) ||
           FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/" UNFINISHED, directory->path);
}

/* Fails with errno set. */
static bool make_current(int root, const char *name, const char *former, time_t now)
{
    if (renameat(root, UNFINISHED, root, name) != 0)
        TRY(renameat2(root, UNFINISHED, root, name, RENAME_EXCHANGE) == 0);
    /* A tree is pruned by the time at which it stopped being current, which this file records. */
    OWNED(char) note = string_format("%s.replaced", former);
    TRY(!*former ||
        (folder_remove(root, note) && folder_write_file(root, note, bytes_of_text(name), now) &&
         sync_files_one(root, note)));
    TRY(folder_remove(root, "next") && symlinkat(name, root, "next") == 0);
    return sync_files_one(root, TREES) && fsync(root) == 0 &&
           renameat(root, "next", root, "current") == 0 && fsync(root) == 0;
}

struct pruning {
    const char *current;
    time_t before;
    size_t expired;
};

/* The first expired tree is the makings of the next, and a few more wait for their turn. */
static bool prune(int trees, const char *name, void *argument)
{
    struct pruning *pruning = argument;
    struct stat status;
    if (strchr(name, '.') || strcmp(name, pruning->current) == 0 || strcmp(name, SPARE) == 0)
        return true;
    /* With no note it never was current: a crash came before the swap. */
    OWNED(char) note = string_format("%s.replaced", name);
    if (fstatat(trees, note, &status, 0) == 0 && status.st_mtime > pruning->before)
        return true;
    if (++pruning->expired > MOST_SPARES)
        return folder_remove(trees, name) && folder_remove(trees, note);
    if (pruning->expired > 1 && strncmp(name, WAITING, strlen(WAITING)) == 0)
        return true;
    OWNED(char) waiting = string_format(WAITING "%s", name);
    const char *next = pruning->expired > 1 ? waiting : SPARE;
    return folder_remove(trees, next) && renameat(trees, name, trees, next) == 0 &&
           folder_remove(trees, note);
}

bool rsync_tree_write(struct object_index *listing, struct error *error)
{
    struct context *context = listing->context;
    const struct directory *directory = listing->directory;
    int64_t latest;
    int64_t current;
    const char *id;
    struct tree_name former;
    TRY(CONFIG_NEED(context->config, repository, rsync_base, error));
    TRY(rsync_tree_revision(context, directory, &current, error) &&
        read_current(directory, &former, error));
    TRY(store_revision_latest(context->db, &latest, error));
    if (latest == 0)
        return true;
    if (current == latest && rsync_tree_exists(directory)) {
        TRY(!listing->repair || object_index_start(listing, error));
        if (!listing->repair || walk(listing, NULL, latest, error))
            return true;
    }

    /* First, since a full disk is the likeliest reason for a failure below. */
    struct pruning pruning = {former.text + sizeof TREES,
                              context->now - context->config->repository_keep_trees, 0};
    if (current && !folder_each(directory->fd, TREES, prune, &pruning) && errno != ENOENT)
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot remove an old tree", directory->path);
    TRY(object_index_start(listing, error));
    /* If someone has damaged the current tree, the database has all of it. */
    TRY(fill(listing, !pruning.expired, current, error) ||
        (current && fill(listing, true, 0, error)));
    TRY(store_revision_id(context->db, latest, &id, error));
    if (!make_current(directory->fd, tree_name(latest, id).text, former.text, context->now))
        return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot switch trees", directory->path);
    return true;
}
