/* The routes that OSPF takes from outside: redistributed ones, and an originated default route. */
#pragma once

#include "protocols/ospf/database/lsdb.h"
#include "protocols/routing/policy/redistribution.h"

struct ospf;

/* `default-information originate`. */
struct default_origination {
    bool on, always;
    int64_t metric;      /* or UNSET */
    uint8_t metric_type; /* 0 if none was given */
    struct policy_filter route_map;
};

struct ospf_imports {
    struct redistribution redistribution;
    struct policy_filter distribute_lists[REDISTRIBUTE_SOURCE_COUNT];
    struct imported_route *routes; /* a hash table */

    struct default_origination default_route;
    struct rib_feed default_feed;
    bool table_has_default; /* from another source than OSPF */
    ip4_t default_gateway;
};

void ospf_imports_start(struct ospf *ospf);
/* Also forgets the settings. */
void ospf_imports_stop(struct ospf *ospf);
/* After a change of the settings. */
void ospf_imports_refresh(struct ospf *ospf);
void ospf_imports_follow_policy(struct ospf *ospf);

/* Whether any source is redistributed or a default route originated, which makes us an ASBR. */
bool ospf_imports_any(const struct ospf *ospf);
bool ospf_imports_are_pending(const struct ospf *ospf);
/* Appends the routes to announce. `forwarding` is each one's gateway. */
void ospf_imports_list(struct ospf *ospf, lsa_routes_t *routes);
