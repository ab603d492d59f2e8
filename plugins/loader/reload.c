/* `plugin reload`: a plug-in's file is loaded again, and is told its configuration again. */
#include "base/command/call.h"
#include "base/command/config.h"
#include "cli/control/session.h"
#include "plugins/loader/plugin.h"

/* A line that the new code refuses is logged whole, and does not hold up the others. */
static void replay(struct call *call, const char *name, const struct config *config)
{
    VECTOR_FOREACH (item, &config->items) {
        struct error error;
        if (session_run_once(call->node, item->line, &error))
            continue;
        log_warning(&call->node->log, "%s lost '%s': %s", name, item->line, error.text);
        reply_negative(call, "%s is reloaded, but refused '%s': %s", name, item->line, error.text);
    }
}

bool plugin_run_reload(struct call *call)
{
    const char *name = call_text(call, "NAME", "");
    struct gr_plugin *old = plugin_named(call);
    if (!old)
        return false;
    if (!plugin_is_bare_name(old->source) && !plugin_allows_paths(call, &call->error))
        return false;
    if (!plugin_check_successor(old, &call->error)) {
        error_prefix(&call->error, "%s runs on as it was, since its file cannot be loaded", name);
        return false;
    }

    struct config config = {0};
    char *source = xstrdup(old->source);
    plugin_list_config(old, &config);
    plugin_unload(old);
    bool loaded = plugin_load(call, source, true);
    if (loaded) {
        replay(call, name, &config);
    } else {
        error_prefix(&call->error, "%s is unloaded, and cannot start again", name);
        VECTOR_FOREACH (item, &config.items)
            log_warning(&call->node->log, "%s lost '%s'", name, item->line);
    }
    config_free(&config);
    free(source);
    return loaded;
}
