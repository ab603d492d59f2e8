#include "protocols/traffic/tcp_sink.h"

struct sender {
    LIST_ENTRY(sender) link;
    struct tcp_sink *sink;
    struct tcp_connection *connection;
};

static void forget(void *context, const char *problem)
{
    struct sender *sender = context;
    (void)problem;
    tcp_close(sender->connection);
    LIST_REMOVE(sender, link);
    free(sender);
}

static void count(void *context)
{
    struct sender *sender = context;
    struct tcp_tally *tally = &sender->sink->tally;
    size_t length = tcp_peek(sender->connection).left;
    if (length) {
        tally->last = node_now(sender->sink->node);
        if (!tally->bytes)
            tally->first = tally->last;
        tally->bytes += length;
        tcp_consume(sender->connection, length);
    }
    if (tcp_peer_has_closed(sender->connection))
        forget(sender, NULL);
}

static void accept_sender(void *context, struct tcp_connection *connection)
{
    static const struct tcp_handlers handlers = {"sink", .readable = count, .ended = forget};
    struct tcp_sink *sink = context;
    struct sender *sender = NEW(struct sender);
    *sender = (struct sender){.sink = sink, .connection = connection};
    LIST_INSERT_HEAD(&sink->senders, sender, link);
    sink->tally.connections++;
    tcp_set_handlers(connection, &handlers, sender);
}

struct tcp_sink *tcp_sink_new(struct node *node, uint16_t port, struct error *error)
{
    struct tcp_sink *sink = NEW(struct tcp_sink);
    *sink = (struct tcp_sink){node, port};
    struct tcp_listener listener = {"sink", .accept = accept_sender, .context = sink};
    if (tcp_listen(node_module(node, &tcp_module), port, &listener, error))
        return sink;
    free(sink);
    return NULL;
}

void tcp_sink_free(struct tcp_sink *sink)
{
    tcp_unlisten(node_module(sink->node, &tcp_module), sink->port);
    for (struct sender *sender = LIST_FIRST(&sink->senders), *next; sender; sender = next) {
        next = LIST_NEXT(sender, link);
        tcp_abort(sender->connection);
        free(sender);
    }
    free(sink);
}
