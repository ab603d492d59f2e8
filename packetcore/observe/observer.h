/* The control thread's end of observe.h: a subscription to copies of packets. */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "packetcore/observe/observe.h"

enum direction { DIRECTION_BOTH, DIRECTION_IN, DIRECTION_OUT };

/* Which packets are of interest. */
struct selection {
    char iface[IFACE_NAME_MAX + 1]; /* empty for all; by name, so it outlasts a deletion */
    enum direction direction;
    struct capture_filter *filter; /* NULL for all */
};

/* One packet as it was at one moment. */
struct packet_snapshot {
    nanos_t time; /* by the node's clock */
    enum observation what;
    enum drop_reason reason;
    char in[IFACE_NAME_MAX + 1], out[IFACE_NAME_MAX + 1]; /* empty for none */
    struct address next_hop;
    struct offload offload;
    uint32_t length;
    uint8_t bytes[];
};

struct observer_config {
    const struct selection *selection; /* must outlive the observer */
    bool decisions;                    /* also what was forwarded or dropped */
    size_t buffer_size;
    void (*see)(void *context, const struct packet_snapshot *snapshot);
    /* Follows a run of snapshots, with the number lost after them. It may free the observer. */
    void (*caught_up)(void *context, uint64_t missed);
    void *context;
};

struct observer *observer_new(struct node *node, const struct observer_config *config);
/* Hands over what waits now, instead of in the loop's next round. */
void observer_flush(struct observer *observer);
void observer_free(struct observer *observer);
