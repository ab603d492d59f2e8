#include "tests/unit/support/rigs/dhcp_probe.h"

#include "cli/commands/modules.h"
#include "protocols/arp/arp.h"
#include "protocols/dhcp/private.h"
#include "protocols/routing/rib/rib.h"
#include "protocols/udp/udp.h"

struct node *dhcp_node(struct simulation *sim, const char *name)
{
    return simulation_node(sim, name,
                           MODULE_LIST(&ifconfig_module, &rib_module, &arp_module, &ip_module,
                                       &udp_module, &dhcp_module));
}

void dhcp_probe_send_bytes(struct cable *cable, uint16_t port, struct reader bytes)
{
    enum { HEADERS = ETHER_HEADER_LENGTH + IP_HEADER_LENGTH + UDP_HEADER_LENGTH };
    uint8_t frame[HEADERS + DHCP_LENGTH_MAX] = {
        255, 255, 255, 255, 255, 255, 2, 0, 0, 0, 9, 9, 8, 0, IP_PLAIN_FIRST_BYTE};
    uint8_t *ip = frame + ETHER_HEADER_LENGTH, *udp = ip + IP_HEADER_LENGTH;
    size_t length = MIN(bytes.left, DHCP_LENGTH_MAX);
    store_be16(ip + IP_LENGTH_AT, (uint16_t)(HEADERS - ETHER_HEADER_LENGTH + length));
    ip[IP_TTL_AT] = 64;
    ip[IP_PROTOCOL_AT] = IP_PROTOCOL_UDP;
    store_be32(ip + IP_DESTINATION_AT, IP4_BROADCAST);
    ip_seal(ip);
    store_be16(udp, DHCP_SERVER_PORT + DHCP_CLIENT_PORT - port);
    store_be16(udp + 2, port);
    store_be16(udp + 4, (uint16_t)(UDP_HEADER_LENGTH + length));
    read_into(&bytes, frame + HEADERS, length);
    cable_inject(cable, frame, HEADERS + length);
}

void dhcp_probe_send(struct cable *cable, const struct dhcp_message *message)
{
    uint8_t buffer[DHCP_LENGTH_MAX];
    dhcp_probe_send_bytes(cable, DHCP_SERVER_PORT, dhcp_encode(message, buffer));
}
