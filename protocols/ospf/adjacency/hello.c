/*
 * Sending and receiving hellos (9.5, 10.5).
 *
 * With hellos ten seconds apart, each step towards an adjacency would take that long. So a hello
 * also goes out as soon as it has something new to say. It may be lost, and so it is repeated at
 * gaps that double until they reach HelloInterval.
 */
#include "protocols/ospf/adjacency/adjacency.h"

#define FIRST_GAP (250 * MILLISECOND)

static void send_hello(struct ospf_interface *interface, bool is_final)
{
    const struct interface_parameters *is = &interface->is;
    struct ospf_hello hello = {
        .mask = ospf_interface_is_unnumbered(interface) ? 0 : netmask(interface->address.length),
        .hello_seconds = is->hello,
        .options = is->options,
        .priority = is->priority,
        .dead_seconds = is->dead,
        .dr = is_final ? 0 : interface->dr,
        .bdr = is_final ? 0 : interface->bdr,
    };
    uint8_t bytes[MTU_DEFAULT];
    struct writer packet = writer_of(bytes, sizeof bytes);
    ospf_begin(interface, &packet, (struct ospf_packet){OSPF_HELLO, .hello = hello});
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (!is_final)
            write_u32(&packet, neighbour->id);
    ospf_send(interface, ALL_SPF_ROUTERS, &packet);
}

void ospf_hello_send_final(struct ospf_interface *interface)
{
    send_hello(interface, true);
}

void ospf_hello_send(struct ospf_interface *interface)
{
    if (interface->hello_due)
        pace_spend(&interface->hello_pace, ospf_now(interface->ospf));
    interface->hello_due = false;
    send_hello(interface, false);
    nanos_t gap = MIN(interface->hello_gap, interface->is.hello * SECOND);
    interface->hello_gap = 2 * gap;
    timer_start(&interface->hello_timer, gap);
}

static void timer_fired(void *interface)
{
    ospf_hello_send(interface);
}

void ospf_hello_init(struct ospf_interface *interface)
{
    timer_init(&interface->hello_timer, interface->ospf->node->timers, timer_fired, interface);
    interface->hello_pace = (struct pace){.interval = 20 * MILLISECOND, .burst = 4};
}

void ospf_hello_soon(struct ospf_interface *interface)
{
    if (!ospf_interface_speaks(interface))
        return;
    interface->hello_due = true;
    interface->hello_gap = FIRST_GAP;
    timer_start_by(&interface->hello_timer,
                   MAX(ospf_now(interface->ospf), pace_next(&interface->hello_pace)));
}

enum ospf_refusal ospf_hello_refuse(struct ospf_interface *interface,
                                    const struct obstacle *obstacle)
{
    /* Our answer lets the other router name the cause too. */
    bool was_clear = !interface->obstacle.refusal;
    if (ospf_obstacle_note(interface, &interface->obstacle, obstacle) && was_clear)
        ospf_hello_soon(interface);
    return obstacle->refusal;
}

static struct word timers_word(unsigned hello, unsigned dead)
{
    return word_printf("hello %us and dead %us", hello, dead);
}

static struct word area_kind_word(uint8_t options)
{
    return word_printf("%s", options & OPTION_N   ? "an NSSA"
                             : options & OPTION_E ? "a normal area"
                                                  : "a stub area");
}

static struct obstacle find_obstacle(const struct ospf_interface *interface,
                                     const struct ospf_hello *hello, ip4_t source)
{
    const struct interface_parameters *is = &interface->is;
    ip4_t mask = netmask(interface->address.length);
    if (!is->p2p && hello->mask != mask)
        return (struct obstacle){OSPF_REFUSED_MASK, source, ip4_word(hello->mask), ip4_word(mask)};
    if (hello->hello_seconds != is->hello || hello->dead_seconds != is->dead)
        return (struct obstacle){OSPF_REFUSED_TIMERS, source,
                                 timers_word(hello->hello_seconds, hello->dead_seconds),
                                 timers_word(is->hello, is->dead)};
    if ((hello->options & (OPTION_E | OPTION_N)) != is->options)
        return (struct obstacle){OSPF_REFUSED_STUB_FLAG, source, area_kind_word(hello->options),
                                 area_kind_word(is->options)};
    return (struct obstacle){0};
}

/* NULL if there is no room for it. */
static struct ospf_neighbour *find_or_add(struct ospf_interface *interface, ip4_t id, ip4_t source)
{
    struct ospf_neighbour *known = interface->is.p2p ? TAILQ_FIRST(&interface->neighbours)
                                                     : ospf_neighbour_find(interface, id, source);
    if (known && known->id == id && known->address == source)
        return known;
    if (known && (known->id == id || known->address == source || known->state == NEIGHBOUR_INIT))
        ospf_neighbour_kill(known, "its ID or address has changed");
    if (interface->neighbour_count == (interface->is.p2p ? 1 : NEIGHBOURS_MAX))
        return NULL;
    return ospf_neighbour_new(interface, id, source);
}

static bool lists(struct reader neighbours, ip4_t id)
{
    while (neighbours.left)
        if (read_u32(&neighbours) == id)
            return true;
    return false;
}

static void note_declarations(struct ospf_neighbour *neighbour, const struct ospf_hello *hello)
{
    ip4_t own = neighbour->address;
    if (hello->priority != neighbour->priority || (hello->dr == own) != (neighbour->dr == own) ||
        (hello->bdr == own) != (neighbour->bdr == own)) {
        neighbour->interface->ospf->changes++;
        ospf_interface_neighbour_changed(neighbour->interface);
    }
    neighbour->priority = hello->priority;
    neighbour->dr = hello->dr;
    neighbour->bdr = hello->bdr;
}

static void two_way_received(struct ospf_neighbour *neighbour)
{
    struct ospf_interface *interface = neighbour->interface;
    ip4_t own = neighbour->address;
    if (neighbour->state == NEIGHBOUR_INIT)
        ospf_neighbour_reconsider(neighbour, "its hello names us");
    else if (interface->is.p2p && neighbour->dr && neighbour->state > NEIGHBOUR_EXSTART)
        ospf_exchange_start(neighbour, "it takes the link for a LAN");

    /* BackupSeen: the LAN has held its election. If that chose us, no backup will say so. */
    bool lacks_backup = !neighbour->bdr || neighbour->bdr == interface->address.address;
    if (interface->state == INTERFACE_WAITING &&
        (neighbour->bdr == own || (neighbour->dr == own && lacks_backup)))
        timer_start(&interface->election_timer, 0);
}

enum ospf_refusal ospf_hello_receive(struct ospf_interface *interface,
                                     const struct ospf_packet *packet, ip4_t source)
{
    struct obstacle obstacle = find_obstacle(interface, &packet->hello, source);
    if (obstacle.refusal)
        return ospf_hello_refuse(interface, &obstacle);
    struct ospf_neighbour *neighbour = find_or_add(interface, packet->router, source);
    if (!neighbour)
        return ospf_hello_refuse(interface,
                                 &(struct obstacle){OSPF_REFUSED_TOO_MANY_NEIGHBORS, source});
    if (interface->obstacle.from == source)
        interface->obstacle = (struct obstacle){0};

    timer_start(&neighbour->inactivity_timer, interface->is.dead * SECOND);
    note_declarations(neighbour, &packet->hello);
    if (lists(packet->list, interface->ospf->router_id)) {
        two_way_received(neighbour);
    } else {
        ospf_neighbour_set_state(neighbour, NEIGHBOUR_INIT, "its hello does not name us");
        ospf_hello_soon(interface);
    }
    return OSPF_ACCEPTED;
}
