/* Puts a client's lease to use: an address on its interface, and a default route. */
#include "protocols/dhcp/private.h"
#include "protocols/routing/rib/rib.h"

static bool replace_address(struct iface *iface, struct prefix4 old, struct prefix4 new,
                            struct error *error)
{
    VECTOR(struct iface_address) addresses = {0};
    bool wanted = new.address != 0;
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses) {
        if (own->learned && address_equal(own->prefix.address, address_from_ip4(old.address)))
            continue;
        wanted &= !address_equal(own->prefix.address, address_from_ip4(new.address));
        VECTOR_PUSH(&addresses, *own);
    }
    if (wanted)
        VECTOR_PUSH(&addresses, (struct iface_address){prefix_from_ip4(new), .has_subnet = true,
                                                       .learned = true});
    struct iface_config config = iface->config;
    config.addresses = (struct address_list){addresses.items, addresses.count};
    bool done = gnet_configure(iface, &config, error);
    free(addresses.items);
    return done;
}

/* Of several clients, the first that has a router gives the route. */
void host_update_default_route(struct dhcp *dhcp)
{
    struct route route = {prefix_from_ip4((struct prefix4){0}), ROUTE_DHCP};
    VECTOR_FOREACH (each, &dhcp->clients) {
        const struct client *client = *each;
        if (client->kernel || !client->grant.router || route.nexthop_count)
            continue;
        struct nexthop hop = nexthop_ip4(client->grant.router, client->iface->index);
        hop.onlink = true;
        route_add_nexthop(&route, hop);
    }
    rib_update(node_module(dhcp->node, &rib_module), &route);
}

bool host_use(struct client *client, const struct grant *grant, struct error *error)
{
    const struct grant *old = &client->grant;
    bool is_same = prefix4_equal(old->address, grant->address) && old->router == grant->router;
    if (client->kernel ? !is_same && !kernel_use(client->kernel, grant, error)
                       : !replace_address(client->iface, old->address, grant->address, error))
        return false;
    client->dhcp->changes += !is_same;
    client->grant = *grant;
    host_update_default_route(client->dhcp);
    return true;
}
