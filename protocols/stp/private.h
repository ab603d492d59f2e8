/* The variables that the state machines share (802.1D, 17.17 to 17.20). */
#pragma once

#include "protocols/bridge/bridge.h"
#include "protocols/stp/bpdu.h"
#include "protocols/stp/stp.h"

/* Table 17-1. */
enum { MIGRATE_TIME = 3, TX_HOLD_COUNT = 10, PORT_PRIORITY_DEFAULT = 128 };
enum { PATH_COST_MAX = 200000000 };

/* A port that is disputed this often is on a link that works in one direction only. */
enum { DISPUTES_LASTING = 3 };

enum port_role { ROLE_DISABLED, ROLE_ROOT, ROLE_DESIGNATED, ROLE_ALTERNATE, ROLE_BACKUP };

/* What `stp enable` sets. */
struct stp_settings {
    uint16_t priority;
    bool rstp_version;
    struct stp_times times;
};

/* What `stp interface` sets. It is kept while the protocol is off. */
struct port_settings {
    const struct iface *iface;
    bool admin_edge;
    uint8_t priority;
    uint32_t cost; /* 0 to follow the interface's metric */
};

struct stp_port {
    struct stp *stp;
    struct iface *iface;
    uint16_t port_id;
    uint32_t port_path_cost;
    bool port_enabled, admin_edge, oper_edge;
    bool heard_bpdu; /* since it gained carrier */

    /* Timers, which count seconds down to zero. */
    unsigned edge_delay_while, fd_while, hello_when, mdelay_while, rb_while, rcvd_info_while;
    unsigned rr_while, tc_while;

    /* Port Protocol Migration and Port Transmit */
    enum { CHECKING_RSTP, SELECTING_STP, SENSING } migration;
    bool rcvd_rstp, rcvd_stp, send_rstp, new_info;
    unsigned tx_count;

    /* Port Information and Port Role Selection */
    enum { INFO_DISABLED, INFO_AGED, INFO_MINE, INFO_RECEIVED } info_is;
    struct priority_vector port_priority, designated_priority; /* the link's best, and ours */
    struct stp_times port_times, designated_times;
    enum port_role selected_role;
    bool updt_info;

    /* Port Role Transitions and Port State Transition */
    enum port_role role;
    bool proposing, proposed, agree, agreed, sync, synced, re_root, disputed;
    bool learn, forward;
    enum port_state state;
    unsigned disputes; /* since the last agreement or change of role */

    /* Topology Change */
    enum { TC_INACTIVE, TC_LEARNING, TC_ACTIVE } topology_change;
    bool rcvd_tc, rcvd_tcn, rcvd_tc_ack, tc_ack, tc_prop;
    bool tc_again; /* see new_tc_while */
};

/* The protocol while it runs. */
struct stp {
    struct node *node;
    struct bridge *bridge;
    struct stp_settings settings;
    uint64_t bridge_id;
    VECTOR(struct stp_port *) ports;

    bool reselect; /* for all ports at once, since roles are chosen together */
    struct priority_vector root_priority;
    struct stp_times root_times;
    const struct stp_port *root_port;     /* NULL at the root */
    struct priority_vector lost_priority; /* what root_priority was when the hold-down began */
    struct timer hold_down;

    struct inbox *inbox;
    struct timer tick;
    struct task transmit;
    uint64_t changes, sent, received, malformed, topology_changes;
};

/* The module's state. */
struct stp_config {
    struct node *node;
    struct stp *running; /* NULL while it is off */
    VECTOR(struct port_settings) ports;
    struct subscription interfaces;
};

/* stp.c */
void stp_enable(struct stp_config *config, const struct stp_settings *settings);
void stp_disable(struct stp_config *config);
/* Brings a running protocol in line with the interfaces and their settings. */
void stp_update(struct stp_config *config, const struct iface *deleted);
struct port_settings stp_port_settings(const struct stp_config *config, const struct iface *iface);

/* Each machine takes one transition if it can, and returns whether it did. */
bool migration_step(struct stp_port *port);
bool bridge_detection_step(struct stp_port *port);
bool information_step(struct stp_port *port);
bool role_selection_step(struct stp *stp);
bool role_transition_step(struct stp_port *port);
bool topology_change_step(struct stp_port *port);

/* The machines must be at rest before these, and must run again after the first two. */
void port_receive(struct stp_port *port, const struct bpdu *bpdu);
void port_tick(struct stp_port *port);
void port_transmit(struct stp_port *port);

/* show.c */
bool stp_run_show(struct call *call);
void stp_report_settling(void *state, struct settling *out);
const char *stp_role_name(enum port_role role);
const char *stp_state_name(enum port_state state);

static inline bool role_is_active(enum port_role role)
{
    return role == ROLE_ROOT || role == ROLE_DESIGNATED;
}
