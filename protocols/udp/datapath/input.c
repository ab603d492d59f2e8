/* Checks datagrams (RFC 768), and hands them to their ports in batches. */
#include "packetcore/dry_run.h"
#include "protocols/udp/state.h"

/* Bytes that follow the datagram in its IP packet are cut off. */
static inline enum drop_reason check(gpacket_t *packet, uint16_t *port)
{
    uint8_t *header = ip_header(packet);
    struct reader payload = ip_payload(header);
    size_t present = payload.left;
    const uint8_t *datagram = read_bytes(&payload, UDP_HEADER_LENGTH);
    size_t length = datagram ? load_be16(datagram + UDP_LENGTH_AT) : 0;
    if (unlikely(length < UDP_HEADER_LENGTH || length > present))
        return DROP_UDP_BAD_LENGTH;
    /* A checksum of 0 means that the sender computed none. */
    if (load_be16(datagram + UDP_CHECKSUM_AT) &&
        datagram_checksum(ip_source(header), ip_destination(header), datagram, length))
        return DROP_UDP_BAD_CHECKSUM;

    if (unlikely(length < present)) {
        packet->data.length -= (uint32_t)(present - length);
        store_be16(header + IP_LENGTH_AT, (uint16_t)(ip_header_length(header) + length));
        ip_seal(header);
    }
    *port = load_be16(datagram + UDP_DESTINATION_AT);
    return DROP_NONE;
}

static void hand_over(struct udp *udp, uint16_t number, struct batch *run)
{
    const struct port *port = find_port(udp, number);
    if (port)
        receiver_take(udp->node->core, &port->binding->receiver, run);
    else
        for (unsigned i = 0; i < run->count; i++)
            ip_reject(udp->ip, run->packets[i], DROP_UDP_NO_PORT, 0);
    run->count = 0;
}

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
