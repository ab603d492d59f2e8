/* Telling a source what became of its packet, and when no error may be sent. */
#include "protocols/icmp/state.h"

enum {
    /* An error quotes as much as keeps it within these (RFC 1812, 4.3.2.3; RFC 4443, 2.4). */
    ERROR_LENGTH_MAX = 576,
    ERROR6_LENGTH_MAX = IP6_MTU_MIN,
    TOS_SERVICE_BITS = 0x1e,
};

struct report {
    uint8_t type, code;
    uint8_t detail_shift;
    bool to_groups; /* even about a packet to many, whose source could not learn it otherwise */
};

/* An IPv4 message of an unknown type may be an error, so it counts as one. */
static bool is_error_itself(const struct ip_summary *offender)
{
    enum family family = offender->source.family;
    if (offender->protocol != icmp_protocol(family))
        return false;
    struct reader payload = offender->payload;
    uint8_t type = read_u8(&payload);
    if (family == FAMILY_IP6)
        return !payload.failed && (type < ICMP6_ECHO || type == ROUTER_REDIRECT);
    bool is_known = type == ICMP_ECHO_REPLY || (type >= ICMP_ECHO && type <= ICMP_LAST_QUERY);
    return payload.failed || !is_known || icmp_meaning_of(family, type, 0) >= SAYS_UNREACHABLE;
}

/* RFC 1812, 4.3.2.7; RFC 4443, 2.4. */
static bool deserves_error(const struct icmp *icmp, const gpacket_t *packet,
                           const struct ip_summary *offender, struct report report)
{
    if (offender->is_later_fragment && offender->source.family == FAMILY_IP4)
        return false;
    return !address_is_unspecified(offender->source) &&
           (report.to_groups || !ip_went_to_many(icmp->ip, packet)) &&
           (offender->is_later_fragment || !is_error_itself(offender));
}

static enum allowance allowance_for(const struct ip_summary *offender, enum icmp_meaning meaning)
{
    struct reader payload = offender->payload;
    uint16_t port = (uint16_t)read_u32(&payload);
    if (meaning == SAYS_REDIRECT)
        return ALLOW_REDIRECT;
    if (meaning == SAYS_TOO_BIG)
        return ALLOW_TOO_BIG;
    if (offender->protocol == IP_PROTOCOL_UDP && port >= TRACEROUTE_PORT &&
        port <= TRACEROUTE_PORT_LAST)
        return ALLOW_PROBED;
    return meaning == SAYS_TIME_EXCEEDED ? ALLOW_EXPIRED : ALLOW_OTHER;
}

/*
 * A token bucket that holds a second's worth (RFC 1812, 4.3.2.8). Each kind of error has its own
 * for each share of the sources, so a flood, even from the same host, leaves traceroute its
 * answers.
 */
static bool within_rate(struct icmp *icmp, const struct ip_summary *offender,
                        enum icmp_meaning meaning)
{
    if (!icmp->error_rate)
        return true;
    const uint32_t *source = offender->source.words;
    uint64_t share = hash_mix(source[0] ^ source[1] ^ source[2] ^ source[3]) % ALLOWANCE_SHARES;
    nanos_t *spent_until = &icmp->spent_until[allowance_for(offender, meaning)][share];
    nanos_t now = icmp->core->now, after = MAX(*spent_until, now) + SECOND / icmp->error_rate;
    if (after > now + SECOND) {
        icmp->counters.errors_limited++;
        return false;
    }
    *spent_until = after;
    return true;
}

/* None leaves the choice to IP. A router whose IPv4 routes all have IPv6 next hops may have no
 * address to choose, and RFC 7600 sets one aside for that. */
static struct address usual_source(const struct icmp *icmp, enum family family)
{
    bool has_none = family == FAMILY_IP4 && !gnet_router_id(icmp->node);
    return has_none ? address_from_ip4(IP4(192, 0, 0, 8)) : ADDRESS_NONE;
}

static struct ip_envelope envelope_for(const struct icmp *icmp, const gpacket_t *packet,
                                       const struct ip_summary *offender)
{
    enum family family = offender->source.family;
    bool was_for_us = ip_kind_of(icmp->ip, offender->destination, packet->frame.in) == ADDRESS_OWN;
    uint8_t tos = IP_TOS_CONTROL | (offender->tos & TOS_SERVICE_BITS);
    return (struct ip_envelope){
        .source = was_for_us ? offender->destination : usual_source(icmp, family),
        .destination = offender->source,
        .protocol = icmp_protocol(family),
        .tos = family == FAMILY_IP4 ? tos : 0,
        .zone = packet->frame.in,
        /* So that a traceroute shows the interfaces that its probes came to. */
        .preferred_iface = packet->frame.in,
    };
}

static void send_error(struct icmp *icmp, const gpacket_t *packet, struct report report,
                       uint32_t detail)
{
    enum family family = ip_family(packet);
    struct ip_summary offender = ip_summary_of(packet);
    if (icmp->core->dry_run || !deserves_error(icmp, packet, &offender, report) ||
        !within_rate(icmp, &offender, icmp_meaning_of(family, report.type, report.code)))
        return;

    struct ip_envelope envelope = envelope_for(icmp, packet, &offender);
    unsigned room = (family == FAMILY_IP6 ? ERROR6_LENGTH_MAX : ERROR_LENGTH_MAX) -
                    ip_plain_header_length(family) - ICMP_HEADER_LENGTH;
    size_t quoted = MIN(packet->data.length - ETHER_HEADER_LENGTH, room);
    struct ip_draft draft = ip_draft(icmp->ip, &envelope, ICMP_HEADER_LENGTH + quoted);
    memcpy(draft.payload + ICMP_HEADER_LENGTH, ip_header(packet), quoted);
    icmp->counters.errors_sent +=
        icmp_post(icmp, &draft, report.type, report.code, detail << report.detail_shift);
}

void icmp_report_rejection(void *context, const gpacket_t *packet, enum drop_reason reason,
                           uint32_t detail)
{
    static const struct report reports[DROP_REASON_COUNT] = {
        [DROP_ND_UNRESOLVED] = {ICMP_UNREACHABLE, UNREACHABLE_HOST},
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
    static const struct report reports6[DROP_REASON_COUNT] = {
        [DROP_IP_NO_ROUTE] = {ICMP6_UNREACHABLE, UNREACHABLE6_NO_ROUTE},
        [DROP_IP6_OFF] = {ICMP6_UNREACHABLE, UNREACHABLE6_NO_ROUTE},
        [DROP_IP6_BEYOND_SCOPE] = {ICMP6_UNREACHABLE, UNREACHABLE6_BEYOND_SCOPE},
        [DROP_ND_UNRESOLVED] = {ICMP6_UNREACHABLE, UNREACHABLE6_ADDRESS},
        [DROP_ARP_UNRESOLVED] = {ICMP6_UNREACHABLE, UNREACHABLE6_ADDRESS},
        [DROP_UDP_NO_PORT] = {ICMP6_UNREACHABLE, UNREACHABLE6_PORT},
        [DROP_IP_TOO_BIG] = {ICMP6_TOO_BIG, .to_groups = true},
        [DROP_IP_TTL_EXCEEDED] = {ICMP6_TIME_EXCEEDED, EXCEEDED_IN_TRANSIT},
        [DROP_IP_REASSEMBLY_TIMEOUT] = {ICMP6_TIME_EXCEEDED, EXCEEDED_IN_REASSEMBLY},
        [DROP_IP6_BAD_FIELD] = {ICMP6_PARAMETER_PROBLEM, PROBLEM_FIELD},
        [DROP_IP_SOURCE_ROUTE] = {ICMP6_PARAMETER_PROBLEM, PROBLEM_FIELD},
        [DROP_IP_UNKNOWN_PROTOCOL] = {ICMP6_PARAMETER_PROBLEM, PROBLEM_NEXT_HEADER},
        [DROP_IP6_UNKNOWN_OPTION] = {ICMP6_PARAMETER_PROBLEM, PROBLEM_OPTION, .to_groups = true},
        [DROP_IP6_SPLIT_CHAIN] = {ICMP6_PARAMETER_PROBLEM, PROBLEM_SPLIT_CHAIN},
    };
    struct report report = (ip_family(packet) == FAMILY_IP6 ? reports6 : reports)[reason];
    /* All fragments of a packet time out together, and only the first gets an error. */
    bool is_spoken_for =
        reason == DROP_IP_REASSEMBLY_TIMEOUT && ip_summary_of(packet).is_later_fragment;
    if (report.type && !is_spoken_for)
        send_error(context, packet, report, detail);
}

void icmp_report_detour(void *context, const gpacket_t *packet, struct address gateway)
{
    struct icmp *icmp = context;
    if (gateway.family == FAMILY_IP4) {
        send_error(icmp, packet, (struct report){ICMP_REDIRECT, REDIRECT_HOST},
                   address_to_ip4(gateway));
        return;
    }
    struct ip_summary offender = ip_summary_of(packet);
    if (!icmp->core->dry_run && icmp->discovery.redirect &&
        within_rate(icmp, &offender, SAYS_REDIRECT))
        icmp->discovery.redirect(icmp->discovery.receiver.context, packet, gateway);
}
