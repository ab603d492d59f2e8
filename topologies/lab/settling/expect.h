/* What each router's table should hold, worked out from the links that are up. */
#pragma once

#include "topologies/lab/lab.h"

/* Routers that can all reach each other. */
struct island {
    VECTOR(struct prefix4) prefixes; /* their loopbacks and subnets; the default route of a nat */
};

struct expectation {
    size_t island;
    size_t learned;      /* routes that must come from the protocol */
    size_t adjacencies;  /* other routers on its segments */
    size_t sessions;     /* of BGP */
    uint64_t metric_sum; /* of the learned routes, if the protocol is RIP */
};

struct expectations {
    /* The protocol that is to fill the tables. NULL if the links do not tell what they will hold.
     */
    const char *protocol;
    nanos_t flight;     /* the longest that a message and its answer are under way */
    nanos_t retries;    /* how long lost or rare messages may hold things up */
    bool uncertain;     /* the tables may hold less, and nothing be wrong */
    bool may_summarise; /* config lines may have a range or a default route stand for prefixes */
    VECTOR(struct island) islands;
    struct expectation *routers; /* by node index */
    bool *present;               /* by node index: it is running */
};

struct expectations expectations_make(const struct lab *lab);
void expectations_free(struct expectations *expectations);

/*
 * Asks a router for its table and counts the prefixes that it lacks. If `names` is not NULL, the
 * first few are appended to it.
 */
size_t expectations_missing(const struct expectations *expectations, const struct lab *lab,
                            const struct topo_node *router, struct text *names);
