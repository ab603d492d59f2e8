/* Packets that start here: their way, their source address and their header. */
#include "protocols/ip/datapath/nexthop.h"
#include "protocols/ip/datapath/output.h"

static enum drop_reason way_out_of(struct iface *iface, struct ip_way *way)
{
    way->iface = iface;
    if (!iface || iface_is_loopback(iface))
        return DROP_IP_NO_ROUTE;
    if (!iface->usable)
        return iface->config.up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN;
    return DROP_NONE;
}

static struct fib_hop *choose_hop(struct ip *ip, struct fib_paths *paths,
                                  const struct ip_envelope *envelope, bool commit)
{
    for (unsigned i = 0; envelope->preferred_iface && i < paths->count; i++) {
        struct fib_hop *hop = &paths->hops[i];
        if (hop->iface == envelope->preferred_iface && hop_is_usable(ip->core, hop))
            return hop;
    }
    struct flow flow = {.destination = envelope->destination,
                        .protocol = envelope->protocol,
                        .source_port = envelope->source_port,
                        .destination_port = envelope->destination_port,
                        .has_ports = true};
    return ip_choose_hop(ip, paths, &(struct hop_request){flow, .own = true, .commit = commit});
}

static enum drop_reason way_by_route(struct ip *ip, const struct ip_envelope *envelope, bool commit,
                                     struct ip_way *way)
{
    struct fib_paths *paths = fib_lookup(ip->fib, envelope->destination);
    struct fib_hop *hop = paths ? choose_hop(ip, paths, envelope, commit) : NULL;
    enum drop_reason reason = hop_refusal(ip->core, paths, hop);
    if (reason)
        return reason;
    way->iface = ip->core->ifaces[hop->iface];
    if (!way->to_many) {
        hop = ip_redirected(ip, hop, envelope->destination);
        way->gateway = hop->gateway;
        way->next_hop = hop_address(hop, envelope->destination);
    }
    return DROP_NONE;
}

enum drop_reason ip_find_way(struct ip *ip, const struct ip_envelope *envelope, bool commit,
                             struct ip_way *way)
{
    ip4_t destination = envelope->destination;
    enum address_kind kind = ip_address_kind(ip, destination);
    *way = (struct ip_way){.next_hop = destination,
                           .source = envelope->source,
                           .to_many = kind == ADDRESS_BROADCAST || kind == ADDRESS_GROUP};
    if (kind == ADDRESS_OWN || ip4_is_loopback(destination)) {
        way->source = way->source ? way->source : destination;
        return DROP_NONE;
    }
    if (kind == ADDRESS_MARTIAN)
        return DROP_IP_MARTIAN_DESTINATION;

    /* A subnet's broadcast names its link; failing that, the source address does. */
    uint16_t link = envelope->iface ? envelope->iface->index : 0;
    if (!link && way->to_many)
        link = address_iface(ip->addresses, destination);
    if (!link && way->to_many)
        link = address_iface(ip->addresses, envelope->source);
    enum drop_reason reason = link ? way_out_of(core_iface(ip->core, link), way)
                                   : way_by_route(ip, envelope, commit, way);
    if (!reason && !way->source)
        way->source = gnet_source_ip4(ip->node, way->iface, way->next_hop);
    return reason || way->source ? reason : DROP_IP_NO_SOURCE;
}

static uint16_t identify(struct ip *ip, const struct ip_envelope *envelope)
{
    if (envelope->identification || envelope->unnumbered)
        return envelope->identification;
    return ip->identification++;
}

void ip_write_header(struct ip *ip, const struct ip_envelope *envelope, ip4_t source,
                     size_t payload_length, uint8_t *header)
{
    size_t header_length = IP_HEADER_LENGTH + envelope->options.left;
    uint8_t default_ttl = ip4_is_multicast(envelope->destination) ? 1 : ip->default_ttl;
    struct writer out = writer_of(header, header_length);
    write_u8(&out, (uint8_t)(4 << 4 | header_length / 4));
    write_u8(&out, envelope->tos);
    write_u16(&out, (uint16_t)(header_length + payload_length));
    write_u16(&out, identify(ip, envelope));
    write_u16(&out, envelope->dont_fragment ? IP_DONT_FRAGMENT : 0);
    write_u8(&out, envelope->ttl ? envelope->ttl : default_ttl);
    write_u8(&out, envelope->protocol);
    write_u16(&out, 0);
    write_u32(&out, source);
    write_u32(&out, envelope->destination);
    write_bytes(&out, envelope->options.next, envelope->options.left);

    uint32_t pointer;
    if (ip_has_options(header) && !ip_options_check(header, &pointer))
        ip_options_record(ip, header, source, source);
    ip_seal(header);
}

void ip_blank_ether_header(gpacket_t *packet)
{
    memset(packet->data.bytes, 0, ETHER_TYPE_AT);
    store_be16(packet->data.bytes + ETHER_TYPE_AT, ETHER_TYPE_IP);
}

/* A packet that cannot leave is made all the same, so that it is counted and can be traced. */
struct ip_draft ip_draft(struct ip *ip, const struct ip_envelope *envelope, size_t length)
{
    size_t headers = ETHER_HEADER_LENGTH + IP_HEADER_LENGTH + envelope->options.left;
    struct ip_draft draft = {.packet = core_originate(ip->core, headers + length)};
    draft.payload = draft.packet->data.bytes + headers;
    draft.refusal = ip_find_way(ip, envelope, true, &draft.way);
    draft.packet->frame.control = envelope->control;
    ip_blank_ether_header(draft.packet);
    ip_write_header(ip, envelope, draft.way.source, length, ip_header(draft.packet));
    return draft;
}

bool ip_post(struct ip *ip, struct ip_draft *draft)
{
    gpacket_t *packet = draft->packet;
    const struct ip_way *way = &draft->way;
    packet->frame.out = way->iface ? way->iface->index : 0;
    packet->frame.next_hop = way->next_hop;
    if (!draft->refusal && way->iface && ip_is_too_big(packet, way->iface))
        draft->refusal = DROP_IP_TOO_BIG;

    ip_note_route(ip, packet);
    if (draft->refusal)
        core_drop(ip->core, packet, draft->refusal);
    else if (!way->iface)
        core_loop_back(ip->core, packet);
    else if (likely(!ip->hooked) || way->to_many ||
             (packet = ip_pass_leaving(ip, packet, HOOK_PLUGINS_LEAVING)))
        ip_output(ip, packet, way->to_many);
    return !draft->refusal;
}

static void output_unrouted(struct ip *ip, gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    struct ip_envelope envelope = {ip_source(header), ip_destination(header)};
    struct ip_draft draft = {.packet = packet};
    draft.refusal = ip_find_way(ip, &envelope, true, &draft.way);
    ip_post(ip, &draft);
}

void ip_output_batch(struct ip *ip, struct batch *batch)
{
    ip4_t destinations[BATCH_MAX];
    struct fib_paths *paths[BATCH_MAX];
    struct batch ready;
    ready.count = 0;
    if (!batch->count)
        return;
    for (unsigned i = 0; i < batch->count; i++) {
        ip_blank_ether_header(batch->packets[i]);
        destinations[i] = ip_destination(ip_header(batch->packets[i]));
    }
    fib_lookup_batch(ip->fib, destinations, batch->count, paths);

    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        struct fib_hop *hop;
        if (unlikely(address_kind(ip->addresses, destinations[i]) != ADDRESS_REMOTE)) {
            output_unrouted(ip, packet);
            continue;
        }
        enum drop_reason reason = ip_route(ip, packet, paths[i], &hop);
        if (likely(!reason) && unlikely(ip_is_too_big(packet, ip->core->ifaces[hop->iface])))
            reason = DROP_IP_TOO_BIG;
        if (unlikely(reason)) {
            core_drop(ip->core, packet, reason);
            continue;
        }
        if (unlikely(ip->redirects)) {
            hop = ip_redirected(ip, hop, destinations[i]);
            packet->frame.next_hop = hop_address(hop, destinations[i]);
        }
        if (unlikely(ip->hooked) && !(packet = ip_pass_leaving(ip, packet, HOOK_PLUGINS_LEAVING)))
            continue;
        ip_output_into(ip, packet, hop, &ready);
    }
    ip_flush(ip, &ready);
}
