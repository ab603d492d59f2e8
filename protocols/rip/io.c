/* RIPv2 packets, between UDP and the distance-vector logic (RFC 2453, sections 3.9 and 4). */
#include "protocols/rip/private.h"

/*
 * An answer may wait for ARP while later multicast updates overtake it, and would then undo them.
 * So for as long as ARP tries, a router that asked is also sent the changes behind its answer.
 */
#define FOLLOW_UP (3 * SECOND)

const char *const rip_refusal_names[RIP_REFUSAL_COUNT] = {
    [RIP_INACTIVE_INTERFACE] = "inactive_interface",
    [RIP_OWN_PACKET] = "own_packet",
    [RIP_OTHER_SUBNET] = "other_subnet",
    [RIP_MALFORMED] = "malformed",
    [RIP_BAD_VERSION] = "bad_version",
    [RIP_AUTHENTICATED] = "authenticated",
    [RIP_BAD_COMMAND] = "bad_command",
    [RIP_BAD_PORT] = "bad_port",
    [RIP_BAD_ENTRY] = "bad_entry",
};

static void send_from(struct rip *rip, ip4_t source, const struct dv_peer *to,
                      const struct writer *packet)
{
    struct ip_envelope envelope = {
        .source = address_from_ip4(source),
        .destination = address_from_ip4(to->address),
        .tos = IP_TOS_CONTROL,
        .control = true,
        .iface = to->iface,
    };
    /* Like a packet that the link loses, one that cannot leave is made good by the next update. */
    if (!udp_send(rip->udp, &envelope, RIP_PORT, to->port, packet->start, packet->length, NULL))
        return;
    if (packet->start[0] == RIP_REQUEST)
        rip->counters.requests_sent++;
    else
        rip->counters.responses_sent++;
}

/* A router believes only senders in its own subnets, so the group hears from each of ours. */
static void send_packet(struct rip *rip, const struct dv_peer *to, const struct writer *packet)
{
    const struct iface *iface = to->iface;
    const struct iface_address *near = iface_subnet_of(iface, address_from_ip4(to->address));
    ip4_t primary = rip_port(rip, iface)->address;
    send_from(rip, near ? address_to_ip4(near->prefix.address) : primary, to, packet);
    if (to->address != RIP_GROUP)
        return;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (own != iface_primary(iface, FAMILY_IP4) && own->prefix.length < 32 &&
            iface_is_first_in_subnet(iface, own))
            send_from(rip, address_to_ip4(own->prefix.address), to, packet);
}

static void send_request(void *rip, const struct dv_peer *to)
{
    uint8_t bytes[RIP_LENGTH_MAX];
    struct writer packet = writer_of(bytes, sizeof bytes);
    ripv2_write_table_request(&packet);
    send_packet(rip, to, &packet);
}

static void send_response(void *rip, const struct dv_peer *to, const struct dv_entry *entries,
                          unsigned count)
{
    uint8_t bytes[RIP_LENGTH_MAX];
    struct writer packet = writer_of(bytes, sizeof bytes);
    ripv2_write_response(&packet, entries, count);
    send_packet(rip, to, &packet);
}

static bool export(void *rip, const struct dv_route *route, const struct dv_peer *to,
                   struct dv_entry *entry)
{
    return rip_export(rip, route, to->iface, entry, NULL);
}

const struct dv_dialect ripv2_dialect = {
    .entries_max = RIP_ENTRIES_MAX,
    .origin_metric = 1,
    .paths_max = ECMP_MAX,
    .jitter = 1.0 / 6,
    .split_by_link = true,
    .request = send_request,
    .respond = send_response,
    .export = export,
};

/* An interface without a mask has its networks in static routes without a gateway. */
static bool is_on_link(struct rip *rip, const struct iface *iface, ip4_t address)
{
    const struct iface_address *own = iface_subnet_of(iface, address_from_ip4(address));
    if (own) {
        struct prefix4 subnet = prefix_to_ip4(own->prefix);
        return subnet.length > 30 ||
               (address != prefix4_network(subnet).address && address != prefix4_last(subnet));
    }
    return rib_is_on_link(rip->rib, iface, address_from_ip4(address));
}

static bool is_own_address(const struct node *node, ip4_t address)
{
    return gnet_owner_of(node, address_from_ip4(address)) != NULL;
}

static enum rip_refusal check(struct rip *rip, const struct datagram *datagram,
                              struct ripv2_packet *packet)
{
    if (!datagram->iface || is_own_address(rip->node, address_to_ip4(datagram->source)))
        return RIP_OWN_PACKET;
    if (!rip_port(rip, datagram->iface)->listening)
        return RIP_INACTIVE_INTERFACE;
    if (!is_on_link(rip, datagram->iface, address_to_ip4(datagram->source)))
        return RIP_OTHER_SUBNET;
    if (!ripv2_decode(datagram->payload, packet))
        return RIP_MALFORMED;
    if (packet->version < RIP_VERSION)
        return RIP_BAD_VERSION;
    if (ripv2_is_authenticated(packet))
        return RIP_AUTHENTICATED;
    if (packet->command != RIP_REQUEST && packet->command != RIP_RESPONSE)
        return RIP_BAD_COMMAND;
    if (packet->command == RIP_RESPONSE ? datagram->source_port != RIP_PORT
                                        : datagram->source_port == 0)
        return RIP_BAD_PORT;
    return RIP_ACCEPTED;
}

/* Such a request comes from a diagnostic tool, so split horizon does not apply (section 3.9.1). */
static void answer_entries(struct rip *rip, const struct dv_peer *from, struct reader entries)
{
    while (entries.left) {
        uint8_t bytes[RIP_LENGTH_MAX];
        struct writer packet = writer_of(bytes, sizeof bytes);
        ripv2_write_header(&packet, RIP_RESPONSE);

        struct ripv2_entry entry;
        while (writer_room(&packet) && ripv2_read_entry(&entries, &entry)) {
            struct prefix4 prefix;
            const struct dv_route *route =
                ripv2_entry_prefix(&entry, &prefix) ? dv_find(rip->dv, prefix) : NULL;
            entry.metric = route ? route->metric : DV_INFINITY;
            ripv2_write_entry(&packet, &entry);
        }
        send_packet(rip, from, &packet);
    }
}

static void read_request(struct rip *rip, const struct dv_peer *from,
                         const struct ripv2_packet *packet)
{
    rip->counters.requests_received++;
    if (rip_mode(rip, from->iface) == RIP_QUIET && !rip_is_named_neighbour(rip, from->address))
        return;
    if (ripv2_asks_for_table(packet))
        dv_hear_request(rip->dv, from, from->port == RIP_PORT ? FOLLOW_UP : 0);
    else
        answer_entries(rip, from, packet->entries);
}

static void read_response(struct rip *rip, const struct dv_peer *from, struct reader entries)
{
    rip->counters.responses_received++;
    VECTOR(struct dv_entry) routes = {0};
    struct ripv2_entry entry;
    while (ripv2_read_entry(&entries, &entry)) {
        struct dv_entry route;
        if (!ripv2_entry_route(&entry, &route)) {
            rip->counters.refusals[RIP_BAD_ENTRY]++;
            continue;
        }
        rip_import(rip, from, &route);
        /* Section 4.4: a next hop that is not on the link means the sender. */
        if (route.gateway && !is_on_link(rip, from->iface, route.gateway))
            route.gateway = 0;
        /* The sender's way there is through us, so it is no way for us. */
        if (route.gateway && is_own_address(rip->node, route.gateway))
            route.metric = DV_INFINITY;
        VECTOR_PUSH(&routes, route);
    }
    dv_hear_response(rip->dv, from, routes.items, routes.count);
    free(routes.items);
}

void rip_receive(void *context, const struct datagram *datagram)
{
    struct rip *rip = context;
    struct ripv2_packet packet;
    enum rip_refusal refusal = check(rip, datagram, &packet);
    if (refusal != RIP_ACCEPTED) {
        rip->counters.refusals[refusal]++;
        if (log_limit_allows(&rip->log_limit, node_now(rip->node)))
            log_info(&rip->node->log, "rip: ignored a packet from %s: %s",
                     ADDRESS_TEXT(datagram->source), rip_refusal_names[refusal]);
        return;
    }

    struct dv_peer from = {datagram->iface, address_to_ip4(datagram->source),
                           datagram->source_port};
    if (packet.command == RIP_REQUEST)
        read_request(rip, &from, &packet);
    else
        read_response(rip, &from, packet.entries);
}
