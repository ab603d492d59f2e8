/* Finding, loading and unloading plug-ins. */
#include "plugins/loader/plugin.h"

#include <dirent.h>
#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/command/call.h"
#include "base/command/config.h"
#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"

#define SUFFIX ".so"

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

static bool has_type(const char *path, mode_t type)
{
    struct stat status;
    return stat(path, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

/* Beside the program in a build tree, and under lib/ when installed. */
static char *installed_folder(void)
{
    char *programs = program_folder();
    char *folder = path_join(programs, "plugins");
    if (!has_type(folder, S_IFDIR)) {
        free(folder);
        folder = path_join(programs, "../lib/grouter/plugins");
    }
    free(programs);
    return folder;
}

/* The length of a file's name without ".so", or 0 if it does not end so. */
static size_t stem_length(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot && strcmp(dot, SUFFIX) == 0 ? (size_t)(dot - name) : 0;
}

bool plugin_is_bare_name(const char *name)
{
    return !strchr(name, '/') && !stem_length(name);
}

/* The name of the installed plug-in that `path` leads to, or NULL. The caller frees it. */
static char *installed_name(const char *path)
{
    char *folder = installed_folder(), *file = path_below(path, folder);
    char *name = file && !strchr(file, '/') && stem_length(file)
                     ? xasprintf("%.*s", (int)stem_length(file), file)
                     : NULL;
    free(file);
    free(folder);
    return name;
}

/*
 * What the configuration will call the plug-in; NULL with the call's error set if it is forbidden.
 * A confined command's path gives way to the installed name, since a link can be turned later.
 */
static char *choose_source(struct call *call, const char *typed)
{
    if (plugin_is_bare_name(typed))
        return xstrdup(typed);
    char *path = path_join(call->folder ? call->folder : ".", typed);
    struct error refusal;
    if (confinement_allows_outside(call->confinement, "load a plug-in that is not installed",
                                   &refusal))
        return path;
    char *name = installed_name(path);
    free(path);
    if (name && plugin_is_bare_name(name))
        return name;
    free(name);
    call->error = refusal;
    return NULL;
}

/* The caller frees the path. NULL with the error set if there is no such file. */
static char *find_file(const char *source, struct error *error)
{
    char *folder = installed_folder();
    char *path =
        plugin_is_bare_name(source) ? xasprintf("%s/%s" SUFFIX, folder, source) : xstrdup(source);
    free(folder);
    if (has_type(path, S_IFREG))
        return path;
    error_set(error, "there is no plug-in at %s%s", path,
              plugin_is_bare_name(source) ? "; give the path of one that is not installed" : "");
    free(path);
    return NULL;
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

static bool open_library(struct gr_plugin *plugin, const char *path)
{
    struct error *error = &plugin->error;

    /* A draft must not share the variables of the same plug-in in the real node. */
    plugin->library = plugin->node->draft ? library_open_copy(path, &plugin->copy, error)
                                          : library_open(path, error);
    if (!plugin->library)
        return false;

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
    if (find_loaded(plugin->all, descriptor->name))
        return fail(error, "%s is loaded already; unload it first", descriptor->name);
    plugin->descriptor = descriptor;
    warn_of_shared_variables(plugin, path);
    return true;
}

static bool start(struct gr_plugin *plugin, struct call *call)
{
    plugin->state = xcalloc(1, plugin->descriptor->state_size);
    error_set(&plugin->error, "its start hook gave no reason");
    return plugin_add_commands(plugin, call) &&
           (plugin->all->commands_only || !plugin->descriptor->start ||
            plugin->descriptor->start(plugin));
}

static void discard(struct gr_plugin *plugin)
{
    while (!LIST_EMPTY(&plugin->resources))
        resource_release(LIST_FIRST(&plugin->resources));
    if (plugin->library)
        dlclose(plugin->library);
    if (plugin->copy >= 0)
        close(plugin->copy);
    free(plugin->state);
    free(plugin->source);
    text_free(&plugin->waiting_for);
    free(plugin);
}

static void unload(struct plugins *plugins, size_t index)
{
    struct gr_plugin *plugin = plugins->loaded.items[index];
    VECTOR_REMOVE(&plugins->loaded, index);
    if (plugin->descriptor->stop && !plugins->commands_only)
        plugin->descriptor->stop(plugin);
    discard(plugin);
}

static bool run_load(struct call *call)
{
    struct plugins *plugins = call->context;
    const char *name = call_text(call, "FILE", "");
    char *source = choose_source(call, name);
    char *path = source ? find_file(source, &call->error) : NULL;
    if (!path) {
        free(source);
        return false;
    }

    struct gr_plugin *plugin = NEW(struct gr_plugin);
    plugin->node = call->node;
    plugin->all = plugins;
    plugin->copy = -1;
    plugin->source = source;
    bool started = open_library(plugin, path) && start(plugin, call);
    if (started) {
        VECTOR_PUSH(&plugins->loaded, plugin);
    } else {
        error_set(&call->error, "cannot load %s: %s", name, plugin->error.text);
        discard(plugin);
    }
    free(path);
    return started;
}

static bool run_unload(struct call *call)
{
    struct plugins *plugins = call->context;
    const char *name = call_text(call, "NAME", "");
    struct gr_plugin **plugin = find_loaded(plugins, name);

    if (!plugin)
        return fail(&call->error, "no plug-in named '%s' is loaded; see 'plugin show'", name);
    unload(plugins, (size_t)(plugin - plugins->loaded.items));
    return true;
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

static void complete_installed(void *context, struct completions *completions)
{
    (void)context;
    char *path = installed_folder();
    DIR *folder = opendir(path);

    for (struct dirent *entry; folder && (entry = readdir(folder));) {
        entry->d_name[stem_length(entry->d_name)] = '\0';
        if (*entry->d_name)
            completions->offer(completions, entry->d_name);
    }
    if (folder)
        closedir(folder);
    free(path);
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
        unload(plugins, plugins->loaded.count - 1);
    chain_unsubscribe(&plugins->interfaces);
    free(plugins->loaded.items);
    free(plugins);
}

static const struct command commands[] = {
    {"plugin load FILE", "Load a plug-in.", run_load,
     ARGUMENTS({"FILE", ARG_FILE, "the name of an installed plug-in, or the path of a .so file",
                .complete = complete_installed})},
    {"plugin unload NAME", "Unload a plug-in, and release all that it registered.", run_unload,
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
