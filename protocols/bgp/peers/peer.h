/*
 * Neighbours and their sessions. A peer is what the user configured. A session is one TCP
 * connection to it, and ends with all that was learned and told on it. Both sides call each other,
 * so for a moment a peer may have two sessions (RFC 4271, section 6.8).
 */
#pragma once

#include "protocols/bgp/peers/options.h"
#include "protocols/bgp/wire/update.h"
#include "protocols/tcp/tcp.h"

struct bgp;
struct iface_change;

/* Section 8.2.2. Idle and Active belong to a peer that has no session. */
enum bgp_state { IDLE, ACTIVE, CONNECT, OPEN_SENT, OPEN_CONFIRM, ESTABLISHED };
extern const char *const bgp_state_names[];

enum direction { INBOUND, OUTBOUND };

/* Adj-RIB-Out. It keeps two bits for each destination of the table, and no attributes. */
struct adj_rib_out {
    struct marks {
        uint64_t advertised, due;
    } * marks;
    uint32_t mark_count, cursor;
    uint32_t advertised, due; /* how many of each bit are set */
    struct timer timer;       /* runs when something is due and may be sent */
    nanos_t quiet_until;      /* the MinRouteAdvertisementInterval of section 9.2.1.1 */
    bool sent_since_quiet;
};

struct session {
    struct peer *peer;
    struct tcp_connection *connection;
    enum bgp_state state;
    struct timer hold_timer, keepalive_timer;
    struct text backlog;     /* messages that TCP has no room for yet */
    uint32_t keepalive_tail; /* bytes of KEEPALIVEs written since the last other message */

    /* From the neighbour's OPEN, with only those capabilities that both have. */
    struct bgp_open agreed;
    bool internal;

    /* Once it is established. */
    LIST_ENTRY(session) link;
    struct adj_rib_out out;
    VECTOR(struct path_source *) sources; /* in order of next hop */
    uint32_t accepted[FAMILY_IP6 + 1];    /* prefixes */
    enum { IMPORTED, IMPORT_OUTDATED, IMPORTING } import;
    bool warned_of_limit;
};

/* A peer group is a peer that has only a name and options. */
struct peer {
    struct bgp *bgp;
    char *name;             /* of a group or an interface; NULL if it is known by its address */
    struct address address; /* of a named one: as last found, or none */
    struct discovery *discovery; /* while that address is looked for in router advertisements */
    bool is_group;
    struct peer *group;
    struct peer_options options;

    struct session *sessions[OUTBOUND + 1];
    uint16_t iface;              /* of the link that it shares with us; 0 for none */
    struct rib_tracker *tracker; /* of its address, unless the session is bound to that link */
    bool over_limit;             /* it stays idle until it is cleared */
    uint8_t state;               /* as last published */
    uint8_t failures;            /* attempts in a row */
    struct timer connect_timer;
    nanos_t expected_until; /* till then a session is likely to come up, and `settled` waits */
    nanos_t unreachable_since;
    nanos_t since;    /* when it last came up or went down */
    char *last_error; /* why the last session or attempt ended */
    uint32_t messages_sent, messages_received, malformed_updates, times_established;
};

/* peer.c */
/* By name if there is one, else by address. NULL if it is not configured. */
struct peer *peer_find(const struct bgp *bgp, const char *name, struct address address);
struct peer *peer_add(struct bgp *bgp, const char *name, struct address address, bool is_group);
/* A group takes its members with it. */
void peer_delete(struct peer *peer);
/* Its name or its address. */
struct word peer_word(const struct peer *peer);
#define PEER_TEXT(peer) (peer_word(peer).text)

/* Its own option, its group's, or the default; NULL if it is off. */
const struct peer_option *peer_option(const struct peer *peer, enum peer_option_id id,
                                      enum family family);
uint32_t peer_number(const struct peer *peer, enum peer_option_id id, enum family family,
                     uint32_t fallback);
/* Whether an option for that family would be on if the peer's own were taken away. */
bool peer_inherits(const struct peer *peer, enum peer_option_id id, enum family family);
/* The names are borrowed. */
struct policy_filter peer_filter(const struct peer *peer, enum direction direction,
                                 enum family family);
unsigned peer_families(const struct peer *peer);
bool peer_is_internal(const struct peer *peer);
/* 0 if it is not known yet. */
uint32_t peer_as(const struct peer *peer);
/* NULL unless it is established. */
struct session *peer_session(const struct peer *peer);
enum bgp_state peer_state(const struct peer *peer);
/* Whether an OPEN has been sent on one of its connections. */
bool peer_is_opening(const struct peer *peer);
/* Tells monitors and the log if the state is not what they last heard. */
void peer_publish_state(struct peer *peer);
/* Does what a change of options calls for: a set of enum effect. A group passes it on. */
void peer_redo(struct peer *peer, unsigned effects);

/* discovery.c */
/* The address of a neighbour that is named by this interface, which may be NULL; or none yet. */
struct address discovery_find(struct peer *peer, struct iface *iface);
/* A router has spoken from this address. Returns whether it is now taken for the neighbour. */
bool discovery_hears(struct peer *peer, uint32_t iface, struct address address);
void discovery_stop(struct peer *peer);

/* connect.c */
bool peers_listen(struct bgp *bgp, struct error *error);
void peer_init_connecting(struct peer *peer);
void peer_stop_connecting(struct peer *peer);
/* Something has changed that may let a session come up. */
void peer_connect_soon(struct peer *peer);
/* Ends its sessions with this NOTIFICATION, and starts again. */
void peer_restart(struct peer *peer, enum bgp_error cause);
/* Its last session has ended. */
void peer_retry(struct peer *peer, bool was_established);
/* False, with the reason, if no session can be had whoever calls. */
bool peer_may_connect(const struct peer *peer, struct error *why);
bool peer_is_reachable(const struct peer *peer);
/* Why it has no established session. */
void peer_describe_trouble(const struct peer *peer, struct text *out);
void peers_follow_interface(struct bgp *bgp, const struct iface_change *change);

/* session.c */
void session_accept(struct peer *peer, struct tcp_connection *connection);
bool session_connect(struct peer *peer, struct tcp_ends ends, const struct tcp_options *options,
                     struct error *error);
/* Each of these three frees the session. The first two tell the neighbour why. */
void session_notify(struct session *session, const struct notification *notification);
void session_cease(struct session *session, enum bgp_error cause);
void session_abort(struct session *session, const char *why);
void session_send(struct session *session, const struct writer *message);
void session_request_refresh(struct session *session);
bool session_has_room(const struct session *session);
/* Whether the neighbour has yet to acknowledge a message other than a KEEPALIVE. */
bool session_has_news_under_way(const struct session *session);

/* open.c */
struct bgp_open open_of_ours(const struct peer *peer);
/* Checks the neighbour's OPEN, settles a collision, and fills in `agreed`. */
bool open_accept(struct session *session, struct reader body, struct notification *problem);
nanos_t session_keepalive_time(const struct session *session);

static inline struct update_format session_format(const struct session *session)
{
    return (struct update_format){session->agreed.four_byte_as, session->agreed.extended_next_hop,
                                  session->internal};
}

static inline bool session_carries(const struct session *session, enum family family)
{
    return session->agreed.families & FAMILY_BIT(family);
}
