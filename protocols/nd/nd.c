/* The ND module: the events that it follows, its setting, and whether it has settled. */
#include "base/command/settling.h"
#include "packetcore/inbox.h"
#include "protocols/arp/arp.h"
#include "protocols/nd/state.h"

enum { PROBES_DEFAULT = 1, PROBES_MAX = 10 };

/* The review follows as a task, since it changes the interface that the event is about. */
static void interface_changed(void *context, const struct event *event)
{
    struct nd *nd = context;
    const struct iface_change *change = event->detail;
    struct iface *iface = change->iface;
    struct nd_link *link = nd_find_link(nd, iface->index);
    if (change->event == IFACE_DELETED) {
        if (link) {
            nd_link_free(link);
            nd->routes_outdated = true;
            nd_offer_routes(nd);
        }
        return;
    }
    if (!link && (iface_is_loopback(iface) || !iface_primary(iface, FAMILY_IP6)))
        return;
    link = nd_link_of(nd, iface);
    link->starts_anew |= change->event == IFACE_CARRIER || change->event == IFACE_MAC;
    task_schedule(&link->review);
}

static void forwarding_changed(void *context, const struct event *event)
{
    struct nd *nd = context;
    (void)event;
    ND_FOREACH_LINK(link, nd)
    task_schedule(&link->review);
}

static void neighbour_changed(void *context, const struct event *event)
{
    const struct neighbour_change *change = event->detail;
    struct nd_link *link = nd_find_link(context, change->iface);
    if (link && change->was_silent)
        nd_router_failed(link, change->address);
}

void nd_watch_routers(struct nd *nd, struct subscription *subscription,
                      void (*notify)(void *, const struct event *), void *context)
{
    chain_subscribe(&nd->router_watchers, subscription, NULL, notify, context);
}

/* Under the lock. */
static struct neighbour_timers timers_of(const struct resolver *resolver, uint16_t iface)
{
    const struct nd_link *link = nd_find_link(CONTAINER_OF(resolver, struct nd, resolver), iface);
    return link ? link->timers : (struct neighbour_timers){0};
}

/* A host that has nothing but its link-local address, and is still asking for more. */
static bool awaits_router(const struct nd_link *link)
{
    VECTOR_FOREACH (address, &link->addresses)
        if (!address_is_link_local(address->own.prefix.address))
            return false;
    return link->learned.is_listening && link->learned.solicit_at != NEVER &&
           iface_link_local(link->iface).family;
}

static void report_link(const struct nd_link *link, struct settling *out)
{
    nanos_t now = node_now(link->nd->node);
    IFACE_FOREACH_ADDRESS (own, link->iface, FAMILY_IP6) {
        const struct nd_address *known = nd_find_address(link, own->prefix.address);
        if (own->state == ADDRESS_TENTATIVE) {
            settling_wait(out, "duplicate address detection on %s", link->iface->name);
            settling_until(out, known && known->probe_at != NEVER ? known->probe_at : now);
            return;
        }
    }
    if (awaits_router(link)) {
        settling_wait(out, "a router advertisement on %s", link->iface->name);
        settling_until(out, link->learned.solicit_at);
    }
}

static void report_settling(void *state, struct settling *out)
{
    const struct nd *nd = state;
    bool has_begun = false;
    ND_FOREACH_LINK(link, nd)
    {
        if (!has_begun)
            settling_begin(out, "ipv6", nd->changes);
        has_begun = true;
        if (link->iface->running)
            report_link(link, out);
    }
}

static int64_t get_probes(void *context)
{
    const struct nd *nd = context;
    return nd->probe_count;
}

static void set_probes(void *context, int64_t count)
{
    struct nd *nd = context;
    nd->probe_count = (unsigned)count;
}

static const struct setting settings[] = {
    {{"dad-probes", ARG_NUMBER, "how often a new IPv6 address is probed for; 0 uses it at once", 0,
      PROBES_MAX},
     get_probes,
     set_probes},
    {{0}},
};

static void *create(struct node *node)
{
    struct nd *nd = NEW(struct nd);
    *nd = (struct nd){
        .resolver = {.family = FAMILY_IP6,
                     .command = "nd",
                     .title = "ND",
                     .changes = &node->events[TOPIC_ND],
                     .unresolved = DROP_ND_UNRESOLVED,
                     .solicit = nd_solicit,
                     .timers = timers_of},
        .node = node,
        .core = node->core,
        .ip = node_module(node, &ip_module),
        .icmp = node_module(node, &icmp_module),
        .probe_count = PROBES_DEFAULT,
    };
    neighbour_add_resolver(arp_neighbours(node_module(node, &arp_module)), &nd->resolver);
    icmp_set_discovery(nd->icmp, (struct icmp_discovery){{nd_input, nd, .takes_dry_runs = true},
                                                         nd_send_redirect,
                                                         nd_print});
    chain_subscribe(&node->events[TOPIC_INTERFACE], &nd->interfaces, NULL, interface_changed, nd);
    chain_subscribe(&node->events[TOPIC_ND], &nd->neighbours, NULL, neighbour_changed, nd);
    ip_watch_settings(nd->ip, &nd->forwarding, forwarding_changed, nd);
    return nd;
}

static void destroy(void *state)
{
    struct nd *nd = state;
    icmp_set_discovery(nd->icmp, (struct icmp_discovery){0});
    neighbour_remove_resolver(&nd->resolver);
    chain_unsubscribe(&nd->interfaces);
    chain_unsubscribe(&nd->neighbours);
    chain_unsubscribe(&nd->forwarding);
    inbox_free(nd->inbox);
    free(nd->links.items);
    free(nd);
}

const struct module nd_module = {
    .title = "IPv6",
    .create = create,
    .destroy = destroy,
    .commands = nd_commands,
    .settings = settings,
    .list_config = nd_list_config,
    .report_settling = report_settling,
};
