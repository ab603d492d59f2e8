/* The `isis show` commands. */
#include <strings.h>

#include "base/command/settling.h"
#include "base/text/json.h"
#include "protocols/isis/commands/commands.h"
#include "protocols/isis/wire/reach.h"

static json_t *json_id(isis_id_t id, enum id_length length)
{
    return id ? json_text(ID_TEXT(id, length)) : json_null();
}

json_t *json_hostname(const struct isis *isis, isis_id_t id)
{
    struct reader name;
    if (!lsdb_hostname(&isis->lsdb, id_system(id), &name))
        return json_null();
    return json_packet_text(name.next, name.left);
}

static json_t *duplicate_to_json(const struct isis *isis)
{
    const char *hostname = isis->duplicate.hostname.text;
    if (!duplicate_exists(isis))
        return json_null();
    return json_pack("{so ss?}", "system_id", json_id(isis->system_id, SYSTEM_ID), "hostname",
                     *hostname ? hostname : NULL);
}

/* NULL if there is none. */
static const char *pending_work(const struct isis *isis)
{
    if (!redistribution_is_settled(&isis->redistribution))
        return "routes to be redistributed";
    if (timer_running(&isis->origination_timer))
        return "the time to issue its own LSP";
    if (flood_is_pending(isis))
        return "LSPs to be sent or acknowledged";
    return decision_is_pending(isis) ? "a route computation" : NULL;
}

void isis_report_settling(void *state, struct settling *out)
{
    const struct isis *isis = state;
    if (!isis->enabled)
        return;
    settling_begin(out, "isis", 0);
    settling_database(out, isis->lsdb.digest, isis->adjacencies_up);
    const char *work = pending_work(isis);
    if (work)
        settling_wait(out, "%s", work);
}

bool isis_show_summary(struct call *call)
{
    const struct isis *isis = call->context;
    reply_set(call, "enabled", json_boolean(isis->enabled));
    reply_set(call, "system_id", json_id(isis->system_id, SYSTEM_ID));
    reply_set(call, "duplicate_system_id", duplicate_to_json(isis));
    reply_set(call, "area", json_text(area_word(&isis->config.area).text));
    reply_set(call, "overload", json_boolean(origination_is_overloaded(isis)));
    reply_set(call, "default_route", json_boolean(isis->config.default_route));
    reply_set(call, "adjacencies_up", json_count(isis->adjacencies_up));
    reply_set(call, "lsps", json_count(isis->lsdb.live));
    reply_set(call, "database_digest",
              json_text(word_printf("%016llx", (unsigned long long)isis->lsdb.digest).text));
    reply_set(call, "routes", json_count(isis->route_count));
    reply_set(call, "spf_runs", json_count(isis->counters.spf_runs));
    reply_set(call, "settled", json_boolean(!pending_work(isis)));
    return true;
}

static const char *circuit_state(const struct circuit *circuit)
{
    if (!circuit->iface->running)
        return "down";
    struct protocols protocols = circuit_protocols(circuit);
    return protocols.ip4 || protocols.ip6 ? "up" : "no address";
}

bool isis_show_interfaces(struct call *call)
{
    const struct isis *isis = call->context;
    json_t *rows = reply_array(call, "interfaces");
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        const struct iface *iface = circuit->iface;
        json_t *row =
            json_pack("{so ss ss sI si}", "name", json_text(iface->name), "type",
                      circuit_type_name(circuit->type), "state", circuit_state(circuit), "metric",
                      (json_int_t)(iface_is_loopback(iface) ? 0 : iface->config.metric),
                      "neighbors", circuit->up_count);
        json_object_set_new(row, "priority",
                            circuit->type == CIRCUIT_LAN ? json_count(circuit->priority)
                                                         : json_null());
        json_object_set_new(row, "lan_id", json_id(circuit->lan_id, NODE_ID));
        json_object_set_new(row, "dis",
                            circuit->lan_id ? json_hostname(isis, circuit->lan_id) : json_null());
        json_object_set_new(row, "last_refusal", json_text(refusal_name(circuit->last_refusal)));
        json_array_append_new(rows, row);
    }
    return true;
}

static json_t *lsp_to_json(const struct isis *isis, const struct lsp *lsp)
{
    json_t *row = json_object();
    json_object_set_new(row, "lsp_id", json_text(ID_TEXT(lsp->id, LSP_ID)));
    json_object_set_new(row, "hostname", json_hostname(isis, lsp->id));
    json_object_set_new(row, "sequence", json_count(lsp->sequence));
    json_object_set_new(row, "checksum", json_text(word_printf("0x%04x", lsp->checksum).text));
    json_object_set_new(row, "lifetime", json_count(lsp_to_entry(lsp, isis_now(isis)).lifetime));
    json_object_set_new(row, "length", json_count(lsp->length));
    json_object_set_new(row, "overload", json_boolean(lsp->flags & LSP_OVERLOAD));
    json_object_set_new(row, "own", json_boolean(id_system(lsp->id) == isis->system_id));
    return row;
}

bool isis_show_database(struct call *call)
{
    const struct isis *isis = call->context;
    json_t *rows = reply_array(call, "lsps");
    VECTOR_FOREACH (item, &isis->lsdb.sorted)
        json_array_append_new(rows, lsp_to_json(isis, item->lsp));
    return true;
}

static void add_contents(json_t *row, const struct isis *isis, const struct lsp *lsp)
{
    json_t *neighbours = json_array(), *prefixes = json_array(), *types = json_array();
    struct item_reader items = {.tlvs = lsp_tlvs(lsp)};
    for (struct reach reach; reach_read(&items, &reach);) {
        json_t *item = json_pack("{ss sI}", reach.is_prefix ? "prefix" : "id",
                                 reach_word(&reach).text, "metric", (json_int_t)reach.metric);
        if (!reach.is_prefix)
            json_object_set_new(item, "hostname", json_hostname(isis, reach.neighbour));
        json_array_append_new(reach.is_prefix ? prefixes : neighbours, item);
    }
    struct reader tlvs = lsp_tlvs(lsp);
    for (struct tlv tlv; tlv_read(&tlvs, &tlv);)
        json_array_append_new(types, json_count(tlv.type));
    json_object_set_new(row, "neighbors", neighbours);
    json_object_set_new(row, "prefixes", prefixes);
    json_object_set_new(row, "tlvs", types);
}

static bool is_named(const struct isis *isis, const struct lsp *lsp, const char *name)
{
    struct reader hostname;
    return strcasecmp(name, ID_TEXT(lsp->id, LSP_ID)) == 0 ||
           strcasecmp(name, ID_TEXT(lsp->id, SYSTEM_ID)) == 0 ||
           (lsdb_hostname(&isis->lsdb, id_system(lsp->id), &hostname) &&
            hostname.left == strlen(name) && memcmp(hostname.next, name, hostname.left) == 0);
}

bool isis_show_lsps(struct call *call)
{
    const struct isis *isis = call->context;
    const char *name = call_text(call, "NAME", NULL);
    json_t *rows = reply_array(call, "lsps");
    VECTOR_FOREACH (item, &isis->lsdb.sorted) {
        if (name && !is_named(isis, item->lsp, name))
            continue;
        json_t *row = lsp_to_json(isis, item->lsp);
        add_contents(row, isis, item->lsp);
        json_array_append_new(rows, row);
    }
    if (name && json_array_size(rows) == 0)
        return fail(&call->error, "no LSP is of '%s'; 'isis show database' lists them", name);
    return true;
}

static void render_reaches(const json_t *items, const char *label, const char *key,
                           struct text *out)
{
    for (size_t i = 0; i < json_array_size(items); i++) {
        const json_t *item = json_array_get(items, i);
        const char *hostname = json_get_text(item, "hostname", NULL);
        text_printf(out, "  %-9s %-18s metric %lld%s%s\n", label, json_get_text(item, key, ""),
                    (long long)json_get_integer(item, "metric"), hostname ? "  " : "",
                    hostname ? hostname : "");
    }
}

void isis_render_lsps(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "lsps");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        text_printf(out, "%s (%s)  sequence %lld  lifetime %llds%s\n",
                    json_get_text(row, "lsp_id", ""), json_get_text(row, "hostname", "no name"),
                    (long long)json_get_integer(row, "sequence"),
                    (long long)json_get_integer(row, "lifetime"),
                    json_get_flag(row, "overload") ? "  overloaded" : "");
        render_reaches(json_object_get(row, "neighbors"), "neighbor", "id", out);
        render_reaches(json_object_get(row, "prefixes"), "prefix", "prefix", out);
    }
}

static void list_paths(const struct isis *isis, struct spf *spf, json_t *rows)
{
    for (uint32_t vertex = 0; vertex < isis->lsdb.sorted.count; vertex++) {
        isis_id_t id = isis->lsdb.sorted.items[vertex].id;
        struct route route = {.source = ROUTE_ISIS};
        if (id != id_system(id) || !spf_route_to_vertex(spf, vertex, &route))
            continue;
        json_t *row = json_pack("{ss so}", "system_id", ID_TEXT(id, SYSTEM_ID), "hostname",
                                json_hostname(isis, id));
        json_object_update_new(row, route_to_json(isis->node, &route));
        json_object_del(row, "prefix");
        json_object_del(row, "source");
        json_object_del(row, "preference");
        json_object_del(row, "blackhole");
        json_array_append_new(rows, row);
    }
}

/* Nothing is kept from a run, so this one solves the graph again. */
bool isis_show_spf(struct call *call)
{
    const struct isis *isis = call->context;
    reply_set(call, "runs", json_count(isis->counters.spf_runs));
    reply_set(call, "duration_ms", json_milliseconds(isis->spf_duration));
    reply_set(call, "loss_backoff",
              json_text(spf_backoff_name(&isis->spf_schedule.loss, isis_now(isis))));
    reply_set(call, "growth_backoff",
              json_text(spf_backoff_name(&isis->spf_schedule.growth, isis_now(isis))));
    json_t *rows = reply_array(call, "routers");
    struct spf *spf = decision_solve(isis, call_has(call, "-6") ? FAMILY_IP6 : FAMILY_IP4);
    if (spf) {
        list_paths(isis, spf, rows);
        spf_free(spf);
    }
    return true;
}

static void render_hop(const json_t *hop, const char *before, struct text *out)
{
    text_printf(out, "%s%s %s", before, json_get_text(hop, "gateway", ""),
                json_get_text(hop, "interface", ""));
}

static void render_path(const json_t *row, struct text *out)
{
    const json_t *hops = json_object_get(row, "nexthops"), *backup = json_object_get(row, "backup");
    text_printf(out, "%s  %-12s %6lld", json_get_text(row, "system_id", ""),
                json_get_text(row, "hostname", "-"), (long long)json_get_integer(row, "metric"));
    for (size_t i = 0; i < json_array_size(hops); i++)
        render_hop(json_array_get(hops, i), i ? ", " : "  ", out);
    if (json_is_object(backup)) {
        render_hop(backup, "; backup ", out);
        text_printf(out, " at %lld", (long long)json_get_integer(backup, "metric"));
    }
    text_append(out, "\n");
}

void isis_render_spf(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "routers");
    text_printf(out, "runs: %lld, the last in %.3f ms; back-off for losses: %s, for growth: %s\n",
                (long long)json_get_integer(reply, "runs"), json_get_real(reply, "duration_ms"),
                json_get_text(reply, "loss_backoff", ""),
                json_get_text(reply, "growth_backoff", ""));
    text_printf(out, "%-14s  %-12s %6s  %s\n", "SYSTEM_ID", "HOSTNAME", "METRIC", "NEXT_HOPS");
    for (size_t i = 0; i < json_array_size(rows); i++)
        render_path(json_array_get(rows, i), out);
}

bool isis_show_counters(struct call *call)
{
    const struct isis *isis = call->context;
#define REPORT(name) reply_set(call, #name, json_count(isis->counters.name));
    ISIS_COUNTERS(REPORT)
#undef REPORT
    json_t *refused = json_object();
    for (enum refusal refusal = ACCEPTED + 1; refusal < REFUSAL_COUNT; refusal++)
        if (isis->counters.refused[refusal])
            json_object_set_new(refused, refusal_name(refusal),
                                json_count(isis->counters.refused[refusal]));
    reply_set(call, "refused", refused);
    return true;
}
