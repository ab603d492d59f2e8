/* A port's timers, what kind of neighbour it has, and what it sends (802.1D, 17.22 to 17.26). */
#include "protocols/stp/private.h"

void port_tick(struct stp_port *port)
{
    unsigned *const timers[] = {&port->edge_delay_while, &port->fd_while, &port->hello_when,
                                &port->mdelay_while,     &port->rb_while, &port->rcvd_info_while,
                                &port->rr_while,         &port->tc_while};
    for (size_t i = 0; i < ARRAY_SIZE(timers); i++)
        if (*timers[i])
            --*timers[i];
    /* Beyond 802.1D, which gives back one BPDU a second: a cut soon after another would wait. */
    port->tx_count = 0;
}

bool migration_step(struct stp_port *port)
{
    bool rstp_version = port->stp->settings.rstp_version;
    bool restart =
        port->port_enabled
            ? port->migration == SENSING && rstp_version && !port->send_rstp && port->rcvd_rstp
            : port->migration != CHECKING_RSTP || port->mdelay_while != MIGRATE_TIME;
    if (restart) {
        port->migration = CHECKING_RSTP;
        port->send_rstp = rstp_version;
        port->mdelay_while = MIGRATE_TIME;
    } else if (port->migration != SENSING && !port->mdelay_while) {
        port->migration = SENSING;
        port->rcvd_rstp = port->rcvd_stp = false;
    } else if (port->migration == SENSING && port->send_rstp && port->rcvd_stp) {
        port->migration = SELECTING_STP;
        port->send_rstp = false;
        port->mdelay_while = MIGRATE_TIME;
    } else {
        return false;
    }
    return true;
}

/*
 * A port whose proposal nobody answers leads to no switch. A BPDU ends that, in port_receive.
 * Beyond 802.1D: it does so until carrier is lost, or one late hello would open a loop.
 */
bool bridge_detection_step(struct stp_port *port)
{
    bool unanswered =
        !port->edge_delay_while && port->send_rstp && port->proposing && !port->heard_bpdu;
    bool edge = port->port_enabled ? port->oper_edge || unanswered : port->admin_edge;
    if (edge == port->oper_edge)
        return false;
    port->oper_edge = edge;
    return true;
}

static uint8_t flags_of(const struct stp_port *port)
{
    unsigned flags = port->role == ROLE_DESIGNATED ? BPDU_ROLE_DESIGNATED
                     : port->role == ROLE_ROOT     ? BPDU_ROLE_ROOT
                                                   : BPDU_ROLE_ALTERNATE;
    flags |= port->tc_while || port->tc_again ? BPDU_TOPOLOGY_CHANGE : 0;
    flags |= port->proposing && !port->forward ? BPDU_PROPOSAL : 0;
    flags |= port->learn ? BPDU_LEARNING : 0;
    flags |= port->forward ? BPDU_FORWARDING : 0;
    flags |= port->agree && port->role != ROLE_DESIGNATED ? BPDU_AGREEMENT : 0;
    flags |= port->tc_ack && !port->send_rstp ? BPDU_TOPOLOGY_CHANGE_ACK : 0;
    return (uint8_t)flags;
}

static void send_bpdu(struct stp_port *port, enum bpdu_type type)
{
    uint8_t bytes[BPDU_LENGTH_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    bpdu_write(&out, &(struct bpdu){type, flags_of(port), port->designated_priority,
                                    port->designated_times});
    core_send_frame(port->iface, BRIDGE_GROUP_ADDRESS, ETHER_TYPE_LLC, bytes, out.length);
    port->stp->sent++;
    port->tx_count++;
    port->tc_ack = false;
    port->hello_when = port->designated_times.hello_time;
}

void port_transmit(struct stp_port *port)
{
    bool tells_root = port->role == ROLE_ROOT && port->tc_while;
    if (!port->port_enabled)
        return;
    if (!port->hello_when) { /* TRANSMIT_PERIODIC */
        port->new_info |= port->role == ROLE_DESIGNATED || tells_root;
        port->hello_when = port->designated_times.hello_time;
    }
    /* Repeated changes leave most of the allowance to proposals and agreements. */
    bool repeats_change = port->tc_again && port->tx_count < TX_HOLD_COUNT / 3;
    if (!repeats_change && !(port->new_info && port->tx_count < TX_HOLD_COUNT))
        return;
    if (port->send_rstp)
        send_bpdu(port, BPDU_RST);
    else if (port->role == ROLE_DESIGNATED)
        send_bpdu(port, BPDU_CONFIG);
    else if (tells_root)
        send_bpdu(port, BPDU_TCN);
    port->new_info = port->tc_again = false;
}
