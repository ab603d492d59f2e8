/* The state of RIP on a node, shared by the files that rip.h lists. */
#pragma once

#include "base/command/call.h"
#include "protocols/rip/rip.h"
#include "protocols/rip/ripv2.h"
#include "protocols/udp/udp.h"

enum rip_mode {
    RIP_UNSET, /* as for all interfaces; failing that, passive for a loopback and otherwise off */
    RIP_OFF,
    RIP_PASSIVE, /* its network is advertised, but no packet is sent or believed */
    RIP_ACTIVE,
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

struct rip_port {
    enum rip_mode mode;
    ip4_t address; /* that it speaks from, which lags behind a change */
    bool speaking; /* active, running and with an address */
};

struct rip_counters {
    uint64_t requests_sent, responses_sent, requests_received, responses_received;
    uint64_t refusals[RIP_REFUSAL_COUNT];
};

struct rip {
    struct node *node;
    struct rib *rib;
    struct ip *ip;
    struct udp *udp;

    struct dv *dv; /* NULL while RIP is disabled */
    struct dv_timers timers;
    enum rip_mode mode_of_all;
    VECTOR(struct rip_port) ports; /* by interface index */
    bool default_route, redistribute_static;

    struct subscription interfaces;
    struct rib_feed statics;
    struct task origins;
    bool origins_stale;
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

/* Makes what RIP does follow its configuration and the interfaces. */
void rip_reconfigure(struct rip *rip);

void rip_diagnose(void *state, struct diagnosis *diagnosis);

/* Whether every neighbour has been told of every change. */
bool rip_is_settled(const struct rip *rip);
bool run_rip_show(struct call *call);
bool run_rip_show_neighbors(struct call *call);
bool run_rip_show_database(struct call *call);
