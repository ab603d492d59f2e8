#include "vpl/slirp/answers.h"

#include <netinet/in.h>
#include <netinet/udp.h>

#include "base/net/ip4_header.h"

struct datagram {
    uint8_t *ip, *udp; /* `udp` is NULL in a later fragment, whose ports are 0 */
    ip4_t source, destination;
    uint16_t source_port, destination_port;
};

static bool read_datagram(gpacket_t *packet, struct datagram *datagram)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t type = read_u16(&frame);
    uint8_t *ip = (uint8_t *)read_bytes(&frame, IP_HEADER_LENGTH);
    if (!ip || type != ETHER_TYPE_IP || ip[IP_PROTOCOL_AT] != IPPROTO_UDP)
        return false;
    if (ip_header_length(ip) != IP_HEADER_LENGTH)
        return false;

    *datagram =
        (struct datagram){.ip = ip, .source = ip_source(ip), .destination = ip_destination(ip)};
    if (ip_fragment_offset(ip))
        return true;
    datagram->udp = (uint8_t *)frame.next;
    datagram->source_port = read_u16(&frame);
    datagram->destination_port = read_u16(&frame);
    return read_bytes(&frame, 2 * sizeof(uint16_t)) != NULL;
}

/* `field` is an offset in the IP header. A UDP checksum may be left out, which spares fixing it. */
static void replace_address(const struct datagram *datagram, size_t field, ip4_t address)
{
    store_be32(datagram->ip + field, address);
    ip_seal(datagram->ip);
    if (datagram->udp)
        store_be16(datagram->udp + offsetof(struct udphdr, check), 0);
}

static bool is_client(const struct slirp_answers *answers, uint16_t port, ip4_t server,
                      uint16_t server_port)
{
    for (size_t i = 0; i < SLIRP_CLIENTS_MAX; i++) {
        const struct vpl_forward *client = &answers->clients[i];
        if (client->udp && client->host_port == port && client->address == server &&
            client->port == server_port)
            return true;
    }
    return false;
}

void slirp_answers_init(struct slirp_answers *answers, const struct vpl_config *config)
{
    *answers = (struct slirp_answers){.gateway = config->gateway.address};
    for (size_t i = 0; i < MIN(config->forward_count, VPL_FORWARDS_MAX); i++)
        if (config->forwards[i].udp)
            answers->forwards[answers->forward_count++] = config->forwards[i];
}

void slirp_answers_expect(struct slirp_answers *answers, gpacket_t *packet)
{
    struct datagram datagram;
    if (!answers->forward_count || !read_datagram(packet, &datagram))
        return;
    /* After an answer, libslirp names the clients of that forward by their real address. */
    if (datagram.source == INADDR_LOOPBACK)
        replace_address(&datagram, IP_SOURCE_AT, answers->gateway);
    else if (datagram.source != answers->gateway)
        return;
    if (is_client(answers, datagram.source_port, datagram.destination, datagram.destination_port))
        return;

    for (size_t i = 0; i < answers->forward_count; i++) {
        struct vpl_forward client = answers->forwards[i];
        if (client.address != datagram.destination || client.port != datagram.destination_port)
            continue;
        client.host_port = datagram.source_port;
        answers->clients[answers->oldest++ % SLIRP_CLIENTS_MAX] = client;
    }
}

void slirp_answers_admit(const struct slirp_answers *answers, gpacket_t *packet)
{
    struct datagram datagram;
    if (answers->forward_count && read_datagram(packet, &datagram) &&
        datagram.destination == answers->gateway &&
        is_client(answers, datagram.destination_port, datagram.source, datagram.source_port))
        replace_address(&datagram, IP_DESTINATION_AT, INADDR_LOOPBACK);
}
