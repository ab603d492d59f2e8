/* A plug-in's TCP ports and connections. */
#include "protocols/tcp/tcp.h"
#include "plugins/loader/plugin.h"

struct gr_tcp {
    struct resource resource;
    struct gr_plugin *plugin;
    struct tcp_connection *connection; /* NULL once it has been given back */
    struct gr_tcp_handlers handlers;
    void *context;
};

struct listening {
    struct resource resource;
    struct gr_plugin *plugin;
    uint16_t port;
    struct gr_tcp_handlers handlers;
};

/* As with its other packets, a plug-in's segments take the control queue. */
static const struct tcp_options options = {.control = true};

static void notify(struct gr_tcp *tcp, gr_tcp_fn *handler)
{
    if (handler)
        CALL_PLUGIN(tcp->plugin, "TCP handler", handler(tcp->plugin, tcp));
}

static void opened(void *context)
{
    struct gr_tcp *tcp = context;
    notify(tcp, tcp->handlers.opened);
}

static void readable(void *context)
{
    struct gr_tcp *tcp = context;
    notify(tcp, tcp->handlers.readable);
}

static void writable(void *context)
{
    struct gr_tcp *tcp = context;
    notify(tcp, tcp->handlers.writable);
}

static void ended(void *context, const char *problem)
{
    struct gr_tcp *tcp = context;
    if (tcp->handlers.ended)
        CALL_PLUGIN(tcp->plugin, "TCP handler", tcp->handlers.ended(tcp->plugin, tcp, problem));
    else
        gr_tcp_close(tcp);
}

static const struct tcp_handlers relay = {"plug-in", opened, readable, writable, ended};

static void release_connection(struct resource *resource)
{
    struct gr_tcp *tcp = CONTAINER_OF(resource, struct gr_tcp, resource);
    if (tcp->connection)
        tcp_close(tcp->connection);
    free(tcp);
}

static struct gr_tcp *adopt(struct gr_plugin *plugin, struct tcp_connection *connection,
                            const struct gr_tcp_handlers *handlers)
{
    struct gr_tcp *tcp = NEW(struct gr_tcp);
    *tcp = (struct gr_tcp){.plugin = plugin, .connection = connection, .handlers = *handlers};
    tcp_set_handlers(connection, &relay, tcp);
    resource_add(plugin, &tcp->resource, release_connection);
    return tcp;
}

static void accept_connection(void *context, struct tcp_connection *connection)
{
    const struct listening *listening = context;
    opened(adopt(listening->plugin, connection, &listening->handlers));
}

static void release_port(struct resource *resource)
{
    struct listening *listening = CONTAINER_OF(resource, struct listening, resource);
    tcp_unlisten(node_module(listening->plugin->node, &tcp_module), listening->port);
    free(listening);
}

bool gr_tcp_listen(struct gr_plugin *plugin, uint16_t port, const struct gr_tcp_handlers *handlers)
{
    struct listening *listening = NEW(struct listening);
    *listening = (struct listening){.plugin = plugin, .port = port, .handlers = *handlers};
    struct tcp_listener listener = {plugin->descriptor->name, options, .accept = accept_connection,
                                    .context = listening};
    if (!tcp_listen(node_module(plugin->node, &tcp_module), port, &listener, &plugin->error)) {
        free(listening);
        return false;
    }
    resource_add(plugin, &listening->resource, release_port);
    return true;
}

struct gr_tcp *gr_tcp_connect(struct gr_plugin *plugin, uint32_t address, uint16_t port,
                              const struct gr_tcp_handlers *handlers)
{
    struct tcp_ends ends = {.remote = address_from_ip4(address), .remote_port = port};
    struct tcp_connection *connection = tcp_connect(node_module(plugin->node, &tcp_module), ends,
                                                    &options, &relay, NULL, &plugin->error);
    return connection ? adopt(plugin, connection, handlers) : NULL;
}

void gr_tcp_set_context(struct gr_tcp *tcp, void *context)
{
    tcp->context = context;
}

void *gr_tcp_context(const struct gr_tcp *tcp)
{
    return tcp->context;
}

uint32_t gr_tcp_peer(const struct gr_tcp *tcp, uint16_t *port)
{
    const struct tcp_ends *ends = tcp_ends_of(tcp->connection);
    if (port)
        *port = ends->remote_port;
    return address_to_ip4(ends->remote);
}

size_t gr_tcp_read(struct gr_tcp *tcp, void *bytes, size_t size)
{
    return tcp_read(tcp->connection, bytes, size);
}

bool gr_tcp_at_end(const struct gr_tcp *tcp)
{
    return tcp_peer_has_closed(tcp->connection) && !tcp_peek(tcp->connection).left;
}

size_t gr_tcp_write(struct gr_tcp *tcp, const void *bytes, size_t length)
{
    return tcp_write(tcp->connection, bytes, length);
}

void gr_tcp_close(struct gr_tcp *tcp)
{
    resource_release(&tcp->resource);
}

void gr_tcp_abort(struct gr_tcp *tcp)
{
    tcp_abort(tcp->connection);
    tcp->connection = NULL;
    resource_release(&tcp->resource);
}
