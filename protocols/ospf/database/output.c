/*
 * Sending updates and acknowledgements, and all that must be sent again (13.3, 13.5, 13.6).
 *
 * Flooding only marks what an interface has to send. One timer then runs a round, which sends all
 * that is due on all interfaces. protocols/routing/flood_pace.h spaces the rounds out.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

#define ACK_DELAY (40 * MILLISECOND)
#define ACK_DELAY_MAX (500 * MILLISECOND)
/* Just above the MinLSArrival of other routers, within which they discard a second instance. */
#define FIRST_RETRY (1100 * MILLISECOND)

/* A round puts far fewer packets on an interface than a control queue or an inbox holds. */
enum { PACKETS_PER_ROUND = 32, DOUBLINGS_MAX = 16 };

static void write_lsa(struct writer *packet, const struct ospf_interface *interface,
                      const struct lsa *lsa, nanos_t now)
{
    struct lsa_header header = lsa_header_at(lsa, now);
    header.age = (uint16_t)MIN(header.age + interface->is.transmit_delay, MAX_AGE);
    lsa_header_write(packet, &header);
    write_bytes(packet, lsa->body, lsa_body(lsa).left);
}

void ospf_send_lsas(struct ospf_interface *interface, ip4_t destination, struct slot_set *lsas,
                    uint32_t packets_max)
{
    struct lsa **slots = interface->ospf->database.slots.items;
    for (; lsas->count && packets_max; packets_max--) {
        nanos_t now = ospf_now(interface->ospf);
        uint32_t slot = slot_set_next(lsas, 0);
        /* An LSA that exceeds the MTU goes alone, and IP fragments it. */
        size_t size = (size_t)interface->iface->config.mtu + slots[slot]->header.length;
        struct writer packet = writer_of(xmalloc(size), size);
        ospf_begin(interface, &packet, (struct ospf_packet){OSPF_UPDATE});
        do {
            write_lsa(&packet, interface, slots[slot], now);
            slot_set_remove(lsas, slot);
            slot = slot_set_next(lsas, slot);
        } while (slot != NO_SLOT && ospf_fits(interface, &packet, slots[slot]->header.length));
        ospf_send(interface, destination, &packet);
        free(packet.start);
    }
}

void ospf_send_acks(struct ospf_interface *interface, ip4_t destination,
                    const struct lsa_header *headers, size_t count)
{
    for (size_t sent = 0; sent < count;) {
        uint8_t bytes[MTU_MAX];
        struct writer packet = writer_of(bytes, sizeof bytes);
        ospf_begin(interface, &packet, (struct ospf_packet){OSPF_ACK});
        do
            lsa_header_write(&packet, &headers[sent++]);
        while (sent < count && ospf_fits(interface, &packet, LSA_HEADER_LENGTH));
        ospf_send(interface, destination, &packet);
    }
}

/* The DR and its backup speak to all routers, and the others to those two. */
static ip4_t group_of(const struct ospf_interface *interface)
{
    return interface->state >= INTERFACE_BACKUP ? ALL_SPF_ROUTERS : ALL_D_ROUTERS;
}

static void forget_acks(struct ospf_interface *interface)
{
    free(interface->delayed_acks.items);
    memset(&interface->delayed_acks, 0, sizeof interface->delayed_acks);
    interface->acks_at = NEVER;
}

static void send_delayed_acks(struct ospf_interface *interface)
{
    ospf_send_acks(interface, group_of(interface), interface->delayed_acks.items,
                   interface->delayed_acks.count);
    forget_acks(interface);
}

void ospf_ack_later(struct ospf_interface *interface, const struct lsa_header *header)
{
    struct ospf *ospf = interface->ospf;
    VECTOR_PUSH(&interface->delayed_acks, *header);
    if (interface->delayed_acks.count * LSA_HEADER_LENGTH >= 4 * MTU_DEFAULT) {
        send_delayed_acks(interface);
    } else if (interface->acks_at == NEVER) {
        interface->acks_at =
            ospf_now(ospf) + MIN(ACK_DELAY * ospf_delay_factor(ospf), ACK_DELAY_MAX);
        timer_start_by(&ospf->flood_timer, interface->acks_at);
    }
}

void ospf_flood_later(struct ospf_interface *interface, const struct lsa *lsa)
{
    struct ospf *ospf = interface->ospf;
    slot_set_add(&interface->to_flood, lsa->slot);
    timer_start_by(&ospf->flood_timer, MAX(lsa->installed, pace_next(&ospf->flood_pace)));
}

/* The wait doubles with each retry, up to RxmtInterval (RFC 4222, section 2). */
static nanos_t retry_wait(const struct ospf_interface *interface, unsigned count)
{
    nanos_t first = FIRST_RETRY * ospf_delay_factor(interface->ospf);
    return MIN(first << MIN(count, DOUBLINGS_MAX), interface->is.retransmit * SECOND);
}

void ospf_retry_start(struct ospf_neighbour *neighbour, struct retry *retry)
{
    struct ospf *ospf = neighbour->interface->ospf;
    if (retry->at == NEVER)
        retry->at = ospf_now(ospf) + retry_wait(neighbour->interface, retry->count);
    timer_start_by(&ospf->flood_timer, retry->at);
}

/* Also keeps the timer running for the next one. */
static bool retry_is_due(struct ospf_neighbour *neighbour, struct retry *retry, nanos_t now)
{
    if (retry->at == NEVER)
        return false;
    bool is_due = retry->at <= now;
    if (is_due)
        *retry = (struct retry){NEVER, retry->count + 1};
    ospf_retry_start(neighbour, retry);
    return is_due;
}

static void retransmit_lsas(struct ospf_neighbour *neighbour, nanos_t now)
{
    struct ospf_interface *interface = neighbour->interface;
    struct ospf *ospf = interface->ospf;
    const struct slot_set *list = &neighbour->retransmission_list;
    nanos_t old_enough = now - retry_wait(interface, 0) / 2;
    struct slot_set overdue = {0};
    for (uint32_t slot = 0; (slot = slot_set_next(list, slot)) != NO_SLOT; slot++)
        if (ospf->database.slots.items[slot]->installed <= old_enough &&
            !slot_set_has(&interface->to_flood, slot))
            slot_set_add(&overdue, slot);

    uint32_t count = overdue.count;
    ospf_send_lsas(interface, neighbour->address, &overdue, PACKETS_PER_ROUND);
    ospf->counters.lsas_retransmitted += count - overdue.count;
    slot_set_clear(&overdue);
}

static void retry_towards(struct ospf_neighbour *neighbour, nanos_t now)
{
    if (!neighbour->retransmission_list.count)
        neighbour->update_retry = NO_RETRY;
    if (retry_is_due(neighbour, &neighbour->description_retry, now))
        ospf_description_resend(neighbour);
    if (retry_is_due(neighbour, &neighbour->request_retry, now))
        ospf_requests_send(neighbour);
    if (retry_is_due(neighbour, &neighbour->update_retry, now))
        retransmit_lsas(neighbour, now);
}

/* Returns whether any LSA was flooded. */
static bool serve(struct ospf_interface *interface, bool may_flood, nanos_t now)
{
    bool floods = may_flood && interface->to_flood.count;
    if (floods || now >= interface->acks_at)
        send_delayed_acks(interface);
    if (floods)
        ospf_send_lsas(interface, group_of(interface), &interface->to_flood, PACKETS_PER_ROUND);
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        retry_towards(neighbour, now);
    timer_start_by(&interface->ospf->flood_timer, interface->acks_at);
    return floods;
}

static void run_round(void *context)
{
    struct ospf *ospf = context;
    ospf_defer_updates(ospf, 0);
    ospf_catch_up(ospf);
    timer_cancel(&ospf->flood_timer); /* this round does what that asked for */

    nanos_t now = ospf_now(ospf);
    bool may_flood = now >= pace_next(&ospf->flood_pace), flooded = false, more = false;
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        flooded |= serve(interface, may_flood, now);
        more |= interface->to_flood.count > 0;
    }

    /* Until the next round nothing could be passed on, so no update is worth waking up for. */
    if (flooded)
        flood_pace_spend(&ospf->flood_pace, ospf_delay_factor(ospf), &ospf->node->random, now);
    nanos_t next_round = pace_next(&ospf->flood_pace);
    if (next_round > now)
        ospf_defer_updates(ospf, next_round);
    if (next_round > now || more)
        timer_start_by(&ospf->flood_timer, MAX(next_round, now));
}

void ospf_flood_init(struct ospf *ospf)
{
    timer_init(&ospf->flood_timer, ospf->node->timers, run_round, ospf);
    ospf->flood_pace = FLOOD_PACE;
}

void ospf_flood_now(struct ospf *ospf)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        ospf_send_lsas(interface, group_of(interface), &interface->to_flood, PACKETS_PER_ROUND);
}

void ospf_flood_stop(struct ospf_interface *interface)
{
    slot_set_clear(&interface->to_flood);
    forget_acks(interface);
}

bool ospf_flood_is_pending(const struct ospf *ospf)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            if (neighbour->retransmission_list.count && !neighbour->obstacle.refusal)
                return true;
    return false;
}
