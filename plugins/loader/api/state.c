/* What a plug-in tells of its state: its configuration, and whether it has settled. */
#include "base/command/config.h"
#include "base/command/settling.h"
#include "plugins/loader/plugin.h"

/* Turns the lines printed so far into items. False if there were none. */
static bool take_lines(struct gr_text *out)
{
    size_t before = out->config->items.count;
    for (char *rest = out->text->bytes, *line; (line = strsep(&rest, "\n"));) {
        if (!*line)
            continue;
        config_add(out->config, "%s", line);
        config_permanent(out->config);
    }
    text_free(out->text);
    return out->config->items.count > before;
}

void plugin_list_config(struct gr_plugin *plugin, struct config *out)
{
    struct text lines = {0};
    struct gr_text printer = {&lines, out};
    if (plugin->descriptor->write_config)
        CALL_PLUGIN(plugin, "write_config hook",
                    plugin->descriptor->write_config(plugin, &printer));
    take_lines(&printer);
}

void gr_undo(struct gr_text *out, const char *format, ...)
{
    if (!out->config || !take_lines(out))
        return;
    struct text undo = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&undo, format, arguments);
    va_end(arguments);
    const char *line = text_string(&undo);
    config_undo(out->config, "%.*s", (int)strcspn(line, "\n"), line);
    text_free(&undo);
}

static void report(struct gr_plugin *plugin, const char *waiting_for)
{
    if (plugin->reports && strcmp(waiting_for, text_string(&plugin->waiting_for)) == 0)
        return;
    plugin->reports++;
    text_clear(&plugin->waiting_for);
    text_append(&plugin->waiting_for, waiting_for);
}

void gr_waiting(struct gr_plugin *plugin, int64_t duration, const char *format, ...)
{
    nanos_t now = node_now(plugin->node);
    plugin->waits_until = now + MIN(duration, NEVER - now);
    struct text words = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&words, format, arguments);
    va_end(arguments);
    report(plugin, words.length ? words.bytes : "something");
    text_free(&words);
}

void gr_settled(struct gr_plugin *plugin)
{
    report(plugin, "");
}

void plugin_report_settling(const struct gr_plugin *plugin, struct settling *out)
{
    if (!plugin->reports)
        return;
    settling_begin(out, plugin->descriptor->name, plugin->reports);
    if (plugin->waiting_for.length)
        settling_wait(out, "%s", plugin->waiting_for.bytes);
    settling_until(out, plugin->waits_until);
}
