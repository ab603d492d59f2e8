#include "topologies/analysis/tables.h"

#include "base/net/ip6.h"
#include "base/text/json.h"
#include "topologies/model/systems.h"

static uint32_t *choice(const struct tables *tables, const struct topo_node *node, size_t target)
{
    return &tables->choices[target * tables->network->topology->nodes.count + node->index];
}

const struct table_path *tables_lookup(const struct tables *tables, const struct topo_node *node,
                                       size_t target)
{
    uint32_t chosen = *choice(tables, node, target);
    return chosen ? &tables->paths.items[chosen - 1] : NULL;
}

struct table_hop table_hop_read(struct network *network, const struct topo_node *node,
                                const json_t *nexthop)
{
    struct table_hop hop = {
        network_port_named(network, node, json_get_text(nexthop, "interface", ""))};
    const char *gateway = json_get_text(nexthop, "gateway", NULL);
    if (gateway)
        address_parse(gateway, &hop.gateway, NULL);
    return hop;
}

static void read_path(struct tables *tables, const struct topo_node *node, const json_t *given)
{
    const char *source = json_get_text(given, "source", "");
    struct table_path path = {.connected = strcmp(source, "connected") == 0,
                              .from_bgp = strcmp(source, "bgp") == 0};
    tables->has_bgp |= path.from_bgp;
    size_t i;
    const json_t *next;
    json_array_foreach (json_object_get(given, "nexthops"), i, next) {
        struct table_hop hop = table_hop_read(tables->network, node, next);
        if (hop.out && hop.gateway.family)
            hop.in = fabric_neighbour(tables->fabric, hop.out, hop.gateway);
        VECTOR_PUSH(&path.hops, hop);
    }
    VECTOR_PUSH(&tables->paths, path);
}

/* A number and the separator after it. There are twenty million in a large lab's tables. */
static uint32_t next_number(const char **cursor)
{
    uint32_t number = 0;
    for (; **cursor >= '0' && **cursor <= '9'; ++*cursor)
        number = number * 10 + (uint32_t)(**cursor - '0');
    *cursor += **cursor != '\0';
    return number;
}

/* Of no family if it is none. IPv4 has a quick way of its own, for the same reason. */
static struct prefix next_prefix(const char **cursor, enum family family)
{
    struct prefix prefix = {0};
    if (family == FAMILY_IP6) {
        int length = (int)strcspn(*cursor, " ");
        prefix_parse(word_printf("%.*s", length, *cursor).text, &prefix, NULL);
        *cursor += length + ((*cursor)[length] != '\0');
        return prefix;
    }
    for (int i = 0; i < 4; i++)
        prefix.address.words[0] = prefix.address.words[0] << 8 | next_number(cursor);
    prefix.length = next_number(cursor);
    prefix.address.family = prefix.length <= 32 ? FAMILY_IP4 : FAMILY_NONE;
    return prefix;
}

/* Rows of "PREFIX METRIC PATH;" come by address and then by length, so the last match wins. */
static void read_routes(struct tables *tables, const struct topo_node *node, const char *row,
                        size_t first_path)
{
    const struct table_target *targets = tables->targets.items;
    size_t count = tables->targets.count, first = 0;
    while (*row) {
        struct prefix prefix = next_prefix(&row, tables->family);
        next_number(&row);
        size_t path = first_path + next_number(&row);
        if (!prefix.address.family || path >= tables->paths.count)
            continue;
        while (first < count && address_bits(targets[first].address) < address_bits(prefix.address))
            first++;
        for (size_t i = first; i < count && prefix_contains(prefix, targets[i].address); i++)
            *choice(tables, node, i) = (uint32_t)path + 1;
    }
}

static void read_table(void *context, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    (void)failure;
    struct tables *tables = context;
    if (!reply)
        tables->network->nodes[node->index].presence = PRESENCE_SILENT;
    size_t first_path = tables->paths.count, i;
    const json_t *path;
    json_array_foreach (json_object_get(reply, "paths"), i, path)
        read_path(tables, node, path);
    read_routes(tables, node, json_get_text(reply, "table", ""), first_path);
}

static void ask_table(void *context, const struct topo_node *node, struct text *command)
{
    const struct tables *tables = context;
    if (node->kind != KIND_SWITCH && network_presence(tables->network, node) == PRESENCE_ANSWERS)
        text_append(command, tables->family == FAMILY_IP6 ? "route table -6" : "route table");
}

static int by_address(const void *a, const void *b)
{
    const struct table_target *first = a, *second = b;
    return address_compare(first->address, second->address);
}

static bool is_alone_with(struct network *network, const struct topo_node *owner,
                          struct address address)
{
    VECTOR_FOREACH (node, &network->topology->nodes)
        if ((network_node_port_with(network, *node, address) != NULL) != (*node == owner))
            return false;
    return true;
}

/* An AS of one router that keeps its own address out of BGP is reached at what it announces. */
static struct address address_to_walk_to(struct network *network, const struct topo_node *node,
                                         enum family family)
{
    struct address own = network_address(network, node, family);
    if (!own.family || runs_interior_routing(node) || is_announced(node, own))
        return own;
    VECTOR_FOREACH (prefix, &node->announce) {
        struct address address = answering_address(*prefix);
        if (address.family == family && is_alone_with(network, node, address))
            return address;
    }
    return own;
}

void tables_fetch(struct tables *tables, const struct fabric *fabric, enum family family)
{
    struct network *network = fabric->network;
    const struct topology *topology = network->topology;
    *tables = (struct tables){network, fabric, family};
    VECTOR_FOREACH (node, &topology->nodes) {
        struct table_target target = {*node, address_to_walk_to(network, *node, family)};
        if (target.address.family)
            VECTOR_PUSH(&tables->targets, target);
    }
    if (tables->targets.count == 0)
        return;
    qsort(tables->targets.items, tables->targets.count, sizeof(struct table_target), by_address);
    tables->choices = xcalloc(tables->targets.count * topology->nodes.count, sizeof(uint32_t));

    lab_survey(network->lab, &(struct survey){.command_for = ask_table,
                                              .answer = read_table,
                                              .context = tables,
                                              .timeout = network->patience});
}

void tables_free(struct tables *tables)
{
    VECTOR_FOREACH (path, &tables->paths)
        free(path->hops.items);
    free(tables->paths.items);
    free(tables->targets.items);
    free(tables->choices);
}
