/*
 * explain: what this node would do with a packet. It asks the functions that a real packet passes,
 * in the same order, so its answer cannot drift from theirs. Only an ARP request is really sent.
 */
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/ip/datapath/nexthop.h"

enum { LENGTH_DEFAULT = 84, PORT_DEFAULT = 33434, SOURCE_PORT_DEFAULT = 49152 };

struct inquiry {
    struct call *call;
    struct ip *ip;
    struct flow flow;
    struct iface *in; /* NULL for a packet of the node's own */
    struct ip_way way;

    struct word out_name; /* the interface may be gone by the time ARP answers */
    bool fragments;
    struct arp_query query;
};

static void conclude(struct inquiry *inquiry, const char *verdict, const char *cause,
                     const char *format, ...) PRINTF_LIKE(4);

static void conclude(struct inquiry *inquiry, const char *verdict, const char *cause,
                     const char *format, ...)
{
    struct text detail = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&detail, format, arguments);
    va_end(arguments);
    reply_set(inquiry->call, "verdict", json_text(verdict));
    reply_set(inquiry->call, "cause", json_text(cause));
    reply_set(inquiry->call, "detail", json_text(text_string(&detail)));
    text_free(&detail);
}

/* Each step below returns whether the packet gets past it. */
#define STOP(inquiry, cause, ...) (conclude(inquiry, "drop", cause, __VA_ARGS__), false)

static bool stop_at_link(struct inquiry *inquiry, const struct iface *iface)
{
    return STOP(inquiry, "link_down", "%s %s", iface->name,
                iface->config.up ? "has no carrier" : "is down");
}

/* Why the destination has no way out: a link that would lead there is down, or none would. */
static bool stop_for_route(struct inquiry *inquiry)
{
    struct ip *ip = inquiry->ip;
    ip4_t destination = inquiry->flow.destination;
    struct route route;
    if (rib_lookup_stranded(ip->rib, destination, &route))
        return stop_at_link(inquiry, core_iface(ip->core, route.nexthops[0].iface));
    return STOP(inquiry, "no_route", "no route leads to %s", IP4_TEXT(destination));
}

static bool judge(struct inquiry *inquiry, enum drop_reason reason)
{
    switch (reason) {
    case DROP_NONE:
        return true;
    case DROP_IP_NO_ROUTE:
        return stop_for_route(inquiry);
    case DROP_NO_CARRIER:
    case DROP_INTERFACE_DOWN:
        return STOP(inquiry, "link_down", "no interface of its route has carrier");
    case DROP_IP_NOT_FORWARDING:
    case DROP_IP_NOT_MEMBER:
        return STOP(inquiry, "not_forwarding", "%s", drop_meaning(reason));
    default:
        return STOP(inquiry, "martian", "%s", drop_meaning(reason));
    }
}

static bool pass_filter(struct inquiry *inquiry)
{
    struct flow_verdict verdict = core_explain(inquiry->ip->core, &inquiry->flow);
    if (verdict.rule >= 0)
        reply_set(inquiry->call, "filter",
                  json_pack("{si ss so}", "rule", verdict.rule, "action",
                            verdict.denied ? "deny" : "allow", "class",
                            json_text(verdict.rule_class)));
    if (verdict.denied)
        return STOP(inquiry, "filter", "filter rule %d denies class %s", verdict.rule,
                    verdict.rule_class);
    reply_set(inquiry->call, "queue", json_text(verdict.queue));
    return true;
}

/* Under the lock. */
static enum drop_reason find_way_onward(struct inquiry *inquiry)
{
    struct ip *ip = inquiry->ip;
    struct flow flow = inquiry->flow;
    bool local;
    enum drop_reason reason =
        ip_admit(ip, inquiry->in->index, flow.source, flow.destination, &local);
    if (reason || local)
        return reason;

    struct fib_paths *paths = fib_lookup(ip->fib, flow.destination);
    struct fib_hop *hop = paths ? ip_choose_hop(ip, paths, &(struct hop_request){flow}) : NULL;
    reason = hop_refusal(ip->core, paths, hop);
    if (!reason)
        inquiry->way = (struct ip_way){core_iface(ip->core, hop->iface), hop->gateway,
                                       hop_address(hop, flow.destination)};
    return reason;
}

static bool pass_arrival(struct inquiry *inquiry)
{
    if (!inquiry->in->running)
        return stop_at_link(inquiry, inquiry->in);
    if (!pass_filter(inquiry))
        return false;
    if (inquiry->in->config.port.mode != PORT_ROUTED)
        return STOP(inquiry, "not_forwarding", "%s is a switch port, whose frames never reach IP",
                    inquiry->in->name);
    core_lock(inquiry->ip->core);
    enum drop_reason reason = find_way_onward(inquiry);
    core_unlock(inquiry->ip->core);
    return judge(inquiry, reason);
}

static bool pass_origin(struct inquiry *inquiry)
{
    const struct flow *flow = &inquiry->flow;
    struct ip_envelope envelope = {flow->source, flow->destination, flow->protocol,
                                   .source_port = flow->source_port,
                                   .destination_port = flow->destination_port};
    struct error error;
    if (!ip_check_source(inquiry->ip, flow->source, &error))
        return STOP(inquiry, "martian", "%s", error.text);
    core_lock(inquiry->ip->core);
    enum drop_reason reason = ip_find_way(inquiry->ip, &envelope, false, &inquiry->way);
    core_unlock(inquiry->ip->core);
    reply_set(inquiry->call, "source", json_optional_ip4(inquiry->way.source));
    return judge(inquiry, reason);
}

static bool pass_departure(struct inquiry *inquiry)
{
    struct call *call = inquiry->call;
    const struct ip_way *way = &inquiry->way;
    struct route route;
    if (!way->to_many && rib_lookup(inquiry->ip->rib, inquiry->flow.destination, &route))
        reply_set(call, "route", route_to_json(call->node, &route));
    reply_set(call, "nexthop",
              json_pack("{so so sn}", "gateway", json_optional_ip4(way->gateway), "interface",
                        json_text(way->iface->name), "mac"));

    const struct iface_config *out = &way->iface->config;
    unsigned length = (unsigned)call_number(call, "BYTES", LENGTH_DEFAULT);
    inquiry->out_name = word_printf("%s", way->iface->name);
    inquiry->fragments = length > out->mtu;
    if (inquiry->fragments && call_has(call, "-df"))
        return STOP(inquiry, "mtu", "its %u bytes exceed the MTU of %s, %u, and DF is set", length,
                    way->iface->name, out->mtu);
    if (out->impairment.loss >= 1)
        return STOP(inquiry, "loss", "%s is set to lose every packet", way->iface->name);
    return true;
}

static void conclude_by_arp(struct inquiry *inquiry, const struct mac *mac)
{
    struct word next_hop = ip4_word(inquiry->way.next_hop);
    if (!mac) {
        conclude(inquiry, "drop", "no_arp", "%s does not answer ARP on %s", next_hop.text,
                 inquiry->out_name.text);
        return;
    }
    json_object_set_new(json_object_get(inquiry->call->reply, "nexthop"), "mac", json_mac(*mac));
    conclude(inquiry, "forward", NULL, "it goes to %s on %s%s", next_hop.text,
             inquiry->out_name.text, inquiry->fragments ? ", in fragments" : "");
}

static void arp_answered(void *context, const struct mac *mac)
{
    struct inquiry *inquiry = context;
    struct call *call = inquiry->call;
    conclude_by_arp(inquiry, mac);
    free(inquiry);
    call_finish(call);
}

static void stop_waiting(void *state)
{
    struct inquiry *inquiry = state;
    arp_query_cancel(&inquiry->query);
    arp_answered(inquiry, NULL);
}

static void find_neighbour(struct inquiry *inquiry)
{
    static const struct call_hooks hooks = {.stop = stop_waiting};
    const struct ip_way *way = &inquiry->way;
    struct mac mac = ip_mac_of_many(way->next_hop);
    if (way->to_many || arp_resolve(inquiry->ip->arp, way->iface, way->next_hop, &mac)) {
        conclude_by_arp(inquiry, &mac);
        return;
    }
    struct inquiry *waiting = xmemdup(inquiry, sizeof *inquiry);
    arp_query_start(&waiting->query, way->iface, way->next_hop, arp_answered, waiting);
    call_continue(inquiry->call, &hooks, waiting);
}

static bool read_flow(struct call *call, struct flow *flow)
{
    bool names_port = call_has(call, "PORT") || call_has(call, "SPORT");
    int64_t protocol =
        call_number(call, "PROTOCOL", names_port ? IP_PROTOCOL_UDP : IP_PROTOCOL_ICMP);
    *flow = (struct flow){.source = call_ip(call, "SOURCE", 0),
                          .destination = call_ip(call, "IP", 0),
                          .protocol = (uint8_t)protocol,
                          .tos = (uint8_t)call_number(call, "TOS", 0)};
    flow->has_ports = names_port || protocol == IP_PROTOCOL_UDP || protocol == IP_PROTOCOL_TCP;
    if (flow->has_ports) {
        flow->source_port = (uint16_t)call_number(call, "SPORT", SOURCE_PORT_DEFAULT);
        flow->destination_port = (uint16_t)call_number(call, "PORT", PORT_DEFAULT);
    }
    if (names_port && protocol == IP_PROTOCOL_ICMP)
        return fail(&call->error, "ICMP has no ports; leave them out, or give -prot 6 or -prot 17");
    if (call_has(call, "IF") && !call_has(call, "SOURCE"))
        return fail(&call->error, "a packet that arrives has a source; give it with -src");
    return true;
}

static bool run_explain(struct call *call)
{
    static const char *const keys[] = {"verdict", "cause",   "detail", "source",
                                       "route",   "nexthop", "queue",  "filter"};
    struct inquiry inquiry = {call, node_module(call->node, &ip_module),
                              .in = call_iface(call, "IF")};
    if (!read_flow(call, &inquiry.flow))
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        reply_set(call, keys[i], json_null());
    reply_set(call, "source", json_optional_ip4(inquiry.flow.source));

    rib_commit(inquiry.ip->rib);
    if (!(inquiry.in ? pass_arrival(&inquiry) : pass_origin(&inquiry)))
        return true;
    if (!inquiry.way.iface)
        conclude(&inquiry, "deliver", NULL, "%s is for this node",
                 IP4_TEXT(inquiry.flow.destination));
    else if (pass_departure(&inquiry))
        find_neighbour(&inquiry);
    return true;
}

static void render_explain(const json_t *reply, struct text *out)
{
    const json_t *filter = json_object_get(reply, "filter"),
                 *route = json_object_get(reply, "route");
    const char *source = json_get_text(reply, "source", NULL);
    const char *queue = json_get_text(reply, "queue", NULL);
    const char *mac = json_get_text(json_object_get(reply, "nexthop"), "mac", NULL);
    text_printf(out, "%s: %s\n", json_get_text(reply, "verdict", ""),
                json_get_text(reply, "detail", ""));
    if (source)
        text_printf(out, "  source  %s\n", source);
    if (json_is_object(filter))
        text_printf(out, "  filter  rule %d: %s %s\n", (int)json_get_integer(filter, "rule"),
                    json_get_text(filter, "action", ""), json_get_text(filter, "class", ""));
    if (queue)
        text_printf(out, "  queue   %s\n", queue);
    if (json_is_object(route))
        text_printf(out, "  route   %s, %s, metric %u\n", json_get_text(route, "prefix", ""),
                    json_get_text(route, "source", ""),
                    (unsigned)json_get_integer(route, "metric"));
    if (mac)
        text_printf(out, "  mac     %s\n", mac);
}

static const struct command commands[] = {
    {"explain IP [-src SOURCE] [-in IF] [-prot PROTOCOL] [-port PORT] [-sport SPORT] [-tos TOS] "
     "[-size BYTES] [-df]",
     "Say what this node would do with a packet, and why. Without -in the packet is one of the "
     "node's own. -df forbids fragmenting it.",
     run_explain,
     ARGUMENTS(
         {"IP", ARG_IP, "its destination"}, {"SOURCE", ARG_IP, "its source"},
         {"IF", ARG_INTERFACE, "where it arrives"},
         {"PROTOCOL", ARG_NUMBER, "its IP protocol; ICMP, or UDP if a port is given", 0, UINT8_MAX},
         {"PORT", ARG_NUMBER, "its destination port; 33434 by default", 0, UINT16_MAX},
         {"SPORT", ARG_NUMBER, "its source port; 49152 by default", 0, UINT16_MAX},
         {"TOS", ARG_NUMBER, "its type of service byte", 0, UINT8_MAX},
         {"BYTES", ARG_NUMBER, "its length with the IP header; 84 by default", IP_HEADER_LENGTH,
          IP_LENGTH_MAX}),
     render_explain},
    {0},
};

const struct module explain_module = {.title = "Probes", .commands = commands};
