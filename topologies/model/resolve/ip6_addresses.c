/* The IPv6 addresses of interfaces, and the IPv6 gateways of hosts. */
#include "topologies/model/families.h"
#include "topologies/model/resolve/ip6_claims.h"
#include "topologies/model/resolve/resolve.h"

static bool is_host_address(struct prefix subnet, struct address address)
{
    return prefix_contains(subnet, address) &&
           !(ip6_first_host(subnet) && address_equal(address, subnet.address));
}

static void claim_given(struct topo_segment *segment, struct ip6_claims *used,
                        struct problems *problems)
{
    VECTOR_FOREACH (end, &segment->members) {
        struct prefix *own = &(*end)->address6;
        if (!own->address.family ||
            (own->length && !prefix_equal(prefix_network(*own), segment->subnet6)))
            continue;
        if (!is_host_address(segment->subnet6, own->address))
            problem(problems, (*end)->line, "%s is not a host address in %s",
                    ADDRESS_TEXT(own->address), PREFIX_TEXT(segment->subnet6));
        own->length = segment->subnet6.length;
        ip6_claim(used, host_prefix(own->address), (*end)->line);
    }
    ip6_claims_sort(used, problems);
}

static void keep_running(struct topo_segment *segment, struct ip6_claims *used)
{
    VECTOR_FOREACH (member, &segment->members) {
        struct topo_end *end = *member;
        struct address old = end->previous ? end->previous->address6.address : ADDRESS_NONE;
        if (end->address6.address.family || !is_host_address(segment->subnet6, old) ||
            ip6_is_claimed(used, host_prefix(old)))
            continue;
        end->address6 = (struct prefix){old, segment->subnet6.length};
        ip6_claim(used, host_prefix(old), end->line);
    }
    ip6_claims_sort(used, NULL);
}

/* Routers come first, so that a LAN's gateway is its ::1. */
static void number_members(struct topo_segment *segment, const struct ip6_claims *used)
{
    ip6_t next = address_bits(segment->subnet6.address) + ip6_first_host(segment->subnet6);
    for (int routers = 1; routers >= 0; routers--) {
        VECTOR_FOREACH (end, &segment->members) {
            if ((*end)->address6.address.family || topo_node_is_router((*end)->node) != routers)
                continue;
            while (ip6_is_claimed(used, host_prefix(address_from_ip6(next))))
                next++;
            (*end)->address6 = (struct prefix){address_from_ip6(next++), segment->subnet6.length};
        }
    }
}

static void address_segment(struct topo_segment *segment, struct problems *problems)
{
    if (ip6_subnet_room(segment->subnet6) < segment->members.count)
        problem(problems, segment->line, "%s is too small for its %zu interfaces",
                PREFIX_TEXT(segment->subnet6), segment->members.count);
    struct ip6_claims used = {0};
    claim_given(segment, &used, problems);
    keep_running(segment, &used);
    number_members(segment, &used);
    free(used.list.items);
}

/* The router that is its IPv4 gateway, or else its first one. */
static struct address usual_gateway(const struct topo_node *host)
{
    struct address first = ADDRESS_NONE;
    VECTOR_FOREACH (end, &host->interfaces)
        VECTOR_FOREACH (member, &(*end)->link->segment->members) {
            if (!topo_node_is_router((*member)->node))
                continue;
            if ((*member)->address.address == host->gateway)
                return (*member)->address6.address;
            first = first.family ? first : (*member)->address6.address;
        }
    return first;
}

static void finish_interface(struct topo_end *end, struct problems *problems)
{
    if (!end->address6.address.family)
        return;
    if (!end->address6.length)
        end->address6.length = IP6_SUBNET_LENGTH;
    if (!end->node->address6.family)
        end->node->address6 = end->address6.address;
    if (end->settings.mtu && end->settings.mtu < IP6_MTU_MIN)
        problem(problems, end->line, "IPv6 needs an mtu of at least %d, and '%s' has %u",
                IP6_MTU_MIN, end->node->name, end->settings.mtu);
}

static void finish_node(struct topo_node *node, bool is_manual, struct problems *problems)
{
    node->address6 = node->loopback6;
    VECTOR_FOREACH (end, &node->interfaces)
        finish_interface(*end, problems);
    if (node->gateway6.family && !topo_node_end_near(node, node->gateway6))
        problem(problems, node->line, "the gateway %s is on none of the subnets of '%s'",
                ADDRESS_TEXT(node->gateway6), node->name);
    if (!node->gateway6.family && topo_node_is_host(node) && !is_manual)
        node->gateway6 = usual_gateway(node);
}

void assign_ip6_addresses(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (segment, &topology->segments)
        if ((*segment)->subnet6.length)
            address_segment(*segment, problems);
    VECTOR_FOREACH (node, &topology->nodes)
        finish_node(*node, topology->manual_addresses, problems);
}
