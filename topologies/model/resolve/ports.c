/*
 * The names of interfaces. An end has the one that the file gives it, or else the one that it has
 * in the running lab, or else the lowest that is free.
 */
#include <stdio.h>

#include "topologies/model/resolve/resolve.h"

bool topo_end_pin(struct topo_end *end, const char *interface, struct error *error)
{
    unsigned long port = starts_with(interface, "eth") ? strtoul(interface + 3, NULL, 10) : 0;
    if (port >= TOPOLOGY_PORTS_MAX || strcmp(word_printf("eth%lu", port).text, interface) != 0)
        return fail(error, "'%.70s' is none of eth0 to eth%d", interface, TOPOLOGY_PORTS_MAX - 1);
    string_copy(end->interface, sizeof end->interface, interface);
    end->pinned = true;
    return true;
}

static void take_port(const struct topo_end **holders, struct topo_end *end, unsigned port)
{
    snprintf(end->interface, sizeof end->interface, "eth%u", port);
    holders[port] = end;
    end->pinned = true;
}

/* That any end has or had, or can get. */
static size_t highest_port(const struct topo_node *node)
{
    size_t highest = node->ends.count;
    VECTOR_FOREACH (end, &node->ends) {
        size_t own = topo_end_port(*end),
               old = (*end)->previous ? topo_end_port((*end)->previous) : 0;
        highest = MAX(highest, MAX(own, old));
    }
    return highest;
}

static void name_ends(struct topo_node *node, struct problems *problems)
{
    const struct topo_end **holders = xcalloc(highest_port(node) + 1, sizeof(struct topo_end *));
    VECTOR_FOREACH (end, &node->ends) {
        if (!(*end)->pinned)
            continue;
        const struct topo_end **holder = &holders[topo_end_port(*end)];
        if (*holder)
            problem(problems, (*end)->line, "%s of '%s' is repeated; it is also on line %u",
                    (*end)->interface, node->name, (*holder)->line);
        *holder = *end;
    }
    VECTOR_FOREACH (end, &node->ends)
        if (!(*end)->pinned && (*end)->previous && !holders[topo_end_port((*end)->previous)])
            take_port(holders, *end, topo_end_port((*end)->previous));

    unsigned lowest = 0;
    VECTOR_FOREACH (end, &node->ends) {
        while (!(*end)->pinned && holders[lowest])
            lowest++;
        if (!(*end)->pinned)
            take_port(holders, *end, lowest);
    }
    free(holders);
}

static int compare_ports(const void *left, const void *right)
{
    const struct topo_end *const *a = left, *const *b = right;
    return (int)topo_end_port(*a) - (int)topo_end_port(*b);
}

void assign_ports(struct topo_node *node, struct problems *problems)
{
    bool by_position = true;
    VECTOR_FOREACH (end, &node->ends)
        by_position &= !(*end)->pinned && !(*end)->previous;
    if (by_position)
        return;
    name_ends(node, problems);

    /* A file needs to name the interfaces only if the order of its links does not. */
    by_position = true;
    for (size_t i = 0; i < node->ends.count; i++)
        by_position &= topo_end_port(node->ends.items[i]) == i;
    VECTOR_FOREACH (end, &node->ends)
        (*end)->pinned = !by_position;
    qsort(node->ends.items, node->ends.count, sizeof(struct topo_end *), compare_ports);
}
