/* One router's BGP. */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/bgp/bgp.h"
#include "protocols/bgp/routes/routes.h"

enum { BGP_PEERS_MAX = 50000 };

/* Each switch of the whole router with its words, whether it starts on, and its effect. */
#define BGP_SWITCHES(X)                                                              \
    X(SHUTDOWN, "shutdown", false, REDO_SESSION)                                     \
    X(DEFAULT_IP4, "default ipv4-unicast", true, REDO_SESSION)                       \
    X(DEFAULT_IP6, "default ipv6-unicast", true, REDO_SESSION)                       \
    X(FAST_FAILOVER, "fast-external-failover", true, REDO_NOTHING)                   \
    X(REQUIRES_POLICY, "ebgp-requires-policy", false, REDO_IMPORT | REDO_EXPORT)     \
    X(IMPORT_CHECK, "network import-check", false, REDO_NOTHING)                     \
    X(CLIENT_TO_CLIENT, "client-to-client reflection", true, REDO_EXPORT)            \
    X(REFLECTOR_POLICY, "route-reflector allow-outbound-policy", false, REDO_EXPORT) \
    X(RESOLVE_VIA_DEFAULT, "nht resolve-via-default", false, REDO_NOTHING)           \
    X(ALWAYS_COMPARE_MED, "always-compare-med", false, REDO_NOTHING)                 \
    X(MISSING_MED_IS_WORST, "bestpath med missing-as-worst", false, REDO_NOTHING)    \
    X(IGNORE_AS_PATH, "bestpath as-path ignore", false, REDO_NOTHING)                \
    X(MULTIPATH_RELAX, "bestpath as-path multipath-relax", false, REDO_NOTHING)

enum bgp_switch {
#define BGP_SWITCH_ENUMERATOR(symbol, words, on, effect) SWITCH_##symbol,
    BGP_SWITCHES(BGP_SWITCH_ENUMERATOR)
#undef BGP_SWITCH_ENUMERATOR
        SWITCH_COUNT
};

struct bgp_settings {
    bool on[SWITCH_COUNT];
    ip4_t router_id, cluster_id; /* 0 unless the user gave one */
    uint32_t local_pref;
    uint16_t keepalive_time, hold_time; /* in seconds */
    uint8_t external_distance, internal_distance, local_distance;
    uint16_t maximum_paths[FAMILY_IP6 + 1][2]; /* of eBGP, then of iBGP */
};

extern const struct bgp_settings bgp_default_settings;

struct bgp {
    struct node *node;
    struct rib *rib;
    struct policy *policy;
    struct tcp *tcp;

    uint32_t as; /* 0 while BGP is off */
    ip4_t router_id;
    struct bgp_settings settings;
    struct subscription interfaces, policies;

    VECTOR(struct peer *) peers; /* in order of address; then those with names */
    VECTOR(struct peer *) groups;
    LIST_HEAD(, session) established;
    struct task reconnect;   /* after news of the interfaces */
    struct address stranger; /* the last caller that was no neighbour */
    struct log_limit log_limit;

    struct bgp_table table;
    struct table_sweep sweep;
    struct bulk_queue bulk;
    struct oscillation oscillation;
    uint64_t changes; /* of paths and sessions, for `settled` */

    struct path_source own_sources[FROM_NEIGHBOUR];
    struct originations networks, aggregates;
    struct rib_feed import_check;
    unsigned import_walks; /* how often that feed has been started */
    struct timer aggregate_timer;
    struct redistribution redistributions[2]; /* of IPv4 and of IPv6 */
};

/* bgp.c */
bool bgp_enable(struct bgp *bgp, uint32_t as, struct error *error);
void bgp_disable(struct bgp *bgp);
/* Follows a change of the settings. `effects` is for every neighbour. */
void bgp_reconfigure(struct bgp *bgp, unsigned effects);

static inline bool bgp_is_on(const struct bgp *bgp, enum bgp_switch which)
{
    return bgp->settings.on[which];
}

static inline ip4_t bgp_cluster_id(const struct bgp *bgp)
{
    return bgp->settings.cluster_id ? bgp->settings.cluster_id : bgp->router_id;
}

/* The link that the neighbour shares with us, or NULL. */
static inline struct iface *peer_link(const struct peer *peer)
{
    return peer->iface ? core_iface(peer->bgp->node->core, peer->iface) : NULL;
}
