#include "topologies/model/systems.h"

const char *const relation_names[] = {"transit", "peer", NULL};

static void join_system(struct topology *topology, struct topo_node *router)
{
    HASH_FIND(hh, topology->systems, &router->as, sizeof router->as, router->system);
    if (!router->system) {
        router->system = NEW(struct topo_system);
        router->system->as = router->as;
        HASH_ADD(hh, topology->systems, as, sizeof router->as, router->system);
    }
    VECTOR_PUSH(&router->system->routers, router);
}

static void check_node(const struct topo_node *node, struct problems *problems)
{
    if (node->has_announce && !topo_node_is_router(node))
        problem(problems, node->line, "'%s' is a %s node; only routers announce prefixes",
                node->name, kind_names[node->kind]);
    else if (node->has_announce && !node->as)
        problem(problems, node->line, "'%s' needs an 'as' to announce prefixes", node->name);
}

static void find_border(struct topo_segment *segment, struct problems *problems)
{
    const struct topo_node *first = NULL, *outsider = NULL;
    VECTOR_FOREACH (member, &segment->members) {
        const struct topo_node *node = (*member)->node;
        if (!topo_node_is_router(node))
            continue;
        first = first ? first : node;
        outsider = node->as ? outsider : node;
        segment->is_border |= node->as != first->as;
    }
    if (segment->is_border && outsider)
        problem_warn(
            problems, outsider->line,
            "'%s' has no 'as', so it exchanges no routes with its neighbours that have one",
            outsider->name);
}

static bool crosses_border(const struct topo_link *link)
{
    VECTOR_FOREACH (sublink, &link->sublinks)
        if (crosses_border(*sublink))
            return true;
    return link->segment && link->segment->is_border;
}

void find_systems(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (node, &topology->nodes) {
        check_node(*node, problems);
        if ((*node)->as && topo_node_is_router(*node))
            join_system(topology, *node);
    }
    VECTOR_FOREACH (segment, &topology->segments)
        find_border(*segment, problems);
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->relation && !crosses_border(*link))
            problem(problems, (*link)->line, "a relation needs routers of two ASes on the link");
}

void systems_free(struct topology *topology)
{
    struct topo_system *system = topology->systems;
    HASH_CLEAR(hh, topology->systems);
    for (struct topo_system *next; system; system = next) {
        next = system->hh.next;
        free(system->routers.items);
        free(system);
    }
}

bool has_interior_neighbours(const struct topo_segment *segment)
{
    size_t routers = 0;
    VECTOR_FOREACH (member, &segment->members)
        routers += topo_node_is_router((*member)->node);
    return routers > 1 && !segment->is_border;
}

bool are_external_neighbours(const struct topo_end *own, const struct topo_end *other)
{
    return own->node->system && other->node->system && own->node->system != other->node->system;
}

/* 1 for a provider and -1 for a customer. On a LAN, each member's own link says it. */
static int relation_sign(const struct topo_end *end)
{
    end = topo_end_physical(end);
    return end->link->relation != RELATION_TRANSIT ? 0 : end == end->link->ends ? 1 : -1;
}

const char *relation_to(const struct topo_end *own, const struct topo_end *other)
{
    if (!topo_end_physical(own)->link->relation && !topo_end_physical(other)->link->relation)
        return NULL;
    int difference = relation_sign(other) - relation_sign(own);
    return difference > 0 ? "provider" : difference < 0 ? "customer" : "peer";
}

static bool system_announces(const struct topo_system *system, struct address address)
{
    VECTOR_FOREACH (router, &system->routers) {
        if (!(*router)->has_announce)
            return true;
        VECTOR_FOREACH (prefix, &(*router)->announce)
            if (prefix_contains(*prefix, address))
                return true;
    }
    return false;
}

/* The segment that a host's address is in, or NULL. */
static const struct topo_segment *home_of(const struct topo_node *host)
{
    const struct topo_end *end = topo_node_end_towards(host, host->address);
    return end ? end->link->segment : NULL;
}

bool is_announced(const struct topo_node *node, struct address address)
{
    if (topo_node_is_router(node))
        return !node->system || system_announces(node->system, address);
    const struct topo_segment *home = home_of(node);
    bool in_system = false;
    for (size_t i = 0; home && i < home->members.count; i++) {
        const struct topo_system *system = home->members.items[i]->node->system;
        if (system && system_announces(system, address))
            return true;
        in_system |= system != NULL;
    }
    return !in_system;
}

struct address answering_address(struct prefix prefix)
{
    unsigned bits = family_bits(prefix.address.family);
    if (prefix.address.words[0] >> 24 == 0)
        return ADDRESS_NONE;
    if (prefix.length < bits - 1)
        prefix.address.words[bits / 32 - 1]++;
    return prefix.address;
}

uint32_t topo_node_as(const struct topo_node *node)
{
    const struct topo_segment *home = node->as || !topo_node_is_host(node) ? NULL : home_of(node);
    for (size_t i = 0; home && !home->is_border && i < home->members.count; i++)
        if (home->members.items[i]->node->system)
            return home->members.items[i]->node->as;
    return node->as;
}
