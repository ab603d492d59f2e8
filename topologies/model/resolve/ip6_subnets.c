/*
 * IPv6 subnets and loopbacks. As in IPv4, the file's come first, then those of the running lab, and
 * the rest are handed out in order. There is no lack of room, so each of those is a /64.
 */
#include "topologies/model/resolve/ip6_claims.h"
#include "topologies/model/resolve/resolve.h"

/* 2001:db8::/32 is for examples (RFC 3849), and fd00::/32 serves if a file claims all of it. */
enum { RANGE_LENGTH = 32, NUMBERS_IN_RANGE = 1 << 21, LOOPBACK_GROUP = 0xffff };
static const uint32_t ranges[] = {0x20010db8, 0xfd000000};

struct plan {
    struct problems *problems;
    struct ip6_claims claims;
    struct ip6_claims announced; /* a router answers on the first address of each */
};

/* 2001:db8:N::/64, or 2001:db8:ffff::N/128. */
static struct prefix numbered(uint32_t number, bool is_loopback)
{
    uint32_t range = ranges[number / NUMBERS_IN_RANGE], n = number % NUMBERS_IN_RANGE;
    if (is_loopback)
        return host_prefix(
            (struct address){{range, (uint32_t)LOOPBACK_GROUP << 16, 0, n}, FAMILY_IP6});
    uint32_t groups = (n % LOOPBACK_GROUP) << 16 | n / LOOPBACK_GROUP;
    return (struct prefix){{{range, groups}, FAMILY_IP6}, IP6_SUBNET_LENGTH};
}

static struct prefix allocate(struct plan *plan, uint32_t *last, bool is_loopback, unsigned line)
{
    while (*last + 1 < ARRAY_SIZE(ranges) * NUMBERS_IN_RANGE) {
        struct prefix prefix = numbered(++*last, is_loopback);
        if (*last % NUMBERS_IN_RANGE && !ip6_is_claimed(&plan->claims, prefix) &&
            !ip6_is_claimed(&plan->announced, prefix))
            return prefix;
    }
    problem(plan->problems, line,
            "the file's IPv6 subnets leave no room for others; use smaller ones");
    return (struct prefix){0};
}

static void propose(struct plan *plan, struct topo_segment *segment, struct prefix subnet,
                    unsigned line)
{
    if (!segment->subnet6.length) {
        segment->subnet6 = subnet;
        ip6_claim(&plan->claims, subnet, line);
    } else if (!prefix_equal(segment->subnet6, subnet)) {
        problem(plan->problems, line,
                "%s differs from %s; a link, or links that meet in one VLAN, have one IPv6 subnet",
                PREFIX_TEXT(subnet), PREFIX_TEXT(segment->subnet6));
    }
}

static void claim_from_members(struct plan *plan, struct topo_segment *segment)
{
    VECTOR_FOREACH (end, &segment->members)
        if ((*end)->address6.length)
            propose(plan, segment, prefix_network((*end)->address6), (*end)->line);
    VECTOR_FOREACH (end, &segment->members) {
        struct prefix usual = {(*end)->address6.address, IP6_SUBNET_LENGTH};
        if (usual.address.family && !segment->subnet6.length)
            propose(plan, segment, prefix_network(usual), (*end)->line);
    }
}

static void claim_given(struct plan *plan, struct topology *topology)
{
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->subnet6.length && (*link)->segment)
            propose(plan, (*link)->segment, (*link)->subnet6, (*link)->subnet_line);
    VECTOR_FOREACH (segment, &topology->segments)
        claim_from_members(plan, *segment);
    VECTOR_FOREACH (node, &topology->nodes) {
        if ((*node)->loopback6.family)
            ip6_claim(&plan->claims, host_prefix((*node)->loopback6), (*node)->loopback_line);
        VECTOR_FOREACH (prefix, &(*node)->announce)
            if (prefix->address.family == FAMILY_IP6 && prefix->length > RANGE_LENGTH)
                ip6_claim(&plan->announced, *prefix, (*node)->line);
    }
    ip6_claims_sort(&plan->claims, plan->problems);
    ip6_claims_sort(&plan->announced, NULL);
}

/* `taken` says, by index, which of the running lab's segments have passed their subnet on. */
static void inherit_subnet(struct plan *plan, struct topo_segment *segment,
                           const struct topo_segment *old, bool *taken)
{
    if (segment->subnet6.length || !old || !old->subnet6.length || taken[old->index] ||
        ip6_subnet_room(old->subnet6) < segment->members.count ||
        ip6_is_claimed(&plan->claims, old->subnet6))
        return;
    taken[old->index] = true;
    propose(plan, segment, old->subnet6, segment->line);
}

static void keep_running(struct plan *plan, struct topology *topology,
                         const struct topology *running)
{
    bool *taken = xcalloc(running->segments.count + 1, sizeof *taken);
    VECTOR_FOREACH (segment, &topology->segments)
        inherit_subnet(plan, *segment, (*segment)->previous, taken);
    /* A segment that the file gives an IPv4 subnet has no `previous`. */
    VECTOR_FOREACH (segment, &topology->segments)
        VECTOR_FOREACH (end, &(*segment)->members)
            if ((*end)->previous)
                inherit_subnet(plan, *segment, (*end)->previous->link->segment, taken);
    free(taken);

    VECTOR_FOREACH (each, &topology->nodes) {
        struct topo_node *node = *each;
        struct prefix old = host_prefix(node->previous ? node->previous->loopback6 : ADDRESS_NONE);
        if (old.length && topo_node_is_router(node) && !node->loopback6.family &&
            !ip6_is_claimed(&plan->claims, old)) {
            node->loopback6 = old.address;
            ip6_claim(&plan->claims, old, node->line);
        }
    }
    ip6_claims_sort(&plan->claims, NULL);
}

void assign_ip6_subnets(struct topology *topology, const struct topology *running,
                        struct problems *problems)
{
    struct plan plan = {problems};
    claim_given(&plan, topology);
    if (running)
        keep_running(&plan, topology, running);
    uint32_t last_subnet = 0, last_loopback = 0;
    VECTOR_FOREACH (segment, &topology->segments)
        if (!(*segment)->subnet6.length && (*segment)->members.count)
            (*segment)->subnet6 = allocate(&plan, &last_subnet, false, (*segment)->line);
    VECTOR_FOREACH (node, &topology->nodes)
        if (topo_node_is_router(*node) && !(*node)->loopback6.family)
            (*node)->loopback6 = allocate(&plan, &last_loopback, true, (*node)->line).address;
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->segment)
            (*link)->subnet6 = (*link)->segment->subnet6;
    free(plan.claims.list.items);
    free(plan.announced.list.items);
}
