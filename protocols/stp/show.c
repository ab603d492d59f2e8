/* What spanning tree tells `stp show` and `settled`. */
#include "base/command/call.h"
#include "base/command/settling.h"
#include "base/text/json.h"
#include "protocols/stp/private.h"

const char *stp_role_name(enum port_role role)
{
    static const char *const names[] = {"disabled", "root", "designated", "alternate", "backup"};
    return names[role];
}

const char *stp_state_name(enum port_state state)
{
    static const char *const names[] = {"discarding", "learning", "forwarding"};
    return names[state];
}

static json_t *describe(const struct stp_port *port)
{
    struct word designated = bridge_id_word(port->port_priority.designated_bridge);
    return json_pack("{ss ss ss so ss sb ss ss?}", "interface", port->iface->name, "role",
                     stp_role_name(port->role), "state", stp_state_name(port->state), "cost",
                     json_count(port->port_path_cost), "id",
                     word_printf("%04x", port->port_id).text, "edge", port->oper_edge, "version",
                     port->send_rstp ? "rstp" : "stp", "designated_bridge",
                     port->port_enabled ? designated.text : NULL);
}

bool stp_run_show(struct call *call)
{
    const struct stp *stp = ((const struct stp_config *)call->context)->running;
    reply_set(call, "enabled", json_boolean(stp));
    reply_set(call, "root",
              json_text(stp ? bridge_id_word(stp->root_priority.root_bridge).text : NULL));
    if (!stp) {
        reply_array(call, "ports");
        return true;
    }
    reply_set(call, "bridge", json_text(bridge_id_word(stp->bridge_id).text));
    reply_set(call, "is_root", json_boolean(!stp->root_port));
    reply_set(call, "root_port", json_text(stp->root_port ? stp->root_port->iface->name : NULL));
    reply_set(call, "root_cost", json_count(stp->root_priority.root_path_cost));
    reply_set(call, "topology_changes", json_count(stp->topology_changes));
    reply_set(call, "sent", json_count(stp->sent));
    reply_set(call, "received", json_count(stp->received));
    reply_set(call, "malformed", json_count(stp->malformed));
    json_t *rows = reply_array(call, "ports");
    GNET_FOREACH (iface, stp->node)
        VECTOR_FOREACH (port, &stp->ports)
            if ((*port)->iface == iface)
                json_array_append_new(rows, describe(*port));
    return true;
}

void stp_report_settling(void *state, struct settling *out)
{
    const struct stp *stp = ((const struct stp_config *)state)->running;
    if (!stp)
        return;
    settling_begin(out, "stp", stp->changes);
    if (timer_running(&stp->hold_down)) {
        settling_wait(out, "the end of a hold-down");
        settling_until(out, stp->hold_down.deadline);
    }
    VECTOR_FOREACH (each, &stp->ports) {
        const struct stp_port *port = *each;
        bool opens = role_is_active(port->role) && !port->forward;
        if (!port->port_enabled || port->disputes >= DISPUTES_LASTING || !(opens || port->new_info))
            continue;
        settling_wait(out, "%s to %s", port->iface->name, opens ? "forward" : "send a BPDU");
        settling_until(out, stp->tick.deadline);
    }
}
