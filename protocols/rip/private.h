/* The state of RIP on a node, shared by the files that rip.h lists. */
#pragma once

#include "base/command/call.h"
#include "protocols/rip/rip.h"
#include "protocols/rip/ripv2.h"
#include "protocols/routing/policy/redistribution.h"
#include "protocols/udp/udp.h"

enum rip_mode {
    RIP_UNSET, /* as for all interfaces; failing that, passive for a loopback and otherwise off */
    RIP_OFF,
    RIP_PASSIVE, /* its network is advertised, but no packet is sent or believed */
    RIP_ACTIVE,
    RIP_QUIET, /* FRR's passive-interface: it listens, and sends updates only to named neighbours */
};

/* Why a packet, or for the last an entry, was ignored. */
enum rip_refusal {
    RIP_ACCEPTED,
    RIP_INACTIVE_INTERFACE,
    RIP_OWN_PACKET,
    RIP_OTHER_SUBNET,
    RIP_MALFORMED,
    RIP_BAD_VERSION,
    RIP_AUTHENTICATED,
    RIP_BAD_COMMAND,
    RIP_BAD_PORT,
    RIP_BAD_ENTRY,
    RIP_REFUSAL_COUNT,
};

extern const char *const rip_refusal_names[RIP_REFUSAL_COUNT];

enum { RIP_DEFAULT_METRIC = 1 }; /* until `rip default-metric` */

enum rip_direction { RIP_IN, RIP_OUT, RIP_DIRECTIONS };

struct rip_filter {
    struct policy_filter lists;
    char *offset_list; /* the access list of the routes whose metric grows by `offset` */
    uint8_t offset;
};

struct rip_port {
    enum rip_mode mode;    /* from `rip interface` */
    bool named_as_network; /* by `rip network IF` */
    bool quiet_differs;    /* from `quiet_by_default` */
    struct rip_filter filters[RIP_DIRECTIONS];
    ip4_t address;  /* that it speaks from, which lags behind a change */
    bool listening; /* active or quiet, running and with an address */
};

typedef VECTOR(struct prefix4) rip_prefixes_t;

struct rip_counters {
    uint64_t requests_sent, responses_sent, requests_received, responses_received;
    uint64_t refusals[RIP_REFUSAL_COUNT];
};

struct rip {
    struct node *node;
    struct rib *rib;
    struct ip *ip;
    struct udp *udp;
    struct policy *policy;

    struct dv *dv; /* NULL while RIP is disabled */
    struct dv_timers timers;
    enum rip_mode mode_of_all;
    VECTOR(struct rip_port) ports; /* by interface index */
    bool default_route, quiet_by_default;
    bool redistribute_static; /* the rule for static routes was made with `on`, so no gateway is
                                 named */
    rip_prefixes_t networks, routes, neighbours; /* as the commands of those names give them */
    struct rip_filter filters[RIP_DIRECTIONS];
    struct redistribution redistribution;
    struct dv_choice choice;

    struct subscription interfaces, policy_changes;
    struct task origins;
    struct rip_counters counters;
    struct log_limit log_limit;
};

extern const struct dv_dialect ripv2_dialect;
/* The reader of RIP's UDP port. */
void rip_receive(void *context, const struct datagram *datagram);

bool rip_enable(struct rip *rip, struct error *error);
void rip_disable(struct rip *rip);

struct rip_port *rip_port(struct rip *rip, const struct iface *iface);
/* Never RIP_UNSET. */
enum rip_mode rip_mode(struct rip *rip, const struct iface *iface);

bool rip_is_named_neighbour(const struct rip *rip, ip4_t address);

/* Makes what RIP does follow its configuration and the interfaces. */
void rip_reconfigure(struct rip *rip);
/* RIP must be enabled. */
void rip_make_passive(struct rip *rip, const struct iface *iface);
void rip_interface_changed(void *context, const struct event *event);

/* policy.c. An entry that may not come in is made unreachable. */
void rip_import(struct rip *rip, const struct dv_peer *from, struct dv_entry *entry);
/* Whether it may go out. With `why` no hit is counted, and a refusal is put into words. */
bool rip_export(struct rip *rip, const struct dv_route *route, const struct iface *iface,
                struct dv_entry *entry, struct text *why);
/* Has every route pass the filters again, in both directions. */
void rip_refilter(struct rip *rip);
void rip_policy_changed(void *context, const struct event *event);
void rip_redistribute(void *context, struct prefix prefix, const struct policy_route *route);
void rip_filters_free(struct rip_filter filters[RIP_DIRECTIONS]);

/* settings.c */
bool run_rip_network(struct call *call);
bool run_rip_route(struct call *call);
bool run_rip_neighbor(struct call *call);
bool run_rip_passive(struct call *call);
bool run_rip_filter(struct call *call);
bool run_rip_offset(struct call *call);
bool run_rip_number(struct call *call);
void rip_list_settings(struct rip *rip, struct config *out);
/* RIP must be disabled. */
void rip_forget_settings(struct rip *rip);

void rip_diagnose(void *state, struct diagnosis *diagnosis);

/* Whether every neighbour has been told of every change. */
bool rip_is_settled(const struct rip *rip);
bool run_rip_show(struct call *call);
bool run_rip_show_neighbors(struct call *call);
bool run_rip_show_database(struct call *call);
