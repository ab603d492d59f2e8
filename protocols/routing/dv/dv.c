/* The life of a distance-vector instance. dv.h gives the design. */
#include "protocols/routing/dv/private.h"

struct dv *dv_new(struct node *node, const struct dv_dialect *dialect, void *context,
                  const struct dv_timers *timers)
{
    struct dv *dv = NEW(struct dv);
    dv->node = node;
    dv->rib = node_module(node, &rib_module);
    dv->dialect = dialect;
    dv->context = context;
    dv->timers = *timers;
    TAILQ_INIT(&dv->routes);
    TAILQ_INIT(&dv->neighbours);
    dv_init_updates(dv);
    return dv;
}

void dv_free(struct dv *dv)
{
    for (struct dv_route *route = TAILQ_FIRST(&dv->routes), *next; route; route = next) {
        next = TAILQ_NEXT(route, link);
        dv_delete_route(route);
    }
    for (struct dv_neighbour *each = TAILQ_FIRST(&dv->neighbours), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        dv_delete_neighbour(each);
    }
    timer_cancel(&dv->periodic);
    timer_cancel(&dv->burst);
    free(dv->recipients.items);
    free(dv);
}

void dv_set_timers(struct dv *dv, const struct dv_timers *timers)
{
    dv->timers = *timers;
    dv_restart_periodic_timer(dv);

    struct dv_route *route;
    TAILQ_FOREACH (route, &dv->routes, link)
        dv_restart_route_timer(route);
    struct dv_neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &dv->neighbours, link)
        dv_restart_silence_timer(neighbour);
}

void dv_drop_interface(struct dv *dv, const struct iface *iface)
{
    for (size_t i = dv->recipients.count; i-- > 0;)
        if (dv->recipients.items[i].peer.iface == iface)
            VECTOR_REMOVE(&dv->recipients, i);

    for (struct dv_neighbour *each = TAILQ_FIRST(&dv->neighbours), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (each->iface == iface)
            dv_delete_neighbour(each);
    }
}

void dv_report_limit(struct dv *dv, const char *what, int limit)
{
    dv->counters.over_limit++;
    if (log_limit_allows(&dv->log_limit, node_now(dv->node)))
        log_warning(&dv->node->log, "RIP has %d %s, which is the limit; ignoring further ones",
                    limit, what);
}
