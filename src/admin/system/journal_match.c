#include "admin/system/journal_match.h"

#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"
#include "object/certificate.h"
#include "signer/journal.h"
#include "store/recovery.h"

#define MOST_LISTED 1000

struct signature_record {
    struct serial serial;
    struct key_id key;
    struct sha256 tbs;
    time_t time;
    bool by_front;
    bool recorded;
};

struct tally {
    json_t *listed;
    json_int_t count;
};

static int by_serial(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct serial));
}

static int by_certificate(const void *a, const void *b)
{
    return memcmp(a, b, offsetof(struct signature_record, tbs) + sizeof(struct sha256));
}

/* A request whose reply was lost is sent again, so one certificate can have several lines. */
static size_t sort_and_fold(struct signature_record *records, size_t count)
{
    size_t kept = 0;
    qsort(records, count, sizeof *records, by_certificate);
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 && by_certificate(&records[kept - 1], &records[i]) == 0)
            records[kept - 1].by_front |= records[i].by_front;
        else
            records[kept++] = records[i];
    }
    return kept;
}

static bool read_chain(FILE *stream, const char *name, struct buffer *records, json_t *report,
                       struct error *error)
{
    OWNED(text_reader) reader = text_reader_new(stream, SIZE_MAX);
    struct journal_entry last = {0};
    json_int_t entries = 0;
    for (;;) {
        char *line;
        struct journal_entry entry;
        TRY(text_reader_line(reader, &line, error) || FAIL_IN(error, "%s", name));
        /* A line with no end is still being written. */
        if (!line || !text_reader_line_ended(reader))
            break;
        if (!*line)
            continue;
        if (!journal_parse(line, &entry, error) ||
            !journal_follows(entry.sequence == 1 ? &(struct journal_entry){0} : &last, &entry,
                             error))
            return FAIL_IN(error, "%s:%zu", name, text_reader_line_number(reader));
        last = entry;
        entries++;
        struct signature_record record = {
            entry.serial, entry.key, entry.tbs, entry.time, strcmp(entry.socket, "front") == 0,
            false};
        if (strcmp(entry.kind, "certificate") == 0)
            buffer_add(records, (struct bytes){(const uint8_t *)&record, sizeof record});
    }
    SCOPED(buffer) head = {0};
    hex_encode(BYTES_OF(last.hash.bytes), &head);
    json_object_set_new(report, "entries", json_integer(entries));
    json_object_set_new(report, "last_hash", json_string(buffer_text(&head)));
    return true;
}

static void note(struct tally *tally, const struct serial *serial, const struct key_id *key,
                 time_t time, const char *remark)
{
    SCOPED(buffer) text = {0};
    hex_encode(BYTES_OF(serial->bytes), &text);
    if (tally->count++ < MOST_LISTED)
        json_array_append_new(tally->listed,
                              json_pack("{ss ss ss ss}", "time", time_text(time).text, "serial",
                                        buffer_text(&text), "issuer", key_id_text(key).text,
                                        "remark", remark));
}

/* What is wrong with a row, or NULL. */
static const char *match(const struct recorded *row, struct signature_record *records, size_t total)
{
    SCOPED(certificate) certificate = {0};
    struct error ignored;
    struct signature_record wanted = {.serial = row->serial, .key = row->issuer_key};
    if (certificate_parse(row->der, &certificate, &ignored))
        wanted.tbs = sha256_of(certificate.tbs);
    struct signature_record *record =
        bsearch(&wanted, records, total, sizeof *records, by_certificate);
    if (!record)
        return bsearch(&wanted, records, total, sizeof *records, by_serial)
                   ? "differs from what was signed"
                   : "not in the journal";
    record->recorded = true;
    bool shared = (record > records && by_serial(record - 1, record) == 0) ||
                  (record + 1 < records + total && by_serial(record + 1, record) == 0);
    return shared ? "another certificate has its serial" : NULL;
}

static bool match_all(const struct call *call, struct signature_record *records, size_t total,
                      struct tally *unsigned_rows, struct error *error)
{
    struct context *context = call->context;
    struct serial after = {0};
    for (size_t count = 1, done = 0, mark = context->arena.count; count > 0; done += count) {
        struct recorded *rows;
        TRY(store_signed_by_resource_keys(context->db, &after, &rows, &count, error));
        for (size_t i = 0; i < count; i++) {
            after = rows[i].serial;
            const char *remark = match(&rows[i], records, total);
            if (remark)
                note(unsigned_rows, &after, &rows[i].issuer_key, rows[i].not_before, remark);
        }
        arena_rewind(&context->arena, mark);
        call_progress(call, "certificates", done, total);
    }
    return true;
}

bool journal_match(const struct call *call, json_t *report, struct error *error)
{
    const struct config *config = call->context->config;
    const char *name = call_text(call, "journal");
    OWNED(FILE) own = NULL;
    if (!name) {
        TRY(CONFIG_NEED(config, signer, journal, error));
        name = config->signer_journal;
        own = fopen(name, "rbe");
        if (!own)
            return FAIL_ERRNO(error, ERROR_OPERATOR, "%s", name);
    }
    SCOPED(buffer) all = {0};
    buffer_extend(&all, 0);
    TRY(read_chain(own ? own : call_stream(call, "journal"), name, &all, report, error));
    struct signature_record *records = (void *)all.data;
    size_t total = sort_and_fold(records, all.size / sizeof *records);

    struct tally unsigned_rows = {NEED(json_array()), 0};
    struct tally unrecorded = {NEED(json_array()), 0};
    json_object_set_new(report, "not_signed", unsigned_rows.listed);
    json_object_set_new(report, "not_recorded", unrecorded.listed);
    TRY(match_all(call, records, total, &unsigned_rows, error));
    for (const struct signature_record *record = records; record < records + total; record++) {
        if (!record->recorded)
            note(&unrecorded, &record->serial, &record->key, record->time,
                 record->by_front ? "asked for at the front socket"
                                  : "asked for at the main socket");
    }
    json_object_set_new(report, "not_signed_count", json_integer(unsigned_rows.count));
    json_object_set_new(report, "not_recorded_count", json_integer(unrecorded.count));
    return true;
}
