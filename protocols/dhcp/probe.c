/* Asks a link whether somebody has an address. Both server and client do so (RFC 2131, 2.2). */
#include "protocols/arp/arp.h"
#include "protocols/dhcp/private.h"

static struct neighbour_table *neighbours_of(const struct dhcp *dhcp)
{
    return arp_neighbours(node_module(dhcp->node, &arp_module));
}

/* What ARP remembers may be a former holder, so it is forgotten first. */
void probe_begin(struct dhcp *dhcp, const struct iface *iface, ip4_t address)
{
    struct neighbour_table *table = neighbours_of(dhcp);
    core_lock(dhcp->node->core);
    struct neighbour_entry *entry = neighbour_find(table, iface->index, address_from_ip4(address));
    if (entry && entry->state != NEIGHBOUR_STATIC)
        neighbour_remove(table, entry, DROP_ARP_UNRESOLVED);
    core_unlock(dhcp->node->core);
    neighbour_resolve(table, iface, address_from_ip4(address), &(struct mac){{0}});
}

/* A question that is still open is withdrawn, or the new holder would wait for its next try. */
bool probe_end(struct dhcp *dhcp, const struct iface *iface, ip4_t address, struct mac *holder)
{
    struct neighbour_table *table = neighbours_of(dhcp);
    core_lock(dhcp->node->core);
    struct neighbour_entry *entry = neighbour_find(table, iface->index, address_from_ip4(address));
    bool answered = entry && entry->state != NEIGHBOUR_RESOLVING;
    if (answered)
        *holder = neighbour_mac(entry);
    else if (entry)
        neighbour_remove(table, entry, DROP_ARP_UNRESOLVED);
    core_unlock(dhcp->node->core);
    return answered;
}
