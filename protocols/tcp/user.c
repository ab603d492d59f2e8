/* What an owner can do with a connection: the user calls of RFC 9293, 3.10.1 to 3.10.6. */
#include "protocols/tcp/state.h"

enum { DYNAMIC_FIRST = 49152, DYNAMIC_COUNT = 16384 };

/* The demand is for one more window of unsent data, within these bounds. */
enum { UNSENT_MIN = 8 << 10, UNSENT_MAX = 128 << 10 };

/*
 * From a random start, so that a stranger cannot guess it (RFC 6056, 3.3.1). Among equal paths the
 * port picks one, so each port is tried with its own.
 */
static bool choose_port(struct tcp *tcp, struct tcp_ends *ends, const struct tcp_options *options,
                        unsigned *mtu, struct error *error)
{
    const struct tcp_ends given = *ends;
    uint32_t start = random_below(&tcp->node->random, DYNAMIC_COUNT);
    for (uint32_t i = 0; i < DYNAMIC_COUNT; i++) {
        *ends = given;
        ends->local_port = (uint16_t)(DYNAMIC_FIRST + (start + i) % DYNAMIC_COUNT);
        if (!tcp_find_path(tcp, ends, options, mtu, error))
            return false;
        if (ends->local_port != ends->remote_port && !tcp_find_port(tcp, ends->local_port) &&
            !tcp_find_connection(tcp, ends))
            return true;
    }
    return fail(error, "every local port has a connection to that peer");
}

static bool complete_ends(struct tcp *tcp, struct tcp_ends *ends, const struct tcp_options *options,
                          unsigned *mtu, struct error *error)
{
    if (ends->local.family && ends->local.family != ends->remote.family)
        return fail(error, "%s and %s are of different families", ADDRESS_TEXT(ends->local),
                    ADDRESS_TEXT(ends->remote));
    if (!ends->remote_port)
        return fail(error, "TCP port 0 is reserved; use one from 1 to 65535");
    if (!ends->local_port)
        return choose_port(tcp, ends, options, mtu, error);
    if (!tcp_find_path(tcp, ends, options, mtu, error))
        return false;
    return !tcp_find_connection(tcp, ends) ||
           fail(error, "port %u has a connection to that peer already", ends->local_port);
}

struct tcp_connection *tcp_connect(struct tcp *tcp, struct tcp_ends ends,
                                   const struct tcp_options *options,
                                   const struct tcp_handlers *handlers, void *context,
                                   struct error *error)
{
    struct tcp_options chosen = options ? *options : (struct tcp_options){0};
    unsigned mtu;
    if (!tcp_start(tcp, error) || !complete_ends(tcp, &ends, &chosen, &mtu, error))
        return NULL;
    struct tcp_connection *c = tcp_connection_new(tcp, &ends, chosen);
    if (!c) {
        error_set(error, "this node has its limit of %u TCP connections; see `set tcp-connections`",
                  tcp->connections_max);
        return NULL;
    }
    tcp_set_handlers(c, handlers, context);
    tcp_open(c, SYN_SENT, mtu);
    tcp_send_syn(c);
    return c;
}

void tcp_set_handlers(struct tcp_connection *connection, const struct tcp_handlers *handlers,
                      void *context)
{
    connection->handlers = handlers;
    connection->context = context;
}

struct reader tcp_peek(const struct tcp_connection *connection)
{
    return buffer_contents(connection->rcv.buffer);
}

void tcp_consume(struct tcp_connection *connection, size_t length)
{
    struct stream_buffer **buffer = &connection->rcv.buffer;
    buffer_consume(buffer, &connection->tcp->buffer_total,
                   (uint32_t)MIN(length, buffer_length(*buffer)));
    tcp_review_window(connection);
}

size_t tcp_read(struct tcp_connection *connection, void *bytes, size_t size)
{
    struct reader unread = tcp_peek(connection);
    size_t length = MIN(size, unread.left);
    if (length)
        memcpy(bytes, unread.next, length);
    tcp_consume(connection, length);
    return length;
}

bool tcp_peer_has_paused(const struct tcp_connection *connection)
{
    return connection->rcv.pushed && !connection->rcv.early;
}

bool tcp_peer_has_closed(const struct tcp_connection *connection)
{
    return connection->rcv.closed;
}

/* How far `used` is below `limit`. */
static uint32_t room_below(uint32_t limit, uint32_t used)
{
    return limit - MIN(limit, used);
}

static bool takes_writes(const struct tcp_connection *c)
{
    return c->state != CLOSED && !c->snd.closed;
}

size_t tcp_write(struct tcp_connection *connection, const void *bytes, size_t length)
{
    struct stream_buffer **buffer = &connection->snd.buffer;
    uint32_t limit = tcp_buffer_limit(connection) + TCP_WHOLE_WRITE_MAX;
    length = MIN(length, room_below(limit, buffer_length(*buffer)));
    if (!length || !takes_writes(connection))
        return 0;
    buffer_store(buffer, &connection->tcp->buffer_total, 0, reader_of(bytes, length));
    (*buffer)->length += (uint32_t)length;
    tcp_schedule(connection, 0);
    return length;
}

size_t tcp_write_demand(const struct tcp_connection *connection)
{
    const struct congestion *congestion = &connection->congestion;
    if (!takes_writes(connection))
        return 0;
    uint32_t wanted = MIN(MAX(congestion->cwnd, UNSENT_MIN), UNSENT_MAX);
    return MIN(room_below(wanted, unsent_bytes(connection)),
               room_below(tcp_buffer_limit(connection), buffer_length(connection->snd.buffer)));
}

size_t tcp_unacknowledged(const struct tcp_connection *connection)
{
    return buffer_length(connection->snd.buffer);
}

void tcp_shutdown(struct tcp_connection *connection)
{
    connection->snd.closed = true;
    tcp_schedule(connection, 0);
}

static void release(struct tcp_connection *c)
{
    c->handlers = NULL;
    c->released = true;
    tcp_schedule(c, 0);
}

void tcp_close(struct tcp_connection *connection)
{
    release(connection);
    if (connection->state == SYN_SENT && !tcp_unacknowledged(connection))
        tcp_enter(connection, CLOSED);
    if (connection->state == FIN_WAIT_2)
        connection->progress_at = tcp_now(connection);
    tcp_consume(connection, SIZE_MAX);
    tcp_shutdown(connection);
}

void tcp_abort(struct tcp_connection *connection)
{
    enum tcp_state state = connection->state;
    release(connection);
    if (state == CLOSED || state == TIME_WAIT)
        return;
    if (state != SYN_SENT)
        tcp_transmit(connection, &(struct segment){.seq = tcp_bare_seq(connection),
                                                   .ack = connection->rcv.nxt,
                                                   .flags = RST | ACK});
    tcp_enter(connection, CLOSED);
}

const struct tcp_ends *tcp_ends_of(const struct tcp_connection *connection)
{
    return &connection->ends;
}

const struct tcp_counts *tcp_counts_of(const struct tcp_connection *connection)
{
    return &connection->counts;
}

const char *tcp_trouble(const struct tcp_connection *connection)
{
    return connection->trouble;
}
