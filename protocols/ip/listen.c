/* Listeners: how a protocol on the control thread gets its packets. */
#include "packetcore/inbox.h"
#include "protocols/ip/state.h"

enum { INBOX_LIMIT = 1024 };

struct datagram datagram_of(const struct node *node, const gpacket_t *packet)
{
    struct ip_summary summary = ip_summary_of(packet);
    struct datagram datagram = {
        .iface = core_iface(node->core, packet->frame.in),
        .source = summary.source,
        .destination = summary.destination,
        .protocol = summary.protocol,
        .ttl = summary.ttl,
        .tos = summary.tos,
        .arrived = packet->frame.arrived,
        .payload = summary.payload,
    };
    if (datagram.protocol == IP_PROTOCOL_UDP) {
        datagram.source_port = read_u16(&datagram.payload);
        datagram.destination_port = read_u16(&datagram.payload);
        read_u32(&datagram.payload); /* length and checksum, which UDP has dealt with */
    }
    return datagram;
}

static void read_packet(void *context, const gpacket_t *packet)
{
    const struct binding *binding = context;
    struct datagram datagram = datagram_of(binding->node, packet);
    binding->listener.read(binding->listener.context, &datagram);
}

struct binding *binding_new(struct node *node, const struct listener *listener)
{
    struct binding *binding = NEW(struct binding);
    *binding = (struct binding){.receiver = listener->receiver,
                                .listener = *listener,
                                .node = node,
                                .owner = xstrdup(listener->owner)};
    if (listener->read) {
        binding->inbox = inbox_new(node, INBOX_LIMIT, read_packet, binding);
        binding->receiver = inbox_receiver(binding->inbox);
    }
    return binding;
}

void binding_free(struct binding *binding)
{
    inbox_free(binding->inbox);
    free(binding->owner);
    free(binding);
}

static void set_binding(struct ip *ip, uint8_t protocol, struct binding *binding)
{
    core_lock(ip->core);
    ip->bindings[protocol] = binding;
    core_unlock(ip->core);
}

bool ip_listen(struct ip *ip, uint8_t protocol, const struct listener *listener,
               struct error *error)
{
    struct binding *old = ip->bindings[protocol];
    if (old && !(old->listener.gives_way && old->listener.gives_way(old->listener.context)))
        return fail(error, "IP protocol %u is taken by %s", protocol, old->owner);
    struct binding *binding = binding_new(ip->node, listener);
    binding->displaced = old;
    set_binding(ip, protocol, binding);
    if (listener->control)
        core_set_control_flow(ip->core, protocol, 0, true);
    return true;
}

const char *ip_displacer(const struct ip *ip, uint8_t protocol)
{
    const struct binding *binding = ip->bindings[protocol];
    return binding && binding->displaced ? binding->owner : NULL;
}

void ip_unlisten(struct ip *ip, uint8_t protocol)
{
    struct binding *binding = ip->bindings[protocol];
    if (!binding)
        return;
    set_binding(ip, protocol, binding->displaced);
    if (binding->listener.control)
        core_set_control_flow(ip->core, protocol, 0, false);
    binding_free(binding);
}
