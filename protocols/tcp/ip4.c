/* Where TCP meets IPv4 on the control thread: the protocol number, paths, and ICMP errors. */
#include "protocols/icmp/icmp.h"
#include "protocols/ip/datapath/transport.h"
#include "protocols/tcp/state.h"

/* Every host takes a packet of MTU_SAFE bytes (RFC 791). */
enum { MTU_SMALLEST = 68, MTU_SAFE = 576 };

static bool is_one_host(const struct tcp *tcp, ip4_t address)
{
    enum address_kind kind = ip_address_kind(tcp->ip, address);
    return kind != ADDRESS_BROADCAST && kind != ADDRESS_GROUP;
}

static bool find_path(struct tcp *tcp, struct tcp_ends *ends, const struct iface **iface,
                      struct error *error)
{
    ip4_t local = address_to_ip4(ends->local), remote = address_to_ip4(ends->remote);
    struct ip_path path = {0};
    if (!is_one_host(tcp, remote))
        return fail(error, "%s is a broadcast or a group, and TCP joins two hosts",
                    IP4_TEXT(remote));
    if (!ip_check_source(tcp->ip, local, error))
        return false;
    if (*iface)
        path.source = gnet_source_ip4(tcp->node, *iface, remote);
    else if (ip_find_path(tcp->ip, remote, &path, error))
        *iface = path.iface;
    else
        return false;
    ends->local = address_from_ip4(local ? local : path.source);
    return local || path.source || fail(error, "this node has no address to send from");
}

const struct tcp_network tcp_over_ip4 = {
    .header_length = IP_HEADER_LENGTH,
    .mtu_min = MTU_SMALLEST,
    .mss_default = MTU_SAFE - IP_HEADER_LENGTH - SEGMENT_HEADER_MIN,
    .find_path = find_path,
    .parse = tcp_ip4_parse,
    .checksum_holds = tcp_ip4_checksum_holds,
    .send = tcp_ip4_send,
};

/* An error quotes at least eight bytes of the segment: the ports and the sequence number. */
static void hear_icmp(void *context, const struct event *event)
{
    const struct icmp_news *news = event->detail;
    const struct icmp_message *message = &news->message;
    if (!news->offender || news->offender[IP_PROTOCOL_AT] != IP_PROTOCOL_TCP ||
        message->type == ICMP_REDIRECT)
        return;

    struct reader quote = news->offender_payload;
    struct tcp_report report = {
        .ends = {address_from_ip4(ip_source(news->offender)),
                 address_from_ip4(ip_destination(news->offender))},
        .what = icmp_describe(message),
        .from = address_from_ip4(news->datagram->source),
    };
    report.ends.local_port = read_u16(&quote);
    report.ends.remote_port = read_u16(&quote);
    report.seq = read_u32(&quote);
    /* A router older than RFC 1191 names no MTU. */
    if (message->type == ICMP_UNREACHABLE && message->code == UNREACHABLE_TOO_BIG)
        report.mtu = (uint16_t)message->rest ? (uint16_t)message->rest : MTU_SAFE;
    if (!quote.failed)
        tcp_report_arrives(context, &report);
}

static bool is_unused(void *context)
{
    const struct tcp *tcp = context;
    return !tcp->ports.count && HASH_COUNT(tcp->connections) == tcp->expendable_count;
}

void tcp_ip4_attach(struct tcp *tcp)
{
    struct listener listener = {"tcp", .context = tcp,
                                .receiver = {tcp_input, tcp, .takes_dry_runs = true},
                                .unicast_only = true, .gives_way = is_unused};
    tcp->ip = node_module(tcp->node, &ip_module);
    ip_listen(tcp->ip, IP_PROTOCOL_TCP, &listener, NULL);
    icmp_watch(node_module(tcp->node, &icmp_module), &tcp->icmp_errors, hear_icmp, tcp);
    printer_add(tcp->node, LAYER_IP_PROTOCOL, IP_PROTOCOL_TCP, tcp_print, NULL);
}

void tcp_ip4_detach(struct tcp *tcp)
{
    chain_unsubscribe(&tcp->icmp_errors);
    ip_unlisten(tcp->ip, IP_PROTOCOL_TCP);
}

bool tcp_ip4_check_attached(const struct tcp *tcp, struct error *error)
{
    const char *other = ip_displacer(tcp->ip, IP_PROTOCOL_TCP);
    return !other || fail(error, "TCP is off while %s has IP protocol %u", other, IP_PROTOCOL_TCP);
}
