/* The switch's control side: its commands and settings, and forgetting ports that change. */
#include "protocols/bridge/bridge.h"

#include "base/command/call.h"
#include "base/text/json.h"

enum { MAC_LIMIT_DEFAULT = 8192, MAC_LIMIT_MAX = 65536 };
#define AGEING_DEFAULT (300 * SECOND) /* as 802.1D recommends */

void bridge_forget(struct bridge *bridge, uint16_t port)
{
    core_lock(bridge->node->core);
    mac_table_flush(&bridge->table, port);
    core_unlock(bridge->node->core);
}

static void set_tree(struct bridge *bridge, struct receiver bpdus, uint8_t *port_states)
{
    uint8_t *old = bridge->port_states;
    core_lock(bridge->node->core);
    bridge->bpdus = bpdus;
    bridge->port_states = port_states;
    mac_table_flush(&bridge->table, 0);
    core_unlock(bridge->node->core);
    free(old);
}

void bridge_obey_tree(struct bridge *bridge, struct receiver bpdus)
{
    set_tree(bridge, bpdus, xcalloc(VIRTUAL_IFACE_COUNT_MAX + 1, sizeof *bridge->port_states));
}

void bridge_leave_tree(struct bridge *bridge)
{
    set_tree(bridge, (struct receiver){0}, NULL);
}

void bridge_set_port_state(struct bridge *bridge, const struct iface *port, enum port_state state)
{
    core_lock(bridge->node->core);
    bridge->port_states[port->index] = (uint8_t)state;
    core_unlock(bridge->node->core);
}

static void interface_changed(void *context, const struct event *event)
{
    const struct iface_change *change = event->detail;
    if (change->event == IFACE_CARRIER ? !change->iface->running : change->event == IFACE_PORT)
        bridge_forget(context, change->iface->index);
}

static void *create(struct node *node)
{
    struct bridge *bridge = NEW(struct bridge);
    bridge->node = node;
    bridge->table = (struct mac_table){.ageing = AGEING_DEFAULT, .limit = MAC_LIMIT_DEFAULT};
    chain_subscribe(&node->events[TOPIC_INTERFACE], &bridge->interfaces, NULL, interface_changed,
                    bridge);

    core_lock(node->core);
    node->core->switching = (struct receiver){bridge_forward, bridge, .takes_dry_runs = true};
    core_unlock(node->core);
    return bridge;
}

static void destroy(void *state)
{
    struct bridge *bridge = state;
    chain_unsubscribe(&bridge->interfaces);
    mac_table_flush(&bridge->table, 0);
    free(bridge);
}

static int compare_stations(const void *a, const void *b)
{
    uint64_t first = ((const struct station *)a)->key, second = ((const struct station *)b)->key;
    return (first > second) - (first < second);
}

static bool run_show(struct call *call)
{
    struct bridge *bridge = call->context;
    struct core *core = call->node->core;
    VECTOR(struct station) copies = {0};

    core_lock(core);
    nanos_t now = core->now;
    for (struct station *station = bridge->table.stations; station; station = station->hh.next)
        if (now - station->heard < bridge->table.ageing)
            VECTOR_PUSH(&copies, *station);
    core_unlock(core);

    if (copies.count)
        qsort(copies.items, copies.count, sizeof *copies.items, compare_stations);
    json_t *rows = reply_array(call, "macs");
    VECTOR_FOREACH (station, &copies) {
        const struct iface *port = core_iface(core, station->port);
        nanos_t left = station->heard + bridge->table.ageing - now;
        if (port)
            json_array_append_new(rows, json_pack("{si so ss so}", "vlan", station->vlan, "mac",
                                                  json_mac(station->mac), "interface", port->name,
                                                  "seconds_left",
                                                  json_integer((left + SECOND - 1) / SECOND)));
    }
    free(copies.items);
    return true;
}

static bool run_clear(struct call *call)
{
    const struct iface *port = call_iface(call, "IF");
    bridge_forget(call->context, port ? port->index : 0);
    return true;
}

static int64_t get_ageing(void *context)
{
    return ((struct bridge *)context)->table.ageing;
}

static void set_ageing(void *context, int64_t ageing)
{
    struct bridge *bridge = context;
    core_lock(bridge->node->core);
    /* Expires by the old time first, or a longer one would bring stale entries back. */
    mac_table_expire(&bridge->table, bridge->node->core->now);
    bridge->table.ageing = ageing;
    core_unlock(bridge->node->core);
}

static int64_t get_limit(void *context)
{
    return ((struct bridge *)context)->table.limit;
}

static void set_limit(void *context, int64_t limit)
{
    struct bridge *bridge = context;
    core_lock(bridge->node->core);
    bridge->table.limit = (unsigned)limit;
    if (HASH_COUNT(bridge->table.stations) > bridge->table.limit)
        mac_table_flush(&bridge->table, 0);
    core_unlock(bridge->node->core);
}

static const struct command commands[] = {
    {"mac show", "List the MAC addresses that the switch ports have learned.", run_show},
    {"mac clear [IF]", "Forget learned MAC addresses.", run_clear,
     ARGUMENTS({"IF", ARG_INTERFACE, "only those of this port"})},
    {0},
};

static const struct setting settings[] = {
    {{"mac-ageing", ARG_DURATION, "how long a switch remembers a silent station", MILLISECOND,
      1000000 * SECOND},
     get_ageing,
     set_ageing},
    {{"mac-limit", ARG_NUMBER, "how many stations a switch remembers; 0 makes it a hub", 0,
      MAC_LIMIT_MAX},
     get_limit,
     set_limit},
    {{0}},
};

const struct module bridge_module = {
    .title = "Switching",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .settings = settings,
};
