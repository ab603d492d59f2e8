/* A plug-in's commands, translated into the node's own declarations and replies. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "plugins/loader/plugin.h"
#include "plugins/loader/precedence.h"

/* The context of a plug-in's command groups. `commands` runs parallel to the descriptor's. */
struct command_table {
    struct resource resource;
    struct gr_plugin *plugin;
    struct command *commands;
    /* Copies for the catalog: those before the built-in commands, and those after them. */
    VECTOR(struct command) leading, trailing;
};

struct gr_call {
    struct call *call;
    json_t *table, *row;
};

struct gr_completions {
    struct completions *completions;
};

static const enum argument_type argument_types[] = {
    [GR_WORD] = ARG_WORD,           [GR_TEXT] = ARG_TEXT, [GR_NUMBER] = ARG_NUMBER,
    [GR_DURATION] = ARG_DURATION,   [GR_IP] = ARG_IP,     [GR_PREFIX] = ARG_PREFIX,
    [GR_INTERFACE] = ARG_INTERFACE,
};

static bool run_command(struct call *call)
{
    struct command_table *table = call->context;
    struct gr_plugin *plugin = table->plugin;
    size_t index = 0;
    while (table->commands[index].arguments != call->command->arguments)
        index++;
    const struct gr_command *command = &plugin->descriptor->commands[index];

    error_set(&plugin->error, "the plug-in %s gave no reason", plugin->descriptor->name);
    bool done;
    CALL_PLUGIN(plugin, "command handler", done = command->run(plugin, &(struct gr_call){call}));
    return done || fail(&call->error, "%s", plugin->error.text);
}

static void complete_argument(void *context, struct completions *completions)
{
    struct command_table *table = context;
    const struct gr_command *theirs = table->plugin->descriptor->commands;

    for (size_t i = 0; theirs[i].grammar; i++)
        for (size_t j = 0; table->commands[i].arguments[j].name; j++)
            if (&table->commands[i].arguments[j] == completions->argument)
                CALL_PLUGIN(table->plugin, "completion",
                            theirs[i].arguments[j].complete(table->plugin,
                                                            &(struct gr_completions){completions}));
}

void gr_offer(struct gr_completions *completions, const char *name)
{
    completions->completions->offer(completions->completions, name);
}

static bool check_command(const struct gr_command *command, struct error *error)
{
    if (!command->help || !command->run)
        return fail(error, "its command '%s' lacks help or a handler", command->grammar);
    for (const struct gr_argument *argument = command->arguments; argument && argument->name;
         argument++)
        if ((size_t)argument->type >= ARRAY_SIZE(argument_types) || !argument->help)
            return fail(error, "%s in its command '%s' lacks help or a known type", argument->name,
                        command->grammar);
    return true;
}

static struct argument *translate_arguments(const struct gr_argument *theirs)
{
    VECTOR(struct argument) ours = {0};
    for (; theirs && theirs->name; theirs++)
        VECTOR_PUSH(&ours,
                    (struct argument){theirs->name, argument_types[theirs->type], theirs->help,
                                      theirs->min, theirs->max,
                                      .complete = theirs->complete ? complete_argument : NULL});
    VECTOR_PUSH(&ours, (struct argument){0});
    return ours.items;
}

static void remove_commands(struct resource *resource)
{
    struct command_table *table = CONTAINER_OF(resource, struct command_table, resource);

    catalog_remove(&table->plugin->node->catalog, table);
    for (struct command *command = table->commands; command->grammar; command++)
        free((void *)command->arguments);
    free(table->commands);
    free(table->leading.items);
    free(table->trailing.items);
    free(table);
}

static void add_group(struct command_table *table, const struct command *commands, bool leading)
{
    if (!commands[0].grammar)
        return;
    struct catalog *catalog = &table->plugin->node->catalog;
    catalog_add(catalog, (struct command_group){.title = table->plugin->descriptor->summary,
                                                .commands = commands,
                                                .context = table});
    if (!leading)
        return;
    /* It moves to the front, but stays behind the plug-ins that are there already. */
    struct command_group *groups = catalog->groups.items, added = groups[catalog->groups.count - 1];
    size_t place = 0, last = catalog->groups.count - 1;
    while (place < last && groups[place].commands && groups[place].commands->run == run_command)
        place++;
    memmove(&groups[place + 1], &groups[place], (last - place) * sizeof *groups);
    groups[place] = added;
}

static void add_to_catalog(struct command_table *table, size_t count, struct call *call)
{
    bool *leads = xcalloc(count, sizeof *leads);
    precedence_review(call, table->plugin->descriptor->name, table->commands, leads);
    for (size_t i = 0; i < count; i++) {
        if (leads[i])
            VECTOR_PUSH(&table->leading, table->commands[i]);
        else
            VECTOR_PUSH(&table->trailing, table->commands[i]);
    }
    free(leads);
    VECTOR_PUSH(&table->leading, (struct command){0});
    VECTOR_PUSH(&table->trailing, (struct command){0});
    add_group(table, table->leading.items, true);
    add_group(table, table->trailing.items, false);
}

bool plugin_add_commands(struct gr_plugin *plugin, struct call *call)
{
    const struct gr_command *theirs = plugin->descriptor->commands;
    size_t count = 0;

    for (; theirs && theirs[count].grammar; count++)
        if (!check_command(&theirs[count], &plugin->error))
            return false;
    if (count == 0)
        return true;

    struct command_table *table = NEW(struct command_table);
    table->plugin = plugin;
    table->commands = xcalloc(count + 1, sizeof *table->commands);
    for (size_t i = 0; i < count; i++)
        table->commands[i] = (struct command){theirs[i].grammar, theirs[i].help, run_command,
                                              translate_arguments(theirs[i].arguments)};
    add_to_catalog(table, count, call);
    resource_add(plugin, &table->resource, remove_commands);
    return true;
}

/* The value typed for an argument of one type, or NULL. */
static const struct value *value_of_type(const struct gr_call *call, const char *name,
                                         enum argument_type type)
{
    for (const struct argument *argument = call->call->command->arguments; argument->name;
         argument++)
        if (argument->type == type && strcmp(argument->name, name) == 0)
            return call_value(call->call, name);
    return NULL;
}

bool gr_arg_given(const struct gr_call *call, const char *name)
{
    return call_has(call->call, name);
}

const char *gr_arg_text(const struct gr_call *call, const char *name)
{
    const struct value *interface = value_of_type(call, name, ARG_INTERFACE);
    return interface ? interface->iface->name : call_text(call->call, name, NULL);
}

int64_t gr_arg_number(const struct gr_call *call, const char *name, int64_t fallback)
{
    const struct value *prefix = value_of_type(call, name, ARG_PREFIX);
    return prefix ? prefix->prefix.length : call_number(call->call, name, fallback);
}

uint32_t gr_arg_ip(const struct gr_call *call, const char *name)
{
    const struct value *prefix = value_of_type(call, name, ARG_PREFIX);
    return prefix ? prefix->prefix.address : call_ip(call->call, name, 0);
}

void gr_reply_table(struct gr_call *call, const char *key)
{
    call->table = reply_array(call->call, key);
    call->row = NULL;
}

void gr_reply_row(struct gr_call *call)
{
    if (!call->table)
        gr_reply_table(call, "rows");
    call->row = json_object();
    json_array_append_new(call->table, call->row);
}

static void reply_value(struct gr_call *call, const char *key, json_t *value)
{
    if (call->row) {
        json_object_set_new(call->row, key, value);
        return;
    }
    if (json_object_get(call->call->reply, key) == call->table)
        call->table = NULL; /* the value replaces it */
    reply_set(call->call, key, value);
}

void gr_reply_text(struct gr_call *call, const char *key, const char *text)
{
    reply_value(call, key, json_text(text));
}

void gr_reply_number(struct gr_call *call, const char *key, int64_t number)
{
    reply_value(call, key, json_integer(number));
}

void gr_reply_flag(struct gr_call *call, const char *key, bool flag)
{
    reply_value(call, key, json_boolean(flag));
}
