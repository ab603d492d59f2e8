/*
 * Routing policy: the lists and route maps through which protocols import and export routes.
 *
 * Every kind of list works in the same way. It has a name and entries in order of their sequence
 * numbers. The first entry that matches a route permits or denies it, and a route that no entry
 * matches is denied. The kinds differ in what an entry looks at. A route map's entries ask other
 * lists, and may change the routes that they permit.
 *
 * Protocols and route maps refer to a list by its name alone, so they may be configured in any
 * order. The words and their meaning are FRR's. For the control thread only.
 *
 *     lists.c            the named lists, and who hears of a change
 *     apply.c            asking a list, and saying what decided
 *     match.c            which entry of a plain list matches, with pattern.c
 *     route_map.c        running a route map, and clauses.c its match and set clauses
 *     redistribution.c   the routes that a protocol takes from other sources
 *     commands/          configuring and showing
 */
#pragma once

#include "base/command/call.h"
#include "protocols/routing/rib/rib.h"

struct policy;

extern const struct module policy_module;

/* In the order in which a filter asks them. */
enum policy_kind {
    POLICY_ACCESS_LIST,
    POLICY_PREFIX_LIST,
    POLICY_AS_PATH_LIST,
    POLICY_COMMUNITY_LIST,
    POLICY_ROUTE_MAP,
    POLICY_KIND_COUNT,
};

/* "access-list" and so on: the command that defines each. */
extern const char *const policy_kind_names[POLICY_KIND_COUNT];

enum next_hop_choice {
    NEXT_HOP_USUAL,     /* no route map spoke of it */
    NEXT_HOP_GIVEN,     /* `next_hop` is the one that a route map set */
    NEXT_HOP_PEER,      /* peer-address: the neighbour's coming in, our own going out */
    NEXT_HOP_UNCHANGED, /* it goes out as it came in */
};

/* A route as policy sees it. Leave zero what does not apply. A route map changes it in place. */
struct policy_route {
    struct prefix prefix;
    enum route_source source;
    uint32_t metric; /* BGP's MED */
    struct address next_hop;
    struct address peer; /* the neighbour that it came from */
    uint16_t iface;      /* that it leads out of */
    uint16_t iface_out;  /* that it is being advertised on, which `match interface` takes too */
    bool blackhole;
    /*
     * Tag, origin, local preference, weight, AS path and communities. The route holds them, since a
     * route map swaps them for others: release them afterwards, whatever the verdict.
     */
    const struct attributes *attributes;

    /* For a redistributed route, `match metric` looks at the metric that it has in the table. */
    bool redistributed;
    uint8_t preference;
    uint32_t table_metric;

    /* Results. */
    bool metric_set;
    uint8_t metric_type; /* OSPF's 1 or 2; 0 if nothing set it */
    enum next_hop_choice next_hop_choice;
};

/* A route of the table, with its first next hop. It holds the attributes. */
struct policy_route policy_route_from(const struct route *route);

/*
 * Whether a list permits a route. It counts a hit. A NULL name permits, and a name that is not
 * defined denies. Where FRR ignores an undefined list (RIP's and OSPF's distribute lists, OSPF's
 * area filters), ask policy_is_defined first.
 */
bool policy_apply(struct policy *policy, enum policy_kind kind, const char *name,
                  struct policy_route *route);
/*
 * The same without counting. It appends what decided: "route-map IN deny 10", "the implicit deny
 * at the end of prefix-list OURS", or "route-map IN, which is not defined".
 */
bool policy_explain(struct policy *policy, enum policy_kind kind, const char *name,
                    struct policy_route *route, struct text *why);
/* Whether it has an entry for that family. FAMILY_NONE stands for either. */
bool policy_is_defined(const struct policy *policy, enum policy_kind kind, const char *name,
                       enum family family);

/*
 * `changed` runs once after each burst of changes, and chain_unsubscribe ends that. While it runs,
 * policy_has_changed tells whether a list, or one that it refers to, is among them.
 */
void policy_subscribe(struct policy *policy, struct subscription *subscription,
                      void (*changed)(void *context, const struct event *), void *context);
bool policy_has_changed(struct policy *policy, enum policy_kind kind, const char *name);

/* At most one list of each kind, as a neighbour has for each direction. It starts zeroed. */
struct policy_filter {
    char *names[POLICY_KIND_COUNT];
};

/* A NULL name removes the list of that kind. */
void policy_filter_set(struct policy_filter *filter, enum policy_kind kind, const char *name);
bool policy_filter_is_empty(const struct policy_filter *filter);
/* Whether all of its lists permit. With `why` it is policy_explain, and names the one that denies.
 */
bool policy_filter_apply(struct policy *policy, const struct policy_filter *filter,
                         struct policy_route *route, struct text *why);
bool policy_filter_has_changed(struct policy *policy, const struct policy_filter *filter);
void policy_filter_free(struct policy_filter *filter);

/* Lays out the reply of `policy show`. */
void policy_render(const json_t *reply, struct text *out);

/* A name as a word of a configuration line, quoted if need be. Valid to the end of the statement.
 */
enum { POLICY_NAME_MAX = 128 };
struct policy_word {
    char text[2 * POLICY_NAME_MAX + 3];
};
struct policy_word policy_name_word(const char *name);
#define POLICY_NAME(name) (policy_name_word(name).text)
/* Fails for a name that no list could have. */
bool policy_check_name(const char *name, struct error *error);
