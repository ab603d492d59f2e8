/*
 * A lease for a device of the Linux kernel, which is how a lab's linux node gets its address. The
 * client is the same. But its messages must come from the kernel's MAC and address, and answers go
 * there, so they pass through a socket on that device.
 */
#include <errno.h>
#include <net/if.h>
#include <net/route.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "protocols/dhcp/private.h"

struct kernel_device {
    struct dhcp *dhcp;
    const struct iface *iface;
    struct ifreq request; /* only its name is set */
    struct mac mac;
    int fd; /* -1 on a draft */
    struct watch watch;
};

static struct sockaddr socket_address(ip4_t address, uint16_t port)
{
    struct sockaddr_in inet = {AF_INET, htons(port), {htonl(address)}};
    struct sockaddr general;
    memcpy(&general, &inet, sizeof general);
    return general;
}

static void read_socket(void *context, short events)
{
    (void)events;
    struct kernel_device *device = context;
    uint8_t buffer[DHCP_LENGTH_MAX];
    struct dhcp_message reply;
    ssize_t length = recv(device->fd, buffer, sizeof buffer, 0);
    if (length < 0)
        return;
    if (!dhcp_read(reader_of(buffer, (size_t)length), &reply)) {
        device->dhcp->malformed++;
        return;
    }
    device->dhcp->received++;
    client_receive(client_find(device->dhcp, device->iface), &reply, MAC_BROADCAST);
}

static bool open_socket(struct kernel_device *device)
{
    const int on = 1;
    struct sockaddr own = socket_address(0, DHCP_CLIENT_PORT);
    struct ifreq request = device->request;
    int fd = device->fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || ioctl(fd, SIOCGIFHWADDR, &request) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, request.ifr_name, IFNAMSIZ) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &on, sizeof on) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, &own, sizeof own) != 0)
        return false;
    device->mac = mac_load((const uint8_t *)request.ifr_hwaddr.sa_data);
    watch_start(&device->watch, device->dhcp->node->loop, fd, POLLIN, read_socket, device);
    return true;
}

struct kernel_device *kernel_open(struct dhcp *dhcp, const struct iface *iface, const char *name,
                                  struct error *error)
{
    struct kernel_device *device = NEW(struct kernel_device);
    *device = (struct kernel_device){dhcp, iface, .fd = -1};
    string_copy(device->request.ifr_name, IFNAMSIZ, name);
    if (dhcp->node->draft || open_socket(device) ||
        fail_errno(error, "cannot run a DHCP client on the kernel's %s", name))
        return device;
    kernel_close(device);
    return NULL;
}

void kernel_close(struct kernel_device *device)
{
    if (!device)
        return;
    watch_stop(&device->watch);
    if (device->fd >= 0)
        close(device->fd);
    free(device);
}

const char *kernel_name(const struct kernel_device *device)
{
    return device->request.ifr_name;
}

struct mac kernel_mac(const struct kernel_device *device)
{
    return device->mac;
}

void kernel_send(struct kernel_device *device, ip4_t destination, struct reader bytes)
{
    struct sockaddr to = socket_address(destination, DHCP_SERVER_PORT);
    if (device->fd >= 0 && sendto(device->fd, bytes.next, bytes.left, 0, &to, sizeof to) >= 0)
        device->dhcp->sent++;
}

static bool set_address(const struct kernel_device *device, unsigned long which, ip4_t address)
{
    struct ifreq request = device->request;
    request.ifr_addr = socket_address(address, 0);
    return ioctl(device->fd, which, &request) == 0;
}

static bool add_default_route(struct kernel_device *device, ip4_t router)
{
    struct rtentry route = {.rt_dst = socket_address(0, 0),
                            .rt_genmask = socket_address(0, 0),
                            .rt_gateway = socket_address(router, 0),
                            .rt_flags = RTF_UP | RTF_GATEWAY,
                            .rt_dev = device->request.ifr_name};
    return ioctl(device->fd, SIOCADDRT, &route) == 0 || errno == EEXIST;
}

bool kernel_use(struct kernel_device *device, const struct grant *grant, struct error *error)
{
    /* Taking the old address away removes its routes too. */
    set_address(device, SIOCSIFADDR, 0);
    if (!grant->address.address)
        return true;
    if (set_address(device, SIOCSIFADDR, grant->address.address) &&
        set_address(device, SIOCSIFNETMASK, netmask(grant->address.length)) &&
        (!grant->router || add_default_route(device, grant->router)))
        return true;
    error_set_errno(error, "the kernel refuses it for %s", kernel_name(device));
    set_address(device, SIOCSIFADDR, 0);
    return false;
}
