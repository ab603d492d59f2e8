/* ICMP messages for this node: requests are answered at once, and the rest is passed up. */
#include "packetcore/dry_run.h"
#include "packetcore/inbox.h"
#include "protocols/icmp/state.h"

enum { TIMESTAMP_LENGTH = 4, TIMESTAMP_BODY_LENGTH = 3 * TIMESTAMP_LENGTH };

/* It keeps the request's TOS, record route and timestamp options (RFC 1122, 3.2.2.6). */
static void reply(struct icmp *icmp, const gpacket_t *request, uint8_t type, uint32_t rest,
                  struct reader body)
{
    const uint8_t *header = ip_header(request);
    uint8_t options[IP_OPTIONS_MAX];
    enum address_kind asked = ip_address_kind(icmp->ip, ip_destination(header));
    struct ip_envelope envelope = {
        .source = asked == ADDRESS_BROADCAST || asked == ADDRESS_GROUP ? 0 : ip_destination(header),
        .destination = ip_source(header),
        .protocol = IP_PROTOCOL_ICMP,
        .tos = header[IP_TOS_AT],
        .options = reader_of(options, ip_options_for_reply(header, options)),
    };
    struct ip_draft draft = ip_draft(icmp->ip, &envelope, ICMP_HEADER_LENGTH + body.left);
    memcpy(draft.payload + ICMP_HEADER_LENGTH, body.next, body.left);
    icmp_finish(draft.payload, ICMP_HEADER_LENGTH + body.left, type, 0, rest);
    ip_post(icmp->ip, &draft);
}

static enum drop_reason answer(struct icmp *icmp, const gpacket_t *packet,
                               struct icmp_message request)
{
    enum address_kind asked = ip_address_kind(icmp->ip, ip_destination(ip_header(packet)));
    if ((asked == ADDRESS_BROADCAST || asked == ADDRESS_GROUP) && !icmp->answers_broadcasts)
        return DROP_ICMP_BROADCAST;
    /* Whoever explains a request asks about its reply separately. */
    if (icmp->core->dry_run)
        return DROP_NONE;
    if (request.type == ICMP_ECHO) {
        icmp->counters.echoes_answered++;
        reply(icmp, packet, ICMP_ECHO_REPLY, request.rest, request.body);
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

static enum drop_reason take_error(struct icmp *icmp, const gpacket_t *packet,
                                   struct icmp_message error)
{
    const uint8_t *offender = ip_read_header(&error.body);
    if (!offender)
        return DROP_ICMP_MALFORMED;
    if (icmp->core->dry_run)
        return DROP_NONE;
    icmp->counters.errors_received++;
    if (error.type != ICMP_REDIRECT)
        return DROP_NONE;
    if (ip_address_kind(icmp->ip, ip_source(offender)) != ADDRESS_OWN ||
        !ip_redirect(icmp->ip, packet->frame.in, ip_source(ip_header(packet)),
                     ip_destination(offender), error.rest))
        return DROP_ICMP_REDIRECT_IGNORED;
    icmp->counters.redirects_obeyed++;
    return DROP_NONE;
}

static enum drop_reason handle(struct icmp *icmp, const gpacket_t *packet, bool *is_news)
{
    struct reader bytes = ip_payload(ip_header(packet));
    struct icmp_message message;
    if (!icmp_parse(bytes, &message))
        return DROP_ICMP_MALFORMED;
    if (checksum(bytes.next, bytes.left))
        return DROP_ICMP_BAD_CHECKSUM;
    if (message.type == ICMP_ECHO || message.type == ICMP_TIMESTAMP)
        return answer(icmp, packet, message);

    *is_news = true;
    if (message.type == ICMP_ECHO_REPLY)
        return DROP_NONE;
    /* Source quench is to be ignored (RFC 6633). */
    if (!icmp_is_error(message.type) || message.type == ICMP_SOURCE_QUENCH)
        return DROP_ICMP_UNKNOWN_TYPE;
    return take_error(icmp, packet, message);
}

void icmp_input(void *context, struct batch *batch)
{
    struct icmp *icmp = context;
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        bool is_news = false;
        enum drop_reason reason = handle(icmp, packet, &is_news);
        if (reason)
            core_drop(icmp->core, packet, reason);
        else if (icmp->core->dry_run)
            dry_run_end(icmp->core, packet, ENDING_ACCEPTED);
        else if (is_news)
            inbox_put(icmp->inbox, packet);
        else
            core_deliver(icmp->core, packet);
    }
}
