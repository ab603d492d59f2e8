/* The addresses and MACs of interfaces, and the gateways of hosts. */
#include "topologies/model/resolve/resolve.h"

/* An address or a MAC that an end was given, or keeps from the running lab. */
struct use {
    uint64_t value;
    const struct topo_end *end;
};

struct uses {
    VECTOR(struct use) list;
};

static int compare_uses(const void *left, const void *right)
{
    const struct use *a = left, *b = right;
    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    return (a->end->line > b->end->line) - (a->end->line < b->end->line);
}

static void sort_uses(struct uses *uses)
{
    if (uses->list.items)
        qsort(uses->list.items, uses->list.count, sizeof(struct use), compare_uses);
}

static int compare_with_use(const void *key, const void *element)
{
    uint64_t value = *(const uint64_t *)key, other = ((const struct use *)element)->value;
    return (value > other) - (value < other);
}

/* Looks among the first `sorted` of them. */
static bool is_used(const struct uses *uses, size_t sorted, uint64_t value)
{
    return sorted &&
           bsearch(&value, uses->list.items, sorted, sizeof(struct use), compare_with_use);
}

static struct word address_of(const struct topo_end *end)
{
    return ip4_word(end->address.address);
}

static struct word mac_of(const struct topo_end *end)
{
    return mac_word(end->mac);
}

static void sort_and_refuse_repeats(struct uses *uses, struct word (*show)(const struct topo_end *),
                                    struct problems *problems)
{
    struct use *items = uses->list.items;
    sort_uses(uses);
    for (size_t i = 1; i < uses->list.count; i++)
        if (items[i].value == items[i - 1].value)
            problem(problems, items[i].end->line,
                    "the address %s is repeated; '%s' has it on line %u", show(items[i].end).text,
                    items[i - 1].end->node->name, items[i - 1].end->line);
}

/* A /31 has no network or broadcast address (RFC 3021). */
static ip4_t first_usable(struct prefix4 subnet)
{
    return subnet.address + (subnet.length < 31);
}

static ip4_t last_usable(struct prefix4 subnet)
{
    return prefix4_last(subnet) - (subnet.length < 31);
}

uint64_t subnet_room(struct prefix4 subnet)
{
    return (uint64_t)last_usable(subnet) - first_usable(subnet) + 1;
}

static void check_given(struct topo_segment *segment, struct uses *given, struct problems *problems)
{
    struct prefix4 subnet = segment->subnet;
    VECTOR_FOREACH (member, &segment->members) {
        struct topo_end *end = *member;
        ip4_t address = end->address.address;
        bool has_other_subnet =
            end->address.length && !prefix4_equal(prefix4_network(end->address), subnet);
        if (!address || has_other_subnet)
            continue;
        if (address < first_usable(subnet) || address > last_usable(subnet))
            problem(problems, end->line, "%s is not a host address in %s; use %s to %s",
                    IP4_TEXT(address), PREFIX4_TEXT(subnet), IP4_TEXT(first_usable(subnet)),
                    IP4_TEXT(last_usable(subnet)));
        end->address.length = subnet.length;
        VECTOR_PUSH(&given->list, (struct use){address, end});
    }
    sort_and_refuse_repeats(given, address_of, problems);
}

static void keep_addresses(struct topo_segment *segment, struct uses *uses)
{
    size_t given = uses->list.count;
    VECTOR_FOREACH (member, &segment->members) {
        struct topo_end *end = *member;
        ip4_t old = end->previous && !end->address.address ? end->previous->address.address : 0;
        if (!old || end->leased || old < first_usable(segment->subnet) ||
            old > last_usable(segment->subnet) || is_used(uses, given, old))
            continue;
        end->address = (struct prefix4){old, segment->subnet.length};
        VECTOR_PUSH(&uses->list, (struct use){old, end});
    }
    sort_uses(uses);
}

/* Routers come first, so that a LAN's gateway is its .1. */
static void number_members(struct topo_segment *segment, const struct uses *given)
{
    ip4_t next = first_usable(segment->subnet);
    size_t passed = 0;
    for (int routers = 1; routers >= 0; routers--) {
        VECTOR_FOREACH (member, &segment->members) {
            struct topo_end *end = *member;
            if (end->address.address || end->leased || topo_node_is_router(end->node) != routers)
                continue;
            for (; passed < given->list.count && given->list.items[passed].value <= next; passed++)
                next += given->list.items[passed].value == next;
            end->address = (struct prefix4){next++, segment->subnet.length};
        }
    }
}

static void address_segment(struct topo_segment *segment, struct problems *problems)
{
    if (subnet_room(segment->subnet) < segment->members.count)
        problem(problems, segment->line, "%s is too small for its %zu interfaces",
                PREFIX4_TEXT(segment->subnet), segment->members.count);
    struct uses given = {0};
    check_given(segment, &given, problems);
    keep_addresses(segment, &given);
    number_members(segment, &given);
    free(given.list.items);
}

struct mac automatic_mac(const struct topo_end *end)
{
    size_t node = end->node->index + 1;
    unsigned port = topo_end_port(end);
    /* A node's number needs one bit of the third byte. Ports from 256 on take the others. */
    uint8_t high_bits = (uint8_t)(port >> 8 << 1 | node >> 16);
    return (struct mac){{0x02, 0, high_bits, (uint8_t)(node >> 8), (uint8_t)node, (uint8_t)port}};
}

static uint64_t mac_value(struct mac mac)
{
    uint64_t value = 0;
    memcpy(&value, mac.bytes, sizeof mac.bytes);
    return value;
}

/* Automatic MACs differ from each other in their last four bytes, so the second is free to vary. */
static struct mac unused_mac(const struct topo_end *end, const struct uses *uses,
                             struct problems *problems)
{
    struct mac mac = automatic_mac(end);
    while (is_used(uses, uses->list.count, mac_value(mac))) {
        if (++mac.bytes[1] == 0) {
            problem(problems, end->line, "no MAC is left for '%s'; give it one", end->node->name);
            break;
        }
    }
    return mac;
}

static void assign_macs(struct topology *topology, struct problems *problems)
{
    struct uses uses = {0};
    VECTOR(struct topo_end *) lacking = {0};
    VECTOR_FOREACH (link, &topology->links) {
        for (struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++) {
            if (topo_end_has_mac(end))
                VECTOR_PUSH(&uses.list, (struct use){mac_value(end->mac), end});
            else
                VECTOR_PUSH(&lacking, end);
        }
    }
    if (topology->manual_addresses)
        sort_uses(&uses);
    else
        sort_and_refuse_repeats(&uses, mac_of, problems);

    size_t given = uses.list.count;
    VECTOR_FOREACH (end, &lacking) {
        const struct topo_end *old = (*end)->previous;
        if (old && !is_used(&uses, given, mac_value(old->mac))) {
            (*end)->mac = old->mac;
            VECTOR_PUSH(&uses.list, (struct use){mac_value(old->mac), *end});
        }
    }
    sort_uses(&uses);

    VECTOR_FOREACH (end, &lacking)
        if (!topo_end_has_mac(*end))
            (*end)->mac = unused_mac(*end, &uses, problems);
    free(lacking.items);
    free(uses.list.items);
}

static bool has_router_at(const struct topo_node *host, ip4_t address)
{
    const struct topo_end *end = topo_node_end_towards(host, address);
    const struct topo_segment *segment = end ? end->link->segment : NULL;
    for (size_t i = 0; segment && i < segment->members.count; i++)
        if (segment->members.items[i]->address.address == address)
            return topo_node_is_router(segment->members.items[i]->node);
    return false;
}

static void choose_gateway(struct topo_node *host, struct problems *problems)
{
    if (!host->gateway && host->previous && has_router_at(host, host->previous->gateway))
        host->gateway = host->previous->gateway;
    if (host->gateway && !topo_node_end_towards(host, host->gateway))
        problem(problems, host->line, "the gateway %s is on none of the subnets of '%s'",
                IP4_TEXT(host->gateway), host->name);
    for (size_t i = 0; i < host->interfaces.count && !host->gateway; i++) {
        const struct topo_end *end = host->interfaces.items[i];
        const struct topo_segment *segment = end->leased ? NULL : end->link->segment;
        for (size_t m = 0; segment && m < segment->members.count && !host->gateway; m++)
            if (topo_node_is_router(segment->members.items[m]->node))
                host->gateway = segment->members.items[m]->address.address;
    }
}

static void take_first_address(struct topo_node *node, struct problems *problems)
{
    VECTOR_FOREACH (end, &node->interfaces)
        node->address = node->address ? node->address : (*end)->address.address;
    if (node->gateway)
        choose_gateway(node, problems);
}

void assign_addresses(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (segment, &topology->segments)
        if ((*segment)->subnet.length && !topology->manual_addresses)
            address_segment(*segment, problems);
    assign_macs(topology, problems);
    VECTOR_FOREACH (each, &topology->nodes) {
        struct topo_node *node = *each;
        node->address = node->loopback;
        if (topology->manual_addresses) {
            take_first_address(node, problems);
            continue;
        }
        if (!topo_node_is_host(node))
            continue;
        if (node->interfaces.count)
            node->address = node->interfaces.items[0]->address.address;
        choose_gateway(node, problems);
    }
}
