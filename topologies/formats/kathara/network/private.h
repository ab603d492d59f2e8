/* What the readers of the network's programs share. */
#pragma once

#include "topologies/formats/kathara/network/network.h"

/* One command while it is read. A function that returns false has set `error` or `unread`. */
struct reading {
    struct kernel_network *network;
    const struct shell_command *command;
    char **next; /* word */
    struct place place;
    struct problems *problems;
    enum family family; /* as -4 or -6 says */
    struct error error;
    bool unread; /* it may well be right, but only the real program can do it */
};

#define refuse(reading, ...) fail(&(reading)->error, __VA_ARGS__)

static inline bool leave_unread(struct reading *reading)
{
    reading->unread = true;
    return false;
}

/* arguments.c. `choices` are as for is_one_of. */
bool take(struct reading *reading, const char *word);
bool take_one_of(struct reading *reading, const char *choices);
/* iproute2 accepts any start of most keywords. */
bool take_short(struct reading *reading, const char *word);
bool take_word(struct reading *reading, const char *what, const char **word);
bool take_number(struct reading *reading, const char *what, int64_t max, int64_t *number);
bool take_mac(struct reading *reading, struct mac *mac);
bool take_device(struct reading *reading, struct device **device);
/* In the forms that iproute2 accepts. Without a length it is one host. */
bool take_prefix(struct reading *reading, struct prefix *prefix);
bool take_address(struct reading *reading, struct address *address);
/* Refuses the next word, and names the choice that is nearest to it. */
bool refuse_word(struct reading *reading, const char *choices);
/* Refuses the line, and offers it with `word` put in before the next one. */
bool refuse_without(struct reading *reading, const char *word);

/* kernel.c: the kernel's own rules. */
enum route_change { ROUTE_ADD, ROUTE_PREPEND, ROUTE_APPEND, ROUTE_REPLACE, ROUTE_DELETE };
struct device *kernel_add_device(struct reading *reading, const char *name, enum device_kind kind);
bool kernel_add_vlan(struct reading *reading, const char *name, struct device *parent, int64_t id);
bool kernel_delete_device(struct reading *reading, struct device *device);
void kernel_set_up(struct reading *reading, struct device *device, bool up);
bool kernel_set_mac(struct reading *reading, struct device *device);
bool kernel_set_mtu(struct reading *reading, struct device *device);
bool kernel_set_master(struct reading *reading, struct device *device, struct device *master);
bool kernel_add_address(struct reading *reading, struct device *device, struct prefix prefix,
                        const char *label);
void kernel_delete_address(struct reading *reading, struct device *device, size_t index);
bool kernel_change_route(struct reading *reading, enum route_change change,
                         struct kernel_route *route);
/* A zero MAC deletes the entry. */
bool kernel_set_neighbour(struct reading *reading, struct kernel_neighbour neighbour);

bool read_ip(struct reading *reading);
bool read_ip_link(struct reading *reading);
bool read_bridge(struct reading *reading);
bool read_brctl(struct reading *reading);
bool read_vconfig(struct reading *reading);
bool read_ifconfig(struct reading *reading);
bool read_route(struct reading *reading);
bool read_arp(struct reading *reading);
bool read_tc(struct reading *reading);
