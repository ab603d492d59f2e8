/* `ospf show`, and its interfaces, neighbours and counters. */
#include "base/text/json.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/database/database.h"

static json_t *area_to_json(const struct ospf *ospf, const struct ospf_area *area)
{
    size_t lsas = 0;
    for (enum lsa_type type = LSA_ROUTER; type <= LSA_NSSA; type++)
        if (type != LSA_EXTERNAL)
            lsas += lsas_of_type(&ospf->database, area->id, type).count;
    return json_pack("{so ss sb si so}", "area", json_ip4(area->id), "type",
                     ospf_area_type_name(area->type), "no_summary", area->no_summary, "interfaces",
                     area->interfaces, "lsas", json_count(lsas));
}

bool ospf_show_summary(struct call *call)
{
    const struct ospf *ospf = call->context;
    reply_set(call, "enabled", json_boolean(ospf->enabled));
    reply_set(call, "router_id", json_optional_ip4(ospf->router_id));
    reply_set(call, "duplicate_router_id", json_boolean(ospf_has_duplicate(ospf)));
    reply_set(call, "abr", json_boolean(ospf_is_abr(ospf)));
    reply_set(call, "asbr", json_boolean(ospf_imports_any(ospf)));
    reply_set(call, "lsas", json_count(ospf->database.sorted.count));
    reply_set(call, "external_lsas", json_count(ospf->database.live[LSA_EXTERNAL]));
    reply_set(call, "database_full", json_boolean(ospf->overflowed));
    reply_set(call, "routes", json_count(ospf->route_count));
    reply_set(call, "spf_runs", json_count(ospf->counters.spf_runs));
    json_t *areas = reply_array(call, "areas");
    VECTOR_FOREACH (area, &ospf->areas)
        if ((*area)->interfaces)
            json_array_append_new(areas, area_to_json(ospf, *area));
    return true;
}

/* The ID of the router that has this address on the LAN. */
static json_t *router_at(const struct ospf_interface *interface, ip4_t address)
{
    if (address == interface->address.address)
        return json_ip4(interface->ospf->router_id);
    const struct ospf_neighbour *neighbour = ospf_neighbour_find(interface, 0, address);
    return json_optional_ip4(neighbour ? neighbour->id : 0);
}

static const char *type_of(const struct ospf_interface *interface)
{
    if (interface->is.passive || iface_is_loopback(interface->iface))
        return "passive";
    return interface->is.p2p ? "p2p" : "lan";
}

static json_t *interface_to_json(const struct ospf_interface *interface)
{
    const struct interface_parameters *is = &interface->is;
    unsigned full = 0;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        full += neighbour->state == NEIGHBOUR_FULL;
    struct text problem = {0};
    const char *cause = ospf_interface_problem(interface, &problem);
    json_t *row = json_pack(
        "{so so so ss ss si si si si si si si so so so so ss? ss?}", "name",
        json_text(interface->iface->name), "address", json_prefix4(interface->address), "area",
        json_ip4(is->area->id), "type", type_of(interface), "state",
        ospf_interface_state_name(interface->state), "cost", is->cost, "priority", is->priority,
        "hello_s", is->hello, "dead_s", is->dead, "retransmit_s", is->retransmit, "neighbors",
        interface->neighbour_count, "adjacent", full, "dr", router_at(interface, interface->dr),
        "bdr", router_at(interface, interface->bdr), "dr_address", json_optional_ip4(interface->dr),
        "bdr_address", json_optional_ip4(interface->bdr), "cause", cause, "problem",
        cause ? problem.bytes : NULL);
    text_free(&problem);
    return row;
}

bool ospf_show_interfaces(struct call *call)
{
    const struct ospf *ospf = call->context;
    json_t *rows = reply_array(call, "interfaces");
    OSPF_FOREACH_INTERFACE (interface, ospf)
        json_array_append_new(rows, interface_to_json(interface));
    return true;
}

enum { NAME_WIDTH_MIN = 6 };

void ospf_render_interfaces(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "interfaces"), *row;
    size_t i;
    int width = NAME_WIDTH_MIN;
    json_array_foreach (rows, i, row)
        width = MAX(width, (int)strlen(json_get_text(row, "name", "")));
    text_printf(out, "%-*s %-18s %-9s %-14s %5s %7s %5s  %-15s %s\n", width, "NAME", "ADDRESS",
                "AREA", "STATE", "COST", "TIMERS", "FULL", "DR", "BDR");
    json_array_foreach (rows, i, row) {
        struct word timers = word_printf("%lld/%lld", (long long)json_get_integer(row, "hello_s"),
                                         (long long)json_get_integer(row, "dead_s"));
        struct word full = word_printf("%lld/%lld", (long long)json_get_integer(row, "adjacent"),
                                       (long long)json_get_integer(row, "neighbors"));
        text_printf(out, "%-*s %-18s %-9s %-14s %5lld %7s %5s  %-15s %s\n", width,
                    json_get_text(row, "name", ""), json_get_text(row, "address", ""),
                    json_get_text(row, "area", ""), json_get_text(row, "state", ""),
                    (long long)json_get_integer(row, "cost"), timers.text, full.text,
                    json_get_text(row, "dr", "-"), json_get_text(row, "bdr", "-"));
    }
    json_array_foreach (rows, i, row)
        if (json_get_text(row, "problem", NULL))
            text_printf(out, "%s: %s\n", json_get_text(row, "name", ""),
                        json_get_text(row, "problem", ""));
}

static const char *role_of(const struct ospf_neighbour *neighbour)
{
    const struct ospf_interface *interface = neighbour->interface;
    if (interface->is.p2p)
        return NULL;
    return neighbour->address == interface->dr    ? "DR"
           : neighbour->address == interface->bdr ? "Backup"
                                                  : "DROther";
}

static json_t *neighbour_to_json(const struct ospf_neighbour *neighbour)
{
    const struct ospf_interface *interface = neighbour->interface;
    json_int_t left = (timer_left(&neighbour->inactivity_timer) + SECOND - 1) / SECOND;
    json_int_t age = (ospf_now(interface->ospf) - neighbour->since) / SECOND;
    return json_pack("{so so so so ss ss? si sI sI si si}", "router_id", json_ip4(neighbour->id),
                     "address", json_ip4(neighbour->address), "interface",
                     json_text(interface->iface->name), "area", json_ip4(interface->is.area->id),
                     "state", ospf_neighbour_state_name(neighbour->state), "role",
                     role_of(neighbour), "priority", neighbour->priority, "expires_s", left,
                     "age_s", age, "unacked", neighbour->retransmission_list.count, "requests",
                     (int)neighbour->request_list.count);
}

bool ospf_show_neighbours(struct call *call)
{
    struct ospf *ospf = call->context;
    ospf_catch_up(ospf);
    json_t *rows = reply_array(call, "neighbors");
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            json_array_append_new(rows, neighbour_to_json(neighbour));
    return true;
}

bool ospf_show_counters(struct call *call)
{
    static const char *const packets[] = {NULL,       "hellos",  "descriptions",
                                          "requests", "updates", "acks"};
    struct ospf *ospf = call->context;
    const struct ospf_counters *counters = &ospf->counters;
    ospf_catch_up(ospf);
    for (enum ospf_packet_type type = OSPF_HELLO; type <= OSPF_ACK; type++) {
        reply_set(call, word_printf("%s_sent", packets[type]).text,
                  json_count(counters->sent[type]));
        reply_set(call, word_printf("%s_received", packets[type]).text,
                  json_count(counters->received[type]));
    }
#define REPORT(name) reply_set(call, #name, json_count(counters->name));
    OSPF_COUNTERS(REPORT)
#undef REPORT
    json_t *refused = json_object();
    for (enum ospf_refusal refusal = OSPF_ACCEPTED + 1; refusal < OSPF_REFUSAL_COUNT; refusal++)
        if (counters->refused[refusal])
            json_object_set_new(refused, ospf_refusal_name(refusal),
                                json_count(counters->refused[refusal]));
    reply_set(call, "refused", refused);
    return true;
}
