#include "protocols/conntrack/tuple.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#include "base/net/ip4_header.h"
#include "base/net/ip6.h"

enum { ICMP_LENGTH = 8, QUOTED_LENGTH_MIN = 8, TCP_LENGTH_MIN = 20, TCP_FLAGS_AT = 13 };
enum { ICMP_IDENTIFIER_AT = 4 };

static void read_icmp(struct packet_view *view)
{
    struct tuple *tuple = &view->tuple;
    uint8_t type = view->transport[0];
    uint16_t identifier = load_be16(view->transport + ICMP_IDENTIFIER_AT);
    bool is_ip6 = tuple->protocol == IPPROTO_ICMPV6;

    if (is_ip6 ? type == ICMP6_ECHO_REQUEST : type == ICMP_ECHO || type == ICMP_TIMESTAMP) {
        tuple->query = QUERY_REQUEST;
        tuple->source_port = identifier;
    } else if (is_ip6 ? type == ICMP6_ECHO_REPLY
                      : type == ICMP_ECHOREPLY || type == ICMP_TIMESTAMPREPLY) {
        tuple->query = QUERY_REPLY;
        tuple->destination_port = identifier;
    } else if (is_ip6 ? !(type & ICMP6_INFOMSG_MASK)
                      : type == ICMP_DEST_UNREACH || type == ICMP_TIME_EXCEEDED ||
                            type == ICMP_PARAMETERPROB) {
        view->kind = PACKET_ERROR;
    } else {
        view->kind = PACKET_OTHER;
    }
}

static inline void read_transport(struct packet_view *view, bool quoted)
{
    struct tuple *tuple = &view->tuple;
    bool is_icmp =
        tuple->protocol == (tuple->source.family == FAMILY_IP4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
    bool is_whole_tcp = tuple->protocol == IPPROTO_TCP && !quoted;
    if ((is_icmp || tuple_has_ports(tuple)) &&
        view->transport_length < (is_whole_tcp ? TCP_LENGTH_MIN : QUOTED_LENGTH_MIN))
        return;

    view->kind = PACKET_FLOW;
    if (is_icmp) {
        read_icmp(view);
    } else if (tuple_has_ports(tuple)) {
        tuple->source_port = load_be16(view->transport);
        tuple->destination_port = load_be16(view->transport + sizeof(uint16_t));
        view->tcp_flags = is_whole_tcp ? view->transport[TCP_FLAGS_AT] : 0;
    }
}

static inline void read_ip4(struct packet_view *view, size_t present, bool quoted)
{
    uint8_t *header = view->header;
    struct reader payload = reader_of(header, present);
    if (!ip_read_header(&payload))
        return;

    view->tuple.source.words[0] = ip_source(header);
    view->tuple.destination.words[0] = ip_destination(header);
    view->tuple.source.family = view->tuple.destination.family = FAMILY_IP4;
    view->tuple.protocol = header[IP_PROTOCOL_AT];
    view->transport = header + ip_header_length(header);
    view->transport_length = payload.left;
    if (ip_fragment_offset(header))
        view->kind = PACKET_LATER_FRAGMENT;
    else
        read_transport(view, quoted);
}

static void read_ip6(struct packet_view *view, size_t present, bool quoted)
{
    uint8_t *header = view->header;
    if (present < IP6_HEADER_LENGTH || header[0] >> 4 != 6)
        return;
    struct ip6_chain chain = ip6_read_chain(header, present);
    view->tuple.source = ip6_source(header);
    view->tuple.destination = ip6_destination(header);
    view->tuple.protocol = chain.protocol;
    view->transport = header + (chain.payload.next - header);
    view->transport_length = chain.payload.left;
    if (chain.fragment_offset)
        view->kind = PACKET_LATER_FRAGMENT;
    else if (!ip6_is_extension(chain.protocol))
        read_transport(view, quoted);
}

/* Field by field: zeroing the whole structure compiles to a string instruction, which is slow. */
static inline void start_view(struct packet_view *view, uint8_t *header)
{
    view->kind = PACKET_OTHER;
    view->tuple = (struct tuple){0};
    view->header = view->transport = header;
    view->transport_length = 0;
    view->tcp_flags = 0;
}

void view_frame(const gpacket_t *packet, struct packet_view *view)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t type = read_u16(&frame);
    if (unlikely(type == ETHER_TYPE_VLAN))
        type = (uint16_t)read_u32(&frame);

    start_view(view, packet->data.bytes + packet->data.length - frame.left);
    if (likely(type == ETHER_TYPE_IP))
        read_ip4(view, frame.left, false);
    else if (type == ETHER_TYPE_IP6)
        read_ip6(view, frame.left, false);
}

void view_quote(const struct packet_view *error, struct packet_view *quote)
{
    start_view(quote, error->transport + ICMP_LENGTH);
    if (error->tuple.source.family == FAMILY_IP4)
        read_ip4(quote, error->transport_length - ICMP_LENGTH, true);
    else
        read_ip6(quote, error->transport_length - ICMP_LENGTH, true);
}

bool view_may_open(const struct packet_view *view)
{
    return view->kind == PACKET_FLOW && view->tuple.query != QUERY_REPLY &&
           !(view->tcp_flags & TH_RST);
}

bool tuple_has_ports(const struct tuple *tuple)
{
    return tuple->protocol == IPPROTO_TCP || tuple->protocol == IPPROTO_UDP;
}

struct word tuple_source_word(const struct tuple *tuple)
{
    if (!tuple_has_ports(tuple) && tuple->query != QUERY_REQUEST)
        return address_word(tuple->source);
    if (tuple->source.family == FAMILY_IP6)
        return word_printf("[%s]:%u", ADDRESS_TEXT(tuple->source), tuple->source_port);
    return word_printf("%s:%u", ADDRESS_TEXT(tuple->source), tuple->source_port);
}

struct word tuple_destination_word(const struct tuple *tuple)
{
    struct tuple answer = tuple_reverse(tuple);
    return tuple_source_word(&answer);
}

struct word protocol_word(unsigned protocol)
{
    if (protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6)
        return word_printf("icmp");
    if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP)
        return word_printf("%s", protocol == IPPROTO_TCP ? "tcp" : "udp");
    return word_printf("%u", protocol);
}
