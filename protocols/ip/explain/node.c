/* explain node: what holds for every packet, so that `gtopo verify` needs one question a node. */
#include "base/text/json.h"
#include "packetcore/diagnosis.h"
#include "protocols/ip/explain/explain.h"

/* Reserved for experiments (IEEE 802), so it asks nothing of whoever receives it. */
enum { ETHER_TYPE_EXPERIMENT = 0x88b5 };

static json_t *try_broadcast(const struct iface *iface)
{
    struct core *core = iface->node->core;
    struct dry_run run = {0};
    dry_run_begin(core, &run);
    gpacket_t *packet = core_originate(core, ETHER_HEADER_LENGTH);
    mac_store(packet->data.bytes + ETHER_DESTINATION_AT, MAC_BROADCAST);
    mac_store(packet->data.bytes + ETHER_SOURCE_AT, iface->config.mac);
    store_be16(packet->data.bytes + ETHER_TYPE_AT, ETHER_TYPE_EXPERIMENT);
    packet->frame.out = iface->index;
    core_transmit(core, &packet, 1);
    dry_run_finish(core);

    const struct ending *ending = run.endings.items;
    bool sent = ending->kind == ENDING_SENT;
    const struct iface *out = core_iface(core, ending->packet->frame.out);
    json_t *cause = sent ? NULL : cause_of_ending(iface->node, ending);
    json_t *row =
        json_pack("{sssssososo}", "name", iface->name, "leaves_by", (out ? out : iface)->name,
                  "broadcast", sent ? account_frame(ending->packet) : json_null(), "cause",
                  json_text(json_get_text(cause, "cause", NULL)), "detail",
                  json_text(json_get_text(cause, "detail", NULL)));
    json_decref(cause);
    dry_run_free(&run);
    return row;
}

bool run_explain_node(struct call *call)
{
    const struct ip *ip = node_module(call->node, &ip_module);
    struct diagnosis diagnosis = {call_address(call, "IP"), .causes = json_array(),
                                  .hidden = json_array()};
    VECTOR_FOREACH (instance, &call->node->modules) {
        diagnosis.protocol = instance->module->title;
        if (instance->module->diagnose)
            instance->module->diagnose(instance->state, &diagnosis);
    }
    reply_set(call, "forwarding", json_boolean(ip->forwarding));
    reply_set(call, "transit", json_boolean(!diagnosis.refuses_transit));
    json_t *rows = reply_array(call, "interfaces");
    GNET_FOREACH (iface, call->node)
        if (!iface_is_loopback(iface))
            json_array_append_new(rows, try_broadcast(iface));
    reply_set(call, "hidden", diagnosis.hidden);
    reply_set(call, "causes", diagnosis.causes);
    return true;
}
