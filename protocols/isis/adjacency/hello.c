/*
 * Hellos (ISO 10589, 8.2 and 8.4; RFC 5303). One timer sends those of all circuits that have no
 * interval of their own. A hello that changes anything is answered at once, so an adjacency takes
 * three trips and waits for no timer.
 */
#include "protocols/isis/instance.h"

enum {
    BEATS_PER_HELLO = 16,
    FINAL_HOLD_SECONDS = 1,
    LAN_HELLO_OVERHEAD = 64, /* all but the MACs of the neighbours, at most */
    IPV6_OVERHEAD = 1 + TLV_HEADER_LENGTH + ADDRESS_BYTES_MAX,
};

nanos_t hello_interval(const struct circuit *circuit)
{
    return circuit->hello ? circuit->hello : circuit->isis->config.hello;
}

/* A setting of the circuit and one of the router may not fit together, and then this gives way. */
static nanos_t hello_hold_time(const struct circuit *circuit)
{
    if (circuit->hold)
        return MAX(circuit->hold, 2 * hello_interval(circuit));
    return MAX(circuit->isis->config.hold, 3 * circuit->hello);
}

static struct handshake our_handshake(const struct circuit *circuit, bool final)
{
    struct handshake handshake = {.state = ADJACENCY_DOWN, .circuit = circuit->iface->index};
    const struct adjacency *adjacency = TAILQ_FIRST(&circuit->adjacencies);
    if (!final && adjacency && adjacency->state != ADJACENCY_DOWN) {
        handshake.state = adjacency->state;
        handshake.has_neighbour = true;
        handshake.neighbour = adjacency->system;
        handshake.neighbour_circuit = adjacency->remote_circuit;
    }
    return handshake;
}

static void write_lan_neighbours(struct writer *writer, const struct circuit *circuit)
{
    struct item_writer items = {.writer = writer};
    const struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        if (adjacency->state != ADJACENCY_DOWN)
            item_write(&items, TLV_LAN_NEIGHBOURS, &adjacency->mac, sizeof adjacency->mac);
}

/* Padding keeps an adjacency from forming over a link that would lose long PDUs. */
static bool needs_padding(const struct circuit *circuit)
{
    const struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        if (adjacency->state == ADJACENCY_INIT)
            return true;
    return circuit->up_count == 0;
}

/* As many as one TLV holds (RFC 1195, section 5.1). */
static void write_addresses(struct writer *writer, const struct iface *iface)
{
    if (!iface_ip4(iface))
        return;
    size_t value_start = tlv_begin(writer, TLV_ADDRESSES), count = 0;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (count++ < UINT8_MAX / sizeof(ip4_t))
            write_u32(writer, address_to_ip4(own->prefix.address));
    tlv_end(writer, value_start);
}

/* Hellos name link-local addresses only (RFC 5308, section 3). */
static void write_link_local(struct writer *writer, const struct iface *iface)
{
    struct address own = iface_link_local(iface);
    if (address_is_unspecified(own))
        return;
    uint8_t bytes[ADDRESS_BYTES_MAX];
    address_store(bytes, own);
    tlv_write(writer, TLV_IPV6_ADDRESSES, bytes, sizeof bytes);
}

static void send_hello(struct circuit *circuit, bool final)
{
    struct isis *isis = circuit->isis;
    uint16_t hold_seconds = (uint16_t)((hello_hold_time(circuit) + SECOND - 1) / SECOND);
    isis_id_t own_lan_id = id_with_pseudonode(isis->system_id, circuit->pseudonode);
    struct pdu pdu = {
        .type = circuit->type == CIRCUIT_LAN ? PDU_LAN_HELLO : PDU_P2P_HELLO,
        .source = isis->system_id,
        .hello = {.levels = LEVEL_2,
                  .hold_seconds = final ? FINAL_HOLD_SECONDS : hold_seconds,
                  .priority = circuit->priority,
                  .lan_id = circuit->lan_id ? circuit->lan_id : own_lan_id,
                  .handshake = our_handshake(circuit, final)},
    };
    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, circuit_pdu_size(circuit));
    pdu_begin(&writer, &pdu);
    identity_write(&writer, &isis->config.area, circuit_protocols(circuit), 0);
    write_addresses(&writer, circuit->iface);
    write_link_local(&writer, circuit->iface);
    if (circuit->type == CIRCUIT_P2P)
        handshake_write(&writer, &pdu.hello.handshake);
    else if (!final)
        write_lan_neighbours(&writer, circuit);
    if (needs_padding(circuit))
        pdu_pad(&writer);
    pdu_end(&writer);
    circuit_send(circuit, &writer);
    isis->counters.hellos_sent++;
}

/* Routers that share a machine send on the same beats, since waking together costs far less. */
static nanos_t next_hello_time(struct isis *isis, nanos_t interval)
{
    nanos_t time = isis_now(isis) + isis_jitter(isis, interval);
    return time - time % (interval / BEATS_PER_HELLO);
}

void hello_send(struct circuit *circuit)
{
    circuit->hello_due = false;
    if (!circuit_is_active(circuit))
        return;
    send_hello(circuit, false);
    struct isis *isis = circuit->isis;
    struct timer *timer = circuit->hello ? &circuit->hello_timer : &isis->hello_timer;
    if (!timer_running(timer))
        timer_start_at(timer, next_hello_time(isis, hello_interval(circuit)));
}

void hello_send_final(struct circuit *circuit)
{
    send_hello(circuit, true);
}

static void send_periodic(void *context)
{
    struct isis *isis = context;
    struct circuit *circuit;
    input_catch_up(isis);
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        if (circuit->hello)
            continue;
        hello_send(circuit);
        flood_send_psnps(circuit);
    }
}

static void send_periodic_alone(void *context)
{
    struct circuit *circuit = context;
    input_catch_up(circuit->isis);
    hello_send(circuit);
    flood_send_psnps(circuit);
}

void hello_bring_forward(struct isis *isis, nanos_t time)
{
    if (isis->hello_timer.deadline > time)
        return;
    timer_cancel(&isis->hello_timer);
    send_periodic(isis);
}

static void send_answers(void *context)
{
    struct isis *isis = context;
    pace_spend(&isis->answer_pace, isis_now(isis));
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit->hello_due)
            hello_send(circuit);
}

void hello_soon(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    input_forget_hellos(isis);
    if (!circuit_is_active(circuit))
        return;
    circuit->hello_due = true;
    timer_start_by(&isis->answer_timer, MAX(isis_now(isis), pace_next(&isis->answer_pace)));
}

void hello_restart(struct isis *isis)
{
    timer_cancel(&isis->hello_timer); /* the first hello starts it again */
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        hello_soon(circuit);
}

void hello_init(struct isis *isis)
{
    timer_init(&isis->hello_timer, isis->node->timers, send_periodic, isis);
    timer_init(&isis->answer_timer, isis->node->timers, send_answers, isis);
    isis->answer_pace = (struct pace){.interval = 20 * MILLISECOND, .burst = 16};
}

void hello_init_circuit(struct circuit *circuit)
{
    timer_init(&circuit->hello_timer, circuit->isis->node->timers, send_periodic_alone, circuit);
}

void hello_set_timers(struct circuit *circuit, nanos_t hello, nanos_t hold)
{
    circuit->hello = hello;
    circuit->hold = hold;
    timer_cancel(&circuit->hello_timer); /* the first hello starts it again */
    hello_soon(circuit);
}

/* The sender's address on one of our subnets, or 0. An interface without a subnet takes any. */
static ip4_t sender_address(const struct circuit *circuit, const struct pdu *pdu)
{
    const struct iface *iface = circuit->iface;
    bool has_subnet = iface_prefix4(iface).length < 32;
    struct item_reader items = {.tlvs = pdu->tlvs};
    for (struct reader item; item_read(&items, TLV_ADDRESSES, sizeof(ip4_t), &item);) {
        struct address address = address_from_ip4(read_u32(&item));
        if (iface_ip4(iface) && prefix_is_routable(host_prefix(address)) &&
            !iface_has_address(iface, address) && (!has_subnet || iface_subnet_of(iface, address)))
            return address_to_ip4(address);
    }
    return 0;
}

static struct address sender_link_local(const struct pdu *pdu)
{
    struct item_reader items = {.tlvs = pdu->tlvs};
    for (struct reader item; item_read(&items, TLV_IPV6_ADDRESSES, ADDRESS_BYTES_MAX, &item);) {
        struct address address = address_load(FAMILY_IP6, item.next);
        if (address_is_link_local(address))
            return address;
    }
    return ADDRESS_NONE;
}

/* IPv6 will do if one end has no IPv4. Two IPv4 subnets are a mistake that should be noticed. */
static bool meets_by_ip6_alone(const struct circuit *circuit, const struct pdu *pdu)
{
    struct protocols ours = circuit_protocols(circuit);
    struct reader addresses;
    return ours.ip6 && !address_is_unspecified(sender_link_local(pdu)) &&
           !(ours.ip4 && tlv_find(pdu->tlvs, TLV_ADDRESSES, &addresses));
}

static bool is_for_another(const struct circuit *circuit, const struct handshake *handshake)
{
    return (handshake->has_neighbour && handshake->neighbour != circuit->isis->system_id) ||
           (handshake->has_neighbour_circuit &&
            handshake->neighbour_circuit != circuit->iface->index);
}

static enum refusal check_hello(const struct circuit *circuit, const struct pdu *pdu, ip4_t address)
{
    if ((pdu->type == PDU_LAN_HELLO) != (circuit->type == CIRCUIT_LAN))
        return REFUSED_CIRCUIT_TYPE;
    if (!(pdu->hello.levels & LEVEL_2))
        return REFUSED_LEVEL_1;
    if (pdu->source == circuit->isis->system_id)
        return REFUSED_OWN_SYSTEM_ID;
    if (!address && !meets_by_ip6_alone(circuit, pdu))
        return REFUSED_OTHER_SUBNET;
    if (is_for_another(circuit, &pdu->hello.handshake))
        return REFUSED_OTHER_NEIGHBOR;
    return ACCEPTED;
}

/* RFC 5303, section 3.2. A neighbour without the handshake is taken at its word. */
static enum adjacency_state p2p_state(enum adjacency_state ours, const struct handshake *theirs)
{
    if (!theirs->present || theirs->state == ADJACENCY_INIT)
        return ADJACENCY_UP;
    if (theirs->state == ADJACENCY_DOWN)
        return ADJACENCY_INIT;
    return ours == ADJACENCY_DOWN ? ADJACENCY_DOWN : ADJACENCY_UP;
}

static enum adjacency_state lan_state(const struct circuit *circuit, const struct pdu *pdu)
{
    struct item_reader items = {.tlvs = pdu->tlvs};
    for (struct reader item; item_read(&items, TLV_LAN_NEIGHBOURS, sizeof(struct mac), &item);)
        if (mac_equal(mac_load(item.next), circuit->iface->config.mac))
            return ADJACENCY_UP;
    return ADJACENCY_INIT;
}

static void note_hello(struct adjacency *adjacency, const struct pdu *pdu, ip4_t address,
                       nanos_t arrived)
{
    struct circuit *circuit = adjacency->circuit;
    const struct hello *hello = &pdu->hello;
    struct address link_local = sender_link_local(pdu);
    if (adjacency->state == ADJACENCY_UP &&
        (adjacency->address != address || !address_equal(adjacency->link_local, link_local)))
        decision_request(circuit->isis, CHANGE_LOSS);
    adjacency->address = address;
    adjacency->link_local = link_local;
    adjacency->priority = hello->priority;
    adjacency->lan_id = hello->lan_id;
    adjacency->remote_circuit = hello->handshake.circuit;

    enum adjacency_state state = circuit->type == CIRCUIT_LAN
                                     ? lan_state(circuit, pdu)
                                     : p2p_state(adjacency->state, &hello->handshake);
    adjacency_set_state(adjacency, state,
                        state == ADJACENCY_UP ? "it hears us" : "it does not hear us");
    if (state != ADJACENCY_DOWN)
        timer_start_at(&adjacency->timer, arrived + hello->hold_seconds * SECOND);
    elect_dis(circuit);
    /* It waits for word from us: perhaps our last was lost. */
    if (hello->handshake.present && (state != ADJACENCY_UP || hello->handshake.state != state))
        hello_soon(circuit);
}

/* Removes the adjacency that a new one replaces: the same router, before its MAC changed. */
static void drop_predecessor(struct circuit *circuit, isis_id_t system, ip4_t address)
{
    struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        if (adjacency->system == system && adjacency->address == address)
            break;
    if (adjacency)
        adjacency_delete(adjacency, "its MAC changed");
}

static bool has_room_for_neighbour(const struct circuit *circuit)
{
    size_t overhead = LAN_HELLO_OVERHEAD + (circuit_protocols(circuit).ip6 ? IPV6_OVERHEAD : 0);
    return circuit->type == CIRCUIT_P2P ||
           overhead + (circuit->adjacency_count + 1) * sizeof(struct mac) <=
               circuit_pdu_size(circuit);
}

enum refusal hello_receive(struct circuit *circuit, const struct pdu *pdu, struct mac sender,
                           nanos_t arrived)
{
    struct adjacency *adjacency = adjacency_find(circuit, sender);
    ip4_t address = sender_address(circuit, pdu);
    enum refusal refusal = check_hello(circuit, pdu, address);
    if (refusal == REFUSED_OTHER_SUBNET && adjacency && adjacency->system == pdu->source)
        adjacency_set_state(adjacency, ADJACENCY_DOWN, "it moved to another subnet");
    if (refusal)
        return refusal;

    if (adjacency && adjacency->system != pdu->source) {
        adjacency_delete(adjacency, "another router took its place");
        adjacency = NULL;
    }
    if (!adjacency) {
        drop_predecessor(circuit, pdu->source, address);
        if (!has_room_for_neighbour(circuit))
            return REFUSED_TOO_MANY_NEIGHBORS;
        adjacency = adjacency_new(circuit, pdu->source, sender);
    }
    adjacency->mac = sender;
    note_hello(adjacency, pdu, address, arrived);
    return ACCEPTED;
}
