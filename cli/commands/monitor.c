/* `monitor`: the node's notification chains, as a stream. */
#include "base/command/names.h"
#include "base/text/json.h"
#include "base/text/suggest.h"
#include "cli/commands/modules.h"
#include "cli/control/stream.h"
#include "packetcore/gnet/gnet.h"

static json_t *event_item(const struct node *node, const char *topic, const struct event *event)
{
    return json_pack("{s:o, s:s, s:o, s:o, s:o, s:o}", "time",
                     json_seconds(node_now(node) + (node->clock ? 0 : clock_epoch_offset())),
                     "topic", topic, "key", json_text(event->key), "what", json_text(event->what),
                     "old", json_text(event->old_value), "new", json_text(event->new_value));
}

static void render_event(const json_t *item, struct text *out)
{
    if (stream_render_missed(item, out))
        return;
    double time = json_get_real(item, "time");
    time_t seconds = (time_t)time;
    struct tm local = {0};
    localtime_r(&seconds, &local);
    text_printf(out, "%02d:%02d:%02d.%03d %s %s %s: %s -> %s\n", local.tm_hour, local.tm_min,
                local.tm_sec, (int)((time - (double)seconds) * 1000),
                json_get_text(item, "topic", ""), json_get_text(item, "key", ""),
                json_get_text(item, "what", ""), json_get_text(item, "old", "none"),
                json_get_text(item, "new", "none"));
}

/* Any word can be a key, so a mistyped topic would otherwise wait in silence. */
static bool check_is_no_topic(struct call *call, const char *key)
{
    struct suggestion suggestion = {.typed = key};
    for (size_t i = 0; i < TOPIC_COUNT; i++)
        suggestion_offer(&suggestion, topic_names[i]);
    if (suggestion.best && !gnet_find(call->node, key))
        return fail(&call->error, "'%s' is not a topic%s", key, suggestion_hint(&suggestion).text);
    return true;
}

static bool run_monitor(struct call *call)
{
    int64_t topic = call_number(call, "TOPIC", -1);
    const char *key = call_text(call, "KEY", NULL);
    if (key && topic < 0 && !check_is_no_topic(call, key))
        return false;

    if (call_has(call, "-6") && topic != TOPIC_ROUTE)
        return fail(&call->error, "-6 is for `monitor route`");
    if (topic == TOPIC_ROUTE && (call_has(call, "-6") || (key && strchr(key, ':'))))
        topic = TOPIC_ROUTE6;

    /* Networks and addresses are announced under their usual spelling. */
    struct word usual;
    struct prefix prefix;
    bool is_about_addresses = topic == TOPIC_ROUTE || topic == TOPIC_ARP;
    if (key && is_about_addresses &&
        names_find((struct name_source){call->node->folder}, (struct name_query){key},
                   &prefix.address, NULL) == NAME_FOUND) {
        usual = address_word(prefix.address);
        key = usual.text;
    }
    if (key && (topic == TOPIC_ROUTE || topic == TOPIC_ROUTE6 || strchr(key, '/'))) {
        if (!prefix_parse(key, &prefix, &call->error))
            return false;
        usual = prefix_word(prefix_network(prefix));
        key = usual.text;
    } else if (key && address_parse(key, &prefix.address, NULL)) {
        usual = address_word(prefix.address);
        key = usual.text;
    }

    struct stream_source sources[TOPIC_COUNT];
    size_t count = 0;
    for (int64_t i = 0; i < TOPIC_COUNT; i++)
        if (topic < 0 || topic == i)
            sources[count++] = (struct stream_source){&call->node->events[i], topic_names[i]};
    stream_start(call, sources, count, key, event_item);
    call_progress(call, "waiting for events; Ctrl-C stops\n");
    return true;
}

static void offer_interfaces(void *node, struct completions *completions)
{
    GNET_FOREACH (iface, node)
        completions->offer(completions, iface->name);
}

static const struct command commands[] = {
    {"monitor [TOPIC] [-6] [KEY]",
     "Print events as they happen, with old and new values. A reader that falls behind is told "
     "how many it missed. monitor route -6 is monitor route6.",
     run_monitor,
     ARGUMENTS({"TOPIC", ARG_CHOICE, "only this kind of event", .choices = topic_names},
               {"KEY", ARG_WORD, "only events about this interface, prefix or neighbour",
                .complete = offer_interfaces}),
     render_event, .endless = true},
    {0},
};

const struct module monitor_module = {.title = "Events", .commands = commands};
