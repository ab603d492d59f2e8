#include "protocols/ospf/wire/lsa.h"

#include "base/memory.h"
#include "base/net/fletcher.h"

enum {
    AGE_LENGTH = 2, /* the checksum leaves the age out, so that it can grow on the way */
    CHECKSUM_AT = 16,
    LENGTH_AT = 18,
    LINK_COUNT_AT = 2,
    LINK_LENGTH = 12,
    TOS_METRIC_LENGTH = 4,
    EXTERNAL_METRIC_LENGTH = 12,
};

#define EXTERNAL_TYPE_2 0x80000000u

struct lsa_header lsa_header_read(struct reader *bytes)
{
    const uint8_t *at = read_bytes(bytes, LSA_HEADER_LENGTH);
    if (!at)
        return (struct lsa_header){0};
    return (struct lsa_header){.age = load_be16(at),
                               .options = at[2],
                               .type = at[3],
                               .id = load_be32(at + 4),
                               .router = load_be32(at + 8),
                               .sequence = (int32_t)load_be32(at + 12),
                               .checksum = load_be16(at + CHECKSUM_AT),
                               .length = load_be16(at + LENGTH_AT)};
}

void lsa_header_write(struct writer *out, const struct lsa_header *header)
{
    write_u16(out, header->age);
    write_u8(out, header->options);
    write_u8(out, header->type);
    write_u32(out, header->id);
    write_u32(out, header->router);
    write_u32(out, (uint32_t)header->sequence);
    write_u16(out, header->checksum);
    write_u16(out, header->length);
}

int lsa_compare(const struct lsa_header *a, const struct lsa_header *b)
{
    if (a->sequence != b->sequence)
        return a->sequence > b->sequence ? 1 : -1;
    if (a->checksum != b->checksum)
        return a->checksum - b->checksum;
    if (a->age >= MAX_AGE || b->age >= MAX_AGE)
        return (a->age >= MAX_AGE) - (b->age >= MAX_AGE);
    return abs(a->age - b->age) > MAX_AGE_DIFF ? b->age - a->age : 0;
}

const char *lsa_type_name(unsigned type)
{
    static const char *const names[] = {
        [LSA_ROUTER] = "router",     [LSA_NETWORK] = "network",
        [LSA_SUMMARY] = "summary",   [LSA_ASBR_SUMMARY] = "asbr-summary",
        [LSA_EXTERNAL] = "external", [LSA_NSSA] = "nssa-external",
    };
    return type < ARRAY_SIZE(names) ? names[type] : NULL;
}

bool lsa_split(struct reader *bytes, struct reader *lsa)
{
    if (bytes->left < LSA_HEADER_LENGTH)
        return false;
    *lsa = read_part(bytes, load_be16(bytes->next + LENGTH_AT));
    return lsa->left >= LSA_HEADER_LENGTH;
}

static bool is_mask(ip4_t mask)
{
    return (~mask & (~mask + 1)) == 0;
}

static bool router_body_is_sound(struct reader body)
{
    read_u16(&body);
    struct router_link link;
    for (unsigned count = read_u16(&body); count; count--)
        if (!router_link_read(&body, &link) || link.type < LINK_P2P || link.type > LINK_VIRTUAL ||
            (link.type == LINK_STUB && !is_mask(link.data)))
            return false;
    return !body.failed && body.left == 0;
}

static bool body_is_sound(const struct lsa_header *header, struct reader body)
{
    if (header->type == LSA_ROUTER)
        return header->id == header->router && router_body_is_sound(body);
    size_t entry = header->type >= LSA_EXTERNAL ? EXTERNAL_METRIC_LENGTH : sizeof(uint32_t);
    ip4_t mask = read_u32(&body);
    return body.left && body.left % entry == 0 &&
           (header->type == LSA_ASBR_SUMMARY || is_mask(mask));
}

enum ospf_refusal lsa_check(struct reader lsa)
{
    struct reader body = lsa;
    struct lsa_header header = lsa_header_read(&body);
    if (!header.checksum || !fletcher_is_valid(lsa.next + AGE_LENGTH, lsa.left - AGE_LENGTH))
        return OSPF_REFUSED_LSA_CHECKSUM;
    if (!lsa_type_name(header.type))
        return OSPF_REFUSED_LSA_TYPE;
    bool sound = header.age <= MAX_AGE && header.sequence >= INITIAL_SEQUENCE_NUMBER &&
                 header.router && body_is_sound(&header, body);
    return sound ? OSPF_ACCEPTED : OSPF_REFUSED_LSA_MALFORMED;
}

void lsa_seal(struct lsa_header *header, struct reader body)
{
    header->length = (uint16_t)(LSA_HEADER_LENGTH + body.left);
    struct writer whole = writer_of(xmalloc(header->length), header->length);
    lsa_header_write(&whole, header);
    write_bytes(&whole, body.next, body.left);
    fletcher_set(whole.start + AGE_LENGTH, whole.length - AGE_LENGTH, CHECKSUM_AT - AGE_LENGTH);
    header->checksum = load_be16(whole.start + CHECKSUM_AT);
    free(whole.start);
}

uint8_t router_lsa_flags(struct reader body)
{
    return read_u8(&body);
}

struct reader router_lsa_links(struct reader body)
{
    read_u32(&body); /* flags and the number of links */
    return body;
}

bool router_link_read(struct reader *links, struct router_link *link)
{
    const uint8_t *at = read_bytes(links, LINK_LENGTH);
    if (!at)
        return false;
    *link = (struct router_link){load_be32(at), load_be32(at + 4), at[8], load_be16(at + 10)};
    return read_bytes(links, (size_t)at[9] * TOS_METRIC_LENGTH) != NULL;
}

void router_lsa_begin(struct writer *body, uint8_t flags)
{
    write_u8(body, flags);
    write_u8(body, 0);
    write_u16(body, 0);
}

bool router_link_write(struct writer *body, struct router_link link)
{
    if (writer_room(body) < LINK_LENGTH)
        return false;
    write_u32(body, link.id);
    write_u32(body, link.data);
    write_u8(body, link.type);
    write_u8(body, 0);
    write_u16(body, link.cost);
    uint8_t *count = body->start + LINK_COUNT_AT;
    store_be16(count, (uint16_t)(load_be16(count) + 1));
    return true;
}

struct reader network_lsa_routers(struct reader body)
{
    read_u32(&body);
    return body;
}

struct lsa_route lsa_route_read(const struct lsa_header *header, struct reader body)
{
    ip4_t mask = read_u32(&body);
    struct lsa_route route = {
        prefix_of_mask(header->id, header->type == LSA_ASBR_SUMMARY ? UINT32_MAX : mask)};
    if (header->type == LSA_NETWORK)
        return route;
    uint32_t metric = read_u32(&body);
    route.metric = metric & LS_INFINITY;
    if (header->type >= LSA_EXTERNAL) {
        route.type_2 = metric & EXTERNAL_TYPE_2;
        route.forwarding = read_u32(&body);
        route.tag = read_u32(&body);
    }
    return route;
}

void lsa_route_write(struct writer *body, enum lsa_type type, const struct lsa_route *route)
{
    write_u32(body, type == LSA_ASBR_SUMMARY ? 0 : netmask(route->prefix.length));
    write_u32(body, MIN(route->metric, LS_INFINITY) | (route->type_2 ? EXTERNAL_TYPE_2 : 0));
    if (type >= LSA_EXTERNAL) {
        write_u32(body, route->forwarding);
        write_u32(body, route->tag);
    }
}
