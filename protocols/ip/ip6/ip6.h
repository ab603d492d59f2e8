/*
 * IPv6 (RFC 8200): the steps in which it differs from IPv4. Choosing a next hop, sending,
 * reassembly, redirects and listeners are the same for both, and are in the folder above.
 *
 * The header has a fixed length and no checksum, so a router has little to do: it looks the
 * destination up and lowers the hop limit. It never fragments. It answers "packet too big" instead,
 * and the source remembers the path's MTU and cuts its packets to that. What IPv4 keeps in options
 * follows the header here, in a chain of extension headers. A router reads only the first of them,
 * if that is for every hop, and the destination reads the rest.
 *
 * An address in fe80::/10 is link-local: it means something on one link alone, and is never
 * forwarded. There is no broadcast and no ARP. protocols/nd/ does their work with multicast.
 *
 * All of it is under the core lock unless it says otherwise.
 */
#pragma once

#include "protocols/ip/state.h"

/* A sparse hash table of the node's addresses, less the link-local ones. */
struct address_table6 {
    uint8_t running[VIRTUAL_IFACE_COUNT_MAX / 8 + 1]; /* a bit for each interface that has IPv6 */
    uint32_t mask;
    uint32_t room; /* for further addresses, until it is no longer sparse */
    ip6_t slots[]; /* 0 where empty */
};

struct link_advice {
    uint16_t iface;
    struct ip_advice advice;
};

/* It is made when the node gets its first IPv6 address. */
struct ip6 {
    struct address_table6 *addresses; /* NULL while it has none */
    struct reassembly *reassembly;
    VECTOR(struct path_mtu) path_mtus; /* the oldest first */
    VECTOR(struct link_advice) advice;
    uint32_t identification;
    bool has_ether_type; /* the control thread's */
};

static inline bool ip6_is_on(const struct ip *ip)
{
    return ip->ip6 && ip->ip6->addresses;
}

static inline bool ip6_runs_on(const struct address_table6 *table, uint16_t iface)
{
    return table->running[iface / 8] >> iface % 8 & 1;
}

/* The slot that holds the address, or the empty one where it would go. */
static inline uint32_t ip6_slot_of(const struct address_table6 *table, ip6_t address)
{
    uint64_t folded = (uint64_t)(address >> 64) + (uint64_t)address;
    uint32_t at = (uint32_t)((folded ^ folded >> 32) * 0x9e3779b97f4a7c15 >> 40) & table->mask;
    while (unlikely(table->slots[at] && table->slots[at] != address))
        at = (at + 1) & table->mask;
    return at;
}

/* Whether it is an address that routers pass on: not ::, ::1, link-local or a group. */
static inline bool ip6_is_ordinary(ip6_t address)
{
    unsigned top = (unsigned)(address >> 112);
    return top < 0xfe80 ? address > 1 : top >= 0xfec0 && top < 0xff00;
}

/* ip6.c, for the control thread */
/* Follows the addresses of the interfaces, but for `leaving`, which may be NULL. */
void ip6_update(struct ip *ip, const struct iface *leaving);
/* Takes in an interface's new addresses, under the core lock. False if it takes ip6_update. */
bool ip6_add_addresses(struct ip *ip, const struct iface *iface);
void ip6_free(struct ip *ip);

/* print.c, for the control thread */
printer_fn ip6_print;

/* input.c */
void ip6_input(void *context, struct batch *batch);
enum address_kind ip6_kind_of(const struct ip *ip, struct address address, uint16_t zone);

/* forward.c */
void ip6_forward(struct ip *ip, const struct batch *batch, const ip6_t *destinations);

/* deliver.c */
void ip6_deliver(struct ip *ip, const struct batch *batch);

/* options.c */
/* Steps over a header of options and obeys them. False if that was the end of the packet. */
bool ip6_pass_options(struct ip *ip, gpacket_t *packet, struct ip6_walk *walk);

/* source.c */
/* No address if the node has none that would do. */
struct address ip6_choose_source(const struct ip *ip, const struct iface *out,
                                 struct address destination);

/* path_mtu.c */
unsigned ip6_path_mtu(const struct ip *ip, const struct iface *out, struct address destination);
/* All zero if no router has given any. */
struct ip_advice ip6_advice_for(const struct ip *ip, const struct iface *iface);
