/* ipv6 show. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/nd/state.h"

/* Whole seconds, or null for ever. */
static json_t *seconds_left(const struct node *node, nanos_t end)
{
    return end == NEVER ? json_null() : json_integer(MAX(end - node_now(node), 0) / SECOND);
}

static const char *origin_of(const struct iface_address *own)
{
    return !own->learned                                ? "configured"
           : address_is_link_local(own->prefix.address) ? "mac"
                                                        : "slaac";
}

static json_t *addresses_to_json(const struct iface *iface, const struct nd_link *link)
{
    json_t *rows = json_array();
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
        const struct nd_address *known = link ? nd_find_address(link, own->prefix.address) : NULL;
        json_array_append_new(
            rows, json_pack("{so ss ss so so}", "address", json_text(iface_address_word(own).text),
                            "origin", origin_of(own), "state", address_state_names[own->state],
                            "preferred_seconds",
                            seconds_left(iface->node, known ? known->preferred_until : NEVER),
                            "valid_seconds",
                            seconds_left(iface->node, known ? known->valid_until : NEVER)));
    }
    return rows;
}

static json_t *routers_to_json(const struct nd_link *link)
{
    json_t *rows = json_array();
    VECTOR_FOREACH (router, &link->learned.routers)
        json_array_append_new(rows, json_pack("{so so}", "address", json_address(router->address),
                                              "seconds_left",
                                              seconds_left(link->nd->node, router->expires)));
    return rows;
}

static json_t *optional_count(uint64_t count)
{
    return count ? json_count(count) : json_null();
}

static json_t *optional_time(nanos_t time)
{
    return time ? json_milliseconds(time) : json_null();
}

static json_t *interface_to_json(const struct iface *iface, const struct nd_link *link)
{
    static const struct nd_link loopback;
    json_t *addresses = addresses_to_json(iface, link);
    const char *obstacle = link ? nd_obstacle(iface) : NULL;
    link = link ? link : &loopback;
    return json_pack("{ss so sb sb so so so so so so}", "name", iface->name, "obstacle",
                     json_text(obstacle), "advertising", link->advertiser.is_on, "autoconfig",
                     link->learned.is_listening, "addresses", addresses, "routers",
                     routers_to_json(link), "mtu", optional_count(link->learned.advice.mtu),
                     "hop_limit", optional_count(link->learned.advice.hop_limit), "reachable_ms",
                     optional_time(link->timers.reachable), "retransmit_ms",
                     optional_time(link->timers.retry));
}

bool nd_run_show(struct call *call)
{
    const struct nd *nd = call->context;
    const struct iface *only = call_iface(call, "IF");
    json_t *rows = reply_array(call, "interfaces");
    GNET_FOREACH (iface, call->node) {
        const struct nd_link *link = nd_find_link(nd, iface->index);
        if ((!only || iface == only) && (link || iface_primary(iface, FAMILY_IP6)))
            json_array_append_new(rows, interface_to_json(iface, link));
    }
    struct path_mtu paths[PATH_MTUS_MAX];
    rows = reply_array(call, "path_mtus");
    for (size_t i = 0, count = ip_list_path_mtus(nd->ip, paths); i < count; i++)
        json_array_append_new(rows, json_pack("{so so so}", "destination",
                                              json_address(paths[i].destination), "mtu",
                                              json_count(paths[i].mtu), "seconds_left",
                                              seconds_left(call->node, paths[i].expires)));
    return true;
}

/* Nothing for null. */
static void render_number(struct text *out, const char *before, const json_t *number,
                          const char *after)
{
    if (json_is_number(number))
        text_printf(out, "%s%.0f%s", before, json_number_value(number), after);
}

static void render_interface(const json_t *iface, struct text *out)
{
    const char *obstacle = json_get_text(iface, "obstacle", NULL);
    const json_t *row;
    size_t i;
    text_append(out, json_get_text(iface, "name", ""));
    if (obstacle)
        text_printf(out, " %s, so IPv6 is off", obstacle);
    text_append(out, json_get_flag(iface, "advertising") ? ", advertising" : "");
    text_append(out, json_get_flag(iface, "autoconfig") ? ", autoconfig" : "");
    render_number(out, ", MTU ", json_object_get(iface, "mtu"), "");
    render_number(out, ", hop limit ", json_object_get(iface, "hop_limit"), "");
    json_array_foreach (json_object_get(iface, "addresses"), i, row) {
        text_printf(out, "\n  %-43s  %-10s  %s", json_get_text(row, "address", ""),
                    json_get_text(row, "origin", ""), json_get_text(row, "state", ""));
        render_number(out, ", valid for ", json_object_get(row, "valid_seconds"), " s");
    }
    json_array_foreach (json_object_get(iface, "routers"), i, row) {
        text_printf(out, "\n  default router %s", json_get_text(row, "address", ""));
        render_number(out, " for ", json_object_get(row, "seconds_left"), " s");
    }
    text_append(out, "\n");
}

void nd_render_show(const json_t *reply, struct text *out)
{
    const json_t *interfaces = json_object_get(reply, "interfaces"), *row;
    size_t i;
    if (!json_array_size(interfaces))
        text_append(out, "IPv6 is off; an IPv6 address or `ipv6 enable` turns it on\n");
    json_array_foreach (interfaces, i, row)
        render_interface(row, out);
    json_array_foreach (json_object_get(reply, "path_mtus"), i, row) {
        text_printf(out, "path to %s", json_get_text(row, "destination", ""));
        render_number(out, " has MTU ", json_object_get(row, "mtu"), "");
        render_number(out, " for ", json_object_get(row, "seconds_left"), " s\n");
    }
}
