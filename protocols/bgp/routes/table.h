/*
 * BGP's own table: for each prefix, the path of every neighbour that offers one. A prefix with one
 * path costs about 60 bytes, since attributes and next hops are shared.
 */
#pragma once

#include "protocols/routing/rib/rib.h"

enum { BGP_PATHS_MAX = 1 << 24 };

/* The order is that of the last tie between a router's own paths. */
enum source_kind {
    FROM_NETWORK,
    FROM_AGGREGATE,
    FROM_REDISTRIBUTION,
    FROM_NEIGHBOUR,
    FROM_ENDED_SESSION, /* its paths count for nothing, and the next sweep takes them away */
};

/* Where paths come from and lead to: a session and a next hop, or this router itself. */
struct path_source {
    enum source_kind kind;
    uint32_t references;
    struct session *session;    /* of FROM_NEIGHBOUR */
    struct nexthop hop;         /* without an interface, it is recursive */
    struct rib_tracker tracker; /* of a recursive one */
};

/* Attributes are held by their index. */
struct path {
    struct path_source *source;
    uint32_t received; /* Adj-RIB-In: as the neighbour sent it */
    uint32_t accepted; /* after the inbound policy; 0 if the path was refused */
};

struct destination {
    union {
        struct path one, *many;
        uint32_t next_unused; /* one more than an ID, or 0 */
    };
    uint32_t words[ADDRESS_WORDS];
    uint16_t path_count;
    uint16_t changes;    /* of its best path, in close succession */
    uint16_t changed_at; /* the second of the last one, modulo 65536; 0 if not known */
    uint8_t length;
    uint8_t family : 2;     /* FAMILY_NONE while the place is unused */
    bool has_best : 1;      /* then that is the first path */
    bool best_replaced : 1; /* since the last decision */
    bool installed : 1;     /* in the RIB */
    bool deferred : 1;      /* it will be installed with others; see bulk.c */
    bool held_back : 1;     /* its neighbours hear of the change later; see oscillation.c */
};

/* A destination's ID is its place here. Adding one moves the others, but keeps their IDs. */
struct bgp_table {
    VECTOR(struct destination) destinations;
    struct hash_index by_prefix; /* of one more than their IDs */
    uint32_t unused;
    uint64_t seed;
    size_t path_count;
};

struct destination *destination_find(const struct bgp_table *table, struct prefix prefix);
/* Asks for the memory that finding it will read, so that the waits for several overlap. */
void destination_prefetch(const struct bgp_table *table, const struct prefix *prefix);
/* Finds or adds it. */
struct destination *destination_get(struct bgp_table *table, struct prefix prefix);
/* It must have no paths. Its ID may be given to another. */
void destination_remove(struct bgp_table *table, struct destination *destination);
void bgp_table_free(struct bgp_table *table);

/* The caller fills it. Both move the destination's other paths. */
struct path *destination_add_path(struct bgp_table *table, struct destination *destination);
void destination_remove_path(struct bgp_table *table, struct destination *destination,
                             struct path *path);

static inline uint32_t destination_id(const struct bgp_table *table,
                                      const struct destination *destination)
{
    return (uint32_t)(destination - table->destinations.items);
}

static inline struct prefix destination_prefix(const struct destination *destination)
{
    struct prefix prefix = {{.family = destination->family}, destination->length};
    memcpy(prefix.address.words, destination->words, sizeof destination->words);
    return prefix;
}

static inline struct path *destination_paths(struct destination *destination)
{
    return destination->path_count > 1 ? destination->many : &destination->one;
}

/* NULL if there is none, or if it has gone and the next decision is still to come. */
static inline const struct path *destination_best(struct destination *destination)
{
    const struct path *first = destination_paths(destination);
    return destination->has_best && first->source->kind != FROM_ENDED_SESSION ? first : NULL;
}

#define FOREACH_PATH(each, destination)                         \
    for (struct path * (each) = destination_paths(destination); \
         (each) < destination_paths(destination) + (destination)->path_count; (each)++)
