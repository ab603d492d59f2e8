/*
 * What lines of ip, ifconfig, route, arp, brctl, bridge, tc and sysctl would make of a Linux
 * kernel. They are read, never run. A line that the program or the kernel would refuse changes
 * nothing here either, and gets a warning with what was probably meant.
 *
 * The result becomes commands for a node of our own, or goes into the kernel of a linux node.
 */
#pragma once

#include "topologies/formats/kathara/shell/shell.h"
#include "topologies/model/topology.h"

enum device_kind {
    DEVICE_WIRE,
    DEVICE_LOOPBACK,
    DEVICE_DUMMY,
    DEVICE_BRIDGE,
    DEVICE_VLAN,
    DEVICE_FOREIGN, /* of another type; lines about it are left for a real shell */
};

struct device_address {
    struct prefix prefix;
    char label[16]; /* as in eth0:1; empty for none */
    struct place place;
};

struct port_vlan {
    uint16_t id;
    bool untagged;
};

struct device {
    char name[16];
    enum device_kind kind;
    bool up;
    struct mac mac;                /* zero for any */
    struct link_settings settings; /* its MTU, and what tc set */
    bool has_qdisc;
    VECTOR(struct device_address) addresses;
    struct device *master, *parent; /* its bridge; what a VLAN device sits on */
    uint16_t vlan;                  /* of a VLAN device; a bridge port's PVID */
    VECTOR(struct port_vlan) vlans; /* of a bridge port */
    bool stp, filters_vlans;        /* this and the next two are of a bridge */
    int64_t ageing, priority;       /* in hundredths of a second; each -1 for the default */
    struct place place;
};

enum { HOPS_MAX = 16 };
enum route_type { TYPE_UNICAST, TYPE_BLACKHOLE, TYPE_UNREACHABLE, TYPE_PROHIBIT };
extern const char *const route_type_names[];

struct kernel_hop {
    struct address gateway; /* of no family for none */
    struct device *device;
    bool onlink;
};

struct kernel_route {
    struct prefix prefix;
    enum route_type type;
    uint32_t metric;
    struct address source;
    struct kernel_hop hops[HOPS_MAX];
    unsigned hop_count;
    struct place place;
};

struct kernel_neighbour {
    struct address address;
    struct mac mac;
    struct device *device;
    struct place place;
};

struct sysctl {
    char *name; /* as below /proc/sys, such as net/ipv4/ip_forward */
    char *value;
    struct place place;
};

struct kernel_network {
    VECTOR(struct device *) devices; /* lo is the first */
    VECTOR(struct kernel_route) routes;
    VECTOR(struct kernel_neighbour) neighbours;
    VECTOR(struct sysctl) sysctls;
    bool is_partly_unknown; /* a command that was not read may have added interfaces or addresses */
};

/* It starts with lo. */
void kernel_network_init(struct kernel_network *network);
void kernel_network_free(struct kernel_network *network);
struct device *kernel_network_add(struct kernel_network *network, const char *name,
                                  enum device_kind kind);
struct device *kernel_network_find(const struct kernel_network *network, const char *name);

/* VERDICT_PROGRAM for a command that is not about the network, or asks for more than is read. */
enum verdict kernel_network_read(struct kernel_network *network,
                                 const struct shell_command *command, struct problems *problems);
/* The program among those that a mistyped name was meant to be, or the name itself; or NULL. */
const char *kernel_network_program_like(const char *name);

/* Brings up an interface as /etc/network/interfaces says, or for NULL all that are `auto`. */
struct ifup {
    const char *text;
    const char *only;
    struct problems *problems;
    /* Gets each command, and those of `up` lines, with the line of the file. */
    enum verdict (*handle)(void *context, const struct shell_command *command);
    void *context;
};
void ifup_read(const struct ifup *ifup);

/* Lines that lead from a node's wires, with their first addresses, to this network. */
void kernel_network_write(const struct kernel_network *network, struct topo_node *node);
/* The reverse: the kernel of a linux node, after its `network` lines. */
void kernel_network_of(const struct topo_node *node, struct kernel_network *network,
                       struct problems *problems);
