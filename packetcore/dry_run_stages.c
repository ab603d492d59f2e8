/* Takes a dry run through the stages. What they record on the way is in dry_run.c. */
#include "packetcore/dry_run.h"
#include "packetcore/gnet/gnet.h"
#include "packetcore/stages/classifier.h"
#include "packetcore/stages/demux.h"

void dry_run_begin(struct core *core, struct dry_run *run)
{
    core_lock(core);
    core->dry_run = run;
    run->filter_rule = -1;
    /* Putting these back afterwards spares real packets a test at every count. */
    run->counters = core->counters;
    run->observers = core->observers;
    core->observers = NULL;
}

void dry_run_finish(struct core *core)
{
    struct dry_run *run = core->dry_run;
    for (gpacket_t *packet; (packet = packet_list_pop(&run->looped));)
        demux_dispatch(core, &(struct batch){1, {packet}});
    core->counters = run->counters;
    core->observers = run->observers;
    core->dry_run = NULL;
    core_unlock(core);
}

void dry_run_receive(struct iface *iface, gpacket_t *packet)
{
    struct core *core = iface->node->core;
    packet->frame.in = iface->index;
    if (!iface->usable)
        core_drop(core, packet, iface->config.up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN);
    else if (classifier_dry_run(iface, packet))
        demux_dispatch(core, &(struct batch){1, {packet}});
}
