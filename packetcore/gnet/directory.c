#include "packetcore/gnet/directory.h"

/* With no more interfaces than this, a look at each is as quick. */
enum { FEW_INTERFACES = 24 };

struct iface_directory {
    VECTOR(struct iface *) by_name;
    VECTOR(struct address) addresses;  /* ascending */
    VECTOR(struct iface *) owners;     /* of each of those */
    uint8_t host_bits[FAMILY_IP6 + 1]; /* of the largest subnet that there has been */
};

/* Where the name is, or would go. */
static size_t place_of_name(const struct iface_directory *directory, const char *name)
{
    size_t low = 0;
    for (size_t high = directory->by_name.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (strcmp(directory->by_name.items[middle]->name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t place_of_address(const struct iface_directory *directory, struct address address)
{
    size_t low = 0;
    for (size_t high = directory->addresses.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (address_compare(directory->addresses.items[middle], address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct iface_span all_interfaces(const struct node *node)
{
    return (struct iface_span){node->core->ifaces, node->core->iface_slots};
}

static struct iface_span owners_within(const struct iface_directory *directory,
                                       struct prefix prefix)
{
    size_t first = place_of_address(directory, prefix_network(prefix).address), end = first;
    while (end < directory->addresses.count &&
           prefix_contains(prefix, directory->addresses.items[end]))
        end++;
    return (struct iface_span){end > first ? directory->owners.items + first : NULL, end - first};
}

struct iface_span gnet_possible_owners(const struct node *node, struct address address)
{
    return node->directory ? owners_within(node->directory, host_prefix(address))
                           : all_interfaces(node);
}

struct iface_span gnet_possible_overlaps(const struct node *node, struct prefix prefix)
{
    if (!node->directory)
        return all_interfaces(node);
    enum family family = prefix.address.family;
    unsigned shortest = family_bits(family) - node->directory->host_bits[family];
    prefix.length = (uint8_t)MIN(prefix.length, shortest);
    return owners_within(node->directory, prefix);
}

const struct iface *gnet_receiver_of(const struct node *node, struct address address)
{
    ip4_t ip4 = address_to_ip4(address);
    struct iface_span near = gnet_possible_overlaps(node, host_prefix(address));
    for (const struct iface *iface; (iface = iface_span_next(&near));)
        if (iface_has_address(iface, address) || (ip4 && iface_has_broadcast(iface, ip4)))
            return iface;
    return NULL;
}

struct iface *gnet_find(const struct node *node, const char *name)
{
    struct iface_span candidates = all_interfaces(node);
    if (node->directory) {
        size_t at = place_of_name(node->directory, name);
        candidates = (struct iface_span){node->directory->by_name.items + at,
                                         at < node->directory->by_name.count};
    }
    for (struct iface *iface; (iface = iface_span_next(&candidates));)
        if (strcmp(iface->name, name) == 0)
            return iface;
    return NULL;
}

static void list_addresses(struct iface_directory *directory, struct iface *iface,
                           struct address_list addresses)
{
    ADDRESS_LIST_FOREACH (own, &addresses) {
        struct address address = own->prefix.address;
        size_t at = place_of_address(directory, address);
        VECTOR_INSERT(&directory->addresses, at, address);
        VECTOR_INSERT(&directory->owners, at, iface);
        uint8_t *host_bits = &directory->host_bits[address.family];
        *host_bits = (uint8_t)MAX(*host_bits, family_bits(address.family) - own->prefix.length);
    }
}

static void unlist_addresses(struct iface_directory *directory, const struct iface *iface)
{
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses) {
        size_t at = place_of_address(directory, own->prefix.address);
        while (directory->owners.items[at] != iface)
            at++;
        VECTOR_REMOVE(&directory->addresses, at);
        VECTOR_REMOVE(&directory->owners, at);
    }
}

static void list_interface(struct iface_directory *directory, struct iface *iface)
{
    size_t at = place_of_name(directory, iface->name);
    VECTOR_INSERT(&directory->by_name, at, iface);
    list_addresses(directory, iface, iface->config.addresses);
}

void directory_add(struct iface *iface)
{
    struct node *node = iface->node;
    if (node->directory) {
        list_interface(node->directory, iface);
    } else if (iface->index > FEW_INTERFACES) {
        node->directory = NEW(struct iface_directory);
        GNET_FOREACH (each, node)
            list_interface(node->directory, each);
    }
}

void directory_readdress(struct iface *iface, struct address_list addresses)
{
    struct iface_directory *directory = iface->node->directory;
    struct address_list old = iface->config.addresses;
    if (!directory || (addresses.items == old.items && addresses.count == old.count))
        return;
    unlist_addresses(directory, iface);
    list_addresses(directory, iface, addresses);
}

void directory_remove(struct iface *iface)
{
    struct iface_directory *directory = iface->node->directory;
    if (!directory)
        return;
    unlist_addresses(directory, iface);
    VECTOR_REMOVE(&directory->by_name, place_of_name(directory, iface->name));
    if (directory->by_name.count)
        return;
    free(directory->by_name.items);
    free(directory->addresses.items);
    free(directory->owners.items);
    free(directory);
    iface->node->directory = NULL;
}
