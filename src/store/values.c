/* C values to statement arguments, and result columns back to C and JSON. */
#include "store/query.h"

#include <endian.h>

#include "base/clock.h"
#include "base/encoding.h"

struct value value_of_number(int64_t number)
{
    return (struct value){.type = SQL_INT8, .number = number};
}

struct value value_of_size(size_t number)
{
    return value_of_number((int64_t)number);
}

struct value value_of_bool(bool truth)
{
    static const uint8_t bytes[] = {0, 1};
    return (struct value){.type = SQL_BOOL, .bytes = {&bytes[truth], 1}};
}

struct value value_of_text(const char *text)
{
    return (struct value){.type = SQL_TEXT, .is_null = !text, .bytes = bytes_of_text(text)};
}

struct value value_of_bytes(struct bytes bytes)
{
    return (struct value){.type = SQL_BYTEA, .is_null = !bytes.data, .bytes = bytes};
}

struct value value_of_key_id(const struct key_id *id)
{
    return value_of_bytes(id ? BYTES_OF(id->bytes) : (struct bytes){0});
}

struct value value_of_serial(const struct serial *serial)
{
    return value_of_bytes(serial ? BYTES_OF(serial->bytes) : (struct bytes){0});
}

struct value value_of_hash(const struct sha256 *hash)
{
    return value_of_bytes(hash ? BYTES_OF(hash->bytes) : (struct bytes){0});
}

struct value value_of_value(struct value value)
{
    return value;
}

struct value sql_time(time_t time)
{
    /* A peer's signing time can be anything; PostgreSQL's range ends at about year 294,000. */
    time_t held = time_later(time_earlier(time, 9000000000000), -200000000000);
    return (struct value){SQL_TIMESTAMPTZ, time == 0, (held - SQL_EPOCH) * 1000000, {0}};
}

struct value sql_id(int64_t id)
{
    return (struct value){SQL_INT8, id == 0, id, {0}};
}

static struct buffer array_start(enum sql_type element, size_t count)
{
    /* One dimension, flags that the server ignores, the type, the count, and the first index. */
    const uint32_t header[] = {htobe32(1), 0, htobe32(element), htobe32((uint32_t)count),
                               htobe32(1)};
    struct buffer array = {0};
    buffer_add(&array, BYTES_OF(header));
    return array;
}

static void array_add(struct buffer *array, struct value value)
{
    const uint64_t bits[] = {htobe64((uint64_t)value.number)};
    struct bytes bytes = value.type == SQL_TEXT ? value.bytes : BYTES_OF(bits);
    const uint32_t size[] = {htobe32(value.is_null ? UINT32_MAX : (uint32_t)bytes.size)};
    buffer_add(array, BYTES_OF(size));
    if (!value.is_null)
        buffer_add(array, bytes);
}

struct value sql_numbers(db *database, const int64_t *numbers, size_t count)
{
    struct buffer array = array_start(SQL_INT8, count);
    for (size_t i = 0; i < count; i++)
        array_add(&array, value_of_number(numbers[i]));
    return (struct value){.type = SQL_INT8_ARRAY, .bytes = arena_take(db_arena(database), &array)};
}

struct value sql_times(db *database, const time_t *times, size_t count)
{
    struct buffer array = array_start(SQL_TIMESTAMPTZ, count);
    for (size_t i = 0; i < count; i++)
        array_add(&array, sql_time(times[i]));
    return (struct value){.type = SQL_TIMESTAMPTZ_ARRAY,
                          .bytes = arena_take(db_arena(database), &array)};
}

struct value sql_texts(db *database, const char *const *texts, size_t count)
{
    struct buffer array = array_start(SQL_TEXT, count);
    for (size_t i = 0; i < count; i++)
        array_add(&array, value_of_text(texts[i]));
    return (struct value){.type = SQL_TEXT_ARRAY, .bytes = arena_take(db_arena(database), &array)};
}

static struct bytes cell(const struct rows *rows, size_t index, int column)
{
    if (PQgetisnull(rows->result, (int)index, column))
        return (struct bytes){0};
    return (struct bytes){(const uint8_t *)PQgetvalue(rows->result, (int)index, column),
                          (size_t)PQgetlength(rows->result, (int)index, column)};
}

static int64_t number_of(struct bytes bytes, Oid type)
{
    if (!bytes.data)
        return 0;
    if (type != SQL_INT8 && type != SQL_INT4 && type != SQL_INT2 && type != SQL_TIMESTAMPTZ)
        abort();
    uint64_t bits = bytes.data[0] & 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < bytes.size; i++)
        bits = bits << 8 | bytes.data[i];
    return type == SQL_TIMESTAMPTZ ? (int64_t)bits / 1000000 + SQL_EPOCH : (int64_t)bits;
}

static void fill(void *place, size_t size, struct bytes bytes)
{
    memset(place, 0, size);
    if (bytes.data && bytes.size == size)
        memcpy(place, bytes.data, size);
}

void row_read(const struct rows *rows, size_t index, const struct target *targets)
{
    row_read_from(rows, index, 0, targets);
}

void row_read_from(const struct rows *rows, size_t index, int column, const struct target *targets)
{
    for (; targets->place; targets++, column++) {
        struct bytes bytes = cell(rows, index, column);
        void *place = targets->place;
        switch (targets->kind) {
        case TARGET_NUMBER:
            *(int64_t *)place = number_of(bytes, PQftype(rows->result, column));
            break;
        case TARGET_BOOL:
            *(bool *)place = bytes.data && bytes.data[0];
            break;
        case TARGET_TEXT:
            *(const char **)place = (const char *)bytes.data;
            break;
        case TARGET_BYTES:
            *(struct bytes *)place = bytes;
            break;
        case TARGET_20_BYTES:
            fill(place, 20, bytes);
            break;
        case TARGET_32_BYTES:
            fill(place, 32, bytes);
            break;
        }
    }
    if (column > PQnfields(rows->result))
        abort();
}

bool db_rows(db *database, struct rows *rows, const struct statement *statement,
             struct error *error)
{
    db_queue_rows(database, rows, statement);
    return db_flush(database, error);
}

bool db_row(db *database, const struct statement *statement, const struct target *targets,
            bool *found, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, statement, error));
    if (found)
        *found = rows.count > 0;
    else if (rows.count == 0)
        return FAIL(error, ERROR_BUG, "database: no row for \"%.200s\"", statement->text);
    if (rows.count > 0)
        row_read(&rows, 0, targets);
    return true;
}

bool db_numbers(db *database, const struct statement *statement, int64_t **numbers, size_t *count,
                struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, statement, error));
    *numbers = arena_allocate(db_arena(database), rows.count, sizeof **numbers);
    *count = rows.count;
    for (size_t i = 0; i < rows.count; i++)
        row_read(&rows, i, INTO(&(*numbers)[i]));
    return true;
}

static json_t *json_of(struct bytes bytes, Oid type)
{
    SCOPED(buffer) text = {0};
    if (!bytes.data)
        return json_null();
    switch (type) {
    case SQL_BOOL:
        return json_boolean(bytes.data[0]);
    case SQL_TEXT:
        return json_stringn((const char *)bytes.data, bytes.size);
    case SQL_JSON:
        return json_loadb((const char *)bytes.data, bytes.size, JSON_DECODE_ANY, NULL);
    case SQL_BYTEA:
        hex_encode(bytes, &text);
        return json_string(buffer_text(&text));
    case SQL_TIMESTAMPTZ:
        return json_string(time_text(number_of(bytes, type)).text);
    default:
        return json_integer(number_of(bytes, type));
    }
}

bool db_json(db *database, const struct statement *statement, json_t **array, struct error *error)
{
    struct rows rows;
    TRY(db_rows(database, &rows, statement, error));
    *array = NEED(json_array());
    for (size_t i = 0; i < rows.count; i++) {
        json_t *object = NEED(json_object());
        for (int column = 0; column < PQnfields(rows.result); column++)
            json_object_set_new(object, PQfname(rows.result, column),
                                json_of(cell(&rows, i, column), PQftype(rows.result, column)));
        json_array_append_new(*array, object);
    }
    return true;
}

bool db_json_row(db *database, const struct statement *statement, json_t **object,
                 struct error *error)
{
    json_t *array;
    TRY(db_json(database, statement, &array, error));
    *object = json_incref(json_array_get(array, 0));
    json_decref(array);
    return true;
}
