/* ICMP messages for this node: requests are answered at once, and the rest is passed up. */
#include "packetcore/dry_run.h"
#include "packetcore/inbox.h"
#include "protocols/icmp/state.h"

enum { TIMESTAMP_LENGTH = 4, TIMESTAMP_BODY_LENGTH = 3 * TIMESTAMP_LENGTH };

static bool asks_many(const struct icmp *icmp, const gpacket_t *request)
{
    return kind_is_many(ip_kind_of(icmp->ip, ip_packet_destination(request), request->frame.in));
}

/* It keeps the request's TOS, record route and timestamp options (RFC 1122, 3.2.2.6). */
static void reply(struct icmp *icmp, const gpacket_t *request, uint8_t type, uint32_t rest,
                  struct reader body)
{
    struct ip_summary asked = ip_summary_of(request);
    uint8_t options[IP_OPTIONS_MAX];
    struct ip_envelope envelope = {
        .source = asks_many(icmp, request) ? ADDRESS_NONE : asked.destination,
        .destination = asked.source,
        .protocol = asked.protocol,
        .tos = asked.tos,
        .zone = request->frame.in,
    };
    if (ip_family(request) == FAMILY_IP4)
        envelope.options = reader_of(options, ip_options_for_reply(ip_header(request), options));
    struct ip_draft draft = ip_draft(icmp->ip, &envelope, ICMP_HEADER_LENGTH + body.left);
    memcpy(draft.payload + ICMP_HEADER_LENGTH, body.next, body.left);
    icmp_post(icmp, &draft, type, 0, rest);
}

static enum drop_reason answer(struct icmp *icmp, const gpacket_t *packet,
                               struct icmp_message request)
{
    /* In IPv6 a ping to all nodes is the usual way to find the neighbours (RFC 4443, 4.2). */
    if (request.family == FAMILY_IP4 && asks_many(icmp, packet) && !icmp->answers_broadcasts)
        return DROP_ICMP_BROADCAST;
    /* Whoever explains a request asks about its reply separately. */
    if (icmp->core->dry_run)
        return DROP_NONE;
    if (request.meaning == SAYS_ECHO) {
        icmp->counters.echoes_answered++;
        uint8_t type =
            request.family == FAMILY_IP6 ? (uint8_t)ICMP6_ECHO_REPLY : (uint8_t)ICMP_ECHO_REPLY;
        reply(icmp, packet, type, request.rest, request.body);
        return DROP_NONE;
    }

    uint8_t times[TIMESTAMP_BODY_LENGTH];
    struct writer out = writer_of(times, sizeof times);
    uint32_t now = ip_timestamp(icmp->ip);
    write_u32(&out, read_u32(&request.body)); /* originated */
    write_u32(&out, now);                     /* received */
    write_u32(&out, now);                     /* transmitted */
    if (request.body.failed)
        return DROP_ICMP_MALFORMED;
    reply(icmp, packet, ICMP_TIMESTAMP_REPLY, request.rest, reader_of(times, sizeof times));
    return DROP_NONE;
}

bool icmp_obey_redirect(struct icmp *icmp, const gpacket_t *packet, struct address destination,
                        struct address gateway)
{
    bool obeyed =
        ip_redirect(icmp->ip, packet->frame.in, ip_packet_source(packet), destination, gateway);
    icmp->counters.redirects_obeyed += obeyed;
    return obeyed;
}

static enum drop_reason take_error(struct icmp *icmp, const gpacket_t *packet,
                                   struct icmp_message error)
{
    struct ip_summary offender;
    if (!ip_summarise(error.body, error.family, &offender))
        return DROP_ICMP_MALFORMED;
    if (icmp->core->dry_run)
        return DROP_NONE;
    icmp->counters.errors_received++;
    bool was_ours = ip_kind_of(icmp->ip, offender.source, 0) == ADDRESS_OWN;
    if (error.meaning == SAYS_TOO_BIG && error.family == FAMILY_IP6 && was_ours)
        ip_lower_path_mtu(icmp->ip, offender.destination, icmp_mtu(&error));
    if (error.meaning != SAYS_REDIRECT ||
        (was_ours &&
         icmp_obey_redirect(icmp, packet, offender.destination, address_from_ip4(error.rest))))
        return DROP_NONE;
    return DROP_ICMP_REDIRECT_IGNORED;
}

enum reader_of_message { READ_BY_NOBODY, READ_BY_WATCHERS, READ_BY_DISCOVERY };

static enum drop_reason handle(struct icmp *icmp, const gpacket_t *packet,
                               enum reader_of_message *next)
{
    struct reader bytes = ip_packet_payload(packet);
    bool is_ip4 = ip_family(packet) == FAMILY_IP4;
    struct icmp_message message;
    if (!icmp_parse(bytes, ip_family(packet), &message))
        return DROP_ICMP_MALFORMED;
    if (icmp_checksum(packet, bytes))
        return DROP_ICMP_BAD_CHECKSUM;
    if (message.meaning == SAYS_ECHO || (is_ip4 && message.type == ICMP_TIMESTAMP))
        return answer(icmp, packet, message);
    if (!is_ip4 && is_link_message(message.type) && icmp->discovery.receiver.receive) {
        *next = READ_BY_DISCOVERY;
        return DROP_NONE;
    }

    *next = READ_BY_WATCHERS;
    if (message.meaning == SAYS_ECHO_REPLY)
        return DROP_NONE;
    /* Source quench is to be ignored (RFC 6633). */
    if (!icmp_is_error(&message) || (is_ip4 && message.type == ICMP_SOURCE_QUENCH))
        return DROP_ICMP_UNKNOWN_TYPE;
    return take_error(icmp, packet, message);
}

void icmp_input(void *context, struct batch *batch)
{
    struct icmp *icmp = context;
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        enum reader_of_message next = READ_BY_NOBODY;
        enum drop_reason reason = handle(icmp, packet, &next);
        if (reason)
            core_drop(icmp->core, packet, reason);
        else if (next == READ_BY_DISCOVERY)
            receiver_take(icmp->core, &icmp->discovery.receiver, &(struct batch){1, {packet}});
        else if (icmp->core->dry_run)
            dry_run_end(icmp->core, packet, ENDING_ACCEPTED);
        else if (next == READ_BY_WATCHERS)
            inbox_put(icmp->inbox, packet);
        else
            core_deliver(icmp->core, packet);
    }
}
