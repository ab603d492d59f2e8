/* What the files of routes/ offer each other, the sessions and the commands. */
#pragma once

#include "protocols/bgp/peers/peer.h"
#include "protocols/bgp/routes/table.h"
#include "protocols/routing/policy/redistribution.h"

enum { WEIGHT_OF_OWN_PATHS = 32768 };

/*
 * Marks, within an AS, a path that came from a peer or a provider, so that the AS's other border
 * routers give it to customers only. It is 65534:65534, and never leaves the AS.
 */
#define COMMUNITY_CUSTOMERS_ONLY 0xfffefffeU

/* Why a path is refused or held back: a name for scripts, and words for people. */
struct verdict {
    const char *cause;
    struct text detail;
};

/* For `return`. A NULL verdict is that of a caller who does not ask why. */
bool verdict_deny(struct verdict *verdict, const char *cause, const char *format, ...)
    PRINTF_LIKE(3);

/* paths.c */
const struct attributes *path_accepted(const struct bgp *bgp, const struct path *path);
const struct attributes *path_received(const struct bgp *bgp, const struct path *path);
/* NULL if there is none. A NULL session stands for this router's own path of that kind. */
struct path *path_find(struct destination *destination, enum source_kind kind,
                       const struct session *session);
/* Replaces `old`, or adds a path if that is NULL. It takes its own holds. A decision must follow.
 */
void path_store(struct bgp *bgp, struct destination *destination, struct path *old,
                struct path_source *source, const struct attributes *received,
                const struct attributes *accepted);
void path_remove(struct bgp *bgp, struct destination *destination, struct path *path);
/* Finds or makes it, for path_store. NULL if the session has too many next hops. */
struct path_source *source_get(struct session *session, struct next_hop next_hop);
/* The session has ended. */
void sources_abandon(struct session *session);
bool source_resolves(const struct bgp *bgp, const struct path_source *source);

/* draft.c: a path while it is being changed. `route.attributes` is held. */
struct policy_route draft_begin(struct prefix prefix, const struct attributes *attributes);
void draft_change(struct bgp *bgp, struct policy_route *route, const struct attribute *changes,
                  size_t count);
/* Makes the draft hold `attributes`, which the caller held, in place of its own. */
void draft_replace(struct policy_route *route, const struct attributes *attributes);
void draft_set_number(struct bgp *bgp, struct policy_route *route, enum attribute_id id,
                      uint32_t number);
void draft_set_next_hop(struct bgp *bgp, struct policy_route *route, struct next_hop next_hop);
void draft_set_community(struct bgp *bgp, struct policy_route *route, uint32_t community, bool has);
/* Runs a neighbour's lists, and stores the MED that they set. With a verdict it counts no hits. */
bool draft_filter(const struct session *session, enum direction direction,
                  struct policy_route *route, struct verdict *verdict);
/* The same for one route map, which may be NULL. */
bool draft_apply_map(struct bgp *bgp, const char *name, struct policy_route *route,
                     struct verdict *verdict);
/* Returns the attributes, which the caller holds; or releases them and returns NULL. */
const struct attributes *draft_end(struct policy_route *route, bool permitted);

/* import.c */
bool import_update(struct session *session, struct reader body, struct notification *problem);
/* What becomes of a received path; the caller holds it. NULL if it is refused. */
const struct attributes *import_path(const struct session *session, struct prefix prefix,
                                     const struct attributes *received, struct verdict *verdict);
void import_again(struct bgp *bgp, struct destination *destination, struct path *path);
bool import_check_limits(struct session *session, struct notification *problem);

/* decision.c. The steps of the decision process, in order; `lost_on` shows these names. */
#define DECISION_STEPS(X)           \
    X(POLICY, "policy")             \
    X(NEXT_HOP, "next_hop")         \
    X(WEIGHT, "weight")             \
    X(LOCAL_PREF, "local_pref")     \
    X(LOCAL_ORIGIN, "local_origin") \
    X(AS_PATH, "as_path")           \
    X(ORIGIN, "origin")             \
    X(MED, "med")                   \
    X(EBGP, "ebgp")                 \
    X(IGP_COST, "igp_cost")         \
    X(ROUTER_ID, "router_id")       \
    X(CLUSTER_LIST, "cluster_list") \
    X(PEER_ADDRESS, "peer_address")

enum decision_step {
#define DECISION_STEP_ENUMERATOR(symbol, name) STEP_##symbol,
    DECISION_STEPS(DECISION_STEP_ENUMERATOR)
#undef DECISION_STEP_ENUMERATOR
        STEP_NONE
};

extern const char *const decision_step_names[STEP_NONE];

struct contender {
    struct path *path;
    enum decision_step lost_on; /* STEP_NONE for the best */
    bool multipath;             /* it lost only a tie, and carries traffic too */
    uint32_t neighbour_as;
    uint32_t rank[STEP_NONE]; /* at each step; the lowest wins */
};

/* Fills in one contender for each path, and returns the best or NULL. It changes nothing. */
struct contender *decision_compare(const struct bgp *bgp, struct destination *destination,
                                   struct contender *contenders);
/* select.c: decides, and tells the RIB and the neighbours. */
void select_best(struct bgp *bgp, struct destination *destination);

/* export.c: what the neighbour is to hear of a destination, held; or NULL for nothing. */
const struct attributes *export_destination(const struct session *session,
                                            struct destination *destination,
                                            struct verdict *verdict);
/* next_hop.c */
void next_hop_choose(const struct session *session, struct policy_route *route, bool own_address);
/* False if the session has no way to say the next hop that a route map gave. */
bool next_hop_obey_map(const struct session *session, struct policy_route *route,
                       struct next_hop original);

/* advertise.c */
void advertise_start(struct session *session);
void advertise_stop(struct session *session);
/* FAMILY_NONE for both. */
void advertise_all_again(struct session *session, enum family only);
void advertise_change(struct bgp *bgp, struct destination *destination);
/* TCP has room again. */
void advertise_resume(struct session *session);
bool advertised_to(const struct session *session, uint32_t id);
/* Whether some neighbour has heard of it, or is due to. */
bool advertise_involves(const struct bgp *bgp, uint32_t id);

/* originate.c. A `network` line or an `aggregate-address` line. */
struct origination {
    struct prefix prefix;
    char *route_map;
    bool in_rib;               /* of a network, while `network import-check` is on */
    unsigned seen_in_walk;     /* the last of `import_walks` that told of its route */
    bool as_set, summary_only; /* of an aggregate */
    bool outdated;
};

struct originations {
    struct origination *items; /* in order of prefix */
    size_t count, capacity;
};

struct origination *origination_find(const struct originations *list, struct prefix prefix);
/* Adds or replaces it, copying the name. */
void origination_set(struct bgp *bgp, enum source_kind kind, struct origination origination);
void origination_remove(struct bgp *bgp, enum source_kind kind, struct prefix prefix);
void originate_start(struct bgp *bgp);
void originate_stop(struct bgp *bgp);
/* After a change of settings or of policy. */
void originate_again(struct bgp *bgp);
/* What a `network` line makes, held; or NULL. */
const struct attributes *network_path(struct bgp *bgp, const struct origination *network,
                                      struct verdict *verdict);
/* A draft of this router's own path. */
struct policy_route originate_draft(struct bgp *bgp, struct prefix prefix, enum origin origin);
/* Takes the caller's hold on the attributes. NULL withdraws the path. */
void originate_path(struct bgp *bgp, enum source_kind kind, struct prefix prefix,
                    const struct attributes *attributes);

/* aggregate.c */
void aggregates_init(struct bgp *bgp);
/* The best path of this prefix has changed. */
void aggregates_note(struct bgp *bgp, struct prefix prefix);
void aggregate_outdate(struct bgp *bgp, struct origination *aggregate);
/* The summary-only aggregate that stands in for this prefix, or NULL. */
const struct origination *aggregate_hiding(const struct bgp *bgp, struct prefix prefix);

/* sweep.c: a walk through the table, a part in each round of the loop. */
struct table_sweep {
    struct task task;
    struct timer tidy_timer;
    bool running, again;
    bool tidying; /* it also removes destinations that have no paths */
    uint32_t next;
};

void table_sweep_init(struct bgp *bgp);
/* Call this when any decision may have changed. */
void table_sweep_request(struct bgp *bgp);
/* A destination has lost its last path. */
void table_sweep_tidy_later(struct bgp *bgp);
/* Stops, and empties the table. */
void table_sweep_clear(struct bgp *bgp);

/* bulk.c */
/* Prefixes that share their first byte. Each is a key to sort by, and then its destination's ID. */
typedef VECTOR(uint64_t) bulk_bin_t;

struct bulk_queue {
    size_t arrived,
        arrived_before; /* new prefixes since the last pause: now, and at the last look */
    nanos_t since;
    size_t waiting;
    bulk_bin_t *bins;  /* NULL while none is waiting */
    unsigned next_bin; /* 0 unless they are being installed */
    bulk_bin_t sorted; /* the bin whose turn it is */
    size_t next;       /* in that */
    bool installing;
    struct timer timer;
    struct task task;
};

void bulk_init(struct bgp *bgp);
void bulk_stop(struct bgp *bgp);
/* For a prefix that is not in the RIB yet. If true, select_best is called for it again later. */
bool bulk_defers(struct bgp *bgp, struct destination *destination);

/* oscillation.c */
struct oscillation {
    VECTOR(uint32_t) held_back; /* IDs of destinations */
    struct timer timer;
    struct prefix prefix; /* the one that keeps changing */
    unsigned changes;
    nanos_t last_change;
};

void oscillation_init(struct bgp *bgp);
/* Counts a change of the best path, and advertises it now or a little later. */
void oscillation_note_change(struct bgp *bgp, struct destination *destination);
void oscillation_report(const struct bgp *bgp, struct settling *out);
