/* Our own external and NSSA LSAs (12.4.4; RFC 3101, 2.3 and 2.4). */
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

/* Long enough for the routes of one event to come together. */
#define GATHERING_TIME (5 * MILLISECOND)

/* A gateway on one of OSPF's subnets is named, so that other routers can skip this one. */
static ip4_t forwarding_address(const struct ospf *ospf, ip4_t gateway,
                                const struct ospf_area *nssa)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->state > INTERFACE_LOOPBACK && (!nssa || interface->is.area == nssa) &&
            gateway && prefix4_contains(interface->address, gateway))
            return gateway;
    return 0;
}

static ip4_t own_address_in(const struct ospf *ospf, const struct ospf_area *area)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->is.area == area && interface->state != INTERFACE_DOWN)
            return interface->address.address;
    return 0;
}

/* A route that is to be translated must name an address, as other areas do not know this router. */
static void offer_in_nssa(struct ospf *ospf, const struct ospf_area *area,
                          const lsa_routes_t *imported)
{
    bool propagates = !ospf_is_abr(ospf);
    ip4_t own = propagates ? own_address_in(ospf, area) : 0;
    lsa_routes_t routes = {0};
    VECTOR_FOREACH (each, imported) {
        struct lsa_route route = *each;
        route.forwarding = forwarding_address(ospf, route.forwarding, area);
        route.forwarding = route.forwarding ? route.forwarding : own;
        if (route.forwarding || !propagates)
            VECTOR_PUSH(&routes, route);
    }
    ospf_offer_routes(ospf, area->id, LSA_NSSA, propagates ? OPTION_P : 0, &routes);
    free(routes.items);
}

static int compare_prefixes(const void *a, const void *b)
{
    return prefix4_compare(((const struct lsa_route *)a)->prefix,
                           ((const struct lsa_route *)b)->prefix);
}

/* By prefix, and then the better first. */
static int compare_routes(const void *first, const void *second)
{
    const struct lsa_route *a = first, *b = second;
    if (!prefix4_equal(a->prefix, b->prefix))
        return compare_prefixes(a, b);
    if (a->type_2 != b->type_2 || a->metric != b->metric)
        return a->type_2 != b->type_2 ? a->type_2 - b->type_2 : a->metric > b->metric ? 1 : -1;
    return (a->forwarding < b->forwarding) - (a->forwarding > b->forwarding);
}

static void sort(lsa_routes_t *routes)
{
    if (routes->count)
        qsort(routes->items, routes->count, sizeof *routes->items, compare_routes);
}

/* Each prefix has one LSA: our own route if there is one, else the best translation. */
static void add_translations(struct ospf *ospf, lsa_routes_t *routes)
{
    size_t own = routes->count;
    sort(&ospf->translations);
    VECTOR_FOREACH (route, &ospf->translations) {
        bool is_repeat = route > ospf->translations.items && !compare_prefixes(route - 1, route);
        if (!is_repeat &&
            !(own && bsearch(route, routes->items, own, sizeof *route, compare_prefixes)))
            VECTOR_PUSH(routes, *route);
    }
}

static void originate(void *context)
{
    struct ospf *ospf = context;
    uint64_t digest = ospf->database.digest;
    lsa_routes_t routes = {0};
    ospf_imports_list(ospf, &routes);
    sort(&routes);

    bool has_normal_area = false;
    VECTOR_FOREACH (area, &ospf->areas) {
        has_normal_area |= (*area)->interfaces && (*area)->type == AREA_NORMAL;
        if ((*area)->interfaces && (*area)->type == AREA_NSSA)
            offer_in_nssa(ospf, *area, &routes);
    }
    VECTOR_FOREACH (route, &routes)
        route->forwarding = forwarding_address(ospf, route->forwarding, NULL);
    add_translations(ospf, &routes);
    if (has_normal_area)
        ospf_offer_routes(ospf, BACKBONE, LSA_EXTERNAL, OPTION_E, &routes);
    free(routes.items);

    ospf_sweep(ospf, LSA_TYPE_BIT(LSA_EXTERNAL) | LSA_TYPE_BIT(LSA_NSSA));
    if (ospf->database.digest != digest)
        pace_spend(&ospf->externals_pace, ospf_now(ospf));
}

void ospf_request_externals(struct ospf *ospf)
{
    if (ospf->router_id)
        timer_start_by(&ospf->externals_timer,
                       MAX(ospf_now(ospf) + GATHERING_TIME, pace_next(&ospf->externals_pace)));
}

void ospf_externals_init(struct ospf *ospf)
{
    timer_init(&ospf->externals_timer, ospf->node->timers, originate, ospf);
    ospf->externals_pace = ORIGINATION_PACE;
}
