/* The state of IS-IS on one node, and what its parts offer each other. isis.h has the overview. */
#pragma once

#include <uthash.h>

#include "packetcore/gnet/gnet.h"
#include "protocols/isis/database/window.h"
#include "protocols/routing/flood_pace.h"
#include "protocols/routing/policy/redistribution.h"
#include "protocols/routing/spf/schedule.h"
#include "protocols/routing/spf/spf.h"

enum { LAST_HELLO_SLOTS = 16 };
enum { PRIORITY_DEFAULT = 64, LSP_SIZE_MIN = 128, LSP_SIZE_MAX = 1492 };

struct adjacency {
    TAILQ_ENTRY(adjacency) link;
    struct circuit *circuit;
    enum adjacency_state state;
    nanos_t since;
    struct timer timer; /* the hold time; once Down, the time until deletion */

    /* From its last hello. */
    isis_id_t system, lan_id;
    struct mac mac;
    ip4_t address;             /* 0 unless both ends have IPv4 */
    struct address link_local; /* none unless it has IPv6 */
    uint32_t remote_circuit;
    uint8_t priority;
};

enum circuit_type { CIRCUIT_LAN, CIRCUIT_P2P, CIRCUIT_PASSIVE };

/* What flooding has yet to do on a circuit. A time is NEVER while there is nothing to do. */
struct outbox {
    struct slot_set srm; /* Send Routeing Message flags: LSPs to send */
    struct slot_set ssn; /* Send Sequence Numbers flags: acknowledgements and requests */
    VECTOR(struct lsp_entry) unstored; /* the same, for LSPs that are not in the database */
    struct window window;
    nanos_t held_until; /* LSPs wait for a new neighbour's CSNP to say which it has */
    nanos_t psnp_at, csnp_at;
    nanos_t csnp_interval; /* grows while a LAN is quiet */
    isis_id_t csnp_from;   /* where the next CSNP starts */
};

struct circuit {
    TAILQ_ENTRY(circuit) link;
    struct isis *isis;
    struct iface *iface;
    enum circuit_type type;
    uint8_t priority;
    uint8_t pseudonode;       /* names the LAN when this router is its DIS */
    nanos_t hello, hold;      /* 0 for those of `isis timers` */
    struct timer hello_timer; /* runs only if it has a hello interval of its own */

    TAILQ_HEAD(, adjacency) adjacencies;
    unsigned adjacency_count, up_count;
    isis_id_t lan_id; /* 0 until a DIS has named the LAN */
    bool hello_due;
    enum refusal last_refusal;
    struct outbox outbox;
};

#define ISIS_COUNTERS(X)  \
    X(hellos_sent)        \
    X(hellos_received)    \
    X(lsps_sent)          \
    X(lsps_received)      \
    X(lsps_retransmitted) \
    X(lsps_over_mtu)      \
    X(lsps_originated)    \
    X(lsps_expired)       \
    X(martians_ignored)   \
    X(own_lsps_outbid)    \
    X(csnps_sent)         \
    X(csnps_received)     \
    X(psnps_sent)         \
    X(psnps_received)     \
    X(adjacency_changes)  \
    X(spf_runs)

struct isis_counters {
#define COUNTER_FIELD(name) uint64_t name;
    ISIS_COUNTERS(COUNTER_FIELD)
#undef COUNTER_FIELD
    uint64_t refused[REFUSAL_COUNT];
};

/* Commands treat the timers and limits alike, hence the one type. */
struct isis_config {
    nanos_t hello, hold, csnp, lifetime, refresh;
    struct spf_delays spf;
    int64_t lsps_max, lsp_size;
    isis_id_t system_id; /* 0 to make one from the loopback address */
    struct area area;
    bool overload, default_route, default_route6;
};

extern const struct isis_config isis_default_config;

/* Signs of another router that has our system ID. */
struct duplicate {
    unsigned rounds; /* in which it superseded our LSP */
    nanos_t last_round, until;
    struct word hostname; /* empty if unknown */
};

enum { EXTERNAL_METRIC_MAX = 0xffffff };

/* A redistributed route. */
struct external {
    UT_hash_handle hh;
    struct prefix prefix;
    uint32_t metric;
};

struct isis {
    struct node *node;
    struct rib *rib;
    struct isis_config config;
    bool enabled;
    isis_id_t system_id; /* 0 while the node has no address to make one from */
    bool id_announced;   /* a neighbour may know the system ID, so addresses no longer change it */
    struct isis_counters counters;
    struct log_limit log_limit;

    struct inbox *inbox;
    /* Hashes of hellos that would only restart a hold timer; written under the core lock. */
    uint64_t last_hellos[LAST_HELLO_SLOTS];
    nanos_t updates_wait_until; /* LSPs and SNPs wake nobody before then; under the lock too */
    struct subscription interface_events;
    TAILQ_HEAD(, circuit) circuits;
    /* Interfaces last run as point-to-point: enabled again, they must still match the far end. */
    VECTOR(struct word) p2p_names;
    unsigned adjacencies_up;

    struct timer hello_timer, answer_timer;
    struct pace answer_pace;

    struct timer origination_timer, refresh_timer;
    struct pace origination_pace;
    nanos_t started;
    bool awaits_neighbours; /* before it issues its first LSP */
    bool refresh_due;
    struct redistribution redistribution;
    struct external *externals;
    bool repack_due; /* the operator has chosen another size of fragment */

    struct lsdb lsdb;
    struct duplicate duplicate;
    struct timer ageing_timer;
    struct timer overflow_timer; /* runs while the database may lack LSPs that did not fit */

    struct timer flood_timer;
    struct pace flood_pace;

    struct timer spf_timer;
    struct task spf_task;
    struct spf_schedule spf_schedule;
    nanos_t changed, spf_duration;
    size_t route_count;
};

static inline nanos_t isis_now(const struct isis *isis)
{
    return node_now(isis->node);
}

static inline nanos_t isis_delay_factor(const struct isis *isis)
{
    return spf_delay_factor(isis->lsdb.live);
}

/* isis.c */
bool isis_enable(struct isis *isis, struct error *error);
void isis_disable(struct isis *isis);
/* Starts afresh if the system ID is to change. */
void isis_choose_system_id(struct isis *isis);
/* Takes up to a tenth off a period, so that routers do not fall into step. */
nanos_t isis_jitter(struct isis *isis, nanos_t period);

/* external.c */
void externals_init(struct isis *isis);
void externals_stop(struct isis *isis);

/* diagnose.c */
void isis_diagnose(void *state, struct diagnosis *diagnosis);

/* input.c */
bool input_start(struct isis *isis, struct error *error);
void input_stop(struct isis *isis);
/* Reads what has come without waking the control thread. */
void input_catch_up(struct isis *isis);
/* Lets LSPs and SNPs come like that until `time`, when the caller must catch up. */
void input_defer_updates(struct isis *isis, nanos_t time);
/* Something has changed here, so the next hello of every neighbour is read at once. */
void input_forget_hellos(struct isis *isis);

/* circuit.c */
struct circuit *circuit_find(const struct isis *isis, const struct iface *iface);
/* LAN, unless the interface was point-to-point when it last had neighbours to find. */
enum circuit_type circuit_usual_type(const struct isis *isis, const struct iface *iface);
/* How many more circuits can be LANs. */
unsigned circuit_lans_left(const struct isis *isis);
/* Makes the interface a circuit, or changes the one that it is. */
void circuit_configure(struct isis *isis, struct iface *iface, enum circuit_type type,
                       uint8_t priority);
void circuit_delete(struct circuit *circuit);
/* Sends its neighbours a final hello and forgets them. */
void circuit_reset(struct circuit *circuit, const char *reason);
void circuit_interface_event(void *context, const struct event *event);
/* Whether it sends and accepts PDUs. */
bool circuit_is_active(const struct circuit *circuit);
struct protocols circuit_protocols(const struct circuit *circuit);
bool circuit_is_dis(const struct circuit *circuit);
const char *circuit_type_name(enum circuit_type type);
/* The cost of its links, in our LSP and in our own SPF. */
uint32_t circuit_metric(const struct circuit *circuit);
/* The longest PDU that it carries. */
size_t circuit_pdu_size(const struct circuit *circuit);
/* Under the core lock: a frame that ends with a copy of the PDU, for core_transmit. */
gpacket_t *circuit_frame(const struct circuit *circuit, const uint8_t *pdu, size_t length);
void circuit_send(struct circuit *circuit, const struct writer *pdu);

/* hello.c */
void hello_init(struct isis *isis);
void hello_init_circuit(struct circuit *circuit);
nanos_t hello_interval(const struct circuit *circuit);
/* 0 stands for the router's own setting. */
void hello_set_timers(struct circuit *circuit, nanos_t hello, nanos_t hold);
enum refusal hello_receive(struct circuit *circuit, const struct pdu *pdu, struct mac sender,
                           nanos_t arrived);
/* Sends one ahead of its time, because what it says has changed. */
void hello_soon(struct circuit *circuit);
/* The same on every circuit, and the period starts afresh. */
void hello_restart(struct isis *isis);
void hello_send(struct circuit *circuit);
/* Sends the periodic ones now if they are due by `time`, because the neighbours are being woken. */
void hello_bring_forward(struct isis *isis, nanos_t time);
/* The last one: it names no neighbour, so that they all let go at once. */
void hello_send_final(struct circuit *circuit);

/* adjacency.c */
struct adjacency *adjacency_new(struct circuit *circuit, isis_id_t system, struct mac mac);
/* A point-to-point circuit has one at most, whatever the MAC. */
struct adjacency *adjacency_find(const struct circuit *circuit, struct mac mac);
void adjacency_set_state(struct adjacency *adjacency, enum adjacency_state state,
                         const char *reason);
void adjacency_delete(struct adjacency *adjacency, const char *reason);
void elect_dis(struct circuit *circuit);

/* origination.c */
void origination_init(struct isis *isis);
/* Brings this router's LSPs up to date: after a loss at once, and after growth in a moment. */
void origination_request(struct isis *isis, enum change change);
/* The same, and even those that have not changed get a new sequence number and lifetime. */
void origination_refresh(struct isis *isis);
bool origination_is_overloaded(const struct isis *isis);

/* update.c */
void update_init(struct isis *isis);
enum refusal update_receive_lsp(struct circuit *circuit, const struct pdu *pdu);
void update_receive_snp(struct circuit *circuit, const struct pdu *pdu);
/* Stores and floods an LSP made here, whose header and TLVs are in the writer. */
void update_issue(struct isis *isis, struct writer *writer);
void update_purge(struct isis *isis, isis_id_t id, uint32_t sequence);

/* duplicate.c */
/* The TLVs are of an LSP with our ID that we did not make. */
void duplicate_note_hostname(struct isis *isis, struct reader tlvs);
/* The latest version of our first fragment has been superseded. */
void duplicate_note_round(struct isis *isis);
bool duplicate_exists(const struct isis *isis);
/* Its hostname, or "another router". */
struct word duplicate_name(const struct isis *isis);

/* flood.c */
void flood_init(struct isis *isis);
/* An adjacency has come up, or this router has become DIS: databases must be compared. */
void flood_synchronise(struct circuit *circuit);
/* Empties the outbox. */
void flood_stop(struct circuit *circuit);
/* A new version goes out on every circuit but the one that it came by, which may be NULL. */
void flood_everywhere(struct isis *isis, const struct lsp *lsp, const struct circuit *source);
/* Drops the work that waits for an LSP, on one circuit or on all. */
void flood_cancel(struct circuit *circuit, const struct lsp *lsp);
void flood_cancel_everywhere(struct isis *isis, const struct lsp *lsp);
void flood_send(struct circuit *circuit, const struct lsp *lsp);
/* Both put an entry in a PSNP, which acknowledges that version or asks for a newer one. */
void flood_set_ssn(struct circuit *circuit, const struct lsp *lsp);
void flood_set_ssn_unstored(struct circuit *circuit, const struct lsp_entry *entry);
/* A point-to-point neighbour has named our version of an LSP in a CSNP or PSNP. */
void flood_confirm(struct circuit *circuit, const struct lsp *lsp, enum pdu_type type);
/* Sends the acknowledgements that wait, because the neighbour is being woken anyway. */
void flood_send_psnps(struct circuit *circuit);
/* Ends the reading of a CSNP or PSNP. */
void flood_heard_snp(struct circuit *circuit, const struct pdu *pdu);
bool flood_is_pending(const struct isis *isis);

/* snp.c: each sends one PDU, of what the outbox has next. */
void snp_send_partial(struct circuit *circuit, nanos_t now);
/* Returns whether it has reached the end of the database. */
bool snp_send_complete(struct circuit *circuit, nanos_t now);

/* decision.c */
void decision_init(struct isis *isis);
/* What it would mean to replace `old`, which may be NULL. */
enum change decision_classify(const struct lsp *old, const struct pdu *pdu);
void decision_request(struct isis *isis, enum change change);
void decision_run(struct isis *isis);
bool decision_is_pending(const struct isis *isis);
/* Solves the graph, whose vertices are positions in the database. NULL before our first LSP. */
struct spf *decision_solve(const struct isis *isis, enum family family);
