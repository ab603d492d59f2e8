/* Which packets are translated, as they arrive and as they leave. */
#include <netinet/tcp.h>

#include "packetcore/dry_run.h"
#include "protocols/nat/state.h"
#include "vpl/offload.h"

/* Translates a whole packet in place, or says why it must be dropped. */
typedef enum drop_reason translate_fn(struct nat *nat, gpacket_t *packet,
                                      const struct packet_view *view);

const struct iface *nat_outside_with(const struct nat *nat, ip4_t address)
{
    VECTOR_FOREACH (index, &nat->outsides)
        if (iface_has_address(core_iface(nat->core, *index), address_from_ip4(address)))
            return core_iface(nat->core, *index);
    return NULL;
}

static bool is_translated_network(const struct nat *nat, ip4_t address)
{
    VECTOR_FOREACH (network, &nat->networks)
        if (prefix4_contains(*network, address))
            return true;
    return !nat->networks.count;
}

static void explain(struct nat *nat, const struct tuple *from, const struct tuple *to)
{
    if (!endpoint_equal(source_of(from), source_of(to)))
        dry_run_note(nat->core, "nat", "source %s becomes %s", tuple_source_word(from).text,
                     tuple_source_word(to).text);
    if (!endpoint_equal(destination_of(from), destination_of(to)))
        dry_run_note(nat->core, "nat", "destination %s becomes %s",
                     tuple_destination_word(from).text, tuple_destination_word(to).text);
}

static inline void translate_flow(struct nat *nat, gpacket_t *packet,
                                  const struct packet_view *view, struct side *side)
{
    conntrack_refresh(nat->conntrack, side, view->tcp_flags);
    if (!connection_of(side)->translated)
        return;
    struct tuple to = tuple_reverse(&other_side(side)->entry.key);
    if (unlikely(nat->core->dry_run))
        explain(nat, &view->tuple, &to);
    nat_rewrite(packet, view, &to);
}

/* An error neither refreshes nor ends its connection (RFC 5508, REQ-6; RFC 4787, REQ-12). */
static bool translate_error(struct nat *nat, gpacket_t *packet, const struct packet_view *error)
{
    struct packet_view quote;
    offload_finish_checksum(packet);
    view_quote(error, &quote);
    if (quote.kind != PACKET_FLOW || !nat_error_is_intact(error, &quote) ||
        !address_equal(quote.tuple.source, error->tuple.destination))
        return false;
    struct side *sender = conntrack_find_sender(nat->conntrack, &quote.tuple);
    if (!sender || !connection_of(sender)->translated)
        return false;
    if (nat->core->dry_run)
        dry_run_note(nat->core, "nat", "the error concerns a packet from %s",
                     tuple_source_word(&sender->entry.key).text);
    nat_rewrite_error(error, &quote, &sender->entry.key);
    return true;
}

/* For a packet to the outside address. What belongs to no inside host is the node's own. */
static enum drop_reason translate_inbound(struct nat *nat, gpacket_t *packet,
                                          const struct packet_view *view)
{
    if (view->kind == PACKET_ERROR)
        translate_error(nat, packet, view);
    if (view->kind != PACKET_FLOW || !packet->frame.in)
        return DROP_NONE;

    enum drop_reason reason = DROP_NONE;
    struct side *side = conntrack_find(nat->conntrack, &view->tuple);
    if (!side && view_may_open(view))
        reason = nat_open_inbound(nat, packet, &view->tuple, &side);
    if (side)
        translate_flow(nat, packet, view, side);
    else if (nat->core->dry_run && !reason && tuple_has_ports(&view->tuple))
        dry_run_note(nat->core, "nat", "no connection or forward takes it inside");
    return reason;
}

/* Whether the connection was made while its packets took another way. */
static inline bool is_outdated(struct side *side, const gpacket_t *packet)
{
    const struct connection *connection = connection_of(side);
    if (!connection->translated)
        return true;
    return side->direction == SIDE_ORIGINAL && connection->outside != packet->frame.out;
}

/* For a packet from the inside. What cannot be translated must not get out. */
static enum drop_reason translate_outbound(struct nat *nat, gpacket_t *packet,
                                           const struct packet_view *view)
{
    if (unlikely(view->kind != PACKET_FLOW))
        return view->kind == PACKET_ERROR && translate_error(nat, packet, view)
                   ? DROP_NONE
                   : DROP_NAT_UNTRANSLATABLE;

    struct side *side = conntrack_find(nat->conntrack, &view->tuple);
    if (unlikely(!side || is_outdated(side, packet))) {
        if (!view_may_open(view))
            return DROP_NAT_UNTRANSLATABLE;
        if (side)
            conntrack_remove(nat->conntrack, connection_of(side));
        enum drop_reason reason = nat_open_outbound(nat, packet, &view->tuple, &side);
        if (reason)
            return reason;
    }
    translate_flow(nat, packet, view, side);
    return DROP_NONE;
}

/* For a packet that the node itself sends to the outside. */
static enum drop_reason translate_own(struct nat *nat, gpacket_t *packet,
                                      const struct packet_view *view)
{
    if (view->kind == PACKET_ERROR)
        translate_error(nat, packet, view);
    if (view->kind != PACKET_FLOW || !nat_outside_with(nat, source_of(&view->tuple).address))
        return DROP_NONE;

    enum drop_reason reason = DROP_NONE;
    struct side *side = conntrack_find(nat->conntrack, &view->tuple);
    /* Refusing a SYN would spoil a simultaneous open, so it gets no answer (RFC 5382, REQ-4). */
    if (!side && view->tcp_flags == (TH_RST | TH_ACK))
        return DROP_NAT_UNSOLICITED;
    if (!side && view_may_open(view))
        reason = nat_open_outbound(nat, packet, &view->tuple, &side);
    if (side)
        translate_flow(nat, packet, view, side);
    return reason;
}

static inline gpacket_t *take_whole(struct nat *nat, gpacket_t *packet, translate_fn *translate)
{
    struct packet_view view;
    view_frame(packet, &view);
    enum drop_reason reason = translate(nat, packet, &view);
    if (likely(!reason))
        return packet;
    ip_reject(nat->ip, packet, reason, 0);
    return NULL;
}

/* A dry run may not hold fragments. They come in order, so the later ones follow the first. */
static gpacket_t *explain_fragment(struct nat *nat, gpacket_t *packet, translate_fn *translate)
{
    struct word key = word_printf("nat-fragments");
    bool is_first = !ip_fragment_offset(ip_header(packet));
    if (is_first) {
        dry_run_remember(nat->core, key, word_printf("dropped"));
        if (!take_whole(nat, packet, translate))
            return NULL;
    }
    struct packet_view view;
    view_frame(packet, &view);
    struct tuple first = view.tuple;
    if (is_first) {
        tuple_remember(nat->core, key, &first);
    } else if (tuple_recall(nat->core, key, &first)) {
        nat_rewrite(packet, &view, &first);
    } else {
        core_drop(nat->core, packet, DROP_NAT_UNTRANSLATABLE);
        return NULL;
    }
    return packet;
}

static inline gpacket_t *take(struct nat *nat, gpacket_t *packet, translate_fn *translate)
{
    if (likely(!ip_is_fragment(ip_header(packet))))
        return take_whole(nat, packet, translate);
    if (nat->core->dry_run)
        return explain_fragment(nat, packet, translate);
    offload_finish_checksum(packet);
    packet = ip_reassemble(nat->ip, packet);
    return packet ? take_whole(nat, packet, translate) : NULL;
}

void nat_prepare(void *context, const struct batch *batch)
{
    conntrack_prefetch(((const struct nat *)context)->conntrack, batch);
}

gpacket_t *nat_arriving(void *context, gpacket_t *packet)
{
    struct nat *nat = context;
    ip4_t destination = ip_destination(ip_header(packet));
    enum address_kind kind = ip_address_kind(nat->ip, destination);
    if (kind == ADDRESS_OWN && nat_outside_with(nat, destination))
        return take(nat, packet, translate_inbound);
    if (kind == ADDRESS_REMOTE && nat_is_outside(nat, packet->frame.in) &&
        is_translated_network(nat, destination)) {
        core_drop(nat->core, packet, DROP_NAT_UNSOLICITED);
        return NULL;
    }
    return packet;
}

gpacket_t *nat_leaving(void *context, gpacket_t *packet)
{
    struct nat *nat = context;
    if (!nat_is_outside(nat, packet->frame.out) || nat_is_outside(nat, packet->frame.in))
        return packet;
    if (unlikely(!packet->frame.in))
        return take(nat, packet, translate_own);
    if (!is_translated_network(nat, ip_source(ip_header(packet))))
        return packet;

    bool is_fragment = ip_is_fragment(ip_header(packet));
    packet = take(nat, packet, translate_outbound);
    if (!packet || unlikely(nat->core->dry_run))
        return packet;
    /* Two inside hosts may use one identification, and now share an address (RFC 6864, 5.3.1). */
    if (is_fragment ||
        (!ip_has_flag(ip_header(packet), IP_DONT_FRAGMENT) && !packet->frame.offload.segment_size &&
         ip_length(ip_header(packet)) > core_iface(nat->core, packet->frame.out)->config.mtu))
        ip_renumber(nat->ip, packet);
    return packet;
}
