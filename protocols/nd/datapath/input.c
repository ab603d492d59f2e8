/* Checks the messages that arrive. Those about MACs are dealt with at once; the rest goes up. */
#include "packetcore/dry_run.h"
#include "packetcore/inbox.h"
#include "protocols/nd/state.h"

/* RFC 4861, 6.1, 7.1 and 8.1; RFC 3810, 5.1.14. */
static bool is_valid(const struct ip_summary *packet, const struct nd_message *message)
{
    bool from_nobody = address_is_unspecified(packet->source);
    if (!is_nd_message(message->type))
        return packet->ttl == 1 &&
               (message->type != MLD_QUERY || address_is_link_local(packet->source));
    if (packet->ttl != ND_HOP_LIMIT || (from_nobody && message->has_mac))
        return false;
    switch (message->type) {
    case NEIGHBOUR_SOLICITATION:
        return !from_nobody ||
               address_equal(packet->destination, ip6_solicited_node(packet->destination));
    case NEIGHBOUR_ADVERTISEMENT:
        return !address_is_multicast(packet->destination) || !(message->flags & FLAG_SOLICITED);
    case ROUTER_SOLICITATION:
        return true;
    default:
        return address_is_link_local(packet->source);
    }
}

static enum drop_reason handle(struct nd *nd, const gpacket_t *packet, bool *goes_up)
{
    const struct iface *iface = core_iface(nd->core, packet->frame.in);
    struct ip_summary summary = ip_summary_of(packet);
    struct nd_message message;
    if (!iface || !nd_parse(summary.payload, &message) || !is_valid(&summary, &message))
        return DROP_ND_INVALID;

    switch (message.type) {
    case NEIGHBOUR_SOLICITATION:
        *goes_up = nd_take_neighbour_solicitation(nd, packet, &message);
        break;
    case NEIGHBOUR_ADVERTISEMENT:
        *goes_up = nd_take_neighbour_advertisement(nd, packet, &message);
        break;
    case ROUTER_REDIRECT:
        return nd_take_redirect(nd, packet, &message);
    case ROUTER_SOLICITATION:
    case ROUTER_ADVERTISEMENT:
        if (message.has_mac)
            nd_learn(nd, iface, summary.source, message.mac);
        *goes_up = true;
        break;
    default:
        *goes_up = message.type == MLD_QUERY;
    }
    return DROP_NONE;
}

void nd_input(void *context, struct batch *batch)
{
    struct nd *nd = context;
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        bool goes_up = false;
        enum drop_reason reason = handle(nd, packet, &goes_up);
        if (reason)
            core_drop(nd->core, packet, reason);
        else if (nd->core->dry_run)
            dry_run_end(nd->core, packet, ENDING_ACCEPTED);
        else if (goes_up && nd->inbox)
            inbox_put(nd->inbox, packet);
        else
            core_deliver(nd->core, packet);
    }
}
