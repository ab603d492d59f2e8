#include "plugins/loader/transit_packet.h"

#include "protocols/icmp/icmp.h"

enum { DESTINATION_PORT_AT = 2, UDP_CHECKSUM_AT = 6, TCP_CHECKSUM_AT = 16 };

/* NULL if the packet shows none. */
static uint8_t *checksum_field(const struct packet_view *view)
{
    size_t at = view->tuple.protocol == IP_PROTOCOL_TCP    ? TCP_CHECKSUM_AT
                : view->tuple.protocol == IP_PROTOCOL_UDP  ? UDP_CHECKSUM_AT
                : view->tuple.protocol == IP_PROTOCOL_ICMP ? ICMP_CHECKSUM_AT
                                                           : 0;
    bool is_there = at && view->kind != PACKET_LATER_FRAGMENT &&
                    at + sizeof(uint16_t) <= view->transport_length;
    return is_there ? view->transport + at : NULL;
}

static bool is_unchecked_udp(const struct packet_view *view)
{
    return view->tuple.protocol == IP_PROTOCOL_UDP && !load_be16(checksum_field(view));
}

/* The rest of the pseudo-header cannot change, and is left out. */
static uint16_t covered_sum(const struct packet_view *view)
{
    uint32_t sum = 0;
    if (tuple_has_ports(&view->tuple))
        sum = checksum_pseudo_header(ip_source(view->header), ip_destination(view->header), 0, 0);
    return checksum_fold(checksum_add(sum, view->transport, view->transport_length));
}

static const char *name_of(const struct core *core, uint16_t index)
{
    const struct iface *iface = core_iface(core, index);
    return iface ? iface->name : NULL;
}

void transit_show(const struct core *core, const gpacket_t *packet, struct shown_packet *shown)
{
    const struct packet_view *view = &shown->view;
    const uint8_t *header = ip_header(packet);
    view_frame(packet, &shown->view);
    shown->has_checksum = checksum_field(view) && !is_unchecked_udp(view);
    shown->sum = shown->has_checksum ? covered_sum(view) : 0;
    shown->transit = (struct gr_transit){
        .in = name_of(core, packet->frame.in),
        .out = name_of(core, packet->frame.out),
        .protocol = header[IP_PROTOCOL_AT],
        .fragment = ip_is_fragment(header),
        .has_ports =
            view->kind == PACKET_FLOW && (tuple_has_ports(&view->tuple) || view->tuple.query),
        .length = view->transport_length,
        .source = ip_source(header),
        .destination = ip_destination(header),
        .source_port = view->tuple.source_port,
        .destination_port = view->tuple.destination_port,
        .ttl = header[IP_TTL_AT],
        .tos = header[IP_TOS_AT],
        .payload = view->transport,
    };
}

/* A port that stayed the same is not written, since the plug-in may have changed its bytes. */
static void write_ports(const struct packet_view *view, const struct gr_transit *transit)
{
    const struct tuple *old = &view->tuple;
    bool has_ports = view->kind == PACKET_FLOW && tuple_has_ports(old);
    if (transit->source_port != old->source_port && (has_ports || old->query == QUERY_REQUEST))
        store_be16(view->transport + (has_ports ? 0 : ICMP_REST_AT), transit->source_port);
    if (transit->destination_port != old->destination_port &&
        (has_ports || old->query == QUERY_REPLY))
        store_be16(view->transport + (has_ports ? DESTINATION_PORT_AT : ICMP_REST_AT),
                   transit->destination_port);
}

/*
 * Brings the sum back to what it was. That suits a first fragment too, leaves a damaged packet
 * damaged, and does nothing if the plug-in has mended the checksum itself.
 */
static void mend_checksum(const struct shown_packet *shown)
{
    uint8_t *field = checksum_field(&shown->view);
    uint16_t sum = covered_sum(&shown->view);
    if (sum == shown->sum)
        return;
    uint16_t check = checksum_replace(load_be16(field), shown->sum, sum);
    store_be16(field, !check && shown->view.tuple.protocol == IP_PROTOCOL_UDP ? 0xffff : check);
}

void transit_take_changes(const struct shown_packet *shown)
{
    const struct gr_transit *transit = &shown->transit;
    uint8_t *header = shown->view.header;
    store_be32(header + IP_SOURCE_AT, transit->source);
    store_be32(header + IP_DESTINATION_AT, transit->destination);
    header[IP_TTL_AT] = transit->ttl;
    header[IP_TOS_AT] = transit->tos;
    ip_seal(header);
    write_ports(&shown->view, transit);
    if (shown->has_checksum && !is_unchecked_udp(&shown->view))
        mend_checksum(shown);
}
