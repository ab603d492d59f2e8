/* IP headers in words, for `trace`. */
#include "protocols/ip/state.h"

void ip_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    const uint8_t *header = ip_read_header(&bytes);
    if (!header) {
        text_append(out->line, "IP malformed");
        return;
    }
    text_printf(out->line, "IP %s > %s ttl %u length %u", IP4_TEXT(ip_source(header)),
                IP4_TEXT(ip_destination(header)), header[IP_TTL_AT], ip_length(header));
    if (header[IP_TOS_AT])
        text_printf(out->line, " tos 0x%02x", header[IP_TOS_AT]);
    if (ip_has_flag(header, IP_DONT_FRAGMENT))
        text_append(out->line, " DF");
    if (ip_is_fragment(header))
        text_printf(out->line, " fragment id %u offset %u%s", load_be16(header + IP_ID_AT),
                    ip_fragment_offset(header),
                    ip_has_flag(header, IP_MORE_FRAGMENTS) ? " MF" : "");
    ip_options_print(header, out->line);
    if (checksum(header, ip_header_length(header)))
        text_append(out->line, " bad checksum");

    uint8_t protocol = header[IP_PROTOCOL_AT];
    if (ip_fragment_offset(header) || !print_payload(out, LAYER_IP_PROTOCOL, protocol, bytes))
        text_printf(out->line, " protocol %u", protocol);
}
