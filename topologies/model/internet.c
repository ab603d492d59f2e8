/*
 * A few ASes at the top all peer with each other. Every later one buys transit from one to three
 * earlier ones, so providers form no circle and any two ASes have a path that their relations
 * allow. Only the first sixth sell transit, and those that have many customers are the likeliest to
 * win more. Peering grows with the size, to about six links an AS at that of the real Internet.
 */
#include "topologies/model/internet.h"

enum { TOP_MAX = 12, ATTEMPTS = 8, REAL_SIZE = 76000 };

struct internet {
    struct topology *topology;
    struct random *random;
    struct problems *problems;
    VECTOR(struct topo_node *) tickets; /* a provider has one, and one for each customer */
};

static uint32_t below(const struct internet *internet, size_t bound)
{
    return random_below(internet->random, (uint32_t)bound);
}

struct topo_link *internet_link_between(const struct topo_node *a, const struct topo_node *b)
{
    const struct topo_node *smaller = a->ends.count < b->ends.count ? a : b;
    VECTOR_FOREACH (end, &smaller->ends)
        if (topo_end_peer(*end)->node == (smaller == a ? b : a))
            return (*end)->link;
    return NULL;
}

static bool may_join(const struct internet *internet, const struct topo_node *a,
                     const struct topo_node *b)
{
    if (a == b || MAX(a->ends.count, b->ends.count) >= TOPOLOGY_PORTS_MAX ||
        internet->topology->links.count >= TOPOLOGY_LINKS_MAX)
        return false;
    return !internet_link_between(a, b);
}

static bool join(const struct internet *internet, struct topo_node *a, struct topo_node *b,
                 enum link_relation relation)
{
    struct topo_link *link = may_join(internet, a, b) ? topology_add_link(internet->topology, a, b,
                                                                          0, internet->problems)
                                                      : NULL;
    if (link)
        link->relation = relation;
    return link != NULL;
}

static void buy_transit(struct internet *internet, struct topo_node *customer)
{
    static const size_t provider_counts[] = {1, 1, 2, 2, 2, 3};
    size_t wanted = provider_counts[below(internet, ARRAY_SIZE(provider_counts))];
    size_t tickets = internet->tickets.count;
    for (unsigned i = 0;
         tickets && customer->ends.count < wanted && (i < ATTEMPTS || !customer->ends.count); i++) {
        struct topo_node *provider = internet->tickets.items[below(internet, tickets)];
        if (join(internet, provider, customer, RELATION_TRANSIT))
            VECTOR_PUSH(&internet->tickets, provider);
    }
}

static void add_peerings(const struct internet *internet, size_t top, size_t providers)
{
    struct topo_node **nodes = internet->topology->nodes.items;
    size_t count = internet->topology->nodes.count;
    size_t attempts = count / 3 + count * count / REAL_SIZE * 9 / 2;
    for (size_t i = 0; i < attempts && providers > top; i++) {
        struct topo_node *a = nodes[top + below(internet, providers - top)];
        size_t among = below(internet, 2) ? providers : count;
        join(internet, a, nodes[top + below(internet, among - top)], RELATION_PEER);
    }
}

void internet_place_prefixes(struct topology *topology, size_t prefixes, struct random *random)
{
    struct topo_node **nodes = topology->nodes.items;
    size_t count = topology->nodes.count;
    for (size_t i = 0; i < count; i++)
        nodes[i]->has_announce = true;
    for (size_t i = 0; i < prefixes && count; i++) {
        size_t at = random_below(random, (uint32_t)count);
        while (nodes[at]->announce.count > i / count)
            at = (at + 1) % count;
        VECTOR_PUSH(&nodes[at]->announce,
                    prefix_from_ip4((struct prefix4){IP4(11, i >> 8, i & 0xff, 0), 24}));
    }
}

void internet_generate(struct topology *topology, size_t count, int64_t prefixes,
                       struct random *random, struct problems *problems)
{
    struct internet internet = {topology, random, problems};
    size_t top = 2;
    while (top < TOP_MAX && (size_t)4 << top <= count)
        top++;
    size_t providers = MIN(count, top + 1 + count / 6);

    for (size_t i = 0; i < count; i++) {
        uint32_t as = (uint32_t)i + 1 + (i + 1 >= AS_TRANS);
        struct topo_node *node =
            topology_add_node(topology, word_printf("as%u", as).text, KIND_ROUTER, 0, problems);
        node->as = as;
        if (i >= top)
            buy_transit(&internet, node);
        for (size_t earlier = 0; i < top && earlier < i; earlier++)
            join(&internet, topology->nodes.items[earlier], node, RELATION_PEER);
        if (i < providers)
            VECTOR_PUSH(&internet.tickets, node);
    }
    add_peerings(&internet, top, providers);
    if (prefixes != PREFIXES_OF_EVERY_AS)
        internet_place_prefixes(topology, (size_t)prefixes, random);
    free(internet.tickets.items);
}
