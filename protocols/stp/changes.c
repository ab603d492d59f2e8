/* Forgetting stations when the tree has changed (802.1D, 17.31). */
#include "protocols/stp/private.h"

/*
 * newTcWhile (17.21.7). Beyond 802.1D: a change that comes while the last one is still being
 * announced is passed on at once too. Else frames would go the old way until the next hello.
 */
static void new_tc_while(struct stp_port *port)
{
    const struct stp_times *root = &port->stp->root_times;
    if (port->tc_while) {
        port->tc_again = port->send_rstp;
    } else if (port->send_rstp) {
        port->tc_while = port->designated_times.hello_time + 1;
        port->new_info = true;
    } else {
        port->tc_while = root->max_age + root->forward_delay;
    }
}

static void set_tc_prop_tree(const struct stp_port *port)
{
    VECTOR_FOREACH (other, &port->stp->ports)
        (*other)->tc_prop |= *other != port;
}

static bool learning_step(struct stp_port *port)
{
    if (port->rcvd_tc || port->rcvd_tcn || port->rcvd_tc_ack || port->tc_prop) {
        port->rcvd_tc = port->rcvd_tcn = port->rcvd_tc_ack = port->tc_prop = false;
    } else if (role_is_active(port->role) && port->forward && !port->oper_edge) { /* DETECTED */
        new_tc_while(port);
        set_tc_prop_tree(port);
        port->new_info = true;
        port->topology_change = TC_ACTIVE;
        port->stp->topology_changes++;
    } else if (!role_is_active(port->role) && !port->learn) {
        bridge_forget(port->stp->bridge, port->iface->index);
        port->tc_while = 0;
        port->tc_ack = port->tc_again = false;
        port->topology_change = TC_INACTIVE;
    } else {
        return false;
    }
    return true;
}

static bool active_step(struct stp_port *port)
{
    if (!role_is_active(port->role) || port->oper_edge) {
        port->topology_change = TC_LEARNING;
    } else if (port->rcvd_tcn || port->rcvd_tc) { /* NOTIFIED_TCN and NOTIFIED_TC */
        if (port->rcvd_tcn)
            new_tc_while(port);
        port->rcvd_tcn = port->rcvd_tc = false;
        port->tc_ack |= port->role == ROLE_DESIGNATED;
        set_tc_prop_tree(port);
    } else if (port->tc_prop) { /* PROPAGATING */
        new_tc_while(port);
        bridge_forget(port->stp->bridge, port->iface->index);
        port->tc_prop = false;
    } else if (port->rcvd_tc_ack) { /* ACKNOWLEDGED */
        port->tc_while = 0;
        port->rcvd_tc_ack = false;
    } else {
        return false;
    }
    return true;
}

bool topology_change_step(struct stp_port *port)
{
    if (port->topology_change != TC_INACTIVE)
        return port->topology_change == TC_LEARNING ? learning_step(port) : active_step(port);
    if (port->learn)
        port->topology_change = TC_LEARNING;
    return port->learn;
}
