/* ifconfig(8), route(8) and arp(8). */
#include <ctype.h>
#include <string.h>

#include "topologies/formats/kathara/network/private.h"

static uint32_t classful_length(struct address address)
{
    unsigned first = address_to_ip4(address) >> 24;
    return first < 128 ? 8 : first < 192 ? 16 : 24;
}

static bool take_netmask(struct reading *reading, uint32_t *length)
{
    struct address mask;
    uint8_t bits;
    if (!take_address(reading, &mask) ||
        !netmask_to_length(address_to_ip4(mask), &bits, &reading->error))
        return false;
    *length = bits;
    return true;
}

/* ifconfig knows one IPv4 address for each name, such as eth0 or eth0:1. */
static struct device_address *labelled(struct device *device, const char *label)
{
    VECTOR_FOREACH (own, &device->addresses)
        if (own->prefix.address.family == FAMILY_IP4 &&
            strcmp(own->label, strchr(label, ':') ? label : "") == 0)
            return own;
    return NULL;
}

static void remove_labelled(struct reading *reading, struct device *device, const char *label)
{
    struct device_address *old = labelled(device, label);
    if (old)
        kernel_delete_address(reading, device, (size_t)(old - device->addresses.items));
}

static bool set_address(struct reading *reading, struct device *device, const char *label)
{
    struct prefix prefix;
    if (!take_prefix(reading, &prefix))
        return false;
    if (prefix.address.family == FAMILY_IP6) {
        reading->next--;
        return refuse_without(reading, "add");
    }
    if (!strchr(reading->next[-1], '/'))
        prefix.length = classful_length(prefix.address);
    struct device_address *old = labelled(device, label);
    device->up |= !strchr(label, ':');
    if (old && address_equal(old->prefix.address, prefix.address)) {
        old->prefix = prefix;
        return true;
    }
    remove_labelled(reading, device, label);
    return address_is_unspecified(prefix.address) ||
           ip4_is_loopback(address_to_ip4(prefix.address)) ||
           kernel_add_address(reading, device, prefix, label);
}

static bool read_ifconfig_option(struct reading *reading, struct device *device, const char *label)
{
    struct prefix prefix;
    const char *value;
    if (take(reading, "down")) {
        if (strchr(label, ':'))
            remove_labelled(reading, device, label);
        else
            kernel_set_up(reading, device, false);
        return true;
    }
    if (take(reading, "up"))
        return device->up = true;
    if (take(reading, "netmask")) {
        struct device_address *own = labelled(device, label);
        return take_netmask(reading, own ? &own->prefix.length : &prefix.length);
    }
    if (take(reading, "mtu"))
        return kernel_set_mtu(reading, device);
    if (take(reading, "hw"))
        return take(reading, "ether") ? kernel_set_mac(reading, device)
                                      : refuse_word(reading, "ether ");
    if (take(reading, "add"))
        return take_prefix(reading, &prefix) && kernel_add_address(reading, device, prefix, "");
    if (take_one_of(reading, "broadcast txqueuelen "))
        return !*reading->next || !isdigit((unsigned char)**reading->next) ||
               take_word(reading, "a value", &value);
    if (take_one_of(reading, "inet inet6 arp promisc -promisc multicast allmulti "))
        return true;
    if (take_one_of(reading, "-arp pointopoint dstaddr del tunnel -multicast metric "))
        return leave_unread(reading);
    if (isdigit((unsigned char)**reading->next) || strchr(*reading->next, ':'))
        return set_address(reading, device, label);
    return refuse_word(reading, "up down netmask broadcast mtu hw ");
}

/* ifconfig acts on each word as it comes, so what stands before a mistake has its effect. */
bool read_ifconfig(struct reading *reading)
{
    struct device *device;
    const char *label = *reading->next;
    if (!label || *label == '-')
        return true;
    if (!take_device(reading, &device))
        return false;
    for (char **start = reading->next; *reading->next;) {
        bool is_first = reading->next == start;
        if (read_ifconfig_option(reading, device, label))
            continue;
        if (!is_first && !reading->unread)
            error_prefix(&reading->error, "only the start of this line counts");
        return false;
    }
    return true;
}

static bool read_route_option(struct reading *reading, struct kernel_route *route, bool *has_length)
{
    int64_t metric;
    if (take(reading, "netmask"))
        return *has_length = take_netmask(reading, &route->prefix.length);
    if (take_one_of(reading, "gw gateway "))
        return take_address(reading, &route->hops[0].gateway);
    if (take(reading, "metric")) {
        bool taken = take_number(reading, "a metric", INT16_MAX, &metric);
        route->metric = taken ? (uint32_t)metric : 0;
        return taken;
    }
    if (take(reading, "reject"))
        return (route->type = TYPE_UNREACHABLE);
    if (take_one_of(reading, "mss window irtt mod dyn reinstate "))
        return leave_unread(reading);
    if (strcmp(*reading->next, "via") == 0)
        return refuse(reading, "route does not know 'via'; did you mean 'gw'?");
    if (isdigit((unsigned char)**reading->next))
        return refuse_without(reading, "gw");
    if (take_one_of(reading, "dev device ") || !reading->next[1])
        return take_device(reading, &route->hops[0].device);
    return refuse_word(reading, "gw netmask dev metric ");
}

bool read_route(struct reading *reading)
{
    for (reading->family = FAMILY_IP4;
         take_one_of(reading, "-n -v -4 -6 -A --inet --inet6 inet inet6 ");)
        if (strchr(reading->next[-1], '6'))
            reading->family = FAMILY_IP6;
    bool adds = take(reading, "add");
    if (!adds && !take_one_of(reading, "del delete ")) {
        if (is_one_of(*reading->next, "-net -host default "))
            return refuse_without(reading, "add");
        return !*reading->next || **reading->next == '-' || refuse_word(reading, "add del ");
    }
    bool is_net = take(reading, "-net"), has_length = true;
    if (!is_net && !take(reading, "-host") && is_one_of(*reading->next, "net host "))
        return refuse(reading, "route does not know '%s'; did you mean '-%s'?", *reading->next,
                      *reading->next);
    char **target = reading->next;
    struct kernel_route route = {.prefix.address.family = reading->family};
    if (!*target)
        return refuse(reading, "this route needs a destination, such as 'default'");
    if (isalpha((unsigned char)**target) && !strchr(*target, ':') &&
        strcmp(*target, "default") != 0)
        return refuse_word(reading, "default -net -host ");
    if (!take(reading, "default")) {
        if (!take_prefix(reading, &route.prefix))
            return false;
        if (!strchr(*target, '/') && address_is_unspecified(route.prefix.address))
            route.prefix.length = 0;
        has_length = strchr(*target, '/') || !route.prefix.length;
    }
    while (*reading->next)
        if (!read_route_option(reading, &route, &has_length))
            return false;
    if (is_net && !has_length)
        return refuse(reading, "-net needs a length or a netmask, such as %s/24", *target);
    if (!is_net && reading->family == FAMILY_IP4 && route.prefix.length % 32) {
        reading->next = target;
        return refuse_without(reading, "-net");
    }
    if (address_is_unspecified(route.hops[0].gateway))
        route.hops[0].gateway = ADDRESS_NONE;
    return kernel_change_route(reading, adds ? ROUTE_PREPEND : ROUTE_DELETE, &route);
}

bool read_arp(struct reading *reading)
{
    struct kernel_neighbour neighbour = {0};
    bool sets = false, deletes = false, good = true;
    while (good && *reading->next)
        if (take_one_of(reading, "-s --set "))
            sets = true;
        else if (take_one_of(reading, "-d --delete "))
            deletes = true;
        else if (take_one_of(reading, "-i --device "))
            good = take_device(reading, &neighbour.device);
        else if (take_one_of(reading, "pub -f -D -Ds "))
            good = leave_unread(reading);
        else if (!take_one_of(reading, "-n -v -a -e -an temp "))
            good = neighbour.address.family ? take_mac(reading, &neighbour.mac)
                                            : take_address(reading, &neighbour.address);
    bool has_mac = !mac_is_zero(neighbour.mac);
    if (good && sets != has_mac)
        return refuse(reading, "an entry is set by 'arp -s ADDRESS MAC'");
    return good && ((!sets && !deletes) || kernel_set_neighbour(reading, neighbour));
}
