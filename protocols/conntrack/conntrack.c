/* The control side of connection tracking: its timer, commands and settings. */
#include <inttypes.h>

#include "base/command/call.h"
#include "base/text/json.h"
#include "packetcore/classify/filter.h"
#include "protocols/conntrack/state.h"

enum { LIMIT_DEFAULT = 65536, LIMIT_MAX = 1 << 20 };

#define SWEEP_INTERVAL_MIN SECOND
#define TIMEOUT_MAX (1000000 * SECOND)

static const nanos_t default_timeouts[LIFETIME_COUNT] = {
    [LIFETIME_UDP] = 300 * SECOND,        /* RFC 4787, REQ-5 */
    [LIFETIME_TCP] = 7440 * SECOND,       /* RFC 5382, REQ-5 */
    [LIFETIME_TRANSITORY] = 240 * SECOND, /* the same */
    [LIFETIME_ICMP] = 60 * SECOND,        /* RFC 5508, REQ-2 */
};

static void schedule_sweep(void *context)
{
    struct conntrack *conntrack = context;
    core_lock(conntrack->core);
    nanos_t first = conntrack->first_expiry;
    core_unlock(conntrack->core);
    if (first != NEVER)
        timer_start_at(&conntrack->sweep, MAX(first, conntrack->next_sweep));
}

static void sweep(void *context)
{
    struct conntrack *conntrack = context;
    core_lock(conntrack->core);
    conntrack_expire(conntrack);
    core_unlock(conntrack->core);
    conntrack->next_sweep = node_now(conntrack->node) + SWEEP_INTERVAL_MIN;
    schedule_sweep(conntrack);
}

static void warn(void *context)
{
    struct conntrack *conntrack = context;
    log_warning(&conntrack->node->log,
                "the table of connections (NAT and filter) is full at %" PRId64
                ", so new ones are refused; set conntrack-limit raises it",
                conntrack->limit);
}

static const char *state_of(const struct connection *connection)
{
    if (is_closed(connection))
        return "closed";
    if (!connection->answered)
        return "unanswered";
    return connection->lifetime == LIFETIME_TRANSITORY ? "opening" : "established";
}

struct conntrack_report conntrack_report(struct conntrack *conntrack)
{
    struct conntrack_report report = {.limit = conntrack->limit};
    const struct connection *connection;
    core_lock(conntrack->core);
    TAILQ_FOREACH (connection, &conntrack->connections, link) {
        nanos_t left = expiry_of(conntrack, connection) - conntrack->core->now;
        if (left > 0)
            VECTOR_PUSH(&report.connections,
                        (struct connection_report){
                            connection->sides[SIDE_ORIGINAL].entry.key,
                            connection->sides[SIDE_REPLY].entry.key, state_of(connection),
                            (left + SECOND - 1) / SECOND, connection->translated});
    }
    core_unlock(conntrack->core);
    return report;
}

static bool run_show(struct call *call)
{
    struct conntrack_report report = conntrack_report(call->context);
    reply_set(call, "limit", json_integer(report.limit));
    json_t *rows = reply_array(call, "connections");
    VECTOR_FOREACH (each, &report.connections)
        json_array_append_new(rows,
                              json_pack("{ss ss ss ss sb so}", "protocol",
                                        protocol_word(each->original.protocol).text, "source",
                                        tuple_source_word(&each->original).text, "destination",
                                        tuple_destination_word(&each->original).text, "state",
                                        each->state, "translated", each->translated, "seconds_left",
                                        json_integer(each->seconds_left)));
    free(report.connections.items);
    return true;
}

static bool is_any(const struct connection *connection, const void *context)
{
    (void)connection;
    (void)context;
    return true;
}

static void forget_all(struct conntrack *conntrack)
{
    core_lock(conntrack->core);
    conntrack_remove_if(conntrack, is_any, NULL);
    core_unlock(conntrack->core);
}

static bool run_clear(struct call *call)
{
    forget_all(call->context);
    return true;
}

static int64_t get_limit(void *context)
{
    return ((struct conntrack *)context)->limit;
}

static void set_limit(void *context, int64_t limit)
{
    struct conntrack *conntrack = context;
    core_lock(conntrack->core);
    conntrack->limit = limit;
    core_unlock(conntrack->core);
}

static void set_timeout(struct conntrack *conntrack, enum lifetime lifetime, nanos_t timeout)
{
    core_lock(conntrack->core);
    /* Expires by the old time first, or a longer one would bring ended connections back. */
    conntrack_expire(conntrack);
    conntrack->timeouts[lifetime] = timeout;
    conntrack_expire(conntrack);
    core_unlock(conntrack->core);
    schedule_sweep(conntrack);
}

#define TIMEOUT_ACCESSORS(name, lifetime)                         \
    static int64_t get_##name(void *context)                      \
    {                                                             \
        return ((struct conntrack *)context)->timeouts[lifetime]; \
    }                                                             \
    static void set_##name(void *context, int64_t timeout)        \
    {                                                             \
        set_timeout(context, lifetime, timeout);                  \
    }

TIMEOUT_ACCESSORS(udp, LIFETIME_UDP)
TIMEOUT_ACCESSORS(tcp, LIFETIME_TCP)
TIMEOUT_ACCESSORS(transitory, LIFETIME_TRANSITORY)
TIMEOUT_ACCESSORS(icmp, LIFETIME_ICMP)

static const struct setting settings[] = {
    {{"conntrack-limit", ARG_NUMBER, "how many connections NAT and the filter follow", 1,
      LIMIT_MAX},
     get_limit,
     set_limit},
    {{"conntrack-udp", ARG_DURATION, "how long they remember a silent UDP flow", MILLISECOND,
      TIMEOUT_MAX},
     get_udp,
     set_udp},
    {{"conntrack-tcp", ARG_DURATION, "how long they remember a silent TCP connection", MILLISECOND,
      TIMEOUT_MAX},
     get_tcp,
     set_tcp},
    {{"conntrack-transitory", ARG_DURATION, "the same while it opens, and once it has closed",
      MILLISECOND, TIMEOUT_MAX},
     get_transitory,
     set_transitory},
    {{"conntrack-icmp", ARG_DURATION, "how long they remember a ping", MILLISECOND, TIMEOUT_MAX},
     get_icmp,
     set_icmp},
    {{0}},
};

static const struct command commands[] = {
    {"conntrack show", "List the connections that NAT and the filter follow.", run_show},
    {"conntrack clear", "Forget them all.", run_clear},
    {0},
};

static void *create(struct node *node)
{
    struct conntrack *conntrack = NEW(struct conntrack);
    conntrack->node = node;
    conntrack->core = node->core;
    conntrack->limit = LIMIT_DEFAULT;
    conntrack->first_expiry = NEVER;
    memcpy(conntrack->timeouts, default_timeouts, sizeof default_timeouts);
    TAILQ_INIT(&conntrack->connections);
    task_init(&conntrack->review, node->loop, schedule_sweep, conntrack);
    task_init(&conntrack->warning, node->loop, warn, conntrack);
    timer_init(&conntrack->sweep, node->timers, sweep, conntrack);

    core_lock(node->core);
    node->core->filter->tracker =
        (struct tracker){conntrack_is_established, conntrack_follow, conntrack};
    core_unlock(node->core);
    return conntrack;
}

static void destroy(void *state)
{
    struct conntrack *conntrack = state;
    conntrack->core->filter->stateful_classes = 0;
    forget_all(conntrack);
    task_cancel(&conntrack->review);
    task_cancel(&conntrack->warning);
    timer_cancel(&conntrack->sweep);
    free(conntrack);
}

const struct module conntrack_module = {.title = "Connection tracking",
                                        .create = create,
                                        .destroy = destroy,
                                        .commands = commands,
                                        .settings = settings};
