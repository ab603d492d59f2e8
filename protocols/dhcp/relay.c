/* The relay agent (RFC 1542, section 4). It keeps no state, and leaves options as they are. */
#include "protocols/dhcp/private.h"

enum { HOPS_MAX = 16 };

bool relay_serves(const struct dhcp *dhcp, const struct iface *iface)
{
    VECTOR_FOREACH (relay, &dhcp->relays)
        if (relay->iface == iface)
            return true;
    return false;
}

/* 4.1.1. Only the first relay writes `giaddr`, since only that one is on the client's network. */
enum drop_reason relay_request(struct dhcp *dhcp, const struct arrival *arrival)
{
    const struct dhcp_message *request = &arrival->message;
    ip4_t giaddr = request->giaddr ? request->giaddr : iface_ip4(arrival->iface);
    if (request->hops > HOPS_MAX)
        return DROP_DHCP_TOO_FAR;
    if (!giaddr)
        return DROP_IP_NO_SOURCE;

    uint8_t copy[DHCP_LENGTH_MAX];
    memcpy(copy, arrival->bytes.next, arrival->bytes.left);
    copy[DHCP_HOPS_AT]++;
    store_be32(copy + DHCP_GIADDR_AT, giaddr);
    VECTOR_FOREACH (relay, &dhcp->relays)
        if (relay->iface == arrival->iface)
            dhcp_send_routed(dhcp, iface_ip4(arrival->iface), relay->server,
                             reader_of(copy, arrival->bytes.left));
    return DROP_NONE;
}

/* 4.1.2 */
enum drop_reason relay_reply(struct dhcp *dhcp, const struct arrival *arrival)
{
    const struct dhcp_message *reply = &arrival->message;
    struct iface *iface = gnet_owner_of(dhcp->node, address_from_ip4(reply->giaddr));
    if (!relay_serves(dhcp, iface))
        return DROP_DHCP_NO_POOL;
    dhcp_send_to_client(dhcp, iface, reply->giaddr, reply, arrival->bytes);
    return DROP_NONE;
}
