#include "ca/repository/rrdp.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/folder.h"
#include "ca/core/uris.h"
#include "ca/repository/rrdp_snapshot.h"
#include "ca/repository/sync_files.h"
#include "protocol/rrdp.h"
#include "store/objects.h"
#include "store/revisions.h"

#define UNFINISHED "unfinished"
#define NOTIFICATION "notification.xml"
#define NEXT UNFINISHED "/" NOTIFICATION
#define FLUSH_AT ((size_t)256 * 1024)

/* A snapshot or a delta. */
struct document {
    const struct revision *revision;
    const char *kind;
    const char *folder;
    struct sha256 hash;
};

struct writing {
    struct object_index *listing;
    int root;
    struct document *documents; /* the snapshot, then the deltas */
    size_t count;
};

static bool disk_failure(const struct writing *writing, const char *name, struct error *error)
{
    return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/rrdp: cannot write %s",
                      writing->listing->directory->path, name);
}

static bool start_afresh(int root)
{
    return folder_remove(root, UNFINISHED) && folder_make_parents(root, UNFINISHED "/");
}

static bool write_delta(const struct writing *writing, const struct document *document,
                        struct gzip_pair *file, struct error *error)
{
    struct context *context = writing->listing->context;
    const struct revision *revision = document->revision;
    SCOPED(buffer) text = {0};
    struct xml_writer xml = {.out = &text};
    size_t total = 0;
    rrdp_begin(&xml, "delta", revision->session, revision->serial);
    store_objects_open_changes(context->db, revision->number);
    for (size_t count = 1, mark = context->arena.count; count > 0; total += count) {
        struct object *objects;
        TRY(store_objects_next(context->db, &objects, &count, error));
        for (size_t i = 0, inner = context->arena.count; i < count; i++) {
            TRY(store_object_load(context->db, &objects[i], error));
            rrdp_add_object(&xml, objects[i].uri, objects[i].content,
                            objects[i].replaces ? &objects[i].replaced_hash : NULL);
            arena_rewind(&context->arena, inner);
            if (text.size >= FLUSH_AT && !gzip_pair_write(file, &text))
                return disk_failure(writing, document->folder, error);
        }
        arena_rewind(&context->arena, mark);
    }
    if (total == 0)
        return FAIL(error, ERROR_TEMPORARY, "the database has no changes for revision %lld",
                    (long long)revision->number);
    xml_write_end(&xml, "delta");
    return gzip_pair_write(file, &text) || disk_failure(writing, document->folder, error);
}

/* Stops at the snapshot that the notification names. */
static bool open_former(int root, const char *name, void *pieces)
{
    OWNED(char) note = string_format("%s/left", name);
    if (strncmp(name, "snapshot-", strlen("snapshot-")) != 0 || faccessat(root, note, F_OK, 0) == 0)
        return true;
    chunk_index_open(root, name, pieces);
    return false;
}

static bool write_snapshot(const struct writing *writing, const struct document *document,
                           struct gzip_pair *file, struct error *error)
{
    SCOPED(chunk_index) former = PIECES_NONE;
    SCOPED(buffer) records = {0};
    __attribute__((unused)) bool none = folder_each(writing->root, ".", open_former, &former);
    TRY(rrdp_snapshot_write(document->revision,
                            &(struct snapshot){writing->listing, &former, file, &records}, error));
    const char *path = UNFINISHED "/" PIECES_FILE;
    return (folder_write_file(writing->root, path, buffer_bytes(&records),
                              document->revision->modified_at) &&
            sync_files_one(writing->root, path)) ||
           disk_failure(writing, document->folder, error);
}

static bool write_document(const struct writing *writing, struct document *document,
                           struct error *error)
{
    const struct revision *revision = document->revision;
    int root = writing->root;
    SCOPED(gzip_pair) file = WEB_FILE_CLOSED;
    OWNED(char) name = string_format(UNFINISHED "/%s.xml", document->kind);
    if (!start_afresh(root) || !gzip_pair_open(root, name, &file))
        return disk_failure(writing, document->folder, error);
    TRY(document == writing->documents ? write_snapshot(writing, document, &file, error)
                                       : write_delta(writing, document, &file, error));
    if (!gzip_pair_finish(&file, revision->modified_at, &document->hash) ||
        !folder_write_file(root, UNFINISHED "/hash", BYTES_OF(document->hash.bytes),
                           revision->modified_at) ||
        !sync_files_one(root, UNFINISHED "/hash") || !sync_files_one(root, UNFINISHED) ||
        !folder_remove(root, document->folder) ||
        renameat(root, UNFINISHED, root, document->folder) != 0)
        return disk_failure(writing, document->folder, error);
    return true;
}

static bool read_small(int root, const char *path, uint8_t *bytes, size_t size)
{
    SCOPED(descriptor) file = {openat(root, path, O_RDONLY | O_CLOEXEC)};
    return file.fd >= 0 && read(file.fd, bytes, size) == (ssize_t)size;
}

static bool is_written(int root, struct document *document)
{
    OWNED(char) hash = string_format("%s/hash", document->folder);
    OWNED(char) xml = string_format("%s/%s.xml", document->folder, document->kind);
    return read_small(root, hash, document->hash.bytes, sizeof document->hash.bytes) &&
           faccessat(root, xml, F_OK, 0) == 0;
}

static bool has_notification(int root, const struct buffer *text)
{
    OWNED(char) found = allocate(text->size, 1);
    return read_small(root, NOTIFICATION, (uint8_t *)found, text->size) &&
           memcmp(found, text->data, text->size) == 0;
}

/* Fails with errno set. The gzip copy goes first, since the plain one says that all is done. */
static bool replace_notification(int root, struct buffer *text, time_t modified_at)
{
    SCOPED(gzip_pair) file = WEB_FILE_CLOSED;
    struct sha256 hash;
    return start_afresh(root) && gzip_pair_open(root, NEXT, &file) &&
           gzip_pair_write(&file, text) && gzip_pair_finish(&file, modified_at, &hash) &&
           fsync(root) == 0 && renameat(root, NEXT ".gz", root, NOTIFICATION ".gz") == 0 &&
           renameat(root, NEXT, root, NOTIFICATION) == 0 && folder_remove(root, UNFINISHED) &&
           fsync(root) == 0;
}

/* A folder that the notification no longer names gets a note, and goes when the note is old. */
static bool note_leaving(int root, const char *name, void *argument)
{
    const struct writing *writing = argument;
    if (!strchr(name, '-'))
        return true;
    for (size_t i = 0; i < writing->count; i++) {
        if (strcmp(name, writing->documents[i].folder) == 0)
            return true;
    }
    OWNED(char) note = string_format("%s/left", name);
    return faccessat(root, note, F_OK, 0) == 0 ||
           folder_write_file(root, note, bytes_of_text(""), writing->listing->context->now);
}

/* The note goes last, so that a folder is never half removed and unmarked. */
static bool prune_file(int folder, const char *name, void *unused)
{
    (void)unused;
    return strcmp(name, "left") == 0 || folder_remove(folder, name);
}

static bool prune(int root, const char *name, void *argument)
{
    struct context *context = argument;
    struct stat status;
    OWNED(char) note = string_format("%s/left", name);
    if (fstatat(root, note, &status, 0) != 0 ||
        status.st_mtime > context->now - context->config->rrdp_keep_files)
        return true;
    __attribute__((unused)) bool emptied = folder_each(root, name, prune_file, NULL);
    return folder_remove(root, name);
}

bool rrdp_prune(struct context *context, const struct directory *directory, struct error *error)
{
    return folder_each(directory->fd, "rrdp", prune, context) || errno == ENOENT ||
           FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/rrdp: cannot remove an old file",
                      directory->path);
}

bool rrdp_check_origin(struct context *context, struct error *error)
{
    const char *uri = uris_notification(context);
    const char *other;
    TRY(store_other_notification(context->db, uri, &other, error));
    return !other || FAIL(error, ERROR_OPERATOR,
                          "RFC 9674 3.1: certificates name %s, and validators would refuse files "
                          "from elsewhere; set [rrdp] url to match",
                          other);
}

bool rrdp_write(struct object_index *listing, struct error *error)
{
    struct context *context = listing->context;
    const struct directory *directory = listing->directory;
    struct revision latest;
    struct revision *deltas;
    size_t count;
    TRY(store_revision_notification(context->db, &latest, &deltas, &count, error));
    if (!latest.number || !uris_notification(context))
        return true;
    SCOPED(descriptor) root = {-1};
    if (folder_make_parents(directory->fd, "rrdp/"))
        root.fd = openat(directory->fd, "rrdp", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct writing writing = {listing, root.fd,
                              arena_allocate(&context->arena, count + 1, sizeof(struct document)),
                              count + 1};
    if (root.fd < 0)
        return disk_failure(&writing, "anything", error);

    SCOPED(buffer) text = {0};
    struct xml_writer xml = {.out = &text};
    rrdp_begin(&xml, "notification", latest.session, latest.serial);
    for (size_t i = 0; i <= count; i++) {
        struct document *document = &writing.documents[i];
        *document = (struct document){.revision = i ? &deltas[i - 1] : &latest,
                                      .kind = i ? "delta" : "snapshot"};
        document->folder =
            arena_format(&context->arena, "%s-%lld-%s", document->kind,
                         (long long)document->revision->serial, document->revision->secret);
        if (!is_written(root.fd, document))
            TRY(write_document(&writing, document, error));
        OWNED(char) path = string_format("rrdp/%s/%s.xml", document->folder, document->kind);
        rrdp_add_file(&xml, i ? document->revision->serial : 0, uris_web(context, path),
                      &document->hash);
    }
    xml_write_end(&xml, "notification");
    if (has_notification(root.fd, &text))
        return true;
    return (fsync(directory->fd) == 0 && replace_notification(root.fd, &text, latest.modified_at) &&
            folder_each(root.fd, ".", note_leaving, &writing)) ||
           disk_failure(&writing, NOTIFICATION, error);
}
