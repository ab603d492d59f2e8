/* The rules by which Linux accepts and removes devices, addresses, routes and neighbours. */
#include <string.h>

#include "base/net/ip6.h"
#include "topologies/formats/kathara/network/private.h"

enum { DEVICES_MAX = 1024, ENTRIES_MAX = 20000, ETHERNET_MTU_MIN = 68, ETHERNET_MTU_MAX = 65535 };

const char *const route_type_names[] = {"unicast", "blackhole", "unreachable", "prohibit", NULL};

struct device *kernel_network_add(struct kernel_network *network, const char *name,
                                  enum device_kind kind)
{
    struct device *device = NEW(struct device);
    *device = (struct device){.kind = kind,
                              .up = kind == DEVICE_WIRE || kind == DEVICE_LOOPBACK,
                              .settings.metric = METRIC_DEFAULT,
                              .ageing = -1,
                              .priority = -1};
    string_copy(device->name, sizeof device->name, name);
    VECTOR_PUSH(&network->devices, device);
    return device;
}

struct device *kernel_network_find(const struct kernel_network *network, const char *name)
{
    VECTOR_FOREACH (device, &network->devices)
        if (strcmp((*device)->name, name) == 0)
            return *device;
    return NULL;
}

void kernel_network_init(struct kernel_network *network)
{
    *network = (struct kernel_network){0};
    kernel_network_add(network, "lo", DEVICE_LOOPBACK);
}

static void device_free(struct device *device)
{
    free(device->addresses.items);
    free(device->vlans.items);
    free(device);
}

void kernel_network_free(struct kernel_network *network)
{
    VECTOR_FOREACH (device, &network->devices)
        device_free(*device);
    VECTOR_FOREACH (sysctl, &network->sysctls) {
        free(sysctl->name);
        free(sysctl->value);
    }
    free(network->devices.items);
    free(network->routes.items);
    free(network->neighbours.items);
    free(network->sysctls.items);
}

struct device *kernel_add_device(struct reading *reading, const char *name, enum device_kind kind)
{
    struct device *device = NULL;
    if (strlen(name) >= sizeof device->name || !topology_check_name(name, NULL))
        error_set(&reading->error,
                  "'%.40s' is no name for an interface: at most 15 letters, "
                  "digits, '_', '-' and '.'",
                  name);
    else if (kernel_network_find(reading->network, name))
        error_set(&reading->error, "there is an interface %s already", name);
    else if (reading->network->devices.count == DEVICES_MAX)
        error_set(&reading->error, "there are too many interfaces");
    else
        device = kernel_network_add(reading->network, name, kind);
    if (device)
        device->place = reading->place;
    return device;
}

bool kernel_add_vlan(struct reading *reading, const char *name, struct device *parent, int64_t id)
{
    if (id < 1 || id > VLAN_MAX)
        return refuse(reading, "a VLAN needs an 'id' from 1 to %d", VLAN_MAX);
    VECTOR_FOREACH (other, &reading->network->devices)
        if ((*other)->parent == parent && (*other)->vlan == id)
            return refuse(reading, "%s has VLAN %d already", parent->name, (int)id);
    struct device *device = kernel_add_device(reading, name, DEVICE_VLAN);
    if (device) {
        device->parent = parent;
        device->vlan = (uint16_t)id;
    }
    return device;
}

static void forget_routes(struct kernel_network *network, const struct device *device,
                          enum family only)
{
    for (size_t i = network->routes.count; i-- > 0;) {
        struct kernel_route *route = &network->routes.items[i];
        unsigned kept = 0;
        for (unsigned h = 0; h < route->hop_count; h++)
            if (route->hops[h].device != device || (only && route->prefix.address.family != only))
                route->hops[kept++] = route->hops[h];
        route->hop_count = kept;
        if (!kept && route->type == TYPE_UNICAST)
            VECTOR_REMOVE(&network->routes, i);
    }
    for (size_t i = network->neighbours.count; i-- > 0;)
        if (network->neighbours.items[i].device == device)
            VECTOR_REMOVE(&network->neighbours, i);
}

void kernel_set_up(struct reading *reading, struct device *device, bool up)
{
    device->up = up;
    if (!up)
        forget_routes(reading->network, device, FAMILY_NONE);
}

bool kernel_delete_device(struct reading *reading, struct device *device)
{
    struct kernel_network *network = reading->network;
    if (device->kind == DEVICE_WIRE || device->kind == DEVICE_LOOPBACK)
        return refuse(reading, "%s cannot be deleted", device->name);
    VECTOR_FOREACH (other, &network->devices)
        if ((*other)->parent == device)
            return leave_unread(reading);
    forget_routes(network, device, FAMILY_NONE);
    for (size_t i = network->devices.count; i-- > 0;)
        if (network->devices.items[i] == device)
            VECTOR_REMOVE(&network->devices, i);
        else if (network->devices.items[i]->master == device)
            network->devices.items[i]->master = NULL;
    device_free(device);
    return true;
}

bool kernel_set_mac(struct reading *reading, struct device *device)
{
    struct mac mac;
    if (!take_mac(reading, &mac))
        return false;
    if (mac_is_group(mac) || mac_is_zero(mac))
        return refuse(reading, "%s is not the address of one station; its first byte must be even",
                      MAC_TEXT(mac));
    device->mac = mac;
    return true;
}

bool kernel_set_mtu(struct reading *reading, struct device *device)
{
    int64_t mtu;
    if (!take_number(reading, "an MTU", ETHERNET_MTU_MAX, &mtu))
        return false;
    if (mtu < ETHERNET_MTU_MIN)
        return refuse(reading, "an MTU is at least %d", ETHERNET_MTU_MIN);
    if (mtu > MTU_MAX && device->kind == DEVICE_WIRE)
        problem_warn(reading->problems, reading->place.line, "%s gets the largest MTU here, %d",
                     device->name, MTU_MAX);
    device->settings.mtu = (uint32_t)MIN(mtu, MTU_MAX);
    return true;
}

bool kernel_set_master(struct reading *reading, struct device *device, struct device *master)
{
    if (master && master->kind != DEVICE_BRIDGE)
        return refuse(reading, "%s is no bridge", master->name);
    if (device->kind == DEVICE_BRIDGE || device->kind == DEVICE_LOOPBACK)
        return refuse(reading, "%s cannot be the port of a bridge", device->name);
    device->master = master;
    device->vlans.count = 0;
    VECTOR_PUSH(&device->vlans, (struct port_vlan){DEFAULT_VLAN, true});
    if (device->kind != DEVICE_VLAN)
        device->vlan = DEFAULT_VLAN;
    return true;
}

bool kernel_add_address(struct reading *reading, struct device *device, struct prefix prefix,
                        const char *label)
{
    VECTOR_FOREACH (own, &device->addresses)
        if (prefix_equal(own->prefix, prefix))
            return refuse(reading, "%s has %s already", device->name, PREFIX_TEXT(prefix));
    if (device->addresses.count == ENTRIES_MAX)
        return refuse(reading, "%s has too many addresses", device->name);
    struct device_address address = {prefix, .place = reading->place};
    string_copy(address.label, sizeof address.label, strchr(label, ':') ? label : "");
    VECTOR_PUSH(&device->addresses, address);
    return true;
}

void kernel_delete_address(struct reading *reading, struct device *device, size_t index)
{
    VECTOR_REMOVE(&device->addresses, index);
    VECTOR_FOREACH (own, &device->addresses)
        if (own->prefix.address.family == FAMILY_IP4)
            return;
    forget_routes(reading->network, device, FAMILY_IP4);
}

/* The device by which an address is reached without a gateway, among those that `only` allows. */
static struct device *link_to(const struct kernel_network *network, struct address address,
                              const struct device *only)
{
    struct device *best = NULL;
    int64_t longest = -1;
    VECTOR_FOREACH (device, &network->devices)
        VECTOR_FOREACH (own, &(*device)->addresses)
            if ((*device)->up && (!only || only == *device) && own->prefix.length > longest &&
                prefix_contains(own->prefix, address)) {
                best = *device;
                longest = own->prefix.length;
            }
    VECTOR_FOREACH (route, &network->routes)
        if (route->hop_count == 1 && !route->hops[0].gateway.family &&
            (!only || only == route->hops[0].device) && route->prefix.length > longest &&
            prefix_contains(route->prefix, address)) {
            best = route->hops[0].device;
            longest = route->prefix.length;
        }
    return best;
}

static bool check_hop(struct reading *reading, struct kernel_hop *hop)
{
    if (hop->device && !hop->device->up)
        return refuse(reading, "%s is down", hop->device->name);
    if (!hop->gateway.family || hop->onlink || address_is_link_local(hop->gateway))
        return hop->device || refuse(reading, "this route needs an interface, after 'dev'");
    struct device *found = link_to(reading->network, hop->gateway, hop->device);
    if (found) {
        hop->device = found;
        return true;
    }
    found = link_to(reading->network, hop->gateway, NULL);
    if (found && hop->device)
        return refuse(reading, "the gateway %s is not on %s; did you mean '%s'?",
                      ADDRESS_TEXT(hop->gateway), hop->device->name, found->name);
    if (reading->network->is_partly_unknown)
        return leave_unread(reading);
    return refuse(reading, "the gateway %s is on none of the networks that this node has by now",
                  ADDRESS_TEXT(hop->gateway));
}

static bool is_connected(const struct kernel_network *network, struct prefix prefix)
{
    VECTOR_FOREACH (device, &network->devices)
        VECTOR_FOREACH (own, &(*device)->addresses)
            if ((*device)->up && (*device)->kind != DEVICE_LOOPBACK && prefix.length < 32 &&
                own->prefix.address.family == FAMILY_IP4 &&
                prefix_equal(prefix_network(own->prefix), prefix))
                return true;
    return false;
}

static bool delete_route(struct reading *reading, const struct kernel_route *wanted)
{
    struct kernel_network *network = reading->network;
    const struct kernel_hop *hop = wanted->hops;
    VECTOR_FOREACH (route, &network->routes)
        if (prefix_equal(route->prefix, wanted->prefix) &&
            (!wanted->metric || wanted->metric == route->metric) &&
            (!hop->device || hop->device == route->hops[0].device) &&
            (!hop->gateway.family || address_equal(hop->gateway, route->hops[0].gateway))) {
            VECTOR_REMOVE(&network->routes, (size_t)(route - network->routes.items));
            return true;
        }
    return is_connected(network, wanted->prefix)
               ? leave_unread(reading)
               : refuse(reading, "there is no such route to %s", PREFIX_TEXT(wanted->prefix));
}

/* Of several routes with one prefix and metric Linux uses the first, so only that one is kept. */
bool kernel_change_route(struct reading *reading, enum route_change change,
                         struct kernel_route *route)
{
    struct kernel_network *network = reading->network;
    struct prefix masked = prefix_network(route->prefix);
    if (!prefix_equal(masked, route->prefix) && masked.address.family == FAMILY_IP4)
        return refuse(reading, "%s has host bits; did you mean '%s'?", PREFIX_TEXT(route->prefix),
                      PREFIX_TEXT(masked));
    route->prefix = masked;
    route->place = reading->place;
    if (change == ROUTE_DELETE)
        return delete_route(reading, route);
    route->hop_count = route->type == TYPE_UNICAST ? MAX(route->hop_count, 1) : 0;
    for (unsigned i = 0; i < route->hop_count; i++)
        if (!check_hop(reading, &route->hops[i]))
            return false;

    if (change == ROUTE_ADD && !route->metric && is_connected(network, masked))
        return refuse(reading, "%s is connected, and so has a route already", PREFIX_TEXT(masked));
    VECTOR_FOREACH (old, &network->routes) {
        if (!prefix_equal(old->prefix, masked) || old->metric != route->metric)
            continue;
        if (change == ROUTE_ADD)
            return refuse(reading,
                          "%s has a route already, from line %u; a second one needs "
                          "another metric",
                          PREFIX_TEXT(masked), old->place.line);
        if (change != ROUTE_APPEND)
            *old = *route;
        return true;
    }
    if (network->routes.count == ENTRIES_MAX)
        return refuse(reading, "there are too many routes: the limit is %d", ENTRIES_MAX);
    VECTOR_PUSH(&network->routes, *route);
    return true;
}

bool kernel_set_neighbour(struct reading *reading, struct kernel_neighbour neighbour)
{
    struct kernel_network *network = reading->network;
    if (!neighbour.device)
        neighbour.device = link_to(network, neighbour.address, NULL);
    if (!neighbour.device)
        return refuse(reading, "%s is on none of the networks that this node has by now",
                      ADDRESS_TEXT(neighbour.address));
    for (size_t i = network->neighbours.count; i-- > 0;)
        if (network->neighbours.items[i].device == neighbour.device &&
            address_equal(network->neighbours.items[i].address, neighbour.address))
            VECTOR_REMOVE(&network->neighbours, i);
    neighbour.place = reading->place;
    if (!mac_is_zero(neighbour.mac))
        VECTOR_PUSH(&network->neighbours, neighbour);
    return true;
}
