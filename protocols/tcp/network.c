/* Where TCP meets IP on the control thread: the protocol number, paths, and ICMP errors. */
#include "protocols/icmp/icmp.h"
#include "protocols/ip/datapath/transport.h"
#include "protocols/tcp/state.h"

/* Every host takes a packet of MTU_SAFE bytes (RFC 791). */
enum { MTU_SMALLEST = 68, MTU_SAFE = 576 };

uint32_t tcp_mss_within(enum family family, unsigned mtu)
{
    unsigned least = family == FAMILY_IP6 ? IP6_MTU_MIN : MTU_SMALLEST;
    return MIN(MAX(mtu, least), UINT16_MAX) - ip_plain_header_length(family) - SEGMENT_HEADER_MIN;
}

uint32_t tcp_default_mss(enum family family)
{
    return tcp_mss_within(family, MTU_SAFE);
}

bool tcp_find_path(struct tcp *tcp, struct tcp_ends *ends, const struct tcp_options *options,
                   unsigned *mtu, struct error *error)
{
    struct ip_envelope envelope = tcp_envelope(tcp, ends, options);
    struct ip_path path;
    *mtu = MTU_DEFAULT;
    if (kind_is_many(ip_kind_of(tcp->ip, ends->remote, 0)))
        return fail(error, "%s is a broadcast or a group, and TCP joins two hosts",
                    ADDRESS_TEXT(ends->remote));
    if (!ip_check_source(tcp->ip, ends->local, error) ||
        !ip_find_path(tcp->ip, &envelope, &path, error))
        return false;
    ends->local = path.source;
    ends->zone = tcp_zone_of(ends, path.iface ? path.iface->index : 0);
    *mtu = path.iface ? path.mtu : MTU_DEFAULT;
    return true;
}

/* An error quotes at least eight bytes of the segment: the ports and the sequence number. */
static void hear_icmp(void *context, const struct event *event)
{
    const struct icmp_news *news = event->detail;
    const struct icmp_message *message = &news->message;
    if (!news->offender || news->offender->protocol != IP_PROTOCOL_TCP ||
        message->meaning == SAYS_REDIRECT)
        return;

    struct reader quote = news->offender->payload;
    struct tcp_report report = {
        .ends = {news->offender->source, news->offender->destination},
        .what = icmp_describe(message),
        .from = news->datagram->source,
    };
    const struct iface *link = news->datagram->iface;
    report.ends.zone = tcp_zone_of(&report.ends, link ? link->index : 0);
    report.ends.local_port = read_u16(&quote);
    report.ends.remote_port = read_u16(&quote);
    report.seq = read_u32(&quote);
    /* A router older than RFC 1191 names no MTU. */
    if (message->meaning == SAYS_TOO_BIG)
        report.mtu = icmp_mtu(message) ? icmp_mtu(message) : MTU_SAFE;
    if (!quote.failed)
        tcp_report_arrives(context, &report);
}

static bool is_unused(void *context)
{
    const struct tcp *tcp = context;
    return !tcp->ports.count && HASH_COUNT(tcp->connections) == tcp->expendable_count;
}

void tcp_attach(struct tcp *tcp)
{
    struct listener listener = {"tcp",
                                .context = tcp,
                                .receiver = {tcp_input, tcp, .takes_dry_runs = true},
                                .dual_stack = true,
                                .unicast_only = true,
                                .gives_way = is_unused};
    tcp->ip = node_module(tcp->node, &ip_module);
    ip_listen(tcp->ip, IP_PROTOCOL_TCP, &listener, NULL);
    icmp_watch(node_module(tcp->node, &icmp_module), &tcp->icmp_errors, hear_icmp, tcp);
    printer_add(tcp->node, LAYER_IP_PROTOCOL, IP_PROTOCOL_TCP, tcp_print, NULL);
}

void tcp_detach(struct tcp *tcp)
{
    chain_unsubscribe(&tcp->icmp_errors);
    ip_unlisten(tcp->ip, IP_PROTOCOL_TCP);
}

bool tcp_check_attached(const struct tcp *tcp, struct error *error)
{
    const char *other = ip_displacer(tcp->ip, IP_PROTOCOL_TCP);
    return !other || fail(error, "TCP is off while %s has IP protocol %u", other, IP_PROTOCOL_TCP);
}
