/*
 * Finds a neighbour that is named by its interface, as FRR does. On a /30 or a /31 it has the other
 * address. On any other link both ends send router advertisements, and so learn each other's
 * link-local IPv6 address. IPv4 routes then have that as their next hop too (RFC 8950), and the
 * link needs no address at all.
 */
#include "protocols/bgp/instance.h"
#include "protocols/nd/nd.h"

struct discovery {
    struct nd *nd;
    uint16_t iface;
    struct address heard; /* or none */
    struct subscription advertisements;
};

static struct address other_end(const struct iface *iface)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (own->prefix.length == 30 || own->prefix.length == 31)
            return address_from_ip4(address_to_ip4(own->prefix.address) ^
                                    (own->prefix.length == 30 ? 3 : 1));
    return ADDRESS_NONE;
}

bool discovery_hears(struct peer *peer, uint32_t iface, struct address address)
{
    struct discovery *discovery = peer->discovery;
    if (!discovery || discovery->iface != iface || !address_is_link_local(address) ||
        peer_is_opening(peer))
        return false;
    discovery->heard = address;
    return true;
}

static void router_heard(void *context, const struct event *event)
{
    struct peer *peer = context;
    const struct nd_router_heard *router = event->detail;
    if (!address_equal(peer->address, router->address) &&
        discovery_hears(peer, router->iface->index, router->address))
        peer_connect_soon(peer);
}

static void start(struct peer *peer, struct iface *iface)
{
    struct nd *nd = node_module(peer->bgp->node, &nd_module);
    if (!nd)
        return;
    peer->discovery = NEW(struct discovery);
    *peer->discovery = (struct discovery){nd, iface->index};
    nd_require(nd, iface, ND_ADVERTISEMENTS);
    nd_watch_routers(nd, &peer->discovery->advertisements, router_heard, peer);
}

void discovery_stop(struct peer *peer)
{
    struct discovery *discovery = peer->discovery;
    if (!discovery)
        return;
    const struct iface *iface = core_iface(peer->bgp->node->core, discovery->iface);
    if (iface)
        nd_release(discovery->nd, iface, ND_ADVERTISEMENTS);
    chain_unsubscribe(&discovery->advertisements);
    free(discovery);
    peer->discovery = NULL;
}

struct address discovery_find(struct peer *peer, struct iface *iface)
{
    struct address numbered = iface ? other_end(iface) : ADDRESS_NONE;
    if (!iface || numbered.family || iface_is_loopback(iface)) {
        discovery_stop(peer);
        return numbered;
    }
    if (!peer->discovery)
        start(peer, iface);
    return peer->discovery ? peer->discovery->heard : ADDRESS_NONE;
}
