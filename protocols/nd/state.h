/* What the files of ND share. It is the control thread's unless it says otherwise. */
#pragma once

#include "packetcore/observe/printer.h"
#include "protocols/icmp/icmp.h"
#include "protocols/ip/datapath/transport.h"
#include "protocols/nd/datapath/message.h"
#include "protocols/nd/nd.h"
#include "protocols/neighbour/neighbour.h"

/* An address of the interface, with the times that the interface's own list does not keep. */
struct nd_address {
    struct iface_address own;
    unsigned probes;  /* sent in this round of duplicate detection */
    nanos_t probe_at; /* NEVER once the round is over */
    bool is_contested;
    nanos_t preferred_until, valid_until;
};

struct default_router {
    struct address address;
    int preference; /* from -1 to 1 (RFC 4191) */
    nanos_t expires;
    bool is_silent; /* it has not answered a neighbour solicitation since it last advertised */
};

struct on_link_prefix {
    struct prefix prefix;
    nanos_t expires;
};

/* What routers have told a host. */
struct learned {
    VECTOR(struct default_router) routers;
    VECTOR(struct on_link_prefix) prefixes;
    struct ip_advice advice;
    bool is_listening;
    unsigned solicitations;
    nanos_t solicit_at; /* NEVER once a router has answered, or none will */
};

enum { ADVERTISED_PREFIXES_MAX = 32 };

/* The options of `ipv6 advertise`. */
struct advertising {
    nanos_t interval, router_lifetime, valid, preferred;
    uint32_t mtu;        /* 0 to name none */
    size_t prefix_count; /* 0 for the interface's subnets */
    struct prefix prefixes[ADVERTISED_PREFIXES_MAX];
};

struct advertiser {
    struct advertising *configured; /* or NULL */
    bool is_on;
    uint64_t digest; /* of what was sent last */
    unsigned initial_left;
    nanos_t sent_at, send_at;
};

struct group {
    struct address address;
    bool is_joined;       /* else it only waits for its leaving to be reported */
    bool is_asked_for;    /* by a query that has not been answered */
    unsigned changes_due; /* reports of its joining or leaving */
};

struct listeners {
    VECTOR(struct group) groups;
    bool had_source;
    nanos_t change_at, answer_at;
    nanos_t version1_until;
};

enum autoconfig { AUTOCONFIG_IF_HOST, AUTOCONFIG_ON, AUTOCONFIG_OFF };

/* An interface that has IPv6, or a setting for it. */
struct nd_link {
    struct nd *nd;
    struct iface *iface;
    bool is_enabled;
    enum autoconfig autoconfig;
    unsigned needs[ND_NEEDS];

    bool runs;        /* IPv6 is wanted here, and possible */
    bool starts_anew; /* carrier was lost, or the MAC has changed, since the last review */
    struct mac mac;   /* that its addresses were made from */
    VECTOR(struct nd_address) addresses;
    struct learned learned;
    struct advertiser advertiser;
    struct listeners listeners;
    struct neighbour_timers timers; /* changed under the lock */

    struct task review;
    struct timer timer;
};

struct nd {
    struct resolver resolver; /* first, so that the neighbour table's commands can take the state */
    struct node *node;
    struct core *core;
    struct ip *ip;
    struct icmp *icmp;
    VECTOR(struct nd_link *) links; /* by interface index, with gaps; changed under the lock */
    struct inbox *inbox;            /* made with the first link */
    unsigned probe_count;
    bool routes_outdated;
    uint64_t changes;
    struct chain router_watchers;
    struct subscription interfaces, forwarding, neighbours;
    struct log_limit warnings;
};

/* NULL if there is none. Also under the lock. */
static inline struct nd_link *nd_find_link(const struct nd *nd, uint16_t iface)
{
    return iface < nd->links.count ? nd->links.items[iface] : NULL;
}

#define ND_FOREACH_LINK(each, nd)                                          \
    for (size_t each##_at = 0; each##_at < (nd)->links.count; each##_at++) \
        for (struct nd_link * (each) = (nd)->links.items[each##_at]; each; (each) = NULL)

/* link.c */
struct nd_link *nd_link_of(struct nd *nd, struct iface *iface);
void nd_link_free(struct nd_link *link);
/* Brings everything in line with the settings and the time. It may free the link. */
void nd_review(struct nd_link *link);
/* Why IPv6 cannot run on the interface, or NULL. */
const char *nd_obstacle(const struct iface *iface);
/* Takes the lock to send. A source of none stands for ::. */
void nd_link_send(const struct nd_link *link, struct address source, struct address destination,
                  const struct nd_draft *draft);

/* Each review below does what is due, and returns when there will be more. */

/* addresses.c */
void nd_update_addresses(struct nd_link *link);
nanos_t nd_review_addresses(struct nd_link *link);
struct nd_address *nd_find_address(const struct nd_link *link, struct address address);
struct nd_address *nd_add_address(struct nd_link *link, struct iface_address own);
/* The station at `mac` uses or wants an address of ours. */
void nd_address_contested(struct nd_link *link, struct address address, struct mac mac);

/* autoconfig.c */
nanos_t nd_review_learned(struct nd_link *link);
bool nd_takes_advertisements(const struct nd_link *link);
void nd_take_advertisement(struct nd_link *link, struct address router,
                           const struct nd_message *message);
void nd_forget_router(struct nd_link *link, struct address address);
void nd_router_failed(struct nd_link *link, struct address address);

/* routes.c */
/* Gives the RIB what all links have learned, if that is outdated. */
void nd_offer_routes(struct nd *nd);

/* advertise.c */
extern const struct advertising advertising_defaults;
nanos_t nd_review_advertiser(struct nd_link *link);
void nd_take_solicitation(struct nd_link *link, struct address host);

/* listeners.c */
nanos_t nd_review_groups(struct nd_link *link);
void nd_take_query(struct nd_link *link, const struct nd_message *query);

/* commands.c, show.c and print.c */
extern const struct command nd_commands[];
void nd_list_config(void *state, struct config *out);
bool nd_run_show(struct call *call);
void nd_render_show(const json_t *reply, struct text *out);
printer_fn nd_print;

/* datapath/, under the lock */
void nd_input(void *context, struct batch *batch);
void nd_solicit(struct resolver *resolver, const struct iface *iface, struct address target,
                struct mac to);
/* Asks whether anyone has an address that this node wants. */
void nd_probe(struct nd *nd, const struct iface *iface, struct address own);
/* Tells all nodes the MAC of one of its addresses. */
void nd_announce(struct nd *nd, const struct iface *iface, struct address own);
/* These two return whether the control thread must see the message too. */
bool nd_take_neighbour_solicitation(struct nd *nd, const gpacket_t *packet,
                                    const struct nd_message *message);
bool nd_take_neighbour_advertisement(struct nd *nd, const gpacket_t *packet,
                                     const struct nd_message *message);
/* Notes a MAC that a neighbour gave without being asked. */
void nd_learn(struct nd *nd, const struct iface *iface, struct address address, struct mac mac);
void nd_send_redirect(void *context, const gpacket_t *packet, struct address target);
enum drop_reason nd_take_redirect(struct nd *nd, const gpacket_t *packet,
                                  const struct nd_message *message);
