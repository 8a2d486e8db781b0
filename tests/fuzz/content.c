/* The eContent of each signed object, which in the cms target a message digest guards. */
#include "sample.h"

#include "object/aspa.h"
#include "object/checklist.h"
#include "object/ghostbusters.h"
#include "object/manifest.h"
#include "object/roa.h"
#include "object/tak.h"

/* In the order of sample_object(). */
enum {
    MANIFEST,
    ROA,
    ASPA,
    CHECKLIST,
    TAK,
    GHOSTBUSTERS,
};

/* The type's own rules, with `content` in the place of the sample's. */
static void lint(size_t index, struct bytes content, struct error *error)
{
    static struct arena lasting;
    static struct signed_object samples[SAMPLE_OBJECTS];
    if (!samples[index].type)
        SUCCEEDS(signed_object_parse(sample_object(index, &lasting).der, &samples[index], error));
    SCOPED(findings) findings = {0};
    struct signed_object object = samples[index];
    object.content = content;
    object.type->lint(&object, &findings);
    if (object.type->lint_issued)
        object.type->lint_issued(&object, sample_anchor(true), SAMPLE_NOW, &findings);
}

static bool run_manifest(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(manifest) manifest = {0};
    SCOPED(manifest) again = {0};
    SCOPED(buffer) out = {0};
    lint(MANIFEST, input, error);
    TRY(manifest_parse(input, &manifest, error));
    struct manifest_spec spec = {1, manifest.this_update, manifest.next_update, manifest.entries,
                                 manifest.entry_count};
    SUCCEEDS(manifest_build(&spec, &out, error));
    SUCCEEDS(manifest_parse(buffer_bytes(&out), &again, error));
    HOLDS(again.this_update == manifest.this_update && again.next_update == manifest.next_update);
    HOLDS(again.entry_count == manifest.entry_count);
    HOLDS(bytes_equal(buffer_bytes(&again.names), buffer_bytes(&manifest.names)));
    return true;
}

static bool run_roa(struct bytes input, struct arena *arena, struct error *error)
{
    struct roa roa;
    lint(ROA, input, error);
    TRY(roa_parse(input, arena, &roa, error));
    for (const struct roa_prefix *in = roa.prefixes; in < roa.prefixes + roa.prefix_count; in++) {
        SCOPED(buffer) out = {0};
        struct roa again;
        roa_build(roa.asn, in, &out);
        SUCCEEDS(roa_parse(buffer_bytes(&out), arena, &again, error));
        const struct roa_prefix *back = again.prefixes;
        HOLDS(again.asn == roa.asn && again.prefix_count == 1);
        HOLDS(back->family == in->family && back->max_length == in->max_length);
        HOLDS(back->range.first == in->range.first && back->range.last == in->range.last);
    }
    return true;
}

/* DER has one encoding of a value, so an ASPA and a TAK must come back byte for byte. */
static bool run_aspa(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct aspa aspa;
    lint(ASPA, input, error);
    TRY(aspa_parse(input, arena, &aspa, error));
    aspa_build(&aspa, &out);
    HOLDS(bytes_equal(buffer_bytes(&out), input));
    return true;
}

static bool run_tak(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct tak tak;
    lint(TAK, input, error);
    TRY(tak_parse(input, arena, &tak, error));
    tak_build(&tak, &out);
    HOLDS(bytes_equal(buffer_bytes(&out), input));
    return true;
}

static bool run_checklist(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(buffer) out = {0};
    struct checklist checklist;
    struct checklist again;
    lint(CHECKLIST, input, error);
    TRY(checklist_parse(input, arena, &checklist, error));
    checklist_build(&checklist, &out);
    SUCCEEDS(checklist_parse(buffer_bytes(&out), arena, &again, error));
    HOLDS(resource_set_equal(again.resources, checklist.resources));
    HOLDS(again.entry_count == checklist.entry_count);
    for (size_t i = 0; i < again.entry_count; i++)
        HOLDS(same_text(again.entries[i].name, checklist.entries[i].name));
    return true;
}

static bool run_ghostbusters(struct bytes input, struct arena *arena, struct error *error)
{
    struct ghostbusters record;
    lint(GHOSTBUSTERS, input, error);
    return ghostbusters_parse(input, arena, &record, error);
}

#define SEEDER(name, index)                             \
    static void name(struct arena *arena)               \
    {                                                   \
        seed(sample_object(index, arena).spec.content); \
    }

SEEDER(seed_manifest, MANIFEST)
SEEDER(seed_roa, ROA)
SEEDER(seed_aspa, ASPA)
SEEDER(seed_checklist, CHECKLIST)
SEEDER(seed_tak, TAK)
SEEDER(seed_ghostbusters, GHOSTBUSTERS)

const struct parser content_parsers[] = {
    {"manifest", run_manifest, seed_manifest, false},
    {"roa", run_roa, seed_roa, false},
    {"aspa", run_aspa, seed_aspa, false},
    {"checklist", run_checklist, seed_checklist, false},
    {"tak", run_tak, seed_tak, false},
    {"ghostbusters", run_ghostbusters, seed_ghostbusters, false},
    {0},
};
