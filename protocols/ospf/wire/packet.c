#include "protocols/ospf/wire/packet.h"

#include "base/net/checksum.h"

enum { VERSION = 2, TYPE_AT = 1, LENGTH_AT = 2, CHECKSUM_AT = 12, AUTHENTICATION_AT = 16 };

/* It covers all but the eight bytes of authentication (D.4.1). */
static uint16_t checksum_of(const uint8_t *packet, size_t length)
{
    uint32_t sum = checksum_add(0, packet, AUTHENTICATION_AT);
    return checksum_finish(
        checksum_add(sum, packet + OSPF_HEADER_LENGTH, length - OSPF_HEADER_LENGTH));
}

static void read_hello(struct reader *body, struct ospf_hello *hello)
{
    hello->mask = read_u32(body);
    hello->hello_seconds = read_u16(body);
    hello->options = read_u8(body);
    hello->priority = read_u8(body);
    hello->dead_seconds = read_u32(body);
    hello->dr = read_u32(body);
    hello->bdr = read_u32(body);
}

static void read_description(struct reader *body, struct ospf_description *description)
{
    description->mtu = read_u16(body);
    description->options = read_u8(body);
    description->flags = read_u8(body) & DD_FLAGS;
    description->sequence = read_u32(body);
}

/* UINT32_MAX if the bytes are not whole LSAs. */
static uint32_t count_lsas(struct reader list)
{
    uint32_t count = 0;
    for (struct reader lsa; list.left; count++)
        if (!lsa_split(&list, &lsa))
            return UINT32_MAX;
    return count;
}

/* Reads the fixed part, and returns whether the rest is a whole number of entries. */
static bool read_body(struct ospf_packet *packet)
{
    struct reader *body = &packet->list;
    switch (packet->type) {
    case OSPF_HELLO:
        read_hello(body, &packet->hello);
        return body->left % sizeof(ip4_t) == 0;
    case OSPF_DESCRIPTION:
        read_description(body, &packet->description);
        return body->left % LSA_HEADER_LENGTH == 0;
    case OSPF_REQUEST:
        return body->left % LS_REQUEST_LENGTH == 0;
    case OSPF_UPDATE:
        packet->lsa_count = read_u32(body);
        return packet->lsa_count != UINT32_MAX && packet->lsa_count == count_lsas(*body);
    default:
        return body->left % LSA_HEADER_LENGTH == 0;
    }
}

enum ospf_refusal ospf_packet_decode(struct reader bytes, struct ospf_packet *packet)
{
    const uint8_t *start = bytes.next;
    uint8_t version = read_u8(&bytes), type = read_u8(&bytes);
    size_t length = read_u16(&bytes);
    *packet = (struct ospf_packet){.type = type, .router = read_u32(&bytes)};
    packet->area = read_u32(&bytes);
    read_u16(&bytes); /* the checksum */
    uint16_t authentication = read_u16(&bytes);
    read_bytes(&bytes, OSPF_HEADER_LENGTH - AUTHENTICATION_AT);

    if (bytes.failed || length < OSPF_HEADER_LENGTH || length - OSPF_HEADER_LENGTH > bytes.left)
        return OSPF_REFUSED_MALFORMED;
    if (version != VERSION || type < OSPF_HELLO || type > OSPF_ACK)
        return OSPF_REFUSED_UNSUPPORTED;
    if (authentication)
        return OSPF_REFUSED_AUTHENTICATION;
    if (checksum_of(start, length))
        return OSPF_REFUSED_BAD_CHECKSUM;
    if (!packet->router)
        return OSPF_REFUSED_BAD_ROUTER_ID;
    /* What follows the stated length, such as link-local signalling, is not for us. */
    packet->list = read_part(&bytes, length - OSPF_HEADER_LENGTH);
    return read_body(packet) && !packet->list.failed ? OSPF_ACCEPTED : OSPF_REFUSED_MALFORMED;
}

static void write_hello(struct writer *out, const struct ospf_hello *hello)
{
    write_u32(out, hello->mask);
    write_u16(out, hello->hello_seconds);
    write_u8(out, hello->options);
    write_u8(out, hello->priority);
    write_u32(out, hello->dead_seconds);
    write_u32(out, hello->dr);
    write_u32(out, hello->bdr);
}

static void write_description(struct writer *out, const struct ospf_description *description)
{
    write_u16(out, description->mtu);
    write_u8(out, description->options);
    write_u8(out, description->flags);
    write_u32(out, description->sequence);
}

void ospf_packet_begin(struct writer *out, const struct ospf_packet *packet)
{
    static const uint8_t no_checksum_or_authentication[OSPF_HEADER_LENGTH - CHECKSUM_AT];
    write_u8(out, VERSION);
    write_u8(out, (uint8_t)packet->type);
    write_u16(out, 0);
    write_u32(out, packet->router);
    write_u32(out, packet->area);
    write_bytes(out, no_checksum_or_authentication, sizeof no_checksum_or_authentication);
    if (packet->type == OSPF_HELLO)
        write_hello(out, &packet->hello);
    else if (packet->type == OSPF_DESCRIPTION)
        write_description(out, &packet->description);
    else if (packet->type == OSPF_UPDATE)
        write_u32(out, 0);
}

void ospf_packet_end(struct writer *out)
{
    if (out->start[TYPE_AT] == OSPF_UPDATE) {
        struct reader lsas = reader_of(out->start, out->length);
        if (read_bytes(&lsas, OSPF_HEADER_LENGTH + sizeof(uint32_t)))
            store_be32(out->start + OSPF_HEADER_LENGTH, count_lsas(lsas));
    }
    store_be16(out->start + LENGTH_AT, (uint16_t)out->length);
    store_be16(out->start + CHECKSUM_AT, 0);
    store_be16(out->start + CHECKSUM_AT, checksum_of(out->start, out->length));
}

struct lsa_header ls_request_read(struct reader *list)
{
    uint32_t type = read_u32(list);
    struct lsa_header header = {.type = (uint8_t)MIN(type, UINT8_MAX), .id = read_u32(list)};
    header.router = read_u32(list);
    return header;
}

void ls_request_write(struct writer *out, const struct lsa_header *header)
{
    write_u32(out, header->type);
    write_u32(out, header->id);
    write_u32(out, header->router);
}
