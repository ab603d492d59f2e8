/* `gtopo play`: starts a lab, plays its events, runs its checks, ends it and writes a report. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/analysis/check/check.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/slurm/slurm.h"
#include "topologies/lab/virtual/private_lab.h"
#include "topologies/model/progress.h"
#include "topologies/play/player.h"
#include "topologies/play/report/report.h"
#include "topologies/verbs/files/validate.h"
#include "topologies/verbs/report.h"
#include "topologies/verbs/source.h"

#define DEFAULT_TIMEOUT (3600 * SECOND)

struct run {
    struct invocation *invocation;
    const char *folder; /* of the report */
    struct private_options lab_options;
    struct play_options play_options;
};

static bool read_options(struct run *run, struct error *error)
{
    const struct invocation *invocation = run->invocation;
    const char *interval = verb_option(invocation, "--interval");
    uint64_t seed;
    run->folder = verb_option(invocation, "--output");
    run->play_options = (struct play_options){0, DEFAULT_TIMEOUT, progress_show};
    if (!source_seed(invocation, &seed, error) ||
        !verb_duration(invocation, "--interval", &run->play_options.interval, error) ||
        !verb_duration(invocation, "--timeout", &run->play_options.timeout, error))
        return false;
    run->lab_options =
        (struct private_options){.seed = seed,
                                 .trusted = verb_option(invocation, "--trust"),
                                 .on_real_clock = !verb_option(invocation, "--virtual"),
                                 .on_slurm = verb_option(invocation, "--slurm")};
    if (run->lab_options.on_slurm && !slurm_can_run(!run->lab_options.on_real_clock, error))
        return false;
    if (interval &&
        (run->play_options.interval < MILLISECOND || run->play_options.interval > DEFAULT_TIMEOUT))
        return fail(error, "--interval is from 1ms to 1h");
    return run->folder || fail(error, "name a folder for the report, as in '-o report'");
}

static bool make_folder(const char *path, struct error *error)
{
    char *parents = xasprintf("%s/", path);
    for (char *slash = parents; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(parents, 0777);
    }
    bool usable = access(parents, W_OK) == 0 || fail_errno(error, "cannot write into %s", path);
    free(parents);
    return usable;
}

static bool has_failed(const json_t *event)
{
    const char *outcome = json_get_text(event, "outcome", "");
    return !strcmp(outcome, "failed") || !strcmp(outcome, "unfinished");
}

static void render_event(const json_t *event, struct text *out)
{
    const json_t *output = json_object_get(event, "output");
    text_printf(out, "%9s  %s", seconds_word(json_get_real(event, "at")).text,
                json_get_text(event, "do", ""));
    bool is_change = json_is_number(json_object_get(event, "convergence_s"));
    if (has_failed(event))
        text_printf(out, ": %s", json_get_text(event, "outcome", ""));
    else if (is_change)
        text_printf(out, ": converged in %s, %jd lost",
                    seconds_word(json_get_real(event, "convergence_s")).text,
                    (intmax_t)json_get_integer(event, "lost_packets"));
    else if (json_get_integer(event, "lost_packets"))
        text_printf(out, ": %jd lost", (intmax_t)json_get_integer(event, "lost_packets"));
    text_append(out, "\n");
    if (json_array_size(output) && (has_failed(event) || json_text_is(event, "outcome", "no")))
        text_printf(out, "%11s%s\n", "",
                    json_string_value(json_array_get(output, json_array_size(output) - 1)));
}

static void render(const json_t *summary, struct text *out)
{
    size_t i;
    const json_t *item, *checks = json_object_get(summary, "checks");
    json_array_foreach (json_object_get(summary, "events"), i, item)
        render_event(item, out);
    if (json_array_size(json_object_get(checks, "checks")))
        check_render(checks, out);
    json_array_foreach (json_object_get(summary, "notes"), i, item)
        text_printf(out, "note: %s\n", json_string_value(item));
    text_printf(out, "The report is %s\n", json_get_text(summary, "report", ""));
}

static json_t *summarise(const struct run *run, const struct record *record)
{
    bool ok = json_get_flag(record->checks, "ok");
    size_t i;
    const json_t *event;
    json_array_foreach (record->events, i, event)
        ok &= !has_failed(event);
    char *page = path_join(run->folder, "report.html");
    json_t *summary =
        json_pack("{ss sb ss so sI so sO sO sO}", "lab", record->topology->name, "ok", ok, "clock",
                  record->clock, "seconds", json_seconds((nanos_t)(record->seconds * SECOND)),
                  "lost_packets", (json_int_t)record->lost_packets, "report", json_text(page),
                  "events", record->events, "checks", record->checks, "notes", record->notes);
    free(page);
    return summary;
}

/* The lab is opened anew, since the events have changed it. */
static bool run_checks(const struct lab *lab, struct record *record, struct error *error)
{
    struct lab *changed = lab_open(private_lab_name(lab), error);
    if (!changed)
        return false;
    lab_follow_leases(changed);
    record->checks = check_lab(changed, lab->topology);
    lab_close(changed);
    return !process_interrupted() || fail(error, "interrupted");
}

/* A lab that does not converge may be what the experiment is about, so it is played all the same.
 */
static enum exit_status play(const struct run *run, const struct lab *lab)
{
    struct record record = {lab->topology, lab->backend->clock, lab->seed, .events = json_array(),
                            .notes = json_array()};
    struct text lacks = {0};
    struct error error;
    if (lab_converge(lab, CONVERGENCE_PATIENCE, progress_show, &lacks) == NOT_CONVERGED)
        record_note(&record, "Routing had not converged when the events began: %.*s",
                    (int)strcspn(text_string(&lacks), "\n"), text_string(&lacks));
    text_free(&lacks);
    bool done = play_events(lab, run->play_options, &record, &error) &&
                run_checks(lab, &record, &error) && report_write(&record, run->folder, &error);
    progress_clear();
    enum exit_status status =
        done ? verb_report(run->invocation, summarise(run, &record), "ok", render)
             : verb_fail(EXIT_REFUSED, "%s", error.text);
    record_free(&record);
    return status;
}

static enum exit_status start_and_play(const struct run *run, struct topology *topology)
{
    struct problems problems = {.file = run->invocation->words.items[0]};
    struct error error;
    sigset_t before = process_hold_interrupts();
    struct lab *lab = private_lab_start(topology, run->lab_options, &problems, &error);
    problems_print(&problems);
    enum exit_status status = lab               ? play(run, lab)
                              : problems.errors ? EXIT_USAGE
                                                : verb_fail(EXIT_REFUSED, "%s", error.text);
    private_lab_end(lab);
    process_release_interrupts(&before);
    problems_free(&problems);
    return status;
}

static enum exit_status run_play(struct invocation *invocation)
{
    struct run run = {invocation};
    struct error error;
    if (!read_options(&run, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    struct problems problems;
    struct topology *topology = validate_source(invocation, &problems);
    problems_print(&problems);
    problems_free(&problems);
    if (!topology)
        return EXIT_USAGE;
    if (!make_folder(run.folder, &error)) {
        topology_free(topology);
        return verb_fail(EXIT_USAGE, "%s", error.text);
    }
    char *origin = source_folder(invocation);
    run.lab_options.topology_folder = origin;
    enum exit_status status = start_and_play(&run, topology);
    free(origin);
    return status;
}

const struct verb play_verb = {
    .name = "play",
    .usage = "FILE -o FOLDER",
    .help = "Start a lab, run its events and checks, end it, and write a report.\n"
            "FOLDER gets report.html, events.jsonl and the data as CSV.",
    .run = run_play,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON,
    .options = VERB_OPTIONS(
        {"--output", "FOLDER", "where the report goes", "-o"},
        {"--virtual", NULL, "on a simulated clock: fast, and the same bytes every time"},
        {"--slurm", NULL, "as for 'up'"},
        {"--seed", "N", "of a virtual lab's random numbers (default 1)"},
        {"--interval", "TIME", "between samples (default 100ms; longer in large or long runs)"},
        {"--timeout", "TIME", "how long events may go on after the last has started (default 1h)"},
        {"--trust", NULL, "as for 'up', and events may use the verbs that write files"},
        {"--linux", NULL, "as for 'up'"}, {"--geo-delay", NULL, "as for 'up'"}),
};
