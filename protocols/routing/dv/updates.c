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

/* Sends one packet of routes from `route` on, and returns the first that did not fit. */
static const struct dv_route *send_packet(struct dv *dv, struct dv_audience *audience,
                                          const struct dv_route *route, bool farewell)
{
    struct dv_entry entries[DV_ENTRIES_MAX];
    unsigned count = 0;
    for (; route && count < dv->dialect->entries_max; route = TAILQ_NEXT(route, link)) {
        bool poisoned = farewell || leads_back(route, &audience->peer);
        entries[count++] = (struct dv_entry){
            .prefix = route->prefix,
            .metric = poisoned ? DV_INFINITY : route->metric,
            .tag = route->tag,
        };
        audience->told = route->serial;
    }
    dv->dialect->respond(dv->context, &audience->peer, entries, count);
    return route;
}

static bool is_behind(const struct dv *dv, const struct dv_audience *audience)
{
    const struct dv_route *newest = TAILQ_LAST(&dv->routes, dv_routes);
    return newest && newest->serial > audience->told;
}

static const struct dv_route *first_untold(const struct dv *dv, const struct dv_audience *audience)
{
    const struct dv_route *first = NULL;
    for (const struct dv_route *route = TAILQ_LAST(&dv->routes, dv_routes);
         route && route->serial > audience->told; route = TAILQ_PREV(route, dv_routes, link))
        first = route;
    return first;
}

bool dv_is_settled(const struct dv *dv)
{
    VECTOR_FOREACH (audience, &dv->audiences)
        if (is_behind(dv, audience))
            return false;
    return true;
}

void dv_trigger(struct dv *dv)
{
    if (!timer_running(&dv->burst))
        timer_start_at(&dv->burst, MAX(node_now(dv->node), dv->quiet_until));
}

static void dismiss_requesters(struct dv *dv)
{
    nanos_t now = node_now(dv->node);
    for (size_t i = dv->audiences.count; i-- > 0;) {
        const struct dv_audience *audience = &dv->audiences.items[i];
        if (audience->until <= now && audience->told && !audience->catching_up)
            VECTOR_REMOVE(&dv->audiences, i);
    }
}

static void send_burst(void *context)
{
    struct dv *dv = context;
    dismiss_requesters(dv);
    VECTOR_FOREACH (audience, &dv->audiences) {
        const struct dv_route *route = first_untold(dv, audience);
        for (unsigned sent = 0; route && sent < BURST_PACKETS; sent++)
            route = send_packet(dv, audience, route, false);
        audience->catching_up = route != NULL;
    }
    dv->quiet_until = node_now(dv->node) + dv->timers.triggered;
    if (!dv_is_settled(dv))
        dv_trigger(dv);
}

/* One that is still being sent a big table would never hear the end of it. */
static void tell_everything(struct dv *dv, struct dv_audience *audience)
{
    if (!audience->catching_up)
        audience->told = 0;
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
    VECTOR_FOREACH (audience, &dv->audiences)
        if (audience->until == NEVER)
            tell_everything(dv, audience);
    if (dv->audiences.count)
        dv_restart_periodic_timer(dv);
}

void dv_init_updates(struct dv *dv)
{
    timer_init(&dv->periodic, dv->node->timers, send_periodic, dv);
    timer_init(&dv->burst, dv->node->timers, send_burst, dv);
}

void dv_add_audience(struct dv *dv, const struct dv_peer *peer)
{
    VECTOR_PUSH(&dv->audiences, (struct dv_audience){.peer = *peer, .until = NEVER});
    dv->dialect->request(dv->context, peer);
    dv_trigger(dv);
    if (!timer_running(&dv->periodic))
        dv_restart_periodic_timer(dv);
}

void dv_say_farewell(struct dv *dv, const struct iface *iface)
{
    VECTOR_FOREACH (audience, &dv->audiences) {
        if (audience->peer.iface != iface)
            continue;
        for (const struct dv_route *route = TAILQ_FIRST(&dv->routes); route;)
            route = send_packet(dv, audience, route, true);
    }
}

void dv_hear_request(struct dv *dv, const struct dv_peer *from, nanos_t follow_up)
{
    dismiss_requesters(dv);
    nanos_t until = node_now(dv->node) + follow_up;
    size_t requesters = 0;
    VECTOR_FOREACH (audience, &dv->audiences) {
        const struct dv_peer *peer = &audience->peer;
        if (peer->iface == from->iface && peer->address == from->address &&
            peer->port == from->port) {
            audience->until = MAX(audience->until, until);
            tell_everything(dv, audience);
            return;
        }
        requesters += audience->until != NEVER;
    }
    if (requesters >= DV_REQUESTERS_MAX) {
        dv_report_limit(dv, "requests under way", DV_REQUESTERS_MAX);
        return;
    }
    if (TAILQ_EMPTY(&dv->routes))
        return;
    VECTOR_PUSH(&dv->audiences, (struct dv_audience){.peer = *from, .until = until});
    dv_trigger(dv);
}
