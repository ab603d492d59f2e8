/* `isis show neighbors`, in brief and in detail. */
#include "base/text/json.h"
#include "protocols/isis/commands/commands.h"
#include "protocols/isis/wire/reach.h"

static json_t *adjacency_to_json(const struct adjacency *adjacency)
{
    const struct circuit *circuit = adjacency->circuit;
    json_t *row = json_object();
    json_object_set_new(row, "system_id", json_text(ID_TEXT(adjacency->system, SYSTEM_ID)));
    json_object_set_new(row, "hostname", json_hostname(circuit->isis, adjacency->system));
    json_object_set_new(row, "interface", json_text(circuit->iface->name));
    json_object_set_new(row, "state", json_text(adjacency_state_name(adjacency->state)));
    json_object_set_new(row, "address", json_optional_ip4(adjacency->address));
    if (!address_is_unspecified(adjacency->link_local))
        json_object_set_new(row, "address6", json_text(ADDRESS_TEXT(adjacency->link_local)));
    json_object_set_new(row, "mac", json_mac(adjacency->mac));
    json_object_set_new(row, "expires_s",
                        json_integer((timer_left(&adjacency->timer) + SECOND - 1) / SECOND));
    json_object_set_new(row, "age_s",
                        json_integer((isis_now(circuit->isis) - adjacency->since) / SECOND));
    return row;
}

/* The address by which a router's LSP names it, which is its loopback's if it has one. */
static json_t *loopback_of(const struct lsdb *lsdb, isis_id_t system)
{
    const struct lsp *lsp = lsdb_find(lsdb, system);
    struct reader addresses;
    if (!lsp || !tlv_find(lsp_tlvs(lsp), TLV_ADDRESSES, &addresses))
        return json_null();
    return json_optional_ip4(read_u32(&addresses));
}

/* The least metric that the neighbour gives for a link to us, or to the LAN that we share. */
static json_t *metric_back(const struct adjacency *adjacency)
{
    const struct circuit *circuit = adjacency->circuit;
    const struct lsdb *lsdb = &circuit->isis->lsdb;
    isis_id_t us = circuit->type == CIRCUIT_LAN ? circuit->lan_id : circuit->isis->system_id;
    uint32_t least = UINT32_MAX;

    const struct lsp *lsp;
    for (size_t i = lsdb_position(lsdb, adjacency->system);
         (lsp = lsdb_at(lsdb, i, adjacency->system | FRAGMENT_MAX)); i++) {
        struct item_reader items = {.tlvs = lsp_tlvs(lsp)};
        for (struct reach reach; reach_read(&items, &reach);)
            if (!reach.is_prefix && reach.neighbour == us)
                least = MIN(least, reach.metric);
    }
    return least == UINT32_MAX ? json_null() : json_count(least);
}

static json_t *adjacency_in_detail(const struct adjacency *adjacency)
{
    const struct circuit *circuit = adjacency->circuit;
    bool is_lan = circuit->type == CIRCUIT_LAN;
    json_t *row = adjacency_to_json(adjacency);
    json_object_update_new(
        row, json_pack("{so ss so so so so}", "loopback",
                       loopback_of(&circuit->isis->lsdb, adjacency->system), "type",
                       circuit_type_name(circuit->type), "metric",
                       json_count(circuit->iface->config.metric), "neighbor_metric",
                       metric_back(adjacency), "neighbor_circuit",
                       is_lan ? json_null() : json_count(adjacency->remote_circuit), "priority",
                       is_lan ? json_count(adjacency->priority) : json_null()));
    return row;
}

static bool list_adjacencies(struct call *call, json_t *(*to_json)(const struct adjacency *))
{
    const struct isis *isis = call->context;
    json_t *rows = reply_array(call, "neighbors");
    const struct circuit *circuit;
    const struct adjacency *adjacency;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
            json_array_append_new(rows, to_json(adjacency));
    return true;
}

bool isis_show_neighbours(struct call *call)
{
    return list_adjacencies(call, adjacency_to_json);
}

bool isis_show_neighbours_in_detail(struct call *call)
{
    return list_adjacencies(call, adjacency_in_detail);
}

/* Writes nothing if the row lacks the number. */
static void render_number(const json_t *row, const char *before, const char *key, struct text *out)
{
    if (json_is_integer(json_object_get(row, key)))
        text_printf(out, "%s%lld", before, (long long)json_get_integer(row, key));
}

static void render_neighbour(const json_t *row, struct text *out)
{
    text_printf(out, "%s (%s) on %s, %s: %s", json_get_text(row, "system_id", ""),
                json_get_text(row, "hostname", "no name"), json_get_text(row, "interface", ""),
                json_get_text(row, "type", ""), json_get_text(row, "state", ""));
    render_number(row, " for ", "age_s", out);
    render_number(row, "s, expires in ", "expires_s", out);
    text_printf(out, "s\n  loopback       %s\n  its interface  %s, %s",
                json_get_text(row, "loopback", "unknown"),
                json_get_text(row, "address", json_get_text(row, "address6", "")),
                json_get_text(row, "mac", ""));
    render_number(row, ", circuit ", "neighbor_circuit", out);
    render_number(row, ", priority ", "priority", out);
    render_number(row, "\n  cost           ", "metric", out);
    render_number(row, ", and back ", "neighbor_metric", out);
    text_append(out, "\n");
}

void isis_render_neighbours(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "neighbors");
    for (size_t i = 0; i < json_array_size(rows); i++)
        render_neighbour(json_array_get(rows, i), out);
    if (json_array_size(rows) == 0)
        text_append(out, "no neighbors\n");
}
