/*
 * Database exchange (10.6, 10.8). The router with the higher ID is the master. It sends one
 * description at a time, and repeats it until the slave answers with the same sequence number. The
 * slave sends only in answer. Each side notes which LSAs it lacks, and requests.c asks for those.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

enum { DESCRIPTION_LENGTH = OSPF_HEADER_LENGTH + 8 };

void ospf_description_resend(struct ospf_neighbour *neighbour)
{
    /* Our MTU may have been corrected since. */
    store_be16(neighbour->last_sent.start + OSPF_HEADER_LENGTH,
               (uint16_t)neighbour->interface->iface->config.mtu);
    ospf_send(neighbour->interface, neighbour->address, &neighbour->last_sent);
}

static void send_description(struct ospf_neighbour *neighbour)
{
    struct ospf_interface *interface = neighbour->interface;
    const struct ospf *ospf = interface->ospf;
    uint32_t mtu = interface->iface->config.mtu;
    size_t room = MAX((mtu - IP_HEADER_LENGTH - DESCRIPTION_LENGTH) / LSA_HEADER_LENGTH, 1);
    size_t count = MIN(room, neighbour->summary_list.count);
    bool is_first = neighbour->state == NEIGHBOUR_EXSTART;
    neighbour->sent_all = !is_first && count == neighbour->summary_list.count;

    uint8_t flags = (uint8_t)((is_first ? DD_INIT : 0) | (neighbour->sent_all ? 0 : DD_MORE) |
                              (neighbour->we_are_master ? DD_MASTER : 0));
    struct ospf_description description = {(uint16_t)mtu, interface->is.options, flags,
                                           neighbour->dd_sequence};
    size_t length = DESCRIPTION_LENGTH + count * LSA_HEADER_LENGTH;
    struct writer *packet = &neighbour->last_sent;
    *packet = writer_of(xreallocarray(packet->start, length, 1), length);
    ospf_begin(interface, packet,
               (struct ospf_packet){OSPF_DESCRIPTION, .description = description});
    for (nanos_t now = ospf_now(ospf); count; count--) {
        const struct lsa *lsa = ospf->database.slots.items[slot_set_take(&neighbour->summary_list)];
        struct lsa_header header = lsa_header_at(lsa, now);
        lsa_header_write(packet, &header);
    }
    ospf_send(interface, neighbour->address, packet);

    neighbour->description_retry = NO_RETRY;
    if (neighbour->we_are_master)
        ospf_retry_start(neighbour, &neighbour->description_retry);
}

void ospf_exchange_start(struct ospf_neighbour *neighbour, const char *reason)
{
    neighbour->interface->ospf->counters.exchanges_restarted +=
        neighbour->state > NEIGHBOUR_EXSTART;
    ospf_neighbour_set_state(neighbour, NEIGHBOUR_EXSTART, reason);
    neighbour->dd_sequence++;
    neighbour->we_are_master = true;
    /* The neighbour would refuse the description until a hello has told it what we know. */
    if (neighbour->interface->hello_due)
        ospf_hello_send(neighbour->interface);
    send_description(neighbour);
}

static void negotiation_done(struct ospf_neighbour *neighbour)
{
    ospf_neighbour_set_state(neighbour, NEIGHBOUR_EXCHANGE, "master and slave are agreed");
    VECTOR_FOREACH (item, &neighbour->interface->ospf->database.sorted) {
        if (!ospf_floods_on(neighbour->interface, item->lsa))
            continue;
        if (lsa_is_live(item->lsa)) {
            slot_set_add(&neighbour->summary_list, item->lsa->slot);
        } else {
            ospf_await_ack(neighbour, item->lsa);
            ospf_flood_later(neighbour->interface, item->lsa);
        }
    }
}

/* In ExStart. Returns whether the packet settles who is master. */
static bool negotiate(struct ospf_neighbour *neighbour, const struct ospf_packet *packet)
{
    const struct ospf_description *description = &packet->description;
    bool is_opening = description->flags == DD_FLAGS && !packet->list.left;
    bool is_higher = neighbour->id > neighbour->interface->ospf->router_id;
    if (is_opening && is_higher) {
        neighbour->we_are_master = false;
        return true;
    }
    /* It has only now reached ExStart, so it may have ignored our own opening. */
    if (is_opening)
        ospf_description_resend(neighbour);
    return !is_higher && !(description->flags & (DD_INIT | DD_MASTER)) &&
           description->sequence == neighbour->dd_sequence;
}

static bool is_next(const struct ospf_neighbour *neighbour,
                    const struct ospf_description *description)
{
    return (description->flags & (DD_INIT | DD_MASTER)) ==
               (neighbour->we_are_master ? 0 : DD_MASTER) &&
           description->options == neighbour->last_received.options &&
           description->sequence == neighbour->dd_sequence + !neighbour->we_are_master;
}

static bool is_duplicate(const struct ospf_description *a, const struct ospf_description *b)
{
    return a->flags == b->flags && a->options == b->options && a->sequence == b->sequence;
}

/* False if an LSA has no place in this area. */
static bool compare_headers(struct ospf_neighbour *neighbour, struct reader headers)
{
    const struct ospf *ospf = neighbour->interface->ospf;
    const struct ospf_area *area = neighbour->interface->is.area;
    for (nanos_t now = ospf_now(ospf); headers.left;) {
        struct lsa_header theirs = lsa_header_read(&headers);
        if (!ospf_area_carries(area, theirs.type))
            return false;
        const struct lsa *ours = lsa_find(&ospf->database, area->id, &theirs);
        int order = ospf_compare_with(&theirs, ours, now);
        if (order > 0)
            ospf_request_add(neighbour, &theirs);
        /* RFC 5243: it need not be told of what it has. */
        if (ours && order >= 0)
            slot_set_remove(&neighbour->summary_list, ours->slot);
        if (ours && order == 0 && !slot_set_has(&neighbour->interface->to_flood, ours->slot))
            slot_set_remove(&neighbour->retransmission_list, ours->slot);
    }
    return true;
}

static void accept_description(struct ospf_neighbour *neighbour, const struct ospf_packet *packet)
{
    bool has_more = packet->description.flags & DD_MORE;
    neighbour->last_received = packet->description;
    if (!compare_headers(neighbour, packet->list)) {
        ospf_exchange_start(neighbour, "it lists an LSA that has no place in this area");
        return;
    }

    bool done = neighbour->we_are_master && neighbour->sent_all && !has_more;
    neighbour->dd_sequence = packet->description.sequence + neighbour->we_are_master;
    if (!done)
        send_description(neighbour);
    if (done || (!neighbour->we_are_master && neighbour->sent_all && !has_more)) {
        neighbour->description_retry = NO_RETRY;
        slot_set_clear(&neighbour->summary_list);
        ospf_neighbour_set_state(neighbour,
                                 neighbour->request_list.count ? NEIGHBOUR_LOADING : NEIGHBOUR_FULL,
                                 "the databases have been compared");
    }
    ospf_requests_continue(neighbour);
}

/*
 * No field gives the network type. But only a LAN has a DR, and only on a point-to-point link do
 * descriptions go to all routers. An adjacency between the two kinds would carry no route.
 */
static enum ospf_refusal check_link(struct ospf_neighbour *neighbour, uint16_t mtu,
                                    ip4_t destination)
{
    static const struct word kinds[] = {{"a broadcast LAN"}, {"a point-to-point link"}};
    struct ospf_interface *interface = neighbour->interface;
    bool p2p = interface->is.p2p;
    uint32_t own_mtu = interface->iface->config.mtu;
    struct obstacle obstacle = {0};
    if (p2p ? neighbour->dr != 0 : destination == ALL_SPF_ROUTERS)
        obstacle = (struct obstacle){OSPF_REFUSED_NETWORK_TYPE, neighbour->address, kinds[!p2p],
                                     kinds[p2p]};
    else if (mtu && mtu != own_mtu && !interface->is.mtu_ignore &&
             (mtu > own_mtu || neighbour->state < NEIGHBOUR_LOADING))
        obstacle = (struct obstacle){OSPF_REFUSED_MTU, neighbour->address, word_printf("%u", mtu),
                                     word_printf("%u", own_mtu)};

    if (obstacle.refusal)
        ospf_obstacle_note(interface, &neighbour->obstacle, &obstacle);
    else
        neighbour->obstacle = obstacle;
    /* A smaller MTU is only noted: it is the neighbour that will refuse ours. */
    return obstacle.refusal == OSPF_REFUSED_MTU && mtu < own_mtu ? OSPF_ACCEPTED : obstacle.refusal;
}

enum ospf_refusal ospf_description_receive(struct ospf_neighbour *neighbour,
                                           const struct ospf_packet *packet, ip4_t destination)
{
    const struct ospf_description *description = &packet->description;
    if (neighbour->state == NEIGHBOUR_INIT)
        ospf_neighbour_reconsider(neighbour, "it describes its database");
    enum ospf_refusal refusal = check_link(neighbour, description->mtu, destination);
    if (refusal || neighbour->state == NEIGHBOUR_TWO_WAY)
        return refusal;

    if (neighbour->state > NEIGHBOUR_EXSTART) {
        if (is_duplicate(description, &neighbour->last_received)) {
            if (!neighbour->we_are_master)
                ospf_description_resend(neighbour);
            return OSPF_ACCEPTED;
        }
        if (neighbour->state == NEIGHBOUR_EXCHANGE && is_next(neighbour, description)) {
            accept_description(neighbour, packet);
            return OSPF_ACCEPTED;
        }
        ospf_exchange_start(neighbour, "a database description is out of sequence");
    }
    if (negotiate(neighbour, packet)) {
        negotiation_done(neighbour);
        accept_description(neighbour, packet);
    }
    return OSPF_ACCEPTED;
}
