/* Packets that start here: their way, their source address and their header. */
#include "protocols/ip/datapath/output.h"
#include "protocols/ip/ip6/ip6.h"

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
    struct fib_paths *paths = ip_look_up(ip, envelope->destination);
    struct fib_hop *hop = paths ? choose_hop(ip, paths, envelope, commit) : NULL;
    enum drop_reason reason = hop_refusal(ip->core, paths, hop);
    if (reason)
        return reason;
    way->iface = ip->core->ifaces[hop->iface];
    if (!way->to_many) {
        hop = ip_redirected(ip, hop, envelope->destination);
        way->next_hop = hop_address(hop, envelope->destination);
    }
    return DROP_NONE;
}

/* The only link that has IPv6, or 0. */
static uint16_t only_zone(const struct ip *ip)
{
    uint16_t zone = 0;
    GNET_FOREACH (iface, ip->node) {
        if (iface_is_loopback(iface) || !iface_primary(iface, FAMILY_IP6))
            continue;
        if (zone)
            return 0;
        zone = iface->index;
    }
    return zone;
}

/* The link that the packet must leave by, whatever the routes say; else 0. */
static uint16_t named_link(const struct ip *ip, const struct ip_envelope *envelope, bool to_many)
{
    if (envelope->iface)
        return envelope->iface->index;
    if (address_needs_zone(envelope->destination))
        return envelope->zone ? envelope->zone : only_zone(ip);
    if (!to_many)
        return 0;
    /* A subnet's broadcast names its link; failing that, the source address does. */
    uint16_t link = address_iface(ip->addresses, address_to_ip4(envelope->destination));
    return link ? link : address_iface(ip->addresses, address_to_ip4(envelope->source));
}

/* Fills in the source and the MTU, once the interface is known. */
static enum drop_reason complete_way(const struct ip *ip, struct address destination,
                                     struct ip_way *way)
{
    bool needs_source = address_is_unspecified(way->source);
    way->mtu = way->iface->config.mtu;
    if (destination.family == FAMILY_IP6) {
        if (!ip6_runs_on(ip->ip6->addresses, way->iface->index))
            return DROP_IP6_OFF;
        way->mtu = ip6_path_mtu(ip, way->iface, destination);
        if (needs_source)
            way->source = ip6_choose_source(ip, way->iface, destination);
    } else if (needs_source) {
        ip4_t source = gnet_source_ip4(ip->node, way->iface, address_to_ip4(way->next_hop));
        way->source = source ? address_from_ip4(source) : ADDRESS_NONE;
    }
    return way->source.family ? DROP_NONE : DROP_IP_NO_SOURCE;
}

enum drop_reason ip_find_way(struct ip *ip, const struct ip_envelope *envelope, bool commit,
                             struct ip_way *way)
{
    struct address destination = envelope->destination;
    enum address_kind kind =
        ip_kind_of(ip, destination, envelope->iface ? envelope->iface->index : envelope->zone);
    *way = (struct ip_way){
        .next_hop = destination, .source = envelope->source, .to_many = kind_is_many(kind)};
    if (destination.family == FAMILY_IP6 && !ip6_is_on(ip))
        return DROP_IP6_OFF;
    if (kind == ADDRESS_OWN || address_is_loopback(destination)) {
        way->source = address_is_unspecified(way->source) ? destination : way->source;
        return DROP_NONE;
    }
    if (kind == ADDRESS_MARTIAN)
        return DROP_IP_MARTIAN_DESTINATION;

    uint16_t link = named_link(ip, envelope, way->to_many);
    if (!link && address_needs_zone(destination))
        return DROP_IP6_NO_ZONE;
    enum drop_reason reason = link ? way_out_of(core_iface(ip->core, link), way)
                                   : way_by_route(ip, envelope, commit, way);
    return reason ? reason : complete_way(ip, destination, way);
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
    uint8_t default_ttl = address_is_multicast(envelope->destination) ? 1 : ip->default_ttl;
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
    write_u32(&out, address_to_ip4(envelope->destination));
    write_bytes(&out, envelope->options.next, envelope->options.left);

    uint32_t pointer;
    if (ip_has_options(header) && !ip_options_check(header, &pointer))
        ip_options_record(ip, header, source, source);
    ip_seal(header);
}

static void write_header6(const struct ip *ip, const struct ip_envelope *envelope,
                          const struct ip_way *way, size_t payload_length, uint8_t *header)
{
    uint8_t advised = ip6_advice_for(ip, way->iface).hop_limit;
    uint8_t usual = way->to_many ? 1 : advised ? advised : ip->default_ttl;
    ip6_write_header(header,
                     &(struct ip6_fields){way->source, envelope->destination, envelope->protocol,
                                          envelope->ttl ? envelope->ttl : usual, envelope->tos,
                                          payload_length});
}

/* A packet that cannot leave is made all the same, so that it is counted and can be traced. */
struct ip_draft ip_draft(struct ip *ip, const struct ip_envelope *envelope, size_t length)
{
    enum family family = envelope->destination.family;
    size_t headers = ETHER_HEADER_LENGTH + ip_plain_header_length(family) + envelope->options.left;
    struct ip_draft draft = {.packet = core_originate(ip->core, headers + length)};
    uint8_t *header = ip_header(draft.packet);
    draft.payload = draft.packet->data.bytes + headers;
    draft.refusal = ip_find_way(ip, envelope, true, &draft.way);
    draft.packet->frame.control = envelope->control;
    ip_blank_ether_header(draft.packet, family);
    if (family == FAMILY_IP6)
        write_header6(ip, envelope, &draft.way, length, header);
    else
        ip_write_header(ip, envelope, address_to_ip4(draft.way.source), length, header);
    if (!draft.refusal && draft.way.iface && envelope->dont_fragment &&
        !ip_fits(draft.packet, draft.way.mtu))
        draft.refusal = DROP_IP_TOO_BIG;
    return draft;
}

bool ip_post(struct ip *ip, struct ip_draft *draft)
{
    gpacket_t *packet = draft->packet;
    const struct ip_way *way = &draft->way;
    packet->frame.out = way->iface ? way->iface->index : 0;
    packet->frame.next_hop = way->next_hop;

    ip_note_route(ip, packet);
    if (draft->refusal)
        core_drop(ip->core, packet, draft->refusal);
    else if (!way->iface)
        core_loop_back(ip->core, packet);
    else if (way->to_many || (packet = ip_pass_hooks(ip, packet)))
        ip_output(ip, packet, way->mtu, way->to_many);
    return !draft->refusal;
}
