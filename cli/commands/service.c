/*
 * `systemctl start frr`, for labs that leave it to the student to start the routing daemons. The
 * commands that their files stand for are kept here until then.
 */
#include "base/command/config.h"
#include "base/text/words.h"
#include "cli/commands/modules.h"
#include "cli/control/session.h"

enum { KEPT_MAX = 100000 };

struct service {
    VECTOR(char *) kept;
};

static bool starts_with_one_of(const char *line, const char *const *starts)
{
    for (; *starts; starts++)
        if (starts_with(line, *starts))
            return true;
    return false;
}

static void *create(struct node *node)
{
    (void)node;
    return NEW(struct service);
}

static void forget(struct service *service)
{
    VECTOR_FOREACH (line, &service->kept)
        free(*line);
    service->kept.count = 0;
}

static void destroy(void *state)
{
    struct service *service = state;
    forget(service);
    free(service->kept.items);
    free(service);
}

/* Whoever starts the service is not confined, so only what touches no file or wire may be kept. */
static bool run_keep(struct call *call)
{
    static const char *const allowed[] = {"rip ",
                                          "ospf ",
                                          "isis ",
                                          "bgp ",
                                          "route ",
                                          "route-map ",
                                          "prefix-list ",
                                          "access-list ",
                                          "as-path-list ",
                                          "community-list ",
                                          "ifconfig addr ",
                                          "ifconfig mod ",
                                          "ifconfig up ",
                                          "ifconfig down ",
                                          "set ",
                                          "ipv6 ",
                                          NULL};
    struct service *service = call->context;
    const char *line = call_text(call, "LINE", "");
    if (!starts_with_one_of(line + (starts_with(line, "no ") ? 3 : 0), allowed))
        return fail(&call->error, "only a command about addresses or routing can be kept");
    if (service->kept.count == KEPT_MAX)
        return fail(&call->error, "%d commands are kept, which is the limit", KEPT_MAX);
    VECTOR_PUSH(&service->kept, xstrdup(line));
    return true;
}

static bool run_forget(struct call *call)
{
    forget(call->context);
    return true;
}

static void run_for(struct call *call, const char *line)
{
    struct error error;
    if (!session_run_once(call->node, line, &error))
        reply_negative(call, "'%s' is refused: %s", line, error.text);
}

/* Counts the protocols that run. With `stops` it also ends them, and keeps their configuration. */
static size_t visit_protocols(struct call *call, bool stops)
{
    static const char *const endings[] = {"rip disable", "ospf disable", "isis disable",
                                          "bgp disable", NULL};
    struct service *service = call->context;
    size_t running = 0;
    VECTOR_FOREACH (instance, &call->node->modules) {
        struct config config = {0};
        struct text lines = {0};
        const char *ending = NULL;
        if (instance->module->report_settling && instance->module->list_config)
            instance->module->list_config(instance->state, &config);
        VECTOR_FOREACH (item, &config.items)
            if (item->undo && starts_with_one_of(item->undo, endings))
                ending = item->undo;
        running += ending != NULL;
        if (ending && stops) {
            config_write_lines(&config, &lines);
            run_for(call, ending);
        }
        for (char *rest = lines.bytes, *line; (line = strsep(&rest, "\n")) && *line;)
            VECTOR_PUSH(&service->kept, xstrdup(line));
        text_free(&lines);
        config_free(&config);
    }
    return running;
}

static bool run_action(struct call *call)
{
    struct service *service = call->context;
    if (call_has(call, "stop") || call_has(call, "restart"))
        visit_protocols(call, true);
    if (call_has(call, "start") || call_has(call, "restart")) {
        VECTOR_FOREACH (line, &service->kept)
            run_for(call, *line);
        forget(service);
    }
    if (call_has(call, "status"))
        reply_set(call, "state", json_string(visit_protocols(call, false) ? "active" : "inactive"));
    return true;
}

/* No single line can be taken back, so the lines are the block of the one that forgets them all. */
static void list_config(void *state, struct config *out)
{
    const struct service *service = state;
    if (!service->kept.count)
        return;
    config_add(out, "service frr forget");
    config_undo(out, "service frr forget");
    config_open_block(out);
    VECTOR_FOREACH (line, &service->kept) {
        struct text quoted = {0};
        words_append_quoted(&quoted, *line);
        config_add(out, "service frr keep %s", quoted.bytes);
        config_key(out, "service frr keep %zu", (size_t)(line - service->kept.items));
        config_permanent(out);
        text_free(&quoted);
    }
}

#define ACTION "start|stop|restart|status"
#define ACTION_HELP                                                                               \
    "Start the routing that a lab's FRR or Quagga files describe, if its start-up file did not. " \
    "stop ends RIP, OSPF, IS-IS and BGP, and keeps their configuration for the next start."

static const struct command commands[] = {
    {"systemctl " ACTION " frr|quagga|zebra|frr.service", ACTION_HELP, run_action},
    {"service frr|quagga|zebra " ACTION, "The same as systemctl.", run_action},
    {"/etc/init.d/frr|/etc/init.d/quagga|/etc/init.d/zebra " ACTION, "The same as systemctl.",
     run_action},
    {"service frr keep LINE", "Keep a command about addresses or routing until the service starts.",
     run_keep, ARGUMENTS({"LINE", ARG_WORD, "the command, in quotes"})},
    {"service frr forget", "Forget the commands that are kept.", run_forget},
    {0},
};

const struct module service_module = {
    .title = "Routing as a service",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
};
