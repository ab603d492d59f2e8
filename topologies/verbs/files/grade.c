/* `gtopo grade`: one file's checks on many submissions. */
#include "topologies/grade/grade.h"

#include <sched.h>

#include "base/system/files.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/progress.h"
#include "topologies/verbs/report.h"

#define DEFAULT_TIMEOUT (30 * SECOND)

enum { DEFAULT_MEMORY_MIB = 1024, MEMORY_MIB_MAX = 1 << 24, JOBS_MAX = 256, DEFAULT_JOBS_MAX = 8 };

typedef void render_t(const json_t *result, struct text *out);

static const struct {
    const char *option;
    render_t *render;
} formats[] = {{"--csv", grade_render_csv}, {"--junit", grade_render_junit}};

static bool read_limits(const struct invocation *invocation, struct grading *grading,
                        struct error *error)
{
    cpu_set_t processors;
    int64_t jobs =
        sched_getaffinity(0, sizeof processors, &processors) ? 1 : CPU_COUNT(&processors);
    int64_t memory = DEFAULT_MEMORY_MIB, seed = SEED_DEFAULT;
    jobs = MIN(jobs, DEFAULT_JOBS_MAX);
    grading->timeout = DEFAULT_TIMEOUT;
    if (!verb_duration(invocation, "--timeout", &grading->timeout, error) ||
        !verb_number(invocation, "--jobs", 1, JOBS_MAX, &jobs, error) ||
        !verb_number(invocation, "--memory", 1, MEMORY_MIB_MAX, &memory, error) ||
        !verb_number(invocation, "--seed", 0, INT64_MAX, &seed, error))
        return false;
    grading->jobs = (size_t)jobs;
    grading->memory = (size_t)memory << 20;
    grading->seed = (uint64_t)seed;
    return true;
}

/* A forgotten file name after --csv would otherwise cost a student the submission. */
static bool is_an_input(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && (!strcmp(dot, ".yaml") || !strcmp(dot, ".yml"));
}

/* Sets `shown` to what goes to standard output. */
static bool read_outputs(const struct invocation *invocation, render_t **shown, struct error *error)
{
    size_t claims = invocation->json;
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        const char *path = verb_option(invocation, formats[i].option);
        if (path && is_an_input(path))
            return fail(error, "%s needs a file to write, and %s looks like a submission",
                        formats[i].option, path);
        if (path && strcmp(path, "-") == 0) {
            *shown = formats[i].render;
            claims++;
        }
    }
    return claims <= 1 ||
           fail(error, "only one of --json, --csv and --junit can have standard output");
}

static bool write_files(const struct invocation *invocation, const json_t *result)
{
    bool written = true;
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        const char *path = verb_option(invocation, formats[i].option);
        if (!path || strcmp(path, "-") == 0)
            continue;
        struct text text = {0};
        struct error error;
        formats[i].render(result, &text);
        if (!file_replace(path, text.bytes, text.length, &error)) {
            verb_fail(EXIT_USAGE, "%s", error.text);
            written = false;
        }
        text_free(&text);
    }
    return written;
}

static enum exit_status grade(const struct invocation *invocation, const struct grading *grading,
                              render_t *shown)
{
    if (grading->checks->checks.count == 0)
        return verb_fail(EXIT_USAGE, "%s has no checks; list some under 'checks:'",
                         invocation->words.items[0]);
    sigset_t before = process_hold_interrupts();
    json_t *result = grade_all(grading);
    process_release_interrupts(&before);
    progress_clear();
    if (!result)
        return verb_fail(EXIT_REFUSED, "interrupted");
    bool written = write_files(invocation, result);
    enum exit_status status = verb_report(invocation, result, "ok", shown);
    return written ? status : EXIT_USAGE;
}

static enum exit_status run_grade(struct invocation *invocation)
{
    struct grading grading = {.paths = invocation->words.items + 1,
                              .count = invocation->words.count - 1,
                              .progress = progress_show};
    render_t *shown = grade_render;
    struct error error;
    if (!read_limits(invocation, &grading, &error) || !read_outputs(invocation, &shown, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    struct topology *checks = verb_load_checks(invocation->words.items[0]);
    grading.checks = checks;
    enum exit_status status = checks ? grade(invocation, &grading, shown) : EXIT_USAGE;
    topology_free(checks);
    return status;
}

const struct verb grade_verb = {
    .name = "grade",
    .usage = "CHECKS FILE...",
    .help = "Run one file's checks on many submissions, each in a lab of its own.\n"
            "A FILE is a topology or the folder of a Kathara lab. None of them is trusted.",
    .run = run_grade,
    .min_words = 2,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_JSON,
    .options = VERB_OPTIONS({"--csv", "FILE", "write the grades as CSV, to standard output for -"},
                            {"--junit", "FILE", "write JUnit XML, likewise"},
                            {"--timeout", "TIME", "real time for each submission (default 30s)"},
                            {"--memory", "MIB", "memory for each submission (default 1024)"},
                            {"--jobs", "N", "how many at once (default: one a processor, up to 8)"},
                            {"--seed", "N", "of the labs' random numbers (default 1)"}),
};
