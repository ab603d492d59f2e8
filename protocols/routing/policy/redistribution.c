/*
 * Nothing is remembered of what was exported. Each change of the table is judged when it happens,
 * and a change of the rules has the whole table judged again.
 */
#include "protocols/routing/policy/redistribution.h"

#include "base/command/config.h"

#define SOURCE_NAME(symbol, name, preference) name,
const char *const redistribute_source_names[REDISTRIBUTE_SOURCE_COUNT + 1] = {
    ROUTE_SOURCES(SOURCE_NAME) "kernel"};

/*
 * A feed that starts again is deaf to the prefixes ahead of its walk, and would miss the loss of a
 * route that was exported before. So one feed follows the changes, and another walks again.
 */
struct redistribution_run {
    struct policy *policy;
    struct rib_feed changes, review;
    struct subscription policy_changes;
};

unsigned redistribute_source_of(enum route_source source, const struct attributes *attributes)
{
    bool kernel = source == ROUTE_STATIC && attributes_number(attributes, ATTRIBUTE_KERNEL, 0);
    return kernel ? REDISTRIBUTE_KERNEL : source;
}

const struct redistribute_rule *redistribution_rule(const struct redistribution *redistribution,
                                                    unsigned source)
{
    VECTOR_FOREACH (rule, &redistribution->rules)
        if (rule->source == source)
            return rule;
    return NULL;
}

static uint32_t sources_wanted(const struct redistribution *redistribution)
{
    uint32_t sources = 0;
    VECTOR_FOREACH (rule, &redistribution->rules)
        sources |= SOURCE_BIT(rule->source == REDISTRIBUTE_KERNEL ? ROUTE_STATIC : rule->source);
    return sources;
}

static bool passes(const struct redistribution *redistribution, struct policy_route *route)
{
    const struct redistribute_rule *rule = redistribution_rule(
        redistribution, redistribute_source_of(route->source, route->attributes));
    if (!rule || !prefix_is_routable(route->prefix))
        return false;
    route->redistributed = true;
    route->table_metric = route->metric;
    route->metric_type = rule->metric_type;
    if (rule->has_metric)
        route->metric = rule->metric;
    else if (redistribution->default_metric != METRIC_OF_SOURCE)
        route->metric = (uint32_t)redistribution->default_metric;
    return redistribution->applies_route_maps ||
           policy_apply(redistribution->run->policy, POLICY_ROUTE_MAP, rule->route_map, route);
}

static void route_changed(void *context, const struct route_change *change)
{
    struct redistribution *redistribution = context;
    if (!change->after) {
        redistribution->export(redistribution->context, change->before->prefix, NULL);
        return;
    }
    struct policy_route route = policy_route_from(change->after);
    bool permitted = passes(redistribution, &route);
    redistribution->export(redistribution->context, route.prefix, permitted ? &route : NULL);
    attributes_release(route.attributes);
}

static void end_run(struct redistribution *redistribution)
{
    struct redistribution_run *run = redistribution->run;
    if (!run)
        return;
    rib_feed_stop(&run->changes);
    rib_feed_stop(&run->review);
    chain_unsubscribe(&run->policy_changes);
    free(run);
    redistribution->run = NULL;
}

bool redistribution_is_settled(const struct redistribution *redistribution)
{
    const struct redistribution_run *run = redistribution->run;
    return !run || !(run->changes.walking || run->review.walking);
}

/* Only now have the routes of a source that is no longer wanted been withdrawn. */
static void caught_up(void *context)
{
    struct redistribution *redistribution = context;
    if (!redistribution_is_settled(redistribution))
        return;
    rib_feed_stop(&redistribution->run->review);
    redistribution->run->changes.sources = sources_wanted(redistribution);
    if (!redistribution->rules.count)
        end_run(redistribution);
}

static void policy_changed(void *context, const struct event *event)
{
    (void)event;
    struct redistribution *redistribution = context;
    VECTOR_FOREACH (rule, &redistribution->rules)
        if (policy_has_changed(redistribution->run->policy, POLICY_ROUTE_MAP, rule->route_map))
            redistribution_refresh(redistribution);
}

static void begin_run(struct redistribution *redistribution, struct rib *rib)
{
    struct redistribution_run *run = redistribution->run = NEW(struct redistribution_run);
    run->policy = node_module(redistribution->node, &policy_module);
    run->changes = (struct rib_feed){redistribution->family, sources_wanted(redistribution),
                                     route_changed, caught_up, redistribution};
    run->review = run->changes;
    rib_feed_start(rib, &run->changes);
    if (run->policy && !redistribution->applies_route_maps)
        policy_subscribe(run->policy, &run->policy_changes, policy_changed, redistribution);
}

void redistribution_refresh(struct redistribution *redistribution)
{
    struct rib *rib = node_module(redistribution->node, &rib_module);
    struct redistribution_run *run = redistribution->run;
    if (run) {
        run->changes.sources |= sources_wanted(redistribution);
        run->review.sources = run->changes.sources;
        rib_feed_start(rib, &run->review);
    } else if (redistribution->started && redistribution->rules.count) {
        begin_run(redistribution, rib);
    }
}

void redistribution_start(struct redistribution *redistribution)
{
    redistribution->started = true;
    redistribution_refresh(redistribution);
}

void redistribution_stop(struct redistribution *redistribution)
{
    redistribution->started = false;
    end_run(redistribution);
}

void redistribution_clear(struct redistribution *redistribution)
{
    redistribution_stop(redistribution);
    VECTOR_FOREACH (rule, &redistribution->rules)
        free(rule->route_map);
    free(redistribution->rules.items);
    memset(&redistribution->rules, 0, sizeof redistribution->rules);
}

void redistribution_unset(struct redistribution *redistribution, unsigned source)
{
    const struct redistribute_rule *rule = redistribution_rule(redistribution, source);
    if (!rule)
        return;
    free(rule->route_map);
    VECTOR_REMOVE(&redistribution->rules, (size_t)(rule - redistribution->rules.items));
    redistribution_refresh(redistribution);
}

void redistribution_set(struct redistribution *redistribution, struct redistribute_rule rule)
{
    rule.route_map = rule.route_map ? xstrdup(rule.route_map) : NULL;
    redistribution_unset(redistribution, rule.source);
    VECTOR_PUSH(&redistribution->rules, rule);
    struct redistribute_rule *rules = redistribution->rules.items;
    size_t place = redistribution->rules.count - 1;
    for (; place > 0 && rules[place - 1].source > rule.source; place--)
        rules[place] = rules[place - 1];
    rules[place] = rule;
    redistribution_refresh(redistribution);
}

bool redistribution_command(struct redistribution *redistribution, struct call *call)
{
    struct redistribute_rule rule = {
        .source = (unsigned)call_number(call, "SOURCE", 0),
        .has_metric = call_has(call, "METRIC"),
        .metric = (uint32_t)call_number(call, "METRIC", 0),
        .metric_type = (uint8_t)call_number(call, "TYPE", 0),
        .route_map = (char *)call_text(call, "MAP", NULL),
    };
    if (rule.source == redistribution->protocol)
        return fail(&call->error, "%s cannot redistribute its own routes; name another source",
                    route_source_names[rule.source]);
    if (rule.route_map && !policy_check_name(rule.route_map, &call->error))
        return false;
    if (call_has(call, "no"))
        redistribution_unset(redistribution, rule.source);
    else
        redistribution_set(redistribution, rule);
    return true;
}

void redistribution_list_rule(const struct redistribution *redistribution,
                              const struct redistribute_rule *rule, struct config *out)
{
    struct word start =
        word_printf("%s redistribute %s", route_source_names[redistribution->protocol],
                    redistribute_source_names[rule->source]);
    struct text options = {0};
    if (rule->has_metric)
        text_printf(&options, " metric %u", rule->metric);
    if (rule->metric_type)
        text_printf(&options, " metric-type %u", rule->metric_type);
    if (rule->route_map)
        text_printf(&options, " route-map %s", POLICY_NAME(rule->route_map));
    config_add(out, "%s%s", start.text, text_string(&options));
    config_overwrites(out, "%s", start.text);
    config_undo(out, "no %s", start.text);
    text_free(&options);
}

void redistribution_list_config(const struct redistribution *redistribution, struct config *out)
{
    VECTOR_FOREACH (rule, &redistribution->rules)
        redistribution_list_rule(redistribution, rule, out);
}
