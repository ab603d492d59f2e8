/* The commands of the course's vhost and vrouter. Graders read their output, column for column. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/lnx/state.h"

static bool run_li(struct call *call)
{
    json_t *rows = reply_array(call, "interfaces");
    GNET_FOREACH (iface, call->node)
        json_array_append_new(rows, json_pack("{sososs}", "name", json_text(iface->name), "address",
                                              json_prefix4(iface_prefix4(iface)), "state",
                                              iface->config.up ? "up" : "down"));
    return true;
}

static void render_li(const json_t *reply, struct text *out)
{
    size_t i;
    const json_t *row;
    text_append(out, "Name  Addr/Prefix State\n");
    json_array_foreach (json_object_get(reply, "interfaces"), i, row)
        text_printf(out, "%4s %12s %4s\n", json_get_text(row, "name", ""),
                    json_get_text(row, "address", ""), json_get_text(row, "state", ""));
}

static bool run_ln(struct call *call)
{
    const struct lnx *lnx = call->context;
    json_t *rows = reply_array(call, "neighbors");
    VECTOR_FOREACH (neighbour, &lnx->file->neighbours) {
        const struct iface *iface = gnet_find(call->node, neighbour->via);
        if (iface && iface->config.up)
            json_array_append_new(rows, json_pack("{sososs}", "interface", json_text(iface->name),
                                                  "address", json_ip4(neighbour->address), "udp",
                                                  endpoint_word(neighbour->udp).text));
    }
    return true;
}

static void render_ln(const json_t *reply, struct text *out)
{
    size_t i;
    const json_t *row;
    text_append(out, "Iface          VIP          UDPAddr\n");
    json_array_foreach (json_object_get(reply, "neighbors"), i, row)
        text_printf(out, "%4s %12s %16s\n", json_get_text(row, "interface", ""),
                    json_get_text(row, "address", ""), json_get_text(row, "udp", ""));
}

struct listing {
    const struct node *node;
    json_t *rows;
    enum route_source source; /* of the routes that are wanted */
};

static void add_row(json_t *rows, const char *type, struct prefix4 prefix, struct word next_hop,
                    uint32_t cost)
{
    json_array_append_new(rows, json_pack("{sssososo}", "type", type, "prefix",
                                          json_prefix4(prefix), "next_hop",
                                          json_text(next_hop.text), "cost", json_count(cost)));
}

static void list_configured(void *context, const struct route *route)
{
    const struct listing *listing = context;
    for (unsigned i = 0; route->source == listing->source && i < route->nexthop_count; i++) {
        struct nexthop hop = route->nexthops[i];
        const char *via = core_iface(listing->node->core, hop.iface)->name;
        add_row(listing->rows, route->source == ROUTE_CONNECTED ? "L" : "S",
                prefix_to_ip4(route->prefix),
                nexthop_has_gateway(&hop) ? address_word(hop.gateway)
                                          : word_printf("LOCAL:%s", via),
                route->metric);
    }
}

/* From RIP's own table, because a route at cost 16 is no longer in the RIB. */
static void list_learned(void *rows, const struct dv_route *route)
{
    if (route->last_gateway)
        add_row(rows, "R", route->prefix, ip4_word(route->last_gateway), route->metric);
}

static bool run_lr(struct call *call)
{
    struct lnx *lnx = call->context;
    json_t *rows = reply_array(call, "routes");
    rib_walk(lnx->rib, FAMILY_IP4, list_configured,
             &(struct listing){call->node, rows, ROUTE_CONNECTED});
    if (lnx->dv)
        dv_walk(lnx->dv, list_learned, rows);
    rib_walk(lnx->rib, FAMILY_IP4, list_configured,
             &(struct listing){call->node, rows, ROUTE_STATIC});
    return true;
}

static void render_lr(const json_t *reply, struct text *out)
{
    size_t i;
    const json_t *row;
    text_append(out, "T       Prefix   Next hop Cost\n");
    json_array_foreach (json_object_get(reply, "routes"), i, row)
        text_printf(out, "%s %12s %10s %4lld\n", json_get_text(row, "type", ""),
                    json_get_text(row, "prefix", ""), json_get_text(row, "next_hop", ""),
                    (long long)json_get_integer(row, "cost"));
}

static bool run_up_or_down(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    struct iface_config config = iface->config;
    config.up = call_has(call, "up");
    return gnet_configure(iface, &config, &call->error);
}

static bool run_send(struct call *call)
{
    struct lnx *lnx = call->context;
    const char *text = call_text(call, "TEXT", "");
    size_t length = strlen(text);
    /* The course's nodes do not reassemble. */
    if (length > LNX_MTU - IP_HEADER_LENGTH)
        return fail(&call->error, "the text has %zu bytes, and a packet holds %d", length,
                    LNX_MTU - IP_HEADER_LENGTH);

    struct ip_envelope envelope = {.destination = address_from_ip4(call_ip(call, "IP", 0)),
                                   .protocol = LNX_PROTOCOL_TEST,
                                   .unnumbered = true};
    if (!ip_send(lnx->ip, &envelope, text, length, &call->error))
        return false;
    reply_set(call, "bytes", json_count(IP_HEADER_LENGTH + length));
    return true;
}

static void render_send(const json_t *reply, struct text *out)
{
    text_printf(out, "Sent %lld bytes\n", (long long)json_get_integer(reply, "bytes"));
}

static bool run_quit(struct call *call)
{
    loop_stop(call->node->loop);
    return true;
}

static const struct argument interface_argument[] = {{"IF", ARG_INTERFACE, "the interface"}, {0}};

const struct command lnx_commands[] = {
    {"li", "List the interfaces.", run_li, NULL, render_li},
    {"ln", "List the neighbors on interfaces that are up.", run_ln, NULL, render_ln},
    {"lr", "List the routes: local (L), from RIP (R) and static (S).", run_lr, NULL, render_lr},
    {"up IF", "Bring an interface up.", run_up_or_down, interface_argument},
    {"down IF", "Take an interface down.", run_up_or_down, interface_argument},
    {"send IP TEXT", "Send a test message.", run_send,
     ARGUMENTS({"IP", ARG_IP, "the destination"}, {"TEXT", ARG_VERBATIM, "the message"}),
     render_send},
    {"q", "Stop the node.", run_quit},
    {0},
};
