/* Loading and unloading plug-ins. */
#include "plugins/loader/plugin.h"

#include <dlfcn.h>
#include <unistd.h>

#include "base/command/call.h"
#include "base/command/config.h"
#include "base/text/json.h"
#include "base/text/words.h"

void resource_add(struct gr_plugin *plugin, struct resource *resource,
                  void (*release)(struct resource *))
{
    resource->release = release;
    LIST_INSERT_HEAD(&plugin->resources, resource, link);
}

void resource_release(struct resource *resource)
{
    LIST_REMOVE(resource, link);
    resource->release(resource);
}

static struct gr_plugin **find_loaded(const struct plugins *plugins, const char *name)
{
    VECTOR_FOREACH (plugin, &plugins->loaded)
        if (strcmp((*plugin)->descriptor->name, name) == 0)
            return plugin;
    return NULL;
}

static void warn_of_shared_variables(const struct gr_plugin *plugin, const char *path)
{
    struct text names = {0};
    if (plugin->node->host && library_has_variables(path, &names)) {
        char *warning = xasprintf("the plug-in %s has static variables%s%s%s, which all the nodes "
                                  "of a virtual lab share; keep such things in gr_state",
                                  plugin->descriptor->name, names.length ? " (" : "",
                                  text_string(&names), names.length ? ")" : "");
        log_warning(&plugin->node->log, "%s", warning);
        plugin->node->host->warn(plugin->node, warning);
        free(warning);
    }
    text_free(&names);
}

static struct gr_plugin *plugin_new(struct node *node, const char *source, struct error *error)
{
    char *path = plugin_find_file(source, error);
    if (!path)
        return NULL;
    struct gr_plugin *plugin = NEW(struct gr_plugin);
    plugin->node = node;
    node->plugin_count++;
    plugin->all = node_module(node, &plugin_module);
    plugin->copy = -1;
    plugin->source = xstrdup(source);
    callbacks_prepare(plugin, path);
    free(path);
    return plugin;
}

static bool open_library(struct gr_plugin *plugin, bool as_copy)
{
    struct error *error = &plugin->error;
    const char *path = plugin->suspect.path;
    CALL_PLUGIN(plugin, "constructor",
                plugin->library = as_copy ? library_open_copy(path, &plugin->copy, error)
                                          : library_open(path, error));
    if (!plugin->library)
        return false;
    if (!as_copy && !plugin_is_bare_name(plugin->source))
        library_detach(plugin->library);

    const struct gr_descriptor *descriptor = dlsym(plugin->library, "grouter_plugin");
    if (!descriptor)
        return fail(error, "it is not a plug-in: it has no GR_PLUGIN declaration");
    if (descriptor->version == 0 || descriptor->version > GR_PLUGIN_VERSION)
        return fail(error,
                    "it was built for version %u of the plug-in header, and this router has "
                    "version %u; build it again with this router's header",
                    descriptor->version, GR_PLUGIN_VERSION);
    if (!descriptor->name || !descriptor->summary)
        return fail(error, "its GR_PLUGIN declaration needs a name and a summary");
    plugin->descriptor = descriptor;
    plugin->suspect.name = descriptor->name;
    plugin->suspect.address = descriptor;
    return true;
}

static bool start(struct gr_plugin *plugin, struct call *call)
{
    if (find_loaded(plugin->all, plugin->descriptor->name))
        return fail(&plugin->error, "%s is loaded already; reload it, or unload it first",
                    plugin->descriptor->name);
    if (plugin->copy < 0)
        warn_of_shared_variables(plugin, plugin->suspect.path);
    plugin->state = xcalloc(1, plugin->descriptor->state_size);
    error_set(&plugin->error, "its start hook gave no reason");
    bool started = plugin_add_commands(plugin, call);
    if (started && plugin->descriptor->start && !plugin->all->commands_only)
        CALL_PLUGIN(plugin, "start hook", started = plugin->descriptor->start(plugin));
    return started;
}

static void discard(struct gr_plugin *plugin)
{
    while (!LIST_EMPTY(&plugin->resources))
        resource_release(LIST_FIRST(&plugin->resources));
    /* The name is in the library, which is about to go. */
    struct word name = word_printf("%s", plugin->suspect.name);
    plugin->suspect.name = name.text;
    if (plugin->library)
        CALL_PLUGIN(plugin, "destructor", dlclose(plugin->library));
    callbacks_finish(plugin);
    if (plugin->copy >= 0)
        close(plugin->copy);
    free(plugin->state);
    free(plugin->source);
    text_free(&plugin->waiting_for);
    plugin->node->plugin_count--;
    free(plugin);
}

bool plugin_load(struct call *call, const char *source, bool afresh)
{
    struct gr_plugin *plugin = plugin_new(call->node, source, &call->error);
    if (!plugin)
        return false;
    /* A draft must not share the variables of the same plug-in in the real node. */
    bool as_copy = call->node->draft || (afresh && library_is_open(plugin->suspect.path));
    if (open_library(plugin, as_copy) && start(plugin, call)) {
        VECTOR_PUSH(&plugin->all->loaded, plugin);
        return true;
    }
    error_set(&call->error, "cannot load %s: %s", call_text(call, "FILE", source),
              plugin->error.text);
    discard(plugin);
    return false;
}

void plugin_unload(struct gr_plugin *plugin)
{
    struct plugins *plugins = plugin->all;
    VECTOR_REMOVE(&plugins->loaded,
                  (size_t)(find_loaded(plugins, plugin->descriptor->name) - plugins->loaded.items));
    if (plugin->descriptor->stop && !plugins->commands_only)
        CALL_PLUGIN(plugin, "stop hook", plugin->descriptor->stop(plugin));
    discard(plugin);
}

bool plugin_check_successor(const struct gr_plugin *plugin, struct error *error)
{
    struct gr_plugin *successor = plugin_new(plugin->node, plugin->source, error);
    if (!successor)
        return false;
    bool fits = open_library(successor, true) || fail(error, "%s", successor->error.text);
    if (fits && strcmp(successor->descriptor->name, plugin->descriptor->name) != 0)
        fits = fail(error, "it holds the plug-in %s instead", successor->descriptor->name);
    discard(successor);
    return fits;
}

struct gr_plugin *plugin_named(struct call *call)
{
    const char *name = call_text(call, "NAME", "");
    struct gr_plugin **plugin = find_loaded(call->context, name);
    if (!plugin)
        error_set(&call->error, "no plug-in named '%s' is loaded; see 'plugin show'", name);
    return plugin ? *plugin : NULL;
}

static bool run_load(struct call *call)
{
    char *source = plugin_choose_source(call, call_text(call, "FILE", ""));
    bool loaded = source && plugin_load(call, source, false);
    free(source);
    return loaded;
}

static bool run_unload(struct call *call)
{
    struct gr_plugin *plugin = plugin_named(call);
    if (plugin)
        plugin_unload(plugin);
    return plugin != NULL;
}

static bool run_show(struct call *call)
{
    struct plugins *plugins = call->context;
    json_t *rows = reply_array(call, "plugins");

    VECTOR_FOREACH (plugin, &plugins->loaded) {
        const struct gr_descriptor *descriptor = (*plugin)->descriptor;
        json_array_append_new(rows, json_pack("{so si so so}", "name", json_text(descriptor->name),
                                              "version", (int)descriptor->version, "source",
                                              json_text((*plugin)->source), "summary",
                                              json_text(descriptor->summary)));
    }
    return true;
}

static void complete_loaded(void *context, struct completions *completions)
{
    struct plugins *plugins = context;
    VECTOR_FOREACH (plugin, &plugins->loaded)
        completions->offer(completions, (*plugin)->descriptor->name);
}

static void list_config(void *state, struct config *out)
{
    struct plugins *plugins = state;
    VECTOR_FOREACH (plugin, &plugins->loaded) {
        struct text source = {0}, name = {0};
        words_append_quoted(&source, (*plugin)->source);
        words_append_quoted(&name, (*plugin)->descriptor->name);
        config_add(out, "plugin load %s", source.bytes);
        config_undo(out, "plugin unload %s", name.bytes);
        config_open_block(out);
        plugin_list_config(*plugin, out);
        config_close_block(out);
        text_free(&source);
        text_free(&name);
    }
}

static void report_settling(void *state, struct settling *out)
{
    struct plugins *plugins = state;
    VECTOR_FOREACH (plugin, &plugins->loaded)
        plugin_report_settling(*plugin, out);
}

static void *create(struct node *node)
{
    struct plugins *plugins = NEW(struct plugins);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &plugins->interfaces, NULL,
                    plugin_routes_follow, plugins);
    return plugins;
}

static void destroy(void *state)
{
    struct plugins *plugins = state;
    while (plugins->loaded.count)
        plugin_unload(plugins->loaded.items[plugins->loaded.count - 1]);
    chain_unsubscribe(&plugins->interfaces);
    free(plugins->loaded.items);
    free(plugins);
}

static const struct command commands[] = {
    {"plugin load FILE", "Load a plug-in.", run_load,
     ARGUMENTS({"FILE", ARG_FILE, "the name of an installed plug-in, or the path of a .so file",
                .complete = plugin_complete_installed})},
    {"plugin unload NAME", "Unload a plug-in, and release all that it registered.", run_unload,
     ARGUMENTS({"NAME", ARG_WORD, "a loaded plug-in", .complete = complete_loaded})},
    {"plugin reload NAME",
     "Load a plug-in's file again, and give it its configuration again. If the file cannot be "
     "loaded, the old code runs on.",
     plugin_run_reload,
     ARGUMENTS({"NAME", ARG_WORD, "a loaded plug-in", .complete = complete_loaded})},
    {"plugin show", "List the loaded plug-ins.", run_show},
    {0},
};

const struct module plugin_module = {
    .title = "Plug-ins",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
    .report_settling = report_settling,
};
