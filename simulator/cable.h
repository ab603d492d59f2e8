/*
 * A wire in memory, between nodes of one simulator. It carries each frame at once to all its other
 * ends, so with three or more it is a shared LAN. Delay, rate and loss are not its business: the
 * sending interface applies those, as it does on any other wire.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "simulator/simulator.h"

struct sim_cable;

struct cable_condition {
    bool cut;      /* no end has carrier */
    bool full;     /* it takes no frames */
    bool listened; /* it has carrier with only one end */
};

/* For an owner that interferes. Each hook may be NULL. */
struct cable_hooks {
    /* After a change, the owner calls cable_wake_ends. */
    struct cable_condition (*condition)(struct sim_cable *cable);
    /* Sees each frame that is sent, and may have it lost. */
    bool (*passes)(struct sim_cable *cable, struct iface *from, const gpacket_t *packet);
    /* The last end was pulled out. It may free the cable. */
    void (*abandoned)(struct sim_cable *cable);
};

/* It starts zeroed but for its hooks, and the owner provides the memory. */
struct sim_cable {
    const struct cable_hooks *hooks;
    struct cable_end *ends; /* a list, in the order plugged in */
    unsigned end_count;
};

/* What an interface needs to get an end. It need last only until gnet_add returns. */
struct cable_plug {
    struct sim_cable *cable;
    struct sim_node *owner;
    bool carries_offload;
    const struct vpl_config *replaces; /* the wire that it is listed as; may be NULL */
};

struct vpl_config cable_wire(const struct cable_plug *plug);

/* The interface at an end, counting from 0; NULL if there is no such end. */
struct iface *cable_end_iface(const struct sim_cable *cable, size_t position);
/* The frame arrives at every end. */
void cable_deliver(struct sim_cable *cable, const void *bytes, size_t length,
                   struct offload offload);
/* Makes each end look at its carrier again. */
void cable_wake_ends(struct sim_cable *cable);

/* The rest is for the simulator. */

/* Takes about a batch of frames from the ends that wait. False if none did. */
bool cable_poll_ends(struct sim_node *place);
/* A slot has begun. */
void cable_release_held(struct simulator *simulator);
