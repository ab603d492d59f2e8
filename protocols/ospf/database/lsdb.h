/*
 * The link-state database (12.2): the LSAs of all areas in one array, sorted by area, type, Link
 * State ID and Advertising Router. External LSAs belong to no area, and come last.
 */
#pragma once

#include "base/event/clock.h"
#include "base/memory.h"
#include "protocols/ospf/wire/lsa.h"

struct lsa {
    struct lsa_header header; /* with the age that it had when it was installed */
    ip4_t area;               /* 0 for an external LSA */
    nanos_t installed;
    uint32_t slot; /* a small number, the same for all instances: its bit in a slot_set */
    bool received; /* it came from a neighbour, even if it bears our router ID */
    bool marked;   /* for a sweep; false in between */
    uint8_t body[];
};

struct lsa_key {
    uint64_t scope_and_type, id_and_router;
};

struct lsa_item {
    struct lsa_key key;
    struct lsa *lsa;
};

/* It starts zeroed. */
struct lsa_database {
    VECTOR(struct lsa_item) sorted;
    VECTOR(struct lsa *) slots;
    VECTOR(uint32_t) free_slots;
    size_t live[LSA_NSSA + 1]; /* by type, those below MaxAge */
    uint64_t digest;           /* of those: routers that agree have the same */
};

/* Neighbouring items. Valid until an LSA is added or removed. */
struct lsa_span {
    struct lsa_item *items;
    size_t count;
};

typedef VECTOR(struct lsa_route) lsa_routes_t;

struct lsa_key lsa_key_of(ip4_t area, const struct lsa_header *header);
/* The position of the first item whose key is not below `key`. Each item begins with its key. */
size_t lsa_key_position(const void *items, size_t count, size_t item_size, struct lsa_key key);

static inline bool lsa_key_equal(struct lsa_key a, struct lsa_key b)
{
    return a.id_and_router == b.id_and_router && a.scope_and_type == b.scope_and_type;
}

/* The instance that we have of the LSA that a header names, or NULL. */
struct lsa *lsa_find(const struct lsa_database *database, ip4_t area,
                     const struct lsa_header *header);
struct lsa_span lsas_of_type(const struct lsa_database *database, ip4_t area, enum lsa_type type);

/* Frees the instance that it replaces, whose body `body` may be. */
struct lsa *lsa_store(struct lsa_database *database, ip4_t area, const struct lsa_header *header,
                      struct reader body, nanos_t now);
/* Removes and frees the marked LSAs. */
void lsas_remove_marked(struct lsa_database *database);
void lsas_clear(struct lsa_database *database);

/* Its header, with its present age. */
struct lsa_header lsa_header_at(const struct lsa *lsa, nanos_t now);

static inline bool lsa_is_live(const struct lsa *lsa)
{
    return lsa && lsa->header.age < MAX_AGE;
}

static inline struct reader lsa_body(const struct lsa *lsa)
{
    return reader_of(lsa->body, (size_t)lsa->header.length - LSA_HEADER_LENGTH);
}

static inline struct lsa_route lsa_route_of(const struct lsa *lsa)
{
    return lsa_route_read(&lsa->header, lsa_body(lsa));
}

static inline bool lsa_says(const struct lsa *lsa, uint8_t options, struct reader body)
{
    return lsa->header.options == options && lsa_body(lsa).left == body.left &&
           memcmp(lsa->body, body.next, body.left) == 0;
}
