/*
 * `dhcp: true` on a link holds for its whole subnet. The first router serves, and each host that
 * the file gives no address asks.
 */
#include "topologies/model/resolve/resolve.h"

/* A pool starts here if it can, so that leased addresses are easy to tell from planned ones. */
enum { POOL_START = 100 };

static void find_clients(struct topo_segment *segment, unsigned line, struct problems *problems)
{
    bool someone_may_serve = false;
    VECTOR_FOREACH (member, &segment->members) {
        struct topo_end *end = *member;
        end->leased = topo_node_is_host(end->node) && !end->address.address;
        someone_may_serve |= !end->leased;
        if (!segment->dhcp_server && topo_node_is_router(end->node))
            segment->dhcp_server = end;
    }
    if (!someone_may_serve)
        problem(problems, line,
                "dhcp needs a server on this subnet: a router, or a host that has "
                "an addr and serves by itself");
}

void find_dhcp_clients(struct topology *topology, struct problems *problems)
{
    bool *done = xcalloc(topology->segments.count + 1, sizeof *done);
    VECTOR_FOREACH (each, &topology->links) {
        struct topo_link *link = *each;
        if (link->dhcp && !link->segment && !link->sublinks.count)
            problem(problems, link->line,
                    "a trunk between switches has no subnet; put dhcp on a link with the vlan");
        for (size_t i = 0; link->dhcp && i < MAX(link->sublinks.count, 1); i++) {
            struct topo_segment *segment =
                (link->sublinks.count ? link->sublinks.items[i] : link)->segment;
            if (!segment || done[segment->index])
                continue;
            done[segment->index] = true;
            find_clients(segment, link->line, problems);
        }
    }
    free(done);
}

static int compare_addresses(const void *left, const void *right)
{
    ip4_t a = *(const ip4_t *)left, b = *(const ip4_t *)right;
    return (a > b) - (a < b);
}

/* The pool is the longest run of addresses that no interface has. */
static void choose_pool(struct topo_segment *segment, struct problems *problems)
{
    VECTOR(ip4_t) taken = {0};
    size_t clients = 0, room = 0;
    VECTOR_PUSH(&taken, segment->subnet.address);
    VECTOR_PUSH(&taken, prefix4_last(segment->subnet));
    VECTOR_FOREACH (member, &segment->members) {
        clients += (*member)->leased;
        if (prefix4_contains(segment->subnet, (*member)->address.address))
            VECTOR_PUSH(&taken, (*member)->address.address);
    }
    qsort(taken.items, taken.count, sizeof(ip4_t), compare_addresses);
    for (size_t i = 1; i < taken.count; i++) {
        if (taken.items[i] - taken.items[i - 1] <= room + 1)
            continue;
        segment->pool_first = taken.items[i - 1] + 1;
        segment->pool_last = taken.items[i] - 1;
        room = segment->pool_last - segment->pool_first + 1;
    }
    free(taken.items);

    uint64_t start = (uint64_t)segment->subnet.address + POOL_START;
    if (room < MAX(clients, 1))
        problem(problems, segment->line, "%s has no run of %zu free addresses for a DHCP pool",
                PREFIX4_TEXT(segment->subnet), MAX(clients, 1));
    else if (start > segment->pool_first && start + clients <= segment->pool_last)
        segment->pool_first = (ip4_t)start;
}

void choose_dhcp_pools(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (segment, &topology->segments)
        if ((*segment)->dhcp_server && (*segment)->subnet.length)
            choose_pool(*segment, problems);
}
