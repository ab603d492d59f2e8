/* Starts and stops the protocol, and runs its machines for each BPDU, tick and change of a port. */
#include "packetcore/inbox.h"
#include "protocols/stp/private.h"

enum { INBOX_LIMIT = 1024 };

/* The default metric of 10 then gives 20,000, the cost of 1 Gbit/s in Table 17-3. */
enum { COST_PER_METRIC = 2000 };

static bool step_each(struct stp *stp, bool (*machine)(struct stp_port *))
{
    bool moved = false;
    VECTOR_FOREACH (port, &stp->ports)
        moved |= machine(*port);
    return moved;
}

/*
 * A machine moves only while those before it are at rest. That is the standard's condition
 * "selected && !updtInfo". Sending waits for the end of the batch, so one BPDU answers several.
 */
static void run_machines(struct stp *stp)
{
    while (step_each(stp, migration_step) || step_each(stp, bridge_detection_step) ||
           step_each(stp, information_step) || role_selection_step(stp) ||
           step_each(stp, role_transition_step) || step_each(stp, topology_change_step))
        continue;
    task_schedule(&stp->transmit);
}

static void transmit(void *context)
{
    struct stp *stp = context;
    VECTOR_FOREACH (port, &stp->ports)
        port_transmit(*port);
}

static void tick(void *context)
{
    struct stp *stp = context;
    VECTOR_FOREACH (port, &stp->ports)
        port_tick(*port);
    run_machines(stp);
}

static void end_hold_down(void *context)
{
    struct stp *stp = context;
    stp->reselect = true;
    run_machines(stp);
}

static struct stp_port *find_port(const struct stp *stp, uint16_t index)
{
    VECTOR_FOREACH (port, &stp->ports)
        if ((*port)->iface->index == index)
            return *port;
    return NULL;
}

static void read_frame(void *context, const gpacket_t *packet)
{
    struct stp *stp = context;
    struct stp_port *port = find_port(stp, packet->frame.in);
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t length = read_u16(&frame);
    struct bpdu bpdu;
    if (!bpdu_read(read_part(&frame, length), &bpdu)) {
        stp->malformed++;
        inbox_refuse(stp->inbox, DROP_STP_MALFORMED);
        return;
    }
    stp->received++;
    /* 9.3.4: a port's own BPDU, if a cable brings it back, is ignored. */
    if (!port || (bpdu.priority.designated_bridge == stp->bridge_id &&
                  bpdu.priority.designated_port == port->port_id))
        return;
    port_receive(port, &bpdu);
    run_machines(stp);
}

struct port_settings stp_port_settings(const struct stp_config *config, const struct iface *iface)
{
    VECTOR_FOREACH (settings, &config->ports)
        if (settings->iface == iface)
            return *settings;
    return (struct port_settings){iface, .priority = PORT_PRIORITY_DEFAULT};
}

static bool is_port(const struct iface *iface, const struct iface *deleted)
{
    return iface != deleted && iface->config.port.mode != PORT_ROUTED;
}

/* Where BEGIN leaves the machines. */
static struct stp_port *port_new(struct stp *stp, struct iface *iface)
{
    struct stp_port *port = NEW(struct stp_port);
    *port = (struct stp_port){.stp = stp,
                              .iface = iface,
                              .send_rstp = stp->settings.rstp_version,
                              .mdelay_while = MIGRATE_TIME,
                              .fd_while = stp->settings.times.max_age,
                              .synced = true};
    return port;
}

static void apply_settings(struct stp_port *port, struct port_settings settings)
{
    uint64_t by_metric = (uint64_t)port->iface->config.metric * COST_PER_METRIC;
    port->port_id = (uint16_t)(settings.priority << 8 | port->iface->index);
    port->port_path_cost = settings.cost ? settings.cost : (uint32_t)MIN(by_metric, PATH_COST_MAX);
    if (port->admin_edge != settings.admin_edge)
        port->admin_edge = port->oper_edge = settings.admin_edge;
    port->port_enabled = port->iface->running;
}

static void remove_old_ports(struct stp *stp, const struct iface *deleted)
{
    for (size_t i = stp->ports.count; i-- > 0;) {
        struct stp_port *port = stp->ports.items[i];
        if (is_port(port->iface, deleted))
            continue;
        bridge_set_port_state(stp->bridge, port->iface, PORT_DISCARDING);
        VECTOR_REMOVE(&stp->ports, i);
        free(port);
    }
}

/* The bridge's address is the lowest MAC of its ports. */
static uint64_t bridge_id_of(const struct stp *stp)
{
    uint64_t lowest = UINT64_MAX;
    VECTOR_FOREACH (port, &stp->ports) {
        const uint8_t *mac = (*port)->iface->config.mac.bytes;
        lowest = MIN(lowest, (uint64_t)load_be16(mac) << 32 | load_be32(mac + 2));
    }
    return (uint64_t)stp->settings.priority << BRIDGE_ADDRESS_BITS | bridge_id_address(lowest);
}

void stp_update(struct stp_config *config, const struct iface *deleted)
{
    struct stp *stp = config->running;
    if (!stp)
        return;
    remove_old_ports(stp, deleted);
    GNET_FOREACH (iface, stp->node)
        if (is_port(iface, deleted) && !find_port(stp, iface->index))
            VECTOR_PUSH(&stp->ports, port_new(stp, iface));
    VECTOR_FOREACH (port, &stp->ports)
        apply_settings(*port, stp_port_settings(config, (*port)->iface));
    stp->bridge_id = bridge_id_of(stp);
    stp->reselect = true;
    run_machines(stp);
}

static struct stp *stp_new(struct node *node)
{
    struct stp *stp = NEW(struct stp);
    stp->node = node;
    stp->bridge = node_module(node, &bridge_module);
    stp->inbox = inbox_new(node, INBOX_LIMIT, read_frame, stp);
    task_init(&stp->transmit, node->loop, transmit, stp);
    timer_init(&stp->tick, node->timers, tick, stp);
    timer_init(&stp->hold_down, node->timers, end_hold_down, stp);
    timer_start_periodic(&stp->tick, SECOND, SECOND);
    bridge_obey_tree(stp->bridge, inbox_receiver(stp->inbox));
    return stp;
}

void stp_enable(struct stp_config *config, const struct stp_settings *settings)
{
    if (!config->running)
        config->running = stp_new(config->node);
    struct stp *stp = config->running;
    /* 17.13.4: a change of version starts every port again. */
    if (stp->settings.rstp_version != settings->rstp_version) {
        VECTOR_FOREACH (port, &stp->ports) {
            bridge_set_port_state(stp->bridge, (*port)->iface, PORT_DISCARDING);
            free(*port);
        }
        stp->ports.count = 0;
    }
    stp->settings = *settings;
    stp_update(config, NULL);
}

void stp_disable(struct stp_config *config)
{
    struct stp *stp = config->running;
    if (!stp)
        return;
    bridge_leave_tree(stp->bridge);
    inbox_free(stp->inbox);
    timer_cancel(&stp->tick);
    timer_cancel(&stp->hold_down);
    task_cancel(&stp->transmit);
    VECTOR_FOREACH (port, &stp->ports)
        free(*port);
    free(stp->ports.items);
    free(stp);
    config->running = NULL;
}
