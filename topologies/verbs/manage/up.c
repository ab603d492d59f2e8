/* gtopo up. */
#include <stdio.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/settling/converge.h"
#include "topologies/lab/slurm/slurm.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/families.h"
#include "topologies/model/progress.h"
#include "topologies/verbs/source.h"

#define DEFAULT_TIMEOUT_PER_LINK (5 * MILLISECOND) /* if that is more than the usual patience */
/* After the timeout: for asking the routers what they lack, and for nodes that hang. */
#define REPORT_PATIENCE (2 * SECOND)
#define CLEAN_UP_PATIENCE SECOND

/* Returns the lock of an empty folder, having cleared what a dead lab of this name left. */
static int claim_folder(const char *folder, struct error *error)
{
    int lock = lab_folder_create(folder, error);
    if (lock < 0)
        return -1;
    if (lab_is_whole(folder) && lab_folder_count_running(folder) > 0)
        error_set(error,
                  "the lab '%s' is already running; 'gtopo down' ends it, and --lab NAME "
                  "starts another beside it",
                  strrchr(folder, '/') + 1);
    else if (lab_folder_empty(folder, NODE_END_PATIENCE, error))
        return lock;
    close(lock);
    return -1;
}

static enum exit_status give_up(const char *cause, nanos_t timeout)
{
    if (process_time_left() > 0)
        return verb_fail(EXIT_REFUSED, "%s", cause);
    return verb_fail(EXIT_REFUSED, "the lab did not start within its --timeout of %s: %s",
                     duration_word(timeout).text, cause);
}

static enum exit_status converge(const struct lab *lab, nanos_t timeout)
{
    struct text report = {0};
    nanos_t left = MIN(process_time_left(), timeout);
    process_limit_time(left + MIN(REPORT_PATIENCE, NEVER - left));
    enum convergence result = lab_converge(lab, left, progress_show, &report);
    bool lacking = strstr(text_string(&report), " lacks ") != NULL;
    struct error error;
    progress_clear();
    if (result == NOT_CONVERGED && virtual_has_ended(lab, &error))
        verb_fail(EXIT_REFUSED, "%s", error.text);
    else if (process_interrupted())
        give_up("interrupted before routing had converged", timeout);
    else if (result == SETTLED_SHORT)
        fprintf(stderr, "warning: %s:\n%s",
                lacking ? "routing has settled with incomplete tables"
                        : "nothing changes any more, but a protocol still waits",
                report.bytes);
    else if (result == NOT_CONVERGED)
        fprintf(stderr, "error: routing did not converge:\n%s", text_string(&report));
    if (result == NOT_CONVERGED && lab->topology->routing == ROUTING_RIP && lacking)
        fputs("RIP reaches no further than 14 hops.\n", stderr);
    text_free(&report);
    return result == NOT_CONVERGED || process_interrupted() ? EXIT_REFUSED : EXIT_OK;
}

static enum exit_status bring_up(struct lab *lab, const char *file, nanos_t timeout)
{
    struct problems problems = {.file = file};
    struct error error;
    bool launched = lab_launch(lab, progress_show, &problems, &error);
    progress_clear();
    enum exit_status status = EXIT_USAGE;
    if (launched)
        status = converge(lab, timeout);
    else if (problems.errors)
        problems_print(&problems);
    else if (virtual_has_ended(lab, &error))
        status = verb_fail(EXIT_REFUSED, "%s", error.text);
    else
        status = give_up(error.text, timeout);
    problems_free(&problems);

    /* This comes last, since it is what makes the lab whole. */
    if (status == EXIT_OK && !lab_store(lab, &error))
        status = verb_fail(EXIT_REFUSED, "%s", error.text);
    return status;
}

/* Ctrl-C is held back and looked for between steps, so that it always finds things in order. */
static enum exit_status bring_up_or_remove(struct lab *lab, const char *file, nanos_t timeout)
{
    struct error error;
    int lock = claim_folder(lab->folder, &error);
    if (lock < 0)
        return verb_fail(EXIT_REFUSED, "%s", error.text);

    sigset_t before = process_hold_interrupts();
    process_limit_time(timeout);
    enum exit_status status = bring_up(lab, file, timeout);
    if (status != EXIT_OK && !lab_folder_remove(lab->folder, CLEAN_UP_PATIENCE, &error))
        verb_fail(status, "%s", error.text);
    close(lock);
    process_release_interrupts(&before);
    return status;
}

static void announce(struct lab *lab, bool json)
{
    const struct topology *topology = lab->topology;
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->kind == KIND_NAT)
            fprintf(json ? stderr : stdout,
                    "note: %s is a nat node, so this lab can reach the outside network\n",
                    (*node)->name);
    if (topology_computes_ip6_routes(topology))
        fprintf(json ? stderr : stdout,
                "note: %s carries no IPv6 here, so IPv6 has computed static routes, which do not "
                "follow failures\n",
                routing_names[topology->routing]);
    if (topology->events.count)
        fputs("note: only 'gtopo play' runs the file's events\n", json ? stderr : stdout);
    if (json) {
        verb_print_json(lab_status(lab));
        return;
    }
    printf("%s is up: %s, routing %s, in %.2f s", topology->name, source_size(topology).text,
           routing_names[topology->routing],
           nanos_to_seconds(clock_now(NULL) + clock_epoch_offset() - lab->started));
    if (lab_is_virtual(lab))
        printf("; its virtual clock stands at %.3f s", nanos_to_seconds(lab_now(lab)));
    putchar('\n');
}

static const struct backend *choose_backend(const struct invocation *invocation,
                                            struct error *error)
{
    bool is_virtual = verb_option(invocation, "--virtual");
    if (!verb_option(invocation, "--slurm"))
        return is_virtual ? &virtual_backend : backend_find("local");
    return slurm_can_run(is_virtual, error) ? &slurm_backend : NULL;
}

static enum exit_status run_up(struct invocation *invocation)
{
    const char *file = invocation->words.items[0];
    const char *name = verb_option(invocation, "--lab");
    bool is_virtual = verb_option(invocation, "--virtual");
    uint64_t seed;
    struct error error;
    nanos_t timeout = CONVERGENCE_PATIENCE;
    const struct backend *backend = choose_backend(invocation, &error);
    if (!backend || !verb_duration(invocation, "--timeout", &timeout, &error) ||
        !source_seed(invocation, &seed, &error) || (name && !topology_check_name(name, &error)))
        return verb_fail(EXIT_USAGE, "%s", error.text);

    struct problems problems;
    struct topology *topology = source_load(invocation, &problems);
    problems_print(&problems);
    if (topology && !invocation->json)
        problems_print_notes(&problems);
    fflush(stdout);
    problems_free(&problems);
    if (!topology)
        return EXIT_USAGE;
    char *state = !is_virtual || virtual_can_run(topology, &error) ? state_folder(&error) : NULL;
    if (!state) {
        topology_free(topology);
        return verb_fail(EXIT_USAGE, "%s", error.text);
    }
    if (!verb_option(invocation, "--timeout"))
        timeout = MAX(timeout, (nanos_t)topology->links.count * DEFAULT_TIMEOUT_PER_LINK);
    if (name)
        topology_rename(topology, name);
    struct lab *lab = lab_new(path_join(state, topology->name), topology, backend);
    free(state);
    lab->seed = seed;
    lab->trusted = verb_option(invocation, "--trust");
    lab->topology_folder = source_folder(invocation);

    enum exit_status status = bring_up_or_remove(lab, file, timeout);
    if (status == EXIT_OK)
        announce(lab, invocation->json);
    lab_close(lab);
    return status;
}

const struct verb up_verb = {
    .name = "up",
    .usage = "FILE",
    .help = "Start a lab in the background, and return when routing has converged.\n"
            "FILE is YAML, GraphML or CAIDA's AS relationships, the folder of a Kathara lab,\n"
            "or - for standard input. --lab gives the lab another name.",
    .run = run_up,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_NAMES_LAB,
    .options = VERB_OPTIONS(
        {"--trust", NULL, "run the lab's programs, and let it use any file, plug-in or wire"},
        {"--linux", NULL, "make a linux node of each Kathara machine without FRR or Quagga"},
        {"--geo-delay", NULL, "give links the delay of fibre over the distance between their ends"},
        {"--virtual", NULL, "run all nodes in one process, on a simulated clock"},
        {"--slurm", NULL, "spread the nodes over the machines of this Slurm allocation"},
        {"--seed", "N", "of a virtual lab's random numbers (default 1)"},
        {"--timeout", "TIME",
         "how long the whole start may take (default 300s, or 5ms a link if that is more)"}),
};
