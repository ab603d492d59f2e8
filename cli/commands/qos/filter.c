/* The filter commands. */
#include "packetcore/classify/filter.h"
#include "base/text/json.h"
#include "cli/commands/qos/qos.h"

static struct filter *filter_of(const struct call *call)
{
    return call->node->core->filter;
}

static const char *action_of(const struct rule *rule)
{
    return rule->deny ? "deny" : "allow";
}

static bool run_state(struct call *call)
{
    reply_set(call, "enabled", json_boolean(filter_of(call)->enabled));
    return true;
}

static bool run_switch(struct call *call)
{
    core_lock(call->node->core);
    filter_of(call)->enabled = call_has(call, "on");
    core_unlock(call->node->core);
    return true;
}

static bool run_add(struct call *call)
{
    struct filter *filter = filter_of(call);
    const struct traffic_class *class = qos_named_class(call);
    if (!class)
        return false;
    if (filter->rules.list.count == FILTER_RULES_MAX)
        return fail(&call->error, "the filter holds at most %d rules", FILTER_RULES_MAX);

    core_lock(call->node->core);
    rules_append(&filter->rules, &(struct rule){.class = *class, .deny = call_has(call, "deny")});
    filter->enabled = true;
    core_unlock(call->node->core);
    return true;
}

static bool named_rule(struct call *call, size_t *position)
{
    size_t count = filter_of(call)->rules.list.count;
    *position = (size_t)call_number(call, "RULE", 0);
    if (count == 0)
        return fail(&call->error, "the filter has no rules");
    if (*position >= count)
        return fail(&call->error, "there is no rule %zu; the rules are 0 to %zu", *position,
                    count - 1);
    return true;
}

static bool run_del(struct call *call)
{
    size_t position;
    if (!named_rule(call, &position))
        return false;
    core_lock(call->node->core);
    rules_remove(&filter_of(call)->rules, position);
    core_unlock(call->node->core);
    return true;
}

static bool run_move(struct call *call)
{
    struct rules *rules = &filter_of(call)->rules;
    size_t from;
    if (!named_rule(call, &from))
        return false;

    size_t last = rules->list.count - 1, to = call_has(call, "top") ? 0 : last;
    if (call_has(call, "up"))
        to = from ? from - 1 : 0;
    if (call_has(call, "down"))
        to = MIN(from + 1, last);
    core_lock(call->node->core);
    rules_move(rules, from, to);
    core_unlock(call->node->core);
    return true;
}

static bool run_flush(struct call *call)
{
    core_lock(call->node->core);
    rules_clear(&filter_of(call)->rules);
    filter_of(call)->unmatched = 0;
    core_unlock(call->node->core);
    return true;
}

static bool run_clear(struct call *call)
{
    struct filter *filter = filter_of(call);
    core_lock(call->node->core);
    VECTOR_FOREACH (rule, &filter->rules.list)
        rule->packets = rule->bytes = 0;
    filter->unmatched = 0;
    core_unlock(call->node->core);
    return true;
}

static bool run_show(struct call *call)
{
    const struct filter *filter = filter_of(call);
    size_t count = filter->rules.list.count;
    struct rule *copies = xcalloc(count + 1, sizeof *copies);

    core_lock(call->node->core);
    for (size_t i = 0; i < count; i++)
        copies[i] = filter->rules.list.items[i];
    uint64_t unmatched = filter->unmatched;
    core_unlock(call->node->core);

    run_state(call);
    reply_set(call, "unmatched", json_count(unmatched));
    json_t *rows = reply_array(call, "rules");
    for (size_t i = 0; i < count; i++) {
        const struct rule *rule = &copies[i];
        json_array_append_new(
            rows, json_pack("{so ss ss so so so}", "rule", json_count(i), "action", action_of(rule),
                            "class", rule->class.name, "hits", json_count(rule->packets), "bytes",
                            json_count(rule->bytes), "match", qos_class_match(&rule->class)));
    }
    free(copies);
    return true;
}

void qos_list_filter(const struct qos *qos, struct config *out)
{
    const struct filter *filter = qos->core->filter;
    VECTOR_FOREACH (rule, &filter->rules.list) {
        config_add(out, "filter add %s %s", action_of(rule), rule->class.name);
        config_undo(out, "filter del %td", rule - filter->rules.list.items);
        config_needs(out, "class %s", rule->class.name);
        config_in_list(out, "filter");
    }
    /* Adding a rule turns the filter on, so this must come after every rule. */
    config_add(out, "filter %s", filter->enabled ? "on" : "off");
    config_permanent(out);
    config_in_list(out, "filter");
    if (filter->enabled == (filter->rules.list.count > 0))
        config_implied(out);
}

#define RULE_ARGUMENT \
    ARGUMENTS({"RULE", ARG_NUMBER, "its number in filter show", 0, FILTER_RULES_MAX - 1})

const struct command filter_commands[] = {
    {"filter", "Say whether the filter is on.", run_state},
    {"filter on|off", "Turn the filter on or off, keeping its rules.", run_switch},
    {"filter add allow|deny CLASS",
     "Add a rule after the others, and turn the filter on. The first rule that matches a received "
     "packet decides; a packet that matches none is allowed.",
     run_add, ARGUMENTS({"CLASS", ARG_WORD, "what it matches", .complete = qos_complete_class})},
    {"filter del RULE", "Delete a rule. Those after it move up.", run_del, RULE_ARGUMENT},
    {"filter move RULE up|down|top|bottom", "Change a rule's place.", run_move, RULE_ARGUMENT},
    {"filter show|stats", "List the rules, with the packets that each decided.", run_show},
    {"filter stats clear", "Set those counts to zero.", run_clear},
    {"filter flush", "Delete every rule.", run_flush},
    {0},
};
