#include "protocols/isis/wire/reach.h"

enum {
    NARROW_METRIC_MASK = 0x3f,
    PREFIX_LENGTH_MASK = 0x3f,
    PREFIX_HAS_SUB_TLVS = 0x40,
    IPV6_PREFIX_HAS_SUB_TLVS = 0x20,
    REACH_LENGTH_MAX = 22,
};

static inline bool read_neighbour(struct reader *value, struct reach *reach)
{
    struct reader fixed = read_part(value, NODE_ID + sizeof(uint32_t));
    if (fixed.failed)
        return false;
    reach->neighbour = read_id(&fixed, NODE_ID);
    uint32_t metric_and_length = read_u32(&fixed);
    reach->metric = metric_and_length >> 8;
    read_bytes(value, metric_and_length & 0xff); /* sub-TLVs */
    return true;
}

/* The first `bits` of a word, of which only as many bytes are sent as those need. */
static inline uint32_t load_leading(const uint8_t *bytes, unsigned bits)
{
    uint32_t word = 0;
    if (bits > 24)
        word = load_be32(bytes);
    else
        for (unsigned i = 0; i * 8 < bits; i++)
            word |= (uint32_t)bytes[i] << (24 - 8 * i);
    return word & netmask(bits);
}

static ALWAYS_INLINE bool read_network(struct reader *value, enum family family, unsigned length,
                                       struct reach *reach)
{
    const uint8_t *bytes = read_bytes(value, howmany(length, 8));
    if (!bytes || length > family_bits(family))
        return false;
    for (unsigned at = 0; at < family_bits(family) && at < length; at += 32)
        reach->prefix.address.words[at / 32] = load_leading(bytes + at / 8, MIN(length - at, 32));
    reach->is_prefix = true;
    reach->prefix.address.family = family;
    reach->prefix.length = length;
    return true;
}

/* RFC 5305, section 4, and RFC 5308, section 2. IPv4's length shares a byte with the flags. */
static ALWAYS_INLINE bool read_prefix(struct reader *value, enum family family, struct reach *reach)
{
    bool is_ip6 = family == FAMILY_IP6;
    struct reader fixed = read_part(value, sizeof(uint32_t) + 1 + is_ip6);
    if (fixed.failed)
        return false;
    reach->metric = read_u32(&fixed);
    uint8_t control = read_u8(&fixed);
    if (!read_network(value, family, is_ip6 ? read_u8(&fixed) : control & PREFIX_LENGTH_MASK,
                      reach))
        return false;
    if (control & (is_ip6 ? IPV6_PREFIX_HAS_SUB_TLVS : PREFIX_HAS_SUB_TLVS))
        read_bytes(value, read_u8(value));
    return true;
}

/* The first of four metrics. Nobody uses the delay, expense and error metrics after it. */
static uint32_t read_narrow_metric(struct reader *value)
{
    return read_u32(value) >> 24 & NARROW_METRIC_MASK;
}

static bool read_narrow_neighbour(struct reader *value, struct reach *reach)
{
    reach->metric = read_narrow_metric(value);
    reach->neighbour = read_id(value, NODE_ID);
    return true;
}

static bool read_narrow_prefix(struct reader *value, struct reach *reach)
{
    reach->is_prefix = true;
    reach->metric = read_narrow_metric(value);
    ip4_t address = read_u32(value), mask = read_u32(value);
    struct prefix4 prefix = {address & mask};
    bool is_valid = netmask_to_length(mask, &prefix.length, NULL);
    reach->prefix = prefix_from_ip4(prefix);
    return is_valid;
}

static bool read_item(struct tlv *tlv, struct reach *reach)
{
    *reach = (struct reach){0};
    switch (tlv->type) {
    case TLV_NEIGHBOURS:
        return read_neighbour(&tlv->value, reach);
    case TLV_PREFIXES:
        return read_prefix(&tlv->value, FAMILY_IP4, reach);
    case TLV_IPV6_PREFIXES:
        return read_prefix(&tlv->value, FAMILY_IP6, reach);
    case TLV_NARROW_NEIGHBOURS:
        return read_narrow_neighbour(&tlv->value, reach);
    case TLV_NARROW_PREFIXES:
    case TLV_NARROW_EXTERNAL_PREFIXES:
        return read_narrow_prefix(&tlv->value, reach);
    default:
        return false;
    }
}

bool reach_read(struct item_reader *items, struct reach *reach)
{
    struct tlv *tlv = &items->current;
    while (!tlv->value.left || !read_item(tlv, reach) || tlv->value.failed) {
        if (!tlv_read(&items->tlvs, tlv))
            return false;
        if (tlv->type == TLV_NARROW_NEIGHBOURS)
            read_u8(&tlv->value); /* the virtual flag */
    }
    return true;
}

static enum tlv_type write_prefix(struct writer *item, const struct reach *reach)
{
    bool is_ip6 = reach->prefix.address.family == FAMILY_IP6;
    uint8_t address[ADDRESS_BYTES_MAX];
    address_store(address, reach->prefix.address);
    write_u32(item, reach->metric);
    if (is_ip6)
        write_u8(item, 0); /* no flags */
    write_u8(item, (uint8_t)reach->prefix.length);
    write_bytes(item, address, (reach->prefix.length + 7) / 8);
    return is_ip6 ? TLV_IPV6_PREFIXES : TLV_PREFIXES;
}

static enum tlv_type write_neighbour(struct writer *item, const struct reach *reach)
{
    write_id(item, reach->neighbour, NODE_ID);
    write_u32(item, reach->metric << 8); /* and no sub-TLVs */
    return TLV_NEIGHBOURS;
}

bool reach_write(struct item_writer *items, const struct reach *reach)
{
    uint8_t bytes[REACH_LENGTH_MAX];
    struct writer item = writer_of(bytes, sizeof bytes);
    enum tlv_type type =
        reach->is_prefix ? write_prefix(&item, reach) : write_neighbour(&item, reach);
    return item_write(items, type, bytes, item.length);
}

bool reach_equal(const struct reach *a, const struct reach *b)
{
    return a->is_prefix == b->is_prefix && a->neighbour == b->neighbour &&
           prefix_equal(a->prefix, b->prefix) && a->metric == b->metric;
}

struct word reach_word(const struct reach *reach)
{
    return reach->is_prefix ? prefix_word(reach->prefix) : id_word(reach->neighbour, NODE_ID);
}
