/*
 * Redistribution: a protocol advertises routes that the table has from other sources. As in FRR,
 * only the best route of a prefix counts. A protocol embeds this structure, fills in its first
 * part, and adds a command:
 *
 *     {"[no] ospf " REDISTRIBUTE("| metric-type TYPE"), "...", run, REDISTRIBUTE_ARGUMENTS(MOST)},
 *
 * where `run` calls redistribution_command.
 */
#pragma once

#include "protocols/routing/policy/policy.h"

/* One more source than the table has: static routes that were added with -kernel. */
enum { REDISTRIBUTE_KERNEL = ROUTE_SOURCE_COUNT, REDISTRIBUTE_SOURCE_COUNT };
extern const char *const redistribute_source_names[REDISTRIBUTE_SOURCE_COUNT + 1];

/* Which of those a route is. */
unsigned redistribute_source_of(enum route_source source, const struct attributes *attributes);

#define METRIC_OF_SOURCE (-1)

struct redistribute_rule {
    unsigned source;
    bool has_metric;
    uint32_t metric;
    uint8_t metric_type; /* 0 if none was given */
    char *route_map;     /* or NULL */
};

struct redistribution {
    struct node *node;
    enum route_source protocol; /* whose commands these are; it cannot take its own routes */
    enum family family;         /* FAMILY_NONE for both */
    int64_t default_metric; /* unless the rule or its route map gives one; or METRIC_OF_SOURCE */
    /*
     * Advertise `route` for the prefix, or cease to if it is NULL. A call may repeat what an
     * earlier one said, and may withdraw what was never advertised. Martians are left out. The
     * attributes are borrowed, and are the source's, with what the route map set.
     */
    void (*export)(void *context, struct prefix prefix, const struct policy_route *route);
    void *context;
    bool applies_route_maps; /* the protocol does so itself, as RIP does on each interface */

    /* The rest starts zeroed. */
    VECTOR(struct redistribute_rule) rules; /* in order of source */
    struct redistribution_run *run;         /* NULL while there is nothing to do */
    bool started;
};

/* Routes flow between these two calls. Stopping withdraws nothing, and keeps the rules. */
void redistribution_start(struct redistribution *redistribution);
void redistribution_stop(struct redistribution *redistribution);
/* Stops, and forgets the rules. It may be used again. */
void redistribution_clear(struct redistribution *redistribution);

/* Offers every route again, as after a change of `default_metric`. A change of policy does that. */
void redistribution_refresh(struct redistribution *redistribution);
/* False until the whole table has been offered. For report_settling. */
bool redistribution_is_settled(const struct redistribution *redistribution);

/* NULL if that source is not redistributed. */
const struct redistribute_rule *redistribution_rule(const struct redistribution *redistribution,
                                                    unsigned source);
/* Adds or replaces the source's rule, copying the name. */
void redistribution_set(struct redistribution *redistribution, struct redistribute_rule rule);
void redistribution_unset(struct redistribution *redistribution, unsigned source);

/* Runs `PROTOCOL redistribute ...` and its `no` form. */
bool redistribution_command(struct redistribution *redistribution, struct call *call);
void redistribution_list_config(const struct redistribution *redistribution, struct config *out);
void redistribution_list_rule(const struct redistribution *redistribution,
                              const struct redistribute_rule *rule, struct config *out);

/* `more` is "" or "| metric-type TYPE". */
#define REDISTRIBUTE(more) "redistribute SOURCE [metric METRIC | route-map MAP " more "]..."
#define REDISTRIBUTE_ARGUMENTS(metric_max)                                                      \
    ARGUMENTS({"SOURCE", ARG_CHOICE, "whose routes", .choices = redistribute_source_names},     \
              {"METRIC", ARG_NUMBER, "their metric, unless the map sets one", 0, (metric_max)}, \
              {"MAP", ARG_WORD, "the route map that picks and changes them"},                   \
              {"TYPE", ARG_NUMBER, "1 adds the cost of the way to this router, 2 does not", 1, 2})
