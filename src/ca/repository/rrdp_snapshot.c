#include "ca/repository/rrdp_snapshot.h"

#include "base/limits.h"
#include "ca/repository/rsync_tree.h"
#include "protocol/rrdp.h"
#include "store/objects.h"

/* Shorter runs pack worse, and longer ones cost more at each change. */
#define USUAL_RUN 32
#define LONGEST_RUN 256
#define LARGEST_RUN ((int64_t)(256 * KIB))

/* The objects of one piece. */
struct run {
    struct object objects[LONGEST_RUN]; /* their URIs are in `listing` */
    size_t count;
    int64_t size;
    struct buffer listing; /* its hash is the piece's name */
    size_t heading;        /* how much of that is the same for every run */
    struct web_piece piece;
    struct rsync_tree_reader tree;
};

static void run_free(struct run *run)
{
    buffer_free(&run->listing);
    web_piece_free(&run->piece);
    rsync_tree_reader_free(&run->tree);
}

static bool add_piece(const struct snapshot *snapshot, const struct sha256 *name,
                      const struct web_piece *piece, struct error *error)
{
    chunk_index_record(snapshot->records, name, piece);
    return gzip_pair_add(snapshot->file, piece) ||
           FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/rrdp: cannot write a snapshot",
                      snapshot->listing->directory->path);
}

/*
 * Most of a changed run is old, and the tree has it for less than PostgreSQL's price. The rest is
 * listed by the hash of what was read, so that a damaged row does not outlive its repair.
 */
static bool fetch(const struct object_index *listing, struct run *run, struct error *error)
{
    struct object *wanted[LONGEST_RUN] = {0};
    uint8_t *listed_hash[LONGEST_RUN];
    size_t count = 0;
    uint8_t *next = run->listing.data + run->heading;
    for (struct object *object = run->objects; object < run->objects + run->count; object++) {
        object->uri = (const char *)next;
        next += strlen(object->uri) + 1;
        if (!rsync_tree_read(&run->tree, object)) {
            wanted[count] = object;
            listed_hash[count++] = next;
        }
        next += sizeof object->hash.bytes;
    }
    TRY(store_objects_get(listing->context->db, wanted, count, error));
    for (size_t i = 0; i < count; i++) {
        struct sha256 hash = sha256_of(wanted[i]->content);
        memcpy(listed_hash[i], hash.bytes, sizeof hash.bytes);
    }
    return true;
}

static bool encode(const struct object_index *listing, struct run *run, struct error *error)
{
    struct arena *arena = &listing->context->arena;
    size_t mark = arena->count;
    struct xml_writer xml = {.out = &run->piece.plain, .depth = 1};
    TRY(fetch(listing, run, error));
    buffer_truncate(xml.out, 0);
    for (const struct object *object = run->objects; object < run->objects + run->count; object++)
        rrdp_add_object(&xml, object->uri, object->content, NULL);
    arena_rewind(arena, mark);
    web_piece_pack(&run->piece);
    return true;
}

static bool end_run(const struct snapshot *snapshot, struct run *run, struct error *error)
{
    if (run->count == 0)
        return true;
    struct sha256 name = sha256_of(buffer_bytes(&run->listing));
    if (!chunk_index_read(snapshot->former, &name, &run->piece)) {
        TRY(encode(snapshot->listing, run, error));
        name = sha256_of(buffer_bytes(&run->listing));
    }
    buffer_truncate(&run->listing, run->heading);
    run->count = 0;
    run->size = 0;
    return add_piece(snapshot, &name, &run->piece, error);
}

/* An object's own hash ends a run, so a change moves no boundary but those beside it. */
static bool add_object(const struct snapshot *snapshot, struct run *run,
                       const struct object *object, struct error *error)
{
    if (run->count == LONGEST_RUN || run->size + object->size > LARGEST_RUN)
        TRY(end_run(snapshot, run, error));
    run->objects[run->count++] = *object;
    run->size += object->size;
    buffer_add_text(&run->listing, object->uri);
    buffer_add_byte(&run->listing, 0);
    buffer_add(&run->listing, BYTES_OF(object->hash.bytes));
    return object->hash.bytes[0] % USUAL_RUN || end_run(snapshot, run, error);
}

bool rrdp_snapshot_write(const struct revision *revision, const struct snapshot *snapshot,
                         struct error *error)
{
    static const struct sha256 unnamed;
    SCOPED(run) run = {.tree = rsync_tree_open(snapshot->listing)};
    struct xml_writer xml = {.out = &run.piece.plain};
    rrdp_begin(&xml, "snapshot", revision->session, revision->serial);
    if (revision->objects)
        xml_write_open(&xml);
    web_piece_pack(&run.piece);
    TRY(add_piece(snapshot, &unnamed, &run.piece, error));

    /* Nothing is copied from another session, or from what another version wrote. */
    buffer_format(&run.listing, "%s %s ", revision->session, PACKAGE_VERSION);
    run.heading = run.listing.size;

    TRY(object_index_start(snapshot->listing, error));
    for (size_t count = 1; count > 0;) {
        struct object *objects;
        TRY(object_index_next(snapshot->listing, &objects, &count, error));
        for (size_t i = 0; i < count; i++)
            TRY(add_object(snapshot, &run, &objects[i], error));
    }
    TRY(end_run(snapshot, &run, error));

    buffer_truncate(xml.out, 0);
    xml_write_end(&xml, "snapshot");
    web_piece_pack(&run.piece);
    return add_piece(snapshot, &unnamed, &run.piece, error);
}
