#include "topologies/lab/linux/kernel/devices.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <net/route.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "topologies/lab/linux/kernel/network.h"
#include "topologies/lab/linux/linux.h"

#define TUN_DEVICE "/dev/net/tun"

static struct ifreq request_for(const char *device)
{
    struct ifreq request = {0};
    string_copy(request.ifr_name, sizeof request.ifr_name, device);
    return request;
}

static void store_address(struct sockaddr *to, ip4_t address)
{
    struct sockaddr_in inet = {.sin_family = AF_INET, .sin_addr = {htonl(address)}};
    memcpy(to, &inet, sizeof inet);
}

static bool set_address(int control, const char *device, unsigned long which, ip4_t address)
{
    struct ifreq request = request_for(device);
    store_address(&request.ifr_addr, address);
    return ioctl(control, which, &request) == 0;
}

static bool set_mtu(int control, const char *device, uint32_t mtu)
{
    struct ifreq request = request_for(device);
    request.ifr_mtu = (int)mtu;
    return ioctl(control, SIOCSIFMTU, &request) == 0;
}

static bool set_mac(int control, const char *device, struct mac mac)
{
    struct ifreq request = request_for(device);
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    memcpy(request.ifr_hwaddr.sa_data, mac.bytes, sizeof mac.bytes);
    return ioctl(control, SIOCSIFHWADDR, &request) == 0;
}

static bool bring_up(int control, const char *device)
{
    struct ifreq request = request_for(device);
    if (ioctl(control, SIOCGIFFLAGS, &request) != 0)
        return false;
    request.ifr_flags |= IFF_UP;
    return ioctl(control, SIOCSIFFLAGS, &request) == 0;
}

bool devices_bring_up_loopback(struct error *error)
{
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool up = (control >= 0 && bring_up(control, "lo")) ||
              fail_errno(error, "cannot bring up the lab's own loopback");
    if (control >= 0)
        close(control);
    return up;
}

/* The device persists without a descriptor, for the grouter to attach to; or else it goes. */
static bool keep_tap(const char *device, bool persists, struct error *error)
{
    int fd = open(TUN_DEVICE, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return fail_errno(error, "a linux node needs the TUN device, and cannot open " TUN_DEVICE);
    struct ifreq request = request_for(device);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    bool created =
        (ioctl(fd, TUNSETIFF, &request) == 0 && ioctl(fd, TUNSETPERSIST, (long)persists) == 0) ||
        fail_errno(error, "cannot create the TAP device %s", device);
    close(fd);
    return created;
}

bool devices_are_possible(void)
{
    return keep_tap("eth0", true, NULL);
}

static bool set_planned_address(int control, const struct topo_end *end)
{
    const char *device = end->interface;
    if (!end->leased && !end->address.address)
        return true;
    if (!end->leased)
        return set_address(control, device, SIOCSIFADDR, end->address.address) &&
               set_address(control, device, SIOCSIFNETMASK, netmask(end->address.length));
    /* An offer comes from an address to which there is no route yet. */
    return linux_write_setting("/proc/sys/net/ipv4/conf/all/rp_filter", "0") &&
           linux_write_setting(word_printf("/proc/sys/net/ipv4/conf/%s/rp_filter", device).text,
                               "0");
}

static bool set_up_device(int control, const struct topo_end *end, struct error *error)
{
    const char *device = end->interface;
    if (!if_nametoindex(device) && !keep_tap(device, true, error))
        return false;
    return (set_mac(control, device, end->mac) &&
            (!end->settings.mtu || set_mtu(control, device, end->settings.mtu)) &&
            set_planned_address(control, end) && bring_up(control, device)) ||
           fail_errno(error, "cannot configure %s", device);
}

static bool change_default_route(int control, unsigned long change, ip4_t gateway)
{
    struct rtentry route = {.rt_flags = RTF_UP | (gateway ? RTF_GATEWAY : 0)};
    store_address(&route.rt_dst, 0);
    store_address(&route.rt_genmask, 0);
    store_address(&route.rt_gateway, gateway);
    return ioctl(control, change, &route) == 0;
}

static bool set_up_network(int control, const struct topo_node *node, struct error *error)
{
    if (!bring_up(control, "lo"))
        return fail_errno(error, "cannot bring lo up");
    VECTOR_FOREACH (end, &node->ends)
        if (!set_up_device(control, *end, error))
            return false;
    return !node->gateway || change_default_route(control, SIOCADDRT, node->gateway) ||
           errno == EEXIST || fail_errno(error, "cannot add the default route");
}

bool devices_create(const struct topo_node *node, struct error *error)
{
    /* The first keeps IPv6 chatter off the wires, and is absent from a kernel without IPv6. */
    linux_write_setting("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
    linux_write_setting("/proc/sys/net/ipv4/ping_group_range", "0 0");
    /* As on our own nodes, the limit on ICMP errors must not starve traceroute. */
    linux_write_setting("/proc/sys/net/ipv4/icmp_ratelimit", "0");
    linux_write_setting("/proc/sys/net/ipv6/icmp/ratelimit", "0");

    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (control < 0)
        return fail_errno(error, "cannot open a socket");
    bool done = set_up_network(control, node, error);
    close(control);
    return done &&
           (!(node->network.count || node->address6.family) || kernel_apply_network(node, error));
}

/* One that the bridge still has open stays. */
static void remove_unplanned_devices(const struct topo_node *node)
{
    struct if_nameindex *all = if_nameindex();
    for (const struct if_nameindex *each = all; each && each->if_name; each++)
        if (starts_with(each->if_name, "eth") && !topo_node_end(node, each->if_name))
            keep_tap(each->if_name, false, NULL);
    if (all)
        if_freenameindex(all);
}

/* A default route that is as planned is not touched, nor is one from DHCP. */
static void remove_unplanned_gateways(int control, const struct topo_node *node)
{
    bool stays = node->gateway && !change_default_route(control, SIOCADDRT, node->gateway) &&
                 errno == EEXIST;
    VECTOR_FOREACH (end, &node->ends)
        stays |= (*end)->leased;
    while (!stays && change_default_route(control, SIOCDELRT, 0))
        continue;
}

bool devices_follow_plan(const struct topo_node *node, struct error *error)
{
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    remove_unplanned_devices(node);
    remove_unplanned_gateways(control, node);
    VECTOR_FOREACH (end, &node->ends)
        if (!(*end)->settings.mtu)
            set_mtu(control, (*end)->interface, MTU_DEFAULT);
    if (!set_up_network(control, node, error))
        return false;
    /* The kernel would complain of each IPv6 address and route that it has already. */
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    return !node->address6.family || kernel_apply_network(node, error);
}

bool linux_set_mtu(const struct lab *lab, const struct topo_end *end, uint32_t mtu,
                   struct error *error)
{
    int control = linux_socket(lab, end->node, AF_INET, SOCK_DGRAM, 0, error);
    if (control < 0)
        return false;
    bool done =
        set_mtu(control, end->interface, mtu) ||
        fail_errno(error, "cannot set the MTU of %s in %s", end->interface, end->node->name);
    close(control);
    return done;
}
