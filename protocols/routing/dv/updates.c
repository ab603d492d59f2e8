/* What a distance-vector router says, to whom, and when (RFC 2453, section 3.10). */
#include "protocols/routing/dv/private.h"

/* Few enough for a neighbour's control queue, and for ARP to hold while it resolves. */
enum { BURST_PACKETS = 8 };

/* Split horizon with poisoned reverse (section 3.4.3). */
static bool leads_back(const struct dv_route *route, const struct dv_peer *peer)
{
    bool whole_link = route->dv->dialect->split_by_link;
    VECTOR_FOREACH (offer, &route->offers)
        if (offer->chosen && offer->from->iface == peer->iface &&
            (whole_link || offer->from->address == peer->address))
            return true;
    return false;
}

/* False if the route is to be left out. */
static bool make_entry(const struct dv_recipient *recipient, const struct dv_route *route,
                       bool poison, struct dv_entry *entry)
{
    const struct dv *dv = route->dv;
    *entry = (struct dv_entry){route->prefix, route->metric, .tag = route->tag};
    bool permitted =
        !dv->dialect->export || dv->dialect->export(dv->context, route, &recipient->peer, entry);
    if (poison || !permitted || leads_back(route, &recipient->peer))
        entry->metric = DV_INFINITY;
    return permitted || node_now(dv->node) < recipient->retract_until;
}

/* Sends one packet of routes from `route` on, and returns the first that did not fit. */
static struct dv_route *send_packet(struct dv *dv, struct dv_recipient *recipient,
                                    struct dv_route *route, bool poison_all)
{
    struct dv_entry entries[DV_ENTRIES_MAX];
    unsigned count = 0;
    for (; route && count < dv->dialect->entries_max; route = TAILQ_NEXT(route, link)) {
        route->was_sent |= !poison_all;
        if (route->was_sent)
            count += make_entry(recipient, route, poison_all, &entries[count]);
        recipient->last_sent = route->serial;
    }
    recipient->was_sent_routes |= count > 0;
    if (count)
        dv->dialect->respond(dv->context, &recipient->peer, entries, count);
    return route;
}

static bool is_behind(const struct dv *dv, const struct dv_recipient *recipient)
{
    const struct dv_route *newest = TAILQ_LAST(&dv->routes, dv_routes);
    return newest && newest->serial > recipient->last_sent;
}

static struct dv_route *first_unsent(const struct dv *dv, const struct dv_recipient *recipient)
{
    struct dv_route *first = NULL;
    for (struct dv_route *route = TAILQ_LAST(&dv->routes, dv_routes);
         route && route->serial > recipient->last_sent; route = TAILQ_PREV(route, dv_routes, link))
        first = route;
    return first;
}

bool dv_is_settled(const struct dv *dv)
{
    VECTOR_FOREACH (recipient, &dv->recipients)
        if (is_behind(dv, recipient))
            return false;
    return true;
}

void dv_trigger(struct dv *dv)
{
    if (!timer_running(&dv->burst))
        timer_start_at(&dv->burst, MAX(node_now(dv->node), dv->quiet_until));
}

static void expire_requesters(struct dv *dv)
{
    nanos_t now = node_now(dv->node);
    for (size_t i = dv->recipients.count; i-- > 0;) {
        const struct dv_recipient *recipient = &dv->recipients.items[i];
        if (recipient->until <= now && recipient->last_sent && !recipient->catching_up)
            VECTOR_REMOVE(&dv->recipients, i);
    }
}

static void send_burst(void *context)
{
    struct dv *dv = context;
    expire_requesters(dv);
    VECTOR_FOREACH (recipient, &dv->recipients) {
        struct dv_route *route = first_unsent(dv, recipient);
        for (unsigned sent = 0; route && sent < BURST_PACKETS; sent++)
            route = send_packet(dv, recipient, route, false);
        recipient->catching_up = route != NULL;
    }
    dv->quiet_until = node_now(dv->node) + dv->timers.triggered;
    if (!dv_is_settled(dv))
        dv_trigger(dv);
}

/* One that is still being sent a big table would never hear the end of it. */
static void send_full_update(struct dv *dv, struct dv_recipient *recipient)
{
    if (!recipient->catching_up)
        recipient->last_sent = 0;
    dv_trigger(dv);
}

/* The period varies, so that routers do not fall into step (section 3.8). */
void dv_restart_periodic_timer(struct dv *dv)
{
    double share = 1 + dv->dialect->jitter * (2 * random_fraction(&dv->node->random) - 1);
    timer_start(&dv->periodic, (nanos_t)((double)dv->timers.update * share));
}

static void send_periodic(void *context)
{
    struct dv *dv = context;
    VECTOR_FOREACH (recipient, &dv->recipients)
        if (recipient->until == NEVER)
            send_full_update(dv, recipient);
    if (dv->recipients.count)
        dv_restart_periodic_timer(dv);
}

void dv_init_updates(struct dv *dv)
{
    timer_init(&dv->periodic, dv->node->timers, send_periodic, dv);
    timer_init(&dv->burst, dv->node->timers, send_burst, dv);
}

void dv_add_recipient(struct dv *dv, const struct dv_peer *peer)
{
    VECTOR_PUSH(&dv->recipients, (struct dv_recipient){.peer = *peer, .until = NEVER});
    dv->dialect->request(dv->context, peer);
    dv_trigger(dv);
    if (!timer_running(&dv->periodic))
        dv_restart_periodic_timer(dv);
}

static void poison(struct dv *dv, struct dv_recipient *recipient)
{
    for (struct dv_route *route = TAILQ_FIRST(&dv->routes); route;)
        route = send_packet(dv, recipient, route, true);
}

void dv_poison_all(struct dv *dv, const struct iface *iface)
{
    VECTOR_FOREACH (recipient, &dv->recipients)
        if (recipient->peer.iface == iface)
            poison(dv, recipient);
}

void dv_remove_recipient(struct dv *dv, struct dv_recipient *recipient)
{
    if (recipient->peer.iface->running)
        poison(dv, recipient);
    VECTOR_REMOVE(&dv->recipients, (size_t)(recipient - dv->recipients.items));
}

/* What was sent is not remembered, so one who has heard anything has every filtered route undone.
 */
void dv_refilter(struct dv *dv)
{
    VECTOR_FOREACH (recipient, &dv->recipients) {
        if (recipient->was_sent_routes)
            recipient->retract_until = node_now(dv->node) + dv->timers.garbage;
        recipient->last_sent = 0;
    }
    dv_trigger(dv);
}

void dv_hear_request(struct dv *dv, const struct dv_peer *from, nanos_t follow_up)
{
    expire_requesters(dv);
    nanos_t until = node_now(dv->node) + follow_up;
    size_t requesters = 0;
    VECTOR_FOREACH (recipient, &dv->recipients) {
        const struct dv_peer *peer = &recipient->peer;
        if (peer->iface == from->iface && peer->address == from->address &&
            peer->port == from->port) {
            recipient->until = MAX(recipient->until, until);
            send_full_update(dv, recipient);
            return;
        }
        requesters += recipient->until != NEVER;
    }
    if (requesters >= DV_REQUESTERS_MAX) {
        dv_report_limit(dv, "requests under way", DV_REQUESTERS_MAX);
        return;
    }
    if (TAILQ_EMPTY(&dv->routes))
        return;
    VECTOR_PUSH(&dv->recipients, (struct dv_recipient){.peer = *from, .until = until});
    dv_trigger(dv);
}
