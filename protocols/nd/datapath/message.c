#include "protocols/nd/state.h"

static struct address read_address(struct reader *bytes)
{
    const uint8_t *place = read_bytes(bytes, ADDRESS_BYTES_MAX);
    return place ? address_load(FAMILY_IP6, place) : IP6_UNSPECIFIED;
}

/* Returns what follows the option's type and length. A length of 0 would loop, and so fails. */
static struct reader read_option(struct reader *options, uint8_t *type)
{
    *type = read_u8(options);
    size_t length = (size_t)read_u8(options) * ND_OPTION_UNIT;
    return read_part(options, length ? length - 2 : SIZE_MAX);
}

/* Unknown options are skipped (RFC 4861, 4.6). Of two that say the same thing, the first counts. */
static bool read_options(struct reader options, struct nd_message *message)
{
    bool names_target =
        message->type == NEIGHBOUR_ADVERTISEMENT || message->type == ROUTER_REDIRECT;
    message->options = options;
    while (options.left) {
        uint8_t type;
        struct reader data = read_option(&options, &type);
        if (type == (names_target ? OPTION_TARGET_MAC : OPTION_SOURCE_MAC) && !message->has_mac) {
            read_into(&data, &message->mac, sizeof message->mac);
            message->has_mac = true;
            if (data.left || mac_is_group(message->mac))
                return false;
        } else if (type == OPTION_MTU && !message->mtu) {
            read_u16(&data);
            message->mtu = read_u32(&data);
        }
    }
    return !options.failed;
}

static void read_router_advertisement(struct reader *bytes, struct nd_message *message)
{
    message->hop_limit = read_u8(bytes);
    message->flags = read_u8(bytes);
    message->router_lifetime = read_u16(bytes) * SECOND;
    message->reachable_time = read_u32(bytes) * MILLISECOND;
    message->retransmit_time = read_u32(bytes) * MILLISECOND;
}

/* The versions differ in length, and version 2 writes a long delay as a float (RFC 3810, 5.1.3). */
static bool read_query(struct reader bytes, struct nd_message *message)
{
    nanos_t code = read_u16(&bytes);
    read_u16(&bytes);
    message->target = read_address(&bytes);
    message->is_version1 = !bytes.left;
    if (!message->is_version1 && code >= 0x8000)
        code = (0x1000 | (code & 0xfff)) << ((code >> 12 & 7) + 3);
    message->longest_delay = code * MILLISECOND;
    return !bytes.failed && (message->is_version1 || bytes.left >= 4);
}

bool nd_parse(struct reader bytes, struct nd_message *message)
{
    *message = (struct nd_message){.type = read_u8(&bytes)};
    uint8_t code = read_u8(&bytes);
    read_u16(&bytes); /* the checksum */
    if (message->type == MLD_QUERY)
        return read_query(bytes, message);
    if (!is_nd_message(message->type))
        return !bytes.failed;

    if (message->type == ROUTER_ADVERTISEMENT)
        read_router_advertisement(&bytes, message);
    else
        message->flags = (uint8_t)(read_u32(&bytes) >> 24);
    if (message->type >= NEIGHBOUR_SOLICITATION)
        message->target = read_address(&bytes);
    if (message->type == ROUTER_REDIRECT)
        message->destination = read_address(&bytes);
    return !bytes.failed && code == 0 && !address_is_multicast(message->target) &&
           read_options(bytes, message);
}

bool nd_next_prefix(struct reader *options, struct prefix_option *prefix)
{
    while (options->left) {
        uint8_t type;
        struct reader data = read_option(options, &type);
        prefix->prefix.length = read_u8(&data);
        prefix->flags = read_u8(&data);
        prefix->valid = read_u32(&data);
        prefix->preferred = read_u32(&data);
        read_u32(&data);
        prefix->prefix.address = read_address(&data);
        if (type == OPTION_PREFIX && !data.failed &&
            prefix->prefix.length <= family_bits(FAMILY_IP6)) {
            prefix->prefix = prefix_network(prefix->prefix);
            return true;
        }
    }
    return false;
}

struct writer *nd_begin(struct nd_draft *draft, enum link_message type)
{
    draft->out = writer_of(draft->bytes, sizeof draft->bytes);
    write_u32(&draft->out, (uint32_t)type << 24);
    return &draft->out;
}

void nd_write_address(struct writer *out, struct address address)
{
    uint8_t *place = write_space(out, ADDRESS_BYTES_MAX);
    if (place)
        address_store(place, address);
}

void nd_write_mac_option(struct writer *out, enum nd_option type, struct mac mac)
{
    write_u8(out, (uint8_t)type);
    write_u8(out, 1);
    write_bytes(out, &mac, sizeof mac);
}

static gpacket_t *make_packet(struct core *core, const struct nd_envelope *envelope,
                              const struct nd_draft *draft)
{
    /* MLD goes one hop, with an option that makes routers look at it (RFC 3810, 5; RFC 2711). */
    static const uint8_t router_alert[] = {IP6_ICMP, 0, 5, 2, 0, 0, 1, 0};
    bool is_mld = !is_nd_message(draft->bytes[0]);
    size_t extension = is_mld ? sizeof router_alert : 0, length = draft->out.length;
    gpacket_t *packet =
        core_originate(core, ETHER_HEADER_LENGTH + IP6_HEADER_LENGTH + extension + length);
    uint8_t *header = ip_header(packet), *message = header + IP6_HEADER_LENGTH + extension;

    ip6_write_header(header, &(struct ip6_fields){envelope->source, envelope->destination,
                                                  is_mld ? IP6_HOP_BY_HOP : IP6_ICMP,
                                                  is_mld ? 1 : ND_HOP_LIMIT,
                                                  .payload_length = extension + length});
    memcpy(header + IP6_HEADER_LENGTH, router_alert, extension);
    memcpy(message, draft->bytes, length);
    store_be16(message + ICMP_CHECKSUM_AT,
               ip_payload_checksum(packet, IP6_ICMP, reader_of(message, length)));
    return packet;
}

void nd_send(struct nd *nd, const struct nd_envelope *envelope, const struct nd_draft *draft)
{
    gpacket_t *packet = make_packet(nd->core, envelope, draft);
    ip_blank_ether_header(packet, FAMILY_IP6);
    packet->frame.out = envelope->iface->index;
    packet->frame.control = true;
    if (address_is_multicast(envelope->destination))
        neighbour_send_to_mac(nd->core, packet, ip6_group_mac(envelope->destination));
    else if (envelope->mac)
        neighbour_send_to_mac(nd->core, packet, *envelope->mac);
    else
        neighbour_send(nd->resolver.table, packet, envelope->destination);
}
