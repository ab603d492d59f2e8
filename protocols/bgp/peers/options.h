/*
 * The options of a neighbour or a peer group. Only those that were given take room, since a router
 * may have thousands of neighbours. A neighbour's own option comes before its group's, and one for
 * a family before one for both.
 */
#pragma once

#include "protocols/routing/policy/policy.h"

/* What must be done again when an option changes. */
enum effect { REDO_NOTHING = 0, REDO_IMPORT = 1, REDO_EXPORT = 2, REDO_SESSION = 4 };

/* Each option with its keyword, the word that ends its line if it has one, and its effect. */
#define PEER_OPTIONS(X)                                                    \
    X(REMOTE_AS, "remote-as", NULL, REDO_SESSION)                          \
    X(DESCRIPTION, "description", NULL, REDO_NOTHING)                      \
    X(SHUTDOWN, "shutdown", NULL, REDO_SESSION)                            \
    X(PASSIVE, "passive", NULL, REDO_SESSION)                              \
    X(UPDATE_SOURCE, "update-source", NULL, REDO_SESSION)                  \
    X(EBGP_MULTIHOP, "ebgp-multihop", NULL, REDO_SESSION)                  \
    X(NO_CONNECTED_CHECK, "disable-connected-check", NULL, REDO_SESSION)   \
    X(CONNECT_RETRY, "connect", NULL, REDO_NOTHING)                        \
    X(TIMERS, "timers", NULL, REDO_SESSION)                                \
    X(ADVERTISEMENT_INTERVAL, "advertisement-interval", NULL, REDO_EXPORT) \
    X(EXTENDED_NEXT_HOP, "capability", "extended-nexthop", REDO_SESSION)   \
    X(RELATION, "relation", NULL, REDO_IMPORT | REDO_EXPORT)               \
    /* From here on, an option may be for one family. */                   \
    X(ACTIVATE, "activate", NULL, REDO_SESSION)                            \
    X(NEXT_HOP_SELF, "next-hop-self", NULL, REDO_EXPORT)                   \
    X(REFLECTOR_CLIENT, "route-reflector-client", NULL, REDO_EXPORT)       \
    X(SEND_COMMUNITY, "send-community", NULL, REDO_EXPORT)                 \
    X(DEFAULT_ORIGINATE, "default-originate", NULL, REDO_EXPORT)           \
    X(WEIGHT, "weight", NULL, REDO_IMPORT)                                 \
    X(ALLOWAS_IN, "allowas-in", NULL, REDO_IMPORT)                         \
    X(AS_OVERRIDE, "as-override", NULL, REDO_EXPORT)                       \
    X(REMOVE_PRIVATE_AS, "remove-private-AS", NULL, REDO_EXPORT)           \
    X(MAXIMUM_PREFIX, "maximum-prefix", NULL, REDO_IMPORT)                 \
    X(DISTRIBUTE_LIST_IN, "distribute-list", "in", REDO_IMPORT)            \
    X(PREFIX_LIST_IN, "prefix-list", "in", REDO_IMPORT)                    \
    X(FILTER_LIST_IN, "filter-list", "in", REDO_IMPORT)                    \
    X(ROUTE_MAP_IN, "route-map", "in", REDO_IMPORT)                        \
    X(DISTRIBUTE_LIST_OUT, "distribute-list", "out", REDO_EXPORT)          \
    X(PREFIX_LIST_OUT, "prefix-list", "out", REDO_EXPORT)                  \
    X(FILTER_LIST_OUT, "filter-list", "out", REDO_EXPORT)                  \
    X(ROUTE_MAP_OUT, "route-map", "out", REDO_EXPORT)

enum peer_option_id {
#define PEER_OPTION_ENUMERATOR(symbol, keyword, ending, effect) OPTION_##symbol,
    PEER_OPTIONS(PEER_OPTION_ENUMERATOR)
#undef PEER_OPTION_ENUMERATOR
        OPTION_COUNT
};

extern const struct peer_option_kind {
    const char *keyword, *ending;
    unsigned effect;
} peer_option_kinds[OPTION_COUNT];

/* What the neighbour is to us. */
enum relation { RELATION_NONE, RELATION_CUSTOMER, RELATION_PEER, RELATION_PROVIDER };
/* From RELATION_CUSTOMER on, ending with NULL. */
extern const char *const bgp_relation_names[];

/* Not for RELATION_NONE. */
static inline const char *relation_name(enum relation relation)
{
    return bgp_relation_names[relation - RELATION_CUSTOMER];
}

struct peer_option {
    uint8_t id;
    uint8_t family; /* FAMILY_NONE for both */
    bool off;       /* it turns off what would be inherited */
    bool variant;   /* force, warning-only, or remote-as external */
    uint32_t number;
    uint32_t hold_time; /* of `timers`, whose number is the keepalive time */
    char *text;         /* a name, an address or a description; or NULL */
};

/* It starts zeroed. */
struct peer_options {
    struct peer_option *items; /* in order of ID, then of family */
    uint32_t count;
    uint32_t given; /* a bit for each ID among them */
};

/* The one for this family, else the one for both, else NULL. */
const struct peer_option *peer_options_find(const struct peer_options *options,
                                            enum peer_option_id id, enum family family);
/* Copies the text. For both families, it replaces those for one. Returns whether that is news. */
bool peer_options_set(struct peer_options *options, struct peer_option option);
/* FAMILY_NONE removes all of that ID. Returns whether there was one. */
bool peer_options_remove(struct peer_options *options, enum peer_option_id id, enum family family);
void peer_options_free(struct peer_options *options);
