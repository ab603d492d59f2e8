/* How IPv4 sends by way of the neighbour table. */
#include "protocols/arp/state.h"

void arp_on_unresolved(struct arp *arp, void (*take)(void *context, gpacket_t *), void *context)
{
    struct resolver *resolver = &arp->neighbours->resolvers[FAMILY_IP4];
    resolver->take_unresolved = take;
    resolver->unresolved_context = context;
}

void arp_send(struct arp *arp, gpacket_t *packet)
{
    neighbour_send(arp->neighbours, packet, address_from_ip4(packet->frame.next_hop));
}

const uint32_t *arp_generation(const struct arp *arp)
{
    return &arp->neighbours->generation;
}

bool arp_fill_cache(struct arp *arp, struct neighbour_cache *cache, const gpacket_t *packet)
{
    struct neighbour_entry *entry = neighbour_find(arp->neighbours, packet->frame.out,
                                                   address_from_ip4(packet->frame.next_hop));
    if (!entry || entry->state == NEIGHBOUR_RESOLVING)
        return false;
    *cache = (struct neighbour_cache){&entry->neighbour, packet->frame.next_hop,
                                      arp->neighbours->generation};
    return true;
}
