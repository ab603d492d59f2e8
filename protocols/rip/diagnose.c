/* Why RIP may have no route, for `gtopo why`. */
#include "packetcore/diagnosis.h"
#include "protocols/rip/private.h"

static bool hears_anyone(const struct rip *rip, const struct iface *iface)
{
    const struct dv_neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &rip->dv->neighbours, link)
        if (neighbour->iface == iface)
            return true;
    return false;
}

static void diagnose_interface(struct rip *rip, const struct iface *iface,
                               struct diagnosis *diagnosis)
{
    enum rip_mode mode = rip_mode(rip, iface);
    if (mode == RIP_OFF)
        diagnosis_add(diagnosis, "not_enabled", iface, "RIP is not enabled on %s", iface->name);
    else if (iface_is_loopback(iface))
        return;
    else if (mode == RIP_PASSIVE)
        diagnosis_add(diagnosis, "passive", iface, "RIP is passive on %s", iface->name);
    else if (mode == RIP_QUIET && !rip->neighbours.count)
        diagnosis_add(diagnosis, "passive", iface, "RIP sends nothing on %s, a passive interface",
                      iface->name);
    else if (!hears_anyone(rip, iface))
        diagnosis_add(diagnosis, "no_neighbor", iface, "RIP hears no neighbour on %s", iface->name);
}

static void diagnose_export(const struct dv_route *route, struct diagnosis *diagnosis)
{
    struct rip *rip = route->dv->context;
    struct text why = {0};
    GNET_FOREACH (iface, rip->node) {
        struct dv_entry entry = {route->prefix, route->metric, .tag = route->tag};
        if (rip_port(rip, iface)->listening && !rip_export(rip, route, iface, &entry, &why))
            diagnosis_add(diagnosis, "denied", iface,
                          "RIP does not advertise %s on %s, because of %s",
                          PREFIX4_TEXT(route->prefix), iface->name, text_string(&why));
    }
    text_free(&why);
}

static void diagnose_route(void *context, const struct dv_route *route)
{
    struct diagnosis *diagnosis = context;
    if (!prefix_contains(prefix_from_ip4(route->prefix), diagnosis->destination))
        return;
    diagnose_export(route, diagnosis);
    if (route->metric == DV_INFINITY - 1)
        diagnosis_add(diagnosis, "too_far", NULL,
                      "the RIP metric of %s is %d, so it is unreachable from the next router on",
                      PREFIX4_TEXT(route->prefix), DV_INFINITY - 1);
}

void rip_diagnose(void *state, struct diagnosis *diagnosis)
{
    struct rip *rip = state;
    if (!rip->dv)
        return;
    GNET_FOREACH (iface, rip->node)
        if (iface->running)
            diagnose_interface(rip, iface, diagnosis);
    if (diagnosis->destination.family == FAMILY_IP4)
        dv_walk(rip->dv, diagnose_route, diagnosis);
}
