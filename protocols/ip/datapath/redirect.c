/*
 * What a host has learned from redirects. Each holds only while the route still leads to the
 * gateway that it corrects, so a change of route needs no cleaning up here.
 */
#include "protocols/ip/datapath/nexthop.h"

#define REDIRECT_LIFETIME (300 * SECOND)

enum { REDIRECTS_MAX = 16 };

struct redirect {
    ip4_t destination, routed_gateway;
    struct fib_hop hop;
    nanos_t expires;
};

struct redirects {
    struct redirect entries[REDIRECTS_MAX];
};

bool ip_is_on_link(const struct ip *ip, uint16_t iface, ip4_t address)
{
    const struct fib_paths *paths = fib_lookup(ip->fib, address);
    for (unsigned i = 0; paths && i < paths->count; i++)
        if (paths->hops[i].iface == iface && !paths->hops[i].gateway)
            return true;
    return false;
}

struct fib_hop *ip_redirected(struct ip *ip, struct fib_hop *hop, ip4_t destination)
{
    for (int i = 0; ip->redirects && !ip->forwarding && i < REDIRECTS_MAX; i++) {
        struct redirect *redirect = &ip->redirects->entries[i];
        if (redirect->destination == destination && redirect->expires > ip->core->now &&
            redirect->routed_gateway == hop->gateway && redirect->hop.iface == hop->iface)
            return &redirect->hop;
    }
    return hop;
}

void ip_forget_gateway(struct ip *ip, uint16_t iface, ip4_t gateway)
{
    for (int i = 0; ip->redirects && i < REDIRECTS_MAX; i++) {
        struct redirect *redirect = &ip->redirects->entries[i];
        if (redirect->hop.iface == iface && redirect->hop.gateway == gateway)
            redirect->expires = 0;
    }
}

/* The destination's own entry, else the oldest. */
static struct redirect *place_for(struct ip *ip, ip4_t destination)
{
    if (!ip->redirects)
        ip->redirects = NEW(struct redirects);
    struct redirect *entries = ip->redirects->entries, *oldest = entries;
    for (struct redirect *entry = entries; entry < entries + REDIRECTS_MAX; entry++) {
        if (entry->destination == destination)
            return entry;
        if (entry->expires < oldest->expires)
            oldest = entry;
    }
    return oldest;
}

bool ip_redirect(struct ip *ip, uint16_t iface, ip4_t from, ip4_t destination, ip4_t gateway)
{
    if (ip->forwarding || ip_address_kind(ip, gateway) != ADDRESS_REMOTE ||
        !ip_is_on_link(ip, iface, gateway))
        return false;
    struct fib_paths *paths = fib_lookup(ip->fib, destination);
    for (unsigned i = 0; paths && i < paths->count; i++) {
        struct fib_hop *hop = &paths->hops[i];
        if (hop->iface == iface && ip_redirected(ip, hop, destination)->gateway == from) {
            *place_for(ip, destination) = (struct redirect){
                destination, hop->gateway, {gateway, iface}, ip->core->now + REDIRECT_LIFETIME};
            return true;
        }
    }
    return false;
}
