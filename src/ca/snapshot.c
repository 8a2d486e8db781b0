#include "ca/snapshot.h"

#include "base/limits.h"
#include "ca/tree.h"
#include "protocol/rrdp.h"
#include "store/objects.h"

/* Shorter runs pack worse, and longer ones cost more at each change. */
#define USUAL_RUN 32
#define LONGEST_RUN 256
#define LARGEST_RUN ((int64_t)(256 * KIB))

/* The objects of one piece. */
struct run {
    struct object objects[LONGEST_RUN];
    struct arena uris;
    size_t count;
    int64_t size;
    struct buffer listing; /* its hash is the piece's name */
    size_t heading;        /* how much of that is the same for every run */
    struct web_piece piece;
};

static void run_free(struct run *run)
{
    arena_free(&run->uris);
    buffer_free(&run->listing);
    web_piece_free(&run->piece);
}

static bool add_piece(const struct snapshot *snapshot, const struct sha256 *name,
                      const struct web_piece *piece, struct error *error)
{
    pieces_record(snapshot->records, name, piece);
    return web_file_add(snapshot->file, piece) ||
           FAIL_ERRNO(error, ERROR_TEMPORARY, "%s/rrdp: cannot write a snapshot",
                      snapshot->listing->directory->path);
}

static void list_object(struct run *run, const struct object *object)
{
    buffer_add_text(&run->listing, object->uri);
    buffer_add_byte(&run->listing, 0);
    buffer_add(&run->listing, BYTES_OF(object->hash.bytes));
}

/* Most of a changed run is old, and the tree has it for less than PostgreSQL's price. */
static bool fetch(const struct listing *listing, struct run *run, struct error *error)
{
    int64_t ids[LONGEST_RUN];
    size_t wanted = 0;
    struct object *found;
    tree_fill(listing, run->objects, run->count);
    for (size_t i = 0; i < run->count; i++) {
        if (!run->objects[i].content.data)
            ids[wanted++] = run->objects[i].id;
    }
    TRY(wanted == 0 || store_objects_get(listing->context->db, ids, wanted, &found, error));
    for (size_t i = 0, next = 0; next < wanted; i++) {
        struct object *object = &run->objects[i];
        if (object->id != ids[next])
            continue;
        *object = found[next++];
        object->hash = sha256_of(object->content);
    }
    return true;
}

/* Lists the run again by what was read, so that a damaged row does not outlive its repair. */
static bool encode(const struct listing *listing, struct run *run, struct error *error)
{
    struct arena *arena = &listing->context->arena;
    size_t mark = arena->count;
    struct xml_writer xml = {.out = &run->piece.plain, .depth = 1};
    TRY(fetch(listing, run, error));
    buffer_truncate(xml.out, 0);
    buffer_truncate(&run->listing, run->heading);
    for (const struct object *object = run->objects; object < run->objects + run->count; object++) {
        list_object(run, object);
        rrdp_add_object(&xml, object->uri, object->content, NULL);
    }
    arena_rewind(arena, mark);
    web_piece_pack(&run->piece);
    return true;
}

static bool end_run(const struct snapshot *snapshot, struct run *run, struct error *error)
{
    if (run->count == 0)
        return true;
    struct sha256 name = sha256_of(buffer_bytes(&run->listing));
    if (!pieces_read(snapshot->former, &name, &run->piece)) {
        TRY(encode(snapshot->listing, run, error));
        name = sha256_of(buffer_bytes(&run->listing));
    }
    buffer_truncate(&run->listing, run->heading);
    arena_rewind(&run->uris, 0);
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
    run->objects[run->count] = *object;
    run->objects[run->count++].uri = arena_text(&run->uris, object->uri);
    run->size += object->size;
    list_object(run, object);
    return object->hash.bytes[0] % USUAL_RUN || end_run(snapshot, run, error);
}

bool snapshot_write(const struct revision *revision, const struct snapshot *snapshot,
                    struct error *error)
{
    static const struct sha256 unnamed;
    SCOPED(run) run = {0};
    struct xml_writer xml = {.out = &run.piece.plain};
    rrdp_begin(&xml, "snapshot", revision->session, revision->serial);
    if (revision->objects)
        xml_write_open(&xml);
    web_piece_pack(&run.piece);
    TRY(add_piece(snapshot, &unnamed, &run.piece, error));

    /* Nothing is copied from another session, or from what another version wrote. */
    buffer_format(&run.listing, "%s %s ", revision->session, PACKAGE_VERSION);
    run.heading = run.listing.size;

    TRY(listing_start(snapshot->listing, error));
    for (size_t count = 1; count > 0;) {
        struct object *objects;
        TRY(listing_next(snapshot->listing, &objects, &count, error));
        for (size_t i = 0; i < count; i++)
            TRY(add_object(snapshot, &run, &objects[i], error));
    }
    TRY(end_run(snapshot, &run, error));

    buffer_truncate(xml.out, 0);
    xml_write_end(&xml, "snapshot");
    web_piece_pack(&run.piece);
    return add_piece(snapshot, &unnamed, &run.piece, error);
}
