/*
 * OSPF's routing table (11). It is built afresh by each calculation, and freed afterwards.
 *
 * An entry holds no next hops. It lists the places in the areas' graphs behind which the
 * destination lies, and the SPF engine turns those into equal-cost next hops and a backup. Dearer
 * places are listed too, as they may give that backup.
 */
#pragma once

#include "protocols/ospf/instance.h"
#include "protocols/routing/spf/spf.h"

#define NO_ENTRY UINT32_MAX

/* The more preferred first, whatever their costs. */
enum path_type { PATH_INTRA_AREA = 1, PATH_INTER_AREA, PATH_EXTERNAL_1, PATH_EXTERNAL_2 };

struct path_kind {
    uint8_t type;
    bool via_backbone; /* of an external path: it is less preferred (16.4.1) */
    uint32_t type_2_cost;
};

struct ospf_path {
    struct area_graph *graph;
    uint32_t cost;            /* from here to the destination */
    struct spf_target target; /* unless `iface` is set */
    ip4_t gateway;            /* a forwarding address on that interface, or 0 */
    uint16_t iface;           /* the destination is on a subnet of our own */
    uint32_t next;
};

struct ospf_entry {
    struct prefix4 prefix; /* of a router: its ID as a /32 */
    struct path_kind kind;
    uint32_t cost, tag;
    struct area_graph *graph; /* the area of the first of the cheapest paths */
    uint32_t first_path;      /* NO_ENTRY for a range, whose packets are discarded */
};

/* It starts zeroed. */
struct ospf_table {
    VECTOR(struct ospf_entry) entries; /* in the order found */
    VECTOR(struct ospf_path) paths;
    uint32_t *index; /* a hash table of entries */
    size_t index_size;
};

#define ENTRY_FOREACH_PATH(each, table, entry)                                            \
    for (const struct ospf_path *(each) = ospf_path_at(table, (entry)->first_path); each; \
         (each) = ospf_path_at(table, (each)->next))

static inline const struct ospf_path *ospf_path_at(const struct ospf_table *table, uint32_t index)
{
    return index == NO_ENTRY ? NULL : &table->paths.items[index];
}

/* An entry is valid until the next offer. */
struct ospf_entry *ospf_table_find(const struct ospf_table *table, struct prefix4 prefix);
/* Keeps the path unless the entry has a better kind. A NULL graph makes an entry without paths. */
void ospf_table_offer(struct ospf_table *table, struct prefix4 prefix, struct path_kind kind,
                      struct ospf_path path, uint32_t tag);
void ospf_table_free(struct ospf_table *table);

/* One area, with the shortest paths through it. */
struct area_graph {
    const struct ospf_area *area;
    struct lsa_span routers, networks; /* the vertices, numbered in this order */
    struct spf *spf;
    uint32_t root;
    uint32_t *distances;     /* by vertex; SPF_NO_DISTANCE if out of reach */
    struct ospf_table asbrs; /* the AS boundary routers that are reached through this area */
    uint32_t *range_costs;   /* by range: the highest of its parts; SPF_NO_DISTANCE if none */
};

struct calculation {
    struct ospf *ospf;
    bool is_abr;
    VECTOR(struct area_graph) graphs;
    struct ospf_table networks;
    lsa_routes_t translations;
    size_t martians;
};

/* calculation.c. The first changes nothing but `out`, so `ospf show routes` uses it too. */
void ospf_table_calculate(struct ospf *ospf, struct calculation *out);
void ospf_calculation_free(struct calculation *calculation);
/* Offers a path to a network, unless that is a martian. */
void ospf_offer_network(struct calculation *calculation, struct prefix4 prefix,
                        struct path_kind kind, struct ospf_path path, uint32_t tag);

/* nexthops.c. A next hop to a subnet of our own has no gateway. */
void ospf_entry_to_route(const struct calculation *calculation, const struct ospf_table *table,
                         const struct ospf_entry *entry, struct route *route);

/* intra_area.c */
/* False if we have no router LSA in the area. */
bool ospf_graph_solve(const struct ospf *ospf, struct area_graph *graph);
void ospf_add_intra_area_routes(struct calculation *calculation, struct area_graph *graph);
/* The path to `beyond` a router; false unless it is in reach and has all these flags. */
bool ospf_path_via(struct area_graph *graph, ip4_t router, uint8_t flags, uint32_t beyond,
                   struct ospf_path *path);

/* inter_area.c */
void ospf_add_inter_area_routes(struct calculation *calculation);
/* The longest range of that kind that covers the prefix, or NULL. */
const struct ospf_range *ospf_range_for(const struct ospf_area *area, struct prefix4 prefix,
                                        bool of_externals);

/* external_routes.c */
void ospf_add_external_routes(struct calculation *calculation);
/* The preferred entry for an AS boundary router, among areas that carry externals; or NULL. */
const struct ospf_entry *ospf_best_asbr_entry(const struct calculation *calculation, ip4_t router);

/* nssa.c */
bool ospf_is_translator(const struct calculation *calculation, const struct area_graph *graph);
/* Adds the external routes that stand for an NSSA's own, of which it takes a list. */
void ospf_translate(struct calculation *calculation, const struct ospf_area *area,
                    const lsa_routes_t *routes);

/* summaries.c */
void ospf_originate_summaries(const struct calculation *calculation);
