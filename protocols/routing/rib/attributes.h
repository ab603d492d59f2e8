/*
 * What a route says about itself beyond its metric: a tag, or what its protocol adds. Many routes
 * say the same, so each distinct set of attributes exists once, never changes, and is counted by
 * those who hold it. Two sets are equal if their pointers are, and NULL is the empty set.
 *
 * Attributes are declared here and not in their protocols, so that a policy can read any route's.
 */
#pragma once

#include <jansson.h>

#include "base/memory.h"
#include "protocols/routing/hash_index.h"

enum attribute_type {
    ATTRIBUTE_NUMBER,  /* one uint32_t */
    ATTRIBUTE_NUMBERS, /* any number of them */
    ATTRIBUTE_BYTES,   /* only its protocol knows the layout, so `route show` leaves it out */
};

#define ATTRIBUTES(X)                                                                   \
    X(TAG, "tag", NUMBER)                                                               \
    X(KERNEL, "kernel", NUMBER)       /* 1 for `route add -kernel` */                   \
    X(OSPF_TYPE, "ospf_type", NUMBER) /* path type: RFC 2328, section 11 */             \
    X(BGP_ORIGIN, "origin", NUMBER)   /* 0 IGP, 1 EGP, 2 incomplete */                  \
    X(BGP_MED, "med", NUMBER)                                                           \
    X(BGP_LOCAL_PREF, "local_pref", NUMBER)                                             \
    X(BGP_WEIGHT, "weight", NUMBER)                                                     \
    X(BGP_NEXT_HOP, "next_hop", BYTES)                                                  \
    X(BGP_ATOMIC_AGGREGATE, "atomic_aggregate", BYTES)                                  \
    X(BGP_AGGREGATOR, "aggregator", BYTES)                                              \
    X(BGP_ORIGINATOR_ID, "originator_id", BYTES)                                        \
    X(BGP_CLUSTER_LIST, "cluster_list", BYTES)                                          \
    X(BGP_UNKNOWN, "unknown", BYTES)           /* attributes that are only passed on */ \
    X(BGP_AS_PATH, "as_path", NUMBERS)         /* see policy/as_path.h */               \
    X(BGP_COMMUNITIES, "communities", NUMBERS) /* in rising order */

enum attribute_id {
#define ATTRIBUTE_ENUMERATOR(symbol, name, type) ATTRIBUTE_##symbol,
    ATTRIBUTES(ATTRIBUTE_ENUMERATOR)
#undef ATTRIBUTE_ENUMERATOR
        ATTRIBUTE_COUNT
};

struct attribute {
    enum attribute_id id;
    size_t size;       /* in bytes; it may be 0 */
    const void *value; /* NULL if the attribute is absent; aligned for uint32_t in a set */
};

/* All the sets of one node. It starts zeroed. */
struct attribute_store {
    struct hash_index by_content;
    VECTOR(struct attributes *) by_index;
    VECTOR(uint32_t) free_indexes;
};

/*
 * The set that is `base` with some attributes replaced, or removed by a NULL value. The caller
 * holds the result, and still holds `base`.
 */
const struct attributes *attributes_with(struct attribute_store *store,
                                         const struct attributes *base,
                                         const struct attribute *changes, size_t count);
/* The same for the tag alone. A tag of 0 is none. */
const struct attributes *attributes_with_tag(struct attribute_store *store,
                                             const struct attributes *base, uint32_t tag);

const struct attributes *attributes_hold(const struct attributes *set);
void attributes_release(const struct attributes *set);

struct attribute attributes_get(const struct attributes *set, enum attribute_id id);
uint32_t attributes_number(const struct attributes *set, enum attribute_id id, uint32_t fallback);

/* Adds each attribute to a JSON object, under its name. */
void attributes_to_json(const struct attributes *set, json_t *object);

/* An index stands for a set in half the room of a pointer. The empty set's is 0. */
uint32_t attributes_index(const struct attributes *set);
const struct attributes *attributes_at(const struct attribute_store *store, uint32_t index);
/* Asks for the memory of these sets, so that the waits for it overlap. */
void attributes_prefetch(const struct attribute_store *store, const uint32_t *indexes,
                         size_t count);

/* Every set must have been released. */
void attribute_store_free(struct attribute_store *store);
