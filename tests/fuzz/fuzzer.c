/* libFuzzer's entry points. It leaves alone the options that start with two hyphens. */
#include "target.h"

#include <openssl/err.h>

#include "base/file.h"

#define MAX_PARSERS 16
#define MAX_SEEDS 512

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct {
    const char *name;
    const struct parser *parsers;
} targets[] = {
    {"cms", cms_parsers},         {"x509", x509_parsers},    {"xml", xml_parsers},
    {"signer", signer_parsers},   {"tables", table_parsers}, {"text", text_parsers},
    {"content", content_parsers}, {"api", api_parsers},
};

static const struct parser *parsers;
static size_t parser_count;

/* Seeds are left out of the count, which so shows whether mutation gets past the outer layer. */
static struct {
    size_t tried;
    size_t accepted;
} tallies[MAX_PARSERS];

static struct {
    struct arena arena;
    struct bytes inputs[MAX_SEEDS];
    size_t count;
    uint8_t parser; /* whose seeds are being written */
} seeds;

void broken(const char *file, int line, const char *what, const char *detail)
{
    fprintf(stderr, "%s:%d: %s: %s\n", file, line, what, detail);
    abort();
}

static bool run(const struct parser *parser, struct bytes input, struct error *error)
{
    SCOPED(arena) arena = {0};
    if (parser->takes_text) {
        char *text = arena_keep(&arena, NEED(strndup(text_of(input), input.size)), free);
        input = bytes_of_text(text);
    }
    *error = (struct error){0};
    bool accepted = parser->run(input, &arena, error);
    /* An error left in OpenSSL's queue would be taken for the cause of a later failure. */
    HOLDS(ERR_peek_error() == 0);
    HOLDS(accepted || error->class);
    return accepted;
}

void seed(struct bytes input)
{
    SCOPED(buffer) whole = {0};
    struct error error;
    if (!run(&parsers[seeds.parser], input, &error))
        broken(__FILE__, __LINE__, parsers[seeds.parser].name, error.text);
    buffer_add_byte(&whole, seeds.parser);
    buffer_add(&whole, input);
    HOLDS(seeds.count < MAX_SEEDS);
    seeds.inputs[seeds.count++] = arena_take(&seeds.arena, &whole);
}

void seed_text(const char *text)
{
    seed(bytes_of_text(text));
}

void seed_buffer(struct buffer *buffer)
{
    SCOPED(buffer) taken = TAKE(*buffer);
    seed(buffer_bytes(&taken));
}

static bool is_seed(struct bytes input)
{
    for (size_t i = 0; i < seeds.count; i++) {
        if (bytes_equal(input, (struct bytes){seeds.inputs[i].data + 1, seeds.inputs[i].size - 1}))
            return true;
    }
    return false;
}

static void write_seeds(const char *folder)
{
    SCOPED(arena) arena = {0};
    for (seeds.parser = 0; seeds.parser < parser_count; seeds.parser++)
        parsers[seeds.parser].write_seeds(&arena);
    for (size_t i = 0; i < seeds.count; i++) {
        const char *path = arena_format(&arena, "%s/seed-%03zu", folder, i);
        OWNED(FILE) file = fopen(path, "w");
        if (!file || !descriptor_write(fileno(file), seeds.inputs[i])) {
            perror(path);
            exit(1);
        }
    }
}

static void report(void)
{
    for (size_t i = 0; i < parser_count; i++)
        printf("parser %s %zu accepted of %zu\n", parsers[i].name, tallies[i].accepted,
               tallies[i].tried);
}

/* What follows `prefix` in the first argument that starts with it, or NULL. */
static const char *option(char **arguments, const char *prefix)
{
    for (; *arguments; arguments++) {
        if (strncmp(*arguments, prefix, strlen(prefix)) == 0)
            return *arguments + strlen(prefix);
    }
    return NULL;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    bool lists = option(*argv, "--list");
    for (size_t i = 0; i < COUNT(targets); i++) {
        if (lists)
            puts(targets[i].name);
        if (same_text(option(*argv, "--target="), targets[i].name))
            parsers = targets[i].parsers;
    }
    if (lists)
        exit(0);
    if (!parsers) {
        fputs("fuzzer: give --target=NAME; --list prints the names\n", stderr);
        exit(2);
    }
    while (parsers[parser_count].name)
        parser_count++;
    HOLDS(parser_count <= MAX_PARSERS);
    if (option(*argv, "--seeds="))
        write_seeds(option(*argv, "--seeds="));
    return atexit(report);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    size_t index = data[0] % parser_count;
    struct bytes input = {data + 1, size - 1};
    struct error error;
    tallies[index].tried++;
    tallies[index].accepted += run(&parsers[index], input, &error) && !is_seed(input);
    return 0;
}
