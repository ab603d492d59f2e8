/* Building a node from a .lnx file. */
#include "base/command/settling.h"
#include "protocols/arp/arp.h"
#include "protocols/lnx/state.h"

enum { LNX_TTL = 32 };

/* The course's programs take one off the TTL before they look at the destination. */
static void receive_test_message(void *context, const struct datagram *datagram)
{
    struct lnx *lnx = context;
    struct text data = {0};
    text_append_escaped(&data, datagram->payload.next, datagram->payload.left);
    log_notice(&lnx->node->log, "Received test packet: Src: %s, Dst: %s, TTL:  %d, Data:  %s",
               ADDRESS_TEXT(datagram->source), ADDRESS_TEXT(datagram->destination),
               MAX(datagram->ttl - 1, 0), text_string(&data));
    text_free(&data);
}

static bool add_interface(struct lnx *lnx, const struct lnx_interface *interface,
                          struct error *error)
{
    struct lnx_wire_config ends = {lnx->file, interface};
    struct vpl_config wire = {.kind = VPL_IP_UDP, .driver = &lnx_driver, .driver_config = &ends};
    struct iface_config config = gnet_default_config(lnx->node, interface->name);
    struct iface_address own = {prefix_from_ip4(interface->address), .has_subnet = true};
    config.addresses = (struct address_list){&own, 1};
    config.mac = lnx_mac(interface->address.address);
    config.mtu = LNX_MTU;
    return gnet_add(lnx->node, interface->name, &wire, &config, error) != NULL;
}

static bool add_neighbour(struct lnx *lnx, const struct lnx_neighbour *neighbour,
                          struct error *error)
{
    return arp_add_static(node_module(lnx->node, &arp_module), gnet_find(lnx->node, neighbour->via),
                          neighbour->address, lnx_mac(neighbour->address), error);
}

static void add_route(struct lnx *lnx, const struct lnx_route *route)
{
    const char *via = lnx_interface_towards(lnx->file, route->gateway)->name;
    struct nexthop hop = nexthop_ip4(route->gateway, gnet_find(lnx->node, via)->index);
    rib_update(lnx->rib, &(struct route){.prefix = prefix_from_ip4(route->prefix),
                                         .source = ROUTE_STATIC,
                                         .nexthop_count = 1,
                                         .nexthops = {hop}});
}

static bool build(struct lnx *lnx, unsigned *line, struct error *error)
{
    VECTOR_FOREACH (interface, &lnx->file->interfaces) {
        *line = interface->line;
        if (!add_interface(lnx, interface, error))
            return false;
    }
    VECTOR_FOREACH (neighbour, &lnx->file->neighbours) {
        *line = neighbour->line;
        if (!add_neighbour(lnx, neighbour, error))
            return false;
    }
    *line = 0;
    VECTOR_FOREACH (route, &lnx->file->routes)
        add_route(lnx, route);
    rib_commit(lnx->rib);
    return true;
}

bool lnx_start(struct node *node, const struct lnx_file *file, bool router, unsigned *line,
               struct error *error)
{
    struct lnx *lnx = node_module(node, &lnx_module);
    struct listener tests = {
        .owner = "the test protocol", .read = receive_test_message, .context = lnx};
    *line = 0;
    if (!ip_listen(lnx->ip, LNX_PROTOCOL_TEST, &tests, error))
        return false;
    lnx->file = file;
    ip_set_forwarding(lnx->ip, router);
    ip_set_default_ttl(lnx->ip, LNX_TTL);

    if (file->rip && !router)
        log_warning(&node->log, "a host takes no part in RIP; start vrouter for that");
    return build(lnx, line, error) && (!file->rip || !router || lnx_start_routing(lnx, error));
}

static void *create(struct node *node)
{
    struct lnx *lnx = NEW(struct lnx);
    lnx->node = node;
    lnx->ip = node_module(node, &ip_module);
    lnx->rib = node_module(node, &rib_module);
    printer_add(node, LAYER_IP_PROTOCOL, LNX_PROTOCOL_TEST, lnx_print_test, NULL);
    printer_add(node, LAYER_IP_PROTOCOL, LNX_PROTOCOL_ROUTING, lnx_print_routing, NULL);
    return lnx;
}

static void destroy(void *state)
{
    struct lnx *lnx = state;
    lnx_stop_routing(lnx);
    if (lnx->file)
        ip_unlisten(lnx->ip, LNX_PROTOCOL_TEST);
    printer_remove(lnx->node, LAYER_IP_PROTOCOL, LNX_PROTOCOL_TEST);
    printer_remove(lnx->node, LAYER_IP_PROTOCOL, LNX_PROTOCOL_ROUTING);
    free(lnx);
}

static void report_settling(void *state, struct settling *out)
{
    const struct lnx *lnx = state;
    if (!lnx->dv)
        return;
    settling_begin(out, "rip", 0);
    if (!dv_is_settled(lnx->dv))
        settling_wait(out, "the time to send a triggered update");
}

const struct module lnx_module = {
    .title = "Virtual networks (.lnx)",
    .create = create,
    .destroy = destroy,
    .commands = lnx_commands,
    .report_settling = report_settling,
};
