#include "topologies/lab/linux/netlink.h"

#include <net/if.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <linux/netconf.h>
#include <linux/rtnetlink.h>

#include "base/text/json.h"
#include "topologies/lab/linux/rtnetlink.h"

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

static ip4_t address_in(struct attributes list, unsigned type)
{
    return ntohl(number_in(list, type));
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
    struct prefix4 prefix = {address_in(attributes_of(message, sizeof *own), IFA_LOCAL),
                             own->ifa_prefixlen};
    json_t *name = name_of(fd, own->ifa_index), *device;
    size_t i;
    json_array_foreach (json_object_get(reply, "interfaces"), i, device)
        if (json_equal(json_object_get(device, "name"), name) && !ip4_is_loopback(prefix.address))
            json_array_append_new(json_object_get(device, "addresses"), json_prefix4(prefix));
    json_decref(name);
}

static void read_forwarding(int fd, const struct nlmsghdr *message, json_t *reply)
{
    (void)fd;
    struct attributes list = attributes_of(message, sizeof(struct netconfmsg));
    json_object_set_new(reply, "forwarding", json_boolean(number_in(list, NETCONFA_FORWARDING)));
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
    struct ifaddrmsg addresses = {AF_INET};
    struct netconfmsg settings = {AF_INET};
    struct request forwarding = request_new(RTM_GETNETCONF, 0, &settings, sizeof settings);
    request_add(&forwarding, NETCONFA_IFINDEX, (uint32_t)NETCONFA_IFINDEX_ALL);

    json_t *reply = json_pack("{sns[]}", "forwarding", "interfaces");
    if (request_send(fd, request_new(RTM_GETLINK, NLM_F_DUMP, &devices, sizeof devices),
                     read_device, reply) &&
        request_send(fd, request_new(RTM_GETADDR, NLM_F_DUMP, &addresses, sizeof addresses),
                     read_address, reply) &&
        request_send(fd, forwarding, read_forwarding, reply))
        return reply;
    return fail_and_release(reply, error);
}

static json_t *hop_new(int fd, unsigned index, struct attributes list)
{
    return json_pack("{soso}", "gateway", json_optional_ip4(address_in(list, RTA_GATEWAY)),
                     "interface", name_of(fd, index));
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
    struct prefix4 prefix = {address_in(list, RTA_DST), entry->rtm_dst_len};
    json_object_update_missing_new(
        route, json_pack("{sosssososn}", "prefix", json_prefix4(prefix), "source",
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

json_t *netlink_routes(int fd, struct error *error)
{
    struct rtmsg all = {AF_INET};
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
    json_object_set_new(route, "from", json_optional_ip4(address_in(list, RTA_PREFSRC)));
}

static struct request lookup_new(unsigned flags, struct address destination, struct address source,
                                 int in)
{
    struct rtmsg lookup = {AF_INET, 32, source.family ? 32 : 0, .rtm_flags = flags};
    struct request request = request_new(RTM_GETROUTE, 0, &lookup, sizeof lookup);
    request_add(&request, RTA_DST, htonl(address_to_ip4(destination)));
    if (source.family)
        request_add(&request, RTA_SRC, htonl(address_to_ip4(source)));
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
