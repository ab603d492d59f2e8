/* show ip ospf, with its neighbours, interfaces and routes. */
#include "cli/frr/show/show.h"
#include "packetcore/gnet/gnet.h"

static bool is_of_interface(const struct call *call, const json_t *row)
{
    return !call_has(call, "IF") || json_text_is(row, "name", call_iface(call, "IF")->name);
}

bool frr_show_ospf(struct call *call)
{
    if (!frr_ask(call, "ospf show"))
        return false;
    if (!json_get_flag(call->reply, "enabled"))
        return fail(&call->error, "OSPF is not running");
    if (call_has(call, "route"))
        return frr_ask(call, "ospf show routes");
    if (!call_has(call, "neighbor") && !call_has(call, "interface"))
        return true;
    if (!frr_ask(call, "ospf show interfaces"))
        return false;
    frr_filter_rows(call, "interfaces", is_of_interface);
    return call_has(call, "interface") || frr_ask(call, "ospf show neighbors");
}

void frr_render_ospf(const json_t *reply, struct text *out)
{
    text_printf(out, " OSPF Routing Process, Router ID: %s\n", FIELD(reply, "router_id"));
    if (json_get_flag(reply, "abr"))
        text_append(out, " This router is an ABR\n");
    if (json_get_flag(reply, "asbr"))
        text_append(out, " This router is an ASBR (injecting external routing information)\n");
    text_printf(out, " Number of external LSA %s\n Number of areas attached to this router: %zu\n",
                FIELD(reply, "external_lsas"), json_array_size(json_object_get(reply, "areas")));
    const json_t *area;
    FOREACH_ROW(area, reply, "areas")
    text_printf(out,
                "\n Area ID: %s (%s%s)\n   Number of interfaces in this area: %s\n"
                "   Number of LSA %s\n",
                FIELD(area, "area"),
                json_text_is(area, "area", "0.0.0.0") ? "Backbone" : FIELD(area, "type"),
                json_get_flag(area, "no_summary") ? ", no summary" : "", FIELD(area, "interfaces"),
                FIELD(area, "lsas"));
}

static struct word interface_of(const json_t *reply, const json_t *neighbour)
{
    const json_t *row;
    FOREACH_ROW(row, reply, "interfaces")
    {
        const char *address = json_get_text(row, "address", "");
        if (json_text_is(row, "name", FIELD(neighbour, "interface")))
            return word_printf("%s:%.*s", FIELD(row, "name"), (int)strcspn(address, "/"), address);
    }
    return frr_field(neighbour, "interface");
}

#define NEIGHBOUR_ROW "%-15s %3s %-15s %-15s %9s %-15s %-22s %5s %5s\n"

void frr_render_ospf_neighbours(const json_t *reply, struct text *out)
{
    text_printf(out, "\n" NEIGHBOUR_ROW, "Neighbor ID", "Pri", "State", "Up Time", "Dead Time",
                "Address", "Interface", "RXmtL", "RqstL");
    const json_t *row;
    FOREACH_ROW(row, reply, "neighbors")
    text_printf(out, NEIGHBOUR_ROW, FIELD(row, "router_id"), FIELD(row, "priority"),
                word_printf("%s/%s", FIELD(row, "state"), json_get_text(row, "role", "-")).text,
                frr_clock_word(json_get_real(row, "age_s")).text,
                word_printf("%ss", FIELD(row, "expires_s")).text, FIELD(row, "address"),
                interface_of(reply, row).text, FIELD(row, "unacked"), FIELD(row, "requests"));
}

static void render_elected(const json_t *row, const char *key, const char *title, struct text *out)
{
    if (json_get_text(row, key, NULL))
        text_printf(out, "  %s (ID) %s, Interface Address %s\n", title, FIELD(row, key),
                    FIELD(row, word_printf("%s_address", key).text));
    else
        text_printf(out, "  No %s on this network\n", title);
}

void frr_render_ospf_interfaces(const json_t *reply, struct text *out)
{
    const json_t *row;
    FOREACH_ROW(row, reply, "interfaces")
    {
        text_printf(out, "%s is %s\n  Internet Address %s, Area %s\n", FIELD(row, "name"),
                    json_text_is(row, "state", "Down") ? "down" : "up", FIELD(row, "address"),
                    FIELD(row, "area"));
        text_printf(out, "  Router ID %s, Network Type %s, Cost: %s\n  State %s, Priority %s\n",
                    FIELD(reply, "router_id"),
                    json_text_is(row, "type", "p2p") ? "POINTOPOINT" : "BROADCAST",
                    FIELD(row, "cost"), FIELD(row, "state"), FIELD(row, "priority"));
        render_elected(row, "dr", "Designated Router", out);
        render_elected(row, "bdr", "Backup Designated Router", out);
        text_printf(out, "  Timer intervals configured, Hello %ss, Dead %ss, Retransmit %s\n%s",
                    FIELD(row, "hello_s"), FIELD(row, "dead_s"), FIELD(row, "retransmit_s"),
                    json_text_is(row, "type", "passive") ? "    No Hellos (Passive interface)\n"
                                                         : "");
        text_printf(out, "  Neighbor Count is %s, Adjacent neighbor count is %s\n",
                    FIELD(row, "neighbors"), FIELD(row, "adjacent"));
        if (json_get_text(row, "problem", NULL))
            text_printf(out, "  Problem: %s\n", json_get_text(row, "problem", ""));
    }
}

static void render_hops(const json_t *row, struct text *out)
{
    const json_t *hop;
    FOREACH_ROW(hop, row, "nexthops")
    {
        if (json_get_text(hop, "gateway", NULL))
            text_printf(out, "%27svia %s, %s\n", "", FIELD(hop, "gateway"),
                        FIELD(hop, "interface"));
        else
            text_printf(out, "%27sdirectly attached to %s\n", "", FIELD(hop, "interface"));
    }
}

static void render_routes(const json_t *reply, bool external, struct text *out)
{
    const json_t *row;
    FOREACH_ROW(row, reply, "routes")
    {
        bool type_2 = json_text_is(row, "type", "external-2");
        if (external != (type_2 || json_text_is(row, "type", "external-1")))
            continue;
        if (external)
            text_printf(out, "N E%d %-18s    [%s%s%s] tag: %s\n", 1 + type_2, FIELD(row, "prefix"),
                        FIELD(row, "cost"), type_2 ? "/" : "", type_2 ? FIELD(row, "metric") : "",
                        FIELD(row, "tag"));
        else
            text_printf(out, "N %s %-18s    [%s] area: %s\n",
                        json_text_is(row, "type", "inter-area") ? "IA" : "  ", FIELD(row, "prefix"),
                        FIELD(row, "cost"), FIELD(row, "area"));
        render_hops(row, out);
    }
}

void frr_render_ospf_routes(const json_t *reply, struct text *out)
{
    text_append(out, "============ OSPF network routing table ============\n");
    render_routes(reply, false, out);
    text_append(out, "\n============ OSPF router routing table =============\n");
    const json_t *row;
    FOREACH_ROW(row, reply, "asbrs")
    {
        const char *id = json_get_text(row, "prefix", "");
        text_printf(out, "R    %-15.*s    %s [%s] area: %s, ASBR\n", (int)strcspn(id, "/"), id,
                    json_text_is(row, "type", "inter-area") ? "IA" : "  ", FIELD(row, "cost"),
                    FIELD(row, "area"));
        render_hops(row, out);
    }
    text_append(out, "\n============ OSPF external routing table ===========\n");
    render_routes(reply, true, out);
}
