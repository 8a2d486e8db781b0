/* Our RELAX NG validator against libxml2's, on documents generated from each schema. */
#include <ctype.h>
#include <libxml/xmlversion.h>

#include "base/embedded.h"
#include "protocol/xml_schema.h"
#include "support/comparison.h"
#include "support/unit.h"
#include "support/xml.h"
#include "support/xml_generator.h"

#define ROUNDS 6000

static struct arena arena;

static const char *without_foreign_characters(const char *value)
{
    struct buffer kept = {0};
    for (; *value; value++) {
        if (isalnum((uint8_t)*value) || strchr(XML_SPACE "+/=", *value))
            buffer_add_byte(&kept, (uint8_t)*value);
    }
    return kept.size ? (const char *)arena_take(&arena, &kept).data : "";
}

static const char *within_63_bits(const char *value)
{
    char *end;
    bool is_past = !strchr(value, '-') && strtoull(value, &end, 10) > INT64_MAX &&
                   !end[strspn(end, XML_SPACE)];
    return is_past ? "9223372036854775807" : value;
}

static const char *collapsed(const char *value)
{
    const char *words = "";
    while (*(value += strspn(value, XML_SPACE))) {
        int size = (int)strcspn(value, XML_SPACE);
        words = arena_format(&arena, "%s%s%.*s", words, *words ? " " : "", size, value);
        value += size;
    }
    return words;
}

enum side {
    OURS,
    THEIRS
};

/* Each is a way of rewriting values that is nothing to one side, and changes the other's verdict.
 */
static struct value_difference {
    struct difference difference;
    const char *type;
    const char *(*rewrite)(const char *value);
    enum side unmoved;
} differences[] = {
    {{"we apply a URI's length and pattern after collapsing its white space, and libxml2 before",
      "XML Schema part 2, 4.3.6", 0},
     "anyURI",
     collapsed,
     OURS},
    {{"we refuse a character that is not base64, and libxml2 skips it", "XML Schema part 2, 3.2.16",
      0},
     "base64Binary",
     without_foreign_characters,
     THEIRS},
    {{"we refuse an integer of 2^63 or more", "XML Schema part 2, 3.2.3 asks for 18 digits", 0},
     "positiveInteger",
     within_63_bits,
     THEIRS},
};

static size_t rewrites_in_force;

static const char *rewrite(const char *type, const char *value)
{
    for (size_t i = 0; i < rewrites_in_force; i++) {
        if (strcmp(differences[i].type, type) == 0)
            return differences[i].rewrite(value);
    }
    return value;
}

struct trial {
    const char *xml;
    bool accepts[2];
    struct error error;
};

static struct trial try_next(struct xml_schema *schema, struct xml_generator *generator)
{
    struct trial trial = {.xml = xml_generate(generator)};
    struct bytes xml = bytes_of_text(trial.xml);
    struct xml_element *root;
    struct error error;
    assert_ok(xml_read(xml, XML_MESSAGE, LIMIT_XML_NODES, &arena, &root, &error));
    trial.accepts[OURS] = xml_validate(schema, root, &trial.error);
    trial.accepts[THEIRS] = libxml2_accepts(schema->path, xml);
    return trial;
}

/* Rewrites the document, by one difference more each time, until the verdicts agree. */
static bool explain(struct xml_schema *schema, struct xml_generator origin, struct trial last)
{
    origin.rewrite = rewrite;
    for (size_t i = 0; i < COUNT(differences); i++) {
        struct xml_generator again = origin;
        rewrites_in_force = i + 1;
        struct trial next = try_next(schema, &again);
        TRY(next.accepts[differences[i].unmoved] == last.accepts[differences[i].unmoved]);
        if (next.accepts[OURS] == next.accepts[THEIRS]) {
            differences[i].difference.count++;
            return true;
        }
    }
    return false;
}

static void compare(struct xml_schema *schema, struct xml_generator *generator,
                    struct comparison *comparison)
{
    struct xml_generator origin = *generator;
    struct trial trial = try_next(schema, generator);
    comparison_add(comparison, trial.accepts[OURS], trial.accepts[THEIRS]);
    if (trial.accepts[OURS] != trial.accepts[THEIRS] && !explain(schema, origin, trial))
        fail_msg("%s: %s, unlike libxml2:\n%s", schema->path,
                 trial.accepts[OURS] ? "accepted" : trial.error.text, trial.xml);
}

static void test_every_schema_is_judged_as_by_libxml2_but_for_named_differences(void **state)
{
    (void)state;
    size_t schemas = 0;
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        if (!strstr(file->path, ".rng"))
            continue;
        struct xml_schema schema = {.path = file->path};
        struct xml_generator generator = {.arena = &arena, .seed = ++schemas};
        struct comparison comparison = {0};
        xml_generator_load(&generator, file->path, &schema.arena);
        for (int round = 0; round < ROUNDS; round++) {
            compare(&schema, &generator, &comparison);
            arena_free(&arena);
        }
        arena_free(&schema.arena);
        assert_both_verdicts_are_common(file->path, &comparison);
    }
    assert_true(schemas >= 5);
    for (size_t i = 0; i < COUNT(differences); i++)
        assert_difference_occurs(&differences[i].difference, LIBXML_VERSION >= 21000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_schema_is_judged_as_by_libxml2_but_for_named_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
