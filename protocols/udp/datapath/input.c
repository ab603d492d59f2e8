/* Checks datagrams (RFC 768), and hands them to their ports in batches. */
#include "packetcore/dry_run.h"
#include "protocols/udp/state.h"

/* Bytes that follow the datagram in its IP packet are cut off. */
static inline enum drop_reason check(gpacket_t *packet, uint16_t *port)
{
    struct reader payload = ip_packet_payload(packet);
    size_t present = payload.left;
    const uint8_t *datagram = read_bytes(&payload, UDP_HEADER_LENGTH);
    size_t length = datagram ? load_be16(datagram + UDP_LENGTH_AT) : 0;
    if (unlikely(length < UDP_HEADER_LENGTH || length > present))
        return DROP_UDP_BAD_LENGTH;
    /* A checksum of 0 means that the sender computed none, which IPv6 forbids (RFC 8200, 8.1). */
    if (load_be16(datagram + UDP_CHECKSUM_AT)
            ? ip_payload_checksum(packet, IP_PROTOCOL_UDP, reader_of(datagram, length)) != 0
            : ip_family(packet) == FAMILY_IP6)
        return DROP_UDP_BAD_CHECKSUM;

    if (unlikely(length < present)) {
        packet->data.length -= (uint32_t)(present - length);
        ip_update_length(packet);
    }
    *port = load_be16(datagram + UDP_DESTINATION_AT);
    return DROP_NONE;
}

static void hand_over(struct udp *udp, uint16_t number, struct batch *run)
{
    const struct port *port = find_port(udp, number);
    if (port && listener_takes(&port->binding->listener, ip_family(run->packets[0])))
        receiver_take(udp->node->core, &port->binding->receiver, run);
    else
        for (unsigned i = 0; i < run->count; i++)
            ip_reject(udp->ip, run->packets[i], DROP_UDP_NO_PORT, 0);
    run->count = 0;
}

/* IP hands over packets of one family at a time. */
void udp_input(void *context, struct batch *batch)
{
    struct udp *udp = context;
    struct batch run; /* of neighbouring packets for one port */
    uint16_t run_port = 0;
    run.count = 0;
    for (unsigned i = 0; i < batch->count; i++) {
        uint16_t port;
        enum drop_reason reason = check(batch->packets[i], &port);
        if (unlikely(reason)) {
            core_drop(udp->node->core, batch->packets[i], reason);
            continue;
        }
        if (port != run_port && run.count)
            hand_over(udp, run_port, &run);
        run_port = port;
        batch_add(&run, batch->packets[i]);
    }
    if (run.count)
        hand_over(udp, run_port, &run);
}
