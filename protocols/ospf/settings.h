/* What the user has configured. Numbers are all int64_t, so that commands can treat them alike. */
#pragma once

#include "protocols/routing/policy/policy.h"
#include "protocols/routing/spf/schedule.h"

enum { UNSET = -1, BACKBONE = 0 };

/* These outlast `ospf disable`. */
struct ospf_tuning {
    nanos_t hello, dead, retransmit; /* for interfaces without their own; a dead of 0 is 4 hellos */
    nanos_t refresh, min_arrival;
    struct spf_delays spf;
    int64_t lsas_max;
};

/* For an interface with this hello interval, and no dead interval of its own. */
static inline nanos_t ospf_dead_interval(const struct ospf_tuning *tuning, nanos_t hello)
{
    return tuning->dead > hello ? tuning->dead : 4 * hello;
}

struct ospf_options {
    int64_t router_id; /* 0 to choose an address */
    int64_t distance, maximum_paths, default_metric, reference_bandwidth;
    int64_t passive_default, rfc1583, max_metric;
};

extern const struct ospf_tuning ospf_default_tuning;
extern const struct ospf_options ospf_default_options;

enum port_option {
    PORT_OPTION_P2P,
    PORT_OPTION_PASSIVE,
    PORT_OPTION_PRIORITY,
    PORT_OPTION_COST,
    PORT_OPTION_HELLO, /* this and the next three are in seconds */
    PORT_OPTION_DEAD,
    PORT_OPTION_RETRANSMIT,
    PORT_OPTION_TRANSMIT_DELAY,
    PORT_OPTION_MTU_IGNORE,
    PORT_OPTION_AREA,
    PORT_OPTION_ENABLED, /* UNSET leaves that to the area and the `network` statements */
    PORT_OPTIONS,
};

/* The settings of one of the node's interfaces, whether or not OSPF runs on it. */
struct ospf_port {
    struct iface *iface;
    int64_t options[PORT_OPTIONS]; /* each may be UNSET */
};

/* A `network` statement. */
struct ospf_network {
    struct prefix4 prefix;
    ip4_t area;
};

/* Addresses that a border router announces as one route (3.5; for an NSSA's externals RFC 3101). */
struct ospf_range {
    struct prefix4 prefix;
    bool of_externals, hidden;
    int64_t cost; /* UNSET for the highest of its parts */
};

enum area_type { AREA_NORMAL, AREA_STUB, AREA_NSSA };
enum translator_role { TRANSLATE_CANDIDATE, TRANSLATE_ALWAYS, TRANSLATE_NEVER };
enum { STUB_DEFAULT_COST = 1 };

struct ospf_area {
    ip4_t id;
    enum area_type type;
    enum translator_role translator;
    bool no_summary;
    uint32_t default_cost;
    VECTOR(struct ospf_range) ranges;
    struct policy_filter in, out; /* for the summaries into the area, and of its networks */
    unsigned interfaces;          /* the router is attached to it if there are any */
};
