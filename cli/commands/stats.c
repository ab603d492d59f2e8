/* `stats`: what came in, what went out, and why the rest did not. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "cli/commands/modules.h"
#include "cli/console/render.h"
#include "packetcore/gnet/gnet.h"

/* All taken under one hold of the lock, so that the totals balance. */
struct snapshot {
    struct core_counters totals;
    uint64_t queued;
    struct iface_counters *by_index;
};

static struct snapshot take_snapshot(struct node *node)
{
    struct core *core = node->core;
    struct snapshot snapshot = {
        .by_index = xcalloc(core->iface_slots + 1U, sizeof *snapshot.by_index),
    };
    core_lock(core);
    snapshot.totals = core->counters;
    snapshot.queued = core_queued(core);
    GNET_FOREACH (iface, node)
        snapshot.by_index[iface->index] = iface->counters;
    core_unlock(core);
    return snapshot;
}

static json_t *interface_row(const char *name, const struct iface_counters *counters)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "name", json_text(name), "rx_packets",
                     json_count(counters->rx_packets), "tx_packets",
                     json_count(counters->tx_packets), "rx_bytes", json_count(counters->rx_bytes),
                     "tx_bytes", json_count(counters->tx_bytes), "dropped",
                     json_count(counters->dropped));
}

static bool run_stats(struct call *call)
{
    struct snapshot snapshot = take_snapshot(call->node);
    json_t *rows = reply_array(call, "interfaces");
    GNET_FOREACH (iface, call->node)
        json_array_append_new(rows, interface_row(iface->name, &snapshot.by_index[iface->index]));
    free(snapshot.by_index);

    const struct core_counters *totals = &snapshot.totals;
    json_t *drops = json_object();
    uint64_t dropped = 0;
    for (enum drop_reason reason = DROP_NONE + 1; reason < DROP_REASON_COUNT; reason++) {
        if (totals->drops[reason])
            json_object_set_new(drops, drop_name(reason), json_count(totals->drops[reason]));
        dropped += totals->drops[reason];
    }
    reply_set(call, "drops", drops);
    reply_set(call, "totals",
              json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "received", json_count(totals->received),
                        "originated", json_count(totals->originated), "sent",
                        json_count(totals->sent), "delivered", json_count(totals->delivered),
                        "dropped", json_count(dropped), "queued", json_count(snapshot.queued)));
    return true;
}

static void render_drops(const json_t *drops, struct text *out)
{
    json_t *rows = json_array();
    for (enum drop_reason reason = DROP_NONE + 1; reason < DROP_REASON_COUNT; reason++) {
        json_t *count = json_object_get(drops, drop_name(reason));
        if (count)
            json_array_append_new(rows, json_pack("{s:O, s:s, s:s}", "dropped", count, "reason",
                                                  drop_name(reason), "why", drop_meaning(reason)));
    }
    render_table(rows, NULL, out);
    text_append(out, json_array_size(rows) ? "\n" : "");
    json_decref(rows);
}

static void render_stats(const json_t *reply, struct text *out)
{
    const json_t *interfaces = json_object_get(reply, "interfaces");
    render_table(interfaces, NULL, out);
    text_append(out, json_array_size(interfaces) ? "\n" : "");
    render_drops(json_object_get(reply, "drops"), out);

    static const char *const terms[][2] = {{"received", " + "}, {"originated", " = "},
                                           {"sent", " + "},     {"delivered", " + "},
                                           {"dropped", " + "},  {"queued", "\n"}};
    for (size_t i = 0; i < ARRAY_SIZE(terms); i++)
        text_printf(out, "%lld %s%s",
                    (long long)json_get_integer(json_object_get(reply, "totals"), terms[i][0]),
                    terms[i][0], terms[i][1]);
}

static bool run_clear(struct call *call)
{
    struct core *core = call->node->core;
    core_lock(core);
    core->counters = (struct core_counters){.received = core_queued(core)};
    GNET_FOREACH (iface, call->node)
        iface->counters = (struct iface_counters){0};
    core_unlock(core);
    return true;
}

static bool run_lock(struct call *call)
{
    struct core *core = call->node->core;
    core_lock(core);
    nanos_t held = core->locked_time, lingered = core->lingered_time;
    core_unlock(core);
    reply_set(call, "held_seconds", json_seconds(held));
    reply_set(call, "lingered_seconds", json_seconds(lingered));
    return true;
}

static const struct command commands[] = {
    {"stats [show]",
     "Show each interface's counters, and drops by reason. The last line accounts for every "
     "packet.",
     run_stats, .render = render_stats},
    {"stats clear",
     "Reset those counters. Packets that are still queued count as received, so the totals "
     "balance.",
     run_clear},
    {"stats lock",
     "Show for how long the core lock has been held. For the rest of their time the node's "
     "threads can run side by side. Also show how long they have stayed awake after floods, to "
     "wait for more.",
     run_lock},
    {0},
};

const struct module stats_module = {.title = "Counters", .commands = commands};
