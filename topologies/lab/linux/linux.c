#include "topologies/lab/linux/linux.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <net/route.h>
#include <netinet/in.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "base/net/packet.h"
#include "base/system/files.h"
#include "topologies/lab/linux/kernel_network.h"
#include "topologies/lab/local/local.h"

#define TUN_DEVICE "/dev/net/tun"

/* The C library's fork would let ThreadSanitizer start a thread in the child. */
pid_t linux_fork(unsigned long flags)
{
    return (pid_t)syscall(SYS_clone, flags | SIGCHLD, 0, 0, 0, 0);
}

bool linux_write_setting(const char *path, const char *value)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool written = write_all(fd, value, strlen(value));
    close(fd);
    return written;
}

/* A user namespace in which we have these IDs, and the others that `flags` names. */
static bool enter_namespaces(int flags, uid_t uid, gid_t gid)
{
    struct word user = word_printf("%u %u 1", uid, geteuid());
    struct word group = word_printf("%u %u 1", gid, getegid());
    return unshare(CLONE_NEWUSER | flags) == 0 &&
           linux_write_setting("/proc/self/uid_map", user.text) &&
           linux_write_setting("/proc/self/setgroups", "deny") &&
           linux_write_setting("/proc/self/gid_map", group.text);
}

static bool fail_for_namespaces(const char *who, struct error *error)
{
    return fail_errno(error,
                      "%s needs user namespaces, which are closed to this user (see the sysctls "
                      "user.max_user_namespaces and kernel.unprivileged_userns_clone; on Ubuntu, "
                      "load the AppArmor profile as docs/building.md says)",
                      who);
}

static bool become_root_of_namespaces(const char *name, struct error *error)
{
    return (enter_namespaces(CLONE_NEWNET | CLONE_NEWUTS | CLONE_NEWNS, 0, 0) &&
            sethostname(name, strlen(name)) == 0) ||
           fail_for_namespaces("a linux node", error);
}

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

bool linux_leave_network(struct error *error)
{
    if (unshare(CLONE_NEWNET) != 0 && !enter_namespaces(CLONE_NEWNET, geteuid(), getegid()))
        return fail_for_namespaces("keeping a lab off the machine's network", error);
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

bool linux_set_up(const struct topo_node *node, struct error *error)
{
    if (!become_root_of_namespaces(node->name, error))
        return false;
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

bool linux_is_possible(void)
{
    int status = -1;
    pid_t child = linux_fork(0);
    if (child == 0)
        _exit(!become_root_of_namespaces("probe", NULL) || !keep_tap("eth0", true, NULL));
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0;
}

bool linux_enter(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    static const char *const kinds[] = {"user", "net", "uts", "mnt"};
    struct process process = local_process(lab, node);
    int fds[ARRAY_SIZE(kinds)];
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        fds[i] =
            open(word_printf("/proc/%d/ns/%s", process.pid, kinds[i]).text, O_RDONLY | O_CLOEXEC);

    /* Only a check after the opening shows that these are the node's. */
    bool entered = process_running(process);
    if (!entered)
        lab_not_running(node, error);
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        entered = entered &&
                  (setns(fds[i], 0) == 0 ||
                   fail_errno(error, "cannot enter the %s namespace of %s", kinds[i], node->name));
        if (fds[i] >= 0)
            close(fds[i]);
    }
    return entered;
}

/* A child that shares our descriptors goes in and opens the socket, since there is no way back. */
int linux_socket(const struct lab *lab, const struct topo_node *node, int domain, int type,
                 int protocol, struct error *error)
{
    int slot = open("/dev/null", O_RDONLY | O_CLOEXEC), status = -1;
    pid_t child = slot < 0 ? -1 : linux_fork(CLONE_FILES);
    if (child == 0) {
        int fd = linux_enter(lab, node, NULL) ? socket(domain, type, protocol) : -1;
        syscall(SYS_exit, fd < 0 || dup3(fd, slot, O_CLOEXEC) < 0 || close(fd) != 0);
    }
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    if (status == 0)
        return slot;

    if (lab_node_running(lab, node))
        error_set(error, "cannot open a socket in the namespace of %s", node->name);
    else
        lab_not_running(node, error);
    if (slot >= 0)
        close(slot);
    return -1;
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

static bool set_devices_inside(const struct topo_node *node, struct error *error)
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

bool linux_set_devices(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    int status = -1;
    pid_t child = linux_fork(0);
    if (child == 0) {
        struct error cause;
        bool done = linux_enter(lab, node, &cause) && set_devices_inside(node, &cause);
        if (!done)
            dprintf(STDERR_FILENO, "error: %s: %s\n", node->name, cause.text);
        _exit(!done);
    }
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0 || fail(error, "cannot change the devices of %s", node->name);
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

static ino_t network_of(pid_t pid)
{
    struct stat status;
    return stat(word_printf("/proc/%d/ns/net", pid).text, &status) == 0 ? status.st_ino : 0;
}

struct network {
    ino_t id;
    pid_t holder; /* the node's own process */
};

static void add_processes_in(const struct network *networks, size_t count,
                             struct processes *processes)
{
    DIR *all = count ? opendir("/proc") : NULL;
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        struct process process = pid > 0 ? process_identify(pid) : (struct process){0};
        ino_t network = process.birth && pid != getpid() ? network_of(pid) : 0;
        for (const struct network *own = networks; own < networks + count; own++)
            if (own->id == network && own->holder != pid)
                VECTOR_PUSH(&processes->list, process);
    }
    if (all)
        closedir(all);
}

void linux_add_guests(struct processes *processes, const struct processes *hosts)
{
    VECTOR(struct network) networks = {0};
    VECTOR_FOREACH (host, &hosts->list) {
        ino_t network = network_of(host->pid);
        if (network && process_running(*host))
            VECTOR_PUSH(&networks, (struct network){network, host->pid});
    }
    add_processes_in(networks.items, networks.count, processes);
    free(networks.items);
}

void linux_add_residents(struct processes *processes, int network)
{
    struct stat status;
    if (fstat(network, &status) == 0)
        add_processes_in(&(struct network){status.st_ino}, 1, processes);
}
