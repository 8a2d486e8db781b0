#include "protocol/xml_pattern.h"

#include <stdio.h>

#include "base/embedded.h"
#include "protocol/xml_datatype.h"

struct grammar {
    const char *path;
    struct arena *arena;
    const char *namespace;
    const struct xml_element *overrides; /* an include element, or NULL */
    const struct xml_element *root;
};

__attribute__((noreturn)) static void give_up(const struct grammar *grammar, const char *cause)
{
    (void)fprintf(stderr, "bug: schema %s: %s\n", grammar->path, cause);
    abort();
}

static void expect(bool supported, const struct grammar *grammar, const struct xml_element *at)
{
    if (!supported)
        give_up(grammar, arena_format(grammar->arena, "line %zu: this %s is not supported",
                                      at->line, at->name.local));
}

static const char *setting(const struct grammar *grammar, const struct xml_element *element,
                           const char *name)
{
    const char *value = xml_attribute(element, name);
    expect(value != NULL, grammar, element);
    return value;
}

/* The define of this name, or the start if `name` is NULL. */
static const struct xml_element *find_rule(const struct grammar *grammar,
                                           const struct xml_element *parent, const char *name)
{
    for (const struct xml_element *rule = parent ? parent->children : NULL; rule;
         rule = rule->next) {
        expect(!xml_attribute(rule, "combine"), grammar, rule);
        if (xml_is_named(rule, name ? "define" : "start") &&
            (!name || strcmp(setting(grammar, rule, "name"), name) == 0))
            return rule;
    }
    return NULL;
}

static const struct xml_datatype *compile_data(const struct grammar *grammar,
                                               const struct xml_element *data)
{
    struct xml_datatype *type = xml_datatype_new(setting(grammar, data, "type"), grammar->arena);
    expect(type != NULL, grammar, data);
    for (const struct xml_element *facet = data->children; facet; facet = facet->next) {
        expect(xml_datatype_restrict(type, setting(grammar, facet, "name"),
                                     buffer_text(&facet->text), grammar->arena),
               grammar, facet);
    }
    return type;
}

static struct xml_pattern *compile(const struct grammar *grammar, const struct xml_element *source);

static struct xml_pattern *compile_list(const struct grammar *grammar,
                                        const struct xml_element *source)
{
    if (!source)
        return NULL;
    struct xml_pattern *first = compile(grammar, source);
    first->next = compile_list(grammar, source->next);
    return first;
}

static struct xml_pattern *compile_rule(const struct grammar *grammar, const char *name)
{
    const struct xml_element *rule = find_rule(grammar, grammar->overrides, name);
    if (!rule)
        rule = find_rule(grammar, grammar->root, name);
    if (!rule || !rule->children)
        give_up(grammar, arena_format(grammar->arena, "%s is not defined", name ? name : "start"));
    struct xml_pattern *parts = compile_list(grammar, rule->children);
    if (!parts->next)
        return parts;
    struct xml_pattern *group = arena_allocate(grammar->arena, 1, sizeof *group);
    *group = (struct xml_pattern){.kind = PATTERN_GROUP, .parts = parts};
    return group;
}

static struct xml_pattern *compile(const struct grammar *grammar, const struct xml_element *source)
{
    static const char *const kinds[] = {
        [PATTERN_ELEMENT] = "element",   [PATTERN_ATTRIBUTE] = "attribute",
        [PATTERN_GROUP] = "group",       [PATTERN_CHOICE] = "choice",
        [PATTERN_OPTIONAL] = "optional", [PATTERN_ZERO_OR_MORE] = "zeroOrMore",
        [PATTERN_EMPTY] = "empty",       [PATTERN_VALUE] = "value",
        [PATTERN_DATA] = "data",
    };
    if (xml_is_named(source, "ref"))
        return compile_rule(grammar, setting(grammar, source, "name"));

    struct xml_pattern *pattern = arena_allocate(grammar->arena, 1, sizeof *pattern);
    while (pattern->kind < COUNT(kinds) && !xml_is_named(source, kinds[pattern->kind]))
        pattern->kind++;
    expect(pattern->kind < COUNT(kinds) && !xml_attribute(source, "ns"), grammar, source);

    if (pattern->kind == PATTERN_DATA) {
        pattern->type = compile_data(grammar, source);
        return pattern;
    }
    pattern->parts = compile_list(grammar, source->children);
    if (pattern->kind == PATTERN_CHOICE) {
        expect(pattern->parts != NULL, grammar, source);
    } else if (pattern->kind == PATTERN_VALUE) {
        expect(source->attribute_count == 0, grammar, source);
        pattern->value = buffer_text(&source->text);
    } else if (pattern->kind == PATTERN_ELEMENT) {
        pattern->name = (struct xml_name){grammar->namespace, setting(grammar, source, "name")};
    } else if (pattern->kind == PATTERN_ATTRIBUTE) {
        const char *name = setting(grammar, source, "name");
        pattern->name = strncmp(name, "xml:", 4) == 0
                            ? (struct xml_name){XML_OWN_NAMESPACE, name + 4}
                            : (struct xml_name){"", name};
        expect(pattern->parts && !pattern->parts->next &&
                   (pattern->parts->value || pattern->parts->type),
               grammar, source);
    }
    return pattern;
}

static const struct xml_element *load(const struct grammar *grammar, const char *path)
{
    struct xml_element *root;
    struct error error;
    if (!xml_read(bytes_of_text(embedded_text(path)), XML_MESSAGE, LIMIT_XML_NODES, grammar->arena,
                  &root, &error))
        give_up(grammar, error.text);
    return root;
}

const struct xml_pattern *xml_pattern_compile(const char *path, struct arena *arena)
{
    struct grammar grammar = {.path = path, .arena = arena};
    grammar.root = load(&grammar, path);
    const struct xml_element *first = grammar.root->children;
    if (first && xml_is_named(first, "include")) {
        expect(!first->next, &grammar, first);
        grammar.overrides = first;
        grammar.root = load(
            &grammar, arena_format(arena, "src/protocol/%s", setting(&grammar, first, "href")));
    }
    grammar.namespace = setting(&grammar, grammar.root, "ns");
    return compile_rule(&grammar, NULL);
}
