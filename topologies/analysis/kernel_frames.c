#include "topologies/analysis/kernel_frames.h"

#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netinet/ip.h>

#include "base/memory.h"
#include "base/text/json.h"

/* A solicitation or an advertisement, with one option for the sender's MAC (RFC 4861, 4.3). */
enum { ND_CHECKSUM_AT = 2, ND_FLAGS_AT = 4, ND_TARGET_AT = 8, ND_OPTION_AT = 24, ND_LENGTH = 32 };
enum { ND_SOLICITED_AND_OVERRIDE = 0x60 };

static void send_frame(struct kernel_device out, struct mac to, uint16_t type, const void *payload,
                       size_t length)
{
    uint8_t *frame = xmalloc(ETHER_HEADER_LENGTH + length);
    mac_store(frame + ETHER_DESTINATION_AT, to);
    mac_store(frame + ETHER_SOURCE_AT, out.mac);
    store_be16(frame + ETHER_TYPE_AT, type);
    memcpy(frame + ETHER_HEADER_LENGTH, payload, length);
    struct text text = {0};
    frame_format(&text, frame, ETHER_HEADER_LENGTH + length);
    json_array_append_new(out.frames,
                          json_pack("{ssss}", "interface", out.name, "frame", text.bytes));
    text_free(&text);
    free(frame);
}

static void send_arp(struct kernel_device out, struct resolution message)
{
    struct mac to = message.is_request ? MAC_BROADCAST : message.mac;
    struct ether_arp arp = {{htons(ARPHRD_ETHER), htons(ETHER_TYPE_IP), sizeof to, sizeof(ip4_t),
                             htons(message.is_request ? ARPOP_REQUEST : ARPOP_REPLY)}};
    mac_store(arp.arp_sha, out.mac);
    store_be32(arp.arp_spa, address_to_ip4(message.sender));
    mac_store(arp.arp_tha, to);
    store_be32(arp.arp_tpa, address_to_ip4(message.target));
    send_frame(out, to, ETHER_TYPE_ARP, &arp, sizeof arp);
}

static void send_nd(struct kernel_device out, struct resolution message)
{
    bool asks = message.is_request;
    struct address to = asks ? ip6_solicited_node(message.target) : message.target;
    uint8_t packet[IP6_HEADER_LENGTH + ND_LENGTH] = {0}, *nd = packet + IP6_HEADER_LENGTH;
    ip6_write_header(packet, &(struct ip6_fields){message.sender, to, IP6_ICMP, ND_HOP_LIMIT,
                                                  .payload_length = ND_LENGTH});
    nd[0] = asks ? NEIGHBOUR_SOLICITATION : NEIGHBOUR_ADVERTISEMENT;
    nd[ND_FLAGS_AT] = asks ? 0 : ND_SOLICITED_AND_OVERRIDE;
    address_store(nd + ND_TARGET_AT, asks ? message.target : message.sender);
    nd[ND_OPTION_AT] = asks ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
    nd[ND_OPTION_AT + 1] = 1; /* in units of 8 bytes */
    mac_store(nd + ND_OPTION_AT + 2, out.mac);
    uint32_t sum = ip6_pseudo_header_sum(packet, IP6_ICMP, ND_LENGTH);
    store_be16(nd + ND_CHECKSUM_AT, checksum_finish(checksum_add(sum, nd, ND_LENGTH)));
    send_frame(out, asks ? ip6_group_mac(to) : message.mac, ETHER_TYPE_IP6, packet, sizeof packet);
}

void kernel_send_resolution(struct kernel_device out, struct resolution message)
{
    (message.target.family == FAMILY_IP6 ? send_nd : send_arp)(out, message);
}

static bool read_arp(struct reader bytes, struct resolution *message)
{
    struct ether_arp arp = {0};
    read_into(&bytes, &arp, sizeof arp);
    *message = (struct resolution){ntohs(arp.arp_op) == ARPOP_REQUEST,
                                   address_load(FAMILY_IP4, arp.arp_spa),
                                   address_load(FAMILY_IP4, arp.arp_tpa), mac_load(arp.arp_sha)};
    return true;
}

static bool read_nd(struct reader bytes, struct mac from, struct resolution *message)
{
    const uint8_t *header = read_bytes(&bytes, IP6_HEADER_LENGTH),
                  *nd = read_bytes(&bytes, ND_OPTION_AT);
    if (!header || !nd || header[IP6_NEXT_HEADER_AT] != IP6_ICMP)
        return false;
    struct address about = address_load(FAMILY_IP6, nd + ND_TARGET_AT);
    bool asks = nd[0] == NEIGHBOUR_SOLICITATION;
    *message = (struct resolution){asks, asks ? ip6_source(header) : about,
                                   asks ? about : ip6_destination(header), from};
    return asks || nd[0] == NEIGHBOUR_ADVERTISEMENT;
}

bool kernel_read_resolution(const gpacket_t *frame, struct resolution *message)
{
    struct reader bytes = reader_of(frame->data.bytes, frame->data.length);
    struct mac from = {{0}};
    read_bytes(&bytes, ETHER_SOURCE_AT);
    read_into(&bytes, &from, sizeof from);
    uint16_t type = read_u16(&bytes);
    return type == ETHER_TYPE_ARP ? read_arp(bytes, message)
                                  : type == ETHER_TYPE_IP6 && read_nd(bytes, from, message);
}

/* Each fragment's header is written just before its part of the payload, over what was sent. */
static void send_ip4(struct kernel_device out, struct mac to, const struct sample *sample,
                     uint8_t *packet)
{
    struct ip header;
    memcpy(&header, packet, sizeof header);
    size_t total = sample->size - sizeof header, start = 0;
    size_t step = sample->size <= out.mtu ? total : (out.mtu - sizeof header) / 8 * 8;
    do {
        size_t length = MIN(step, total - start);
        size_t flags = (sample->dont_fragment ? IP_DF : 0) | (start + length < total ? IP_MF : 0);
        header.ip_len = htons((uint16_t)(sizeof header + length));
        header.ip_off = htons((uint16_t)(flags | start / 8));
        header.ip_sum = 0;
        header.ip_sum = htons(checksum((const uint8_t *)&header, sizeof header));
        memcpy(packet + start, &header, sizeof header);
        send_frame(out, to, ETHER_TYPE_IP, packet + start, sizeof header + length);
        start += length;
    } while (start < total);
}

static void send_ip6_fragments(struct kernel_device out, struct mac to, const struct sample *sample,
                               const uint8_t *packet)
{
    enum { HEADERS = IP6_HEADER_LENGTH + IP6_FRAGMENT_LENGTH };
    size_t total = sample->size - IP6_HEADER_LENGTH, step = (out.mtu - HEADERS) / 8 * 8;
    uint8_t *fragment = xcalloc(1, out.mtu);
    memcpy(fragment, packet, IP6_HEADER_LENGTH);
    fragment[IP6_NEXT_HEADER_AT] = IP6_FRAGMENT;
    fragment[IP6_HEADER_LENGTH] = sample->protocol;
    for (size_t start = 0; start < total; start += step) {
        size_t length = MIN(step, total - start);
        store_be16(fragment + IP6_LENGTH_AT, (uint16_t)(IP6_FRAGMENT_LENGTH + length));
        store_be16(fragment + IP6_HEADER_LENGTH + IP6_FRAGMENT_OFFSET_AT,
                   (uint16_t)(start | (start + length < total)));
        memcpy(fragment + HEADERS, packet + IP6_HEADER_LENGTH + start, length);
        send_frame(out, to, ETHER_TYPE_IP6, fragment, HEADERS + length);
    }
    free(fragment);
}

void kernel_send_packet(struct kernel_device out, struct mac to, const struct sample *sample)
{
    uint8_t *packet = xmalloc(sample->size);
    sample_write(sample, packet);
    if (sample->destination.family == FAMILY_IP4)
        send_ip4(out, to, sample, packet);
    else if (sample->size > out.mtu)
        send_ip6_fragments(out, to, sample, packet);
    else
        send_frame(out, to, ETHER_TYPE_IP6, packet, sample->size);
    free(packet);
}
