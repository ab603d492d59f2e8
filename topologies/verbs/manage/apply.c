/* gtopo apply. */
#include <stdio.h>

#include "base/text/json.h"
#include "topologies/formats/file.h"
#include "topologies/lab/apply/apply.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/settling/converge.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/progress.h"
#include "topologies/verbs/source.h"

static bool can_run(const struct lab *lab, const struct topology *topology, struct error *error)
{
    if (lab_is_virtual(lab))
        return virtual_can_run(topology, error);
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->kind == KIND_LINUX &&
            (!(*node)->previous || (*node)->previous->kind != KIND_LINUX))
            return linux_is_possible() ||
                   fail(error, "%s is a linux node, which this user cannot have here",
                        (*node)->name);
    return true;
}

static struct topology *load(void *context, const struct lab *lab, struct problems *problems)
{
    struct topology *topology = source_load(context, problems);
    struct error error;
    if (!topology || can_run(lab, topology, &error))
        return topology;
    problem(problems, 0, "%s", error.text);
    topology_free(topology);
    return NULL;
}

/* The commands are listed only in a dry run, since static routes alone may be thousands. */
static void print_steps(const json_t *steps, bool with_commands)
{
    size_t i, commands = 0;
    const json_t *step;
    json_array_foreach (steps, i, step) {
        const char *subject = json_get_text(step, "subject", "");
        const char *command = json_get_text(step, "command", NULL);
        const json_t *next = json_array_get(steps, i + 1);
        if (!command) {
            printf("%s %s\n", json_get_text(step, "action", ""), subject);
        } else if (with_commands) {
            printf("%s: %s\n", subject, command);
        } else if (!json_get_text(next, "command", NULL) ||
                   !json_text_is(next, "subject", subject)) {
            printf("%s: %zu command%s\n", subject, commands + 1, commands ? "s" : "");
            commands = 0;
        } else {
            commands++;
        }
    }
    if (json_array_size(steps) == 0)
        puts("nothing to do");
    fflush(stdout);
}

static enum exit_status converge(const struct lab *lab, nanos_t timeout)
{
    struct text report = {0};
    enum convergence result = lab_converge(lab, timeout, progress_show, &report);
    progress_clear();
    if (result != CONVERGED)
        fprintf(stderr, "%s: the file is applied, but routing %s:\n%s",
                result == NOT_CONVERGED ? "error" : "warning",
                result == NOT_CONVERGED ? "did not converge" : "has settled short",
                text_string(&report));
    text_free(&report);
    return result == NOT_CONVERGED ? EXIT_REFUSED : EXIT_OK;
}

static enum exit_status conclude(const struct invocation *invocation, json_t *steps,
                                 nanos_t timeout)
{
    const struct lab *lab = invocation->lab;
    bool dry_run = verb_option(invocation, "--dry-run");
    if (!invocation->json)
        print_steps(steps, dry_run);
    bool waits = !dry_run && json_array_size(steps) && !verb_option(invocation, "--no-wait");
    enum exit_status status = waits ? converge(lab, timeout) : EXIT_OK;
    if (invocation->json)
        verb_print_json(json_pack("{ss sb sO}", "lab", lab->topology->name, "dry_run", dry_run,
                                  "steps", steps));
    else if (!dry_run && status == EXIT_OK)
        printf("%s matches the file: %s\n", lab->topology->name, source_size(lab->topology).text);
    return status;
}

static enum exit_status run_apply(struct invocation *invocation)
{
    nanos_t timeout = CONVERGENCE_PATIENCE;
    struct error error;
    if (!verb_duration(invocation, "--timeout", &timeout, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    char *folder = source_folder(invocation);
    struct lab_edit edit = {load,
                            invocation,
                            folder,
                            verb_option(invocation, "--trust"),
                            verb_option(invocation, "--reset"),
                            verb_option(invocation, "--dry-run")};
    struct problems problems = {0};
    json_t *steps = json_array();
    bool applied = lab_apply(invocation->lab, &edit, steps, &problems, &error);
    problems_print(&problems);
    enum exit_status status = EXIT_USAGE;
    if (applied)
        status = conclude(invocation, steps, timeout);
    else if (problems.errors == 0)
        status = verb_fail(EXIT_REFUSED, "%s", error.text);
    json_decref(steps);
    problems_free(&problems);
    free(folder);
    return status;
}

const struct verb apply_verb = {
    .name = "apply",
    .usage = "FILE",
    .help = "Make the running lab match an edited file, touching only what differs.\n"
            "What was typed on a node stays, unless the edit changes that very thing. A bad file\n"
            "changes nothing, and after an interruption a second apply finishes the job.",
    .run = run_apply,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
    .options = VERB_OPTIONS({"--dry-run", NULL, "list the steps, and take none"},
                            {"--reset", NULL, "also undo what was typed on the nodes"},
                            {"--trust", NULL, "trust the lab from now on, as 'up --trust' does"},
                            {"--linux", NULL, "as for 'up'"}, {"--geo-delay", NULL, "as for 'up'"},
                            {"--no-wait", NULL, "return without waiting for routing to converge"},
                            {"--timeout", "TIME", "how long to wait for that (default 300s)"}),
};
