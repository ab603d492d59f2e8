/*
 * gNet: a node's interfaces. Each one that is up has a poll thread, which receives from the wire
 * and takes the batch through the core.
 *
 * Only the control thread changes an interface, and it holds the core lock as it does. So the
 * control thread reads one freely, and the forwarding path reads it under the lock.
 */
#pragma once

#include "base/text/units.h"
#include "packetcore/core.h"
#include "packetcore/gnet/addresses.h"
#include "packetcore/queueing/discipline.h"
#include "vpl/vpl.h"

/* What an interface does to the packets that it sends. All zero is a perfect link. */
struct impairment {
    struct rate rate;
    nanos_t delay, jitter;
    double loss, corrupt; /* from 0 to 1 */
    uint32_t limit;       /* packets in the output queue; 0 for the default */
    unsigned discipline;  /* of the output queue: an index into discipline_names */
    uint64_t seed;        /* 0 for a different run each time */
};

enum port_mode { PORT_ROUTED, PORT_ACCESS, PORT_TRUNK };

struct switchport {
    enum port_mode mode;
    uint16_t access_vlan;
    uint8_t trunk_vlans[VLAN_MAX / 8 + 1]; /* a bit each */
    uint16_t native_vlan;                  /* the one of them that travels untagged; 0 for none */
};

static inline bool switchport_carries(const struct switchport *port, unsigned vlan)
{
    if (port->mode == PORT_TRUNK)
        return port->trunk_vlans[vlan / 8] >> vlan % 8 & 1;
    return port->mode == PORT_ACCESS && port->access_vlan == vlan;
}

/* All that `ifconfig` can change. */
struct iface_config {
    bool up;
    bool unplugged;                /* up, but with its cable pulled: neither end has carrier */
    struct address_list addresses; /* the interface keeps a copy of its own */
    struct mac mac;
    uint32_t mtu, metric;
    struct impairment impairment;
    struct switchport port;
};

struct iface_counters {
    uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
    uint64_t dropped; /* on the way out by this interface, else on the way in by it */
};

enum iface_kind {
    IFACE_WIRE,     /* sends and receives on a wire of its own */
    IFACE_LOOPBACK, /* only holds addresses */
    IFACE_VLAN,     /* a subinterface: one VLAN of its parent's wire (vlan.h) */
};

struct iface {
    char name[IFACE_NAME_MAX + 1];
    uint16_t index; /* from 1; reused after a deletion */
    struct node *node;
    enum iface_kind kind;
    struct vpl *wire;     /* NULL unless it is an IFACE_WIRE */
    struct iface *parent; /* NULL unless it is an IFACE_VLAN */
    uint16_t vlan;
    VECTOR(struct iface *) subinterfaces;

    /* Forwarding stops using an interface the moment carrier goes; read this under the lock. */
    bool usable;
    /* Up and with carrier, as last published: the control thread's view. */
    bool running;
    bool carrier_lost; /* since that was published, however briefly; under the lock */
    struct task carrier_task;
    struct iface_counters counters; /* read under the lock */
    struct output *output;
    struct poller *poller;
    struct iface_config config;
};

enum iface_event {
    IFACE_ADDED,
    IFACE_DELETED, /* it has stopped running, and is freed after this event */
    IFACE_STATE,   /* `config.up` changed */
    IFACE_CARRIER, /* `running` changed, for whatever cause */
    IFACE_ADDRESS, /* the list of addresses changed */
    IFACE_MAC,
    IFACE_MTU,
    IFACE_METRIC,
    IFACE_PORT,
    IFACE_IMPAIRMENT,
};

/* The detail of a TOPIC_INTERFACE event. */
struct iface_change {
    enum iface_event event;
    struct iface *iface;
    const struct iface_config *before;
};

/* Up, with the default MTU and metric, and a MAC made from the node's name and this one. */
struct iface_config gnet_default_config(const struct node *node, const char *name);

/* These check everything first, and change nothing when they fail. */
struct iface *gnet_add(struct node *node, const char *name, const struct vpl_config *wire,
                       const struct iface_config *config, struct error *error);
/* The subinterface PARENT.VLAN. */
struct iface *gnet_add_vlan(struct iface *parent, uint16_t vlan, const struct iface_config *config,
                            struct error *error);
bool gnet_configure(struct iface *iface, const struct iface_config *config, struct error *error);
/* Its subinterfaces go with it. */
void gnet_delete(struct iface *iface);
/* All stop receiving before the first is deleted. */
void gnet_delete_all(struct node *node);

/* Starts the sequence of losses, jitter and damage again from the interface's seed. */
void gnet_reseed(struct iface *iface);

struct iface *gnet_find(const struct node *node, const char *name);
/* The interface after `previous` in order of index; the first for NULL; NULL after the last. */
struct iface *gnet_next(const struct node *node, const struct iface *previous);

#define GNET_FOREACH(each, node) \
    for (struct iface * (each) = gnet_next(node, NULL); each; (each) = gnet_next(node, each))

static inline bool iface_is_loopback(const struct iface *iface)
{
    return iface->kind == IFACE_LOOPBACK;
}

/* The interface whose output queue and wire its frames take. */
static inline const struct iface *iface_physical(const struct iface *iface)
{
    return iface->parent ? iface->parent : iface;
}
