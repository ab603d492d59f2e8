#include "protocols/bgp/routes/table.h"

static uint32_t hash_of(const struct bgp_table *table, const struct prefix *prefix)
{
    const uint32_t *words = prefix->address.words;
    uint64_t hash = hash_mix(table->seed + ((uint64_t)words[0] << 32 | prefix->length));
    for (unsigned i = 1; i < family_bits(prefix->address.family) / 32; i++)
        hash = hash_mix(hash + words[i]);
    return (uint32_t)hash;
}

static struct destination *find(const struct bgp_table *table, const struct prefix *prefix,
                                uint32_t hash)
{
    for (uint32_t probes = 0, link; (link = hash_index_next(&table->by_prefix, hash, &probes));) {
        struct destination *destination = &table->destinations.items[link - 1];
        if (prefix_equal(destination_prefix(destination), *prefix))
            return destination;
    }
    return NULL;
}

struct destination *destination_find(const struct bgp_table *table, struct prefix prefix)
{
    return find(table, &prefix, hash_of(table, &prefix));
}

void destination_prefetch(const struct bgp_table *table, const struct prefix *prefix)
{
    hash_index_prefetch(&table->by_prefix, hash_of(table, prefix));
}

struct destination *destination_get(struct bgp_table *table, struct prefix prefix)
{
    uint32_t hash = hash_of(table, &prefix);
    struct destination *destination = find(table, &prefix, hash);
    if (destination)
        return destination;
    if (!table->unused) {
        VECTOR_PUSH(&table->destinations, (struct destination){0});
        table->unused = (uint32_t)table->destinations.count;
    }
    hash_index_add(&table->by_prefix, hash, table->unused);
    destination = &table->destinations.items[table->unused - 1];
    table->unused = destination->next_unused;
    *destination =
        (struct destination){.length = (uint8_t)prefix.length, .family = prefix.address.family & 3};
    memcpy(destination->words, prefix.address.words, sizeof destination->words);
    return destination;
}

void destination_remove(struct bgp_table *table, struct destination *destination)
{
    uint32_t own = destination_id(table, destination) + 1;
    struct prefix prefix = destination_prefix(destination);
    hash_index_remove(&table->by_prefix, hash_of(table, &prefix), own);
    *destination = (struct destination){.next_unused = table->unused};
    table->unused = own;
    if (table->by_prefix.count == 0)
        bgp_table_free(table);
}

void bgp_table_free(struct bgp_table *table)
{
    free(table->destinations.items);
    free(table->by_prefix.slots);
    *table = (struct bgp_table){.seed = table->seed};
}

struct path *destination_add_path(struct bgp_table *table, struct destination *destination)
{
    size_t count = destination->path_count++;
    table->path_count++;
    if (count == 0)
        return &destination->one;
    if (count == 1)
        destination->many = xmemdup(&destination->one, sizeof(struct path));
    destination->many = xreallocarray(destination->many, count + 1, sizeof(struct path));
    return &destination->many[count];
}

void destination_remove_path(struct bgp_table *table, struct destination *destination,
                             struct path *path)
{
    struct path *paths = destination_paths(destination);
    *path = paths[--destination->path_count];
    table->path_count--;
    if (destination->path_count == 1) {
        destination->one = paths[0];
        free(paths);
    }
}
