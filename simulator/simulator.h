/*
 * The simulator: any number of nodes on one clock, in one thread. The nodes are the real thing.
 * Given a simulated clock they start no threads, and the simulator does each thread's work in turn.
 *
 * It keeps two things:
 *
 *     a queue of the nodes that have work at this instant, served first come, first served
 *     a heap of the others, by the time at which each next needs a step
 *
 * Work takes no time. When the queue is empty the instant is over, and the clock jumps to the top
 * of the heap. So an idle node costs nothing, and since the order depends on nothing but the nodes'
 * own doings, every run is the same.
 *
 * Work that took no time at all could go on for ever, as a flood or a loop of switches would. So in
 * a paced simulator a cable carries one batch in each slot of time, and a node that keeps itself
 * busy gets one step in each.
 */
#pragma once

#include "packetcore/core.h"

#define SIMULATOR_SLOT (20 * MICROSECOND)

struct cable_end;
TAILQ_HEAD(end_queue, cable_end);

/* A node's place in the simulator. Its owner provides the memory. */
struct sim_node {
    struct node *node;
    struct simulator *simulator;
    uint64_t number; /* in the order of adding; it decides between equal deadlines */
    nanos_t deadline;
    size_t heap_position;
    unsigned busy_steps; /* in a row, with no cause but its own tasks */
    bool ready;
    TAILQ_ENTRY(sim_node) link;
    struct end_queue ends; /* those with frames, or with a change of carrier */
};

struct simulator {
    struct clock clock;
    bool paced;
    bool lends_buffers; /* `pool` serves the node that runs, so that none keeps spares of its own */
    /* Called after each step, and may remove that node. May be NULL. */
    void (*stepped)(struct sim_node *node);

    TAILQ_HEAD(, sim_node) ready;
    VECTOR(struct sim_node *) heap;
    struct end_queue held; /* cable ends that have used up this slot */
    struct pool pool;
    uint64_t added;
};

void simulator_init(struct simulator *simulator, nanos_t start);
/* Its nodes must have been removed. */
void simulator_destroy(struct simulator *simulator);

/* Makes the node, as node_new does. */
bool simulator_add(struct simulator *simulator, struct sim_node *place, const char *name,
                   const char *folder, const struct module *const *modules, struct error *error);
/* Frees the node. Its neighbours lose carrier. */
void simulator_remove(struct sim_node *place);

/* Gives the node a step at this instant. Whoever touches a node from outside must call it. */
void simulator_wake(struct sim_node *place);

/* Steps the first node that has work at this instant. False if there is none. */
bool simulator_step(struct simulator *simulator);
/* Once the instant is over: the next one at which anything happens, or NEVER. */
nanos_t simulator_next_instant(const struct simulator *simulator);
/* Moves the clock to that instant, or to `limit` if that comes first. */
void simulator_jump(struct simulator *simulator, nanos_t limit);

static inline nanos_t simulator_next_slot(const struct simulator *simulator)
{
    return (simulator->clock.now / SIMULATOR_SLOT + 1) * SIMULATOR_SLOT;
}
