/* What two neighbours agree on in their OPENs, and which of two connections they keep. */
#include "protocols/bgp/instance.h"

struct bgp_open open_of_ours(const struct peer *peer)
{
    const struct bgp *bgp = peer->bgp;
    const struct peer_option *timers = peer_option(peer, OPTION_TIMERS, FAMILY_NONE);
    return (struct bgp_open){
        .as = bgp->as,
        .identifier = bgp->router_id,
        .hold_time = timers ? (uint16_t)timers->hold_time : bgp->settings.hold_time,
        .families = (uint8_t)peer_families(peer),
        .four_byte_as = true,
        .route_refresh = true,
        .extended_next_hop =
            peer->address.family == FAMILY_IP6 &&
            (peer->name || peer_option(peer, OPTION_EXTENDED_NEXT_HOP, FAMILY_NONE)),
    };
}

nanos_t session_keepalive_time(const struct session *session)
{
    const struct peer *peer = session->peer;
    nanos_t wanted =
        SECOND * peer_number(peer, OPTION_TIMERS, FAMILY_NONE, peer->bgp->settings.keepalive_time);
    nanos_t most = SECOND * session->agreed.hold_time / 3;
    return wanted ? MIN(wanted, most) : most;
}

static bool check_identity(const struct peer *peer, const struct bgp_open *theirs,
                           struct notification *problem)
{
    const struct bgp *bgp = peer->bgp;
    bool any_other = peer_option(peer, OPTION_REMOTE_AS, FAMILY_NONE)->variant;
    if (any_other && theirs->as == bgp->as)
        return bgp_fail(problem, BGP_BAD_PEER_AS, "it is in our own AS, but remote-as is external");
    if (!any_other && theirs->as != peer_as(peer))
        return bgp_fail(problem, BGP_BAD_PEER_AS, "it is in AS %u, but remote-as says %u",
                        theirs->as, peer_as(peer));
    /* Router IDs need differ only within an AS (RFC 6286). */
    if (theirs->as == bgp->as && theirs->identifier == bgp->router_id)
        return bgp_fail(problem, BGP_BAD_IDENTIFIER, "it has our own router ID, %s",
                        IP4_TEXT(bgp->router_id));
    return true;
}

/* Section 6.8: an established session stays; else the one that the higher router ID opened. */
static bool survive_collision(struct session *session, const struct bgp_open *theirs,
                              struct notification *problem)
{
    struct peer *peer = session->peer;
    bool ours = session == peer->sessions[OUTBOUND];
    struct session *other = peer->sessions[ours ? INBOUND : OUTBOUND];
    if (!other)
        return true;
    const struct bgp *bgp = peer->bgp;
    bool we_are_higher = bgp->router_id != theirs->identifier ? bgp->router_id > theirs->identifier
                                                              : bgp->as > theirs->as;
    if (other->state == ESTABLISHED || (other->state != CONNECT && ours != we_are_higher))
        return bgp_fail(problem, BGP_CONNECTION_COLLISION, "%s", "");
    session_cease(other, BGP_CONNECTION_COLLISION);
    return true;
}

bool open_accept(struct session *session, struct reader body, struct notification *problem)
{
    struct bgp_open theirs, ours = open_of_ours(session->peer);
    if (!bgp_read_open(body, &theirs, problem) || !check_identity(session->peer, &theirs, problem))
        return false;
    if (!(theirs.families & ours.families))
        return bgp_fail(problem, BGP_UNSUPPORTED_CAPABILITY, "no address family is active on both");
    if (!survive_collision(session, &theirs, problem))
        return false;
    theirs.hold_time = MIN(theirs.hold_time, ours.hold_time);
    theirs.families &= ours.families;
    theirs.extended_next_hop &= ours.extended_next_hop;
    session->agreed = theirs;
    session->internal = theirs.as == ours.as;
    return true;
}
