/*
 * Puts packets in the inbox, and decides which are worth waking the control thread. An
 * acknowledgement never is, since the inbox is read before anything is sent again. In a storm,
 * updates wait for the next round of flooding.
 */
#include "packetcore/inbox.h"
#include "protocols/ospf/instance.h"

static bool can_wait(const struct ospf *ospf, const gpacket_t *packet)
{
    struct reader payload = ip_payload(ip_header(packet));
    read_u8(&payload); /* the version */
    uint8_t type = read_u8(&payload);
    return type == OSPF_ACK ||
           (type == OSPF_UPDATE && ospf->node->core->now < ospf->updates_wait_until);
}

void ospf_receive_batch(void *context, struct batch *batch)
{
    struct ospf *ospf = context;
    for (unsigned i = 0; i < batch->count; i++) {
        if (can_wait(ospf, batch->packets[i]))
            inbox_put_quietly(ospf->inbox, batch->packets[i]);
        else
            inbox_put(ospf->inbox, batch->packets[i]);
    }
}
