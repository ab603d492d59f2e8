/* Circuits: the interfaces on which IS-IS is enabled, and how they follow changes to those. */
#include "protocols/isis/instance.h"

static const struct mac all_routers = {{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}};
static const struct mac all_level_2_routers = {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}};

struct circuit *circuit_find(const struct isis *isis, const struct iface *iface)
{
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit->iface == iface)
            break;
    return circuit;
}

struct protocols circuit_protocols(const struct circuit *circuit)
{
    return (struct protocols){iface_ip4(circuit->iface) != 0,
                              !address_is_unspecified(iface_link_local(circuit->iface))};
}

bool circuit_is_active(const struct circuit *circuit)
{
    const struct iface *iface = circuit->iface;
    struct protocols protocols = circuit_protocols(circuit);
    return circuit->type != CIRCUIT_PASSIVE && circuit->isis->system_id && iface->running &&
           (protocols.ip4 || protocols.ip6) && iface->config.port.mode == PORT_ROUTED;
}

bool circuit_is_dis(const struct circuit *circuit)
{
    return circuit->lan_id && id_system(circuit->lan_id) == circuit->isis->system_id;
}

const char *circuit_type_name(enum circuit_type type)
{
    return type == CIRCUIT_LAN ? "lan" : type == CIRCUIT_P2P ? "p2p" : "passive";
}

uint32_t circuit_metric(const struct circuit *circuit)
{
    return MAX(circuit->iface->config.metric, 1);
}

size_t circuit_pdu_size(const struct circuit *circuit)
{
    return MIN(circuit->iface->config.mtu - LLC_HEADER_LENGTH, PDU_LENGTH_MAX);
}

gpacket_t *circuit_frame(const struct circuit *circuit, const uint8_t *pdu, size_t length)
{
    struct mac group = circuit->type == CIRCUIT_P2P ? all_routers : all_level_2_routers;
    gpacket_t *packet =
        core_originate_frame(circuit->iface, group, ETHER_TYPE_LLC, LLC_HEADER_LENGTH + length);
    struct writer payload =
        writer_of(packet->data.bytes + ETHER_HEADER_LENGTH, LLC_HEADER_LENGTH + length);
    llc_write(&payload);
    write_bytes(&payload, pdu, length);
    return packet;
}

void circuit_send(struct circuit *circuit, const struct writer *pdu)
{
    struct core *core = circuit->isis->node->core;
    core_lock(core);
    gpacket_t *packet = circuit_frame(circuit, pdu->start, pdu->length);
    core_transmit(core, &packet, 1);
    core_unlock(core);
}

static struct word *find_p2p_name(const struct isis *isis, const struct iface *iface)
{
    VECTOR_FOREACH (name, &isis->p2p_names)
        if (strcmp(name->text, iface->name) == 0)
            return name;
    return NULL;
}

enum circuit_type circuit_usual_type(const struct isis *isis, const struct iface *iface)
{
    return find_p2p_name(isis, iface) ? CIRCUIT_P2P : CIRCUIT_LAN;
}

static void remember_type(struct isis *isis, const struct iface *iface, enum circuit_type type)
{
    struct word *name = find_p2p_name(isis, iface);
    if (type == CIRCUIT_P2P && !name)
        VECTOR_PUSH(&isis->p2p_names, word_printf("%s", iface->name));
    else if (type == CIRCUIT_LAN && name)
        VECTOR_REMOVE(&isis->p2p_names, (size_t)(name - isis->p2p_names.items));
}

unsigned circuit_lans_left(const struct isis *isis)
{
    unsigned left = PSEUDONODE_MAX;
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        left -= circuit->type == CIRCUIT_LAN;
    return left;
}

static uint8_t unused_pseudonode(const struct isis *isis)
{
    bool used[PSEUDONODE_MAX + 1] = {0};
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        used[circuit->pseudonode] = true;
    uint8_t pseudonode = 1;
    while (pseudonode < PSEUDONODE_MAX && used[pseudonode])
        pseudonode++;
    return pseudonode;
}

void circuit_reset(struct circuit *circuit, const char *reason)
{
    if (circuit->adjacency_count && circuit_is_active(circuit))
        hello_send_final(circuit);
    while (circuit->adjacency_count)
        adjacency_delete(TAILQ_FIRST(&circuit->adjacencies), reason);
    circuit->last_refusal = ACCEPTED;
}

static struct circuit *circuit_new(struct isis *isis, struct iface *iface)
{
    struct circuit *circuit = NEW(struct circuit);
    circuit->isis = isis;
    circuit->iface = iface;
    circuit->type = CIRCUIT_PASSIVE;
    TAILQ_INIT(&circuit->adjacencies);
    hello_init_circuit(circuit);
    flood_stop(circuit);
    TAILQ_INSERT_TAIL(&isis->circuits, circuit, link);
    return circuit;
}

void circuit_configure(struct isis *isis, struct iface *iface, enum circuit_type type,
                       uint8_t priority)
{
    struct circuit *circuit = circuit_find(isis, iface);
    if (!circuit)
        circuit = circuit_new(isis, iface);
    if (type != circuit->type) {
        circuit_reset(circuit, "the circuit's type changed");
        remember_type(isis, iface, type);
        circuit->type = type;
        circuit->pseudonode = type == CIRCUIT_LAN ? unused_pseudonode(isis) : 0;
    }
    circuit->priority = priority;
    elect_dis(circuit);
    hello_soon(circuit);
    origination_request(isis, CHANGE_GROWTH);
}

void circuit_delete(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    circuit_reset(circuit, "the circuit was removed");
    timer_cancel(&circuit->hello_timer);
    TAILQ_REMOVE(&isis->circuits, circuit, link);
    free(circuit);
    origination_request(isis, CHANGE_LOSS);
}

static void lose_neighbours(struct circuit *circuit, const char *reason)
{
    struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        adjacency_set_state(adjacency, ADJACENCY_DOWN, reason);
}

static void follow_interface(struct circuit *circuit, const struct iface_change *change)
{
    enum iface_event event = change->event;
    struct isis *isis = circuit->isis;
    if (!circuit_is_active(circuit))
        lose_neighbours(circuit, "the interface stopped running");
    else if ((event == IFACE_ADDRESS && iface_lost_address(change)) || event == IFACE_MAC)
        lose_neighbours(circuit, "the interface's address changed");

    bool is_growth = (event == IFACE_STATE || event == IFACE_CARRIER) && circuit->iface->running;
    origination_request(isis, is_growth ? CHANGE_GROWTH : CHANGE_LOSS);
    /* IPv6 may have come or gone, and with it the next hops on this circuit. */
    if (event == IFACE_METRIC || (event == IFACE_ADDRESS && circuit->up_count))
        decision_request(isis, CHANGE_LOSS);
    if (event != IFACE_METRIC)
        hello_soon(circuit);
    /* LSPs that were too long for the link may fit now. */
    if (event == IFACE_MTU && circuit->up_count)
        flood_synchronise(circuit);
}

void circuit_interface_event(void *context, const struct event *event)
{
    struct isis *isis = context;
    const struct iface_change *change = event->detail;
    if (change->event == IFACE_ADDED || change->event == IFACE_ADDRESS) {
        isis_choose_system_id(isis);
        origination_request(isis, CHANGE_GROWTH); /* an LSP names the router's address */
    }

    struct circuit *circuit = circuit_find(isis, change->iface);
    if (circuit && change->event == IFACE_DELETED)
        circuit_delete(circuit);
    else if (circuit && change->event != IFACE_IMPAIRMENT)
        follow_interface(circuit, change);
}
