/* The ways in which a packet leaves the core, or enters it again. */
#include "packetcore/core.h"

#include "packetcore/dry_run.h"
#include "packetcore/gnet/gnet.h"
#include "packetcore/observe/observe.h"
#include "packetcore/queueing/queue.h"
#include "vpl/offload.h"

void core_drop(struct core *core, gpacket_t *packet, enum drop_reason reason)
{
    if (unlikely(core->dry_run)) {
        dry_run_drop(core, packet, reason);
        return;
    }
    core->counters.drops[reason]++;
    core->dropped++;
    struct iface *iface =
        core_iface(core, packet->frame.out ? packet->frame.out : packet->frame.in);
    if (iface && iface->config.up)
        iface->counters.dropped++;
    observe(core, OBSERVE_DROPPED, packet, reason);
    pool_release(&core->pool, packet);
}

void core_loop_back(struct core *core, gpacket_t *packet)
{
    if (unlikely(core->dry_run)) {
        packet_list_push(&core->dry_run->looped, packet);
        return;
    }
    queue_put(core->work, &packet, 1);
    core->has_work = true;
}

struct packet_list core_segment(struct core *core, gpacket_t *packet)
{
    struct packet_list segments = {0};
    offload_segment(packet, &core->pool, &segments);
    core->counters.originated += segments.count;
    core_deliver(core, packet);
    return segments;
}
