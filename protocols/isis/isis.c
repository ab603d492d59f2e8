/* Starting and stopping, and the system ID. */
#include "protocols/isis/isis.h"

#include "protocols/isis/commands/commands.h"
#include "protocols/isis/wire/print.h"

/* The hold time is ten hellos, since a crowded machine may leave a router waiting for seconds. */
const struct isis_config isis_default_config = {
    .hello = SECOND,
    .hold = 10 * SECOND,
    .csnp = 10 * SECOND,
    .lifetime = 1200 * SECOND,
    .refresh = 900 * SECOND,
    .spf = SPF_DELAYS_DEFAULT,
    .lsps_max = 16384,
    .lsp_size = LSP_SIZE_MAX,
    .area = {3, {0x49, 0x00, 0x01}},
};

nanos_t isis_jitter(struct isis *isis, nanos_t period)
{
    return period - period / 1000 * random_below(&isis->node->random, 100);
}

static void stop_timers(struct isis *isis)
{
    struct timer *timers[] = {&isis->hello_timer,   &isis->answer_timer, &isis->origination_timer,
                              &isis->refresh_timer, &isis->ageing_timer, &isis->overflow_timer,
                              &isis->flood_timer,   &isis->spf_timer};
    for (size_t i = 0; i < ARRAY_SIZE(timers); i++)
        timer_cancel(timers[i]);
    task_cancel(&isis->spf_task);
}

/* Forgets the neighbours, the database and the routes. The circuits stay. */
static void forget_network(struct isis *isis, const char *reason)
{
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        circuit_reset(circuit, reason);
    lsdb_clear(&isis->lsdb);
    stop_timers(isis);
    rib_refresh_begin(isis->rib, ROUTE_ISIS);
    rib_refresh_end(isis->rib, ROUTE_ISIS);
    isis->route_count = 0;
    isis->duplicate = (struct duplicate){0};
    isis->system_id = 0;
    isis->id_announced = false;
}

void isis_choose_system_id(struct isis *isis)
{
    isis_id_t id = isis->config.system_id;
    if (!id && !isis->id_announced)
        id = system_id_from_address(gnet_router_id(isis->node));
    if (!id || id == isis->system_id)
        return;

    forget_network(isis, "our system ID changed");
    isis->system_id = id;
    isis->started = isis_now(isis);
    isis->awaits_neighbours = true;
    origination_request(isis, CHANGE_GROWTH);
    hello_restart(isis);
}

bool isis_enable(struct isis *isis, struct error *error)
{
    if (isis->enabled)
        return true;
    if (!input_start(isis, error))
        return false;
    isis->enabled = true;
    chain_subscribe(&isis->node->events[TOPIC_INTERFACE], &isis->interface_events, NULL,
                    circuit_interface_event, isis);
    redistribution_start(&isis->redistribution);
    return true;
}

void isis_disable(struct isis *isis)
{
    if (!isis->enabled)
        return;
    for (struct circuit *next, *circuit = TAILQ_FIRST(&isis->circuits); circuit; circuit = next) {
        next = TAILQ_NEXT(circuit, link);
        circuit_delete(circuit);
    }
    forget_network(isis, "IS-IS was disabled");
    chain_unsubscribe(&isis->interface_events);
    input_stop(isis);
    externals_stop(isis);
    isis->enabled = false;
    isis->config.system_id = 0;
    isis->config.area = isis_default_config.area;
}

static void *create(struct node *node)
{
    struct isis *isis = NEW(struct isis);
    isis->node = node;
    isis->rib = node_module(node, &rib_module);
    isis->config = isis_default_config;
    TAILQ_INIT(&isis->circuits);
    hello_init(isis);
    origination_init(isis);
    update_init(isis);
    flood_init(isis);
    decision_init(isis);
    externals_init(isis);
    if (node_module(node, &printers_module))
        printer_add(node, LAYER_ETHER_TYPE, ETHER_TYPE_LLC, isis_print, NULL);
    return isis;
}

static void destroy(void *state)
{
    struct isis *isis = state;
    isis_disable(isis);
    redistribution_clear(&isis->redistribution);
    free(isis->p2p_names.items);
    free(isis);
}

const struct module isis_module = {
    .title = "IS-IS",
    .create = create,
    .destroy = destroy,
    .commands = isis_commands,
    .diagnose = isis_diagnose,
    .list_config = isis_list_config,
    .report_settling = isis_report_settling,
};
