/* rip show. */
#include "base/text/json.h"
#include "protocols/rip/private.h"

static void show_interfaces(struct rip *rip, json_t *rows)
{
    static const char *const names[] = {
        [RIP_PASSIVE] = "passive", [RIP_ACTIVE] = "active", [RIP_QUIET] = "quiet"};
    GNET_FOREACH (iface, rip->node) {
        enum rip_mode mode = rip_mode(rip, iface);
        if (mode == RIP_OFF)
            continue;
        bool up = mode == RIP_PASSIVE ? iface->running : rip_port(rip, iface)->listening;
        json_array_append_new(rows, json_pack("{sossss}", "name", json_text(iface->name), "mode",
                                              names[mode], "state", up ? "up" : "down"));
    }
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_count(count));
}

static json_t *counters_to_json(const struct rip *rip)
{
    struct dv_counters table = rip->dv ? rip->dv->counters : (struct dv_counters){0};
    json_t *counters = json_object();
    set_count(counters, "requests_sent", rip->counters.requests_sent);
    set_count(counters, "requests_received", rip->counters.requests_received);
    set_count(counters, "responses_sent", rip->counters.responses_sent);
    set_count(counters, "responses_received", rip->counters.responses_received);
    set_count(counters, "route_changes", table.route_changes);
    set_count(counters, "timeouts", table.timeouts);
    set_count(counters, "over_limit", table.over_limit);
    return counters;
}

static json_t *refusals_to_json(const struct rip *rip)
{
    json_t *refusals = json_object();
    for (unsigned refusal = RIP_ACCEPTED + 1; refusal < RIP_REFUSAL_COUNT; refusal++)
        if (rip->counters.refusals[refusal])
            set_count(refusals, rip_refusal_names[refusal], rip->counters.refusals[refusal]);
    return refusals;
}

bool rip_is_settled(const struct rip *rip)
{
    return !rip->dv || (!rip->origins.scheduled &&
                        redistribution_is_settled(&rip->redistribution) && dv_is_settled(rip->dv));
}

bool run_rip_show(struct call *call)
{
    struct rip *rip = call->context;
    const struct dv *dv = rip->dv;
    reply_set(call, "enabled", json_boolean(dv));
    reply_set(call, "settled", json_boolean(rip_is_settled(rip)));
    reply_set(call, "routes", json_count(dv ? HASH_COUNT(dv->by_prefix) : 0));
    reply_set(call, "neighbors", json_count(dv ? dv->neighbour_count : 0));
    reply_set(call, "default_route", json_boolean(rip->default_route));
    reply_set(call, "redistribute_static",
              json_boolean(redistribution_rule(&rip->redistribution, ROUTE_STATIC)));
    reply_set(call, "update_ms", json_milliseconds(rip->timers.update));
    reply_set(call, "timeout_ms", json_milliseconds(rip->timers.timeout));
    reply_set(call, "garbage_ms", json_milliseconds(rip->timers.garbage));
    reply_set(call, "triggered_ms", json_milliseconds(rip->timers.triggered));
    reply_set(call, "counters", counters_to_json(rip));
    reply_set(call, "refused", refusals_to_json(rip));
    show_interfaces(rip, reply_array(call, "interfaces"));
    return true;
}

bool run_rip_show_neighbors(struct call *call)
{
    const struct rip *rip = call->context;
    json_t *rows = reply_array(call, "neighbors");
    if (!rip->dv)
        return true;

    const struct dv_neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &rip->dv->neighbours, link) {
        json_t *row = json_pack("{soso}", "address", json_ip4(neighbour->address), "interface",
                                json_text(neighbour->iface->name));
        set_count(row, "routes", neighbour->offers);
        set_count(row, "responses", neighbour->responses);
        json_object_set_new(row, "seconds_left", json_seconds(timer_left(&neighbour->silence)));
        json_array_append_new(rows, row);
    }
    return true;
}

static const char *source_of(const struct dv_route *route)
{
    const struct policy_route *origin = route->redistributed;
    const struct rip *rip = route->dv->context;
    VECTOR_FOREACH (prefix, &rip->routes)
        if (prefix4_equal(*prefix, route->prefix))
            return "route";
    if (route->own)
        return route->prefix.length ? "network" : "route";
    return origin ? redistribute_source_names[redistribute_source_of(origin->source,
                                                                     origin->attributes)]
                  : "rip";
}

static json_t *database_row(const struct dv_route *route, const char *state, uint32_t metric,
                            const struct dv_offer *offer)
{
    return json_pack("{sosssisososiss}", "prefix", json_prefix4(route->prefix), "state", state,
                     "metric", (int)metric, "gateway",
                     json_optional_ip4(offer ? offer->gateway : 0), "interface",
                     json_text(offer ? offer->from->iface->name : NULL), "tag",
                     offer ? offer->tag : route->tag, "source", offer ? "rip" : source_of(route));
}

static void add_row(json_t *rows, json_t *row, json_t *seconds_left)
{
    json_object_set_new(row, "seconds_left", seconds_left);
    json_array_append_new(rows, row);
}

/* One row for each offer, and one for a route that rests on none. */
static void show_route(void *rows, const struct dv_route *route)
{
    if (route->local)
        add_row(rows, database_row(route, "local", route->metric, NULL), json_null());
    if (route->metric == DV_INFINITY)
        add_row(rows, database_row(route, "garbage", route->metric, NULL),
                json_seconds(timer_left(&route->timer)));

    nanos_t heard_by = node_now(route->dv->node) - route->dv->timers.timeout;
    VECTOR_FOREACH (offer, &route->offers)
        add_row(rows, database_row(route, offer->chosen ? "best" : "spare", offer->metric, offer),
                json_seconds(MAX(offer->heard - heard_by, 0)));
}

bool run_rip_show_database(struct call *call)
{
    struct rip *rip = call->context;
    json_t *rows = reply_array(call, "routes");
    if (rip->dv)
        dv_walk(rip->dv, show_route, rows);
    return true;
}
