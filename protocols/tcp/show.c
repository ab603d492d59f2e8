/* `tcp show`: once, or as a series of samples for plotting. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/tcp/state.h"

enum { SAMPLES_DEFAULT = 100 };
#define INTERVAL_DEFAULT (100 * MILLISECOND)

static const char *const state_names[] = {
    [CLOSED] = "closed",           [SYN_SENT] = "syn-sent",     [SYN_RECEIVED] = "syn-received",
    [ESTABLISHED] = "established", [CLOSE_WAIT] = "close-wait", [FIN_WAIT_1] = "fin-wait-1",
    [CLOSING] = "closing",         [LAST_ACK] = "last-ack",     [FIN_WAIT_2] = "fin-wait-2",
    [TIME_WAIT] = "time-wait",
};

static const char *phase_name(const struct tcp_connection *c)
{
    if (c->recovery.phase == FAST_RECOVERY)
        return "fast-recovery";
    return c->congestion.cwnd < c->congestion.ssthresh ? "slow-start" : "avoidance";
}

static json_t *end_json(struct address address, uint16_t port)
{
    return json_sprintf(address.family == FAMILY_IP6 ? "[%s]:%u" : "%s:%u", ADDRESS_TEXT(address),
                        port);
}

static json_t *rtt_json(int32_t microseconds)
{
    return microseconds ? json_milliseconds(microseconds * MICROSECOND) : json_null();
}

static json_t *connection_json(const struct tcp_connection *c)
{
    const struct congestion *congestion = &c->congestion;
    json_t *row = json_pack(
        "{so so ss so ss ss sb sb}", "local", end_json(c->ends.local, c->ends.local_port), "remote",
        end_json(c->ends.remote, c->ends.remote_port), "state", state_names[c->state], "owner",
        json_text(c->handlers ? c->handlers->owner : NULL), "cc",
        tcp_algorithm_names[c->options.algorithm - TCP_NEWRENO], "phase", phase_name(c), "sack",
        c->sacks, "ecn", c->ecn);
    json_object_set_new(row, "mss", json_count(congestion->mss));
    json_object_set_new(row, "cwnd", json_count(congestion->cwnd));
    json_object_set_new(row, "ssthresh",
                        congestion->ssthresh == SSTHRESH_UNSET ? json_null()
                                                               : json_count(congestion->ssthresh));
    json_object_set_new(row, "in_flight", json_count(flight_size(c)));
    json_object_set_new(row, "send_window", json_count(c->snd.wnd));
    json_object_set_new(row, "receive_window", json_count(c->rcv.edge - c->rcv.nxt));
    json_object_set_new(row, "rtt_ms", rtt_json(c->rtt.srtt));
    json_object_set_new(row, "latest_rtt_ms", rtt_json(c->rtt.latest));
    json_object_set_new(row, "rto_ms", json_milliseconds(tcp_rto(c)));
    json_object_set_new(row, "bytes_acked", json_count(c->counts.acknowledged));
    json_object_set_new(row, "bytes_received", json_count(c->counts.received));
    json_object_set_new(row, "retransmits", json_count(c->counts.retransmits));
    json_object_set_new(row, "timeouts", json_count(c->counts.timeouts));
    json_object_set_new(row, "trouble", json_text(c->trouble));
    return row;
}

/* `port` is 0 for all. */
static json_t *connections_json(const struct tcp *tcp, int64_t port)
{
    json_t *rows = json_array();
    for (const struct tcp_connection *c = tcp->connections; c; c = c->hh.next)
        if (!port || c->ends.local_port == port || c->ends.remote_port == port)
            json_array_append_new(rows, connection_json(c));
    return rows;
}

static bool run_show(struct call *call)
{
    const struct tcp *tcp = call->context;
    int64_t wanted = call_number(call, "PORT", 0);
    json_t *rows = reply_array(call, "listeners");
    VECTOR_FOREACH (port, &tcp->ports)
        if (!wanted || port->number == wanted)
            json_array_append_new(rows, json_pack("{si so}", "port", port->number, "owner",
                                                  json_text(port->listener.owner)));
    reply_set(call, "connections", connections_json(tcp, wanted));
    return true;
}

static struct word cell(const json_t *row, const char *key, const char *if_null)
{
    const json_t *value = json_object_get(row, key);
    if (json_is_number(value))
        return word_printf("%.*f", json_is_real(value) ? 3 : 0, json_number_value(value));
    return word_printf("%s", json_get_text(row, key, if_null));
}

/* For people, a connection takes two lines, since a table would be too wide. */
static void render_connection(const json_t *row, struct text *out)
{
    static const char *const keys[] = {"cwnd",   "ssthresh", "send_window",
                                       "rtt_ms", "mss",      "retransmits"};
    const char *owner = json_get_text(row, "owner", NULL);
    const char *trouble = json_get_text(row, "trouble", NULL);
    text_printf(out, "%s > %s %s%s%s\n  %s", json_get_text(row, "local", ""),
                json_get_text(row, "remote", ""), json_get_text(row, "state", ""),
                owner ? ", " : "", owner ? owner : "", json_get_text(row, "cc", ""));
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        text_printf(out, "  %s %s", keys[i], cell(row, keys[i], "-").text);
    text_printf(out, "%s%s\n", trouble ? "\n  " : "", trouble ? trouble : "");
}

static void render_show(const json_t *reply, struct text *out)
{
    size_t i, length = out->length;
    const json_t *row;
    json_array_foreach (json_object_get(reply, "listeners"), i, row)
        text_printf(out, "*:%s listen, %s\n", cell(row, "port", "").text,
                    json_get_text(row, "owner", ""));
    json_array_foreach (json_object_get(reply, "connections"), i, row)
        render_connection(row, out);
    if (out->length == length)
        text_append(out, "No ports listen, and there are no connections.\n");
}

/* None of these can hold a comma or a quote. */
static const char *const csv_columns[] = {
    "local",  "remote",      "state",          "cc",          "phase",   "mss",
    "cwnd",   "ssthresh",    "in_flight",      "send_window", "rtt_ms",  "latest_rtt_ms",
    "rto_ms", "bytes_acked", "bytes_received", "retransmits", "timeouts"};

static void render_csv(const json_t *sample, struct text *out)
{
    size_t i;
    const json_t *row;
    json_array_foreach (json_object_get(sample, "connections"), i, row) {
        text_printf(out, "%.3f", json_get_real(sample, "time_s"));
        for (size_t column = 0; column < ARRAY_SIZE(csv_columns); column++)
            text_printf(out, ",%s", cell(row, csv_columns[column], "").text);
        text_append(out, "\n");
    }
}

struct sampler {
    struct call *call;
    struct timer timer;
    int64_t port, samples_left;
    nanos_t started;
};

static void stop_sampling(void *state)
{
    struct sampler *sampler = state;
    timer_cancel(&sampler->timer);
    call_finish(sampler->call);
    free(sampler);
}

static void take_sample(void *state)
{
    struct sampler *sampler = state;
    struct call *call = sampler->call;
    if (call_congested(call))
        return;
    call_emit(call,
              json_pack("{so so}", "time_s", json_seconds(node_now(call->node) - sampler->started),
                        "connections", connections_json(call->context, sampler->port)));
    if (--sampler->samples_left == 0)
        stop_sampling(sampler);
}

static bool run_series(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_sampling};
    struct sampler *sampler = NEW(struct sampler);
    *sampler = (struct sampler){
        .call = call,
        .port = call_number(call, "PORT", 0),
        .samples_left =
            call_number(call, "N", call_has(call, "-watch") ? INT64_MAX : SAMPLES_DEFAULT),
        .started = node_now(call->node),
    };
    call_progress(call, "time_s");
    for (size_t i = 0; i < ARRAY_SIZE(csv_columns); i++)
        call_progress(call, ",%s", csv_columns[i]);
    call_progress(call, "\n");

    nanos_t interval = call_number(call, "TIME", INTERVAL_DEFAULT);
    timer_init(&sampler->timer, call->node->timers, take_sample, sampler);
    timer_start_periodic(&sampler->timer, interval, interval);
    call_continue(call, &hooks, sampler);
    return true;
}

#define PORT_ARGUMENT                                                                \
    {                                                                                \
        "PORT", ARG_NUMBER, "only those with this port at either end", 1, UINT16_MAX \
    }

static const struct argument series_arguments[] = {
    PORT_ARGUMENT,
    {"TIME", ARG_DURATION, "between samples (100ms)", MILLISECOND, 3600 * SECOND},
    {"N", ARG_NUMBER, "how many samples", 1, INT32_MAX},
    {0},
};

const struct command tcp_commands[] = {
    {"tcp show [-port PORT]",
     "Show the ports that listen, and each connection's state, windows and round trip.", run_show,
     ARGUMENTS(PORT_ARGUMENT), render_show},
    {"tcp show -csv [-port PORT] [-interval TIME] [-count N]",
     "Print the connections as a time series for plotting: 100 samples unless told otherwise.",
     run_series, series_arguments, render_csv},
    {"tcp show -csv -watch [-port PORT] [-interval TIME] [-count N]",
     "Print that series until interrupted.", run_series, series_arguments, render_csv,
     .endless = true, .bound = "N"},
    {0},
};
