#include "cli/commands/settled.h"

#include <inttypes.h>

#include "base/text/json.h"
#include "packetcore/node.h"

static json_t *describe(const struct protocol_progress *protocol, nanos_t now)
{
    bool waits = protocol->waiting_for.length > 0;
    json_t *row = json_pack(
        "{so sb so so so}", "name", json_text(protocol->name), "settled", !waits, "waiting_for",
        json_text(waits ? protocol->waiting_for.bytes : NULL), "seconds_left",
        waits && protocol->until > now ? json_seconds(protocol->until - now) : json_null(),
        "changes", json_count(protocol->changes & INT64_MAX));
    if (protocol->shortcut) {
        json_object_set_new(row, "shortcut", json_text(protocol->shortcut));
        json_object_set_new(row, "neighbors_met", json_count(protocol->neighbours_met));
    }
    if (protocol->routes) {
        json_object_set_new(row, "routes", json_count(protocol->routes));
        json_object_set_new(row, "metric_sum", json_count(protocol->metric_sum));
    }
    if (*protocol->oscillating.text)
        json_object_set_new(row, "oscillating", json_text(protocol->oscillating.text));
    if (protocol->has_sessions) {
        json_object_set_new(row, "sessions", json_count(protocol->sessions));
        json_object_set_new(row, "sessions_awaited", json_count(protocol->sessions_awaited));
    }
    if (protocol->has_database) {
        json_object_set_new(row, "digest",
                            json_text(word_printf("%016" PRIx64, protocol->digest).text));
        json_object_set_new(row, "adjacencies", json_count(protocol->adjacencies));
    }
    return row;
}

struct settling settling_of_node(const struct node *node)
{
    struct settling settling = {0};
    VECTOR_FOREACH (instance, &node->modules)
        if (instance->module->report_settling)
            instance->module->report_settling(instance->state, &settling);
    return settling;
}

bool settled_run(struct call *call)
{
    struct settling settling = settling_of_node(call->node);

    bool settled = true;
    VECTOR_FOREACH (protocol, &settling.protocols)
        settled &= protocol->waiting_for.length == 0;
    reply_set(call, "settled", json_boolean(settled));
    json_t *rows = reply_array(call, "protocols");
    VECTOR_FOREACH (protocol, &settling.protocols)
        json_array_append_new(rows, describe(protocol, node_now(call->node)));
    settling_free(&settling);
    return true;
}

void settled_render(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "protocols"), *row;
    size_t i;
    json_array_foreach (rows, i, row) {
        const char *waiting_for = json_get_text(row, "waiting_for", NULL);
        text_printf(out, "%s %s%s\n", json_get_text(row, "name", ""),
                    waiting_for ? "waits for " : "has settled", waiting_for ? waiting_for : "");
    }
    if (json_array_size(rows) == 0)
        text_append(out, "no protocol is running\n");
}
