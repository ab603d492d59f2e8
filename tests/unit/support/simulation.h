/*
 * The simulator of virtual labs (simulator/simulator.h), as tests like to call it. No time passes
 * unless a test says so. It is not paced, so any number of frames cross a cable in an instant.
 *
 *     struct simulation *sim = simulation_new();
 *     struct node *a = simulation_node(sim, "a", MODULE_LIST(&arp_module));
 *     struct node *b = simulation_node(sim, "b", MODULE_LIST(&arp_module));
 *     struct cable *cable = simulation_join(sim, a, "10.0.0.1/24", b, "10.0.0.2/24");
 *     simulation_advance(sim, 5 * SECOND);
 *     simulation_free(sim);
 *
 * A mistake in setting up, such as a bad address, ends the program with a message.
 */
#pragma once

#include "simulator/cable.h"

#define MODULE_LIST(...) ((const struct module *const[]){__VA_ARGS__, NULL})
#define SIMULATION_START (1000 * SECOND)

/* A frame that a node put on a cable. */
struct sent_frame {
    nanos_t time;
    struct iface *from;
    struct offload offload;
    size_t length;
    uint8_t *bytes;
};

/* Carries each frame to all its other ends, so with three or more it is a shared LAN. */
struct cable {
    /* A test may change these at any time. */
    bool cut;     /* no end has carrier */
    bool full;    /* it takes no frames, like a wire whose peer has stopped */
    bool watched; /* it keeps frames in `frames`, and has carrier with only one end */
    bool (*loses)(void *context, const struct sent_frame *frame); /* NULL loses none */
    void *context;
    bool carries_offload; /* set before the first end is plugged in */

    VECTOR(struct sent_frame) frames;
    struct sim_cable wire;
    struct simulation *simulation;
};

struct simulation {
    union {
        struct simulator simulator;
        struct clock clock; /* the simulator's first member, by a shorter name */
    };
    VECTOR(struct node *) nodes;
    VECTOR(struct sim_node *) places; /* of those nodes */
    VECTOR(struct cable *) cables;
};

struct simulation *simulation_new(void);
/* Frees the nodes and cables too, after checking that each node's counters balance. */
void simulation_free(struct simulation *sim);

/* `modules` ends with NULL, or is NULL. */
struct node *simulation_node(struct simulation *sim, const char *name,
                             const struct module *const *modules);
/* Frees one node, whose neighbours lose carrier. */
void simulation_remove(struct simulation *sim, struct node *node);

/* Each `address` below is IP/LEN, IP or NULL. Interfaces are eth0, eth1 and so on. */

struct cable *simulation_cable(struct simulation *sim);
struct iface *cable_plug(struct cable *cable, struct node *node, const char *address);
/* A new cable between two nodes. */
struct cable *simulation_join(struct simulation *sim, struct node *a, const char *address_a,
                              struct node *b, const char *address_b);
/* A new watched cable, with the node at one end and the test at the other. */
struct cable *simulation_probe(struct simulation *sim, struct node *node, const char *address);
/* Adds the interface lo. */
struct iface *simulation_loopback(struct node *node, const char *address);

/* The interface at an end, counting from 0. */
struct iface *cable_iface(const struct cable *cable, size_t end);
/* The frame arrives at every end, once the simulation runs. */
void cable_inject(struct cable *cable, const void *bytes, size_t length);
void cable_inject_offloaded(struct cable *cable, const void *bytes, size_t length,
                            struct offload offload);
/* Empties `frames`. */
void cable_forget(struct cable *cable);

/* Runs the nodes until none has anything left to do at this instant. */
void simulation_settle(struct simulation *sim);
/* Lets time pass, settling now, at each deadline on the way, and at the end. */
void simulation_advance(struct simulation *sim, nanos_t duration);

/* Whether received + originated = sent + delivered + dropped + queued. */
bool node_counters_balance(struct node *node);
