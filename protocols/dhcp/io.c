/* The two UDP ports, and the three ways in which a message is sent. */
#include "packetcore/inbox.h"
#include "protocols/dhcp/private.h"
#include "protocols/udp/udp.h"

enum { INBOX_LIMIT = 1024, LINK_TTL = 64 };

static enum drop_reason dispatch(struct dhcp_port *port, const struct arrival *arrival)
{
    struct dhcp *dhcp = port->dhcp;
    bool is_reply = dhcp_is_reply(arrival->message.type);
    if (port->number == DHCP_CLIENT_PORT) {
        struct client *client = client_find(dhcp, arrival->iface);
        if (client && is_reply)
            client_receive(client, &arrival->message, arrival->source_mac);
        return DROP_NONE;
    }
    if (is_reply)
        return relay_reply(dhcp, arrival);
    if (relay_serves(dhcp, arrival->iface) && !(arrival->unicast && dhcp->pools.count))
        return relay_request(dhcp, arrival);
    return server_receive(dhcp, arrival);
}

static void read_packet(void *context, const gpacket_t *packet)
{
    struct dhcp_port *port = context;
    struct dhcp *dhcp = port->dhcp;
    const uint8_t *header = ip_header(packet);
    struct arrival arrival = {
        .bytes = ip_payload(header),
        .iface = core_iface(dhcp->node->core, packet->frame.in),
        .source_mac = mac_load(packet->data.bytes + ETHER_SOURCE_AT),
        .unicast = gnet_owner_of(dhcp->node, address_from_ip4(ip_destination(header))) != NULL,
    };
    read_bytes(&arrival.bytes, UDP_HEADER_LENGTH);
    if (arrival.bytes.left > DHCP_LENGTH_MAX || !dhcp_read(arrival.bytes, &arrival.message)) {
        dhcp->malformed++;
        inbox_refuse(port->inbox, DROP_DHCP_MALFORMED);
        return;
    }
    dhcp->received++;
    inbox_refuse(port->inbox, arrival.iface ? dispatch(port, &arrival) : DROP_DHCP_NO_POOL);
}

bool dhcp_open_port(struct dhcp_port *port, struct error *error)
{
    struct node *node = port->dhcp->node;
    if (port->inbox)
        return true;
    struct inbox *inbox = inbox_new(node, INBOX_LIMIT, read_packet, port);
    if (udp_listen(node_module(node, &udp_module), port->number,
                   &(struct listener){"dhcp", .receiver = inbox_receiver(inbox)}, error))
        port->inbox = inbox;
    else
        inbox_free(inbox);
    return port->inbox != NULL;
}

static void close_port(struct dhcp_port *port)
{
    if (port->inbox)
        udp_unlisten(node_module(port->dhcp->node, &udp_module), port->number);
    inbox_free(port->inbox);
    port->inbox = NULL;
}

void dhcp_close_unused_ports(struct dhcp *dhcp)
{
    if (!dhcp->pools.count && !dhcp->relays.count)
        close_port(&dhcp->server_port);
    if (!dhcp->clients.count)
        close_port(&dhcp->client_port);
}

struct reader dhcp_encode(const struct dhcp_message *message, uint8_t *buffer)
{
    struct writer out = writer_of(buffer, DHCP_LENGTH_MAX);
    dhcp_write(&out, message);
    return reader_of(buffer, out.length);
}

/* A message goes from a client's port only if it is a request that no relay has touched. */
static uint16_t source_port_of(struct reader bytes)
{
    bool from_client = bytes.next[0] == BOOTREQUEST && !load_be32(bytes.next + DHCP_GIADDR_AT);
    return from_client ? DHCP_CLIENT_PORT : DHCP_SERVER_PORT;
}

static void send_routed(struct dhcp *dhcp, ip4_t source, ip4_t destination, uint16_t port,
                        struct reader bytes)
{
    struct ip_envelope envelope = {address_from_ip4(source), address_from_ip4(destination)};
    struct error error;
    if (udp_send(node_module(dhcp->node, &udp_module), &envelope, source_port_of(bytes), port,
                 bytes.next, bytes.left, &error))
        dhcp->sent++;
    else
        log_debug(&dhcp->node->log, "dhcp: %s", error.text);
}

void dhcp_send_routed(struct dhcp *dhcp, ip4_t source, ip4_t destination, struct reader bytes)
{
    send_routed(dhcp, source, destination, DHCP_SERVER_PORT, bytes);
}

void dhcp_send_on_link(struct dhcp *dhcp, struct iface *iface, ip4_t source, ip4_t destination,
                       struct mac mac, struct reader bytes)
{
    uint8_t packet[IP_HEADER_LENGTH + UDP_HEADER_LENGTH + DHCP_LENGTH_MAX] = {IP_PLAIN_FIRST_BYTE};
    uint16_t length = (uint16_t)(UDP_HEADER_LENGTH + bytes.left);
    store_be16(packet + IP_LENGTH_AT, (uint16_t)(IP_HEADER_LENGTH + length));
    packet[IP_TTL_AT] = LINK_TTL;
    packet[IP_PROTOCOL_AT] = IP_PROTOCOL_UDP;
    store_be32(packet + IP_SOURCE_AT, source);
    store_be32(packet + IP_DESTINATION_AT, destination);
    ip_seal(packet);

    struct writer udp = writer_of(packet + IP_HEADER_LENGTH, length);
    write_u16(&udp, source_port_of(bytes));
    write_u16(&udp, bytes.next[0] == BOOTREPLY ? DHCP_CLIENT_PORT : DHCP_SERVER_PORT);
    write_u16(&udp, length);
    uint8_t *check = write_space(&udp, sizeof(uint16_t));
    write_bytes(&udp, bytes.next, bytes.left);
    uint16_t sum = checksum_finish(checksum_add(
        checksum_pseudo_header(source, destination, IP_PROTOCOL_UDP, length), udp.start, length));
    store_be16(check, sum ? sum : 0xffff);
    core_send_frame(iface, mac, ETHER_TYPE_IP, packet, IP_HEADER_LENGTH + (size_t)length);
    dhcp->sent++;
}

void dhcp_send_to_client(struct dhcp *dhcp, struct iface *iface, ip4_t source,
                         const struct dhcp_message *reply, struct reader bytes)
{
    /* A client that is refused may not have the address that it believes it has. */
    if (reply->type != DHCPNAK && reply->ciaddr)
        send_routed(dhcp, source, reply->ciaddr, DHCP_CLIENT_PORT, bytes);
    else if (reply->type == DHCPNAK || reply->broadcast || !reply->yiaddr)
        dhcp_send_on_link(dhcp, iface, source, IP4_BROADCAST, MAC_BROADCAST, bytes);
    else
        dhcp_send_on_link(dhcp, iface, source, reply->yiaddr, reply->chaddr, bytes);
}
