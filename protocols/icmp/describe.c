/* ICMP messages as the control thread reads them: which probe they answer, and their words. */
#include "protocols/icmp/state.h"

bool icmp_answers_echo(const struct icmp_news *news, uint16_t identifier, uint16_t *sequence)
{
    struct icmp_message echo = news->message;
    if (news->offender &&
        (news->offender->protocol != icmp_protocol(echo.family) ||
         !icmp_parse(news->offender->payload, echo.family, &echo) || echo.meaning != SAYS_ECHO))
        return false;
    *sequence = (uint16_t)echo.rest;
    return echo.rest >> 16 == identifier;
}

bool icmp_concerns_port(const struct icmp_news *news, uint16_t source_port)
{
    if (!news->offender || news->offender->protocol != IP_PROTOCOL_UDP)
        return false;
    struct reader payload = news->offender->payload;
    return read_u16(&payload) == source_port;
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
        [UNREACHABLE_PROHIBITED] = "prohibited by a filter",
    };
    static const char *const causes6[ARRAY_SIZE(causes)] = {
        [UNREACHABLE6_NO_ROUTE] = "network unreachable",
        [UNREACHABLE6_PROHIBITED] = "prohibited by a filter",
        [UNREACHABLE6_BEYOND_SCOPE] = "beyond the scope of the source address",
        [UNREACHABLE6_ADDRESS] = "host unreachable",
        [UNREACHABLE6_PORT] = "port unreachable",
        [5] = "source address refused",
        [6] = "route rejected",
    };
    const char *const *known = message->family == FAMILY_IP6 ? causes6 : causes;
    if (message->code < ARRAY_SIZE(causes) && known[message->code])
        return word_printf("%s", known[message->code]);
    return word_printf("unreachable, code %u", message->code);
}

struct word icmp_describe(const struct icmp_message *message)
{
    bool is_ip6 = message->family == FAMILY_IP6;
    switch (message->meaning) {
    case SAYS_ECHO:
    case SAYS_ECHO_REPLY:
        return word_printf("echo %s id %u seq %u",
                           message->meaning == SAYS_ECHO ? "request" : "reply", message->rest >> 16,
                           message->rest & 0xffff);
    case SAYS_UNREACHABLE:
    case SAYS_NO_PORT:
        return describe_unreachable(message);
    case SAYS_TOO_BIG:
        return word_printf("%s, MTU %u", is_ip6 ? "packet too big" : "fragmentation needed",
                           icmp_mtu(message));
    case SAYS_REDIRECT:
        return word_printf("redirect to %s", IP4_TEXT(message->rest));
    case SAYS_TIME_EXCEEDED:
        if (message->code == EXCEEDED_IN_REASSEMBLY)
            return word_printf("reassembly time exceeded");
        return word_printf("%s exceeded", is_ip6 ? "hop limit" : "time to live");
    case SAYS_PARAMETER_PROBLEM:
        return word_printf("parameter problem at byte %u", message->rest >> (is_ip6 ? 0 : 24));
    default:
        break;
    }
    if (!is_ip6 && (message->type == ICMP_TIMESTAMP || message->type == ICMP_TIMESTAMP_REPLY))
        return word_printf("timestamp %s", message->type == ICMP_TIMESTAMP ? "request" : "reply");
    return word_printf("type %u code %u", message->type, message->code);
}

static void print_message(struct text *line, struct reader bytes, enum family family)
{
    struct icmp_message message;
    struct ip_summary offender;
    if (!icmp_parse(bytes, family, &message)) {
        text_append(line, "truncated");
        return;
    }
    text_append(line, icmp_describe(&message).text);
    if (icmp_is_error(&message) && ip_summarise(message.body, family, &offender))
        text_printf(line, " for %s > %s", ADDRESS_TEXT(offender.source),
                    ADDRESS_TEXT(offender.destination));
}

void icmp_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    text_append(out->line, "ICMP ");
    print_message(out->line, bytes, FAMILY_IP4);
}

void icmp6_print(void *context, struct printout *out, struct reader bytes)
{
    const struct icmp *icmp = context;
    text_append(out->line, "ICMPv6 ");
    if (bytes.left && is_link_message(bytes.next[0]) && icmp->discovery.print)
        icmp->discovery.print(NULL, out, bytes);
    else
        print_message(out->line, bytes, FAMILY_IP6);
}
