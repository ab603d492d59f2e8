#include "protocols/isis/reach.h"

enum {
    NARROW_METRIC_MASK = 0x3f,
    PREFIX_LENGTH_MASK = 0x3f,
    PREFIX_HAS_SUB_TLVS = 0x40,
    REACH_LENGTH_MAX = 11,
};

static bool read_neighbour(struct reader *value, struct reach *reach)
{
    reach->neighbour = read_id(value, NODE_ID);
    uint32_t metric_and_length = read_u32(value);
    reach->metric = metric_and_length >> 8;
    read_bytes(value, metric_and_length & 0xff); /* sub-TLVs */
    return true;
}

static bool read_prefix(struct reader *value, struct reach *reach)
{
    reach->is_prefix = true;
    reach->metric = read_u32(value);
    uint8_t control = read_u8(value), length = control & PREFIX_LENGTH_MASK;
    if (length > 32)
        return false;
    ip4_t address = 0;
    for (unsigned bits = 0; bits < length; bits += 8)
        address |= (ip4_t)read_u8(value) << (24 - bits);
    reach->prefix = prefix4_network((struct prefix4){address, length});
    if (control & PREFIX_HAS_SUB_TLVS)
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
    reach->prefix.address = address & mask;
    return netmask_to_length(mask, &reach->prefix.length, NULL);
}

static bool read_item(struct tlv *tlv, struct reach *reach)
{
    *reach = (struct reach){0};
    switch (tlv->type) {
    case TLV_NEIGHBOURS:
        return read_neighbour(&tlv->value, reach);
    case TLV_PREFIXES:
        return read_prefix(&tlv->value, reach);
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

bool reach_write(struct item_writer *items, const struct reach *reach)
{
    uint8_t bytes[REACH_LENGTH_MAX];
    struct writer item = writer_of(bytes, sizeof bytes);
    if (reach->is_prefix) {
        write_u32(&item, reach->metric);
        write_u8(&item, reach->prefix.length);
        for (unsigned bits = 0; bits < reach->prefix.length; bits += 8)
            write_u8(&item, (uint8_t)(reach->prefix.address >> (24 - bits)));
    } else {
        write_id(&item, reach->neighbour, NODE_ID);
        write_u32(&item, reach->metric << 8); /* and no sub-TLVs */
    }
    return item_write(items, reach->is_prefix ? TLV_PREFIXES : TLV_NEIGHBOURS, bytes, item.length);
}

bool reach_equal(const struct reach *a, const struct reach *b)
{
    return a->is_prefix == b->is_prefix && a->neighbour == b->neighbour &&
           prefix4_equal(a->prefix, b->prefix) && a->metric == b->metric;
}

struct word reach_word(const struct reach *reach)
{
    return reach->is_prefix ? prefix4_word(reach->prefix) : id_word(reach->neighbour, NODE_ID);
}
