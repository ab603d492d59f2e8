/* `gtopo check`: runs a topology's checks on the lab. */
#include "topologies/analysis/check/check.h"

#include "base/system/files.h"
#include "topologies/verbs/report.h"

static enum exit_status check(const struct invocation *invocation, const struct topology *source)
{
    if (source->checks.count == 0)
        return verb_fail(EXIT_USAGE, "'%s' has no checks; list some under 'checks:'", source->name);
    const char *junit = verb_option(invocation, "--junit");
    bool junit_alone = junit && strcmp(junit, "-") == 0;
    if (junit_alone && invocation->json)
        return verb_fail(EXIT_USAGE, "--json and '--junit -' both want standard output");

    json_t *report = check_lab(invocation->lab, source);
    struct text xml = {0};
    struct error error;
    check_render_junit(report, &xml);
    enum exit_status status =
        verb_report(invocation, report, "ok", junit_alone ? check_render_junit : check_render);
    if (junit && !junit_alone && !file_replace(junit, xml.bytes, xml.length, &error))
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    text_free(&xml);
    return status;
}

static enum exit_status run_check(struct invocation *invocation)
{
    if (invocation->words.count == 0)
        return check(invocation, invocation->lab->topology);
    struct topology *source = verb_load_checks(invocation->words.items[0]);
    enum exit_status status = source ? check(invocation, source) : EXIT_USAGE;
    topology_free(source);
    return status;
}

const struct verb check_verb = {
    .name = "check",
    .usage = "[FILE]",
    .help = "Run the topology's checks, with real packets.\n"
            "With FILE, run that file's checks instead: an instructor's on a student's lab.",
    .run = run_check,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
    .options = VERB_OPTIONS({"--junit", "FILE", "write JUnit XML, to standard output for -"}),
};
