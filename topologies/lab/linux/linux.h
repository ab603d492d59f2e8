/*
 * Nodes that are real Linux hosts. Such a node's grouter runs in user, network and mount namespaces
 * of its own, where it bridges each of its wires to a TAP device. It keeps the namespaces alive,
 * and they vanish with it, so nothing needs root and nothing is left on the machine.
 */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/lab/local/process.h"

/* fork, with further CLONE_ flags. The child has one thread, as entering a user namespace needs. */
pid_t linux_fork(unsigned long flags);
/* Waits for such a child to end. Returns whether there was one, and it succeeded. */
bool linux_await(pid_t child);

/* In such a child: makes the node's namespaces, and its kernel's devices, addresses and route. */
bool linux_set_up(const struct topo_node *node, struct error *error);

/* Whether this user may have linux nodes on this machine. */
bool linux_is_possible(void);

/* Leaves this process, and all that it starts, no network but a loopback of their own. */
bool linux_leave_network(struct error *error);

/* Writes a file under /proc. */
bool linux_write_setting(const char *path, const char *value);

/* In such a child: joins the namespaces of a running node. Its working folder becomes /. */
bool linux_enter(const struct lab *lab, const struct topo_node *node, struct error *error);

/* A socket of the node's kernel, or -1. */
int linux_socket(const struct lab *lab, const struct topo_node *node, int domain, int type,
                 int protocol, struct error *error);

bool linux_set_devices(const struct lab *lab, const struct topo_node *node, struct error *error);
bool linux_set_mtu(const struct lab *lab, const struct topo_end *end, uint32_t mtu,
                   struct error *error);

/* Adds the programs that run inside `hosts`, which must be linux nodes that have started. */
void linux_add_guests(struct processes *processes, const struct processes *hosts);
/* Adds the other processes in the network namespace that this descriptor stands for. */
void linux_add_namespace_processes(struct processes *processes, int network);
