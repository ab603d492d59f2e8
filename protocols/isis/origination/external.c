/*
 * Routes of other sources that our LSP carries. Wide metrics have no mark for an external route
 * (RFC 5305, section 4), so they look like our own networks. As in FRR, a default route is not
 * among them: `isis default-route` is for that.
 */
#include "protocols/isis/instance.h"

/* About what 256 fragments hold. */
enum { EXTERNALS_MAX = 40000 };

static void remove_external(struct isis *isis, struct external *external)
{
    HASH_DEL(isis->externals, external);
    free(external);
}

static void export(void *context, struct prefix prefix, const struct policy_route *route)
{
    struct isis *isis = context;
    struct external *external;
    HASH_FIND(hh, isis->externals, &prefix, sizeof prefix, external);
    uint32_t metric = route ? MIN(route->metric, EXTERNAL_METRIC_MAX) : 0;
    if (prefix.length == 0 || (route ? external && external->metric == metric : !external))
        return;

    origination_request(isis, external ? CHANGE_LOSS : CHANGE_GROWTH);
    if (!route) {
        remove_external(isis, external);
    } else if (external) {
        external->metric = metric;
    } else if (HASH_COUNT(isis->externals) < EXTERNALS_MAX) {
        external =
            xmemdup(&(struct external){.prefix = prefix, .metric = metric}, sizeof *external);
        HASH_ADD(hh, isis->externals, prefix, sizeof prefix, external);
    } else if (log_limit_allows(&isis->log_limit, isis_now(isis))) {
        log_warning(&isis->node->log,
                    "isis: %d routes are redistributed, which is the limit; ignoring further ones",
                    EXTERNALS_MAX);
    }
}

void externals_init(struct isis *isis)
{
    isis->redistribution =
        (struct redistribution){isis->node,          ROUTE_ISIS,       FAMILY_NONE,
                                .default_metric = 0, .export = export, .context = isis};
}

void externals_stop(struct isis *isis)
{
    redistribution_stop(&isis->redistribution);
    struct external *external = isis->externals;
    HASH_CLEAR(hh, isis->externals);
    while (external) {
        struct external *next = external->hh.next;
        free(external);
        external = next;
    }
}
