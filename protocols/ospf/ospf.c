/* Starting and stopping, and the router ID. */
#include "protocols/ospf/ospf.h"

#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"
#include "protocols/ospf/wire/print.h"

const struct ospf_tuning ospf_default_tuning = {
    .hello = 10 * SECOND,
    .retransmit = 5 * SECOND,
    .refresh = 1800 * SECOND,
    .spf = SPF_DELAYS_DEFAULT,
    .lsas_max = 65536,
};

const struct ospf_options ospf_default_options = {
    .distance = 110,
    .maximum_paths = ECMP_MAX,
    .default_metric = 20,
    .reference_bandwidth = 100000,
};

static void forget_network(struct ospf *ospf)
{
    ospf_flush_own_lsas(ospf);
    ospf_flood_now(ospf);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        ospf_interface_down(interface, "OSPF has stopped");
    lsas_clear(&ospf->database);
    ospf_withdraw_routes(ospf);

    struct timer *timers[] = {&ospf->ageing_timer, &ospf->flood_timer, &ospf->origination_timer,
                              &ospf->externals_timer, &ospf->spf_timer};
    for (size_t i = 0; i < ARRAY_SIZE(timers); i++)
        timer_cancel(timers[i]);
    task_cancel(&ospf->spf_task);
    ospf_defer_updates(ospf, 0);
    ospf->overflowed = ospf->id_known = false;
    ospf->contests = 0;
    ospf->router_id = 0;
}

/* Returns whether it has changed, in which case all interfaces are down. */
static bool choose_router_id(struct ospf *ospf)
{
    ip4_t id = (ip4_t)ospf->options.router_id;
    if (!id && !ospf->id_known)
        id = gnet_highest_ip4(ospf->node);
    if (!id || id == ospf->router_id)
        return false;
    forget_network(ospf);
    ospf->router_id = id;
    ospf->started = ospf_now(ospf);
    ospf->awaits_neighbours = true;
    return true;
}

static void request_everything(struct ospf *ospf, enum change change)
{
    ospf_discard_stray_lsas(ospf);
    ospf_request_origination(ospf, change);
    ospf_request_externals(ospf);
    ospf_request_calculation(ospf, change);
}

static void reconfigure(struct ospf *ospf, struct iface *iface, enum change change)
{
    if (!ospf->enabled)
        return;
    ospf_interfaces_configure(ospf, choose_router_id(ospf) ? NULL : iface);
    request_everything(ospf, change);
}

void ospf_reconfigure(struct ospf *ospf, struct iface *iface)
{
    reconfigure(ospf, iface, CHANGE_LOSS);
}

void ospf_restart(struct ospf *ospf)
{
    forget_network(ospf);
    ospf_reconfigure(ospf, NULL);
}

static void interface_changed(void *context, const struct event *event)
{
    struct ospf *ospf = context;
    const struct iface_change *change = event->detail;
    struct iface *iface = change->iface;
    if (change->event == IFACE_DELETED) {
        ospf_interfaces_forget(ospf, iface);
        ospf_port_forget(ospf, iface);
        request_everything(ospf, CHANGE_LOSS);
    } else if (change->event == IFACE_STATE || change->event == IFACE_CARRIER) {
        reconfigure(ospf, iface, iface->running ? CHANGE_GROWTH : CHANGE_LOSS);
    } else if (change->event != IFACE_IMPAIRMENT) {
        reconfigure(ospf, iface, CHANGE_LOSS);
    }
}

static void policy_changed(void *context, const struct event *event)
{
    (void)event;
    struct ospf *ospf = context;
    ospf_imports_follow_policy(ospf);
    VECTOR_FOREACH (area, &ospf->areas)
        if (policy_filter_has_changed(ospf->policy, &(*area)->in) ||
            policy_filter_has_changed(ospf->policy, &(*area)->out))
            ospf_request_calculation(ospf, CHANGE_LOSS);
}

bool ospf_enable(struct ospf *ospf, struct error *error)
{
    if (ospf->enabled)
        return true;
    if (!ospf_transport_start(ospf, error))
        return false;
    ospf->enabled = true;
    policy_subscribe(ospf->policy, &ospf->policy_changes, policy_changed, ospf);
    ospf_imports_start(ospf);
    return true;
}

void ospf_disable(struct ospf *ospf)
{
    if (ospf->enabled) {
        forget_network(ospf);
        ospf_interfaces_forget(ospf, NULL);
        ospf_transport_stop(ospf);
        ospf_imports_stop(ospf);
        chain_unsubscribe(&ospf->policy_changes);
    }
    ospf_areas_free(ospf);
    ospf->ports.count = ospf->networks.count = 0;
    ospf->options = ospf_default_options;
    ospf->enabled = false;
}

static void *create(struct node *node)
{
    struct ospf *ospf = NEW(struct ospf);
    ospf->node = node;
    ospf->ip = node_module(node, &ip_module);
    ospf->rib = node_module(node, &rib_module);
    ospf->policy = node_module(node, &policy_module);
    ospf->tuning = ospf_default_tuning;
    ospf->options = ospf_default_options;
    TAILQ_INIT(&ospf->interfaces);
    ospf_ageing_init(ospf);
    ospf_flood_init(ospf);
    ospf_origination_init(ospf);
    ospf_externals_init(ospf);
    ospf_calculation_init(ospf);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &ospf->interface_events, NULL,
                    interface_changed, ospf);
    if (node_module(node, &printers_module))
        printer_add(node, LAYER_IP_PROTOCOL, IP_PROTOCOL_OSPF, ospf_print, NULL);
    return ospf;
}

static void destroy(void *state)
{
    struct ospf *ospf = state;
    ospf_disable(ospf);
    chain_unsubscribe(&ospf->interface_events);
    free(ospf->ports.items);
    free(ospf->networks.items);
    free(ospf->translations.items);
    free(ospf);
}

const struct module ospf_module = {
    .title = "OSPF",
    .create = create,
    .destroy = destroy,
    .commands = ospf_commands,
    .list_config = ospf_list_config,
    .report_settling = ospf_report_settling,
    .diagnose = ospf_diagnose,
};
