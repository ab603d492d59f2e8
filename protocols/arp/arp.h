/*
 * ARP (RFC 826): finds the MAC of an IPv4 next hop.
 *
 * A node that does not know the MAC broadcasts a request, and the owner of the address replies.
 * Both then remember each other in the neighbour table (protocols/neighbour/), which also holds
 * packets meanwhile and decides when to ask again. An interface announces each address that it
 * gains, and so finds out if another node uses it too (RFC 5227).
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/neighbour/neighbour.h"
#include "protocols/routing/fib/fib.h"

struct arp;

extern const struct module arp_module;

/* The node's one neighbour table, which lives as long as this module. */
struct neighbour_table *arp_neighbours(const struct arp *arp);

/* This section is for the control thread, without the core lock. */

/* With a NULL interface, the entry goes to the first one that sends to the address. */
bool arp_add_static(struct arp *arp, struct iface *iface, ip4_t address, struct mac mac,
                    struct error *error);

/* Whether the MAC is known. If it is not, the neighbour is asked. */
bool arp_resolve(struct arp *arp, const struct iface *iface, ip4_t address, struct mac *mac);

/* Waits for the answer after arp_resolve has returned false. */
struct arp_query {
    struct subscription subscription;
    struct timer give_up;
    struct word key;
    uint16_t iface;
    /* Called once, with NULL if nobody answered. It may free the query. */
    void (*done)(void *context, const struct mac *mac);
    void *context;
};

void arp_query_start(struct arp_query *query, const struct iface *iface, ip4_t address,
                     void (*done)(void *, const struct mac *), void *context);
void arp_query_cancel(struct arp_query *query);

/* The rest needs the lock. */

/* Names who takes over the packets whose next hop never answered. Otherwise they are dropped. */
void arp_on_unresolved(struct arp *arp, void (*take)(void *context, gpacket_t *), void *context);

/*
 * Sends an IP packet to `frame.next_hop` on `frame.out`, which must exist, now or once the MAC is
 * known.
 */
void arp_send(struct arp *arp, gpacket_t *packet);

/* Changes whenever an entry that a cache may point to is freed. The place never moves. */
const uint32_t *arp_generation(const struct arp *arp);

/* Points the cache at the packet's next hop. False if its MAC is not known. */
bool arp_fill_cache(struct arp *arp, struct neighbour_cache *cache, const gpacket_t *packet);

/* Writes the Ethernet header if the next hop's MAC is known; else arp_send is needed. */
static inline bool arp_frame(struct arp *arp, struct neighbour_cache *cache, uint32_t generation,
                             gpacket_t *packet, nanos_t now)
{
    if (unlikely(cache->generation != generation || cache->address != packet->frame.next_hop) &&
        !arp_fill_cache(arp, cache, packet))
        return false;
    cache->neighbour->used = now;
    memcpy(packet->data.bytes, cache->neighbour->header, ETHER_HEADER_LENGTH);
    return true;
}
