/*
 * Neighbour discovery (RFC 4861), with the making and checking of addresses (RFC 4862).
 *
 * How it works
 *
 * All messages are ICMPv6 and stay on one link. To find a MAC, a node sends a neighbour
 * solicitation to a multicast group made from the address, and the owner answers with a neighbour
 * advertisement. The answers go into the table that ARP uses too (protocols/neighbour/).
 *
 * An interface first makes itself a link-local address from its MAC. Like every new address, that
 * is tentative: the node solicits it, from ::, and uses it only if nobody answers in a second. A
 * host then sends a router solicitation. A router advertisement names a default router and the
 * link's prefixes, and from each prefix the host makes one more address. That is SLAAC.
 *
 * A switch may pass a group's frames only to the ports that asked for them. So a node also reports
 * the groups that it listens to, by MLD (RFC 3810).
 *
 *     datapath/message.c     the messages, from and to their bytes
 *     datapath/neighbours.c  neighbour solicitations and advertisements
 *     datapath/redirect.c    a router names a better first hop
 *     link.c                 when IPv6 runs on an interface; it calls the next four
 *     addresses.c            link-local addresses, duplicate detection and lifetimes
 *     autoconfig.c           what a host does with router advertisements
 *     advertise.c            how a router sends them
 *     listeners.c            MLD
 *
 * These functions are for the control thread.
 */
#pragma once

#include "packetcore/gnet/gnet.h"

struct nd;

extern const struct module nd_module;

/* What a routing protocol may need of a link, whatever the configuration says. */
enum nd_need {
    ND_LINK_LOCAL,     /* IPv6 runs on it. An IFACE_ADDRESS event follows when it can be used. */
    ND_ADVERTISEMENTS, /* and this node makes itself known there every few seconds */
    ND_NEEDS
};

/* Needs are counted, and end with their interface. */
void nd_require(struct nd *nd, struct iface *iface, enum nd_need need);
void nd_release(struct nd *nd, const struct iface *iface, enum nd_need need);

/* The `detail` of a watcher's event: a router has advertised itself. Routers hear this too. */
struct nd_router_heard {
    struct iface *iface;
    struct address address; /* link-local */
};

/* chain_unsubscribe ends it. */
void nd_watch_routers(struct nd *nd, struct subscription *subscription,
                      void (*notify)(void *, const struct event *), void *context);
