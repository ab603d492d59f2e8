/* Mappings: which outside port stands for an inside address and port. */
#include "base/random.h"
#include "protocols/nat/state.h"
#include "protocols/tcp/tcp.h"
#include "protocols/udp/udp.h"

enum { WELL_KNOWN_PORTS = 1024, PORT_COUNT = 65536, PROBES = 128 };

/* An inside endpoint has a mapping for each outside address that it leaves by. */
static struct tuple inside_key(uint16_t protocol, struct endpoint inside, ip4_t outside)
{
    struct tuple key = {.destination = address_from_ip4(outside), .protocol = protocol};
    set_source(&key, inside);
    return key;
}

/* These two take the tuple of a packet that comes to the outside address. */
static struct tuple outside_key(const struct tuple *inbound)
{
    struct tuple key = {.protocol = inbound->protocol};
    set_destination(&key, destination_of(inbound));
    return key;
}

static struct tuple contact_key(const struct tuple *inbound)
{
    struct tuple key = outside_key(inbound);
    key.source = inbound->source;
    return key;
}

static struct mapping *find_by_inside(const struct nat *nat, struct tuple key)
{
    struct keyed *entry = index_find(&nat->by_inside, &key);
    return entry ? CONTAINER_OF(entry, struct mapping, by_inside) : NULL;
}

static struct mapping *find_by_outside(const struct nat *nat, const struct tuple *inbound)
{
    struct tuple key = outside_key(inbound);
    struct keyed *entry = index_find(&nat->by_outside, &key);
    return entry ? CONTAINER_OF(entry, struct mapping, by_outside) : NULL;
}

struct port_forward *nat_find_forward(const struct nat *nat, uint16_t protocol, uint16_t port)
{
    VECTOR_FOREACH (forward, &nat->forwards)
        if (forward->protocol == protocol && forward->port == port)
            return forward;
    return NULL;
}

static bool has_mappings(const struct tuple *tuple)
{
    return tuple_has_ports(tuple) || tuple->query;
}

bool nat_is_in_use(struct nat *nat, struct endpoint sender, const struct tuple *reply)
{
    struct side *side = conntrack_find(nat->conntrack, reply);
    /* A dry run may ask about one request twice, and must not trip over its own memo. */
    return side &&
           !(nat->core->dry_run && endpoint_equal(source_of(&other_side(side)->entry.key), sender));
}

static bool node_listens(const struct nat *nat, uint16_t protocol, uint16_t port)
{
    return (protocol == IP_PROTOCOL_UDP && udp_is_listening(nat->udp, port)) ||
           (protocol == IP_PROTOCOL_TCP && tcp_is_listening(nat->tcp, port));
}

/* No port serves two inside endpoints (RFC 4787, REQ-3), nor one of them and this node. */
static bool try_port(struct nat *nat, struct endpoint inside, struct tuple *reply, uint16_t port)
{
    reply->destination_port = port;
    return !nat_is_in_use(nat, inside, reply) && !find_by_outside(nat, reply) &&
           !nat_find_forward(nat, reply->protocol, port) &&
           !node_listens(nat, reply->protocol, port);
}

/*
 * Tries ports from `low` to below `high`, odd for an odd one (RFC 4787, REQ-4). A hash scatters the
 * tries, so a dry run chooses as the real packet will.
 */
static bool try_range(struct nat *nat, struct endpoint inside, struct tuple *reply, uint32_t low,
                      uint32_t high)
{
    struct random tries = {(uint64_t)inside.address << 16 | inside.port};
    for (unsigned i = 0; i < PROBES; i++) {
        uint32_t port = ((low + random_below(&tries, high - low)) & ~1U) | (inside.port & 1U);
        if (port && try_port(nat, inside, reply, (uint16_t)port))
            return true;
    }
    return false;
}

/* The port that the endpoint has already, whatever its destination (RFC 4787, REQ-1); or -1. */
static int present_port(const struct nat *nat, uint16_t protocol, struct endpoint inside,
                        ip4_t outside)
{
    const struct mapping *mapping = find_by_inside(nat, inside_key(protocol, inside, outside));
    if (mapping)
        return mapping->outside.port;
    VECTOR_FOREACH (forward, &nat->forwards)
        if (forward->protocol == protocol && endpoint_equal(forward->inside, inside))
            return forward->port;
    return -1;
}

bool nat_choose_port(struct nat *nat, struct endpoint inside, ip4_t outside, struct tuple *reply)
{
    int present = has_mappings(reply) ? present_port(nat, reply->protocol, inside, outside) : 0;
    set_destination(reply, (struct endpoint){outside, (uint16_t)present});
    if (present >= 0)
        return !nat_is_in_use(nat, inside, reply);
    return try_port(nat, inside, reply, inside.port) ||
           (inside.port < WELL_KNOWN_PORTS && try_range(nat, inside, reply, 0, WELL_KNOWN_PORTS)) ||
           try_range(nat, inside, reply, WELL_KNOWN_PORTS, PORT_COUNT);
}

static bool lets_in(const struct nat *nat, const struct tuple *inbound)
{
    struct tuple contact = contact_key(inbound);
    /* The address and port that the inside has sent to have a connection, and never get here. */
    return nat->filtering == FILTERING_NONE ||
           (nat->filtering == FILTERING_ADDRESS && index_find(&nat->contacted, &contact));
}

bool nat_find_inside(const struct nat *nat, const struct tuple *tuple, bool filtered,
                     struct endpoint *inside)
{
    const struct port_forward *forward =
        nat_find_forward(nat, tuple->protocol, tuple->destination_port);
    const struct mapping *mapping = find_by_outside(nat, tuple);
    if (forward)
        *inside = forward->inside;
    else if (mapping && (!filtered || lets_in(nat, tuple)))
        *inside = mapping->inside;
    else
        return false;
    return true;
}

void nat_hold_mapping(struct nat *nat, struct side *side)
{
    const struct tuple *inbound = &other_side(side)->entry.key;
    if (nat->core->dry_run || !has_mappings(inbound) ||
        nat_find_forward(nat, inbound->protocol, inbound->destination_port))
        return;

    struct mapping *mapping = find_by_outside(nat, inbound);
    if (!mapping) {
        mapping = NEW(struct mapping);
        mapping->inside = source_of(&side->entry.key);
        mapping->outside = destination_of(inbound);
        mapping->by_inside.key =
            inside_key(inbound->protocol, mapping->inside, mapping->outside.address);
        mapping->by_outside.key = outside_key(inbound);
        index_add(&nat->by_inside, &mapping->by_inside);
        index_add(&nat->by_outside, &mapping->by_outside);
    }
    struct tuple contact = contact_key(inbound);
    index_hold(&nat->contacted, &contact);
    mapping->connections++;
    connection_of(side)->mappings[side->direction] = mapping;
}

void nat_release_mappings(void *context, struct connection *connection)
{
    struct nat *nat = context;
    for (struct side *side = connection->sides; side < connection->sides + 2; side++) {
        struct mapping *mapping = connection->mappings[side->direction];
        if (!mapping)
            continue;
        struct tuple contact = contact_key(&other_side(side)->entry.key);
        index_release(&nat->contacted, &contact);
        if (--mapping->connections)
            continue;
        index_remove(&nat->by_inside, &mapping->by_inside);
        index_remove(&nat->by_outside, &mapping->by_outside);
        free(mapping);
    }
}
