#include "protocol/xml_schema.h"

#include <pthread.h>
#include <stdio.h>

#include "protocol/xml_datatype.h"
#include "protocol/xml_pattern.h"

/*
 * Matching never backtracks: once a pattern has taken something from the element, a later mismatch
 * is final. So the work is linear, and the first fault found is the one to report.
 */
enum outcome {
    MATCHED,
    ABSENT, /* nothing was taken, and `wanted` says what was missing */
    FAILED, /* the error is set */
};

/* How far the content of one element has been matched. */
struct cursor {
    const struct xml_element *element;
    const struct xml_element *child; /* the next one */
    bool attribute_taken[LIMIT_XML_ATTRIBUTES];
    bool text_taken;
    size_t taken; /* grows with each of the three */
    const struct xml_pattern *wanted;
    struct error *error;
};

struct name_text {
    char text[200];
};

/* Shows the namespace unless it is the usual one. */
static struct name_text name_text(struct xml_name name, const char *usual)
{
    struct name_text result;
    if (strcmp(name.namespace, usual) == 0)
        (void)snprintf(result.text, sizeof result.text, "%.60s", name.local);
    else if (strcmp(name.namespace, XML_OWN_NAMESPACE) == 0)
        (void)snprintf(result.text, sizeof result.text, "xml:%.60s", name.local);
    else
        (void)snprintf(result.text, sizeof result.text, "%.60s (namespace \"%.100s\")", name.local,
                       name.namespace);
    return result;
}

static bool report_absent(const struct cursor *cursor)
{
    const struct xml_element *element = cursor->element;
    const struct xml_pattern *wanted = cursor->wanted;
    const char *name = element->name.local;
    if (wanted->kind == PATTERN_VALUE)
        return XML_FAIL(element, cursor->error, "element %s: \"%.80s\" is not allowed", name,
                        buffer_text(&element->text));
    if (wanted->kind == PATTERN_ATTRIBUTE) {
        const struct xml_attribute *found = xml_find_attribute(element, wanted->name);
        if (found)
            return XML_FAIL(element, cursor->error, "attribute %s of %s: \"%.80s\" is not allowed",
                            name_text(wanted->name, "").text, name, found->value);
        return XML_FAIL(element, cursor->error, "element %s lacks attribute %s", name,
                        name_text(wanted->name, "").text);
    }
    if (!cursor->child)
        return XML_FAIL(element, cursor->error, "element %s lacks element %s", name,
                        wanted->name.local);
    return XML_FAIL(cursor->child, cursor->error, "element %s stands where %s needs element %s",
                    name_text(cursor->child->name, wanted->name.namespace).text, name,
                    wanted->name.local);
}

static bool check_nothing_left(const struct cursor *cursor)
{
    const struct xml_element *element = cursor->element;
    const char *name = element->name.local;
    for (size_t i = 0; i < element->attribute_count; i++) {
        if (!cursor->attribute_taken[i])
            return XML_FAIL(element, cursor->error, "attribute %s is not allowed in %s",
                            name_text(element->attributes[i].name, "").text, name);
    }
    if (cursor->child)
        return XML_FAIL(cursor->child, cursor->error, "element %s is not allowed here in %s",
                        name_text(cursor->child->name, element->name.namespace).text, name);
    const char *text = buffer_text(&element->text);
    text += strspn(text, XML_SPACE);
    if (*text && !cursor->text_taken) {
        size_t size = strcspn(text, "\n");
        return XML_FAIL(element, cursor->error, "text \"%.*s\" is not allowed in %s",
                        size < 30 ? (int)size : 30, text, name);
    }
    return true;
}

static enum outcome absent(struct cursor *cursor, const struct xml_pattern *wanted)
{
    cursor->wanted = wanted;
    return ABSENT;
}

static enum outcome match(struct cursor *cursor, const struct xml_pattern *pattern);

static enum outcome match_sequence(struct cursor *cursor, const struct xml_pattern *parts)
{
    size_t taken = cursor->taken;
    for (; parts; parts = parts->next) {
        enum outcome outcome = match(cursor, parts);
        if (outcome == ABSENT && cursor->taken > taken) {
            (void)report_absent(cursor);
            return FAILED;
        }
        if (outcome != MATCHED)
            return outcome;
    }
    return MATCHED;
}

static enum outcome match_choice(struct cursor *cursor, const struct xml_pattern *branch)
{
    size_t taken = cursor->taken;
    enum outcome best = ABSENT;
    do {
        enum outcome outcome = match(cursor, branch);
        if (outcome == FAILED || cursor->taken > taken)
            return outcome;
        if (outcome == MATCHED)
            best = MATCHED;
        branch = branch->next;
    } while (branch);
    return best;
}

static enum outcome match_repeated(struct cursor *cursor, const struct xml_pattern *pattern)
{
    size_t taken;
    do {
        taken = cursor->taken;
        if (match_sequence(cursor, pattern->parts) == FAILED)
            return FAILED;
    } while (pattern->kind == PATTERN_ZERO_OR_MORE && cursor->taken > taken);
    return MATCHED;
}

static enum outcome match_element(struct cursor *cursor, const struct xml_pattern *pattern)
{
    const struct xml_element *child = cursor->child;
    if (!child || !xml_name_equal(child->name, pattern->name))
        return absent(cursor, pattern);
    cursor->child = child->next;
    cursor->taken++;

    struct cursor inside = {.element = child, .child = child->children, .error = cursor->error};
    enum outcome outcome = match_sequence(&inside, pattern->parts);
    if (outcome == ABSENT)
        (void)report_absent(&inside);
    return outcome == MATCHED && check_nothing_left(&inside) ? MATCHED : FAILED;
}

static enum outcome match_attribute(struct cursor *cursor, const struct xml_pattern *pattern)
{
    const struct xml_element *element = cursor->element;
    const struct xml_attribute *found = xml_find_attribute(element, pattern->name);
    const struct xml_pattern *content = pattern->parts;
    if (!found || cursor->attribute_taken[found - element->attributes] ||
        (content->value && !xml_token_is(found->value, content->value)))
        return absent(cursor, pattern);
    cursor->attribute_taken[found - element->attributes] = true;
    cursor->taken++;
    if (!content->type || xml_datatype_check(content->type, found->value, cursor->error))
        return MATCHED;
    error_prefix(cursor->error, "attribute %s of %s", name_text(pattern->name, "").text,
                 element->name.local);
    error_at_line(cursor->error, element->line);
    return FAILED;
}

static enum outcome match_text(struct cursor *cursor, const struct xml_pattern *pattern)
{
    const struct xml_element *element = cursor->element;
    const char *text = buffer_text(&element->text);
    if (pattern->value && !xml_token_is(text, pattern->value))
        return absent(cursor, pattern);
    cursor->taken += !cursor->text_taken;
    cursor->text_taken = true;
    /* A child here is the fault, not the text around it; check_nothing_left() names it. */
    if (!pattern->type || cursor->child || xml_datatype_check(pattern->type, text, cursor->error))
        return MATCHED;
    error_prefix(cursor->error, "element %s", element->name.local);
    error_at_line(cursor->error, element->line);
    return FAILED;
}

static enum outcome match(struct cursor *cursor, const struct xml_pattern *pattern)
{
    switch (pattern->kind) {
    case PATTERN_ELEMENT:
        return match_element(cursor, pattern);
    case PATTERN_ATTRIBUTE:
        return match_attribute(cursor, pattern);
    case PATTERN_GROUP:
    case PATTERN_EMPTY:
        return match_sequence(cursor, pattern->parts);
    case PATTERN_CHOICE:
        return match_choice(cursor, pattern->parts);
    case PATTERN_OPTIONAL:
    case PATTERN_ZERO_OR_MORE:
        return match_repeated(cursor, pattern);
    case PATTERN_VALUE:
    case PATTERN_DATA:
        return match_text(cursor, pattern);
    }
    abort();
}

static const struct xml_pattern *compiled(struct xml_schema *schema)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (!schema->start) {
        pthread_mutex_lock(&lock);
        if (!schema->start)
            schema->start = xml_pattern_compile(schema->path, &schema->arena);
        pthread_mutex_unlock(&lock);
    }
    return schema->start;
}

bool xml_validate(struct xml_schema *schema, const struct xml_element *root, struct error *error)
{
    static const struct xml_element document = {.name = {"", "the document"}};
    struct cursor cursor = {.element = &document, .child = root, .error = error};
    enum outcome outcome = match(&cursor, compiled(schema));
    return outcome == ABSENT ? report_absent(&cursor) : outcome == MATCHED;
}
