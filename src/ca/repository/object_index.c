#include "ca/repository/object_index.h"

#include <fcntl.h>

#include "store/revisions.h"

struct merge {
    struct object_index *listing;
    struct object_index_file former;
    size_t next; /* in the former's block */
    bool ended;  /* the former has no more to give */
    bool damaged;
    int64_t total;
};

static void merge_free(struct merge *merge)
{
    object_index_file_free(&merge->former);
}

static bool disk_failure(const struct object_index *listing, struct error *error)
{
    return FAIL_ERRNO(error, ERROR_TEMPORARY, "%s: cannot write " LISTING_FILE,
                      listing->directory->path);
}

static bool add(struct merge *merge, const struct object *object, struct error *error)
{
    merge->total++;
    return object_index_file_add(&merge->listing->file, object) ||
           disk_failure(merge->listing, error);
}

/* Copies the former's objects that sort before `uri`, and drops the one at it. NULL is the end. */
static bool copy_until(struct merge *merge, const char *uri, struct error *error)
{
    while (!merge->ended) {
        if (merge->next == merge->former.count) {
            merge->damaged = !object_index_file_read(&merge->former);
            merge->ended = merge->damaged || merge->former.count == 0;
            merge->next = 0;
            continue;
        }
        const struct object *object = &merge->former.objects[merge->next];
        int order = uri ? strcmp(object->uri, uri) : -1;
        merge->next += order <= 0;
        if (order >= 0)
            break;
        TRY(add(merge, object, error));
    }
    return true;
}

/* Writes the former listing, of revision `known`, with what has changed since. 0 is none. */
static bool write_merged(struct merge *merge, const struct listing_name *name, int64_t known,
                         struct error *error)
{
    struct object_index *listing = merge->listing;
    struct context *context = listing->context;
    merge->ended = known == 0;
    merge->total = 0;
    if (!object_index_file_create(listing->directory->fd, name, &listing->file))
        return disk_failure(listing, error);
    store_objects_open(context->db, known);
    for (size_t count = 1, mark = context->arena.count; count > 0;) {
        struct object *objects;
        TRY(store_objects_next(context->db, &objects, &count, error));
        for (const struct object *object = objects; object < objects + count; object++)
            TRY(copy_until(merge, object->uri, error) &&
                (!object->id || add(merge, object, error)));
        arena_rewind(&context->arena, mark);
    }
    TRY(copy_until(merge, NULL, error));
    return object_index_file_finish(&listing->file) || disk_failure(listing, error);
}

/* `*known` is its revision, or 0 if there is none to use. */
static bool open_former(struct merge *merge, int64_t *known, struct error *error)
{
    const struct object_index *listing = merge->listing;
    struct listing_name name;
    const char *id;
    *known = 0;
    /* Held open, it would keep the room that its successor needs on a full disk. */
    if (listing->repair)
        return true;
    merge->former.file.fd = openat(listing->directory->fd, LISTING_FILE, O_RDONLY | O_CLOEXEC);
    if (!object_index_file_rewind(&merge->former, &name))
        return true;
    TRY(store_revision_id(listing->context->db, name.revision, &id, error));
    if (id && strcmp(id, name.id) == 0)
        *known = name.revision;
    return true;
}

static bool make(struct object_index *listing, struct error *error)
{
    db *database = listing->context->db;
    SCOPED(merge) merge = {listing, .former = LISTING_FILE_CLOSED};
    struct listing_name name;
    const char *id;
    int64_t known;
    int64_t stored;
    TRY(store_revision_latest(database, &name.revision, error) &&
        store_revision_id(database, name.revision, &id, error));
    (void)snprintf(name.id, sizeof name.id, "%s", id);
    TRY(store_objects_count(database, &stored, error) &&
        store_revision_check_count(database, name.revision, stored, error));
    TRY(open_former(&merge, &known, error) && write_merged(&merge, &name, known, error));
    /* A withdrawn row goes when its delta does, and an older listing then keeps one too many. */
    if (known && (merge.damaged || merge.total != stored))
        TRY(write_merged(&merge, &name, 0, error));
    return store_revision_check_count(database, name.revision, merge.total, error);
}

static bool unreadable(const struct object_index *listing, struct error *error)
{
    return FAIL(error, ERROR_TEMPORARY, "%s/" LISTING_FILE " does not read back as it was written",
                listing->directory->path);
}

bool object_index_start(struct object_index *listing, struct error *error)
{
    struct listing_name name;
    TRY(listing->is_made || make(listing, error));
    listing->is_made = true;
    return object_index_file_rewind(&listing->file, &name) || unreadable(listing, error);
}

bool object_index_next(struct object_index *listing, struct object **objects, size_t *count,
                       struct error *error)
{
    TRY(object_index_file_read(&listing->file) || unreadable(listing, error));
    *objects = listing->file.objects;
    *count = listing->file.count;
    return true;
}

void object_index_free(struct object_index *listing)
{
    object_index_file_free(&listing->file);
}
