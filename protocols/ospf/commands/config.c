/* What all configuration commands share, and the order of `config show`. */
#include "protocols/ospf/commands/commands.h"

bool ospf_require_enabled(struct call *call)
{
    const struct ospf *ospf = call->context;
    return ospf->enabled || fail(&call->error, "OSPF is not enabled; run 'ospf enable' first");
}

bool ospf_read_area(struct call *call, ip4_t *id)
{
    return area_id_parse(call_text(call, "AREA", "0"), id, &call->error);
}

bool ospf_apply(struct call *call)
{
    ospf_reconfigure(call->context, NULL);
    return true;
}

/* Whatever makes an interface run comes last, so that its first hello is already right. */
void ospf_list_config(void *state, struct config *out)
{
    const struct ospf *ospf = state;
    ospf_list_tuning(ospf, out);
    if (ospf->enabled) {
        config_add(out, "ospf enable");
        config_undo(out, "ospf disable");
        config_open_block(out);
        ospf_list_options(ospf, out);
        ospf_list_areas(ospf, out);
        ospf_list_imports(ospf, out);
    }
    ospf_list_ports(ospf, out);
    ospf_list_networks(ospf, out);
}
