/*
 * IPv6 on one interface. Commands, events and messages only change a link's state and ask for a
 * review, which then does whatever that state calls for. So their order does not matter.
 */
#include "packetcore/inbox.h"
#include "protocols/nd/state.h"

enum { INBOX_LIMIT = 256 };

const char *nd_obstacle(const struct iface *iface)
{
    if (iface_is_loopback(iface))
        return "is a loopback";
    if (iface->config.port.mode != PORT_ROUTED)
        return "is a switch port";
    return iface->config.mtu < IP6_MTU_MIN ? "has an MTU below 1280" : NULL;
}

static bool is_wanted(const struct nd_link *link)
{
    IFACE_FOREACH_ADDRESS (own, link->iface, FAMILY_IP6)
        if (!own->learned)
            return true;
    return link->is_enabled || link->autoconfig == AUTOCONFIG_ON || link->advertiser.configured ||
           link->needs[ND_LINK_LOCAL] || link->needs[ND_ADVERTISEMENTS];
}

void nd_link_send(const struct nd_link *link, struct address source, struct address destination,
                  const struct nd_draft *draft)
{
    core_lock(link->nd->core);
    nd_send(link->nd, &(struct nd_envelope){link->iface, source, destination}, draft);
    core_unlock(link->nd->core);
}

static nanos_t earlier(nanos_t a, nanos_t b)
{
    return MIN(a, b);
}

void nd_review(struct nd_link *link)
{
    struct nd *nd = link->nd;
    link->runs = is_wanted(link) && !nd_obstacle(link->iface);

    /* A router says goodbye while it still has an address. */
    nanos_t next = link->runs ? NEVER : nd_review_advertiser(link);
    nd_update_addresses(link);
    /* An address's group is joined before it is probed, or a rival would go unheard (5.4.2). */
    next = earlier(next, nd_review_groups(link));
    next = earlier(next, nd_review_addresses(link));
    next = earlier(next, nd_review_learned(link));
    next = earlier(next, nd_review_advertiser(link));
    link->starts_anew = false;

    timer_start_at(&link->timer, next);
    if (!is_wanted(link) && link->autoconfig == AUTOCONFIG_IF_HOST)
        nd_link_free(link);
    nd_offer_routes(nd);
}

static void run_review(void *link)
{
    nd_review(link);
}

static void tell_watchers(const struct nd_link *link, struct address router)
{
    struct nd_router_heard heard = {link->iface, router};
    chain_publish(&link->nd->router_watchers,
                  &(struct event){link->iface->name, "router", .detail = &heard});
}

/* The forwarding path has checked the message, and has done all that concerns MACs. */
static void read_message(void *context, const gpacket_t *packet)
{
    struct nd_link *link = nd_find_link(context, packet->frame.in);
    struct ip_summary summary = ip_summary_of(packet);
    struct nd_message message;
    if (!link || !link->runs || !nd_parse(summary.payload, &message))
        return;
    task_schedule(&link->review);

    if (message.type == MLD_QUERY) {
        nd_take_query(link, &message);
    } else if (message.type == ROUTER_SOLICITATION) {
        nd_take_solicitation(link, summary.source);
    } else if (message.type == ROUTER_ADVERTISEMENT) {
        nd_take_advertisement(link, summary.source, &message);
        tell_watchers(link, summary.source);
    } else if (iface_has_address(link->iface, message.target)) {
        nd_address_contested(link, message.target, mac_load(packet->data.bytes + ETHER_SOURCE_AT));
    } else if (message.type == NEIGHBOUR_ADVERTISEMENT) {
        nd_forget_router(link, message.target);
    }
}

static void set_link(struct nd *nd, uint16_t index, struct nd_link *link)
{
    struct inbox *inbox =
        nd->inbox ? nd->inbox : inbox_new(nd->node, INBOX_LIMIT, read_message, nd);
    core_lock(nd->core);
    nd->inbox = inbox;
    while (nd->links.count <= index)
        VECTOR_PUSH(&nd->links, NULL);
    nd->links.items[index] = link;
    core_unlock(nd->core);
}

struct nd_link *nd_link_of(struct nd *nd, struct iface *iface)
{
    struct nd_link *link = nd_find_link(nd, iface->index);
    if (link)
        return link;
    link = NEW(struct nd_link);
    *link = (struct nd_link){nd, iface, .mac = iface->config.mac,
                             .listeners = {.change_at = NEVER, .answer_at = NEVER}};
    task_init(&link->review, nd->node->loop, run_review, link);
    timer_init(&link->timer, nd->node->timers, run_review, link);
    set_link(nd, iface->index, link);
    return link;
}

void nd_link_free(struct nd_link *link)
{
    struct nd *nd = link->nd;
    set_link(nd, link->iface->index, NULL);
    ip_set_advice(nd->ip, link->iface, (struct ip_advice){0});
    task_cancel(&link->review);
    timer_cancel(&link->timer);
    free(link->addresses.items);
    free(link->learned.routers.items);
    free(link->learned.prefixes.items);
    free(link->advertiser.configured);
    free(link->listeners.groups.items);
    free(link);
}

void nd_require(struct nd *nd, struct iface *iface, enum nd_need need)
{
    struct nd_link *link = nd_link_of(nd, iface);
    link->needs[need]++;
    task_schedule(&link->review);
}

void nd_release(struct nd *nd, const struct iface *iface, enum nd_need need)
{
    struct nd_link *link = nd_find_link(nd, iface->index);
    if (!link || !link->needs[need])
        return;
    link->needs[need]--;
    task_schedule(&link->review);
}
