#include "topologies/lab/linux/kernel/network.h"

#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include <linux/if_bridge.h>

#include "topologies/formats/kathara/network/network.h"
#include "topologies/lab/linux/kernel/rtnetlink.h"
#include "topologies/lab/linux/linux.h"

enum { CREATE = NLM_F_ACK | NLM_F_CREATE, REPLACE = CREATE | NLM_F_REPLACE };

static void check(bool accepted, const char *kind, const char *name)
{
    if (!accepted)
        dprintf(STDERR_FILENO, KERNEL_REFUSES "the %s %s: %s\n", kind, name, strerror(errno));
}

static void set(const char *name, const char *value)
{
    char *path = xasprintf("/proc/sys/%s", name);
    check(linux_write_setting(path, value), "setting", name);
    free(path);
}

static void add_text(struct request *request, uint16_t type, const char *text)
{
    request_add_bytes(request, type, text, strlen(text) + 1);
}

static int index_of(const struct device *device)
{
    return (int)if_nametoindex(device->name);
}

static void add_bridge_options(struct request *request, const struct device *bridge)
{
    request_add(request, IFLA_BR_STP_STATE, bridge->stp);
    if (bridge->filters_vlans)
        request_add_bytes(request, IFLA_BR_VLAN_FILTERING, &(uint8_t){1}, sizeof(uint8_t));
    if (bridge->ageing >= 0)
        request_add(request, IFLA_BR_AGEING_TIME, (uint32_t)bridge->ageing);
    if (bridge->priority >= 0)
        request_add_bytes(request, IFLA_BR_PRIORITY, &(uint16_t){(uint16_t)bridge->priority},
                          sizeof(uint16_t));
}

static void create_device(int fd, const struct device *device)
{
    static const char *const kinds[] = {
        [DEVICE_DUMMY] = "dummy", [DEVICE_BRIDGE] = "bridge", [DEVICE_VLAN] = "vlan"};
    if (device->kind >= ARRAY_SIZE(kinds) || !kinds[device->kind])
        return;
    struct ifinfomsg link = {0};
    struct request request = request_new(RTM_NEWLINK, CREATE, &link, sizeof link);
    add_text(&request, IFLA_IFNAME, device->name);
    if (device->parent)
        request_add(&request, IFLA_LINK, (uint32_t)index_of(device->parent));
    struct rtattr *info = request_add_bytes(&request, IFLA_LINKINFO, NULL, 0);
    add_text(&request, IFLA_INFO_KIND, kinds[device->kind]);
    struct rtattr *options = request_add_bytes(&request, IFLA_INFO_DATA, NULL, 0);
    if (device->kind == DEVICE_BRIDGE)
        add_bridge_options(&request, device);
    else if (device->kind == DEVICE_VLAN)
        request_add_bytes(&request, IFLA_VLAN_ID, &device->vlan, sizeof device->vlan);
    request_nest(&request, options);
    request_nest(&request, info);
    check(request_send(fd, request, NULL, NULL), kinds[device->kind], device->name);
}

static void change_port_vlan(int fd, const struct device *port, uint16_t type,
                             struct port_vlan vlan)
{
    struct ifinfomsg link = {AF_BRIDGE, .ifi_index = index_of(port)};
    struct bridge_vlan_info info = {(uint16_t)((vlan.untagged ? BRIDGE_VLAN_INFO_UNTAGGED : 0) |
                                               (vlan.id == port->vlan ? BRIDGE_VLAN_INFO_PVID : 0)),
                                    vlan.id};
    struct request request = request_new(type, NLM_F_ACK, &link, sizeof link);
    struct rtattr *outer = request_add_bytes(&request, IFLA_AF_SPEC, NULL, 0);
    request_add_bytes(&request, IFLA_BRIDGE_VLAN_INFO, &info, sizeof info);
    request_nest(&request, outer);
    check(request_send(fd, request, NULL, NULL), "VLANs of", port->name);
}

static void set_device(int fd, const struct device *device)
{
    struct ifinfomsg link = {
        .ifi_index = index_of(device), .ifi_flags = device->up ? IFF_UP : 0, .ifi_change = IFF_UP};
    struct request request = request_new(RTM_SETLINK, NLM_F_ACK, &link, sizeof link);
    if (!mac_is_zero(device->mac))
        request_add_bytes(&request, IFLA_ADDRESS, device->mac.bytes, sizeof device->mac.bytes);
    if (device->settings.mtu)
        request_add(&request, IFLA_MTU, device->settings.mtu);
    if (device->master)
        request_add(&request, IFLA_MASTER, (uint32_t)index_of(device->master));
    check(request_send(fd, request, NULL, NULL), "settings of", device->name);
    if (device->master && device->master->filters_vlans) {
        change_port_vlan(fd, device, RTM_DELLINK, (struct port_vlan){DEFAULT_VLAN});
        VECTOR_FOREACH (vlan, &device->vlans)
            change_port_vlan(fd, device, RTM_SETLINK, *vlan);
    }
}

/* IPv6 is off on a device until it has an address. That is usable at once, without DAD. */
static void give_address(int fd, const struct device *device, struct prefix prefix)
{
    bool is_ipv6 = prefix.address.family == FAMILY_IP6;
    if (is_ipv6)
        set(word_printf("net/ipv6/conf/%s/disable_ipv6", device->name).text, "0");
    struct ifaddrmsg own = {family_number(prefix.address.family), (uint8_t)prefix.length,
                            is_ipv6 ? IFA_F_NODAD : 0, .ifa_index = (uint32_t)index_of(device)};
    struct request request = request_new(RTM_NEWADDR, REPLACE, &own, sizeof own);
    request_add_address(&request, IFA_LOCAL, prefix.address);
    request_add_address(&request, IFA_ADDRESS, prefix.address);
    check(request_send(fd, request, NULL, NULL), "address", PREFIX_TEXT(prefix));
}

static void add_hops(struct request *request, const struct kernel_route *route)
{
    struct rtattr *all = request_add_bytes(request, RTA_MULTIPATH, NULL, 0);
    for (const struct kernel_hop *hop = route->hops; hop < route->hops + route->hop_count; hop++) {
        struct rtnexthop fixed = {.rtnh_flags = hop->onlink ? RTNH_F_ONLINK : 0,
                                  .rtnh_ifindex = index_of(hop->device)};
        struct rtattr *each = request_append(request, &fixed, sizeof fixed);
        request_add_address(request, RTA_GATEWAY, hop->gateway);
        request_nest(request, each); /* both structures start with their length */
    }
    request_nest(request, all);
}

static void add_route(int fd, const struct kernel_route *route)
{
    static const uint8_t types[] = {RTN_UNICAST, RTN_BLACKHOLE, RTN_UNREACHABLE, RTN_PROHIBIT};
    const struct kernel_hop *only = route->hop_count == 1 ? route->hops : NULL;
    struct rtmsg entry = {
        .rtm_family = family_number(route->prefix.address.family),
        .rtm_dst_len = (uint8_t)route->prefix.length,
        .rtm_table = RT_TABLE_MAIN,
        .rtm_protocol = RTPROT_BOOT,
        .rtm_scope = only && !only->gateway.family ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE,
        .rtm_type = types[route->type],
        .rtm_flags = only && only->onlink && only->gateway.family ? RTNH_F_ONLINK : 0,
    };
    struct request request = request_new(RTM_NEWROUTE, CREATE, &entry, sizeof entry);
    request_add_address(&request, RTA_DST, route->prefix.address);
    request_add_address(&request, RTA_PREFSRC, route->source);
    request_add(&request, RTA_PRIORITY, route->metric);
    if (only) {
        request_add(&request, RTA_OIF, (uint32_t)index_of(only->device));
        request_add_address(&request, RTA_GATEWAY, only->gateway);
    } else if (route->hop_count) {
        add_hops(&request, route);
    }
    check(request_send(fd, request, NULL, NULL), "route to", PREFIX_TEXT(route->prefix));
}

static void add_neighbour(int fd, const struct kernel_neighbour *neighbour)
{
    struct ndmsg entry = {family_number(neighbour->address.family),
                          .ndm_ifindex = index_of(neighbour->device), .ndm_state = NUD_PERMANENT};
    struct request request = request_new(RTM_NEWNEIGH, REPLACE, &entry, sizeof entry);
    request_add_address(&request, NDA_DST, neighbour->address);
    request_add_bytes(&request, NDA_LLADDR, neighbour->mac.bytes, sizeof neighbour->mac.bytes);
    check(request_send(fd, request, NULL, NULL), "neighbour", ADDRESS_TEXT(neighbour->address));
}

static void apply(int fd, const struct kernel_network *network)
{
    /* A namespace inherits this filter from the machine, and labs have uneven paths. */
    set("net/ipv4/conf/all/rp_filter", "0");
    VECTOR_FOREACH (device, &network->devices) {
        create_device(fd, *device);
        linux_write_setting(
            word_printf("/proc/sys/net/ipv4/conf/%s/rp_filter", (*device)->name).text, "0");
    }
    VECTOR_FOREACH (sysctl, &network->sysctls)
        set(sysctl->name, sysctl->value);
    VECTOR_FOREACH (device, &network->devices) {
        if (!index_of(*device))
            continue;
        set_device(fd, *device);
        VECTOR_FOREACH (own, &(*device)->addresses)
            give_address(fd, *device, own->prefix);
    }
    VECTOR_FOREACH (route, &network->routes)
        add_route(fd, route);
    VECTOR_FOREACH (neighbour, &network->neighbours)
        add_neighbour(fd, neighbour);
}

bool kernel_apply_network(const struct topo_node *node, struct error *error)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0)
        return fail_errno(error, "cannot open a netlink socket");
    struct kernel_network network;
    struct problems reported_before = {0};
    kernel_network_of(node, &network, &reported_before);
    apply(fd, &network);
    kernel_network_free(&network);
    problems_free(&reported_before);
    close(fd);
    return true;
}
