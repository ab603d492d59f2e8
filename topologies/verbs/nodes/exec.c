/* gtopo exec and console. */
#include "topologies/verbs/nodes/exec.h"

#include <strings.h>

#include "base/text/json.h"
#include "base/text/words.h"
#include "cli/console/console.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/names.h"
#include "topologies/verbs/child.h"

#define ALL_PATIENCE (120 * SECOND)

void exec_append_word(struct text *command, const char *word)
{
    text_append(command, command->length ? " " : "");
    words_append_quoted(command, word);
}

enum exit_status exec_on_node(const struct invocation *invocation, const struct topo_node *node,
                              struct text *command)
{
    if (invocation->json &&
        strcmp(invocation->words.items[invocation->words.count - 1], "-json") != 0)
        text_append(command, " -json");
    enum exit_status status = lab_run(invocation->lab, node, text_string(command));
    text_free(command);
    return status;
}

struct gathering {
    const struct lab *lab;
    const char *command;
    json_t *rows; /* by node index */
    enum exit_status status;
};

static void gather(void *context, const struct topo_node *node, json_t *reply, const char *failure)
{
    struct gathering *gathering = context;
    failure = reply ? json_get_text(reply, "error", NULL) : failure;
    json_array_set_new(gathering->rows, node->index,
                       json_pack("{ss sO? so}", "name", node->name, "reply", reply, "error",
                                 failure ? json_text(failure) : json_null()));
    if (failure)
        gathering->status = EXIT_REFUSED;
}

static void command_for(void *context, const struct topo_node *node, struct text *command)
{
    struct gathering *gathering = context;
    struct error error;
    char *plain = lab_plain_command(gathering->lab, node, gathering->command, &error);
    if (plain)
        text_append(command, plain);
    else
        gather(gathering, node, NULL, error.text);
    free(plain);
}

static enum exit_status print_all_as_json(const struct lab *lab, const char *command)
{
    struct gathering gathering = {lab, command, json_array()};
    while (json_array_size(gathering.rows) < lab->topology->nodes.count)
        json_array_append_new(gathering.rows, json_null());
    lab_survey(lab, &(struct survey){.command_for = command_for,
                                     .answer = gather,
                                     .context = &gathering,
                                     .timeout = ALL_PATIENCE});
    verb_print_json(json_pack("{so}", "nodes", gathering.rows));
    return gathering.status;
}

static enum exit_status exec_on_all(const struct invocation *invocation, struct text *command)
{
    size_t length = strlen(" -json");
    char *ending = command->bytes + command->length - MIN(command->length, length);
    bool typed = strcmp(ending, " -json") == 0;
    if (typed)
        *ending = '\0';
    enum exit_status status = typed || invocation->json
                                  ? print_all_as_json(invocation->lab, command->bytes)
                                  : run_on_all(invocation->lab, command->bytes, false);
    text_free(command);
    return status;
}

static enum exit_status run_exec(struct invocation *invocation)
{
    const char *name = invocation->words.items[0];
    bool all =
        strcasecmp(name, "all") == 0 && !topology_find(invocation->lab->topology, name, NULL);
    const struct topo_node *node = all ? NULL : verb_node(invocation, 0);
    if (!node && !all)
        return EXIT_USAGE;
    /* A command's name has no space in it, so a first word that has one is a line as typed. */
    struct text command = {0};
    text_append(&command, invocation->words.items[1]);
    for (size_t i = 2; i < invocation->words.count; i++)
        exec_append_word(&command, invocation->words.items[i]);
    return all ? exec_on_all(invocation, &command) : exec_on_node(invocation, node, &command);
}

const struct verb exec_verb = {
    .name = "exec",
    .usage = "NODE COMMAND...",
    .help = "Run one console command on a node, or on all.\n"
            "With 'all' for NODE every node runs it. 'gtopo exec NODE help' lists the commands.",
    .run = run_exec,
    .min_words = 2,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_NO_LINKS | VERB_PASSES_ON,
};

static enum exit_status run_console(struct invocation *invocation)
{
    const struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;
    struct error error;
    char *prompt = xasprintf("%s> ", node->name);
    struct console_config config = {.prompt = prompt, .show_messages = true, .attached = true};
    config.commands = lab_connect(invocation->lab, node, &error);
    config.messages = config.commands ? lab_connect(invocation->lab, node, &error) : NULL;
    enum exit_status status =
        config.messages ? console_run(&config) : verb_fail(EXIT_REFUSED, "%s", error.text);
    client_close(config.messages);
    client_close(config.commands);
    free(prompt);
    return status;
}

const struct verb console_verb = {
    .name = "console",
    .usage = "NODE",
    .help = "Open a node's console.\nCtrl-D leaves it, and the node runs on.",
    .run = run_console,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_OPENS_LAB | VERB_NEEDS_NO_LINKS,
};
