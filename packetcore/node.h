/*
 * A node: a router, a host or a switch. All of its state hangs from this structure, and belongs to
 * the control thread unless it says otherwise. The packet core is built in; everything else is a
 * module.
 */
#pragma once

#include "base/command/command.h"
#include "base/event/log.h"
#include "base/event/loop.h"
#include "base/event/notify.h"
#include "base/random.h"

/* What the node's chains report. The comment gives an event's key, then its `detail`. */
enum topic {
    TOPIC_INTERFACE, /* the interface's name; struct iface_change */
    TOPIC_ROUTE,     /* the prefix; struct route_change */
    TOPIC_ARP,       /* the neighbour's address */
    TOPIC_ADJACENCY, /* the interface's name */
    TOPIC_ROUTE6,    /* as TOPIC_ROUTE, for IPv6 */
    TOPIC_ND,        /* as TOPIC_ARP */
    TOPIC_COUNT,
};

/* "interface", "route" and so on, ending with NULL. */
extern const char *const topic_names[TOPIC_COUNT + 1];

struct config;
struct settling;

struct diagnosis;

/* A protocol, or a family of commands. Its state is the context of its commands and settings. */
struct module {
    const char *title;
    /* Without this hook the state is the node. Earlier modules exist already. */
    void *(*create)(struct node *node);
    /* Called in reverse order, after the interfaces have been deleted and the threads have ended.
     */
    void (*destroy)(void *state);
    const struct command *commands;
    const struct setting *settings;
    /* Adds all the state that commands have given it; see base/command/config.h. */
    void (*list_config)(void *state, struct config *out);
    /* Says what a running protocol still waits for; see base/command/settling.h. */
    void (*report_settling)(void *state, struct settling *out);
    /* Says why a route may be missing (diagnosis.h). */
    void (*diagnose)(void *state, struct diagnosis *diagnosis);
};

struct module_instance {
    const struct module *module;
    void *state;
};

struct iface_config;
struct vpl_config;

/* What a simulator does for a node, which has no process of its own there. */
struct simulated_host {
    /* In place of gnet_add, since wires are the simulator's. */
    struct iface *(*add_iface)(struct node *node, const char *name, const struct vpl_config *wire,
                               const struct iface_config *config, struct error *error);
    /* Tells the user something about the lab as a whole. */
    void (*warn)(struct node *node, const char *warning);
    struct result_cache *cache; /* the same for all of the lab's nodes */
};

struct node {
    char *name;
    char *folder; /* holds its control socket, pid file and FIFO */
    /* With a simulated clock no thread is started, and the owner does their work. */
    const struct clock *clock;
    const struct simulated_host *host; /* NULL unless it is in a virtual lab */
    /* It exists only to take commands and list its configuration, and opens no wire and no file. */
    bool draft;
    /* It is ending, and nobody will look at its tables again, so they are not kept up to date. */
    bool tables_frozen;
    unsigned plugin_count;
    struct loop *loop;
    struct wheel *timers;
    struct log log;
    struct random random;
    struct catalog catalog;
    struct chain events[TOPIC_COUNT];
    struct core *core;
    struct iface_directory *directory; /* NULL unless it has many interfaces (gnet/directory.h) */
    VECTOR(struct module_instance) modules;
};

/* `modules` ends with NULL. A NULL `clock` is the system's. */
struct node *node_new(const char *name, const char *folder, const struct clock *clock,
                      const struct module *const *modules, struct error *error);
void node_free(struct node *node);

/* NULL if the node was made without that module. */
void *node_module(const struct node *node, const struct module *module);

/* On a simulated clock: does once what each thread would. Returns whether anything happened. */
bool node_step(struct node *node);
/* On a simulated clock: when a timer, a rate limit or a delay next needs a step. */
nanos_t node_next_deadline(struct node *node);

static inline nanos_t node_now(const struct node *node)
{
    return clock_now(node->clock);
}
