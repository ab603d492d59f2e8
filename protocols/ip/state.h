/* What the files of IP share. All of it is under the core lock unless it says otherwise. */
#pragma once

#include "packetcore/classify/flow.h"
#include "packetcore/observe/printer.h"
#include "protocols/arp/arp.h"
#include "protocols/ip/addresses.h"
#include "protocols/ip/datapath/hooks.h"
#include "protocols/routing/rib/rib.h"

enum ecmp_mode { ECMP_FLOW, ECMP_PACKET };
enum { ECMP_TURNS = 64 };

struct membership {
    struct address group;
    uint16_t iface;
    unsigned users;
};

struct ip {
    struct node *node;
    struct core *core;
    struct neighbour_table *neighbours;
    struct rib *rib; /* the control thread's */
    const struct fib *fib, *fib6;
    struct address_table *addresses;
    struct ip6 *ip6; /* NULL until the node has had an IPv6 address */

    bool forwarding;
    bool hooked;  /* at least one of `hooks` is set */
    bool unwraps; /* IP in IP; the control thread's */
    uint8_t default_ttl;
    enum ecmp_mode ecmp;
    uint64_t ecmp_salt;
    uint16_t identification;
    unsigned probers;
    bool unwrapping; /* the packet in hand came out of a tunnel */

    VECTOR(struct membership) memberships;
    struct reassembly *reassembly;
    struct redirects *redirects; /* NULL until one is obeyed */
    struct ip_reporter reporter;
    struct ip_hook hooks[HOOK_COUNT];

    /* These four are the control thread's. */
    struct subscription interfaces;
    struct chain setting_watchers;
    struct task reassembly_review;
    struct timer reassembly_timer;

    uint32_t ecmp_turns[ECMP_TURNS];
    struct binding *bindings[UINT8_MAX + 1];
};

static inline struct fib_paths *ip_look_up(const struct ip *ip, struct address destination)
{
    return destination.family == FAMILY_IP6 ? fib_lookup6(ip->fib6, address_bits(destination))
                                            : fib_lookup(ip->fib, address_to_ip4(destination));
}

/* input.c */
/* Cuts off the padding of a short frame, so that it never becomes payload. */
enum drop_reason ip_trim(gpacket_t *packet, unsigned length);
void ip_input(void *context, struct batch *batch);

/* forward.c */
void ip_forward(struct ip *ip, const struct batch *batch, const ip4_t *destinations);

/* hooks.c */
void ip_prepare_hooks(const struct ip *ip, const struct batch *batch);
/* Both call the hooks from `from` on, and return NULL if one has taken the packet. */
gpacket_t *ip_pass_arriving(struct ip *ip, gpacket_t *packet, enum hook_place from, bool *local);
gpacket_t *ip_pass_leaving(struct ip *ip, gpacket_t *packet, enum hook_place from);

/* deliver.c */
void ip_deliver(struct ip *ip, const struct batch *batch);
bool ip_is_member(const struct ip *ip, uint16_t iface, struct address group);
struct membership *ip_find_membership(const struct ip *ip, uint16_t iface, struct address group);

/* groups.c, for the control thread */
void ip_end_memberships(struct ip *ip, const struct iface *iface);

/* send.c */
/* With `commit`, it takes a turn of `set ecmp packet`. */
enum drop_reason ip_find_way(struct ip *ip, const struct ip_envelope *envelope, bool commit,
                             struct ip_way *way);
/* Of IPv4. */
void ip_write_header(struct ip *ip, const struct ip_envelope *envelope, ip4_t source,
                     size_t payload_length, uint8_t *header);

/* options.c */
/* On a malformed option, `pointer` is the place of the bad byte in the header. */
enum drop_reason ip_options_check(const uint8_t *header, uint32_t *pointer);
/* Adds this node to checked options, by the addresses that the packet arrives and leaves at. */
void ip_options_record(const struct ip *ip, uint8_t *header, ip4_t arriving, ip4_t leaving);
/* Blanks the options that belong in the first fragment alone. */
void ip_options_keep_copied(uint8_t *header);
void ip_options_print(const uint8_t *header, struct text *line);

/* fragment.c */
/* Replaces a packet by ones that have no offload pending and fit `mtu`. */
void ip_split(struct ip *ip, gpacket_t *packet, unsigned mtu, struct packet_list *pieces);

/* reassembly.c */
/* `review` is scheduled when there is a deadline again. The caller frees it once it is empty. */
struct reassembly *reassembly_new(struct ip *ip, struct task *review, nanos_t timeout);
/* Drops the packets whose time is up, and returns when the next one's will be. */
nanos_t reassembly_expire(struct reassembly *reassembly);
void reassembly_clear(struct reassembly *reassembly);
/* Takes a fragment, and returns the whole packet if that completes it. */
gpacket_t *reassembly_add(struct reassembly *reassembly, gpacket_t *fragment);

/* redirect.c */
/* The hop to use instead of `hop`, which may be the same. */
struct fib_hop *ip_redirected(struct ip *ip, struct fib_hop *hop, struct address destination);
/* Ends the redirects to a gateway that has died (RFC 1122, 3.3.1.4). */
void ip_forget_gateway(struct ip *ip, uint16_t iface, struct address gateway);
/* For a routed packet that leaves the way it came: its source may deserve a redirect. */
void ip_suggest_shortcut(struct ip *ip, const gpacket_t *packet);

/* tunnel.c, for the control thread */
/* False if something else has taken the protocol number. */
bool ip_set_unwrapping(struct ip *ip, bool on);

/* print.c */
printer_fn ip_print;
