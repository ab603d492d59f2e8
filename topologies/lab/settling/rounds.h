/* Looking at a lab that is converging: what its nodes say, held against what is expected. */
#pragma once

#include "topologies/lab/settling/expect.h"

/* One look at every node that runs a protocol. */
struct round {
    uint64_t fingerprint;            /* changes when anything does */
    size_t complete;                 /* routers with full tables */
    const struct topo_node *laggard; /* a node that is not done; NULL if all are */
    struct word oscillating;         /* a prefix that some node says so of, or empty */
    bool busy;                       /* some protocol waits for something */
    bool timing;                     /* one waits for a timer of its own */
    uint64_t shortcuts; /* 0 unless protocols offer one; changes when those protocols do */
    bool unproven;      /* some protocol cannot rule out messages under way */
    bool unvouched;     /* one is not even sure that what it sent has arrived */
    bool doubtful;      /* the links promise a neighbour or a path that has not shown */
    bool broken;        /* some node does not answer */
};

struct watch {
    const struct lab *lab;
    struct expectations expected;
    size_t routers; /* whose tables are predicted */
    struct round round;

    struct watched_node {
        bool asked; /* false once it has said that it runs no protocol */
        uint64_t state, earlier_state;
        char *shortcut;   /* as offered in the last round, or NULL */
        unsigned changed; /* the last round in which its state did */
    } * nodes;
    unsigned rounds;
    uint64_t *digests; /* by island; the first of this round */
};

struct watch watch_make(const struct lab *lab);
void watch_free(struct watch *watch);

/* Fills `watch->round`. */
void watch_look(struct watch *watch);
/* Runs the commands with which nodes have offered to end a wait. */
void watch_take_shortcuts(struct watch *watch);
/* A look at one node, which leaves the round as it is. */
bool watch_node_is_done(const struct watch *watch, const struct topo_node *node);

/* Each appends a line for the first few nodes of its kind. Two return whether there are any. */
bool watch_report_lacks(const struct watch *watch, struct text *report);
bool watch_report_waits(const struct watch *watch, struct text *report);
void watch_report_changes(const struct watch *watch, struct text *report);
