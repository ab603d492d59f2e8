/*
 * What the filter asks. A connection is noted when a packet leaves the node, and not when it
 * arrives: so a packet that was denied opens nothing, and the node's own connections count too.
 */
#include <netinet/tcp.h>

#include "protocols/conntrack/state.h"

static bool continues_connection(struct conntrack *conntrack, const struct packet_view *view)
{
    struct side *side = conntrack_find(conntrack, &view->tuple);
    if (!side)
        return false;
    const struct connection *connection = connection_of(side);
    /* A SYN after the end starts another connection, which the rules must judge afresh. */
    if ((view->tcp_flags & (TH_SYN | TH_ACK)) == TH_SYN && is_closed(connection))
        return false;
    bool established = side->direction == SIDE_REPLY || connection->answered;
    /* A packet for this node never leaves, so this is the only chance to note it. */
    if (established)
        conntrack_refresh(conntrack, side, view->tcp_flags);
    return established;
}

static bool concerns_connection(struct conntrack *conntrack, const struct packet_view *error)
{
    struct packet_view quote;
    view_quote(error, &quote);
    return quote.kind == PACKET_FLOW &&
           address_equal(quote.tuple.source, error->tuple.destination) &&
           conntrack_find_sender(conntrack, &quote.tuple);
}

bool conntrack_is_established(void *context, const gpacket_t *packet)
{
    struct conntrack *conntrack = context;
    struct packet_view view;
    view_frame(packet, &view);
    if (view.kind == PACKET_FLOW)
        return continues_connection(conntrack, &view);
    if (view.kind == PACKET_ERROR)
        return concerns_connection(conntrack, &view);

    /* Such a fragment is useless without the first, which shows ports and is judged by them. */
    struct tuple pair = host_pair_of(&view.tuple);
    return view.kind == PACKET_LATER_FRAGMENT &&
           (index_find(&conntrack->host_pairs, &pair) || conntrack_recall_hosts(conntrack, &pair));
}

static struct side *open_connection(struct conntrack *conntrack, const struct tuple *tuple)
{
    /* It was translated until its route moved away from the outside interface. */
    struct side *outdated = conntrack_find(conntrack, tuple);
    if (outdated)
        conntrack_remove(conntrack, connection_of(outdated));
    struct tuple reply = tuple_reverse(tuple);
    struct connection *connection = conntrack_add(conntrack, tuple, &reply);
    return connection ? &connection->sides[SIDE_ORIGINAL] : NULL;
}

enum drop_reason conntrack_follow(void *context, const gpacket_t *packet)
{
    struct conntrack *conntrack = context;
    struct packet_view view;
    view_frame(packet, &view);
    if (view.kind != PACKET_FLOW || mac_is_group(mac_load(packet->data.bytes)))
        return DROP_NONE;

    struct side *side = conntrack_find_sender(conntrack, &view.tuple);
    if (!side && view_may_open(&view)) {
        side = open_connection(conntrack, &view.tuple);
        /* The node's own packets still leave, so that a full table does not stop routing. */
        if (!side && packet->frame.in)
            return DROP_CONNTRACK_FULL;
    }
    if (side)
        conntrack_refresh(conntrack, side, view.tcp_flags);
    return DROP_NONE;
}
