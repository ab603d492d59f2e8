/*
 * Subnets and loopbacks. Those that the file gives are checked against each other. Those of a
 * running lab stay, where the file leaves room for them. The rest are taken in order from private
 * ranges, stepping around whatever is claimed.
 */
#include "topologies/model/resolve/resolve.h"
#include "topologies/model/size.h"

enum { USUAL_LENGTH = 24, THRIFTY_LENGTH = 30 };

struct claim {
    struct prefix4 prefix;
    unsigned line;
};

struct range {
    ip4_t first, last;
};

/* Each falls back on a range that few files use, in case one claims all of 10/8. */
static const struct range subnet_ranges[] = {
    {IP4(10, 1, 1, 0), IP4(10, 254, 255, 255)}, {IP4(100, 64, 0, 0), IP4(100, 126, 255, 255)}, {0}};
static const struct range loopback_ranges[] = {{IP4(10, 255, 0, 1), IP4(10, 255, 255, 254)},
                                               {IP4(100, 127, 0, 1), IP4(100, 127, 255, 254)},
                                               {0}};
static const struct range uplink_ranges[] = {
    {IP4(10, 0, 2, 0), IP4(10, 0, 255, 255)}, {IP4(192, 168, 0, 0), IP4(192, 168, 255, 255)}, {0}};

struct plan {
    struct problems *problems;
    VECTOR(struct claim) claims;
};

struct allocator {
    const struct range *range;
    uint64_t next;
    size_t claim; /* the first that may still be in the way */
};

static void claim(struct plan *plan, struct prefix4 prefix, unsigned line)
{
    static const struct prefix4 reserved[] = {
        {0, 8}, {IP4(127, 0, 0, 0), 8}, {IP4(224, 0, 0, 0), 3}};
    for (size_t i = 0; i < ARRAY_SIZE(reserved); i++)
        if (prefix4_overlaps(prefix, reserved[i]))
            problem(plan->problems, line, "%s overlaps %s, which routers do not forward",
                    PREFIX4_TEXT(prefix), PREFIX4_TEXT(reserved[i]));
    VECTOR_PUSH(&plan->claims, (struct claim){prefix, line});
}

static void propose(struct plan *plan, struct topo_segment *segment, struct prefix4 subnet,
                    unsigned line)
{
    if (!segment->subnet.length) {
        segment->subnet = subnet;
        segment->line = line;
        claim(plan, subnet, line);
    } else if (!prefix4_equal(segment->subnet, subnet)) {
        problem(plan->problems, line,
                "%s differs from %s on line %u; a link, or links that meet in one VLAN, have one "
                "subnet",
                PREFIX4_TEXT(subnet), PREFIX4_TEXT(segment->subnet), segment->line);
    }
}

static void claim_from_members(struct plan *plan, struct topo_segment *segment)
{
    VECTOR_FOREACH (end, &segment->members)
        if ((*end)->address.length)
            propose(plan, segment, prefix4_network((*end)->address), (*end)->line);
    VECTOR_FOREACH (end, &segment->members)
        if ((*end)->address.address && !segment->subnet.length)
            propose(plan, segment,
                    prefix4_network((struct prefix4){(*end)->address.address, USUAL_LENGTH}),
                    (*end)->line);
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left, *b = right;
    int order = prefix4_compare(a->prefix, b->prefix);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static void report_overlap(struct plan *plan, const struct claim *a, const struct claim *b)
{
    const struct claim *earlier = a->line <= b->line ? a : b, *later = earlier == a ? b : a;
    if (a->prefix.length == 32)
        problem(plan->problems, later->line, "the address %s is repeated; it is also on line %u",
                IP4_TEXT(a->prefix.address), earlier->line);
    else
        problem(plan->problems, later->line, "%s overlaps %s on line %u",
                PREFIX4_TEXT(later->prefix), PREFIX4_TEXT(earlier->prefix), earlier->line);
}

/* Leaves the claims in order, without those that lie within others. */
static void sort_claims(struct plan *plan)
{
    struct claim *claims = plan->claims.items;
    if (!claims)
        return;
    qsort(claims, plan->claims.count, sizeof *claims, compare_claims);
    size_t kept = 1;
    for (size_t i = 1; i < plan->claims.count; i++) {
        if (prefix4_overlaps(claims[kept - 1].prefix, claims[i].prefix))
            report_overlap(plan, &claims[kept - 1], &claims[i]);
        else
            claims[kept++] = claims[i];
    }
    plan->claims.count = kept;
}

/* The next free prefix of this length; a zero one, with a problem, if there is none. */
static struct prefix4 allocate(struct plan *plan, struct allocator *from, uint8_t length,
                               unsigned line)
{
    uint64_t size = 1ULL << (32 - length);
    while (from->range->first) {
        from->next = (MAX(from->next, from->range->first) + size - 1) / size * size;
        if (from->next + size - 1 > from->range->last) {
            from->range++;
            continue;
        }
        struct prefix4 wanted = {(ip4_t)from->next, length};
        const struct claim *claims = plan->claims.items;
        while (from->claim < plan->claims.count &&
               prefix4_last(claims[from->claim].prefix) < wanted.address)
            from->claim++;
        if (from->claim < plan->claims.count &&
            prefix4_overlaps(claims[from->claim].prefix, wanted)) {
            from->next = (uint64_t)prefix4_last(claims[from->claim].prefix) + 1;
            continue;
        }
        from->next += size;
        return wanted;
    }
    problem(plan->problems, line, "no private addresses are left to assign; give one in the file");
    return (struct prefix4){0};
}

/* The private ranges hold too few /24s for the largest labs, whose subnets are as small as can be.
 */
static uint8_t length_for(const struct topology *topology, size_t members)
{
    uint8_t length = topology->links.count > REAL_LINKS_MAX ? THRIFTY_LENGTH : USUAL_LENGTH;
    while ((1ULL << (32 - length)) - 2 < members)
        length--;
    return length;
}

static int compare_with_claim(const void *key, const void *element)
{
    const struct prefix4 *prefix = key;
    const struct claim *other = element;
    return prefix4_overlaps(*prefix, other->prefix) ? 0 : prefix4_compare(*prefix, other->prefix);
}

/* The first `given` claims are the file's. The running lab's do not overlap each other. */
static bool claim_if_free(struct plan *plan, size_t given, struct prefix4 prefix, unsigned line)
{
    if (given &&
        bsearch(&prefix, plan->claims.items, given, sizeof(struct claim), compare_with_claim))
        return false;
    claim(plan, prefix, line);
    return true;
}

static void keep_running(struct plan *plan, struct topology *topology,
                         const struct topology *running)
{
    size_t given = plan->claims.count;
    match_segments(topology, running);
    VECTOR_FOREACH (each, &topology->segments) {
        struct topo_segment *segment = *each;
        const struct topo_segment *old = segment->previous;
        if (old && subnet_room(old->subnet) >= segment->members.count &&
            claim_if_free(plan, given, old->subnet, segment->line))
            segment->subnet = old->subnet;
    }
    VECTOR_FOREACH (each, &topology->nodes) {
        struct topo_node *node = *each;
        ip4_t old = node->previous ? node->previous->loopback : 0;
        if (old && topo_node_is_router(node) && !node->loopback &&
            claim_if_free(plan, given, (struct prefix4){old, 32}, node->line))
            node->loopback = old;
        if (node->kind == KIND_NAT && running->uplink.length && !topology->uplink.length &&
            claim_if_free(plan, given, prefix4_network(running->uplink), node->line))
            topology->uplink = running->uplink;
    }
    sort_claims(plan);
}

static void allocate_the_rest(struct plan *plan, struct topology *topology)
{
    struct allocator subnets = {subnet_ranges}, loopbacks = {loopback_ranges};
    VECTOR_FOREACH (each, &topology->segments) {
        struct topo_segment *segment = *each;
        if (!segment->subnet.length && segment->members.count && !topology->manual_addresses)
            segment->subnet = allocate(plan, &subnets, length_for(topology, segment->members.count),
                                       segment->line);
    }
    VECTOR_FOREACH (each, &topology->nodes) {
        struct topo_node *node = *each;
        if (topo_node_is_router(node) && !node->loopback && !topology->manual_addresses)
            node->loopback = allocate(plan, &loopbacks, 32, node->line).address;
        if (node->kind == KIND_NAT && !topology->uplink.length) {
            topology->uplink =
                allocate(plan, &(struct allocator){uplink_ranges}, USUAL_LENGTH, node->line);
            topology->uplink.address += 2; /* where libslirp's users expect the gateway */
        }
    }
}

/* A segment may then have several subnets, or none. The first stands for it. */
static void take_as_given(struct topology *topology)
{
    VECTOR_FOREACH (segment, &topology->segments)
        VECTOR_FOREACH (end, &(*segment)->members) {
            struct prefix4 *address = &(*end)->address;
            if (address->address && !address->length)
                address->length = USUAL_LENGTH;
            if (address->address && !(*segment)->subnet.length)
                (*segment)->subnet = prefix4_network(*address);
        }
}

static void claim_given(struct plan *plan, struct topology *topology)
{
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->subnet.length && (*link)->segment)
            propose(plan, (*link)->segment, (*link)->subnet, (*link)->subnet_line);
    VECTOR_FOREACH (segment, &topology->segments)
        claim_from_members(plan, *segment);
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->loopback)
            claim(plan, (struct prefix4){(*node)->loopback, 32}, (*node)->loopback_line);
    sort_claims(plan);
}

void assign_subnets(struct topology *topology, const struct topology *running,
                    struct problems *problems)
{
    struct plan plan = {.problems = problems};
    if (topology->manual_addresses)
        take_as_given(topology);
    else
        claim_given(&plan, topology);
    if (running && !topology->manual_addresses)
        keep_running(&plan, topology, running);
    allocate_the_rest(&plan, topology);
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->segment)
            (*link)->subnet = (*link)->segment->subnet;
    free(plan.claims.items);
}
