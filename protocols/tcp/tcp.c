/* The TCP module: its ports and its settings. */
#include "base/net/ip4_header.h"
#include "packetcore/inbox.h"
#include "protocols/tcp/state.h"

enum {
    INBOX_LIMIT = 4096, /* a whole window of the default size */
    BUFFER_SIZE_DEFAULT = 4 << 20,
    CONNECTIONS_DEFAULT = 16384,
    CONNECTIONS_MAX = 1000000,
};

/* RFC 6298 asks for a second. This is what Linux uses, and it suits a lab's short paths. */
#define RTO_MIN_DEFAULT (200 * MILLISECOND)

const char *const tcp_algorithm_names[] = {"reno", "cubic", NULL};

/* The data path uses no inbox until it finds a port or a connection, so this needs no lock. */
bool tcp_start(struct tcp *tcp, struct error *error)
{
    if (!tcp->inbox) {
        tcp->inbox = inbox_new(tcp->node, INBOX_LIMIT, tcp_segment_arrives, tcp);
        tcp->control_inbox = inbox_new(tcp->node, INBOX_LIMIT, tcp_segment_arrives, tcp);
        tcp->secret = random_next(&tcp->node->random);
    }
    return tcp_check_attached(tcp, error);
}

void tcp_review_priority(struct tcp *tcp, uint16_t port)
{
    const struct tcp_port *listening = tcp_find_port(tcp, port);
    bool control = listening && listening->listener.options.control;
    for (const struct tcp_connection *c = tcp->connections; c && !control; c = c->hh.next)
        control = c->options.control && c->ends.local_port == port;
    core_set_control_flow(tcp->node->core, IP_PROTOCOL_TCP, port, control);
}

bool tcp_listen(struct tcp *tcp, uint16_t port, const struct tcp_listener *listener,
                struct error *error)
{
    const struct tcp_port *taken = tcp_find_port(tcp, port);
    if (!port)
        return fail(error, "TCP port 0 is reserved; use one from 1 to 65535");
    if (taken)
        return fail(error, "TCP port %u is taken by %s", port, taken->listener.owner);
    if (!tcp_start(tcp, error))
        return false;
    core_lock(tcp->node->core);
    VECTOR_PUSH(&tcp->ports, (struct tcp_port){port, *listener});
    core_unlock(tcp->node->core);
    tcp_review_priority(tcp, port);
    return true;
}

void tcp_unlisten(struct tcp *tcp, uint16_t port)
{
    const struct tcp_port *listening = tcp_find_port(tcp, port);
    if (!listening)
        return;
    core_lock(tcp->node->core);
    VECTOR_REMOVE(&tcp->ports, (size_t)(listening - tcp->ports.items));
    core_unlock(tcp->node->core);

    struct tcp_connection *c, *next;
    HASH_ITER (hh, tcp->connections, c, next)
        if (c->ends.local_port == port && !c->handlers && !c->released)
            tcp_abort(c);
    tcp_review_priority(tcp, port);
}

/* Defines the two functions of a setting that is one field. */
#define ACCESSORS(field, first)                                 \
    static int64_t get_##field(void *context)                   \
    {                                                           \
        return ((struct tcp *)context)->field - (first);        \
    }                                                           \
    static void set_##field(void *context, int64_t value)       \
    {                                                           \
        struct tcp *tcp = context;                              \
        tcp->field = (__typeof__(tcp->field))(value + (first)); \
    }

ACCESSORS(algorithm, TCP_NEWRENO)
ACCESSORS(ecn, 0)
ACCESSORS(sack, 0)
ACCESSORS(rto_min, 0)
ACCESSORS(buffer_size, 0)
ACCESSORS(connections_max, 0)

static const struct setting settings[] = {
    {{"tcp-cc", ARG_CHOICE, "the congestion control of new TCP connections",
      .choices = tcp_algorithm_names},
     get_algorithm,
     set_algorithm},
    {{"tcp-ecn", ARG_CHOICE, "whether new TCP connections offer and accept ECN",
      .choices = CHOICES("off", "on")},
     get_ecn,
     set_ecn},
    {{"tcp-sack", ARG_CHOICE, "whether new TCP connections offer and accept SACK",
      .choices = CHOICES("off", "on")},
     get_sack,
     set_sack},
    {{"tcp-rto-min", ARG_DURATION, "the least that TCP waits for an ACK, beyond the round trip",
      MILLISECOND, 60 * SECOND},
     get_rto_min,
     set_rto_min},
    {{"tcp-buffer", ARG_NUMBER, "the bytes that a new TCP connection may hold in each direction",
      BUFFER_SIZE_MIN, BUFFER_SIZE_MAX},
     get_buffer_size,
     set_buffer_size},
    {{"tcp-connections", ARG_NUMBER, "how many TCP connections there may be", 1, CONNECTIONS_MAX},
     get_connections_max,
     set_connections_max},
    {{0}},
};

static void *create(struct node *node)
{
    struct tcp *tcp = NEW(struct tcp);
    *tcp = (struct tcp){.node = node,
                        .rto_min = RTO_MIN_DEFAULT,
                        .buffer_size = BUFFER_SIZE_DEFAULT,
                        .connections_max = CONNECTIONS_DEFAULT,
                        .algorithm = TCP_CUBIC,
                        .ecn = true,
                        .sack = true};
    STAILQ_INIT(&tcp->work);
    TAILQ_INIT(&tcp->expendable);
    task_init(&tcp->task, node->loop, tcp_work, tcp);
    tcp_attach(tcp);
    return tcp;
}

/* Later modules have given their connections back, but some may still be closing. */
static void destroy(void *state)
{
    struct tcp *tcp = state;
    tcp_detach(tcp);
    while (tcp->connections) {
        tcp->connections->handlers = NULL;
        tcp_enter(tcp->connections, CLOSED);
    }
    tcp_work(tcp);
    task_cancel(&tcp->task);
    inbox_free(tcp->inbox);
    inbox_free(tcp->control_inbox);
    free(tcp->ports.items);
    free(tcp);
}

const struct module tcp_module = {.title = "TCP",
                                  .create = create,
                                  .destroy = destroy,
                                  .commands = tcp_commands,
                                  .settings = settings};
