/* Sending and receiving packets (8.1, 8.2). Whatever is refused is counted under its reason. */
#include "protocols/ip/datapath/transport.h"
#include "packetcore/inbox.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

enum { INBOX_LIMIT = 2048 };

void ospf_begin(const struct ospf_interface *interface, struct writer *out,
                struct ospf_packet packet)
{
    packet.router = interface->ospf->router_id;
    packet.area = interface->is.area->id;
    out->length = 0;
    ospf_packet_begin(out, &packet);
}

bool ospf_fits(const struct ospf_interface *interface, const struct writer *out, size_t length)
{
    return IP_HEADER_LENGTH + out->length + length <= interface->iface->config.mtu;
}

void ospf_send(struct ospf_interface *interface, ip4_t destination, struct writer *packet)
{
    struct ospf *ospf = interface->ospf;
    struct ip_envelope envelope = {
        .source = address_from_ip4(interface->address.address),
        .destination = address_from_ip4(interface->is.p2p ? ALL_SPF_ROUTERS : destination),
        .protocol = IP_PROTOCOL_OSPF,
        .tos = IP_TOS_CONTROL,
        .ttl = 1,
        .control = true,
        .iface = interface->iface,
    };
    ospf_packet_end(packet);
    /* A packet that cannot leave is made good like one that the link loses. */
    if (ip_send(ospf->ip, &envelope, packet->start, packet->length, NULL))
        ospf->counters.sent[packet->start[1]]++;
}

/* The one in whose subnet the sender is; else any, which on a LAN will refuse the packet. */
static struct ospf_interface *interface_for(struct ospf *ospf, const struct datagram *datagram)
{
    struct ospf_interface *any = NULL;
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        if (interface->iface != datagram->iface || !ospf_interface_speaks(interface))
            continue;
        if (prefix4_contains(interface->address, address_to_ip4(datagram->source)))
            return interface;
        any = any ? any : interface;
    }
    /* It may be from another subnet of ours, on which OSPF does not run. */
    return any && !iface_subnet_of(any->iface, datagram->source) ? any : NULL;
}

/* Returns true if the sender cannot be a neighbour here, and says why. */
static bool find_obstacle(const struct ospf_interface *interface, const struct ospf_packet *packet,
                          struct obstacle *obstacle)
{
    if (!interface->is.p2p && !prefix4_contains(interface->address, obstacle->from)) {
        obstacle->refusal = OSPF_REFUSED_OTHER_SUBNET;
        obstacle->theirs = word_printf("another subnet or mask");
        obstacle->ours = prefix4_word(prefix4_network(interface->address));
    } else if (packet->area != interface->is.area->id) {
        obstacle->refusal = OSPF_REFUSED_AREA;
        obstacle->theirs = word_printf("area %s", IP4_TEXT(packet->area));
        obstacle->ours = ip4_word(interface->is.area->id);
    } else if (packet->router == interface->ospf->router_id) {
        obstacle->refusal = OSPF_REFUSED_DUPLICATE_ID;
        obstacle->theirs = obstacle->ours = ip4_word(packet->router);
    }
    return obstacle->refusal != OSPF_ACCEPTED;
}

static enum ospf_refusal dispatch(struct ospf_interface *interface,
                                  const struct ospf_packet *packet, const struct datagram *datagram)
{
    if (packet->type == OSPF_HELLO)
        return ospf_hello_receive(interface, packet, address_to_ip4(datagram->source));
    struct ospf_neighbour *neighbour =
        ospf_neighbour_find(interface, packet->router, address_to_ip4(datagram->source));
    if (!neighbour || neighbour->id != packet->router)
        return OSPF_REFUSED_NO_ADJACENCY;
    if (packet->type == OSPF_DESCRIPTION)
        return ospf_description_receive(neighbour, packet, address_to_ip4(datagram->destination));
    if (neighbour->state < NEIGHBOUR_EXCHANGE)
        return OSPF_REFUSED_NO_ADJACENCY;

    if (packet->type == OSPF_REQUEST)
        ospf_request_receive(neighbour, packet->list);
    else if (packet->type == OSPF_UPDATE)
        ospf_update_receive(neighbour, packet->list);
    else
        ospf_ack_receive(neighbour, packet->list);
    return OSPF_ACCEPTED;
}

/* A neighbour may also run OSPF on a second subnet of the link, which is no fault. */
static bool is_second_subnet(const struct ospf_interface *interface, ip4_t router, ip4_t source)
{
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (neighbour->id == router && neighbour->address != source)
            return !prefix4_contains(interface->address, source);
    return false;
}

static enum ospf_refusal accept_packet(struct ospf_interface *interface,
                                       const struct datagram *datagram)
{
    struct ospf_packet packet;
    struct obstacle obstacle = {ospf_packet_decode(datagram->payload, &packet),
                                address_to_ip4(datagram->source)};
    if (obstacle.refusal && obstacle.refusal != OSPF_REFUSED_AUTHENTICATION)
        return obstacle.refusal;
    if (is_second_subnet(interface, packet.router, address_to_ip4(datagram->source)))
        return OSPF_REFUSED_OTHER_SUBNET;
    if (obstacle.refusal || find_obstacle(interface, &packet, &obstacle))
        return packet.type == OSPF_HELLO ? ospf_hello_refuse(interface, &obstacle)
                                         : obstacle.refusal;
    interface->ospf->counters.received[packet.type]++;
    /* We stay in that group for simplicity, but it is meant for the DR and its backup. */
    if (address_to_ip4(datagram->destination) == ALL_D_ROUTERS &&
        interface->state < INTERFACE_BACKUP)
        return OSPF_ACCEPTED;
    return dispatch(interface, &packet, datagram);
}

static void read_packet(void *context, const gpacket_t *packet)
{
    struct ospf *ospf = context;
    struct datagram datagram = datagram_of(ospf->node, packet);
    struct ospf_interface *interface = interface_for(ospf, &datagram);
    enum ospf_refusal refusal =
        interface ? accept_packet(interface, &datagram) : OSPF_REFUSED_INTERFACE_DISABLED;
    if (refusal)
        ospf->counters.refused[refusal]++;
}

void ospf_catch_up(struct ospf *ospf)
{
    if (ospf->inbox)
        inbox_read_now(ospf->inbox);
}

void ospf_defer_updates(struct ospf *ospf, nanos_t time)
{
    core_lock(ospf->node->core);
    ospf->updates_wait_until = time;
    core_unlock(ospf->node->core);
}

bool ospf_transport_start(struct ospf *ospf, struct error *error)
{
    struct listener listener = {"OSPF", .control = true, .receiver = {ospf_receive_batch, ospf}};
    ospf->inbox = inbox_new(ospf->node, INBOX_LIMIT, read_packet, ospf);
    if (ip_listen(ospf->ip, IP_PROTOCOL_OSPF, &listener, error))
        return true;
    inbox_free(ospf->inbox);
    ospf->inbox = NULL;
    return false;
}

void ospf_transport_stop(struct ospf *ospf)
{
    ip_unlisten(ospf->ip, IP_PROTOCOL_OSPF);
    inbox_free(ospf->inbox);
    ospf->inbox = NULL;
}
