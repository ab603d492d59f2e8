#include "protocols/ip/datapath/nexthop.h"

/* An IPv4 address is its own digest. */
static uint32_t digest_of(const struct address *address)
{
    if (address->family != FAMILY_IP6)
        return address->words[0];
    ip6_t bits = address_bits(*address);
    return (uint32_t)hash_mix(hash_mix((uint64_t)(bits >> 64)) ^ (uint64_t)bits);
}

/* The source of a packet made here follows from the choice, so it has no say in it. */
static uint64_t hash_flow(const struct ip *ip, const struct hop_request *request)
{
    const struct flow *flow = &request->flow;
    uint64_t addresses = (uint64_t)(request->own ? 0 : digest_of(&flow->source)) << 32 |
                         digest_of(&flow->destination);
    uint64_t rest = (uint64_t)flow->protocol << 32;
    if (flow->has_ports)
        rest |= (uint32_t)flow->source_port << 16 | flow->destination_port;
    return hash_mix(hash_mix(addresses ^ ip->ecmp_salt) ^ rest);
}

/* Sets of hops count their turns apart, or a request and its reply would undo each other's. */
static uint32_t take_turn(struct ip *ip, const struct fib_paths *paths, bool commit)
{
    uint64_t set = 0;
    for (unsigned i = 0; i < paths->count; i++)
        set = hash_mix(set +
                       ((uint64_t)paths->hops[i].iface << 32 | digest_of(&paths->hops[i].gateway)));
    uint32_t *turn = &ip->ecmp_turns[set % ECMP_TURNS];
    return commit ? (*turn)++ : *turn;
}

struct fib_hop *ip_choose_hop(struct ip *ip, struct fib_paths *paths,
                              const struct hop_request *request)
{
    uint32_t choice;
    if (ip->ecmp == ECMP_FLOW) {
        uint64_t hash = hash_flow(ip, request);
        /* Choosing among all hops first leaves the flows of the living ones where they are. */
        struct fib_hop *hop = &paths->hops[(hash >> 32) * paths->count >> 32];
        if (likely(paths->count && hop_is_usable(ip->core, hop)))
            return hop;
        choice = (uint32_t)hash;
    } else {
        choice = take_turn(ip, paths, request->commit);
    }

    struct fib_hop *usable[ECMP_MAX];
    unsigned count = 0;
    for (unsigned i = 0; i < paths->count; i++)
        if (hop_is_usable(ip->core, &paths->hops[i]))
            usable[count++] = &paths->hops[i];
    if (count)
        return usable[choice % count];
    return hop_is_usable(ip->core, &paths->backup) ? &paths->backup : NULL;
}

struct fib_hop *ip_choose_hop_for_packet(struct ip *ip, struct fib_paths *paths,
                                         const gpacket_t *packet)
{
    struct hop_request request = {.own = packet->frame.in == 0, .commit = true};
    flow_read(packet, &request.flow);
    /* The first fragment goes the way of the others, which have no ports. */
    if (request.flow.is_fragment)
        request.flow.has_ports = false;
    /* In IPv6 they may not even show the protocol. */
    if (request.flow.is_fragment && request.flow.destination.family == FAMILY_IP6)
        request.flow.protocol = IP6_FRAGMENT;
    return ip_choose_hop(ip, paths, &request);
}
