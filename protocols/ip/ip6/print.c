/* IPv6 headers in words, for `trace`. */
#include "protocols/ip/ip6/ip6.h"

static void print_extension(struct text *line, uint8_t type, const uint8_t *extension)
{
    if (type == IP6_FRAGMENT)
        text_printf(line, " fragment id %u offset %u%s", load_be32(extension + IP6_FRAGMENT_ID_AT),
                    ip6_fragment_offset(extension), ip6_more_fragments(extension) ? " MF" : "");
    else if (type == IP6_ROUTING)
        text_printf(line, " routing type %u left %u", extension[IP6_ROUTING_TYPE_AT],
                    extension[IP6_SEGMENTS_LEFT_AT]);
    else if (type == IP6_AUTHENTICATION)
        text_append(line, " authentication");
    else
        text_append(line, type == IP6_HOP_BY_HOP ? " hop-by-hop" : " destination-options");
}

void ip6_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    const uint8_t *header = bytes.next;
    struct ip_summary packet;
    if (!ip_summarise(bytes, FAMILY_IP6, &packet)) {
        text_append(out->line, "IPv6 malformed");
        return;
    }
    text_printf(out->line, "IPv6 %s > %s hlim %u length %u", ADDRESS_TEXT(packet.source),
                ADDRESS_TEXT(packet.destination), packet.ttl, ip6_length(header));
    if (packet.tos)
        text_printf(out->line, " class 0x%02x", packet.tos);

    struct ip6_walk walk = ip6_walk_from(header, bytes.left);
    for (unsigned left = ip6_read_chain(header, bytes.left).count; left; left--) {
        uint8_t type = *walk.type;
        print_extension(out->line, type, ip6_walk_on(&walk));
    }
    if (packet.is_later_fragment ||
        !(print_payload(out, LAYER_IP6_PROTOCOL, packet.protocol, packet.payload) ||
          print_payload(out, LAYER_IP_PROTOCOL, packet.protocol, packet.payload)))
        text_printf(out->line, " protocol %u", packet.protocol);
}
