/* Why IS-IS may have no route, for `gtopo why`. */
#include "packetcore/diagnosis.h"
#include "protocols/isis/instance.h"

static void diagnose_interface(const struct isis *isis, const struct iface *iface,
                               struct diagnosis *diagnosis)
{
    const struct circuit *circuit = circuit_find(isis, iface);
    const char *name = iface->name;
    if (!circuit)
        diagnosis_add(diagnosis, "not_enabled", iface, "IS-IS is not enabled on %s", name);
    else if (circuit->up_count || iface_is_loopback(iface))
        return;
    else if (circuit->type == CIRCUIT_PASSIVE)
        diagnosis_add(diagnosis, "passive", iface, "IS-IS is passive on %s", name);
    else if (circuit->last_refusal != ACCEPTED)
        diagnosis_add(diagnosis, refusal_name(circuit->last_refusal), iface,
                      "IS-IS refuses what it hears on %s, as %s", name,
                      refusal_meaning(circuit->last_refusal));
    else
        diagnosis_add(diagnosis, "no_adjacency", iface, "IS-IS has no adjacency on %s", name);
}

void isis_diagnose(void *state, struct diagnosis *diagnosis)
{
    const struct isis *isis = state;
    if (!isis->enabled)
        return;
    diagnosis->refuses_transit |= origination_is_overloaded(isis);
    if (origination_is_overloaded(isis) && !gnet_owner_of(isis->node, diagnosis->destination)) {
        diagnosis_add(diagnosis, "overload", NULL,
                      "the IS-IS overload bit is set, so no route leads through it");
    }
    if (duplicate_exists(isis))
        diagnosis_add(diagnosis, "duplicate_system_id", NULL,
                      "the IS-IS system ID %s is a duplicate: %s has it too",
                      ID_TEXT(isis->system_id, SYSTEM_ID), duplicate_name(isis).text);
    GNET_FOREACH (iface, isis->node)
        if (iface->running)
            diagnose_interface(isis, iface, diagnosis);
}
