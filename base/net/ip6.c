#include "base/net/ip6.h"

struct mac ip6_group_mac(struct address group)
{
    struct mac mac = {{0x33, 0x33}};
    store_be32(mac.bytes + 2, group.words[3]);
    return mac;
}

struct address ip6_address_from_mac(struct address subnet, struct mac mac)
{
    const uint8_t *in = mac.bytes;
    const uint8_t identifier[] = {in[0] ^ 2, in[1], in[2], 0xff, 0xfe, in[3], in[4], in[5]};
    subnet.words[2] = load_be32(identifier);
    subnet.words[3] = load_be32(identifier + 4);
    return subnet;
}

void ip6_write_header(uint8_t *header, const struct ip6_fields *fields)
{
    store_be32(header, 6U << 28 | (uint32_t)fields->traffic_class << 20);
    store_be16(header + IP6_LENGTH_AT, (uint16_t)fields->payload_length);
    header[IP6_NEXT_HEADER_AT] = fields->next_header;
    header[IP6_HOP_LIMIT_AT] = fields->hop_limit;
    address_store(header + IP6_SOURCE_AT, fields->source.family ? fields->source : IP6_UNSPECIFIED);
    address_store(header + IP6_DESTINATION_AT, fields->destination);
}

static size_t extension_length(uint8_t type, size_t length_field)
{
    if (type == IP6_FRAGMENT)
        return IP6_FRAGMENT_LENGTH;
    return type == IP6_AUTHENTICATION ? (length_field + 2) * 4 : (length_field + 1) * 8;
}

const uint8_t *ip6_walk_on(struct ip6_walk *walk)
{
    size_t length_field = walk->rest.left > 1 ? walk->rest.next[1] : 0;
    const uint8_t *extension = read_bytes(&walk->rest, extension_length(*walk->type, length_field));
    if (extension)
        walk->type = extension;
    return extension;
}

struct ip6_chain ip6_read_chain(const uint8_t *header, size_t present)
{
    struct ip6_chain chain = {0};
    struct ip6_walk walk = ip6_walk_from(header, present);
    while (ip6_is_extension(*walk.type) && chain.count < IP6_EXTENSIONS_MAX &&
           !chain.fragment_offset) {
        uint8_t type = *walk.type;
        const uint8_t *extension = ip6_walk_on(&walk);
        if (!extension)
            break;
        chain.extensions[chain.count++] = type;
        if (type == IP6_ROUTING && extension[IP6_SEGMENTS_LEFT_AT])
            chain.is_source_routed = true;
        if (type == IP6_FRAGMENT) {
            chain.is_fragment = true;
            chain.fragment_offset = ip6_fragment_offset(extension);
        }
    }
    chain.protocol = *walk.type;
    chain.payload = reader_of(walk.rest.next, walk.rest.left);
    return chain;
}
