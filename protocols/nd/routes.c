/* What router advertisements have taught a host, as routes of the source `ra`. */
#include "protocols/nd/state.h"
#include "protocols/routing/rib/rib.h"

/* Among routers that are all silent, each takes its turn, whatever its preference. */
static int rank_of(const struct nd_link *link, const struct default_router *router)
{
    enum { WITHOUT_CARRIER = -3, SILENT = -2 };
    return !link->iface->running ? WITHOUT_CARRIER
           : router->is_silent   ? SILENT
                                 : router->preference;
}

/* Through one router alone, so that a redirect always comes from the router in use. */
static void offer_default_route(const struct nd *nd, struct rib *rib)
{
    struct route route = {{IP6_UNSPECIFIED}, ROUTE_RA};
    int best = INT32_MIN;
    ND_FOREACH_LINK(link, nd)
    {
        VECTOR_FOREACH (router, &link->learned.routers) {
            if (rank_of(link, router) <= best)
                continue;
            best = rank_of(link, router);
            route.nexthops[0] = (struct nexthop){router->address, link->iface->index};
            route.nexthop_count = 1;
        }
    }
    rib_update(rib, &route);
}

/* Of two links that have the same prefix, the one offered later keeps it. */
static void offer_prefixes(const struct nd *nd, struct rib *rib, bool running)
{
    ND_FOREACH_LINK(link, nd)
    VECTOR_FOREACH (on_link, &link->learned.prefixes)
        if (link->iface->running == running)
            rib_update(rib, &(struct route){on_link->prefix, ROUTE_RA, .nexthop_count = 1,
                                            .nexthops = {{.iface = link->iface->index}}});
}

void nd_offer_routes(struct nd *nd)
{
    struct rib *rib = node_module(nd->node, &rib_module);
    if (!nd->routes_outdated)
        return;
    nd->routes_outdated = false;
    rib_refresh_begin(rib, ROUTE_RA);
    offer_default_route(nd, rib);
    offer_prefixes(nd, rib, false);
    offer_prefixes(nd, rib, true);
    rib_refresh_end(rib, ROUTE_RA);
}
