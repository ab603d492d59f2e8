/* The first packet of a connection, which decides how all its packets are translated. */
#include "protocols/nat/state.h"

static enum drop_reason add(struct nat *nat, const struct tuple *original,
                            const struct tuple *reply, uint16_t outside, struct side **side)
{
    struct connection *connection = conntrack_add(nat->conntrack, original, reply);
    if (!connection)
        return DROP_NAT_TABLE_FULL;
    connection->outside = outside;
    *side = &connection->sides[SIDE_ORIGINAL];
    if (!endpoint_equal(source_of(original), destination_of(reply)))
        nat_hold_mapping(nat, *side);
    if (!endpoint_equal(source_of(reply), destination_of(original)))
        nat_hold_mapping(nat, other_side(*side));
    return DROP_NONE;
}

/*
 * The node shares its address with the inside. Its own connections are noted so that no inside host
 * is given their ports, and translated only if one has them already.
 */
static enum drop_reason open_own(struct nat *nat, const gpacket_t *packet,
                                 const struct tuple *tuple, struct side **side)
{
    struct tuple reply = tuple_reverse(tuple);
    if (!nat_is_in_use(nat, source_of(tuple), &reply)) {
        add(nat, tuple, &reply, packet->frame.out, side); /* it also leaves if the table is full */
        return DROP_NONE;
    }
    if (!nat_choose_port(nat, source_of(tuple), source_of(tuple).address, &reply))
        return DROP_NAT_NO_PORT;
    return add(nat, tuple, &reply, packet->frame.out, side);
}

enum drop_reason nat_open_outbound(struct nat *nat, const gpacket_t *packet,
                                   const struct tuple *tuple, struct side **side)
{
    if (!packet->frame.in)
        return open_own(nat, packet, tuple, side);

    const struct iface_address *own =
        iface_source_for(core_iface(nat->core, packet->frame.out),
                         address_from_ip4(address_to_ip4(packet->frame.next_hop)));
    if (!own)
        return DROP_NAT_NO_ADDRESS;
    struct tuple reply = tuple_reverse(tuple);
    if (!nat_choose_port(nat, source_of(tuple), address_to_ip4(own->prefix.address), &reply))
        return DROP_NAT_NO_PORT;
    return add(nat, tuple, &reply, packet->frame.out, side);
}

enum drop_reason nat_open_inbound(struct nat *nat, const gpacket_t *packet,
                                  const struct tuple *tuple, struct side **side)
{
    ip4_t outside = destination_of(tuple).address;
    bool is_hairpin = !nat_is_outside(nat, packet->frame.in);
    struct endpoint inside;
    if (!tuple_has_ports(tuple) || !nat_find_inside(nat, tuple, !is_hairpin, &inside))
        return DROP_NONE;

    struct tuple reply = tuple_reverse(tuple);
    set_source(&reply, inside);
    /* A hairpin comes from its sender's outside address and port (RFC 4787, REQ-9). */
    if (is_hairpin ? !nat_choose_port(nat, source_of(tuple), outside, &reply)
                   : nat_is_in_use(nat, source_of(tuple), &reply))
        return DROP_NAT_NO_PORT;
    return add(nat, tuple, &reply, nat_outside_with(nat, outside)->index, side);
}
