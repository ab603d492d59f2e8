/* ICMP messages: reading and writing. */
#include "protocols/icmp/state.h"

bool icmp_parse(struct reader bytes, struct icmp_message *message)
{
    message->type = read_u8(&bytes);
    message->code = read_u8(&bytes);
    read_u16(&bytes); /* the checksum */
    message->rest = read_u32(&bytes);
    message->body = bytes;
    return !bytes.failed;
}

void icmp_finish(uint8_t *bytes, size_t length, uint8_t type, uint8_t code, uint32_t rest)
{
    bytes[0] = type;
    bytes[1] = code;
    store_be16(bytes + ICMP_CHECKSUM_AT, 0);
    store_be32(bytes + ICMP_REST_AT, rest);
    store_be16(bytes + ICMP_CHECKSUM_AT, checksum(bytes, length));
}

bool icmp_is_error(uint8_t type)
{
    return type == ICMP_UNREACHABLE || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
           type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETER_PROBLEM;
}

void icmp_write_echo(uint8_t *bytes, size_t length, uint16_t identifier, uint16_t sequence)
{
    icmp_finish(bytes, length, ICMP_ECHO, 0, (uint32_t)identifier << 16 | sequence);
}
