/* Changing the links of a running lab. A change outlives a restart of the nodes at its ends. */
#pragma once

#include "topologies/lab/lab.h"

/* Whether the user has deleted it on its node. The calls below then change the other end alone. */
bool lab_interface_is_deleted(const struct lab *lab, const struct topo_node *node,
                              const char *interface);

/* Pulls the cable out at both ends, or puts it back. */
bool lab_link_set_up(struct lab *lab, struct topo_link *link, bool up, struct error *error);

/*
 * Applies settings such as "delay=10ms", with keys as in the file, to what `from` sends and, unless
 * `oneway`, to what its peer sends. The other settings keep their values. A bad one changes
 * nothing.
 */
bool lab_link_change(struct lab *lab, struct topo_end *from, bool oneway,
                     const char *const *settings, size_t count, struct error *error);
/* Reads such settings into those of an end. */
bool lab_link_read(const char *const *settings, size_t count, struct link_settings *into,
                   struct error *error);
/* Whether lab_link_change would understand these. */
bool lab_link_check(const char *const *settings, size_t count, struct error *error);
