#include "tests/unit/support/rigs/tcp_rig.h"

#include "cli/commands/modules.h"
#include "cli/commands/qos/qos.h"
#include "packetcore/observe/printer.h"
#include "protocols/arp/arp.h"
#include "protocols/gnc/gnc.h"
#include "protocols/icmp/icmp.h"
#include "protocols/routing/rib/rib.h"
#include "protocols/traffic/traffic.h"

struct node *tcp_node(struct simulation *sim, const char *name)
{
    static const struct module *const modules[] = {
        &printers_module, &rib_module,      &arp_module,     &ip_module,      &icmp_module,
        &udp_module,      &tcp_module,      &gnc_tcp_module, &tcpgen_module,  &sink_module,
        &general_module,  &ifconfig_module, &qos_module,     &explain_module, NULL};
    return simulation_node(sim, name, modules);
}

static void note_connected(void *context)
{
    ((struct tcp_user *)context)->connected = true;
}

static void note_end(void *context, const char *problem)
{
    struct tcp_user *user = context;
    user->ended = true;
    error_set(&user->problem, "%s", problem ? problem : "");
}

const struct tcp_handlers tcp_user_handlers = {"test", note_connected, .ended = note_end};

static void accept_connection(void *context, struct tcp_connection *connection)
{
    struct tcp_user *user = context;
    if (user->connection)
        tcp_close(user->connection);
    *user = (struct tcp_user){connection, .connected = true};
    tcp_set_handlers(connection, &tcp_user_handlers, user);
}

struct tcp_rig *tcp_rig_new(struct tcp_options options)
{
    struct tcp_rig *rig = NEW(struct tcp_rig);
    *rig = (struct tcp_rig){simulation_new(), .node_port = NODE_PORT, .peer_port = PEER_PORT};
    rig->node = tcp_node(rig->sim, "n");
    rig->tcp = node_module(rig->node, &tcp_module);
    rig->cable = simulation_probe(rig->sim, rig->node, "10.0.1.1/24");
    arp_add_static(node_module(rig->node, &arp_module), cable_iface(rig->cable, 0), LEFT_HOST,
                   mac_of_host(LEFT_HOST), NULL);
    struct tcp_listener listener = {"test", options, .accept = accept_connection,
                                    .context = &rig->user};
    tcp_listen(rig->tcp, NODE_PORT, &listener, NULL);
    simulation_settle(rig->sim);
    cable_forget(rig->cable);
    return rig;
}

void tcp_rig_free(struct tcp_rig *rig)
{
    if (rig->user.connection)
        tcp_abort(rig->user.connection);
    tcp_unlisten(rig->tcp, NODE_PORT);
    simulation_free(rig->sim);
    free(rig);
}

static void shift(struct segment *segment, uint32_t own, uint32_t other)
{
    segment->seq += own;
    segment->ack += other;
    for (unsigned i = 0; i < segment->sack_count; i++) {
        segment->sacks[i].start += other;
        segment->sacks[i].end += other;
    }
}

void tcp_peer_send(struct tcp_rig *rig, struct segment segment)
{
    uint8_t bytes[MTU_DEFAULT], frame[PACKET_LENGTH_MAX];
    shift(&segment, PEER_ISS, rig->node_iss);
    segment.ends = (struct tcp_ends){.local_port = rig->peer_port, .remote_port = rig->node_port};
    struct writer out = writer_of(bytes, sizeof bytes);
    out.length = segment_write_header(&segment, bytes);
    write_bytes(&out, segment.data.next, segment.data.left);
    uint32_t sum = checksum_pseudo_header(LEFT_HOST, LEFT_ADDRESS, IP_PROTOCOL_TCP, out.length);
    store_be16(bytes + SEGMENT_CHECKSUM_AT, checksum_finish(checksum_add(sum, bytes, out.length)));

    size_t length = ip_frame_write(frame, cable_iface(rig->cable, 0)->config.mac,
                                   (struct ip_spec){LEFT_HOST, LEFT_ADDRESS, IP_PROTOCOL_TCP,
                                                    .payload = reader_of(bytes, out.length)});
    frame[ETHER_HEADER_LENGTH + IP_TOS_AT] = (uint8_t)segment.ecn;
    ip_seal(frame + ETHER_HEADER_LENGTH);
    cable_inject(rig->cable, frame, length);
    simulation_settle(rig->sim);
}

bool tcp_peer_receive(struct tcp_rig *rig, struct segment *segment)
{
    simulation_settle(rig->sim);
    while (rig->frames_read < rig->cable->frames.count) {
        const uint8_t *frame = rig->cable->frames.items[rig->frames_read++].bytes;
        const uint8_t *header = frame + ETHER_HEADER_LENGTH;
        if (load_be16(frame + ETHER_TYPE_AT) != ETHER_TYPE_IP ||
            header[IP_PROTOCOL_AT] != IP_PROTOCOL_TCP)
            continue;
        if (!segment_parse(ip_payload(header), segment))
            abort();
        segment->ecn = header[IP_TOS_AT] & IP_ECN_MASK;
        if (segment->flags & SYN) {
            rig->node_iss = segment->seq;
            rig->node_port = segment->ends.remote_port;
        }
        shift(segment, -rig->node_iss, -PEER_ISS);
        return true;
    }
    return false;
}

void tcp_peer_connect(struct tcp_rig *rig, struct segment syn)
{
    syn.flags |= SYN;
    syn.mss = syn.mss ? syn.mss : PEER_MSS;
    tcp_peer_send(rig, syn);
    tcp_peer_hears(rig);
    tcp_peer_send(rig, (struct segment){.seq = 1, .ack = 1, .flags = ACK, .window = UINT16_MAX});
}

const char *tcp_peer_hears(struct tcp_rig *rig)
{
    static const char *const names[] = {"FIN ", "SYN ", "RST ", "", "", "", "ECE ", "CWR "};
    static struct text text;
    text_clear(&text);
    for (struct segment segment; tcp_peer_receive(rig, &segment);) {
        text_append(&text, text.length ? "; " : "");
        for (unsigned bit = 0; bit < ARRAY_SIZE(names); bit++)
            text_append(&text, segment.flags >> bit & 1 ? names[bit] : "");
        text_printf(&text, "%u", segment.seq);
        if (segment.data.left)
            text_printf(&text, "+%zu", segment.data.left);
        else if (segment.flags & ACK)
            text_printf(&text, " ack %u", segment.ack);
        for (unsigned i = 0; i < segment.sack_count; i++)
            text_printf(&text, " sack %u-%u", segment.sacks[i].start, segment.sacks[i].end);
    }
    return text_string(&text);
}

const char *tcp_peer_hears_after(struct tcp_rig *rig, nanos_t time)
{
    simulation_advance(rig->sim, time);
    return tcp_peer_hears(rig);
}
