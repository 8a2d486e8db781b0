/* Resources, URIs, times, encodings, TALs and the configuration. */
#include "sample.h"

#include <sys/mman.h>

#include "base/clock.h"
#include "base/config.h"
#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"
#include "object/tal.h"
#include "object/uri.h"
#include "protocol/updown.h"
#include "resource/rfc3779.h"
#include "resource/text.h"

/* A set comes back from each of its three forms. */
static void convert(const struct resource_set *set, struct error *error)
{
    SCOPED(buffer) mixed = {0};
    SCOPED(resource_set) from_mixed = {0};
    resource_set_format(set, &mixed);
    SUCCEEDS(resource_set_parse(buffer_text(&mixed), &from_mixed, error));
    HOLDS(resource_set_equal(set, &from_mixed));

    SCOPED(resource_set) from_families = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        SCOPED(buffer) text = {0};
        resource_family_format(set, family, &text);
        SUCCEEDS(resource_family_parse(family, buffer_text(&text), &from_families, error));
    }
    HOLDS(resource_set_equal(set, &from_families));

    SCOPED(resource_set) from_extensions = {0};
    SCOPED(findings) findings = {0};
    bool inherits[FAMILY_COUNT] = {0};
    OWNED(IPAddrBlocks) addresses = rfc3779_ip_build(set, NULL);
    OWNED(ASIdentifiers) numbers = rfc3779_as_build(set, NULL);
    if (addresses)
        rfc3779_ip_read(addresses, &from_extensions, inherits, &findings);
    if (numbers)
        rfc3779_as_read(numbers, &from_extensions, inherits, &findings);
    SUCCEEDS(findings_pass(&findings, error));
    HOLDS(resource_set_equal(set, &from_extensions));
}

static bool run_resources(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(resource_set) set = {0};
    SCOPED(resource_set) inside = {0};
    SCOPED(resource_set) outside = {0};
    TRY(resource_set_parse(text_of(input), &set, error));
    convert(&set, error);
    const struct resource_set *other = sample_resources(SAMPLE_RESOURCES, arena);
    resource_set_intersect(&set, other, &inside);
    resource_set_subtract(&set, other, &outside);
    HOLDS(resource_set_contains(other, &inside));
    resource_set_union(&inside, &outside, &outside);
    HOLDS(resource_set_equal(&set, &outside));
    return true;
}

static void seed_resources(struct arena *arena)
{
    SCOPED(buffer) out = {0};
    resource_set_format(sample_resources(SAMPLE_RESOURCES, arena), &out);
    seed_buffer(&out);
    seed_text("AS0-AS4294967295; 0.0.0.0/0 ::/0");
}

static bool run_family(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(resource_set) set = {0};
    bool accepted = false;
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        accepted |= resource_family_parse(family, text_of(input), &set, error);
    convert(&set, error);
    return accepted;
}

static void seed_families(struct arena *arena)
{
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        SCOPED(buffer) out = {0};
        resource_family_format(sample_resources(SAMPLE_RESOURCES, arena), family, &out);
        seed_buffer(&out);
    }
}

static bool run_uri(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    (void)uri_is_file_name(uri_file_name(input), NULL);
    (void)uri_is_directly_in(input, bytes_of_text(SAMPLE_FOLDER));
    (void)uri_is_directly_in(bytes_of_text(SAMPLE_FOLDER "a.roa"), input);
    TRY(uri_check(input, error));
    HOLDS(!memmem(input.data, input.size, "/.", 2) && !memchr(input.data, '\0', input.size));
    return true;
}

static void seed_uris(struct arena *arena)
{
    (void)arena;
    seed_text(SAMPLE_FOLDER "a.roa");
    seed_text("https://192.0.2.1:8443/notification.xml");
}

static bool run_time(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    time_t time;
    time_t again;
    if (duration_parse(text_of(input), &time, error)) {
        HOLDS(time >= 0);
        return true;
    }
    TRY(time_parse(text_of(input), &time, error));
    SUCCEEDS(time_parse(time_text(time).text, &again, error));
    HOLDS(again == time);
    return true;
}

static void seed_times(struct arena *arena)
{
    (void)arena;
    seed_text(time_text(SAMPLE_NOW).text);
    seed_text("9999-12-31T23:59:59.5+01:00");
    seed_text("36h");
}

static bool run_encodings(struct bytes input, struct arena *arena, struct error *error)
{
    static const struct {
        bool (*decode)(struct bytes, struct buffer *, struct error *);
        void (*encode)(struct bytes, struct buffer *);
    } codecs[] = {{base64_decode, base64_encode}, {base64url_decode, base64url_encode}};
    const char *text = text_of(arena_bytes(arena, input));
    SCOPED(buffer) out = {0};
    struct key_id id;
    int64_t number;
    bool accepted = hex_decode(text, &out, error);
    accepted |= updown_ski_parse(text, &id, error);
    accepted |= decimal_decode(text, INT64_MAX, &number);
    for (size_t i = 0; i < COUNT(codecs); i++) {
        SCOPED(buffer) encoded = {0};
        SCOPED(buffer) decoded = {0};
        accepted |= codecs[i].decode(input, &out, error);
        codecs[i].encode(input, &encoded);
        SUCCEEDS(codecs[i].decode(buffer_bytes(&encoded), &decoded, error));
        HOLDS(bytes_equal(buffer_bytes(&decoded), input));
    }
    SCOPED(buffer) plain = {0};
    if (percent_decode(input, &plain, error) && text_decode(input, &plain, error))
        HOLDS(strlen(buffer_text(&plain)) == plain.size);
    return accepted;
}

static void seed_encodings(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) out = {0};
    const struct key_id *id = &sample_key(SAMPLE_ANCHOR)->id;
    seed_text(key_id_text(id).text);
    updown_ski_format(id, &out);
    seed_buffer(&out);
    base64_encode(BYTES_OF(id->bytes), &out);
    seed_buffer(&out);
}

static bool run_tal(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(findings) findings = {0};
    SCOPED(buffer) out = {0};
    struct tal tal;
    struct tal again;
    TRY(tal_parse(input, arena, &tal, error));
    tal_lint(&tal, &findings);
    TRY(findings_pass(&findings, error));
    tal_build(tal.uris, tal.uri_count, tal.public_key, &out);
    SUCCEEDS(tal_parse(buffer_bytes(&out), arena, &again, error));
    HOLDS(again.uri_count == tal.uri_count && bytes_equal(again.public_key, tal.public_key));
    return true;
}

static void seed_tal(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) out = {0};
    buffer_add_text(&out, "# Example\r\n");
    tal_build((const char *[]){"https://example.net/ta.cer", SAMPLE_FOLDER "ta.cer"}, 2,
              sample_key(SAMPLE_ANCHOR)->public_key, &out);
    seed_buffer(&out);
}

/* Only the file itself is opened: no path or address that it names is used. */
static bool run_config(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(descriptor) file = {memfd_create("hawser.conf", 0)};
    SCOPED(config) config = {0};
    HOLDS(file.fd >= 0 && descriptor_write(file.fd, input));
    return config_load(arena_format(arena, "/proc/self/fd/%d", file.fd), &config, error);
}

static void seed_config(struct arena *arena)
{
#define SETTING(section, name, kind, fallback) \
    seed_text(arena_format(arena, "; note\n[%s]\n%s = %s\n", #section, #name, fallback));
#include "base/settings.def"
#undef SETTING
}

const struct parser text_parsers[] = {
    {"resources", run_resources, seed_resources, true},
    {"resource-family", run_family, seed_families, true},
    {"uri", run_uri, seed_uris, false},
    {"time", run_time, seed_times, true},
    {"encodings", run_encodings, seed_encodings, false},
    {"tal", run_tal, seed_tal, false},
    {"configuration", run_config, seed_config, false},
    {0},
};
