/* A plug-in that changes packets in transit, sends its own, and reads and writes routes. */
#include <grouter/plugin.h>

enum { UDP = 17, UDP_HEADER_LENGTH = 8, PORT_CHANGED = 7, PORT_DROPPED = 13 };

static enum gr_verdict meddle(struct gr_plugin *plugin, struct gr_transit *packet)
{
    (void)plugin;
    if (packet->destination_port == PORT_DROPPED)
        return GR_DROP;
    if (packet->protocol == UDP && packet->destination_port == PORT_CHANGED) {
        packet->payload[UDP_HEADER_LENGTH] = 'J';
        packet->destination_port = 77;
        packet->tos = 40;
        packet->ttl = 9;
    }
    return GR_PASS;
}

static bool run_send(struct gr_plugin *plugin, struct gr_call *call)
{
    struct gr_envelope envelope = {.source = gr_arg_ip(call, "FROM"),
                                   .destination = gr_arg_ip(call, "TO"),
                                   .ttl = 3,
                                   .dont_fragment = true};
    return gr_send_udp_with(plugin, &envelope, 1, 2, "x", 1) &&
           gr_send_ip_with(plugin, &envelope, 253, "y", 1);
}

static bool run_route(struct gr_plugin *plugin, struct gr_call *call)
{
    uint32_t network = gr_arg_ip(call, "NET"), gateway = gr_arg_ip(call, "GATEWAY");
    unsigned length = (unsigned)gr_arg_number(call, "NET", 0);
    const char *interface = gr_arg_text(call, "IF");
    return gr_arg_given(call, "also")
               ? gr_route_add_nexthop(plugin, network, length, gateway, interface)
               : gr_route_add(plugin, network, length, gateway, interface, 7);
}

static void show(struct gr_plugin *plugin, const struct gr_route *route, void *context)
{
    struct gr_call *call = context;
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        gr_reply_row(call);
        gr_reply_text(call, "network", gr_ip_word(route->network).text);
        gr_reply_number(call, "length", route->prefix_length);
        gr_reply_text(call, "source", route->source);
        gr_reply_text(call, "gateway", gr_ip_word(route->nexthops[i].gateway).text);
        gr_reply_text(call, "interface", route->nexthops[i].interface);
    }
    if (gr_arg_given(call, "purge"))
        gr_route_delete(plugin, route->network, route->prefix_length);
}

static bool run_list(struct gr_plugin *plugin, struct gr_call *call)
{
    gr_route_list(plugin, show, call);
    return true;
}

static bool run_lookup(struct gr_plugin *plugin, struct gr_call *call)
{
    struct gr_route route;
    if (!gr_route_lookup(plugin, gr_arg_ip(call, "IP"), &route))
        return false;
    show(plugin, &route, call);
    return true;
}

static const struct gr_command commands[] = {
    {"meddler send FROM TO", "Send.", run_send,
     GR_ARGUMENTS({"FROM", GR_IP, "source"}, {"TO", GR_IP, "destination"})},
    {"meddler route|also NET GATEWAY IF", "Route.", run_route,
     GR_ARGUMENTS({"NET", GR_PREFIX, "where"}, {"GATEWAY", GR_IP, "by"},
                  {"IF", GR_INTERFACE, "on"})},
    {"meddler list|purge", "List.", run_list},
    {"meddler lookup IP", "Look up.", run_lookup, GR_ARGUMENTS({"IP", GR_IP, "destination"})},
    {0},
};

static bool start(struct gr_plugin *plugin)
{
    return gr_intercept(plugin, GR_ARRIVING, meddle);
}

GR_PLUGIN(.name = "meddler", .summary = "Meddling", .commands = commands, .start = start);
