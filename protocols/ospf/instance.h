/* The state of OSPF on one node. ospf.h has the overview, and each folder a header of its own. */
#pragma once

#include "protocols/ip/ip.h"
#include "protocols/ospf/database/lsdb.h"
#include "protocols/ospf/routes/imports.h"
#include "protocols/ospf/settings.h"
#include "protocols/ospf/wire/packet.h"
#include "protocols/routing/flood_pace.h"
#include "protocols/routing/slot_set.h"

/* Why no adjacency forms with some router. */
struct obstacle {
    enum ospf_refusal refusal; /* OSPF_ACCEPTED for none */
    ip4_t from;
    struct word theirs, ours; /* what differs; empty if that needs no words */
    nanos_t noted;
};

/* Section 10.1. A neighbour that goes Down is deleted; Attempt is only for NBMA networks. */
enum ospf_neighbour_state {
    NEIGHBOUR_DOWN,
    NEIGHBOUR_INIT,
    NEIGHBOUR_TWO_WAY,
    NEIGHBOUR_EXSTART,
    NEIGHBOUR_EXCHANGE,
    NEIGHBOUR_LOADING,
    NEIGHBOUR_FULL,
};

struct ls_request {
    struct lsa_key key;
    struct lsa_header header;
    bool asked;
};

/* When to send again what has had no answer. */
struct retry {
    nanos_t at; /* NEVER while nothing waits */
    unsigned count;
};

/* Section 10. */
struct ospf_neighbour {
    TAILQ_ENTRY(ospf_neighbour) link;
    struct ospf_interface *interface;
    enum ospf_neighbour_state state;
    nanos_t since;
    struct timer inactivity_timer;
    struct obstacle obstacle; /* seen in its database descriptions */

    /* From its last hello. */
    ip4_t id, address, dr, bdr;
    uint8_t priority;

    bool we_are_master;
    uint32_t dd_sequence;
    struct ospf_description last_received;
    struct writer last_sent; /* on the heap */
    bool sent_all;
    struct slot_set summary_list;
    VECTOR(struct ls_request) request_list; /* sorted by key */
    unsigned requests_asked;
    struct slot_set retransmission_list;
    struct retry description_retry, request_retry, update_retry;
};

/* Section 9.1. A passive interface is announced, but sends and accepts nothing. */
enum interface_state {
    INTERFACE_DOWN,
    INTERFACE_LOOPBACK,
    INTERFACE_PASSIVE,
    INTERFACE_P2P,
    INTERFACE_WAITING,
    INTERFACE_DR_OTHER,
    INTERFACE_BACKUP,
    INTERFACE_DR,
};

/* Appendix C.3, as it follows from the settings. Times are in seconds. */
struct interface_parameters {
    struct ospf_area *area;
    uint8_t options;
    bool p2p, passive, mtu_ignore;
    uint8_t priority;
    uint16_t cost, hello, retransmit, transmit_delay;
    uint32_t dead;
};

/* Section 9. There is one for each subnet of each of the node's interfaces that runs OSPF. */
struct ospf_interface {
    TAILQ_ENTRY(ospf_interface) link;
    struct ospf *ospf;
    struct iface *iface;
    struct prefix4 address;
    struct interface_parameters is;

    enum interface_state state;
    ip4_t dr, bdr; /* their addresses */
    TAILQ_HEAD(, ospf_neighbour) neighbours;
    unsigned neighbour_count;
    struct obstacle obstacle; /* seen in a hello */

    struct timer election_timer; /* the Wait Timer; later it runs when a neighbour has changed */
    struct timer hello_timer;
    struct pace hello_pace;
    nanos_t hello_gap; /* grows to HelloInterval */
    bool hello_due;    /* what it says has changed */

    struct slot_set to_flood;
    VECTOR(struct lsa_header) delayed_acks;
    nanos_t acks_at;
};

#define OSPF_COUNTERS(X)   \
    X(lsas_originated)     \
    X(lsas_installed)      \
    X(lsas_retransmitted)  \
    X(lsas_expired)        \
    X(own_lsas_superseded) \
    X(martians_ignored)    \
    X(neighbor_changes)    \
    X(exchanges_restarted) \
    X(spf_runs)

struct ospf_counters {
    uint64_t sent[OSPF_ACK + 1], received[OSPF_ACK + 1]; /* by type of packet */
#define COUNTER_FIELD(name) uint64_t name;
    OSPF_COUNTERS(COUNTER_FIELD)
#undef COUNTER_FIELD
    uint64_t refused[OSPF_REFUSAL_COUNT];
};

struct ospf {
    struct node *node;
    struct ip *ip;
    struct rib *rib;
    struct policy *policy;

    bool enabled;
    struct ospf_tuning tuning;
    struct ospf_options options;
    VECTOR(struct ospf_port) ports;
    VECTOR(struct ospf_network) networks;
    VECTOR(struct ospf_area *) areas; /* sorted by ID */
    struct ospf_imports imports;
    struct subscription policy_changes;

    ip4_t router_id; /* 0 while the node has no address to choose */
    bool id_known;   /* to a neighbour, so addresses no longer change it */
    struct ospf_counters counters;
    uint64_t changes; /* for `settled` */
    struct log_limit log_limit;

    struct inbox *inbox;
    nanos_t updates_wait_until; /* updates wake nobody before then; under the core lock */
    struct subscription interface_events;
    TAILQ_HEAD(, ospf_interface) interfaces;

    struct lsa_database database;
    bool overflowed; /* an LSA did not fit */
    struct timer ageing_timer, flood_timer;
    struct pace flood_pace;

    struct timer origination_timer, externals_timer;
    struct pace origination_pace, externals_pace;
    nanos_t started;
    bool awaits_neighbours; /* before it issues its first LSA */
    unsigned contests;      /* times in a row that our router LSA was superseded */
    nanos_t last_contest;
    lsa_routes_t translations; /* of NSSA LSAs, as of the last calculation */

    struct timer spf_timer;
    struct task spf_task;
    struct spf_schedule spf_schedule;
    nanos_t spf_duration;
    size_t route_count;
};

#define OSPF_FOREACH_INTERFACE(each, ospf)                                        \
    for (struct ospf_interface * (each) = TAILQ_FIRST(&(ospf)->interfaces); each; \
         (each) = TAILQ_NEXT(each, link))

#define OSPF_FOREACH_NEIGHBOUR(each, interface)                                        \
    for (struct ospf_neighbour * (each) = TAILQ_FIRST(&(interface)->neighbours); each; \
         (each) = TAILQ_NEXT(each, link))

static inline nanos_t ospf_now(const struct ospf *ospf)
{
    return node_now(ospf->node);
}

static inline nanos_t ospf_delay_factor(const struct ospf *ospf)
{
    return spf_delay_factor(ospf->database.live[LSA_ROUTER]);
}

/* ospf.c */
bool ospf_enable(struct ospf *ospf, struct error *error);
/* Forgets all settings but the tuning. */
void ospf_disable(struct ospf *ospf);
/* Brings everything into line with the settings. Name the interface if only its own changed. */
void ospf_reconfigure(struct ospf *ospf, struct iface *iface);
/* Withdraws our LSAs, and forgets the neighbours and the database. */
void ospf_restart(struct ospf *ospf);

/* areas.c */
/* It is made if need be. */
struct ospf_area *ospf_area(struct ospf *ospf, ip4_t id);
void ospf_areas_free(struct ospf *ospf);
const char *ospf_area_type_name(enum area_type type);
uint8_t ospf_area_options(const struct ospf_area *area);
bool ospf_area_carries(const struct ospf_area *area, unsigned lsa_type);
/* As in FRR, a list that is not defined permits everything here. */
bool ospf_filter_permits(struct ospf *ospf, const struct policy_filter *filter,
                         struct prefix4 prefix);
/* How many areas have an interface of ours. */
unsigned ospf_attached_areas(const struct ospf *ospf);
/* Whether this is an area border router. */
bool ospf_is_abr(const struct ospf *ospf);

/* transport.c */
bool ospf_transport_start(struct ospf *ospf, struct error *error);
void ospf_transport_stop(struct ospf *ospf);
/* Reads what has come without waking the control thread. */
void ospf_catch_up(struct ospf *ospf);
/* Lets updates come like that until `time`, when the caller must catch up. */
void ospf_defer_updates(struct ospf *ospf, nanos_t time);
/* Starts a packet, whose router and area are filled in. */
void ospf_begin(const struct ospf_interface *interface, struct writer *out,
                struct ospf_packet packet);
/* Whether `length` more bytes fit the interface's MTU. */
bool ospf_fits(const struct ospf_interface *interface, const struct writer *out, size_t length);
void ospf_send(struct ospf_interface *interface, ip4_t destination, struct writer *packet);

/* datapath/receive.c */
void ospf_receive_batch(void *context, struct batch *batch);
