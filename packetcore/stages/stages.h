/* Builds the stages of the packet core, and moves packets through them. Protocols need none of it.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "vpl/offload.h"

struct core *core_new(struct node *node);
/* The interfaces and the threads must be gone. */
void core_free(struct core *core);

/* Under the lock. */

/* Runs the scheduler, and the protocols on the work queue, until nothing more is due. */
void core_work(struct core *core);
/* Drops what waits from an interface that is being deleted, since its index will be used again. */
void core_drop_from(struct core *core, const struct iface *iface);

/* A VLAN tag may come on top of the MTU. */
static inline bool exceeds_mtu(const gpacket_t *packet, uint32_t mtu)
{
    uint32_t longest = mtu + ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH;
    return packet->data.length > longest && offload_frame_length(packet) > longest;
}
