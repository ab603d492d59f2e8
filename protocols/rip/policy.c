/*
 * What RIP lets in and out. As in FRR, all of it is decided for each interface as updates pass,
 * even a redistribution's route map, in which `match interface` can thus name the way out.
 */
#include "protocols/rip/private.h"

/* The question about one entry, on one interface and in one direction. */
struct passage {
    struct rip *rip;
    struct rip_filter *filters[2]; /* the interface's own, then the one for all */
    struct policy_route route;
    struct text *why; /* if given, no hit is counted */
};

/* FRR's ripd passes over a list that is not defined. */
static bool asks(struct passage *passage, enum policy_kind kind, const char *name, bool must_exist)
{
    struct policy *policy = passage->rip->policy;
    if (!name || (!must_exist && !policy_is_defined(policy, kind, name, FAMILY_IP4)))
        return true;
    if (!passage->why)
        return policy_apply(policy, kind, name, &passage->route);
    text_clear(passage->why);
    return policy_explain(policy, kind, name, &passage->route, passage->why);
}

static bool filters_permit(struct passage *passage)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        for (size_t i = 0; i < ARRAY_SIZE(passage->filters); i++)
            if (!asks(passage, kind, passage->filters[i]->lists.names[kind], false))
                return false;
    return true;
}

/* An interface's own offset list hides the one for all. */
static uint32_t offset_of(struct passage *passage)
{
    const struct rip_filter *filter = passage->filters[passage->filters[0]->offset_list ? 0 : 1];
    bool applies =
        filter->offset_list && asks(passage, POLICY_ACCESS_LIST, filter->offset_list, true);
    return applies ? filter->offset : 0;
}

static struct passage passage_at(struct rip *rip, const struct iface *iface,
                                 enum rip_direction direction)
{
    return (struct passage){rip,
                            {&rip_port(rip, iface)->filters[direction], &rip->filters[direction]}};
}

static bool has_filters(const struct passage *passage)
{
    for (size_t i = 0; i < ARRAY_SIZE(passage->filters); i++)
        if (passage->filters[i]->offset_list ||
            !policy_filter_is_empty(&passage->filters[i]->lists))
            return true;
    return false;
}

static struct policy_route learned_route(struct rip *rip, const struct dv_entry *entry,
                                         ip4_t gateway, const struct iface *iface)
{
    return (struct policy_route){
        .prefix = prefix_from_ip4(entry->prefix),
        .source = ROUTE_RIP,
        .metric = entry->metric,
        .next_hop = address_from_ip4(gateway),
        .iface = iface ? iface->index : 0,
        .attributes = attributes_with_tag(rib_attributes(rip->rib), NULL, entry->tag),
    };
}

/* Writes what route maps have set into the entry, and lets go of the route. */
static void finish(struct passage *passage, struct dv_entry *entry, uint32_t offset)
{
    struct policy_route *route = &passage->route;
    if (entry->metric < DV_INFINITY && route->metric_set)
        entry->metric = MAX(MIN(route->metric, DV_INFINITY), 1);
    entry->metric = MIN(entry->metric + offset, DV_INFINITY);
    entry->tag = dv_tag_of(route->attributes);
    if (route->next_hop_choice == NEXT_HOP_GIVEN)
        entry->gateway = address_to_ip4(route->next_hop);
    attributes_release(route->attributes);
}

void rip_import(struct rip *rip, const struct dv_peer *from, struct dv_entry *entry)
{
    struct passage passage = passage_at(rip, from->iface, RIP_IN);
    if (!has_filters(&passage) || entry->metric == DV_INFINITY)
        return;
    passage.route =
        learned_route(rip, entry, entry->gateway ? entry->gateway : from->address, from->iface);
    if (!filters_permit(&passage))
        entry->metric = DV_INFINITY;
    /* Coming in, an offset stands in place of the usual hop. */
    uint32_t offset = offset_of(&passage);
    finish(&passage, entry, offset ? offset - 1 : 0);
}

static const struct iface *way_out(const struct dv_route *route)
{
    VECTOR_FOREACH (offer, &route->offers)
        if (offer->chosen)
            return offer->from->iface;
    return NULL;
}

bool rip_export(struct rip *rip, const struct dv_route *route, const struct iface *iface,
                struct dv_entry *entry, struct text *why)
{
    struct passage passage = passage_at(rip, iface, RIP_OUT);
    const struct policy_route *origin = route->local && !route->own ? route->redistributed : NULL;
    if (!origin && !has_filters(&passage))
        return true;

    const struct redistribute_rule *rule = NULL;
    if (origin) {
        unsigned source = redistribute_source_of(origin->source, origin->attributes);
        rule = redistribution_rule(&rip->redistribution, source);
        passage.route = *origin;
        passage.route.metric = ripv2_dialect.origin_metric;
        attributes_hold(origin->attributes);
        /* Section 4.4: on the gateway's own link, neighbours can go there without us. */
        if (origin->iface == iface->index && !(source == ROUTE_STATIC && rip->redistribute_static))
            entry->gateway = address_to_ip4(origin->next_hop);
    } else {
        passage.route = learned_route(rip, entry, route->last_gateway, way_out(route));
    }
    passage.why = why;
    passage.route.iface_out = iface->index;
    /* Without a rule, the route is about to be withdrawn. */
    bool permitted = (rule || !origin) && filters_permit(&passage) &&
                     asks(&passage, POLICY_ROUTE_MAP, rule ? rule->route_map : NULL, true);
    finish(&passage, entry, permitted ? offset_of(&passage) : 0);
    return permitted;
}

static bool filters_have_changed(struct policy *policy, const struct rip_filter *filters)
{
    for (unsigned direction = 0; direction < RIP_DIRECTIONS; direction++)
        if (policy_filter_has_changed(policy, &filters[direction].lists) ||
            policy_has_changed(policy, POLICY_ACCESS_LIST, filters[direction].offset_list))
            return true;
    return false;
}

void rip_policy_changed(void *context, const struct event *event)
{
    (void)event;
    struct rip *rip = context;
    bool changed = filters_have_changed(rip->policy, rip->filters);
    VECTOR_FOREACH (port, &rip->ports)
        changed |= filters_have_changed(rip->policy, port->filters);
    VECTOR_FOREACH (rule, &rip->redistribution.rules)
        changed |= policy_has_changed(rip->policy, POLICY_ROUTE_MAP, rule->route_map);
    if (changed)
        rip_refilter(rip);
}

void rip_refilter(struct rip *rip)
{
    if (!rip->dv)
        return;
    dv_refilter(rip->dv);
    GNET_FOREACH (iface, rip->node)
        if (rip_port(rip, iface)->listening)
            ripv2_dialect.request(rip, &(struct dv_peer){iface, RIP_GROUP, RIP_PORT});
}

void rip_redistribute(void *context, struct prefix prefix, const struct policy_route *route)
{
    struct rip *rip = context;
    struct policy_route copy = route ? *route : (struct policy_route){0};
    const struct redistribute_rule *rule =
        redistribution_rule(&rip->redistribution, ROUTE_CONNECTED);
    /* default-metric is not for connected networks. */
    if (route && route->source == ROUTE_CONNECTED && !rule->has_metric)
        copy.metric = ripv2_dialect.origin_metric;
    dv_redistribute(rip->dv, prefix_to_ip4(prefix), route ? &copy : NULL);
}

void rip_filters_free(struct rip_filter filters[RIP_DIRECTIONS])
{
    for (unsigned direction = 0; direction < RIP_DIRECTIONS; direction++) {
        policy_filter_free(&filters[direction].lists);
        free(filters[direction].offset_list);
        filters[direction].offset_list = NULL;
    }
}
