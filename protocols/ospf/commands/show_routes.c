/* `ospf show routes`. Nothing is kept from a calculation, so this one runs it again. */
#include "base/text/json.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/routes/table.h"

static json_t *entry_to_json(const struct calculation *calculation, const struct ospf_table *table,
                             const struct ospf_entry *entry)
{
    static const char *const types[] = {NULL, "intra-area", "inter-area", "external-1",
                                        "external-2"};
    struct route route = {0};
    ospf_entry_to_route(calculation, table, entry, &route);
    json_t *row = route_to_json(calculation->ospf->node, &route);
    bool has_area = entry->graph && entry->kind.type <= PATH_INTER_AREA;
    json_object_update_new(row, json_pack("{ss so so so}", "type", types[entry->kind.type], "area",
                                          has_area ? json_ip4(entry->graph->area->id) : json_null(),
                                          "cost", json_count(entry->cost), "tag",
                                          json_count(entry->tag)));
    return row;
}

static int compare_entries(const void *a, const void *b)
{
    return prefix4_compare(((const struct ospf_entry *)a)->prefix,
                           ((const struct ospf_entry *)b)->prefix);
}

/* Sorting spoils the table's index, which is not needed any more. */
static void list_entries(const struct calculation *calculation, struct ospf_table *table,
                         json_t *rows)
{
    if (table->entries.count)
        qsort(table->entries.items, table->entries.count, sizeof(struct ospf_entry),
              compare_entries);
    VECTOR_FOREACH (entry, &table->entries)
        json_array_append_new(rows, entry_to_json(calculation, table, entry));
}

bool ospf_show_routes(struct call *call)
{
    struct calculation calculation;
    ospf_table_calculate(call->context, &calculation);
    list_entries(&calculation, &calculation.networks, reply_array(call, "routes"));
    json_t *asbrs = reply_array(call, "asbrs");
    VECTOR_FOREACH (graph, &calculation.graphs)
        list_entries(&calculation, &graph->asbrs, asbrs);
    ospf_calculation_free(&calculation);
    return true;
}

static void render_hop(const json_t *hop, const char *before, struct text *out)
{
    text_printf(out, "%s%s %s", before, json_get_text(hop, "gateway", "on"),
                json_get_text(hop, "interface", ""));
}

static void render_row(const json_t *row, struct text *out)
{
    const json_t *hop, *backup = json_object_get(row, "backup");
    long long cost = json_get_integer(row, "cost"), metric = json_get_integer(row, "metric");
    bool is_type_2 = json_text_is(row, "type", "external-2");
    text_printf(out, "%-18s %-10s %-9s %9s", json_get_text(row, "prefix", ""),
                json_get_text(row, "type", ""), json_get_text(row, "area", "-"),
                is_type_2 ? word_printf("%lld/%lld", cost, metric).text
                          : word_printf("%lld", cost).text);
    size_t i;
    json_array_foreach (json_object_get(row, "nexthops"), i, hop)
        render_hop(hop, i ? ", " : "  ", out);
    if (json_is_object(backup))
        render_hop(backup, "; backup ", out);
    text_append(out, json_get_flag(row, "blackhole") ? "  discard\n" : "\n");
}

static void render_table(const json_t *rows, const char *title, struct text *out)
{
    const json_t *row;
    size_t i;
    text_printf(out, "%-18s %-10s %-9s %9s  %s\n", title, "TYPE", "AREA", "COST", "NEXT_HOPS");
    json_array_foreach (rows, i, row)
        render_row(row, out);
}

void ospf_render_routes(const json_t *reply, struct text *out)
{
    const json_t *asbrs = json_object_get(reply, "asbrs");
    render_table(json_object_get(reply, "routes"), "PREFIX", out);
    if (json_array_size(asbrs)) {
        text_append(out, "\n");
        render_table(asbrs, "BOUNDARY_ROUTER", out);
    }
}
