/*
 * A network on paper. A reader or a generator adds nodes and links and sets what it knows;
 * topology_resolve then checks the whole and assigns the rest, the same way on every run.
 *
 * Every link has two ends: a shared LAN is a switch of its own with a link to each member. Links
 * that meet at switches in one VLAN form a segment, and each segment is one subnet.
 *
 * A trunk that ends at a router or a host has a sublink for each VLAN, whose ends are the
 * subinterfaces. A sublink is in a segment like any other link. So `node->ends` are the cables, and
 * `node->interfaces` is what addresses and routing are about. They differ only on such a trunk,
 * and by the ends that are `unaddressed`.
 *
 * An `index` is a place in a list, and changes when the file is edited. What lasts is a node's name
 * and a link's id. After topology_resolve_against, each `previous` is the same thing in the running
 * topology, or NULL for a new one. It is valid for as long as that topology is.
 *
 * Each `line` is the line of the file that something came from, or 0.
 */
#pragma once

#include <uthash.h>

#include "base/limits.h"
#include "base/memory.h"
#include "base/net/address.h"
#include "base/text/units.h"
#include "topologies/model/checks.h"
#include "topologies/model/problems.h"

enum {
    TOPOLOGY_VERSION = 1, /* of the file format */
    TOPOLOGY_FILE_MAX = 200 << 20,
    TOPOLOGY_NODES_MAX = 100000, /* size.h has the lower limits of real labs */
    TOPOLOGY_LINKS_MAX = 1000000,
    TOPOLOGY_NAME_MAX = 63,
    TOPOLOGY_PORTS_MAX = 10000, /* links at one node */
    DEFAULT_VLAN = 1,
    AS_TRANS = 23456, /* no AS has this number (RFC 6793) */
};

enum node_kind { KIND_ROUTER, KIND_HOST, KIND_SWITCH, KIND_LINUX, KIND_NAT };
enum routing { ROUTING_ISIS, ROUTING_OSPF, ROUTING_RIP, ROUTING_STATIC, ROUTING_NONE };
enum wire { WIRE_RING, WIRE_SOCKET, WIRE_UDP };
enum link_relation { RELATION_UNSTATED, RELATION_TRANSIT, RELATION_PEER };
enum timer_kind {
    TIMER_HELLO,
    TIMER_HOLD,
    TIMER_DEAD,
    TIMER_UPDATE,
    TIMER_TIMEOUT,
    TIMER_GARBAGE,
    TIMERS
};

/* The words for these in a file, by value. Each list ends with NULL. */
extern const char *const kind_names[], *const routing_names[], *const wire_names[];
extern const char *const timer_names[];
extern const nanos_t timer_defaults[TIMERS];

/* How one end of a link sends. Zero leaves a thing as the node has it by default. */
struct link_settings {
    uint32_t metric; /* never zero */
    uint32_t mtu, limit;
    uint64_t seed;
    struct rate rate;
    nanos_t delay, jitter;
    double loss, corrupt;
    char qdisc[16];
};

struct topo_end {
    struct topo_node *node;
    struct topo_link *link;
    const struct topo_end *previous;
    char interface[16];
    bool pinned;            /* `interface` does not follow from the order of the links */
    struct prefix4 address; /* zero on a switch */
    struct prefix address6; /* of no family unless the lab has IPv6 */
    bool unaddressed; /* `addr: none`: it is left to the user, and is none of the `interfaces` */
    bool leased;      /* DHCP gives the address; it is zero until lab_follow_leases */
    struct mac mac;
    struct link_settings settings;
    uint16_t udp_port; /* where it listens, once a lab has given it a UDP wire */
    unsigned line;
};

struct topo_link {
    size_t index;
    size_t id;       /* names its wire; unlike the index, it outlasts edits of the topology */
    uint64_t digest; /* of its entry as the user wrote it, to tell parallel links apart */
    struct topo_end ends[2];
    struct prefix4 subnet; /* zero on a trunk */
    struct prefix subnet6;
    enum wire wire;
    uint16_t vlan;                       /* of an access port; zero for DEFAULT_VLAN */
    VECTOR(uint16_t) trunk;              /* ascending */
    uint16_t native;                     /* the VLAN of the trunk that has no tag; zero for none */
    VECTOR(struct topo_link *) sublinks; /* in the order of `trunk` */
    struct topo_link *parent;            /* of a sublink */
    bool down;
    bool dhcp;
    enum link_relation relation; /* of transit, the first end is the provider */
    bool has_area;
    uint32_t area;                /* as the file gives it; the segment has the one in force */
    struct topo_segment *segment; /* NULL on a trunk */
    unsigned line, subnet_line;
};

struct topo_segment {
    size_t index;
    const struct topo_segment *previous;
    struct prefix4 subnet; /* zero if it has no members */
    struct prefix subnet6;
    VECTOR(struct topo_end *) members;  /* the ends that have addresses */
    const struct topo_end *dhcp_server; /* NULL if there is none */
    ip4_t pool_first, pool_last;
    uint32_t area;
    bool is_border;                    /* it has routers of several ASes */
    const struct topo_link *area_link; /* that names the area; NULL if none does */
    unsigned line;
};

struct config_line {
    char *command;
    unsigned line;
};

typedef VECTOR(struct config_line) config_lines_t;

/* The routers of one AS; see systems.h. */
struct topo_system {
    uint32_t as;
    VECTOR(struct topo_node *) routers;
    UT_hash_handle hh;
};

struct topo_node {
    size_t index;
    const struct topo_node *previous;
    char *name;
    bool nameless; /* the switch of a LAN, whose name was made up */
    enum node_kind kind;
    char *label, *source_id; /* free text, or NULL; freed with the topology */
    bool placed;             /* it has coordinates */
    double latitude, longitude;
    ip4_t loopback;
    uint32_t area; /* of its loopback */
    ip4_t address; /* a router's loopback, a host's first address; zero for a switch */
    ip4_t gateway; /* of a host; zero if no router shares a segment with it */
    struct address loopback6, address6, gateway6; /* the same three, if the lab has IPv6 */
    VECTOR(struct topo_end *) ends;       /* by interface: eth0, eth1, ..., perhaps with gaps */
    VECTOR(struct topo_end *) interfaces; /* the same, with subinterfaces in place of a trunk */
    bool spanning_tree;                   /* a switch that is joined to a loop of switches */
    uint32_t as;                          /* 0 for none */
    struct topo_system *system;           /* of a router that has an AS */
    bool has_announce;                    /* else it announces its AS's loopbacks and subnets */
    VECTOR(struct prefix) announce;
    char *frr;        /* a file whose commands loading puts among the config lines; or NULL */
    bool own_routing; /* its config lines take the place of generated routing */
    config_lines_t config;
    char *files;                   /* a folder that lies over a linux node's files; or NULL */
    config_lines_t network, start; /* of a linux node: shell that is read, and shell that is run */
    unsigned line, loopback_line;
    UT_hash_handle hh;
};

struct topology {
    char *name;
    enum routing routing;
    bool ipv6;              /* dual stack: the file says so, or has an IPv6 address */
    bool manual_addresses;  /* none is assigned, and those that are given need not fit together */
    char *hostlab;          /* what linux nodes see as /hostlab; NULL for the topology's folder */
    bool partial;           /* the lab starts even if routing tables stay incomplete */
    nanos_t timers[TIMERS]; /* zero for the protocol's default */
    struct prefix4 uplink;  /* the gateway beyond each nat node, with its network */
    VECTOR(struct topo_node *) nodes;
    VECTOR(struct topo_link *) links;
    VECTOR(struct topo_segment *) segments;
    VECTOR(struct topo_check) checks;
    VECTOR(struct topo_event) events;
    bool checks_alone; /* the file has checks for other labs, and no nodes */
    struct topo_node *by_name;
    struct topo_system *systems; /* by AS number; NULL if no router has one */
};

/* `name` may be any text: it is made into a valid one. */
struct topology *topology_new(const char *name);
void topology_rename(struct topology *topology, const char *name);
void topology_free(struct topology *topology);

/* These return NULL and note a problem for a bad or repeated name, a self-loop or a limit. */
struct topo_node *topology_add_node(struct topology *topology, const char *name,
                                    enum node_kind kind, unsigned line, struct problems *problems);
struct topo_link *topology_add_link(struct topology *topology, struct topo_node *a,
                                    struct topo_node *b, unsigned line, struct problems *problems);

/* Lets topology_find find the node again, after it was renamed. */
void topology_index_node(struct topology *topology, struct topo_node *node);

/* A valid name that is like `label` and that no node has yet. The caller frees it. */
char *topology_unique_name(const struct topology *topology, const char *label);
bool topology_check_name(const char *name, struct error *error);

/* Finds the segments, checks everything and assigns addresses. False if `problems` has errors. */
bool topology_resolve(struct topology *topology, struct problems *problems);
/*
 * The same for an edited version of `running`, which may be NULL. What the file gives comes first.
 * Where it is silent, each node and link that was there before keeps its interface names,
 * addresses, MACs and wire, wherever it stands in the file. Only the rest is assigned.
 */
bool topology_resolve_against(struct topology *topology, const struct topology *running,
                              struct problems *problems);

/* Before resolving: gives an end this interface, whatever its place among the links. */
bool topo_end_pin(struct topo_end *end, const char *interface, struct error *error);

/* Before resolving: the end's subinterface in a VLAN; NULL if it has none there. */
struct topo_end *topo_end_in_vlan(struct topo_end *end, uint16_t vlan);

/* NULL with a "did you mean" in the error, which may be NULL. */
struct topo_node *topology_find(const struct topology *topology, const char *name,
                                struct error *error);
/* The end of a link at this interface, or NULL. */
struct topo_end *topo_node_end(const struct topo_node *node, const char *interface);
/* The end whose subnet holds this address, or NULL. */
struct topo_end *topo_node_end_towards(const struct topo_node *node, ip4_t address);

static inline struct topo_end *topo_end_peer(const struct topo_end *end)
{
    return &end->link->ends[end == &end->link->ends[0]];
}

/* The end of the trunk for a subinterface, and else the end itself. */
static inline const struct topo_end *topo_end_physical(const struct topo_end *end)
{
    return end->link->parent ? &end->link->parent->ends[end - end->link->ends] : end;
}

static inline bool topo_end_has_mac(const struct topo_end *end)
{
    return !mac_is_zero(end->mac);
}

/* N for ethN. */
static inline unsigned topo_end_port(const struct topo_end *end)
{
    return (unsigned)strtoul(end->interface + strlen("eth"), NULL, 10);
}

/* What each nat node is called on its uplink: host 15, as libslirp's guests usually are. */
static inline struct prefix4 topology_uplink_address(const struct topology *topology)
{
    return (struct prefix4){prefix4_network(topology->uplink).address + 15,
                            topology->uplink.length};
}

static inline bool topo_node_is_router(const struct topo_node *node)
{
    return node->kind == KIND_ROUTER || node->kind == KIND_NAT;
}

static inline bool topo_node_is_host(const struct topo_node *node)
{
    return node->kind == KIND_HOST || node->kind == KIND_LINUX;
}
