#include "topologies/lab/linux/kernel/netlink.h"

#include <net/if.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <linux/netconf.h>
#include <linux/rtnetlink.h>

#include "base/net/ip6.h"
#include "base/text/json.h"
#include "topologies/lab/linux/kernel/rtnetlink.h"

/* The bytes after a message's fixed part. */
struct attributes {
    const struct rtattr *first;
    long length;
};

static struct attributes attributes_of(const struct nlmsghdr *message, size_t fixed_size)
{
    return (struct attributes){(const void *)((const uint8_t *)message + NLMSG_SPACE(fixed_size)),
                               (long)NLMSG_PAYLOAD(message, fixed_size)};
}

static const struct rtattr *find(struct attributes list, unsigned type)
{
    for (const struct rtattr *each = list.first; RTA_OK(each, list.length);
         each = RTA_NEXT(each, list.length))
        if (each->rta_type == type)
            return each;
    return NULL;
}

static uint32_t number_in(struct attributes list, unsigned type)
{
    const struct rtattr *found = find(list, type);
    return found ? *(const uint32_t *)RTA_DATA(found) : 0;
}

/* Its size tells its family. None if it is absent. */
static struct address address_in(struct attributes list, unsigned type)
{
    const struct rtattr *found = find(list, type);
    if (!found)
        return ADDRESS_NONE;
    return address_load(RTA_PAYLOAD(found) == ADDRESS_BYTES_MAX ? FAMILY_IP6 : FAMILY_IP4,
                        RTA_DATA(found));
}

static json_t *name_of(int fd, unsigned index)
{
    struct ifreq request = {.ifr_ifindex = (int)index};
    return json_text(ioctl(fd, SIOCGIFNAME, &request) == 0 ? request.ifr_name : "?");
}

static void read_device(int fd, const struct nlmsghdr *message, json_t *reply)
{
    const struct ifinfomsg *device = NLMSG_DATA(message);
    struct attributes list = attributes_of(message, sizeof *device);
    const struct rtattr *mac = find(list, IFLA_ADDRESS);
    bool has_mac = mac && RTA_PAYLOAD(mac) == sizeof(struct mac);
    json_array_append_new(
        json_object_get(reply, "interfaces"),
        json_pack("{sosssbsbsosos[]}", "name", name_of(fd, (unsigned)device->ifi_index), "kind",
                  device->ifi_flags & IFF_LOOPBACK ? "loopback" : "wire", "up",
                  device->ifi_flags & IFF_UP, "carrier", device->ifi_flags & IFF_RUNNING, "mac",
                  has_mac ? json_mac(mac_load(RTA_DATA(mac))) : json_null(), "mtu",
                  json_count(number_in(list, IFLA_MTU)), "addresses"));
}

static void read_address(int fd, const struct nlmsghdr *message, json_t *reply)
{
    const struct ifaddrmsg *own = NLMSG_DATA(message);
    unsigned type = own->ifa_family == AF_INET6 ? IFA_ADDRESS : IFA_LOCAL;
    struct prefix prefix = {address_in(attributes_of(message, sizeof *own), type),
                            own->ifa_prefixlen};
    json_t *name = name_of(fd, own->ifa_index), *device;
    size_t i;
    json_array_foreach (json_object_get(reply, "interfaces"), i, device)
        if (json_equal(json_object_get(device, "name"), name) && prefix.address.family &&
            !address_is_loopback(prefix.address))
            json_array_append_new(json_object_get(device, "addresses"), json_prefix(prefix));
    json_decref(name);
}

static void read_forwarding(int fd, const struct nlmsghdr *message, json_t *reply)
{
    (void)fd;
    struct attributes list = attributes_of(message, sizeof(struct netconfmsg));
    bool is_ip6 = ((const struct netconfmsg *)NLMSG_DATA(message))->ncm_family == AF_INET6;
    json_object_set_new(reply, is_ip6 ? "forwarding6" : "forwarding",
                        json_boolean(number_in(list, NETCONFA_FORWARDING)));
}

static bool ask_forwarding(int fd, enum family family, json_t *reply)
{
    struct netconfmsg settings = {family_number(family)};
    struct request request = request_new(RTM_GETNETCONF, 0, &settings, sizeof settings);
    request_add(&request, NETCONFA_IFINDEX, (uint32_t)NETCONFA_IFINDEX_ALL);
    return request_send(fd, request, read_forwarding, reply);
}

static json_t *fail_and_release(json_t *result, struct error *error)
{
    error_set_errno(error, "cannot ask the kernel");
    json_decref(result);
    return NULL;
}

json_t *netlink_devices(int fd, struct error *error)
{
    struct ifinfomsg devices = {0};
    struct ifaddrmsg addresses = {AF_UNSPEC};

    json_t *reply = json_pack("{snsns[]}", "forwarding", "forwarding6", "interfaces");
    ask_forwarding(fd, FAMILY_IP6, reply); /* a kernel may lack IPv6 */
    if (request_send(fd, request_new(RTM_GETLINK, NLM_F_DUMP, &devices, sizeof devices),
                     read_device, reply) &&
        request_send(fd, request_new(RTM_GETADDR, NLM_F_DUMP, &addresses, sizeof addresses),
                     read_address, reply) &&
        ask_forwarding(fd, FAMILY_IP4, reply))
        return reply;
    return fail_and_release(reply, error);
}

static json_t *hop_new(int fd, unsigned index, struct attributes list)
{
    return json_pack("{soso}", "gateway", json_address(address_in(list, RTA_GATEWAY)), "interface",
                     name_of(fd, index));
}

static json_t *read_hops(int fd, struct attributes list)
{
    json_t *hops = json_array();
    const struct rtattr *several = find(list, RTA_MULTIPATH);
    if (!several) {
        if (number_in(list, RTA_OIF))
            json_array_append_new(hops, hop_new(fd, number_in(list, RTA_OIF), list));
        return hops;
    }
    const uint8_t *next = RTA_DATA(several), *end = next + RTA_PAYLOAD(several);
    while (next + sizeof(struct rtnexthop) <= end) {
        const struct rtnexthop *hop = (const void *)next;
        struct attributes own = {(const void *)(hop + 1), hop->rtnh_len - (long)sizeof *hop};
        json_array_append_new(hops, hop_new(fd, (unsigned)hop->rtnh_ifindex, own));
        next += MAX(hop->rtnh_len, sizeof *hop);
    }
    return hops;
}

static void read_entry(int fd, const struct nlmsghdr *message, json_t *route)
{
    const struct rtmsg *entry = NLMSG_DATA(message);
    struct attributes list = attributes_of(message, sizeof *entry);
    struct prefix prefix = {address_in(list, RTA_DST), entry->rtm_dst_len};
    prefix.address.family = entry->rtm_family == AF_INET6 ? FAMILY_IP6 : FAMILY_IP4;
    json_object_update_missing_new(
        route, json_pack("{sosssososn}", "prefix", json_prefix(prefix), "source",
                         entry->rtm_protocol == RTPROT_KERNEL ? "connected" : "static", "metric",
                         json_count(number_in(list, RTA_PRIORITY)), "nexthops", read_hops(fd, list),
                         "backup"));
}

static void read_table_entry(int fd, const struct nlmsghdr *message, json_t *routes)
{
    if (((const struct rtmsg *)NLMSG_DATA(message))->rtm_table != RT_TABLE_MAIN)
        return;
    json_t *route = json_object();
    read_entry(fd, message, route);
    json_array_append_new(routes, route);
}

json_t *netlink_routes(int fd, enum family family, struct error *error)
{
    struct rtmsg all = {family_number(family)};
    json_t *routes = json_array();
    if (request_send(fd, request_new(RTM_GETROUTE, NLM_F_DUMP, &all, sizeof all), read_table_entry,
                     routes))
        return routes;
    return fail_and_release(routes, error);
}

static void read_decision(int fd, const struct nlmsghdr *message, json_t *route)
{
    const struct rtmsg *decision = NLMSG_DATA(message);
    struct attributes list = attributes_of(message, sizeof *decision);
    json_object_set_new(route, "nexthops", read_hops(fd, list));
    json_object_set_new(route, "local", json_boolean(decision->rtm_type == RTN_LOCAL));
    json_object_set_new(route, "from", json_address(address_in(list, RTA_PREFSRC)));
}

static struct request lookup_new(unsigned flags, struct address destination, struct address source,
                                 int in)
{
    struct rtmsg lookup = {family_number(destination.family),
                           (uint8_t)family_bits(destination.family),
                           (uint8_t)family_bits(source.family), .rtm_flags = flags};
    struct request request = request_new(RTM_GETROUTE, 0, &lookup, sizeof lookup);
    request_add_address(&request, RTA_DST, destination);
    request_add_address(&request, RTA_SRC, source);
    if (in)
        request_add(&request, RTA_IIF, (uint32_t)in);
    return request;
}

json_t *netlink_route_to(int fd, struct address destination, struct address source, const char *in,
                         struct error *error)
{
    struct ifreq device = {0};
    if (in && (!string_copy(device.ifr_name, sizeof device.ifr_name, in) ||
               ioctl(fd, SIOCGIFINDEX, &device) != 0)) {
        error_set(error, "the kernel has no device %s", in);
        return NULL;
    }
    /* The first answer is the decision, and the second the entry that led to it. */
    json_t *route = json_object();
    if (request_send(fd, lookup_new(0, destination, source, device.ifr_ifindex), read_decision,
                     route) &&
        request_send(fd, lookup_new(RTM_F_FIB_MATCH, destination, source, device.ifr_ifindex),
                     read_entry, route))
        return route;
    error_set_errno(error, "its kernel has no route to %s", ADDRESS_TEXT(destination));
    json_decref(route);
    return NULL;
}
