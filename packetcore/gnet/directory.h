/*
 * Finding an interface by its name or by an address. An ordinary node looks at each of its
 * interfaces in turn. One with many, such as a large AS in a virtual lab, also keeps them sorted.
 * Like the interfaces themselves, that directory changes under the core lock.
 */
#pragma once

#include "packetcore/gnet/gnet.h"

/* Some of a node's interfaces. An item may be NULL, or repeat an earlier one. */
struct iface_span {
    struct iface *const *items;
    size_t count;
};

/* These include all that have this address, or an address or a subnet that overlaps this prefix. */
struct iface_span gnet_possible_owners(const struct node *node, struct address address);
struct iface_span gnet_possible_overlaps(const struct node *node, struct prefix prefix);

/* The interface that has this address, or has it as the broadcast address of a subnet; or NULL. */
const struct iface *gnet_receiver_of(const struct node *node, struct address address);

/* Takes the next interface off the span; NULL after the last. */
static inline struct iface *iface_span_next(struct iface_span *span)
{
    struct iface *iface = NULL;
    for (; span->count && !iface; span->count--)
        iface = *span->items++;
    return iface;
}

/* For gnet.c. An interface is added to the core first, and has no addresses then. */
void directory_add(struct iface *iface);
/* Before `iface->config.addresses` becomes this list. */
void directory_readdress(struct iface *iface, struct address_list addresses);
void directory_remove(struct iface *iface);
