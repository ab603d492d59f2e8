/* Checks segments, answers those for a closed port, and passes the rest to the control thread. */
#include "packetcore/dry_run.h"
#include "packetcore/inbox.h"
#include "protocols/tcp/state.h"

struct tcp_connection *tcp_find_connection(const struct tcp *tcp, const struct tcp_ends *ends)
{
    struct tcp_connection *connection;
    HASH_FIND(hh, tcp->connections, ends, sizeof *ends, connection);
    return connection;
}

struct tcp_port *tcp_find_port(const struct tcp *tcp, uint16_t number)
{
    VECTOR_FOREACH (port, &tcp->ports)
        if (port->number == number)
            return port;
    return NULL;
}

bool tcp_is_listening(const struct tcp *tcp, uint16_t port)
{
    return tcp_find_port(tcp, port) != NULL;
}

/* The numbers are chosen so that the sender will believe it (RFC 9293, 3.10.7.1). */
void tcp_send_reset_for(struct tcp *tcp, const struct segment *segment)
{
    struct segment reset = {segment->ends, .seq = segment->ack, .flags = RST};
    if (segment->flags & RST)
        return;
    if (!(segment->flags & ACK))
        reset = (struct segment){segment->ends, .ack = segment->seq + segment_length(segment),
                                 .flags = RST | ACK};
    tcp_send_segment(tcp, &reset, &(struct tcp_options){0});
}

static void explain(struct core *core, gpacket_t *packet, const struct tcp_port *port)
{
    if (port)
        dry_run_note(core, "tcp", "%s listens on port %u", port->listener.owner, port->number);
    else
        dry_run_note(core, "tcp", "it belongs to a connection");
    dry_run_end(core, packet, ENDING_ACCEPTED);
}

static enum drop_reason pass_up(struct tcp *tcp, gpacket_t *packet)
{
    struct core *core = tcp->node->core;
    struct segment segment;
    if (!tcp_parse_packet(packet, &segment))
        return DROP_TCP_MALFORMED;
    if (!tcp_checksum_holds(packet))
        return DROP_TCP_BAD_CHECKSUM;

    const struct tcp_connection *connection = tcp_find_connection(tcp, &segment.ends);
    const struct tcp_port *port = connection ? NULL : tcp_find_port(tcp, segment.ends.local_port);
    if (!connection && !port) {
        if (!core->dry_run)
            tcp_send_reset_for(tcp, &segment);
        return DROP_TCP_NO_PORT;
    }
    bool control = connection ? connection->options.control : port->listener.options.control;
    if (core->dry_run)
        explain(core, packet, port);
    else
        inbox_put(control ? tcp->control_inbox : tcp->inbox, packet);
    return DROP_NONE;
}

void tcp_input(void *context, struct batch *batch)
{
    struct tcp *tcp = context;
    for (unsigned i = 0; i < batch->count; i++) {
        enum drop_reason reason = pass_up(tcp, batch->packets[i]);
        if (reason)
            core_drop(tcp->node->core, batch->packets[i], reason);
    }
}
