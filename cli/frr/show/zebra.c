/* show ip route, and show interface. */
#include <ctype.h>

#include "cli/frr/show/show.h"
#include "packetcore/gnet/gnet.h"

static const char *source_of(const json_t *route)
{
    return json_get_integer(route, "kernel") ? "kernel" : json_get_text(route, "source", "");
}

static bool is_of_source(const struct call *call, const json_t *route)
{
    return call_has(call, source_of(route));
}

static bool is_of_prefix(const struct call *call, const json_t *route)
{
    return json_text_is(route, "prefix", json_get_text(call->reply, "entry", ""));
}

/* The prefix itself, or for an address the longest that holds it. */
static bool choose_entry(struct call *call)
{
    struct prefix wanted = prefix_network(call_prefix(call, "PREFIX")), best = {0}, prefix;
    bool exact = strchr(call_text(call, "PREFIX", ""), '/');
    const json_t *route;
    FOREACH_ROW(route, call->reply, "routes")
    if (prefix_parse(FIELD(route, "prefix"), &prefix, NULL) && prefix.length >= best.length &&
        (exact ? prefix_equal(prefix, wanted) : prefix_covers(prefix, wanted)))
        best = prefix;
    if (!best.address.family)
        return fail(&call->error, "Network not in table");
    reply_set(call, "entry", json_prefix(best));
    frr_filter_rows(call, "routes", is_of_prefix);
    return true;
}

bool frr_show_route(struct call *call)
{
    if (!frr_ask(call, "route show all%s", call_has(call, "ipv6") ? " -6" : ""))
        return false;
    if (call_has(call, "PREFIX"))
        return choose_entry(call);
    if (strcmp(call->values.items[call->values.count - 1].name, "route") != 0)
        frr_filter_rows(call, "routes", is_of_source);
    return true;
}

static bool is_best(const json_t *route)
{
    return json_text_is(route, "state", "active");
}

static void render_hop(const json_t *hop, const char *via, struct text *out)
{
    if (json_get_text(hop, "gateway", NULL))
        text_printf(out, "%s%s", via, FIELD(hop, "gateway"));
    else
        text_append(out, *via ? "is directly connected" : "directly connected");
    if (json_get_text(hop, "interface", NULL))
        text_printf(out, ", %s%s", *via ? "" : "via ", FIELD(hop, "interface"));
    text_append(out, "\n");
}

/* FRR has a route of Linux's own at distance 0. */
static struct word distance_of(const json_t *route)
{
    return json_get_integer(route, "kernel") ? word_printf("0") : frr_field(route, "preference");
}

static void render_line(const json_t *route, struct text *out)
{
    size_t start = out->length;
    text_printf(out, "%c%s %s ", toupper(*source_of(route)), is_best(route) ? ">*" : "  ",
                FIELD(route, "prefix"));
    if (!json_text_is(route, "source", "connected"))
        text_printf(out, "[%s/%s] ", distance_of(route).text, FIELD(route, "metric"));
    int indent = (int)(out->length - start);
    const json_t *hop;
    FOREACH_ROW(hop, route, "nexthops")
    {
        if (hop_index)
            text_printf(out, "%-*s", indent, is_best(route) ? "  *" : "");
        render_hop(hop, "via ", out);
    }
    if (!json_array_size(json_object_get(route, "nexthops")))
        text_append(out,
                    json_get_flag(route, "blackhole") ? "unreachable (blackhole)\n" : "inactive\n");
}

static void render_entry(const json_t *route, struct text *out)
{
    text_printf(out, "Routing entry for %s\n  Known via \"%s\", distance %s, metric %s%s\n",
                FIELD(route, "prefix"), source_of(route), distance_of(route).text,
                FIELD(route, "metric"), is_best(route) ? ", best" : "");
    const json_t *hop;
    FOREACH_ROW(hop, route, "nexthops")
    {
        text_append(out, is_best(route) ? "  * " : "    ");
        render_hop(hop, "", out);
    }
    text_append(out, json_get_flag(route, "blackhole") ? "  * unreachable (blackhole)\n\n" : "\n");
}

void frr_render_route(const json_t *reply, struct text *out)
{
    bool in_detail = json_object_get(reply, "entry");
    if (!in_detail)
        text_append(out, "Codes: K - kernel route, C - connected, S - static, R - RIP,\n"
                         "       O - OSPF, I - IS-IS, B - BGP, P - plug-in,\n"
                         "       > - selected route, * - FIB route\n\n");
    const json_t *route;
    FOREACH_ROW(route, reply, "routes")
    (in_detail ? render_entry : render_line)(route, out);
}

bool frr_show_interface(struct call *call)
{
    return frr_ask(call, "ifconfig show %s",
                   call_has(call, "IF") ? call_iface(call, "IF")->name : "");
}

void frr_render_interface(const json_t *reply, struct text *out)
{
    const json_t *row, *address;
    FOREACH_ROW(row, reply, "interfaces")
    {
        bool loopback = json_text_is(row, "kind", "loopback");
        text_printf(out, "Interface %s is %s, line protocol is %s\n", FIELD(row, "name"),
                    json_get_flag(row, "up") ? "up" : "down",
                    json_get_flag(row, "carrier") ? "up" : "down");
        text_printf(out, "  metric %s mtu %s\n  flags: <%s%s%s>\n  Type: %s\n",
                    FIELD(row, "metric"), FIELD(row, "mtu"), json_get_flag(row, "up") ? "UP," : "",
                    loopback ? "LOOPBACK" : "BROADCAST",
                    json_get_flag(row, "carrier") ? ",RUNNING" : "",
                    loopback ? "Loopback" : "Ethernet");
        if (!loopback)
            text_printf(out, "  HWaddr: %s\n", FIELD(row, "mac"));
        FOREACH_ROW(address, row, "addresses")
        text_printf(out, "  inet%s %s\n", strchr(json_string_value(address), ':') ? "6" : "",
                    json_string_value(address));
    }
}

void frr_render_interface_brief(const json_t *reply, struct text *out)
{
    text_append(out, "Interface       Status  VRF             Addresses\n"
                     "---------       ------  ---             ---------\n");
    const json_t *row, *address;
    FOREACH_ROW(row, reply, "interfaces")
    {
        text_printf(out, "%-15s %-7s default", FIELD(row, "name"),
                    json_get_flag(row, "carrier") ? "up" : "down");
        FOREACH_ROW(address, row, "addresses")
        text_printf(out, "%s%*s%s", address_index ? "\n" : "", address_index ? 40 : 9, "",
                    json_string_value(address));
        text_append(out, "\n");
    }
}
