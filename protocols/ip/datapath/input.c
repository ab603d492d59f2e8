/* Checks what arrives (RFC 1812, 5.2.2 and 5.3.7), and sorts it into ours and others'. */
#include "protocols/ip/ip6/ip6.h"
#include "vpl/offload.h"

/* A checksum does not depend on byte order, so the header is summed as it lies. */
static inline bool plain_checksum_holds(const uint8_t *header)
{
    uint64_t sum = 0;
#pragma GCC unroll 5
    for (size_t at = 0; at < IP_HEADER_LENGTH; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, header + at, sizeof word);
        sum += word;
    }
    return sum % UINT16_MAX == 0;
}

enum drop_reason ip_trim(gpacket_t *packet, unsigned length)
{
    packet->data.length = ETHER_HEADER_LENGTH + length;
    return !offload_pending(packet) || offload_is_sound(packet) ? DROP_NONE : DROP_WIRE_BAD_OFFLOAD;
}

/* Without options or padding, and with nothing wrong. */
static inline bool header_is_usual(const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    return packet->data.length >= ETHER_HEADER_LENGTH + IP_HEADER_LENGTH &&
           header[0] == IP_PLAIN_FIRST_BYTE &&
           ip_length(header) == packet->data.length - ETHER_HEADER_LENGTH &&
           plain_checksum_holds(header);
}

static NEVER_INLINE enum drop_reason check_header(gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    if (packet->data.length < ETHER_HEADER_LENGTH + IP_HEADER_LENGTH)
        return DROP_IP_TOO_SHORT;

    unsigned present = packet->data.length - ETHER_HEADER_LENGTH;
    unsigned header_length = ip_header_length(header), length = ip_length(header);
    if (header[0] >> 4 != 4)
        return DROP_IP_BAD_VERSION;
    if (header_length < IP_HEADER_LENGTH || header_length > present)
        return DROP_IP_BAD_HEADER_LENGTH;
    if (checksum(header, header_length) != 0)
        return DROP_IP_BAD_CHECKSUM;
    if (length < header_length || length > present)
        return DROP_IP_BAD_LENGTH;
    return length == present ? DROP_NONE : ip_trim(packet, length);
}

static bool is_excused_source(const struct ip *ip, ip4_t source, ip4_t destination)
{
    /* A host that is still asking for an address has none to give (RFC 1122, 3.2.1.3). */
    if (source == 0)
        return destination == IP4_BROADCAST || ip4_is_multicast(destination);
    return ip->probers && ip_address_kind(ip, source) == ADDRESS_OWN;
}

static inline enum drop_reason admit(const struct ip *ip, uint16_t in, ip4_t source,
                                     ip4_t destination, bool *local)
{
    enum address_kind kind = address_kind(ip->addresses, destination);
    *local = kind != ADDRESS_REMOTE;
    if (unlikely(address_kind(ip->addresses, source) != ADDRESS_REMOTE) &&
        !is_excused_source(ip, source, destination))
        return DROP_IP_MARTIAN_SOURCE;
    if (likely(kind == ADDRESS_REMOTE))
        return likely(ip->forwarding) ? DROP_NONE : DROP_IP_NOT_FORWARDING;
    if (kind == ADDRESS_MARTIAN)
        return DROP_IP_MARTIAN_DESTINATION;
    if (kind == ADDRESS_GROUP && !ip_is_member(ip, in, address_from_ip4(destination)))
        return DROP_IP_NOT_MEMBER;
    return DROP_NONE;
}

/* The last packet that was admitted. Its successor often has the same addresses. */
struct admitted {
    uint64_t addresses; /* both, as they lie in the header */
    uint16_t in;
    bool local;
};

static inline enum drop_reason check(const struct ip *ip, gpacket_t *packet, struct admitted *last)
{
    enum drop_reason reason = likely(header_is_usual(packet)) ? DROP_NONE : check_header(packet);
    if (unlikely(reason))
        return reason;

    const uint8_t *header = ip_header(packet);
    struct admitted next = {.in = packet->frame.in, .local = true};
    memcpy(&next.addresses, header + IP_SOURCE_AT, sizeof next.addresses);
    if (next.addresses != last->addresses || next.in != last->in) {
        /* Without an interface, the node has sent it to itself. */
        if (likely(next.in) &&
            (reason = admit(ip, next.in, ip_source(header), ip_destination(header), &next.local)))
            return reason;
        *last = next;
    }
    if (unlikely(mac_is_group(mac_load(packet->data.bytes))) && !last->local)
        return DROP_IP_LINK_BROADCAST;
    return DROP_NONE;
}

enum address_kind ip_address_kind(const struct ip *ip, ip4_t address)
{
    return address_kind(ip->addresses, address);
}

enum address_kind ip_kind_of(const struct ip *ip, struct address address, uint16_t zone)
{
    return address.family == FAMILY_IP6 ? ip6_kind_of(ip, address, zone)
                                        : ip_address_kind(ip, address_to_ip4(address));
}

bool ip_went_to_many(const struct ip *ip, const gpacket_t *packet)
{
    return kind_is_many(ip_kind_of(ip, ip_packet_destination(packet), packet->frame.in)) ||
           (packet->frame.in && mac_is_group(mac_load(packet->data.bytes)));
}

void ip_input(void *context, struct batch *batch)
{
    struct ip *ip = context;
    struct batch ours, others;
    ip4_t destinations[BATCH_MAX];
    ours.count = others.count = 0;
    bool hooked = ip->hooked;
    if (unlikely(hooked))
        ip_prepare_hooks(ip, batch);

    struct admitted last = {.local = true};
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        enum drop_reason reason = check(ip, packet, &last);
        bool local = last.local;
        if (unlikely(reason)) {
            core_drop(ip->core, packet, reason);
            continue;
        }
        if (unlikely(hooked)) {
            bool turned_local = local; /* so that `local` can stay in a register */
            if (!(packet = ip_pass_arriving(ip, packet, HOOK_NAT_ARRIVING, &turned_local)))
                continue;
            local = turned_local;
        }
        if (local) {
            batch_add(&ours, packet);
        } else {
            destinations[others.count] = ip_destination(ip_header(packet));
            batch_add(&others, packet);
        }
    }
    if (others.count)
        ip_forward(ip, &others, destinations);
    if (ours.count)
        ip_deliver(ip, &ours);
}
