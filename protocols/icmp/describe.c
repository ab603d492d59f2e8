/* ICMP messages as the control thread reads them: which probe they answer, and their words. */
#include "protocols/icmp/state.h"

bool icmp_answers_echo(const struct icmp_news *news, uint16_t identifier, uint16_t *sequence)
{
    struct icmp_message echo = news->message;
    if (news->offender && (news->offender[IP_PROTOCOL_AT] != IP_PROTOCOL_ICMP ||
                           !icmp_parse(news->offender_payload, &echo) || echo.type != ICMP_ECHO))
        return false;
    *sequence = (uint16_t)echo.rest;
    return echo.rest >> 16 == identifier;
}

bool icmp_concerns_port(const struct icmp_news *news, uint16_t source_port)
{
    struct reader payload = news->offender_payload;
    return news->offender && news->offender[IP_PROTOCOL_AT] == IP_PROTOCOL_UDP &&
           read_u16(&payload) == source_port;
}

static struct word describe_unreachable(const struct icmp_message *message)
{
    static const char *const causes[] = {
        [UNREACHABLE_NET] = "network unreachable",
        [UNREACHABLE_HOST] = "host unreachable",
        [UNREACHABLE_PROTOCOL] = "protocol unreachable",
        [UNREACHABLE_PORT] = "port unreachable",
        [5] = "source route failed",
        [9] = "network prohibited",
        [10] = "host prohibited",
        [13] = "prohibited by a filter",
    };
    if (message->code == UNREACHABLE_TOO_BIG)
        return word_printf("fragmentation needed, MTU %u", message->rest & 0xffff);
    if (message->code < ARRAY_SIZE(causes) && causes[message->code])
        return word_printf("%s", causes[message->code]);
    return word_printf("unreachable, code %u", message->code);
}

struct word icmp_describe(const struct icmp_message *message)
{
    switch (message->type) {
    case ICMP_ECHO:
    case ICMP_ECHO_REPLY:
        return word_printf("echo %s id %u seq %u", message->type == ICMP_ECHO ? "request" : "reply",
                           message->rest >> 16, message->rest & 0xffff);
    case ICMP_TIMESTAMP:
    case ICMP_TIMESTAMP_REPLY:
        return word_printf("timestamp %s", message->type == ICMP_TIMESTAMP ? "request" : "reply");
    case ICMP_UNREACHABLE:
        return describe_unreachable(message);
    case ICMP_REDIRECT:
        return word_printf("redirect to %s", IP4_TEXT(message->rest));
    case ICMP_TIME_EXCEEDED:
        return word_printf("%s exceeded", message->code == EXCEEDED_IN_REASSEMBLY
                                              ? "reassembly time"
                                              : "time to live");
    case ICMP_PARAMETER_PROBLEM:
        return word_printf("parameter problem at byte %u", message->rest >> 24);
    default:
        return word_printf("type %u code %u", message->type, message->code);
    }
}

void icmp_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct icmp_message message;
    if (!icmp_parse(bytes, &message)) {
        text_append(out->line, "ICMP truncated");
        return;
    }
    text_printf(out->line, "ICMP %s", icmp_describe(&message).text);
    const uint8_t *offender = icmp_is_error(message.type) ? ip_read_header(&message.body) : NULL;
    if (offender)
        text_printf(out->line, " for %s > %s", IP4_TEXT(ip_source(offender)),
                    IP4_TEXT(ip_destination(offender)));
}
