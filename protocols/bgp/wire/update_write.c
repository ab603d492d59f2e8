/* Writing an UPDATE. It says what the attributes say; routes/export.c has decided what that is. */
#include "protocols/bgp/wire/update.h"

static void write_header(struct writer *out, uint8_t flags, uint8_t type, size_t size)
{
    write_u8(out, size > UINT8_MAX ? flags | FLAG_LONG : flags);
    write_u8(out, type);
    if (size > UINT8_MAX)
        write_u16(out, (uint16_t)size);
    else
        write_u8(out, (uint8_t)size);
}

/* Writes nothing for an attribute that is absent. */
static void write_numbers(struct writer *out, uint8_t flags, uint8_t type, struct attribute numbers)
{
    if (numbers.size)
        write_header(out, flags, type, numbers.size);
    for (size_t i = 0; i < numbers.size / sizeof(uint32_t); i++)
        write_u32(out, ((const uint32_t *)numbers.value)[i]);
}

static void write_as_path(struct writer *out, uint8_t flags, uint8_t type, struct as_path path,
                          bool four_byte_as)
{
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer value = writer_of(bytes, sizeof bytes);
    as_path_encode(&value, path, four_byte_as);
    out->failed |= value.failed;
    write_header(out, flags, type, value.length);
    write_bytes(out, bytes, value.length);
}

static void write_aggregator(struct writer *out, struct attribute found, bool four_byte_as)
{
    const struct aggregator *aggregator = found.value;
    if (!aggregator || four_byte_as) {
        write_numbers(out, OPTIONAL_TRANSITIVE, TYPE_AGGREGATOR, found);
        return;
    }
    write_header(out, OPTIONAL_TRANSITIVE, TYPE_AGGREGATOR, 6);
    write_u16(out, as_in_two_bytes(aggregator->as));
    write_u32(out, aggregator->identifier);
}

/* For a neighbour that knows only 2-byte numbers, and passes these on unread (RFC 6793, 4.2.2). */
static void write_four_byte_numbers(struct writer *out, const struct attributes *set)
{
    struct as_path path = as_path_of(set);
    bool needed = false;
    for (size_t i = 0; i < path.count; i++)
        needed |= path.numbers[i] > UINT16_MAX;
    if (needed)
        write_as_path(out, OPTIONAL_TRANSITIVE, TYPE_AS4_PATH, path, true);

    struct attribute aggregator = attributes_get(set, ATTRIBUTE_BGP_AGGREGATOR);
    if (aggregator.value && ((const struct aggregator *)aggregator.value)->as > UINT16_MAX)
        write_numbers(out, OPTIONAL_TRANSITIVE, TYPE_AS4_AGGREGATOR, aggregator);
}

static void write_attributes(struct writer *out, struct update_format format,
                             const struct attributes *set, bool plain)
{
    write_header(out, FLAG_TRANSITIVE, TYPE_ORIGIN, 1);
    write_u8(out, (uint8_t)attributes_number(set, ATTRIBUTE_BGP_ORIGIN, ORIGIN_INCOMPLETE));
    write_as_path(out, FLAG_TRANSITIVE, TYPE_AS_PATH, as_path_of(set), format.four_byte_as);
    if (plain) {
        write_header(out, FLAG_TRANSITIVE, TYPE_NEXT_HOP, 4);
        write_u32(out, address_to_ip4(next_hop_of(set).global));
    }
    write_numbers(out, FLAG_OPTIONAL, TYPE_MED, attributes_get(set, ATTRIBUTE_BGP_MED));
    write_numbers(out, FLAG_TRANSITIVE, TYPE_LOCAL_PREF,
                  attributes_get(set, ATTRIBUTE_BGP_LOCAL_PREF));
    if (attributes_get(set, ATTRIBUTE_BGP_ATOMIC_AGGREGATE).value)
        write_header(out, FLAG_TRANSITIVE, TYPE_ATOMIC_AGGREGATE, 0);
    write_aggregator(out, attributes_get(set, ATTRIBUTE_BGP_AGGREGATOR), format.four_byte_as);
    write_numbers(out, OPTIONAL_TRANSITIVE, TYPE_COMMUNITIES,
                  attributes_get(set, ATTRIBUTE_BGP_COMMUNITIES));
    write_numbers(out, FLAG_OPTIONAL, TYPE_ORIGINATOR_ID,
                  attributes_get(set, ATTRIBUTE_BGP_ORIGINATOR_ID));
    write_numbers(out, FLAG_OPTIONAL, TYPE_CLUSTER_LIST,
                  attributes_get(set, ATTRIBUTE_BGP_CLUSTER_LIST));
    if (!format.four_byte_as)
        write_four_byte_numbers(out, set);
    struct attribute unknown = attributes_get(set, ATTRIBUTE_BGP_UNKNOWN);
    write_bytes(out, unknown.value, unknown.size);
}

static void write_address(struct writer *out, struct address address, size_t size)
{
    uint8_t bytes[ADDRESS_BYTES_MAX];
    address_store(bytes, address);
    write_bytes(out, bytes, size);
}

/* Leaves `reserved` bytes free, and returns how many prefixes it wrote. */
static size_t write_prefixes(struct writer *out, const struct prefix *prefixes, size_t count,
                             size_t reserved)
{
    for (size_t i = 0; i < count; i++) {
        size_t size = (prefixes[i].length + 7) / 8;
        if (writer_room(out) < reserved + 1 + size)
            return i;
        write_u8(out, (uint8_t)prefixes[i].length);
        write_address(out, prefixes[i].address, size);
    }
    return count;
}

/* Returns the place of a two-byte length, which end_length fills in. */
static size_t begin_length(struct writer *out)
{
    write_u16(out, 0);
    return out->length;
}

static void end_length(struct writer *out, size_t start)
{
    store_be16(out->start + start - 2, (uint16_t)(out->length - start));
}

/* RFC 2545, section 3: the second address is there only if we have a link-local one. */
static void write_next_hop(struct writer *out, struct next_hop next_hop)
{
    size_t size = family_bits(next_hop.global.family) / 8;
    write_u8(out, (uint8_t)(next_hop.link_local.family ? 2 * size : size));
    write_address(out, next_hop.global, size);
    if (next_hop.link_local.family)
        write_address(out, next_hop.link_local, size);
    write_u8(out, 0);
}

static size_t write_multiprotocol(struct writer *out, const struct attributes *set,
                                  const struct prefix *prefixes, size_t count, size_t reserved)
{
    write_u8(out, FLAG_OPTIONAL | FLAG_LONG);
    write_u8(out, set ? TYPE_MP_REACH_NLRI : TYPE_MP_UNREACH_NLRI);
    size_t start = begin_length(out);
    write_u16(out, bgp_afi_of(prefixes->address.family));
    write_u8(out, SAFI_UNICAST);
    if (set)
        write_next_hop(out, next_hop_of(set));
    count = write_prefixes(out, prefixes, count, reserved);
    end_length(out, start);
    return count;
}

size_t update_write(struct writer *out, struct update_format format,
                    const struct attributes *attributes, const struct prefix *prefixes,
                    size_t count)
{
    bool plain = prefixes->address.family == FAMILY_IP4 &&
                 next_hop_of(attributes).global.family != FAMILY_IP6;
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer list = writer_of(bytes, sizeof bytes);
    if (attributes)
        write_attributes(&list, format, attributes, plain);

    bgp_begin_message(out, BGP_UPDATE);
    size_t start = begin_length(out);
    if (plain && !attributes)
        count = write_prefixes(out, prefixes, count, 2);
    end_length(out, start);

    start = begin_length(out);
    if (!plain) /* first, so that a reader finds it before any mistake (RFC 7606, 5.1) */
        count = write_multiprotocol(out, attributes, prefixes, count, list.length);
    write_bytes(out, bytes, list.length);
    end_length(out, start);
    if (plain && attributes)
        count = write_prefixes(out, prefixes, count, 0);
    bgp_end_message(out);
    return list.failed || out->failed ? 0 : count;
}
