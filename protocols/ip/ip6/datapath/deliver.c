/*
 * Takes an IPv6 packet for this node through its extension headers, in their order (RFC 8200, 4),
 * and hands it to whoever listens for the protocol at their end.
 */
#include "protocols/ip/datapath/deliver.h"
#include "protocols/ip/ip6/ip6.h"
#include "vpl/offload.h"

/* A packet on its way along its chain. */
struct progress {
    gpacket_t *packet; /* NULL once it has ended, or waits for other fragments */
    struct ip6_walk walk;
    unsigned extensions; /* passed so far */
    bool was_fragmented;
};

static struct ip6_walk walk_of(const gpacket_t *packet)
{
    return ip6_walk_from(ip_header(packet), packet->data.length - ETHER_HEADER_LENGTH);
}

/* An ICMP error will point at `culprit`. */
static void refuse(struct ip *ip, struct progress *progress, enum drop_reason reason,
                   const uint8_t *culprit)
{
    ip_reject(ip, progress->packet, reason, (uint32_t)(culprit - ip_header(progress->packet)));
    progress->packet = NULL;
}

/* A first fragment must hold all headers, so that a filter can judge it (RFC 8200, 4.5). */
static bool has_whole_chain(const uint8_t *header)
{
    enum { TCP_HEADER_LENGTH = 20, OTHER_HEADER_LENGTH = 8 };
    struct ip6_chain chain = ip6_read_chain(header, ip6_length(header));
    size_t needed = chain.protocol == IP_PROTOCOL_TCP ? TCP_HEADER_LENGTH : OTHER_HEADER_LENGTH;
    return !ip6_is_extension(chain.protocol) && chain.payload.left >= needed;
}

static void pass_fragment(struct ip *ip, struct progress *progress, const uint8_t *extension)
{
    const uint8_t *header = ip_header(progress->packet);
    size_t offset = ip6_fragment_offset(extension), length = progress->walk.rest.left;
    bool more = ip6_more_fragments(extension), nested = progress->was_fragmented;
    progress->was_fragmented = true;
    if (nested) {
        refuse(ip, progress, DROP_IP6_BAD_CHAIN, extension);
    } else if (!offset && !more) {
        return; /* it is whole, and must not meet other fragments (RFC 6946) */
    } else if (!offset && !has_whole_chain(header)) {
        refuse(ip, progress, DROP_IP6_SPLIT_CHAIN, header);
    } else if (offset + length > IP6_PAYLOAD_MAX) {
        refuse(ip, progress, DROP_IP6_BAD_FIELD, extension + IP6_FRAGMENT_OFFSET_AT);
    } else if (more && length % IP_FRAGMENT_UNIT) {
        refuse(ip, progress, DROP_IP6_BAD_FIELD, header + IP6_LENGTH_AT);
    } else {
        /* The whole packet has the first fragment's headers, so the walk begins again. */
        progress->packet = reassembly_add(ip->ip6->reassembly, progress->packet);
        progress->extensions = 0;
        if (progress->packet)
            progress->walk = walk_of(progress->packet);
    }
}

static void pass_extension(struct ip *ip, struct progress *progress)
{
    const uint8_t *named_by = progress->walk.type;
    uint8_t type = *named_by;
    if (++progress->extensions > IP6_EXTENSIONS_MAX) {
        refuse(ip, progress, DROP_IP6_BAD_CHAIN, named_by);
        return;
    }
    if (type == IP6_AUTHENTICATION || (type == IP6_HOP_BY_HOP && progress->extensions > 1)) {
        refuse(ip, progress, DROP_IP_UNKNOWN_PROTOCOL, named_by);
        return;
    }
    if (type == IP6_HOP_BY_HOP || type == IP6_DESTINATION_OPTIONS) {
        if (!ip6_pass_options(ip, progress->packet, &progress->walk))
            progress->packet = NULL;
        return;
    }
    const uint8_t *extension = ip6_walk_on(&progress->walk);
    if (!extension)
        refuse(ip, progress, DROP_IP6_BAD_CHAIN, named_by);
    else if (type == IP6_FRAGMENT)
        pass_fragment(ip, progress, extension);
    else if (extension[IP6_SEGMENTS_LEFT_AT]) /* no type of route is followed (RFC 5095) */
        refuse(ip, progress, DROP_IP_SOURCE_ROUTE, extension + IP6_ROUTING_TYPE_AT);
}

static inline void hand_over(struct ip *ip, struct delivery_run *run, gpacket_t *packet,
                             const uint8_t *protocol)
{
    const struct receiver *receiver = *protocol == IP6_ICMP && ip->reporter.icmp6.receive
                                          ? &ip->reporter.icmp6
                                          : ip_receiver_of(ip, packet, FAMILY_IP6, *protocol);
    if (likely(receiver))
        delivery_add(ip, run, receiver, packet);
    else if (*protocol == IP6_NO_NEXT_HEADER)
        core_drop(ip->core, packet, DROP_IP_UNKNOWN_PROTOCOL);
    else
        ip_reject(ip, packet, DROP_IP_UNKNOWN_PROTOCOL, (uint32_t)(protocol - ip_header(packet)));
}

static void take_unusual(struct ip *ip, struct delivery_run *run, gpacket_t *packet)
{
    struct progress progress = {packet, walk_of(packet)};
    while (progress.packet && ip6_is_extension(*progress.walk.type))
        pass_extension(ip, &progress);
    if (!progress.packet)
        return;
    /* Fragments would be a way to get false advertisements past a switch (RFC 6980). */
    if (progress.was_fragmented && *progress.walk.type == IP6_ICMP &&
        is_nd_message(read_u8(&progress.walk.rest)))
        core_drop(ip->core, progress.packet, DROP_ND_INVALID);
    else
        hand_over(ip, run, progress.packet, progress.walk.type);
}

void ip6_deliver(struct ip *ip, const struct batch *batch)
{
    struct delivery_run run;
    delivery_begin(&run);
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        const uint8_t *next_header = ip_header(packet) + IP6_NEXT_HEADER_AT;
        if (likely(!ip6_is_extension(*next_header) && !offload_pending(packet))) {
            hand_over(ip, &run, packet, next_header);
            continue;
        }
        struct packet_list pieces = {0};
        ip_split(ip, packet, PACKET_LENGTH_MAX, &pieces);
        while ((packet = packet_list_pop(&pieces)))
            take_unusual(ip, &run, packet);
    }
    delivery_flush(ip, &run);
}
