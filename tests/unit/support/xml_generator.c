#include "support/xml_generator.h"

#include "base/embedded.h"
#include "base/encoding.h"
#include "support/unit.h"
#include "support/xml.h"

#define LONGEST_VALUE 4096 /* libxml2's patterns are too slow for the limits of 512,000 */
#define PICK(generator, list) (list)[roll(generator, COUNT(list))]

/* An element as it is written. */
struct output {
    struct buffer attributes;
    struct buffer content;
    size_t depth;
};

static void output_free(struct output *output)
{
    buffer_free(&output->attributes);
    buffer_free(&output->content);
}

static size_t roll(struct xml_generator *generator, size_t sides)
{
    return (size_t)(seeded_next(&generator->seed) % sides);
}

static const struct xml_element *find_child(const struct xml_element *parent, const char *local,
                                            const char *name)
{
    const struct xml_element *child = parent ? parent->children : NULL;
    while (child && !(xml_is_named(child, local) &&
                      (!name || strcmp(xml_attribute(child, "name"), name) == 0)))
        child = child->next;
    return child;
}

static const struct xml_element *any_child(struct xml_generator *generator,
                                           const struct xml_element *parent)
{
    const struct xml_element *child = parent->children;
    for (size_t skipped = roll(generator, xml_child_count(parent)); skipped > 0; skipped--)
        child = child->next;
    return child;
}

static size_t facet(const struct xml_element *data, const char *name)
{
    const struct xml_element *found = find_child(data, "param", name);
    return found ? strtoul(buffer_text(&found->text), NULL, 10) : 0;
}

/* A valid value of about `length` characters, or of `length` bytes for base64. */
static const char *plain_value(struct xml_generator *generator, const struct xml_element *data,
                               size_t length)
{
    const char *type = xml_attribute(data, "type");
    struct arena *arena = generator->arena;
    if (strcmp(type, "base64Binary") == 0) {
        SCOPED(buffer) text = {0};
        base64_encode(bytes_of_text(repeated("k", length, arena)), &text);
        return arena_text(arena, buffer_text(&text));
    }
    if (strcmp(type, "anyURI") == 0)
        return arena_format(arena, "rsync://%s", repeated("h", length > 8 ? length - 8 : 1, arena));
    if (strcmp(type, "dateTime") == 0)
        return "2032-02-29T23:59:59Z";
    if (strcmp(type, "language") == 0)
        return "en-US";
    return repeated("1", strcmp(type, "positiveInteger") == 0 ? 1 : length, arena);
}

/* On a limit of the schema, or one to either side. */
static const char *value_at_a_limit(struct xml_generator *generator, const struct xml_element *data)
{
    if (strcmp(xml_attribute(data, "type"), "positiveInteger") == 0) {
        uint64_t most = facet(data, "maxInclusive") ? facet(data, "maxInclusive") : INT64_MAX;
        return arena_format(generator->arena, "%ju", (uintmax_t)most - 1 + roll(generator, 3));
    }
    size_t limit = facet(data, roll(generator, 2) ? "minLength" : "maxLength");
    size_t length = (limit <= LONGEST_VALUE ? limit : 0) + roll(generator, 3);
    return plain_value(generator, data, length ? length - 1 : 0);
}

/* Inserts, replaces or deletes one character, often at an end. */
static const char *edited(struct xml_generator *generator, const char *text)
{
    static const char *const pieces[] = {
        "",  "",  " ", " ", "  ",     "\t",         "\n", "\r", "0", "1", "9",
        "A", "S", "f", "g", "Z",      "=",          "+",  "-",  ",", ".", ":",
        "/", "_", "%", "#", "\u00E9", "\U0001F600", "<",  "&",  "'", "[", "?",
    };
    size_t size = strlen(text);
    size_t at = roll(generator, 3) ? roll(generator, size + 1) : roll(generator, 2) * size;
    while ((text[at] & 0xC0) == 0x80)
        at++;
    size_t end = at + (text[at] && roll(generator, 2));
    while ((text[end] & 0xC0) == 0x80)
        end++;
    return arena_format(generator->arena, "%.*s%s%s", (int)at, text, PICK(generator, pieces),
                        text + end);
}

static const char *odd_value(struct xml_generator *generator, const char *type)
{
    /* clang-format off */
    static const char *const forms[][12] = {
        {"base64Binary", "", "a2tr a2s=", "a2tra2t=", "a2traw==", "a2trax==", "a2traw= =", "a2tra===",
         "a2traw==a2tr", "a2tra2", "====", "a2tr\na2tr\n"},
        {"dateTime", "2030-01-01T24:00:00Z", "2030-01-01T24:00:01Z", "2031-02-29T00:00:00Z",
         "2030-01-01T00:00:60Z", "2030-01-01T00:00:00.5+14:00", "2030-01-01T00:00:00-14:01",
         "2030-01-01T00:00:00", "2030-01-01", "0000-01-01T00:00:00Z", "12030-01-01T00:00:00Z"},
        {"positiveInteger", "0", "+1", "-1", "-0", "001", "1.0", "1e0", "", "18446744073709551617",
         "0000000000000000000000000000001"},
        {"anyURI", "", "rsync://", "https://[::1]:1/a?b#c", "rsync://h/%zz", "rsync://h/a b", "a#b#c",
         "RSYNC://h/", "rsync://[h/", " rsync://h/", "rsync:// "},
        {"language", "", "en", "x-klingon", "en-", "abcdefghi", "en-123", "1"},
        {"string", "", " ", "AS1, AS5-AS9", "1-5,7", "10.0.0.0/8", "::ffff:10.0.0.0/104", "fc00::/7",
         "a_b/C-d", "abcDEF"},
        {"token", "", " ", "a  b", " a\tb "},
    };
    /* clang-format on */
    size_t row = 0;
    while (strcmp(forms[row][0], type) != 0)
        assert_true(++row < COUNT(forms));
    const char *form = NULL;
    while (!form)
        form = forms[row][1 + roll(generator, COUNT(forms[row]) - 1)];
    return form;
}

static const char *data_value(struct xml_generator *generator, const struct xml_element *data)
{
    const char *type = xml_attribute(data, "type");
    size_t least = facet(data, "minLength");
    const char *plain = plain_value(generator, data, least ? least : 1 + roll(generator, 9));
    size_t dice = roll(generator, 16);
    const char *value = dice == 0   ? value_at_a_limit(generator, data)
                        : dice == 1 ? odd_value(generator, type)
                                    : plain;
    while (dice < 4 && roll(generator, 2))
        value = edited(generator, value);
    if (dice == 4 && strcmp(type, "string") != 0)
        value = arena_format(generator->arena, "%s%s\n", roll(generator, 2) ? " " : "", value);
    return generator->rewrite ? generator->rewrite(type, value) : value;
}

/* Markup that a validator must see through. */
static void add_aside(struct xml_generator *generator, struct output *out)
{
    static const char *const asides[] = {"<!--c-->", "<?p i?>", "<![CDATA[]]>"};
    if (roll(generator, 12) == 0)
        buffer_add_text(&out->content, PICK(generator, asides));
}

static void add_escaped(const char *text, struct buffer *out)
{
    for (; *text; text++) {
        if (strchr("<&'\t\r\n", *text))
            buffer_format(out, "&#%d;", *text);
        else
            buffer_add_byte(out, (uint8_t)*text);
    }
}

static void walk(struct xml_generator *generator, const struct xml_element *pattern,
                 struct output *out);

/* Something from elsewhere in the schema, or from no schema. */
static void add_stray(struct xml_generator *generator, struct output *out)
{
    static const char *const attributes[] = {" x=''", " xml:space='default'", " lang='en'",
                                             " xmlns:q='u:q' q:tag='t'", " xmlns:r='u:r'"};
    static const char *const contents[] = {"<x/>", "x", "\n", "<![CDATA[ ]]>"};
    const struct xml_element *part = any_child(generator, generator->grammar);
    while (part->children && !xml_is_named(part, "attribute") && !xml_is_named(part, "data") &&
           roll(generator, 4))
        part = any_child(generator, part);
    size_t dice = roll(generator, 4);
    const char *attribute = PICK(generator, attributes);
    if (dice == 0 && !strstr(buffer_text(&out->attributes), attribute))
        buffer_add_text(&out->attributes, attribute);
    else if (dice == 1)
        buffer_add_text(&out->content, PICK(generator, contents));
    else if (out->depth < 4 && (xml_is_named(part, "element") || xml_is_named(part, "attribute")))
        walk(generator, part, out);
}

/* Now and then a part is left out, doubled, put late, or joined by a stray. */
static void walk_parts(struct xml_generator *generator, const struct xml_element *parent,
                       struct output *out)
{
    bool may_stray = xml_is_named(parent, "element") || xml_is_named(parent, "group") ||
                     (parent->children && parent->children->next);
    const struct xml_element *late = NULL;
    for (const struct xml_element *part = parent->children; part; part = part->next) {
        size_t dice = may_stray ? roll(generator, 100) : 99;
        if (dice == 0)
            late = part;
        if (dice > 1)
            walk(generator, part, out);
        if (dice == 2 && !xml_is_named(part, "data") && !xml_is_named(part, "ref"))
            walk(generator, part, out);
        if (dice == 3 || dice == 4)
            add_stray(generator, out);
    }
    if (late)
        walk(generator, late, out);
}

static void add_element(struct xml_generator *generator, const struct xml_element *pattern,
                        struct output *out)
{
    SCOPED(output) inside = {.depth = out->depth + 1};
    const char *namespace = xml_attribute(generator->grammar, "ns");
    const char *prefix = roll(generator, 8) ? "" : "p:";
    const char *name = xml_attribute(pattern, "name");
    size_t dice = roll(generator, 150);
    add_aside(generator, &inside);
    walk_parts(generator, pattern, &inside);
    add_aside(generator, &inside);
    buffer_format(&out->content, "<%s%s xmlns%s='%s'%s>%s</%s%s>%s", prefix, name,
                  *prefix ? ":p" : "", dice ? namespace : "u:other",
                  buffer_text(&inside.attributes), buffer_text(&inside.content), prefix, name,
                  roll(generator, 2) ? "\n" : "");
}

static void add_attribute(struct xml_generator *generator, const struct xml_element *pattern,
                          struct output *out)
{
    SCOPED(output) value = {0};
    walk(generator, pattern->children, &value);
    const char *start = arena_format(generator->arena, " %s='", xml_attribute(pattern, "name"));
    /* A second one would test the parser, not the validator. */
    if (!strstr(buffer_text(&out->attributes), start))
        buffer_format(&out->attributes, "%s%s'", start, buffer_text(&value.content));
}

static void walk(struct xml_generator *generator, const struct xml_element *pattern,
                 struct output *out)
{
    if (xml_is_named(pattern, "element")) {
        add_element(generator, pattern, out);
    } else if (xml_is_named(pattern, "attribute")) {
        add_attribute(generator, pattern, out);
    } else if (xml_is_named(pattern, "data")) {
        add_escaped(data_value(generator, pattern), &out->content);
    } else if (xml_is_named(pattern, "value")) {
        const char *value = buffer_text(&pattern->text);
        add_escaped(roll(generator, 16) ? value : edited(generator, value), &out->content);
    } else if (xml_is_named(pattern, "ref")) {
        const char *name = xml_attribute(pattern, "name");
        const struct xml_element *rule = find_child(generator->overrides, "define", name);
        walk_parts(generator, rule ? rule : find_child(generator->grammar, "define", name), out);
    } else if (xml_is_named(pattern, "choice")) {
        walk(generator, any_child(generator, pattern), out);
        if (out->depth > 0 && roll(generator, 20) == 0)
            walk(generator, any_child(generator, pattern), out);
    } else {
        size_t times = xml_is_named(pattern, "optional")     ? roll(generator, 2)
                       : xml_is_named(pattern, "zeroOrMore") ? roll(generator, 3)
                                                             : 1;
        while (times-- > 0)
            walk_parts(generator, pattern, out);
    }
}

static const struct xml_element *read_schema(const char *path, struct arena *arena)
{
    struct xml_element *root;
    struct error error;
    assert_ok(xml_read(bytes_of_text(embedded_text(path)), XML_MESSAGE, LIMIT_XML_NODES, arena,
                       &root, &error));
    return root;
}

void xml_generator_load(struct xml_generator *generator, const char *path, struct arena *arena)
{
    generator->grammar = read_schema(path, arena);
    generator->overrides = find_child(generator->grammar, "include", NULL);
    if (generator->overrides)
        generator->grammar = read_schema(
            arena_format(arena, "src/protocol/%s", xml_attribute(generator->overrides, "href")),
            arena);
}

const char *xml_generate(struct xml_generator *generator)
{
    SCOPED(output) document = {0};
    walk_parts(generator, find_child(generator->grammar, "start", NULL), &document);
    return arena_text(generator->arena, buffer_text(&document.content));
}
