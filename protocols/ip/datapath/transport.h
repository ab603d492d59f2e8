/* IP for other protocols that run on the forwarding path, under the core lock, as UDP does. */
#pragma once

#include "protocols/ip/ip.h"

enum address_kind {
    ADDRESS_REMOTE,
    ADDRESS_OWN,
    ADDRESS_BROADCAST, /* limited, or that of an attached subnet */
    ADDRESS_GROUP,
    ADDRESS_MARTIAN, /* 0/8, 127/8, 240/4, :: and ::1, which no wire carries */
};

enum address_kind ip_address_kind(const struct ip *ip, ip4_t address);
/* The same for either family. A link-local address is ours only on its own link; 0 is any. */
enum address_kind ip_kind_of(const struct ip *ip, struct address address, uint16_t zone);

static inline bool kind_is_many(enum address_kind kind)
{
    return kind == ADDRESS_BROADCAST || kind == ADDRESS_GROUP;
}

/* Whether a packet went to a broadcast or a group, by its IP address or by its MAC. */
bool ip_went_to_many(const struct ip *ip, const gpacket_t *packet);

/* Where a packet made here goes. */
struct ip_way {
    struct iface *iface; /* NULL when it is for this node */
    struct address next_hop, source;
    unsigned mtu; /* of the interface, or less if the path is known to be narrower */
    bool to_many;
};

/* A packet whose header is written and whose payload is for the caller to fill. */
struct ip_draft {
    gpacket_t *packet;
    uint8_t *payload;
    struct ip_way way;
    enum drop_reason refusal;
};

/* A draft must be posted before the lock is released. Header and payload must fit IP_LENGTH_MAX. */
struct ip_draft ip_draft(struct ip *ip, const struct ip_envelope *envelope, size_t length);
/* Sends the packet, or drops it and returns false with the draft's `refusal` set. */
bool ip_post(struct ip *ip, struct ip_draft *draft);

/* Drops a packet and lets ICMP tell its source. `detail` is an MTU or the place of a bad byte. */
void ip_reject(struct ip *ip, gpacket_t *packet, enum drop_reason reason, uint32_t detail);

/* How IP reaches ICMP. Both functions borrow the packet. */
struct ip_reporter {
    void (*rejected)(void *context, const gpacket_t *packet, enum drop_reason reason,
                     uint32_t detail);
    /* Its source could have sent it straight to `gateway`. */
    void (*detoured)(void *context, const gpacket_t *packet, struct address gateway);
    void *context;
    /* ICMPv6 is part of IPv6. It is no listener, so IPv4's protocol 58 stays free. */
    struct receiver icmp6;
};

void ip_set_reporter(struct ip *ip, struct ip_reporter reporter);

/* Obeys a redirect that `from` sent on `iface`, if a host may (RFC 1122, 3.2.2.2). */
bool ip_redirect(struct ip *ip, uint16_t iface, struct address from, struct address destination,
                 struct address gateway);

/* Obeys "packet too big", as far as it is plausible. */
void ip_lower_path_mtu(struct ip *ip, struct address destination, uint32_t mtu);

/* Gives a packet that has not come in a frame its EtherType, and no MACs. */
static inline void ip_blank_ether_header(gpacket_t *packet, enum family family)
{
    memset(packet->data.bytes, 0, ETHER_TYPE_AT);
    store_be16(packet->data.bytes + ETHER_TYPE_AT, ip_ether_type(family));
}

/* Copies the options that a reply takes over from a request, and returns their padded length. */
size_t ip_options_for_reply(const uint8_t *header, uint8_t options[IP_OPTIONS_MAX]);

/* Milliseconds since midnight, UTC. */
uint32_t ip_timestamp(const struct ip *ip);

/* The rest is for the control thread, without the lock. */

/* Before a draft: checks the sizes, and lets the routes that were just changed take effect. */
bool ip_prepare(struct ip *ip, const struct ip_envelope *envelope, size_t length,
                struct error *error);
/* After it: false, with the reason in words, if it was refused. */
bool ip_explain_refusal(const struct ip_envelope *envelope, const struct ip_draft *draft,
                        struct error *error);

/* A listener in service: its own receiver, or an inbox that leads to its `read`. */
struct binding {
    struct receiver receiver;
    struct listener listener;
    struct node *node;
    struct inbox *inbox;
    char *owner;
    struct binding *displaced; /* gets the protocol number back afterwards */
};

static inline bool listener_takes(const struct listener *listener, enum family family)
{
    return family == FAMILY_IP4 || listener->dual_stack;
}

struct binding *binding_new(struct node *node, const struct listener *listener);
void binding_free(struct binding *binding);

/* An accepted packet as a `read` function gets it. */
struct datagram datagram_of(const struct node *node, const gpacket_t *packet);
