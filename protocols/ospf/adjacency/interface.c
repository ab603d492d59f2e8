/* The interface state machine (9.3). */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

const char *ospf_interface_state_name(enum interface_state state)
{
    static const char *const names[] = {"Down",    "Loopback", "Passive", "Point-to-point",
                                        "Waiting", "DROther",  "Backup",  "DR"};
    return names[state];
}

static void election_due(void *interface)
{
    ospf_elect(interface);
}

struct ospf_interface *ospf_interface_new(struct ospf *ospf, struct iface *iface,
                                          struct prefix4 address, struct interface_parameters is)
{
    struct ospf_interface *interface = NEW(struct ospf_interface);
    *interface = (struct ospf_interface){
        .ospf = ospf, .iface = iface, .address = address, .is = is, .acks_at = NEVER};
    TAILQ_INIT(&interface->neighbours);
    timer_init(&interface->election_timer, ospf->node->timers, election_due, interface);
    ospf_hello_init(interface);
    is.area->interfaces++;
    TAILQ_INSERT_TAIL(&ospf->interfaces, interface, link);
    return interface;
}

void ospf_interface_delete(struct ospf_interface *interface)
{
    ospf_interface_down(interface, "OSPF no longer runs on the interface");
    interface->is.area->interfaces--;
    TAILQ_REMOVE(&interface->ospf->interfaces, interface, link);
    free(interface);
}

static void set_memberships(struct ospf_interface *interface, bool member)
{
    (member ? ip_join : ip_leave)(interface->ospf->ip, interface->iface,
                                  address_from_ip4(ALL_SPF_ROUTERS));
    (member ? ip_join : ip_leave)(interface->ospf->ip, interface->iface,
                                  address_from_ip4(ALL_D_ROUTERS));
}

void ospf_interface_set_state(struct ospf_interface *interface, enum interface_state state)
{
    struct ospf *ospf = interface->ospf;
    if (state == interface->state)
        return;
    struct event event = {.key = interface->iface->name,
                          .what = "ospf interface",
                          .old_value = ospf_interface_state_name(interface->state),
                          .new_value = ospf_interface_state_name(state)};
    bool spoke = ospf_interface_speaks(interface);
    interface->state = state;
    if (spoke != ospf_interface_speaks(interface))
        set_memberships(interface, !spoke);
    ospf->changes++;
    chain_publish(&ospf->node->events[TOPIC_ADJACENCY], &event);
}

static void part_from_neighbours(struct ospf_interface *interface, const char *reason)
{
    if (interface->neighbour_count && interface->iface->running)
        ospf_hello_send_final(interface);
    while (interface->neighbour_count)
        ospf_neighbour_kill(TAILQ_FIRST(&interface->neighbours), reason);
    interface->obstacle = (struct obstacle){0};
}

void ospf_interface_down(struct ospf_interface *interface, const char *reason)
{
    part_from_neighbours(interface, reason);
    timer_cancel(&interface->election_timer);
    timer_cancel(&interface->hello_timer);
    ospf_flood_stop(interface);
    interface->dr = interface->bdr = 0;
    interface->hello_due = false;
    ospf_interface_set_state(interface, INTERFACE_DOWN);
}

static enum interface_state first_state(const struct ospf_interface *interface)
{
    if (iface_is_loopback(interface->iface))
        return INTERFACE_LOOPBACK;
    if (interface->is.passive)
        return INTERFACE_PASSIVE;
    if (interface->is.p2p)
        return INTERFACE_P2P;
    return interface->is.priority ? INTERFACE_WAITING : INTERFACE_DR_OTHER;
}

/* A router waits before it elects, so that it does not depose a DR that it has yet to hear. */
static void start_waiting(struct ospf_interface *interface)
{
    if (interface->state == INTERFACE_WAITING)
        timer_start(&interface->election_timer,
                    interface->is.priority ? interface->is.dead * SECOND : 0);
}

static void change_parameters(struct ospf_interface *interface, struct interface_parameters is)
{
    struct interface_parameters was = interface->is;
    bool timers_differ = is.hello != was.hello || is.dead != was.dead;
    /* Neighbours would refuse our new hellos, and yet keep the adjacency for the dead interval. */
    if (is.area != was.area || is.options != was.options || is.p2p != was.p2p ||
        is.passive != was.passive)
        ospf_interface_down(interface, "the interface's area or type has changed");
    else if (timers_differ)
        part_from_neighbours(interface, "the interface's timers have changed");

    was.area->interfaces--;
    is.area->interfaces++;
    interface->is = is;
    if (timers_differ || is.priority != was.priority) {
        start_waiting(interface);
        ospf_interface_neighbour_changed(interface);
        ospf_hello_soon(interface);
    }
}

void ospf_interface_follow(struct ospf_interface *interface, struct interface_parameters is)
{
    change_parameters(interface, is);
    if (!interface->iface->running || !interface->ospf->router_id) {
        ospf_interface_down(interface, "the interface has stopped running");
    } else if (interface->state == INTERFACE_DOWN) {
        ospf_interface_set_state(interface, first_state(interface));
        start_waiting(interface);
        ospf_hello_soon(interface);
    }
}

void ospf_interface_neighbour_changed(struct ospf_interface *interface)
{
    if (interface->state > INTERFACE_WAITING)
        timer_start(&interface->election_timer, 0);
}

bool ospf_interface_is_transit(const struct ospf_interface *interface)
{
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (neighbour->state == NEIGHBOUR_FULL &&
            (interface->state == INTERFACE_DR || neighbour->address == interface->dr))
            return true;
    return false;
}
