#include "tests/unit/support/command.h"

#include <stdio.h>

#include "base/command/config.h"
#include "tests/unit/support/test.h"

enum { STEPS_MAX = 100000 };

/* Everything handed out stays reachable from here, so tests need free nothing. */
static VECTOR(const void *) handed_out;

static void keep_text(void *context, const char *text)
{
    text_append(&((struct running_command *)context)->output, text);
}

static void keep_end(void *context, enum outcome outcome, const char *error)
{
    struct running_command *command = context;
    command->ended = true;
    command->outcome = outcome;
    error_set(&command->error, "%s", error ? error : "");
}

static bool is_congested(void *context)
{
    return ((struct running_command *)context)->congested;
}

__attribute__((format(printf, 2, 0))) static struct running_command *
start(struct node *node, const char *format, va_list arguments, struct text *line, const char *tail)
{
    text_vprintf(line, format, arguments);
    text_append(line, tail);
    struct running_command *command = NEW(struct running_command);
    VECTOR_PUSH(&handed_out, command);
    struct session_peer peer = {keep_text, keep_end, is_congested, command};
    command->session = session_new(node, peer, NULL);
    session_run(command->session, text_string(line));
    return command;
}

struct running_command *command_start(struct node *node, const char *line, ...)
{
    va_list arguments;
    va_start(arguments, line);
    struct text typed = {0};
    struct running_command *command = start(node, line, arguments, &typed, "");
    text_free(&typed);
    va_end(arguments);
    return command;
}

void command_stop(struct running_command *command)
{
    if (command->session)
        session_free(command->session);
    command->session = NULL;
}

const json_t *command_reply(const struct running_command *command)
{
    const char *output = text_string(&command->output);
    const char *newline = memrchr(output, '\n', MAX(command->output.length, 1) - 1);
    json_t *reply = json_loads(newline ? newline + 1 : output, 0, NULL);
    VECTOR_PUSH(&handed_out, reply);
    return reply;
}

__attribute__((format(printf, 2, 0))) static struct running_command *
run_to_end(struct node *node, const char *format, va_list arguments, const char *tail, bool refused)
{
    struct text line = {0};
    struct running_command *command = start(node, format, arguments, &line, tail);
    for (unsigned step = 0; !command->ended && step < STEPS_MAX; step++)
        node_step(node);
    bool as_expected = command->ended && (command->outcome == OUTCOME_REFUSED) == refused;
    if (!as_expected)
        fprintf(stderr, "'%s' %s %s\n", text_string(&line),
                !command->ended ? "did not end"
                : refused       ? "was accepted"
                                : "was refused:",
                command->error.text);
    CHECK(as_expected);
    command_stop(command);
    text_free(&line);
    return command;
}

const char *command_run(struct node *node, const char *line, ...)
{
    va_list arguments;
    va_start(arguments, line);
    struct running_command *command = run_to_end(node, line, arguments, "", false);
    va_end(arguments);
    return text_string(&command->output);
}

const json_t *command_json(struct node *node, const char *line, ...)
{
    va_list arguments;
    va_start(arguments, line);
    struct running_command *command = run_to_end(node, line, arguments, " -json", false);
    va_end(arguments);
    return command_reply(command);
}

const char *command_error(struct node *node, const char *line, ...)
{
    va_list arguments;
    va_start(arguments, line);
    struct running_command *command = run_to_end(node, line, arguments, "", true);
    va_end(arguments);
    return command->error.text;
}

void module_config(struct node *node, const struct module *module, struct text *out)
{
    struct config config = {0};
    module->list_config(node_module(node, module), &config);
    config_write_lines(&config, out);
    config_free(&config);
}
