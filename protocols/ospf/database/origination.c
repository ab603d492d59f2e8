/* Our router LSAs (12.4.1), and the network LSAs of the LANs whose DR we are (12.4.2). */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

/* Kept only while another router has our ID; else `origination_pace` allows far more. */
#define MIN_LS_INTERVAL (5 * SECOND)

static struct router_link stub_link(struct prefix4 prefix, uint16_t cost)
{
    return (struct router_link){prefix4_network(prefix).address, netmask(prefix.length), LINK_STUB,
                                cost};
}

/* False if the LSA has no room left. */
static bool describe_interface(struct writer *body, const struct ospf_interface *interface)
{
    ip4_t own = interface->address.address;
    uint16_t cost = interface->is.cost;
    uint16_t transit_cost = ospf_interface_transit_cost(interface);
    if (interface->state == INTERFACE_LOOPBACK)
        return router_link_write(body, stub_link((struct prefix4){own, 32}, cost));
    if (ospf_interface_is_transit(interface))
        return router_link_write(
            body, (struct router_link){interface->dr, own, LINK_TRANSIT, transit_cost});

    bool unnumbered = interface->state == INTERFACE_P2P && ospf_interface_is_unnumbered(interface);
    ip4_t data = unnumbered ? interface->iface->index : own;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (interface->is.p2p && neighbour->state == NEIGHBOUR_FULL)
            router_link_write(body,
                              (struct router_link){neighbour->id, data, LINK_P2P, transit_cost});
    return unnumbered || router_link_write(body, stub_link(interface->address, cost));
}

static uint8_t router_flags(const struct ospf *ospf, const struct ospf_area *area)
{
    bool is_abr = ospf_is_abr(ospf), is_asbr = ospf_imports_any(ospf);
    /* The border router of an NSSA may come to translate its LSAs (RFC 3101, 3.1). */
    VECTOR_FOREACH (each, &ospf->areas)
        is_asbr |= is_abr && (*each)->interfaces && (*each)->type == AREA_NSSA;
    bool always_translates = area->type == AREA_NSSA && area->translator == TRANSLATE_ALWAYS;
    return (uint8_t)((is_abr ? ROUTER_B : 0) | (is_asbr && area->type != AREA_STUB ? ROUTER_E : 0) |
                     (is_abr && always_translates ? ROUTER_NT : 0));
}

static void offer(struct ospf *ospf, const struct ospf_area *area, enum lsa_type type, ip4_t id,
                  struct writer *body)
{
    struct lsa_header name = {
        .options = ospf_area_options(area) & OPTION_E, .type = (uint8_t)type, .id = id};
    ospf_offer(ospf, area->id, name, reader_of(body->start, body->length));
    body->length = 0;
}

static void offer_router_lsa(struct ospf *ospf, const struct ospf_area *area, struct writer *body)
{
    bool fits = true;
    router_lsa_begin(body, router_flags(ospf, area));
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->is.area == area && interface->state != INTERFACE_DOWN)
            fits &= describe_interface(body, interface);
    if (!fits && log_limit_allows(&ospf->log_limit, ospf_now(ospf)))
        log_warning(&ospf->node->log, "ospf: one router LSA cannot hold all links of area %s",
                    IP4_TEXT(area->id));
    offer(ospf, area, LSA_ROUTER, ospf->router_id, body);
}

static void offer_network_lsa(const struct ospf_interface *interface, struct writer *body)
{
    write_u32(body, netmask(interface->address.length));
    write_u32(body, interface->ospf->router_id);
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (neighbour->state == NEIGHBOUR_FULL)
            write_u32(body, neighbour->id);
    offer(interface->ospf, interface->is.area, LSA_NETWORK, interface->address.address, body);
}

static bool expects_adjacency(const struct ospf_interface *interface)
{
    const struct iface_config *config = &interface->iface->config;
    if (interface->is.passive || !config->up || config->unplugged || ospf_obstacle_on(interface))
        return false;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (!ospf_neighbour_is_at_rest(neighbour))
            return true;
    return interface->state == INTERFACE_DOWN || interface->state == INTERFACE_WAITING ||
           (interface->state == INTERFACE_P2P && !interface->neighbour_count);
}

static bool holds_first_lsa(struct ospf *ospf)
{
    nanos_t until = ospf->started + first_origination_wait(ospf_delay_factor(ospf));
    bool expects = TAILQ_EMPTY(&ospf->interfaces);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        expects |= expects_adjacency(interface);
    if (!expects || ospf_now(ospf) >= until)
        return false;
    timer_start_at(&ospf->origination_timer, until);
    return true;
}

static void originate(void *context)
{
    struct ospf *ospf = context;
    if (ospf->awaits_neighbours && holds_first_lsa(ospf))
        return;
    if (ospf->awaits_neighbours) {
        ospf->awaits_neighbours = false;
        ospf_request_calculation(ospf, CHANGE_GROWTH);
    }

    uint64_t digest = ospf->database.digest;
    size_t size = LSA_LENGTH_MAX - LSA_HEADER_LENGTH;
    struct writer body = writer_of(xmalloc(size), size);
    VECTOR_FOREACH (area, &ospf->areas)
        if ((*area)->interfaces)
            offer_router_lsa(ospf, *area, &body);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->state == INTERFACE_DR && ospf_interface_is_transit(interface))
            offer_network_lsa(interface, &body);
    free(body.start);
    ospf_sweep(ospf, LSA_TYPE_BIT(LSA_ROUTER) | LSA_TYPE_BIT(LSA_NETWORK));
    if (ospf->database.digest != digest)
        pace_spend(&ospf->origination_pace, ospf_now(ospf));
}

void ospf_request_origination(struct ospf *ospf, enum change change)
{
    if (!ospf->router_id)
        return;
    bool can_wait = change == CHANGE_GROWTH || ospf->awaits_neighbours;
    nanos_t delay = ospf_has_duplicate(ospf) ? MIN_LS_INTERVAL : can_wait ? GROWTH_DELAY : 0;
    timer_start_by(&ospf->origination_timer,
                   MAX(ospf_now(ospf) + delay, pace_next(&ospf->origination_pace)));
}

void ospf_origination_init(struct ospf *ospf)
{
    timer_init(&ospf->origination_timer, ospf->node->timers, originate, ospf);
    ospf->origination_pace = ORIGINATION_PACE;
}
