#include "packetcore/stages/demux.h"

#include "packetcore/dry_run.h"
#include "packetcore/gnet/vlan.h"

const struct ether_claim *demux_find(const struct demux *demux, uint16_t type)
{
    VECTOR_FOREACH (claim, &demux->claims)
        if (claim->type == type)
            return claim;
    return NULL;
}

bool core_claim_ether_type(struct core *core, const struct ether_claim *claim, struct error *error)
{
    if (claim->type != ETHER_TYPE_LLC && claim->type <= ETHER_LENGTH_MAX)
        return fail(error, "0x%04x is an 802.3 length, not an EtherType; try 0x88b5", claim->type);
    const struct ether_claim *existing = demux_find(core->demux, claim->type);
    if (existing)
        return fail(error, "EtherType 0x%04x already belongs to %s", claim->type, existing->owner);

    core_lock(core);
    VECTOR_PUSH(&core->demux->claims, *claim);
    core_unlock(core);
    return true;
}

void core_release_ether_type(struct core *core, uint16_t type)
{
    const struct ether_claim *claim = demux_find(core->demux, type);
    if (!claim)
        return;
    core_lock(core);
    VECTOR_REMOVE(&core->demux->claims, (size_t)(claim - core->demux->claims.items));
    core_unlock(core);
}

/* Who takes the packet; NULL, with a reason, if nobody does. */
static const struct receiver *find_receiver(const struct core *core, gpacket_t *packet,
                                            enum drop_reason *reason)
{
    const struct iface *iface = core_iface(core, packet->frame.in);
    if (iface && unlikely(iface->subinterfaces.count))
        iface = vlan_receive(iface, packet);
    *reason = DROP_INTERFACE_DOWN;
    if (packet->frame.in && (!iface || !iface->config.up))
        return NULL;

    if (iface && !iface_is_loopback(iface)) {
        *reason = DROP_ETHER_BAD_SOURCE;
        if (mac_is_group(mac_load(packet->data.bytes + ETHER_SOURCE_AT)))
            return NULL;
        *reason = DROP_BRIDGE_NO_PORT;
        if (iface->config.port.mode != PORT_ROUTED)
            return core->switching.receive ? &core->switching : NULL;
        *reason = DROP_ETHER_OTHER_HOST;
        struct mac destination = mac_load(packet->data.bytes + ETHER_DESTINATION_AT);
        if (!mac_is_group(destination) && !mac_equal(destination, iface->config.mac))
            return NULL;
    }

    if (unlikely(core->dry_run))
        core->dry_run->received_on = packet->frame.in;
    *reason = DROP_ETHER_UNKNOWN_TYPE;
    const struct ether_claim *claim = demux_find(core->demux, demux_type_at(packet, ETHER_TYPE_AT));
    return claim ? &claim->receiver : NULL;
}

/* How many packets from the first came by the model's interface with its Ethernet header. */
static unsigned count_alike(const gpacket_t *model, gpacket_t *const *packets, unsigned count)
{
    unsigned alike = 0;
    while (alike < count && packets[alike]->frame.in == model->frame.in &&
           memcmp(packets[alike]->data.bytes, model->data.bytes, ETHER_HEADER_LENGTH) == 0)
        alike++;
    return alike;
}

void demux_dispatch(struct core *core, const struct batch *batch)
{
    const struct receiver *receiver = NULL;
    struct batch run;
    run.count = 0;

    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        enum drop_reason reason;
        const struct receiver *next = find_receiver(core, packet, &reason);
        if (!next) {
            core_drop(core, packet, reason);
            continue;
        }
        if (run.count && next != receiver) {
            receiver_take(core, receiver, &run);
            run.count = 0;
        }
        receiver = next;
        unsigned alike = count_alike(packet, batch->packets + i + 1, batch->count - i - 1);
        memcpy(run.packets + run.count, batch->packets + i, (1 + alike) * sizeof(gpacket_t *));
        run.count += 1 + alike;
        i += alike;
    }
    if (run.count)
        receiver_take(core, receiver, &run);
}
