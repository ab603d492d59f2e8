/*
 * When a port may forward (802.1D, 17.29 and 17.30). Here the bridge obeys at once, so `learning`
 * and `forwarding` always equal `learn` and `forward`.
 */
#include "protocols/stp/private.h"

/* forwardDelay (17.20.5) */
static unsigned forward_delay(const struct stp_port *port)
{
    return port->send_rstp ? port->designated_times.hello_time
                           : port->designated_times.forward_delay;
}

/* allSynced (17.20.3): every port but the root port discards, or has an agreement. */
static bool all_synced(const struct stp *stp)
{
    VECTOR_FOREACH (each, &stp->ports) {
        const struct stp_port *port = *each;
        if (port->role != port->selected_role || (!port->synced && port->role != ROLE_ROOT))
            return false;
    }
    return true;
}

/* reRooted (17.20.10): no other port has lately been the root port. */
static bool re_rooted(const struct stp_port *port)
{
    VECTOR_FOREACH (other, &port->stp->ports)
        if (*other != port && (*other)->rr_while)
            return false;
    return true;
}

/* ROOT_PROPOSED and ROOT_AGREED; an alternate port answers in the same way. */
static bool answer_proposal(struct stp_port *port)
{
    if (port->proposed && !port->agree) {
        VECTOR_FOREACH (each, &port->stp->ports)
            (*each)->sync = true;
        port->proposed = false;
    } else if (port->agree ? port->proposed : all_synced(port->stp)) {
        port->proposed = port->sync = false;
        port->agree = port->new_info = true;
    } else {
        return false;
    }
    return true;
}

/* ROOT_LEARN and ROOT_FORWARD, or DESIGNATED_LEARN and DESIGNATED_FORWARD. */
static void open_further(struct stp_port *port)
{
    port->forward = port->learn;
    port->learn = true;
    port->fd_while = port->forward ? 0 : forward_delay(port);
}

static bool root_port_step(struct stp_port *port)
{
    bool rapid = port->stp->settings.rstp_version && !port->rb_while;
    if (answer_proposal(port))
        return true;
    if (!port->forward && !port->re_root) { /* REROOT */
        VECTOR_FOREACH (each, &port->stp->ports)
            (*each)->re_root = true;
    } else if (!port->forward && (!port->fd_while || (rapid && re_rooted(port)))) {
        open_further(port);
    } else if (port->re_root && port->forward) { /* REROOTED */
        port->re_root = false;
    } else if (port->rr_while != port->designated_times.forward_delay) { /* ROOT_PORT */
        port->rr_while = port->designated_times.forward_delay;
    } else {
        return false;
    }
    return true;
}

static bool designated_port_step(struct stp_port *port)
{
    bool was_root = port->re_root && port->rr_while;
    bool must_discard = (port->sync && !port->synced) || was_root || port->disputed;
    bool is_safe = port->agreed || port->oper_edge;

    if (!port->forward && !is_safe && !port->proposing) { /* DESIGNATED_PROPOSE */
        port->proposing = port->new_info = true;
        port->edge_delay_while = MIGRATE_TIME;
    } else if (port->synced ? port->sync : !port->learn || is_safe) { /* DESIGNATED_SYNCED */
        port->rr_while = 0;
        port->synced = true;
        port->sync = false;
    } else if (port->re_root && !port->rr_while) { /* DESIGNATED_RETIRED */
        port->re_root = false;
    } else if (must_discard && !port->oper_edge && port->learn) { /* DESIGNATED_DISCARD */
        port->learn = port->forward = port->disputed = false;
        port->fd_while = forward_delay(port);
    } else if ((!port->fd_while || is_safe) && !was_root && !port->sync && !port->forward) {
        open_further(port);
        if (port->forward)
            port->agreed = port->send_rstp;
    } else {
        return false;
    }
    return true;
}

/* DISABLED_PORT and ALTERNATE_PORT hold the timer full, and are in sync by nature. */
static bool stay_blocked(struct stp_port *port, unsigned fd_while)
{
    if (port->fd_while == fd_while && port->synced && !port->sync && !port->re_root &&
        !port->rr_while)
        return false;
    port->fd_while = fd_while;
    port->synced = true;
    port->rr_while = 0;
    port->sync = port->re_root = false;
    return true;
}

static bool alternate_port_step(struct stp_port *port)
{
    unsigned recent_backup = 2 * port->designated_times.hello_time;
    if (port->role == ROLE_BACKUP && port->rb_while != recent_backup) { /* BACKUP_PORT */
        port->rb_while = recent_backup;
        return true;
    }
    return stay_blocked(port, forward_delay(port)) || answer_proposal(port);
}

static bool take_transition(struct stp_port *port)
{
    if (port->role != port->selected_role) {
        port->role = port->selected_role;
        port->disputes = 0;
        if (!role_is_active(port->role)) /* DISABLE_PORT and BLOCK_PORT */
            port->learn = port->forward = false;
        return true;
    }
    switch (port->role) {
    case ROLE_DISABLED:
        return stay_blocked(port, port->designated_times.max_age);
    case ROLE_ROOT:
        return root_port_step(port);
    case ROLE_DESIGNATED:
        return designated_port_step(port);
    default:
        return alternate_port_step(port);
    }
}

bool role_transition_step(struct stp_port *port)
{
    struct stp *stp = port->stp;
    enum port_role role = port->role;
    if (!take_transition(port))
        return false;
    enum port_state state = port->forward ? PORT_FORWARDING
                            : port->learn ? PORT_LEARNING
                                          : PORT_DISCARDING;
    if (state == port->state && role == port->role)
        return true;
    port->state = state;
    stp->changes++;
    bridge_set_port_state(stp->bridge, port->iface, state);
    log_debug(&stp->node->log, "stp: %s is %s and %s", port->iface->name, stp_role_name(port->role),
              stp_state_name(state));
    return true;
}
