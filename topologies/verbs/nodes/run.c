/* gtopo run: a real program on a linux node. */
#include "topologies/lab/ask.h"
#include "topologies/verbs/nodes/exec.h"

/* What a lab's instructions tell a student to type, so that a router starts routing. */
static bool is_about_services(const struct invocation *invocation)
{
    const char *program = invocation->words.count > 1 ? invocation->words.items[1] : "";
    return strcmp(program, "systemctl") == 0 || strcmp(program, "service") == 0 ||
           starts_with(program, "/etc/init.d/");
}

static enum exit_status run_at_console(const struct invocation *invocation,
                                       const struct topo_node *node)
{
    struct text command = {0};
    for (size_t i = 1; i < invocation->words.count; i++)
        exec_append_word(&command, invocation->words.items[i]);
    return exec_on_node(invocation, node, &command);
}

static enum exit_status run_run(struct invocation *invocation)
{
    const struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;
    if (node->kind != KIND_LINUX && is_about_services(invocation))
        return run_at_console(invocation, node);
    if (node->kind != KIND_LINUX)
        return verb_fail(EXIT_USAGE,
                         "%s is a %s node; programs need 'kind: linux' (for a Kathara lab, 'up "
                         "--linux'), and 'gtopo exec' runs a "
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
