/* The files that operators import: delegations, CSV and JSON tables, and lists of hashes. */
#include "sample.h"

#include "base/file.h"
#include "base/handle.h"
#include "base/limits.h"
#include "input/allocation_table.h"
#include "input/delegation_file.h"
#include "input/roa_payload.h"
#include "input/sums.h"
#include "input/table.h"
#include "resource/conflicts.h"

static void close_stream(void *stream)
{
    (void)fclose(stream);
}

static text_reader *reader_of(struct bytes input, struct arena *arena)
{
    FILE *stream = NEED(fmemopen((void *)input.data, input.size, "r"));
    return text_reader_new(arena_keep(arena, stream, close_stream), LIMIT_IMPORT_FILE);
}

static void examine(holdings *all, struct arena *arena, struct error *error)
{
    SCOPED(conflicts) conflicts = {0};
    SCOPED(resource_set) set = {0};
    holdings_finish(all);
    for (size_t i = 0; i < holdings_holder_count(all); i++)
        SUCCEEDS(handle_check(holdings_get(all, i, &set), error));
    conflicts_find(&conflicts, all, sample_resources(SAMPLE_RESOURCES, arena));
}

static bool run_delegation(struct bytes input, struct arena *arena, struct error *error)
{
    OWNED(text_reader) reader = reader_of(input, arena);
    OWNED(holdings) all = holdings_new();
    (void)delegation_detect(text_of(arena_bytes(arena, input)));
    TRY(delegation_read(reader, "file", all, error));
    examine(all, arena, error);
    return true;
}

static void seed_delegation(struct arena *arena)
{
    (void)arena;
    seed_text("# comment\n2.3|test|20260101|4|19700101|20260101|+0000\n"
              "test|*|asn|*|2|summary\ntest|*|ipv4|*|1|summary\ntest|*|ipv6|*|1|summary\n"
              "test|ZA|asn|64496|3|19910301|allocated|B\ntest|ZZ|asn|64500|1||available|\n"
              "test|ZA|ipv4|192.0.2.0|192|19930312|assigned|A\n"
              "test|ZA|ipv6|2001:db8::|32|20051021|allocated|B\n");
}

static bool run_allocations(struct bytes input, struct arena *arena, struct error *error)
{
    OWNED(text_reader) reader = reader_of(input, arena);
    OWNED(holdings) all = holdings_new();
    OWNED(json_t) ignored = NEED(json_array());
    TRY(allocation_table_read(reader, "file", all, ignored, error));
    examine(all, arena, error);
    return true;
}

/* As it stands, and as UTF-16 with a byte order mark. */
static void seed_encodings(const char *text)
{
    SCOPED(buffer) wide = {0};
    seed_text(text);
    buffer_add_text(&wide, "\xFF\xFE");
    for (; *text; text++)
        buffer_add(&wide, (struct bytes){(const uint8_t[]){(uint8_t)*text, 0}, 2});
    seed_buffer(&wide);
}

static void seed_allocations(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) out = {0};
    table_write_row((const char *[]){"handle", "as", "ipv4", "ipv6"}, 4, &out);
    table_write_row((const char *[]){"007", "64496,64500-64510", "192.0.2.0/24", "2001:db8::/32"},
                    4, &out);
    seed_encodings(buffer_text(&out));
    seed_text(
        "sep=;\r\nOrg ID;First;Last;Status;Note\r\nA;192.0.2.0;192.0.2.9;assigned;\"a\nb\"\r\n");
    seed_text("Title\n\nholder\ttype\tstart\tvalue\nA\tipv6\t2001:db8::\t32\nB\tasn\t64496\t2\n");
    seed_text("holder|start|length|count\nA|192.0.2.0|24|\nB|192.0.2.0||5\n");
    seed_text("{\"meta\": {\"a\": [1]}, \"allocations\": [{\"handle\": \"A\", \"as\": [64496], "
              "\"ipv4\": null}, {\"handle\": \"B\", \"resources\": \"AS1, 192.0.2.0/24\"}]}");
}

static bool run_payloads(struct bytes input, struct arena *arena, struct error *error)
{
    OWNED(text_reader) reader = reader_of(input, arena);
    SCOPED(payloads) payloads = {0};
    TRY(payloads_read(reader, "file", &payloads, error));
    for (size_t i = 0; i < payloads.count; i++) {
        OWNED(json_t) json = payload_json(&payloads.items[i]);
        struct payload again;
        SUCCEEDS(payload_of_json(json, &again, error));
        HOLDS(payloads_contain(&payloads, &again));
        HOLDS(same_text(payload_name(&again).text, payload_name(&payloads.items[i]).text));
    }
    return true;
}

static void seed_payloads(struct arena *arena)
{
    struct payload payload;
    struct error error[1];
    SUCCEEDS(payload_parse("AS64496", "2001:db8::/32-48", &payload, error));
    OWNED(json_t) json = payload_json(&payload);
    OWNED(char) text = NEED(json_dumps(json, 0));
    seed_text(arena_format(arena, "{\"roas\": [%s, %s]}", text, text));
    seed_encodings("ASN,IP Prefix,Max Length,Trust Anchor\nAS64496,192.0.2.0/24,25,ta\n"
                   "0,2001:db8::/32,,ta\n");
}

static bool keep_cell(const struct table_row *row, void *cell, struct error *error)
{
    (void)error;
    buffer_add_text(cell, row->cells[1]);
    return true;
}

/* A cell that is exported must be imported as it was. */
static bool run_cell(struct bytes input, struct arena *arena, struct error *error)
{
    static const struct table_form form = {
        .columns = {{"key", "key", 1}, {"cell", "cell", 2}}, .keys = "rows", .visit = keep_cell};
    SCOPED(buffer) out = {0};
    SCOPED(buffer) cell = {0};
    TRY(handle_check(text_of(input), error));
    table_write_row((const char *[]){"key", "cell"}, 2, &out);
    table_write_row((const char *[]){"row", text_of(input)}, 2, &out);
    OWNED(text_reader) reader = reader_of(arena_take(arena, &out), arena);
    SUCCEEDS(table_read(reader, "written", &form, &cell, error));
    HOLDS(bytes_equal(buffer_bytes(&cell), input));
    return true;
}

static void seed_cells(struct arena *arena)
{
    (void)arena;
    seed_text("-1E5");
    seed_text("1/2/2026");
}

static bool run_sums(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) content = {0};
    struct checklist checklist = {.resources = sample_resources("AS64496", arena)};
    struct checklist again;
    TRY(sums_read(input, "file", arena, &checklist, error));
    checklist_build(&checklist, &content);
    SUCCEEDS(checklist_parse(buffer_bytes(&content), arena, &again, error));
    HOLDS(again.entry_count == checklist.entry_count);
    return true;
}

static void seed_sums(struct arena *arena)
{
    seed_encodings(arena_format(arena, "%064d  folder/a.txt\n%064d *b.bin\n%064d  -\n", 1, 2, 3));
}

const struct parser table_parsers[] = {
    {"delegation", run_delegation, seed_delegation, false},
    {"allocations", run_allocations, seed_allocations, false},
    {"payloads", run_payloads, seed_payloads, false},
    {"exported-handle", run_cell, seed_cells, true},
    {"sums", run_sums, seed_sums, false},
    {0},
};
