/* Prepared statements with typed arguments and results. For use inside store/ only. */
#pragma once

#include <jansson.h>
#include <libpq-fe.h>

#include "base/digest.h"
#include "object/x509.h"
#include "store/db.h"

enum sql_type {
    SQL_BOOL = 16,
    SQL_BYTEA = 17,
    SQL_INT8 = 20,
    SQL_INT2 = 21,
    SQL_INT4 = 23,
    SQL_TEXT = 25,
    SQL_JSON = 114,
    SQL_TEXT_ARRAY = 1009,
    SQL_INT8_ARRAY = 1016,
    SQL_TIMESTAMPTZ = 1184,
    SQL_TIMESTAMPTZ_ARRAY = 1185,
};

/* The first kind of every advisory lock. */
enum lock_space {
    LOCK_PEER = 1,
    LOCK_PRESENCE = 2,
    LOCK_MIGRATION = 3,
};

struct value {
    enum sql_type type;
    bool is_null;
    int64_t number;
    struct bytes bytes;
};

struct value value_of_number(int64_t number);
struct value value_of_size(size_t number);
struct value value_of_bool(bool truth);
struct value value_of_text(const char *text);
struct value value_of_bytes(struct bytes bytes);
struct value value_of_key_id(const struct key_id *id);
struct value value_of_serial(const struct serial *serial);
struct value value_of_hash(const struct sha256 *hash);
struct value value_of_value(struct value value);

/* A time, and a row id; for both, 0 is NULL. NULL pointers and absent bytes are NULL too. */
struct value sql_time(time_t time);
struct value sql_id(int64_t id);

/* A bigint[], a timestamptz[] and a text[], which the arena owns. */
struct value sql_numbers(db *database, const int64_t *numbers, size_t count);
struct value sql_times(db *database, const time_t *times, size_t count);
struct value sql_texts(db *database, const char *const *texts, size_t count);

struct target {
    enum {
        TARGET_NUMBER, /* also a time; NULL reads as 0 */
        TARGET_BOOL,
        TARGET_TEXT,
        TARGET_BYTES,
        TARGET_20_BYTES,
        TARGET_32_BYTES,
    } kind;
    void *place;
};

/* clang-format off */
#define VALUE(x) _Generic((x), \
    int: value_of_number, unsigned: value_of_number, int64_t: value_of_number, \
    size_t: value_of_size, bool: value_of_bool, \
    char *: value_of_text, const char *: value_of_text, struct bytes: value_of_bytes, \
    struct key_id *: value_of_key_id, const struct key_id *: value_of_key_id, \
    struct serial *: value_of_serial, const struct serial *: value_of_serial, \
    struct sha256 *: value_of_hash, const struct sha256 *: value_of_hash, \
    struct value: value_of_value)(x)
#define TARGET(x) {_Generic((x), \
    int64_t *: TARGET_NUMBER, bool *: TARGET_BOOL, const char **: TARGET_TEXT, \
    struct bytes *: TARGET_BYTES, struct key_id *: TARGET_20_BYTES, \
    struct serial *: TARGET_20_BYTES, struct sha256 *: TARGET_32_BYTES), x}

/* EACH(f, a, b) is `f(a), f(b),` for up to 27 arguments. */
#define EACH(f, ...) __VA_OPT__(RESCAN(RESCAN(RESCAN(EACH_STEP(f, __VA_ARGS__)))))
#define EACH_STEP(f, x, ...) f(x), __VA_OPT__(EACH_AGAIN EACH_CALL(f, __VA_ARGS__))
#define EACH_AGAIN() EACH_STEP
#define EACH_CALL ()
#define RESCAN(...) RESCAN_3(RESCAN_3(RESCAN_3(RESCAN_1(__VA_ARGS__))))
#define RESCAN_3(...) RESCAN_1(RESCAN_1(__VA_ARGS__))
#define RESCAN_1(...) __VA_ARGS__

/* SQL("... $1", id): the text must be a literal, so it can hold nothing from outside. */
#define SQL(text, ...) (&(const struct statement){"" text, \
    (const struct value[]){EACH(VALUE, __VA_ARGS__) {0}}})
#define INTO(...) ((const struct target[]){EACH(TARGET, __VA_ARGS__) {0, NULL}})
/* clang-format on */

struct statement {
    const char *text;
    const struct value *values; /* ends at a zero type */
};

struct rows {
    const PGresult *result;
    size_t count;
};

void db_queue(db *database, const struct statement *statement);

/* `*rows` is filled by the next wait, and must live until then. */
void db_queue_rows(db *database, struct rows *rows, const struct statement *statement);
MUST_USE bool db_rows(db *database, struct rows *rows, const struct statement *statement,
                      struct error *error);

/* Reads the first row. If `found` is NULL, there must be one. */
MUST_USE bool db_row(db *database, const struct statement *statement, const struct target *targets,
                     bool *found, struct error *error);

/* The same, but the next wait fills the targets and `*found`, which must live until then. */
void db_queue_row(db *database, const struct statement *statement, const struct target *targets,
                  bool *found);
void row_read(const struct rows *rows, size_t index, const struct target *targets);
void row_read_from(const struct rows *rows, size_t index, int column, const struct target *targets);

/* A one-column answer of integers, as an array. */
MUST_USE bool db_numbers(db *database, const struct statement *statement, int64_t **numbers,
                         size_t *count, struct error *error);

/*
 * The answer as a new array of objects keyed by column name, or its first row (NULL if none). Times
 * become text, bytea becomes hexadecimal, and a json column is parsed.
 */
MUST_USE bool db_json(db *database, const struct statement *statement, json_t **array,
                      struct error *error);
MUST_USE bool db_json_row(db *database, const struct statement *statement, json_t **object,
                          struct error *error);

/* Runs a migration's statements, which cannot be prepared, in the open transaction. */
MUST_USE bool db_script(db *database, const char *script, struct error *error);

struct arena *db_arena(db *database);

/* Seconds from 1970 to PostgreSQL's epoch. */
#define SQL_EPOCH 946684800
