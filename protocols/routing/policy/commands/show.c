/* Lists as a user sees them: with their hits, tried on a route, and as configuration. */
#include <inttypes.h>

#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/routing/policy/commands/commands.h"

static const char *action_of(const struct policy_entry *entry)
{
    return entry->permit ? "permit" : "deny";
}

static struct word on_match_word(const struct policy_entry *entry)
{
    return entry->go_on_at == entry->seq + 1 ? word_printf("on-match next")
                                             : word_printf("on-match goto %u", entry->go_on_at);
}

static void add_clause(json_t *clauses, const char *text, bool defined)
{
    json_array_append_new(clauses,
                          json_pack("{sosb}", "clause", json_text(text), "undefined", !defined));
}

static json_t *clauses_to_json(const struct policy *policy, const struct policy_entry *entry)
{
    json_t *clauses = json_array();
    VECTOR_FOREACH (clause, &entry->clauses) {
        const struct clause_type *type = clause->type;
        add_clause(clauses, clause->text,
                   !type->names_list ||
                       policy_is_defined(policy, type->kind, clause->name, type->family));
    }
    if (entry->call) {
        char *text = xasprintf("call %s", POLICY_NAME(entry->call));
        add_clause(clauses, text,
                   policy_is_defined(policy, POLICY_ROUTE_MAP, entry->call, FAMILY_NONE));
        free(text);
    }
    if (entry->go_on_at)
        add_clause(clauses, on_match_word(entry).text, true);
    return clauses;
}

static json_t *list_to_json(const struct policy *policy, const struct policy_list *list)
{
    json_t *entries = json_array();
    VECTOR_FOREACH (entry, &list->entries) {
        json_t *object = json_pack("{sossso}", "seq", json_count(entry->seq), "action",
                                   action_of(entry), "hits", json_count(entry->hits));
        if (entry->test == TEST_CLAUSES)
            json_object_set_new(object, "clauses", clauses_to_json(policy, entry));
        else
            json_object_set_new(object, "match", json_text(entry->text));
        json_array_append_new(entries, object);
    }
    return json_pack("{sssososo}", "kind", policy_kind_names[list->kind], "name",
                     json_text(list->name), "entries", entries, "implicit_denies",
                     json_count(list->misses));
}

bool run_policy_show(struct call *call)
{
    struct policy *policy = call->context;
    const struct policy_list *only = call_has(call, "NAME") ? call_list(call) : NULL;
    if (!only && call_has(call, "NAME"))
        return false;
    json_t *lists = reply_array(call, "lists");
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++) {
        if (!call_has(call, "policy") && kind != call_kind(call))
            continue;
        for (struct policy_list *list = policy_sorted(policy, kind); list; list = list->hh.next)
            if (list->entries.count && (!only || list == only))
                json_array_append_new(lists, list_to_json(policy, list));
    }
    return true;
}

static void render_entry(const json_t *entry, struct text *out)
{
    const char *match = json_get_text(entry, "match", NULL);
    text_printf(out, "  seq %" PRId64 " %s%s%s (hits: %" PRId64 ")\n",
                json_get_integer(entry, "seq"), json_get_text(entry, "action", ""),
                match ? " " : "", match ? match : "", json_get_integer(entry, "hits"));
    size_t i;
    const json_t *clause;
    json_array_foreach (json_object_get(entry, "clauses"), i, clause)
        text_printf(out, "    %s%s\n", json_get_text(clause, "clause", ""),
                    json_get_flag(clause, "undefined") ? " (not defined)" : "");
}

void policy_render(const json_t *reply, struct text *out)
{
    size_t i, j;
    const json_t *list, *entry;
    json_array_foreach (json_object_get(reply, "lists"), i, list) {
        text_printf(out, "%s %s\n", json_get_text(list, "kind", ""),
                    json_get_text(list, "name", ""));
        json_array_foreach (json_object_get(list, "entries"), j, entry)
            render_entry(entry, out);
        text_printf(out, "  implicit deny (hits: %" PRId64 ")\n",
                    json_get_integer(list, "implicit_denies"));
    }
    if (i == 0)
        text_append(out, "none is defined\n");
}

bool run_policy_clear(struct call *call)
{
    struct policy *policy = call->context;
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++) {
        for (struct policy_list *list = policy->lists[kind]; list; list = list->hh.next) {
            list->misses = 0;
            VECTOR_FOREACH (entry, &list->entries)
                entry->hits = 0;
        }
    }
    return true;
}

/* The table's route to PREFIX, or a route that has nothing but the prefix. */
bool run_policy_test(struct call *call)
{
    struct prefix prefix = prefix_network(call_prefix(call, "PREFIX"));
    struct route found;
    if (!rib_lookup_exact(node_module(call->node, &rib_module), prefix, &found))
        found = (struct route){prefix, ROUTE_STATIC};

    struct policy_route route = policy_route_from(&found);
    struct text why = {0};
    bool permit =
        policy_explain(call->context, call_kind(call), call_text(call, "NAME", ""), &route, &why);
    reply_set(call, "action", json_text(permit ? "permit" : "deny"));
    reply_set(call, "by", json_text(text_string(&why)));
    if (permit && route.metric_set)
        reply_set(call, "metric", json_count(route.metric));
    if (permit)
        attributes_to_json(route.attributes, call->reply);
    attributes_release(route.attributes);
    text_free(&why);
    return true;
}

static void list_plain_entry(const struct policy_list *list, const struct policy_entry *entry,
                             struct config *out)
{
    const char *kind = policy_kind_names[list->kind], *style = "";
    if (list->kind == POLICY_COMMUNITY_LIST)
        style = entry->test == TEST_PATTERN ? "expanded " : "standard ";
    config_add(out, "%s %s%s seq %u %s %s", kind, style, POLICY_NAME(list->name), entry->seq,
               action_of(entry), entry->text);
}

static void list_route_map_entry(const struct policy_list *map, const struct policy_entry *entry,
                                 struct config *out)
{
    char *start =
        xasprintf("route-map %s %s %u", POLICY_NAME(map->name), action_of(entry), entry->seq);
    config_add(out, "%s", start);
    config_open_block(out);
    VECTOR_FOREACH (clause, &entry->clauses) {
        config_add(out, "%s %s", start, clause->text);
        config_undo(out, "no %s %s", start, clause->type->words);
        config_in_list(out, "%s", start);
    }
    if (entry->call)
        config_add(out, "%s call %s", start, POLICY_NAME(entry->call));
    if (entry->go_on_at)
        config_add(out, "%s %s", start, on_match_word(entry).text);
    config_close_block(out);
    free(start);
}

void policy_list_config(void *state, struct config *out)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        for (struct policy_list *list = policy_sorted(state, kind); list; list = list->hh.next)
            VECTOR_FOREACH (entry, &list->entries)
                (kind == POLICY_ROUTE_MAP ? list_route_map_entry : list_plain_entry)(list, entry,
                                                                                     out);
}
