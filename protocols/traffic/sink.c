/* The `sink` commands. The counting itself is in datapath/ and tcp_sink.c. */
#include "base/command/call.h"
#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/traffic/datapath/count.h"
#include "protocols/traffic/tcp_sink.h"

struct sinks {
    struct udp *udp;
    VECTOR(struct sink *) all;
    VECTOR(struct tcp_sink *) over_tcp;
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

static bool add_over_tcp(struct call *call)
{
    struct sinks *sinks = call->context;
    struct tcp_sink *sink =
        tcp_sink_new(call->node, (uint16_t)call_number(call, "PORT", 0), &call->error);
    if (sink)
        VECTOR_PUSH(&sinks->over_tcp, sink);
    return sink != NULL;
}

static bool run_add(struct call *call)
{
    if (call_has(call, "-tcp"))
        return add_over_tcp(call);
    struct sinks *sinks = call->context;
    struct sink *sink = NEW(struct sink);
    *sink = (struct sink){(uint16_t)call_number(call, "PORT", 0), call->node->core};

    struct listener listener = {"sink", .receiver = {sink_receive, sink}, .dual_stack = true};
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

    for (size_t i = 0; i < sinks->all.count && !call_has(call, "-tcp"); i++) {
        if (sinks->all.items[i]->port == call_number(call, "PORT", 0)) {
            sink_free(sinks, sinks->all.items[i]);
            VECTOR_REMOVE(&sinks->all, i);
            return true;
        }
    }
    for (size_t i = 0; i < sinks->over_tcp.count; i++) {
        if (sinks->over_tcp.items[i]->port == call_number(call, "PORT", 0)) {
            tcp_sink_free(sinks->over_tcp.items[i]);
            VECTOR_REMOVE(&sinks->over_tcp, i);
            return true;
        }
    }
    return fail(&call->error, "there is no %ssink on port %s", call_has(call, "-tcp") ? "TCP " : "",
                call_text(call, "PORT", ""));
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

static json_t *tcp_sink_to_json(const struct tcp_sink *sink)
{
    const struct tcp_tally *tally = &sink->tally;
    return json_pack("{si ss so so so}", "port", sink->port, "protocol", "tcp", "connections",
                     json_count(tally->connections), "bytes", json_count(tally->bytes), "seconds",
                     json_seconds(tally->last - tally->first));
}

static bool run_show(struct call *call)
{
    struct sinks *sinks = call->context;
    json_t *rows = reply_array(call, "sinks");
    VECTOR_FOREACH (sink, &sinks->all)
        json_array_append_new(rows, sink_to_json(*sink));
    VECTOR_FOREACH (sink, &sinks->over_tcp)
        json_array_append_new(rows, tcp_sink_to_json(*sink));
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
    VECTOR_FOREACH (sink, &sinks->over_tcp)
        (*sink)->tally = (struct tcp_tally){0};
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
    VECTOR_FOREACH (sink, &sinks->over_tcp) {
        config_add(out, "sink add %u -tcp", (*sink)->port);
        config_undo(out, "sink del %u -tcp", (*sink)->port);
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
    VECTOR_FOREACH (sink, &sinks->over_tcp)
        tcp_sink_free(*sink);
    free(sinks->all.items);
    free(sinks->over_tcp.items);
    free(sinks);
}

#define PORT_ARGUMENT ARGUMENTS({"PORT", ARG_NUMBER, "a UDP or TCP port", 1, UINT16_MAX})

static const struct command commands[] = {
    {"sink add PORT [-tcp]",
     "Count the datagrams that arrive for a port, or with -tcp the bytes of its connections.",
     run_add, PORT_ARGUMENT},
    {"sink del PORT [-tcp]",
     "Stop counting them. If the port has a sink of each kind, -tcp picks the TCP one.", run_delete,
     PORT_ARGUMENT},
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
