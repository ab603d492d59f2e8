/* What each port has heard, and the roles that follow from it (802.1D, 17.23, 17.27, 17.28). */
#include "protocols/stp/private.h"

#define HOLD_DOWN_TIME (100 * MILLISECOND)
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Negative if `a` is the better. */
static int compare(const struct priority_vector *a, const struct priority_vector *b)
{
    if (a->root_bridge != b->root_bridge)
        return COMPARE(a->root_bridge, b->root_bridge);
    if (a->root_path_cost != b->root_path_cost)
        return COMPARE(a->root_path_cost, b->root_path_cost);
    if (a->designated_bridge != b->designated_bridge)
        return COMPARE(a->designated_bridge, b->designated_bridge);
    return COMPARE(a->designated_port, b->designated_port);
}

static bool times_equal(const struct stp_times *a, const struct stp_times *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static bool same_bridge(uint64_t a, uint64_t b)
{
    return bridge_id_address(a) == bridge_id_address(b);
}

static bool same_sender(const struct priority_vector *a, const struct priority_vector *b)
{
    return same_bridge(a->designated_bridge, b->designated_bridge) &&
           ((a->designated_port ^ b->designated_port) & PORT_NUMBER_MASK) == 0;
}

/*
 * betterorsameInfo (17.21.1): whether an agreement outlasts new information.
 *
 * Beyond 802.1D: it never outlasts a change of root. News of a root that is gone can circle for a
 * while and look better than the truth. Agreements that it inherited would then close a loop.
 */
static bool better_or_same(const struct stp_port *port, const struct priority_vector *news)
{
    return news->root_bridge == port->port_priority.root_bridge &&
           compare(news, &port->port_priority) <= 0;
}

static void set_tc_flags(struct stp_port *port, const struct bpdu *bpdu)
{
    port->rcvd_tc |= (bpdu->flags & BPDU_TOPOLOGY_CHANGE) != 0;
    port->rcvd_tc_ack |= (bpdu->flags & BPDU_TOPOLOGY_CHANGE_ACK) != 0;
}

/* REPEATED_DESIGNATED: it only renews what is known, so nothing is sent for it. */
static void repeated_designated(struct stp_port *port, const struct bpdu *bpdu)
{
    const struct stp_times *times = &port->port_times;
    port->proposed |= (bpdu->flags & BPDU_PROPOSAL) != 0;
    set_tc_flags(port, bpdu);
    /* updtRcvdInfoWhile (17.21.23): information that has come too far expires at once. */
    port->rcvd_info_while = times->message_age + 1 <= times->max_age ? 3 * times->hello_time : 0;
}

static void superior_designated(struct stp_port *port, const struct bpdu *bpdu)
{
    port->agreed = port->proposing = false;
    port->agree &= port->info_is == INFO_RECEIVED && better_or_same(port, &bpdu->priority);
    port->synced = false;
    port->port_priority = bpdu->priority;
    port->port_times = bpdu->times;
    port->info_is = INFO_RECEIVED;
    port->stp->reselect = true;
    repeated_designated(port, bpdu);
}

/*
 * recordDispute (17.21.10): a neighbour that is opening its port cannot have heard us.
 * Beyond 802.1D: it is told again at once, as classic STP did, and not at the next hello.
 */
static void inferior_designated(struct stp_port *port, const struct bpdu *bpdu)
{
    port->new_info |= port->info_is == INFO_MINE;
    if (!(bpdu->flags & BPDU_LEARNING))
        return;
    port->disputed = true;
    port->agreed = false;
    port->disputes++;
}

/* recordAgreement (17.21.9). Beyond 802.1D: one that names another root is an old one. */
static void not_designated(struct stp_port *port, const struct bpdu *bpdu)
{
    port->agreed = port->stp->settings.rstp_version && bpdu->flags & BPDU_AGREEMENT &&
                   bpdu->priority.root_bridge == port->port_priority.root_bridge;
    if (port->agreed) {
        port->proposing = false;
        port->disputes = 0;
    }
    set_tc_flags(port, bpdu);
}

/* rcvInfo (17.21.8), and the state that it leads to. */
static void receive_info(struct stp_port *port, const struct bpdu *bpdu)
{
    int order = compare(&bpdu->priority, &port->port_priority);
    unsigned role = bpdu->flags & BPDU_ROLE_MASK;
    if (role != BPDU_ROLE_DESIGNATED) {
        if (role && order >= 0)
            not_designated(port, bpdu);
    } else if (order == 0 && times_equal(&bpdu->times, &port->port_times)) {
        repeated_designated(port, bpdu);
    } else if (order <= 0 || same_sender(&bpdu->priority, &port->port_priority)) {
        /* Worse news counts too, if it comes from the port that gave the better. */
        superior_designated(port, bpdu);
    } else {
        inferior_designated(port, bpdu);
    }
}

void port_receive(struct stp_port *port, const struct bpdu *bpdu)
{
    if (!port->port_enabled)
        return;
    *(bpdu->type == BPDU_RST ? &port->rcvd_rstp : &port->rcvd_stp) = true;
    port->oper_edge = false;
    port->heard_bpdu = true;
    if (bpdu->type == BPDU_TCN) {
        port->rcvd_tcn = true;
        return;
    }
    /* recordTimes (17.21.13). With timers of zero a port would open without any delay. */
    struct bpdu message = *bpdu;
    message.times.hello_time = MAX(message.times.hello_time, 1);
    message.times.forward_delay = MAX(message.times.forward_delay, 1);
    receive_info(port, &message);
}

/* UPDATE: the port is designated, and takes on what it is to announce. */
static void update(struct stp_port *port)
{
    port->proposing = port->proposed = false;
    port->agreed &= port->info_is == INFO_MINE && better_or_same(port, &port->designated_priority);
    port->synced &= port->agreed;
    port->port_priority = port->designated_priority;
    port->port_times = port->designated_times;
    port->updt_info = false;
    port->info_is = INFO_MINE;
    port->new_info = true;
}

bool information_step(struct stp_port *port)
{
    bool expired = port->info_is == INFO_RECEIVED && !port->rcvd_info_while && !port->updt_info;
    if (!port->port_enabled && port->info_is != INFO_DISABLED) {
        port->proposing = port->proposed = port->agree = port->agreed = port->disputed = false;
        port->heard_bpdu = false;
        port->rcvd_info_while = 0;
        port->info_is = INFO_DISABLED;
        port->stp->reselect = true;
    } else if (expired || (port->port_enabled && port->info_is == INFO_DISABLED)) {
        port->info_is = INFO_AGED;
        port->stp->reselect = true;
    } else if (port->updt_info && !port->stp->reselect) {
        update(port);
    } else {
        return false;
    }
    return true;
}

/*
 * Beyond 802.1D: a hold-down, as in distance-vector routing. When the way to the root is lost, a
 * neighbour that is further from that root than we were may only repeat what we told it. To believe
 * it would start a count to infinity, which takes seconds. So it is ignored until the bad news has
 * had time to reach it.
 */
static bool may_be_our_echo(const struct stp_port *port)
{
    const struct stp *stp = port->stp;
    return timer_running(&stp->hold_down) && port->role != ROLE_ROOT &&
           port->port_priority.root_bridge == stp->lost_priority.root_bridge &&
           port->port_priority.root_path_cost > stp->lost_priority.root_path_cost;
}

/* updtRolesTree (17.21.25), a) to c) */
static void choose_root(struct stp *stp)
{
    stp->root_priority = (struct priority_vector){stp->bridge_id, 0, stp->bridge_id, 0};
    stp->root_times = stp->settings.times;
    stp->root_port = NULL;
    VECTOR_FOREACH (each, &stp->ports) {
        const struct stp_port *port = *each;
        struct priority_vector path = port->port_priority;
        if (port->info_is != INFO_RECEIVED || same_bridge(path.designated_bridge, stp->bridge_id) ||
            may_be_our_echo(port))
            continue;
        path.root_path_cost =
            (uint32_t)MIN((uint64_t)path.root_path_cost + port->port_path_cost, UINT32_MAX);
        int order = compare(&path, &stp->root_priority);
        if (order < 0 ||
            (order == 0 && stp->root_port && port->port_id < stp->root_port->port_id)) {
            stp->root_priority = path;
            stp->root_times = port->port_times;
            stp->root_times.message_age++;
            stp->root_port = port;
        }
    }
}

static void choose_root_with_hold_down(struct stp *stp)
{
    struct priority_vector before = stp->root_priority;
    choose_root(stp);
    if (!before.root_bridge || timer_running(&stp->hold_down) ||
        compare(&stp->root_priority, &before) <= 0)
        return;
    stp->lost_priority = before;
    timer_start(&stp->hold_down, HOLD_DOWN_TIME);
    choose_root(stp);
}

/* updtRolesTree, f) to l) */
static enum port_role choose_role(const struct stp_port *port)
{
    if (port->info_is == INFO_DISABLED)
        return ROLE_DISABLED;
    if (port == port->stp->root_port)
        return ROLE_ROOT;
    if (port->info_is != INFO_RECEIVED ||
        compare(&port->designated_priority, &port->port_priority) < 0)
        return ROLE_DESIGNATED;
    return same_bridge(port->port_priority.designated_bridge, port->stp->bridge_id)
               ? ROLE_BACKUP
               : ROLE_ALTERNATE;
}

/* An agreement names our root, and the neighbour ignores one that names another than its own. */
static void agree_again_for_a_new_root(struct stp_port *port)
{
    if (port->info_is != INFO_RECEIVED || !port->agree ||
        port->designated_priority.root_bridge == port->stp->root_priority.root_bridge)
        return;
    port->agree = false;
    port->proposed = true;
}

bool role_selection_step(struct stp *stp)
{
    if (!stp->reselect)
        return false;
    stp->reselect = false;
    stp->changes++;
    choose_root_with_hold_down(stp);
    VECTOR_FOREACH (each, &stp->ports) {
        struct stp_port *port = *each;
        agree_again_for_a_new_root(port);
        port->designated_priority = stp->root_priority;
        port->designated_priority.designated_bridge = stp->bridge_id;
        port->designated_priority.designated_port = port->port_id;
        port->designated_times = stp->root_times;
        port->designated_times.hello_time = stp->settings.times.hello_time;
        port->selected_role = choose_role(port);
        port->updt_info = port->selected_role == ROLE_DESIGNATED &&
                          (port->info_is != INFO_MINE ||
                           compare(&port->port_priority, &port->designated_priority) != 0 ||
                           !times_equal(&port->port_times, &port->designated_times));
    }
    return true;
}
