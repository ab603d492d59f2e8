/* ICMP messages: reading and writing. */
#include "protocols/icmp/state.h"

enum icmp_meaning icmp_meaning_of(enum family family, uint8_t type, uint8_t code)
{
    static const uint8_t meanings[UINT8_MAX + 1] = {
        [ICMP_ECHO] = SAYS_ECHO,
        [ICMP_ECHO_REPLY] = SAYS_ECHO_REPLY,
        [ICMP_UNREACHABLE] = SAYS_UNREACHABLE,
        [ICMP_SOURCE_QUENCH] = SAYS_OTHER_ERROR,
        [ICMP_REDIRECT] = SAYS_REDIRECT,
        [ICMP_TIME_EXCEEDED] = SAYS_TIME_EXCEEDED,
        [ICMP_PARAMETER_PROBLEM] = SAYS_PARAMETER_PROBLEM,
    };
    static const uint8_t meanings6[UINT8_MAX + 1] = {
        [ICMP6_ECHO] = SAYS_ECHO,
        [ICMP6_ECHO_REPLY] = SAYS_ECHO_REPLY,
        [ICMP6_UNREACHABLE] = SAYS_UNREACHABLE,
        [ICMP6_TOO_BIG] = SAYS_TOO_BIG,
        [ICMP6_TIME_EXCEEDED] = SAYS_TIME_EXCEEDED,
        [ICMP6_PARAMETER_PROBLEM] = SAYS_PARAMETER_PROBLEM,
    };
    if (family == FAMILY_IP6) {
        if (type == ICMP6_UNREACHABLE && code == UNREACHABLE6_PORT)
            return SAYS_NO_PORT;
        return !meanings6[type] && type < ICMP6_ECHO ? SAYS_OTHER_ERROR : meanings6[type];
    }
    if (type == ICMP_UNREACHABLE && code == UNREACHABLE_PORT)
        return SAYS_NO_PORT;
    return type == ICMP_UNREACHABLE && code == UNREACHABLE_TOO_BIG ? SAYS_TOO_BIG : meanings[type];
}

bool icmp_parse(struct reader bytes, enum family family, struct icmp_message *message)
{
    message->family = family;
    message->type = read_u8(&bytes);
    message->code = read_u8(&bytes);
    message->meaning = icmp_meaning_of(family, message->type, message->code);
    read_u16(&bytes); /* the checksum */
    message->rest = read_u32(&bytes);
    message->body = bytes;
    return !bytes.failed;
}

/* IPv6 has no header checksum, so its ICMP covers the addresses. */
uint16_t icmp_checksum(const gpacket_t *packet, struct reader message)
{
    return ip_family(packet) == FAMILY_IP6 ? ip_payload_checksum(packet, IP6_ICMP, message)
                                           : checksum(message.next, message.left);
}

static void write_header(uint8_t *bytes, uint8_t type, uint8_t code, uint32_t rest)
{
    bytes[0] = type;
    bytes[1] = code;
    store_be16(bytes + ICMP_CHECKSUM_AT, 0);
    store_be32(bytes + ICMP_REST_AT, rest);
}

void icmp_finish(uint8_t *bytes, size_t length, uint8_t type, uint8_t code, uint32_t rest)
{
    write_header(bytes, type, code, rest);
    store_be16(bytes + ICMP_CHECKSUM_AT, checksum(bytes, length));
}

bool icmp_post(struct icmp *icmp, struct ip_draft *draft, uint8_t type, uint8_t code, uint32_t rest)
{
    write_header(draft->payload, type, code, rest);
    store_be16(draft->payload + ICMP_CHECKSUM_AT,
               icmp_checksum(draft->packet, ip_packet_payload(draft->packet)));
    return ip_post(icmp->ip, draft);
}
