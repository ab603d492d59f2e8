/* gtopo run: a real program on a linux node. */
#include "topologies/lab/ask.h"
#include "topologies/verbs/verb.h"

static enum exit_status run_run(struct invocation *invocation)
{
    const struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;
    if (node->kind != KIND_LINUX)
        return verb_fail(EXIT_USAGE,
                         "%s is a %s node; programs need 'kind: linux', and 'gtopo exec' runs a "
                         "node's own commands",
                         node->name, kind_names[node->kind]);
    const char *shell = getenv("SHELL");
    if (invocation->words.count == 1)
        VECTOR_PUSH(&invocation->words, shell && *shell ? shell : "/bin/sh");
    VECTOR_PUSH(&invocation->words, NULL);

    struct error error;
    int status =
        lab_run_program(invocation->lab, node, (char *const *)invocation->words.items + 1, &error);
    return status < 0 ? verb_fail(EXIT_REFUSED, "%s", error.text) : (enum exit_status)status;
}

const struct verb run_verb = {
    .name = "run",
    .usage = "NODE [-- PROGRAM...]",
    .help = "Run a real program, or a shell, on a linux node.\nThe exit status is the program's.",
    .run = run_run,
    .min_words = 1,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_OPENS_LAB | VERB_RUNS_PROGRAM,
};
