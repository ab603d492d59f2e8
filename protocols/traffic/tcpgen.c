/* `tcpgen`: one bulk transfer, as fast as TCP's congestion control lets it go. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/tcp/tcp.h"
#include "protocols/traffic/traffic.h"

/* For the handshake, and for progress once the time is up. */
#define ANSWER_WAIT (20 * SECOND)

/*
 * In virtual time nothing holds back a path that has no rate and no delay, and a second of it would
 * be gigabytes to simulate. There, a transfer that goes by time keeps to 1 Gbit/s.
 */
#define PACE_TICK (100 * MICROSECOND)
enum { PACE_BYTES = 12500 };

/* Byte n of the stream is n modulo this prime, so that any receiver can check it. */
enum { PATTERN_PERIOD = 251, CHUNK = 64 * PATTERN_PERIOD };

struct transfer {
    struct call *call;
    struct tcp_connection *connection;
    uint64_t written, goal;
    uint64_t allowed;   /* by the pace so far; UINT64_MAX without one */
    uint64_t seen;      /* acknowledged when the timer last fired; UINT64_MAX before that */
    nanos_t duration;   /* 0 when it goes by bytes */
    nanos_t called;     /* when the handshake began */
    nanos_t started;    /* NEVER during the handshake */
    struct timer timer; /* ends the handshake, and then the writing */
    struct timer pace;
    uint8_t pattern[CHUNK + PATTERN_PERIOD];
};

static void report(const struct transfer *transfer)
{
    struct call *call = transfer->call;
    const struct tcp_counts *counts = tcp_counts_of(transfer->connection);
    nanos_t time = MAX(node_now(call->node) - transfer->started, 0);
    double rate = time ? (double)counts->acknowledged * 8 / nanos_to_seconds(time) : 0;
    reply_set(call, "bytes", json_count(counts->acknowledged));
    reply_set(call, "seconds", json_seconds(time));
    reply_set(call, "throughput_bps", json_count((uint64_t)rate));
    reply_set(call, "retransmits", json_count(counts->retransmits));
    reply_set(call, "timeouts", json_count(counts->timeouts));
}

/* If it is cut short, the rest is not sent behind the user's back. */
static void finish(void *state)
{
    struct transfer *transfer = state;
    struct call *call = transfer->call;
    report(transfer);
    if (tcp_unacknowledged(transfer->connection))
        tcp_abort(transfer->connection);
    else
        tcp_close(transfer->connection);
    timer_cancel(&transfer->timer);
    timer_cancel(&transfer->pace);
    free(transfer);
    call_finish(call);
}

static void write_more(void *context)
{
    struct transfer *transfer = context;
    struct tcp_connection *connection = transfer->connection;
    uint64_t limit = MIN(transfer->goal, transfer->allowed);
    while (transfer->written < limit && tcp_write_demand(connection))
        transfer->written +=
            tcp_write(connection, transfer->pattern + transfer->written % PATTERN_PERIOD,
                      MIN(limit - transfer->written, CHUNK));
    if (transfer->written == transfer->goal && !tcp_unacknowledged(connection))
        finish(transfer);
}

static void keep_pace(void *context)
{
    struct transfer *transfer = context;
    transfer->allowed = transfer->written + PACE_BYTES;
    if (transfer->written < transfer->goal)
        timer_start(&transfer->pace, PACE_TICK);
    write_more(transfer);
}

static void connected(void *context)
{
    struct transfer *transfer = context;
    transfer->started = node_now(transfer->call->node);
    timer_cancel(&transfer->timer);
    if (transfer->duration)
        timer_start(&transfer->timer, transfer->duration);
    if (transfer->duration && transfer->call->node->clock &&
        transfer->started == transfer->called) {
        transfer->allowed = PACE_BYTES;
        timer_start(&transfer->pace, PACE_TICK);
    }
}

static void discard(void *context)
{
    const struct transfer *transfer = context;
    tcp_consume(transfer->connection, SIZE_MAX);
}

static void ended(void *context, const char *problem)
{
    struct transfer *transfer = context;
    const struct tcp_ends *ends = tcp_ends_of(transfer->connection);
    if (problem)
        reply_negative(transfer->call, "%s port %u: %s", ADDRESS_TEXT(ends->remote),
                       ends->remote_port, problem);
    finish(transfer);
}

static void time_is_up(void *context)
{
    struct transfer *transfer = context;
    uint64_t acknowledged = tcp_counts_of(transfer->connection)->acknowledged;
    if (transfer->started != NEVER && acknowledged != transfer->seen) {
        transfer->seen = acknowledged;
        timer_start(&transfer->timer, ANSWER_WAIT);
        transfer->goal = transfer->written;
        write_more(transfer);
        return;
    }
    const char *trouble = tcp_trouble(transfer->connection);
    const char *silence = transfer->started == NEVER ? "no answer" : "it takes no more data";
    ended(transfer, trouble ? trouble : silence);
}

static bool run_tcpgen(struct call *call)
{
    static const struct call_hooks hooks = {.stop = finish};
    static const struct tcp_handlers handlers = {"tcpgen", connected, discard, write_more, ended};
    struct tcp_ends ends = {.remote = call_address(call, "IP"),
                            .zone = call_zone(call, "IP"),
                            .remote_port =
                                (uint16_t)call_number(call, "PORT", TRAFFIC_PORT_DEFAULT)};
    struct tcp_options options = {.tos = (uint8_t)call_number(call, "TOS", 0)};
    if (call_has(call, "CC"))
        options.algorithm = (uint8_t)(TCP_NEWRENO + call_number(call, "CC", 0));

    struct transfer *transfer = NEW(struct transfer);
    transfer->connection = tcp_connect(node_module(call->node, &tcp_module), ends, &options,
                                       &handlers, transfer, &call->error);
    if (!transfer->connection) {
        free(transfer);
        return false;
    }
    transfer->call = call;
    transfer->goal = (uint64_t)call_number(call, "BYTES", INT64_MAX);
    transfer->duration = call_number(call, "TIME", 0);
    transfer->started = NEVER;
    transfer->called = node_now(call->node);
    transfer->seen = transfer->allowed = UINT64_MAX;
    for (size_t i = 0; i < sizeof transfer->pattern; i++)
        transfer->pattern[i] = (uint8_t)(i % PATTERN_PERIOD);
    timer_init(&transfer->timer, call->node->timers, time_is_up, transfer);
    timer_init(&transfer->pace, call->node->timers, keep_pace, transfer);
    timer_start(&transfer->timer, ANSWER_WAIT);
    call_continue(call, &hooks, transfer);
    return true;
}

static const struct command commands[] = {
    {"tcpgen IP [-port PORT] [-cc CC] [-tos TOS] ( -time TIME | -bytes BYTES )",
     "Send a TCP stream to a sink. It ends when all that it wrote has been acknowledged.",
     run_tcpgen,
     ARGUMENTS({"IP", ARG_SCOPED_IP, "the destination"},
               {"PORT", ARG_NUMBER, "the destination port; 9000 unless given", 1, UINT16_MAX},
               {"CC", ARG_CHOICE, "the congestion control; that of `set tcp-cc` unless given",
                .choices = tcp_algorithm_names},
               {"TOS", ARG_NUMBER, "the type of service byte", 0, UINT8_MAX},
               {"TIME", ARG_DURATION, "for how long to write", MILLISECOND, 86400 * SECOND},
               {"BYTES", ARG_NUMBER, "how many bytes", 1, INT64_MAX})},
    {0},
};

const struct module tcpgen_module = {.title = "Test traffic", .commands = commands};
