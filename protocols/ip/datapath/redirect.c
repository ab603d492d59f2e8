/*
 * What a host has learned from redirects. Each holds only while the route still leads to the
 * gateway that it corrects, so a change of route needs no cleaning up here.
 */
#include "protocols/ip/datapath/nexthop.h"

#define REDIRECT_LIFETIME (300 * SECOND)

enum { REDIRECTS_MAX = 16 };

struct redirect {
    struct address destination, routed_gateway;
    struct fib_hop hop;
    nanos_t expires;
};

struct redirects {
    struct redirect entries[REDIRECTS_MAX];
};

/* Whether a route says that `address` is on the link of that interface. */
static bool is_on_link(const struct ip *ip, uint16_t iface, struct address address)
{
    const struct fib_paths *paths = ip_look_up(ip, address);
    for (unsigned i = 0; paths && i < paths->count; i++)
        if (paths->hops[i].iface == iface && !paths->hops[i].gateway.family)
            return true;
    return false;
}

/* RFC 1812, 5.2.7.2; RFC 4861, 8.2. No redirect can name a gateway of the other family. */
void ip_suggest_shortcut(struct ip *ip, const gpacket_t *packet)
{
    struct address source = ip_packet_source(packet), next_hop = packet->frame.next_hop;
    if (ip->reporter.detoured && !ip->unwrapping && source.family == next_hop.family &&
        !address_equal(source, next_hop) && is_on_link(ip, packet->frame.in, source))
        ip->reporter.detoured(ip->reporter.context, packet, next_hop);
}

struct fib_hop *ip_redirected(struct ip *ip, struct fib_hop *hop, struct address destination)
{
    for (int i = 0; ip->redirects && !ip->forwarding && i < REDIRECTS_MAX; i++) {
        struct redirect *redirect = &ip->redirects->entries[i];
        if (address_equal(redirect->destination, destination) &&
            redirect->expires > ip->core->now &&
            address_equal(redirect->routed_gateway, hop->gateway) &&
            redirect->hop.iface == hop->iface)
            return &redirect->hop;
    }
    return hop;
}

void ip_forget_gateway(struct ip *ip, uint16_t iface, struct address gateway)
{
    for (int i = 0; ip->redirects && i < REDIRECTS_MAX; i++) {
        struct redirect *redirect = &ip->redirects->entries[i];
        if (redirect->hop.iface == iface && address_equal(redirect->hop.gateway, gateway))
            redirect->expires = 0;
    }
}

/* The destination's own entry, else the oldest. */
static struct redirect *place_for(struct ip *ip, struct address destination)
{
    if (!ip->redirects)
        ip->redirects = NEW(struct redirects);
    struct redirect *entries = ip->redirects->entries, *oldest = entries;
    for (struct redirect *entry = entries; entry < entries + REDIRECTS_MAX; entry++) {
        if (address_equal(entry->destination, destination))
            return entry;
        if (entry->expires < oldest->expires)
            oldest = entry;
    }
    return oldest;
}

bool ip_redirect(struct ip *ip, uint16_t iface, struct address from, struct address destination,
                 struct address gateway)
{
    /* In IPv6 the redirect itself says that its target is on the link. */
    if (ip->forwarding || ip_kind_of(ip, gateway, iface) != ADDRESS_REMOTE ||
        (gateway.family == FAMILY_IP4 && !is_on_link(ip, iface, gateway)))
        return false;
    struct fib_paths *paths = ip_look_up(ip, destination);
    for (unsigned i = 0; paths && i < paths->count; i++) {
        struct fib_hop *hop = &paths->hops[i];
        if (hop->iface == iface &&
            address_equal(ip_redirected(ip, hop, destination)->gateway, from)) {
            *place_for(ip, destination) = (struct redirect){
                destination, hop->gateway, {gateway, iface}, ip->core->now + REDIRECT_LIFETIME};
            return true;
        }
    }
    return false;
}
