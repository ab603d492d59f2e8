/*
 * Stands in for libFuzzer in ordinary builds, as a quick and repeatable test.
 *
 *     fuzz_x               runs the seeds and seeded mutations of them
 *     fuzz_x FILE...       replays inputs
 *     fuzz_x --seeds DIR   writes the seeds out, as libFuzzer's first corpus
 */
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/system/files.h"
#include "base/text/textfile.h"
#include "tests/fuzz/fuzz.h"

/* Some targets build a whole node for each input, which ASan makes six times slower. */
#ifdef __SANITIZE_ADDRESS__
enum { MUTATIONS = 500 };
#else
enum { MUTATIONS = 2000 };
#endif
enum { INPUT_MAX = 1 << 20 };

static VECTOR(struct text) seeds;

static void add_seed(const void *bytes, size_t length)
{
    struct text seed = {0};
    text_append_bytes(&seed, bytes, length);
    VECTOR_PUSH(&seeds, seed);
}

/* An exact copy, so that a sanitizer sees a read past the end. */
static void run(const struct text *input)
{
    uint8_t *copy = xmemdup(input->bytes, input->length);
    LLVMFuzzerTestOneInput(copy, input->length);
    free(copy);
}

static const struct text *any_seed(struct random *random)
{
    return &seeds.items[random_below(random, (uint32_t)seeds.count)];
}

static void mutate(struct text *input, struct random *random)
{
    static const uint8_t extremes[] = {0, 1, 0x7f, 0x80, 0xff, ' ', '\n', '9'};
    size_t at = random_below(random, (uint32_t)input->length);
    const struct text *other = any_seed(random);
    size_t from = random_below(random, (uint32_t)other->length);

    switch (input->length ? random_below(random, 6) : 0) {
    case 0:
        input->length = at;
        text_append_bytes(input, other->bytes + from, other->length - from);
        break;
    case 1:
        input->length = at;
        break;
    case 2:
        input->bytes[at] = (char)extremes[random_below(random, ARRAY_SIZE(extremes))];
        break;
    case 3:
        input->bytes[at] = (char)random_next(random);
        break;
    default:
        input->bytes[at] = (char)(input->bytes[at] ^ 1 << random_below(random, 8));
    }
}

static bool run_mutations(struct error *error)
{
    struct random random = {1};

    if (seeds.count == 0)
        return fail(error, "the target offers no seeds");
    VECTOR_FOREACH (seed, &seeds)
        run(seed);
    for (unsigned i = 0; i < MUTATIONS; i++) {
        const struct text *seed = any_seed(&random);
        struct text input = {0};
        text_append_bytes(&input, seed->bytes, seed->length);
        for (unsigned changes = 1 + random_below(&random, 4); changes; changes--)
            mutate(&input, &random);
        run(&input);
        text_free(&input);
    }
    return true;
}

static bool write_seeds(const char *folder, struct error *error)
{
    bool done = true;
    for (size_t i = 0; done && i < seeds.count; i++) {
        char *path = xasprintf("%s/seed-%zu", folder, i);
        done = file_replace(path, seeds.items[i].bytes, seeds.items[i].length, error);
        free(path);
    }
    return done;
}

static bool replay(char **paths, struct error *error)
{
    bool done = true;
    for (; done && *paths; paths++) {
        struct text input = {0};
        done = file_read(*paths, INPUT_MAX, &input, error);
        if (done)
            run(&input);
        text_free(&input);
    }
    return done;
}

int main(int argc, char **argv)
{
    struct error error;
    bool done;

    fuzz_seeds(add_seed);
    if (argc == 1)
        done = run_mutations(&error);
    else if (argc == 3 && strcmp(argv[1], "--seeds") == 0)
        done = write_seeds(argv[2], &error);
    else
        done = replay(argv + 1, &error);
    if (!done)
        fprintf(stderr, "error: %s\n", error.text);
    return !done;
}
