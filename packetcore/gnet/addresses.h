/*
 * The addresses of an interface. It may have any number, of either family. The first of a family is
 * its primary address, which stands for the interface wherever only one fits.
 */
#pragma once

#include "base/net/ip6.h"

struct iface;
struct iface_change;
struct node;

/* RFC 4862. An IPv4 address is always preferred. */
enum address_state {
    ADDRESS_PREFERRED,
    ADDRESS_DEPRECATED, /* it works, but is not chosen as a source */
    ADDRESS_TENTATIVE,  /* duplicate detection has yet to pass it */
    ADDRESS_DUPLICATE,  /* another node has it */
};

extern const char *const address_state_names[];

struct iface_address {
    struct prefix prefix; /* with its host bits; of full length when it has no subnet */
    bool has_subnet;      /* it was given with /LEN, and so has a connected route */
    bool learned;         /* a protocol such as DHCP gave it, so it is not configuration */
    enum address_state state;
};

static inline bool iface_address_is_usable(const struct iface_address *own)
{
    return own->state < ADDRESS_TENTATIVE;
}

/* Whether IPv6 made it from the MAC. Such addresses follow the configured ones in a list. */
static inline bool iface_address_is_automatic(const struct iface_address *own)
{
    return own->learned && own->prefix.address.family == FAMILY_IP6;
}

/* Borrowed. An interface's own list is valid until its addresses next change. */
struct address_list {
    const struct iface_address *items;
    size_t count;
};

#define ADDRESS_LIST_FOREACH(each, list)                     \
    for (const struct iface_address *(each) = (list)->items; \
         (each) && (each) < (list)->items + (list)->count; (each)++)

/* Visits the interface's addresses of one family, the primary one first. */
#define IFACE_FOREACH_ADDRESS(each, iface, family)                                  \
    for (const struct iface_address *(each) = iface_primary(iface, family); (each); \
         (each) = iface_next_address(iface, each))

/* IP/LEN, or IP alone if it has no subnet. */
struct word iface_address_word(const struct iface_address *own);

/* The same, and then its state in brackets unless it is preferred. */
struct word iface_address_describe(const struct iface_address *own);

/* These return NULL if there is none. */
const struct iface_address *address_list_find(struct address_list list, struct address address);
const struct iface_address *address_list_primary(struct address_list list, enum family family);
const struct iface_address *iface_primary(const struct iface *iface, enum family family);
const struct iface_address *iface_next_address(const struct iface *iface,
                                               const struct iface_address *previous);
/* The address with the smallest subnet that holds `neighbour`. */
const struct iface_address *iface_subnet_of(const struct iface *iface, struct address neighbour);
/* The address to speak to `neighbour` from: the one in its subnet, else the primary one. */
const struct iface_address *iface_source_for(const struct iface *iface, struct address neighbour);
/* The interface that has this address, whether it is up or not. */
struct iface *gnet_owner_of(const struct node *node, struct address address);

bool iface_has_address(const struct iface *iface, struct address address);
/* Whether it is the broadcast address of one of the interface's subnets. */
bool iface_has_broadcast(const struct iface *iface, ip4_t address);

/* False if an earlier address of the interface has the same subnet. */
bool iface_is_first_in_subnet(const struct iface *iface, const struct iface_address *own);
/* The network that one of its addresses connects the node to. False for none or a repeat. */
bool iface_connected_prefix(const struct iface *iface, const struct iface_address *own,
                            struct prefix *prefix);

/* Its link-local IPv6 address; none until that can be used. */
struct address iface_link_local(const struct iface *iface);

/* The primary IPv4 address; 0.0.0.0/32 if there is none. */
struct prefix4 iface_prefix4(const struct iface *iface);
ip4_t iface_ip4(const struct iface *iface);

/* The IPv4 address to speak to `neighbour` from. A NULL or unnumbered interface has the router ID.
 */
ip4_t gnet_source_ip4(const struct node *node, const struct iface *iface, ip4_t neighbour);
/* The first loopback's first IPv4 address, else the first of any interface, else 0. */
ip4_t gnet_router_id(const struct node *node);
/* The highest address of a loopback, else of any interface: the usual ID in OSPF and BGP. */
ip4_t gnet_highest_ip4(const struct node *node);

/* For an IFACE_ADDRESS event: whether an IPv4 address went or changed, and did not just come. */
bool iface_lost_address(const struct iface_change *change);
