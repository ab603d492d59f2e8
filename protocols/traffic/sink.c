/* The `sink` commands. The counting itself is in datapath/. */
#include "base/command/call.h"
#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/traffic/datapath/count.h"

struct sinks {
    struct udp *udp;
    VECTOR(struct sink *) all;
};

static void sink_free(struct sinks *sinks, struct sink *sink)
{
    struct stream *stream = sink->streams;

    udp_unlisten(sinks->udp, sink->port);
    HASH_CLEAR(hh, sink->streams);
    for (struct stream *next; stream; stream = next) {
        next = stream->hh.next;
        free(stream);
    }
    histogram_free(&sink->tally.delays);
    free(sink);
}

static bool run_add(struct call *call)
{
    struct sinks *sinks = call->context;
    struct sink *sink = NEW(struct sink);
    *sink = (struct sink){(uint16_t)call_number(call, "PORT", 0), call->node->core};

    struct listener listener = {"sink", .receiver = {sink_receive, sink}};
    if (!udp_listen(sinks->udp, sink->port, &listener, &call->error)) {
        free(sink);
        return false;
    }
    VECTOR_PUSH(&sinks->all, sink);
    return true;
}

static bool run_delete(struct call *call)
{
    struct sinks *sinks = call->context;

    for (size_t i = 0; i < sinks->all.count; i++) {
        if (sinks->all.items[i]->port == call_number(call, "PORT", 0)) {
            sink_free(sinks, sinks->all.items[i]);
            VECTOR_REMOVE(&sinks->all, i);
            return true;
        }
    }
    return fail(&call->error, "there is no sink on port %s", call_text(call, "PORT", ""));
}

static json_t *sink_to_json(struct sink *sink)
{
    core_lock(sink->core);
    struct tally tally = sink->tally;
    nanos_t median = histogram_percentile(&tally.delays, 0.5);
    nanos_t high = histogram_percentile(&tally.delays, 0.99);
    core_unlock(sink->core);

    return json_pack("{si so so so so so s{so so}}", "port", sink->port, "packets",
                     json_count(tally.packets), "bytes", json_count(tally.bytes), "lost",
                     json_count(tally.lost), "reordered", json_count(tally.reordered), "seconds",
                     json_seconds(tally.last - tally.first), "delay_ms", "p50",
                     json_milliseconds(median), "p99", json_milliseconds(high));
}

static bool run_show(struct call *call)
{
    struct sinks *sinks = call->context;
    json_t *rows = reply_array(call, "sinks");
    VECTOR_FOREACH (sink, &sinks->all)
        json_array_append_new(rows, sink_to_json(*sink));
    return true;
}

/* The streams stay known, so clearing in the middle of a run counts no false loss. */
static bool run_clear(struct call *call)
{
    struct sinks *sinks = call->context;

    core_lock(call->node->core);
    VECTOR_FOREACH (sink, &sinks->all) {
        histogram_free(&(*sink)->tally.delays);
        (*sink)->tally = (struct tally){0};
    }
    core_unlock(call->node->core);
    return true;
}

static void list_config(void *state, struct config *out)
{
    struct sinks *sinks = state;
    VECTOR_FOREACH (sink, &sinks->all) {
        config_add(out, "sink add %u", (*sink)->port);
        config_undo(out, "sink del %u", (*sink)->port);
        config_spares_routing(out);
    }
}

static void *create(struct node *node)
{
    struct sinks *sinks = NEW(struct sinks);
    sinks->udp = node_module(node, &udp_module);
    return sinks;
}

static void destroy(void *state)
{
    struct sinks *sinks = state;
    VECTOR_FOREACH (sink, &sinks->all)
        sink_free(sinks, *sink);
    free(sinks->all.items);
    free(sinks);
}

#define PORT_ARGUMENT ARGUMENTS({"PORT", ARG_NUMBER, "a UDP port", 1, UINT16_MAX})

static const struct command commands[] = {
    {"sink add PORT", "Count the datagrams that arrive for a port.", run_add, PORT_ARGUMENT},
    {"sink del PORT", "Stop counting them.", run_delete, PORT_ARGUMENT},
    {"sink show",
     "Show each sink's packets, loss, reordering and one-way delay. The delay is true only when "
     "pktgen runs on the same machine.",
     run_show},
    {"sink clear", "Reset the counts.", run_clear},
    {0},
};

const struct module sink_module = {
    .title = "Test traffic",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
};
