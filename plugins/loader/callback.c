/* What surrounds a plug-in's code: who is named if it crashes or hangs, and where its text goes. */
#include <unistd.h>

#include "plugins/loader/plugin.h"
#include "plugins/loader/watchdog.h"

static void report_held_back(void *context)
{
    struct gr_plugin *plugin = context;
    if (!plugin->held_back)
        return;
    log_notice(&plugin->node->log, "%s: %ju %s held back", plugin->suspect.name,
               (uintmax_t)plugin->held_back, plugin->held_back == 1 ? "line was" : "lines were");
    plugin->held_back = 0;
    timer_cancel(&plugin->held_back_report);
}

void gr_log(struct gr_plugin *plugin, const char *format, ...)
{
    if (!log_limit_allows(&plugin->log_limit, node_now(plugin->node))) {
        if (!plugin->held_back++)
            timer_start(&plugin->held_back_report, SECOND);
        return;
    }
    report_held_back(plugin);

    char line[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    log_notice(&plugin->node->log, "%s: %s", plugin->suspect.name, line);
}

static ssize_t log_printed(void *context, const char *bytes, size_t length)
{
    struct gr_plugin *plugin = context;
    for (const char *line = bytes, *end = bytes + length; line < end;) {
        const char *newline = memchr(line, '\n', (size_t)(end - line));
        const char *stop = newline ? newline : end;
        log_notice(&plugin->node->log, "%.*s", (int)(stop - line), line);
        line = stop + (newline != NULL);
    }
    return (ssize_t)length;
}

/* A node's standard output is its log, but the nodes of a virtual lab have only one between them.
 */
static void direct_output(struct gr_plugin *plugin)
{
    const struct node *node = plugin->node;
    if (node->host) {
        plugin->suspect.log_path = xasprintf("%s/%s.log", node->folder, node->name);
        plugin->output = fopencookie(plugin, "w", (cookie_io_functions_t){.write = log_printed});
        if (plugin->output)
            setvbuf(plugin->output, NULL, _IOLBF, 0);
    } else if (!node->clock && !isatty(STDOUT_FILENO)) {
        /* What waits in a buffer would come late, and be lost in a crash. */
        fflush(stdout);
        setvbuf(stdout, NULL, _IONBF, 0);
    }
}

void callbacks_prepare(struct gr_plugin *plugin, const char *path)
{
    plugin->suspect = (struct suspect){.name = plugin->source, .path = xstrdup(path)};
    timer_init(&plugin->held_back_report, plugin->node->timers, report_held_back, plugin);
    direct_output(plugin);
    crash_prepare_backtrace();
    watchdog_hold();
}

void callbacks_finish(struct gr_plugin *plugin)
{
    report_held_back(plugin);
    watchdog_release();
    if (plugin->output)
        fclose(plugin->output);
    free(plugin->suspect.path);
    free(plugin->suspect.log_path);
}

struct callback callback_begin(struct gr_plugin *plugin, const char *activity)
{
    struct callback callback = {plugin, crash_suspect(&plugin->suspect), plugin->suspect.activity,
                                stdout, stderr};
    plugin->suspect.activity = activity;
    if (!callback.outer)
        watchdog_begin(&plugin->suspect);
    if (plugin->output)
        stdout = stderr = plugin->output;
    return callback;
}

void callback_end(const struct callback *callback)
{
    struct gr_plugin *plugin = callback->plugin;
    if (plugin->output) {
        fflush(plugin->output);
        stdout = callback->standard_output;
        stderr = callback->standard_error;
    }
    crash_suspect(callback->outer);
    nanos_t took = callback->outer ? 0 : watchdog_end();
    if (took)
        log_notice(&plugin->node->log, "%s: its %s returned after %.1f s", plugin->suspect.name,
                   plugin->suspect.activity, nanos_to_seconds(took));
    plugin->suspect.activity = callback->outer_activity;
}
