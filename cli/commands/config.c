#include "cli/commands/config.h"

#include "base/system/files.h"
#include "base/text/json.h"
#include "cli/control/script.h"
#include "cli/grammar/settings.h"
#include "packetcore/node.h"

struct sourcing {
    struct call *call;
    struct script *script;
};

static void pass_output(void *context, const char *text)
{
    call_progress(((struct sourcing *)context)->call, "%s", text);
}

static bool is_congested(void *context)
{
    return call_congested(((struct sourcing *)context)->call);
}

static void end_sourcing(void *context, enum outcome outcome, const char *error)
{
    struct sourcing *sourcing = context;
    struct call *call = sourcing->call;
    if (outcome == OUTCOME_REFUSED) {
        error_set(&call->error, "%s", error);
        session_state(session_of(call))->file_failed = true;
    }
    session_state(session_of(call))->sourcing = false;
    script_free(sourcing->script);
    free(sourcing);
    call_finish(call);
}

static void stop_sourcing(void *state)
{
    struct error error;
    error_set(&error, "stopped after line %zu", script_line(((struct sourcing *)state)->script));
    end_sourcing(state, OUTCOME_REFUSED, error.text);
}

static void resume_sourcing(void *state)
{
    script_drained(((struct sourcing *)state)->script);
}

bool config_run_source(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_sourcing, .drained = resume_sourcing};
    char *path = call_path(call, "FILE", FILE_SOURCE);
    struct sourcing *sourcing = NEW(struct sourcing);
    sourcing->call = call;
    struct session_peer peer = {pass_output, end_sourcing, is_congested, sourcing};
    if (path && script_check_is_plain_file(path, &call->error))
        sourcing->script = script_start(call->node, path, session_of(call), peer, &call->error);
    free(path);
    if (!sourcing->script) {
        free(sourcing);
        return false;
    }
    if (call_has(call, "-unattended"))
        script_set_unattended(sourcing->script);
    if (call_has(call, "-resume"))
        script_resume_recordings(sourcing->script);
    session_state(session_of(call))->sourcing = true;
    call_continue(call, &hooks, sourcing);
    return true;
}

/* Leaves `*resolved` NULL if the argument was not given. */
static bool resolve_folder(struct call *call, const char *name, char **resolved)
{
    if (!call_has(call, name))
        return true;
    char *path = call_path(call, name, FILE_NAME_ONLY);
    *resolved = realpath(path, NULL);
    if (!*resolved)
        error_set_errno(&call->error, "cannot use the folder %s", path);
    free(path);
    return *resolved != NULL;
}

bool config_run_confine(struct call *call)
{
    struct confinement confinement = {.restoring = call_has(call, "-restore")};
    bool accepted =
        confinement_allows_outside(call->confinement, "change its confinement", &call->error) &&
        resolve_folder(call, "LAB", &confinement.lab_folder) &&
        resolve_folder(call, "TOPOLOGY", &confinement.topology_folder) &&
        resolve_folder(call, "CLOSED", &confinement.closed_folder);
    if (accepted)
        session_confine(session_of(call), &confinement);
    free(confinement.lab_folder);
    free(confinement.topology_folder);
    free(confinement.closed_folder);
    return accepted;
}

static bool is_module_group(const struct command_group *group, const struct module *module)
{
    return group->settings == module->settings;
}

static bool belongs_to_a_module(const struct node *node, const struct command_group *group)
{
    VECTOR_FOREACH (instance, &node->modules)
        if (is_module_group(group, instance->module))
            return true;
    return false;
}

/* A module's settings come before its commands. Those of plug-ins come last, once they exist. */
void config_of_node(const struct node *node, struct config *out)
{
    VECTOR_FOREACH (instance, &node->modules) {
        VECTOR_FOREACH (group, &node->catalog.groups)
            if (is_module_group(group, instance->module))
                settings_list_config(group, out);
        if (instance->module->list_config)
            instance->module->list_config(instance->state, out);
        out->block = 0;
    }
    VECTOR_FOREACH (group, &node->catalog.groups)
        if (!belongs_to_a_module(node, group))
            settings_list_config(group, out);
}

static void write_config(const struct node *node, struct text *out)
{
    struct config config = {0};
    config_of_node(node, &config);
    config_write_lines(&config, out);
    config_free(&config);
}

bool config_run_show(struct call *call)
{
    struct text config = {0};
    write_config(call->node, &config);
    json_t *commands = reply_array(call, "commands");
    for (char *rest = config.bytes, *line; (line = strsep(&rest, "\n"));)
        if (line[0])
            json_array_append_new(commands, json_text(line));
    text_free(&config);
    return true;
}

bool config_run_save(struct call *call)
{
    char *path = call_path(call, "FILE", FILE_CONFIG);
    if (!path)
        return false;
    struct text config = {0};
    if (call->confinement)
        text_append(&config, CONFIG_FILE_MARK);
    write_config(call->node, &config);
    bool saved =
        call->node->draft || file_replace(path, text_string(&config), config.length, &call->error);
    if (saved)
        reply_set(call, "saved", json_text(path));
    text_free(&config);
    free(path);
    return saved;
}
