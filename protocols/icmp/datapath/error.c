/* Telling a source what became of its packet, and knowing when to keep quiet. */
#include "protocols/icmp/state.h"

enum {
    /* An error quotes as much as keeps it within 576 bytes (RFC 1812, 4.3.2.3). */
    QUOTE_MAX = 576 - IP_HEADER_LENGTH - ICMP_HEADER_LENGTH,
    TOS_INTERNETWORK_CONTROL = 0xc0,
    TOS_SERVICE_BITS = 0x1e,
};

/* RFC 1812, 4.3.2.7. A message of an unknown type may be an error, so it counts as one. */
static bool deserves_error(const struct icmp *icmp, const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    if (ip_fragment_offset(header) || ip_went_to_many(icmp->ip, packet) || !ip_source(header))
        return false;
    if (header[IP_PROTOCOL_AT] != IP_PROTOCOL_ICMP)
        return true;
    struct reader payload = ip_payload(header);
    uint8_t type = read_u8(&payload);
    bool is_known = type == ICMP_ECHO_REPLY || (type >= ICMP_ECHO && type <= ICMP_LAST_QUERY);
    return !payload.failed && is_known && !icmp_is_error(type);
}

static enum allowance allowance_for(const uint8_t *header, uint8_t type, uint8_t code)
{
    struct reader payload = ip_payload(header);
    uint16_t port = (uint16_t)read_u32(&payload);
    if (type == ICMP_REDIRECT)
        return ALLOW_REDIRECT;
    if (type == ICMP_UNREACHABLE && code == UNREACHABLE_TOO_BIG)
        return ALLOW_TOO_BIG;
    if (header[IP_PROTOCOL_AT] == IP_PROTOCOL_UDP && port >= TRACEROUTE_PORT &&
        port <= TRACEROUTE_PORT_LAST)
        return ALLOW_PROBED;
    return type == ICMP_TIME_EXCEEDED ? ALLOW_EXPIRED : ALLOW_OTHER;
}

/*
 * A token bucket that holds a second's worth (RFC 1812, 4.3.2.8). Each kind of error has its own
 * for each share of the sources, so a flood, even from the same host, leaves traceroute its
 * answers.
 */
static bool within_rate(struct icmp *icmp, const uint8_t *header, uint8_t type, uint8_t code)
{
    if (!icmp->error_rate)
        return true;
    uint64_t share = hash_mix(ip_source(header)) % ALLOWANCE_SHARES;
    nanos_t *spent_until = &icmp->spent_until[allowance_for(header, type, code)][share];
    nanos_t now = icmp->core->now, after = MAX(*spent_until, now) + SECOND / icmp->error_rate;
    if (after > now + SECOND)
        return false;
    *spent_until = after;
    return true;
}

static void send_error(struct icmp *icmp, const gpacket_t *packet, uint8_t type, uint8_t code,
                       uint32_t rest)
{
    const uint8_t *header = ip_header(packet);
    if (icmp->core->dry_run || !deserves_error(icmp, packet))
        return;
    if (!within_rate(icmp, header, type, code)) {
        icmp->counters.errors_limited++;
        return;
    }

    bool was_for_us = ip_address_kind(icmp->ip, ip_destination(header)) == ADDRESS_OWN;
    struct ip_envelope envelope = {
        .source = was_for_us ? ip_destination(header) : 0,
        .destination = ip_source(header),
        .protocol = IP_PROTOCOL_ICMP,
        .tos = TOS_INTERNETWORK_CONTROL | (header[IP_TOS_AT] & TOS_SERVICE_BITS),
        /* So that a traceroute shows the interfaces that its probes came to. */
        .preferred_iface = packet->frame.in,
    };
    size_t quoted = MIN(ip_length(header), (unsigned)QUOTE_MAX);
    struct ip_draft draft = ip_draft(icmp->ip, &envelope, ICMP_HEADER_LENGTH + quoted);
    memcpy(draft.payload + ICMP_HEADER_LENGTH, header, quoted);
    icmp_finish(draft.payload, ICMP_HEADER_LENGTH + quoted, type, code, rest);
    icmp->counters.errors_sent += ip_post(icmp->ip, &draft);
}

void icmp_report_rejection(void *context, const gpacket_t *packet, enum drop_reason reason,
                           uint32_t detail)
{
    static const struct {
        uint8_t type, code, detail_shift;
    } errors[DROP_REASON_COUNT] = {
        [DROP_IP_NO_ROUTE] = {ICMP_UNREACHABLE, UNREACHABLE_NET},
        [DROP_ARP_UNRESOLVED] = {ICMP_UNREACHABLE, UNREACHABLE_HOST},
        [DROP_IP_UNKNOWN_PROTOCOL] = {ICMP_UNREACHABLE, UNREACHABLE_PROTOCOL},
        [DROP_UDP_NO_PORT] = {ICMP_UNREACHABLE, UNREACHABLE_PORT},
        [DROP_IP_TOO_BIG] = {ICMP_UNREACHABLE, UNREACHABLE_TOO_BIG},
        [DROP_NAT_TABLE_FULL] = {ICMP_UNREACHABLE, UNREACHABLE_PROHIBITED}, /* RFC 5508, 6 */
        [DROP_NAT_NO_PORT] = {ICMP_UNREACHABLE, UNREACHABLE_PROHIBITED},
        [DROP_IP_TTL_EXCEEDED] = {ICMP_TIME_EXCEEDED, EXCEEDED_IN_TRANSIT},
        [DROP_IP_REASSEMBLY_TIMEOUT] = {ICMP_TIME_EXCEEDED, EXCEEDED_IN_REASSEMBLY},
        [DROP_IP_BAD_OPTION] = {ICMP_PARAMETER_PROBLEM, 0, .detail_shift = 24},
    };
    if (errors[reason].type)
        send_error(context, packet, errors[reason].type, errors[reason].code,
                   detail << errors[reason].detail_shift);
}

void icmp_report_detour(void *context, const gpacket_t *packet, ip4_t gateway)
{
    send_error(context, packet, ICMP_REDIRECT, REDIRECT_HOST, gateway);
}
