/* The next hop that a neighbour is told (RFC 4271, 5.1.3; RFC 2545; RFC 8950). */
#include "protocols/bgp/instance.h"

static struct address ip6_address_of(const struct iface *iface, bool link_local)
{
    if (iface)
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6)
            if (address_is_link_local(own->prefix.address) == link_local)
                return own->prefix.address;
    return ADDRESS_NONE;
}

static struct next_hop own_next_hop(const struct session *session, enum family family)
{
    const struct peer *peer = session->peer;
    const struct iface *link = peer_link(peer);
    struct address local = tcp_ends_of(session->connection)->local;
    if (family == FAMILY_IP4 && local.family == FAMILY_IP4)
        return (struct next_hop){local};
    if (family == FAMILY_IP4 && !session->agreed.extended_next_hop)
        return (struct next_hop){address_from_ip4(gnet_source_ip4(peer->bgp->node, link, 0))};

    struct next_hop own = {local, ip6_address_of(link, true)};
    if (local.family == FAMILY_IP4 || address_is_link_local(local))
        own.global = ip6_address_of(link ? link : gnet_owner_of(peer->bgp->node, local), false);
    if (!own.global.family)
        own.global = own.link_local;
    if (!own.global.family) /* RFC 4798 writes an IPv4 address as ::ffff:a.b.c.d */
        own.global = (struct address){{0, 0, 0xffff, address_to_ip4(local)}, FAMILY_IP6};
    return own;
}

static bool can_be_said(const struct session *session, enum family family, struct address address)
{
    return !address_is_unspecified(address) &&
           (address.family == family ||
            (family == FAMILY_IP4 && session->agreed.extended_next_hop));
}

/* Then the neighbour can send its packets straight there, and save the hop through us. */
static bool shares_subnet(const struct peer *peer, struct address address)
{
    const struct iface *link = peer_link(peer);
    const struct iface_address *subnet = link ? iface_subnet_of(link, peer->address) : NULL;
    return subnet && prefix_contains(subnet->prefix, address);
}

void next_hop_choose(const struct session *session, struct policy_route *route, bool own_address)
{
    const struct peer *peer = session->peer;
    enum family family = route->prefix.address.family;
    struct address old = next_hop_of(route->attributes).global;
    bool keep = !own_address && can_be_said(session, family, old) && !address_is_link_local(old) &&
                !address_equal(old, peer->address) &&
                (session->internal || shares_subnet(peer, old));
    draft_set_next_hop(peer->bgp, route,
                       keep ? (struct next_hop){old} : own_next_hop(session, family));
}

bool next_hop_obey_map(const struct session *session, struct policy_route *route,
                       struct next_hop original)
{
    struct bgp *bgp = session->peer->bgp;
    enum family family = route->prefix.address.family;
    if (route->next_hop_choice == NEXT_HOP_PEER)
        draft_set_next_hop(bgp, route, own_next_hop(session, family));
    if (route->next_hop_choice == NEXT_HOP_UNCHANGED &&
        can_be_said(session, family, original.global))
        draft_set_next_hop(bgp, route, (struct next_hop){original.global});
    if (route->next_hop_choice != NEXT_HOP_GIVEN)
        return true;
    draft_set_next_hop(bgp, route, (struct next_hop){route->next_hop});
    return can_be_said(session, family, route->next_hop);
}
