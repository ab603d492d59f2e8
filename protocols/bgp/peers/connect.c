/*
 * Getting a TCP connection to a neighbour: the states Idle, Connect and Active.
 *
 * RFC 4271 suggests two minutes between attempts. We try at once when something changes, such as a
 * link or the route to the neighbour, and then wait twice as long after each failure.
 */
#include "base/net/ip4_header.h"
#include "protocols/bgp/instance.h"

#define FIRST_ATTEMPT_JITTER (10 * MILLISECOND) /* so that the two sides seldom collide */
#define FIRST_RETRY (200 * MILLISECOND)
#define PATIENCE_ON_A_LINK (4 * SECOND) /* there a SYN is not lost for want of a route */
#define EXPECTATION (900 * MILLISECOND)
#define STABLE_TIME (5 * SECOND) /* a session that lasted so long was no failure */
#define LONG_OUTAGE (2 * SECOND)

enum { CONNECT_RETRY_DEFAULT = 30, FAILURES_MAX = 20 };
enum { TTL_MAX = 255 };
/* What is read in one turn, which bounds how long pings and consoles wait. */
enum { BUFFER_SIZE = 128 * 1024 };

#define OWN_ADDRESS "that is this router's own address"

/* An eBGP neighbour must be on one of our links, unless the user says otherwise. */
static bool is_bound_to_link(const struct peer *peer)
{
    return peer->name ||
           (!peer_is_internal(peer) && !peer_option(peer, OPTION_EBGP_MULTIHOP, FAMILY_NONE) &&
            !peer_option(peer, OPTION_NO_CONNECTED_CHECK, FAMILY_NONE));
}

static const struct iface *link_to(const struct bgp *bgp, struct address address)
{
    /* The table answers faster than a look at each of a thousand interfaces. */
    struct route route;
    if (rib_lookup(bgp->rib, address, &route) && route.nexthop_count &&
        !nexthop_has_gateway(&route.nexthops[0]))
        return core_iface(bgp->node->core, route.nexthops[0].iface);
    GNET_FOREACH (iface, bgp->node)
        if (!iface_is_loopback(iface) && iface_subnet_of(iface, address))
            return iface;
    return NULL;
}

static void locate(struct peer *peer)
{
    struct iface *named = peer->name ? gnet_find(peer->bgp->node, peer->name) : NULL;
    const struct iface *iface = peer->name ? named : link_to(peer->bgp, peer->address);
    peer->iface = iface ? iface->index : 0;
    if (peer->name)
        peer->address = discovery_find(peer, named);
}

static bool check_link(const struct peer *peer, struct error *why)
{
    const struct iface *iface = peer_link(peer);
    if (!iface && peer->name)
        return fail(why, "there is no such interface");
    if (!iface)
        return fail(why, "it is on none of this router's links, and ebgp-multihop is not set");
    if (iface_has_address(iface, peer->address))
        return fail(why, OWN_ADDRESS);
    if (!iface->running)
        return fail(why, "%s is down", iface->name);
    return peer->address.family ||
           fail(why, "%s has no /30 or /31 to find it by, and no router advertises itself there",
                iface->name);
}

bool peer_may_connect(const struct peer *peer, struct error *why)
{
    if (bgp_is_on(peer->bgp, SWITCH_SHUTDOWN) || peer_option(peer, OPTION_SHUTDOWN, FAMILY_NONE))
        return fail(why, "it is shut down");
    if (!peer_option(peer, OPTION_REMOTE_AS, FAMILY_NONE))
        return fail(why, "it has no remote-as");
    if (peer->over_limit)
        return fail(why, "it sent more prefixes than maximum-prefix allows, and waits for "
                         "'bgp clear'");
    if (!peer_families(peer))
        return fail(why, "it is activated for no address family");
    if (!peer->bgp->router_id)
        return fail(why, "this router has no IPv4 address to take as its router ID");
    return !is_bound_to_link(peer) || check_link(peer, why);
}

bool peer_is_reachable(const struct peer *peer)
{
    return !peer->tracker || rib_tracked(peer->tracker).reachable;
}

void peer_describe_trouble(const struct peer *peer, struct text *out)
{
    struct error why;
    const struct session *attempt = peer->sessions[OUTBOUND];
    const char *stuck = attempt ? tcp_trouble(attempt->connection) : NULL;
    if (!peer_may_connect(peer, &why))
        text_append(out, why.text);
    else if (gnet_owner_of(peer->bgp->node, peer->address))
        text_append(out, OWN_ADDRESS);
    else if (!peer_is_reachable(peer))
        text_printf(out, "there is no route to %s", ADDRESS_TEXT(peer->address));
    else if (peer->last_error || stuck)
        text_append(out, peer->last_error ? peer->last_error : stuck);
    else if (peer_option(peer, OPTION_PASSIVE, FAMILY_NONE))
        text_append(out, "it is passive, and nobody has called");
    else
        text_append(out, "it has not answered yet");
}

static struct tcp_options options_for(const struct peer *peer)
{
    uint32_t ttl =
        peer_is_internal(peer) ? TTL_MAX : peer_number(peer, OPTION_EBGP_MULTIHOP, FAMILY_NONE, 1);
    return (struct tcp_options){.buffer_size = BUFFER_SIZE,
                                .iface = is_bound_to_link(peer) ? peer->iface : 0,
                                .ttl = (uint8_t)ttl,
                                .tos = IP_TOS_CONTROL,
                                .control = true,
                                .no_delay = true};
}

/* Leaves the address zero if TCP is to choose. */
static bool choose_source(const struct peer *peer, struct address *source, struct error *error)
{
    const struct peer_option *option = peer_option(peer, OPTION_UPDATE_SOURCE, FAMILY_NONE);
    if (!option || address_parse(option->text, source, NULL))
        return true;
    const struct iface *iface = gnet_find(peer->bgp->node, option->text);
    const struct iface_address *own = iface ? iface_source_for(iface, peer->address) : NULL;
    if (own)
        *source = own->prefix.address;
    return own || fail(error, "its update-source %s has no address", option->text);
}

static nanos_t jitter(const struct peer *peer, nanos_t most)
{
    return (nanos_t)(random_fraction(&peer->bgp->node->random) * (double)most);
}

/* Section 10 asks for jitter. */
static nanos_t retry_time(const struct peer *peer)
{
    nanos_t most =
        SECOND * peer_number(peer, OPTION_CONNECT_RETRY, FAMILY_NONE, CONNECT_RETRY_DEFAULT);
    nanos_t time = MIN(FIRST_RETRY << peer->failures, most);
    return time - jitter(peer, time / 4);
}

static void call(struct peer *peer)
{
    struct tcp_ends ends = {.remote = peer->address, .remote_port = BGP_PORT};
    if (address_is_link_local(peer->address))
        ends.zone = peer->iface;
    struct tcp_options options = options_for(peer);
    struct error error;
    if (!choose_source(peer, &ends.local, &error) ||
        !session_connect(peer, ends, &options, &error)) {
        free(peer->last_error);
        peer->last_error = xstrdup(error.text);
    }
    timer_start(&peer->connect_timer,
                MAX(retry_time(peer), options.iface ? PATIENCE_ON_A_LINK : 0));
    if (peer->failures < FAILURES_MAX)
        peer->failures++;
}

static void connect_timer_expired(void *context)
{
    struct peer *peer = context;
    if (peer_is_opening(peer))
        return;
    if (peer->sessions[OUTBOUND]) {
        const char *trouble = tcp_trouble(peer->sessions[OUTBOUND]->connection);
        session_abort(peer->sessions[OUTBOUND], trouble ? trouble : "it does not answer");
    }
    timer_cancel(&peer->connect_timer);
    locate(peer);
    if (peer_may_connect(peer, NULL) && peer_is_reachable(peer) &&
        !peer_option(peer, OPTION_PASSIVE, FAMILY_NONE))
        call(peer);
    peer_publish_state(peer);
}

void peer_connect_soon(struct peer *peer)
{
    if (peer_is_opening(peer))
        return;
    locate(peer);
    peer->failures = 0;
    peer->expected_until = node_now(peer->bgp->node) + EXPECTATION;
    timer_start(&peer->connect_timer, jitter(peer, FIRST_ATTEMPT_JITTER));
}

void peer_retry(struct peer *peer, bool was_established)
{
    nanos_t now = node_now(peer->bgp->node);
    if (was_established && now - peer->since > STABLE_TIME)
        peer->failures = 0;
    timer_start(&peer->connect_timer, retry_time(peer));
    if (was_established && peer->failures <= 1)
        peer->expected_until = now + EXPECTATION;
}

static void reachability_changed(void *context)
{
    struct peer *peer = context;
    struct session *session = peer_session(peer);
    nanos_t now = node_now(peer->bgp->node), lost = peer->unreachable_since;
    peer->unreachable_since = peer_is_reachable(peer) ? NEVER : MIN(lost, now);
    if (!peer_is_reachable(peer))
        return;
    /* By now TCP waits long between tries. A new session is quicker. */
    if (session && now - lost > LONG_OUTAGE && session_has_news_under_way(session))
        session_abort(session, "the route to it was lost");
    peer_connect_soon(peer);
}

void peer_init_connecting(struct peer *peer)
{
    timer_init(&peer->connect_timer, peer->bgp->node->timers, connect_timer_expired, peer);
}

void peer_stop_connecting(struct peer *peer)
{
    timer_cancel(&peer->connect_timer);
    if (peer->tracker)
        rib_untrack(peer->tracker);
    free(peer->tracker);
    peer->tracker = NULL;
}

void peer_restart(struct peer *peer, enum bgp_error cause)
{
    for (enum direction i = INBOUND; i <= OUTBOUND; i++)
        if (peer->sessions[i])
            session_cease(peer->sessions[i], cause);
    peer_stop_connecting(peer);
    peer->over_limit = false;
    peer->unreachable_since = NEVER;
    if (!is_bound_to_link(peer)) {
        peer->tracker = NEW(struct rib_tracker);
        rib_track(peer->bgp->rib, peer->tracker, peer->address, reachability_changed, peer);
    }
    peer_connect_soon(peer);
}

static struct peer *find_caller(const struct bgp *bgp, const struct tcp_ends *ends)
{
    struct peer *found = peer_find(bgp, NULL, ends->remote);
    for (size_t i = bgp->peers.count; !found && i-- > 0 && bgp->peers.items[i]->name;) {
        struct peer *peer = bgp->peers.items[i];
        bool is_known = address_equal(peer->address, ends->remote) &&
                        (!address_is_link_local(ends->remote) || peer->iface == ends->zone);
        /* It may have heard our advertisement before we have heard one of its own. */
        if (is_known || discovery_hears(peer, ends->zone, ends->remote))
            found = peer;
    }
    return found;
}

static bool admit(void *context, const struct tcp_ends *ends, struct tcp_options *options)
{
    struct bgp *bgp = context;
    struct peer *peer = find_caller(bgp, ends);
    if (!peer) {
        bgp->stranger = ends->remote;
        return false;
    }
    if (!peer_is_opening(peer))
        locate(peer);
    *options = options_for(peer);
    return peer_may_connect(peer, NULL);
}

static void accept_call(void *context, struct tcp_connection *connection)
{
    struct peer *peer = find_caller(context, tcp_ends_of(connection));
    if (peer && peer_may_connect(peer, NULL))
        session_accept(peer, connection);
    else
        tcp_abort(connection);
}

static void reconnect(void *context)
{
    struct bgp *bgp = context;
    VECTOR_FOREACH (peer, &bgp->peers)
        if ((*peer)->state < CONNECT)
            peer_connect_soon(*peer);
}

bool peers_listen(struct bgp *bgp, struct error *error)
{
    task_init(&bgp->reconnect, bgp->node->loop, reconnect, bgp);
    struct tcp_listener listener = {
        .owner = "BGP", .admit = admit, .accept = accept_call, .context = bgp};
    listener.options.control = true;
    return tcp_listen(bgp->tcp, BGP_PORT, &listener, error);
}

static bool has_lost_its_footing(const struct session *session, const struct iface_change *change)
{
    const struct peer *peer = session->peer;
    const struct iface *iface = change->iface;
    struct address local = tcp_ends_of(session->connection)->local;
    if (change->event == IFACE_DELETED)
        return peer->iface == iface->index || iface_has_address(iface, local);
    if (change->event == IFACE_ADDRESS)
        return address_list_find(change->before->addresses, local) &&
               !iface_has_address(iface, local);
    return !iface->running && peer->iface == iface->index && is_bound_to_link(peer) &&
           bgp_is_on(peer->bgp, SWITCH_FAST_FAILOVER);
}

void peers_follow_interface(struct bgp *bgp, const struct iface_change *change)
{
    VECTOR_FOREACH (each, &bgp->peers) {
        struct peer *peer = *each;
        for (enum direction i = INBOUND; i <= OUTBOUND; i++)
            if (peer->sessions[i] && has_lost_its_footing(peer->sessions[i], change))
                session_abort(peer->sessions[i], "its link or our address went away");
        if (change->event == IFACE_DELETED && peer->iface == change->iface->index)
            discovery_stop(peer);
    }
    task_schedule(&bgp->reconnect);
}
